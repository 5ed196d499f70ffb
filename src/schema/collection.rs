//! A collection's definition, from `collections/<name>.toml`.

use toml::Value;

use super::computed::Expressions;
use super::field::DefinitionKind;
use super::{Field, Kind};
use crate::locale::Locale;
use crate::problem::did_you_mean;
use crate::settings::Fields;

pub const SLUG: &str = "slug";
/// The key that says which member a record belongs to, and is deleted with.
pub const OWNER: &str = "_member";
const IN_ROUTE: &str = "{slug}";

pub struct Collection {
    pub name: String,
    pub fields: Vec<Field>,
    pub template: Option<String>,
    /// The field that names a record.
    pub title: Option<usize>,
    /// For each field, whether the JSON API shows it. Empty if there is no API.
    pub public: Vec<bool>,
    /// A locale's own route, or everyone's.
    routes: Vec<(Option<Locale>, String)>,
    expressions: Option<Expressions>,
}

impl Collection {
    pub(super) fn read(name: &str, file: &mut Fields<'_>) -> Self {
        let mut fields = Field::read_all(file, DefinitionKind::Collection);
        // Every record has one, whether it is listed or not.
        fields.retain(|field| field.name != SLUG);
        let mut expressions = None;
        for index in 0..fields.len() {
            if fields[index].computed.is_some()
                && let Err(cause) = expressions.get_or_insert_with(Expressions::new).add(&mut fields, index)
            {
                file.report_at(
                    &["fields", &fields[index].name],
                    format!("cannot compute `{}`: {cause}", fields[index].name),
                );
            }
        }
        let position = |name: &str| position(&fields, name);
        let usual_title = || {
            ["title", "name"]
                .iter()
                .find_map(|name| position(name).ok())
                .or_else(|| fields.iter().position(|field| field.kind == Kind::Text))
        };
        Self {
            name: name.into(),
            template: file.take("template"),
            title: file.check("title", |name: String| position(&name)).or_else(usual_title),
            public: file.check("public", |value| public_fields(&fields, value)).unwrap_or_default(),
            routes: file.check("route", routes).unwrap_or_default(),
            fields,
            expressions,
        }
    }

    pub fn position(&self, name: &str) -> Result<usize, String> {
        position(&self.fields, name)
    }

    pub fn is_public(&self, field: usize) -> bool {
        self.public.get(field) == Some(&true)
    }

    pub fn has_pages(&self) -> bool {
        !self.routes.is_empty()
    }

    /// The path of a record's page in `locale`, after the prefix.
    pub fn path(&self, locale: &Locale, slug: &str) -> Option<String> {
        let of = |wanted: Option<&Locale>| self.routes.iter().find(|(locale, _)| locale.as_ref() == wanted);
        let own = locale.with_parents().iter().find_map(|locale| of(Some(locale)));
        Some(own.or(self.routes.first())?.1.replace(IN_ROUTE, slug))
    }

    /// The slug in a path that has the shape of any locale's route.
    pub fn slug_in<'a>(&self, path: &'a str) -> Option<&'a str> {
        self.routes.iter().find_map(|(_, route)| {
            let (before, after) = route.split_once(IN_ROUTE)?;
            path.strip_prefix(before)?.strip_suffix(after).filter(|slug| !slug.is_empty() && !slug.contains('/'))
        })
    }

    pub fn compute(&self, slug: &str, values: &mut [Option<String>]) {
        if let Some(expressions) = &self.expressions {
            expressions.fill(&self.fields, slug, values);
        }
    }
}

fn position(fields: &[Field], name: &str) -> Result<usize, String> {
    let names = || fields.iter().map(|field| field.name.as_str());
    names()
        .position(|each| each == name)
        .ok_or_else(|| format!("there is no field `{name}`{}", did_you_mean(name, names())))
}

/// Reads `public`: for each field, whether the JSON API shows it. It is empty if there is no API.
fn public_fields(fields: &[Field], value: Value) -> Result<Vec<bool>, String> {
    let names = match value {
        Value::Boolean(true) => return Ok(vec![true; fields.len()]),
        Value::Boolean(false) => return Ok(Vec::new()),
        Value::Array(names) => names,
        _ => return Err("`public` is a list of fields, or `true` for all".into()),
    };
    let names = names.iter().map(|name| name.as_str().unwrap_or_default()).filter(|name| *name != SLUG);
    let shown = names.map(|name| position(fields, name)).collect::<Result<Vec<_>, _>>()?;
    if shown.is_empty() {
        return Ok(Vec::new());
    }
    Ok((0..fields.len()).map(|index| shown.contains(&index)).collect())
}

fn routes(value: Value) -> Result<Vec<(Option<Locale>, String)>, String> {
    let route = |written: &Value| {
        let is_route = |route: &&str| {
            route.starts_with('/')
                && !route.starts_with("/_/")
                && route.matches('{').count() == 1
                && route.contains(IN_ROUTE)
        };
        let route = written.as_str().filter(is_route).map(|route| route.trim_end_matches('/').to_owned());
        route.ok_or_else(|| format!("a route is a path with {IN_ROUTE} in it, like \"/products/{IN_ROUTE}\""))
    };
    match &value {
        Value::Boolean(false) => Ok(Vec::new()),
        Value::Table(table) => {
            table.iter().map(|(tag, written)| Ok((Some(Locale::parse(tag)?), route(written)?))).collect()
        }
        one => Ok(vec![(None, route(one)?)]),
    }
}
