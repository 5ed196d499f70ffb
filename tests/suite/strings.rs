//! Resource strings, translated pages, and edits in the database.

use crate::support::{Fleet, assert_has, assert_lacks, between};

#[test]
fn strings_are_sought_by_locale_then_layer_then_closeness() {
    let fleet = Fleet::showing(
        "{% for key in ['a', 'b', 'c', 'd', 'e', 'f'] %}{{ t(key=key) }}|{% endfor %}",
        &[
            ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['fr', 'de-CH']"),
            ("base/strings/en.toml", "a = 'base en'\nb = 'base en'\nc = 'base en'\nd = 'base en'\ne = 'base en'"),
            ("base/strings/de.toml", "a = 'base de'\nb = 'base de'\nc = 'base de'"),
            ("base/strings/de_CH.toml", "a = 'base de-CH'\nb = 'base de-CH'"),
            ("sites/a/strings/de.toml", "a = 'own de'"),
            ("sites/a/strings/fr.toml", "c = 'own fr'\nd = 'own fr'"),
        ],
    );
    assert_has(
        &fleet.ok(&["check", "a"]),
        "sites/a/strings/fr.toml:1: warning: `c` is overridden in `fr` only; other languages still show base/strings/de.toml:3",
    );
    let server = fleet.serve();
    assert_eq!(server.text("a.test/de-ch"), "own de|base de-CH|base de|own fr|base en|f|");
    server.text("a.test/");
    server.text("b.test/");
    server.await_log("so the key is shown site=\"b\"");
    assert_eq!(server.log().matches("there is no string `f`, so the key is shown site=\"a\"").count(), 1);
}

#[test]
fn a_plural_follows_the_language_that_its_text_is_in() {
    let server = Fleet::showing(
        "{% for n in [0, 1, 2, 5, 21, 1.5] %}{{ t(key='own', count=n) }},{{ t(key='english', count=n) }},{{ t(key='fluent', n=n) }} {% endfor %}",
        &[
            ("base/site.toml", "locales = ['en', 'ru']"),
            ("base/strings/en.toml", "english = { one = 'one', other = 'other' }"),
            ("base/strings/ru.toml", "[own]\none = '{count}:one'\nfew = 'few'\nmany = 'many'\nother = '{count}:other'"),
            ("base/strings/ru.ftl", "fluent = { $n ->\n [0] none\n [one] one\n [few] few\n *[other] rest\n}"),
        ],
    )
    .serve();
    assert_eq!(
        server.text("a.test/ru"),
        "many,other,none 1:one,one,one few,other,few many,other,rest 21:one,other,one 1.5:other,other,rest "
    );
}

#[test]
fn text_is_escaped_and_only_html_keys_are_markup() {
    let server = Fleet::showing(
        "{% set v = '<i>&' %}{{ t(key='plain', v=v) }}|{{ t(key='rich_html', v=v) }}|{{ t(key='rich-html', v=v) }}|{{ t(key='rich_html', v=v | safe) }}|{{ t(key='<gone>_html') }}",
        &[("base/strings/en.toml", "plain = '<b>{v}</b>'\nrich_html = '<b>{v}</b>'"), ("base/strings/en.ftl", "-brand = R&D\nrich-html = <b>{ $v } { -brand }</b>")],
    )
    .serve();
    assert_eq!(
        server.text("a.test/"),
        "&lt;b&gt;&lt;i&gt;&amp;&lt;/b&gt;|<b>&lt;i&gt;&amp;</b>|<b>&lt;i&gt;&amp; R&amp;D</b>|<b><i>&</b>|&lt;gone&gt;_html"
    );
}

#[test]
fn a_wrong_placeholder_or_reference_is_shown_and_breaks_nothing() {
    let server = Fleet::showing(
        "{{ t(key='a') }}|{{ t(key='a', args=['x'], b='{0}') }}|{{ t(key='loop') }}|{{ t(key='steps.two') }}|{{ t(key='l9') | length < 9999 }}",
        &[
            ("base/strings/en.toml", "a = '{{ {0} {b} {typo} {'\nsteps = { one = '1', two = '2' }"),
            ("base/strings/en.ftl", &format!("loop = {{ loop }} {{ $x }} {{ -gone }}\nl0 = ha\n{}", (1..10).map(|n| format!("l{n} = {}\n", format!("{{ l{} }}", n - 1).repeat(10))).collect::<String>())),
        ],
    )
    .serve();
    assert_eq!(server.text("a.test/"), "{{ {0} {b} {typo} {|{ x {0} {typo} {|{loop} {$x} {-gone}|2|true");
}

#[test]
fn a_sites_term_reaches_the_bases_messages() {
    let server = Fleet::showing(
        "{{ t(key='hello') }}|{{ t(key='hello.title') }}|{{ t(key='brand') }}|{{ t(key='place', n=22) }}",
        &[
            ("base/strings/en.ftl", "-brand = { $case ->\n *[plain] Base\n [own] Base's\n}\n  .kind = shop\nbrand = message\nhello = { -brand.kind ->\n [shop] Shop at\n *[other] Visit\n} { -brand }\n  .title = { -brand(case: \"own\") }\nplace = { NUMBER($n, type: \"ordinal\") ->\n [two] nd\n *[other] th\n}"),
            ("sites/a/strings/en.ftl", "-brand = Acme"),
        ],
    )
    .serve();
    assert_eq!(
        [server.text("a.test/"), server.text("b.test/")],
        ["Visit Acme|Acme|message|nd", "Shop at Base|Base&#39;s|message|nd"]
    );
}

#[test]
fn a_key_is_sought_in_the_unnamed_set_and_then_in_the_one_that_has_it() {
    let fleet = Fleet::showing(
        "{{ t(key='everywhere') }} {{ t(key='once') }} {{ t(key='twice', set='Shop/Index') }}\n{{ t(key='twice') }}",
        &[
            ("base/strings/en.toml", "everywhere = 'unnamed'"),
            ("base/strings/en/blog.toml", "everywhere = 'blog'\ntwice = 'blog'"),
            ("base/strings/Shop/Index.toml", "once = 'shop'\ntwice = 'shop'"),
        ],
    );
    assert_has(
        &fleet.ok(&["check"]),
        "base/templates/page.html:2: warning: `twice` is in several sets (Shop/Index, blog)",
    );
    assert_has(&fleet.fails(&["strings", "set", "a", "en", "twice", "x"]), "choose one with `--set`");
    fleet.ok(&["strings", "set", "a", "en", "once", "edited"]);
    assert!(fleet.serve().text("a.test/").starts_with("unnamed edited shop\n"));
}

#[test]
fn only_a_whole_segment_is_a_locales_prefix() {
    let server = Fleet::showing(
        "{{ locale.tag }} {{ locale.dir }} {{ page.title }}",
        &[
            ("base/site.toml", "locales = ['en', 'da', 'pt-BR', 'ar']\nlocale.ar.prefix = 'arabi'"),
            ("base/content/datenschutz.md", ""),
            ("base/content/english.md", ""),
        ],
    )
    .serve();
    let texts = ["/datenschutz", "/english", "/da/datenschutz", "/pt-br", "/arabi"]
        .map(|path| server.text(&format!("a.test{path}")));
    assert_eq!(texts, ["en ltr Datenschutz", "en ltr English", "da ltr Datenschutz", "pt-BR ltr Home", "ar rtl Home"]);
    assert_eq!(server.get("a.test/ar/english").redirect(), (308, "/arabi/english"));
    assert_eq!(server.get("a.test/pt-br").header("content-language"), "pt-BR");
}

#[test]
fn pages_are_translated_by_suffix_or_folder_and_links_keep_the_locale() {
    let server = Fleet::showing(
        "{{ page.title }} {{ page.locale.tag }} {{ page.canonical }} {{ url(path='/about#x') }} {{ url(path=page.url, locale='en') }} {{ url(path='news/a.md') }} {{ url(path='/x.css') }} {% for other in page.translations %}{{ other.tag }}{% endfor %}",
        &[
            ("base/site.toml", "locales = ['en', 'de', 'fr']"),
            ("base/static/x.css", ""),
            ("sites/a/content/en/about.md", "# About"),
            ("sites/a/content/about.de.md", "---\ntitle: Über\nslug: ueber-uns\n---"),
            ("sites/a/content/de/news/index.md", "---\nslug: neues\n---"),
            ("sites/a/content/news/a.md", ""),
        ],
    )
    .serve();
    assert_eq!(
        server.text("a.test/de/ueber-uns"),
        "Über de /de/ueber-uns /de/ueber-uns#x /about /de/neues/a /x.css ende"
    );
    assert_eq!(server.text("a.test/fr/about"), "About en /about /fr/about#x /about /fr/news/a /x.css ende");
    assert_eq!(server.get("a.test/de/about").redirect(), (308, "/de/ueber-uns"));
    let sitemap = server.text("a.test/sitemap.xml");
    assert_eq!(between(&sitemap, "<loc>http://a.test", "<"), ["/", "/about", "/de/ueber-uns", "/de/neues", "/news/a"]);
    assert_lacks(&sitemap, "\"fr\"");
}

#[test]
fn stock_translations_never_stand_in_for_a_clients_page() {
    let server = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'de', 'fr']"),
        ("base/content/about.md", "# stock en"),
        ("base/content/about.de.md", "# stock de"),
        ("base/content/fr/about.md", "# stock fr"),
        ("sites/a/content/about.md", "# own en"),
        ("sites/b/content/about.de.md", "# own de"),
        ("sites/c/site.toml", "hosts = ['c.test']\nlocales = ['de']"),
    ])
    .serve();
    let texts = ["a.test/de/about", "b.test/about", "b.test/de/about", "b.test/fr/about", "c.test/about"]
        .map(|url| server.text(url));
    assert_eq!(texts, ["own en", "stock en", "own de", "stock fr", "stock de"]);
    assert_eq!([server.get("c.test/fr/about").status, server.get("c.test/about.de").status], [404, 404]);
}

fn edits_show_in_a_running_server(mut fleet: Fleet, database: Option<String>) {
    fleet.environment.extend(database.map(|url| ("OVERSTORY_DATABASE_URL", url)));
    fleet.write("base/templates/page.html", "{{ t(key='hello', name='N') }}");
    fleet.write("base/strings/en.toml", "hello = 'Hello {name}'");
    fleet.write("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['en', 'fr-CH']");
    let server = fleet.serve();
    server.ok(&["strings", "set", "a", "fr", "hello", "Salut <{name}> {{ 1 }}"]);
    server.await_text("a.test/fr-ch", "Salut &lt;N&gt; { 1 }");
    assert_eq!([server.text("a.test/"), server.text("b.test/")], ["Hello N", "Hello N"]);

    let server = server.stop().serve();
    assert_has(&server.text("a.test/fr-ch"), "Salut");
    server.ok(&["strings", "unset", "a", "fr", "hello"]);
    server.await_text("a.test/fr-ch", "Hello N");
    assert_has(&server.fails(&["strings", "unset", "a", "fr", "hello"]), "a has no edit of `hello`");
}

#[test]
fn edits_show_in_a_running_server_on_sqlite() {
    edits_show_in_a_running_server(Fleet::with(&[]), None);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn edits_show_in_a_running_server_on_postgres() {
    edits_show_in_a_running_server(
        Fleet::with(&[]),
        Some(format!("{}/postgres", std::env::var("TEST_POSTGRES_URL").unwrap())),
    );
}

#[test]
fn an_edit_keeps_its_messages_syntax_and_its_other_forms_and_cannot_run_script() {
    let fleet = Fleet::showing(
        "{{ t(key='f', n='N') }} {{ t(key='g', n='N') }}|{{ t(key='p', count=1) }} {{ t(key='p', count=2) }}|{{ t(key='x_html', to='javascript:x()') }}|{{ t(key='May', context='month') }}",
        &[
            ("base/strings/en.ftl", "f = { $n }\ng = { $n }"),
            ("base/strings/en.toml", "p = { one = 'one', other = 'other' }"),
        ],
    );
    let set = |args: &[&str]| fleet.run(&[&["strings", "set", "a", "en"], args].concat());
    for args in [
        &["f", "<{ $n }>"][..],
        &["g", "[{n}]"],
        &["p", "more", "--plural", "other"],
        &["May", "Mai", "--context", "month"],
        &["x_html", "<b onclick=x()>b</b><script>x()</script><a href='{to}'>a</a>"],
    ] {
        assert_eq!(set(args).code, 0, "{args:?}");
    }
    assert_has(&set(&["f", "{ $n"]).err, "the text was not saved");
    assert_has(&fleet.fails(&["strings", "set", "a", "de", "f", "x"]), "`de` is not one of a's locales (en)");
    assert_eq!(
        fleet.serve().text("a.test/"),
        "&lt;N&gt; [N]|one more|<b>b</b><a rel=\"noopener noreferrer\">a</a>|Mai"
    );
}

#[test]
fn data_follows_a_sites_id_and_not_its_name() {
    let fleet = Fleet::showing("{{ t(key='k') }}", &[]);
    fleet.ok(&["new", "c", "--host", "c.test"]);
    fleet.ok(&["strings", "set", "c", "en", "k", "kept"]);
    let server = fleet.serve();
    server.rename("sites/c", "sites/d");
    server.await_text("d.localhost/", "kept");
    server.ok(&["new", "c", "--host", "again.test"]);
    server.await_text("again.test/", "k");
}
