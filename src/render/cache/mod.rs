//! What is remembered of a render: its output, and whether it was fast.

mod inline;
pub mod page_cache;
