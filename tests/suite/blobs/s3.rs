//! A bucket as the store. Every endpoint here is on loopback.

use std::process::{Command, Stdio};

use super::*;
use crate::support::{Client, Mock, Relay, Service, free_port};

const BUCKET: &str = "s3://files/fleet/one";
const KEY_ID: &str = "AKIAEXAMPLEKEYID";
const SECRET: &str = "an-example-secret";
const TOKEN: &str = "an-example-token";

/// An S3 server with one bucket, behind a wire that can be cut.
struct S3 {
    port: u16,
    wire: Relay,
    _server: Service,
}

impl S3 {
    fn start() -> Self {
        let port = free_port();
        let mut command = Command::new("moto_server");
        command.args(["--host", "127.0.0.1", "--port", &port.to_string()]).stdout(Stdio::null()).stderr(Stdio::null());
        let server = Service::start(&mut command, port);
        let make_bucket = Client::request("PUT", &format!("127.0.0.1:{port}/files"), &["Content-Length: 0"]);
        assert_eq!(Client::connect(port).send(&make_bucket).status, 200);
        Self { port, wire: Relay::to(&format!("127.0.0.1:{port}")), _server: server }
    }

    fn keys(&self) -> Vec<String> {
        let listing = Client::connect(self.port).get(&format!("127.0.0.1:{}/files?list-type=2", self.port), &[]).text();
        assert_has(&listing, "ListBucketResult");
        between(&listing, "<Key>", "</Key>").into_iter().map(String::from).collect()
    }
}

/// Points a fleet at `host`, with no credentials, whatever the environment of the tests has.
fn with_endpoint(mut fleet: Fleet, host: &str) -> Fleet {
    let inherited = std::env::vars().filter(|(name, _)| name.starts_with("AWS_"));
    fleet.environment.extend(inherited.map(|(name, _)| (&*name.leak(), String::new())));
    fleet.environment.extend([
        ("AWS_ENDPOINT_URL", format!("http://{host}")),
        ("AWS_METADATA_ENDPOINT", format!("http://{host}")),
        ("AWS_ALLOW_HTTP", "true".into()),
    ]);
    fleet
}

fn with_key(mut fleet: Fleet) -> Fleet {
    let variables = [("AWS_ACCESS_KEY_ID", KEY_ID), ("AWS_SECRET_ACCESS_KEY", SECRET), ("AWS_SESSION_TOKEN", TOKEN)];
    fleet.environment.extend(variables.map(|(name, value)| (name, value.into())));
    fleet
}

fn post_file(server: &Server) -> u16 {
    server.post_parts("a.test/_/forms/apply", &[("file", "a.pdf", b"content")], &[]).status
}

on_both! {
    #[ignore = "needs moto_server"]
    fn files_are_stored_served_moved_and_erased_in_a_bucket(on) {
        let s3 = S3::start();
        let server = with_key(with_endpoint(on(fleet(BUCKET)), &s3.wire.address)).serve();
        let in_parts = noise(1, 9 << 20);
        let [large_url, small_url, _] = [("one", &in_parts), ("two", &picture()), ("three", &picture())]
            .map(|(slug, content)| attach(&server, "a", slug, content));
        assert_eq!((s3.keys().len(), objects(&server)), (2, [0, 0]));
        assert!(s3.keys().iter().all(|key| key.starts_with("fleet/one/")));
        assert_eq!(server.get(&resized(&server, &small_url)).status, 200);
        assert_serves(&server, &large_url, &in_parts);
        assert_eq!(server.run(&["export", "a", "--out", "a.zip", "--json"]).json()["rows"]["upload_parts"], 20);

        server.ok(&["storage", "move", FOLDER]);
        assert_eq!((s3.keys().len(), objects(&server)), (0, [0, 2]));
        server.ok(&["storage", "move"]);
        forget_local_copies(&server);
        assert_serves(&server, &large_url, &in_parts);

        assert_eq!((post_file(&server), s3.keys().len()), (303, 3));
        server.sql("UPDATE submissions SET created_at = 1");
        server.write("config.toml", format!("storage.url = '{BUCKET}'\nretention.submissions = '1 year'"));
        eventually(|| if s3.keys().len() == 2 { Ok(()) } else { Err(server.complaints()) });
    }
}

#[test]
#[ignore = "needs moto_server"]
fn a_bucket_that_is_away_fails_only_its_files_and_is_caught_up_with() {
    let s3 = S3::start();
    let server = with_key(with_endpoint(fleet(BUCKET), &s3.wire.address)).serve();
    let url = attach(&server, "a", "one", &picture());
    let small = resized(&server, &url);
    let member = [("email", "", &b"ann@x.test"[..]), ("password", "", b"a long password"), ("file", "cv.pdf", b"cv")];
    server.post_parts("a.test/_/forms/register", &member, &[]);
    assert_eq!(s3.keys().len(), 2);

    s3.wire.cut();
    assert_eq!([server.get(&url).status, server.get(&small).status, post_file(&server)], [503; 3]);
    assert_eq!(server.get("a.test/").status, 200);
    assert_eq!(server.post("a.test/_/forms/apply", &[("note", "No file")], &[]).status, 303);
    assert_eq!(server.listed(&["data", "submissions", "a", "apply"]).len(), 1);
    server.ok(&["members", "delete", "a", "ann@x.test"]);
    assert_has(&server.fails(&["storage", "move", "database"]), BUCKET);

    s3.wire.mend();
    assert_serves(&server, &url, &picture());
    eventually(|| if s3.keys().len() == 1 { Ok(()) } else { Err(server.complaints()) });
}

#[test]
fn with_no_credentials_nothing_is_asked_and_the_message_says_what_to_set() {
    let mock = Mock::start(|_, _| ("200 OK".into(), String::new()));
    let server = with_endpoint(fleet(BUCKET), &mock.host).serve();
    server.await_log("there are no credentials; set AWS_ACCESS_KEY_ID");
    assert_eq!([post_file(&server), server.get("a.test/").status], [503, 200]);
    assert_has(&server.fails(&["storage", "move"]), "there are no credentials");
    assert!(mock.so_far().is_empty());
}

#[test]
fn settings_beat_variables_and_plain_http_must_be_asked_for() {
    let mock = Mock::start(|_, _| ("200 OK\r\nETag: \"1\"".into(), String::new()));
    let fleet = with_key(with_endpoint(fleet(BUCKET), &format!("127.0.0.1:{}", free_port())));
    let settings = format!(
        "[storage]\nurl = '{BUCKET}'\nendpoint = 'http://{}/'\nregion = 'eu-north-1'\naccess_key_id = 'OWN'\n\
         secret_access_key = 'own'\n",
        mock.host
    );
    fleet.write("config.toml", format!("{settings}allow_http = false"));
    assert_has(&fleet.fails(&["storage", "move"]), "is not encrypted");
    fleet.write("config.toml", settings);
    assert_eq!(post_file(&fleet.serve()), 303);
    let put = &mock.received(1)[0];
    assert_has(&put.line, "PUT /files/fleet/one/");
    assert_has(&put.headers["authorization"], "Credential=OWN/");
    assert_has(&put.headers["authorization"], "/eu-north-1/s3/");
    assert!(!put.headers.contains_key("x-amz-security-token"));
}

#[test]
fn a_refusal_is_logged_by_its_code_and_with_no_secret() {
    let mock = Mock::start(|request, _| {
        let echo = format!("<CanonicalRequest>{:?}</CanonicalRequest>", request.headers);
        (
            "403 Forbidden".into(),
            format!("<?xml version=\"1.0\"?><Error><Code>SignatureDoesNotMatch</Code>{echo}</Error>"),
        )
    });
    let server = with_key(with_endpoint(fleet(BUCKET), &mock.host)).serve();
    assert_eq!(post_file(&server), 503);
    server.await_log("403 Forbidden: SignatureDoesNotMatch");
    for secret in [KEY_ID, SECRET, TOKEN, "Signature="] {
        assert_lacks(&server.log(), secret);
    }
}
