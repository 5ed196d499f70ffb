//! The templates and texts that forms and mail need, for a base that has none of its own. They are the starter's.

macro_rules! of_starter {
    ($path:literal) => {
        ($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/base/", $path)))
    };
}

pub mod templates;
mod texts;
