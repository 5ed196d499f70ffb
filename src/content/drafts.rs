//! Which files a draft takes with it: its translations, and the pages in its folder.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Source;
use crate::layer::Stack;
use crate::problem::Problem;

/// The draft files that are in force, by their page's name.
#[derive(Default)]
pub(super) struct DraftPages(BTreeMap<String, Vec<Arc<Source>>>);

/// A draft that hides a file of a higher layer.
pub struct InheritedDraft {
    pub page: String,
    pub source: Arc<Source>,
}

impl DraftPages {
    /// Takes the drafts, and the files that drafts hide, out of the `sources` of the page `name`. Those are in order from
    /// the highest layer, and a folder's page must come before the pages in it.
    pub fn remove_hidden(&mut self, name: &str, sources: &mut Vec<Arc<Source>>) -> Vec<InheritedDraft> {
        self.note(name, sources);
        let mut inherited = Vec::new();
        sources.retain(|source| {
            let Some((page, draft)) = self.hiding(name, source) else { return source.draft != Some(true) };
            if draft.depth > source.depth {
                inherited.push(InheritedDraft { page: page.to_owned(), source: draft.clone() });
            }
            false
        });
        remove_unrendered(sources);
        inherited
    }

    fn note(&mut self, name: &str, sources: &[Arc<Source>]) {
        for (index, source) in sources.iter().enumerate() {
            let is_overridden = sources[..index].iter().any(|higher| higher.locale == source.locale);
            if source.draft == Some(true) && !is_overridden {
                self.0.entry(name.to_owned()).or_default().push(source.clone());
            }
        }
    }

    /// The other draft, with its page's name, that hides `source` of the page `name`.
    fn hiding(&self, name: &str, source: &Source) -> Option<(&str, &Arc<Source>)> {
        if source.draft.is_none()
            && let Some(original) = self.find(name, |draft| draft.is_original)
        {
            return Some(original);
        }
        let covers_language =
            |draft: &Source| draft.is_original || (!source.is_original && draft.locale == source.locale);
        let mut folders = name.match_indices('/').map(|(slash, _)| &name[..slash]);
        if let Some(section) = folders.find_map(|folder| self.find(folder, covers_language)) {
            return Some(section);
        }
        if name.is_empty() {
            return None;
        }
        self.find("", |draft| draft.is_section_file() && covers_language(draft))
    }

    /// A warning for each draft at the root that hides all pages, which is more than its author may expect.
    pub fn warnings(&self, stack: &Stack) -> Vec<Problem> {
        let warning = Problem::warning(
            "this draft hides every page below it, which is the whole site; name it `index.md` to hide the home page alone",
        );
        let at_root = self.0.get("").into_iter().flatten();
        at_root
            .filter(|draft| draft.is_original && draft.is_section_file())
            .map(|draft| draft.place(stack, warning.clone()))
            .collect()
    }

    fn find(&self, name: &str, is_wanted: impl Fn(&Source) -> bool) -> Option<(&str, &Arc<Source>)> {
        let (name, drafts) = self.0.get_key_value(name)?;
        Some((name, drafts.iter().find(|draft| is_wanted(draft))?))
    }
}

/// Takes out the files that say they have no page. An original takes along those of its layer's translations that do not
/// say otherwise.
fn remove_unrendered(sources: &mut Vec<Arc<Source>>) {
    let original = sources.iter().find(|source| source.is_original && source.is_rendered == Some(false));
    let depth = original.map(|original| original.depth);
    sources.retain(|source| source.is_rendered.unwrap_or(Some(source.depth) != depth));
}
