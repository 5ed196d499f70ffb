//! What XLIFF files carry, since the format has no syntax of its own: `{name}`, `{{ name }}`,
//! `%name%`, ICU's `{count, plural, …}`, and Symfony's plurals between bars.

use super::{braces, i18next, intl};
use crate::locale::{DateParts, DateStyle, Length, NumberStyle};
use crate::strings::pattern::{self, Key, Operand, Part, Pattern, Select, SelectRule, Style, enclosed, is_name};

const MAX_DEPTH: usize = 16;

pub fn parse(written: &str) -> Pattern {
    let is_icu = ["plural", "select", "selectordinal"]
        .iter()
        .any(|kind| written.split(',').skip(1).any(|word| word.trim() == *kind));
    if is_icu {
        let mut icu = Icu { rest: written };
        if let Some(pattern) = icu.message(None, 0)
            && icu.rest.is_empty()
        {
            return pattern;
        }
    }
    between_bars(written).unwrap_or_else(|| plain(written))
}

fn plain(written: &str) -> Pattern {
    pattern::split(written, &['{', '%'], placeholder)
}

fn placeholder(text: &str) -> Option<(Part, usize)> {
    let is_word = |name: &str| is_name(name) && !name.starts_with(|c: char| c.is_ascii_digit());
    let percent = || {
        enclosed(text, "%", "%")
            .filter(|(name, _)| is_word(name))
            .map(|(name, length)| (Part::placeholder(Operand::named(name), &text[..length]), length))
    };
    i18next::placeholder(text).or_else(|| braces::placeholder(text, false)).or_else(|| typed(text)).or_else(percent)
}

/// Reads ICU's `{price, number}` and `{day, date, long}`.
fn typed(text: &str) -> Option<(Part, usize)> {
    let (inside, length) = enclosed(text, "{", "}")?;
    let mut words = inside.splitn(3, ',').map(str::trim);
    let name = words.next().filter(|name| is_name(name))?;
    let kind = words.next()?;
    let detail = words.next().unwrap_or_default();
    let size = Length::named(detail).ok();
    let style = match kind {
        "number" if detail == "integer" => Style::explicit(Some(NumberStyle::default().with_fraction(Some(0))), None),
        "number" => {
            let skeleton = detail.trim_start_matches(':');
            let (style, currency) = skeleton.split_once('/').unwrap_or((skeleton, ""));
            Style::explicit(Some(intl::number(&[("style", style), ("currency", currency)])), None)
        }
        "date" => Style::explicit(
            None,
            Some(DateStyle::Named { date: Some((DateParts::Usual, size.unwrap_or(Length::Medium))), time: None }),
        ),
        "time" => Style::explicit(None, Some(DateStyle::Named { date: None, time: size.or(Some(Length::Medium)) })),
        _ => return None,
    };
    Some((Part::styled(Operand::named(name), style, &text[..length]), length))
}

/// Reads `one|many`, or `{0} none|]1,Inf[ many`. With no count, a bar is just a bar.
fn between_bars(written: &str) -> Option<Pattern> {
    let masked = written.replace("||", "\0");
    if !masked.contains('|') {
        return None;
    }
    let mut variants = Vec::new();
    let mut position = 0;
    for form in masked.split('|').map(|form| form.trim().replace('\0', "|")) {
        match interval(&form) {
            Some((keys, text)) => variants.extend(keys.into_iter().map(|key| (key, plain(text.trim_start())))),
            None => {
                variants.push((Key::Index(position), plain(&form)));
                position += 1;
            }
        }
    }
    let default = variants.len() - 1;
    variants.push((Key::Never, plain(written)));
    Some(vec![Part::Select(Box::new(Select {
        on: Part::placeholder(Operand::count(), ""),
        by: SelectRule::Cardinal,
        locale: None,
        variants,
        default,
        absent: default + 1,
    }))])
}

fn interval(form: &str) -> Option<(Vec<Key>, &str)> {
    if let Some((numbers, length)) = enclosed(form, "{", "}") {
        let keys = numbers.split(',').map(|number| number.trim().parse().ok().map(Key::Number));
        return Some((keys.collect::<Option<_>>()?, &form[length..]));
    }
    let rest = form.strip_prefix(['[', ']'])?;
    let end = rest.find(['[', ']'])?;
    let (low, high) = rest[..end].split_once(',')?;
    let [low, high] = [low, high].map(|bound| {
        bound.trim().parse::<f64>().ok().filter(|bound| !bound.is_nan()).map(|bound| bound.clamp(-1e300, 1e300))
    });
    let low = if form.starts_with(']') { low?.next_up() } else { low? };
    let high = if rest[end..].starts_with('[') { high?.next_down() } else { high? };
    Some((vec![Key::Range(low, high)], &rest[end + 1..]))
}

/// A parser of ICU MessageFormat. What it cannot read is left to be shown as it is.
struct Icu<'a> {
    rest: &'a str,
}

impl Icu<'_> {
    /// Reads up to a closing brace. `#` is the value of the plural on `counted`.
    fn message(&mut self, counted: Option<&Operand>, depth: usize) -> Option<Pattern> {
        let mut pattern = Pattern::new();
        loop {
            let (text, rest) = self.rest.split_at(self.rest.find(['{', '}', '#', '\'']).unwrap_or(self.rest.len()));
            if !text.is_empty() {
                pattern.push(Part::Text(text.into()));
            }
            self.rest = rest;
            let (part, length) = match (rest.chars().next(), counted) {
                (None | Some('}'), _) => return Some(pattern),
                (Some('#'), Some(operand)) => {
                    (Part::styled(operand.clone(), Style::implied(NumberStyle::default()), "#"), 1)
                }
                (Some('\''), _) if rest.starts_with("''") => (Part::Text("'".into()), 2),
                (Some('\''), _) if rest[1..].starts_with(['{', '}', '#']) => {
                    let quoted = rest[1..].split('\'').next().unwrap_or_default();
                    (Part::Text(quoted.into()), (quoted.len() + 2).min(rest.len()))
                }
                (Some('{'), _) => match placeholder(rest) {
                    Some(found) if !rest.starts_with("{{") => found,
                    // A choice moves `self.rest` on by itself.
                    _ => (self.select(counted, depth)?, 0),
                },
                _ => (Part::Text(rest[..1].into()), 1),
            };
            self.rest = &self.rest[length..];
            pattern.push(part);
        }
    }

    fn select(&mut self, counted: Option<&Operand>, depth: usize) -> Option<Part> {
        let (name, rest) = self.rest[1..].split_once(',')?;
        let (kind, rest) = rest.split_once(',')?;
        let name = name.trim();
        let kind = kind.trim();
        if depth >= MAX_DEPTH || !is_name(name) || !matches!(kind, "plural" | "select" | "selectordinal") {
            return None;
        }
        let operand = Operand::named(name);
        let counted = if kind == "select" { counted } else { Some(&operand) };
        let mut variants = Vec::new();
        self.rest = rest.trim_start();
        while !self.rest.starts_with('}') {
            let (key, rest) = self.rest.split_once('{')?;
            let key = key.trim();
            let key = match key.strip_prefix('=') {
                Some(exact) => Key::Number(exact.parse().ok()?),
                None if is_name(key) => Key::Word(key.into()),
                None => return None,
            };
            self.rest = rest;
            variants.push((key, self.message(counted, depth + 1)?));
            self.rest = self.rest.strip_prefix('}')?.trim_start();
        }
        self.rest = &self.rest[1..];
        let default =
            variants.iter().position(|(key, _)| *key == Key::Word("other".into())).or(variants.len().checked_sub(1))?;
        let by = if kind == "selectordinal" { SelectRule::Ordinal } else { SelectRule::Cardinal };
        Some(Part::Select(Box::new(Select {
            on: Part::placeholder(operand, ""),
            by,
            locale: None,
            variants,
            default,
            absent: default,
        })))
    }
}
