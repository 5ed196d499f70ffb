//! Searches a site's pages, and the records that have a page. Those with the words in their title come first.

use super::index::{self, Among, Signature, refresh, scoped_words, stable_hash, word_scope};
use super::{Records, words};
use crate::content::{Page, Pages, plain_words};
use crate::digest::Digest;
use crate::site::Site;
use crate::store::{self, IndexedRecord, Selection, StoredRecord, UnitOfWork};

/// The collection under which pages are indexed. No file can have this name.
const PAGES: &str = "";

pub enum Hit<'a> {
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

/// Brings the indexes up to date, and says whether there was work in that.
pub async fn prepare_search(site: &Site, pages: &Pages, unit: &mut UnitOfWork) -> store::Result<bool> {
    let signature = site.cache.get_or(Digest::of(site.pages_digest), || {
        let texts = pages.all.iter().map(|page| serde_json::json!([page.name, texts(site, page)]).to_string());
        let all = texts.fold(index::VERSION.to_string(), |hash, texts| stable_hash(&[&hash, &texts]).to_string());
        Signature(all)
    });
    let mut has_worked = refresh(unit, PAGES, &signature.0, async |unit| {
        unit.delete_collection(PAGES).await?;
        unit.save_records(PAGES, &pages.all.iter().map(|page| indexed(site, page)).collect::<Vec<_>>()).await
    })
    .await?;
    for records in searched(site) {
        has_worked |= records.prepare(unit).await?;
    }
    Ok(has_worked)
}

/// For each locale in which it may be found: the tag, the title and the rest.
fn texts<'a>(site: &'a Site, page: &Page) -> Vec<(&'a str, String, String)> {
    let text = |locale: usize| {
        let (front, body) = (page.front(locale)?, page.versions[locale].as_ref()?.source.body(&site.stack)?);
        let description = front.params.get("description").and_then(|text| text.as_str()).unwrap_or_default();
        Some((site.locale(locale).tag(), page.title(locale), format!("{description} {}", plain_words(&body))))
    };
    (0..page.versions.len()).filter(|locale| page.is_indexed(*locale)).filter_map(text).collect()
}

fn indexed(site: &Site, page: &Page) -> IndexedRecord {
    let scoped = texts(site, page).into_iter().flat_map(|(tag, title, rest)| {
        [
            (word_scope(site, PAGES, tag, Among::All), format!("{title} {rest}")),
            (word_scope(site, PAGES, tag, Among::Title), title),
        ]
    });
    let record = StoredRecord { slug: page.name.clone(), ..StoredRecord::default() };
    IndexedRecord { record, member: None, keys: Vec::new(), words: scoped_words(&scoped.collect::<Vec<_>>()) }
}

/// After [`prepare_search`]. `span` is how many to pass over, and how many to take.
pub async fn search<'a>(
    site: &'a Site,
    pages: &Pages,
    unit: &mut UnitOfWork,
    query: &str,
    locale: usize,
    span: (u64, u64),
) -> store::Result<Vec<Hit<'a>>> {
    let (mut hits, (mut offset, limit)) = (Vec::new(), span);
    let sources: Vec<Option<Records<'_>>> = [None].into_iter().chain(searched(site).into_iter().map(Some)).collect();
    for (among, source) in [Among::Title, Among::All]
        .into_iter()
        .flat_map(|among| sources.iter().map(move |source| (among, source)))
        .collect::<Vec<_>>()
    {
        let words = |among| {
            let scope = source.as_ref().map_or_else(
                || word_scope(site, PAGES, site.locale(locale).tag(), among),
                |records| records.word_scope(locale, among),
            );
            words::of_query(query, &scope)
        };
        let except = if matches!(among, Among::All) { words(Among::Title) } else { Vec::new() };
        let selection = Selection { words: words(among), except, ..Selection::default() };
        if selection.words.is_empty() || hits.len() as u64 >= limit {
            break;
        }
        let found = unit.select(&selection, offset, limit - hits.len() as u64).await?;
        offset = if found.is_empty() && offset > 0 { offset.saturating_sub(unit.count(&selection).await?) } else { 0 };
        hits.extend(found.into_iter().filter_map(|record| match source {
            Some(records) => Some(Hit::Record(Records::of(site, records.collection.clone()), record)),
            // Another server may have indexed another version of the site.
            None => pages.named(&record.slug).filter(|page| pages.all[*page].is_indexed(locale)).map(Hit::Page),
        }));
    }
    Ok(hits)
}
