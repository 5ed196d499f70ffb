//! What the members' forms do.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::forms::ValidatedFields;
use super::mail::OutgoingMail;
use super::sessions::{PasswordTries, SessionChange};
use super::{Action, FormOutcome, Result, VERIFY_PATH, local_link, passwords};
use crate::email::normal_form;
use crate::render::FAILED_PARAMETER;
use crate::schema::{Form, MemberForm};
use crate::store::{Member, MemberToken};
use crate::token;

/// The links that one form mails to one address.
const MAILS_AN_HOUR: u32 = 5;

impl Action {
    pub(super) fn post_as(&self, role: MemberForm, form: &Form, accepted: &ValidatedFields<'_>) -> Result<FormOutcome> {
        match role {
            MemberForm::Register => self.post_registration(form, accepted),
            MemberForm::Login => self.post_login(form, accepted),
            MemberForm::Logout => {
                self.end_session()?;
                Ok(self.leave(form, SessionChange::End))
            }
            MemberForm::ForgotPassword => self.post_forgot_password(form),
            MemberForm::ResetPassword => self.post_reset_password(form, accepted),
            MemberForm::DeleteAccount => {
                let Some(member) = self.member()? else { return Ok(self.reject(form, "errors.signed_out")) };
                self.database.with(async |unit| unit.delete_member(&member.id).await)?;
                Ok(self.leave(form, SessionChange::End))
            }
        }
    }

    /// Registers a member. Where verification is required, the response is the same whether or not the address has an
    /// account.
    fn post_registration(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Result<FormOutcome> {
        let password_hash = Some(passwords::hash(&self.database, accepted.password())?);
        let applicant = Member { password_hash, ..self.new_member(self.typed_email(), accepted.exact()) };
        self.database.with(async |unit| unit.begin().await)?;
        let holder = self.members_named()?.into_iter().next();
        let must_verify = !self.may_sign_in(&applicant);
        if holder.is_some() && !must_verify {
            let errors = [("email".into(), self.text("errors.taken", &[]))];
            return Ok(FormOutcome::Rejected(self.rejected_form(form, errors.into(), None)));
        }
        let may_mail = self.may_mail(MemberForm::Register, &applicant.email);
        if must_verify && !may_mail {
            return Ok(self.rate_limited(form));
        }
        match holder {
            Some(member) if member.is_verified => self.mail_reset_link(&member)?,
            // Nobody knows yet which of them owns the address, so this registration waits beside the first.
            Some(member) => {
                let registration = Member { id: member.id, email: member.email, ..applicant };
                let token = self.mail_confirming_link(&registration)?;
                self.database.with(async |unit| unit.attach_registration(&token, &registration).await)?;
            }
            None => {
                self.register(&applicant, None)?;
                if may_mail {
                    self.mail_confirming_link(&applicant)?;
                }
                if !must_verify {
                    return Ok(self.leave(form, self.sign_in(&applicant, None)?));
                }
            }
        }
        Ok(FormOutcome::Accepted { location: None, session: None })
    }

    fn post_login(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Result<FormOutcome> {
        if !self.may_try_password(self.typed_email()) {
            return Ok(self.rate_limited(form));
        }
        let members = self.members_named()?;
        let Some(member) = self.with_password(&members, accepted.password()) else {
            let is_waiting = self.has_waiting_registration(members.first(), accepted.password())?;
            return Ok(self.reject(form, if is_waiting { "errors.unverified" } else { "errors.sign_in" }));
        };
        // Older accounts may share an address, and one must not clear the count for guessing at another.
        if members.len() == 1 {
            self.forget_password_tries(&member.email);
        }
        // The password may have been reset while it was being checked.
        self.database.with(async |unit| unit.begin().await)?;
        let is_unchanged = |now: &Member| now.id == member.id && now.password_hash == member.password_hash;
        match self.members_named()?.into_iter().find(is_unchanged) {
            Some(member) if self.may_sign_in(&member) => Ok(self.leave(form, self.sign_in(&member, None)?)),
            Some(_) => Ok(self.reject(form, "errors.unverified")),
            None => Ok(self.reject(form, "errors.sign_in")),
        }
    }

    /// Whether the member's address was registered again with this password, which is still to be confirmed.
    fn has_waiting_registration(&self, member: Option<&Member>, password: &str) -> Result<bool> {
        let Some(member) = member else { return Ok(false) };
        let waiting = self.database.with(async |unit| unit.registrations(&member.id, "").await)?;
        Ok(!waiting.is_empty() && self.with_password(&waiting, password).is_some())
    }

    fn post_forgot_password(&self, form: &Form) -> Result<FormOutcome> {
        if !self.may_mail(MemberForm::ForgotPassword, self.typed_email()) {
            return Ok(self.rate_limited(form));
        }
        if let Some(member) = self.members_named()?.first() {
            self.mail_reset_link(member)?;
        }
        Ok(FormOutcome::Accepted { location: form.redirect.as_ref().map(|path| self.link(path)), session: None })
    }

    /// Sets a new password. A confirming link serves too, for an owner who does not know the password that their
    /// address was registered with.
    fn post_reset_password(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Result<FormOutcome> {
        let password_hash = Some(passwords::hash(&self.database, accepted.password())?);
        let token = self.form_data.field("_token").or(self.form_data.field("token")).unwrap_or_default();
        self.database.with(async |unit| unit.begin().await)?;
        let asked = self.database.with(async |unit| unit.member_with_token(MemberToken::Reset, token).await)?;
        let Some(member) = asked.or(self.member_to_verify(token)?) else { return Ok(self.reject(form, "errors.link")) };
        let member = self.save_as_verified(Member { password_hash, ..self.reclaim(member)? })?;
        self.forget_password_tries(&member.email);
        Ok(self.leave(form, self.sign_in(&member, None)?))
    }

    /// Returns the address in the visitor's own spelling, which tells apart older accounts that have one normal form.
    pub(super) fn typed_email(&self) -> &str {
        self.form_data.field("email").unwrap_or_default()
    }

    fn members_named(&self) -> Result<Vec<Member>> {
        Ok(self.database.with(async |unit| unit.members_with_email(self.typed_email()).await)?)
    }

    pub(super) fn reject(&self, form: &Form, key: &str) -> FormOutcome {
        FormOutcome::Rejected(self.rejected_form(form, BTreeMap::new(), Some(self.text(key, &[]))))
    }

    /// Sends the visitor on to the page that they wanted, or else the form's, or else the home page.
    fn leave(&self, form: &Form, session: SessionChange) -> FormOutcome {
        let next = self.form_data.field("_next").or(self.form_data.field("next")).and_then(local_link);
        let location = next.unwrap_or_else(|| self.link(form.redirect.as_deref().unwrap_or("/")));
        FormOutcome::Accepted { location: Some(location), session: Some(session) }
    }

    /// Links to the sign-in page, which then says `errors.<cause>`.
    pub(super) fn failed_entry(&self, cause: &str) -> String {
        self.render_request.form_link(self.locale, "login", FAILED_PARAMETER, cause)
    }

    pub(super) fn new_member(&self, email: &str, mut fields: Map<String, Value>) -> Member {
        fields.shift_remove("email");
        let locale = self.render_request.site.locale(self.locale).to_string();
        Member {
            id: token::random(),
            email: normal_form(email),
            password_hash: None,
            fields,
            locale,
            is_verified: false,
        }
    }

    pub(super) fn register(&self, member: &Member, provider: Option<&str>) -> Result<()> {
        self.database.with(async |unit| unit.save_member(member).await)?;
        self.hook("members", "registered", json!({ "member": member.to_json(), "provider": provider }), |_| Ok(()))?;
        Ok(())
    }

    /// Ends all sessions and links, for one who has just shown that the address is theirs. Whoever had set the account
    /// up without showing that also loses their password and providers. The result is still to be saved.
    pub(super) fn reclaim(&self, member: Member) -> Result<Member> {
        self.database.with(async |unit| unit.revoke_tokens::<MemberToken>(&member.id).await)?;
        if member.is_verified {
            return Ok(member);
        }
        self.database.with(async |unit| unit.revoke_identities(&member.id).await)?;
        Ok(Member { password_hash: None, ..member })
    }

    pub(super) fn may_sign_in(&self, member: &Member) -> bool {
        member.is_verified || !self.render_request.site.settings.behaviour.require_verification
    }

    pub(super) fn sign_in(&self, member: &Member, provider: Option<&str>) -> Result<SessionChange> {
        let session = self.begin_session(member, MemberToken::Session)?;
        self.hook("members", "signed_in", json!({ "member": member.to_json(), "provider": provider }), |_| Ok(()))?;
        Ok(session)
    }

    /// Replaces this browser's session.
    pub(super) fn begin_session(&self, member: &Member, kind: MemberToken) -> Result<SessionChange> {
        self.end_session()?;
        Ok(SessionChange::Begin(self.database.with(async |unit| unit.issue_token(&member.id, kind).await)?))
    }

    fn end_session(&self) -> Result<()> {
        let Some(token) = &self.render_request.session else { return Ok(()) };
        Ok(self.database.with(async |unit| unit.revoke_token::<MemberToken>(token).await)?)
    }

    /// Counts a try at an address's password, and says whether it is within the limits.
    pub(super) fn may_try_password(&self, email: &str) -> bool {
        self.password_tries(email).allow_one()
    }

    pub(super) fn forget_password_tries(&self, email: &str) {
        self.password_tries(email).forget();
    }

    fn password_tries(&self, email: &str) -> PasswordTries<'_> {
        PasswordTries::new(&self.throttle, &self.render_request.site.settings.id, email, self.client)
    }

    /// Counts a link for an address, member or not, and says whether it is within the limit.
    pub(super) fn may_mail(&self, form: MemberForm, email: &str) -> bool {
        let site = &self.render_request.site;
        let key = ("mail", &site.settings.id, form, normal_form(email));
        let count = self.throttle.count(key, Duration::from_hours(1));
        if count == MAILS_AN_HOUR + 1 {
            tracing::warn!(
                site = &*site.name,
                "an address has had its {MAILS_AN_HOUR} links, and gets no more this hour"
            );
        }
        count <= MAILS_AN_HOUR
    }

    /// Mails a link that confirms the address, and returns its token.
    pub(super) fn mail_confirming_link(&self, member: &Member) -> Result<String> {
        let token = self.database.with(async |unit| unit.issue_token(&member.id, MemberToken::Verify).await)?;
        let link = format!("{VERIFY_PATH}?locale={}&token={token}", self.render_request.site.locale(self.locale));
        self.mail_link(member, "verify", &link)?;
        Ok(token)
    }

    fn mail_reset_link(&self, member: &Member) -> Result<()> {
        let token = self.database.with(async |unit| unit.issue_token(&member.id, MemberToken::Reset).await)?;
        self.mail_link(member, "reset", &self.render_request.form_link(self.locale, "reset-password", "token", &token))
    }

    /// Mails a link to a member. `name` is that of the mail's template and strings.
    fn mail_link(&self, member: &Member, name: &str, link: &str) -> Result<()> {
        let brand = self.brand();
        let text = |part| self.text(&format!("mail.{name}.{part}"), &[("brand", &brand)]);
        let values = json!({ "subject": text("subject"), "text": text("text"), "link": self.address(link), "member": member.to_json() });
        let template = format!("mail/{name}.txt");
        let mail = OutgoingMail {
            template: &template,
            to: &member.email,
            reply_to: None,
            submission: None,
            member: Some(&member.id),
        };
        self.mail(mail, values)
    }
}
