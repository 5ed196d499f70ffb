//! A record's form, made from its collection's definition.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::extract::{DynamicFields, Params, UploadedFiles};
use super::links::link;
use super::site_context::SiteAdminContext;
use super::values::{excerpt, locale_json, merge, version};
use super::{AdminError, AdminResponse, AdminResult, record_list};
use crate::actions::UploadedFile;
use crate::content::Trusted;
use crate::locale::{Formats, Locale, Patterns};
use crate::records::{RecordError, Records};
use crate::schema::{Field, Kind, SLUG, ValidationError};
use crate::store::{StoredRecord, UserRole};
use crate::typed::{Author, Reader};
use crate::{escape, token};

/// A record's form: the fields that it always has, and those that the collection gives it.
pub struct RecordForm {
    params: RecordParams,
    fields: DynamicFields,
    files: UploadedFiles,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RecordParams {
    collection: String,
    /// Empty for a new record.
    slug: String,
    new_slug: String,
    version: String,
    /// The tag of the locale that the form showed numbers and dates in.
    typed_in: String,
}

impl<S: Sync> FromRequestParts<S> for RecordForm {
    type Rejection = AdminError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> AdminResult<Self> {
        let Params(params) = Params::from_request_parts(parts, state).await?;
        let fields = DynamicFields::from_request_parts(parts, state).await?;
        let files = UploadedFiles::from_request_parts(parts, state).await?;
        Ok(Self { params, fields, files })
    }
}

/// One input: a field, in one language if it is localized.
struct Input<'a> {
    field: &'a Field,
    locale: Option<usize>,
    /// As a CSV file would head it.
    column: String,
    may_write: bool,
}

struct Editor<'a> {
    context: &'a SiteAdminContext,
    form: &'a RecordForm,
    records: Records<'a>,
    /// `None` for a new one.
    stored: Option<StoredRecord>,
    /// The locale that numbers and dates are shown and typed in, and its reader.
    typed_in: Locale,
    reader: Reader,
}

pub async fn show(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    let editor = Editor::open(&context, &form)?;
    context.render("record", editor.values(&BTreeMap::new(), false))
}

pub async fn save(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    let editor = Editor::open(&context, &form)?;
    let inputs = editor.inputs();
    let is_sent = |input: &&Input<'_>| form.fields.is_posted(&input.name()) || editor.file(input).is_some();
    if inputs.iter().filter(is_sent).any(|input| !input.may_write) {
        return Err(AdminError::Forbidden);
    } else if editor.version() != form.params.version {
        return context.render_with_status(StatusCode::CONFLICT, "record", editor.values(&BTreeMap::new(), true));
    }
    let (mut fields, mut errors) = (Map::new(), BTreeMap::new());
    for input in inputs.iter().filter(is_sent) {
        match editor.accept(input) {
            Ok(text) if editor.stored.is_some() && text == editor.stored_text(input) => {}
            Ok(text) => match editor.refused_markup(input, &text) {
                Some(error) => drop(errors.insert(input.name(), error)),
                None => drop(fields.insert(input.column.clone(), text.into())),
            },
            Err(refusal) => {
                let (key, values) = refusal.string(&editor.reader);
                let values: Vec<(&str, &str)> = values.iter().map(|(name, value)| (*name, value.as_str())).collect();
                errors.insert(input.name(), context.text(key, &values));
            }
        }
    }
    let slug =
        editor.slug(&inputs)?.map_err(|key| errors.insert(SLUG.into(), context.text(key, &[]))).unwrap_or_default();
    let refuse = |error: String| {
        context.render_with_status(
            StatusCode::UNPROCESSABLE_ENTITY,
            "record",
            merge(editor.values(&errors, false), json!({ "error": error })),
        )
    };
    if !errors.is_empty() {
        return refuse(
            context.text(if form.files.is_empty() { "record.refused" } else { "record.refused_with_files" }, &[]),
        );
    }
    fields.insert(SLUG.into(), slug.as_str().into());
    form.files.offer_to(&context.database);
    match context.database.with(async |unit| editor.records.save(unit, &fields, 0).await) {
        Err(RecordError::Mistake(cause)) => return refuse(cause),
        saved => saved?,
    };
    let name = &editor.records.collection.name;
    context.database.with(async |unit| {
        let changed: Vec<&str> =
            fields.keys().map(String::as_str).filter(|column| *column != SLUG && editor.stored.is_some()).collect();
        unit.log("record_saved", &[name, &slug, &changed.join(", ")]).await
    })?;
    Ok(AdminResponse::Redirect(
        context.link("/records/edit", &[("collection", name), ("slug", &slug), ("done", "saved")]),
    ))
}

pub async fn delete(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    let Editor { records, stored, .. } = Editor::open(&context, &form)?;
    let (record, name) = (stored.ok_or(AdminError::NotFound)?, &records.collection.name);
    context.database.with(async |unit| records.delete(unit, &record.slug).await)?;
    context.database.with(async |unit| unit.log("record_deleted", &[name, &record.slug]).await)?;
    Ok(AdminResponse::Redirect(context.link("/records", &[("collection", name), ("done", "deleted")])))
}

/// The locale that the user types numbers and dates in: their browser's, unless they chose another language.
///
/// A posted form names the one that it was shown in, since the user may have changed languages in another tab.
fn typing_locale(context: &SiteAdminContext, shown_in: &str) -> Locale {
    if let Ok(shown_in) = Locale::parse(shown_in) {
        return shown_in;
    }
    let chosen = context.user.language.as_deref().and_then(|tag| Locale::parse(tag).ok());
    let mut wishes = context.request.languages.iter().filter_map(|tag| Locale::parse(tag).ok());
    let wish = wishes.find(|wish| chosen.as_ref().is_none_or(|chosen| chosen.language() == wish.language()));
    wish.or(chosen).unwrap_or_else(Locale::english)
}

impl Input<'_> {
    /// Apart from the form's own, whatever the field is called.
    fn name(&self) -> String {
        format!("field.{}", self.column)
    }
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, form: &'a RecordForm) -> AdminResult<Self> {
        let (records, slug) = (record_list::collection(context, &form.params.collection)?, &form.params.slug);
        if slug.is_empty() && context.user.role < UserRole::Editor {
            return Err(AdminError::Forbidden);
        } else if context.request.is_post {
            context.database.with(async |unit| unit.begin().await)?;
        }
        let stored = context.database.with(async |unit| records.get(unit, slug).await)?;
        // One that was deleted while it was being edited is offered again as a new one.
        let is_saving = context.request.is_post && context.user.role >= UserRole::Editor;
        if stored.is_none() && !slug.is_empty() && !is_saving {
            return Err(AdminError::NotFound);
        }
        let typed_in = typing_locale(context, &form.params.typed_in);
        let formats = Formats::new(typed_in.clone(), Patterns::default(), None, context.site.settings.currency.clone());
        Ok(Self { context, form, records, stored, typed_in, reader: Reader::new(Author::Person, Arc::new(formats)) })
    }

    fn version(&self) -> String {
        version(self.stored.as_ref().map(|record| json!(record.data).to_string()))
    }

    fn inputs(&self) -> Vec<Input<'_>> {
        let (site, user) = (&self.context.site, &self.context.user);
        let mut inputs = Vec::new();
        for field in self.records.collection.fields.iter().filter(|field| field.computed.is_none()) {
            if !field.localized {
                inputs.push(Input {
                    field,
                    locale: None,
                    column: field.name.clone(),
                    may_write: user.role >= UserRole::Editor,
                });
                continue;
            }
            inputs.extend(self.context.locales().into_iter().map(|index| {
                let locale = site.locale(index);
                Input {
                    field,
                    locale: Some(index),
                    column: format!("{}.{locale}", field.name),
                    may_write: user.may_write(locale),
                }
            }));
        }
        inputs
    }

    fn stored_text(&self, input: &Input<'_>) -> String {
        let own = self.stored.as_ref().and_then(|record| self.records.cell(record, &input.column, Some(input.field)));
        own.or(input.field.default.as_deref().filter(|_| input.locale.is_none())).unwrap_or_default().into()
    }

    fn file(&self, input: &Input<'_>) -> Option<&UploadedFile> {
        self.form.files.iter().find(|file| file.field == input.name() && input.field.kind.is_file())
    }

    /// The text to store, which is empty for none. A translation may be left out even of a required field.
    fn accept(&self, input: &Input<'_>) -> Result<String, ValidationError> {
        let field = Field { required: input.field.required && input.locale.unwrap_or(0) == 0, ..input.field.clone() };
        let text = match self.file(input) {
            Some(file) if field.kind == Kind::Image && !file.is_picture() => return Err(ValidationError::Picture),
            Some(file) => file.upload.url(),
            // Never a typed value, which could name anyone's upload.
            None if field.kind.is_file() && self.form.fields.text(&input.name()) == "remove" => String::new(),
            None if field.kind.is_file() => self.stored_text(input),
            None => self.form.fields.text(&input.name()).into(),
        };
        Ok(field.accept_from(&self.reader, &text)?.unwrap_or_default())
    }

    /// The error for Markdown that a page's editor could not write either. What the field has in any language may stay.
    fn refused_markup(&self, input: &Input<'_>, text: &str) -> Option<String> {
        if input.field.kind != Kind::Markdown {
            return None;
        }
        let is_of_field = |key: &str| key.split('.').next() == Some(input.field.name.as_str());
        let stored = self.stored.iter().flat_map(|record| &record.data).filter(|(key, _)| is_of_field(key));
        let trusted = Trusted::of_all(stored.map(|(_, text)| text.as_str()).chain(input.field.default.as_deref()));
        let (piece, line) = trusted.refusal(text)?;
        Some(self.context.text("page.markup", &[("piece", &excerpt(&piece)), ("line", &line.to_string())]))
    }

    /// For a new record, the one typed or else its title's. The error is a string's key.
    fn slug(&self, inputs: &[Input<'_>]) -> AdminResult<Result<String, &'static str>> {
        if let Some(record) = &self.stored {
            return Ok(Ok(record.slug.clone()));
        }
        let collection = &self.records.collection;
        let title = inputs
            .iter()
            .find(|input| collection.title.is_some_and(|title| collection.fields[title].name == input.field.name));
        let written =
            [Some(self.form.params.new_slug.as_str()), title.map(|input| self.form.fields.text(&input.name()))];
        let slug = written.iter().flatten().find_map(|text| self.records.slug_from(text, None));
        let slug = slug.unwrap_or_else(|| token::random()[..12].into());
        let is_taken = self.context.database.with(async |unit| self.records.get(unit, &slug).await)?.is_some();
        Ok(if is_taken { Err("record.taken") } else { Ok(slug) })
    }

    fn describe(&self, input: &Input<'_>, errors: &BTreeMap<String, String>, is_conflict: bool) -> Value {
        let (context, field, stored) = (self.context, input.field, self.stored_text(input));
        let (render_request, locale) = (context.render_request(), context.reading_locale());
        let is_typed = self.form.fields.is_posted(&input.name()) && !field.kind.is_file();
        let stored_as_typed = field.as_typed(&self.reader, &stored);
        let value = if is_typed { self.form.fields.text(&input.name()).into() } else { stored_as_typed.clone() };
        let choices = field
            .choices
            .iter()
            .map(|choice| json!({ "value": choice, "label": render_request.choice_label(locale, field, choice) }));
        let original = self.stored.as_ref().filter(|_| input.locale > Some(0)).and_then(|record| {
            self.records.values(record, 0).swap_remove(self.records.collection.position(&field.name).ok()?)
        });
        // An input for a local time would drop a value's offset, and a one-line input its line breaks.
        let kind = match field.kind {
            _ if field.multiline || value.contains('\n') => "textarea",
            Kind::Datetime if value.len() > "2024-03-05T10:00:00".len() => "text",
            kind => kind.name(),
        };
        json!({
            "name": input.name(),
            "label": render_request.label(locale, &self.records.collection.name, field),
            "kind": kind,
            "inputmode": field.input_mode(),
            "is_markdown": field.kind == Kind::Markdown,
            "is_required": field.required && field.default.is_none() && input.locale.unwrap_or(0) == 0,
            "may_write": input.may_write,
            "accept": if field.accept.is_empty() && field.kind == Kind::Image { "image/*".into() } else { field.accept.join(",") },
            "choices": Vec::from_iter(choices),
            "upload": field.kind.is_file().then(|| context.upload(&stored)).flatten(),
            "original": original.filter(|_| !field.kind.is_file()),
            "theirs": (is_conflict && self.stored.is_some() && value.trim() != stored_as_typed).then(|| record_list::readable(context, Some(field), &stored_as_typed)),
            "error": errors.get(&input.name()),
            "value": value,
        })
    }

    fn values(&self, errors: &BTreeMap<String, String>, is_conflict: bool) -> Value {
        let (context, inputs, collection) = (self.context, self.inputs(), &self.records.collection);
        let group = |locale: Option<usize>| -> Vec<Value> {
            inputs
                .iter()
                .filter(|input| input.locale == locale)
                .map(|input| self.describe(input, errors, is_conflict))
                .collect()
        };
        let tabs =
            context.locales().into_iter().filter(|index| inputs.iter().any(|input| input.locale == Some(*index)));
        let tabs =
            tabs.map(|index| merge(locale_json(context.site.locale(index)), json!({ "inputs": group(Some(index)) })));
        let params = &self.form.params;
        let slug = self.stored.as_ref().map_or("", |record| &record.slug);
        let path = self.stored.as_ref().and_then(|record| collection.path(context.site.locale(0), &record.slug));
        json!({
            "collection": collection.name,
            "heading": self.stored.as_ref().map(|record| self.records.title(record, &self.records.values(record, context.reading_locale()))),
            "query": link("", &[("collection", &collection.name), (SLUG, slug)]),
            "preview": path.map(|path| context.link("/preview", &[("path", &escape::url_path(&path).to_string())])),
            "version": self.version(),
            "typed_in": self.typed_in.tag(),
            "new_slug": if params.new_slug.is_empty() { &params.slug } else { &params.new_slug },
            "slug_error": errors.get(SLUG),
            "shared": group(None),
            "tabs": Vec::from_iter(tabs),
            "is_conflict": is_conflict,
        })
    }
}
