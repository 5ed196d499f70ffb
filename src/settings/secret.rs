//! Settings that must not reach a log or a report.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A secret in `site.toml`: the text itself, or `{ env = "NAME" }` to keep it out of the files.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a text, or { env = \"NAME\" }")]
pub enum SiteSecret {
    Written(String),
    Named { env: String },
}

impl SiteSecret {
    pub fn reveal(&self) -> Result<String, String> {
        match self {
            Self::Written(text) => Ok(text.clone()),
            Self::Named { env } => std::env::var(env).map_err(|_| format!("the environment has no `{env}`")),
        }
    }
}

impl fmt::Debug for SiteSecret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

/// Whether the `site.toml` key at this dotted path holds a secret.
pub fn is_secret(path: &str) -> bool {
    (path.starts_with("secrets.") && !path.ends_with(".env"))
        || path.ends_with(".client_secret")
        || (path.starts_with("members.providers.") && path.ends_with(".private_key"))
}
