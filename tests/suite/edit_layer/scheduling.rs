//! A scheduled draft is published once, at its time, or else its author is told once why not.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{fleet, titled};
use crate::support::{Fleet, Server, assert_has, assert_lacks, eventually, on_both};

const FAR_OFF: &str = "2999-01-01T00:00:00Z";

/// Schedules a draft of the site `a` for a time that does not come by itself.
#[track_caller]
pub fn schedule(fleet: &Fleet, draft: &str) {
    fleet.ok(&["content", "publish", "a", draft, "--at", FAR_OFF]);
}

/// Has the time of every schedule come.
pub fn pass_time(fleet: &Fleet) {
    fleet.sql("UPDATE draft_schedules SET publish_at = 1000000000");
}

/// Waits until the server has dealt with all that was due, by having it publish one more draft.
fn await_scheduler(server: &Server) {
    let name = format!("marker-{}", server.listed(&["content", "log", "a"]).len());
    server.put_in_draft("a", &name, &format!("content/{name}.md"), "");
    schedule(server, &name);
    server.sql(&format!("UPDATE draft_schedules SET publish_at = 1000000001 WHERE draft = '{name}'"));
    server.await_status(&format!("a.test/{name}"), 200);
}

/// Counts the revisions that published the draft `name`.
pub fn times_published(fleet: &Fleet, name: &str) -> usize {
    fleet.listed(&["content", "log", "a"]).iter().filter(|revision| revision["note"] == format!("draft {name}")).count()
}

fn drafts(fleet: &Fleet) -> Vec<Value> {
    fleet.listed(&["content", "drafts", "a"])
}

/// Schedules the draft `spring`, and then publishes another change to its page.
fn schedule_a_conflict(fleet: &Fleet) {
    fleet.put_in_draft("a", "spring", "content/about.md", titled("Mine"));
    fleet.put_in_draft("a", "spring", "content/offer.md", "Soon.");
    schedule(fleet, "spring");
    fleet.put("a", "content/about.md", titled("Theirs"));
}

on_both! {
    fn a_draft_is_published_at_its_time_and_once_by_two_servers(on) {
        let first = on(fleet(&[])).serve();
        let second = first.twin().serve();
        first.put_in_draft("a", "spring", "content/offer.md", "Soon.");
        let time = Timestamp::now() + Duration::from_secs(3);
        first.ok(&["content", "publish", "a", "spring", "--at", &time.to_string()]);
        second.await_status("a.test/offer", 200);
        assert!(Timestamp::now() >= time);
        first.await_status("a.test/offer", 200);

        for number in 0..5 {
            first.put_in_draft("a", &format!("d{number}"), &format!("content/p{number}.md"), "Text.");
            schedule(&first, &format!("d{number}"));
        }
        pass_time(&first);
        first.await_status("a.test/p4", 200);
        assert_eq!(first.listed(&["content", "log", "a"]).len(), 6);
        assert!(drafts(&first).is_empty());
        assert!(first.sql("SELECT id FROM outbox").is_empty());
        assert_lacks(&(first.complaints() + &*second.complaints()), "ERROR");
    }

    fn a_draft_that_is_refused_at_its_time_changes_nothing_and_is_reported_once(on) {
        let first = on(fleet(&[])).serve();
        let second = first.twin().serve();
        first.add_user("boss@agency.example", &["admin"]);
        schedule_a_conflict(&first);
        pass_time(&first);
        let mail = first.mails(1).concat();
        assert_has(&mail, "To: boss@agency.example");
        assert_has(&mail, "Subject: a: the draft \"spring\" was not published");
        assert_has(&mail, "- edits/a/content/about.md: another change to this file was published");
        let logged = || (first.log() + &*second.log()).matches("the scheduled draft `spring` was not published").count();
        eventually(|| if logged() == 1 { Ok(()) } else { Err(first.complaints()) });
        assert_eq!(first.edited("a"), ["changed content/about.md"]);
        let listed = first.ok(&["content", "list", "a"]);
        assert_has(&listed, "Draft `spring`: 2 files, refused at 2001-09-09T01:46:40Z\n  edits/a/content/about.md: another");

        drop(second);
        let server = first.stop().serve();
        await_scheduler(&server);
        assert_lacks(&server.log(), "was not published");
        server.put_in_draft("a", "spring", "content/about.md", titled("Ours"));
        schedule(&server, "spring");
        assert_eq!(drafts(&server)[0]["failure"], json!([]));
        pass_time(&server);
        server.await_status("a.test/offer", 200);
    }

    fn a_cancel_or_a_move_either_comes_first_or_is_told_that_it_came_too_late(on) {
        // The check takes a while, so that commands come while it runs.
        let slow = "{% for a in range(end=100) %}{% for b in range(end=1000) %}{% endfor %}{% endfor %}";
        let server = on(fleet(&[("base/templates/slow.html", slow)])).serve();
        for round in 0..6 {
            let name = format!("d{round}");
            server.put_in_draft("a", &name, &format!("content/{name}.md"), "+++\ntemplate = 'slow.html'\n+++\n");
            schedule(&server, &name);
            server.sql(&format!("UPDATE draft_schedules SET publish_at = 1000000000 WHERE draft = '{name}'"));
            std::thread::sleep(Duration::from_millis(100 * round));
            let stop = match round % 2 {
                0 => server.run(&["content", "unschedule", "a", &name]),
                _ => server.run(&["content", "publish", "a", &name, "--at", FAR_OFF]),
            };
            await_scheduler(&server);
            assert_eq!(times_published(&server, &name), usize::from(stop.code != 0), "{stop:?}");
        }
        assert_lacks(&server.log(), "was not published");
    }
}

#[test]
fn a_time_is_read_in_the_sites_zone_and_can_be_moved_or_cancelled() {
    let fleet = fleet(&[("sites/a/site.toml", "hosts = ['a.test']\ntimezone = 'Europe/Berlin'")]);
    fleet.put_in_draft("a", "spring", "content/offer.md", "Soon.");
    for (written, time) in [
        ("2099-07-01T09:00:00Z", "2099-07-01T09:00:00Z"),
        ("2099-07-01t09:00:00.25-04:00", "2099-07-01T13:00:01Z"),
        ("2099-07-01 09:00", "2099-07-01T07:00:00Z"),
        ("31.01.2099 9:00", "2099-01-31T08:00:00Z"),
        ("July 1, 2099 9 pm UTC", "2099-07-01T21:00:00Z"),
        ("2099-07-01", "2099-06-30T22:00:00Z"),
    ] {
        fleet.ok(&["content", "publish", "a", "spring", "--at", written]);
        assert_eq!(drafts(&fleet)[0]["publish_at"], time, "{written}");
    }
    assert_has(&fleet.ok(&["content", "list", "a"]), "Draft `spring`: 1 file, scheduled for 2099-07-01T00:00:00+02:00");
    for (written, error) in [("soon", "--at: `soon` is not a date"), ("", "is not a date"), ("1/2/2099", "could be")] {
        assert_has(&fleet.fails(&["content", "publish", "a", "spring", "--at", written]), error);
    }
    fleet.ok(&["content", "publish", "a", "spring", "--at", "9999-12-31T23:59:59Z"]);

    assert_has(&fleet.ok(&["content", "unschedule", "a", "spring"]), "is no longer scheduled");
    assert_eq!(
        json!(drafts(&fleet)),
        json!([{ "draft": "spring", "files": 1, "links": 0, "publish_at": null, "scheduled_by": null, "failure": [] }])
    );
    assert_has(&fleet.ok(&["content", "publish", "a", "spring", "--at", "2020-01-01"]), "Published revision 1");
    assert_has(&fleet.fails(&["content", "unschedule", "a", "spring"]), "a has no draft `spring`");
}

#[test]
fn a_draft_is_checked_when_it_is_scheduled() {
    let fleet = fleet(&[]);
    fleet.put_in_draft("a", "bad", "content/wrong.md", "+++\ntemplate = 'none.html'\n+++\n");
    assert_has(
        &fleet.fails(&["content", "publish", "a", "bad", "--at", FAR_OFF]),
        "no layer has `templates/none.html`",
    );
    assert_eq!(drafts(&fleet)[0]["publish_at"], Value::Null);
}

#[test]
fn a_draft_is_published_in_the_name_and_with_the_rights_of_whoever_scheduled_it() {
    let server = fleet(&[]).serve();
    server.add_user("boss@agency.example", &["admin"]);
    server.add_user("kim@a.example", &["editor", "--site", "a"]);
    server.add_user("lee@b.example", &["editor", "--site", "b"]);
    for (draft, author, path, text) in [
        ("page", "kim@a.example", "content/offer.md", "Soon."),
        ("hosts", "kim@a.example", "site.toml", "hosts = ['a.test', 'more.test']"),
        ("stranger", "lee@b.example", "content/other.md", "Other."),
    ] {
        server.put_in_draft("a", draft, path, text);
        schedule(&server, draft);
        server.sql(&format!("UPDATE draft_schedules SET author = '{author}' WHERE draft = '{draft}'"));
    }
    pass_time(&server);
    let mails = server.mails(2);
    let mail_to = |address: &str| mails.iter().find(|mail| mail.contains(&format!("To: {address}"))).unwrap();
    assert_has(mail_to("kim@a.example"), "only the agency may change `hosts`");
    assert_has(mail_to("boss@agency.example"), "lee@b.example, who scheduled it, may no longer publish");
    let log = server.listed(&["content", "log", "a"]);
    assert_eq!((log.len(), &log[0]["author"]), (1, &json!("kim@a.example")));
}

#[test]
fn with_no_admin_the_sites_own_address_is_told() {
    let fleet = fleet(&[("sites/a/site.toml", "hosts = ['a.test']\nparams.email = 'hello@a.example'")]);
    schedule_a_conflict(&fleet);
    pass_time(&fleet);
    assert_has(&fleet.serve().mails(1)[0], "To: hello@a.example");
}

#[test]
fn a_draft_waits_for_a_site_that_is_not_loaded_and_for_a_database_that_fails() {
    let fleet = fleet(&[]);
    fleet.put_in_draft("a", "spring", "content/offer.md", "Soon.");
    schedule(&fleet, "spring");
    fleet.put_in_draft("b", "theirs", "content/offer.md", "Soon.");
    fleet.ok(&["content", "publish", "b", "theirs", "--at", FAR_OFF]);
    pass_time(&fleet);
    fleet.sql(
        "CREATE TRIGGER refuse BEFORE DELETE ON drafts WHEN old.name = 'spring' BEGIN SELECT RAISE(ABORT, 'disk full'); END",
    );
    fleet.write("sites/a/site.toml", "hosts = [");
    let server = fleet.serve();
    server.await_status("b.test/offer", 200);

    server.write("sites/a/site.toml", "hosts = ['a.test']");
    server.await_log("could not publish the scheduled draft `spring`");
    assert_eq!(server.get("a.test/offer").status, 404);
    assert_eq!(drafts(&server)[0]["failure"], json!([]));
    server.sql("DROP TRIGGER refuse");
    server.await_status("a.test/offer", 200);
    assert_eq!(times_published(&server, "spring"), 1);
}
