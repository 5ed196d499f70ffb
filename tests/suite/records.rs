//! Records in templates, on their own pages, in the JSON API and in searches.

use serde_json::json;

use crate::support::{Fleet, Server, assert_has, assert_lacks, between, eventually, on_both};

const PRODUCTS: &str = r#"route = { en = "/products/{slug}", de = "/waren/{slug}" }
public = ["name", "price", "label"]
[fields]
name = { type = "text", localized = true, required = true, search = true }
price = { type = "decimal", default = "0" }
maker = { type = "text", search = true }
stock = { type = "integer" }
body = { type = "markdown", localized = true, search = true }
label = { computed = "maker ~ ' ' ~ name" }
"#;
const ROWS: &str = "slug,name.en,name.de,price,maker,stock,body\n\
    saw,Saw,Säge,19.90,Zeta,3,Cuts a **table** <script>alert(1)</script>\n\
    axe,Axe,Zimmeraxt,100,Acme,,東京都の工房\n\
    table,Table,,9.5,Acme,-2,Crème brûlée\n\
    nail,Nail,Nagel,,Zeta,10,\n";

fn shop(on: fn(Fleet) -> Fleet, template: &str) -> Server {
    let fleet = on(Fleet::showing(
        template,
        &[("base/site.toml", "locales = ['en', 'de']"), ("base/collections/products.toml", PRODUCTS)],
    ));
    assert_has(&fleet.import("a", "products", ROWS, &[]).out, "4 new");
    fleet.serve()
}

fn slugs(server: &Server, query: &str) -> String {
    let answer = server.get(&format!("a.test/_/api/products?{query}")).json();
    answer["items"]
        .as_array()
        .unwrap_or_else(|| panic!("{answer}"))
        .iter()
        .map(|item| item["slug"].as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

on_both! {
    fn the_api_shows_public_fields_with_fallbacks_and_nothing_of_the_rest(on) {
        let server = shop(on, "");
        let expected = json!({ "items": [{ "slug": "nail", "name": "Nagel", "price": "0", "label": "Zeta Nagel" }, { "slug": "table", "name": "Table", "price": "9.5", "label": "Acme Table" }], "total": 4 });
        assert_eq!(server.get("a.test/_/api/products?locale=de-CH&sort=price&limit=2").json(), expected);
        for (query, expected) in [
            ("sort=-price", "axe saw table nail"),
            ("sort=name&locale=de", "nail saw table axe"),
            ("sort=-label&limit=3&page=2", "axe"),
            ("price=19.9&price=0", "saw nail"),
            ("price.gt=9.5&sort=-name", "saw axe"),
            ("locale=de&q=sage", "saw"),
            ("q=zeta", ""),
            ("q=%22*)(+OR", ""),
            ("name=%00&page=99999999999999999999", ""),
        ] {
            assert_eq!(slugs(&server, query), expected, "{query}");
        }
        assert_eq!(["sort=stock", "maker=Acme", "locale=fr", "limit=0"].map(|query| server.get(&format!("a.test/_/api/products?{query}")).status), [400; 4]);
        assert_eq!(server.get("b.test/_/api/products").json(), json!({ "items": [], "total": 0 }));
        server.write("sites/a/collections/products.toml", "public = false");
        server.await_status("a.test/_/api/products", 404);
    }

    fn templates_filter_and_sort_and_empty_values_come_last(on) {
        let list = |arguments: &str| format!("{{% for item in records(collection='products', {arguments}) %}}{{{{ item.slug }}}} {{% endfor %}}|");
        let lists = ["sort='stock'", "sort='-stock'", "sort='-stock', limit=3, page=2", "sort='maker,-price'", "where={'maker': 'Acme', 'stock': none}", "where={'label': 'Zeta Saw'}", "where={'stock': {'gte': 0} }, sort='-stock'"];
        let server = shop(on, &(lists.map(list).concat() + "{{ count_records(collection='products', q='zeta') }} {% set saw = record(collection='products', slug='saw') %}{{ saw.price * 2 }}"));
        assert_eq!(server.text("a.test/"), "table saw nail axe |nail saw table axe |axe |axe table saw nail |axe |saw |nail saw |2 39.8");
    }

    fn any_selection_of_many_records_equals_a_plain_sort(on) {
        let server = shop(on, "");
        let mut rows: Vec<(String, u64, &str)> = (0..1500_u64).map(|n| (format!("r{n}"), n * 7919 % 1009, ["oak", "oak ash", "elm"][(n % 3) as usize])).collect();
        let csv: String = rows.iter().map(|(slug, price, name)| format!("{slug},{price},{name}\n")).collect();
        server.ok(&["data", "delete", "a", "products", "saw", "axe", "table", "nail"]);
        server.import("a", "products", format!("slug,price,name\n{csv}"), &[]);
        eventually(|| if server.get("a.test/_/api/products").json()["total"] == 1500 { Ok(()) } else { Err("not yet".into()) });
                // Later rounds meet the index of two fields that the first has asked for, and then records added to that.
        let cases = [("elm", "", 2000, true, 3), ("elm", "", 800, false, 2), ("oak ash", "ash", 990, true, 25), ("", "ash", 2000, false, 2), ("oak", "", 40, true, 1), ("", "oak", 900, true, 7), ("", "", 100, false, 2)];
        for (round, (name, word, below, is_descending, page)) in (0..3).flat_map(|round| cases.map(|case| (round, case))) {
            if round == 2 && rows.len() == 1500 {
                rows.push(("new".into(), 1005, "elm"));
                server.import("a", "products", "slug,price,name\nnew,1005,elm", &[]);
            }
            let mut expected: Vec<_> = rows.iter().filter(|row| (name.is_empty() || row.2 == name) && row.2.contains(word) && row.1 < below).collect();
            expected.sort_by_key(|row| row.1);
            expected = if is_descending { expected.into_iter().rev().collect() } else { expected };
            let query = format!("round={round}&name={name}&q={word}&price.lt={below}&sort={}price&page={page}", if is_descending { "-" } else { "" }).replace(' ', "+");
            assert_eq!(slugs(&server, &query), expected.iter().skip(20 * (page - 1)).take(20).map(|row| row.0.as_str()).collect::<Vec<_>>().join(" "), "{query}");
            // A count is kept until the server hears of the import.
            let total = || server.get(&format!("a.test/_/api/products?{query}")).json()["total"].clone();
            eventually(|| if total() == expected.len() { Ok(()) } else { Err(format!("{query}: {}", total())) });
        }
    }

    fn a_record_has_a_page_in_each_language_and_is_in_the_sitemap(on) {
        let server = shop(on, "{{ page.title }}|{{ page.canonical }}|{{ page.locale.tag }}|{{ url(locale='en') }}|{{ page.content }}");
        assert_eq!(server.text("a.test/de/waren/saw"), "Säge|/de/waren/saw|de|/products/saw|<p>Cuts a <strong>table</strong> </p>\n");
        assert_has(&server.text("a.test/de/waren/table"), "Table|/products/table|en|");
        assert_eq!(server.get("a.test/de/products/saw/").redirect(), (308, "/de/waren/saw"));
        assert_eq!(["a.test/products/none", "b.test/products/saw"].map(|url| server.get(url).status), [404; 2]);
        let sitemap = server.text("a.test/sitemap.xml");
        assert_has(&sitemap, "<loc>http://a.test/products/saw</loc><xhtml:link rel=\"alternate\" hreflang=\"en\" href=\"http://a.test/products/saw\"/><xhtml:link rel=\"alternate\" hreflang=\"de\" href=\"http://a.test/de/waren/saw\"/>");
        assert_lacks(&sitemap, "waren/table");
        assert_eq!(between(&sitemap, "<loc>", "</loc>").len(), 8);
    }

    fn search_finds_pages_and_records_whatever_the_script_and_titles_come_first(on) {
        let server = shop(on, "{% for hit in search(q=query(name='q'), limit=2, page=query(name='page')) %}{{ hit.url }} {% endfor %}");
        server.write("sites/a/content/guide.md", "# Guide\nOiling a table. Straße");
        server.write("sites/a/content/secret.md", "+++\nmembers_only = true\n+++\n# Table");
        server.await_text("a.test/?q=STRASSE", "/guide ");
        for (query, expected) in [("q=table", "/products/table /guide "), ("q=table&page=2", "/products/saw "), ("q=creme+brul", "/products/table "), ("q=%E4%BA%AC%E9%83%BD", "/products/axe "), ("q=%E5%B7%A5", "/products/axe "), ("q=nagel", ""), ("q=-", "")] {
            assert_eq!(server.text(&format!("a.test/?{query}")), expected, "{query}");
        }
        assert_eq!([server.text("a.test/de?q=nagel"), server.text("b.test/?q=table")], ["/de/waren/nail ", ""]);
    }

    fn a_changed_record_or_definition_shows_with_no_migration_and_loses_nothing(on) {
        let server = shop(on, "{% for item in records(collection='products', sort=query(name='by', default='price'), limit=1) %}{{ item.name }}:{{ item.stock | default(value='none') }}{% endfor %}");
        let renders = (server.text("a.test/"), server.figure("/renders"));
        assert_eq!((server.text("a.test/"), server.figure("/renders")), renders);
        server.import("a", "products", "slug,price\nsaw,-1", &[]);
        server.await_text("a.test/", "Saw:3");
        server.write("sites/a/collections/products.toml", "[fields]\nstock = false\ngross = { computed = '0 - price * 1.19' }");
        server.write("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['en', 'de', 'sv']");
        server.await_text("a.test/sv?by=gross", "Axe:none");
        server.import("a", "products", "slug,name.sv\naxe,Öxa\nnail,Zink", &[]);
        server.await_text("a.test/sv?by=-name", "Öxa:none");
        server.remove("sites/a/collections/products.toml");
        server.await_text("a.test/", "Saw:3");
    }
}

#[test]
fn markdown_that_is_nested_beyond_reason_is_shown_as_text() {
    let fleet = Fleet::showing("{{ page.content }}", &[("base/collections/products.toml", PRODUCTS)]);
    fleet.import("a", "products", format!("name,body\nDeep,{} x", ">".repeat(20_000)), &[]);
    assert!(fleet.serve().text("a.test/products/deep").starts_with("<p>&gt;&gt;"));
}

#[test]
fn a_seed_is_planted_once_in_each_site() {
    let server = Fleet::showing(
        "{{ page.title }}",
        &[
            ("base/collections/c.toml", "route = '/c/{slug}'\nfields.name = {}"),
            ("base/collections/c.seed.csv", "name\nFirst one"),
        ],
    )
    .serve();
    assert_eq!(server.text("a.test/c/first-one"), "First one");
    server.ok(&["data", "delete", "a", "c", "first-one"]);
    server.await_status("a.test/c/first-one", 404);
    assert_eq!(server.text("b.test/c/first-one"), "First one");
}

#[test]
fn a_mistake_in_a_definition_names_the_layer_and_line_that_made_it() {
    let report = Fleet::with(&[
        ("base/collections/c.toml", "[fields]\nname = { type = 'txt' }\nsize = { type = 'integer' }"),
        ("sites/a/collections/c.toml", "public = ['nam']\nroute = '/c'\n[fields]\nsize = { default = 'big' }\nsum = { computed = 'sise + 1' }\nbad = { computed = '1 +' }"),
        ("sites/b/collections/d.toml", "fields.n = { type = 'integer' }"),
        ("sites/b/collections/d.seed.csv", "slug,n\nx,many"),
    ])
    .fails(&["check"]);
    for complaint in [
        "base/collections/c.toml:2: `txt` is not one of the types",
        "a/collections/c.toml:1: there is no field `nam`; did you mean `name`?",
        "a/collections/c.toml:2: a route is a path with {slug}",
        "a/collections/c.toml:4: the `default` of `size` is not a whole number",
        "a/collections/c.toml:5: cannot compute `sum`: `sise` is not a field",
        "a/collections/c.toml:6: cannot compute `bad`",
        "d.seed.csv:2: `n` is not a whole number",
    ] {
        assert_has(&report, complaint);
    }
    assert_lacks(&report, "a/collections/c.toml:2: `txt`");
}
