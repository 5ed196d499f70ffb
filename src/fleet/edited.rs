//! The database's edits, held in memory, and sites as they are with them.

use std::sync::Arc;

use super::Fleet;
use crate::content::Overlay;
use crate::digest::Digest;
use crate::settings::SiteId;
use crate::site::Site;
use crate::store;
use crate::store::{Changes, Store};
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
    strings: Arc<StringEdits>,
    /// With its digest.
    overlay: Option<(Digest, Arc<Overlay>)>,
}

impl AllEdits {
    fn of(&self, site: &SiteId) -> &SiteEdits {
        self.sites.get(site).unwrap_or(&self.others)
    }

    fn after(&self, mut changes: Changes) -> Self {
        let mut next = if changes.is_complete { Self::default() } else { self.clone() };
        if let Some((strings, _)) = changes.sites.remove(&SiteId::fleet()) {
            let strings = Arc::new(StringEdits::new(strings));
            for site in next.sites.values_mut().chain([&mut next.others]) {
                site.strings = Arc::new(site.strings.over(Some(&strings)));
            }
        }
        for (id, (strings, overlay)) in changes.sites {
            let strings = Arc::new(StringEdits::new(strings).over(next.others.strings.fleet.as_ref()));
            let overlay = (!overlay.is_empty()).then(|| (Digest::of(&overlay), Arc::new(overlay)));
            next.sites.insert(id, SiteEdits { strings, overlay });
        }
        next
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

    /// A snapshot with its edited pages and added locales, and its string edits.
    pub fn edited(&self, site: Arc<Site>) -> (Arc<Site>, Arc<StringEdits>) {
        let all = self.edits.load();
        let SiteEdits { strings, overlay } = all.of(&site.settings.id);
        (overlay.as_ref().map(|(digest, overlay)| site.overlaid(*digest, overlay)).unwrap_or(site), strings.clone())
    }

    /// Takes in the edits that were made since the last call.
    pub async fn refresh_edits(&self, store: &Store) -> store::Result<()> {
        let mut seen = self.seen_revision.lock().await;
        let changes = store.changes_since(*seen).await?;
        *seen = Some(changes.revision);
        if changes.is_complete || !changes.sites.is_empty() {
            self.edits.store(Arc::new(self.edits.load().after(changes)));
        }
        Ok(())
    }
}
