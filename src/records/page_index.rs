//! Keeps a site's pages in the search index. Each has a row with a hash of its texts, so only those that differ are indexed.

use std::collections::HashMap;
use std::sync::Arc;

use tokio::task::block_in_place;

use super::index::{ScopedText, SearchFields, WORDS_VERSION, scoped_words, stable_hash, word_scope};
use super::prepare::Signature;
use super::words::Language;
use crate::content::{Page, Pages, plain_words};
use crate::locale::Locale;
use crate::site::Site;
use crate::store::{self, BATCH, IndexState, IndexedRecord, PAGES, StoredRecord, UnitOfWork};

/// The key under which a page's row holds its hash.
const HASH: &str = "hash";
/// How many pages are indexed between two steps.
const PAGES_AT_ONCE: usize = 256;
/// The most changed pages that are indexed within a transaction that a request has begun.
const MAX_IN_PLACE: usize = 256;
/// What the stored signature begins with while an earlier version's words are being replaced.
const UPGRADING: &str = "upgrading to";

/// What must be written for the index to match the pages.
struct Difference<'a> {
    /// The pages to index again, each with its hash.
    changed: Vec<(&'a Page, String)>,
    gone: Vec<String>,
}

/// One locale's version of a page, as it is searched.
struct Text<'a> {
    locale: &'a Locale,
    title: String,
    description: &'a str,
    markdown: String,
}

/// Brings the index of a site's pages up to date, and says whether there was work in that.
///
/// A large index of an earlier version answers as it is, and is replaced in the background.
pub(super) async fn prepare_pages(site: &Site, pages: &Arc<Pages>, unit: &mut UnitOfWork) -> store::Result<bool> {
    let signature = site.cache.get_or(crate::digest::Digest::of(site.pages_digest), || {
        let mut all = blake3::Hasher::new();
        for page in &pages.all {
            all.update(hash(site, page).as_bytes());
        }
        Signature(format!("{}{}", version_mark(), all.finalize()))
    });
    let stored = stored_signature(unit.unit_for(PAGES)).await?;
    if stored == signature.0 {
        return Ok(false);
    }
    if has_earlier_words(&stored) && pages.all.len() > MAX_IN_PLACE {
        if !unit.is_trial {
            unit.try_spawn_indexing(PAGES, update(site.duplicate(), pages.clone(), signature, unit.sibling()));
        }
        return Ok(false);
    }
    let unit = unit.unit_for_writing(PAGES).await?;
    if unit.is_open() {
        let difference = Difference::find(site, pages, unit).await?;
        if difference.changed.len() + difference.gone.len() <= MAX_IN_PLACE {
            difference.write_in_place(site, unit).await?;
            set_signature(unit, &signature.0).await?;
            return Ok(true);
        }
    }
    unit.wait_for_indexing(PAGES, update(site.duplicate(), pages.clone(), signature, unit.sibling())).await?;
    Ok(true)
}

/// Writes the difference in steps. It gives way if a server with another version of the site starts on the same.
async fn update(site: Site, pages: Arc<Pages>, signature: Arc<Signature>, mut unit: UnitOfWork) -> store::Result<()> {
    let signature = &signature.0;
    let stored = stored_signature(&mut unit).await?;
    if stored == *signature {
        return Ok(());
    }
    let heading = if has_earlier_words(&stored) { UPGRADING } else { "towards" };
    // From here on the index is no version's, until the last step.
    unit.begin_step().await?;
    set_signature(&mut unit, &format!("{heading} {signature}")).await?;
    unit.commit().await?;

    let difference = Difference::find(&site, &pages, &mut unit).await?;
    for changed in difference.changed.chunks(PAGES_AT_ONCE) {
        let rows: Vec<_> = block_in_place(|| changed.iter().map(|(page, hash)| row(&site, page, hash)).collect());
        for rows in rows.chunks(BATCH / 4) {
            if !may_go_on(&mut unit, signature).await? {
                return Ok(());
            }
            unit.save_records(PAGES, rows).await?;
        }
        unit.commit().await?;
    }
    for name in &difference.gone {
        if !may_go_on(&mut unit, signature).await? {
            return Ok(());
        }
        unit.delete_record(PAGES, name).await?;
    }
    if may_go_on(&mut unit, signature).await? {
        set_signature(&mut unit, signature).await?;
        unit.commit().await?;
    }
    Ok(())
}

/// Begins a step if one is due, and says whether the index is still heading for `signature`.
async fn may_go_on(unit: &mut UnitOfWork, signature: &str) -> store::Result<bool> {
    if !unit.is_step_due() {
        return Ok(true);
    }
    unit.begin_step().await?;
    Ok(stored_signature(unit).await?.ends_with(signature))
}

fn version_mark() -> String {
    format!("v{WORDS_VERSION}:")
}

/// Whether the index with this signature has words, some of which an earlier version made.
fn has_earlier_words(signature: &str) -> bool {
    signature.starts_with(UPGRADING) || !(signature.is_empty() || signature.contains(&version_mark()))
}

async fn stored_signature(unit: &mut UnitOfWork) -> store::Result<String> {
    Ok(unit.index_state(PAGES).await?.map(|state| state.signature).unwrap_or_default())
}

async fn set_signature(unit: &mut UnitOfWork, signature: &str) -> store::Result<()> {
    let state = IndexState { generation: PAGES.into(), signature: signature.into(), locales: Vec::new() };
    unit.set_index_state(PAGES, &state).await
}

impl<'a> Difference<'a> {
    async fn find(site: &Site, pages: &'a Pages, unit: &mut UnitOfWork) -> store::Result<Self> {
        let mut stored = HashMap::new();
        let mut after = 0;
        while let batch = unit.records_after(PAGES, &mut after).await?
            && !batch.is_empty()
        {
            stored.extend(batch.into_iter().map(|(mut row, _)| (row.slug, row.data.remove(HASH))));
        }
        let mut changed = Vec::new();
        block_in_place(|| {
            for page in &pages.all {
                let hash = hash(site, page);
                if stored.remove(&page.name).flatten().as_ref() != Some(&hash) {
                    changed.push((page, hash));
                }
            }
        });
        Ok(Self { changed, gone: stored.into_keys().collect() })
    }

    async fn write_in_place(&self, site: &Site, unit: &mut UnitOfWork) -> store::Result<()> {
        let rows: Vec<_> = self.changed.iter().map(|(page, hash)| row(site, page, hash)).collect();
        unit.save_records(PAGES, &rows).await?;
        for name in &self.gone {
            unit.delete_record(PAGES, name).await?;
        }
        Ok(())
    }
}

/// The page's text in each locale in which it may be found.
fn texts<'a>(site: &'a Site, page: &'a Page) -> impl Iterator<Item = Text<'a>> {
    (0..page.versions.len()).filter(|locale| page.is_indexed(*locale)).filter_map(|locale| {
        let description = page.front(locale)?.params.get("description").and_then(|text| text.as_str());
        Some(Text {
            locale: site.locale(locale),
            title: page.title(locale),
            description: description.unwrap_or_default(),
            markdown: page.versions[locale].as_ref()?.source.body(&site.stack)?,
        })
    })
}

/// A hash of all that the page's words are made from.
fn hash(site: &Site, page: &Page) -> String {
    let mut hash = stable_hash(&[&WORDS_VERSION.to_string(), &page.name]);
    for text in texts(site, page) {
        let markdown = blake3::hash(text.markdown.as_bytes()).to_hex();
        hash = stable_hash(&[&hash.to_hex(), text.locale.tag(), &text.title, text.description, &markdown]);
    }
    hash.to_hex()[..32].to_owned()
}

fn row(site: &Site, page: &Page, hash: &str) -> IndexedRecord {
    let mut scoped = Vec::new();
    for Text { locale, title, description, markdown } in texts(site, page) {
        let all = format!("{title} {description} {}", plain_words(&markdown));
        for (search_fields, text) in [(SearchFields::All, all), (SearchFields::Title, title)] {
            let scope = word_scope(site, PAGES, locale.tag(), search_fields);
            scoped.push(ScopedText { scope, language: Language::of(locale), text });
        }
    }
    let record = StoredRecord { slug: page.name.clone(), data: [(HASH.into(), hash.into())].into() };
    IndexedRecord { record, words: scoped_words(scoped), ..IndexedRecord::default() }
}
