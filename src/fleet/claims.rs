//! Hosts and ids belong to one site each. This settles whose they are when several ask.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

use super::{Destination, HostRole, HostTable, Slot};
use crate::host::Host;
use crate::problem::Problem;
use crate::settings::{CONFIG, Config, LayerSettings, SiteId};
use crate::store::Owner;

/// Each claim whose owner has changed, by its stored name, with the new owner if it has one.
pub type OwnerChanges = Vec<(String, Option<Owner>)>;

/// Something that only one site may have.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    Host(Host),
    Id(SiteId),
}

/// A site, and the `site.toml` that speaks for it.
pub struct Claimant<'a> {
    pub slot: &'a Arc<Slot>,
    pub settings: Arc<LayerSettings>,
}

/// Who had each claim last, by the claim's stored name.
#[derive(Default)]
pub struct Owners(pub HashMap<String, Owner>);

pub struct ResolvedClaims {
    pub table: HostTable,
    pub changes: OwnerChanges,
}

/// One site's request for a claim: its index among the claimants, and what it would do with the host.
type Bid = (usize, HostRole);

/// A claim that a site did not get.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Dispute {
    pub site: Arc<str>,
    pub problem: Problem,
    pub is_over_id: bool,
}

/// Lists the hosts and the id that a site's settings ask for, each once.
pub fn claims_of(name: &str, settings: &LayerSettings) -> Vec<(Claim, HostRole)> {
    let serving = settings.serving_hosts().map(|host| (Claim::Host(host.clone()), HostRole::Serve));
    let redirecting = settings.redirect_hosts.iter().map(|host| (Claim::Host(host.clone()), HostRole::Redirect));
    // A file with a mistake in it may hold an id that could not be read.
    let mut id = settings.id.clone();
    if id.is_none() && settings.problems.is_empty() {
        id = Some(SiteId::new(name));
    }
    let mut seen = HashSet::new();
    let mut claims = Vec::new();
    for (claim, role) in serving.chain(redirecting).chain(id.map(|id| (Claim::Id(id), HostRole::Serve))) {
        if seen.insert(claim.clone()) {
            claims.push((claim, role));
        }
    }
    claims
}

impl Claim {
    fn parse(stored: &str) -> Option<Self> {
        match stored.split_once(':')? {
            ("host", name) => Host::from_setting(name).ok().map(Self::Host),
            (_, id) => Some(Self::Id(SiteId::new(id))),
        }
    }

    /// Whether this is the admin's host, which no site may have.
    pub fn is_reserved(&self, config: &Config) -> bool {
        matches!(self, Self::Host(host) if config.admin_host.as_ref() == Some(host))
    }

    /// Makes the error for `settings` making this claim against `rival`, or with no rival, against `admin.host`.
    pub fn dispute(&self, settings: &LayerSettings, rival: Option<&LayerSettings>) -> Problem {
        let rival = rival.map_or_else(|| format!("`admin.host` in {CONFIG}"), LayerSettings::label);
        let (key, message) = match self {
            Self::Host(host) if settings.redirect_hosts.contains(host) => {
                ("redirect_hosts", format!("the host `{host}` is also claimed by {rival}"))
            }
            Self::Host(host) => (
                if settings.hosts.contains(host) { "hosts" } else { "locale" },
                format!("the host `{host}` is also claimed by {rival}"),
            ),
            Self::Id(id) => (
                "id",
                format!(
                    "the id `{id}` is also that of {rival}; each site needs its own, since its data is kept under it"
                ),
            ),
        };
        settings.place(&[key], Problem::error(message))
    }
}

/// The name under which a claim is stored.
impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Host(host) => write!(f, "host:{host}"),
            Self::Id(id) => write!(f, "id:{id}"),
        }
    }
}

impl Claimant<'_> {
    fn owner(&self) -> Owner {
        Owner {
            name: self.slot.name.clone(),
            id: self.settings.id.clone().unwrap_or_else(|| SiteId::new(&self.slot.name)),
        }
    }
}

impl Owners {
    /// Decides who owns each claim, and builds the host table. A claim goes to its only claimant, or else to the one
    /// that had it last, or else to none.
    pub fn resolve(&mut self, claimants: &[Claimant<'_>], config: &Config) -> ResolvedClaims {
        let wanted = self.bids_by_claim(claimants);
        let mut owners = HashMap::with_capacity(wanted.len());
        let mut hosts = Vec::with_capacity(wanted.len());
        let mut disputes = Vec::new();
        let mut without_id = HashSet::new();
        for (claim, bids) in &wanted {
            let stored = claim.to_string();
            let is_reserved = claim.is_reserved(config);
            let winner = if is_reserved { None } else { self.winner(&stored, bids, claimants) };
            for &(loser, _) in bids.iter().filter(|bid| Some(**bid) != winner) {
                let mut others = winner.iter().chain(bids).map(|(other, _)| *other);
                let rival = if is_reserved { None } else { others.find(|other| *other != loser) };
                let problem = claim.dispute(&claimants[loser].settings, rival.map(|rival| &*claimants[rival].settings));
                let is_over_id = matches!(claim, Claim::Id(_));
                disputes.push(Dispute { site: claimants[loser].slot.name.clone(), problem, is_over_id });
                if is_over_id {
                    without_id.insert(loser);
                }
            }
            if let Some((winner, _)) = winner {
                owners.insert(stored, claimants[winner].owner());
            }
            if let Claim::Host(host) = claim {
                hosts.push((host.clone(), winner));
            }
        }
        disputes.sort();

        let table = HostTable {
            by_host: destinations(hosts, claimants, &without_id, config),
            sites: claimants.iter().map(|claimant| claimant.slot.clone()).collect(),
            disputes,
        };
        let changes = self.changes_to(&owners);
        self.0 = owners;
        ResolvedClaims { table, changes }
    }

    /// Lists the claims that have another owner in `owners`, and then those that have none there.
    fn changes_to(&self, owners: &HashMap<String, Owner>) -> OwnerChanges {
        let gained = owners
            .iter()
            .filter(|(claim, owner)| self.0.get(*claim) != Some(*owner))
            .map(|(claim, owner)| (claim.clone(), Some(owner.clone())));
        let lost = self.0.keys().filter(|claim| !owners.contains_key(*claim)).map(|claim| (claim.clone(), None));
        gained.chain(lost).collect()
    }

    /// Collects the sites that ask for each claim.
    fn bids_by_claim(&self, claimants: &[Claimant<'_>]) -> HashMap<Claim, Vec<Bid>> {
        let mut wanted: HashMap<Claim, Vec<Bid>> = HashMap::with_capacity(2 * claimants.len());
        for (index, claimant) in claimants.iter().enumerate() {
            for (claim, role) in claims_of(&claimant.slot.name, &claimant.settings) {
                wanted.entry(claim).or_default().push((index, role));
            }
        }
        // A site whose settings cannot be read keeps what it had.
        let broken: HashMap<&str, usize> = claimants
            .iter()
            .enumerate()
            .filter(|(_, claimant)| !claimant.settings.problems.is_empty())
            .map(|(index, claimant)| (&*claimant.slot.name, index))
            .collect();
        for (stored, owner) in &self.0 {
            let Some(&index) = broken.get(&*owner.name) else { continue };
            let Some(claim) = Claim::parse(stored) else { continue };
            let bids = wanted.entry(claim).or_default();
            if bids.iter().all(|(rival, _)| *rival != index) {
                bids.push((index, HostRole::Serve));
            }
        }
        wanted
    }

    /// Picks the only bid, or else that of the site which had the claim last.
    fn winner(&self, stored: &str, bids: &[Bid], claimants: &[Claimant<'_>]) -> Option<Bid> {
        if let [only] = bids {
            return Some(*only);
        }
        let last = self.0.get(stored)?;
        let only_match = |matches: &dyn Fn(Owner) -> bool| {
            let mut matching = bids.iter().filter(|(index, _)| matches(claimants[*index].owner()));
            match (matching.next(), matching.next()) {
                (Some(only), None) => Some(*only),
                _ => None,
            }
        };
        // The id follows a site through a rename.
        only_match(&|owner| owner.name == last.name).or_else(|| only_match(&|owner| owner.id == last.id))
    }
}

/// Maps each claimed host, each preview host and the admin's host to where its requests go.
fn destinations(
    hosts: Vec<(Host, Option<Bid>)>,
    claimants: &[Claimant<'_>],
    without_id: &HashSet<usize>,
    config: &Config,
) -> foldhash::HashMap<Host, Destination> {
    let previews = claimants.iter().enumerate().filter_map(|(index, claimant)| {
        Some((config.preview_host(&claimant.slot.name)?, Some((index, HostRole::Preview))))
    });
    let mut by_host = foldhash::HashMap::default();
    // A listed host comes later, and so beats a preview of the same name.
    for (host, winner) in previews.chain(hosts) {
        let destination = match winner {
            // A site that is not sure of its id could be shown another's data.
            Some((index, role)) if !without_id.contains(&index) => {
                Destination::Site(claimants[index].slot.clone(), role)
            }
            _ => Destination::Disputed,
        };
        by_host.insert(host, destination);
    }
    if let Some(host) = &config.admin_host {
        by_host.insert(host.clone(), Destination::Admin);
    }
    by_host
}
