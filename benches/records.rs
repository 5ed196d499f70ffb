//! Lists, searches and imports as a collection grows: `cargo bench --bench records`. It runs on
//! PostgreSQL too if `TEST_POSTGRES_URL` names a server, and sends a bounded number of requests to loopback.

#[allow(dead_code, unused_imports, unused_macros, reason = "the tests use the rest")]
#[path = "../tests/suite/support/mod.rs"]
mod support;

use std::time::Instant;

use support::{Fleet, Server};

const SIZES: [u64; 2] = [10_000, 100_000];
const REQUESTS: u64 = 201;
const PRODUCTS: &str = "route = '/p/{slug}'\npublic = true\n[fields]\nname = { localized = true, search = true }\n\
    price = { type = 'decimal' }\nmaker = {}\nshelf = { type = 'integer' }\nlabel = { computed = \"maker ~ ' ' ~ name\" }";
const LIST: &str = "{% for each in records(collection='products', where={'maker': query(name='maker')}, sort='-price', limit=20) %}{{ each.name }}{% endfor %}";
const SEARCH: &str = "{% for each in search(q=query(name='q')) %}{{ each.title }}{% endfor %}";

/// Each is asked with other values in turn.
type Request = (&'static str, fn(u64) -> String);
const ASKED: [Request; 6] = [
    ("`records()`: a tenth, by price", |n| format!("/list?maker=m{}", n % 10)),
    ("API: a tenth, by a computed field in German", |n| {
        format!("/_/api/products?maker=m{}&sort=label&locale=de", n % 10)
    }),
    ("API: a hundredth, by price", |n| format!("/_/api/products?shelf={}&sort=price", n % 20)),
    ("`search()`: a word of 20 records", |n| format!("/find?q={}", word(n))),
    ("`search()`: a word of a tenth", |n| format!("/find?q=kind{}", word(n % 10))),
    ("API: a word of a tenth", |n| format!("/_/api/products?q=kind{}", word(n % 10))),
];

fn word(n: u64) -> String {
    format!("{n:05}").bytes().map(|digit| char::from(digit - b'0' + b'a')).collect()
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1000.0
}

/// With the time that its import took.
fn shop(on: fn(Fleet) -> Fleet, size: u64) -> (Server, f64) {
    let fleet = on(Fleet::with(&[
        ("config.toml", "cache.pages = false\nlog.access = false"),
        ("base/site.toml", "locales = ['en', 'de']"),
        ("base/collections/products.toml", PRODUCTS),
        ("base/static/list.tera", LIST),
        ("base/static/find.tera", SEARCH),
    ]));
    let row = |n: u64| {
        let [a, b, c, d] = [0, 1, 2, 3]
            .map(|salt| u64::from_le_bytes(blake3::hash(&(4 * n + salt).to_le_bytes()).as_bytes().as_chunks().0[0]));
        let name = format!("{} kind{}", word(n % (size / 20)), word(a % 10));
        format!("p{n},{name} item,{name} Stück,{}.{:02},m{},{}\n", b % 1000, b / 1000 % 100, c % 10, d % 100)
    };
    let rows = format!("slug,name.en,name.de,price,maker,shelf\n{}", (0..size).map(row).collect::<String>());
    let time = milliseconds(|| assert_eq!(fleet.import("a", "products", &rows, &[]).code, 0));
    (fleet.serve(), time)
}

fn compare(database: &str, on: fn(Fleet) -> Fleet) {
    let shops = SIZES.map(|size| shop(on, size));
    let line =
        |name: &str, [small, large]: [f64; 2]| println!("| {name} | {small:.2} | {large:.2} | {:.1} |", large / small);
    println!("| {database}, ms | {} records | {} records | Ratio |\n|---|--:|--:|--:|", SIZES[0], SIZES[1]);
    line("Import", shops.each_ref().map(|(_, time)| *time));
    for (name, path) in ASKED {
        let (mut clients, mut times) = (shops.each_ref().map(|(server, _)| server.client()), [Vec::new(), Vec::new()]);
        // The first request may set an index going, which is not what is measured.
        for client in &mut clients {
            client.get(&format!("a.test{}", path(0)), &[]);
        }
        std::thread::sleep(std::time::Duration::from_secs(3));
        for (n, size) in (0..REQUESTS).flat_map(|n| [(n, 0), (n, 1)]) {
            times[size].push(milliseconds(|| {
                let reply = clients[size].get(&format!("a.test{}", path(n)), &[]);
                assert!(reply.status == 200 && reply.text().matches("kind").count() >= 20, "{name}: {}", reply.text());
            }));
        }
        times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
        line(name, times.map(|times| times[times.len() / 2]));
    }
}

fn main() {
    compare("SQLite", |fleet| fleet);
    if std::env::var_os("TEST_POSTGRES_URL").is_some() {
        compare("PostgreSQL", Fleet::on_postgres);
    }
}
