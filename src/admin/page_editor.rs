//! One page's title and body in one language.

use std::cell::Cell;
use std::sync::Arc;

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::history::UndoForm;
use super::links::link;
use super::page_list::PageStates;
use super::site_context::SiteAdminContext;
use super::values::{excerpt, locale_json, merge, version};
use super::{AdminError, AdminResponse, AdminResult, history, page_list, preview, publish, string_editor};
use crate::content::{LowerPages, Page, Pages, TitleAndBody, Trusted};
use crate::layer::{ChangeSet, EditContent, EditLayer, PageId, PagePatch};
use crate::locale::Locale;
use crate::publishing::title_and_body::{current_patch, set_patch, set_title_and_body};
use crate::render::{Marks, RenderRequest};
use crate::site::Site;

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
    page_index: usize,
    locale_index: usize,
    id: PageId,
    /// What the page shows in this locale. With no translation, that is the original's text.
    shown: TitleAndBody,
}

/// How a change that was sent has ended.
enum Outcome {
    Published,
    /// The page is no longer as the form found it.
    Conflict,
    /// Nothing was changed, for the reason given in the user's language.
    Refused(String),
}

pub async fn show(context: SiteAdminContext, Params(params): Params<PageParams>) -> AdminResult {
    context.render("page-editor", Editor::open(&context, &params)?.values()?)
}

pub async fn save(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<PageForm>,
) -> AdminResult {
    let editor = Editor::open(&context, &params)?;
    let typed = form.text();
    let outcome = editor.publish(&form.version, |site, lower| {
        editor.check_markup(lower, &typed.body)?;
        Ok(set_title_and_body(site, lower, &editor.id, &typed))
    })?;
    respond(&context, &params, outcome, Some(typed))
}

/// Goes back to before a revision in the page's history, or with none named, to the file.
pub async fn undo(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<UndoForm>,
) -> AdminResult {
    let editor = Editor::open(&context, &params)?;
    let earlier = editor.patch_before(&form.event)?;
    let outcome = editor.publish(&form.version, |site, lower| Ok(restore(site, lower, &editor.id, earlier.clone())))?;
    respond(&context, &params, outcome, None)
}

/// Renders the real page with what has been typed. Nothing is stored.
pub async fn preview(
    context: SiteAdminContext,
    Params(params): Params<PageParams>,
    Params(form): Params<PageForm>,
) -> AdminResult {
    let editor = Editor::open(&context, &params)?;
    let site = &context.site;
    let changes = set_title_and_body(site, &LowerPages::read(&site.settings, &site.cache), &editor.id, &form.text());
    let no_edits = EditLayer::new(Default::default(), context.admin.store.blob_source());
    let edits = site.edits().unwrap_or(&no_edits).with_changes(&changes);
    let site = context.admin.fleet.site_with_edits(site, Some(Arc::new(edits)))?;
    let request =
        editor.path().and_then(|path| preview::render_request_for(&context, &path)).ok_or(AdminError::NotFound)?;
    preview::framed(&context, RenderRequest { site, ..request }, &Marks::default())
}

/// Responds to a save, which has the `typed` text, or to an undo. It goes by the site as it is published now.
fn respond(
    context: &SiteAdminContext,
    params: &PageParams,
    outcome: Outcome,
    typed: Option<TitleAndBody>,
) -> AdminResult {
    let context = SiteAdminContext::enter(context, &context.user, Some(&context.site.name))?;
    let editor = Editor::open(&context, params);
    let was_typing = typed.is_some();
    let (status, notice) = match outcome {
        Outcome::Published => {
            let link = match editor {
                Ok(editor) => {
                    let done = if was_typing { "saved" } else { "undone" };
                    context.link(&format!("/pages/edit{}", editor.query()), &[("done", done)])
                }
                // The page was only in the edit that has been undone.
                Err(_) => context.link("/pages", &[("done", "deleted")]),
            };
            return Ok(AdminResponse::Redirect(link));
        }
        Outcome::Conflict => {
            let theirs = editor.as_ref().map(|editor| editor.shown.joined()).unwrap_or_default();
            (StatusCode::CONFLICT, json!({ "conflict": { "theirs": theirs.trim_start(), "was_typing": was_typing } }))
        }
        Outcome::Refused(reason) => (StatusCode::UNPROCESSABLE_ENTITY, json!({ "error": reason })),
    };
    let mut values = merge(editor?.values()?, notice);
    if let Some(typed) = typed {
        values["text"] = json!(typed);
    }
    context.render_with_status(status, "page-editor", values)
}

/// Returns the changes that make `earlier` the edit of `page` again, or with `None` take its edit back.
fn restore(site: &Site, lower: &LowerPages, page: &PageId, earlier: Option<PagePatch>) -> ChangeSet {
    if earlier.is_none()
        && let Some((path, edit)) = site.page_edit(page)
        && edit.origin.is_none()
    {
        return ChangeSet::from([(path.into(), None)]);
    }
    let mut patch = earlier.unwrap_or_default();
    // Going back to an earlier text must not make a members' page public.
    if let Some(guard) = current_patch(site, page).and_then(|current| current.keys.get("members_only")) {
        patch.keys.insert("members_only".into(), guard.clone());
    }
    set_patch(site, lower, page, patch)
}

fn version_of(site: &Site, page: &PageId) -> String {
    version(current_patch(site, page).map(|patch| json!(patch).to_string()))
}

impl PageForm {
    fn text(&self) -> TitleAndBody {
        TitleAndBody {
            title: self.title.replace(char::is_control, " ").trim().into(),
            body: self.body.replace('\r', "\n").trim_matches('\n').into(),
        }
    }
}

impl<'a> Editor<'a> {
    fn open(context: &'a SiteAdminContext, params: &PageParams) -> AdminResult<Self> {
        let site = &context.site;
        let locale_index = context.locale_to_write(&params.locale)?;
        let pages = site.pages();
        let page_index = pages.named(&params.name).ok_or(AdminError::NotFound)?;
        let page = &pages.all[page_index];
        let file = page.versions[locale_index].as_ref().and_then(|version| version.source.found(&site.stack));
        let shown = file.and_then(|file| TitleAndBody::read(&file.text().ok()?)).ok_or(AdminError::NotFound)?;
        let id = PageId { name: page.name.clone(), locale: site.locale(locale_index).tag().to_owned() };
        Ok(Self { context, pages, page_index, locale_index, id, shown })
    }

    fn page(&self) -> &Page {
        &self.pages.all[self.page_index]
    }

    fn locale(&self) -> &Locale {
        self.context.site.locale(self.locale_index)
    }

    fn path(&self) -> Option<String> {
        preview::path_of(self.context, self.page(), self.locale_index)
    }

    fn query(&self) -> String {
        link("", &[("locale", &self.id.locale), ("name", &self.id.name)])
    }

    /// Publishes the changes that `make` gives, if the page's edit is still the `seen_version`.
    fn publish(
        &self,
        seen_version: &str,
        make: impl Fn(&Site, &LowerPages) -> Result<ChangeSet, String>,
    ) -> AdminResult<Outcome> {
        let is_conflict = Cell::new(false);
        let refusal = publish::publish(self.context, |site| {
            is_conflict.set(version_of(site, &self.id) != seen_version);
            if is_conflict.get() {
                return Ok(ChangeSet::new());
            }
            make(site, &LowerPages::read(&site.settings, &site.cache))
        })?;
        Ok(match refusal {
            Some(reason) => Outcome::Refused(reason),
            None if is_conflict.get() => Outcome::Conflict,
            None => Outcome::Published,
        })
    }

    /// Refuses a `body` with HTML or a link that could run code, unless the file below has just that.
    fn check_markup(&self, lower: &LowerPages, body: &str) -> Result<(), String> {
        let in_file = lower.text_below(&self.id).and_then(|text| TitleAndBody::read(&text)).unwrap_or_default();
        let Some((piece, line)) = Trusted::of(&in_file.body).refusal(body) else { return Ok(()) };
        Err(self.context.text("page.markup", &[("piece", &excerpt(&piece)), ("line", &line.to_string())]))
    }

    /// Returns what was edited of the page before the revision with this `number`. With no number, that is nothing.
    fn patch_before(&self, number: &str) -> AdminResult<Option<PagePatch>> {
        if number.is_empty() {
            return Ok(None);
        }
        let number = number.parse().map_err(|_| AdminError::NotFound)?;
        let files = self.context.database.with(async |unit| unit.revised_files(number).await)?;
        let mut edits = files.iter().flat_map(|file| file.earlier.iter().chain(&file.later));
        if !edits.any(|edit| edit.page() == Some(&self.id)) {
            return Err(AdminError::NotFound);
        }
        Ok(files.iter().find_map(|file| match &file.earlier.as_ref()?.content {
            EditContent::Page(page, patch) if *page == self.id => Some(patch.clone()),
            _ => None,
        }))
    }

    /// Lists the other languages that the user may edit this page in, and this one.
    fn language_tabs(&self) -> Vec<Value> {
        let context = self.context;
        let mut tabs = Vec::new();
        for index in context.locales() {
            let locale = context.site.locale(index);
            if context.user.may_write(locale) && self.page().front(index).is_some() {
                let url = context.link("/pages/edit", &[("locale", locale.tag()), ("name", &self.id.name)]);
                tabs.push(merge(locale_json(locale), json!({ "url": url, "current": index == self.locale_index })));
            }
        }
        tabs
    }

    fn values(&self) -> AdminResult<Value> {
        let context = self.context;
        let site = &context.site;
        let page = self.page();
        let states = PageStates::of(site);
        let outdated = states.changed_below(page, self.locale_index).map(
            |change| json!({ "then": change.then.joined().trim_start(), "now": change.now.joined().trim_start() }),
        );
        let title_key = page.title_key(self.locale_index);
        Ok(json!({
            "heading": page_list::title(context, page, self.locale_index),
            "language": locale_json(self.locale()),
            "languages": self.language_tabs(),
            "query": self.query(),
            "text": self.shown,
            "title_url": title_key.map(|key| string_editor::link_to(context, self.locale(), "", key)),
            "version": version_of(site, &self.id),
            "state": states.state(page, self.locale_index),
            // A page that is only in the edit layer has no file to go back to.
            "is_edited": site.page_edit(&self.id).is_some_and(|(_, edit)| edit.origin.is_some()),
            "outdated": outdated,
            "frame": context.link("/preview/frame", &[("path", &self.path().unwrap_or_default()), ("plain", "1")]),
            "history": history::of_page(context, &self.id)?,
            "conflict": null,
        }))
    }
}
