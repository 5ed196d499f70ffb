//! Confirming an address by a mailed link.
//!
//! The link shows that the visitor reads the address's mail, but not that it was they who registered it. So they must
//! also be signed in to the account, or know a password that it was registered with.

use super::confirm_page::Confirmation;
use super::{Action, Result, passwords};
use crate::render::SENT_PARAMETER;
use crate::store::{Member, MemberToken};

/// Where the mailed link leads.
pub const VERIFY_PATH: &str = "/_/members/verify";

/// What the holder of a link sees next.
pub enum ConfirmStep {
    Ask(Confirmation),
    /// A redirect to this location.
    Redirect(String),
}

/// The account that a link is for, and what is known of the link's holder.
struct Claim {
    member: Member,
    /// The member as each further registration of the address would have them.
    registrations: Vec<Member>,
    is_signed_in: bool,
}

impl Action {
    /// Returns the page that a link opens. It changes nothing, since mail scanners open links too.
    pub fn ask_to_confirm(&self, token: &str) -> Result<ConfirmStep> {
        Ok(match self.claim(token)? {
            Some(claim) => self.ask(&claim, token, None),
            None => ConfirmStep::Redirect(self.failed_entry("link")),
        })
    }

    /// Confirms the address, if that page was sent by someone who registered it.
    pub fn confirm(&self, token: &str) -> Result<ConfirmStep> {
        let Some(claim) = self.claim(token)? else { return Ok(ConfirmStep::Redirect(self.failed_entry("link"))) };
        let password = self.form_data.field("password").unwrap_or_default();
        let proven = if claim.is_signed_in {
            &claim.member
        } else if password.is_empty() {
            return Ok(self.ask(&claim, token, Some(self.text("errors.required", &[]))));
        } else if !self.may_try_password(&claim.member.email) {
            return Ok(self.ask(&claim, token, Some(self.text("errors.too_often", &[]))));
        } else if let Some(registered) = self.with_password(claim.registrations.iter().chain([&claim.member]), password)
        {
            self.forget_password_tries(&claim.member.email);
            registered
        } else {
            let error = self.render_request.starter_text(self.locale, "members.confirm.wrong", &[]);
            return Ok(self.ask(&claim, token, Some(error)));
        };

        // The link may have been used while the password was being checked.
        self.database.with(async |unit| unit.begin().await)?;
        if self.member_to_verify(token)?.is_none() {
            return Ok(ConfirmStep::Redirect(self.failed_entry("link")));
        }
        if proven.password_hash != claim.member.password_hash {
            self.reclaim(claim.member.clone())?;
        }
        self.save_as_verified(proven.clone())?;
        Ok(ConfirmStep::Redirect(self.confirmed_location()))
    }

    /// Saves the member as verified, and revokes the links that were mailed to confirm the address.
    pub(super) fn save_as_verified(&self, member: Member) -> Result<Member> {
        let member = Member { is_verified: true, ..member };
        self.database.with(async |unit| {
            unit.save_member(&member).await?;
            unit.revoke_tokens_for(&member.id, MemberToken::Verify).await
        })?;
        Ok(member)
    }

    /// Links to the page that says that the address is confirmed.
    pub(super) fn confirmed_location(&self) -> String {
        self.render_request.form_link(self.locale, "login", SENT_PARAMETER, "login")
    }

    /// Finds the account that the token of a confirming link is for, unless that is verified already.
    pub(super) fn member_to_verify(&self, token: &str) -> Result<Option<Member>> {
        let member = self.database.with(async |unit| unit.member_with_token(MemberToken::Verify, token).await)?;
        Ok(member.filter(|member| !member.is_verified))
    }

    /// Finds the first of `members` whose password this is.
    pub(super) fn with_password<'a>(
        &self,
        members: impl IntoIterator<Item = &'a Member>,
        password: &str,
    ) -> Option<&'a Member> {
        passwords::find(&self.database, password, members, |member| member.password_hash.as_deref())
    }

    fn claim(&self, token: &str) -> Result<Option<Claim>> {
        let Some(member) = self.member_to_verify(token)? else { return Ok(None) };
        let registrations = self.database.with(async |unit| unit.registrations(&member.id, token).await)?;
        let is_signed_in = self.is_signed_in_as(&member)?;
        Ok(Some(Claim { member, registrations, is_signed_in }))
    }

    /// Whether the visitor is signed in as `member`, even if that sign-in still waits for the address to be confirmed.
    fn is_signed_in_as(&self, member: &Member) -> Result<bool> {
        let Some(cookie) = &self.render_request.session else { return Ok(false) };
        for kind in [MemberToken::Session, MemberToken::Pending] {
            if let Some(visitor) = self.database.with(async |unit| unit.member_with_token(kind, cookie).await)? {
                return Ok(visitor.id == member.id);
            }
        }
        Ok(false)
    }

    fn ask(&self, claim: &Claim, token: &str, error: Option<String>) -> ConfirmStep {
        let is_from_provider = claim.member.password_hash.is_none();
        let has_password = !is_from_provider || !claim.registrations.is_empty();
        ConfirmStep::Ask(Confirmation {
            action: format!("{VERIFY_PATH}?locale={}", self.render_request.site.locale(self.locale)),
            token: token.to_owned(),
            email: claim.member.email.clone(),
            is_signed_in: claim.is_signed_in,
            has_password,
            is_from_provider,
            error,
        })
    }
}
