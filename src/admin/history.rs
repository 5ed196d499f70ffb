//! The audit log, and the history of one string or page.

use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::links::{ALL_SITES_PATH, link, site_path};
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::{EXCERPT_LENGTH, excerpt, merge};
use super::{AdminError, AdminResult};
use crate::layer::PageId;
use crate::settings::SiteId;
use crate::store::{Event, LoggedPage, PAGE, STRING, StoredMessage};
use crate::strings::key_label;

const PER_PAGE: u64 = 50;
/// How many changes the history beside an editor shows. The site's log has the rest.
const BESIDE_EDITOR: u64 = 20;

/// The form that undoes an edit of a string or a page.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UndoForm {
    /// The [`super::values::version`] that the user saw.
    pub version: String,
    /// The event to go back to before, which for a page is a revision's number. Empty to drop the edit.
    pub event: String,
}

/// Shows the audit log of all sites.
pub async fn of_fleet(context: AdminContext) -> AdminResult {
    let paging = Paging::new(&context, PER_PAGE);
    let names = context.admin.fleet.hosts.load().names_by_id();
    let events = context.database.wait(context.admin.store.history(paging.span()))?;
    let (events, paging) = paging.finish(events);
    let row = |event: &Event| {
        let (site, root) = match names.get(&event.site) {
            Some(name) => (Some(&**name), Some(site_path(name))),
            None if event.site == SiteId::fleet() => (None, Some(ALL_SITES_PATH.into())),
            // A site that is gone is known by its id.
            None => (Some(event.site.as_str()), None),
        };
        merge(describe(event, root.as_deref()), json!({ "site": site }))
    };
    let rows: Vec<Value> = events.iter().map(row).collect();
    context.render("history", json!({ "rows": rows, "paging": paging }))
}

/// Shows one site's log.
pub async fn of_site(context: SiteAdminContext) -> AdminResult {
    let paging = Paging::new(&context, PER_PAGE);
    let events = context.database.with(async |unit| unit.history(paging.span()).await)?;
    let (events, paging) = paging.finish(events);
    let rows: Vec<Value> = events.iter().map(|event| describe(event, Some(&context.root))).collect();
    context.render("history", json!({ "rows": rows, "paging": paging }))
}

/// Describes the latest revisions of one page.
pub fn of_page(context: &SiteAdminContext, page: &PageId) -> AdminResult<Vec<Value>> {
    let revisions = context.database.with(async |unit| unit.page_revisions(page, BESIDE_EDITOR).await)?;
    let events = revisions.into_iter().map(|revision| Event {
        site: context.site.settings.id.clone(),
        id: revision.number.to_string(),
        at: revision.at,
        author: revision.author,
        action: PAGE.into(),
        subject: vec![page.locale.clone(), page.name.clone()],
        earlier: revision.earlier.as_deref().map(LoggedPage::json_of),
        later: revision.later.as_deref().map(LoggedPage::json_of),
    });
    Ok(events.filter(|event| event.earlier != event.later).map(|event| describe(&event, None)).collect())
}

/// Describes the latest changes to one string.
pub fn of_subject(context: &SiteAdminContext, action: &str, subject: &[&str]) -> AdminResult<Vec<Value>> {
    let events = context.database.with(async |unit| unit.history_of(action, subject, (0, BESIDE_EDITOR)).await)?;
    Ok(events.iter().map(|event| describe(event, None)).collect())
}

/// Returns what `subject` was before the event with this `id`; with an empty one, `None`.
pub fn before(context: &SiteAdminContext, action: &str, subject: &[&str], id: &str) -> AdminResult<Option<String>> {
    if id.is_empty() {
        return Ok(None);
    }
    let event = context.database.with(async |unit| unit.event(action, subject, id).await)?;
    Ok(event.ok_or(AdminError::NotFound)?.earlier)
}

/// Describes an event for a template. With the `root` of its site's screens, it links to what was edited.
fn describe(event: &Event, root: Option<&str>) -> Value {
    let (subject, editor) = subject_and_editor(event);
    let url = root.zip(editor).map(|(root, editor)| format!("{root}{editor}"));
    let earlier = event.earlier.as_deref().and_then(|state| text_of(&event.action, state));
    let later = event.later.as_deref().and_then(|state| text_of(&event.action, state));
    // A long page's change may be far from its start.
    let skipped_lines = match (&earlier, &later) {
        (Some(earlier), Some(later)) if earlier.len() > EXCERPT_LENGTH => common_first_lines(earlier, later),
        _ => 0,
    };
    let shorten = |text: String| {
        let lines: Vec<&str> = text.lines().skip(skipped_lines).collect();
        excerpt(&lines.join("\n"))
    };
    json!({
        "id": event.id,
        "at": format!("{:.0}", event.at),
        "author": event.author,
        "action": event.action,
        "subject": subject,
        "url": url,
        "is_edit": matches!(event.action.as_str(), STRING | PAGE),
        "is_deletion": event.later.as_deref().and_then(logged_page).is_some_and(|page| page.is_deleted),
        "earlier": earlier.map(shorten),
        "later": later.map(shorten),
    })
}

/// Names what an event is about, with the link to its editor below the site's root if it has one.
fn subject_and_editor(event: &Event) -> (String, Option<String>) {
    let mut words: Vec<&str> = event.subject.iter().map(String::as_str).collect();
    match (event.action.as_str(), &words[..]) {
        (STRING, [locale, set, key]) => {
            let editor = link("/strings/edit", &[("locale", locale), ("set", set), ("key", key)]);
            (format!("{} ({locale})", key_label(set, key)), Some(editor))
        }
        (PAGE, [locale, name]) => {
            let editor = link("/pages/edit", &[("locale", locale), ("name", name)]);
            (format!("/{name} ({locale})"), Some(editor))
        }
        _ => {
            words.retain(|word| !word.is_empty());
            (words.join(" · "), None)
        }
    }
}

/// Reads the text out of a logged state of a string or a page.
fn text_of(action: &str, state: &str) -> Option<String> {
    if action == STRING {
        return Some(StoredMessage::from_json(state)?.written().join("\n"));
    }
    let page = logged_page(state)?;
    let keys: String = page.keys.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
    Some(format!("{keys}{}", page.text.joined().trim()))
}

fn logged_page(state: &str) -> Option<LoggedPage> {
    serde_json::from_str(state).ok()
}

fn common_first_lines(earlier: &str, later: &str) -> usize {
    earlier.lines().zip(later.lines()).take_while(|(earlier, later)| earlier == later).count()
}
