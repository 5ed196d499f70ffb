//! i18next's `{{name}}`, `{{price, currency(EUR)}}` and `$t(other)`.

use super::intl;
use crate::strings::pattern::{self, Operand, Part, Pattern, Style, enclosed, is_name};

pub fn parse(written: &str) -> Pattern {
    pattern::split(written, &['{', '$'], |rest| placeholder(rest).or_else(|| nested(rest)))
}

/// `{{- name}}` asks i18next not to escape. Here the key decides that.
pub fn placeholder(text: &str) -> Option<(Part, usize)> {
    let (inside, length) = enclosed(text, "{{", "}}")?;
    let (name, format) = inside.split_once(',').unwrap_or((inside, ""));
    let name = Some(name.trim().trim_start_matches('-').trim()).filter(|name| is_name(name))?;
    Some((Part::styled(Operand::named(name), style(format.trim()), &text[..length]), length))
}

fn style(format: &str) -> Style {
    let (name, options) =
        format.split_once('(').map_or((format, ""), |(name, rest)| (name.trim(), rest.trim_end_matches(')')));
    // `currency(EUR)` is short for `currency(currency: EUR)`.
    let options = options.split(';').map(|option| option.split_once(':').unwrap_or(("currency", option)));
    let mut options: Vec<(&str, &str)> =
        options.map(|(key, value)| (key.trim(), value.trim().trim_matches(['\'', '"']))).collect();
    options.extend((name == "currency").then_some(("style", "currency")));
    match name {
        "number" | "currency" => Style::explicit(Some(intl::number(&options)), None),
        "datetime" => Style::explicit(None, Some(intl::date(&options))),
        _ => Style::default(),
    }
}

fn nested(text: &str) -> Option<(Part, usize)> {
    let (inside, length) = enclosed(text, "$t(", ")")?;
    let key = inside.split(',').next()?.trim();
    (!key.is_empty()).then(|| (Part::Reference { key: key.into(), term_arguments: None }, length))
}
