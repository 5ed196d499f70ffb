//! The kinds of value that `config.toml` has.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use toml::Value;

use super::config::Secret;
use crate::host::Host;

pub(super) fn optional_host(name: String) -> Result<Option<Host>, String> {
    if name.is_empty() {
        return Ok(None);
    }
    let host = Host::from_setting(&name)?;
    if host.is_wildcard() {
        return Err(format!("`{name}` must be one name, with no `*`"));
    }
    Ok(Some(host))
}

pub(super) fn network(text: &str) -> Result<IpNet, String> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| format!("`{text}` is not an IP address or a range like 10.0.0.0/8"))
}

pub(super) fn database_url(url: String) -> Result<Secret, String> {
    if ["sqlite:", "postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme)) {
        Ok(Secret(url))
    } else {
        Err("the database's URL must begin with `sqlite://` or `postgres://`".into())
    }
}

pub(super) fn size(value: Value) -> Result<u64, String> {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = match unit.trim().to_lowercase().as_str() {
        "" | "b" => Some(1.0),
        "kb" => Some(1e3),
        "mb" => Some(1e6),
        "gb" => Some(1e9),
        "k" | "kib" => Some(1024.0),
        "m" | "mib" => Some(1024f64.powi(2)),
        "g" | "gib" => Some(1024f64.powi(3)),
        _ => None,
    };
    let bytes = number.trim().parse::<f64>().ok().zip(unit).map(|(number, unit)| number * unit);
    bytes
        .filter(|bytes| (0.0..1e15).contains(bytes))
        .map(|bytes| bytes as u64)
        .ok_or_else(|| format!("`{text}` is not a size; write it like \"256MiB\""))
}

/// Reads seconds, or a number with its unit.
pub(super) fn duration(value: Value) -> Result<Duration, String> {
    let text = value.as_str().map_or_else(|| format!("{value}s"), str::to_owned);
    let span = text.parse::<jiff::SignedDuration>().ok().and_then(|span| Duration::try_from(span).ok());
    let fits = |span: &Duration| (Duration::from_millis(100)..=Duration::from_hours(24)).contains(span);
    span.filter(fits).ok_or_else(|| format!("{value} is not a time from 100 ms to a day; write it like \"30s\""))
}

pub(super) fn count(number: usize) -> Result<usize, String> {
    if !(1..=10_000_000).contains(&number) {
        return Err(format!("`{number}` is not a number from 1 to ten million"));
    }
    Ok(number)
}

/// Reads a secret. Any TOML value is taken as it is written, since a variable may hold digits alone. An empty text is
/// none.
pub(super) fn optional_secret(value: Value) -> Result<Option<Secret>, String> {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    Ok(if text.is_empty() { None } else { Some(Secret(text)) })
}
