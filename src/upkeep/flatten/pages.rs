//! The site's own pages, and those of lower layers that it shows, named for their language as the site would name them.

use std::sync::Arc;

use serde_json::json;

use super::{FileContent, Files};
use crate::content::FrontMatter;
use crate::layer::CONTENT;
use crate::site::Site;

/// Adds the site's pages and their public attachments to `files`.
pub fn add(site: &Site, files: &mut Files) {
    let own = site.stack.under(CONTENT).filter(|found| found.depth == 0);
    files.extend(own.map(|found| (found.file.path.to_string(), FileContent::of(found))));
    for path in &site.pages().attachments {
        let served = site.static_file(&path[CONTENT.len() - 1..]).filter(|found| *found.file.path == **path);
        files.extend(served.map(|found| (path.clone(), FileContent::of(found))));
    }
    add_inherited_drafts(site, files);
    let default = site.locale(0);
    for page in &site.pages().all {
        let shown = page.versions.iter().flatten().map(|version| &version.source);
        for source in shown {
            let Some((found, front)) = source.found(&site.stack).zip(source.readable()) else { continue };
            let is_original = page.original.as_ref().is_some_and(|original| Arc::ptr_eq(original, source));
            let is_foreign = is_original && !default.with_parents().contains(&source.locale);
            let mut keys = Vec::new();
            if is_foreign && front.written_in.is_none() {
                keys.push(("written_in", json!(source.locale.tag())));
            }
            // A guard may have come from a file that this one overrides.
            if front.guards.members_only.is_none() && source.members_only {
                keys.push(("members_only", json!(true)));
            }
            let path = match source.depth {
                0 => source.path.to_string(),
                _ if is_foreign || source.locale == *default => page.file_name(source, None),
                _ => page.file_name(source, Some(&source.locale)),
            };
            let content = match found.text() {
                Ok(text) if !keys.is_empty() => {
                    let mut text = text.into_owned();
                    for (key, value) in &keys {
                        text = FrontMatter::with_key(&text, key, value);
                    }
                    text.into()
                }
                _ => FileContent::of(found),
            };
            files.insert(path, content);
        }
    }
}

/// Adds an empty draft for each lower layer's that hides a higher layer's file, which would be public without it.
fn add_inherited_drafts(site: &Site, files: &mut Files) {
    for draft in &site.pages().inherited_drafts {
        let folder = if draft.page.is_empty() { String::new() } else { format!("{}/", draft.page) };
        let name = if draft.source.is_section_file() { "_index" } else { "index" };
        let language = if draft.source.is_original { String::new() } else { format!(".{}", draft.source.locale) };
        let text = FrontMatter::with_key("", "draft", &json!(true));
        files.entry(format!("{CONTENT}{folder}{name}{language}.md")).or_insert(text.into());
    }
}
