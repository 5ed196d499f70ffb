//! The keys by which Hugo, Jekyll, Zola and Eleventy decide whether and where a page is published. Each is honoured or
//! gets a warning.

use jiff::Timestamp;
use serde_json::{Map, Value};

use super::Source;
use super::front_matter::AtLine;
use super::guard_keys::flag;
use super::head::Head;
use super::sources::split_date;
use crate::date::WrittenDate;
use crate::locale::Locale;
use crate::problem::Problem;

/// What a page says in other engines' words. `None` leaves it to the original.
#[derive(Clone, Debug, Default)]
pub struct Conventions {
    /// Whether it has a page of its own. Unlike a draft, one that has none leaves the pages below it alone.
    pub is_rendered: Option<bool>,
    /// It has no page, and nor have the files in its bundle.
    pub is_headless: bool,
    pub is_listed: Option<bool>,
    pub is_in_sitemap: Option<bool>,
    pub is_searched: Option<bool>,
    pub publish_date: Option<AtLine<WrittenDate>>,
    /// The line of `date`, if that is set.
    date_line: Option<usize>,
    language: Option<AtLine<Locale>>,
    /// The line of `in_search_index`, which in a folder's page speaks for the pages in it.
    search_line: Option<usize>,
}

/// A key that is not honoured.
struct Unsupported {
    names: &'static [&'static str],
    /// Whether a value asks for something. Other values may be the page's own data.
    asks: fn(&Value) -> bool,
    /// What happens instead, and what to do.
    advice: &'static str,
}

const UNSUPPORTED: [Unsupported; 14] = [
    Unsupported {
        names: &["expiryDate", "unpublishdate"],
        asks: is_filled,
        advice: "the page stays published; set `draft` to take it down",
    },
    Unsupported {
        names: &["redirect_to"],
        asks: is_filled,
        advice: "nobody is sent there; add it to `[redirects]` in site.toml",
    },
    Unsupported {
        names: &["cascade"],
        asks: |value| value.is_object() || value.is_array(),
        advice: "the pages below do not get its keys; write them in each page",
    },
    Unsupported {
        names: &["eleventyComputed"],
        asks: Value::is_object,
        advice: "front matter is never run as a template; write the values themselves",
    },
    Unsupported {
        names: &["pagination"],
        asks: |value| value.get("data").is_some() || value.get("enabled") == Some(&Value::Bool(true)),
        advice: "the file is one page; use `paginate()` in its template, or a collection",
    },
    Unsupported {
        names: &["paginate_by"],
        asks: |value| value.as_u64().is_some_and(|count| count > 0),
        advice: "the template splits the list; the starter's reads `per_page`",
    },
    Unsupported {
        names: &["paginate_path"],
        asks: |value| is_filled(value) && value != "page",
        advice: "a list's later parts are at `page/2` and so on",
    },
    Unsupported {
        names: &["transparent"],
        asks: |value| value == true,
        advice: "the folder above does not list these pages; use `pages(deep=true)` in its template",
    },
    Unsupported {
        names: &["outputs"],
        asks: |value| value.as_array().is_some_and(|formats| !is_just_html(formats)),
        advice: "the page is served as HTML alone; make other formats with a `.tera` file in `static/`",
    },
    Unsupported {
        names: &["layout"],
        asks: |value| value.is_null() || value == false || value == "none" || value == "nil",
        advice: "the page is shown in `page.html`; name another `template`, or put the file in `static/`",
    },
    Unsupported {
        names: &["hidden", "unlisted"],
        asks: |value| value == true,
        advice: "the page is served and listed; set `draft`, or `build.list` to \"never\"",
    },
    Unsupported {
        names: &["include_in_feeds"],
        asks: |value| flag(value) == Some(false),
        advice: "a dated page is in the feeds; set `build.list` to \"never\" to leave it out of feeds and lists",
    },
    Unsupported {
        names: &["eleventyExcludeFromCollections"],
        asks: |value| is_filled(value) && flag(value).is_none(),
        advice: "a page is in all lists or in none; set it to true or false",
    },
    Unsupported {
        names: &["translationKey"],
        asks: is_filled,
        advice: "a translation is found by its file's name, as `about.de.md` is; give it a `slug` for another URL",
    },
];

impl Conventions {
    /// Reads `keys`, and adds a warning for each that is not honoured.
    pub(super) fn read(keys: &Map<String, Value>, head: &Head<'_>, warnings: &mut Vec<Problem>) -> Self {
        let mut warn = |name: &str, advice: &str| {
            warnings.push(Problem::warning(format!("`{name}` is not honoured: {advice}")).at(head.line_of(name)));
        };
        for Unsupported { names, asks, advice } in &UNSUPPORTED {
            if let Some((name, _)) = find(keys, names).filter(|(_, value)| asks(value)) {
                warn(name, advice);
            }
        }
        let says = |names: &[&str]| find(keys, names).and_then(|(_, value)| flag(value));
        let mut build_option = |option: &str| {
            let (name, options) = find(keys, &["build", "_build"])?;
            let (_, value) = find(options.as_object()?, &[option])?;
            match value.as_str() {
                Some("always") => return Some(true),
                Some("link") => return Some(false),
                _ => {}
            }
            if flag(value).is_none() {
                warn(name, &format!("`{option}` is {value}; write \"always\" or \"never\""));
            }
            flag(value)
        };
        let is_built = build_option("render");
        let is_in_lists = build_option("list");

        let publish_date = find(keys, &["publishDate", "pubdate", "published"]).and_then(|(name, value)| {
            let date = WrittenDate::parse(value.as_str().filter(|text| !text.is_empty())?);
            // `published` may also be a yes or a no.
            if let (Err(cause), false) = (&date, name == "published") {
                warn(name, cause);
            }
            Some(AtLine { value: date.ok()?, line: head.line_of(name) })
        });
        let language = find(keys, &["lang"]).and_then(|(name, value)| {
            Some(AtLine { value: Locale::parse(value.as_str()?).ok()?, line: head.line_of(name) })
        });
        let is_headless = says(&["headless"]) == Some(true);
        let has_url = all_of(["url", "path", "permalink"].map(|name| {
            let (_, value) = find(keys, &[name]).filter(|(_, value)| is_filled(value))?;
            Some(!withholds_url(value))
        }));
        let is_excluded = says(&["eleventyExcludeFromCollections"]);
        let is_searched = says(&["in_search_index"]);
        Self {
            is_rendered: all_of([has_url, is_built, says(&["render"]), is_headless.then_some(false)]),
            is_headless,
            is_listed: all_of([is_in_lists, is_excluded.map(|is_excluded| !is_excluded)]),
            is_in_sitemap: find(keys, &["sitemap"]).and_then(|(_, value)| is_in_sitemap(value)),
            is_searched,
            publish_date,
            date_line: find(keys, &["date"]).map(|(name, _)| head.line_of(name)),
            language,
            search_line: is_searched.map(|_| head.line_of("in_search_index")),
        }
    }
}

impl Source {
    /// A warning if another engine would hold the page back at `now`, because its date is still to come.
    pub fn schedule_warning(&self, now: Timestamp) -> Option<Problem> {
        let front = self.readable()?;
        let conventions = &front.conventions;
        if let Some(AtLine { value: date, line }) = &conventions.publish_date {
            let message = format!("the page is published now, not on {date}; set `draft` until then");
            return (date.instant() > now).then(|| Problem::warning(message).at(*line));
        }
        let date = front.date.or_else(|| split_date(self.path.rsplit('/').next()?).0)?;
        // A day begins at different times around the world.
        let is_to_come = date.instant().duration_since(now).as_hours() >= 24;
        let message = format!(
            "the page is published now, although its date is {date}; set `draft` until then, or a past `publishDate` if that is meant"
        );
        is_to_come.then(|| Problem::warning(message).at(conventions.date_line))
    }

    /// The warnings for keys that would mean more to another engine, given this file's name.
    pub(super) fn convention_warnings(&self, conventions: &Conventions) -> Vec<Problem> {
        let mut warnings = Vec::new();
        if let Some(AtLine { value: language, line }) = &conventions.language
            && language.language() != self.locale.language()
        {
            let message = format!(
                "`lang` is not honoured: the page is taken to be in `{}`; end a translation's name in `.{language}.md`, or set `written_in`",
                self.locale
            );
            warnings.push(Problem::warning(message).at(*line));
        }
        if self.is_section_file() && conventions.is_searched == Some(false) {
            let message = "`in_search_index` holds for this page alone; set it in each page below it too";
            warnings.push(Problem::warning(message).at(conventions.search_line));
        }
        warnings
    }
}

/// The first of `names` that is set, as it is written and with its value. Hugo ignores the letter case of keys.
pub(super) fn find<'a>(keys: &'a Map<String, Value>, names: &[&str]) -> Option<(&'a str, &'a Value)> {
    let entry = names.iter().find_map(|name| keys.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)));
    entry.map(|(key, value)| (key.as_str(), value))
}

/// Whether `value`, in the place of a URL, says that there is none. Older YAML spells false as `no` and `off` too.
pub(super) fn withholds_url(value: &Value) -> bool {
    value == false || value.as_str().is_some_and(|text| ["false", "no", "off"].contains(&text.to_lowercase().as_str()))
}

/// Whether `url` has a template's tags, or placeholders such as `:year`.
pub(super) fn is_pattern(url: &str) -> bool {
    const NAMES: [&str; 6] = ["output_ext", "title", "slug", "name", "year", "path"];
    let is_placeholder = |(at, _): (usize, &str)| {
        let name = &url[at + 1..];
        let begins_word = !url[..at].ends_with(char::is_alphanumeric);
        (begins_word && name.starts_with(|c: char| c.is_ascii_alphanumeric()))
            || NAMES.iter().any(|known| name.starts_with(known))
    };
    ["{{", "{%", "<%", "${"].iter().any(|tag| url.contains(tag)) || url.match_indices(':').any(is_placeholder)
}

/// Reads Jekyll's `sitemap: false`, or Hugo's table with `disable`.
fn is_in_sitemap(value: &Value) -> Option<bool> {
    let Some(options) = value.as_object() else { return flag(value) };
    let (_, is_left_out) = find(options, &["disable", "exclude"])?;
    Some(!flag(is_left_out)?)
}

/// Whether all of the keys that are set say yes, unless none is set.
fn all_of<const N: usize>(answers: [Option<bool>; N]) -> Option<bool> {
    answers.into_iter().flatten().reduce(|all, answer| all && answer)
}

fn is_filled(value: &Value) -> bool {
    !value.is_null() && value != ""
}

fn is_just_html(formats: &[Value]) -> bool {
    matches!(formats, [Value::String(format)] if format.eq_ignore_ascii_case("html"))
}
