//! Any series of puts, deletes, publications and reverts answers as a cold start does, and as the same site does during
//! and after `content pull`. None of it shows a members' page to a visitor. `TEST_EDIT_CASES` tries more fleets.

use std::collections::BTreeMap;
use std::fs;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use proptest::{collection, option};
use serde_json::{Value, json};

use crate::support::{Fleet, Server, eventually, files_under};

const DEFAULT_CASES: u32 = 3;
const SITES: [&str; 3] = ["a", "b", "c"];
const LAYERS: [&str; 5] = ["base", "themes/t", "sites/a", "sites/b", "sites/c"];
/// Pages' paths under `content/`, with no language or extension.
const PAGES: [&str; 6] = ["index", "about", "news/_index", "news/post", "guide/index", VAULT];
/// The base guards this page, and no file says otherwise.
const VAULT: &str = "vault/index";
/// Is in each text that only members may see.
const SECRET: &str = "SECRET";
const LANGUAGES: [&str; 4] = ["en", "de", "de-CH", "fr"];
const LOCALES: [&[&str]; 6] = [
    &["en", "de"],
    &["en", "de", "de-CH", "fr"],
    &["en", "de-CH"],
    &["de", "en", "de-CH"],
    &["fr", "de", "en"],
    &["de-CH", "fr", "en"],
];
const HIDDEN: [&str; 5] = ["content/about.md", "content/about.de.md", "content/news", "content/guide", "static/docs"];
const DOCUMENTS: [&str; 3] = ["static/menu.pdf", "static/docs/terms.pdf", "content/guide/plan.pdf"];
const FORMS: [&str; 3] =
    ["[fields]\nphone = { type = 'text' }", "[fields]\nname = false", "[fields.name]\nrequired = true"];
const PAGE_TEMPLATE: &str = "{{ page.title }}|{{ page.locale.tag }}|{{ page.description }}|\
    {{ page.params.floor | default(value='') }}|{{ page.content }}|{% for other in page.translations %}{{ other.url }} {% endfor %}|\
    {% for listed in pages(section='/', deep=true) %}{{ listed.url }} {{ listed.title }} {% endfor %}";

/// A page's file, or what is put in its place.
#[derive(Clone, Debug)]
struct PageFile {
    page: &'static str,
    language: Option<&'static str>,
    is_in_language_folder: bool,
    syntax: Syntax,
    keys: Vec<Key>,
    has_body: bool,
}

#[derive(Clone, Copy, Debug)]
enum Syntax {
    Toml,
    Yaml,
    Json,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Key {
    Title,
    Description,
    Date,
    Slug,
    Alias,
    Draft(bool),
    MembersOnly(bool),
    /// No edit may set this one.
    Floor,
    /// Nor this one.
    WrittenIn(&'static str),
}

/// The `site.toml` of a theme or a site.
#[derive(Clone, Debug)]
struct Settings {
    locales: &'static [&'static str],
    hide: Option<Vec<&'static str>>,
    has_theme: bool,
}

#[derive(Clone, Debug)]
enum Change {
    PutPage(PageFile),
    DeletePage(PageFile),
    PutDocument(&'static str),
    Delete(&'static str),
    PutSettings { locales: Option<&'static [&'static str]>, redirect: Option<&'static str> },
    PutForm(&'static str),
}

#[derive(Clone, Debug)]
enum Step {
    Publish(Change),
    AddToDraft(Change),
    PublishDraft,
    Revert(Index),
}

#[derive(Clone, Debug)]
struct Case {
    /// Those of the theme, and then of each site.
    settings: Vec<Settings>,
    pages: Vec<(&'static str, PageFile)>,
    documents: Vec<(&'static str, &'static str)>,
    /// Those of each site.
    steps: Vec<Vec<Step>>,
    /// How many of its files a pull has written when it is stopped.
    stopped_after: Index,
}

/// The status, `Location` and body at each URL.
type Answers = BTreeMap<String, (u16, String, String)>;

fn page_file(is_edit: bool) -> impl Strategy<Value = PageFile> {
    let key = prop_oneof![
        10 => select(&[Key::Title, Key::Title, Key::Description, Key::Date, Key::Slug, Key::Alias, Key::Floor][..]),
        1 => any::<bool>().prop_map(Key::Draft),
        2 => prop::bool::weighted(0.7).prop_map(Key::MembersOnly),
        1 => select(&LANGUAGES[..]).prop_map(Key::WrittenIn),
    ];
    let syntax = select(&[Syntax::Toml, Syntax::Yaml, Syntax::Json][..]);
    let name = (select(&PAGES[..]), option::weighted(0.6, select(&LANGUAGES[..])), prop::bool::weighted(0.25));
    (name, syntax, collection::vec(key, 0..4), prop::bool::weighted(if is_edit { 0.5 } else { 0.9 })).prop_map(
        move |((page, language, is_in_language_folder), syntax, mut keys, has_body)| {
            keys.retain(|key| match key {
                Key::Floor => !is_edit,
                Key::WrittenIn(_) => !is_edit && language.is_none(),
                Key::MembersOnly(false) => is_edit || page != VAULT,
                _ => true,
            });
            // In the folder of a language that is not listed, it would be another page, which nothing guards.
            let is_in_language_folder = is_in_language_folder && page != VAULT;
            PageFile { page, language, is_in_language_folder, syntax, keys, has_body }
        },
    )
}

fn step() -> impl Strategy<Value = Step> {
    let change = || {
        prop_oneof![
            12 => page_file(true).prop_map(Change::PutPage),
            4 => page_file(true).prop_map(Change::DeletePage),
            2 => select(&DOCUMENTS[..]).prop_map(Change::PutDocument),
            2 => select([&DOCUMENTS[..], &["site.toml", "forms/contact.toml"]].concat()).prop_map(Change::Delete),
            2 => (option::of(select(&LOCALES[..])), option::of(select(&["/moved", "/about"][..])))
                .prop_map(|(locales, redirect)| Change::PutSettings { locales, redirect }),
            1 => select(&FORMS[..]).prop_map(Change::PutForm),
        ]
    };
    prop_oneof![
        10 => change().prop_map(Step::Publish),
        3 => change().prop_map(Step::AddToDraft),
        1 => Just(Step::PublishDraft),
        2 => any::<Index>().prop_map(Step::Revert),
    ]
}

fn case() -> impl Strategy<Value = Case> {
    let hide = option::weighted(0.3, prop::sample::subsequence(&HIDDEN[..], 0..3));
    let settings = (select(&LOCALES[..]), hide, prop::bool::weighted(0.7))
        .prop_map(|(locales, hide, has_theme)| Settings { locales, hide, has_theme });
    let layer = || prop_oneof![1 => Just("base"), 2 => select(&LAYERS[..])];
    (
        collection::vec(settings, 1 + SITES.len()),
        collection::vec((layer(), page_file(false)), 20..45),
        collection::vec((layer(), select(&DOCUMENTS[..])), 2..8),
        collection::vec(collection::vec(step(), 8..14), SITES.len()),
        any::<Index>(),
    )
        .prop_map(|(settings, pages, documents, steps, stopped_after)| Case {
            settings,
            pages,
            documents,
            steps,
            stopped_after,
        })
}

/// Returns the URL's path of a page that has no slug, with no slash at either end.
fn name_of(page: &str) -> &str {
    page.trim_end_matches("index").trim_end_matches('_').trim_end_matches('/')
}

fn slug_of(page: &str) -> String {
    format!("{}-slug", name_of(page).replace('/', "-"))
}

impl PageFile {
    fn path(&self) -> String {
        match self.language {
            Some(language) if self.is_in_language_folder => format!("content/{language}/{}.md", self.page),
            Some(language) => format!("content/{}.{language}.md", self.page),
            None => format!("content/{}.md", self.page),
        }
    }

    /// Returns the file's text, which has `mark` wherever it may show.
    fn text(&self, mark: &str) -> String {
        let keys: serde_json::Map<String, Value> = self.keys.iter().map(|key| key.entry(self.page, mark)).collect();
        let is_secret = self.page == VAULT || keys.get("members_only") == Some(&json!(true));
        let lines = |sign: &str| keys.iter().map(|(key, value)| format!("{key}{sign}{value}\n")).collect::<String>();
        let front_matter = match self.syntax {
            _ if keys.is_empty() => String::new(),
            Syntax::Toml => format!("+++\n{}+++\n", lines(" = ")),
            Syntax::Yaml => format!("---\n{}---\n", lines(": ")),
            Syntax::Json => format!("{:#}\n", json!(keys)),
        };
        let secret = if is_secret { SECRET } else { "" };
        let body = format!("Text {mark} {secret} [plan](plan.pdf) [about](/about.md)\n");
        if self.has_body { front_matter + body.as_str() } else { front_matter }
    }

    fn written_in(&self) -> Option<&'static str> {
        self.keys.iter().rev().find_map(|key| if let Key::WrittenIn(language) = key { Some(*language) } else { None })
    }
}

impl Key {
    fn entry(self, page: &str, mark: &str) -> (String, Value) {
        let (key, value) = match self {
            Self::Title => ("title", json!(format!("Title {mark}"))),
            Self::Description => ("description", json!(format!("About {mark}"))),
            Self::Date => ("date", json!("2024-05-01")),
            Self::Slug => ("slug", json!(slug_of(page))),
            Self::Alias => ("aliases", json!([format!("/old/{}", slug_of(page))])),
            Self::Draft(is_draft) => ("draft", json!(is_draft)),
            Self::MembersOnly(is_guarded) => ("members_only", json!(is_guarded)),
            Self::Floor => ("floor", json!(mark)),
            Self::WrittenIn(language) => ("written_in", json!(language)),
        };
        (key.into(), value)
    }
}

impl Case {
    fn fleet(&self) -> Fleet {
        let fleet = Fleet::showing(
            PAGE_TEMPLATE,
            &[
                ("base/site.toml", "locales = ['en']\nmembers.enabled = true"),
                ("base/forms/contact.toml", "[fields]\nname = { type = 'text' }\nnote = { type = 'text' }"),
                ("sites/b/forms/contact.toml", "# Ours.\n[fields]\nnote = false"),
                ("base/content/vault/index.md", "+++\nmembers_only = true\n+++\nSECRET [plan](plan.pdf)"),
                ("base/content/vault/plan.pdf", SECRET),
            ],
        );
        let mut default_languages = BTreeMap::from([("base", "en")]);
        for (layer, settings) in LAYERS[1..].iter().zip(&self.settings) {
            let mut text = format!("locales = {}\n", json!(settings.locales));
            if let Some(site) = layer.strip_prefix("sites/") {
                text +=
                    &format!("hosts = ['{site}.test']\nextends = '{}'\n", if settings.has_theme { "t" } else { "" });
            }
            if let Some(hide) = &settings.hide {
                text += &format!("hide = {}\n", json!(hide));
            }
            fleet.write(&format!("{layer}/site.toml"), text);
            default_languages.insert(layer, settings.locales[0]);
        }
        // A layer has one file for each page and language, and one original.
        let mut taken = vec![("base", "index", "en"), ("base", VAULT, "en")];
        for (number, (layer, file)) in self.pages.iter().enumerate() {
            let named = file.language.unwrap_or(default_languages[layer]);
            let places = [named, file.written_in().unwrap_or(named)].map(|language| (*layer, file.page, language));
            if !places.iter().any(|place| taken.contains(place)) {
                taken.extend(places);
                fleet.write(&format!("{layer}/{}", file.path()), file.text(&format!("file{number}")));
            }
        }
        for (layer, path) in &self.documents {
            fleet.write(&format!("{layer}/{path}"), format!("%PDF-1.4 {layer}"));
        }
        fleet
    }
}

/// Runs one step, which may be refused.
fn take(fleet: &Fleet, site: &str, step: &Step, number: usize) {
    let put = |path: &str, content: String| vec!["put".into(), site.into(), path.into(), fleet.scratch_file(content)];
    let arguments_of = |change: &Change| -> Vec<String> {
        match change {
            Change::PutPage(file) => put(&file.path(), file.text(&format!("edit{number}"))),
            Change::DeletePage(file) => vec!["delete".into(), site.into(), file.path()],
            Change::PutDocument(path) => put(path, format!("%PDF-1.4 edit{number}")),
            Change::Delete(path) => vec!["delete".into(), site.into(), (*path).into()],
            Change::PutSettings { locales, redirect } => {
                let locales = locales.map(|locales| format!("locales = {}\n", json!(locales)));
                let redirect = redirect.map(|from| format!("[redirects]\n'{from}' = '/edit{number}'\n"));
                put("site.toml", locales.unwrap_or_default() + redirect.as_deref().unwrap_or_default())
            }
            Change::PutForm(text) => put("forms/contact.toml", (*text).into()),
        }
    };
    let arguments = match step {
        Step::Publish(change) => arguments_of(change),
        Step::AddToDraft(change) => [arguments_of(change), vec!["--draft=next".into()]].concat(),
        Step::PublishDraft => vec!["publish".into(), site.into(), "next".into()],
        Step::Revert(revision) => vec!["revert".into(), site.into(), (1 + revision.index(1 + number / 2)).to_string()],
    };
    let ran = fleet.run(&["content"].into_iter().chain(arguments.iter().map(String::as_str)).collect::<Vec<_>>());
    assert!(ran.code <= 1, "{arguments:?}: {ran:?}");
}

/// Lists a site's URLs: those of the pages under their names, or else all that it may have.
fn urls(site: &str, is_all: bool) -> Vec<String> {
    let mut paths: Vec<String> = PAGES.iter().map(|page| name_of(page).to_owned()).collect();
    if is_all {
        for slug in PAGES.map(slug_of) {
            paths.extend([format!("old/{slug}"), slug]);
        }
        let more = ["news/news-post-slug", "news-slug/post", "news-slug/news-post-slug", "feed.xml", "news/feed.xml"];
        paths.extend(more.map(String::from));
    }
    let mut urls = Vec::new();
    for prefix in ["", "/en", "/de", "/de-ch", "/fr"] {
        urls.extend(paths.iter().map(|path| format!("{site}.test{prefix}/{path}").trim_end_matches('/').to_owned()));
    }
    urls[0].push('/');
    let files = ["sitemap.xml", "moved", "menu.pdf", "docs/terms.pdf", "guide/plan.pdf", "vault/plan.pdf"];
    urls.extend(files.map(|path| format!("{site}.test/{path}")));
    urls.push(format!("{site}.test/_/forms/contact"));
    urls
}

/// Asks for each of `urls`, and checks that none gives a secret away.
fn fetch(server: &Server, urls: Vec<String>) -> Answers {
    let mut client = server.client();
    let mut answers = Answers::new();
    for url in urls {
        let reply = client.get(&url, &[]);
        assert!(!reply.text().contains(SECRET), "{url} is public: {}", reply.text());
        answers.insert(url, (reply.status, reply.header("location").to_owned(), reply.text()));
    }
    answers
}

fn answers(server: &Server) -> Answers {
    fetch(server, SITES.iter().flat_map(|site| urls(site, true)).collect())
}

/// Returns the answers of a server that starts now, with no cache of pages and no last good version.
fn cold_answers(fleet: &Fleet) -> Answers {
    let mut cold = fleet.twin();
    cold.environment.push(("OVERSTORY_CACHE_PAGES", "false".into()));
    fleet.sql("DELETE FROM last_good_versions");
    answers(&cold.serve())
}

fn compare(answers: &Answers, expected: &Answers, moment: &str) -> Result<(), String> {
    match answers.iter().find(|(url, answer)| expected[*url] != **answer) {
        Some((url, answer)) => Err(format!("{moment}, {url} is {answer:?} and not {:?}", expected[url])),
        None => Ok(()),
    }
}

/// Pulls each site, and returns the reports. Only what no file can hold may be left.
fn pull_all(fleet: &Fleet, flags: &[&str]) -> Vec<Value> {
    let pull = |site: &str| {
        let ran = fleet.run(&[&["content", "pull", site, "--json"], flags].concat());
        assert!(ran.json()["files"].is_array(), "{ran:?}");
        // Files cannot take over one by one from edits of both the default language and its parent.
        let begins_with_a_region = fleet.read(&format!("sites/{site}/site.toml")).contains("[\"de-CH\"");
        assert!(begins_with_a_region || !ran.out.contains("would not be the same"), "{ran:?}");
        ran.json()
    };
    std::thread::scope(|scope| SITES.map(|site| scope.spawn(move || pull(site))).map(|run| run.join().unwrap()).into())
}

/// Leaves the sites' folders as if each pull had been stopped after some of its files.
fn pull_and_stop(fleet: &Fleet, after: Index) {
    let folders = fleet.path("sites");
    let read = |path: String| (format!("sites/{path}"), fs::read(folders.join(path)).unwrap());
    let before: BTreeMap<String, Vec<u8>> = files_under(&folders).into_iter().map(read).collect();
    for report in pull_all(fleet, &["--keep"]) {
        let written = report["files"].as_array().unwrap();
        let not_written = &written[after.index(written.len().max(1))..];
        for path in not_written.iter().chain(report["deleted"].as_array().unwrap()).filter_map(Value::as_str) {
            match before.get(path) {
                Some(content) => fleet.write(path, content),
                None => fleet.remove(path),
            }
        }
    }
}

/// Lists the URLs at which the first site would differ once it is flattened.
fn differences_once_flattened(fleet: &Fleet) -> Value {
    fleet.run(&["export", SITES[0], "--out", "flat.zip", "--flatten", "--json"]).json()["differs"].take()
}

fn check(case: &Case) -> Result<(), String> {
    let server = case.fleet().serve();
    for (site, steps) in SITES.iter().zip(&case.steps) {
        for (number, step) in steps.iter().enumerate() {
            take(&server, site, step, number);
            // Each state gets its chance to be cached.
            fetch(&server, urls(site, false));
        }
    }
    let expected = cold_answers(&server);
    eventually(|| compare(&answers(&server), &expected, "in the running server"));

    let fleet = server.stop();
    let flattened = differences_once_flattened(&fleet);
    pull_and_stop(&fleet, case.stopped_after);
    compare(&cold_answers(&fleet), &expected, "after a stopped pull")?;
    pull_all(&fleet, &[]);
    assert_eq!(flattened, differences_once_flattened(&fleet), "edits flatten as their files do");
    compare(&cold_answers(&fleet), &expected, "after the pull")
}

fn config() -> Config {
    let cases = std::env::var("TEST_EDIT_CASES").map_or(DEFAULT_CASES, |cases| cases.parse().expect("a number"));
    // Another number of cases tries other fleets.
    let rng_seed = RngSeed::Fixed(cases.into());
    Config { cases, rng_seed, max_shrink_iters: 0, failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_edits_answer_as_a_cold_start_does_and_the_same_once_pulled(case in case()) {
        check(&case).map_err(TestCaseError::fail)?;
    }
}
