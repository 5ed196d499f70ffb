//! Between a script's values and JSON.

use rhai::{Array, Dynamic, Map};
use serde_json::Value;

const MAX_DEPTH: usize = 64;

pub fn from_json(value: Value) -> Dynamic {
    match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(flag) => flag.into(),
        Value::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or_default().into(), Dynamic::from)
        }
        Value::String(text) => text.into(),
        Value::Array(items) => items.into_iter().map(from_json).collect::<Array>().into(),
        Value::Object(entries) => {
            entries.into_iter().map(|(key, value)| (key.into(), from_json(value))).collect::<Map>().into()
        }
    }
}

pub fn to_json(value: Dynamic) -> Result<Value, String> {
    convert(value, 0)
}

fn convert(value: Dynamic, depth: usize) -> Result<Value, String> {
    let (value, inner) = (value.flatten(), |value| convert(value, depth + 1));
    match () {
        () if depth > MAX_DEPTH => Err(format!("a value is nested more than {MAX_DEPTH} deep")),
        () if value.is_unit() => Ok(Value::Null),
        () if value.is_string() || value.is_char() => Ok(value.to_string().into()),
        () if value.is_array() => value.cast::<Array>().into_iter().map(inner).collect(),
        () if value.is_map() => {
            value.cast::<Map>().into_iter().map(|(key, value)| Ok((key.to_string(), inner(value)?))).collect()
        }
        () => {
            let plain = value
                .as_bool()
                .map(Value::from)
                .or_else(|_| value.as_int().map(Value::from))
                .or_else(|_| value.as_float().map(Value::from));
            plain.map_err(|kind| format!("a value of the type `{kind}` cannot be written as data"))
        }
    }
}
