//! Writes a site's edited pages and added locales from the database into its own files.

use std::sync::Arc;

use super::FileUpdate;
use crate::content::{FrontMatter, Page, PageEdit, PageVersion, Pages, Trusted};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::Site;

#[derive(Default)]
pub struct PulledPages {
    /// In the order to write them in.
    pub files: Vec<FileUpdate>,
    /// The paths of the lower files that become overridden.
    pub origins: Vec<String>,
    pub pulled: Vec<Arc<PageEdit>>,
    /// Their page or locale is gone, or they hold markup that its file no longer does.
    pub stuck: Vec<Arc<PageEdit>>,
    pub locales: Vec<Locale>,
}

/// `site` has its overlay.
pub fn pull_pages(site: &Site) -> Result<PulledPages, Problem> {
    let (mut result, pages) = (PulledPages::default(), site.pages());
    let Some(overlay) = &site.overlay else { return Ok(result) };
    if !overlay.locales.is_empty() {
        let listed: toml_edit::Array = site.settings.listed().iter().map(Locale::tag).collect();
        result.files.push(super::settings::rewrite(&site.stack.layers()[0], |file| {
            super::settings::set(file, "locales", listed)
        })?);
        result.locales.clone_from(&overlay.locales);
    }
    for edits in overlay.pages.chunk_by(|a, b| a.page == b.page) {
        let files = pages.named(&edits[0].page).and_then(|page| files_of(site, &pages.all[page], edits));
        let Some(files) = files else {
            result.stuck.extend_from_slice(edits);
            continue;
        };
        for (path, text) in files {
            let lower = site.stack.find(&path).filter(|found| found.depth > 0);
            result.origins.extend(lower.map(|_| path.clone()));
            result.files.push(FileUpdate::own(site, &path, &text)?);
        }
        let (pulled, stuck): (Vec<_>, Vec<_>) = edits.iter().cloned().partition(|edit| source_with(site, &pages, edit));
        result.pulled.extend(pulled);
        result.stuck.extend(stuck);
    }
    Ok(result)
}

fn source_with(site: &Site, pages: &Pages, edit: &PageEdit) -> bool {
    let version = || pages.all[pages.named(&edit.page)?].versions[site.settings.position(&edit.locale)?].as_ref();
    version().is_some_and(|version| version.source.edit.as_ref().is_some_and(|(shown, _)| **shown == *edit))
}

/// Each path and text, with the original last. A site's own original hides the lower layers' translations, so
/// those are copied along with it.
fn files_of(site: &Site, page: &Page, edits: &[Arc<PageEdit>]) -> Option<Vec<(String, String)>> {
    let takes_original = edits.iter().any(|edit| edit.locale == *site.locale(0));
    let mut files: Vec<(String, String)> = Vec::new();
    for (index, version) in page.versions.iter().enumerate().rev() {
        let Some(PageVersion { source, translated, .. }) = version else { continue };
        let (file, locale) = (source.unedited(), site.locale(index));
        let found = file.found(&site.stack)?;
        let (text, edit) = (found.text().ok()?, source.edit.as_ref().map(|(edit, _)| edit));
        let (language, text) = match edit.filter(|edit| edit.locale == *locale) {
            Some(edit) if Trusted::of(&source.in_file(&site.stack)?.body).refusal(&edit.text.body).is_some() => {
                return None;
            }
            // A new translation takes its other keys from the original.
            Some(edit) if file.is_original && file.locale != *locale && index > 0 => {
                (locale, FrontMatter::rewrite("", &edit.text)?)
            }
            Some(edit) => (locale, FrontMatter::rewrite(&text, &edit.text)?),
            None if takes_original && *translated && file.depth > 0 && edit.is_none() => {
                (&file.locale, text.into_owned())
            }
            None => continue,
        };
        let keeps_path = file.locale == *language
            && (file.depth == 0 || (file.is_original == (index == 0) && found.file.link.is_none()));
        if keeps_path && file.depth == 0 && found.file.link.is_some() {
            return None;
        }
        let path =
            if keeps_path { file.path.to_string() } else { page.file_name(file, Some(language).filter(|_| index > 0)) };
        files.retain(|(other, _)| *other != path);
        files.push((path, text));
    }
    Some(files)
}
