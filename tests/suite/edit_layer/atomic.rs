//! No request sees half of a publication or any of a draft, and a publication that is killed changes nothing.

use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::scheduling::{pass_time, schedule, times_published};
use super::sharing::{assert_private, preview};
use super::{fleet, titled};
use crate::support::{Fleet, PATIENCE, Server, assert_has, assert_lacks, eventually, on_both};

const PAGES: [&str; 3] = ["one", "two", "three"];
const ROUNDS: usize = 6;
/// The draft whose publication a [`Stall`] stops.
const STALLED: &str = "stalled";

/// A fleet in which `/titles.txt` shows the titles of all [`PAGES`], and then of the page `secret` if there is one.
fn listing() -> Fleet {
    let titles = "{% for item in pages(section='set') %}{{ item.title }};{% endfor %}";
    let fleet = fleet(&[("base/static/titles.txt.tera", titles)]);
    for page in PAGES {
        fleet.write(&format!("base/content/set/{page}.md"), titled("v0"));
    }
    fleet
}

fn retitle_all(fleet: &Fleet, draft: &str, title: &str) {
    for page in PAGES {
        fleet.put_in_draft("a", draft, &format!("content/set/{page}.md"), titled(title));
    }
}

fn whole(title: &str) -> String {
    format!("{title};").repeat(PAGES.len())
}

/// Asks for the titles with a share link's `cookie` until `is_done`. Each response has the draft on a whole publication.
fn keep_previewing(server: &Server, cookie: &str, is_done: &AtomicBool) {
    let deadline = Instant::now() + 5 * PATIENCE;
    let mut client = server.client();
    while !is_done.load(Ordering::Relaxed) && Instant::now() < deadline {
        let reply = client.get("a.test/titles.txt", &[cookie]);
        assert_private(&reply);
        let titles = reply.text();
        assert_has(&titles, "Secret;");
        let published = titles.replace("Secret;", "");
        assert_eq!(published, whole(&published[..2]));
        assert_eq!(client.get("a.test/set/secret", &[cookie]).status, 200);
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Stops the publication of the draft [`STALLED`] at its last write, when its revision and its files have been written.
struct Stall {
    fleet: Fleet,
    is_sqlite: bool,
}

impl Stall {
    /// How much SQLite's trigger writes before it spins. That is more than its cache, so the journal shows it.
    const BALLAST: u64 = 16 << 20;

    fn set(fleet: &Fleet) -> Self {
        let is_sqlite = fleet.environment.is_empty();
        let ballast = Self::BALLAST;
        let sqlite = format!(
            "CREATE TABLE ballast (bytes BLOB);
             CREATE VIEW endless AS WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n;
             CREATE TRIGGER stall AFTER DELETE ON drafts WHEN old.name = '{STALLED}'
             BEGIN INSERT INTO ballast VALUES (randomblob({ballast})); SELECT * FROM endless; END"
        );
        let postgres = format!(
            "CREATE TABLE stalling AS SELECT 1 AS one;
             CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 FOR i IN 1..3000 LOOP EXIT WHEN NOT EXISTS (SELECT FROM stalling); PERFORM pg_sleep(0.02); END LOOP;
                 RETURN NULL;
             END $$;
             CREATE TRIGGER stall AFTER DELETE ON drafts FOR EACH ROW WHEN (old.name = '{STALLED}') EXECUTE FUNCTION stall()"
        );
        fleet.sql(if is_sqlite { &sqlite } else { &postgres });
        Self { fleet: fleet.twin(), is_sqlite }
    }

    fn is_reached(&self) -> bool {
        if self.is_sqlite {
            let journal = self.fleet.path("var/overstory.db-wal").metadata();
            return journal.is_ok_and(|journal| journal.len() > Self::BALLAST / 2);
        }
        let sleeping = "SELECT 'x' FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
        !self.fleet.sql(sleeping).is_empty()
    }

    fn await_publication(&self) {
        eventually(|| if self.is_reached() { Ok(()) } else { Err("no publication has stalled".into()) });
    }

    /// On SQLite the stalled process must have ended.
    fn lift(self) {
        self.fleet.sql(if self.is_sqlite { "DROP TRIGGER stall" } else { "DELETE FROM stalling" });
    }
}

on_both! {
    fn no_request_to_either_of_two_machines_sees_half_of_a_publication_or_any_of_a_draft(on) {
        let first = on(listing()).serve();
        let second = first.twin().serve();
        first.put_in_draft("a", "secret", "content/set/secret.md", titled("Secret"));
        let cookie = preview(&first, "a", "secret");
        let is_done = AtomicBool::new(false);
        let publish_all = || {
            for round in 1..=ROUNDS {
                retitle_all(&first, "next", &format!("v{round}"));
                if round % 2 == 0 {
                    schedule(&first, "next");
                    pass_time(&first);
                } else {
                    first.ok(&["content", "publish", "a", "next"]);
                }
                for server in [&first, &second] {
                    server.await_text("a.test/titles.txt", &whole(&format!("v{round}")));
                }
            }
        };

        let urls = ["a.test/titles.txt", "a.test/set/secret", "a.test/sitemap.xml"];
        let mut from_first = Vec::new();
        let mut from_second = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(|| keep_previewing(&first, &cookie, &is_done));
            scope.spawn(|| keep_previewing(&second, &cookie, &is_done));
            from_first = first.answers_during(&urls, || from_second = second.answers_during(&urls, publish_all));
            is_done.store(true, Ordering::Relaxed);
        });
        for answers in [from_first, from_second] {
            assert!(answers[0].len() > 1);
            for (status, titles) in &answers[0] {
                assert_eq!((*status, titles), (200, &whole(&titles[..2])));
            }
            assert!(answers[1].iter().all(|(status, _)| *status == 404));
            assert_lacks(&format!("{answers:?}").to_lowercase(), "secret");
        }
        assert_eq!(times_published(&first, "next"), ROUNDS);

        first.ok(&["content", "share", "a", "secret", "--withdraw"]);
        assert_eq!([&first, &second].map(|server| server.get_with("a.test/set/secret", &[&cookie]).status), [404; 2]);
    }

    fn a_command_that_is_killed_halfway_through_a_publication_changes_nothing(on) {
        let server = on(listing()).serve();
        retitle_all(&server, STALLED, "v1");
        let stall = Stall::set(&server);
        let answers = server.answers_during(&["a.test/titles.txt"], || {
            let mut command = server.command(&["content", "publish", "a", STALLED]).stdout(Stdio::null()).spawn().unwrap();
            stall.await_publication();
            command.kill().unwrap();
            command.wait().unwrap();
            stall.lift();
            assert!(server.edited("a").is_empty() && server.listed(&["content", "log", "a"]).is_empty());
        });
        assert_eq!(answers, [[(200, whole("v0"))]]);
        server.ok(&["content", "publish", "a", STALLED]);
        server.await_text("a.test/titles.txt", &whole("v1"));
    }

    fn a_server_that_is_killed_halfway_through_a_scheduled_publication_makes_it_once_after_a_restart(on) {
        let fleet = on(listing());
        retitle_all(&fleet, STALLED, "v1");
        schedule(&fleet, STALLED);
        let stall = Stall::set(&fleet);
        let server = fleet.serve();
        pass_time(&server);
        stall.await_publication();
        assert_eq!(server.text("a.test/titles.txt"), whole("v0"));
        let fleet = server.stop();
        stall.lift();
        assert!(fleet.edited("a").is_empty());

        let server = fleet.serve();
        server.await_text("a.test/titles.txt", &whole("v1"));
        assert_eq!(times_published(&server, STALLED), 1);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn one_sites_slow_publication_holds_up_no_other_sites() {
    let server = listing().on_postgres().serve();
    retitle_all(&server, STALLED, "v1");
    schedule(&server, STALLED);
    server.put_in_draft("b", "theirs", "content/offer.md", "Soon.");
    let stall = Stall::set(&server);
    pass_time(&server);
    stall.await_publication();
    let soon = jiff::Timestamp::now() + Duration::from_secs(2);
    server.ok(&["content", "publish", "b", "theirs", "--at", &soon.to_string()]);
    server.await_status("b.test/offer", 200);
    assert_eq!(server.text("a.test/titles.txt"), whole("v0"));
    stall.lift();
    server.await_text("a.test/titles.txt", &whole("v1"));
}
