//! `overstory serve`

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};

use super::log::Log;
use super::{Global, Outcome};
use crate::fleet::{self, Fleet, Loader, Watcher};
use crate::http::{self, App};
use crate::problem::OneLine;
use crate::settings::Config;
use crate::store::Store;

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
    let unreadable = |error| format!("cannot read {}: {error}", global.root.display());
    let root = std::path::absolute(&global.root).map_err(unreadable)?;
    let config = Config::load(&root)?;
    let _log = Log::start();
    let address = args.listen.as_ref().unwrap_or(&config.listen);
    let cannot_listen = |error| format!("cannot listen on {address}: {error}; choose another address with `--listen`");
    let listener = TcpListener::bind(address).await.map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;

    let store = Store::open(config.database_url.reveal(), &root).await?;
    let fleet = Fleet::new(config);
    let revision = fleet.refresh_edits(&store, None).await?;
    let (watcher, claims) = Watcher::start(root.clone(), fleet.clone(), store.claims().await?).map_err(unreadable)?;
    store.save_claims(&claims).await?;
    let sites = addresses(&watcher.loader, address.port());
    let (claims, claims_to_save) = mpsc::unbounded_channel();
    watcher.spawn(claims).map_err(|error| format!("cannot start watching for edits: {error}"))?;
    let tasks = [
        tokio::spawn(fleet::follow_edits(fleet.clone(), store.clone(), revision)),
        tokio::spawn(fleet::save_claims(store.clone(), claims_to_save)),
    ];

    let (close, closing) = watch::channel(false);
    let stop = stop_signal().map_err(|error| format!("cannot listen for signals: {error}"))?;
    tokio::spawn(async move {
        stop.await;
        tracing::info!("shutting down: finishing the requests under way");
        close.send(true)
    });
    say!("listening on http://{address}");
    sites.iter().for_each(|line| say!("{line}"));
    let app = App {
        fleet,
        store: store.clone(),
        root,
        dev: args.dev,
        port: address.port(),
        closing: closing.clone(),
        renders: AtomicU64::new(0),
    };
    http::serve(listener, http::router(Arc::new(app)), closing).await;
    tasks.iter().for_each(|task| task.abort());
    store.close().await;
    Ok(())
}

fn addresses(loader: &Loader, port: u16) -> Vec<String> {
    let config = loader.fleet.config.load();
    let hosts = loader.sites.iter().filter_map(|(name, entry)| {
        Some((name, config.preview_host(name).or_else(|| entry.own.hosts.first().cloned())?))
    });
    let hosts: Vec<_> = hosts.take(MAX_LISTED).collect();
    let width = hosts.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut lines: Vec<String> = hosts
        .iter()
        .map(|(name, host)| format!("  {:width$}  http://{host}:{port}", OneLine(name).to_string()))
        .collect();
    match loader.sites.len() {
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
