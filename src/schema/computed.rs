//! Computed fields: a Tera expression over the fields above it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::Value;
use tera::{Context, Kwargs, State, Tera};

use super::{Field, Kind, number_text};
use crate::content::slugify;
use crate::segment;

/// One template for each computed field, by its name.
pub struct Expressions(Tera);

impl Expressions {
    pub fn new() -> Self {
        let mut tera = Tera::default();
        segment::install_filters(&mut tera);
        tera.register_filter("slugify", |text: &str, _: Kwargs, _: &State| slugify(text));
        tera.register_filter("__json", |value: &tera::Value, _: Kwargs, _: &State| {
            serde_json::to_string(value).map_err(tera::Error::message)
        });
        Self(tera)
    }

    /// Compiles `fields[index]`, and settles its type and whether it differs by language.
    pub fn add(&mut self, fields: &mut [Field], index: usize) -> Result<(), String> {
        let name = fields[index].name.clone();
        let source = format!("{{{{ ({}) | __json }}}}", fields[index].computed.as_deref().unwrap_or_default());
        self.0.add_raw_template(&name, &source).map_err(|error| cause(&error))?;
        let used = self.0.get_template_variables(&name).map_err(|error| cause(&error))?;
        let is_stored_or_above = |at: usize, field: &Field| field.computed.is_none() || at < index;
        let known = |name: &str| {
            fields.iter().enumerate().find(|(at, field)| field.name == name && is_stored_or_above(*at, field))
        };
        if let Some(unknown) = used.iter().filter(|name| **name != super::SLUG && known(name).is_none()).min() {
            return Err(format!("`{unknown}` is not a field, or is computed later"));
        }
        let localized = used.iter().filter_map(|name| known(name)).any(|(_, field)| field.localized);
        let samples: Vec<_> = fields.iter().enumerate().map(|(at, field)| Some(sample(field, at))).collect();
        if !fields[index].is_typed {
            let result = self.run(&name, &context(fields, "1", &samples));
            let result = result.map_err(|cause| format!("{cause}; if it is right, give it a `type`"))?;
            fields[index].kind = match result {
                Value::Number(_) => Kind::Decimal,
                Value::Bool(_) => Kind::Boolean,
                _ => Kind::Text,
            };
        }
        fields[index].localized = localized;
        Ok(())
    }

    /// Fills in the computed ones of `values`. One that cannot be worked out, as from an empty number, stays empty.
    pub fn fill(&self, fields: &[Field], slug: &str, values: &mut [Option<String>]) {
        let mut context = context(fields, slug, values);
        for (field, value) in fields.iter().zip(values).filter(|(field, _)| field.computed.is_some()) {
            let text = match self.run(&field.name, &context) {
                Ok(Value::String(text)) => text,
                Ok(Value::Number(number)) => number_text(&number),
                Ok(Value::Bool(flag)) => flag.to_string(),
                _ => String::new(),
            };
            let text = text.trim();
            *value = if text.is_empty() { None } else { field.normalise(text).ok() };
            context.insert(field.name.clone(), &field.operand(value.as_deref()));
        }
    }

    fn run(&self, name: &str, context: &Context) -> Result<Value, String> {
        let rendered =
            catch_unwind(AssertUnwindSafe(|| self.0.render(name, context))).map_err(|_| "Tera cannot work this out")?;
        serde_json::from_str(&rendered.map_err(|error| cause(&error))?).map_err(|error| error.to_string())
    }
}

fn context(fields: &[Field], slug: &str, values: &[Option<String>]) -> Context {
    let mut context = Context::new();
    context.insert(super::SLUG, slug);
    for (field, value) in fields.iter().zip(values) {
        context.insert(field.name.clone(), &field.operand(value.as_deref()));
    }
    context
}

/// A value to try an expression with. No two numbers are alike, so that a difference can be divided by.
fn sample(field: &Field, at: usize) -> String {
    match field.kind {
        kind if kind.is_flag() => "true".into(),
        kind if kind.is_date() => "2024-01-01".into(),
        _ => (at + 2).to_string(),
    }
}

fn cause(error: &tera::Error) -> String {
    error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned()
}
