//! What holds for every format.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::locale::{Category, Formats};
use crate::strings::{Argument, Arguments};

const FORMATS: [Format; 5] = [Format::Toml, Format::Resx, Format::Po, Format::Json, Format::Xliff];
const LOCALES: [&str; 6] = ["en", "fr", "ja", "ru", "ar", "lv"];
/// Keys that nest, and that some formats cannot hold.
const KEY: &str = "c|[ab](\\.[ab]|_one| b){0,2}";
/// Texts that each format can hold, though it has to escape them.
const ORDINARY: &str = "(a|é|語| |\\{name\\}|\\{0\\}|['\"<>&\\\\=#,;\t]|100% |a\nb){1,6}";
/// Texts that collide with some format's own syntax.
const AWKWARD: &str = "(a|\\{name\\}|[{}%|$\n\r\u{1}]|%s|\\{\\{x\\}\\}|\\{0:N2\\}|\\$t\\(a\\)){0,5}";

fn message(texts: &[String], is_plural: bool, locale: &Locale) -> Message {
    let mut message = Message::new(Syntax::Braces, (!is_plural).then(|| Syntax::Braces.text(&texts[0])), None)
        .with_comment("A <note>\nin two lines");
    let forms = locale.plural_forms().into_iter().zip(texts).filter(|_| is_plural);
    forms.for_each(|((category, _), text)| message.set_form(category, Syntax::Braces.text(text)));
    message
}

/// What visitors read: with the arguments that it takes, for many counts.
fn shown(message: &Message, locale: &Locale, takes_arguments: bool) -> Vec<String> {
    let (resolved, formats) =
        (message.alone("key", locale), Formats::new(locale.clone(), Default::default(), None, None));
    let arguments = |count: u64| Arguments {
        named: vec![
            ("count".into(), Argument::Number(count.into())),
            ("name".into(), Argument::Text("N".into())),
            ("x".into(), Argument::Text("X".into())),
        ],
        positional: vec![Argument::Text("P".into())],
    };
    [0, 1, 2, 3, 5, 11, 21, 100, 1_000_000]
        .map(|count| {
            resolved.fill(&if takes_arguments { arguments(count) } else { Arguments::default() }, &formats).text
        })
        .into()
}

/// Whether the format took the message; if it did, it must read back as the same.
fn round_trip(format: Format, key: &str, message: &Message, locale: &Locale) -> bool {
    let normalized = NormalizedMessage::alone(message, locale);
    let (text, lost) =
        format.write(locale, locale, &[Item { key, normalized: Some(&normalized), source: None, source_plural: None }]);
    let read = format.read(&format.decode(text.as_bytes()).unwrap()).unwrap().messages;
    assert_eq!(read.len() + lost.len(), 1, "{text}");
    for (read_key, read) in &read {
        let takes_arguments = !message.alone(key, locale).arguments().is_empty();
        assert_eq!(
            (&**read_key, shown(read, locale, takes_arguments)),
            (key, shown(message, locale, takes_arguments)),
            "{text}"
        );
        assert!(format == Format::Json || read.comment == message.comment, "{text}");
    }
    lost.is_empty()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn an_ordinary_message_is_exported_and_reads_back_the_same(
        format in select(&FORMATS[..]), tag in select(&LOCALES[..]), key in "[a-z][a-zé. \"<-]{0,6}", texts in prop::collection::vec(ORDINARY, 6), is_plural: bool,
    ) {
        let locale = Locale::parse(tag).unwrap();
        let message = message(&texts, is_plural, &locale);
        let needs_plurals = is_plural && message.categories().iter().any(|(_, text)| text.written != message.general().written);
        let is_kept = round_trip(format, &key, &message, &locale);
        prop_assert!(is_kept || (format == Format::Resx && is_plural), "{:?}", message);
        prop_assert!(!(is_kept && format == Format::Resx && needs_plurals));
    }

    #[test]
    fn an_awkward_message_reads_back_the_same_or_is_reported(
        format in select(&FORMATS[..]), tag in select(&LOCALES[..]), key in "(a|\u{4}|_one|\n){1,3}", texts in prop::collection::vec(AWKWARD, 6), is_plural: bool,
    ) {
        let locale = Locale::parse(tag).unwrap();
        round_trip(format, &key, &message(&texts, is_plural, &locale), &locale);
    }

    #[test]
    fn a_file_holds_the_items_that_are_said_to_be_put_and_keeps_the_rest(
        format in select([&FORMATS[..], &[Format::Fluent]].concat()), old in prop::collection::btree_set(KEY, 0..5), new in prop::collection::btree_set(KEY, 1..5),
    ) {
        let locale = Locale::english();
        let put = |text: &str, keys: &std::collections::BTreeSet<String>, written: &str| {
            let message = message(&[written.into()], false, &locale);
            let normalized = NormalizedMessage::alone(&message, &locale);
            let items: Vec<_> = keys.iter().map(|key| Item { key, normalized: Some(&normalized), source: None, source_plural: None }).collect();
            let (text, held) = format.put(text, &locale, &items);
            (text, held.into_iter().map(|key| (key.to_owned(), written.to_owned())).collect::<HashMap<_, _>>())
        };
        let (text, mut expected) = put(&format.write(&locale, &locale, &[]).0, &old, "old");
        let (text, held) = put(&text, &new, "new");
        prop_assert!(held.contains_key("c") || !new.contains("c"));
        expected.extend(held);
        let read = format.read(&text).unwrap().messages.into_iter().map(|(key, message)| (key, message.written().concat()));
        prop_assert_eq!(read.collect::<HashMap<_, _>>(), expected);
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_line(format in select(&FORMATS[..]), at in 0..2000usize, length in 0..9usize, junk in "[\"<>&{}\\[\\]\\\\#\né=]{0,2}") {
        let locale = Locale::english();
        let messages = [false, true].map(|is_plural| message(&["a {name} \\ <b>".into(), "c".into()], is_plural, &locale));
        let normalized_messages = messages.each_ref().map(|message| NormalizedMessage::alone(message, &locale));
        let items = [("one", &normalized_messages[0]), ("two", &normalized_messages[1])].map(|(key, normalized)| Item { key, normalized: Some(normalized), source: None, source_plural: None });
        let mut text = format.write(&locale, &locale, &items).0;
        let at = at % (text.len() - length);
        text.replace_range(at..at + length, &junk);
        if let Err(problems) = format.read(&text) {
            prop_assert!(problems[0].line.is_some_and(|line| line <= text.lines().count() + 1), "{:?}", problems);
        }
    }

    #[test]
    fn a_sheet_reads_back_the_same_and_holds_no_formula(cells in prop::collection::vec("['=+@a\",;\n\té-]{1,4}", 3), form in prop::option::of(select(&Category::ALL[..]))) {
        let row = sheet::Row { set: Some("a/b".into()), key: format!("-{}", cells[0]), form, syntax: Some(Syntax::Fluent), comment: cells[1].clone(), texts: vec![cells[2].clone()], line: 2 };
        let sheet = sheet::Sheet { locales: vec![Locale::english()], rows: vec![row], warnings: Vec::new() };
        let text = crate::table::write(sheet.cells());
        prop_assert_eq!(sheet::Sheet::read(text.as_bytes(), &sheet.locales, Default::default()).unwrap().rows, sheet.rows);
        for record in ::csv::Reader::from_reader(text.as_bytes()).records() {
            prop_assert!(record.unwrap().iter().all(|cell| !cell.starts_with(['=', '+', '-', '@', '\t'])));
        }
    }
}
