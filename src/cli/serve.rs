//! `overstory serve`

use std::net::SocketAddr;

use tokio::net::TcpListener;

use super::Global;
use super::error::CliResult;
use crate::embed::{Running, Setup};
use crate::fleet::Slot;
use crate::host::Host;
use crate::http;
use crate::http::App;
use crate::log::Log;
use crate::problem::OneLine;
use crate::settings::{Config, SiteId};
use crate::store::UserToken;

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

pub async fn run(global: &Global, args: Args) -> CliResult {
    let config = Config::load(&global.root)?;
    let log = Log::start(config.json_log);
    let (plain, address) = listen(args.listen.as_ref().unwrap_or(&config.listen), "`--listen`").await?;
    let secure = match &config.tls_listen {
        Some(address) => Some(listen(address, "`tls.listen`").await?),
        None => None,
    };
    let secure_address = secure.as_ref().map(|(_, address)| *address);
    let setup = Setup {
        port: address.port(),
        tls_port: secure_address.map(|address| address.port()),
        dev: args.dev,
        log: Some(log.0.clone()),
        ..Setup::default()
    };
    let running = Running::start(&global.root, config, setup).await.map_err(|error| error.0)?;
    let app = running.app.clone();
    let close = running.close.clone();
    let acceptor = app.certificates.clone().acceptor().map_err(|error| format!("cannot set up TLS: {error}"))?;
    let admin = admin_line(&app).await?;
    let stop = stop_signal().map_err(|error| format!("cannot listen for signals: {error}"))?;
    tokio::spawn(async move {
        stop.await;
        tracing::info!("shutting down: finishing the requests under way");
        close.send_replace(true)
    });

    say!("listening on http://{address}");
    if let Some(address) = secure_address {
        say!("listening on https://{address}");
    }
    for line in site_lines(&app).iter().chain(&admin) {
        say!("{line}");
    }
    // On the runtime's own threads, so that a new connection does not begin with a hand-over between two.
    let _ = tokio::spawn(http::serve(app, plain, secure.map(|(listener, _)| (listener, acceptor)))).await;
    running.stop().await;
    Ok(())
}

async fn listen(address: &str, setting: &str) -> CliResult<(TcpListener, SocketAddr)> {
    let bound = http::bind(address).await.and_then(|listener| listener.local_addr().map(|address| (listener, address)));
    Ok(bound.map_err(|error| format!("cannot listen on {address}: {error}; choose another address with {setting}"))?)
}

/// Makes the URL at which `host` is likely to be reached. Behind a proxy, or with a port that is mapped, the public port
/// is not known here.
fn link_to(app: &App, host: &Host) -> String {
    let config = app.fleet.config.load();
    let (scheme, port, default_port) = match app.tls_port {
        _ if host.is_localhost() => ("http", app.port, 80),
        Some(port) => ("https", config.tls_port.unwrap_or(port), 443),
        None if !config.trusted_proxies.is_empty() => ("https", 443, 443),
        None => ("http", app.port, 80),
    };
    format!("{scheme}://{host}{}", if port == default_port { String::new() } else { format!(":{port}") })
}

/// Makes the line that says where the admin is. While it has no user, that is a link which makes the first.
async fn admin_line(app: &App) -> CliResult<Option<String>> {
    let Some(host) = app.fleet.config.load().admin_host.clone() else { return Ok(None) };
    let mut unit = app.store.unit(SiteId::fleet());
    if !unit.users().await?.is_empty() {
        return Ok(Some(format!("The admin is at {}", link_to(app, &host))));
    }
    let token = unit.issue_token(UserToken::NOBODY, UserToken::Setup).await?;
    unit.commit().await?;
    Ok(Some(format!("To set up the admin, open this link once: {}/setup?token={token}", link_to(app, &host))))
}

/// Makes the lines that list the first few sites with their URLs.
fn site_lines(app: &App) -> Vec<String> {
    let config = app.fleet.config.load();
    let table = app.fleet.hosts.load();
    let host =
        |slot: &Slot| config.preview_host(&slot.name).or_else(|| slot.live()?.settings.canonical_host().cloned());
    let hosts: Vec<_> = table
        .sites
        .iter()
        .filter_map(|slot| Some((OneLine(&slot.name).to_string(), host(slot)?)))
        .take(MAX_LISTED)
        .collect();
    let width = hosts.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut lines: Vec<String> =
        hosts.iter().map(|(name, host)| format!("  {name:width$}  {}", link_to(app, host))).collect();
    match table.sites.len() {
        0 => lines.push("  no sites yet; add one with `overstory new NAME --host HOST`".into()),
        all if all > hosts.len() => lines.push(format!("  and {} more", all - hosts.len())),
        _ => {}
    }
    lines
}

/// Returns a future that ends on SIGTERM or SIGINT. The handlers are in place when this returns.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async {
        let _ = tokio::signal::ctrl_c().await;
    })
}
