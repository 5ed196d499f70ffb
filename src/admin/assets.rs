//! The admin's own templates, strings and static files, carried inside the program.

use std::sync::Arc;

use include_dir::{Dir, DirEntry, include_dir};

use crate::cache::Cache;
use crate::layer::{Layer, LayerId};
use crate::settings::{LayerSettings, SharedLayers};
use crate::site::Site;

static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/admin");

/// The starter's strings, which lie below the admin's so that it words a refused value as the sites' forms do.
const BASE_STRINGS: [(&str, &str); 2] = [
    ("strings/en.toml", include_str!("../../base/strings/en.toml")),
    ("strings/de.toml", include_str!("../../base/strings/de.toml")),
];

/// Builds the site that the admin renders its pages from.
pub fn site(cache: Cache) -> Arc<Site> {
    let mut files = Vec::new();
    let mut pending = Vec::from_iter(FILES.entries());
    while let Some(entry) = pending.pop() {
        match entry {
            DirEntry::Dir(folder) => pending.extend(folder.entries()),
            DirEntry::File(file) => files.extend(file.path().to_str().zip(file.contents_utf8())),
        }
    }
    let layer = |id, files| Arc::new(LayerSettings::read(Layer::holding(id, files)));
    let base = SharedLayers::of(layer(LayerId::Base, &BASE_STRINGS));
    let site = Site::new("admin".into(), &layer(LayerId::Site("admin".into()), &files), &base, cache);
    Arc::new(site.expect("the admin's own settings are valid"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn its_files_have_no_problem_and_each_text_is_in_each_language() {
        let site = site(Cache::new(64 << 20));
        assert_eq!(crate::review::file_problems(&site), []);
        let status = crate::review::Status::of(&site, &Arc::default());
        assert_eq!(status.locales.len(), 2);
        for locale in status.locales {
            assert_eq!(Vec::from_iter(locale.missing), [], "{}", locale.locale);
            assert_eq!(Vec::from_iter(locale.mismatched.iter().map(|each| &each.place)), Vec::<&String>::new());
        }
    }
}
