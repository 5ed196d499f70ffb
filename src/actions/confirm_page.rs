//! The page on which a member confirms their address.

use serde_json::{Value, json};

use crate::render::RenderRequest;
use crate::site::View;

/// What to ask of the holder of a confirming link.
pub struct Confirmation {
    /// Where the form is posted. With the token, it is the mailed link.
    pub action: String,
    pub token: String,
    pub email: String,
    /// Whether the visitor is signed in to the account in question, so that a button is enough.
    pub is_signed_in: bool,
    pub has_password: bool,
    /// Whether the account was made by signing in through a provider.
    pub is_from_provider: bool,
    /// Why the last attempt was refused.
    pub error: Option<String>,
}

impl Confirmation {
    pub fn view(&self, render_request: &RenderRequest, locale: usize) -> View {
        let title = render_request.starter_text(locale, "members.confirm.title", &[]);
        RenderRequest::confirming_view(title, self.form(render_request, locale))
    }

    /// Builds all that `partials/form.html` expects of a form, and the texts around it.
    fn form(&self, render_request: &RenderRequest, locale: usize) -> Value {
        let text = |key: &str| render_request.starter_text(locale, key, &[("email", &self.email)]);
        let mut form = json!({
            "action": self.action,
            "takes_files": false,
            "fields": [],
            "hidden": [{ "name": "_token", "value": self.token }],
            "providers": [],
            "error": self.error,
            "sent": null,
            "submit": text("members.confirm.submit"),
            "optional": "",
            "unreachable": "",
            "has_script": false,
            "intro": text("members.confirm.text"),
            "can_submit": self.is_signed_in || self.has_password,
            "reset": null,
        });
        if self.is_signed_in {
            return form;
        }
        if self.has_password {
            form["fields"] = json!([self.password_field(render_request, locale)]);
        }
        if self.is_from_provider {
            let link = format!("{}&token={}", self.action, self.token);
            form["providers"] = render_request.provider_links(locale, &[("next", link)]).into();
        }
        if render_request.site.schema().forms.has("reset-password") {
            form["reset"] = json!({
                "text": text("members.confirm.other"),
                "label": text("forms.reset-password.title"),
                "url": render_request.form_link(locale, "reset-password", "token", &self.token),
            });
        }
        form
    }

    fn password_field(&self, render_request: &RenderRequest, locale: usize) -> Value {
        json!({
            "name": "password",
            "id": "confirm-password",
            "type": "password",
            "input": "password",
            "label": render_request.starter_text(locale, "fields.password", &[]),
            "hint": render_request.starter_text(locale, "members.confirm.hint", &[]),
            "required": true,
            "value": "",
            "checked": false,
            "error": null,
            "choices": [],
            "min": null,
            "max": null,
            "max_length": null,
            "accept": null,
            "autocomplete": "current-password",
        })
    }
}
