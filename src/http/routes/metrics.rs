//! Writes the figures for Prometheus. No label has a value that a site or a visitor could choose.

use std::fmt::Display;
use std::sync::atomic::Ordering::Relaxed;

use crate::fleet::Slot;
use crate::http::app::App;
use crate::http::app::metrics::{BUCKETS, Metrics};

/// Builds Prometheus's text format.
#[derive(Default)]
struct Exposition {
    text: String,
    /// The name of the metric that samples are being added to.
    metric: &'static str,
}

/// Returns all figures in Prometheus's text format.
pub async fn text(app: &App) -> String {
    let outbox = app.store.outbox_counts().await.ok();
    let fleet = &app.fleet;
    let hosts = fleet.hosts.load();
    let mut out = Exposition::default();

    write_responses(&mut out, &app.metrics);
    out.begin("sites", "gauge", "Sites that serve their files, an earlier version, or nothing.");
    for state in ["live", "refused", "down"] {
        out.labelled("state", state, hosts.sites.iter().filter(|slot| site_state(slot) == state).count());
    }
    out.begin("reloads_total", "counter", "Snapshots that were replaced.").value(fleet.reloads.load(Relaxed));
    out.begin("renders_total", "counter", "Answers that were not taken from the cache.")
        .value(app.renders.load(Relaxed));
    out.begin("cache_bytes", "gauge", "What the cache holds.").value(fleet.cache.bytes());
    out.begin("connections", "gauge", "Clients' connections that are open.").value(app.connections.count());
    out.begin("database_up", "gauge", "Whether the database answers.").value(u8::from(outbox.is_some()));
    out.begin("database_connections", "gauge", "Connections to it that are in use.")
        .value(app.store.connections_in_use());

    out.begin("outbox", "gauge", "Mail and webhooks that have not been delivered.");
    if let Some(counts) = &outbox {
        out.labelled("state", "waiting", counts.waiting);
        out.labelled("state", "failed", counts.failed);
    }
    out.begin("outbox_retrying", "gauge", "Those that are waiting because an attempt has failed.");
    if let Some(counts) = &outbox {
        out.value(counts.retrying);
    }

    if app.tls_port.is_some() {
        let lacking = hosts.certifiable().filter(|host| app.certificates.find(host).is_none()).count();
        out.begin("hosts_without_certificate", "gauge", "Hosts that are served over plain HTTP.").value(lacking);
        out.begin("certificate_expiry_timestamp_seconds", "gauge", "When the first certificate ends.");
        if let Some(end) = app.certificates.first_expiry(hosts.certifiable()) {
            out.value(end as u64);
        }
    }
    out.text
}

/// Writes the count of responses by status, and the histogram of their times.
fn write_responses(out: &mut Exposition, metrics: &Metrics) {
    out.begin("requests_total", "counter", "Requests that were answered.");
    for (class, count) in (1..).zip(&metrics.responses) {
        out.labelled("status", &format!("{class}xx"), count.load(Relaxed));
    }
    out.begin("request_duration_seconds", "histogram", "The time until an answer's head was ready.");
    let mut total = 0;
    for (index, count) in metrics.times.iter().enumerate() {
        total += count.load(Relaxed);
        let end = BUCKETS.get(index).map_or_else(|| "+Inf".into(), |end| seconds(*end).to_string());
        out.sample(&format!("_bucket{{le=\"{end}\"}}"), total);
    }
    out.sample("_sum", seconds(metrics.microseconds.load(Relaxed)));
    out.sample("_count", total);
}

fn seconds(microseconds: u64) -> f64 {
    microseconds as f64 / 1e6
}

fn site_state(slot: &Slot) -> &'static str {
    if slot.live().is_none() {
        "down"
    } else if slot.refusal().is_empty() {
        "live"
    } else {
        "refused"
    }
}

impl Exposition {
    /// Begins a metric. The samples that follow belong to it.
    fn begin(&mut self, name: &'static str, kind: &str, help: &str) -> &mut Self {
        self.metric = name;
        self.text += &format!("# HELP overstory_{name} {help}\n# TYPE overstory_{name} {kind}\n");
        self
    }

    fn value(&mut self, value: impl Display) {
        self.sample("", value);
    }

    fn labelled(&mut self, label: &str, label_value: &str, value: impl Display) {
        self.sample(&format!("{{{label}=\"{label_value}\"}}"), value);
    }

    /// Adds a sample, with `suffix` after the metric's name.
    fn sample(&mut self, suffix: &str, value: impl Display) {
        self.text += &format!("overstory_{}{suffix} {value}\n", self.metric);
    }
}
