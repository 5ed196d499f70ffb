//! One page's title and body in one language.

use std::sync::Arc;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::history::UndoForm;
use super::links::link;
use super::site_context::SiteAdminContext;
use super::values::{excerpt, locale_json, merge, version};
use super::{AdminError, AdminResponse, AdminResult, history, page_list, preview, string_editor};
use crate::content::{PageEdit, PageText, Pages, Trusted};
use crate::locale::Locale;
use crate::render::{Marks, RenderRequest};
use crate::store::PAGE;

/// Which page is edited, and in which locale.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PageParams {
    locale: String,
    name: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PageForm {
    version: String,
    title: String,
    body: String,
}

struct Editor<'a> {
    context: &'a SiteAdminContext,
    pages: Arc<Pages>,
    page: usize,
    index: usize,
    locale: &'a Locale,
    name: String,
    /// What the file says that an edit would lie over.
    in_file: PageText,
}

pub async fn show(context: SiteAdminContext, Params(params): Params<PageParams>) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let edit = context.site.overlay.as_ref().and_then(|overlay| overlay.page(&editor.name, editor.locale));
    context.render("page-editor", editor.values(edit.map(|edit| &**edit))?)
}

pub async fn save(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<PageForm>,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let (stored, typed) = (editor.stored()?, typed(&form));
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), Some(typed));
    }
    if let Some((piece, line)) = Trusted::of(&editor.in_file.body).refusal(&typed.body) {
        let error = context.text("page.markup", &[("piece", &excerpt(&piece)), ("line", &line.to_string())]);
        let values = merge(editor.values(stored.as_ref())?, json!({ "error": error, "text": typed }));
        return context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "page-editor", values);
    }
    context.database.with(async |unit| unit.set_page(&editor.edit(typed)).await)?;
    editor.done("saved")
}

/// Back to before an event in its history, or with none named, to the file.
pub async fn undo(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<UndoForm>,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let (stored, Editor { locale, name, .. }) = (editor.stored()?, &editor);
    if version_of(stored.as_ref()) != form.version {
        return editor.conflict(stored.as_ref(), None);
    }
    let earlier = history::before(&context, PAGE, &[locale.tag(), name], &form.event)?
        .and_then(|json| serde_json::from_str(&json).ok());
    context.database.with(async |unit| match earlier {
        Some(text) => unit.set_page(&editor.edit(text)).await,
        None => unit.unset_page(name, locale).await,
    })?;
    editor.done("undone")
}

/// The real page with what has been typed. Nothing is stored.
pub async fn preview(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<PageForm>,
) -> AdminResult {
    let editor = Editor::open(&context, params)?;
    let mut overlay = context.site.overlay.as_deref().cloned().unwrap_or_default();
    overlay.pages.push(Arc::new(editor.edit(typed(&form))));
    let render_request =
        editor.path().and_then(|path| preview::render_request_for(&context, &path)).ok_or(AdminError::NotFound)?;
    preview::framed(
        &context,
        RenderRequest { site: Arc::new(context.site.under(Arc::new(overlay))?), ..render_request },
        &Marks::default(),
    )
}

fn typed(form: &PageForm) -> PageText {
    PageText {
        title: form.title.replace(char::is_control, " ").trim().into(),
        body: form.body.replace('\r', "\n").trim_matches('\n').into(),
    }
}

fn version_of(edit: Option<&PageEdit>) -> String {
    version(edit.map(|edit| edit.text.joined()))
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, params: PageParams) -> AdminResult<Self> {
        let (index, name, pages) = (context.locale_to_write(&params.locale)?, params.name, context.site.pages());
        let page = pages.named(&name).ok_or(AdminError::NotFound)?;
        let in_file =
            pages.all[page].versions[index].as_ref().and_then(|version| version.source.in_file(&context.site.stack));
        Ok(Self {
            context,
            in_file: in_file.ok_or(AdminError::NotFound)?,
            pages,
            page,
            index,
            locale: context.site.locale(index),
            name,
        })
    }

    fn path(&self) -> Option<String> {
        preview::path_of(self.context, &self.pages.all[self.page], self.index)
    }

    fn query(&self) -> String {
        link("", &[("locale", self.locale.tag()), ("name", &self.name)])
    }

    /// It stays so until the request ends.
    fn stored(&self) -> AdminResult<Option<PageEdit>> {
        Ok(self.context.database.with(async |unit| unit.page_edit(&self.name, self.locale).await)?)
    }

    fn edit(&self, text: PageText) -> PageEdit {
        PageEdit { page: self.name.clone(), locale: self.locale.clone(), text, hides: self.in_file.joined() }
    }

    fn done(&self, what: &str) -> AdminResult {
        Ok(AdminResponse::Redirect(self.context.link(&format!("/pages/edit{}", self.query()), &[("done", what)])))
    }

    fn conflict(&self, stored: Option<&PageEdit>, typed: Option<PageText>) -> AdminResult {
        let theirs = stored.map_or(&self.in_file, |edit| &edit.text);
        let conflict = json!({ "theirs": theirs.joined().trim_start(), "was_typing": typed.is_some() });
        let more = json!({ "conflict": conflict, "text": typed.as_ref().unwrap_or(theirs) });
        self.context.render_with_status(StatusCode::CONFLICT, "page-editor", merge(self.values(stored)?, more))
    }

    fn values(&self, edit: Option<&PageEdit>) -> AdminResult<Value> {
        let Self { context, index, locale, name, in_file, .. } = self;
        let page = &self.pages.all[self.page];
        // A translation begins from what is shown, which may be an edit of the original.
        let shown = page.versions[*index].as_ref().and_then(|version| version.source.edit.as_ref());
        let shown = shown.map(|(shown, _)| &**shown).filter(|shown| shown.locale != **locale);
        let languages = context
            .locales()
            .into_iter()
            .filter(|other| context.user.may_write(context.site.locale(*other)) && page.front(*other).is_some())
            .map(|other| {
                let url = context.link("/pages/edit", &[("locale", context.site.locale(other).tag()), ("name", name)]);
                merge(locale_json(context.site.locale(other)), json!({ "url": url, "current": other == *index }))
            });
        let outdated = edit.filter(|edit| edit.hides != in_file.joined());
        Ok(json!({
            "heading": page_list::title(context, page, *index),
            "language": locale_json(locale),
            "languages": Vec::from_iter(languages),
            "query": self.query(),
            "text": edit.or(shown).map_or(in_file, |edit| &edit.text),
            "title_url": page.title_key(*index).map(|key| string_editor::link_to(context, locale, "", key)),
            "version": version_of(edit),
            "state": page_list::state(&context.site, page, *index),
            "is_edited": edit.is_some(),
            "outdated": outdated.map(|edit| json!({ "then": edit.hides.trim_start(), "now": in_file.joined().trim_start() })),
            "frame": context.link("/preview/frame", &[("path", &self.path().unwrap_or_default()), ("plain", "1")]),
            "history": history::of_subject(context, PAGE, &[locale.tag(), name])?,
            "conflict": null,
        }))
    }
}
