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
use crate::typed::{InputSource, ValueReader};
use crate::{escape, token};

/// The length of a slug that is made at random.
const RANDOM_SLUG_LENGTH: usize = 12;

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
    /// Its name as a CSV file would head it.
    column: String,
    may_write: bool,
}

/// What a posted form changes.
#[derive(Default)]
struct Changes {
    /// The new texts, by column.
    fields: Map<String, Value>,
    /// What is wrong, by the input's name.
    errors: BTreeMap<String, String>,
}

struct Editor<'a> {
    context: &'a SiteAdminContext,
    form: &'a RecordForm,
    records: Records<'a>,
    /// The record as it is stored. `None` for a new one.
    stored: Option<StoredRecord>,
    /// The locale that numbers and dates are shown and typed in, and its reader.
    typed_in: Locale,
    reader: ValueReader,
}

pub async fn show(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    let editor = Editor::open(&context, &form)?;
    context.render("record", editor.values(&BTreeMap::new(), false))
}

pub async fn save(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    form.files.offer_to(&context.database);
    let editor = Editor::open(&context, &form)?;
    let inputs = editor.inputs();
    let sent: Vec<&Input<'_>> = inputs.iter().filter(|input| editor.is_sent(input)).collect();
    if sent.iter().any(|input| !input.may_write) {
        return Err(AdminError::Forbidden);
    }
    if editor.version() != form.params.version {
        return context.render_with_status(StatusCode::CONFLICT, "record", editor.values(&BTreeMap::new(), true));
    }
    let Changes { mut fields, mut errors } = editor.changes(&sent);
    let slug = match &editor.stored {
        Some(record) => record.slug.clone(),
        None => editor.new_slug(&inputs),
    };
    if editor.stored.is_none() && editor.is_taken(&slug)? {
        errors.insert(SLUG.into(), context.text("record.taken", &[]));
    }
    let refuse = |error: String| {
        let values = merge(editor.values(&errors, false), json!({ "error": error }));
        context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "record", values)
    };
    if !errors.is_empty() {
        let key = if form.files.is_empty() { "record.refused" } else { "record.refused_with_files" };
        return refuse(context.text(key, &[]));
    }
    fields.insert(SLUG.into(), slug.as_str().into());
    match context.database.with(async |unit| editor.records.save(unit, &fields, 0).await) {
        Err(RecordError::Mistake(cause)) => return refuse(cause),
        saved => saved?,
    };
    let name = &editor.records.collection.name;
    let mut changed = Vec::new();
    if editor.stored.is_some() {
        changed.extend(fields.keys().map(String::as_str).filter(|column| *column != SLUG));
    }
    context.database.with(async |unit| unit.log("record_saved", &[name, &slug, &changed.join(", ")]).await)?;
    Ok(AdminResponse::Redirect(
        context.link("/records/edit", &[("collection", name), ("slug", &slug), ("done", "saved")]),
    ))
}

pub async fn delete(context: SiteAdminContext, form: RecordForm) -> AdminResult {
    let Editor { records, stored, .. } = Editor::open(&context, &form)?;
    let record = stored.ok_or(AdminError::NotFound)?;
    let name = &records.collection.name;
    context.database.with(async |unit| records.delete(unit, &record.slug).await)?;
    context.database.with(async |unit| unit.log("record_deleted", &[name, &record.slug]).await)?;
    Ok(AdminResponse::Redirect(context.link("/records", &[("collection", name), ("done", "deleted")])))
}

/// Chooses the locale that the user types numbers and dates in: their browser's, unless they chose another language.
///
/// A posted form names the one that it was shown in, since the user may have changed languages in another tab.
fn typing_locale(context: &SiteAdminContext, shown_in: &str) -> Locale {
    if let Ok(shown_in) = Locale::parse(shown_in) {
        return shown_in;
    }
    let chosen = context.user.language.as_deref().and_then(|tag| Locale::parse(tag).ok());
    let mut accepted = context.request.languages.iter().filter_map(|tag| Locale::parse(tag).ok());
    let preferred =
        accepted.find(|preferred| chosen.as_ref().is_none_or(|chosen| chosen.language() == preferred.language()));
    preferred.or(chosen).unwrap_or_else(Locale::english)
}

impl Input<'_> {
    /// Returns its name in the form, with a prefix that keeps it apart from the form's fixed fields.
    fn name(&self) -> String {
        format!("field.{}", self.column)
    }

    /// Whether it is in another locale than the default one.
    fn is_translation(&self) -> bool {
        self.locale.is_some_and(|locale| locale > 0)
    }
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, form: &'a RecordForm) -> AdminResult<Self> {
        let records = record_list::collection(context, &form.params.collection)?;
        let slug = &form.params.slug;
        if slug.is_empty() && context.user.role < UserRole::Editor {
            return Err(AdminError::Forbidden);
        }
        if context.request.is_post {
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
        Ok(Self {
            context,
            form,
            records,
            stored,
            typed_in,
            reader: ValueReader::new(InputSource::Person, Arc::new(formats)),
        })
    }

    fn version(&self) -> String {
        version(self.stored.as_ref().map(|record| json!(record.data).to_string()))
    }

    fn inputs(&self) -> Vec<Input<'_>> {
        let SiteAdminContext { site, user, .. } = self.context;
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
        let stored =
            self.stored.as_ref().and_then(|record| self.records.cell(record, &input.column, Some(input.field)));
        let default = if input.locale.is_none() { input.field.default.as_deref() } else { None };
        stored.or(default).unwrap_or_default().into()
    }

    fn is_sent(&self, input: &Input<'_>) -> bool {
        self.form.fields.is_posted(&input.name()) || self.file(input).is_some()
    }

    fn file(&self, input: &Input<'_>) -> Option<&UploadedFile> {
        if !input.field.kind.is_file() {
            return None;
        }
        self.form.files.iter().find(|file| file.field == input.name())
    }

    /// Validates the inputs that were sent. Those that are as stored are left out.
    fn changes(&self, sent: &[&Input<'_>]) -> Changes {
        let mut changes = Changes::default();
        for input in sent {
            let text = match self.accept(input) {
                Ok(text) => text,
                Err(error) => {
                    changes.errors.insert(input.name(), self.error_text(&error));
                    continue;
                }
            };
            if self.stored.is_some() && text == self.stored_text(input) {
                continue;
            }
            if let Some(error) = self.refused_markup(input, &text) {
                changes.errors.insert(input.name(), error);
            } else {
                changes.fields.insert(input.column.clone(), text.into());
            }
        }
        changes
    }

    fn error_text(&self, error: &ValidationError) -> String {
        let (key, values) = error.string(&self.reader);
        let values: Vec<(&str, &str)> = values.iter().map(|(name, value)| (*name, value.as_str())).collect();
        self.context.text(key, &values)
    }

    /// Validates an input, and returns the text to store, which is empty for none.
    ///
    /// A translation may be left out even of a required field.
    fn accept(&self, input: &Input<'_>) -> Result<String, ValidationError> {
        let field = Field { required: input.field.required && !input.is_translation(), ..input.field.clone() };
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

    /// Returns the error for Markdown that a page's editor could not write either.
    ///
    /// What the field has in any language may stay.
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

    /// Makes a new record's slug from the one typed, or else from its title, or else at random.
    fn new_slug(&self, inputs: &[Input<'_>]) -> String {
        let collection = &self.records.collection;
        let title_field = collection.title.map(|title| &collection.fields[title].name);
        let title_input = inputs.iter().find(|input| Some(&input.field.name) == title_field);
        let title = title_input.map(|input| self.form.fields.text(&input.name()));
        let from_typed = self.records.slug_from(&self.form.params.new_slug, None);
        let slug = from_typed.or_else(|| self.records.slug_from(title?, None));
        slug.unwrap_or_else(|| token::random()[..RANDOM_SLUG_LENGTH].into())
    }

    fn is_taken(&self, slug: &str) -> AdminResult<bool> {
        Ok(self.context.database.with(async |unit| self.records.get(unit, slug).await)?.is_some())
    }

    /// Returns the value in the default locale that an input translates. A file has none to show.
    fn original(&self, input: &Input<'_>) -> Option<Value> {
        if !input.is_translation() || input.field.kind.is_file() {
            return None;
        }
        let position = self.records.collection.position(&input.field.name).ok()?;
        Some(json!(self.records.values(self.stored.as_ref()?, 0).swap_remove(position)?))
    }

    fn describe(&self, input: &Input<'_>, errors: &BTreeMap<String, String>, is_conflict: bool) -> Value {
        let context = self.context;
        let field = input.field;
        let stored = self.stored_text(input);
        let render_request = context.render_request();
        let locale = context.reading_locale();
        let is_typed = self.form.fields.is_posted(&input.name()) && !field.kind.is_file();
        let stored_as_typed = field.as_typed(&self.reader, &stored);
        let value = if is_typed { self.form.fields.text(&input.name()).into() } else { stored_as_typed.clone() };
        let choices = field
            .choices
            .iter()
            .map(|choice| json!({ "value": choice, "label": render_request.choice_label(locale, field, choice) }));
        let accept = if field.accept.is_empty() && field.kind == Kind::Image {
            "image/*".into()
        } else {
            field.accept.join(",")
        };
        let upload = if field.kind.is_file() { context.upload(&stored) } else { None };
        let differs_from_theirs = is_conflict && self.stored.is_some() && value.trim() != stored_as_typed;
        let theirs = differs_from_theirs.then(|| record_list::readable(context, Some(field), &stored_as_typed));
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
            "is_required": field.required && field.default.is_none() && !input.is_translation(),
            "may_write": input.may_write,
            "accept": accept,
            "choices": Vec::from_iter(choices),
            "upload": upload,
            "original": self.original(input),
            "theirs": theirs,
            "error": errors.get(&input.name()),
            "value": value,
        })
    }

    fn values(&self, errors: &BTreeMap<String, String>, is_conflict: bool) -> Value {
        let context = self.context;
        let inputs = self.inputs();
        let collection = &self.records.collection;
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
        let heading = self.stored.as_ref().map(|record| {
            let values = self.records.values(record, context.reading_locale());
            self.records.title(record, &values)
        });
        json!({
            "collection": collection.name,
            "heading": heading,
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
