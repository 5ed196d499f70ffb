//! Takes changed layers to the sites that stand on them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::claims::{Claim, Claimant, Dispute, OwnerChanges, Owners, claims_of};
use super::database_sites::DatabaseSites;
use super::last_good::written_id;
use super::slot::Successor;
use super::{Fleet, SaveQueue, Slot, Upgrader};
use crate::digest::Digest;
use crate::layer::{Layer, LayerId};
use crate::problem::Problem;
use crate::settings::{LayerSettings, SharedLayers, SiteId};
use crate::site::Site;
use crate::store::Owner;

pub struct Loader {
    pub fleet: Arc<Fleet>,
    pub shared: SharedLayers,
    pub sites: BTreeMap<Arc<str>, Entry>,
    /// For the sites that turn up after the start, if the database has edits to upgrade.
    pub upgrader: Option<Arc<Upgrader>>,
    database_sites: DatabaseSites,
    owners: Owners,
}

pub struct Entry {
    pub slot: Arc<Slot>,
    /// As it is on disk.
    pub own: Arc<LayerSettings>,
    /// The layers of the snapshot last built for it, so that a change elsewhere builds no other.
    built: Option<Vec<Digest>>,
}

/// What [`Loader::read`] found to have changed.
#[derive(Default)]
pub(super) struct Changed {
    /// Those whose own folder changed.
    sites: HashSet<Arc<str>>,
    /// The ids of those whose edit layer changed.
    edit_layers: HashSet<SiteId>,
    shared: bool,
    /// The hosts are to be assigned anew.
    recount: bool,
    is_start: bool,
}

/// What is left to do after [`Loader::apply`].
#[derive(Default)]
pub struct Applied {
    /// Sites with a successor to check: those whose own folder changed, and then the rest.
    pub edited: Vec<Arc<Slot>>,
    pub touched: Vec<Arc<Slot>>,
    /// Sites that went live unchecked.
    pub started: Vec<Arc<Slot>>,
    pub owner_changes: OwnerChanges,
}

impl Loader {
    /// Makes a loader with no layers yet. `root` is the fleet's folder, with links resolved.
    pub fn new(fleet: Arc<Fleet>, root: &Path, owners: HashMap<String, Owner>) -> Self {
        let database_sites = DatabaseSites::new(root);
        Self {
            fleet,
            shared: SharedLayers::empty(),
            sites: BTreeMap::new(),
            upgrader: None,
            database_sites,
            owners: Owners(owners),
        }
    }

    /// Returns a layer as it is on disk, with its settings.
    pub fn layer_settings(&self, id: &LayerId) -> Option<&Arc<LayerSettings>> {
        match id {
            LayerId::Site(name) => self.sites.get(name).map(|entry| &entry.own),
            shared => self.shared.get(shared),
        }
    }

    pub fn layer(&self, id: &LayerId) -> Option<&Arc<Layer>> {
        self.layer_settings(id).map(|layer_settings| &layer_settings.layer)
    }

    /// Returns what was last read of a layer's folder, whether it is served or not. A database site has none.
    pub fn folder(&self, id: &LayerId) -> Option<&Arc<Layer>> {
        match id {
            LayerId::Site(name) if self.layer(id)?.in_database => self.database_sites.rival_folder(name),
            _ => self.layer(id),
        }
    }

    /// Takes in changes, each a layer as it is now or `None` if it is gone. With `recount`, the hosts are
    /// assigned anew even if no site's have changed.
    pub fn apply(&mut self, changes: Vec<(LayerId, Option<Arc<Layer>>)>, recount: bool) -> Applied {
        let is_start = self.sites.is_empty() && self.shared.base.layer.dir.as_os_str().is_empty();
        let mut changed = self.read(changes);
        if is_start {
            return self.start();
        }
        changed.recount |= recount;
        self.read_edit_layers(&mut changed);
        self.rebuild(changed)
    }

    /// Whether [`Loader::apply`] has changed edit layers to take in.
    pub fn has_new_edits(&self) -> bool {
        !self.fleet.changed_edit_layers.lock().is_empty()
    }

    /// Takes in the edit layers that have changed. A live site swaps its own in; this sees to its hosts, and gives files
    /// that were refused another try.
    fn read_edit_layers(&mut self, changed: &mut Changed) {
        let ids = std::mem::take(&mut changed.edit_layers);
        if ids.is_empty() {
            return;
        }
        for (name, entry) in &mut self.sites {
            let live_id = entry.slot.live().map(|site| site.settings.id.clone());
            if !ids.contains(&entry.own.site_id(name)) && !live_id.is_some_and(|id| ids.contains(&id)) {
                continue;
            }
            let before = entry.own.clone();
            entry.own = Arc::new(self.fleet.read_site_settings(name, before.layer.clone()));
            entry.slot.note_new_edits();
            let is_behind = entry.slot.live().is_none() || !entry.slot.refusal().is_empty();
            let has_moved = entry.own.hosts != before.hosts
                || entry.own.extends != before.extends
                || entry.own.release != before.release;
            if has_moved || is_behind {
                entry.slot.apply_pending(&self.fleet);
                entry.built = None;
                changed.sites.insert(name.clone());
                changed.recount = true;
            }
        }
    }

    /// Builds all the sites that have been read, for the first time.
    pub(super) fn start(&mut self) -> Applied {
        self.rebuild(Changed { recount: true, is_start: true, ..Changed::default() })
    }

    /// Takes in changed layers and the database's list of sites, and builds nothing yet.
    pub(super) fn read(&mut self, changes: Vec<(LayerId, Option<Arc<Layer>>)>) -> Changed {
        let edit_layers = std::mem::take(&mut *self.fleet.changed_edit_layers.lock());
        let mut changed = Changed { edit_layers, ..Changed::default() };
        let mut folders = BTreeMap::new();
        for name in self.database_sites.update(&changed.edit_layers, &self.fleet) {
            folders.insert(name.clone(), self.folder(&LayerId::Site(name)).cloned());
            changed.recount = true;
        }
        for (id, layer) in changes {
            if let LayerId::Site(name) = id {
                folders.insert(name, layer);
            } else {
                self.shared.set(&id, layer.map(|layer| Arc::new(LayerSettings::read(layer))));
                changed.shared = true;
            }
        }
        for (name, folder) in folders {
            self.read_site(name, folder, &mut changed);
        }
        if changed.shared {
            self.fleet.shared.store(Some(Arc::new(self.shared.clone())));
        }
        changed
    }

    /// Takes in the site `name`, given its folder if it has one.
    fn read_site(&mut self, name: Arc<str>, folder: Option<Arc<Layer>>, changed: &mut Changed) {
        // A folder with the name of a database site may begin or end a dispute.
        changed.recount |= self.database_sites.has(&name);
        let Some(layer) = self.database_sites.choose_layer(&name, folder) else {
            return self.remove_site(&name, changed);
        };
        let own = Arc::new(self.fleet.read_site_settings(&name, layer));
        if self.sites.get(&name).is_some_and(|entry| entry.is_replaced_by(&own)) {
            self.remove_site(&name, changed);
        }
        let new_entry = || Entry { slot: Slot::new(name.clone()), own: own.clone(), built: None };
        self.sites.entry(name.clone()).or_insert_with(new_entry).own = own.clone();
        changed.sites.insert(name);
    }

    fn remove_site(&mut self, name: &Arc<str>, changed: &mut Changed) {
        if let Some(entry) = self.sites.remove(name) {
            entry.slot.withdraw();
            self.fleet.last_good.forget(name);
            changed.recount = true;
        }
        tracing::info!(site = &**name, "removed");
    }

    /// Builds a successor for each site that the changes reach.
    fn rebuild(&mut self, changed: Changed) -> Applied {
        let edited = &changed.sites;
        // A site that changes its claims is checked at once, since the host table waits for it. So is
        // one that was refused a claim, whenever another site may have given one up.
        let recount = changed.recount || edited.iter().any(|name| self.sites[name].changes_claims());
        let names: Vec<Arc<str>> = if changed.shared || recount {
            self.sites.keys().cloned().collect()
        } else {
            edited.iter().cloned().collect()
        };
        let reached = if changed.shared || changed.is_start { names.len() } else { edited.len() };
        let saves_first = reached <= SaveQueue::MAX_SAVED_FIRST;
        let mut applied = Applied::default();
        let mut candidates = BTreeMap::new();
        for name in names {
            let Some(entry) = self.sites.get_mut(&name) else { continue };
            let layers = self.shared.chain(&entry.own).ok();
            let chain = layers.map(|layers| layers.iter().map(|settings| settings.layer.digest).collect());
            let is_same = chain.is_some() && entry.built == chain;
            entry.built = chain;
            let changes_claims = entry.changes_claims();
            if is_same && !(recount && changes_claims) {
                continue;
            }
            let is_edited = edited.contains(&name);
            let next = Site::new(name.clone(), &entry.own, &self.shared, self.fleet.cache.clone());
            let next = next.map(|site| Arc::new(site.with_library(self.fleet.library.clone())));
            if !changes_claims && let Ok(next) = &next {
                entry.slot.offer(Successor { site: next.clone(), announce: is_edited, saves_first });
                let queue = if is_edited { &mut applied.edited } else { &mut applied.touched };
                queue.push(entry.slot.clone());
                continue;
            }
            entry.slot.withdraw();
            if is_edited && let Some(live) = entry.slot.live() {
                self.fleet.last_good.save_with_hosts(&live, &entry.own);
                if saves_first {
                    self.fleet.last_good.wait(SaveQueue::MAX_DELAY);
                }
            }
            match next.map(|next| (entry.slot.added_errors(&next, &self.fleet), next)) {
                Ok((errors, next)) if errors.is_empty() => {
                    candidates.insert(name, next);
                }
                Ok((errors, _)) | Err(errors) => entry.slot.refuse(errors),
            }
        }
        if recount || !candidates.is_empty() {
            self.refuse_new_disputes(&mut candidates);
            for site in candidates.values() {
                self.fleet.last_good.save(site);
            }
            if saves_first {
                self.fleet.last_good.wait(SaveQueue::MAX_DELAY);
            }
            self.install(candidates, !changed.is_start, &mut applied);
        }
        applied
    }

    /// Refuses each candidate of a live site that would take up a claim that another site makes, since that adds an error.
    fn refuse_new_disputes(&self, candidates: &mut BTreeMap<Arc<str>, Arc<Site>>) {
        let config = self.fleet.config.load();
        while candidates.keys().any(|name| self.sites[name].slot.live().is_some()) {
            let mut wanted: HashMap<Claim, Vec<Claimant<'_>>> = HashMap::new();
            for claimant in self.claimants(candidates) {
                for (claim, _) in claims_of(&claimant.slot.name, &claimant.settings) {
                    wanted
                        .entry(claim)
                        .or_default()
                        .push(Claimant { slot: claimant.slot, settings: claimant.settings.clone() });
                }
            }
            let before = candidates.len();
            candidates.retain(|name, next| {
                let slot = &self.sites[name].slot;
                let Some(held) = slot.live().map(|live| claims_of(name, live.settings.own())) else { return true };
                let added = claims_of(name, next.settings.own())
                    .into_iter()
                    .map(|(claim, _)| claim)
                    .filter(|claim| held.iter().all(|(own, _)| own != claim));
                let disputes = added.filter_map(|claim| {
                    let rival =
                        wanted[&claim].iter().find(|rival| rival.slot.name != *name).map(|rival| &*rival.settings);
                    (rival.is_some() || claim.is_reserved(&config)).then(|| claim.dispute(next.settings.own(), rival))
                });
                let disputes: Vec<Problem> = disputes.collect();
                if disputes.is_empty() {
                    return true;
                }
                slot.refuse(disputes);
                false
            });
            // One that was refused keeps its old claims, which another may have been counting on.
            if candidates.len() == before {
                break;
            }
        }
    }

    /// Lists each site with the settings that speak for it: its candidate's, or else its live ones, or else those on disk.
    fn claimants<'a>(&'a self, candidates: &BTreeMap<Arc<str>, Arc<Site>>) -> Vec<Claimant<'a>> {
        let claimant = |entry: &'a Entry| {
            let site = candidates.get(&entry.slot.name).cloned().or_else(|| entry.slot.live());
            Claimant {
                slot: &entry.slot,
                settings: site.map_or_else(|| entry.own.clone(), |site| site.settings.own().clone()),
            }
        };
        self.sites.values().map(claimant).collect()
    }

    /// Makes the `candidates` live, and swaps in the host table that follows from them.
    fn install(&mut self, candidates: BTreeMap<Arc<str>, Arc<Site>>, announce: bool, applied: &mut Applied) {
        let mut owners = std::mem::take(&mut self.owners);
        let mut resolved = owners.resolve(&self.claimants(&candidates), &self.fleet.config.load());
        self.owners = owners;
        resolved.table.disputes.extend(self.database_sites.disputes());
        resolved.table.disputes.sort();
        if let Some(upgrader) = &self.upgrader {
            let owns_its_id =
                |site: &&Arc<Site>| !resolved.table.disputes_of(&site.name).iter().any(|it| it.is_over_id);
            upgrader.upgrade_new(&Vec::from_iter(candidates.values().filter(owns_its_id).cloned()));
        }
        for (name, site) in candidates {
            let slot = &self.sites[&name].slot;
            if slot.live().is_none() {
                applied.started.push(slot.clone());
            }
            slot.install(site, announce, &self.fleet);
        }
        let table = Arc::new(resolved.table);
        let before = self.fleet.hosts.swap(table.clone());
        for Dispute { site, problem, .. } in
            table.disputes.iter().filter(|dispute| before.disputes.binary_search(dispute).is_err())
        {
            tracing::error!(site = &**site, "{problem}");
        }
        applied.owner_changes = resolved.changes;
    }
}

impl Entry {
    /// Whether `next` is another site of the same name, one of the two being in the database.
    fn is_replaced_by(&self, next: &LayerSettings) -> bool {
        (self.own.in_database() || next.in_database()) && written_id(&self.own) != written_id(next)
    }

    /// Whether the files on disk ask for other hosts or another id than the live snapshot has.
    fn changes_claims(&self) -> bool {
        let name = &self.slot.name;
        self.slot.live().is_none_or(|live| {
            !Arc::ptr_eq(live.settings.own(), &self.own)
                && claims_of(name, live.settings.own()) != claims_of(name, &self.own)
        })
    }
}
