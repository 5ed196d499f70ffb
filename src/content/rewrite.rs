//! Adds a key to a page's file, and leaves the rest of its front matter as it is written.

use serde_json::{Value, json};

use super::FrontMatter;
use super::head::{Head, Syntax, split};

impl FrontMatter {
    /// `text` with a key that it did not have. JSON spells a text or a flag as TOML and YAML both do.
    pub fn with_key(text: &str, key: &str, value: &Value) -> String {
        let Ok(Some(head)) = split(text) else { return format!("+++\n{key} = {value}\n+++\n{text}") };
        let keys = match head.syntax {
            Syntax::Toml => format!("{key} = {value}\n{}", head.text),
            Syntax::Yaml => format!("{key}: {value}\n{}", head.text),
            Syntax::Json => json_with_key(head.text, key, value),
        };
        replace_keys(text, &head, &keys)
    }
}

fn replace_keys(text: &str, head: &Head<'_>, keys: &str) -> String {
    format!("{}{keys}{}", &text[..head.start], &text[head.start + head.text.len()..])
}

pub(super) fn json_with_key(keys: &str, key: &str, value: &Value) -> String {
    let rest = keys.trim_start().trim_start_matches('{');
    let comma = if rest.trim_start().starts_with('}') { "" } else { "," };
    format!("{{\n  {}: {value}{comma}{rest}", json!(key))
}
