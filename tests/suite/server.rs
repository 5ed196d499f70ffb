//! Starting, logging and stopping.

use std::io::{BufRead, Read};

use crate::support::{Client, Fleet, assert_has, assert_lacks, eventually};

#[test]
fn the_server_prints_its_sites_addresses() {
    let mut server = Fleet::with(&[]).serve();
    let lines: Vec<String> = server.stdout.by_ref().lines().take(2).map(Result::unwrap).collect();
    assert_eq!(lines, ["a", "b"].map(|name| format!("  {name}  http://{name}.localhost:{}", server.port)));
}

#[test]
fn the_access_log_names_the_site_and_cannot_be_forged() {
    let server = Fleet::with(&[("base/templates/page.html", "{{ t(key=query(name='k', default='k')) }}")]).serve();
    server.text("a.test/?k=x%0AFORGED&token=secret");
    server.get("b.test/%0AFORGED");
    server.await_log("site=\"b\" host=\"b.test\" method=\"GET\" path=\"/%0AFORGED\" status=400");
    assert_has(&server.log(), "site=\"a\" host=\"a.test\" method=\"GET\" path=\"/\" status=200");
    assert_lacks(&server.log(), "\nFORGED");
    assert_lacks(&server.log(), "secret");
}

#[test]
fn sigterm_finishes_the_requests_under_way() {
    let fleet = Fleet::with(&[]);
    fleet.write("base/static/large.bin", vec![7; 32 << 20]);
    let mut server = fleet.serve_with(&["--dev"]);
    let (mut download, mut events, mut idle) = (server.client(), server.client(), server.client());
    idle.get("a.test/", &[]);
    events.send_for_head(&Client::request("GET", "a.test/_/reload", &[]));
    download.send_for_head(&Client::request("GET", "a.test/large.bin", &[]));
    server.terminate();
    server.await_log("shutting down");
    assert_eq!(std::io::copy(&mut download.0, &mut std::io::sink()).unwrap(), 32 << 20);
    eventually(|| {
        server.process.try_wait().unwrap().map(|status| assert!(status.success())).ok_or("still running".into())
    });
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let server = Fleet::with(&[]).serve();
    assert_has(
        &server.fails(&["serve", "--listen", &format!("127.0.0.1:{}", server.port)]),
        "choose another address with `--listen`",
    );
    assert_has(&Fleet::empty().fails(&["serve"]), "make a fleet with `overstory init`");
    assert_has(
        &Fleet::with(&[("config.toml", "[cache]\nmemory = true")]).fails(&["serve"]),
        "config.toml:2: `true` is not a size",
    );
    assert_has(
        &Fleet::with(&[("var/overstory.db", &"not a database".repeat(99))]).fails(&[
            "serve",
            "--listen",
            "127.0.0.1:0",
        ]),
        "database: ",
    );
    assert_eq!(server.run(&["serve", "--listen", "nonsense"]).code, 2);
}
