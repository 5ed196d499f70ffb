//! Lints for texts that are read without fault, and would not show what their author meant.

use super::pattern::{Part, enclosed, is_name, walk};
use super::syntax::i18next;
use super::{Message, Syntax, key_label};
use crate::problem::Problem;

/// Brackets that Chinese and Japanese keyboards type for a placeholder's.
const FULL_WIDTH: [(&str, &str); 4] = [("｛", "｝"), ("｛", "}"), ("{", "｝"), ("％（", "）")];

/// Describes a message's mistake of one kind, if it has one.
type Finder<'a> = &'a dyn Fn(&Message) -> Option<String>;

/// The first placeholder in `message` that is typed with full-width characters, and so is only text.
pub fn lookalike_placeholder(message: &Message) -> Option<String> {
    find_in_texts(message, |text| {
        text.match_indices(['｛', '{', '％']).find_map(|(at, _)| {
            let rest = &text[at..];
            let mut bracketed = FULL_WIDTH.iter().filter_map(|(opening, closing)| enclosed(rest, opening, closing));
            let named = bracketed.find(|(name, _)| is_name(name.trim_matches([' ', '$', '＄'])));
            let printf = || ["％s", "％d"].into_iter().find(|written| rest.starts_with(written));
            named.map(|(_, length)| &rest[..length]).or_else(printf).map(String::from)
        })
    })
}

/// Warns of another tool's syntax in one file's messages, once for each kind.
pub fn foreign_syntax(messages: &[(String, Message)]) -> Vec<Problem> {
    // A text with a brace in it is no sign of another syntax in a file that uses i18next's own.
    let has_own = messages.iter().any(|(_, message)| message.texts().any(|text| text.written.contains("{{")));
    let kinds: [Finder<'_>; 5] = [
        &icu_choice,
        &go_template,
        &unsupported_i18next,
        &|message| if has_own { None } else { single_braces(message) },
        &|message| {
            Some(format!("`{}` in full-width characters, so it is not filled in", lookalike_placeholder(message)?))
        },
    ];
    let mut warnings = Vec::new();
    for kind in kinds {
        let mut found = messages.iter().filter_map(|(key, message)| Some((key, message.line, kind(message)?)));
        let Some((key, line, what)) = found.next() else { continue };
        let others = match found.count() {
            0 => String::new(),
            count => format!(" ({count} more in this file)"),
        };
        warnings.push(Problem::warning(format!("`{}` has {what}{others}", key_label("", key))).at(line));
    }
    warnings
}

/// The first result of `find` for the parts of `message` that are shown as they are.
fn find_in_texts(message: &Message, find: impl Fn(&str) -> Option<String>) -> Option<String> {
    let mut found = None;
    for text in message.texts() {
        walk(&text.pattern, &mut |part| {
            if let (None, Part::Text(text)) = (&found, part) {
                found = find(text);
            }
        });
    }
    found
}

fn icu_choice(message: &Message) -> Option<String> {
    find_in_texts(message, |text| {
        let words: Vec<&str> = text.split(',').map(str::trim).collect();
        let is_choice = |words: &[&str]| {
            words[0].rsplit_once('{').is_some_and(|(_, name)| is_name(name.trim()))
                && matches!(words[1], "plural" | "select" | "selectordinal")
        };
        let advice = match message.syntax {
            Syntax::Symfony => "its braces must pair up, and `offset:` is not supported",
            _ => "ICU messages are read only in XLIFF files",
        };
        words.windows(3).any(is_choice).then(|| format!("an ICU plural or choice that is shown as it is; {advice}"))
    })
}

/// Finds Hugo's and go-i18n's `{{ .Count }}`.
fn go_template(message: &Message) -> Option<String> {
    let is_field = |rest: &str| rest.trim_start().starts_with('.') && rest.contains("}}");
    let has_field = message.texts().any(|text| text.written.split("{{").skip(1).any(is_field));
    let own = if message.syntax == Syntax::I18next { "{{count}}" } else { "{count}" };
    has_field.then(|| format!("a Go template's placeholder, which is not filled in; write it as in `{own}`"))
}

fn unsupported_i18next(message: &Message) -> Option<String> {
    if message.syntax != Syntax::I18next {
        return None;
    }
    message.texts().find_map(|text| i18next::unsupported(&text.pattern))
}

/// Finds `{name}`, as Vue I18n and FormatJS write it in JSON.
fn single_braces(message: &Message) -> Option<String> {
    if message.syntax != Syntax::I18next {
        return None;
    }
    find_in_texts(message, |text| {
        let mut names = text.match_indices('{').filter_map(|(at, _)| enclosed(&text[at..], "{", "}"));
        let (name, _) = names.find(|(name, _)| is_name(name))?;
        Some(format!("`{{{name}}}`, which is not filled in; JSON files write `{{{{{name}}}}}`"))
    })
}
