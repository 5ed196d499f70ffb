//! `[editable]` in `site.toml`: a field for each of `params` that clients may change.

use toml::{Table, Value};

use super::Field;
use super::field::DefinitionKind;
use crate::settings::{Fields, Settings, merge};

pub struct EditableParams(Table);

impl EditableParams {
    /// Reads the tables of all layers as one. A higher layer takes an entry out with `false`.
    pub fn of(settings: &Settings) -> Self {
        let mut fields = Table::new();
        for layer in settings.layers.iter().rev() {
            if let Some(Value::Table(upper)) = layer.table().remove("editable") {
                merge(&mut fields, upper);
            }
        }
        fields.retain(|_, field| field.as_bool() != Some(false));
        Self(fields)
    }

    /// Checks that the param `name` may be given `value`. The error completes a sentence about the param.
    pub fn check(&self, name: &str, value: &Value) -> Result<(), String> {
        let field = self.field(name)?;
        let written = match value {
            Value::String(text) => text.clone(),
            Value::Array(_) | Value::Table(_) => return Err("takes one value, and no list or table".into()),
            Value::Integer(_) | Value::Float(_) | Value::Boolean(_) | Value::Datetime(_) => value.to_string(),
        };
        // A file's field holds a path here, and not an upload.
        if field.kind.is_file() {
            let is_path = written.is_empty() || !(written.contains(':') || written.starts_with("//"));
            return if is_path { Ok(()) } else { Err("must be the path of one of the site's files".into()) };
        }
        field.accept(&written).map(drop).map_err(|error| error.to_string())
    }

    /// Lists each param whose entry has a mistake, with what completes a sentence about it.
    pub fn mistakes(&self) -> Vec<(String, String)> {
        self.0.keys().filter_map(|name| Some((name.clone(), self.field(name).err()?))).collect()
    }

    fn field(&self, name: &str) -> Result<Field, String> {
        let definition = self.0.get(name).ok_or("is not in `[editable]`, so an edit may not set it")?;
        let fields = Table::from_iter([(name.to_owned(), definition.clone())]);
        let mut problems = Vec::new();
        let mut file = Fields::new(Table::from_iter([("fields".to_owned(), fields.into())]), "", &mut problems);
        let field = Field::read_all(&mut file, DefinitionKind::Collection).pop();
        file.finish();
        match (field, problems.first()) {
            (Some(field), None) => Ok(field),
            (_, problem) => {
                let cause = problem.map_or("it is no field", |problem| &problem.message);
                Err(format!("has a mistake in its entry in `[editable]`: {cause}"))
            }
        }
    }
}
