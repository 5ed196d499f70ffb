//! Listens for connections and serves them, within the limits on their number and time.

mod activity;
mod connection;
mod connection_guard;
pub mod listener;
