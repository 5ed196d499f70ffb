//! What `check` leaves out of the sites that it checks.

use std::sync::Arc;

use crate::cli::notes::{has_collections, is_pinned, names_where, note_listing, unloaded_names};
use crate::cli::workspace::Workspace;
use crate::fleet::Slot;
use crate::records::Query;
use crate::script::Program;
use crate::site::Site;

/// Lists what was not checked. `sites` are those of `slots` that load.
pub fn notes(workspace: &Workspace, slots: &[&Arc<Slot>], sites: &[Arc<Site>]) -> Vec<String> {
    let has_scripts = |site: &Site| !Program::names(&site.stack).is_empty();
    let has_record_pages = |site: &Site| site.schema().collections.iter().any(|collection| collection.has_pages());
    let records = if workspace.store.is_none() {
        note_listing("records were skipped, since no database was read", &names_where(sites, has_collections))
    } else {
        let what = format!("the pages of each collection's records were skipped after the first {}", Query::PER_PAGE);
        note_listing(&what, &names_where(sites, has_record_pages))
    };
    let notes = [
        note_listing("all but the settings was skipped, since those do not load", &unloaded_names(slots)),
        note_listing("pinned, so checked against a release in place of the base", &names_where(sites, is_pinned)),
        note_listing("scripts were compiled, but not run", &names_where(sites, has_scripts)),
        records,
    ];
    notes.into_iter().flatten().collect()
}
