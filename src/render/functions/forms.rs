//! `form()` and `member()`.

use std::sync::Arc;

use serde_json::{Value as Json, json};
use tera::{Error, Kwargs, State, TeraResult, Value};

use crate::escape;
use crate::layer::TEMPLATES;
use crate::render::built_in;
use crate::render::state::input::Input;
use crate::render::state::notes::Note;
use crate::render::state::request::{RejectedForm, RenderRequest};
use crate::render::state::scope::Scope;
use crate::render::values::pages;
use crate::schema::{Field, Form, Kind, MemberForm};
use crate::site::View;
use crate::typed::InputSource;

/// The query parameter that names a form which was accepted.
pub const SENT_PARAMETER: &str = "sent";
/// The query parameter that says why a sign-in failed elsewhere.
pub const FAILED_PARAMETER: &str = "failed";
/// The query parameters that a members' form passes on: where to go afterwards, and a mailed token.
pub const CARRIED_PARAMETERS: [&str; 2] = ["next", "token"];
const SCRIPT: &str = "/js/forms.js";
/// The name of the form that confirms an address, which comes with its view and not from a file.
const CONFIRM: &str = "_confirm";

/// `member()`: the member who is signed in, or `none`.
pub fn member(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let member = scope.member().map_err(Error::message)?;
    Ok(member.map_or_else(Value::none, |member| Value::from_serializable(&member.to_json())))
}

/// `form()`: a form's HTML.
pub fn form(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let name = arguments.must_get::<&str>("name")?;
    let (form, template) = match &scope.view {
        View::Template { values, .. } if name == CONFIRM && values.contains_key(CONFIRM) => {
            (values[CONFIRM].clone(), "partials/form-confirm.html".to_owned())
        }
        _ => {
            let form = scope.site().schema().forms.get(name).map_err(|problem| scope.schema_error(problem))?;
            scope.note(true, || Note::Form { name: name.to_owned() });
            (form_value(scope, &form), form_template(scope, name))
        }
    };
    if scope.is_in_form.replace(true) {
        return Err(Error::message("a form's template cannot call `form`"));
    }
    let mut context = pages::context(scope);
    context.insert("form", &form);
    let html = scope.render_named(&template, &context);
    scope.is_in_form.set(false);
    let html = html.map_err(|mut error| scope.broken_file_error(error.problems.swap_remove(0)))?;
    Ok(scope.markup(&String::from_utf8_lossy(&html)))
}

/// Names the form's own template if there is one, or else that of all forms.
fn form_template(scope: &Scope, form: &str) -> String {
    let own = format!("forms/{form}.html");
    let has_own = built_in::templates::stack_of(scope.site()).stack.find(&format!("{TEMPLATES}{own}")).is_some();
    if has_own { own } else { "partials/form.html".into() }
}

impl RenderRequest {
    /// Returns the page with the form that confirms an address. It is `form.html`, so it has the site's look on any
    /// base.
    pub fn confirming_view(title: String, mut form: Json) -> View {
        form["name"] = CONFIRM.into();
        let values = [("name".into(), CONFIRM.into()), ("title".into(), title.into()), (CONFIRM.into(), form)];
        View::Template { name: "form.html".into(), values: Arc::new(values.into_iter().collect()) }
    }

    /// Returns a sign-in link for each provider, with `carried` in its query.
    pub fn provider_links(&self, locale: usize, carried: &[(&str, String)]) -> Vec<Json> {
        let tag = self.site.locale(locale).tag();
        let query =
            form_urlencoded::Serializer::new(String::new()).append_pair("locale", tag).extend_pairs(carried).finish();
        let links = self.site.settings.behaviour.providers.iter().map(|provider| {
            let label = self.text(locale, &["members.provider"], &[("provider", &provider.name)]);
            let url = format!("/_/members/providers/{}?{query}", escape::url_path(&provider.id));
            json!({ "id": provider.id, "label": label, "url": url })
        });
        links.collect()
    }
}

/// Builds the variable `form` of a form's template.
fn form_value(scope: &Scope, form: &Form) -> Json {
    let render_request = &scope.render_request;
    let locale = scope.locale;
    let name = form.name.as_str();
    let role = MemberForm::named(name);
    let rejected_form = render_request.rejected_form.as_deref().filter(|rejected_form| rejected_form.form == name);
    if rejected_form.is_some() {
        scope.has_shown_rejected_form.set(true);
    }
    let query = |name: &str| scope.read(Input::Query(name.into()));
    let mut carried: Vec<(&str, String)> = Vec::new();
    if role.is_some() {
        carried.extend(CARRIED_PARAMETERS.into_iter().filter_map(|name| Some((name, query(name)?))));
    }
    let mut hidden = vec![json!({ "name": "_page", "value": escape::url_path(&render_request.path).to_string() })];
    hidden.extend(carried.iter().map(|(name, value)| json!({ "name": format!("_{name}"), "value": value })));

    let tag = scope.site().locale(locale).tag();
    let is_sign_in = matches!(role, Some(MemberForm::Login | MemberForm::Register));
    let providers = if is_sign_in { render_request.provider_links(locale, &carried) } else { Vec::new() };
    let error = match rejected_form {
        Some(rejected_form) => Some(rejected_form.message.clone()),
        None if is_sign_in => sign_in_error(scope),
        None => None,
    };
    let was_sent = query(SENT_PARAMETER).is_some_and(|sent| sent == name);
    json!({
        "name": name,
        "action": format!("/_/forms/{name}?locale={tag}"),
        "takes_files": form.takes_files(),
        "fields": form.fields.iter().map(|field| field_value(scope, name, field, rejected_form)).collect::<Vec<_>>(),
        "hidden": hidden,
        "providers": providers,
        "error": error,
        "sent": was_sent.then(|| render_request.form_text(locale, name, "sent")),
        "submit": render_request.form_text(locale, name, "submit"),
        "optional": render_request.text(locale, &["form.optional"], &[]),
        "unreachable": render_request.text(locale, &["errors.unreachable"], &[]),
        "has_script": scope.site().static_file(SCRIPT).is_some(),
    })
}

/// Returns the message for a sign-in that failed elsewhere, if the query names a known cause.
fn sign_in_error(scope: &Scope) -> Option<String> {
    let cause = scope.read(Input::Query(FAILED_PARAMETER.into()))?;
    if !matches!(cause.as_str(), "provider" | "taken" | "link" | "unverified") {
        return None;
    }
    scope.render_request.text(scope.locale, &[&format!("errors.{cause}")], &[])
}

/// Builds one of `form.fields`.
fn field_value(scope: &Scope, form: &str, field: &Field, rejected_form: Option<&RejectedForm>) -> Json {
    let render_request = &scope.render_request;
    let locale = scope.locale;
    let name = &field.name;
    let value = match (rejected_form, &field.default) {
        (Some(rejected_form), _) => rejected_form.typed.get(name).cloned().unwrap_or_default(),
        (None, Some(default)) => field.as_typed(&scope.site().reader(InputSource::Person, locale), default),
        (None, None) => String::new(),
    };
    let input = match field.kind {
        // A browser drops the comma of `12,50` from an input of the type `number`, and wants a scheme in a `url`.
        Kind::Integer | Kind::Decimal | Kind::Url => "text",
        Kind::Phone => "tel",
        Kind::Boolean => "checkbox",
        Kind::Datetime => "datetime-local",
        Kind::Choice => "select",
        Kind::Image => "file",
        Kind::Text | Kind::Markdown if field.multiline => "textarea",
        Kind::Text if field.autocomplete.as_deref() == Some("tel") => "tel",
        Kind::Markdown => "text",
        kind => kind.name(),
    };
    let choices = field
        .choices
        .iter()
        .map(|choice| json!({ "value": choice, "label": render_request.choice_label(locale, field, choice) }));
    let mut accept = field.accept.join(",");
    if accept.is_empty() && field.kind == Kind::Image {
        accept.push_str("image/jpeg,image/png,image/gif,image/webp");
    }
    json!({
        "name": name,
        "id": format!("{form}-{name}"),
        "type": field.kind.name(),
        "input": input,
        "inputmode": field.input_mode(),
        "label": render_request.label(locale, form, field),
        "hint": render_request.text(locale, &[&format!("forms.{form}.hints.{name}")], &[]),
        "required": field.required,
        "value": value,
        "checked": field.kind.is_flag() && field.normalise(&value).is_ok_and(|flag| flag == "true"),
        "error": rejected_form.and_then(|rejected_form| rejected_form.errors.get(name)),
        "choices": choices.collect::<Vec<_>>(),
        "min": field.min,
        "max": field.max,
        "max_length": field.max_length,
        "accept": if accept.is_empty() { None } else { Some(accept) },
        "autocomplete": field.autocomplete,
    })
}

/// Whether `form()` may render the file at this path in a layer, though no template names it.
pub fn is_form_template(path: &str) -> bool {
    path.strip_prefix(TEMPLATES).is_some_and(|name| name.starts_with("forms/") || name.starts_with("partials/form"))
}
