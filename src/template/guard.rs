//! Rewrites a template so that it calls the [limits](super::limits) as it runs. Tera has no fuel:
//! left alone, a silent loop hangs, a captured one fills the memory, and blocks that call one
//! another overflow the stack. No line break is added, so line numbers stay true.

use super::limits::{GUARDED_FILTERS, ITEM, KEEP, RUN, WRITE, WROTE};
use super::tokens::{Kind, Segment, Token};

/// The least text, in bytes, for which a branch gets a call of its own.
const SMALL_TEXT: usize = 32;

/// Changes to a source, by byte offsets.
#[derive(Default)]
pub struct Rewrite(Vec<Replacement>);

struct Replacement {
    start: usize,
    end: usize,
    text: String,
}

impl Rewrite {
    pub fn replace(&mut self, start: usize, end: usize, text: impl Into<String>) {
        self.0.push(Replacement { start, end, text: text.into() });
    }

    fn insert(&mut self, at: usize, text: impl Into<String>) {
        self.replace(at, at, text);
    }

    /// Passes the expression in `tokens` through `filter`. Inner expressions must be wrapped first.
    fn wrap(&mut self, tokens: &[Token<'_>], filter: &str) {
        if let (Some(first), Some(last)) = (tokens.first(), tokens.last()) {
            self.insert(first.start, "(");
            self.insert(last.end(), format!(") | {filter} "));
        }
    }

    /// Returns `source[start..end]` with the changes made.
    pub fn apply(mut self, source: &str, start: usize, end: usize) -> String {
        self.0.sort_by_key(|replacement| (replacement.start, replacement.end));
        let mut out = String::with_capacity(2 * (end - start));
        let mut copied = start;
        for Replacement { start, end, text } in self.0 {
            out.push_str(&source[copied..start.max(copied)]);
            out.push_str(&text);
            copied = end.max(copied);
        }
        out + &source[copied..end]
    }
}

/// A run of segments that is written as a whole or not at all.
struct Branch {
    at: usize,
    trims_after: bool,
    /// Whether it can be entered again and again, and so checks the limits whatever its size.
    repeats: bool,
    text: usize,
}

/// Puts the guard calls in. `head` is where the segments begin, if they are written from the top, as
/// those of a template that extends nothing are.
pub fn insert_guards(segments: &[&Segment<'_>], head: Option<usize>, rewrite: &mut Rewrite) {
    let mut open: Vec<Branch> = Vec::new();
    if let Some(at) = head {
        open.push(Branch { at, trims_after: false, repeats: true, text: 0 });
    }
    let close = |branch: Option<Branch>, rewrite: &mut Rewrite| {
        if let Some(branch) = branch.filter(|branch| branch.repeats || branch.text >= SMALL_TEXT) {
            rewrite.insert(branch.at, call(&branch.text.to_string(), RUN, branch.trims_after));
        }
    };
    for segment in segments {
        guard_expressions(segment, rewrite);
        let keyword = segment.keyword();
        if matches!(keyword, "endfor" | "endblock" | "endcomponent" | "endif" | "elif" | "else") {
            close(open.pop(), rewrite);
        }
        if matches!(keyword, "for" | "block" | "component" | "if" | "elif" | "else") {
            let repeats = matches!(keyword, "for" | "block" | "component");
            open.push(Branch { at: segment.range.end, trims_after: segment.trims_after, repeats, text: 0 });
        }
        if segment.kind == Kind::Text
            && let Some(branch) = open.last_mut()
        {
            branch.text += segment.range.len();
        }
    }
    close(open.pop(), rewrite);
}

/// Writes a call of the guard `test`. A test makes the cheapest call that writes nothing.
fn call(value: &str, test: &str, trims_after: bool) -> String {
    format!("{{% if {value} is {test} %}}{{% endif {}%}}", if trims_after { "-" } else { "" })
}

fn guard_expressions(segment: &Segment<'_>, rewrite: &mut Rewrite) {
    let tokens = segment.tokens.as_slice();
    guard_nested(tokens, rewrite);
    for (before, name) in tokens.iter().zip(tokens.iter().skip(1)) {
        let is_filter = before.text == "|" || (segment.keyword() == "filter" && before.start == tokens[0].start);
        if is_filter && GUARDED_FILTERS.contains(&name.text) {
            rewrite.replace(name.start, name.end(), format!("__{}", name.text));
        }
    }
    let is_path = || tokens.chunks(2).all(|pair| pair[0].is_word() && pair.get(1).is_none_or(|dot| dot.text == "."));
    match (segment.kind, segment.keyword(), tokens) {
        // Measured afterwards, so that Tera still names the variable when it is undefined.
        (Kind::Output, _, [_, ..]) if is_path() => {
            let path: String = tokens.iter().map(|token| token.text).collect();
            rewrite.insert(segment.range.end, call(&path, WROTE, segment.trims_after));
        }
        (Kind::Output, _, [first, .., last]) if (first.text, last.text) == ("<", ">") => {}
        (Kind::Output, ..) => rewrite.wrap(tokens, WRITE),
        (_, "set" | "set_global", [_, _, equals, value @ ..]) if equals.text == "=" && can_grow(value) => {
            rewrite.wrap(value, KEEP)
        }
        _ => {}
    }
}

fn can_grow(expression: &[Token<'_>]) -> bool {
    expression.iter().any(|token| matches!(token.text, "~" | "[" | "{" | "|" | "<"))
}

/// Whether the `<` at `index` opens a component call, and is no comparison.
pub fn opens_component(tokens: &[Token<'_>], index: usize) -> bool {
    const BEFORE_A_VALUE: [&str; 16] =
        ["(", "[", "{", ",", ":", "=", "~", "==", "!=", "in", "and", "or", "not", "if", "elif", "else"];
    let starts_value = |before: &Token<'_>| BEFORE_A_VALUE.contains(&before.text);
    tokens[index].text == "<"
        && tokens.get(index + 1).is_some_and(Token::is_word)
        && tokens[..index].last().is_none_or(starts_value)
}

/// Guards list comprehensions, which are loops, and components' arguments, which can grow by recursion.
fn guard_nested(tokens: &[Token<'_>], rewrite: &mut Rewrite) {
    // Each open bracket, with the `for`, `in` and `if` of a comprehension as they are met.
    let mut open: Vec<(usize, Vec<usize>)> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let innermost = open.last().map(|(opener, _)| tokens[*opener].text);
        match (token.text, innermost) {
            ("(" | "[" | "{", _) => open.push((index, Vec::new())),
            ("<", _) if opens_component(tokens, index) => open.push((index, Vec::new())),
            (")", _) | (">", Some("<")) => {
                open.pop();
            }
            ("for" | "in" | "if", Some("[")) if tokens[index - 1].text != "." => {
                if let Some((_, keywords)) = open.last_mut()
                    && ["for", "in", "if"].get(keywords.len()) == Some(&token.text)
                {
                    keywords.push(index);
                }
            }
            ("]", _) => {
                if let Some((opener, keywords)) = open.pop().filter(|(_, keywords)| keywords.len() >= 2) {
                    let condition = keywords.get(2).copied().unwrap_or(index);
                    rewrite.wrap(&tokens[opener + 1..keywords[0]], ITEM);
                    rewrite.wrap(&tokens[keywords[1] + 1..condition], KEEP);
                    rewrite.wrap(&tokens[(condition + 1).min(index)..index], KEEP);
                }
            }
            ("}", _) => {
                let Some((opener, _)) = open.pop() else { continue };
                let is_in_component_call = open.last().is_some_and(|(call, _)| tokens[*call].text == "<");
                let value = &tokens[opener + 1..index];
                if is_in_component_call && tokens[opener - 1].text == "=" && can_grow(value) {
                    rewrite.wrap(value, KEEP);
                }
            }
            _ => {}
        }
    }
}
