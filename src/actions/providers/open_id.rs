//! OpenID Connect: discovery, and the ID token.

use oauth2::{AuthType, ClientId, ClientSecret, TokenResponse};
use openidconnect::core::{
    CoreClientAuthMethod, CoreGenderClaim, CoreIdTokenVerifier, CoreJweContentEncryptionAlgorithm,
    CoreJwsSigningAlgorithm, CoreProviderMetadata, CoreResponseMode,
};
use openidconnect::{AdditionalClaims, IssuerUrl, Nonce};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::flow::{Authorization, Flow};
use super::identity::{DOMAIN_VERIFIED, Identity, Profile, email_in, is_true, says_verified};
use super::{ProviderResult, entra};
use crate::settings::{ANY_TENANT, Credential, ResponseMode};

/// The claims beyond the standard ones that are read. Both are Entra's.
#[derive(Debug, Deserialize, Serialize)]
struct ExtraClaims {
    tid: Option<Value>,
    xms_edov: Option<Value>,
}

impl AdditionalClaims for ExtraClaims {}

type IdToken =
    openidconnect::IdToken<ExtraClaims, CoreGenderClaim, CoreJweContentEncryptionAlgorithm, CoreJwsSigningAlgorithm>;

/// A sign-in at a provider whose discovery document has been read.
pub struct OpenId<'a> {
    flow: &'a Flow<'a>,
    metadata: CoreProviderMetadata,
}

impl<'a> OpenId<'a> {
    pub fn discover(flow: &'a Flow<'a>, issuer: &str) -> ProviderResult<Self> {
        let url = IssuerUrl::new(issuer.replace(ANY_TENANT, "common"))?.join(".well-known/openid-configuration")?;
        let metadata: CoreProviderMetadata = flow.get("its discovery document", &url, None)?;
        let published = metadata.issuer().as_str();
        // Auth0's ends in a slash, which is easily left out.
        if published.trim_end_matches('/') != issuer.trim_end_matches('/') && !entra::is_alias(issuer, published) {
            return Err(format!("it calls itself `{published}`, but its `issuer` is set to `{issuer}`").into());
        }
        Ok(Self { flow, metadata })
    }

    pub fn authorization(&self) -> Authorization {
        let url = self.metadata.authorization_endpoint().url().clone();
        if self.is_apple() {
            // Apple gives a name or an address only in a posted response.
            return Authorization { url, scopes: &["name", "email"], response_mode: ResponseMode::FormPost };
        }
        let only_posts = self.metadata.response_modes_supported().is_some_and(|modes| {
            modes.contains(&CoreResponseMode::FormPost) && !modes.contains(&CoreResponseMode::Query)
        });
        let response_mode = if only_posts { ResponseMode::FormPost } else { ResponseMode::Query };
        Authorization { url, scopes: &["email", "profile"], response_mode }
    }

    pub fn identify(&self, code: String) -> ProviderResult<Identity> {
        let provider = self.flow.provider;
        let token_url = self.metadata.token_endpoint().ok_or("its discovery document has no `token_endpoint`")?;
        let secret = self.flow.client_secret(self.metadata.issuer())?;
        let tokens = self.flow.exchange(code, token_url.url(), self.auth_type(), secret.clone())?;
        let id_token: IdToken = tokens.extra_fields().id_token.as_ref().ok_or("it gave no ID token")?.parse()?;

        let nonce = Nonce::new(self.flow.derive("nonce"));
        let claims = id_token.claims(&self.verifier(&id_token, &nonce, secret)?, &nonce)?;
        let issuer = claims.issuer().to_string();
        let subject = claims.subject().to_string();
        let mut profile: Profile = serde_json::from_value(serde_json::to_value(claims)?)?;
        let is_domain_verified = profile.get(DOMAIN_VERIFIED).is_some_and(is_true);

        let userinfo = || self.userinfo(&subject, tokens.access_token().secret());
        if claims.email().is_none() {
            profile = userinfo()?.unwrap_or(profile);
        } else if says_verified(&profile).is_none() && !self.is_multi_tenant() {
            // Okta says only there whether the address is verified.
            match userinfo() {
                Ok(Some(fuller)) if email_in(&fuller) == email_in(&profile) => profile.extend(fuller),
                Ok(_) => {}
                Err(cause) => self.flow.warn_unverified(&*cause),
            }
        }
        let mut identity = Identity::new(issuer, subject, &profile, provider.trust_email);
        // Anyone can found an organisation, and give its users any address.
        if self.is_multi_tenant() && provider.tenants.is_empty() && !is_domain_verified {
            identity.is_verified = false;
        }
        Ok(identity)
    }

    /// Builds the verifier that checks a token against its issuer and that issuer's keys. At Entra, both depend on the
    /// tenant that it names.
    fn verifier(
        &self,
        token: &IdToken,
        nonce: &Nonce,
        secret: Option<String>,
    ) -> ProviderResult<CoreIdTokenVerifier<'static>> {
        let mut issuer = self.metadata.issuer().to_string();
        let mut keys: Value = self.flow.get("its keys", self.metadata.jwks_uri().url(), None)?;
        if self.is_multi_tenant() {
            let unchecked = token.claims(&CoreIdTokenVerifier::new_insecure_without_verification(), nonce)?;
            let tenant = entra::tenant(unchecked.additional_claims().tid.as_ref(), &self.flow.provider.tenants)?;
            issuer = issuer.replace(ANY_TENANT, tenant);
            entra::keep_keys_of(&mut keys, &issuer, tenant);
        }
        let client_id = ClientId::new(self.flow.provider.client_id.clone());
        let issuer = IssuerUrl::new(issuer)?;
        let keys = serde_json::from_value(keys)?;
        let verifier = match secret.map(ClientSecret::new) {
            Some(secret) => CoreIdTokenVerifier::new_confidential_client(client_id, secret, issuer, keys),
            None => CoreIdTokenVerifier::new_public_client(client_id, issuer, keys),
        };
        Ok(verifier.set_allowed_algs(self.metadata.id_token_signing_alg_values_supported().clone()))
    }

    /// Fetches the user's profile. Returns `None` if the provider has no `userinfo` endpoint.
    fn userinfo(&self, subject: &str, access_token: &str) -> ProviderResult<Option<Profile>> {
        let Some(endpoint) = self.metadata.userinfo_endpoint() else { return Ok(None) };
        let profile: Profile = self.flow.get("the profile", endpoint.url(), Some(access_token))?;
        if profile.get("sub").and_then(Value::as_str) != Some(subject) {
            return Err("its profile is of another user than its ID token".into());
        }
        Ok(Some(profile))
    }

    /// Chooses how to send the client secret. A header is the standard's default, so the secret goes in the body only
    /// where that is all that is offered.
    fn auth_type(&self) -> AuthType {
        let offers =
            |method| self.metadata.token_endpoint_auth_methods_supported().is_some_and(|all| all.contains(&method));
        if offers(CoreClientAuthMethod::ClientSecretPost) && !offers(CoreClientAuthMethod::ClientSecretBasic) {
            AuthType::RequestBody
        } else {
            AuthType::BasicAuth
        }
    }

    /// Whether the provider is Apple. Apple is known by its kind of key, or by having the scope `name` in place of
    /// `profile`.
    fn is_apple(&self) -> bool {
        let offers =
            |name: &str| self.metadata.scopes_supported().is_some_and(|all| all.iter().any(|scope| **scope == name));
        matches!(self.flow.provider.credential, Some(Credential::Key(_))) || (offers("name") && !offers("profile"))
    }

    fn is_multi_tenant(&self) -> bool {
        self.metadata.issuer().contains(ANY_TENANT)
    }
}
