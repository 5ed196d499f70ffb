//! Reads and checks what a client sent.

pub mod body;
pub mod forwarded;
