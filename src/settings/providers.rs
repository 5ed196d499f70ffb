//! `[members.providers.<id>]`: a service that members can sign in through.

use url::Url;

use super::behaviour::web_address;
use super::{Fields, SiteSecret};

const OAUTH_URLS: [&str; 3] = ["authorize_url", "token_url", "userinfo_url"];
/// What stands for any organisation in the issuer that Microsoft Entra publishes.
pub const ANY_TENANT: &str = "{tenantid}";
/// An issuer with one of these in its path lets in every organisation that uses Entra.
const MULTI_TENANT: [&str; 3] = ["common", "organizations", ANY_TENANT];

#[derive(Debug)]
pub struct Provider {
    /// Its key in the settings and in URLs.
    pub id: String,
    pub name: String,
    pub client_id: String,
    pub credential: Option<Credential>,
    /// The scopes to ask for. `None` for those that give a name and an address at this provider.
    pub scopes: Option<Vec<String>>,
    /// The response mode to ask for. `None` for the one that this provider needs.
    pub response_mode: Option<ResponseMode>,
    /// Whether an address counts as verified unless the provider says that it is not.
    pub trust_email: bool,
    /// The Entra organisations that may sign in, by their ids in lower case. Empty for all.
    pub tenants: Vec<String>,
    pub protocol: Protocol,
}

#[derive(Debug)]
pub enum Protocol {
    OpenId { issuer: String },
    OAuth { authorize: Box<Url>, token: Box<Url>, userinfo: Box<Url> },
}

/// How the site proves to the provider that it is the client.
#[derive(Debug)]
pub enum Credential {
    Secret(SiteSecret),
    Key(AppleKey),
}

/// The key that Apple issues in place of a client secret, to sign one with.
#[derive(Debug)]
pub struct AppleKey {
    pub team_id: String,
    pub key_id: String,
    pub private_key: SiteSecret,
}

/// How the browser brings the provider's response back.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ResponseMode {
    Query,
    FormPost,
}

impl Provider {
    /// Reports the keys that contradict each other. The error is what the table lacks, which another layer may have.
    pub(super) fn read(id: &str, keys: &mut Fields<'_>) -> Result<Self, String> {
        if id.is_empty() || id.contains('/') {
            keys.report_at(&[], format!("`{id}` cannot be part of a URL; name the provider with a word"));
        }
        let name = keys.take("name");
        let client_id = keys.take("client_id");
        let scopes = keys.take("scopes");
        let response_mode = keys.take("response_mode");
        let trust_email = keys.take("trust_email").unwrap_or(false);
        let tenants = keys.check("tenants", tenant_ids);
        let credential = Credential::read(id, keys);
        let protocol = Protocol::read(id, keys)?;
        if tenants.is_some() && !protocol.is_multi_tenant() {
            let message = "`tenants` is for a Microsoft Entra issuer with `common` or `organizations` in it";
            keys.report("tenants", message.into());
        }
        if trust_email && protocol.is_multi_tenant() && tenants.is_none() {
            let message = "with this issuer, `trust_email` would let any organisation claim any member's address; \
                           list the organisations that you trust in `tenants`";
            keys.report("trust_email", message.into());
        }
        Ok(Self {
            id: id.into(),
            name: name.unwrap_or_else(|| id.into()),
            client_id: client_id.ok_or_else(|| format!("the provider `{id}` needs a `client_id`"))?,
            credential: credential?,
            scopes,
            response_mode,
            trust_email,
            tenants: tenants.unwrap_or_default(),
            protocol,
        })
    }
}

impl Protocol {
    fn read(id: &str, keys: &mut Fields<'_>) -> Result<Self, String> {
        let issuer = keys.check("issuer", |issuer: String| web_address(&issuer).map(|_| issuer));
        let urls = OAUTH_URLS.map(|key| keys.check(key, |url: String| web_address(&url).map(Box::new)));
        match (issuer, urls) {
            (Some(issuer), urls) => {
                for (key, _) in OAUTH_URLS.iter().zip(urls).filter(|(_, url)| url.is_some()) {
                    keys.report(
                        key,
                        format!("the provider `{id}` has an `issuer`, which gives its `{key}`; remove one"),
                    );
                }
                Ok(Self::OpenId { issuer })
            }
            (None, [Some(authorize), Some(token), Some(userinfo)]) => Ok(Self::OAuth { authorize, token, userinfo }),
            (None, _) => Err(format!(
                "the provider `{id}` needs an `issuer`, or else `authorize_url`, `token_url` and `userinfo_url`"
            )),
        }
    }

    fn is_multi_tenant(&self) -> bool {
        match self {
            Self::OpenId { issuer } => {
                issuer.trim_end_matches('/').ends_with("/v2.0")
                    && issuer.split('/').any(|segment| MULTI_TENANT.contains(&segment))
            }
            Self::OAuth { .. } => false,
        }
    }
}

impl Credential {
    fn read(id: &str, keys: &mut Fields<'_>) -> Result<Option<Self>, String> {
        let secret = keys.take("client_secret");
        let team_id = keys.take("team_id");
        let key_id = keys.take("key_id");
        let private_key = keys.check("private_key", pem_key);
        if secret.is_some() && private_key.is_some() {
            let message =
                format!("the provider `{id}` has a `private_key`, which makes its `client_secret`; remove one");
            keys.report("client_secret", message);
        }
        match (team_id, key_id, private_key) {
            (None, None, None) => Ok(secret.map(Self::Secret)),
            (Some(team_id), Some(key_id), Some(private_key)) => {
                Ok(Some(Self::Key(AppleKey { team_id, key_id, private_key })))
            }
            _ => Err(format!("the provider `{id}` needs all of `team_id`, `key_id` and `private_key`, or none")),
        }
    }
}

fn pem_key(key: SiteSecret) -> Result<SiteSecret, String> {
    match &key {
        SiteSecret::Written(text) if !text.contains("-----BEGIN PRIVATE KEY-----") => {
            Err("`private_key` is the text in Apple's .p8 file, or { env = \"NAME\" }".into())
        }
        SiteSecret::Written(_) | SiteSecret::Named { .. } => Ok(key),
    }
}

fn tenant_ids(written: Vec<String>) -> Result<Vec<String>, String> {
    if written.is_empty() {
        return Err("`tenants` is empty; leave it out to let every organisation in".into());
    }
    match written.iter().find(|id| !is_tenant_id(id)) {
        Some(id) => Err(format!("`{id}` is not a tenant id like 9188040d-6c67-4c5b-b112-36a304b66dad")),
        None => Ok(written.iter().map(|id| id.to_ascii_lowercase()).collect()),
    }
}

/// Whether `text` is a GUID.
pub fn is_tenant_id(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}
