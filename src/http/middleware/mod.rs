//! The steps that come before or after a route, one a file. `handler.rs` and `site.rs` give their order.

pub mod access_log;
pub mod auth;
pub mod dev;
pub mod hsts;
pub mod https;
pub mod language;
pub mod shared_draft;
pub mod too_large;
