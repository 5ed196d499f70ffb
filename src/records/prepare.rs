//! Makes a collection ready for use: imports its seed, and keeps its index in step with the definition and the locales.
//!
//! A small collection is done in place. A large one gets a new [generation](super::generation) on a task of its own, which
//! a request waits for only if the old index cannot answer it.

use std::sync::Arc;

use super::index::{VERSION, WORDS_VERSION, stable_hash};
use super::{Import, Records};
use crate::cache::Weigh;
use crate::digest::Digest;
use crate::locale::Locale;
use crate::schema::Kind;
use crate::store::{self, IndexState, StoreError, UnitOfWork};

/// The most records that are written in one transaction. That takes about as long as a step of long work.
pub(super) const MAX_IN_PLACE: usize = 1000;

/// What a caller is about to do with a collection.
#[derive(Clone, Copy)]
pub enum Requirement {
    /// To read or write records by slug, or in the order that they were added.
    Records,
    /// To filter, sort or search them in the site's locale at this place.
    Index(usize),
}

/// A collection that is ready for what was needed.
pub struct Prepared {
    pub generation: String,
    /// Whether the caller had to wait for that.
    pub has_waited: bool,
}

/// What a stored index can answer.
#[derive(PartialEq)]
struct Coverage {
    locales: Vec<Locale>,
    /// The oldest version that made any of its words.
    words_version: u32,
}

pub(super) struct Signature(pub String);

impl Records<'_> {
    pub async fn prepare(&self, unit: &mut UnitOfWork, need: Requirement) -> store::Result<Prepared> {
        let name = &self.collection.name;
        if let Some(state) = unit.unit_for(name).index_state(name).await?
            && self.can_answer(unit, &state, need).await?
        {
            return Ok(Prepared { generation: state.generation, has_waited: false });
        }
        let unit = unit.unit_for_writing(name).await?;
        if self.is_large(unit).await? {
            unit.wait_for_indexing(name, self.rebuilding(unit.sibling())).await?;
        } else {
            self.rebuild_in_place(unit).await?;
        }
        let generation = unit.index_state(name).await?.map_or_else(|| name.clone(), |state| state.generation);
        Ok(Prepared { generation, has_waited: true })
    }

    /// Begins the unit, and gives the generation to write to. What the index will lack of these writes is noted.
    pub(super) async fn begin_writing(&self, unit: &mut UnitOfWork) -> store::Result<String> {
        let name = &self.collection.name;
        self.prepare(unit, Requirement::Records).await?;
        unit.begin().await?;
        let Some(state) = unit.index_state(name).await? else { return Ok(name.clone()) };
        let kept = self.state_for(state.generation.clone(), self.coverage(&state));
        if kept != state {
            unit.set_index_state(name, &kept).await?;
        }
        Ok(state.generation)
    }

    /// Says whether the stored index will do for now. If it is out of date, a new one is begun in the background.
    async fn can_answer(&self, unit: &mut UnitOfWork, state: &IndexState, need: Requirement) -> store::Result<bool> {
        let Requirement::Index(locale) = need else { return Ok(true) };
        let name = &self.collection.name;
        let coverage = self.coverage(state);
        if !coverage.locales.contains(self.site.locale(locale)) {
            return Ok(false);
        }
        // A few records get today's words at once.
        if coverage.words_version < WORDS_VERSION && !self.is_large(unit.unit_for(name)).await? {
            return Ok(false);
        }
        if !unit.is_trial && coverage != self.full_coverage() {
            unit.try_spawn_indexing(name, self.rebuilding(unit.sibling()));
        }
        Ok(true)
    }

    fn is_current(&self, state: &IndexState) -> bool {
        self.coverage(state) == self.full_coverage()
    }

    fn full_coverage(&self) -> Coverage {
        Coverage { locales: self.site.settings.listed(), words_version: WORDS_VERSION }
    }

    fn coverage(&self, state: &IndexState) -> Coverage {
        for words_version in (1..=WORDS_VERSION).rev() {
            let locales = self.indexed_locales(state, words_version);
            if !locales.is_empty() {
                return Coverage { locales, words_version };
            }
        }
        Coverage { locales: Vec::new(), words_version: WORDS_VERSION }
    }

    /// Those of the site's locales in which the stored index is what today's definition would make in that version.
    fn indexed_locales(&self, state: &IndexState, words_version: u32) -> Vec<Locale> {
        let is_made_with = |locales: &[Locale]| state.signature == self.signature(locales, words_version).0;
        let listed = self.site.settings.listed();
        if is_made_with(&listed) {
            return listed;
        }
        // Every locale falls back on the default one.
        if state.locales.first() != listed.first() || !is_made_with(&state.locales) {
            return Vec::new();
        }
        listed.into_iter().filter(|locale| state.locales.contains(locale)).collect()
    }

    /// The state of a generation that is indexed by today's definition in all of the site's locales.
    pub(super) fn current_state(&self, generation: String) -> IndexState {
        self.state_for(generation, self.full_coverage())
    }

    fn state_for(&self, generation: String, Coverage { locales, words_version }: Coverage) -> IndexState {
        let signature =
            if locales.is_empty() { String::new() } else { self.signature(&locales, words_version).0.clone() };
        IndexState { generation, signature, locales }
    }

    /// A hash of all that keys and words are made by.
    fn signature(&self, locales: &[Locale], words_version: u32) -> Arc<Signature> {
        let collection = &self.collection;
        self.site.cache.get_or(Digest::of((self.site.digest, &collection.name, locales, words_version)), || {
            let fields = collection.fields.iter().map(|field| {
                // Version 0.1 indexed an address as it was written. No other collection need be indexed again for that.
                let kind = if field.kind == Kind::Email { "normal email" } else { field.kind.name() };
                serde_json::json!([
                    field.name,
                    kind,
                    field.localized,
                    field.required,
                    field.search,
                    field.default,
                    field.computed,
                    field.choices,
                    field.accept
                ])
            });
            // A sample key tells when the collation's own data has changed.
            let locales =
                locales.iter().map(|locale| serde_json::json!([locale.tag(), locale.sort_keys()("aÄzЯ漢ا9")]));
            let zone = self.site.settings.timezone.as_ref().and_then(|zone| zone.iana_name());
            let all = serde_json::json!([
                VERSION,
                fields.collect::<Vec<_>>(),
                locales.collect::<Vec<_>>(),
                zone,
                collection.title,
                collection.public,
                collection.has_pages()
            ]);
            let hash = stable_hash(&[&all.to_string()]);
            // The first version's signatures name none, and a collection with no words is the same in all.
            let has_words = collection.fields.iter().any(|field| field.search || field.computed.is_some());
            Signature(if has_words && words_version > 1 {
                format!("v{words_version}:{hash}")
            } else {
                hash.to_string()
            })
        })
    }

    async fn is_large(&self, unit: &mut UnitOfWork) -> store::Result<bool> {
        match unit.index_state(&self.collection.name).await? {
            Some(state) => unit.has_more_records_than(&state.generation, MAX_IN_PLACE).await,
            None => Ok(self.seed_lines() > MAX_IN_PLACE),
        }
    }

    /// Does the work in the unit's transaction if it has one, or else in one of its own.
    async fn rebuild_in_place(&self, unit: &mut UnitOfWork) -> store::Result<()> {
        let was_open = unit.is_open();
        unit.begin().await?;
        if let Err(error) = self.write_index(unit).await {
            unit.roll_back().await;
            return Err(error);
        }
        if was_open { Ok(()) } else { unit.commit().await }
    }

    async fn write_index(&self, unit: &mut UnitOfWork) -> store::Result<()> {
        let name = &self.collection.name;
        let Some(state) = unit.index_state(name).await? else {
            let mut seed = self.seed();
            seed.write_in_place(self, unit, name).await?;
            self.check_seed_import(seed)?;
            return unit.set_index_state(name, &self.current_state(name.clone())).await;
        };
        // Another request may have done it while this one waited its turn.
        if self.is_current(&state) {
            return Ok(());
        }
        unit.forget_composite_indexes(&state.generation).await?;
        let index = self.indexer(&state.generation);
        let mut after = 0;
        while let batch = unit.records_after(&state.generation, &mut after).await?
            && !batch.is_empty()
        {
            let indexed: Vec<_> = batch.into_iter().map(|(record, _)| index(record)).collect();
            unit.save_records(&state.generation, &indexed).await?;
        }
        unit.set_index_state(name, &self.current_state(state.generation.clone())).await
    }

    /// The job that gives the collection a new generation, unless it has no need of one by then.
    fn rebuilding(&self, mut unit: UnitOfWork) -> impl Future<Output = store::Result<()>> + Send + use<> {
        let site = self.site.duplicate();
        let collection = self.collection.clone();
        async move { Records::of(&site, collection).rebuild(&mut unit).await }
    }

    async fn rebuild(&self, unit: &mut UnitOfWork) -> store::Result<()> {
        for _ in 0..super::generation::MAX_ATTEMPTS {
            let state = unit.index_state(&self.collection.name).await?;
            let mut changes = match &state {
                Some(state) if self.is_current(state) => return Ok(()),
                Some(_) => Import::default(),
                None => tokio::task::block_in_place(|| self.seed()),
            };
            if !changes.has_errors() && self.write_generation(unit, &mut changes, state.is_none()).await? {
                unit.commit().await?;
                return unit.refresh_statistics().await;
            }
            self.check_seed_import(changes)?;
        }
        Err(StoreError::refusing(&format!("`{}` was replaced each time that it was indexed", self.collection.name)))
    }
}

impl Weigh for Signature {
    fn weight(&self) -> usize {
        self.0.len()
    }
}
