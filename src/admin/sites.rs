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
use crate::upkeep::edit_drift::EditDrift;
use crate::{parallel, review};

const PER_PAGE: u64 = 25;
/// How many of one site's problems are shown.
const MAX_PROBLEMS: usize = 5;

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
    let fleet = &context.admin.fleet;
    let hosts = fleet.hosts.load_full();
    let only_troubled = params.show == "refused";
    let wanted = params.q.trim().to_lowercase();
    let is_theirs = |slot: &&Arc<Slot>| {
        user.role == UserRole::Admin || hosts.site_with_data(slot).is_ok_and(|site| user.may_enter(&site.settings.id))
    };
    let mut slots: Vec<&Arc<Slot>> = hosts.sites.iter().filter(is_theirs).collect();
    if user.role != UserRole::Admin
        && let [only] = &slots[..]
    {
        return Ok(AdminResponse::Redirect(site_path(&only.name)));
    }
    let is_troubled = |slot: &Slot| !slot.refusal().is_empty() || !hosts.disputes_of(&slot.name).is_empty();
    let troubled = slots.iter().filter(|slot| is_troubled(slot)).count();
    if only_troubled {
        slots.retain(|slot| is_troubled(slot));
    }
    if !wanted.is_empty() {
        slots.retain(|slot| matches(slot, &wanted));
    }
    let (shown, paging) = Paging::new(&context, PER_PAGE).select(&slots);
    let rows = parallel::map(&shown, |slot| row(fleet, slot, &user));
    let values = json!({
        "rows": rows,
        "paging": paging,
        "total": slots.len(),
        "q": params.q,
        "troubled": troubled,
        "only_troubled": only_troubled,
    });
    context.render("sites", values)
}

/// Whether a site's name, one of its hosts or a layer of its stack contains `wanted`.
fn matches(slot: &Slot, wanted: &str) -> bool {
    if slot.name.to_lowercase().contains(wanted) {
        return true;
    }
    let Some(site) = slot.live() else { return false };
    let own = site.settings.own();
    let mut hosts = own.serving_hosts().chain(&own.redirect_hosts);
    hosts.any(|host| host.as_str().contains(wanted))
        || inherited_layers(&site).iter().any(|layer| layer.to_lowercase().contains(wanted))
}

/// Names the layers below the site's own.
fn inherited_layers(site: &Site) -> Vec<String> {
    site.stack.layers()[1..].iter().map(|layer| layer.id.to_string()).collect()
}

fn row(fleet: &Fleet, slot: &Slot, user: &User) -> Value {
    slot.apply_pending(fleet);
    let facts = slot.live().map(|site| facts(&site, &fleet.edits(&site.settings.id)));
    let own = json!({ "name": slot.name, "url": site_path(&slot.name), "facts": facts });
    merge(own, health(fleet, slot, user))
}

/// Describes a site's hosts, layers, overrides and translation coverage.
pub fn facts(site: &Site, edits: &Arc<StringEdits>) -> Value {
    let status = Status::cached(site, edits);
    let edit_drift = EditDrift::of(site);
    let overrides = drift::overrides(edit_drift.folders()).unwrap_or_default();
    let mut states: Vec<drift::State> = overrides.iter().map(|each| each.state).collect();
    states.extend(edit_drift.edits().iter().map(|each| each.state));
    let coverage = status.locales.iter().map(|locale| {
        let all = locale.translated + locale.missing.len();
        let percent = (100 * locale.translated).checked_div(all).unwrap_or(100);
        json!({ "tag": locale.locale, "missing": locale.missing.len(), "percent": percent })
    });
    json!({
        "hosts": Vec::from_iter(site.settings.own().serving_hosts().map(Host::as_str)),
        "stack": inherited_layers(site),
        "overrides": states.len(),
        "drifted": states.iter().filter(|state| state.is_behind()).count(),
        "coverage": Vec::from_iter(coverage),
    })
}

/// Describes how a site is doing. Its problems name other sites' files and the server's, so only the agency sees them.
pub fn health(fleet: &Fleet, slot: &Slot, user: &User) -> Value {
    let hosts = fleet.hosts.load();
    let refusal = slot.refusal();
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
    let mut shown = Vec::new();
    if user.role == UserRole::Admin {
        shown.extend(problems.iter().take(MAX_PROBLEMS).map(Problem::to_string));
    }
    json!({ "health": health, "problems": shown })
}
