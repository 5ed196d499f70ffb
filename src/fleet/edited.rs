//! The database's edits, held in memory, and sites as they are with them.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Destination, Fleet};
use crate::digest::Digest;
use crate::layer::{EditLayer, Layer, SETTINGS};
use crate::problem::Problem;
use crate::settings::{LayerSettings, SharedLayers, SiteId};
use crate::site::Site;
use crate::store;
use crate::store::{Changes, SiteChanges, Store};
use crate::strings::StringEdits;

/// Replaced whole with each change.
#[derive(Clone, Default)]
pub(super) struct AllEdits {
    sites: foldhash::HashMap<SiteId, SiteEdits>,
    /// For a site with none of its own: the fleet-wide ones alone.
    others: SiteEdits,
}

#[derive(Clone, Default)]
struct SiteEdits {
    /// Its name, if it is listed as a site that lives in the database.
    name: Option<Arc<str>>,
    strings: Arc<StringEdits>,
    /// `None` if it is empty.
    layer: Option<Arc<EditLayer>>,
}

impl AllEdits {
    fn of(&self, site: &SiteId) -> &SiteEdits {
        self.sites.get(site).unwrap_or(&self.others)
    }

    fn after(&self, mut changes: Changes, store: &Store) -> Self {
        let mut next = if changes.is_complete { Self::default() } else { self.clone() };
        if let Some(SiteChanges { strings, .. }) = changes.sites.remove(&SiteId::fleet()) {
            let strings = Arc::new(StringEdits::new(strings));
            for site in next.sites.values_mut().chain([&mut next.others]) {
                site.strings = Arc::new(site.strings.over(Some(&strings)));
            }
        }
        for (id, SiteChanges { name, strings, edits }) in changes.sites {
            let strings = Arc::new(StringEdits::new(strings).over(next.others.strings.fleet.as_ref()));
            let layer = (!edits.is_empty()).then(|| Arc::new(EditLayer::new(edits, store.blob_source())));
            next.sites.insert(id, SiteEdits { name, strings, layer });
        }
        next
    }

    /// Returns the ids of the sites whose edit layers or names differ in `other`.
    fn changed_layers(&self, other: &Self) -> HashSet<SiteId> {
        let digest = |all: &Self, id: &SiteId| digest_of(all.of(id).layer.as_deref());
        let ids = self.sites.keys().chain(other.sites.keys());
        ids.filter(|id| digest(self, id) != digest(other, id) || self.of(id).name != other.of(id).name)
            .cloned()
            .collect()
    }
}

impl Fleet {
    /// A site's string edits, over the fleet-wide ones.
    pub fn edits(&self, site: &SiteId) -> Arc<StringEdits> {
        self.edits.load().of(site).strings.clone()
    }

    /// The fleet-wide edits, as if they were a site's.
    pub fn wide_edits(&self) -> Arc<StringEdits> {
        self.edits.load().others.strings.fleet.clone().unwrap_or_default()
    }

    /// Takes in the edits that were made since the last call.
    pub async fn refresh_edits(&self, store: &Store) -> store::Result<()> {
        let mut seen = self.seen_revision.lock().await;
        let changes = store.changes_since(*seen).await?;
        *seen = Some(changes.revision);
        if changes.is_complete || !changes.sites.is_empty() {
            let next = Arc::new(self.edits.load().after(changes, store));
            let before = self.edits.swap(next.clone());
            self.announce_edit_layers(next.changed_layers(&before));
        }
        Ok(())
    }

    /// Has the sites with these ids take up their edit layers before they serve another request.
    fn announce_edit_layers(&self, ids: HashSet<SiteId>) {
        if ids.is_empty() {
            return;
        }
        for slot in &self.hosts.load().sites {
            if slot.live().is_some_and(|site| ids.contains(&site.settings.id)) {
                slot.note_new_edits();
            }
        }
        self.changed_edit_layers.lock().extend(ids);
    }

    /// Returns a site's edit layer as it is published, unless it is empty.
    pub fn edit_layer(&self, site: &SiteId) -> Option<Arc<EditLayer>> {
        self.edits.load().of(site).layer.clone()
    }

    /// Returns the name under which the database lists a site, if it does.
    pub fn database_site_name(&self, site: &SiteId) -> Option<Arc<str>> {
        self.edits.load().of(site).name.clone()
    }

    /// Reads the settings of the site in `folder`, with its edit layer.
    pub fn read_site_settings(&self, name: &str, folder: Arc<Layer>) -> LayerSettings {
        let file = LayerSettings::read(folder.clone());
        match self.edit_layer(&file.site_id(name)) {
            Some(edits) => LayerSettings::read_edited(folder, Some(edits)),
            None => file,
        }
    }

    /// Whether `site` has the edit layer that is published.
    pub(super) fn has_current_edits(&self, site: &Site) -> bool {
        digest_of(site.edits()) == digest_of(self.edit_layer(&site.settings.id).as_deref())
    }

    /// Returns the files of `site` under `edits`: the same snapshot, if it has those already.
    pub fn site_with_edits(&self, site: &Arc<Site>, edits: Option<Arc<EditLayer>>) -> Result<Arc<Site>, Vec<Problem>> {
        if digest_of(site.edits()) == digest_of(edits.as_deref()) {
            return Ok(site.clone());
        }
        let shared = self.shared.load_full().unwrap_or_else(|| Arc::new(SharedLayers::empty()));
        Ok(Arc::new(site.with_edits(edits, &shared)?))
    }

    /// Returns an error for each host that `next` has and `live` has not, if it is another site's or the admin's.
    pub fn taken_hosts(&self, live: &Site, next: &Site) -> Vec<Problem> {
        let hosts = self.hosts.load();
        let mut problems = Vec::new();
        for host in next.settings.own().serving_hosts() {
            if live.settings.own().serving_hosts().any(|own| own == host) {
                continue;
            }
            let owner = match hosts.by_host.get(host) {
                None => continue,
                Some(Destination::Site(slot, _)) if slot.name == live.name => continue,
                Some(Destination::Site(slot, _)) => format!("the site {}", slot.name),
                Some(Destination::Disputed) => "other sites".to_owned(),
                Some(Destination::Admin) => "`admin.host`".to_owned(),
            };
            let message = format!("the host `{host}` is claimed already, by {owner}");
            problems.push(Problem::error(message).in_file(next.edit_label(SETTINGS)));
        }
        problems
    }
}

/// Returns the digest of an edit layer, and `None` for an empty one.
fn digest_of(layer: Option<&EditLayer>) -> Option<Digest> {
    layer.filter(|layer| !layer.edits.is_empty()).map(|layer| layer.digest)
}
