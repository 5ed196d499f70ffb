//! Signing in by plain OAuth 2. OpenID Connect is tried against a real provider, in the browser tests.

use std::collections::HashMap;

use base64::Engine;
use sha2::Digest;

use crate::support::{Fleet, Mock, Reply, Server};

/// The code is also the token, and the token is the profile.
fn provider() -> (Mock, Server) {
    let mock = Mock::start(|request, _| {
        let body = match request.headers.get("authorization") {
            Some(bearer) => bearer.trim_start_matches("Bearer ").to_owned(),
            None => serde_json::json!({ "access_token": parameters(&request.body)["code"], "token_type": "bearer" })
                .to_string(),
        };
        ("200 OK\r\nContent-Type: application/json".into(), body)
    });
    let fleet = Fleet::starter();
    let urls =
        ["authorize", "token", "userinfo"].map(|name| format!("{name}_url = 'http://{}/{name}'\n", mock.host)).concat();
    fleet.write(
        "base/site.toml",
        format!(
            "{}\n[members.providers.hub]\n{urls}client_id = 'app'\nclient_secret = 'shh'",
            fleet.read("base/site.toml")
        ),
    );
    (mock, fleet.serve())
}

fn parameters(query: &str) -> HashMap<String, String> {
    form_urlencoded::parse(query.rsplit('?').next().unwrap().as_bytes()).into_owned().collect()
}

fn come_back(server: &Server, host: &str, left: &Reply, cookie: &str, profile: &str) -> Reply {
    let answer = [("state", &*parameters(left.header("location"))["state"]), ("code", profile)];
    server.get_with(
        &format!(
            "{host}/_/members/providers/hub/callback?{}",
            form_urlencoded::Serializer::new(String::new()).extend_pairs(answer).finish()
        ),
        &[cookie],
    )
}

fn sign_in(server: &Server, profile: &str) -> Reply {
    let left = server.get("acme.example/_/members/providers/hub");
    come_back(server, "acme.example", &left, &left.cookie(), profile)
}

#[test]
fn a_sign_in_uses_pkce_and_fits_one_browser_and_one_site() {
    let ((mock, server), profile) = (provider(), r#"{"id": 7, "email": "sam@example.com", "name": "Sam"}"#);
    let [left, other] = [(); 2].map(|()| server.get("acme.example/_/members/providers/hub?next=/about"));
    assert_eq!(
        come_back(&server, "acme.example", &left, &other.cookie(), profile).header("location"),
        "/login?failed=provider"
    );
    assert_eq!(
        come_back(&server, "bistro.example", &left, &left.cookie(), profile).header("location"),
        "/login?failed=provider"
    );
    let back = come_back(&server, "acme.example", &left, &left.cookie(), profile);
    assert_eq!(
        (back.redirect(), server.get_with("acme.example/account", &[&back.cookie()]).status),
        ((303, "/about"), 200)
    );
    let verifier = &parameters(&mock.received(2)[0].body)["code_verifier"];
    assert_eq!(
        base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(sha2::Sha256::digest(verifier)),
        parameters(left.header("location"))["code_challenge"]
    );
    sign_in(&server, r#"{"id": 7, "email": "renamed@example.com"}"#);
    assert_eq!(
        server.listed(&["members", "list", "acme"]).iter().map(|member| &member["name"]).collect::<Vec<_>>(),
        ["Sam"]
    );
}

#[test]
fn an_account_is_joined_only_by_a_verified_address_and_a_squatter_is_then_shut_out() {
    let ((_mock, server), squatter) = (provider(), [("email", "sam@example.com"), ("password", "not sam's own")]);
    let cookie = server.post("acme.example/_/forms/register", &squatter, &[]).cookie();
    assert_eq!(sign_in(&server, r#"{"id": 1, "email": "sam@example.com"}"#).header("location"), "/login?failed=taken");
    assert_eq!(
        sign_in(&server, r#"{"id": 2, "email": "sam@example.com", "email_verified": true}"#).header("location"),
        "/"
    );
    assert_eq!(
        [
            server.get_with("acme.example/account", &[&cookie]).status,
            server.post("acme.example/_/forms/login", &squatter, &[]).status
        ],
        [303, 422]
    );
}
