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
    if depth > MAX_DEPTH {
        return Err(format!("a value is nested more than {MAX_DEPTH} deep"));
    }
    let value = value.flatten();
    let inner = |value| convert(value, depth + 1);
    if value.is_unit() {
        Ok(Value::Null)
    } else if value.is_string() || value.is_char() {
        Ok(value.to_string().into())
    } else if value.is_array() {
        value.cast::<Array>().into_iter().map(inner).collect()
    } else if value.is_map() {
        value.cast::<Map>().into_iter().map(|(key, value)| Ok((key.to_string(), inner(value)?))).collect()
    } else if let Ok(flag) = value.as_bool() {
        Ok(flag.into())
    } else if let Ok(integer) = value.as_int() {
        Ok(integer.into())
    } else {
        let float =
            value.as_float().map_err(|kind| format!("a value of the type `{kind}` cannot be written as data"))?;
        Ok(float.into())
    }
}
