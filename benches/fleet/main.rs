//! Overstory beside nginx and Django, and as a fleet grows. `benches/run` installs the peers and runs this.

mod edit_layer;
mod generate;
mod growth;
mod load;
mod peers;
mod scale;
mod serving;
#[allow(dead_code, unused_imports, unused_macros, reason = "the tests use the rest")]
#[path = "../../tests/suite/support/mod.rs"]
mod support;
mod upkeep;

use std::time::Instant;

fn main() {
    let parts: [(&str, fn()); 6] = [
        ("serving", serving::run),
        ("edits", edit_layer::run),
        ("scale", scale::run),
        ("upkeep", upkeep::run),
        ("siege", scale::siege),
        ("growth", growth::run),
    ];
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    assert!(
        named.iter().all(|name| parts.iter().any(|(part, _)| part == name)),
        "the parts are serving, edits, scale, upkeep, siege and growth"
    );
    parts
        .iter()
        .filter(|(part, _)| named.is_empty() || named.iter().any(|name| name == part))
        .for_each(|(_, run)| run());
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1000.0
}

/// `share` is 0.5 for the median.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}
