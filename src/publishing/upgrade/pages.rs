//! Turns pages' edited titles and bodies into edits of the layer.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use serde_json::json;

use super::Replay;
use crate::content::{LowerPages, Pages, Source, TitleAndBody, apply_patch};
use crate::layer::{Edit, EditContent, EditOrigin, PageId};
use crate::locale::Locale;
use crate::paths::normalize;
use crate::publishing::origin;
use crate::publishing::title_and_body::whole_patch;
use crate::settings::Settings;
use crate::site::Site;
use crate::store::{LegacyEdits, LegacyPage};

pub(super) struct PageUpgrade<'a> {
    site: &'a Site,
    lower: LowerPages,
    /// The pages of the files. They alone decided the URLs.
    unedited: Pages,
    /// The paths that redirect to each of those, with its locale's tag before them.
    aliases: HashMap<PageId, BTreeSet<String>>,
    /// The locales that are served.
    listed: Vec<Locale>,
    rows: &'a [LegacyPage],
    /// The row that was served of each page: the last, if its name is stored in two Unicode forms.
    served: HashMap<PageId, &'a LegacyPage>,
    /// The edits of pages that the layer has already. They are newer than any row.
    published: HashMap<PageId, (String, Arc<Edit>)>,
    /// The path of each page that has been met.
    paths: HashMap<PageId, String>,
    taken_paths: HashSet<String>,
}

impl<'a> PageUpgrade<'a> {
    /// `settings` are those of `site` with its added languages.
    pub fn new(
        site: &'a Site,
        settings: &Settings,
        legacy: &'a LegacyEdits,
        layer: &BTreeMap<Box<str>, Arc<Edit>>,
    ) -> Self {
        let published =
            layer.iter().filter_map(|(path, edit)| Some((edit.page()?.clone(), (path.to_string(), edit.clone()))));
        let lower = LowerPages::read(settings, &site.cache);
        let unedited = Pages::index(&lower.stack, settings, &site.cache);
        let mut aliases: HashMap<PageId, BTreeSet<String>> = HashMap::new();
        for (target, path) in unedited.aliases() {
            let tag = settings.locales[target.locale].locale.tag();
            aliases.entry(page_id(&unedited.all[target.page].name, tag)).or_default().insert(format!("/{tag}/{path}"));
        }
        Self {
            site,
            lower,
            unedited,
            aliases,
            listed: settings.listed(),
            rows: &legacy.pages,
            served: legacy.pages.iter().map(|row| (page_id(&row.name, &row.locale), row)).collect(),
            published: published.collect(),
            paths: HashMap::new(),
            taken_paths: layer.keys().map(ToString::to_string).collect(),
        }
    }

    /// Returns a page's path, and its edit after an event that logged `later`. Returns `None` if that cannot be read.
    pub fn after_event(
        &mut self,
        name: &str,
        locale: &str,
        later: Option<&str>,
    ) -> Option<(String, Option<Arc<Edit>>)> {
        let text: Option<TitleAndBody> = later.map(serde_json::from_str).transpose().ok()?;
        let page = page_id(name, locale);
        let path = self.path(&page);
        let edit = text.map(|text| self.edit(page, &path, &text));
        Some((path, edit))
    }

    /// Makes the layer hold the edits that have rows, and no others of the history's.
    pub fn finish(&mut self, replay: &mut Replay) {
        for row in self.rows {
            let page = page_id(&row.name, &row.locale);
            let path = self.path(&page);
            replay.correct(row.edited_at, &path, Some(self.edit(page, &path, &row.text)));
        }
        let now = Timestamp::now();
        let by_path: BTreeMap<&String, &PageId> = self.paths.iter().map(|(page, path)| (path, page)).collect();
        for (path, page) in by_path {
            if let Some((_, edit)) = self.published.get(page) {
                replay.correct(now, path, Some(edit.clone()));
            } else if !self.served.contains_key(page) || self.would_wake(page) {
                replay.correct(now, path, None);
            }
        }
    }

    /// Whether the layer would serve an edit that was not served. Such an edit is left in the revisions.
    fn would_wake(&self, page: &PageId) -> bool {
        let is_its = |locale: &Locale| locale.tag() == page.locale;
        let Some(locale) = self.listed.iter().position(is_its) else {
            // An edit in `de` would show on a site that lists only `de-CH`.
            return self.listed.iter().any(|locale| locale.with_parents().iter().any(is_its));
        };
        // A page that has lost its URL to a higher layer's would rank as the site's own, and could take it back.
        let unedited = self.unedited.named(&page.name).map(|index| &self.unedited.all[index]);
        unedited.is_some_and(|page| page.original.is_some() && page.versions[locale].is_none())
    }

    fn path(&mut self, page: &PageId) -> String {
        if let Some(path) = self.paths.get(page) {
            return path.clone();
        }
        let path = match self.published.get(page) {
            Some((path, _)) => path.clone(),
            None => self.lower.edit_path(page, |path| self.taken_paths.contains(path)),
        };
        self.taken_paths.insert(path.clone());
        self.paths.insert(page.clone(), path.clone());
        path
    }

    /// Makes an edit of both the title and the body, since a row hid both. It leaves `title_key` in force.
    fn edit(&self, page: PageId, path: &str, text: &TitleAndBody) -> Arc<Edit> {
        let origin = Some(self.origin(&page, path));
        let mut patch = whole_patch(&self.lower, &page, text);
        // The original's aliases work in a language only until that has a translation.
        if let Some(aliases) = self.aliases.get(&page)
            && self.lower.below_page(&page).is_some_and(|below| below.is_translated)
        {
            patch.keys.insert("aliases".into(), json!(aliases));
        }
        Arc::new(Edit { content: EditContent::Page(page, patch), origin })
    }

    /// Returns the file below a page, with the title and body that it had when the page was last edited.
    fn origin(&self, page: &PageId, path: &str) -> EditOrigin {
        let hidden_text = self.served.get(page).map(|row| row.hidden_text.as_str());
        let below = self.lower.below_page(page).map(|below| below.source);
        let Some(found) = below.and_then(|source| source.found(&self.lower.stack)) else {
            let content = file_with("", hidden_text.unwrap_or_default());
            return EditOrigin { file: self.site.settings.own().layer.label(path), content };
        };
        let mut origin = origin::of_page(found);
        let shown = self.lower.shown_for_draft(page).or(below).and_then(|source| self.joined_text(source));
        if let Some(hidden_text) = hidden_text
            && shown.as_deref() != Some(hidden_text)
        {
            origin.content = file_with(&origin.content, hidden_text);
        }
        origin
    }

    fn joined_text(&self, source: &Source) -> Option<String> {
        let text = source.found(&self.lower.stack)?.text().ok()?;
        Some(TitleAndBody::read(&text)?.joined())
    }
}

fn page_id(name: &str, tag: &str) -> PageId {
    let locale = Locale::parse(tag).map_or_else(|_| tag.to_owned(), |locale| locale.tag().to_owned());
    PageId { name: normalize(name).into_owned(), locale }
}

/// Returns a page's `file` with the title and body of a row's `hidden_text`, or only those if the file has an error.
fn file_with(file: &str, hidden_text: &str) -> String {
    let patch = TitleAndBody::split(hidden_text).to_patch();
    apply_patch(file, &patch).or_else(|_| apply_patch("", &patch)).unwrap_or_default()
}
