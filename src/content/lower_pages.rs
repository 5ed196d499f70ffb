//! The pages of a site's folders, as the edit layer finds them below it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Source;
use super::page::file_name;
use super::sources::{self, FileName};
use crate::cache::Cache;
use crate::layer::{CONTENT, Found, PageId, Stack};
use crate::locale::Locale;
use crate::settings::Settings;

pub struct LowerPages {
    /// Without its edits.
    pub stack: Stack,
    /// The site's locales, each with its parents. The first is the default.
    pub(super) chains: Vec<Vec<Locale>>,
    /// The language of each layer's files that name none.
    layer_locales: Vec<Locale>,
    /// Drafts included.
    sources: BTreeMap<String, Vec<Arc<Source>>>,
}

/// The file that an edit of a page lies over.
#[derive(Clone, Copy)]
pub struct Below<'a> {
    pub source: &'a Arc<Source>,
    /// The edit is a new translation of it, and so takes its body but has front matter of its own.
    pub is_translated: bool,
}

/// Returns the page and language that `path` names in a site's own layer. `None` if its language tag means nothing.
pub fn page_id(settings: &Settings, path: &str) -> Option<PageId> {
    let wanted: Vec<Locale> = settings.locales.iter().flat_map(|entry| entry.locale.with_parents()).collect();
    let name = FileName::read(path, &wanted, |_| false);
    if name.unknown_tag {
        return None;
    }
    let locale = name.locale.as_ref().unwrap_or(&settings.locales[0].locale);
    Some(PageId { locale: locale.tag().to_owned(), name: name.page })
}

impl LowerPages {
    pub fn read(settings: &Settings, cache: &Cache) -> Self {
        let stack = settings.stack();
        Self {
            sources: sources::gather(&stack, settings, cache, &mut Vec::new()),
            chains: settings.locales.iter().map(|entry| entry.locale.with_parents()).collect(),
            layer_locales: settings.layer_locales(),
            stack,
        }
    }

    /// Returns the file that shows the page `name` in `locale`.
    pub fn below(&self, name: &str, locale: &Locale) -> Option<Below<'_>> {
        if let Some(source) = sources::written_for(self.sources(name), &locale.with_parents()) {
            return Some(Below { source, is_translated: false });
        }
        Some(Below { source: self.original(name)?, is_translated: locale != self.default_locale() })
    }

    /// As [`LowerPages::below`], for the page that an edit names.
    pub fn below_page(&self, page: &PageId) -> Option<Below<'_>> {
        self.below(&page.name, &Locale::parse(&page.locale).ok()?)
    }

    /// Returns the text of the file below `page`.
    pub fn text_below(&self, page: &PageId) -> Option<Cow<'_, str>> {
        self.below_page(page)?.source.found(&self.stack)?.text().ok()
    }

    /// Returns the original, if it shows in the place of `page` because that translation's file is a draft.
    pub fn shown_for_draft(&self, page: &PageId) -> Option<&Arc<Source>> {
        let below = self.below_page(page)?.source;
        if below.is_original || below.draft != Some(true) {
            return None;
        }
        self.sources(&page.name).iter().find(|source| source.is_original && source.draft != Some(true))
    }

    /// Names a new edit of `page` as a user would: `content/about.md`, or `content/about.de.md` for a translation.
    pub fn edit_path(&self, page: &PageId, is_taken: impl Fn(&str) -> bool) -> String {
        let wanted = self.chains.concat();
        let names_the_page = |path: &str| {
            let name = FileName::read(path, &wanted, |_| false);
            name.page == page.name && name.locale.as_ref().unwrap_or(self.default_locale()).tag() == page.locale
        };
        let like = self.below_page(page).map_or("", |below| &below.source.path);
        let untagged = file_name(&page.name, like, None);
        if let Some(path) = [like, &untagged]
            .into_iter()
            .find(|path| path.starts_with(CONTENT) && names_the_page(path) && !is_taken(path))
        {
            return path.to_owned();
        }
        let tagged = |path: &str| format!("{}.{}.md", path.strip_suffix(".md").unwrap_or(path), page.locale);
        if is_taken(&tagged(&untagged)) { tagged(&file_name(&page.name, "index.md", None)) } else { tagged(&untagged) }
    }

    /// Returns the file that the page's languages with no translation fall back on.
    pub fn original(&self, name: &str) -> Option<&Arc<Source>> {
        sources::original_of(self.sources(name), &self.chains[0])
    }

    pub fn default_locale(&self) -> &Locale {
        &self.chains[0][0]
    }

    /// Returns the files of a page that the site can use, highest layer first.
    pub(super) fn sources(&self, name: &str) -> &[Arc<Source>] {
        self.sources.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether an edit of `page` that was made on the file `origin`, named from the fleet's root, is a new translation of it.
    pub fn is_translation(&self, page: &PageId, origin: &str) -> bool {
        let language = match self.stack.split_label(origin) {
            Some((depth, path)) => {
                let named = FileName::read(path, &self.chains.concat(), |_| false).locale;
                named.unwrap_or_else(|| self.layer_locales[depth].clone())
            }
            None => self.default_locale().clone(),
        };
        Locale::parse(&page.locale)
            .is_ok_and(|locale| locale != *self.default_locale() && !locale.with_parents().contains(&language))
    }

    /// Lists the files that are public here, and for members only in `earlier`, from the fleet's root.
    pub fn unguarded_since(&self, earlier: &Self) -> Vec<String> {
        let labels = |pages: &Self, members_only: bool| -> BTreeSet<String> {
            let sources = pages.sources.values().flatten().filter(|source| source.members_only == members_only);
            sources.map(|source| source.label(&pages.stack)).collect()
        };
        labels(self, false).intersection(&labels(earlier, true)).cloned().collect()
    }

    /// Whether a page's file in `locale` is an original in the layer at `depth`.
    pub(super) fn is_original(&self, depth: usize, locale: &Locale) -> bool {
        self.layer_locales[depth] == *locale
    }

    /// Lists every page's file with what its name says, overridden ones too.
    pub(super) fn all_files(&self) -> impl Iterator<Item = (Found<'_>, String, Locale)> {
        let wanted = self.chains.concat();
        self.stack.under(CONTENT).filter(Found::is_page).map(move |found| {
            let name = FileName::of(&found, &self.stack, &wanted);
            (found, name.page, name.locale.unwrap_or_else(|| self.layer_locales[found.depth].clone()))
        })
    }
}
