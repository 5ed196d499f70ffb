//! gettext's PO. A context stands before its key, with U+0004 between them.

mod read;
mod write;

pub use read::{charset, read};
pub use write::{body, document, name};
