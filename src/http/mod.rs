//! HTTP: the only part that knows of requests, headers and connections.
//!
//! To follow a request, read `handler.rs`, then `site.rs`, then `routes/dispatch.rs`.

mod admin;
mod app;
mod context;
mod cookies;
mod handler;
mod middleware;
mod request;
mod response;
mod routes;
mod server;
mod site;
mod spawn;

pub use self::app::App;
pub use self::app::routers::CustomRoutes;
pub use self::handler::router;
pub use self::response::responses::status as status_page;
pub use self::server::listener::{bind, serve};
#[cfg(any(test, fuzzing))]
pub use self::{request::header_values::weighted, response::content::one_range};
