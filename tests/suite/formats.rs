//! Translation files from other programs, dropped into a layer.

use serde_json::json;

use crate::support::{Fleet, assert_has, assert_lacks};

const RUSSIAN: (&str, &str) = ("base/site.toml", "locales = ['en', 'ru']");
const PO_HEAD: &str = "msgid \"\"\nmsgstr \"\"\n\"Content-Type: text/plain; charset=UTF-8\\n\"\n\"Plural-Forms: nplurals=3; plural=n%10==1 && n%100!=11 ? 0 : n%10>=2 && \"\n\"n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2;\\n\"\n\n";

fn show(name: &str, content: impl AsRef<[u8]>) -> serde_json::Value {
    let fleet = Fleet::empty();
    fleet.write(name, content);
    fleet.run(&["strings", "show", name, "--json"]).json()
}

#[test]
fn a_django_catalog_works_and_its_keys_are_the_english() {
    let po = format!(
        "{PO_HEAD}msgid \"Hi %(name)s\"\nmsgstr \"Привет %(name)s\"\n\nmsgctxt \"month\"\nmsgid \"May\"\nmsgstr \"Май\"\n\n#, fuzzy, python-format\nmsgid \"Unsure\"\nmsgstr \"?\"\n\n\
         msgid \"%d file\"\nmsgid_plural \"%d files\"\nmsgstr[0] \"%d файл\"\nmsgstr[1] \"%d файла\"\nmsgstr[2] \"%d файлов\"\n\n#~ msgid \"Old\"\n#~ msgstr \"Старый\"\n"
    );
    let template = "{{ t(key='Hi %(name)s', name='N') }}|{{ t(key='May', context='month') }}|{{ t(key='Unsure') }}{% for n in [1, 3, 11] %}|{{ t(key='%d file', count=n) }}{% endfor %}";
    let server = Fleet::showing(template, &[RUSSIAN, ("sites/a/strings/ru/LC_MESSAGES/django.po", &po)]).serve();
    assert_eq!(
        [server.text("a.test/ru"), server.text("a.test/")],
        ["Привет N|Май|Unsure|1 файл|3 файла|11 файлов", "Hi N|May|Unsure|1 file|3 files|11 files"]
    );
    server.ok(&["check", "a", "--strict"]);
    server.write("sites/a/strings/ru/LC_MESSAGES/django.po", po.replace("#, fuzzy,", "#,"));
    server.await_text("a.test/ru", "Привет N|Май|?|1 файл|3 файла|11 файлов");
}

#[test]
fn a_po_file_is_read_in_its_own_charset() {
    let po = format!("{PO_HEAD}msgid \"a\"\nmsgstr \"Да \\344\\x41\\t\\\"\" \"!\"\n");
    let (koi8, ..) = encoding_rs::KOI8_R.encode(&po);
    let declared =
        [b"msgid \"\"\nmsgstr \"Content-Type: text/plain; charset=KOI8-R\\n\"\n", &koi8[PO_HEAD.len()..]].concat();
    assert_eq!(show("ru.po", declared)["strings"], json!({ "a": "Да ДA\t\"!" }));
    assert_has(&show("ru.po", &koi8).to_string(), "this is not UTF-8 text");
}

#[test]
fn resx_files_keep_their_sets_formats_and_spaces() {
    let resx = |data: &str| {
        format!("<?xml version=\"1.0\"?>\n<root><!-- <data name=\"Sample\"><value>x</value></data> -->\n{data}</root>")
    };
    let title = |value: &str| {
        resx(&format!(
            "<data name=\"Title\" xml:space=\"preserve\"><value>{value}</value></data>\n<data name=\"Icon\" type=\"System.Drawing.Bitmap, System.Drawing\"><value>AAAA</value></data>"
        ))
    };
    let fleet = Fleet::showing(
        "{{ t(key='Title', set='Shop/Index', args=[1234.5, '2024-03-05']) }}|{{ t(key='Title', set='Blog/Index') }}|",
        &[
            RUSSIAN,
            ("sites/a/strings/Shop/Index.resx", &title("{0,9:N1} &amp; {1:d}")),
            ("sites/a/strings/Shop/Index.ru.resx", &title("{0:F2} {1:D} {2}")),
            ("sites/a/strings/Blog/Index.resx", &title(" ")),
        ],
    );
    assert_has(
        &fleet.ok(&["check", "a"]),
        "sites/a/strings/Blog/Index.resx:4: warning: `Icon` is not text, so it is skipped",
    );
    let server = fleet.serve();
    assert_eq!(
        [server.text("a.test/"), server.text("a.test/ru").replace('\u{202f}', " ")],
        ["  1,234.5 &amp; 3/5/2024| |", "1234,50 вторник, 5 марта 2024 г. {2}| |"]
    );
}

#[test]
fn i18next_files_keep_their_plurals_contexts_and_nesting() {
    let file = json!({
        "cart": { "items_zero": "empty", "items_one": "{{count}} item", "items_other": "{{ count }} items", "hi": "Hi {{user.name}}, $t(brand)" },
        "brand": "Acme", "friend": "a friend", "friend_male": "a boyfriend", "old": "thing", "old_plural": "things", "list": ["x", "y"], "step_one": "first", "none": null,
    });
    let template = "{% for n in [0, 1, 2] %}{{ t(key='cart.items', count=n) }} {{ t(key='old', count=n) }}|{% endfor %}{{ t(key='cart.hi', user={'name': 'N'}) }}|{{ t(key='friend', context='male') }}|{{ t(key='friend', context='x') }}|{{ t(key='list.1') }}|{{ t(key='step_one') }}";
    let server = Fleet::showing(template, &[("sites/a/strings/en/translation.json", &file.to_string())]).serve();
    assert_eq!(
        server.text("a.test/"),
        "empty things|1 item thing|2 items things|Hi N, Acme|a boyfriend|a friend|y|first"
    );
    let shown = show("en.json", file.to_string());
    assert_eq!(
        (&shown["plurals"]["cart.items"], &shown["skipped"]),
        (&json!(["empty", "{{count}} item", "{{ count }} items"]), &json!(["none"]))
    );
}

#[test]
fn xliff_files_are_read_in_both_versions() {
    let old = r#"<xliff version="1.2"><file><body><group><trans-unit id="7"><source>Too long by {{ n }}.</source><target>Длиннее на {{ n }} знак|на {{ n }} знака|на {{ n }} знаков</target></trans-unit></group>
        <trans-unit id="x" resname="hi"><source/><target><g id="1">Hi</g> <x id="NAME"/></target><alt-trans><target>no</target></alt-trans></trans-unit></body></file></xliff>"#;
    let new = r#"<x:xliff xmlns:x="urn:oasis:names:tc:xliff:document:2.0" version="2.0"><x:file><x:unit id="1" name="two"><x:segment><x:source/><x:target>A <x:ph id="1" equiv="who"/>.</x:target></x:segment>
        <x:ignorable><x:source> </x:source></x:ignorable><x:segment><x:source/><x:target><x:pc id="2" equivStart="b" equivEnd="e">B</x:pc></x:target></x:segment></x:unit>
        <x:unit id="2"><x:segment state="initial"><x:source/><x:target>draft</x:target></x:segment></x:unit></x:file></x:xliff>"#;
    assert_eq!(
        show("a.xliff", new),
        json!({ "strings": { "two": "A {who}. {b}B{e}" }, "plurals": {}, "skipped": ["2"] })
    );
    let template = "{{ t(key='Too long by {{ n }}.', n=3, count=3) }}|{{ t(key='7', set='validators', n=5, count=5) }}|{{ t(key='hi', NAME='N') }}";
    let server = Fleet::showing(template, &[RUSSIAN, ("sites/a/strings/validators+intl-icu.ru.xlf", old)]).serve();
    assert_eq!(
        [server.text("a.test/ru"), server.text("a.test/")],
        ["на 3 знака|на 5 знаков|Hi N", "Too long by 3.|7|hi"]
    );
}

#[test]
fn a_malformed_file_names_its_line_and_cause() {
    let deep = |open: &str, close: &str| open.repeat(65) + &*close.repeat(65);
    for (name, content, complaint) in [
        ("de.po", "msgid \"a\"\nmsgstr \"b\n".into(), "de.po:2: this text has no closing quote"),
        ("de.po", "msgid \"a\"\n\nmsgid \"b\"\nmsgstr \"\"".into(), "de.po:3: expected `msgstr`, not `msgid`"),
        ("de.po", "\nmsgid \"a\"".into(), "de.po:2: this entry has no `msgstr`"),
        (
            "de.po",
            PO_HEAD.replace("n%10==1", "n%%") + "msgid \"a\"\nmsgid_plural \"b\"\nmsgstr[0] \"c\"",
            "de.po:4: `Plural-Forms`: cannot read the expression",
        ),
        ("de.po", PO_HEAD.replace("UTF-8", "klingon"), "de.po:3: the encoding `klingon` is not known"),
        (
            "de.json",
            "{\n\"a\": \"b\",\n}".into(),
            "de.json:3: key must be a string; JSON has no comma after the last entry",
        ),
        ("de.json", "[]".into(), "de.json:1: expected an object"),
        ("de.resx", "<root>\n<data name=\"a\"><value>x</data></root>".into(), "de.resx:2: "),
        ("de.resx", "<root>\n<data name=\"a\">".into(), "de.resx:2: `<data>` is never closed"),
        ("de.xlf", "<html/>".into(), "de.xlf:1: this is not an XLIFF file"),
        ("de.json", "{\"a\":".repeat(65) + "1" + &*"}".repeat(65), "de.json:1: this is nested more than 64 deep"),
        (
            "de.json",
            "{\"a\":".to_owned() + &*"[".repeat(1_000_000) + &*"]".repeat(1_000_000) + "}",
            "de.json:1: this is nested more than 64 deep",
        ),
        ("de.xlf", deep("<g>", "</g>"), "de.xlf:1: this is nested more than 64 deep"),
        ("de.toml", format!("{}a = 'x'", "a.".repeat(65)), "de.toml:1: this is nested more than 64 deep"),
        ("de.toml", format!("a = {}", "{a=".repeat(100_000)), "de.toml:1: this is nested more than 64 deep"),
        ("de.ftl", format!("a = {}", deep("{", "}")), "de.ftl:1: this is nested more than 64 deep"),
        ("de.toml", " ".repeat((16 << 20) + 1), "de.toml: cannot read this file: it is larger than 16 MiB"),
    ] {
        let fleet = Fleet::with(&[
            ("base/site.toml", "locales = ['en', 'de']"),
            (&format!("sites/a/strings/{name}"), &content),
        ]);
        assert_has(&fleet.fails(&["check", "a"]), complaint);
        assert_has(&fleet.fails(&["strings", "show", &format!("sites/a/strings/{name}")]), complaint);
    }
}

#[test]
fn xml_entities_are_never_fetched_or_expanded() {
    let fleet = Fleet::with(&[("secret.txt", "secret")]);
    let laughs: String =
        (1..10).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10))).collect();
    for doctype in [
        format!("<!ENTITY e9 SYSTEM \"file://{}\">", fleet.path("secret.txt").display()),
        format!("<!ENTITY e0 \"ha\">{laughs}"),
    ] {
        fleet.write(
            "en.resx",
            format!("<!DOCTYPE root [{doctype}]>\n<root><data name=\"a\"><value>&e9;</value></data></root>"),
        );
        let output = fleet.fails(&["strings", "show", "en.resx"]);
        assert_has(&output, "en.resx:2: the entity `&e9;` is not one of XML's own");
        assert_lacks(&output, "secret");
    }
}

#[test]
fn a_folder_that_is_almost_a_tag_gets_the_likely_one_and_is_not_shown() {
    let fleet = Fleet::showing(
        "{{ t(key='k') }}",
        &[
            ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['en', 'pt-BR']"),
            ("base/strings/ptBr/translation.json", "{\"k\": \"Olá\"}"),
        ],
    );
    assert_has(
        &fleet.fails(&["check", "a"]),
        "base/strings/ptBr/translation.json: `ptBr` is not a language tag, so this file is not read; did you mean `pt-BR`?",
    );
    assert_has(&fleet.ok(&["check", "b"]), "warning: `ptBr` is not a language tag");
    assert_eq!(fleet.serve().text("a.test/"), "k");
}
