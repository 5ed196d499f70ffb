//! The start of the request path: the steps that every request takes, in their order.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request};
use axum::response::Response;
use bytes::Bytes;

use super::app::App;
use super::middleware::{access_log, hsts, https, too_large};
use super::request::forwarded::{ClientInfo, Peer};
use super::response::responses;
use super::routes::operations;
use super::site;

/// Returns a router that handles every path, for a program that has a server of its own.
pub fn router(app: Arc<App>) -> Router {
    Router::new().fallback(move |request: Request| async move {
        let address = request.extensions().get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip().to_canonical());
        handle(&app, request, &Peer { address, certificate: None }).await
    })
}

/// Responds to one request. The first step that has a response ends the search, and each response is logged.
pub async fn handle<B>(app: &Arc<App>, request: axum::http::Request<B>, peer: &Peer) -> Response
where
    B: axum::body::HttpBody<Data = Bytes, Error: Into<axum::BoxError>> + Send + 'static,
{
    let (request, body) = request.into_parts();
    let client = ClientInfo::read(app, &request, peer);
    let mut entry = access_log::Entry::begin(app, &request, client.as_ref().ok());
    let mut response = match &client {
        Err(status) => responses::status(*status),
        Ok(client) if let Some(response) = too_large::refuse_head(app, &request, client) => response,
        Ok(client) if let Some(response) = operations::handle(app, &request, client).await => response,
        Ok(client) if let Some(response) = https::handle(app, &request, client).await => response,
        Ok(client) => {
            let body = if body.is_end_stream() { Body::empty() } else { Body::new(body) };
            site::handle(app, &request, body, client, &mut entry).await
        }
    };
    hsts::add(app, &request, peer, client.as_ref().ok(), &mut response);
    entry.finish(app, &request, client.as_ref().ok(), &mut response);
    response
}
