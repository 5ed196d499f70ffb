//! Real projects' translation files, read in place, and GNU gettext as the judge of PO.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Fleet, assert_has, corpus, files_under};

fn files(folder: &str, ending: &str) -> Vec<std::path::PathBuf> {
    files_under(&corpus(folder))
        .into_iter()
        .filter(|file| file.ends_with(ending))
        .map(|file| corpus(folder).join(file))
        .collect()
}

fn show(fleet: &Fleet, file: &Path) -> Value {
    serde_json::from_str(&fleet.ok(&["strings", "show", file.to_str().unwrap(), "--json"])).unwrap()
}

#[track_caller]
fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs the corpus"]
fn each_file_reads_as_expected() {
    let (fleet, expected) = (Fleet::empty(), files("", ".expected.json"));
    assert_eq!(expected.len(), 74);
    for file in expected {
        let source = file.with_extension("").with_extension("");
        assert!(
            show(&fleet, &source) == serde_json::from_slice::<Value>(&std::fs::read(&file).unwrap()).unwrap(),
            "{}",
            source.display()
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_i18next_and_fluent_files_load() {
    let fleet = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'ja', 'ar', 'pl']"),
        ("base/templates/page.html", "{{ t(key='translation.totalCollections', count=2) }}"),
    ]);
    let count = |file: &std::path::PathBuf| {
        Some(show(&fleet, file))
            .map(|shown| {
                shown["strings"].as_object().unwrap().len()
                    + shown["plurals"]
                        .as_object()
                        .unwrap()
                        .values()
                        .map(|forms| forms.as_array().unwrap().len())
                        .sum::<usize>()
            })
            .unwrap()
    };
    assert_eq!(
        [files("i18next", ".json").iter().map(count).sum::<usize>(), files("ftl", ".ftl").iter().map(count).sum()],
        [2637, 153]
    );

    for file in files_under(&corpus("i18next/mirador")) {
        fleet.write(&format!("base/strings/{file}"), std::fs::read(corpus("i18next/mirador").join(&file)).unwrap());
    }
    let report = fleet.ok(&["check"]);
    ["did you mean `pt-BR`?", "did you mean `zh-CN`?"].iter().for_each(|hint| assert_has(&report, hint));
    let server = fleet.serve();
    assert_eq!([server.text("a.test/"), server.text("a.test/ja")], ["2 collections", "2 コレクション"]);
}

#[test]
#[ignore = "needs the corpus and gettext"]
fn plurals_equal_gnu_gettexts() {
    let catalogs = files("po", ".po");
    assert_eq!(catalogs.len(), 21);
    for catalog in catalogs {
        // A probe whose forms are their own numbers shows the rule, whatever the catalog has translated.
        let mut text = std::fs::read(&catalog).unwrap();
        let forms =
            String::from_utf8_lossy(&text).split_once("nplurals=").map_or(2, |(_, rest)| rest[..1].parse().unwrap());
        text.extend(
            format!(
                "\n\nmsgid \"probe\"\nmsgid_plural \"probes\"\n{}",
                (0..forms).map(|form| format!("msgstr[{form}] \"form {form}\"\n")).collect::<String>()
            )
            .bytes(),
        );
        let fleet = Fleet::with(&[
            ("base/templates/page.html", "{% for n in range(end=201) %}{{ t(key='probe', count=n) }}\n{% endfor %}"),
            ("mo/xx/LC_MESSAGES/d.mo", ""),
        ]);
        fleet.write("base/strings/en.po", text);
        output(
            Command::new("msgfmt")
                .arg("-o")
                .arg(fleet.path("mo/xx/LC_MESSAGES/d.mo"))
                .arg(fleet.path("base/strings/en.po")),
        );
        // gettext translates nothing in the C locale, so that one is given another name.
        fleet.link("locales/xx", "/usr/lib/locale/C.utf8");
        let mut gettext = Command::new("sh");
        gettext
            .args(["-c", "for n in $(seq 0 200); do ngettext -d d probe probes $n; echo; done"])
            .env_remove("LANGUAGE");
        let expected = output(
            gettext.env("LC_ALL", "xx").env("LOCPATH", fleet.path("locales")).env("TEXTDOMAINDIR", fleet.path("mo")),
        );
        assert!(expected.starts_with("form "), "gettext did not use the catalog");
        assert_eq!(fleet.serve().text("a.test/"), expected, "{}", catalog.display());
    }
}

#[test]
#[ignore = "needs the corpus and gettext"]
fn exported_po_passes_msgfmt_and_real_catalogs_survive_it() {
    let fleet = Fleet::starter();
    fleet.write("sites/acme/site.toml", "locales = ['en', 'de', 'fr', 'ar', 'ja', 'ru', 'cs', 'pl', 'es']");
    for (folder, ending) in [
        ("po/wagtail", ".po"),
        ("po/sphinx", ".po"),
        ("xliff/symfony-demo", ".xlf"),
        ("i18next/memos", ".json"),
        ("resx/humanizer", ".resx"),
    ] {
        for file in files_under(&corpus(folder))
            .into_iter()
            .filter(|file| file.ends_with(ending) && !file.ends_with(".expected.json"))
        {
            fleet.write(&format!("sites/acme/strings/{file}"), std::fs::read(corpus(folder).join(&file)).unwrap());
        }
    }
    let report = fleet.run(&["strings", "export", "acme", "--format", "po", "--out", "out", "--json"]).json();
    // These hold ICU's `{id, number}`, and gettext has no way to ask for a local number.
    let left_out: Vec<_> = report["left_out"].as_array().unwrap().iter().map(|each| &each["key"]).collect();
    assert_eq!(left_out, ["http_error.description", "http_error.name", "title.edit_post"]);
    let exported = files_under(&fleet.outside().join("out"));
    assert!(exported.len() >= 40);
    for file in exported {
        output(Command::new("msgfmt").args(["--check", "-o", "/dev/null"]).arg(fleet.outside().join("out").join(file)));
    }
    let original = show(&fleet, &corpus("po/sphinx/cs/LC_MESSAGES/sphinx.po"));
    let again = show(&fleet, &fleet.outside().join("out/sphinx.cs.po"));
    assert_eq!((&again["strings"], &again["plurals"]), (&original["strings"], &original["plurals"]));
    assert_has(&fleet.ok(&["strings", "import", "acme", "out"]), "Imported 0 strings");
}
