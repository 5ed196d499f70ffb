//! `[acme]` in `config.toml`, and which of its keys and those of `[tls]` would have no effect.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use toml::Value;

use super::Authorities;
use super::config::{Config, Secret};
use super::fields::Fields;
use super::values::{count, optional_secret};
use crate::problem::Problem;

pub const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";
pub const LETS_ENCRYPT_STAGING: &str = "https://acme-staging-v02.api.letsencrypt.org/directory";

#[derive(Clone, Debug, PartialEq)]
pub struct Acme {
    /// The authority's URL. If it is empty, no certificate is requested.
    pub directory: String,
    pub email: Option<String>,
    /// A PEM file with the root that the directory's own certificate comes from, if that is no public one.
    pub root: Option<PathBuf>,
    pub self_check: SelfCheck,
    /// How many orders the authority allows an account in three hours.
    pub order_limit: usize,
    eab_key_id: Option<String>,
    /// The key for external account binding, in base64url with no padding.
    eab_hmac_key: Option<Secret>,
}

/// How a host proves that it points here, before a certificate is ordered for it.
#[derive(Clone, Debug, PartialEq)]
pub enum SelfCheck {
    /// A request to each of its addresses must reach this fleet.
    Request,
    /// A request by way of this HTTP proxy must. Its URL may hold a password.
    Proxy(Secret),
    /// Its addresses must be among these.
    Addresses(Vec<IpAddr>),
    Off,
}

/// The credentials for external account binding (RFC 8555, 7.3.4).
pub struct ExternalAccount<'a> {
    pub key_id: &'a str,
    pub hmac_key: Vec<u8>,
}

impl Default for Acme {
    fn default() -> Self {
        Self {
            directory: String::new(),
            email: None,
            root: None,
            self_check: SelfCheck::Request,
            order_limit: 300,
            eab_key_id: None,
            eab_hmac_key: None,
        }
    }
}

impl Acme {
    pub fn is_on(&self) -> bool {
        !self.directory.is_empty()
    }

    pub fn external_account(&self) -> Option<ExternalAccount<'_>> {
        let hmac_key = URL_SAFE_NO_PAD.decode(self.eab_hmac_key.as_ref()?.reveal()).ok()?;
        Some(ExternalAccount { key_id: self.eab_key_id.as_ref()?, hmac_key })
    }

    /// Takes the keys that `table` has, and leaves the others as they are.
    pub(super) fn apply(&mut self, table: &mut Fields<'_>) {
        if let Some(directory) = table.check("directory", directory) {
            self.directory = directory;
        }
        if let Some(email) = table.take("email") {
            self.email = Some(email);
        }
        if let Some(root) = table.take("root") {
            self.root = Some(root);
        }
        if let Some(self_check) = table.check("self_check", self_check) {
            self.self_check = self_check;
        }
        if let Some(limit) = table.check("order_limit", count) {
            self.order_limit = limit;
        }
        if let Some(key_id) = table.check("eab_key_id", key_id) {
            self.eab_key_id = key_id;
        }
        if let Some(key) = table.check("eab_hmac_key", hmac_key) {
            self.eab_hmac_key = key;
        }
    }
}

fn directory(written: String) -> Result<String, String> {
    match written.as_str() {
        "letsencrypt" => Ok(LETS_ENCRYPT.into()),
        "letsencrypt-staging" => Ok(LETS_ENCRYPT_STAGING.into()),
        url if url.is_empty() || url.starts_with("https://") => Ok(written),
        _ => Err(format!(
            "`{written}` is not \"letsencrypt\", \"letsencrypt-staging\" or a directory's https:// address"
        )),
    }
}

fn self_check(value: Value) -> Result<SelfCheck, String> {
    let addresses: Option<Vec<IpAddr>> = match &value {
        Value::Boolean(true) => return Ok(SelfCheck::Request),
        Value::Boolean(false) => return Ok(SelfCheck::Off),
        Value::String(url) if url.starts_with("http://") && url::Url::parse(url).is_ok() => {
            return Ok(SelfCheck::Proxy(Secret(url.clone())));
        }
        Value::String(list) => list.split(',').map(|address| address.trim().parse().ok()).collect(),
        Value::Array(list) if !list.is_empty() => list.iter().map(|address| address.as_str()?.parse().ok()).collect(),
        _ => None,
    };
    // The value is not repeated, since a proxy's URL may hold a password.
    let advice = "`acme.self_check` must be true, false, a list of IP addresses, or a proxy's http:// address";
    addresses.map(SelfCheck::Addresses).ok_or_else(|| advice.into())
}

fn key_id(value: Value) -> Result<Option<String>, String> {
    Ok(optional_secret(value)?.map(|id| id.reveal().trim().to_owned()))
}

/// Reads `eab_hmac_key`. Authorities give the key in either alphabet of base64, with or without padding.
fn hmac_key(value: Value) -> Result<Option<Secret>, String> {
    let Some(written) = optional_secret(value)? else { return Ok(None) };
    let key = written.reveal().trim().trim_end_matches('=').replace('+', "-").replace('/', "_");
    match URL_SAFE_NO_PAD.decode(&key) {
        Ok(bytes) if !bytes.is_empty() => Ok(Some(Secret(key))),
        _ => Err("`acme.eab_hmac_key` is not base64; copy it as the authority gave it".into()),
    }
}

/// Finds the keys of `[acme]` and `[tls]` that would have no effect, each with its full name.
///
/// The keys that version 0.1 has get warnings, so that a fleet which starts there still does.
pub(super) fn ineffective_keys(config: &Config, root: &Path) -> Vec<(&'static str, Problem)> {
    let mut found = ineffective_key_warnings(config, root);
    found.extend(ineffective_key_errors(&config.acme));
    found
}

fn ineffective_key_warnings(config: &Config, root: &Path) -> Vec<(&'static str, Problem)> {
    let acme = &config.acme;
    let mut found = Vec::new();
    let mut warn = |key, cause: String| found.push((key, Problem::warning(format!("`{key}` {cause}"))));

    if config.tls_listen.is_none() {
        let keys = [
            ("tls.port", config.tls_port.is_some()),
            ("tls.certificates", config.own_certificates.is_some()),
            ("acme.directory", acme.is_on()),
        ];
        for key in set_keys(keys) {
            warn(key, "has no effect without `tls.listen`".into());
        }
    } else if let Some(folder) = &config.own_certificates
        && let Err(error) = root.join(folder).read_dir()
    {
        warn("tls.certificates", format!("names a folder that cannot be read: {error}"));
    }
    if !acme.is_on() {
        for key in set_keys([("acme.email", acme.email.is_some()), ("acme.root", acme.root.is_some())]) {
            warn(key, "has no effect without `acme.directory`".into());
        }
    } else if let Some(file) = &acme.root
        && let Err(error) = Authorities::read(&root.join(file))
    {
        warn("acme.root", format!("cannot be used: {error}"));
    }

    found
}

fn ineffective_key_errors(acme: &Acme) -> Vec<(&'static str, Problem)> {
    let default = Acme::default();
    let mut found = Vec::new();
    let mut refuse = |key, needed: &str| {
        found.push((key, Problem::error(format!("`{key}` has no effect without `{needed}`"))));
    };
    if !acme.is_on() {
        let keys = [
            ("acme.self_check", acme.self_check != default.self_check),
            ("acme.order_limit", acme.order_limit != default.order_limit),
            ("acme.eab_key_id", acme.eab_key_id.is_some()),
            ("acme.eab_hmac_key", acme.eab_hmac_key.is_some()),
        ];
        for key in set_keys(keys) {
            refuse(key, "acme.directory");
        }
    } else if acme.eab_key_id.is_some() && acme.eab_hmac_key.is_none() {
        refuse("acme.eab_key_id", "acme.eab_hmac_key");
    } else if acme.eab_key_id.is_none() && acme.eab_hmac_key.is_some() {
        refuse("acme.eab_hmac_key", "acme.eab_key_id");
    }
    found
}

fn set_keys(keys: impl IntoIterator<Item = (&'static str, bool)>) -> impl Iterator<Item = &'static str> {
    keys.into_iter().filter(|(_, is_set)| *is_set).map(|(key, _)| key)
}

#[cfg(test)]
mod tests {
    use base64::engine::general_purpose::{STANDARD, URL_SAFE};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_key_is_read_in_each_spelling_of_base64(key in prop::collection::vec(any::<u8>(), 1..70)) {
            for written in [STANDARD.encode(&key), URL_SAFE.encode(&key), URL_SAFE_NO_PAD.encode(&key)] {
                let acme = Acme {
                    eab_key_id: Some("id".into()),
                    eab_hmac_key: hmac_key(written.into()).unwrap(),
                    ..Acme::default()
                };
                prop_assert_eq!(&acme.external_account().unwrap().hmac_key, &key);
            }
        }

        #[test]
        fn addresses_are_read_from_a_list_or_between_commas(addresses in prop::collection::vec(any::<IpAddr>(), 1..4)) {
            let texts: Vec<String> = addresses.iter().map(IpAddr::to_string).collect();
            prop_assert_eq!(self_check(texts.join(", ").into()), Ok(SelfCheck::Addresses(addresses.clone())));
            prop_assert_eq!(self_check(texts.into()), Ok(SelfCheck::Addresses(addresses)));
        }
    }
}
