//! Overstory serves many client sites from one process and one shared base. Everything is found by
//! one rule: look in the site, then its themes, then the base.
//!
//! The manual is in the repository's `docs/`; `docs/architecture.md` maps this code.

#![forbid(unsafe_code)]

mod cache;
mod cli;
mod content;
mod date;
mod digest;
mod escape;
mod fleet;
mod host;
mod http;
mod layer;
mod locale;
mod media;
mod parallel;
mod problem;
mod render;
mod review;
mod settings;
mod site;
mod store;
mod strings;
mod template;
mod text;
mod upkeep;

pub use cli::run;

/// The same cases on every run, and few enough to be quick.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
