//! What must hold of each parser for any input. `fuzz/run` searches for an input that breaks it, and a test tries
//! those in `fuzz/inputs/`.

use std::io::Cursor;

use crate::content::{Author, Body, FrontMatter, RenderOptions, Trusted, apply_patch};
use crate::host::Host;
use crate::layer::PagePatch;
use crate::locale::{Formats, Locale, Patterns, best_match};
use crate::strings::{Argument, Arguments, Format, Message, PluralRule, Syntax};
use crate::upkeep::archive::Archive;

type Parser = fn(&[u8]);

pub const PARSERS: [(&str, Parser); 8] = [
    ("host", |bytes| host(&String::from_utf8_lossy(bytes))),
    ("range", |bytes| range(&String::from_utf8_lossy(bytes))),
    ("accept-language", |bytes| accept_language(&String::from_utf8_lossy(bytes))),
    ("po", po),
    ("plural", |bytes| plural(&String::from_utf8_lossy(bytes))),
    ("placeholders", |bytes| placeholders(&String::from_utf8_lossy(bytes))),
    ("front-matter", front_matter),
    ("archive", archive),
];

fn host(text: &str) {
    if let Some((host, _)) = Host::from_authority(text) {
        assert!(!host.as_str().contains(['/', '@', '*', ' ']));
        assert_eq!(Host::from_authority(host.as_str()), Some((host, None)));
    }
    if let Ok(host) = Host::from_setting(text) {
        assert_eq!(Host::from_setting(host.as_str()), Ok(host));
    }
    assert!(crate::site::decode_path(text).is_none_or(|path| !path.contains("/../")));
}

fn range(text: &str) {
    for length in [0, 1, 1000, u64::MAX] {
        assert!(
            crate::http::one_range(text, length).is_none_or(|range| range.start <= range.end && range.end <= length)
        );
    }
}

fn accept_language(text: &str) {
    let offered = ["en", "de-CH", "zh-Hant", "no", "sr-Latn"].map(|tag| Locale::parse(tag).expect("these are tags"));
    let preferences: Vec<&str> = crate::http::weighted(text).map(|(tag, _)| tag).collect();
    assert!(best_match(&preferences, &offered).is_none_or(|best| best < offered.len()));
}

fn fill(message: &Message) {
    let english = Locale::english();
    let formats = Formats::new(english.clone(), Patterns::default(), None, None);
    for value in [Argument::Number(1.into()), Argument::Number(1_234_567.into()), Argument::Text("2024-03-05".into())] {
        let named = ["count", "a"].map(|name| (name.into(), value.clone()));
        message.alone("key_html", &english).fill(&Arguments { named: named.into(), positional: vec![value] }, &formats);
    }
}

fn po(bytes: &[u8]) {
    let entries = Format::Po.decode(bytes).and_then(|text| Format::Po.read(&text));
    entries.iter().flat_map(|entries| &entries.messages).for_each(|(_, message)| fill(message));
}

fn plural(text: &str) {
    if let Ok(rule) = PluralRule::parse(text) {
        assert!([0, 1, 2, 11, 101, u64::MAX].iter().all(|count| rule.form_for(&(*count).into(), 3) < 3));
    }
}

fn placeholders(text: &str) {
    for syntax in Syntax::ALL {
        let parsed = syntax.text(text);
        for other in Syntax::ALL {
            let _ = other.spell(&parsed.pattern);
        }
        fill(&Message::new(syntax, Some(parsed), None));
    }
}

fn front_matter(bytes: &[u8]) {
    let Ok(text) = crate::text::decode(bytes) else { return };
    let Ok(front) = FrontMatter::parse(&text) else { return };
    let body = &text[front.body_start..];
    let trusted = Trusted::of("");
    for author in [Author::Editor(&trusted), Author::Anyone] {
        let html = Body::render(body, RenderOptions { author, marks_ids: false }, |_| None).html;
        assert!(!html.to_lowercase().contains("<script"));
    }
    let keys = serde_json::Map::from_iter([("title".into(), "Title".into())]);
    let _ = apply_patch(&text, &PagePatch { keys, body: Some(body.into()) });
}

/// Tries the input as an archive. A sum keeps a fuzzer out of a zip's entries, so the input is also tried as each of
/// them: a name, a line break, and the content.
fn archive(bytes: &[u8]) {
    use std::io::Write;
    let (name, content) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n').unwrap_or(0));
    let manifest = &br#"{"format": 1, "site": "a", "id": "a", "flattened": false}"#[..];
    let usual = crate::store::SITE_TABLES.iter().map(|table| (format!("data/{}.jsonl", table.name), &[][..]));
    let own = (String::from_utf8_lossy(name).into_owned(), content.get(1..).unwrap_or_default());
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in [own, ("overstory.json".into(), manifest)].into_iter().chain(usual) {
        if zip.start_file(name, options).is_ok() {
            zip.write_all(content).expect("it is in memory");
        }
    }
    for bytes in [bytes.to_vec(), zip.finish().map(Cursor::into_inner).unwrap_or_default()] {
        if let Ok(mut archive) = Archive::check(Cursor::new(bytes)) {
            let is_plain = |part| matches!(part, std::path::Component::Normal(_));
            assert!(archive.paths().all(|path| std::path::Path::new(path).components().all(is_plain)));
            let _ = archive.settings();
        }
    }
}

#[test]
fn each_kept_input_passes() {
    for (name, parser) in PARSERS {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/inputs").join(name);
        std::fs::read_dir(folder).unwrap().for_each(|file| parser(&std::fs::read(file.unwrap().path()).unwrap()));
    }
}
