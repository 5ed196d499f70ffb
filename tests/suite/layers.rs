//! One rule: the site, then its themes, then the base.

use crate::support::{Fleet, assert_has, assert_lacks};

const ON_THEME: (&str, &str) = ("sites/a/site.toml", "hosts = ['a.test']\nextends = 'upper'");
const CHAIN: (&str, &str) = ("themes/upper/site.toml", "extends = 'lower'");

#[test]
fn one_sites_partial_never_shows_on_another() {
    let server = Fleet::with(&[
        ("config.toml", "cache.pages = false"),
        ("base/templates/page.html", "{% include 'part.html' %}"),
        ("base/templates/part.html", "the base's"),
        ("sites/b/templates/part.html", "b's"),
    ])
    .serve();
    let seen = server.answers_during(&["a.test/", "b.test/", "a.test/", "b.test/"], || {
        (0..200).for_each(|_| assert_eq!(server.text("a.test/"), "the base's"))
    });
    assert_eq!(seen, ["the base's", "b's", "the base's", "b's"].map(|text| vec![(200, text.to_owned())]));
}

#[test]
fn only_a_templates_own_name_goes_down_a_layer() {
    let server = Fleet::with(&[
        ("base/templates/layout.html", "[{% block a %}base{% endblock %}|{% block b %}base{% endblock %}]"),
        ("sites/a/templates/layout.html", "{% extends 'layout.html' %}{% block a %}{{ super() }}+layout{% endblock %}"),
        ("sites/a/templates/product.html", "{% extends 'layout.html' %}{% block b %}product{% endblock %}"),
        ("sites/a/content/x.md", "---\ntemplate: product.html\n---"),
    ])
    .serve();
    assert_eq!(server.text("a.test/x"), "[base+layout|product]");
}

#[test]
fn an_included_template_can_extend_or_include_its_own_name_through_themes() {
    let server = Fleet::with(&[
        ON_THEME,
        CHAIN,
        (
            "base/templates/page.html",
            "{% for n in [1, 2] %}{% include 'foot.html' %}{% endfor %}{% include 'note.html' %}",
        ),
        ("base/templates/foot.html", "<{{ n }} {% block x %}base{% endblock %} {% block y %}y{% endblock %}>"),
        ("themes/lower/templates/foot.html", "{% extends 'foot.html' %}{% block x %}{{ super() }},lower{% endblock %}"),
        ("sites/a/templates/foot.html", "{% extends 'foot.html' %}{% block x %}{{ super() }},a{{ n }}{% endblock %}"),
        ("base/templates/note.html", "note"),
        ("themes/upper/templates/note.html", "({% include 'note.html' %})"),
    ])
    .serve();
    assert_eq!(server.text("a.test/"), "<1 base,lower,a1 y><2 base,lower,a2 y>(note)");
    assert_eq!(server.text("b.test/"), "<1 base y><2 base y>note");
}

#[test]
fn a_new_block_in_the_base_does_not_break_a_site_with_its_own_layout() {
    let fleet = Fleet::with(&[
        ("base/templates/layout.html", "{% block main %}{% endblock %}{% block new %}{% endblock %}"),
        (
            "base/templates/page.html",
            "{% extends 'layout.html' %}{% block main %}main{% endblock %}{% block new %}{{ super() }} new{% endblock %}",
        ),
        ("sites/a/templates/layout.html", "own: {% block main %}{% endblock %}"),
        ("sites/b/templates/page.html", "{% extends 'page.html' %}\n{% block mian %}typo{% endblock %}"),
    ]);
    let report = fleet.ok(&["check"]);
    assert_has(
        &report,
        "sites/b/templates/page.html:2: warning: no template that this one extends has the block `mian`, so it is not shown; did you mean `main`?",
    );
    assert_has(&report, "1 warning");
    let server = fleet.serve();
    assert_eq!([server.text("a.test/"), server.text("b.test/")], ["own: main", "main new"]);
}

#[test]
fn components_are_overridden_one_by_one_also_for_calls_from_below() {
    let server = Fleet::with(&[
        ("base/templates/page.html", "{{ <outer /> }} {{ <other /> }}"),
        ("base/templates/kit.html", "{% component outer() %}({{ <inner /> }}){% endcomponent %}{% component inner() %}base{% endcomponent %}{% component other() %}other{% endcomponent %}"),
        ("sites/a/templates/kit.html", "{% component inner() %}{{ t(key='k') }}{% endcomponent %}"),
        ("sites/a/strings/en.toml", "k = 'a'"),
    ])
    .serve();
    assert_eq!([server.text("a.test/"), server.text("b.test/")], ["(a) other", "(base) other"]);
}

#[test]
fn a_template_cannot_name_another_sites_files() {
    for name in ["../../b/templates/secret.html", "sites/b/templates/secret.html", "secret.html", "../site.toml", "0"] {
        let fleet = Fleet::with(&[
            ("sites/b/templates/secret.html", "secret"),
            ("sites/a/templates/page.html", &format!("{{% include '{name}' %}}")),
        ]);
        assert_has(
            &fleet.fails(&["check"]),
            &format!("sites/a/templates/page.html:1: there is no template `{name}` in sites/a, base"),
        );
    }
}

#[test]
fn strings_and_settings_are_overridden_key_by_key() {
    let server = Fleet::with(&[
        ("sites/a/site.toml", "hosts = ['a.test']\nextends = 'upper'\n[params]\nlist = [3]\ndeep.c = 'a'"),
        ("themes/upper/site.toml", "hosts = ['theme.test']\nlocales = ['en', 'de']\nparams.deep.b = 'theme'"),
        ("base/site.toml", "[params]\nlist = [1, 2]\ndeep = { a = 'base', b = 'base', c = 'base' }"),
        ("base/strings/en.toml", "k1 = 'base'\nk2 = 'base'\nk3 = 'base'"),
        ("themes/upper/strings/en.ftl", "k2 = theme"),
        ("sites/a/strings/en.toml", "k3 = 'a'"),
        (
            "base/templates/page.html",
            "{{ t(key='k1') }} {{ t(key='k2') }} {{ t(key='k3') }} {{ site.params | json }} {{ site.locales | join }}",
        ),
    ])
    .serve();
    assert_eq!(server.text("a.test/"), r#"base theme a {"list":[3],"deep":{"a":"base","b":"theme","c":"a"}} ende"#);
    assert_eq!(server.get("theme.test/").status, 404);
}

#[test]
fn a_circular_or_missing_theme_shows_the_chain() {
    let fleet = Fleet::with(&[
        ON_THEME,
        CHAIN,
        ("themes/lower/site.toml", "\nextends = 'upper'"),
        ("sites/b/site.toml", "extends = 'uper'"),
    ]);
    let report = fleet.fails(&["check", "a", "b"]);
    assert_has(
        &report,
        "themes/lower/site.toml:2: these themes extend each other: sites/a -> themes/upper -> themes/lower -> themes/upper",
    );
    assert_has(
        &report,
        "sites/b/site.toml:1: there is no theme `uper` (sites/b -> themes/uper); did you mean `upper`?",
    );
}

#[test]
fn the_highest_layer_wins_a_url_and_within_a_layer_a_file_beats_a_page() {
    let server = Fleet::with(&[
        ("base/static/one", "base file"),
        ("base/content/one.md", "# base page"),
        ("sites/a/content/one.md", "# a page"),
        ("base/content/two.md", "# base page"),
        ("sites/a/static/two.tera", "{{ site.name }} file"),
        ("base/static/x.css.tera", "rendered"),
        ("sites/a/static/x.css", "plain"),
    ])
    .serve();
    let texts = ["a.test/one", "b.test/one", "a.test/two", "b.test/two", "a.test/x.css", "b.test/x.css"]
        .map(|url| server.text(url));
    assert_eq!(texts, ["a page", "base file", "a file", "base page", "plain", "rendered"]);
}

#[test]
fn hide_leaves_out_lower_files_with_their_translations() {
    let server = Fleet::with(&[
        ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['en', 'de']\nhide = ['content/pricing.md', 'static/old/', 'content/pricng.md']"),
        ("base/content/pricing.md", ""),
        ("base/content/pricing.de.md", ""),
        ("base/static/old/base.txt", "x"),
        ("base/static/older.txt", "x"),
        ("sites/a/static/old/own.txt", "x"),
    ])
    .serve();
    let statuses = [
        "a.test/pricing",
        "a.test/de/pricing",
        "a.test/old/base.txt",
        "a.test/old/own.txt",
        "a.test/older.txt",
        "b.test/pricing",
    ]
    .map(|url| server.get(url).status);
    assert_eq!(statuses, [404, 404, 404, 200, 200, 200]);
    assert_lacks(&server.text("a.test/sitemap.xml"), "pricing");
    assert_has(
        &server.ok(&["check"]),
        "sites/a/site.toml:3: warning: `hide` names `content/pricng.md`, which no lower layer has",
    );
}

#[test]
fn error_pages_are_layered_and_tell_a_visitor_no_cause() {
    let server = Fleet::with(&[
        ("base/templates/404.html", "no {{ request.path }} in {{ locale.tag }}"),
        ("base/templates/500.html", "base trouble"),
        ("sites/a/templates/500.html", "a's trouble"),
        ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['en', 'de']"),
        ("base/content/bad.md", "---\ndate: never\n---"),
        ("sites/b/templates/500.html", "{{ also_broken }}"),
    ])
    .serve();
    let answer = |url| Some(server.get(url)).map(|reply| (reply.status, reply.text())).unwrap();
    assert_eq!(answer("a.test/de/%3Cb%3E"), (404, "no /de/%3Cb%3E in de".into()));
    assert_eq!(answer("a.test/bad"), (500, "a's trouble".into()));
    assert_eq!(answer("b.test/bad").0, 500);
    assert_lacks(&answer("b.test/bad").1, "bad.md");
    server.await_log("base/content/bad.md:2: `date`: `never` is not a date");
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let files = [
        ("config.toml", "[cache]\npages = false\n"),
        ("sites/a/site.toml", "hosts = ['a.test']\n[params]\nnote = '''é\nz'''\n"),
        ("sites/a/content/index.md", "---\ntitle: Café\n---\nOne\ntwo\n"),
        ("sites/a/strings/en.toml", "a = 'ü'\n"),
        ("sites/a/strings/more.ftl", "b = ö\n  ß\n"),
        (
            "sites/a/templates/page.html",
            "{{ site.params.note }}\n{{ page.title }}{{ page.content }}{{ t(key='a') }}{{ t(key='b') }}",
        ),
    ];
    let ways: [fn(String) -> Vec<u8>; 4] = [
        String::into_bytes,
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in ways {
        let fleet = Fleet::with(&[]);
        files.iter().for_each(|(path, text)| fleet.write(path, save(text.to_string())));
        assert_eq!(fleet.serve().text("a.test/"), "é\nz\nCafé<p>One\ntwo</p>\nüö\nß");
    }
}
