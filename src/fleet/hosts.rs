//! From a host name to a site.

use std::sync::Arc;

use foldhash::HashMap;

use super::Slot;
use crate::host::Host;

#[derive(Default)]
pub struct HostTable {
    pub(super) by_host: HashMap<Host, Destination>,
    pub sites: usize,
}

#[derive(Clone)]
pub enum Destination {
    Site(Arc<Slot>, Role),
    /// Claimed, but it cannot be told by whom.
    Disputed,
    /// `admin.host`, which no site ever answers.
    Reserved,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Serve,
    Redirect,
    Preview,
}

impl HostTable {
    /// An exact name beats a wildcard.
    pub fn find(&self, host: &Host) -> Option<&Destination> {
        self.by_host.get(host).or_else(|| self.by_host.get(host.wildcard()?.as_str()))
    }
}
