//! The tables of `site.toml` that say what a site does: its routes, redirects and headers, members, mail and secrets.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Table;
use url::Url;

use super::routes::ScriptRoute;
use super::rules::HeaderRule;
use super::{Fields, Provider, Redirect, SiteSecret};

pub(super) const TABLES: [&str; 7] = ["headers", "redirects", "routes", "members", "http", "mail", "secrets"];

#[derive(Debug, Default)]
pub struct Behaviour {
    pub routes: Vec<ScriptRoute>,
    pub headers: Vec<HeaderRule>,
    pub redirects: Vec<Redirect>,
    pub has_members: bool,
    /// Whether members must confirm their address before they sign in with a password.
    pub require_verification: bool,
    pub providers: Vec<Provider>,
    pub allowed_hosts: Vec<AllowedHost>,
    pub mail_from: Option<lettre::message::Mailbox>,
    pub secrets: BTreeMap<String, SiteSecret>,
}

/// A name, or `*.` and a name, with a port unless it is the scheme's usual one.
#[derive(Clone, Debug)]
pub struct AllowedHost {
    is_wildcard: bool,
    host: String,
    port: Option<u16>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Webhook {
    pub url: String,
    pub secret: SiteSecret,
    /// Whether it is sent as multipart, with the uploads.
    pub files: bool,
}

impl Behaviour {
    /// Reads the tables. A provider's table may be whole only once the layers are merged, so `is_merged` says whether
    /// to expect that.
    pub(super) fn read(file: &mut Fields<'_>, is_merged: bool) -> Self {
        let mut this = Self::default();
        for (key, value) in file.take::<Table>("routes").unwrap_or_default() {
            match ScriptRoute::read(&key, value) {
                Ok(route) => this.routes.extend(route),
                Err(message) => file.report_at(&["routes", &key], message),
            }
        }
        this.routes.sort_by_key(ScriptRoute::rank);
        file.table("members", |members| {
            this.has_members = members.take("enabled").unwrap_or(false);
            this.require_verification = members.take("require_verification").unwrap_or(false);
            members.table("providers", |tables| {
                tables.remove_false();
                tables.each_table(|id, keys| match Provider::read(id, keys) {
                    Err(missing) if is_merged => Err(missing),
                    provider => {
                        this.providers.extend(provider);
                        Ok(())
                    }
                });
            });
        });
        this.headers = HeaderRule::read_all(file);
        this.redirects = Redirect::read_all(file);
        this.allowed_hosts = file.table("http", |http| http.list("allow", AllowedHost::read)).unwrap_or_default();
        this.mail_from = file.table("mail", |mail| mail.check("from", mailbox));
        this.secrets = file.take("secrets").unwrap_or_default();
        this
    }
}

impl AllowedHost {
    fn read(written: &str) -> Result<Self, String> {
        let name = written.strip_prefix("*.").unwrap_or(written);
        // A scheme with no usual port keeps whichever is written.
        let port = Url::parse(&format!("any://{name}")).ok().and_then(|url| url.port());
        let malformed = || format!("`{written}` is not a host like api.example.com, *.example.com or example.com:8443");
        if name.contains(['/', '@', '?', '#', '*']) {
            return Err(malformed());
        }
        let url = Url::parse(&format!("http://{name}")).map_err(|_| malformed())?;
        let host = url.host_str().ok_or_else(malformed)?.to_owned();
        Ok(Self { is_wildcard: name != written, host, port })
    }

    pub fn allows(&self, url: &Url) -> bool {
        let host = url.host_str().unwrap_or_default();
        let name = if self.is_wildcard { host.split_once('.').map_or("", |(_, rest)| rest) } else { host };
        let is_port = self.port.map_or(url.port().is_none(), |port| url.port_or_known_default() == Some(port));
        matches!(url.scheme(), "http" | "https") && name == self.host && is_port
    }
}

impl Webhook {
    pub fn read(keys: &mut Fields<'_>) -> Result<Self, String> {
        let url = keys.check("url", |url: String| web_address(&url));
        let secret = keys.take("secret");
        let files = keys.take("files").unwrap_or(false);
        let (url, secret) = url.zip(secret).ok_or("a webhook needs a `url`, and a `secret` to sign with")?;
        Ok(Self { url: url.into(), secret, files })
    }
}

pub(super) fn web_address(written: &str) -> Result<Url, String> {
    let url = Url::parse(written).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| format!("`{written}` is not an address that begins with https:// or http://"))
}

pub(super) fn mailbox(written: String) -> Result<lettre::message::Mailbox, String> {
    written.parse().map_err(|_| format!("`{written}` is not a sender like \"Shop <shop@example.com>\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowed_host_is_one_name_and_port() {
        let allows = |rule: &str, url: &str| AllowedHost::read(rule).unwrap().allows(&url.parse().unwrap());
        assert!(
            allows("API.example", "https://api.example/x")
                && allows("*.b.example", "http://a.b.example")
                && allows("a.example:80", "http://a.example")
        );
        for url in [
            "https://api.example.evil.example",
            "https://api.example@evil.example",
            "https://api.example:8443",
            "ftp://api.example",
            "https://x.api.example",
        ] {
            assert!(!allows("api.example", url), "{url}");
        }
        assert!(AllowedHost::read("https://api.example").is_err() && AllowedHost::read("*").is_err());
    }
}
