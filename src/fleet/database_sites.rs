//! The sites that live in the database alone, and what becomes of a folder that has the name of one.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Fleet;
use super::claims::Dispute;
use super::last_good::written_id;
use crate::layer::{Layer, LayerId};
use crate::problem::Problem;
use crate::settings::{LayerSettings, SiteId};

/// The database's list of sites, as the loader has taken it in.
pub(super) struct DatabaseSites {
    /// The fleet's folder.
    root: PathBuf,
    ids: HashMap<Arc<str>, SiteId>,
    names: HashMap<SiteId, Arc<str>>,
    /// The folders that have a database site's name but not its id, and so are not served.
    rival_folders: BTreeMap<Arc<str>, Arc<Layer>>,
}

impl DatabaseSites {
    pub fn new(root: &Path) -> Self {
        Self { root: root.into(), ids: HashMap::new(), names: HashMap::new(), rival_folders: BTreeMap::new() }
    }

    /// Takes in the names that the sites with these ids have now, and returns the names that have come or gone.
    pub fn update(&mut self, ids: &HashSet<SiteId>, fleet: &Fleet) -> Vec<Arc<str>> {
        let mut changed = Vec::new();
        let mut added = Vec::new();
        for id in ids {
            let name = fleet.database_site_name(id);
            if self.names.get(id) == name.as_ref() {
                continue;
            }
            if let Some(old) = self.names.remove(id) {
                self.ids.remove(&old);
                changed.push(old);
            }
            added.extend(name.map(|name| (name, id.clone())));
        }
        // Only now, since one site may have taken the name that another gave up.
        for (name, id) in added {
            if let Some(earlier) = self.ids.insert(name.clone(), id.clone()) {
                self.names.remove(&earlier);
            }
            self.names.insert(id, name.clone());
            changed.push(name);
        }
        changed
    }

    /// Whether the database lists a site called `name`. A folder may have taken over from it.
    pub fn has(&self, name: &str) -> bool {
        self.ids.contains_key(name)
    }

    pub fn rival_folder(&self, name: &str) -> Option<&Arc<Layer>> {
        self.rival_folders.get(name)
    }

    /// Returns the own layer of the site `name`: its `folder`, unless the database has another site of that name.
    pub fn choose_layer(&mut self, name: &Arc<str>, folder: Option<Arc<Layer>>) -> Option<Arc<Layer>> {
        self.rival_folders.remove(name);
        let Some(id) = self.ids.get(name) else { return folder };
        if let Some(folder) = folder {
            if written_id(&LayerSettings::read(folder.clone())).as_deref() == Some(id.as_str()) {
                return Some(folder);
            }
            self.rival_folders.insert(name.clone(), folder);
        }
        Some(Arc::new(Layer::of_database_site(&self.root, name, id.as_str())))
    }

    /// Returns an error for each folder that is not served.
    pub fn disputes(&self) -> impl Iterator<Item = Dispute> {
        self.rival_folders.keys().map(|name| {
            let message = format!(
                "this folder is not served, since the site `{name}` lives in the database and has another id \
                 (`{}`); give the folder another name",
                self.ids[name]
            );
            let problem = Problem::error(message).in_file(LayerId::Site(name.clone()).to_string());
            Dispute { site: name.clone(), problem, is_over_id: false }
        })
    }
}
