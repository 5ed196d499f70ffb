//! Serves a fleet with routes and a template function written in Rust.
//!
//! `cargo run --example embedded -- [FLEET] [ADDRESS]`, then open <http://bistro.localhost:8080/de/cheapest>.

use std::net::SocketAddr;

use axum::Router;
use axum::routing::get;
use overstory::{Context, Engine, Error};
use serde_json::json;

async fn hello(context: Context) -> Result<String, Error> {
    Ok(format!("{} in {}: {}\n", context.site(), context.locale(), context.t("contact.title", json!({}))?))
}

async fn cheapest(context: Context) -> Result<String, Error> {
    let dishes = context.records("dishes", json!({ "sort": "price", "limit": 1 })).await?;
    Ok(format!("{}\n", json!(dishes.first())))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |place, usual: &str| std::env::args().nth(place).unwrap_or_else(|| usual.into());
    let listener = tokio::net::TcpListener::bind(argument(2, "127.0.0.1:8080")).await?;
    let engine = Engine::builder(argument(1, "."))
        .port(listener.local_addr()?.port())
        .routes(Router::new().route("/hello", get(hello)))
        .site_routes("bistro", Router::new().route("/cheapest", get(cheapest)))
        // {{ shout(text="hi") }}
        .function("shout", |_, arguments| {
            let text = arguments.get("text").and_then(|text| text.as_str()).ok_or("`shout` needs a `text`")?;
            Ok(text.to_uppercase().into())
        })
        .start()
        .await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, engine.router().into_make_service_with_connect_info::<SocketAddr>()).await?)
}
