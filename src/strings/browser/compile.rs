//! A resolved message as the data that `runtime.js` fills. It carries the locale's shapes and names
//! along, because a browser's own CLDR is rarely the server's version.

use serde_json::{Value, json};

use crate::escape;
use crate::locale::{DateStyle, Formats, NumberStyle};
use crate::strings::pattern::{Key, Operand, Part, Pattern, Placeholder, Select, SelectRule, push, split};
use crate::strings::resolve::Resolved;

/// How many ways through an edited message's choices are cleaned, before the rest is shown as text.
const MAX_WAYS: usize = 256;
/// The characters before and after a placeholder's number while markup is cleaned.
const MARK_START: char = '\u{1}';
const MARK_END: char = '\u{2}';

pub fn message(resolved: &Resolved<'_>, formats: &Formats) -> Value {
    let is_unsafe = resolved.is_markup && resolved.is_edited;
    let mut ways_left = MAX_WAYS;
    let pattern = if is_unsafe { cleaned(&resolved.pattern, &mut ways_left) } else { resolved.pattern.to_vec() };
    let written =
        resolved.as_written.as_deref().map(|text| if is_unsafe { ammonia::clean(text) } else { text.to_owned() });
    // Most messages are plain text, which need not be sent twice.
    let written = written.filter(|written| !matches!(pattern.as_slice(), [Part::Text(text)] if **text == **written));
    json!({ "parts": parts(&pattern, formats), "written": written, "markup": resolved.is_markup })
}

fn parts(pattern: &[Part], formats: &Formats) -> Value {
    let part = |part: &Part| match part {
        Part::Text(text) => json!(text),
        Part::Placeholder(inner) => placeholder(inner, formats),
        Part::Select(inner) => select(inner, formats),
        Part::Reference(_) => json!(""),
    };
    pattern.iter().map(part).collect()
}

fn placeholder(Placeholder { operand, style, written }: &Placeholder, formats: &Formats) -> Value {
    let mut value = match operand {
        Operand::Named(name) => json!({ "name": name }),
        Operand::Position(position) => json!({ "position": position }),
        Operand::Text(text) => json!({ "fixed": text }),
        Operand::Number(number) => json!({ "fixed": number.to_string().parse::<f64>().unwrap_or_default() }),
    };
    value["written"] = json!(written);
    value["explicit"] = style.is_explicit.into();
    value["width"] = style.width.into();
    value["number"] = style.number.as_ref().map(|style| number(style, formats)).into();
    value["date"] = style.date.as_ref().map(|style| date(style, formats)).into();
    value
}

fn number(style: &NumberStyle, formats: &Formats) -> Value {
    let shape = formats.shape_for(style);
    json!({ "fraction": style.fraction(&shape), "shape": shape, "style": style })
}

fn date(style: &DateStyle, formats: &Formats) -> Value {
    match (formats.date_fields(style), style) {
        (Some((fields, has_local_digits)), _) => json!({ "fields": fields, "local": has_local_digits }),
        // Another calendar than the Gregorian is left to the browser.
        (None, DateStyle::Named { date, time }) => {
            json!({ "intl": { "dateStyle": date.map(|(_, length)| length.name()), "timeStyle": time.map(|length| length.name()) } })
        }
        (None, DateStyle::Pattern { .. }) => Value::Null,
    }
}

fn select(select: &Select, formats: &Formats) -> Value {
    let key = |key: &Key| match key {
        Key::Word(word) => json!({ "word": word }),
        Key::Number(number) => json!({ "range": number.to_string().parse::<f64>().map(|exact| [exact; 2]).ok() }),
        Key::Range(low, high) => json!({ "range": [low, high] }),
        Key::Index(index) => json!({ "index": index }),
        Key::Never => json!({}),
    };
    let rule = if let SelectRule::Rule(rule) = &select.by {
        json!({ "forms": rule.forms, "expression": rule.expression })
    } else {
        Value::Null
    };
    json!({
        "on": parts(std::slice::from_ref(&select.on), formats)[0],
        "locale": select.locale.as_ref().map(|locale| locale.tag()),
        "ordinal": select.by == SelectRule::Ordinal,
        "rule": rule,
        "variants": select.variants.iter().map(|(each, variant)| json!([key(each), parts(variant, formats)])).collect::<Vec<_>>(),
        "default": select.default,
        "absent": select.absent,
    })
}

/// Sanitizes an editor's markup before its arguments are known. A tag may begin in one variant and
/// end after the choice, so each way through is cleaned as a whole.
fn cleaned(pattern: &[Part], ways_left: &mut usize) -> Pattern {
    if *ways_left == 0 {
        let as_text = |part: &Part| {
            if let Part::Text(text) = part {
                Some(Part::Text(escape::html(text).into()))
            } else {
                part.operand().map(|_| part.clone())
            }
        };
        return pattern.iter().filter_map(as_text).collect();
    }
    for (at, part) in pattern.iter().enumerate() {
        let Part::Select(select) = part else { continue };
        let mut select = select.clone();
        for (_, variant) in &mut select.variants {
            *variant = cleaned(&[&pattern[..at], variant, &pattern[at + 1..]].concat(), ways_left);
        }
        return vec![Part::Select(select)];
    }
    *ways_left -= 1;
    let marked = |(index, part): (usize, &Part)| {
        if let Part::Text(text) = part {
            text.replace([MARK_START, MARK_END], "")
        } else {
            format!("{MARK_START}{index}{MARK_END}")
        }
    };
    let html = ammonia::clean(&pattern.iter().enumerate().map(marked).collect::<String>());
    let mut out = Pattern::new();
    let unmark = |rest: &str| {
        let (index, _) = rest[1..].split_once(MARK_END)?;
        // An editor can write the marks as entities, but only a placeholder is ever put in.
        let part = pattern.get(index.parse::<usize>().ok()?)?;
        matches!(part, Part::Placeholder(_)).then(|| (part.clone(), index.len() + 2))
    };
    for part in split(&html, &[MARK_START], unmark) {
        push(&mut out, part);
    }
    out
}
