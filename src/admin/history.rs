//! The audit log, and the history of one string or page.
use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::links::{ALL_SITES_PATH, link, site_path};
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::{EXCERPT_LENGTH, excerpt, merge};
use super::{AdminError, AdminResult};
use crate::content::PageText;
use crate::settings::SiteId;
use crate::store::{Event, PAGE, STRING, Span, StoredMessage};
use crate::strings::key_label;

const PER_PAGE: u64 = 50;
/// How far back the history beside an editor goes. The site's log has the rest.
const BESIDE_EDITOR: Span = (0, 20);

/// The form that undoes an edit of a string or a page.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UndoForm {
    /// The [`super::values::version`] that the user saw.
    pub version: String,
    /// The event to go back to before. Empty to drop the edit.
    pub event: String,
}

pub async fn of_fleet(context: AdminContext) -> AdminResult {
    let (paging, names) = (Paging::new(&context, PER_PAGE), context.admin.fleet.hosts.load().names_by_id());
    let (events, paging) = paging.finish(context.database.wait(context.admin.store.history(paging.span()))?);
    let row = |event: &Event| {
        let name = names.get(&event.site).map(|name| &**name);
        let root = name.map(site_path).or_else(|| (event.site == SiteId::fleet()).then(|| ALL_SITES_PATH.into()));
        // A site that is gone is known by its id.
        let site = name.or(Some(event.site.as_str()).filter(|_| root.is_none()));
        merge(describe(event, root.as_deref()), json!({ "site": site }))
    };
    context.render("history", json!({ "rows": Vec::from_iter(events.iter().map(row)), "paging": paging }))
}

pub async fn of_site(context: SiteAdminContext) -> AdminResult {
    let paging = Paging::new(&context, PER_PAGE);
    let (events, paging) = paging.finish(context.database.with(async |unit| unit.history(paging.span()).await)?);
    let rows: Vec<Value> = events.iter().map(|event| describe(event, Some(&context.root))).collect();
    context.render("history", json!({ "rows": rows, "paging": paging }))
}

pub fn of_subject(context: &SiteAdminContext, action: &str, subject: &[&str]) -> AdminResult<Vec<Value>> {
    let events = context.database.with(async |unit| unit.history_of(action, subject, BESIDE_EDITOR).await)?;
    Ok(events.iter().map(|event| describe(event, None)).collect())
}

/// What `subject` was before the event with this `id`; with an empty one, `None`.
pub fn before(context: &SiteAdminContext, action: &str, subject: &[&str], id: &str) -> AdminResult<Option<String>> {
    if id.is_empty() {
        return Ok(None);
    }
    Ok(context.database.with(async |unit| unit.event(action, subject, id).await)?.ok_or(AdminError::NotFound)?.earlier)
}

fn describe(event: &Event, root: Option<&str>) -> Value {
    let words: Vec<&str> = event.subject.iter().map(String::as_str).collect();
    let to = |path: &str, pairs: &[(&str, &str)]| root.map(|root| link(&format!("{root}{path}"), pairs));
    let (subject, url) = match (event.action.as_str(), &words[..]) {
        (STRING, [locale, set, key]) => (
            format!("{} ({locale})", key_label(set, key)),
            to("/strings/edit", &[("locale", locale), ("set", set), ("key", key)]),
        ),
        (PAGE, [locale, name]) => {
            (format!("/{name} ({locale})"), to("/pages/edit", &[("locale", locale), ("name", name)]))
        }
        _ => (words.iter().filter(|word| !word.is_empty()).copied().collect::<Vec<_>>().join(" · "), None),
    };
    let text = |state: &Option<String>| match event.action.as_str() {
        STRING => Some(StoredMessage::from_json(state.as_ref()?)?.written().join("\n")),
        _ => Some(serde_json::from_str::<PageText>(state.as_ref()?).ok()?.joined().trim_start().to_owned()),
    };
    let (earlier, later) = (text(&event.earlier), text(&event.later));
    // A long page's change may be far from its start.
    let same = earlier
        .as_ref()
        .zip(later.as_ref())
        .filter(|(earlier, _)| earlier.len() > EXCERPT_LENGTH)
        .map_or(0, |(earlier, later)| {
            earlier.lines().zip(later.lines()).take_while(|(earlier, later)| earlier == later).count()
        });
    let part = |text: Option<String>| text.map(|text| excerpt(&text.lines().skip(same).collect::<Vec<_>>().join("\n")));
    json!({
        "id": event.id,
        "at": format!("{:.0}", event.at),
        "author": event.author,
        "action": event.action,
        "subject": subject,
        "url": url,
        "is_edit": matches!(event.action.as_str(), STRING | PAGE),
        "earlier": part(earlier),
        "later": part(later),
    })
}
