//! `overstory certificates`

use jiff::Timestamp;

use super::workspace::Workspace;
use super::{CliResult, Global};
use crate::host::Host;
use crate::problem::{OneLine, counted, did_you_mean};
use crate::store::Store;
use crate::tls::{self, CertificateState, HostStatus};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print each host's certificate, its next order, and what stands in the way
    List,
    /// Have the running server order a host's certificate now, even if it has one or an order has just failed
    Renew {
        /// The host, as it is written in a site.toml
        host: String,
    },
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let now = Timestamp::now().as_second();
    let statuses = tls::statuses(&workspace.loader.fleet, &store, &global.root, now).await?;
    match command {
        Command::List => global.report(&statuses, || print_list(&statuses)),
        Command::Renew { host } => {
            let host = Host::from_setting(&host)?;
            expect_renewable(&statuses, &host)?;
            store.request_renewal(host.as_str(), now).await?;
            let paused_until = paused_until(&workspace, &store, now).await?;
            global.report(&serde_json::json!({ "host": host.as_str(), "paused_until": paused_until }), || {
                say!("Asked the server to order a certificate for {host}. `overstory certificates list` shows the result.");
                if let Some(time) = &paused_until {
                    say!("It has to wait: the authority has paused all orders until {time}.");
                }
            });
        }
    }
    Ok(())
}

fn print_list(statuses: &[HostStatus]) {
    let width = statuses.iter().map(|status| status.host.len()).max().unwrap_or(0);
    for status in statuses {
        let expires_at = status.expires_at.as_deref().unwrap_or_default();
        let state = match status.state {
            CertificateState::Own => format!("your own, valid until {expires_at}"),
            CertificateState::Issued => format!("valid until {expires_at}"),
            CertificateState::Expired => format!("expired at {expires_at}"),
            CertificateState::Missing => "no certificate".into(),
        };
        let next = status.next_order_at.as_ref().map(|time| format!("; next order from {time}")).unwrap_or_default();
        say!("{:width$}  {state}{next}", status.host);
        if let Some(problem) = &status.problem {
            say!("  {}", OneLine(problem));
        }
    }
    let is_lacking =
        |status: &&HostStatus| matches!(status.state, CertificateState::Expired | CertificateState::Missing);
    let lacking = statuses.iter().filter(is_lacking).count();
    say!("{}, {lacking} without a valid certificate.", counted(statuses.len(), "host"));
}

/// Fails unless a server would place an order for `host`.
fn expect_renewable(statuses: &[HostStatus], host: &Host) -> Result<(), String> {
    let Some(status) = statuses.iter().find(|status| status.host == host.as_str()) else {
        let hint = did_you_mean(host.as_str(), statuses.iter().map(|status| status.host.as_str()));
        return Err(format!("`{host}` is not a public name that a site.toml or `admin.host` lists in full{hint}"));
    };
    if status.state == CertificateState::Own {
        return Err(format!("`{host}` has a certificate in `tls.certificates`; replace or remove that file"));
    }
    if status.next_order_at.is_none() {
        return Err("no certificate is ordered unless `tls.listen` and `acme.directory` are set".into());
    }
    Ok(())
}

async fn paused_until(workspace: &Workspace, store: &Store, now: i64) -> CliResult<Option<String>> {
    let config = workspace.loader.fleet.config.load_full();
    let until = store.account_limit(&config.acme.directory).await?.paused_until;
    Ok(if until > now { Some(tls::format_time(until)) } else { None })
}
