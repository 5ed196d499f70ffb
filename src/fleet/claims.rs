//! Hosts and ids belong to one site each. This settles whose they are when several ask.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

use super::{Destination, HostRole, HostTable, Slot};
use crate::host::Host;
use crate::problem::Problem;
use crate::settings::{CONFIG, Config, LayerSettings, SiteId};
use crate::store::Owner;

pub type OwnerChanges = Vec<(String, Option<Owner>)>;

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

/// A claim that a site did not get.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Dispute {
    pub site: Arc<str>,
    pub problem: Problem,
    pub is_over_id: bool,
}

pub fn claims_of(name: &str, settings: &LayerSettings) -> Vec<(Claim, HostRole)> {
    let serving = settings.serving_hosts().map(|host| (Claim::Host(host.clone()), HostRole::Serve));
    let redirecting = settings.redirect_hosts.iter().map(|host| (Claim::Host(host.clone()), HostRole::Redirect));
    // A file with a mistake in it may hold an id that could not be read.
    let id = settings.id.clone().or_else(|| settings.problems.is_empty().then(|| SiteId::new(name)));
    let mut seen = HashSet::new();
    serving
        .chain(redirecting)
        .chain(id.map(|id| (Claim::Id(id), HostRole::Serve)))
        .filter(|(claim, _)| seen.insert(claim.clone()))
        .collect()
}

impl Claim {
    fn parse(stored: &str) -> Option<Self> {
        match stored.split_once(':')? {
            ("host", name) => Host::from_setting(name).ok().map(Self::Host),
            (_, id) => Some(Self::Id(SiteId::new(id))),
        }
    }

    pub fn is_reserved(&self, config: &Config) -> bool {
        matches!(self, Self::Host(host) if config.admin_host.as_ref() == Some(host))
    }

    /// The error of `declared` making this claim beside `rival`, or with none, against `admin.host`.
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
    /// A claim goes to its only claimant, or else to the one that had it last, or else to none.
    pub fn resolve(&mut self, claimants: &[Claimant<'_>], config: &Config) -> ResolvedClaims {
        let wanted = self.wanted(claimants);
        let mut resolved = ResolvedClaims {
            table: HostTable {
                by_host: Default::default(),
                sites: claimants.iter().map(|each| each.slot.clone()).collect(),
                disputes: Vec::new(),
            },
            changes: Vec::new(),
        };
        let mut owners = HashMap::with_capacity(wanted.len());
        let (mut hosts, mut without_id) = (Vec::with_capacity(wanted.len()), HashSet::new());
        for (claim, rivals) in &wanted {
            let (stored, reserved) = (claim.to_string(), claim.is_reserved(config));
            let winner = self.winner(&stored, rivals, claimants).filter(|_| !reserved);
            for (loser, _) in rivals.iter().filter(|rival| Some(**rival) != winner) {
                let rival =
                    winner.into_iter().chain(rivals.iter().copied()).find(|(other, _)| other != loser && !reserved);
                let problem =
                    claim.dispute(&claimants[*loser].settings, rival.map(|(other, _)| &*claimants[other].settings));
                let is_over_id = matches!(claim, Claim::Id(_));
                resolved.table.disputes.push(Dispute {
                    site: claimants[*loser].slot.name.clone(),
                    problem,
                    is_over_id,
                });
                without_id.extend(is_over_id.then_some(*loser));
            }
            owners.extend(winner.map(|(winner, _)| (stored, claimants[winner].owner())));
            if let Claim::Host(host) = claim {
                hosts.push((host.clone(), winner));
            }
        }
        let previews = claimants.iter().enumerate().filter_map(|(index, claimant)| {
            Some((config.preview_host(&claimant.slot.name)?, Some((index, HostRole::Preview))))
        });
        // A host that is written out comes later, and so beats a preview of the same name.
        for (host, winner) in previews.chain(hosts) {
            // A site that is not sure of its id could be shown another's data.
            let site = winner.filter(|(index, _)| !without_id.contains(index));
            resolved.table.by_host.insert(
                host,
                site.map_or(Destination::Disputed, |(index, role)| {
                    Destination::Site(claimants[index].slot.clone(), role)
                }),
            );
        }
        resolved.table.by_host.extend(config.admin_host.clone().map(|host| (host, Destination::Admin)));

        let gained = owners
            .iter()
            .filter(|(claim, owner)| self.0.get(*claim) != Some(*owner))
            .map(|(claim, owner)| (claim.clone(), Some(owner.clone())));
        resolved.changes = gained
            .chain(self.0.keys().filter(|claim| !owners.contains_key(*claim)).map(|claim| (claim.clone(), None)))
            .collect();
        resolved.table.disputes.sort();
        self.0 = owners;
        resolved
    }

    fn wanted(&self, claimants: &[Claimant<'_>]) -> HashMap<Claim, Vec<(usize, HostRole)>> {
        let mut wanted: HashMap<Claim, Vec<(usize, HostRole)>> = HashMap::with_capacity(2 * claimants.len());
        for (index, claimant) in claimants.iter().enumerate() {
            for (claim, role) in claims_of(&claimant.slot.name, &claimant.settings) {
                wanted.entry(claim).or_default().push((index, role));
            }
        }
        // A site whose settings cannot be read keeps what it had.
        let broken: HashMap<&str, usize> = claimants
            .iter()
            .enumerate()
            .filter(|(_, each)| !each.settings.problems.is_empty())
            .map(|(index, each)| (&*each.slot.name, index))
            .collect();
        for (index, claim) in
            self.0.iter().filter_map(|(stored, owner)| Some((*broken.get(&*owner.name)?, Claim::parse(stored)?)))
        {
            let rivals = wanted.entry(claim).or_default();
            if rivals.iter().all(|(rival, _)| *rival != index) {
                rivals.push((index, HostRole::Serve));
            }
        }
        wanted
    }

    fn winner(
        &self,
        stored: &str,
        rivals: &[(usize, HostRole)],
        claimants: &[Claimant<'_>],
    ) -> Option<(usize, HostRole)> {
        if let [only] = rivals {
            return Some(*only);
        }
        let last = self.0.get(stored)?;
        let the_one = |is_it: &dyn Fn(Owner) -> bool| {
            let mut fitting = rivals.iter().filter(|(index, _)| is_it(claimants[*index].owner()));
            fitting.next().filter(|_| fitting.next().is_none()).copied()
        };
        // The id follows a site through a rename.
        the_one(&|owner| owner.name == last.name).or_else(|| the_one(&|owner| owner.id == last.id))
    }
}
