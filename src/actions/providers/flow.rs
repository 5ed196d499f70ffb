//! OAuth 2's authorization code flow, with PKCE.
//!
//! Nothing is stored while the visitor is away. Their cookie holds a random seed, and the state, the
//! nonce and the code verifier are signatures of it, so they fit this browser, site and provider alone.

use std::time::Duration;

use oauth2::basic::{
    BasicErrorResponse, BasicRevocationErrorResponse, BasicTokenIntrospectionResponse, BasicTokenType,
};
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, ExtraTokenFields, HttpRequest,
    HttpResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, StandardRevocableToken,
    StandardTokenResponse, TokenUrl,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use url::Url;

use super::identity::Identity;
use super::open_id::OpenId;
use super::{ProviderResult, apple, plain_oauth};
use crate::actions::Action;
use crate::outbox::{client, describe, read_within};
use crate::problem::OneLine;
use crate::render::parameter;
use crate::settings::{Credential, Protocol, Provider, ResponseMode};
use crate::{escape, media};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_RESPONSE: usize = 1 << 20;

/// One visitor's sign-in at one provider.
pub struct Flow<'a> {
    pub action: &'a Action,
    pub provider: &'a Provider,
    pub seed: &'a str,
}

/// Where a sign-in begins, and what is asked for there unless the settings say otherwise.
pub struct Authorization {
    pub url: Url,
    pub scopes: &'static [&'static str],
    pub response_mode: ResponseMode,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct OpenIdFields {
    pub id_token: Option<String>,
}

impl ExtraTokenFields for OpenIdFields {}

pub type Tokens = StandardTokenResponse<OpenIdFields, BasicTokenType>;

type Client = oauth2::Client<
    BasicErrorResponse,
    Tokens,
    BasicTokenIntrospectionResponse,
    StandardRevocableToken,
    BasicRevocationErrorResponse,
>;

impl Flow<'_> {
    pub fn authorize_url(&self) -> ProviderResult<Url> {
        let defaults = match &self.provider.protocol {
            Protocol::OpenId { issuer } => OpenId::discover(self, issuer)?.authorization(),
            Protocol::OAuth { authorize, userinfo, .. } => plain_oauth::authorization(authorize, userinfo),
        };
        let mut scopes =
            self.provider.scopes.clone().unwrap_or_else(|| defaults.scopes.iter().map(ToString::to_string).collect());
        let client = self.client()?.set_auth_uri(AuthUrl::from_url(defaults.url));
        let mut request = client
            .authorize_url(|| CsrfToken::new(self.derive("state")))
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&self.verifier()));
        if let Protocol::OpenId { .. } = self.provider.protocol {
            scopes.retain(|scope| scope != "openid");
            scopes.insert(0, "openid".into());
            request = request.add_extra_param("nonce", self.derive("nonce"));
        }
        if self.provider.response_mode.unwrap_or(defaults.response_mode) == ResponseMode::FormPost {
            request = request.add_extra_param("response_mode", "form_post");
        }
        Ok(request.add_scopes(scopes.into_iter().map(Scope::new)).url().0)
    }

    /// Checks the query that the provider sent back, and asks it who signed in.
    pub fn identify(&self, callback_query: &str) -> ProviderResult<Identity> {
        // Hashes are compared in constant time.
        let state = parameter(callback_query, "state").and_then(|state| blake3::Hash::from_hex(state).ok());
        if self.seed.is_empty() || state != blake3::Hash::from_hex(self.derive("state")).ok() {
            return Err("it was not begun in this browser, or took too long".into());
        }
        let Some(code) = parameter(callback_query, "code") else {
            let error = parameter(callback_query, "error").unwrap_or_default();
            let description = parameter(callback_query, "error_description").unwrap_or_default();
            return Err(format!("it answered `{error}` {description}").trim_end().into());
        };
        let mut identity = match &self.provider.protocol {
            Protocol::OpenId { issuer } => OpenId::discover(self, issuer)?.identify(code)?,
            Protocol::OAuth { token, userinfo, .. } => plain_oauth::identify(self, token, userinfo, code)?,
        };
        if identity.name.is_none() {
            identity.name = parameter(callback_query, "user").and_then(|user| apple::name_in(&user));
        }
        Ok(identity)
    }

    /// Trades the code for tokens.
    pub fn exchange(
        &self,
        code: String,
        token_url: &Url,
        auth_type: AuthType,
        secret: Option<String>,
    ) -> ProviderResult<Tokens> {
        let mut client = self.client()?.set_token_uri(TokenUrl::from_url(token_url.clone())).set_auth_type(auth_type);
        if let Some(secret) = secret {
            client = client.set_client_secret(ClientSecret::new(secret));
        }
        let request = client.exchange_code(AuthorizationCode::new(code)).set_pkce_verifier(self.verifier());
        match request.request(&|request| self.send(request)) {
            // GitHub sends its refusals with status 200.
            Err(RequestTokenError::Parse(cause, body)) => match serde_json::from_slice::<BasicErrorResponse>(&body) {
                Ok(error) => Err(format!("it answered {error}").into()),
                Err(_) => Err(format!("cannot read the answer of {token_url}: {cause}").into()),
            },
            tokens => Ok(tokens?),
        }
    }

    /// Returns the client secret, if there is one. `audience` is who a signed one is made out to.
    pub fn client_secret(&self, audience: &str) -> ProviderResult<Option<String>> {
        Ok(match &self.provider.credential {
            None => None,
            Some(Credential::Secret(secret)) => Some(secret.reveal()?),
            Some(Credential::Key(key)) => Some(apple::client_secret(key, &self.provider.client_id, audience)?),
        })
    }

    /// Fetches JSON. `what` names it in an error.
    pub fn get<T: DeserializeOwned>(&self, what: &str, url: &Url, access_token: Option<&str>) -> ProviderResult<T> {
        let mut request = oauth2::http::Request::get(url.as_str()).header("accept", media::JSON);
        if let Some(token) = access_token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let response =
            self.send(request.body(Vec::new())?).map_err(|error| format!("cannot ask it for {what}: {error}"))?;
        if !response.status().is_success() {
            return Err(format!("it answered {} for {what}", response.status()).into());
        }
        Ok(serde_json::from_slice(response.body()).map_err(|error| format!("cannot read {what}: {error}"))?)
    }

    /// Logs a failure that the sign-in survives.
    pub fn warn_unverified(&self, cause: &dyn std::error::Error) {
        tracing::warn!(
            site = &*self.action.render_request.site.name,
            "a sign-in with `{}` goes on without knowing whether its address is verified: {}",
            self.provider.id,
            OneLine(&cause.to_string())
        );
    }

    /// Derives a value that only this sign-in has, one for each `purpose`.
    pub fn derive(&self, purpose: &str) -> String {
        self.action.database.sign(&["provider", purpose, &self.provider.id, self.seed]).to_string()
    }

    fn verifier(&self) -> PkceCodeVerifier {
        PkceCodeVerifier::new(self.derive("verifier"))
    }

    fn client(&self) -> ProviderResult<Client> {
        let callback =
            format!("{}/_/members/providers/{}/callback", self.action.base_url, escape::url_path(&self.provider.id));
        Ok(Client::new(ClientId::new(self.provider.client_id.clone())).set_redirect_uri(RedirectUrl::new(callback)?))
    }

    fn send(&self, request: HttpRequest) -> std::io::Result<HttpResponse> {
        let result = self.action.database.wait(async {
            let (head, body) = request.into_parts();
            let request = client(&self.action.authorities)?
                .request(head.method, head.uri.to_string())
                .headers(head.headers)
                .body(body)
                .timeout(TIMEOUT);
            let response = request.send().await.map_err(describe)?;
            let status = response.status();
            let headers = response.headers().clone();
            let mut converted = HttpResponse::new(read_within(response, MAX_RESPONSE).await?);
            *converted.status_mut() = status;
            *converted.headers_mut() = headers;
            Ok::<_, String>(converted)
        });
        result.map_err(std::io::Error::other)
    }
}
