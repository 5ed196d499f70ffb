//! One string in one language.

use std::sync::Arc;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::{DynamicFields, Params};
use super::history::UndoForm;
use super::links::link;
use super::site_context::SiteAdminContext;
use super::values::{excerpt, locale_json, merge, version};
use super::{AdminError, AdminResponse, AdminResult, history, string_list};
use crate::locale::{Category, Locale};
use crate::review;
use crate::store::{STRING, StoredMessage};
use crate::strings::{Message, StringEdit, Strings, Syntax, key_label, lookalike_placeholder, split_context};
use crate::table::is_error_text;

/// The name of the field for a text that is no plural. A plural's are named for its forms.
const PLAIN: &str = "text";

/// Which string is edited, and in which locale.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StringParams {
    locale: String,
    set: String,
    key: String,
}

/// The form's fixed fields. Its texts are [`DynamicFields`], one for each plural form.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SaveForm {
    version: String,
    /// If not empty, a text that is probably a mistake is saved all the same.
    insist: String,
}

struct Editor<'a> {
    context: &'a SiteAdminContext,
    strings: Strings,
    default: Strings,
    locale: &'a Locale,
    set: String,
    key: String,
}

pub fn link_to(context: &SiteAdminContext, locale: &Locale, set: &str, key: &str) -> String {
    context.link("/strings/edit", &[("locale", locale.tag()), ("set", set), ("key", key)])
}

pub async fn show(context: SiteAdminContext, Params(params): Params<StringParams>) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    context.render("string", editor.values(editor.known())?)
}

pub async fn save(
    context: SiteAdminContext,
    Params(params): Params<StringParams>,
    Params(form): Params<SaveForm>,
    texts: DynamicFields,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let stored = editor.stored()?;
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), Some(&texts));
    }
    let refuse = |error: String, may_insist: bool| {
        let more =
            json!({ "error": error, "may_insist": may_insist, "fields": editor.fields(stored.as_ref(), Some(&texts)) });
        context.render_with_status(
            StatusCode::UNPROCESSABLE_ENTITY,
            "string",
            merge(editor.values(stored.as_ref())?, more),
        )
    };
    let edit = match editor.typed(&texts) {
        Ok(message) => editor.strings.edit(editor.locale, &editor.set, &editor.key, message),
        Err(cause) => return refuse(context.text("string.unreadable", &[("cause", &cause)]), false),
    };
    if let Some(doubt) = editor.doubt(&edit).filter(|_| form.insist.is_empty()) {
        return refuse(doubt, true);
    }
    context.database.with(async |unit| unit.set_string(&edit).await)?;
    editor.done("saved")
}

/// Back to before an event in its history, or with none named, to what it inherits.
pub async fn undo(
    context: SiteAdminContext,
    Params(params): Params<StringParams>,
    Params(form): Params<UndoForm>,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let (stored, Editor { locale, set, key, .. }) = (editor.stored()?, &editor);
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), None);
    }
    let earlier = history::before(&context, STRING, &[locale.tag(), set, key], &form.event)?
        .and_then(|json| StoredMessage::from_json(&json));
    context.database.with(async |unit| match earlier {
        Some(message) => unit.set_string(&editor.strings.edit(locale, set, key, message)).await,
        None => unit.unset_string(locale, set, key).await,
    })?;
    editor.done("undone")
}

fn version_of(edit: Option<&StringEdit>) -> String {
    version(edit.map(|edit| StoredMessage::json(&edit.message)))
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, params: StringParams) -> AdminResult<Self> {
        let (site, locale) = (&context.site, context.site.locale(context.locale_to_write(&params.locale)?));
        let key = Some(params.key).filter(|key| !key.is_empty()).ok_or(AdminError::NotFound)?;
        let (strings, default) = (site.strings(locale, &context.edits), site.strings(site.locale(0), &context.edits));
        Ok(Self { context, strings, default, locale, set: params.set, key })
    }

    fn known(&self) -> Option<&StringEdit> {
        self.context.edits.find(self.locale, &self.set, &self.key)
    }

    /// It stays so until the request ends.
    fn stored(&self) -> AdminResult<Option<StringEdit>> {
        Ok(self.context.database.with(async |unit| unit.string_edit(self.locale, &self.set, &self.key).await)?)
    }

    fn done(&self, what: &str) -> AdminResult {
        Ok(AdminResponse::Redirect(link(&link_to(self.context, self.locale, &self.set, &self.key), &[("done", what)])))
    }

    /// The strings as they would be with `edit`.
    fn with(&self, edit: &StringEdit) -> Strings {
        Strings { edits: Arc::new(self.context.edits.with(edit)), ..self.strings.clone() }
    }

    /// What is shown in this language with `edit`, with the forms that it leaves to a lower layer.
    fn shown(&self, edit: Option<&StringEdit>) -> Option<Message> {
        let strings = edit.map_or_else(|| self.strings.clone(), |edit| self.with(edit));
        let hit = strings.translation(&self.key, &self.set)?;
        Some(strings.merged(&self.key, hit).into_owned())
    }

    fn original(&self) -> Option<Message> {
        let hit = self.default.find(&self.key, Some(&self.set)).ok()??;
        Some(self.default.merged(&self.key, hit).into_owned())
    }

    /// The plural forms to fill in, each with a count that takes it, and `None` for a plain text.
    fn forms(&self) -> Vec<Option<(Category, String)>> {
        let model = self.shown(None).or_else(|| self.original());
        let by_gettext = || self.default.source_plural(&self.key, Some(&self.set)).flatten().is_some();
        let is_plural = model.as_ref().map_or_else(by_gettext, |model| model.plural.is_some());
        let (everyday, has) =
            (self.locale.everyday_forms(), |form| self.shown(None).is_some_and(|own| own.form(form).is_some()));
        if model.as_ref().is_some_and(|model| model.is_ordinal(&self.key)) {
            return self
                .locale
                .ordinal_forms()
                .into_iter()
                .map(|(form, count)| Some((form, count.to_string())))
                .collect();
        }
        let mut forms = self.locale.plural_forms();
        // i18next has a text for 0 in any language.
        forms.extend((has(Category::Zero) && !everyday.contains(&Category::Zero)).then(|| (Category::Zero, 0.into())));
        forms.retain(|(form, _)| is_plural && (everyday.contains(form) || *form == Category::Other || has(*form)));
        let plain = (!is_plural || model.is_some_and(|model| model.plain.is_some())).then_some(None);
        plain.into_iter().chain(forms.into_iter().map(|(form, count)| Some((form, count.to_string())))).collect()
    }

    fn fields(&self, edit: Option<&StringEdit>, typed: Option<&DynamicFields>) -> Vec<Value> {
        let shown = self.shown(edit);
        let field = |form: Option<(Category, String)>| {
            let name = form.as_ref().map_or(PLAIN, |(form, _)| form.name());
            let stored = shown.as_ref().and_then(|shown| match &form {
                Some((form, _)) => {
                    shown.by_category(self.locale).into_iter().find(|(each, _)| each == form).map(|(_, text)| text)
                }
                None => shown.plain.as_ref(),
            });
            let text = if let Some(typed) = typed {
                typed.text(name).to_owned()
            } else {
                stored.map(|text| text.written.to_string()).unwrap_or_default()
            };
            json!({ "name": name, "count": form.map(|(_, count)| count), "text": text })
        };
        self.forms().into_iter().map(field).collect()
    }

    /// In the syntax of the text that it replaces or translates.
    fn typed(&self, typed: &DynamicFields) -> Result<Message, String> {
        let forms = self.forms().into_iter().map(|form| form.map(|(form, _)| form));
        let texts: Vec<_> = forms.map(|form| (form, typed.text(form.map_or(PLAIN, Category::name)))).collect();
        let like = self.shown(None).or_else(|| self.original());
        let is_gettext = self.default.source_plural(&self.key, Some(&self.set)).is_some();
        let syntax = like.as_ref().map_or(if is_gettext { Syntax::Printf } else { Syntax::Braces }, |like| like.syntax);
        let syntax = syntax.for_edit(&texts.iter().map(|(_, text)| *text).collect::<String>());
        let mut message = Message {
            syntax,
            plain: None,
            plural: None,
            line: None,
            ..like.unwrap_or(Message::new(syntax, None, None))
        };
        for (form, written) in texts {
            match (form, syntax.parse(written)?) {
                (Some(form), text) => message.set_form(form, text),
                (None, text) => message.plain = Some(text),
            }
        }
        Ok(message)
    }

    /// Why it is probably a mistake, though it can be shown.
    fn doubt(&self, edit: &StringEdit) -> Option<String> {
        let context = self.context;
        if edit.message.written().iter().any(|text| text.is_empty()) {
            return Some(context.text("string.empty", &[]));
        }
        if let Some(error) = edit.message.written().into_iter().find(|text| is_error_text(text)) {
            return Some(context.text("string.sheet_error", &[("text", error)]));
        }
        if let Some(typed) = lookalike_placeholder(&edit.message) {
            return Some(context.text("string.full_width", &[("text", &typed)]));
        }
        let (strings, name) = (self.with(edit), (self.set.clone(), self.key.clone()));
        // In the default locale, it is held against the text that it overrides.
        let default = &Strings { edits: strings.edits.clone(), ..self.default.clone() };
        let found = review::mismatch(&strings, default, &name, strings.translation(&self.key, &self.set)?)?;
        let sentences = [("string.lacks", found.lacks), ("string.adds", found.adds)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty());
        Some(
            sentences
                .map(|(key, names)| context.text(key, &[("names", &names.join(", "))]))
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    fn conflict(&self, stored: Option<&StringEdit>, typed: Option<&DynamicFields>) -> AdminResult {
        let theirs = self.shown(stored).map(|message| message.written().join("\n")).unwrap_or_default();
        let more = json!({ "conflict": { "theirs": theirs, "was_typing": typed.is_some() }, "fields": self.fields(stored, typed) });
        self.context.render_with_status(StatusCode::CONFLICT, "string", merge(self.values(stored)?, more))
    }

    fn values(&self, edit: Option<&StringEdit>) -> AdminResult<Value> {
        let Self { context, strings, default, locale, set, key } = self;
        let (original, hit) = (self.original(), strings.translation(key, set));
        let source_text = || default.source_plural(key, Some(set)).map(|_| split_context(key).1.to_owned());
        let reference = original.as_ref().map(|message| message.written().join("\n")).or_else(source_text);
        let in_files = strings.in_files(key, set).map(|message| message.written().join("\n"));
        let placeholders = default.resolve(key, Some(set)).ok().flatten().map(|resolved| resolved.placeholders());
        Ok(json!({
            "key": excerpt(&key_label(set, key)),
            "language": locale_json(locale),
            "query": link("", &[("locale", locale.tag()), ("set", set), ("key", key)]),
            "fields": self.fields(edit, None),
            "version": version_of(edit),
            "reference": reference.filter(|_| **locale != default.catalog.locale),
            "reference_language": locale_json(&default.catalog.locale),
            "comment": hit.and_then(|hit| hit.message.comment.clone()).or(original.and_then(|message| message.comment)),
            "placeholders": placeholders.unwrap_or_default(),
            "source": hit.map(|hit| string_list::source(context, hit)),
            "is_edited": edit.is_some(),
            "outdated": edit.filter(|edit| strings.is_outdated(edit)).map(|edit| json!({ "then": edit.hides, "now": in_files })),
            "history": history::of_subject(context, STRING, &[locale.tag(), set, key])?,
            "conflict": null,
            "may_insist": false,
        }))
    }
}
