//! Strings for the browser. That its `t()` agrees with the server's is shown in Chromium.

use serde_json::json;

use crate::support::{Fleet, assert_has, assert_lacks, eventually};

fn shop() -> Fleet {
    Fleet::showing(
        "{{ t(key='cart.title') }} {{ strings_url() }}",
        &[
            ("base/site.toml", "locales = ['en', 'pt-BR']\nbrowser_strings = ['cart.*']"),
            (
                "base/strings/en.toml",
                "private = 'hidden'\ncartel = 'hidden'\n[cart]\ntitle = 'Cart'\nitems = { one = '{count} item', other = '{count} items' }\nodd = \"</script>\\u2028\"",
            ),
            ("base/strings/pt_BR.toml", "cart.title = 'Carrinho'"),
        ],
    )
}

#[test]
fn a_bundle_has_one_locales_listed_keys_and_no_others() {
    let server = shop().serve();
    let bundle = server.get("a.test/_/strings/pt-BR.json");
    assert_eq!(bundle.header("content-type"), "application/json");
    let expected = json!({ "cart.title": "Carrinho", "cart.items": { "one": "{count} item", "other": "{count} items" }, "cart.odd": "</script>\u{2028}" });
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&bundle.body).unwrap(), expected);
    let module = server.text("a.test/_/strings/en.js");
    ["hidden", "Carrinho", "</script>", "\u{2028}"].iter().for_each(|part| assert_lacks(&module, part));
    assert_eq!(
        ["/_/strings/de.json", "/_/strings/en.txt", "/pt-br/_/strings/en.json"]
            .map(|path| server.get(&format!("a.test{path}")).status),
        [404; 3]
    );
    assert_eq!(Fleet::with(&[("base/strings/en.toml", "a = 'b'")]).serve().text("a.test/_/strings/en.json"), "{}");
}

#[test]
fn an_edit_changes_one_sites_page_bundle_and_bundle_url_together() {
    let server = shop().serve();
    let before = server.text("a.test/");
    server.ok(&["strings", "set", "a", "en", "cart.title", "Basket"]);
    eventually(|| if server.text("a.test/") == before { Err("no change".into()) } else { Ok(()) });
    let after = server.text("a.test/");
    let (old_url, (title, url)) = (before.split_once(' ').unwrap().1, after.split_once(' ').unwrap());
    let module = server.get(&format!("a.test{url}"));
    assert_eq!((title, module.header("content-type")), ("Basket", "text/javascript; charset=utf-8"));
    assert_has(&module.text(), "Basket");
    assert_has(module.header("cache-control"), "immutable");
    assert_has(&server.text("a.test/_/strings/en.json"), "Basket");
    assert_eq!(server.get(&format!("a.test{old_url}")).header("cache-control"), "no-cache");
    assert_eq!(server.text("b.test/"), before);
    assert_lacks(&server.text(&format!("b.test{old_url}")), "Basket");
}

#[test]
fn types_name_each_key_and_its_arguments() {
    let types = shop().ok(&["strings", "types", "a"]);
    assert_has(&types, "  /** {count} items */\n  \"cart.items\": { count: number; };");
    assert_has(&types, "\"cart.title\": { };");
    assert_lacks(&types, "private");
}
