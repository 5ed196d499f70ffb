//! The engine within another program.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post};
use overstory::{Context, Engine, Error};
use serde_json::json;

use crate::support::{Client, Fleet, assert_has};

async fn add(context: Context, text: String) -> Result<StatusCode, Error> {
    context.save_record("notes", json!({ "text": text })).await?;
    Ok(if text == "fail" { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::CREATED })
}

#[test]
fn a_program_adds_routes_and_functions_for_all_sites_or_one() {
    let fleet = Fleet::showing(
        "{{ tick() }} {{ greet(who='<x>') }}",
        &[
            ("base/site.toml", "locales = ['en', 'de']"),
            ("base/collections/notes.toml", "fields.text = {}"),
            ("base/forms/f.toml", "fields.text = { required = true }"),
            (
                "base/templates/list.html",
                "{{ title }}:{% for note in records(collection='notes') %}{{ note.text }}{% endfor %}",
            ),
        ],
    );
    let (runtime, ticks) = (tokio::runtime::Runtime::new().unwrap(), AtomicU64::new(0));
    let list = async |context: Context| context.render("list.html", json!({ "title": context.locale() })).await;
    let builder = Engine::builder(&fleet.root)
        .routes(Router::new().route("/notes", post(add).get(list)).route("/who", get(async || "anyone")))
        .site_routes("b", Router::new().route("/who", get(async |context: Context| context.site().to_owned())))
        .function("tick", move |_, _| Ok(ticks.fetch_add(1, Ordering::Relaxed).into()))
        .function("greet", |_, arguments| Ok(arguments["who"].clone()))
        .site_function("b", "greet", |context, _| Ok(context.url("/").into()));
    let engine = runtime.block_on(builder.start()).unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let mut client = Client::connect(listener.local_addr().unwrap().port());
    let whole = Router::new().route("/outside", get(async |_: Context| "")).fallback_service(engine.router());
    runtime.spawn(axum::serve(listener, whole.into_make_service_with_connect_info::<SocketAddr>()).into_future());

    assert_eq!(
        [&b"kept"[..], b"fail"].map(|text| client.post("a.test/notes", "text/plain", text, &[]).status),
        [201, 500]
    );
    let urls = ["a.test/de/notes", "b.test/notes", "a.test/who", "b.test/who", "a.test/", "a.test/", "b.test/de"];
    assert_eq!(
        urls.map(|url| client.get(url, &[]).text()),
        ["de:kept", "en:", "anyone", "b", "0 &lt;x&gt;", "1 &lt;x&gt;", "2 /de"]
    );
    assert_eq!(client.post("a.test/_/forms/f", "application/x-www-form-urlencoded", b"text=x", &[]).status, 303);
    assert_eq!([client.get("c.test/who", &[]).status, client.get("a.test/outside", &[]).status], [404, 500]);
    assert_has(
        &runtime.block_on(Engine::builder(fleet.outside()).start()).err().unwrap().to_string(),
        "config.toml: not found",
    );
}
