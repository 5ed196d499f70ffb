//! i18next's `{{name}}`, `{{price, currency(EUR)}}` and `$t(other)`.

use serde_json::{Map, Value};

use super::intl;
use crate::strings::message::ORDINAL_SUFFIX;
use crate::strings::pattern::{self, Operand, Part, Pattern, Reference, Style, enclosed, is_name};

/// The formats that are applied.
const FORMATS: [&str; 3] = ["number", "currency", "datetime"];
/// The most bytes in one `$t(…)`. Looking further would make a text of openers take for ever.
const MAX_NESTED: usize = 1000;

pub fn parse(written: &str) -> Pattern {
    pattern::split(written, &['{', '$'], |rest| placeholder(rest).or_else(|| nested(rest)))
}

/// Reads the placeholder that opens `text`, and says how long it is. `{{- name}}` asks i18next not to escape. Here the
/// key decides that.
pub fn placeholder(text: &str) -> Option<(Part, usize)> {
    let (inside, length) = enclosed(text, "{{", "}}")?;
    let (name, format) = inside.split_once(',').unwrap_or((inside, ""));
    let name = name.trim().trim_start_matches('-').trim();
    if !is_name(name) {
        return None;
    }
    let style = formats(format).find(|format| is_applied(format)).map(style).unwrap_or_default();
    Some((Part::styled(Operand::named(name), style, &text[..length]), length))
}

/// The first thing in `pattern` that i18next would act on, and that is shown as it is here.
pub fn unsupported(pattern: &[Part]) -> Option<String> {
    pattern.iter().find_map(|part| match part {
        Part::Text(text) if text.contains("$t(") => {
            Some("a `$t(…)` that is not followed; it takes a fixed key, and options in JSON".into())
        }
        Part::Placeholder(placeholder) => {
            let (_, all) = placeholder.written.trim_end_matches('}').split_once(',')?;
            let format = formats(all).find(|format| !is_applied(format))?;
            Some(format!("the format `{format}`, which is not applied; there are {}", FORMATS.join(", ")))
        }
        _ => None,
    })
}

/// The formats of one placeholder, which has commas between them.
fn formats(all: &str) -> impl Iterator<Item = &str> {
    let mut is_in_options = false;
    let is_separator = move |c: char| {
        is_in_options = c == '(' || (is_in_options && c != ')');
        c == ',' && !is_in_options
    };
    all.split(is_separator).map(str::trim).filter(|format| !format.is_empty())
}

fn is_applied(format: &str) -> bool {
    let name = format.split('(').next().unwrap_or_default().trim();
    FORMATS.iter().any(|known| name.eq_ignore_ascii_case(known))
}

fn style(format: &str) -> Style {
    let (name, options) =
        format.split_once('(').map_or((format, ""), |(name, rest)| (name.trim(), rest.trim_end_matches(')')));
    let name = name.to_ascii_lowercase();
    // `currency(EUR)` is short for `currency(currency: EUR)`.
    let options = options.split(';').map(|option| option.split_once(':').unwrap_or(("currency", option)));
    let mut options: Vec<(&str, &str)> =
        options.map(|(key, value)| (key.trim(), value.trim().trim_matches(['\'', '"']))).collect();
    if name == "currency" {
        options.push(("style", "currency"));
    }
    match name.as_str() {
        "number" | "currency" => Style::explicit(Some(intl::number(&options)), None),
        "datetime" => Style::explicit(None, Some(intl::date(&options))),
        _ => Style::default(),
    }
}

/// Reads `$t(key)` or `$t(key, {"count": {{rooms}} })`.
fn nested(text: &str) -> Option<(Part, usize)> {
    let rest = text[..text.floor_char_boundary(MAX_NESTED)].strip_prefix("$t(")?;
    let key_end = rest.find([',', ')'])?;
    let key = rest[..key_end].trim();
    if key.is_empty() || key.contains("{{") {
        return None;
    }
    let mut reference = Reference { key: key.into(), ..Reference::default() };
    let mut end = key_end + rest[key_end..].find(')')?;
    if rest[key_end + 1..].trim_start().starts_with('{') && end > key_end {
        // A bracket may also stand in one of the options' texts.
        let ends = rest.match_indices(')').map(|(at, _)| at).filter(|at| rest[..*at].trim_end().ends_with('}'));
        let (at, options) = ends.take(2).find_map(|at| Some((at, options(&rest[key_end + 1..at])?)))?;
        for (name, value) in options {
            apply_option(&mut reference, name, &value);
        }
        end = at;
    }
    Some((Part::Reference(Box::new(reference)), "$t(".len() + end + 1))
}

/// Reads the options of a `$t(…)`, which are JSON once their placeholders are filled in.
fn options(written: &str) -> Option<Map<String, Value>> {
    let mut rest = if written.contains('"') { written.trim().to_owned() } else { written.trim().replace('\'', "\"") };
    let mut json = String::new();
    while let Some(at) = rest.find("{{") {
        let (_, length) = enclosed(&rest[at..], "{{", "}}")?;
        json.push_str(&rest[..at]);
        let is_quoted = json.replace("\\\"", "").matches('"').count() % 2 == 1;
        let quote = if is_quoted { "" } else { "\"" };
        json.extend([quote, &rest[at..at + length], quote]);
        rest.drain(..at + length);
    }
    serde_json::from_str(&(json + &*rest)).ok()
}

fn apply_option(reference: &mut Reference, name: String, value: &Value) {
    let operand = |part: Part| match part {
        Part::Placeholder(placeholder) => Some(placeholder.operand),
        Part::Text(text) => Some(Operand::Text(text)),
        Part::Reference(_) | Part::Select(_) => None,
    };
    let operands: Vec<Operand> = match value {
        Value::String(text) => pattern::split(text, &['{'], placeholder).into_iter().filter_map(operand).collect(),
        other => {
            vec![other.to_string().parse().map_or_else(|_| Operand::Text(other.to_string().into()), Operand::Number)]
        }
    };
    match (name.as_str(), value) {
        ("context", _) => reference.context = operands.into_iter().next(),
        ("ns", Value::String(namespace)) => reference.key = format!("{namespace}:{}", reference.key).into(),
        ("ordinal", Value::Bool(true)) => reference.key = format!("{}{ORDINAL_SUFFIX}", reference.key).into(),
        _ => reference.arguments.push((name.into(), operands)),
    }
}
