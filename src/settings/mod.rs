//! `config.toml` and `site.toml`: reading them, and merging a stack's settings into one value.

mod acme;
mod behaviour;
mod config;
mod database;
mod edited;
mod edited_locales;
mod fields;
mod layer_settings;
mod mail;
mod outbound;
mod providers;
mod relay;
mod resolved;
mod retention;
mod routes;
mod rules;
mod secret;
mod storage;
mod values;

pub use acme::{Acme, LETS_ENCRYPT, LETS_ENCRYPT_STAGING, SelfCheck};
pub use behaviour::{Behaviour, Webhook};
pub use config::{CONFIG, Config};
pub use edited::{AGENCY_KEYS, agency_keys, merge_text};
pub use edited_locales::locales_table;
pub use fields::{Fields, line_of, merge, parse_toml, toml_problem, toml_to_json};
pub use layer_settings::{LayerSettings, SiteId};
pub use outbound::Authorities;
pub use providers::{ANY_TENANT, AppleKey, Credential, Protocol, Provider, ResponseMode, is_tenant_id};
pub use relay::{Encryption, Login, Relay};
pub use resolved::{OWN_KEYS, Settings, SharedLayers, SiteLocale};
pub use retention::{Period, RetentionConfig};
pub use routes::ScriptRoute;
pub use rules::{MAX_HOPS, Redirect};
pub use secret::{SiteSecret, is_secret};
pub use storage::{StorageConfig, StorageUrl};
