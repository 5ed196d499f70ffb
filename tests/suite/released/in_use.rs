//! A released fleet that was stopped in the middle of its work, on each database.

use std::io::BufRead;
use std::process::Command;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::{RELEASE, copy_of};
use crate::support::{Fleet, Server, assert_has, between, free_port, on_both};

const MEMBER: [(&str, &str); 2] = [("email", "post@bäckerei.test"), ("password", "a long password")];

fn is_on_postgres(fleet: &Fleet) -> bool {
    !fleet.environment.is_empty()
}

/// Reads a file that was recorded with this fleet's kind of database.
fn recorded(fleet: &Fleet, name: &str) -> String {
    let database = if is_on_postgres(fleet) { "postgres" } else { "sqlite" };
    std::fs::read_to_string(format!("{RELEASE}/in-use/{database}-{name}")).unwrap()
}

fn recorded_url(fleet: &Fleet, name: &str) -> String {
    let urls: serde_json::Value = serde_json::from_str(&recorded(fleet, "urls.json")).unwrap();
    format!("bakery.test{}", urls[name].as_str().unwrap())
}

pub fn with_its_database(on: fn(Fleet) -> Fleet) -> Fleet {
    let fleet = on(copy_of("in-use/fleet"));
    if is_on_postgres(&fleet) {
        let dump = format!("{RELEASE}/in-use/postgres.sql");
        let psql = ["--quiet", "--set", "ON_ERROR_STOP=1", "--file", &dump, &fleet.environment[0].1];
        let loaded = Command::new("psql").args(psql).output().unwrap();
        assert!(loaded.status.success(), "{loaded:?}");
    } else {
        fleet.write("var/overstory.db", std::fs::read(format!("{RELEASE}/in-use/sqlite.db")).unwrap());
    }
    // The link lasted three days from when it was recorded.
    fleet.sql("UPDATE member_tokens SET expires_at = 99999999999");
    fleet
}

fn expect_the_bakery(server: &Server) {
    assert_has(&server.text("bakery.test/"), "Welcome | <p>Fresh bread. <img");
    assert_has(&server.text("bakery.test/de"), "Willkommen | <p>Frisches <em>Brot</em>.</p>");
    assert_has(&server.text("bakery.test/de/goods"), "Brötchen 0.8\nKuchen 14");
    assert_has(&server.text("bakery.test/fr"), "Welcome |");
    assert_eq!(server.text("bakery.test/find.txt?q=bread"), "Welcome;");
    assert_eq!(server.get("bakery.test/_/api/goods?name=Roll&sort=price").json()["total"], 1);
    assert_eq!(server.post("bakery.test/_/forms/login", &MEMBER, &[]).status, 303);
    let submission = &server.listed(&["data", "submissions", "bakery", "contact"])[0];
    let photo = submission["fields"]["photo"].as_str().unwrap();
    assert_eq!(width(server, &format!("bakery.test{photo}")), 8);
}

/// Checks that the bakery's edited pages and added language are revisions, and takes each back.
fn revert_the_edits(server: &Server) {
    let paths = ["content/index.de.md", "content/index.md", "site.toml"];
    assert_eq!(server.edited("bakery"), paths.map(|path| format!("changed {path}")));
    let revisions = server.listed(&["content", "log", "bakery"]);
    assert_eq!(revisions.len(), paths.len());
    for (revision, path) in revisions.iter().zip(paths) {
        assert_eq!([&revision["author"], &revision["paths"][0]], ["editor@agency.test", path]);
        server.ok(&["content", "revert", "bakery", &revision["revision"].to_string()]);
    }
    server.await_status("bakery.test/fr", 404);
    assert_has(&server.text("bakery.test/de"), "Home | <p>From the file.</p>");
}

fn width(server: &Server, url: &str) -> u32 {
    image::load_from_memory(&server.get(url).body).unwrap().width()
}

/// Opens a mailed link, and sends its page's form, if it has one, with the member's password.
fn follow(server: &Server, link: &str) {
    let page = server.get(link).text();
    if let Some(action) = between(&page, "action=\"", "\"").first() {
        let token = link.rsplit('=').next().unwrap();
        server.post(&format!("bakery.test{}", action.replace("&amp;", "&")), &[("token", token), MEMBER[1]], &[]);
    }
}

on_both! {
    fn its_edits_uploads_members_and_users_are_all_there(on) {
        let server = with_its_database(on).serve();
        expect_the_bakery(&server);
        assert_eq!(width(&server, &recorded_url(&server, "upload")), 8);
        assert_eq!(width(&server, &recorded_url(&server, "resized")), 2);

        let editor = server.sign_in("editor@agency.test");
        assert_has(&editor.text("/sites/bakery/history"), "Willkommen");
        assert_eq!(editor.get("/sites/plain").status, 200);
        let translator = server.sign_in("translator@agency.test");
        assert_eq!([translator.get("/sites/bakery").status, translator.get("/sites/plain").status], [200, 403]);
        revert_the_edits(&server);
    }

    fn its_queued_mail_leaves_and_the_link_in_it_verifies(on) {
        let server = with_its_database(on).serve();
        let link = recorded_url(&server, "verifying_link");
        let mails = server.mails(2).concat();
        assert_has(&mails, "Is this one yours?");
        assert_has(&mails, link.rsplit('=').next().unwrap());

        assert_eq!(server.listed(&["members", "list", "bakery"])[0]["verified"], false);
        follow(&server, &link);
        assert_eq!(server.listed(&["members", "list", "bakery"])[0]["verified"], true);
    }

    fn its_ordered_certificate_is_served_while_the_authority_is_away(on) {
        let fleet = with_its_database(on);
        let directory = format!("https://127.0.0.1:{}/dir", free_port());
        fleet.write("config.toml", format!("tls.listen = '127.0.0.1:0'\nacme.directory = '{directory}'"));
        let mut server = fleet.serve();
        let line = (&mut server.stdout).lines().next().unwrap().unwrap();
        let address = line.strip_prefix("listening on https://").unwrap();

        let mut roots = rustls::RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(recorded(&server, "root.pem").as_bytes()).unwrap()).unwrap();
        #[expect(deprecated, reason = "there is one provider, ring")]
        let config = rustls::ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
        let mut connection = rustls::ClientConnection::new(config.into(), "bakery.test".try_into().unwrap()).unwrap();
        connection.complete_io(&mut std::net::TcpStream::connect(address).unwrap()).unwrap();
        assert!(!connection.is_handshaking());
    }

    fn its_archive_is_imported(on) {
        let fleet = on(copy_of("in-use/fleet"));
        fleet.remove("sites/bakery");
        fleet.ok(&["import", &format!("{RELEASE}/in-use/bakery.zip")]);
        assert!(fleet.sql("SELECT page FROM page_edits").is_empty());
        let server = fleet.serve();
        expect_the_bakery(&server);
        revert_the_edits(&server);
    }
}
