//! A site's snapshot, and which of its things a URL names.

mod disk;
mod edits;
mod origin;
mod page_links;
mod route;

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

pub use disk::{content_digest, open};
pub use origin::Origin;
pub use page_links::PageLinks;
use parking_lot::Mutex;
pub use route::{API, CHOICE, INDEX_FILES, Route, View, decode_path, is_rendered};

use crate::cache::{Cache, Weigh};
use crate::content::Pages;
use crate::digest::Digest;
use crate::layer::{COLLECTIONS, CONTENT, Edit, EditLayer, FORMS, PageId, STRINGS, Stack, TEMPLATES};
use crate::locale::{Formats, Locale};
use crate::problem::Problem;
use crate::schema::Schema;
use crate::settings::{LayerSettings, Settings, SharedLayers};
use crate::strings::{Catalog, StringEdits, Strings};
use crate::typed::{InputSource, ValueReader};

/// How many different warnings one snapshot logs. Visitors can make up a missing string's key.
const MAX_WARNINGS: usize = 200;
/// An index of pages that takes this many bytes is too slow to make again for each request.
const LARGE_INDEX: usize = 1 << 20;

/// One site at one moment. It holds sources only: all that is made from them lives in the cache,
/// and can be made again.
pub struct Site {
    pub name: Arc<str>,
    pub settings: Settings,
    pub stack: Stack,
    /// Of every file in the stack.
    pub digest: Digest,
    pub templates_digest: Digest,
    /// Of all that the pages' index is made from.
    pub pages_digest: Digest,
    strings_digest: Digest,
    schema_digest: Digest,
    pub cache: Cache,
    /// The functions and filters of its templates, if a program has added to them.
    pub library: Option<Arc<tera::Tera>>,
    /// The index of its pages, if that is large and the cache has no room for it.
    oversized_pages: OnceLock<Arc<Pages>>,
    /// When a page that had been quick last was not.
    pub slow_at: Mutex<Option<std::time::Instant>>,
    warned: Mutex<HashSet<Digest>>,
}

impl Site {
    /// Fails only if the settings cannot be resolved.
    pub fn new(
        name: Arc<str>,
        own: &Arc<LayerSettings>,
        shared: &SharedLayers,
        cache: Cache,
    ) -> Result<Self, Vec<Problem>> {
        let resolve = |own: &Arc<LayerSettings>| Settings::resolve(&name, shared.chain(own)?);
        let settings = resolve(own).or_else(|problems| match own.without_client_keys(&problems) {
            // Edited keys that have come to clash with the files must not take the site down.
            Some(own) => resolve(&Arc::new(own)),
            None => Err(problems),
        })?;
        Ok(Self::of(settings, name, cache))
    }

    /// Returns this snapshot's files under other `edits`. `shared` is asked only if those name another theme or release.
    pub fn with_edits(&self, edits: Option<Arc<EditLayer>>, shared: &SharedLayers) -> Result<Self, Vec<Problem>> {
        let old = self.settings.own();
        let own = Arc::new(LayerSettings::read_edited(old.layer.clone(), edits));
        let same_layers = SharedLayers::of_chain(&self.settings.layers);
        let stands_on_the_same = own.extends == old.extends && own.release == old.release;
        let shared = if stands_on_the_same { &same_layers } else { shared };
        Ok(Self::new(self.name.clone(), &own, shared, self.cache.clone())?.with_library(self.library.clone()))
    }

    /// Whether it lives in the database alone, and has no folder.
    pub fn in_database(&self) -> bool {
        self.settings.own().in_database()
    }

    /// Returns its edit layer, unless that is empty.
    pub fn edits(&self) -> Option<&EditLayer> {
        self.settings.own().edits.as_deref()
    }

    /// Returns what its edit layer holds at `path`.
    pub fn edit(&self, path: &str) -> Option<&Edit> {
        self.edits()?.get(path).map(Arc::as_ref)
    }

    /// Returns the edit of one page in one language, with its path.
    pub fn page_edit(&self, page: &PageId) -> Option<(&str, &Edit)> {
        let (path, _, edit) = self.edits()?.pages().find(|(_, other, _)| *other == page)?;
        Some((path, edit))
    }

    /// Returns the name by which messages call the edit at `path`.
    pub fn edit_label(&self, path: &str) -> String {
        format!("{}/{path}", self.settings.own().edit_layer_id())
    }

    /// With another version of one of its layers, whose settings name the same layers.
    pub fn with_layer(&self, layer: &Arc<LayerSettings>) -> Result<Self, Vec<Problem>> {
        let layers =
            self.settings.layers.iter().map(|old| if old.layer.id == layer.layer.id { layer } else { old }.clone());
        Ok(Self::of(Settings::resolve(&self.name, layers.collect())?, self.name.clone(), self.cache.clone()))
    }

    /// Returns this snapshot with the `added` locales after its own. One that would have another's URLs is left out.
    pub fn with_locales(&self, added: &[Locale]) -> Self {
        let settings = self.settings.with_locales(&self.name, added);
        Self::of(settings, self.name.clone(), self.cache.clone()).with_library(self.library.clone())
    }

    fn of(settings: Settings, name: Arc<str>, cache: Cache) -> Self {
        let stack = edits::edited_stack(&settings, &cache);
        let edits_digest = settings.own().edits.as_ref().map(|edits| edits.digest);
        let layer_locales = settings.layer_locales();
        let on_main_host: Vec<bool> =
            (0..settings.locales.len()).map(|locale| settings.host_of(locale) == settings.canonical_host()).collect();
        Self {
            digest: Digest::of((stack.layers().iter().map(|layer| layer.digest).collect::<Vec<_>>(), edits_digest)),
            templates_digest: stack.digest(TEMPLATES),
            pages_digest: Digest::of((
                stack.digest(CONTENT),
                &settings.locales,
                on_main_host,
                &layer_locales,
                settings.behaviour.has_members,
            )),
            strings_digest: Digest::of((stack.digest(STRINGS), settings.listed(), &layer_locales)),
            schema_digest: Digest::of((stack.digest(COLLECTIONS), stack.digest(FORMS))),
            library: None,
            warned: Mutex::default(),
            slow_at: Mutex::default(),
            name,
            settings,
            stack,
            cache,
            oversized_pages: OnceLock::new(),
        }
    }

    /// Another snapshot of the same sources, for work that outlives the request that asked for it.
    pub fn duplicate(&self) -> Self {
        Self::of(self.settings.clone(), self.name.clone(), self.cache.clone())
    }

    pub fn with_library(self, library: Option<Arc<tera::Tera>>) -> Self {
        Self { library, ..self }
    }

    pub fn pages(&self) -> Arc<Pages> {
        if let Some(pages) = self.indexed_pages() {
            return pages;
        }
        let index = Pages::index(&self.stack, &self.settings, &self.cache);
        let pages = self.cache.insert(self.pages_digest, index);
        if self.indexed_pages().is_none() && pages.weight() >= LARGE_INDEX {
            self.oversized_pages.get_or_init(|| pages.clone());
        }
        pages
    }

    /// As [`Site::pages`], if that would take no work.
    pub fn indexed_pages(&self) -> Option<Arc<Pages>> {
        self.oversized_pages.get().cloned().or_else(|| self.cache.get(self.pages_digest))
    }

    pub fn schema(&self) -> Arc<Schema> {
        self.cache.get_or(self.schema_digest, || Schema::read(&self.stack))
    }

    pub fn strings(&self, locale: &Locale, edits: &Arc<StringEdits>) -> Strings {
        let read = || Catalog::read(&self.stack, &self.settings, locale, &self.cache);
        Strings { catalog: self.cache.get_or(Digest::of((self.strings_digest, locale)), read), edits: edits.clone() }
    }

    pub fn formats(&self, locale: &Locale) -> Arc<Formats> {
        let Settings { timezone, currency, .. } = &self.settings;
        let (format, patterns) = self.settings.format_of(locale);
        let key = Digest::of((&format, &patterns, timezone.as_ref().map(|zone| zone.iana_name()), currency));
        self.cache.get_or(key, || Formats::new(format, patterns, timezone.clone(), currency.clone()))
    }

    /// Reads what `author` typed in the site's locale at this place.
    pub fn reader(&self, author: InputSource, locale: usize) -> ValueReader {
        ValueReader::new(author, self.formats(self.locale(locale)))
    }

    pub fn expect_listed(&self, locale: &Locale) -> Result<(), String> {
        let listed: Vec<String> = self.settings.listed().iter().map(Locale::to_string).collect();
        let unlisted = || {
            format!(
                "`{locale}` is not one of {}'s locales ({}); add it to `locales` first",
                self.name,
                listed.join(", ")
            )
        };
        self.settings.position(locale).map(drop).ok_or_else(unlisted)
    }

    /// A locale's strings are read if it is listed, or is the parent of one that is.
    pub fn expect_read(&self, locale: &Locale) -> Result<(), String> {
        if self.settings.listed().iter().any(|listed| listed.with_parents().contains(locale)) {
            Ok(())
        } else {
            self.expect_listed(locale)
        }
    }

    /// The strings of each of the site's locales.
    pub fn all_strings(&self, edits: &Arc<StringEdits>) -> Vec<Strings> {
        self.settings.locales.iter().map(|entry| self.strings(&entry.locale, edits)).collect()
    }

    pub fn locale(&self, index: usize) -> &Locale {
        &self.settings.locales[index].locale
    }

    /// Whether this snapshot has not yet warned of `what`.
    pub fn first_warning(&self, what: impl std::hash::Hash) -> bool {
        let mut warned = self.warned.lock();
        warned.len() < MAX_WARNINGS && warned.insert(Digest::of(what))
    }
}
