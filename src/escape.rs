//! Makes text stay text in each kind of output.

use std::fmt::Write;

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

/// What a URL component cannot hold as it is.
pub const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const PATH: &AsciiSet =
    &COMPONENT.remove(b'/').remove(b'@').remove(b':').remove(b',').remove(b'+').remove(b'=').remove(b'!');

/// What no link can hold as it is.
const LINK: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');

/// Puts a decoded path in a URL. Each of its characters stays part of the path, `%`, `?` and `#` included.
pub fn url_path(decoded: &str) -> impl std::fmt::Display {
    utf8_percent_encode(decoded, PATH)
}

/// Escapes a link that is written as a URL already: what has a meaning there keeps it, and a stray `%` is escaped.
pub fn link(written: &str) -> String {
    let encoded = utf8_percent_encode(written, LINK).to_string();
    let mut out = String::with_capacity(encoded.len());
    for (at, c) in encoded.char_indices() {
        out.push(c);
        let digits = encoded.as_bytes().get(at + 1..at + 3);
        if c == '%' && !digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)) {
            out.push_str("25");
        }
    }
    out
}

/// Escapes text for HTML and XML, in text and in quoted attributes.
pub fn html(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    html_into(text, &mut out);
    out
}

pub fn html_into(text: &str, out: &mut String) {
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            // XML has no way to write these.
            '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => {}
            c => out.push(c),
        }
    }
}

/// Escapes text for the inside of a JavaScript or JSON string, whichever its quotes, also within `<script>`.
pub fn script(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '"' | '\'' | '`' | '\\' | '$' | '<' | '>' | '&' | '\u{2028}' | '\u{2029}') {
            let _ = write!(out, "\\u{:04x}", u32::from(c));
        } else {
            out.push(c);
        }
    }
    out
}

/// JSON that may also stand inside `<script>` or a single-quoted attribute.
pub fn json(value: &impl serde::Serialize) -> serde_json::Result<String> {
    let mut json = serde_json::to_string(value)?;
    for c in ['<', '>', '&', '\'', '\u{2028}', '\u{2029}'] {
        json = json.replace(c, &format!("\\u{:04x}", u32::from(c)));
    }
    Ok(json)
}

/// Escapes text for a CSS value or the inside of a CSS string. Colours, lengths and font lists pass unchanged;
/// nothing can end the declaration, open a comment or load a URL.
pub fn css(text: &str) -> String {
    let keep_parentheses = has_only_plain_functions(text);
    let mut out = String::with_capacity(text.len());
    let mut previous = ' ';
    for c in text.chars() {
        let escaped = match c {
            '(' | ')' => !keep_parentheses,
            '*' => previous != ' ',
            '"' | '\'' | '\\' | ';' | '{' | '}' | '[' | ']' | '<' | '>' | '!' | '@' => true,
            c => c.is_control(),
        };
        if escaped {
            let _ = write!(out, "\\{:x} ", u32::from(c));
        } else {
            out.push(c);
        }
        previous = c;
    }
    out.replace("*/", "\\2a /")
}

fn has_only_plain_functions(text: &str) -> bool {
    const PLAIN: [&str; 18] = [
        "rgb",
        "rgba",
        "hsl",
        "hsla",
        "hwb",
        "lab",
        "lch",
        "oklab",
        "oklch",
        "color",
        "color-mix",
        "light-dark",
        "calc",
        "min",
        "max",
        "clamp",
        "var",
        "",
    ];
    let mut depth = 0usize;
    for (at, c) in text.char_indices() {
        let name = || {
            text[..at]
                .rsplit(|c: char| !(c.is_ascii_alphanumeric() || c == '-'))
                .next()
                .unwrap_or_default()
                .to_ascii_lowercase()
        };
        match c {
            '(' if PLAIN.contains(&name().as_str()) || name().ends_with("-gradient") => depth += 1,
            ')' if depth > 0 => depth -= 1,
            '(' | ')' => return false,
            _ => {}
        }
    }
    depth == 0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ordinary_css_values_pass_and_breakouts_do_not() {
        for value in ["#0a7", "rgb(0 0 0 / 50%)", "calc(2 * (1rem + 1px))", "Georgia, serif", "/logo.svg?v=1"] {
            assert_eq!(css(value), value);
        }
        assert_eq!(css("red;}a{"), "red\\3b \\7d a\\7b ");
        assert_eq!(css("url(//x) /* */"), "url\\28 //x\\29  /\\2a  \\2a /");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_script_string_reads_back_as_the_text(text in "[a\"'`\\\\$<>/\n\u{2028}😀]{0,12}") {
            let escaped = script(&text);
            prop_assert!(!escaped.contains(['"', '\'', '`', '<', '\n', '\u{2028}']), "{}", escaped);
            prop_assert_eq!(serde_json::from_str::<String>(&format!("\"{escaped}\"")).unwrap(), text.as_str());
            prop_assert_eq!(serde_json::from_str::<String>(&json(&text).unwrap()).unwrap(), text);
        }
    }
}
