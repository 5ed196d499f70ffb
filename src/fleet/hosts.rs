//! From a host name to a site.

use std::sync::Arc;

use foldhash::HashMap;

use super::Slot;
use super::claims::Dispute;
use crate::host::Host;
use crate::problem::Problem;
use crate::settings::SiteId;
use crate::site::Site;

/// The fleet's sites, and where each host's requests go.
#[derive(Default)]
pub struct HostTable {
    pub(super) by_host: HashMap<Host, Destination>,
    /// All sites, sorted by name.
    pub sites: Vec<Arc<Slot>>,
    /// The claims that sites did not get, sorted by site.
    pub disputes: Vec<Dispute>,
}

#[derive(Clone)]
pub enum Destination {
    Site(Arc<Slot>, HostRole),
    /// Claimed, but it cannot be told by whom.
    Disputed,
    /// `admin.host`, which no site ever answers.
    Admin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostRole {
    Serve,
    Redirect,
    Preview,
}

impl HostTable {
    pub fn slot(&self, name: &str) -> Option<&Arc<Slot>> {
        self.sites.binary_search_by(|slot| (*slot.name).cmp(name)).ok().map(|at| &self.sites[at])
    }

    /// Whether a public authority may be asked for a certificate: the host is listed in some settings, and is a public
    /// name.
    pub fn is_certifiable(&self, host: &Host) -> bool {
        let is_listed = matches!(
            self.by_host.get(host),
            Some(Destination::Site(_, HostRole::Serve | HostRole::Redirect) | Destination::Admin)
        );
        let is_ip_address = host.as_str().starts_with('[') || host.as_str().parse::<std::net::IpAddr>().is_ok();
        is_listed && !host.is_wildcard() && !host.is_localhost() && !is_ip_address && host.as_str().contains('.')
    }

    pub fn certifiable(&self) -> impl Iterator<Item = &Host> {
        self.by_host.keys().filter(|host| self.is_certifiable(host))
    }

    pub fn names_by_id(&self) -> std::collections::HashMap<SiteId, Arc<str>> {
        self.sites
            .iter()
            .filter_map(|slot| Some((self.site_with_data(slot).ok()?.settings.id.clone(), slot.name.clone())))
            .collect()
    }

    pub fn disputes_of(&self, name: &str) -> &[Dispute] {
        let from = &self.disputes[self.disputes.partition_point(|dispute| *dispute.site < *name)..];
        &from[..from.partition_point(|dispute| *dispute.site == *name)]
    }

    /// Returns the site's live snapshot for work on its data. Fails if its id is disputed.
    pub fn site_with_data(&self, slot: &Slot) -> Result<Arc<Site>, Vec<Problem>> {
        match self.disputes_of(&slot.name).iter().find(|dispute| dispute.is_over_id) {
            Some(dispute) => Err(vec![dispute.problem.clone()]),
            None => slot.live().ok_or_else(|| slot.refusal().to_vec()),
        }
    }

    /// Looks up a host's destination, and the name that it is listed under. An exact name beats a wildcard.
    pub fn find(&self, host: &Host) -> Option<(&Host, &Destination)> {
        self.by_host.get_key_value(host).or_else(|| self.by_host.get_key_value(host.wildcard()?.as_str()))
    }
}
