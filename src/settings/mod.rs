//! `config.toml` and `site.toml`: reading them, and merging a stack's settings into one value.

mod config;
mod declared;
mod fields;
mod resolved;

pub use config::{CONFIG, Config};
pub use declared::{Declared, SiteId};
pub use fields::{parse_toml, toml_problem, toml_to_json};
pub use resolved::{Settings, SharedLayers, SiteLocale};
