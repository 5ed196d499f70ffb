//! The fleet view. Only the sites on the page that is shown are looked into.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::extract::{CurrentUser, Params};
use super::links::site_path;
use super::paging::Paging;
use super::values::merge;
use super::{AdminResponse, AdminResult};
use crate::fleet::{Fleet, Slot};
use crate::host::Host;
use crate::problem::Problem;
use crate::review::Status;
use crate::site::Site;
use crate::store::{User, UserRole};
use crate::strings::StringEdits;
use crate::upkeep::drift;
use crate::{parallel, review};

const PER_PAGE: u64 = 25;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    q: String,
    /// `refused` lists only the sites that are in trouble.
    show: String,
}

pub async fn list(
    context: AdminContext,
    CurrentUser(user): CurrentUser,
    Params(params): Params<ListParams>,
) -> AdminResult {
    let (fleet, query, only_troubled) = (&context.admin.fleet, params.q, params.show == "refused");
    let (hosts, wanted) = (fleet.hosts.load_full(), query.trim().to_lowercase());
    let is_theirs = |slot: &&Arc<Slot>| {
        user.role == UserRole::Admin || hosts.site_with_data(slot).is_ok_and(|site| user.may_enter(&site.settings.id))
    };
    let mut slots: Vec<&Arc<Slot>> = hosts.sites.iter().filter(is_theirs).collect();
    if let ([only], false) = (&slots[..], user.role == UserRole::Admin) {
        return Ok(AdminResponse::Redirect(site_path(&only.name)));
    }
    let is_troubled = |slot: &Slot| !slot.refusal().is_empty() || !hosts.disputes_of(&slot.name).is_empty();
    let troubled = slots.iter().filter(|slot| is_troubled(slot)).count();
    slots.retain(|slot| (!only_troubled || is_troubled(slot)) && (wanted.is_empty() || matches(slot, &wanted)));
    let (shown, paging) = Paging::new(&context, PER_PAGE).select(&slots);
    let rows = parallel::map(&shown, |slot| row(fleet, slot, &user));
    context.render("sites", json!({ "rows": rows, "paging": paging, "total": slots.len(), "q": query, "troubled": troubled, "only_troubled": only_troubled }))
}

/// By its name, a host, or a layer of its stack.
fn matches(slot: &Slot, wanted: &str) -> bool {
    slot.name.to_lowercase().contains(wanted)
        || slot.live().is_some_and(|site| {
            let own = site.settings.own();
            own.serving_hosts().chain(&own.redirect_hosts).any(|host| host.as_str().contains(wanted))
                || site.stack.layers()[1..].iter().any(|layer| layer.id.to_string().to_lowercase().contains(wanted))
        })
}

fn row(fleet: &Fleet, slot: &Slot, user: &User) -> Value {
    slot.apply_pending(fleet);
    let facts = slot.live().map(|site| fleet.edited(site)).map(|(site, edits)| facts(&site, &edits));
    let own = json!({ "name": slot.name, "url": site_path(&slot.name), "facts": facts });
    merge(own, health(fleet, slot, user))
}

pub fn facts(site: &Site, edits: &Arc<StringEdits>) -> Value {
    let (status, overrides) = (Status::cached(site, edits), drift::overrides(site).unwrap_or_default());
    let coverage = status.locales.iter().map(|locale| {
        let all = locale.translated + locale.missing.len();
        json!({ "tag": locale.locale, "missing": locale.missing.len(), "percent": (100 * locale.translated).checked_div(all).unwrap_or(100) })
    });
    json!({
        "hosts": Vec::from_iter(site.settings.own().serving_hosts().map(Host::as_str)),
        "stack": Vec::from_iter(site.stack.layers()[1..].iter().map(|layer| layer.id.to_string())),
        "overrides": overrides.len(),
    "drifted": overrides.iter().filter(|each| each.state.is_behind()).count(),
    "coverage": Vec::from_iter(coverage),
    })
}

/// The problems name other sites' files and the server's, so only the agency sees them.
pub fn health(fleet: &Fleet, slot: &Slot, user: &User) -> Value {
    let (hosts, refusal) = (fleet.hosts.load(), slot.refusal());
    let disputes = hosts.disputes_of(&slot.name);
    let (health, problems): (_, Vec<Problem>) = match slot.live() {
        None => ("down", refusal.to_vec()),
        Some(_) if !refusal.is_empty() => ("refused", refusal.to_vec()),
        Some(_) if !disputes.is_empty() => ("disputed", disputes.iter().map(|each| each.problem.clone()).collect()),
        Some(site) => {
            let errors: Vec<Problem> = review::file_problems(&site).into_iter().filter(Problem::is_error).collect();
            (if errors.is_empty() { "fine" } else { "faulty" }, errors)
        }
    };
    let shown = problems.iter().filter(|_| user.role == UserRole::Admin).take(5).map(Problem::to_string);
    json!({ "health": health, "problems": Vec::from_iter(shown) })
}
