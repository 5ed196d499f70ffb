//! The changes that a pull makes to the site's folder, in an order in which the edits above them show the same.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use toml_edit::{Array, DocumentMut};

use super::{Edits, LeftBecause, Obstacle, Subject, hide};
use crate::content::page_id;
use crate::layer::{File, Found, Layer, SETTINGS};
use crate::locale::Locale;
use crate::paths;
use crate::problem::Problem;
use crate::settings::{agency_keys, merge_text};
use crate::site::Site;
use crate::upkeep::settings;

/// Changes to the folder that do not depend on each other.
#[derive(Default)]
pub struct Stage {
    /// Texts are in UTF-8, whatever the files that they replace are in.
    pub written: Vec<File>,
    pub deleted: BTreeSet<Box<str>>,
}

/// The order of the stages.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    /// Pictures, documents and forms.
    OtherFiles,
    /// A site's own `de` outranks a lower `de-CH`, so the locale with more parents goes first.
    Translations(Reverse<usize>),
    /// An original cuts off the lower files. With `written_in` a page can have several, which are numbered.
    Originals(usize),
    /// An edit deletes a whole page only while it finds the page's original.
    DeletedTranslations,
    Settings,
    OtherDeletions,
}

/// Plans the changes that put the `pulled` edits in the folder. `source` is the site with those, and with its edited settings.
pub fn plan(source: &Site, pulled: &Edits) -> Result<Vec<Stage>, Obstacle> {
    let mut stages: BTreeMap<Order, Stage> = BTreeMap::new();
    let Some(applied) = source.stack.edits() else { return Ok(Vec::new()) };
    let folder = &source.stack.layers()[0];
    let mut written = HashSet::new();
    let mut originals = BTreeMap::new();
    for file in applied.files().filter(|file| &*file.path != SETTINGS) {
        written.insert(&file.path);
        let mut order = order_of_writing(source, &file.path);
        if let Order::Originals(number) = &mut order {
            let count = originals.entry(Subject::of_file(source, &file.path)).or_insert(0);
            *number = *count;
            *count += 1;
        }
        stages.entry(order).or_default().written.push(file.clone());
    }
    for path in applied.deleted.iter().filter(|path| folder.file(path).is_some() && !written.contains(path)) {
        let is_translation = matches!(order_of_writing(source, path), Order::Translations(_));
        let order = if is_translation { Order::DeletedTranslations } else { Order::OtherDeletions };
        stages.entry(order).or_default().deleted.insert(path.clone());
    }
    if let Some(file) = settings_file(source, pulled)? {
        stages.entry(Order::Settings).or_default().written.push(file);
    }
    let stages: Vec<Stage> = stages.into_values().collect();
    expect_room(source, &stages)?;
    Ok(stages)
}

impl Stage {
    /// Returns `folder` as it is after this stage.
    pub fn apply_to(&self, folder: &Layer) -> Layer {
        let replaced: HashSet<&str> = self.paths().collect();
        let kept = folder.under("").iter().filter(|file| !replaced.contains(&*file.path));
        let files = kept.chain(&self.written).cloned().collect();
        Layer::new(folder.id.clone(), folder.dir.clone(), files, folder.problems.clone())
    }

    fn paths(&self) -> impl Iterator<Item = &str> {
        self.written.iter().map(|file| &*file.path).chain(self.deleted.iter().map(|path| &**path))
    }
}

fn order_of_writing(site: &Site, path: &str) -> Order {
    if matches!(Subject::of_file(site, path), Subject::File(_)) {
        return Order::OtherFiles;
    }
    match page_id(&site.settings, path).and_then(|page| Locale::parse(&page.locale).ok()) {
        Some(locale) if locale != *site.locale(0) => Order::Translations(Reverse(locale.with_parents().len())),
        _ => Order::Originals(0),
    }
}

/// Makes the site's `site.toml` with its pulled keys and its new `hide`, unless it has those already.
fn settings_file(source: &Site, pulled: &Edits) -> Result<Option<File>, Obstacle> {
    let own = source.settings.own();
    let in_file = |problem: Problem| problem.in_file(own.layer.label(SETTINGS));
    let found = own.layer.file(SETTINGS).map(|file| Found { layer: &own.layer, depth: 0, file });
    let old = found.map(|found| found.text()).transpose().map_err(in_file)?.unwrap_or_default();
    let mut text = match &own.edited_text {
        Some(edited) if pulled.contains_key(SETTINGS) => edited.to_string(),
        // A new folder says where the site is served, even if the rest of the edit stays.
        _ if own.in_database() => merge_text(&old, &agency_keys(source.edit(SETTINGS)).to_string()).map_err(in_file)?,
        _ => old.to_string(),
    };
    let deleted = hide::deleted_lower_files(source);
    if !deleted.is_empty() {
        let Some(hidden) = hide::own_list(source, deleted) else {
            return Err(Obstacle::Subjects(hide::hold_back(source, &LeftBecause::ThemesHide)));
        };
        text = with_hidden(&text, &hidden).map_err(in_file)?;
    }
    let is_needed = text != old || own.in_database();
    Ok(if is_needed { Some(File::holding(SETTINGS, text.as_bytes())) } else { None })
}

/// Adds `paths` to the `hide` in the settings `text`, whose entries stay as they are written.
fn with_hidden(text: &str, paths: &[String]) -> Result<String, Problem> {
    let mut file: DocumentMut = text.parse().map_err(|error| Problem::error(format!("{error}")))?;
    match file.get_mut("hide").and_then(|hide| hide.as_array_mut()) {
        Some(hide) => hide.extend(paths),
        None => settings::set(&mut file, "hide", paths.iter().collect::<Array>()),
    }
    Ok(file.to_string())
}

/// Checks that each file can be changed by itself: no link leads to it or through it, and no folder has its name.
fn expect_room(source: &Site, stages: &[Stage]) -> Result<(), Obstacle> {
    let folder = &source.stack.layers()[0];
    let linked: HashSet<&Path> = folder.under("").iter().filter_map(|file| file.link.as_deref()).collect();
    let linked_folders = linked_folders(folder);
    let mut blocked = BTreeMap::new();
    for path in stages.iter().flat_map(Stage::paths) {
        let target = paths::on_disk(&folder.dir, path);
        let is_linked_to = linked.contains(&*target) || linked_folders.iter().any(|dir| target.starts_with(dir));
        if !is_linked_to && is_plain_file_or_free(&target, &folder.dir) {
            continue;
        }
        blocked.insert(Subject::of_file(source, path), LeftBecause::NoPlace);
        if path == SETTINGS {
            blocked.extend(hide::hold_back(source, &LeftBecause::NoPlace));
        }
    }
    if blocked.is_empty() { Ok(()) } else { Err(Obstacle::Subjects(blocked)) }
}

/// Lists the folders of `layer` that a link in it leads to. A file that is added there would show twice.
fn linked_folders(layer: &Layer) -> Vec<&Path> {
    let mut folders = Vec::new();
    for file in layer.under("") {
        let Some(target) = file.link.as_deref().filter(|target| target.starts_with(&layer.dir)) else { continue };
        if !layer.dir.join(file.spelling()).is_symlink() {
            folders.extend(target.parent());
        }
    }
    folders.dedup();
    folders
}

/// Whether `target` is a file or nothing, and all between it and `dir` is a folder or nothing. A link is neither.
fn is_plain_file_or_free(target: &Path, dir: &Path) -> bool {
    let mut steps = target.ancestors().take_while(|step| *step != dir);
    steps.all(|step| match step.symlink_metadata() {
        Ok(metadata) if step == target => metadata.is_file(),
        Ok(metadata) => metadata.is_dir(),
        Err(_) => true,
    })
}
