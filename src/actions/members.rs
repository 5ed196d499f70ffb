//! What the members' forms and mailed links do.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::forms::Accepted;
use super::mail::Letter;
use super::throttle::network;
use super::{Action, Posted, Result, local_link, passwords};
use crate::render::{FAILED, SENT};
use crate::schema::{Form, MemberForm};
use crate::store::{Member, Purpose, Upload};
use crate::token;

/// Wrong passwords for one account: from one address, and from all.
const ATTEMPTS: (u32, u32) = (10, 50);
const ATTEMPT_WINDOW: Duration = Duration::from_mins(15);
/// Links mailed to one address in an hour.
const MAILS: u32 = 5;

/// What becomes of the visitor's cookie.
pub enum Session {
    Begin(String),
    End,
}

impl Action {
    pub(super) fn post_as(&self, role: MemberForm, form: &Form, accepted: &Accepted<'_>) -> Result<Posted> {
        let refuse = |key| Ok(Posted::Refused(self.refusal(form, BTreeMap::new(), Some(self.text(key, &[])))));
        let leave = |session, usual: &str| {
            let next = self.sent.field("_next").or(self.sent.field("next")).and_then(local_link);
            Ok(Posted::Done {
                location: next.or_else(|| Some(self.link(form.redirect.as_deref().unwrap_or(usual)))),
                session: Some(session),
            })
        };
        let (email, database) = (accepted.get("email").to_lowercase(), &self.database);
        let needs_proof = self.visit.site.settings.behaviour.require_verification;
        let find = || database.with(async |unit| unit.member_with_email(&email).await);
        match role {
            MemberForm::Register => {
                let password_hash = Some(passwords::hash(&self.database, accepted.password())?);
                database.with(async |unit| unit.begin().await)?;
                match find()? {
                    // The same answer as for a new address, and its owner hears how to get in.
                    Some(member) if needs_proof => self.mail_link(&member, Purpose::Reset)?,
                    Some(_) => {
                        return Ok(Posted::Refused(self.refusal(
                            form,
                            [("email".into(), self.text("errors.taken", &[]))].into(),
                            None,
                        )));
                    }
                    None => {
                        let member = self.register(
                            Member { password_hash, ..self.new_member(&email, accepted.exact()) },
                            Some(accepted),
                            None,
                        )?;
                        if !needs_proof {
                            return leave(self.sign_in(&member, None)?, "/");
                        }
                    }
                }
                Ok(Posted::Done { location: None, session: None })
            }
            MemberForm::Login => {
                let site = &self.visit.site.settings.id;
                let (from_here, from_all) = (("login", site, &email, network(self.client)), ("login", site, &email));
                if !self.throttle.allows(from_here, ATTEMPTS.0, ATTEMPT_WINDOW)
                    || !self.throttle.allows(from_all, ATTEMPTS.1, ATTEMPT_WINDOW)
                {
                    return Ok(self.too_often(form));
                }
                let hash = find()?.and_then(|member| member.password_hash);
                if !passwords::is_right(&self.database, accepted.password(), hash.as_deref()) {
                    return refuse("errors.sign_in");
                }
                self.throttle.forget(from_here);
                self.throttle.forget(from_all);
                // The password may have been reset while it was being checked.
                database.with(async |unit| unit.begin().await)?;
                match find()?.filter(|member| member.password_hash == hash) {
                    Some(member) if member.is_verified || !needs_proof => leave(self.sign_in(&member, None)?, "/"),
                    Some(_) => refuse("errors.unverified"),
                    None => refuse("errors.sign_in"),
                }
            }
            MemberForm::Logout => {
                self.end_session()?;
                leave(Session::End, "/")
            }
            MemberForm::ForgotPassword => {
                find()?.map_or(Ok(()), |member| self.mail_link(&member, Purpose::Reset))?;
                Ok(Posted::Done { location: form.redirect.as_ref().map(|path| self.link(path)), session: None })
            }
            MemberForm::ResetPassword => {
                let password_hash = Some(passwords::hash(&self.database, accepted.password())?);
                let Some(member) = self.redeem(
                    Purpose::Reset,
                    self.sent.field("_token").or(self.sent.field("token")).unwrap_or_default(),
                )?
                else {
                    return refuse("errors.link");
                };
                let member = Member { password_hash, ..self.reclaim(member)? };
                database.with(async |unit| unit.save_member(&member).await)?;
                self.throttle.forget(("login", &self.visit.site.settings.id, &member.email, network(self.client)));
                leave(self.sign_in(&member, None)?, "/")
            }
            MemberForm::DeleteAccount => {
                let Some(member) = self.member()? else { return refuse("errors.signed_out") };
                database.with(async |unit| unit.delete_member(&member.id).await)?;
                leave(Session::End, "/")
            }
        }
    }

    /// Follows a mailed link that confirms an address, and says where to go.
    pub fn verify(&self, token: &str) -> Result<String> {
        let Some(member) = self.redeem(Purpose::Verify, token)? else { return Ok(self.failed_entry("link")) };
        self.database.with(async |unit| unit.save_member(&Member { is_verified: true, ..member }).await)?;
        Ok(format!("{}?{SENT}=login", self.link("/login")))
    }

    pub(super) fn failed_entry(&self, cause: &str) -> String {
        format!("{}?{FAILED}={cause}", self.link("/login"))
    }

    pub(super) fn new_member(&self, email: &str, mut fields: Map<String, Value>) -> Member {
        fields.shift_remove("email");
        let locale = self.visit.site.locale(self.locale).to_string();
        Member {
            id: token::random(),
            email: email.to_lowercase(),
            password_hash: None,
            fields,
            locale,
            is_verified: false,
        }
    }

    pub(super) fn register(
        &self,
        member: Member,
        form: Option<&Accepted<'_>>,
        provider: Option<&str>,
    ) -> Result<Member> {
        self.database.with(async |unit| unit.save_member(&member).await)?;
        for (_, url) in form.into_iter().flat_map(Accepted::uploads) {
            self.keep_upload(url, None)?;
            self.database
                .with(async |unit| unit.give_upload(Upload::id_in(url).unwrap_or_default(), &member.id).await)?;
        }
        if !member.is_verified {
            self.mail_link(&member, Purpose::Verify)?;
        }
        self.hook("members", "registered", json!({ "member": member.to_json(), "provider": provider }), |_| Ok(()))?;
        Ok(member)
    }

    /// For one who has just shown that the address is theirs. Whoever had set the account up without showing that is shut out.
    pub(super) fn reclaim(&self, member: Member) -> Result<Member> {
        self.database.with(async |unit| {
            unit.revoke_tokens(&member.id).await?;
            if member.is_verified { Ok(()) } else { unit.revoke_identities(&member.id).await }
        })?;
        Ok(Member { password_hash: member.password_hash.filter(|_| member.is_verified), is_verified: true, ..member })
    }

    pub(super) fn sign_in(&self, member: &Member, provider: Option<&str>) -> Result<Session> {
        self.end_session()?;
        let token = self.database.with(async |unit| unit.issue_token(&member.id, Purpose::Session).await)?;
        self.hook("members", "signed_in", json!({ "member": member.to_json(), "provider": provider }), |_| Ok(()))?;
        Ok(Session::Begin(token))
    }

    fn end_session(&self) -> Result<()> {
        let Some(token) = &self.visit.session else { return Ok(()) };
        Ok(self.database.with(async |unit| unit.revoke_token(token).await)?)
    }

    /// A token works once.
    fn redeem(&self, purpose: Purpose, token: &str) -> Result<Option<Member>> {
        Ok(self.database.with(async |unit| {
            unit.begin().await?;
            let member = unit.member_with_token(purpose, token).await?;
            if member.is_some() { unit.revoke_token(token).await.map(|()| member) } else { Ok(None) }
        })?)
    }

    fn mail_link(&self, member: &Member, purpose: Purpose) -> Result<()> {
        if !self.throttle.allows(("mail", &self.visit.site.settings.id, &member.email), MAILS, Duration::from_hours(1))
        {
            return Ok(());
        }
        let token = self.database.with(async |unit| unit.issue_token(&member.id, purpose).await)?;
        let (name, link) = match purpose {
            Purpose::Reset => ("reset", format!("{}?token={token}", self.link("/reset-password"))),
            _ => ("verify", format!("/_/members/verify?locale={}&token={token}", self.visit.site.locale(self.locale))),
        };
        let (brand, template) = (self.brand(), format!("mail/{name}.txt"));
        let text = |part| self.text(&format!("mail.{name}.{part}"), &[("brand", &brand)]);
        let values = json!({ "subject": text("subject"), "text": text("text"), "link": self.address(&link), "member": member.to_json() });
        self.mail(
            Letter {
                template: &template,
                to: &member.email,
                reply_to: None,
                submission: None,
                member: Some(&member.id),
            },
            values,
        )
    }
}
