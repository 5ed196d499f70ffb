//! A posted form: checked, and then stored as a submission, or acted on if it is a members' form.

use std::collections::BTreeMap;
use std::time::Duration;

use rhai::Dynamic;
use serde_json::{Map, Value, json};

use super::mail::OutgoingMail;
use super::throttle::network;
use super::{Action, Result, SessionChange, UploadedFile};
use crate::email::normal_form;
use crate::outbox::{WebhookCall, site_address};
use crate::render::RejectedForm;
use crate::schema::{Field, Form, Kind, MemberForm, Recipients, ValidationError};
use crate::script::to_json;
use crate::store::{Queued, Submission, Upload};
use crate::token;
use crate::typed::{InputSource, ValueReader};

/// A field that people do not see, and that robots fill in.
const HONEYPOT: &str = "_gotcha";
/// A hidden field that names an input which a person fills in, and whose text the browser sends as it was typed.
const TYPED: &str = "_typed";

/// What became of a posted form.
pub enum FormOutcome {
    /// It was accepted. With no `location`, the visitor goes back to the form.
    Accepted {
        location: Option<String>,
        session: Option<SessionChange>,
    },
    Rejected(RejectedForm),
    RateLimited(RejectedForm),
}

/// Each field's value as it would be stored, in the form's order.
pub(super) struct ValidatedFields<'a>(Vec<(&'a Field, Option<String>)>);

impl ValidatedFields<'_> {
    pub fn get(&self, name: &str) -> &str {
        self.0.iter().find(|(field, _)| field.name == name).and_then(|(_, value)| value.as_deref()).unwrap_or_default()
    }

    /// Returns the password. This and the hook `validate` are the only ways to a password.
    pub fn password(&self) -> &str {
        self.get("password")
    }

    fn public(&self) -> impl Iterator<Item = (&Field, Option<&str>)> {
        self.0.iter().filter(|(field, _)| field.kind != Kind::Password).map(|(field, value)| (*field, value.as_deref()))
    }

    /// Returns the values to store or send on, with no password.
    pub fn exact(&self) -> Map<String, Value> {
        self.public().map(|(field, value)| (field.name.clone(), field.exact(value))).collect()
    }

    /// Returns the values for a script, where an empty text is still a text.
    fn usable(&self, with_passwords: bool) -> Map<String, Value> {
        let shown = self.0.iter().filter(|(field, _)| with_passwords || field.kind != Kind::Password);
        shown.map(|(field, value)| (field.name.clone(), field.operand(value.as_deref()))).collect()
    }

    /// Lists the name and the upload's URL of each file field.
    pub fn uploads(&self) -> impl Iterator<Item = (&str, &str)> {
        self.public()
            .filter(|(field, _)| field.kind.is_file())
            .filter_map(|(field, url)| Some((field.name.as_str(), url?)))
    }
}

fn accept_file(field: &Field, file: &UploadedFile) -> std::result::Result<Option<String>, ValidationError> {
    field.normalise(&file.upload.name)?;
    if field.kind == Kind::Image && !file.is_picture() {
        Err(ValidationError::Picture)
    } else {
        Ok(Some(file.upload.url()))
    }
}

/// Reads what the hook `validate` returned, as pairs of a field's name and a message. A message for the whole form has
/// an empty name.
fn read_hook_errors(result: Dynamic) -> std::result::Result<Vec<(String, String)>, String> {
    match to_json(result)? {
        Value::Null | Value::Bool(true) => Ok(Vec::new()),
        Value::String(message) => Ok(vec![(String::new(), message)]),
        Value::Object(errors) => Ok(errors
            .into_iter()
            .filter(|(_, text)| !text.is_null())
            .map(|(field, text)| (field, text.as_str().unwrap_or("errors.invalid").to_owned()))
            .collect()),
        _ => Err("it must give nothing, a message, or a map of fields to messages".into()),
    }
}

impl Action {
    /// Checks a posted form, and then stores it or acts on it.
    pub fn post(&self, form: &Form) -> Result<FormOutcome> {
        let sender = (&self.render_request.site.settings.id, &form.name, network(self.client));
        if !self.throttle.allows(sender, form.posts_per_minute, Duration::from_mins(1)) {
            return Ok(self.rate_limited(form));
        }
        let done =
            || FormOutcome::Accepted { location: form.redirect.as_ref().map(|path| self.link(path)), session: None };
        let role = MemberForm::named(&form.name);
        if self.form_data.field(HONEYPOT).is_some_and(|text| !text.is_empty()) {
            // A password manager may fill it in too, and its user must not be told that they are signed in.
            return Ok(if role.is_some() { self.reject(form, "errors.unreachable") } else { done() });
        }
        self.form_data.offer_files(&self.database);
        let mut accepted = ValidatedFields(Vec::new());
        let mut errors = BTreeMap::new();
        for field in &form.fields {
            let value = match role {
                Some(role) if field.name == "email" => self.accept_member_email(role, field),
                _ => self.accept(field),
            };
            match value {
                Ok(value) => accepted.0.push((field, value)),
                Err(error) => {
                    errors.insert(field.name.clone(), self.error_text(field, &error));
                }
            }
        }
        if !errors.is_empty() {
            return Ok(FormOutcome::Rejected(self.rejected_form(form, errors, None)));
        }
        if self.render_request.is_draft {
            let message = self.render_request.starter_text(self.locale, "shared_draft.not_sent", &[]);
            return Ok(FormOutcome::Rejected(self.rejected_form(form, BTreeMap::new(), Some(message))));
        }
        if let Some(rejected_form) = self.validate(form, &accepted)? {
            return Ok(FormOutcome::Rejected(rejected_form));
        }
        let (posted, id) = match role {
            Some(role) => (self.post_as(role, form, &accepted)?, None),
            None => (done(), Some(self.submit(form, &accepted)?)),
        };
        if matches!(posted, FormOutcome::Accepted { .. }) {
            let details = json!({ "fields": accepted.usable(false), "submission": id });
            self.hook(&form.name, "submitted", details, |_| Ok(()))?;
        }
        Ok(posted)
    }

    /// Gives the value to store for a field. It refuses rather than drop any of what was sent.
    fn accept(&self, field: &Field) -> std::result::Result<Option<String>, ValidationError> {
        let texts = self.form_data.texts_of(&field.name);
        let files = self.form_data.files_of(&field.name);
        if field.kind.is_file() {
            // Never a typed value, which could name anyone's upload.
            return match files[..] {
                [] => field.accept(""),
                [file] => accept_file(field, file),
                _ => Err(ValidationError::Several),
            };
        }
        match texts[..] {
            _ if !files.is_empty() => Err(ValidationError::UnwantedFile),
            // A checkbox beats a hidden field before it.
            _ if field.kind.is_flag() => field.accept(texts.last().unwrap_or(&"false")),
            [] | [_] => {
                let value = field.accept_from(&self.reader_for(&field.name), texts.first().unwrap_or(&""))?;
                Ok(value.or_else(|| field.default.clone()))
            }
            _ => Err(ValidationError::Several),
        }
    }

    /// Returns the reader for a posted field. A program, or an input of the type `number`, sends a point in every
    /// locale.
    pub(super) fn reader_for(&self, name: &str) -> ValueReader {
        let is_typed = self.form_data.fields.iter().any(|(field, value)| field == TYPED && value == name);
        self.render_request
            .site
            .reader(if is_typed { InputSource::Person } else { InputSource::PersonOrProgram }, self.locale)
    }

    fn error_text(&self, field: &Field, error: &ValidationError) -> String {
        let (key, values) = error.string(&self.reader_for(&field.name));
        let values: Vec<(&str, &str)> = values.iter().map(|(name, value)| (*name, value.as_str())).collect();
        self.render_request.starter_text(self.locale, key, &values)
    }

    /// Checks a member's address, and returns it in normal form. Signing in takes any, since an older member's may not
    /// pass as one today.
    fn accept_member_email(
        &self,
        role: MemberForm,
        field: &Field,
    ) -> std::result::Result<Option<String>, ValidationError> {
        match (self.accept(field), role) {
            (Err(ValidationError::Email), MemberForm::Login) if self.typed_email().contains('@') => {
                Ok(Some(normal_form(self.typed_email())))
            }
            (accepted, _) => Ok(accepted?.as_deref().map(normal_form)),
        }
    }

    /// Runs the hook `validate`, which gives nothing, a message, or a message for each field that is wrong. A message
    /// may be a string's key.
    fn validate(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Result<Option<RejectedForm>> {
        let details = json!({ "fields": accepted.usable(true) });
        let errors = self.hook(&form.name, "validate", details, read_hook_errors)?.unwrap_or_default();
        let mut field_errors = BTreeMap::new();
        let mut form_errors = BTreeMap::new();
        for (name, message) in errors {
            if message.is_empty() {
                continue;
            }
            let text = self.text(&message, &[]);
            if form.fields.iter().any(|field| field.name == name) {
                field_errors.insert(name, text);
            } else {
                form_errors.insert(name, text);
            }
        }
        if field_errors.is_empty() && form_errors.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.rejected_form(form, field_errors, form_errors.into_values().next())))
    }

    /// Builds the form to show again, with its errors and what was entered, but for passwords and files.
    pub(super) fn rejected_form(
        &self,
        form: &Form,
        errors: BTreeMap<String, String>,
        message: Option<String>,
    ) -> RejectedForm {
        let kept = form.fields.iter().filter(|field| field.kind != Kind::Password && !field.kind.is_file());
        let typed = kept
            .filter_map(|field| Some((field.name.clone(), self.form_data.field(&field.name)?.to_owned())))
            .collect();
        RejectedForm {
            form: form.name.clone(),
            typed,
            errors,
            message: message.unwrap_or_else(|| self.text("errors.summary", &[])),
        }
    }

    pub(super) fn rate_limited(&self, form: &Form) -> FormOutcome {
        FormOutcome::RateLimited(self.rejected_form(form, BTreeMap::new(), Some(self.text("errors.too_often", &[]))))
    }

    /// Stores a submission, queues its mail and webhooks, and returns its id.
    fn submit(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Result<String> {
        let site = &self.render_request.site;
        let member = self.member()?.map(|member| member.id);
        let submission = Submission {
            id: token::random(),
            form: form.name.clone(),
            locale: site.locale(self.locale).to_string(),
            at: self.render_request.now,
            member,
            fields: accepted.exact(),
        };
        let id = Some(submission.id.as_str());
        let member = submission.member.as_deref();
        self.database.with(async |unit| unit.save_submission(&submission).await)?;

        let recipients = match &form.mail {
            // With no address it is queued all the same, to be reported and sent once there is one.
            Recipients::Site => vec![site_address(&site.settings).unwrap_or_default()],
            Recipients::Listed(addresses) => addresses.clone(),
        };
        let reply_to =
            accepted.public().filter(|(field, _)| field.kind == Kind::Email).find_map(|(_, address)| address);
        for to in &recipients {
            self.mail(
                OutgoingMail { template: "mail/submission.txt", to, reply_to, submission: id, member },
                self.submission_values(form, accepted),
            )?;
        }
        let mut body = json!(submission);
        body["site"] = json!(site.name);
        let uploads: Vec<_> = accepted
            .uploads()
            .filter_map(|(field, url)| Some((field.to_owned(), Upload::id_in(url)?.to_owned())))
            .collect();
        for webhook in &form.webhooks {
            let payload =
                json!(WebhookCall { to: webhook.clone(), body: body.clone(), uploads: uploads.clone() }).to_string();
            let item = Queued { kind: WebhookCall::KIND, payload, submission: id, member };
            self.database.with(async |unit| unit.queue_for(&webhook.url, item).await)?;
        }
        Ok(submission.id)
    }

    fn submission_values(&self, form: &Form, accepted: &ValidatedFields<'_>) -> Value {
        let render_request = &self.render_request;
        let locale = self.locale;
        let fields = accepted.public().filter_map(|(field, value)| {
            let shown = match value? {
                url if field.kind.is_file() => self.address(url),
                flag if field.kind.is_flag() => self.text(if flag == "true" { "form.yes" } else { "form.no" }, &[]),
                choice if field.kind == Kind::Choice => render_request.choice_label(locale, field, choice),
                text => text.into(),
            };
            Some(
                json!({ "name": field.name, "label": render_request.label(locale, &form.name, field), "value": shown }),
            )
        });
        let subject = format!("{}: {}", self.brand(), render_request.form_text(locale, &form.name, "title"));
        json!({ "subject": subject, "form": form.name, "fields": fields.collect::<Vec<_>>(), "values": accepted.usable(false) })
    }
}
