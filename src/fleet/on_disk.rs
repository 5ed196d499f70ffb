//! Answers the store's questions about the sites' files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Fleet;
use crate::digest::Digest;
use crate::layer::{Layer, Scanner};
use crate::settings::{LayerSettings, SiteId};
use crate::site::Site;
use crate::store::{SiteFiles, Upload};

pub struct FleetOnDisk {
    fleet: Arc<Fleet>,
    sites_folder: PathBuf,
}

impl FleetOnDisk {
    pub fn new(fleet: Arc<Fleet>, root: &Path) -> Self {
        Self { fleet, sites_folder: root.join("sites") }
    }

    fn loaded(&self, id: &SiteId) -> Vec<Arc<Site>> {
        let hosts = self.fleet.hosts.load();
        hosts.sites.iter().filter_map(|slot| slot.live()).filter(|site| site.settings.id == *id).collect()
    }

    /// Reads the site's own folder as it is now. `None` if it is gone.
    fn read_again(&self, site: &Site) -> Option<Layer> {
        let loaded = &site.settings.own().layer;
        let folder = self.sites_folder.join(&*site.name).canonicalize().ok()?;
        let shared: Vec<PathBuf> = site.stack.layers().iter().map(|layer| layer.dir.clone()).collect();
        Some(Scanner::default().scan(loaded.id.clone(), folder, &shared, Some(loaded), &mut |_| {}))
    }
}

impl SiteFiles for FleetOnDisk {
    fn has_site(&self, id: &SiteId) -> bool {
        self.loaded(id).iter().any(|site| {
            let Some(layer) = self.read_again(site) else { return false };
            LayerSettings::read(Arc::new(layer)).id.unwrap_or_else(|| SiteId::new(&site.name)) == *id
        })
    }

    fn version(&self, id: &SiteId) -> Option<Digest> {
        self.loaded(id).pop().map(|site| site.digest)
    }

    fn unnamed_uploads(&self, id: &SiteId, mut uploads: HashSet<String>) -> HashSet<String> {
        // The files of a site that cannot load are not known.
        let Some(site) = self.loaded(id).pop() else { return HashSet::new() };
        let on_disk = self.read_again(&site);
        let layers = site.stack.layers().iter().map(|layer| &**layer).chain(&on_disk);
        for bytes in layers.flat_map(|layer| layer.under("")).filter_map(|file| file.held()) {
            let text = crate::text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes));
            for named in Upload::ids_named_in(&text) {
                uploads.remove(named);
            }
        }
        uploads
    }
}
