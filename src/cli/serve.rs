//! `overstory serve`

use tokio::net::TcpListener;

use super::log::Log;
use super::{Global, Outcome};
use crate::embed::{Running, Setup};
use crate::host::Host;
use crate::http;
use crate::problem::OneLine;
use crate::settings::{Config, SiteId};
use crate::store::Pass;

/// How many sites' addresses are printed.
const MAX_LISTED: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// The address to listen on, instead of `server.listen`; port 0 takes a free one
    #[arg(long, value_name = "ADDR", value_parser = |address: &str| Config::check_listen(address.into()))]
    listen: Option<String>,
    /// Reload the browser on each edit, and show errors with their source
    #[arg(long)]
    dev: bool,
}

pub async fn run(global: &Global, args: Args) -> Outcome {
    let config = Config::load(&global.root)?;
    let _log = Log::start();
    let address = args.listen.as_ref().unwrap_or(&config.listen);
    let cannot_listen = |error| format!("cannot listen on {address}: {error}; choose another address with `--listen`");
    let listener = TcpListener::bind(address).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;

    let admin_host = config.admin_host.clone();
    let setup = Setup { port: address.port(), dev: args.dev, ..Setup::default() };
    let running = Running::start(&global.root, config, setup).await.map_err(|error| error.0)?;
    let admin = admin_line(&running, admin_host, address.port()).await?;
    let close = running.close.clone();
    let stop = stop_signal().map_err(|error| format!("cannot listen for signals: {error}"))?;
    tokio::spawn(async move {
        stop.await;
        tracing::info!("shutting down: finishing the requests under way");
        close.send_replace(true)
    });
    say!("listening on http://{address}");
    addresses(&running, address.port()).iter().chain(&admin).for_each(|line| say!("{line}"));
    http::serve(listener, running.router.clone(), running.close.subscribe()).await;
    running.stop().await;
    Ok(())
}

/// Where the admin is. While it has no user, that is a link which makes the first.
async fn admin_line(running: &Running, host: Option<Host>, port: u16) -> Outcome<Option<String>> {
    let (Some(host), mut unit) = (host, running.store.unit(SiteId::fleet())) else { return Ok(None) };
    if !unit.users().await?.is_empty() {
        return Ok(Some(format!("The admin is at http://{host}:{port}")));
    }
    let token = unit.issue_pass("", Pass::Setup).await?;
    unit.commit().await?;
    Ok(Some(format!("To set up the admin, open this link once: http://{host}:{port}/setup?token={token}")))
}

fn addresses(running: &Running, port: u16) -> Vec<String> {
    let hosts = running.sites.iter().filter_map(|(name, host)| Some((name, host.as_ref()?)));
    let hosts: Vec<_> = hosts.take(MAX_LISTED).collect();
    let width = hosts.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut lines: Vec<String> = hosts
        .iter()
        .map(|(name, host)| format!("  {:width$}  http://{host}:{port}", OneLine(name).to_string()))
        .collect();
    match running.sites.len() {
        0 => lines.push("  no sites yet; add one with `overstory new NAME --host HOST`".into()),
        all if all > hosts.len() => lines.push(format!("  and {} more", all - hosts.len())),
        _ => {}
    }
    lines
}

/// The handlers are in place when this returns.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
