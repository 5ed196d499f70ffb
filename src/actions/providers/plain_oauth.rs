//! OAuth 2 without OpenID, where a profile says who signed in. GitHub keeps addresses in a list beside that.

use oauth2::{AuthType, TokenResponse};
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use super::ProviderResult;
use super::flow::{Authorization, Flow};
use super::identity::{Identity, Profile, email_in, says_verified};
use crate::email::normal_form;
use crate::settings::ResponseMode;

/// An entry of GitHub's `/user/emails`.
#[derive(Deserialize)]
struct ListedEmail {
    email: String,
    primary: bool,
    verified: bool,
}

pub fn authorization(authorize: &Url, userinfo: &Url) -> Authorization {
    let is_github = authorize.path().ends_with("/login/oauth/authorize") && emails_url(userinfo).is_some();
    let scopes: &[&str] = if is_github { &["user:email"] } else { &[] };
    Authorization { url: authorize.clone(), scopes, response_mode: ResponseMode::Query }
}

pub fn identify(flow: &Flow<'_>, token_url: &Url, userinfo: &Url, code: String) -> ProviderResult<Identity> {
    let secret = flow.client_secret(&token_url.origin().ascii_serialization())?;
    let tokens = flow.exchange(code, token_url, AuthType::RequestBody, secret)?;
    let access_token = Some(tokens.access_token().secret().as_str());
    let mut profile: Profile = flow.get("the profile", userinfo, access_token)?;
    let subject = subject_in(&profile).ok_or("its profile has no `sub` or `id`")?;

    if says_verified(&profile).is_none()
        && let Some(url) = emails_url(userinfo)
    {
        // Without the list, a known member still signs in, and so does one whose address is public.
        match flow.get("the list of addresses, which needs the scope `user:email`", &url, access_token) {
            Ok(listed) => choose_email(&mut profile, listed),
            Err(cause) => flow.warn_unverified(&*cause),
        }
    }
    Ok(Identity::new(token_url.to_string(), subject, &profile, flow.provider.trust_email))
}

fn subject_in(profile: &Profile) -> Option<String> {
    let subject = ["sub", "id"].iter().find_map(|name| match profile.get(*name)? {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    });
    subject.filter(|subject| !subject.is_empty())
}

/// Returns the URL of the list of addresses, for a profile at `/user` as GitHub's is.
fn emails_url(userinfo: &Url) -> Option<Url> {
    if userinfo.path().ends_with("/user") { userinfo.join("user/emails?per_page=100").ok() } else { None }
}

/// Puts an address of the list into the profile: a verified one first, then the public one, then the primary one.
fn choose_email(profile: &mut Profile, listed: Vec<ListedEmail>) {
    let public = email_in(profile).map(normal_form);
    let rank = |entry: &ListedEmail| (!entry.verified, Some(normal_form(&entry.email)) != public, !entry.primary);
    // GitHub lists an address for commits as verified, which takes no mail.
    let reachable = listed.into_iter().filter(|entry| !entry.email.contains("@users.noreply."));
    if let Some(chosen) = reachable.min_by_key(rank) {
        profile.insert("email".into(), chosen.email.into());
        profile.insert("email_verified".into(), chosen.verified.into());
    }
}
