//! Builds and weighs Tera's tables.

use tera::{Map, Value};

pub fn map<const N: usize>(entries: [(&'static str, Value); N]) -> Value {
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect::<Map>().into()
}

/// Copies the table `base`, and adds `more` to it.
pub fn extended<const N: usize>(base: &Value, more: [(&'static str, Value); N]) -> Value {
    let mut all = base.as_map().cloned().unwrap_or_default();
    all.extend(more.into_iter().map(|(key, value)| (key.into(), value)));
    all.into()
}

/// Estimates the bytes that a value takes, for the cache.
pub fn weight(value: &Value) -> usize {
    if let Some(items) = value.as_array() {
        48 + items.iter().map(|item| 32 + weight(item)).sum::<usize>()
    } else if let Some(map) = value.as_map() {
        160 + map.values().map(|value| 128 + weight(value)).sum::<usize>()
    } else {
        value.as_str().map_or(0, str::len)
    }
}
