//! Mail and webhooks that a site's forms ask for, and that would not arrive.

use crate::layer::FORMS;
use crate::outbox::{secret_mistake, site_address};
use crate::problem::Problem;
use crate::schema::{Form, MemberForm, Recipients};
use crate::settings::{SiteSecret, line_of};
use crate::site::Site;

pub fn warnings(site: &Site) -> Vec<Problem> {
    let mut warnings = Vec::new();
    for form in site.schema().forms.iter() {
        for (key, message) in [("mail", mail_warning(site, form)), ("webhooks", webhook_warning(form))] {
            if let Some(message) = message {
                warnings.extend(locate(site, form, key, Problem::warning(message)));
            }
        }
    }
    warnings
}

fn mail_warning(site: &Site, form: &Form) -> Option<String> {
    match &form.mail {
        Recipients::Listed(addresses) if addresses.is_empty() => None,
        _ if MemberForm::named(&form.name).is_some() => Some(unused_by_members_form("mail")),
        Recipients::Listed(_) => None,
        Recipients::Site => {
            // The starter's base leaves it empty, for each new site to fill in.
            let is_placeholder = site.settings.params()["email"] == "";
            if is_placeholder || site_address(&site.settings).is_some() {
                return None;
            }
            Some("`mail = true` sends to `params.email`, which is not one email address, so no mail is sent".into())
        }
    }
}

fn webhook_warning(form: &Form) -> Option<String> {
    if !form.webhooks.is_empty() && MemberForm::named(&form.name).is_some() {
        return Some(unused_by_members_form("webhooks"));
    }
    let mistake = form.webhooks.iter().find_map(|webhook| match &webhook.secret {
        SiteSecret::Written(secret) => secret_mistake(secret),
        SiteSecret::Named { .. } => None,
    })?;
    Some(format!("a receiver may be unable to verify a webhook's `secret`: {mistake}"))
}

fn unused_by_members_form(key: &str) -> String {
    format!("a members' form makes no submission, so `{key}` has no effect; use its `submitted` hook")
}

/// Puts a warning at `key` in the highest of the form's files that sets it.
fn locate(site: &Site, form: &Form, key: &str, warning: Problem) -> Option<Problem> {
    let path = format!("{FORMS}{}.toml", form.name);
    site.stack.all(&path).find_map(|found| {
        let line = line_of(&found.text().ok()?, &[key])?;
        Some(warning.clone().in_file(found.label()).at(line))
    })
}
