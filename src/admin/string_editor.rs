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
    /// The strings of the site's default locale.
    defaults: Strings,
    locale: &'a Locale,
    set: String,
    key: String,
}

/// One text box of the form.
struct Input {
    /// `None` for a plain text.
    category: Option<Category>,
    /// A count that takes this plural form.
    example_count: Option<String>,
}

impl Input {
    const PLAIN: Self = Self { category: None, example_count: None };

    fn plural(category: Category, example_count: impl ToString) -> Self {
        Self { category: Some(category), example_count: Some(example_count.to_string()) }
    }

    /// Returns the field's name: that of its plural form, or else `text`.
    fn name(&self) -> &'static str {
        self.category.map_or("text", Category::name)
    }
}

/// Links to the editor of one string.
pub fn link_to(context: &SiteAdminContext, locale: &Locale, set: &str, key: &str) -> String {
    context.link("/strings/edit", &[("locale", locale.tag()), ("set", set), ("key", key)])
}

pub async fn show(context: SiteAdminContext, Params(params): Params<StringParams>) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    context.render("string", editor.values(editor.loaded_edit())?)
}

pub async fn save(
    context: SiteAdminContext,
    Params(params): Params<StringParams>,
    Params(form): Params<SaveForm>,
    texts: DynamicFields,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let stored = editor.stored_edit()?;
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), Some(&texts));
    }
    let refuse = |error: String, may_insist: bool| {
        let fields = editor.fields(stored.as_ref(), Some(&texts));
        let more = json!({ "error": error, "may_insist": may_insist, "fields": fields });
        let values = merge(editor.values(stored.as_ref())?, more);
        context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "string", values)
    };
    let edit = match editor.parse(&texts) {
        Ok(message) => editor.strings.edit(editor.locale, &editor.set, &editor.key, message),
        Err(cause) => return refuse(context.text("string.unreadable", &[("cause", &cause)]), false),
    };
    if form.insist.is_empty()
        && let Some(warning) = editor.warning(&edit)
    {
        return refuse(warning, true);
    }
    context.database.with(async |unit| unit.set_string(&edit).await)?;
    editor.redirect("saved")
}

/// Takes a string back to before an event in its history, or with none named, to what it inherits.
pub async fn undo(
    context: SiteAdminContext,
    Params(params): Params<StringParams>,
    Params(form): Params<UndoForm>,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let Editor { locale, set, key, .. } = &editor;
    let stored = editor.stored_edit()?;
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), None);
    }
    let earlier = history::before(&context, STRING, &[locale.tag(), set, key], &form.event)?;
    let earlier = earlier.and_then(|json| StoredMessage::from_json(&json));
    context.database.with(async |unit| match earlier {
        Some(message) => unit.set_string(&editor.strings.edit(locale, set, key, message)).await,
        None => unit.unset_string(locale, set, key).await,
    })?;
    editor.redirect("undone")
}

fn version_of(edit: Option<&StringEdit>) -> String {
    version(edit.map(|edit| StoredMessage::json(&edit.message)))
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, params: StringParams) -> AdminResult<Self> {
        let site = &context.site;
        let locale = site.locale(context.locale_to_write(&params.locale)?);
        if params.key.is_empty() {
            return Err(AdminError::NotFound);
        }
        let strings = site.strings(locale, &context.edits);
        let defaults = site.strings(site.locale(0), &context.edits);
        Ok(Self { context, strings, defaults, locale, set: params.set, key: params.key })
    }

    /// Returns the edit as this server has it in memory.
    fn loaded_edit(&self) -> Option<&StringEdit> {
        self.context.edits.find(self.locale, &self.set, &self.key)
    }

    /// Reads the edit from the database, where it then stays as it is until the request ends.
    fn stored_edit(&self) -> AdminResult<Option<StringEdit>> {
        Ok(self.context.database.with(async |unit| unit.string_edit(self.locale, &self.set, &self.key).await)?)
    }

    fn redirect(&self, notice: &str) -> AdminResult {
        let editor = link_to(self.context, self.locale, &self.set, &self.key);
        Ok(AdminResponse::Redirect(link(&editor, &[("done", notice)])))
    }

    /// Returns the strings as they would be with `edit`.
    fn strings_with(&self, edit: &StringEdit) -> Strings {
        Strings { edits: Arc::new(self.context.edits.with(edit)), ..self.strings.clone() }
    }

    /// Returns what is shown in this language with `edit`, with the forms that it leaves to a lower layer.
    fn shown(&self, edit: Option<&StringEdit>) -> Option<Message> {
        let strings = edit.map_or_else(|| self.strings.clone(), |edit| self.strings_with(edit));
        let hit = strings.translation(&self.key, &self.set)?;
        Some(strings.merged(&self.key, hit).into_owned())
    }

    /// Returns the message in the default locale.
    fn original(&self) -> Option<Message> {
        let hit = self.defaults.find(&self.key, Some(&self.set)).ok()??;
        Some(self.defaults.merged(&self.key, hit).into_owned())
    }

    /// Returns the message whose shape and syntax an edit takes: this language's, or else the original.
    fn model(&self) -> Option<Message> {
        self.shown(None).or_else(|| self.original())
    }

    /// Lists the text boxes to fill in.
    fn inputs(&self) -> Vec<Input> {
        let model = self.model();
        if model.as_ref().is_some_and(|model| model.is_ordinal(&self.key)) {
            let forms = self.locale.ordinal_forms().into_iter();
            return forms.map(|(category, count)| Input::plural(category, count)).collect();
        }
        let is_plural = match &model {
            Some(model) => model.plural.is_some(),
            None => self.defaults.source_plural(&self.key, Some(&self.set)).flatten().is_some(),
        };
        let mut inputs = Vec::new();
        if !is_plural || model.is_some_and(|model| model.plain.is_some()) {
            inputs.push(Input::PLAIN);
        }
        if is_plural {
            inputs.extend(self.plural_inputs());
        }
        inputs
    }

    /// Lists the language's everyday plural forms, and any rarer one that the message has already.
    fn plural_inputs(&self) -> Vec<Input> {
        let everyday = self.locale.everyday_forms();
        let shown = self.shown(None);
        let has_form = |category| shown.as_ref().is_some_and(|shown| shown.form(category).is_some());
        let mut forms = self.locale.plural_forms();
        // i18next has a text for 0 in any language.
        if has_form(Category::Zero) && !everyday.contains(&Category::Zero) {
            forms.push((Category::Zero, 0.into()));
        }
        let is_offered = |category| everyday.contains(&category) || category == Category::Other || has_form(category);
        forms.retain(|(category, _)| is_offered(*category));
        forms.into_iter().map(|(category, count)| Input::plural(category, count)).collect()
    }

    /// Describes the text boxes, filled with what was `typed`, or else with what is shown with `edit`.
    fn fields(&self, edit: Option<&StringEdit>, typed: Option<&DynamicFields>) -> Vec<Value> {
        let shown = self.shown(edit);
        let describe = |input: Input| {
            let text = match typed {
                Some(typed) => typed.text(input.name()).to_owned(),
                None => shown.as_ref().and_then(|shown| self.text_for(&input, shown)).unwrap_or_default(),
            };
            json!({ "name": input.name(), "count": input.example_count, "text": text })
        };
        self.inputs().into_iter().map(describe).collect()
    }

    fn text_for(&self, input: &Input, message: &Message) -> Option<String> {
        let text = match input.category {
            Some(category) => message.by_category(self.locale).into_iter().find(|(each, _)| *each == category)?.1,
            None => message.plain.as_ref()?,
        };
        Some(text.written.to_string())
    }

    /// Parses what was typed, in the syntax of the text that it replaces or translates.
    fn parse(&self, typed: &DynamicFields) -> Result<Message, String> {
        let inputs = self.inputs();
        let model = self.model();
        let is_gettext = self.defaults.source_plural(&self.key, Some(&self.set)).is_some();
        let syntax = match &model {
            Some(model) => model.syntax,
            None if is_gettext => Syntax::Printf,
            None => Syntax::Braces,
        };
        let all_texts: String = inputs.iter().map(|input| typed.text(input.name())).collect();
        let syntax = syntax.for_edit(&all_texts);
        let model = model.unwrap_or(Message::new(syntax, None, None));
        let mut message = Message { syntax, plain: None, plural: None, line: None, ..model };
        for input in inputs {
            let text = syntax.parse(typed.text(input.name()))?;
            match input.category {
                Some(category) => message.set_form(category, text),
                None => message.plain = Some(text),
            }
        }
        Ok(message)
    }

    /// Says why an edit is probably a mistake, though it can be shown.
    fn warning(&self, edit: &StringEdit) -> Option<String> {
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
        let strings = self.strings_with(edit);
        let name = (self.set.clone(), self.key.clone());
        // In the default locale, it is held against the text that it overrides.
        let defaults = &Strings { edits: strings.edits.clone(), ..self.defaults.clone() };
        let found = review::mismatch(&strings, defaults, &name, strings.translation(&self.key, &self.set)?)?;
        let mut sentences = Vec::new();
        for (key, names) in [("string.lacks", found.lacks), ("string.adds", found.adds)] {
            if !names.is_empty() {
                sentences.push(context.text(key, &[("names", &names.join(", "))]));
            }
        }
        Some(sentences.join(" "))
    }

    /// Shows the form again, with what someone else has saved in the meantime.
    fn conflict(&self, stored: Option<&StringEdit>, typed: Option<&DynamicFields>) -> AdminResult {
        let theirs = self.shown(stored).map(|message| message.written().join("\n")).unwrap_or_default();
        let conflict = json!({ "theirs": theirs, "was_typing": typed.is_some() });
        let more = json!({ "conflict": conflict, "fields": self.fields(stored, typed) });
        self.context.render_with_status(StatusCode::CONFLICT, "string", merge(self.values(stored)?, more))
    }

    fn values(&self, edit: Option<&StringEdit>) -> AdminResult<Value> {
        let Self { context, strings, defaults, locale, set, key } = self;
        let original = self.original();
        let hit = strings.translation(key, set);
        let source_text = || defaults.source_plural(key, Some(set)).map(|_| split_context(key).1.to_owned());
        let reference = if **locale == defaults.catalog.locale {
            None
        } else {
            original.as_ref().map(|message| message.written().join("\n")).or_else(source_text)
        };
        let in_files = strings.in_files(key, set).map(|message| message.written().join("\n"));
        let placeholders = defaults.resolve(key, Some(set)).ok().flatten().map(|resolved| resolved.placeholders());
        let comment = hit.and_then(|hit| hit.message.comment.clone()).or(original.and_then(|message| message.comment));
        let outdated = edit.filter(|edit| strings.is_outdated(edit));
        Ok(json!({
            "key": excerpt(&key_label(set, key)),
            "language": locale_json(locale),
            "query": link("", &[("locale", locale.tag()), ("set", set), ("key", key)]),
            "fields": self.fields(edit, None),
            "version": version_of(edit),
            "reference": reference,
            "reference_language": locale_json(&defaults.catalog.locale),
            "comment": comment,
            "placeholders": placeholders.unwrap_or_default(),
            "source": hit.map(|hit| string_list::source(context, hit)),
            "is_edited": edit.is_some(),
            "outdated": outdated.map(|edit| json!({ "then": edit.hides, "now": in_files })),
            "history": history::of_subject(context, STRING, &[locale.tag(), set, key])?,
            "conflict": null,
            "may_insist": false,
        }))
    }
}
