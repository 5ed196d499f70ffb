//! A cached answer equals a fresh one, and the cache stays within its budget.

use crate::support::{Fleet, eventually};

#[test]
fn sites_and_locales_are_cached_apart_and_rendered_once() {
    let server = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'de']"),
        ("base/templates/page.html", "{{ site.name }} {{ locale.tag }}"),
    ])
    .serve();
    for _ in 0..3 {
        assert_eq!(["a.test/", "b.test/", "a.test/de"].map(|url| server.text(url)), ["a en", "b en", "a de"]);
    }
    assert_eq!(server.figure("/renders"), 3);
}

#[test]
fn a_query_that_no_template_reads_leaves_no_trace_and_adds_no_entry() {
    let server = Fleet::with(&[
        ("base/content/news.md", ""),
        ("base/templates/page.html", "{{ request.path }} {{ request }}"),
        ("base/templates/404.html", "{{ request.path }}"),
    ])
    .serve();
    assert_eq!(server.text("a.test/news?utm_source=x"), server.text("a.test/news"));
    // The start-up audit adds entries of its own, so wait for a round that it has no part in.
    eventually(|| {
        let (mut client, before) = (server.client(), server.figure("/cache/entries"));
        for n in 0..1000 {
            assert_eq!(client.get(&format!("a.test:{}/news?utm_source={n}", n + 1), &[]).status, 200);
            assert_eq!(client.get(&format!("a.test/missing-{n}"), &["Accept-Encoding: gzip"]).status, 404);
        }
        let after = server.figure("/cache/entries");
        if before == after { Ok(()) } else { Err(format!("{before} entries became {after}")) }
    });
}

#[test]
fn what_a_template_reads_becomes_part_of_the_key() {
    let server = Fleet::with(&[(
        "base/templates/page.html",
        "{% if query(name='mode') == 'find' %}{{ query(name='q', default='-') }}{% else %}plain{% endif %}",
    )])
    .serve();
    let answers = [
        ("", "plain"),
        ("?q=x", "plain"),
        ("?mode=find", "-"),
        ("?mode=find&q=%3Cx%3E+y", "&lt;x&gt; y"),
        ("?q=z&other=1&mode=find", "z"),
        ("?mode=find&q=", ""),
    ];
    for (query, expected) in [answers, answers].concat() {
        assert_eq!(server.text(&format!("a.test/{query}")), expected, "{query}");
    }
    assert_eq!(server.figure("/renders"), 5);
}

#[test]
fn a_template_cannot_spoof_the_site_or_the_locale() {
    let server = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'de']"),
        (
            "base/templates/page.html",
            "{% set locale = {'tag': 'de'} %}{% set site = {'name': 'b'} %}{{ t(key='k') }} {{ url(path='/') }}",
        ),
        ("sites/a/strings/en.toml", "k = 'a en'"),
        ("sites/b/strings/de.toml", "k = 'b de'"),
    ])
    .serve();
    assert_eq!(server.text("a.test/"), "a en /");
}

#[test]
fn an_edited_string_changes_that_sites_pages_and_asset_urls_together() {
    let server = Fleet::with(&[
        ("base/templates/page.html", "{{ t(key='k') }} {{ asset(path='x.js') }}"),
        ("base/static/x.js.tera", "{{ t(key='k') }}"),
        ("base/strings/en.toml", "k = 'old'"),
    ])
    .serve();
    let before = server.text("a.test/");
    server.ok(&["strings", "set", "a", "en", "k", "new"]);
    eventually(|| if server.text("a.test/") == before { Err("no change".into()) } else { Ok(()) });
    let after = server.text("a.test/");
    let (text, script) = after.split_once(' ').unwrap();
    assert_eq!([text, &server.text(&format!("a.test{script}"))], ["new", "new"]);
    assert!(!before.ends_with(script));
    assert_eq!(server.text("b.test/"), before);
}

#[test]
fn tables_and_groups_come_out_in_the_same_order_every_time() {
    let template = "{% for key, _ in site.params %}{{ key }}{% endfor %} {% for key, _ in [{'k': c} for c in 'qwertyuiop'] | group_by(attribute='k') %}{{ key }}{% endfor %}";
    let server = Fleet::with(&[
        ("base/site.toml", "params = { z = 1, a = 1, m = 1, b = 1 }"),
        ("base/templates/page.html", template),
    ])
    .serve();
    assert_eq!(server.text("a.test/"), "zamb eiopqrtuwy");
}

#[test]
fn the_budget_holds_however_many_sites_are_visited() {
    let fleet = Fleet::with(&[("config.toml", "cache.memory = '512KiB'")]);
    for n in 0..100 {
        fleet.write(&format!("sites/s{n}/templates/page.html"), format!("{n}{}", " ".repeat(10_000)));
    }
    let server = fleet.serve();
    for n in (0..100).chain(0..100) {
        assert_eq!(server.text(&format!("s{n}.localhost/")).trim(), n.to_string());
    }
    assert!((1..=512 << 10).contains(&server.figure("/cache/bytes")));
}

#[test]
fn with_the_page_cache_off_every_page_is_rendered() {
    let server = Fleet::with(&[("config.toml", "cache.pages = false")]).serve();
    assert_eq!([server.text("a.test/"), server.text("a.test/")], ["Home", "Home"]);
    assert_eq!(server.figure("/renders"), 2);
}
