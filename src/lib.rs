//! Overstory serves many client sites from one process and one shared base. Everything is found by
//! one rule: look in the site, then its themes, then the base.
//!
//! [`run`] is the `overstory` command, and an [`Engine`] serves a fleet from within another program.
//! The manual is in the repository's `docs/`; `docs/architecture.md` maps this code.

#![forbid(unsafe_code)]

mod actions;
mod admin;
mod blob;
mod cache;
mod characters;
mod cli;
mod content;
mod date;
mod digest;
mod disk_cache;
mod email;
mod embed;
mod escape;
mod export;
mod fleet;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod host;
mod html_links;
mod html_tokens;
mod http;
mod images;
mod layer;
mod link;
mod locale;
mod log;
mod media;
mod outbound;
mod outbox;
mod parallel;
mod paths;
mod problem;
mod publishing;
mod records;
mod render;
mod retention;
mod review;
mod schema;
mod script;
mod segment;
mod settings;
mod site;
mod store;
mod strings;
mod table;
mod template;
mod text;
mod tls;
mod token;
mod typed;
mod upkeep;

pub use cli::run;
pub use embed::{Builder, Context, Engine, Error};

/// The same cases on every run, and few enough to be quick.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
