//! One page, and what it shows in each locale.

use std::cmp::Ordering;
use std::sync::Arc;

use super::sources::split_date;
use super::{FrontMatter, Source};
use crate::date::WrittenDate;
use crate::layer::CONTENT;
use crate::locale::Locale;

/// Locales are counted as in the site's settings.
pub struct Page {
    /// Its path under `content/`, with no language or extension: `news/launch`. Home is the empty name.
    pub name: String,
    /// One for each locale.
    pub versions: Vec<Option<PageVersion>>,
    /// The file that locales with no translation fall back on.
    pub original: Option<Arc<Source>>,
    pub(super) is_for_members: bool,
}

pub struct PageVersion {
    pub source: Arc<Source>,
    /// Its URL's path, decoded, after the locale's prefix.
    pub path: String,
    /// Whether `source` is in this locale's language.
    pub translated: bool,
}

impl Page {
    /// The front matter shown in `locale`, unless the page is missing or broken there.
    pub fn front(&self, locale: usize) -> Option<&FrontMatter> {
        self.versions[locale].as_ref()?.source.readable()
    }

    pub fn is_members_only(&self, locale: usize) -> bool {
        self.versions[locale].as_ref().is_some_and(|version| version.source.members_only)
    }

    /// Whether anyone may see it, in some locale.
    pub fn is_public(&self) -> bool {
        self.versions.iter().flatten().any(|version| !version.source.members_only)
    }

    /// Whether lists and feeds may show it.
    pub(super) fn is_listed(&self, locale: usize) -> bool {
        self.front(locale).is_some()
            && !self.is_members_only(locale)
            && !self.is_for_members
            && self.inherited(locale, |front| front.conventions.is_listed) != Some(false)
    }

    /// Whether searches may find it.
    pub fn is_indexed(&self, locale: usize) -> bool {
        self.may_be_found(locale) && self.inherited(locale, |front| front.conventions.is_searched) != Some(false)
    }

    pub fn is_in_sitemap(&self, locale: usize) -> bool {
        self.may_be_found(locale) && self.inherited(locale, |front| front.conventions.is_in_sitemap) != Some(false)
    }

    fn may_be_found(&self, locale: usize) -> bool {
        self.is_listed(locale)
            && self.inherited(locale, |front| front.params.get("noindex")).is_none_or(|flag| flag != true)
    }

    /// Reads a key of the front matter in `locale`. A translation takes what it does not set from the original.
    pub fn inherited<'a, T>(&'a self, locale: usize, key: impl Fn(&'a FrontMatter) -> Option<T>) -> Option<T> {
        self.front(locale).and_then(&key).or_else(|| key(self.original.as_ref()?.readable()?))
    }

    pub fn title(&self, locale: usize) -> String {
        self.inherited(locale, |front| front.title.clone().or_else(|| front.heading.clone())).unwrap_or_else(|| {
            let words = split_date(self.last_name()).1.replace(['-', '_'], " ");
            let mut letters = words.trim().chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
        })
    }

    /// The key of the string that is its title, if one is.
    pub fn title_key(&self, locale: usize) -> Option<&str> {
        self.inherited(locale, |front| front.params.get("title_key")?.as_str()).filter(|key| !key.is_empty())
    }

    pub fn date(&self, locale: usize) -> Option<WrittenDate> {
        self.inherited(locale, |front| front.date).or_else(|| split_date(self.last_name()).0)
    }

    pub fn weight(&self, locale: usize) -> Option<f64> {
        self.inherited(locale, |front| front.weight)
    }

    /// The locale whose URL is the canonical one for what `locale` shows.
    pub fn canonical_locale(&self, locale: usize) -> usize {
        let Some(shown) = self.versions[locale].as_ref().filter(|version| !version.translated) else { return locale };
        let same_text = |version: &Option<PageVersion>| {
            version.as_ref().is_some_and(|version| Arc::ptr_eq(&version.source, &shown.source))
        };
        let translated = |version: &Option<PageVersion>| {
            same_text(version) && version.as_ref().is_some_and(|version| version.translated)
        };
        self.versions.iter().position(translated).or_else(|| self.versions.iter().position(same_text)).unwrap_or(locale)
    }

    /// The locales in which the page has a text of its own.
    pub fn canonical_locales(&self) -> impl Iterator<Item = usize> {
        (0..self.versions.len())
            .filter(|locale| self.front(*locale).is_some() && self.canonical_locale(*locale) == *locale)
    }

    /// The path of a file for this page, in `language` or else in its layer's own. It is an index if `like` is one.
    pub fn file_name(&self, like: &Source, language: Option<&Locale>) -> String {
        file_name(&self.name, &like.path, language)
    }

    fn last_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// Orders by lowest weight, then newest first. The sort is stable, so names decide the rest.
    pub(super) fn usual_order(&self, other: &Self, locale: usize) -> Ordering {
        let weight = |page: &Self| page.weight(locale).unwrap_or(f64::INFINITY);
        let instant = |page: &Self| page.date(locale).map(|date| date.instant());
        weight(self).total_cmp(&weight(other)).then_with(|| instant(other).cmp(&instant(self)))
    }
}

/// Names a file for the page `name`, in `language` or else in its layer's own. It is an index if the path `like` is one.
pub(super) fn file_name(name: &str, like: &str, language: Option<&Locale>) -> String {
    let like_name = like.rsplit('/').next().unwrap_or_default();
    let stem = match like_name.split('.').next() {
        Some(index @ ("index" | "_index")) => format!("{name}/{index}"),
        _ if name.is_empty() => "index".to_owned(),
        _ => name.to_owned(),
    };
    let tag = language.map(|tag| format!(".{tag}")).unwrap_or_default();
    format!("{CONTENT}{}{tag}.md", stem.trim_start_matches('/'))
}
