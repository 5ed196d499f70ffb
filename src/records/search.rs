//! Searches a site's pages, and the records that have a page. Those with the words in their title come first.

use std::sync::Arc;

use super::index::{SearchFields, word_scope};
use super::page_index::prepare_pages;
use super::words::{self, Language};
use super::{Records, Requirement};
use crate::content::Pages;
use crate::site::Site;
use crate::store::{self, PAGES, Selection, StoredRecord, UnitOfWork};

pub enum SearchHit<'a> {
    Page(usize),
    Record(Records<'a>, StoredRecord),
}

fn searched(site: &Site) -> Vec<Records<'_>> {
    let schema = site.schema();
    let collections = schema
        .collections
        .iter()
        .filter(|collection| collection.has_pages() && collection.fields.iter().any(|field| field.search));
    collections.map(|collection| Records::of(site, collection.clone())).collect()
}

/// Somewhere to search: the pages, or a collection's records.
struct Source<'a> {
    records: Option<Records<'a>>,
    generation: String,
}

/// A site that is ready to be searched in one locale.
pub struct Search<'a> {
    site: &'a Site,
    pages: &'a Pages,
    locale: usize,
    sources: Vec<Source<'a>>,
    /// Whether an index had to be brought up to date first.
    pub has_waited: bool,
}

impl<'a> Search<'a> {
    pub async fn prepare(
        site: &'a Site,
        pages: &'a Arc<Pages>,
        locale: usize,
        unit: &mut UnitOfWork,
    ) -> store::Result<Self> {
        let mut has_waited = prepare_pages(site, pages, unit).await?;
        let mut sources = vec![Source { records: None, generation: PAGES.into() }];
        for records in searched(site) {
            let prepared = records.prepare(unit, Requirement::Index(locale)).await?;
            has_waited |= prepared.has_waited;
            sources.push(Source { records: Some(records), generation: prepared.generation });
        }
        Ok(Self { site, pages, locale, sources, has_waited })
    }

    /// Finds what has all of the query's words. `span` is the offset and the limit.
    pub async fn run(&self, unit: &mut UnitOfWork, query: &str, span: (u64, u64)) -> store::Result<Vec<SearchHit<'a>>> {
        let (mut offset, limit) = span;
        let mut hits = Vec::new();
        for search_fields in [SearchFields::Title, SearchFields::All] {
            for source in &self.sources {
                let selection = self.selection(source, query, search_fields);
                if selection.words.is_empty() || hits.len() as u64 >= limit {
                    return Ok(hits);
                }
                let unit = unit.unit_for(source.records.as_ref().map_or(PAGES, |records| &records.collection.name));
                let found = unit.select(&selection, offset, limit - hits.len() as u64).await?;
                let was_passed_over = found.is_empty() && offset > 0;
                offset = if was_passed_over { offset.saturating_sub(unit.count(&selection).await?) } else { 0 };
                hits.extend(found.into_iter().filter_map(|record| self.hit(source, record)));
            }
        }
        Ok(hits)
    }

    fn selection(&self, source: &Source<'_>, query: &str, search_fields: SearchFields) -> Selection {
        let locale = self.site.locale(self.locale);
        let words = |search_fields| match &source.records {
            Some(records) => records.wanted_words(query, &source.generation, self.locale, search_fields),
            None => {
                words::of_query(query, Language::of(locale), &word_scope(self.site, PAGES, locale.tag(), search_fields))
            }
        };
        let except = if matches!(search_fields, SearchFields::All) { words(SearchFields::Title) } else { Vec::new() };
        Selection { words: words(search_fields), except, ..Selection::default() }
    }

    fn hit(&self, source: &Source<'a>, record: StoredRecord) -> Option<SearchHit<'a>> {
        if let Some(records) = &source.records {
            return Some(SearchHit::Record(Records::of(records.site, records.collection.clone()), record));
        }
        // Another server may have indexed another version of the site.
        let page = self.pages.named(&record.slug)?;
        self.pages.all[page].is_indexed(self.locale).then_some(SearchHit::Page(page))
    }
}
