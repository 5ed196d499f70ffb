//! `strings import`, `export`, `pull`, `rename` and `status`.

use serde_json::json;

use crate::support::{Fleet, assert_has, assert_lacks, files_under};

const LOCALES: (&str, &str) = ("base/site.toml", "locales = ['en', 'ru']");
const FORMATS: [&str; 6] = ["resx", "po", "xliff", "json", "toml", "csv"];

fn path(fleet: &Fleet, name: &str) -> String {
    fleet.outside().join(name).to_str().unwrap().to_owned()
}

fn resx(value: &str) -> String {
    format!(
        "<root>\n  <data name=\"Title\" xml:space=\"preserve\">\n    <value>{value}</value>\n    <comment>Keep it short</comment>\n  </data>\n</root>\n"
    )
}

#[test]
fn an_export_imported_into_another_site_gives_the_same_strings() {
    let template = "{{ t(key='Title', set='Shop/Index', args=['x']) }}|{{ t(key='Title', set='Blog/Index') }}|{{ t(key='hi', name='N') }}|{{ t(key='sum') }}{% for n in [1, 2, 5] %}|{{ t(key='n', count=n) }}{% endfor %}";
    for format in FORMATS {
        let plural = if format == "resx" {
            "n = all"
        } else {
            "n = { $count ->\n [one] { $count } раз\n [few] раза\n *[other] много\n}"
        };
        let fleet = Fleet::showing(
            template,
            &[
                LOCALES,
                ("sites/a/strings/Shop/Index.resx", &resx("Shop {0}")),
                ("sites/a/strings/Blog/Index.resx", &resx(" ")),
                ("sites/a/strings/en.toml", "hi = \"Hi \\\"{name}\\\",\\n100% <you>\"\nsum = '=1+1'\nn = 'times'"),
                (
                    "sites/a/strings/ru.ftl",
                    &format!("-brand = Акме\nhi = Привет {{ $name }} от {{ -brand }}\n{plural}"),
                ),
            ],
        );
        fleet.ok(&["strings", "export", "a", "--format", format, "--out", "out"]);
        let files: Vec<String> =
            files_under(&fleet.outside().join("out")).iter().map(|file| format!("out/{file}")).collect();
        let files: Vec<&str> = files.iter().map(String::as_str).collect();
        fleet.ok(&[&["strings", "import", "b"], &files[..]].concat());
        assert_has(&fleet.ok(&["strings", "import", "a", "out"]), "Imported 0 strings");
        if format != "json" {
            fleet.ok(&["strings", "export", "b", "--format", "resx", "--locale", "en", "--out", "again"]);
            assert_has(
                &std::fs::read_to_string(path(&fleet, "again/Blog/Index.en.resx")).unwrap(),
                "<value> </value>\n    <comment>Keep it short</comment>",
            );
        }
        let server = fleet.serve();
        assert_has(&server.text("a.test/ru"), "Shop x| |Привет N от Акме|=1+1|");
        for path in ["/", "/ru"] {
            assert_eq!(server.text(&format!("b.test{path}")), server.text(&format!("a.test{path}")), "{format}");
        }
    }
}

#[test]
fn an_export_says_what_it_cannot_express() {
    let fleet = Fleet::with(&[
        ("sites/a/strings/en.ftl", "plain = Fine\nwho = { $gender ->\n [f] She\n *[other] They\n}"),
        ("sites/a/strings/en.toml", "n = { one = 'a', other = 'b' }"),
    ]);
    let report = fleet.fails(&["strings", "export", "a", "--format", "resx", "--out", "out"]);
    for line in
        ["Wrote out/en.resx with 1 string.", "Left out `n` in `en`: resx has no plurals.", "Left out `who` in `en`"]
    {
        assert_has(&report, line);
    }
    assert_eq!(
        fleet.run(&["strings", "export", "a", "--format", "po", "--out", "out", "--json"]).json()["left_out"][0]["key"],
        "who"
    );
    fleet.ok(&["strings", "export", "a", "--format", "xliff", "--out", "out"]);
    assert_has(
        &std::fs::read_to_string(path(&fleet, "out/en.xlf")).unwrap(),
        "<target>{gender, select, f {She} other {They}}</target>",
    );
}

#[test]
fn an_import_is_all_or_nothing() {
    let fleet = Fleet::showing("{{ t(key='a') }}", &[LOCALES]);
    for (name, text) in [
        ("en.toml", "a = 'new'"),
        ("ru.json", "{\n\"a\": oops}"),
        ("de.toml", "a = 'x'"),
        ("sheet.csv", "key,syntax,plural,en\na,,,new\nb,fluent,,{ $\n,,,x\nc,,lots,x\n"),
        ("fluent.csv", "key,syntax,en\na,,new\nb,fluent,{ $\n"),
    ] {
        std::fs::write(path(&fleet, name), text).unwrap();
    }
    let report =
        fleet.fails(&["strings", "import", "a", "en.toml", "ru.json", "de.toml", "sheet.csv", "fluent.csv", "gone.po"]);
    for complaint in [
        "ru.json:2: ",
        "de.toml: `de` is not one of a's locales",
        "sheet.csv:4: this row has no key",
        "sheet.csv:5: `lots` is not a plural form",
        "fluent.csv:3: column `en`: ",
        "gone.po: cannot read",
    ] {
        assert_has(&report, complaint);
    }
    assert_has(&fleet.ok(&["strings", "import", "a", "en.toml", "--dry-run"]), "Would import 1 string");
    assert_eq!(fleet.serve().text("a.test/"), "a");
}

#[test]
fn a_sheet_is_read_as_a_spreadsheet_saves_it() {
    let sheet = "Translations for A\r\n\r\nKey;Notes;ru;plural\r\nhi;x;\"Привет; {name}\";\r\n;;;\r\nn;;раз;one\r\nn;;много;many\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{}", sheet.replace("; ", "\0").replace(';', "\t").replace('\0', "; "))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (bytes, note) in [
        (sheet.as_bytes().to_vec(), "the column `Notes`"),
        (utf16, "2 new"),
        (sheet.replace("; ", "\0").replace(';', ", ").replace('\0', "; ").into_bytes(), "`hi` is a new key"),
        (encoding_rs::WINDOWS_1251.encode(sheet).0.into_owned(), "read as windows-1251"),
    ] {
        let fleet = Fleet::showing(
            "{{ t(key='hi', name='N') }}|{{ t(key='n', count=1) }}|{{ t(key='n', count=5) }}",
            &[LOCALES],
        );
        std::fs::write(path(&fleet, "a.csv"), bytes).unwrap();
        assert_has(&fleet.ok(&["strings", "import", "a", "a.csv"]), note);
        assert_eq!(fleet.serve().text("a.test/ru"), "Привет; N|раз|много");
    }
}

#[test]
fn pull_writes_each_edit_where_the_site_has_its_key_and_keeps_the_rest_of_the_file() {
    let po = "# Header\r\nmsgid \"\"\r\nmsgstr \"Plural-Forms: nplurals=2; plural=n!=1;\\n\"\r\n\r\n#: app.py:1\r\n#, fuzzy\r\nmsgid \"po\"\r\nmsgstr \"old\"\r\n";
    let files = [
        ("en.toml", "# Mine\n[cart]\ntitle = 'old' # why\n", "cart.title", "# Mine\n[cart]\ntitle = \"new\" # why\n"),
        ("f.en.ftl", "# Mine\nfl =\n    old\n    .tip = Tip\n", "fl", "# Mine\nfl = new\n    .tip = Tip\n"),
        ("R.resx", &resx("old"), "Title", &resx("new")),
        ("p.en.po", po, "po", &po.replace("#, fuzzy\r\n", "").replace("old", "new")),
        (
            "j.en.json",
            "{\n\t\"a\": {\n\t\t\"js\": \"old\",\n\t\t\"z\": \"z\"\n\t}\n}\n",
            "a.js",
            "{\n\t\"a\": {\n\t\t\"js\": \"new\",\n\t\t\"z\": \"z\"\n\t}\n}\n",
        ),
        (
            "x.en.xlf",
            "<xliff><file><body><trans-unit id=\"xl\"><source>s</source><target state=\"translated\">old</target></trans-unit></body></file></xliff>",
            "xl",
            "<xliff><file><body><trans-unit id=\"xl\"><source>s</source><target>new</target></trans-unit></body></file></xliff>",
        ),
    ];
    let template = files.iter().map(|(_, _, key, _)| format!("{{{{ t(key='{key}') }}}} ")).collect::<String>()
        + "{{ t(key='n', count=1) }} {{ t(key='n', count=2) }} {{ t(key='x_html') }}";
    let fleet = Fleet::showing(&template, &[LOCALES, ("base/strings/ru.toml", "n = { one = 'one', few = 'few' }")]);
    for (name, before, key, _) in files {
        fleet.write(&format!("sites/a/strings/{name}"), before);
        fleet.ok(&["strings", "set", "a", "en", key, "new"]);
    }
    fleet.ok(&["strings", "set", "a", "ru", "n", "FEW", "--plural", "few"]);
    fleet.ok(&["strings", "set", "a", "ru", "x_html", "<b onclick='x()'>b</b><script>x()</script>"]);
    let server = fleet.serve();
    let seen =
        server.answers_during(&["a.test/ru"], || assert_has(&server.ok(&["strings", "pull", "a"]), "Pulled 8 edits."));
    assert_eq!(seen, [[(200, "new new new new new new one FEW <b>b</b>".to_owned())]]);
    for (name, _, _, after) in files {
        assert_eq!(server.read(&format!("sites/a/strings/{name}")), after);
    }
    assert_has(&server.ok(&["strings", "pull", "a"]), "Pulled 0 edits.");
    let fleet = server.stop();
    fleet.remove("var");
    assert_eq!(fleet.serve().text("a.test/ru"), seen[0][0].1);
}

#[test]
fn an_edit_that_its_file_cannot_hold_stays_in_the_database() {
    let fleet = Fleet::showing("{{ t(key='Title', count=1) }}", &[("sites/a/strings/R.resx", &resx("old"))]);
    for form in ["one", "other"] {
        fleet.ok(&["strings", "set", "a", "en", "Title", form, "--plural", form]);
    }
    fleet.ok(&["strings", "set", "a", "en", "k", "x", "--set", "../../../b/strings/x"]);
    let report = fleet.fails(&["strings", "pull", "a"]);
    assert_has(&report, "Left `R:Title` in `en` in the database");
    assert_eq!((fleet.read("sites/a/strings/R.resx"), fleet.path("sites/b/strings").exists()), (resx("old"), false));
    assert_eq!(fleet.serve().text("a.test/"), "one");
}

#[test]
fn rename_follows_a_key_through_layers_formats_templates_and_edits() {
    let fleet = Fleet::showing(
        "{{ t(key='cart.title') }} {{ t(key=\"cart.n\", count=2) }} {{ t(key='uses') }} cart.title",
        &[
            LOCALES,
            ("base/strings/en.toml", "[cart]\n# Why\ntitle = 'Cart'\nn = { one = 'one', other = 'other' }\n"),
            ("base/strings/en.ftl", "-brand = Base\n  .kind = x\nuses = { -brand }\n"),
            ("base/strings/ru.json", "{\"cart\": {\"n_one\": \"раз\", \"n_few\": \"раза\"}}"),
            ("sites/a/strings/ru.po", "#. Why\nmsgid \"cart.title\"\nmsgstr \"Корзина\"\n"),
            ("sites/a/strings/en.resx", &resx("Own").replace("Title", "cart.title")),
        ],
    );
    fleet.ok(&["strings", "set", "b", "en", "cart.title", "Edited"]);
    let pages = |fleet: &Fleet| {
        Some(fleet.twin().serve())
            .map(|server| ["a.test/", "a.test/ru", "b.test/"].map(|url| server.text(url)))
            .unwrap()
    };
    let before = pages(&fleet);
    assert_has(
        &fleet.fails(&["strings", "rename", "cart.title", "cart.n"]),
        "base/strings/en.toml has that key already",
    );
    assert_has(&fleet.fails(&["strings", "rename", "uses", "not valid"]), "this format does not allow it");
    assert_has(&fleet.fails(&["strings", "rename", "b", "uses", "x"]), "leave out the site");
    assert_has(&fleet.ok(&["strings", "rename", "cart.*", "basket.*"]), "Changed 5 files and 1 edit.");
    fleet.ok(&["strings", "rename", "--", "-brand", "-name"]);
    assert_eq!(pages(&fleet), before);
    assert_eq!(
        fleet.read("base/templates/page.html"),
        "{{ t(key='basket.title') }} {{ t(key=\"basket.n\", count=2) }} {{ t(key='uses') }} cart.title"
    );
    assert_eq!(fleet.read("base/strings/en.ftl"), "-name = Base\n  .kind = x\nuses = { -name }\n");
    assert_has(&fleet.read("base/strings/en.toml"), "# Why\n\"basket.title\" = 'Cart'");
    assert_lacks(&fleet.read("sites/a/strings/ru.po"), "cart");
}

#[test]
fn status_lists_missing_unused_and_mismatched_strings() {
    let fleet = Fleet::showing(
        "{{ t(key='hi', name=1) }}{{ t(key='n', count=1) }}{{ t(key='nowhere') }}{{ t(key='day.' ~ page.title) }}",
        &[
            LOCALES,
            (
                "base/strings/en.toml",
                "hi = 'Hi {name}'\nn = { one = 'a', other = '{count}' }\nday.Home = 'x'\nonly_b = 'x'\ndead = 'x'",
            ),
            ("base/strings/ru.toml", "n = 'all'\nday.Home = 'x'\nonly_b = 'x'"),
            ("sites/a/strings/ru.ftl", "\nhi = Привет { $naem }\nstray = x"),
            ("sites/b/templates/other.html", "{{ t(key='only_b') }}"),
        ],
    );
    let report = fleet.run(&["strings", "status", "--json"]);
    let mismatch = json!([{ "key": "hi", "source": "sites/a/strings/ru.ftl:2", "lacks": ["name"], "adds": ["naem"] }]);
    assert_eq!(
        report.json()[0],
        json!({ "site": "a", "locale": "en", "translated": 5, "missing": ["nowhere", "stray"], "unused": ["dead"], "mismatched": [] })
    );
    assert_eq!(
        report.json()[1],
        json!({ "site": "a", "locale": "ru", "translated": 5, "missing": ["dead", "nowhere"], "unused": ["stray"], "mismatched": mismatch })
    );
    assert_eq!((report.code, &report.json()[3]["missing"]), (1, &json!(["dead", "hi", "nowhere"])));
    assert_has(
        &fleet.fails(&["strings", "status", "a"]),
        "  mismatched  hi at sites/a/strings/ru.ftl:2 lacks {name} and adds {naem}",
    );
}
