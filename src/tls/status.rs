//! What the command line says of each host's certificate.

use std::path::Path;

use serde::Serialize;

use super::Certificates;
use super::stored::{HostState, HostStates};
use super::timing::format_time;
use crate::fleet::Fleet;
use crate::host::Host;
use crate::store::{self, AccountLimit, Store};

/// One host's certificate as it is reported. Times are in RFC 3339.
#[derive(Serialize)]
pub struct HostStatus {
    pub host: String,
    pub state: CertificateState,
    pub expires_at: Option<String>,
    /// The ACME directory that issued it.
    pub directory: Option<String>,
    /// The earliest time for the next order, if there will be one.
    pub next_order_at: Option<String>,
    /// What keeps an order from being placed, or made the last one fail.
    pub problem: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CertificateState {
    /// It is from `tls.certificates`.
    Own,
    Issued,
    Expired,
    Missing,
}

/// The status of each host that a certificate can be ordered for, sorted by host. `root` is the fleet's folder.
pub async fn statuses(fleet: &Fleet, store: &Store, root: &Path, now: i64) -> store::Result<Vec<HostStatus>> {
    let config = fleet.config.load_full();
    let directory = &config.acme.directory;
    let is_ordering = config.acme.is_on() && config.tls_listen.is_some();
    let own = Certificates::read_own(config.own_certificates.as_ref().map(|folder| root.join(folder)));
    let limit = store.account_limit(directory).await?;
    let mut states = HostStates::default();
    states.refresh(store, now).await?;

    let mut hosts: Vec<Host> = fleet.hosts.load().certifiable().cloned().collect();
    hosts.sort();
    let mut all = Vec::new();
    for host in hosts {
        let stored = states.get(&host);
        let valid_own = own.valid_own(&host);
        let served = valid_own.clone().or_else(|| stored.certificate.clone()).or_else(|| own.own(&host));
        let mut status = HostStatus {
            host: host.to_string(),
            state: match &served {
                None => CertificateState::Missing,
                Some(certificate) if certificate.valid.end <= now => CertificateState::Expired,
                Some(_) if valid_own.is_some() => CertificateState::Own,
                Some(_) => CertificateState::Issued,
            },
            expires_at: served.map(|certificate| format_time(certificate.valid.end)),
            directory: None,
            next_order_at: None,
            problem: None,
        };
        if valid_own.is_none() && stored.certificate.is_some() {
            status.directory = Some(stored.row.directory.clone());
        }
        if valid_own.is_none() && is_ordering {
            let due_at = stored.next_order_at(directory, now).max(now);
            status.next_order_at = Some(format_time(due_at.max(limit.paused_until)));
            status.problem = problem(stored, directory, &limit, due_at);
        }
        all.push(status);
    }
    Ok(all)
}

fn problem(state: &HostState, directory: &str, limit: &AccountLimit, due_at: i64) -> Option<String> {
    let row = &state.row;
    let mut problems = Vec::new();
    if !row.check_error.is_empty() {
        problems.push(format!("It does not seem to point here: {}.", row.check_error));
    }
    if due_at < limit.paused_until {
        problems.push(format!("The authority has paused all orders: {}.", limit.pause_reason));
    } else if row.tried_directory == directory && !row.order_error.is_empty() {
        problems.push(format!("The last order failed: {}.", row.order_error));
    }
    (!problems.is_empty()).then(|| problems.join(" "))
}
