//! The templates and texts that forms and mail need, for a base that has none of its own. They are the starter's.

macro_rules! starter_file {
    ($path:literal) => {
        ($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/base/", $path)))
    };
}

pub mod templates;
mod texts;
