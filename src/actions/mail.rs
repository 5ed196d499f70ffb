//! Renders a mail and queues it.

use serde_json::{Value, json};

use super::{Action, Result};
use crate::outbox::Mail;
use crate::render::TIME_LIMIT;
use crate::store::Queued;

pub(super) struct OutgoingMail<'a> {
    /// The name of the template, whose first line is the subject.
    pub template: &'a str,
    pub to: &'a str,
    pub reply_to: Option<&'a str>,
    pub submission: Option<&'a str>,
    pub member: Option<&'a str>,
}

impl Action {
    /// Renders a mail with `values`, and queues it.
    pub(super) fn mail(&self, outgoing: OutgoingMail<'_>, values: Value) -> Result<()> {
        let text = self.render_request.render_template(self.locale, outgoing.template, values, TIME_LIMIT)?;
        let text = text.trim_start().replace("\r\n", "\n");
        let (subject, body) = text.split_once('\n').unwrap_or((&text, ""));
        let site = &self.render_request.site;
        let mail = Mail {
            from: site.settings.behaviour.mail_from.as_ref().map(ToString::to_string),
            host: site.settings.canonical_host().map_or_else(|| "localhost".into(), ToString::to_string),
            to: outgoing.to.into(),
            reply_to: outgoing.reply_to.map(String::from),
            subject: subject.trim().replace(char::is_control, " "),
            body: format!("{}\n", body.trim()),
        };
        let item = Queued {
            kind: Mail::KIND,
            payload: json!(mail).to_string(),
            submission: outgoing.submission,
            member: outgoing.member,
        };
        Ok(self.database.with(async |unit| unit.queue(item).await)?)
    }

    pub(super) fn param(&self, name: &str) -> Option<String> {
        self.render_request.site.settings.params().get(name)?.as_str().filter(|text| !text.is_empty()).map(String::from)
    }

    /// Returns the site's name as visitors know it.
    pub(super) fn brand(&self) -> String {
        let brand = self.param("brand").unwrap_or_else(|| self.render_request.site.name.to_string());
        self.text("site.name", &[("brand", &brand)])
    }
}
