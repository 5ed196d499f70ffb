//! The work that the scheduler starts for one host: an order, or a request for its renewal information. Each stores its
//! result.

use std::sync::Arc;
use std::time::Duration;

use super::Certificate;
use super::network::Network;
use super::renewal_info::RenewalInfo;
use super::stored::HostState;
use super::timing::{self, ACCOUNT_PAUSE, DAY, HOST_PAUSE, HOUR, ORDER_BACKOFF, RENEWAL_INFO_PAUSE, format_time};
use super::transport::{OrderError, OrderErrorKind};
use crate::host::Host;
use crate::problem::OneLine;
use crate::settings::Acme;
use crate::store::{self, FailedOrder, IssuedCertificate, Store};

/// The pause between tries to store a new certificate while the database refuses.
const STORE_PAUSE: Duration = Duration::from_secs(5);
/// The least time between a certificate and its renewal, whatever the authority has written in it.
const SHORTEST_USE: i64 = 2;

pub struct HostJob<N> {
    pub network: Arc<N>,
    pub store: Store,
    pub settings: Arc<Acme>,
    pub host: Host,
    /// The host's state when the job began.
    pub state: HostState,
}

/// Says why this server cannot use the authority for any host.
pub struct Outage(pub String);

impl<N: Network> HostJob<N> {
    /// Places an order that this server has taken. `passed_check` says whether the host passed its self-check.
    pub async fn order(self, passed_check: bool) -> Result<(), Outage> {
        let replaced = self.state.certificate_from(&self.settings.directory);
        let replaces = replaced.and_then(|certificate| certificate.id.as_ref());
        let result = self.network.order(&self.settings, &self.host, replaces).await;
        let error = match result.and_then(|pem| self.read_issued(pem)) {
            Ok(issued) => {
                self.store_issued(&issued).await;
                return Ok(());
            }
            Err(error) => error,
        };
        if let Err(error) = self.store_failure(&error, passed_check).await {
            tracing::error!(host = self.host.as_str(), "cannot keep the result of an order: {error}");
        }
        match error.kind {
            OrderErrorKind::Unavailable | OrderErrorKind::AccountGone => Err(Outage(error.cause)),
            OrderErrorKind::AccountLimited(_) | OrderErrorKind::HostLimited(_) | OrderErrorKind::Failed => Ok(()),
        }
    }

    fn read_issued(&self, pem: String) -> Result<IssuedCertificate, OrderError> {
        let certificate = Certificate::read(&pem).map_err(OrderError::failed)?;
        let now = self.network.now();
        // An authority that calls each new certificate due at once must not get an order each second.
        let replaced = self.state.certificate_from(&self.settings.directory);
        let is_early = replaced.is_some_and(|old| now < old.valid.start + (old.valid.end - old.valid.start) / 3);
        Ok(IssuedCertificate {
            pem,
            directory: self.settings.directory.clone(),
            due_at: timing::renewal_time(&certificate.valid, self.host.as_str()).max(now + SHORTEST_USE),
            renewal_info_at: if is_early { now + HOUR } else { now },
        })
    }

    /// Stores a new certificate. It tries until it succeeds, since the key exists nowhere else.
    async fn store_issued(&self, issued: &IssuedCertificate) {
        let host = self.host.as_str();
        while let Err(error) = self.store.finish_order(host, issued, self.network.now()).await {
            tracing::error!(host, "cannot store a new certificate yet, and will try again: {error}");
            tokio::time::sleep(STORE_PAUSE).await;
        }
        tracing::info!(host, "got a certificate");
    }

    async fn store_failure(&self, error: &OrderError, passed_check: bool) -> store::Result<()> {
        let host = self.host.as_str();
        let directory = &self.settings.directory;
        let now = self.network.now();
        let attempts = self.state.row.attempts_at(directory);
        // The scheduler spaces out orders after a failed self-check itself, and a host that passes again should not
        // wait for hours.
        let backoff = ORDER_BACKOFF.pause(if passed_check { attempts + 1 } else { 1 }, host);
        let mut failed = FailedOrder { attempts, retry_at: 0, error: error.cause.replace('\0', "") };
        let host_pause = match error.kind {
            OrderErrorKind::Failed => Some(backoff),
            OrderErrorKind::HostLimited(given) => Some(HOST_PAUSE.pause(given).max(backoff)),
            OrderErrorKind::AccountLimited(given) => {
                // The clock counts whole seconds, and the pause must not end early.
                let until = now + ACCOUNT_PAUSE.pause(given) + 1;
                self.store.pause_account(directory, until, &failed.error).await?;
                // The limit may be this host's after all, so the others get their turn before it is tried again.
                failed.retry_at = until + backoff.min((until - now) / 60);
                tracing::warn!(
                    "all certificate orders are paused until {}: {}",
                    format_time(until),
                    OneLine(&error.cause)
                );
                None
            }
            OrderErrorKind::Unavailable | OrderErrorKind::AccountGone => None,
        };
        if let Some(pause) = host_pause {
            failed.attempts += 1;
            failed.retry_at = now + pause;
            let pause = match &self.state.certificate {
                Some(certificate) if !passed_check => pause.max(timing::failed_check_interval(&certificate.valid)),
                _ => pause,
            };
            tracing::error!(
                host,
                "cannot get a certificate: {}; it is tried again in {pause} s, or after `overstory certificates renew {host}`",
                OneLine(&error.cause)
            );
        }
        self.store.fail_order(host, &failed, now).await
    }

    /// Asks the authority when to renew the host's certificate, and stores the plan.
    pub async fn follow_renewal_info(self) {
        let host = self.host.as_str();
        let Some(certificate) = &self.state.certificate else { return };
        let Some(id) = &certificate.id else { return };
        let fetched = self.network.renewal_info(&self.settings, id).await;
        let now = self.network.now();
        let mut due_at = self.state.row.due_at;
        let pause = match fetched {
            Ok(Some(info)) => {
                due_at = timing::time_in_window(&info.window, &certificate.valid, host);
                self.log_window(&info, due_at, now);
                RENEWAL_INFO_PAUSE.pause(info.retry_after)
            }
            Ok(None) => DAY,
            Err(error) => {
                let planned = format_time(due_at);
                let cause = OneLine(&error.cause);
                tracing::warn!(host, "cannot ask the authority when to renew, so that stays at {planned}: {cause}");
                // The scheduler has put the next query off already.
                return;
            }
        };
        if let Err(error) = self.store.plan_renewal(&self.state.row, due_at, now + pause, now).await {
            tracing::error!(host, "cannot store when to renew a certificate: {error}");
        }
    }

    /// Logs a new window that is out of the ordinary.
    fn log_window(&self, info: &RenewalInfo, due_at: i64, now: i64) {
        if due_at == self.state.row.due_at || (due_at > now && info.explanation.is_none()) {
            return;
        }
        let explanation = info.explanation.as_ref().map(|url| format!("; see {url}")).unwrap_or_default();
        tracing::warn!(
            host = self.host.as_str(),
            "the authority asks for the certificate to be renewed at {}{}",
            format_time(due_at.max(now)),
            OneLine(&explanation)
        );
    }
}
