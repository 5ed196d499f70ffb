//! Reads and checks what a client sent.

pub mod body;
pub mod csrf;
pub mod forwarded;
pub mod header_values;
