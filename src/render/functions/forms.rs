//! `form()` and `member()`.

use std::sync::Arc;

use serde_json::{Value as Json, json};
use tera::{Error, Kwargs, State, TeraResult, Value};

use crate::escape;
use crate::layer::TEMPLATES;
use crate::render::built_in::templates::completed;
use crate::render::state::input::Input;
use crate::render::state::request::{Refused, RenderRequest};
use crate::render::state::scope::Scope;
use crate::render::values::pages;
use crate::schema::{Field, Form, Kind, MemberForm};
use crate::site::View;
use crate::typed::Author;

/// The query parameters by which a page is told of a form's success, and of a sign-in that failed elsewhere.
pub const SENT: &str = "sent";
pub const FAILED: &str = "failed";
/// Those that a members' form passes on: where to go afterwards, and a mailed token.
pub const CARRIED: [&str; 2] = ["next", "token"];
const SCRIPT: &str = "/js/forms.js";
/// The name of the form that confirms an address, which comes with its view and not from a file.
const CONFIRM: &str = "_confirm";

pub fn member(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    Ok(scope
        .member()
        .map_err(Error::message)?
        .map_or_else(Value::none, |member| Value::from_serializable(&member.to_json())))
}

pub fn form(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let name = arguments.must_get::<&str>("name")?;
    let (form, template) = match &scope.view {
        View::Template { values, .. } if name == CONFIRM && values.contains_key(CONFIRM) => {
            (values[CONFIRM].clone(), "partials/form-confirm.html".to_owned())
        }
        _ => {
            let form = scope.site().schema().forms.get(name).map_err(|problem| scope.lacks(problem))?;
            (of_form(scope, &form), template_of(scope, name))
        }
    };
    if scope.is_in_form.replace(true) {
        return Err(Error::message("a form's template cannot call `form`"));
    }
    let mut context = pages::context(scope);
    context.insert("form", &form);
    let html = scope.render_named(&template, &context);
    scope.is_in_form.set(false);
    Ok(scope.markup(&String::from_utf8_lossy(&html.map_err(|mut fault| scope.needs(fault.problems.swap_remove(0)))?)))
}

/// The form's own template if there is one, or else that of all forms.
fn template_of(scope: &Scope, form: &str) -> String {
    let own = format!("forms/{form}.html");
    let has_own = completed(scope.site()).0.find(&format!("{TEMPLATES}{own}")).is_some();
    if has_own { own } else { "partials/form.html".into() }
}

impl RenderRequest {
    /// A page with the form that confirms an address. It is `form.html`, so it has the site's look on any base.
    pub fn confirming_view(title: String, mut form: Json) -> View {
        form["name"] = CONFIRM.into();
        let values = [("name".into(), CONFIRM.into()), ("title".into(), title.into()), (CONFIRM.into(), form)];
        View::Template { name: "form.html".into(), values: Arc::new(values.into_iter().collect()) }
    }

    /// A link to each provider, with `carried` in its query.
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

fn of_form(scope: &Scope, form: &Form) -> Json {
    let (render_request, locale, name) = (&scope.render_request, scope.locale, form.name.as_str());
    let (refused, role) =
        (render_request.refused.as_deref().filter(|refused| refused.form == name), MemberForm::named(name));
    scope.has_shown_refusal.set(scope.has_shown_refusal.get() || refused.is_some());
    let query = |name: &str| scope.read(Input::Query(name.into()));
    let carried: Vec<(&str, String)> =
        CARRIED.into_iter().filter(|_| role.is_some()).filter_map(|name| Some((name, query(name)?))).collect();
    let mut hidden = vec![json!({ "name": "_page", "value": escape::url_path(&render_request.path).to_string() })];
    hidden.extend(carried.iter().map(|(name, value)| json!({ "name": format!("_{name}"), "value": value })));

    let tag = scope.site().locale(locale).tag();
    let is_entrance = matches!(role, Some(MemberForm::Login | MemberForm::Register));
    let providers = if is_entrance { render_request.provider_links(locale, &carried) } else { Vec::new() };
    let failure = || {
        let cause = is_entrance
            .then(|| query(FAILED))?
            .filter(|cause| matches!(cause.as_str(), "provider" | "taken" | "link" | "unverified"))?;
        render_request.text(locale, &[&format!("errors.{cause}")], &[])
    };
    json!({
        "name": name,
        "action": format!("/_/forms/{name}?locale={tag}"),
        "takes_files": form.takes_files(),
        "fields": form.fields.iter().map(|field| of_field(scope, name, field, refused)).collect::<Vec<_>>(),
        "hidden": hidden,
        "providers": providers,
        "error": refused.map(|refused| refused.message.clone()).or_else(failure),
        "sent": query(SENT).filter(|sent| sent == name).map(|_| render_request.form_text(locale, name, "sent")),
        "submit": render_request.form_text(locale, name, "submit"),
        "optional": render_request.text(locale, &["form.optional"], &[]),
        "unreachable": render_request.text(locale, &["errors.unreachable"], &[]),
        "has_script": scope.site().static_file(SCRIPT).is_some(),
    })
}

fn of_field(scope: &Scope, form: &str, field: &Field, refused: Option<&Refused>) -> Json {
    let (render_request, locale, name) = (&scope.render_request, scope.locale, &field.name);
    let default = || Some(field.as_typed(&scope.site().reader(Author::Person, locale), field.default.as_ref()?));
    let value = refused.map_or_else(default, |refused| refused.typed.get(name).cloned()).unwrap_or_default();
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
    let pictures = (field.kind == Kind::Image).then(|| "image/jpeg,image/png,image/gif,image/webp".to_owned());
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
        "error": refused.and_then(|refused| refused.errors.get(name)),
        "choices": choices.collect::<Vec<_>>(),
        "min": field.min,
        "max": field.max,
        "max_length": field.max_length,
        "accept": Some(field.accept.join(",")).filter(|endings| !endings.is_empty()).or(pictures),
        "autocomplete": field.autocomplete,
    })
}

/// Whether `form()` may render the file at this path in a layer, though no template names it.
pub fn is_form_template(path: &str) -> bool {
    path.strip_prefix(TEMPLATES).is_some_and(|name| name.starts_with("forms/") || name.starts_with("partials/form"))
}
