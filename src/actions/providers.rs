//! Signing in through OpenID Connect or OAuth 2, with PKCE.
//!
//! Nothing is stored while the visitor is away. Their cookie holds a random seed, and the state, the
//! nonce and the code verifier are signatures of it, so they fit this browser, site and provider alone.

use std::time::Duration;

use oauth2::basic::BasicClient;
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, HttpRequest, HttpResponse,
    PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, Scope, TokenResponse, TokenUrl,
};
use openidconnect::core::{CoreClient, CoreProviderMetadata};
use openidconnect::{IssuerUrl, Nonce};
use serde_json::{Map, Value};
use url::Url;

use super::{Action, Result, Session, local_link};
use crate::outbox::{client, describe, read_within};
use crate::problem::OneLine;
use crate::schema::is_email;
use crate::settings::{Protocol, Provider};
use crate::store::Member;

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER: usize = 1 << 20;

type Attempt<T> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Identity {
    issuer: String,
    subject: String,
    profile: Map<String, Value>,
}

impl Action {
    /// The provider's page, or the way back to the site's if it cannot be reached.
    pub fn leave_for(&self, provider: &Provider, seed: &str) -> String {
        self.authorize_url(provider, seed).map_or_else(|cause| self.provider_failed(provider, &*cause), String::from)
    }

    /// `answer` gives the parameters that the provider sent back. Returns where to go.
    pub fn return_from(
        &self,
        provider: &Provider,
        seed: &str,
        answer: &dyn Fn(&str) -> Option<String>,
        next: Option<&str>,
    ) -> Result<(String, Option<Session>)> {
        let identity = match self.identify(provider, seed, answer) {
            Ok(identity) => identity,
            Err(cause) => return Ok((self.provider_failed(provider, &*cause), None)),
        };
        match self.member_for(provider, &identity)? {
            Ok(member) if member.is_verified || !self.visit.site.settings.behaviour.require_verification => Ok((
                next.and_then(local_link).unwrap_or_else(|| self.link("/")),
                Some(self.sign_in(&member, Some(&provider.id))?),
            )),
            Ok(_) => Ok((self.failed_entry("unverified"), None)),
            Err(location) => Ok((location, None)),
        }
    }

    /// An account is joined by its address only if the provider vouches for that.
    fn member_for(&self, provider: &Provider, identity: &Identity) -> Result<std::result::Result<Member, String>> {
        let (Identity { issuer, subject, profile }, database) = (identity, &self.database);
        database.with(async |unit| unit.begin().await)?;
        if let Some(member) = database.with(async |unit| unit.member_with_identity(issuer, subject).await)? {
            return Ok(Ok(member));
        }
        let Some(email) = profile.get("email").and_then(Value::as_str).filter(|email| is_email(email)) else {
            return Ok(Err(
                self.provider_failed(provider, &std::io::Error::other("it gave no email address; see its `scopes`"))
            ));
        };
        let is_verified = ["email_verified", "verified_email"]
            .iter()
            .any(|name| profile.get(*name).is_some_and(|flag| flag == true || flag == "true"));
        let member = match database.with(async |unit| unit.member_with_email(email).await)? {
            Some(_) if !is_verified => return Ok(Err(self.failed_entry("taken"))),
            Some(member) if member.is_verified => member,
            Some(member) => {
                let member = self.reclaim(member)?;
                database.with(async |unit| unit.save_member(&member).await)?;
                member
            }
            None => {
                let fields = profile
                    .get("name")
                    .filter(|name| name.is_string())
                    .map(|name| ("name".to_owned(), name.clone()))
                    .into_iter()
                    .collect();
                self.register(Member { is_verified, ..self.new_member(email, fields) }, None, Some(&provider.id))?
            }
        };
        database.with(async |unit| unit.add_identity(&member.id, issuer, subject).await)?;
        Ok(Ok(member))
    }

    fn provider_failed(&self, provider: &Provider, cause: &(dyn std::error::Error + 'static)) -> String {
        let causes: Vec<String> =
            std::iter::successors(Some(cause), |cause| cause.source()).map(ToString::to_string).collect();
        tracing::warn!(
            site = &*self.visit.site.name,
            "a sign-in with `{}` failed: {}",
            provider.id,
            OneLine(&causes.join(": "))
        );
        self.failed_entry("provider")
    }

    fn derived(&self, what: &str, provider: &Provider, seed: &str) -> String {
        self.database.sign(&["provider", what, &provider.id, seed]).to_string()
    }

    fn callback(&self, provider: &Provider) -> Attempt<RedirectUrl> {
        Ok(RedirectUrl::new(format!(
            "{}/_/members/providers/{}/callback",
            self.here,
            crate::escape::url_path(&provider.id)
        ))?)
    }

    fn discover(&self, issuer: &str) -> Attempt<CoreProviderMetadata> {
        Ok(CoreProviderMetadata::discover(&IssuerUrl::new(issuer.into())?, &|request| self.ask(request))?)
    }

    fn authorize_url(&self, provider: &Provider, seed: &str) -> Attempt<Url> {
        let (page, is_open_id) = match &provider.protocol {
            Protocol::OpenId { issuer } => (self.discover(issuer)?.authorization_endpoint().clone(), true),
            Protocol::OAuth { authorize, .. } => (AuthUrl::from_url(Url::clone(authorize)), false),
        };
        let client = BasicClient::new(ClientId::new(provider.client_id.clone()))
            .set_auth_uri(page)
            .set_redirect_uri(self.callback(provider)?);
        let verifier = PkceCodeVerifier::new(self.derived("verifier", provider, seed));
        let mut request = client.authorize_url(|| CsrfToken::new(self.derived("state", provider, seed)));
        if is_open_id {
            request = request
                .add_scope(Scope::new("openid".into()))
                .add_extra_param("nonce", self.derived("nonce", provider, seed));
        }
        let scopes = provider.scopes.iter().filter(|scope| !is_open_id || *scope != "openid").cloned().map(Scope::new);
        Ok(request
            .add_scopes(scopes)
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&verifier))
            .url()
            .0)
    }

    fn identify(&self, provider: &Provider, seed: &str, answer: &dyn Fn(&str) -> Option<String>) -> Attempt<Identity> {
        let state = answer("state").and_then(|state| blake3::Hash::from_hex(state).ok());
        if seed.is_empty() || state != blake3::Hash::from_hex(self.derived("state", provider, seed)).ok() {
            return Err("it was not begun in this browser, or took too long".into());
        }
        let code = AuthorizationCode::new(
            answer("code").ok_or_else(|| format!("it answered `{}`", answer("error").unwrap_or_default()))?,
        );
        let secret =
            provider.client_secret.as_ref().map(|secret| secret.reveal().map(ClientSecret::new)).transpose()?;
        let (id, verifier) = (
            ClientId::new(provider.client_id.clone()),
            PkceCodeVerifier::new(self.derived("verifier", provider, seed)),
        );
        let http = |request| self.ask(request);
        match &provider.protocol {
            Protocol::OpenId { issuer } => {
                let metadata = self.discover(issuer)?;
                let userinfo = metadata.userinfo_endpoint().map(|endpoint| endpoint.url().clone());
                let client =
                    CoreClient::from_provider_metadata(metadata, id, secret).set_redirect_uri(self.callback(provider)?);
                let tokens = client.exchange_code(code)?.set_pkce_verifier(verifier).request(&http)?;
                let id_token = tokens.extra_fields().id_token().ok_or("it gave no ID token")?;
                let claims =
                    id_token.claims(&client.id_token_verifier(), &Nonce::new(self.derived("nonce", provider, seed)))?;
                let (subject, mut profile) =
                    (claims.subject().to_string(), serde_json::from_value::<Map<_, _>>(serde_json::to_value(claims)?)?);
                if let Some(url) = userinfo.filter(|_| claims.email().is_none()) {
                    profile = self.profile(&url, tokens.access_token().secret())?;
                    profile
                        .get("sub")
                        .filter(|named| **named == subject)
                        .ok_or("its profile is of another user than its ID token")?;
                }
                Ok(Identity { issuer: issuer.clone(), subject, profile })
            }
            Protocol::OAuth { token, userinfo, .. } => {
                let client = secret
                    .into_iter()
                    .fold(BasicClient::new(id), BasicClient::set_client_secret)
                    .set_auth_type(AuthType::RequestBody);
                let client = client
                    .set_token_uri(TokenUrl::from_url(Url::clone(token)))
                    .set_redirect_uri(self.callback(provider)?);
                let tokens = client.exchange_code(code).set_pkce_verifier(verifier).request(&http)?;
                let profile = self.profile(userinfo, tokens.access_token().secret())?;
                let subject = ["sub", "id"]
                    .iter()
                    .filter_map(|name| profile.get(*name))
                    .find_map(|id| id.as_str().map(String::from).or_else(|| Some(id.as_number()?.to_string())));
                Ok(Identity {
                    issuer: token.to_string(),
                    subject: subject.filter(|id| !id.is_empty()).ok_or("its profile has no `sub` or `id`")?,
                    profile,
                })
            }
        }
    }

    fn profile(&self, url: &Url, token: &str) -> Attempt<Map<String, Value>> {
        let request = oauth2::http::Request::get(url.as_str())
            .header("authorization", format!("Bearer {token}"))
            .header("accept", crate::media::JSON);
        let response = self.ask(request.body(Vec::new())?)?;
        if !response.status().is_success() {
            return Err(format!("it answered {} for the profile", response.status()).into());
        }
        Ok(serde_json::from_slice(response.body())?)
    }

    fn ask(&self, request: HttpRequest) -> std::io::Result<HttpResponse> {
        let answer = self.database.wait(async {
            let (head, body) = request.into_parts();
            let request =
                client()?.request(head.method, head.uri.to_string()).headers(head.headers).body(body).timeout(TIMEOUT);
            let response = request.send().await.map_err(describe)?;
            let (status, headers) = (response.status(), response.headers().clone());
            let mut answer = HttpResponse::new(read_within(response, MAX_ANSWER).await?);
            (*answer.status_mut(), *answer.headers_mut()) = (status, headers);
            Ok::<_, String>(answer)
        });
        answer.map_err(std::io::Error::other)
    }
}
