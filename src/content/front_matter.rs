//! The TOML, YAML or JSON at the head of a page.

use serde_json::{Map, Value};

use super::conventions::{self, Conventions};
use super::guard_keys::Guard;
use super::guards::{Guards, Table};
use super::head::{Head, Parsed, Syntax, split};
use super::{markdown, unfenced};
use crate::cache::Weigh;
use crate::date::WrittenDate;
use crate::locale::Locale;
use crate::problem::Problem;
use crate::text::line_at;

/// The most warnings about one file's values.
const MAX_WARNINGS: usize = 20;
/// Hugo's keys, which it reads in any letter case.
const CASELESS_KEYS: [&str; 6] = ["title", "date", "slug", "url", "aliases", "weight"];
/// What a static host adds to a folder's URL, and other engines write in a permalink.
const INDEX_FILE: &str = "/index.html";
/// A URL with one of these extensions promises something other than a page.
const OTHER_EXTENSIONS: [&str; 8] = ["xml", "json", "txt", "css", "js", "rss", "atom", "ics"];

#[derive(Clone, Debug, Default)]
pub struct FrontMatter {
    pub title: Option<String>,
    /// The level-one heading that the body opens with.
    pub heading: Option<String>,
    pub date: Option<WrittenDate>,
    pub template: Option<AtLine<String>>,
    pub slug: Option<AtLine<String>>,
    pub url: Option<AtLine<String>>,
    pub aliases: Vec<AtLine<String>>,
    pub guards: Guards,
    pub conventions: Conventions,
    pub weight: Option<f64>,
    /// The language of an original that is not in its layer's.
    pub written_in: Option<Locale>,
    pub params: Map<String, Value>,
    /// Where the Markdown begins in the file's text.
    pub body_start: usize,
    /// Of values that are ambiguous, and keys that are not honoured.
    pub warnings: Vec<Problem>,
}

#[derive(Clone, Debug)]
pub struct AtLine<T> {
    pub value: T,
    pub line: usize,
}

impl FrontMatter {
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let mut front = match split(text)? {
            Some(head) if head.text.trim().is_empty() => Self::without_keys(text, head.body_start),
            Some(head) => Self { body_start: head.body_start, ..Self::from_head(&head)? },
            None => Self::without_keys(text, 0),
        };
        if front.guards.noindex {
            front.params.insert(Guard::NoIndex.key().into(), true.into());
        }
        if let Some(excess) = markdown::excess(&text[front.body_start..]) {
            return Err(Problem::error(format!("{excess}; split the page")).at(line_at(text, front.body_start)));
        }
        front.heading = markdown::opening_heading(&text[front.body_start..]);
        Ok(front)
    }

    /// Reads what hides the page, as far as that can be made out in a file that [`FrontMatter::parse`] refuses.
    pub(super) fn of_broken(text: &str) -> Self {
        let mut guards = Guards::default();
        let head = split(text).ok().flatten();
        if let Some(head) = &head
            && let Ok(parsed) = read_keys(head, &mut guards)
        {
            let conventions = Conventions::read(&parsed.keys, head, &mut Vec::new());
            return Self { guards, conventions, ..Self::default() };
        }
        let written = head.map_or(text, |head| head.text);
        guards.scan(written.lines(), 0);
        if written.contains(Guard::MembersOnly.key()) {
            guards.members_only = Some(true);
        }
        Self { guards, ..Self::default() }
    }

    fn without_keys(text: &str, body_start: usize) -> Self {
        let warnings = unfenced::warning(text, body_start).into_iter().collect();
        Self { guards: unfenced::guards(text, body_start), warnings, body_start, ..Self::default() }
    }

    fn from_head(head: &Head<'_>) -> Result<Self, Problem> {
        let mut guards = Guards::default();
        let Parsed { keys: map, mut warnings } = read_keys(head, &mut guards)?;
        warnings.truncate(MAX_WARNINGS);
        let conventions = Conventions::read(&map, head, &mut warnings);
        let mut keys = Keys { map, head, warnings };
        for guard in [Guard::Draft, Guard::MembersOnly, Guard::ForMembers] {
            keys.map.shift_remove(guard.key());
        }
        let date = keys.take("date", |value| WrittenDate::parse(&text(value)?))?;
        let mut aliases = keys.take_aliases("aliases")?;
        aliases.extend(keys.take_aliases("redirect_from")?);
        let mut url = keys.take_url()?;
        if let Some(url) = &mut url
            && let Some(folder) = folder_of_index(&url.value)
        {
            aliases.push(AtLine { value: format!("/{}", url.value.trim_start_matches('/')), line: url.line });
            url.value = folder;
        }
        Ok(Self {
            title: keys.take("title", text)?.map(|title| title.value),
            date: date.or_else(|| conventions.publish_date.clone()).map(|date| date.value),
            template: keys.take("template", text)?,
            slug: keys.take_path("slug")?,
            url,
            aliases,
            weight: keys.take("weight", number)?.map(|weight| weight.value),
            written_in: keys.take("written_in", |value| Locale::parse(&text(value)?))?.map(|locale| locale.value),
            guards,
            conventions,
            params: keys.map,
            warnings: keys.warnings,
            ..Self::default()
        })
    }
}

/// Parses `head`, and adds its guards to `guards`. A guard's line is forgiven its syntax, as in TOML's `draft = yes`:
/// an error would leave the page's last good version public.
fn read_keys(head: &Head<'_>, guards: &mut Guards) -> Result<Parsed, Problem> {
    let parsed = head.parse().or_else(|problem| {
        let rest = guards.scan(head.text.lines(), head.lines_before);
        Head { text: &rest, ..*head }.parse().map_err(|_| problem)
    })?;
    guards.read(&Table { keys: &parsed.keys, is_toml: head.syntax == Syntax::Toml, line_of: &|key| head.line_of(key) });
    Ok(parsed)
}

/// The keys that are still to be read. Those that are left become the page's `params`.
struct Keys<'a> {
    map: Map<String, Value>,
    head: &'a Head<'a>,
    warnings: Vec<Problem>,
}

impl Keys<'_> {
    /// Takes the key `name`, if it has a value.
    fn take<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(Value) -> Result<T, String>,
    ) -> Result<Option<AtLine<T>>, Problem> {
        let (written, value) = match self.map.shift_remove(name) {
            Some(value) => (name.to_owned(), value),
            None => match conventions::find(&self.map, &[name]) {
                Some((written, value)) if CASELESS_KEYS.contains(&name) => (written.to_owned(), value.clone()),
                _ => return Ok(None),
            },
        };
        if value.is_null() || value == "" {
            return Ok(None);
        }
        let line = self.head.line_of(&written);
        match read(value) {
            Ok(value) => Ok(Some(AtLine { value, line })),
            Err(cause) if written == name => Err(Problem::error(format!("`{name}`: {cause}")).at(line)),
            // In another letter case it may be the page's own data.
            Err(cause) => {
                self.warn(line, format!("`{written}` is not honoured: {cause}"));
                Ok(None)
            }
        }
    }

    /// Takes the key `name`, if it holds a path.
    fn take_path(&mut self, name: &str) -> Result<Option<AtLine<String>>, Problem> {
        let read = |value: Value| match value {
            value if name != "slug" && conventions::withholds_url(&value) => Ok(PathValue::Withheld(value)),
            value => path_value(value),
        };
        let taken = self.take(name, read)?;
        Ok(taken.and_then(|AtLine { value, line }| self.usable(name, value, line)))
    }

    /// Takes the page's whole path from the first key that has one.
    fn take_url(&mut self) -> Result<Option<AtLine<String>>, Problem> {
        let mut url: Option<AtLine<String>> = None;
        for name in ["url", "path", "permalink"] {
            let Some(first) = &url else {
                url = self.take_path(name)?;
                continue;
            };
            let other = self.map.get(name).and_then(Value::as_str).map(|other| other.trim_matches('/'));
            if other.is_some_and(|other| !other.is_empty() && other != first.value.trim_matches('/')) {
                let message = format!("`{name}` is not honoured: line {} gives the page's URL; remove one", first.line);
                self.warn(self.head.line_of(name), message);
            }
        }
        if let Some(AtLine { value, line }) = &url
            && value.rsplit_once('.').is_some_and(|(_, extension)| OTHER_EXTENSIONS.contains(&extension))
        {
            self.warn(*line, format!("`{value}` is served as an HTML page; make other formats in `static/`"));
        }
        Ok(url)
    }

    /// Takes the path, or the list of paths, under `name`.
    fn take_aliases(&mut self, name: &str) -> Result<Vec<AtLine<String>>, Problem> {
        let read = |value: Value| match value {
            Value::Array(items) => items.into_iter().filter(|item| !item.is_null()).map(path_value).collect(),
            one => Ok(vec![path_value(one)?]),
        };
        let Some(AtLine { value: values, line }) = self.take(name, read)? else { return Ok(Vec::new()) };
        let mut aliases = Vec::new();
        for value in values {
            let Some(alias) = self.usable(name, value, line) else { continue };
            // The home page is no other page's alias.
            let folder = folder_of_index(&alias.value).filter(|folder| folder != "/");
            aliases.extend(folder.map(|value| AtLine { value, line }));
            aliases.push(alias);
        }
        Ok(aliases)
    }

    /// The path in `value`, or else a warning.
    fn usable(&mut self, name: &str, value: PathValue, line: usize) -> Option<AtLine<String>> {
        let message = match value {
            PathValue::Path(value) => return Some(AtLine { value, line }),
            PathValue::Withheld(value) if name == "permalink" && value == false => return None,
            PathValue::Withheld(value) => format!(
                "`{name}` with the value {value} is taken to mean `permalink = false`, so the page is not served; \
                 write that, or begin a path with `/`"
            ),
            PathValue::Flag(flag) => format!("`{name}` is not honoured: {flag} is no path; write one like /about-us"),
            PathValue::Pattern(pattern) => format!(
                "`{name}` is not honoured: the placeholders in `{pattern}` are not filled in; write the path itself"
            ),
        };
        self.warn(line, message);
        None
    }

    fn warn(&mut self, line: usize, message: String) {
        self.warnings.push(Problem::warning(message).at(line));
    }
}

/// What stands where a path should.
enum PathValue {
    Path(String),
    /// It says that the page has no URL.
    Withheld(Value),
    Flag(bool),
    /// It has placeholders, or is a template.
    Pattern(String),
}

fn path_value(value: Value) -> Result<PathValue, String> {
    match value {
        Value::Bool(flag) => Ok(PathValue::Flag(flag)),
        Value::String(pattern) if conventions::is_pattern(&pattern) => Ok(PathValue::Pattern(pattern)),
        value => path(value).map(PathValue::Path),
    }
}

/// Returns `/about` for `/about/index.html`, and `/` for `index.html`.
fn folder_of_index(path: &str) -> Option<String> {
    if path.trim_start_matches('/') == &INDEX_FILE[1..] {
        return Some("/".into());
    }
    path.strip_suffix(INDEX_FILE).map(String::from)
}

fn text(value: Value) -> Result<String, String> {
    match value {
        Value::String(text) => Ok(text),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err("expected text; put it in quotes".into()),
    }
}

/// Reads a URL's path, decoded and with no final slash.
fn path(value: Value) -> Result<String, String> {
    let written = text(value)?;
    let decoded = percent_encoding::percent_decode_str(written.trim())
        .decode_utf8()
        .map_or_else(|_| written.clone(), String::from);
    if decoded.starts_with(['“', '‘', '„']) {
        return Err(format!("{written} is in curly quotes; use straight ones"));
    }
    let has_dots = decoded.split('/').any(|segment| segment == "." || segment == "..");
    if has_dots || decoded.contains("//") || decoded.contains(['?', '#', '\\']) || decoded.contains(char::is_control) {
        return Err(format!("`{written}` is not a path on this site; write one like /about-us"));
    }
    Ok(if decoded == "/" { decoded } else { decoded.trim_end_matches('/').to_owned() })
}

fn number(value: Value) -> Result<f64, String> {
    let written = text(value)?;
    written
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("expected a number, not `{written}`"))
}

impl Weigh for FrontMatter {
    fn weight(&self) -> usize {
        // Parsed values take several times the room of their text.
        6 * self.body_start + self.guards.warnings.weight() + self.warnings.weight()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn fault(text: &str) -> (Option<usize>, String) {
        let problem = FrontMatter::parse(text).unwrap_err();
        (problem.line, problem.message)
    }

    #[test]
    fn yaml_scalars_stay_as_they_were_written() {
        let front = FrontMatter::parse("---\ntitle: No\nslug: 1.10\ndraft: yes\nlang: no\n---\n").unwrap();
        assert_eq!((front.title.unwrap(), front.slug.unwrap().value), ("No".into(), "1.10".into()));
        assert_eq!(front.guards.draft, Some(true));
        assert_eq!(Value::Object(front.params), serde_json::json!({ "lang": "no" }));
    }

    #[test]
    fn a_fault_names_its_line_in_the_file() {
        assert_eq!(fault("\n+++\ntitle = 'a'\nweight = \n+++").0, Some(4));
        assert_eq!(fault("---\na: 1\nb: [\n---").0.map(|line| line >= 3), Some(true));
        assert_eq!(
            fault("---\na: 1\nweight: heavy\n---"),
            (Some(3), "`weight`: expected a number, not `heavy`".into())
        );
        assert_eq!(fault("---\ntitle: a\n"), (Some(1), "the front matter that opens here has no closing `---`".into()));
        assert!(fault("---\nurl: //evil.test\n---").1.contains("not a path on this site"));
    }

    #[test]
    fn hostile_yaml_is_refused() {
        let laughs: String =
            (1..12).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9))).collect();
        assert!(FrontMatter::parse(&format!("---\na0: &a0 x\n{laughs}---")).is_err());
        assert!(FrontMatter::parse(&format!("---\na: {}\n---", "[".repeat(100_000))).is_err());
        assert!(FrontMatter::parse(&format!("+++\na = {}\n+++", "[".repeat(100_000))).is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn toml_and_yaml_say_the_same(title in "[a-zA-Zé語:#' -]{1,12}", weight in -99..99i32, body in "[a-z+\n-]{0,12}") {
            let toml = format!("+++ \ntitle = \"{title}\"\nweight = {weight}\n+++\n{body}");
            let yaml = format!("---\ntitle: \"{title}\"\nweight: {weight}\n--- \n{body}");
            for text in [toml, yaml] {
                let front = FrontMatter::parse(&text).unwrap();
                prop_assert_eq!((front.title.as_ref(), front.weight, &text[front.body_start..]), (Some(&title), Some(weight.into()), body.as_str()));
            }
        }

        #[test]
        fn any_text_gives_a_body_or_a_line(text in "(---|\\+\\+\\+|title|url|[:=é \n\"\\[]){0,12}") {
            match FrontMatter::parse(&text) {
                Ok(front) => prop_assert!(text.is_char_boundary(front.body_start)),
                Err(problem) => prop_assert!(problem.line.is_some()),
            }
        }
    }
}
