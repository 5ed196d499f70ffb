//! Changes keys and the body of a page's file, and leaves the rest of it as it is written.

use std::collections::HashMap;

use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use super::FrontMatter;
use super::head::{Head, Syntax, split};
use super::rewrite::json_with_key;
use crate::layer::PagePatch;
use crate::problem::Problem;

/// Reads a page's file as the patch that would set all of it. A blank body is no body.
pub fn read_patch(text: &str) -> Result<PagePatch, Problem> {
    let body_start = FrontMatter::parse(text)?.body_start;
    let keys = match split(text)? {
        Some(head) => keys_of(&head)?,
        None => Map::new(),
    };
    let body = text[body_start..].trim_matches('\n');
    let body = if body.trim().is_empty() { None } else { Some(body.to_owned()) };
    Ok(PagePatch { keys, body })
}

/// Returns the page's file `text` with `patch` applied.
pub fn apply_patch(text: &str, patch: &PagePatch) -> Result<String, Problem> {
    let head = split(text)?;
    let body_start = head.as_ref().map_or(0, |head| head.body_start);
    let body = match &patch.body {
        Some(body) => format!("\n{body}\n"),
        None => text[body_start..].to_owned(),
    };
    let front_matter = match &head {
        Some(head) => patch_front_matter(&text[..body_start], head, &patch.keys)?,
        None if patch.keys.is_empty() && matches!(split(&body), Ok(None)) => {
            return Ok(body.trim_start_matches('\n').to_owned());
        }
        None => format!("+++\n{}+++", patch_toml("", &patch.keys).unwrap_or_default()),
    };
    Ok(format!("{}\n{body}", front_matter.trim_end()))
}

/// Returns the line of a page's file at which its front matter sets `key`.
pub fn line_of_key(text: &str, key: &str) -> Option<usize> {
    Some(split(text).ok()??.line_of(key))
}

fn keys_of(head: &Head<'_>) -> Result<Map<String, Value>, Problem> {
    if head.text.trim().is_empty() {
        return Ok(Map::new());
    }
    Ok(head.parse()?.keys)
}

/// Changes `keys` in `written`, which is `head` with its fences. If that cannot be done in place, all is written as JSON.
fn patch_front_matter(written: &str, head: &Head<'_>, keys: &Map<String, Value>) -> Result<String, Problem> {
    if keys.is_empty() {
        return Ok(written.to_owned());
    }
    let mut expected = keys_of(head)?;
    for (key, value) in keys {
        expected.retain(|name, _| !name.eq_ignore_ascii_case(key));
        if !value.is_null() {
            expected.insert(key.clone(), value.clone());
        }
    }
    let patched = match head.syntax {
        Syntax::Toml => patch_toml(head.text, keys),
        Syntax::Yaml => Some(patch_yaml(head.text, keys)),
        Syntax::Json => patch_json(head.text, keys),
    };
    if let Some(patched) = patched {
        let in_place = format!("{}{patched}{}", &written[..head.start], &written[head.start + head.text.len()..]);
        if split(&in_place).ok().flatten().and_then(|head| keys_of(&head).ok()).as_ref() == Some(&expected) {
            return Ok(in_place);
        }
    }
    let has_no_fence = head.syntax == Syntax::Json && written.trim_start().starts_with('{') && !expected.is_empty();
    let object = escape_unprintable(&format!("{:#}", Value::Object(expected)));
    Ok(if has_no_fence { object } else { format!("---json\n{object}\n---") })
}

fn patch_toml(text: &str, keys: &Map<String, Value>) -> Option<String> {
    let mut document: toml_edit::DocumentMut = text.parse().ok()?;
    for (key, value) in keys {
        document.retain(|name, _| name == key || !name.eq_ignore_ascii_case(key));
        match to_toml(value) {
            Some(value) => document[key] = toml_edit::Item::Value(value),
            None => document.retain(|name, _| name != key),
        }
    }
    Some(document.to_string())
}

/// Converts a value to TOML, which has no null. A text is kept on one line, so that none of it can pass for a fence.
fn to_toml(value: &Value) -> Option<toml_edit::Value> {
    match value {
        Value::Null => None,
        Value::Bool(flag) => Some((*flag).into()),
        Value::Number(number) => number.as_i64().map(Into::into).or_else(|| number.as_f64().map(Into::into)),
        Value::String(_) => escape_unprintable(&value.to_string()).parse().ok(),
        Value::Array(items) => Some(items.iter().filter_map(to_toml).collect()),
        Value::Object(keys) => Some(keys.iter().filter_map(|(key, value)| Some((key, to_toml(value)?))).collect()),
    }
}

/// Escapes the characters that JSON allows in a text as they are, and YAML or TOML does not.
fn escape_unprintable(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for c in json.chars() {
        match c {
            '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
                escaped.push_str(&format!("\\u{:04x}", u32::from(c)));
            }
            _ => escaped.push(c),
        }
    }
    escaped
}

/// Replaces or adds each key's value in a JSON object. Returns `None` if a key is to be removed.
fn patch_json(text: &str, keys: &Map<String, Value>) -> Option<String> {
    let mut text = text.to_owned();
    for (key, value) in keys {
        let written: HashMap<String, &RawValue> = serde_json::from_str(&text).ok()?;
        match written.get(key).map(|old| old.get()) {
            Some(_) if value.is_null() => return None,
            Some(old) => {
                // A raw value is a slice of the text that it was parsed from.
                let start = old.as_ptr().addr() - text.as_ptr().addr();
                let end = start + old.len();
                text.replace_range(start..end, &value.to_string());
            }
            None if value.is_null() => {}
            None => text = json_with_key(&text, key, value),
        }
    }
    Some(text)
}

/// Replaces each key's lines with one line. A value in JSON is valid YAML.
fn patch_yaml(text: &str, keys: &Map<String, Value>) -> String {
    let mut lines: Vec<String> = text.lines().map(|line| format!("{line}\n")).collect();
    for (key, value) in keys {
        let is_plain = key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let name = if is_plain { key.clone() } else { json!(key).to_string() };
        let line = (!value.is_null()).then(|| escape_unprintable(&format!("{name}: {value}\n")));
        let old = lines_of_key(&lines, key).unwrap_or(lines.len()..lines.len());
        lines.splice(old, line);
    }
    lines.concat()
}

/// Finds the line of YAML that sets `key` at the top level, with the lines of its value.
fn lines_of_key(lines: &[String], key: &str) -> Option<std::ops::Range<usize>> {
    let sets_key = |line: &String| {
        line.split_once(':')
            .is_some_and(|(name, _)| name.trim_end().trim_matches(['"', '\'']).eq_ignore_ascii_case(key))
    };
    let start = lines.iter().position(sets_key)?;
    let mut end = start + 1;
    for (index, line) in lines.iter().enumerate().skip(end) {
        if !line.starts_with([' ', '\t', '\n', '-']) {
            break;
        }
        if !line.trim().is_empty() {
            end = index + 1;
        }
    }
    Some(start..end)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const FILES: [&str; 8] = [
        "",
        "Old.\n",
        "+++\n+++\nOld.\n",
        "+++\n# Mine\nTitle = 'A'\nkept = 1\n[extra]\nb = 2\n+++\nOld.\n",
        "---\naliases:\n- /a\ntitle: >\n  A\n\n  B\nkept: 1\n---\nOld.",
        "---\n{ title: A, kept: 1 }\n---\nOld.",
        "{\n\"title\": \"A\", \"kept\": 1\n}\nOld.",
        "---toml\nkept = 1\n---",
    ];

    #[test]
    fn comments_and_other_keys_stay_as_they_are_written() {
        let patch = read_patch("---\ntitle: New\n---\n").unwrap();
        let patched = apply_patch("+++\n# Mine\ntitle = 'A'\nprice = 1.10\n+++\nOld.\n", &patch).unwrap();
        assert_eq!(patched, "+++\n# Mine\ntitle = \"New\"\nprice = 1.10\n+++\nOld.\n");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_patched_file_has_the_patch_and_the_rest(
            file in prop::sample::select(&FILES[..]),
            title in prop::option::of("a(\n\\+\\+\\+\n|\n---\n|[\"'\\\\#:é\u{7f}\u{85}\u{2028} ]){0,4}"),
            body in prop::option::of("(\\+\\+\\+|---|\\{\"a\": 1\\}|b)(\n(\\+\\+\\+|---|b)){0,3}"),
        ) {
            let keys = Map::from_iter([("title".into(), json!(title)), ("aliases".into(), json!(["/b"]))]);
            let before = read_patch(file).unwrap();
            let after = read_patch(&apply_patch(file, &PagePatch { keys, body: body.clone() }).unwrap()).unwrap();
            prop_assert_eq!(after.keys.get("title").and_then(Value::as_str), title.as_deref());
            prop_assert_eq!(&after.keys["aliases"], &json!(["/b"]));
            prop_assert_eq!(after.keys.get("kept"), before.keys.get("kept"));
            prop_assert_eq!(after.body, body.or(before.body));
        }
    }
}
