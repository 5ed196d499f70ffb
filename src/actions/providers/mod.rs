//! Signing in through OpenID Connect or OAuth 2: which member a provider's user is.

mod apple;
mod entra;
mod flow;
mod identity;
mod open_id;
mod plain_oauth;

use std::error::Error;

use serde_json::Map;

use self::flow::Flow;
use self::identity::Identity;
use super::{Action, Result, SessionChange, VERIFY_PATH, local_link};
use crate::email::normal_form;
use crate::problem::OneLine;
use crate::schema::MemberForm;
use crate::settings::Provider;
use crate::store::{Member, MemberToken};

/// The result of a step at a provider. The error says what went wrong there, for the log.
type ProviderResult<T> = std::result::Result<T, Box<dyn Error>>;

impl Action {
    /// Begins a sign-in. Returns the URL of the provider's page, or of the site's if the provider cannot be reached.
    pub fn begin_sign_in(&self, provider: &Provider, seed: &str) -> String {
        let flow = Flow { action: self, provider, seed };
        flow.authorize_url().map_or_else(|cause| self.provider_failed(provider, &*cause), String::from)
    }

    /// Ends a sign-in, and says where to go. `callback_query` is the query that the provider sent back.
    pub fn finish_sign_in(
        &self,
        provider: &Provider,
        seed: &str,
        callback_query: &str,
        next: Option<&str>,
    ) -> Result<(String, Option<SessionChange>)> {
        let flow = Flow { action: self, provider, seed };
        let identity = match flow.identify(callback_query) {
            Ok(identity) => identity,
            Err(cause) => return Ok((self.provider_failed(provider, &*cause), None)),
        };
        let member = match self.member_for(provider, &identity)? {
            Ok(member) => member,
            Err(location) => return Ok((location, None)),
        };
        let next = next.and_then(local_link);
        let is_confirming = next.as_ref().is_some_and(|next| next.starts_with(VERIFY_PATH));
        if !self.may_sign_in(&member) {
            let location = match next {
                Some(confirming_page) if is_confirming => confirming_page,
                _ => self.failed_entry("unverified"),
            };
            return Ok((location, Some(self.begin_session(&member, MemberToken::Pending)?)));
        }
        let location = match next {
            _ if is_confirming && member.is_verified => self.confirmed_location(),
            Some(next) => next,
            None => self.link("/"),
        };
        Ok((location, Some(self.sign_in(&member, Some(&provider.id))?)))
    }

    /// Finds or makes the member. An account is joined by its address only if the provider vouches for that.
    /// The inner error is the page that says why there is none.
    fn member_for(&self, provider: &Provider, identity: &Identity) -> Result<std::result::Result<Member, String>> {
        let Identity { issuer, subject, .. } = identity;
        let database = &self.database;
        database.with(async |unit| unit.begin().await)?;
        if let Some(member) = database.with(async |unit| unit.member_with_identity(issuer, subject).await)? {
            let is_same_address = identity.email.as_deref().map(normal_form) == Some(normal_form(&member.email));
            if !member.is_verified && identity.is_verified && is_same_address {
                return self.save_as_verified(member).map(Ok);
            }
            return Ok(Ok(member));
        }
        let Some(email) = &identity.email else {
            let cause = std::io::Error::other("it gave no email address; see its `scopes`");
            return Ok(Err(self.provider_failed(provider, &cause)));
        };
        let holders = database.with(async |unit| unit.members_with_email(email).await)?;
        let member = match holders.into_iter().min_by_key(|member| !member.is_verified) {
            Some(_) if !identity.is_verified => return Ok(Err(self.failed_entry("taken"))),
            Some(member) if member.is_verified => member,
            Some(member) => self.save_as_verified(self.reclaim(member)?)?,
            None => {
                let fields = Map::from_iter(identity.name.clone().map(|name| ("name".to_owned(), name.into())));
                let member = Member { is_verified: identity.is_verified, ..self.new_member(email, fields) };
                self.register(&member, Some(&provider.id))?;
                if !member.is_verified && self.may_mail(MemberForm::Register, email) {
                    self.mail_confirming_link(&member)?;
                }
                member
            }
        };
        database.with(async |unit| unit.add_identity(&member.id, issuer, subject).await)?;
        Ok(Ok(member))
    }

    fn provider_failed(&self, provider: &Provider, cause: &(dyn Error + 'static)) -> String {
        let causes: Vec<String> =
            std::iter::successors(Some(cause), |&cause| cause.source()).map(ToString::to_string).collect();
        tracing::warn!(
            site = &*self.render_request.site.name,
            "a sign-in with `{}` failed: {}",
            provider.id,
            OneLine(&causes.join(": "))
        );
        self.failed_entry("provider")
    }
}
