//! Who a provider says that its user is.

use serde_json::{Map, Value};

use crate::email::{is_email, normal_form};

/// The claims of an ID token, or the response of a `userinfo` endpoint.
pub type Profile = Map<String, Value>;

/// Entra's claim that the address's domain is its organisation's own.
pub const DOMAIN_VERIFIED: &str = "xms_edov";
const VERIFIED: [&str; 3] = ["email_verified", "verified_email", DOMAIN_VERIFIED];

pub struct Identity {
    pub issuer: String,
    /// The user's id, which means something only with the issuer.
    pub subject: String,
    pub name: Option<String>,
    pub email: Option<String>,
    /// Whether the provider vouches for the address.
    pub is_verified: bool,
}

impl Identity {
    /// Reads an identity from a profile. `trust_email` decides where the profile does not say whether its address is
    /// verified.
    pub fn new(issuer: String, subject: String, profile: &Profile, trust_email: bool) -> Self {
        let email = email_in(profile);
        let is_verified = says_verified(profile).unwrap_or(trust_email) && email.is_some_and(|email| !imitates(email));
        let name = profile.get("name").and_then(Value::as_str).map(String::from);
        Self { issuer, subject, name, email: email.map(String::from), is_verified }
    }
}

pub fn email_in(profile: &Profile) -> Option<&str> {
    profile.get("email").and_then(Value::as_str).filter(|email| is_email(email))
}

/// Returns whether the profile calls its address verified, or `None` if it does not say.
pub fn says_verified(profile: &Profile) -> Option<bool> {
    let flags: Vec<&Value> =
        VERIFIED.iter().filter_map(|name| profile.get(*name)).filter(|flag| !flag.is_null()).collect();
    if flags.is_empty() { None } else { Some(flags.into_iter().all(is_true)) }
}

pub fn is_true(flag: &Value) -> bool {
    match flag {
        Value::String(text) => text.eq_ignore_ascii_case("true") || text == "1",
        _ => flag == true || flag == 1,
    }
}

/// Whether the part before the `@` only becomes ASCII in normal form. To its mail server it may be another mailbox,
/// so the provider's word for it proves nothing about the normal one.
fn imitates(email: &str) -> bool {
    let is_local_part_ascii = |email: &str| email.split('@').next().is_some_and(str::is_ascii);
    !is_local_part_ascii(email) && is_local_part_ascii(&normal_form(email))
}
