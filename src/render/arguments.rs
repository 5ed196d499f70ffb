//! Reads the arguments of template functions and filters.

use std::borrow::Cow;

use serde_json::Map;
use tera::{Error, Kwargs, TeraResult, Value};

use crate::problem::did_you_mean;
use crate::strings::Argument;

/// Fails if `function` was given an argument that is not among `known`.
pub fn check_argument_names(function: &str, known: &[&str], arguments: &Kwargs) -> TeraResult<()> {
    match arguments.iter().filter_map(|(name, _)| name.as_str()).find(|name| !known.contains(name)) {
        Some(name) => Err(Error::message(format!(
            "`{function}` has no argument `{name}`{}",
            did_you_mean(name, known.iter().copied())
        ))),
        None => Ok(()),
    }
}

/// Returns an argument's value, unless it is missing, undefined or `none`.
pub fn optional<'a>(arguments: &'a Kwargs, name: &'a str) -> Option<&'a Value> {
    arguments.get::<&Value>(name).ok().flatten().filter(|value| !value.is_none() && !value.is_undefined())
}

/// Returns an optional argument that must be text.
pub fn optional_text<'a>(arguments: &'a Kwargs, name: &'a str) -> TeraResult<Option<&'a str>> {
    let Some(value) = optional(arguments, name) else { return Ok(None) };
    match value.as_str() {
        Some(text) => Ok(Some(text)),
        None => Err(Error::message(format!("`{name}` must be text, not {}", value.name()))),
    }
}

/// Converts the arguments to JSON, leaving out undefined ones.
pub fn json_arguments(arguments: &Kwargs) -> TeraResult<Map<String, serde_json::Value>> {
    let mut json = Map::new();
    for (name, value) in arguments.iter() {
        if let Some(name) = name.as_str()
            && !value.is_undefined()
        {
            json.insert(name.to_owned(), serde_json::to_value(value).map_err(Error::message)?);
        }
    }
    Ok(json)
}

/// Converts a template's value to an argument of a translated string.
pub fn argument(value: &Value) -> Argument<'_> {
    match value.as_str() {
        Some(markup) if value.is_safe() => Argument::Markup(markup),
        Some(text) => Argument::Text(Cow::Borrowed(text)),
        None if value.is_none() || value.is_undefined() => Argument::Text(Cow::Borrowed("")),
        None => {
            let digits = value
                .as_i128()
                .map(|whole| whole.to_string())
                .or_else(|| value.as_f64().map(|float| float.to_string()));
            digits
                .and_then(|digits| digits.parse().ok())
                .map_or_else(|| Argument::Text(value.to_string().into()), Argument::Number)
        }
    }
}
