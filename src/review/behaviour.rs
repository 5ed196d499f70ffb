//! Faults in a site's collections, forms, scripts and routes that show without running any.

use crate::layer::{COLLECTIONS, TEMPLATES};
use crate::problem::Problem;
use crate::records::Records;
use crate::render::DEFAULT_TEMPLATE;
use crate::script::Program;
use crate::site::Site;

/// Lists the problems that each collection, form and script has by itself.
pub fn definition_problems(site: &Site) -> Vec<Problem> {
    let programs =
        Program::names(&site.stack).into_iter().filter_map(|name| Program::named(&site.stack, &site.cache, name));
    site.schema().problems().chain(programs.filter_map(|program| program.as_ref().as_ref().err().cloned())).collect()
}

/// Lists the problems in what routes and collections name in other files: functions, templates and seeds.
pub fn reference_problems(site: &Site) -> Vec<Problem> {
    let routes = site.settings.behaviour.routes.iter().filter(|route| {
        let program = Program::named(&site.stack, &site.cache, &route.script);
        program.is_none_or(|program| {
            program.as_ref().as_ref().is_ok_and(|program| program.arity(&route.function).is_none())
        })
    });
    let schema = site.schema();
    let templates = schema.collections.iter().filter_map(|collection| {
        let name =
            collection.template.as_ref().filter(|name| site.stack.find(&format!("{TEMPLATES}{name}")).is_none())?;
        let file = site.stack.find(&format!("{COLLECTIONS}{}.toml", collection.name))?.label();
        Some(Problem::warning(format!("there is no template `{name}`, so `{DEFAULT_TEMPLATE}` is used")).in_file(file))
    });
    let seeds = schema.collections.iter().flat_map(|collection| Records::of(site, collection.clone()).seed_problems());
    routes.map(|route| route.missing(&site.settings)).chain(templates).chain(seeds).collect()
}
