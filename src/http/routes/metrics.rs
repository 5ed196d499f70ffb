//! Figures for Prometheus. No label has a value that a site or a visitor could choose.

use std::fmt;
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::fleet::Slot;
use crate::http::app::App;
use crate::http::app::metrics::BUCKETS;

pub async fn text(app: &App) -> String {
    let outbox = app.store.outbox_counts().await.ok();
    let (App { fleet, metrics, .. }, hosts, mut text) = (app, app.fleet.hosts.load(), String::new());
    let mut add = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
        let _ = writeln!(text, "# HELP overstory_{name} {help}\n# TYPE overstory_{name} {kind}");
        samples.iter().for_each(|(labels, value)| text += &format!("overstory_{name}{labels} {value}\n"));
    };
    let one = |value: u64| vec![(String::new(), value as f64)];
    let labelled =
        |label: &str, value: &dyn fmt::Display, count: u64| (format!("{{{label}=\"{value}\"}}"), count as f64);

    let responses = (1..)
        .zip(&metrics.responses)
        .map(|(class, count)| labelled("status", &format_args!("{class}xx"), count.load(Relaxed)));
    add("requests_total", "counter", "Requests that were answered.", responses.collect());
    let (mut so_far, mut times) = (0, Vec::new());
    for (index, count) in metrics.times.iter().enumerate() {
        so_far += count.load(Relaxed);
        let end = BUCKETS.get(index).map_or_else(|| "+Inf".into(), |end| (*end as f64 / 1e6).to_string());
        times.push((format!("_bucket{{le=\"{end}\"}}"), so_far as f64));
    }
    times.extend([("_sum".into(), metrics.microseconds.load(Relaxed) as f64 / 1e6), ("_count".into(), so_far as f64)]);
    add("request_duration_seconds", "histogram", "The time until an answer's head was ready.", times);

    let state = |slot: &Arc<Slot>| {
        if slot.live().is_none() {
            "down"
        } else if slot.refusal().is_empty() {
            "live"
        } else {
            "refused"
        }
    };
    let sites = ["live", "refused", "down"]
        .map(|each| labelled("state", &each, hosts.sites.iter().filter(|slot| state(slot) == each).count() as u64));
    add("sites", "gauge", "Sites that serve their files, an earlier version, or nothing.", sites.into());
    add("reloads_total", "counter", "Snapshots that were replaced.", one(fleet.reloads.load(Relaxed)));
    add("renders_total", "counter", "Answers that were not taken from the cache.", one(app.renders.load(Relaxed)));
    add("cache_bytes", "gauge", "What the cache holds.", one(fleet.cache.bytes()));
    add("connections", "gauge", "Clients' connections that are open.", one(app.connections.count() as u64));
    add("database_up", "gauge", "Whether the database answers.", one(outbox.is_some().into()));
    add(
        "database_connections",
        "gauge",
        "Connections to it that are in use.",
        one(app.store.connections_in_use() as u64),
    );
    let queued = outbox.iter().flat_map(|counts| [("waiting", counts.waiting), ("failed", counts.failed)]);
    let queued = queued.map(|(state, count)| labelled("state", &state, count));
    add("outbox", "gauge", "Mail and webhooks that have not been delivered.", queued.collect());
    let retrying = outbox.iter().flat_map(|counts| one(counts.retrying));
    add("outbox_retrying", "gauge", "Those that are waiting because an attempt has failed.", retrying.collect());
    if app.tls_port.is_some() {
        let lacking = hosts.certifiable().filter(|host| app.certificates.find(host).is_none()).count();
        add("hosts_without_certificate", "gauge", "Hosts that are served over plain HTTP.", one(lacking as u64));
        let first = app.certificates.first_expiry(hosts.certifiable());
        add(
            "certificate_expiry_timestamp_seconds",
            "gauge",
            "When the first certificate ends.",
            first.map(|end| one(end as u64)).unwrap_or_default(),
        );
    }
    text
}
