//! All kinds of writes at once, with moves and kills among them, in an order that a seed decides.

use std::collections::{BTreeMap, BTreeSet};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::{Fleet, Server, assert_has, between, eventually, on_both, try_post, try_send};

const ROUNDS: usize = 12;
/// The most writes of one kind in a round.
const WRITES: usize = 40;
const PAGES: usize = ROUNDS * 4;
/// More than are imported in one transaction.
const IMPORTED: usize = 1100;
const SCRIPT: &str =
    r#"fn save(req) { save_record("goods", #{ slug: req.fields.n, file: req.files.file.url }); redirect("/") }"#;

/// What the server and the commands have acknowledged.
#[derive(Default)]
struct Acknowledged {
    posts: BTreeSet<String>,
    records: BTreeSet<String>,
    pages: BTreeSet<usize>,
    imports: BTreeSet<usize>,
}

/// The same numbers for the same seed, which `TEST_SEED` can change.
struct Dice(blake3::OutputReader);

impl Dice {
    fn new() -> Self {
        let seed = std::env::var("TEST_SEED").unwrap_or_else(|_| "1".into());
        Self(blake3::Hasher::new().update(seed.as_bytes()).finalize_xof())
    }

    fn below(&mut self, limit: u64) -> u64 {
        let mut bytes = [0; 8];
        self.0.fill(&mut bytes);
        u64::from_le_bytes(bytes) % limit
    }

    fn pause(&mut self, most_milliseconds: u64) {
        std::thread::sleep(Duration::from_millis(self.below(most_milliseconds)));
    }
}

fn fleet() -> Fleet {
    let fleet = Fleet::showing(
        "{{ page.title }}|{{ page.content }}",
        &[
            ("sites/a/site.toml", "hosts = ['a.test']\nroutes.'POST /save' = 'goods::save'"),
            ("base/handlers/goods.rhai", SCRIPT),
            ("base/collections/goods.toml", "[fields]\nname = { search = true }\nfile = { type = 'file' }"),
            ("base/forms/f.toml", "posts_per_minute = 999999\n[fields]\nn = {}\nfile = { type = 'file' }"),
        ],
    );
    for page in 0..PAGES {
        fleet.write(&format!("base/content/p{page}.md"), "# Unedited");
    }
    fleet
}

/// Posts a name and a file that holds it. Says whether that was acknowledged.
fn post_with_file(port: u16, url: &str, name: &str) -> bool {
    let part = |about: &str| format!("--edge\r\nContent-Disposition: form-data; {about}\r\n\r\n{name}\r\n");
    let body = format!("{}{}--edge--\r\n", part("name=\"n\""), part("name=\"file\"; filename=\"f.txt\""));
    try_send(port, url, "multipart/form-data; boundary=edge", &body, "A: b") == Some(303)
}

/// Tries each write in turn, and gives those that were acknowledged.
fn attempt<T>(writes: impl Iterator<Item = T>, pause: u64, is_acknowledged: impl Fn(&T) -> bool) -> Vec<T> {
    writes.inspect(|_| std::thread::sleep(Duration::from_millis(pause))).filter(is_acknowledged).collect()
}

fn start(fleet: &Fleet, args: &[&str]) -> Child {
    fleet.command(args).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Runs a command, and half of the time kills it on the way. Says whether it reported success.
fn run_or_kill(fleet: &Fleet, args: &[&str], dice: &mut Dice) -> bool {
    let mut command = start(fleet, args);
    if dice.below(2) == 0 {
        dice.pause(700);
        command.kill().unwrap();
    }
    command.wait().unwrap().success()
}

/// Removes the site and imports it again, as someone would who runs a killed command once more.
fn remove_and_import(fleet: &Fleet, round: usize, dice: &mut Dice) {
    let archive = format!("round{round}.zip");
    run_or_kill(fleet, &["remove", "a", "--out", &archive], dice);
    if fleet.path("sites/a").exists() {
        let _ = std::fs::remove_file(fleet.outside().join(&archive));
        fleet.ok(&["remove", "a", "--out", &archive]);
    }
    run_or_kill(fleet, &["import", &archive], dice);
    if !fleet.path("sites/a").exists() {
        fleet.ok(&["import", &archive]);
    }
}

/// One round of writes, beside which something drastic happens. Gives the server that runs afterwards.
fn play(round: usize, server: Server, cookie: &str, dice: &mut Dice, known: &mut Acknowledged) -> Server {
    let port = server.port;
    let fleet = server.twin();
    let rows: String = (0..IMPORTED).map(|n| format!("i{round}-{n},Imported\n")).collect();
    std::fs::write(fleet.outside().join("rows.csv"), format!("slug,name\n{rows}")).unwrap();
    // A picture that only this round's pages will show, once its record is gone.
    let shown = format!("shown{round}");
    eventually(|| if post_with_file(port, "a.test/save", &shown) { Ok(()) } else { Err(server.complaints()) });
    let picture = records(&fleet)[&shown].clone();

    std::thread::scope(|scope| {
        let names = move || (0..WRITES).map(move |n| format!("r{round}-{n}"));
        let posts = scope.spawn(move || attempt(names(), 25, |name| post_with_file(port, "a.test/_/forms/f", name)));
        // Each slug is saved twice, so that a file is replaced.
        let twice = names().take(WRITES / 2).flat_map(|name| [name.clone(), name]);
        let saves = scope.spawn(move || attempt(twice, 25, |name| post_with_file(port, "a.test/save", name)));
        let edits = scope.spawn(|| {
            attempt((round..PAGES).step_by(ROUNDS), 200, |page| {
                let url = format!("admin.localhost/sites/a/pages/edit?locale=en&name=p{page}");
                try_post(port, &url, &format!("title=Edited&body=[File]({picture})"), cookie) == Some(303)
            })
        });
        let mut import = start(&fleet, &["data", "import", "a", "goods", "rows.csv"]);
        dice.pause(600);
        let mut server = server;
        match round % 4 {
            0 => remove_and_import(&fleet, round, dice),
            1 => import.kill().unwrap(),
            2 => server = server.stop().serve(),
            _ => drop(run_or_kill(&fleet, &["content", "pull", "a"], dice)),
        }
        if import.wait().unwrap().success() {
            known.imports.insert(round);
        }
        known.posts.extend(posts.join().unwrap());
        known.records.extend(saves.join().unwrap());
        known.pages.extend(edits.join().unwrap());
        fleet.ok(&["data", "delete", "a", "goods", &shown]);
        server
    })
}

/// Each record's file, by slug.
fn records(fleet: &Fleet) -> BTreeMap<String, String> {
    let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
    fleet
        .listed(&["data", "export", "a", "goods"])
        .iter()
        .map(|record| (text(&record["slug"]), text(&record["file"])))
        .collect()
}

fn expect_nothing_lost(server: &Server, known: &Acknowledged) {
    let content = |path: &str| server.text(&format!("a.test{path}"));
    let mut in_use = BTreeSet::new();
    let mut posts = BTreeSet::new();
    for submission in server.listed(&["data", "submissions", "a", "f"]) {
        let [name, file] = ["n", "file"].map(|field| submission["fields"][field].as_str().unwrap().to_owned());
        assert_eq!(content(&file), name);
        in_use.insert(file);
        posts.insert(name);
    }
    assert_eq!(known.posts.difference(&posts).next(), None);

    let records = records(server);
    assert_eq!(known.records.iter().find(|slug| !records.contains_key(*slug)), None);
    for (slug, file) in records.iter().filter(|(_, file)| !file.is_empty()) {
        assert_eq!(content(file), *slug);
        in_use.insert(file.clone());
    }
    for round in 0..ROUNDS {
        let count = records.keys().filter(|slug| slug.starts_with(&format!("i{round}-"))).count();
        assert!(count == IMPORTED || (count == 0 && !known.imports.contains(&round)), "round {round} has {count}");
    }
    for page in 0..PAGES {
        let text = content(&format!("/p{page}"));
        if known.pages.contains(&page) {
            assert_has(&text, "Edited|");
        }
        for file in between(&text, "href=\"", "\"") {
            assert_eq!(content(file), format!("shown{}", page % ROUNDS));
            in_use.insert(file.into());
        }
    }
    assert_eq!(
        server.sql("SELECT id FROM uploads WHERE unused_since IS NULL").len(),
        in_use.len(),
        "a file that nothing names is still public"
    );
}

on_both! {
    #[ignore = "slow: it runs many commands beside a server"]
    fn no_mix_of_writes_moves_and_kills_loses_anything(on) {
        let mut server = on(fleet()).serve();
        let cookie = server.signed_in(&["editor", "--site", "a"]).cookie;
        let mut dice = Dice::new();
        let mut known = Acknowledged::default();
        for round in 0..ROUNDS {
            server = play(round, server, &cookie, &mut dice, &mut known);
        }
        let counts = [known.posts.len(), known.records.len(), known.pages.len(), known.imports.len()];
        assert!(counts.iter().all(|count| *count >= 3), "too little was acknowledged to show anything: {counts:?}");
        expect_nothing_lost(&server.stop().serve(), &known);
    }
}
