//! Mail and webhooks. SMTP itself is tried against a real server, in the browser tests.

use base64::Engine;
use hmac::{Hmac, KeyInit, Mac};

use crate::support::{Fleet, Mock, Received, assert_has, assert_lacks, eventually, on_both};

fn is_signed(request: &Received, key: &[u8]) -> bool {
    let mut mac = Hmac::<sha2::Sha256>::new_from_slice(key).unwrap();
    mac.update(
        format!("{}.{}.{}", request.headers["webhook-id"], request.headers["webhook-timestamp"], request.body)
            .as_bytes(),
    );
    request.headers["webhook-signature"]
        == format!("v1,{}", base64::engine::general_purpose::STANDARD.encode(mac.finalize().into_bytes()))
}

#[test]
fn each_mail_has_its_own_sites_template_and_its_senders_language() {
    let template = |site| format!("{site} {{{{ values.name }}}}\n\n{site} {{{{ t(key='fields.message') }}}}");
    let server = Fleet::with(&[
        ("base/site.toml", "locales = ['en', 'de']\nparams.email = 'office@example.com'"),
        ("base/strings/de.toml", "fields.message = 'Nachricht'"),
        ("base/strings/en.toml", "fields.message = 'Message'"),
        ("base/forms/f.toml", "mail = true\nfields = { name = {}, email = { type = 'email' } }"),
        ("sites/a/templates/mail/submission.txt", &template("A")),
        ("sites/b/templates/mail/submission.txt", &template("B")),
    ])
    .serve();
    server.post(
        "a.test/_/forms/f?locale=de",
        &[("name", "x\r\nBcc: evil@example.com"), ("email", "sam@example.com")],
        &[],
    );
    server.post("b.test/_/forms/f", &[("name", "y")], &[]);
    let mut mails = server.mails(2);
    mails.sort();
    ["From: noreply@a.test", "To: office@example.com", "Reply-To: sam@example.com", "A Nachricht"]
        .iter()
        .for_each(|part| assert_has(&mails[0], part));
    assert_lacks(mails[0].split("\r\n\r\n").next().unwrap(), "\nBcc");
    assert_has(&mails[1], "B Message");
    server.await_log("`mail.smtp` is not set, so a mail was written to var/mail/");
    assert_eq!(server.post("a.test/_/forms/f", &[("email", "a@example.com\r\nBcc: b@example.com")], &[]).status, 422);
}

on_both! {
    fn a_webhook_is_signed_and_retried_across_a_restart(on) {
        let receiver = Mock::start(|_, before| ((if before == 0 { "503 Busy" } else { "200 OK" }).into(), String::new()));
        let form = format!("fields = {{ name = {{}}, pin = {{ type = 'password' }} }}\nwebhooks.crm = {{ url = 'http://{}/in', secret = 'whsec_a2V5' }}", receiver.host);
        let server = on(Fleet::with(&[("base/forms/f.toml", &form)])).serve();
        assert_eq!(server.post("a.test/_/forms/f", &[("name", "Sam"), ("pin", "s3cret")], &[]).status, 303);
        let state = |fleet: &Fleet, part: &str| eventually(|| Some(fleet.ok(&["data", "submissions", "a", "f"])).filter(|shown| !shown.contains(part)).map_or(Ok(()), Err));
        state(&server, "(webhook waiting: the receiver answered 503");
        let server = server.stop().serve();
        let calls = receiver.received(2);
        assert!(calls.iter().all(|call| is_signed(call, b"key") && call.headers["webhook-id"] == calls[0].headers["webhook-id"]));
        let body: serde_json::Value = serde_json::from_str(&calls[1].body).unwrap();
        assert_eq!((&body["site"], &body["fields"]), (&"a".into(), &serde_json::json!({ "name": "Sam" })));
        state(&server, "(webhook delivered)");
    }
}

#[test]
fn a_webhook_can_carry_the_files_and_take_its_secret_from_the_environment() {
    let receiver = Mock::start(|_, _| ("200 OK".into(), String::new()));
    let form = format!(
        "fields.cv = {{ type = 'file' }}\nwebhooks.hr = {{ url = 'http://{}', secret = {{ env = 'HR_KEY' }}, files = true }}",
        receiver.host
    );
    let mut fleet = Fleet::with(&[("base/forms/f.toml", &form)]);
    fleet.environment.push(("HR_KEY", "plain".into()));
    let server = fleet.serve();
    server.post_parts("a.test/_/forms/f", &[("cv", "cv.txt", b"My life")], &[]);
    let call = receiver.received(1).remove(0);
    assert!(is_signed(&call, b"plain") && call.headers["content-type"].starts_with("multipart/form-data; boundary="));
    ["name=\"payload\"", "name=\"cv\"; filename=\"cv.txt\"", "\r\n\r\nMy life\r\n"]
        .iter()
        .for_each(|part| assert_has(&call.body, part));
}
