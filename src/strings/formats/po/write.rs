//! Writes PO that passes `msgfmt --check`.

use crate::locale::Locale;
use crate::strings::formats::{Item, PluralRule};
use crate::strings::{Syntax, split_context};

fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        '\n' => "\\n".into(),
        '\t' => "\\t".into(),
        '\r' => "\\r".into(),
        c if c.is_ascii_control() => format!("\\{:03o}", c as u8),
        c => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// An entry's `msgctxt` and `msgid`.
pub fn name(key: &str) -> String {
    let (context, id) = split_context(key);
    let context = context.map(|context| format!("msgctxt {}\n", quoted(context))).unwrap_or_default();
    format!("{context}msgid {}", quoted(id))
}

/// Writes an entry without its comments.
pub fn body(item: &Item<'_>, rule: &PluralRule) -> Option<String> {
    let (_, id) = split_context(item.key);
    if id.is_empty() {
        return None;
    }
    // gettext refuses a translation that differs from its key in a line break at either end.
    let breaks = |text: &str| (text.starts_with('\n'), text.ends_with('\n'));
    let text = |count| match item.normalized {
        Some(normalized) => normalized
            .form(Syntax::Printf, count)
            .filter(|text| breaks(text) == breaks(id) && !text.contains('\u{4}'))
            .map(|text| quoted(&text)),
        None => Some(quoted("")),
    };
    if !item.normalized.or(item.source).is_some_and(|normalized| normalized.is_plural()) {
        return Some(format!("{}\nmsgstr {}", name(item.key), text(None)?));
    }
    let counts = rule.counts();
    let forms: Option<String> = counts
        .iter()
        .enumerate()
        .map(|(index, count)| Some(format!("\nmsgstr[{index}] {}", text(Some(count))?)))
        .collect();
    Some(format!("{}\nmsgid_plural {}{}", name(item.key), quoted(item.source_plural.unwrap_or(id)), forms?))
}

pub fn document(locale: &Locale, items: &[Item<'_>]) -> String {
    let plurals: Vec<_> =
        items.iter().filter_map(|item| item.normalized).filter(|normalized| normalized.is_plural()).collect();
    let of_locale = PluralRule::of_locale(locale, plurals.iter().any(|normalized| normalized.has_special_million()));
    // A catalog's own rule is kept where CLDR's would change what it says.
    let own = plurals.iter().find_map(|normalized| normalized.rule()).filter(|own| {
        plurals.iter().all(|normalized| normalized.rule().is_some_and(|rule| rule.expression == own.expression))
    });
    let rule = own.map_or(&of_locale, |own| own);
    let header = [
        "Project-Id-Version: strings".into(),
        format!("PO-Revision-Date: {}", jiff::Timestamp::now().strftime("%Y-%m-%d %H:%M+0000")),
        "Last-Translator: ".into(),
        "Language-Team: ".into(),
        format!("Language: {}", locale.tag().replace('-', "_")),
        "MIME-Version: 1.0".into(),
        "Content-Type: text/plain; charset=UTF-8".into(),
        "Content-Transfer-Encoding: 8bit".into(),
        format!("Plural-Forms: {}", rule.written),
    ];
    let header: String = header.iter().map(|field| format!("{}\n", quoted(&format!("{field}\n")))).collect();
    let entries = items.iter().filter_map(|item| {
        // A key need not be a text, so a translator is shown the source language's.
        let source = match (item.normalized, item.source) {
            (None, Some(source)) => source.form(Syntax::Printf, None),
            _ => None,
        };
        let comments =
            item.comment().into_iter().chain(source.as_deref()).flat_map(|comment| comment.split(['\n', '\r']));
        Some(format!("\n{}{}\n", comments.map(|line| format!("#. {line}\n")).collect::<String>(), body(item, rule)?))
    });
    format!("msgid \"\"\nmsgstr \"\"\n{header}{}", entries.collect::<String>())
}
