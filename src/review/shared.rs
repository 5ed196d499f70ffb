//! Faults in the base and the themes that no site may happen to run into.

use crate::cache::Cache;
use crate::content::FrontMatter;
use crate::layer::{CONTENT, Found, STATIC, TEMPLATES};
use crate::problem::Problem;
use crate::render;
use crate::settings::SharedLayers;
use crate::site::{Site, is_rendered};
use crate::strings::{self, StringFile};
use crate::template::Linker;

/// Lists the problems of the base and the themes. Each file is checked alone: a shared template may name one that every
/// site brings.
pub fn shared_problems(shared: &SharedLayers, cache: &Cache) -> Vec<Problem> {
    let mut problems = Vec::new();
    for layer in shared.themes.values().chain([&shared.base]) {
        let site = match Site::new("".into(), layer, shared, cache.clone()) {
            Ok(site) => site,
            Err(errors) => {
                problems.extend(errors);
                continue;
            }
        };
        let own = |part| site.stack.under(part).filter(|found| found.depth == 0);
        problems.extend(super::behaviour::definition_problems(&site));
        let linker = Linker::new(render::templates(&site));
        problems.extend(own(TEMPLATES).chain(own(STATIC).filter(is_rendered)).flat_map(|found| linker.problems(found)));
        for found in own(CONTENT).filter(Found::is_page) {
            let of_file = match found.text().and_then(|text| FrontMatter::parse(&text)) {
                Ok(front) => [front.guards.warnings, front.warnings].concat(),
                Err(error) => vec![error],
            };
            problems.extend(of_file.into_iter().map(|problem| problem.in_file(found.label())));
        }
        problems.extend(strings::all_files(&site.stack, &site.settings, cache).iter().flat_map(StringFile::problems));
    }
    problems
}
