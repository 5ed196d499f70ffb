//! Finds the tags and tokens of a template. Tera keeps its own lexer and syntax tree private, and
//! it alone decides what is valid: this only has to agree with it on valid text.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Text that is written out, `{% raw %}` included.
    Text,
    Comment,
    /// `{{ … }}`
    Output,
    /// `{% … %}`
    Tag,
}

#[derive(Debug)]
pub struct Segment<'a> {
    pub kind: Kind,
    pub range: Range<usize>,
    /// Whether it ends in `-%}` or `-}}`.
    pub trims_after: bool,
    pub tokens: Vec<Token<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
}

impl Segment<'_> {
    /// Returns the first token of a tag, or nothing for any other kind.
    pub fn keyword(&self) -> &str {
        match self.tokens.first() {
            Some(token) if self.kind == Kind::Tag => token.text,
            _ => "",
        }
    }
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }

    /// Returns the value of a string literal.
    pub fn string(&self) -> Option<String> {
        let quote = self.text.chars().next().filter(|c| matches!(c, '"' | '\'' | '`'))?;
        let mut chars = self.text[1..].strip_suffix(quote)?.chars();
        let mut value = String::new();
        while let Some(c) = chars.next() {
            let escaped = if c == '\\' { chars.next() } else { None };
            value.push(match escaped {
                Some('n') => '\n',
                Some('t') => '\t',
                Some('r') => '\r',
                Some(other) => other,
                None => c,
            });
        }
        Some(value)
    }
}

/// Splits a template into text, comments, expressions and tags.
pub fn segments(source: &str) -> Vec<Segment<'_>> {
    let mut segments = Vec::new();
    let mut at = 0;
    while at < source.len() {
        let rest = &source[at..];
        let plain =
            |kind, length: usize| Segment { kind, range: at..at + length, trims_after: false, tokens: Vec::new() };
        let segment = match rest.get(..2) {
            Some("{#") => plain(Kind::Comment, rest[2..].find("#}").map_or(rest.len(), |end| end + 4)),
            Some("{{") => code(source, at, Kind::Output, "}}"),
            Some("{%") if bare_tag(rest, "raw").is_some() => plain(Kind::Text, raw_length(rest)),
            Some("{%") => code(source, at, Kind::Tag, "%}"),
            _ => plain(Kind::Text, text_length(rest)),
        };
        at = segment.range.end;
        segments.push(segment);
    }
    segments
}

/// Joins the name at the start of `tokens`, such as `pair.of`.
pub fn dotted_name(tokens: &[Token<'_>]) -> String {
    let more = tokens.get(1..).unwrap_or_default().chunks_exact(2).take_while(|pair| pair[0].text == ".").count();
    tokens.iter().take(1 + 2 * more).map(|token| token.text).collect()
}

/// Measures the plain text before the next tag, expression or comment.
fn text_length(text: &str) -> usize {
    text.as_bytes().windows(2).position(|pair| matches!(pair, b"{{" | b"{%" | b"{#")).unwrap_or(text.len())
}

/// Measures the `raw` block that opens `text`, with its tags.
fn raw_length(text: &str) -> usize {
    let end = text.match_indices("{%").find_map(|(start, _)| Some(start + bare_tag(&text[start..], "endraw")?));
    end.unwrap_or(text.len())
}

/// Measures the tag that opens `text`, if it holds just `word`.
fn bare_tag(text: &str, word: &str) -> Option<usize> {
    let rest = text[2..].trim_start_matches('-').trim_ascii_start().strip_prefix(word)?.trim_ascii_start();
    Some(text.len() - rest.strip_prefix('-').unwrap_or(rest).strip_prefix("%}")?.len())
}

fn code<'a>(source: &'a str, start: usize, kind: Kind, closer: &str) -> Segment<'a> {
    let mut at = start + if source[start + 2..].starts_with('-') { 3 } else { 2 };
    let mut tokens = Vec::new();
    loop {
        let rest = source[at..].trim_ascii_start();
        at = source.len() - rest.len();
        let trims_after = rest.strip_prefix('-').is_some_and(|rest| rest.starts_with(closer));
        if trims_after || rest.starts_with(closer) || rest.is_empty() {
            let end = (at + closer.len() + usize::from(trims_after)).min(source.len());
            return Segment { kind, range: start..end, trims_after, tokens };
        }
        let text = &rest[..token_length(rest)];
        tokens.push(Token { text, start: at });
        at += text.len();
    }
}

fn token_length(text: &str) -> usize {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    match text.chars().next() {
        Some(quote @ ('"' | '\'' | '`')) => {
            let mut escaped = false;
            let closes = |c: char| {
                let closes = !escaped && c == quote;
                escaped = !escaped && c == '\\';
                closes
            };
            text[1..].find(closes).map_or(text.len(), |end| end + 2)
        }
        Some(c) if is_word(c) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
        _ if matches!(text.get(..2), Some("==" | "!=" | ">=" | "<=" | "</")) => 2,
        c => c.map_or(0, char::len_utf8),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn strings_comments_and_raw_text_hide_what_looks_like_a_tag() {
        let source = r#"{{ "}}\"" -}}{# {% for %} #}{%- raw %}{% for %}{% endraw -%}{% include 'a\'b' %}"#;
        let segments = segments(source);
        assert_eq!(
            segments.iter().map(|segment| segment.kind).collect::<Vec<_>>(),
            [Kind::Output, Kind::Comment, Kind::Text, Kind::Tag]
        );
        assert!(segments[0].trims_after);
        assert_eq!(segments[3].tokens[1].string().unwrap(), "a'b");
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_segments_cover_any_text(source in "(\\{\\{|\\}\\}|\\{%|%\\}|\\{#|#\\}|raw|endraw|[-\"\\\\é a]){0,14}") {
            let covered: String = segments(&source).into_iter().map(|segment| &source[segment.range]).collect();
            prop_assert_eq!(covered, source);
        }
    }
}
