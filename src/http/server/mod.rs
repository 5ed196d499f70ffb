//! Listens for connections and serves them, within the limits on their number and time.

mod connection;
pub mod listener;
