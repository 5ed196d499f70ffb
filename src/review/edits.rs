//! What can be wrong with a site's edits, and whose a problem in an edited file is: the edit's, or the lower file's.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use similar::TextDiff;

use crate::content::{Source, Trusted, apply_patch};
use crate::layer::{Edit, EditContent, EditEffect, Found, SETTINGS};
use crate::problem::Problem;
use crate::schema::EditableParams;
use crate::segment::shorten;
use crate::settings::{line_of, parse_toml};
use crate::site::Site;
use crate::text::line_at;

/// How long the lines of an edited file are matched with another's, before a rougher match must do.
const DIFF_TIME: Duration = Duration::from_secs(1);
/// How much of a piece of markup a warning shows, in characters.
const MAX_QUOTED: usize = 80;

/// A file that the edit layer has made, and what it was made from.
pub(super) struct MadeFile<'a> {
    pub found: Found<'a>,
    /// With its path in the edit layer. A lower translation that was only lifted along has none.
    pub edit: Option<(&'a str, &'a Edit)>,
    pub below: Option<Found<'a>>,
}

/// Returns the name of the edit or the folder's file that `found` stands for. A page's may have another path.
pub fn source_label(site: &Site, found: Found<'_>) -> String {
    MadeFile::of(site, found).map_or_else(|| found.label(), |made| made.label(site))
}

/// Warns if an editor's page holds markup that the file below no longer vouches for.
pub fn markup_warning(site: &Site, source: &Source) -> Option<Problem> {
    let found = source.found(&site.stack).filter(Found::is_edited)?;
    let trusted = Trusted::of(site.stack.body_below_edit(&source.path)?);
    let text = found.text().ok()?;
    let body_start = source.readable()?.body_start;
    let (piece, line) = trusted.refusal(&text[body_start..])?;
    let piece = shorten(&piece, MAX_QUOTED);
    let message = format!("`{piece}` is not in the page's file, so it is shown as text or leads nowhere");
    Some(Problem::warning(message).in_file(found.label()).at(line_at(&text, body_start) + line - 1))
}

/// Warns of each mistake in `[editable]`, in the highest layer that has the entry.
pub(super) fn editable_warnings(site: &Site) -> Vec<Problem> {
    let warning = |(name, mistake): (String, String)| {
        let declares = |table: toml::Table| table.get("editable").is_some_and(|entries| entries.get(&name).is_some());
        let layer = site.settings.layers.iter().find(|layer| declares(layer.table())).unwrap_or(site.settings.own());
        layer.place(&["editable", &name], Problem::warning(format!("`params.{name}` {mistake}")))
    };
    EditableParams::of(&site.settings).mistakes().into_iter().map(warning).collect()
}

/// Warns of the edited `params` that `[editable]` no longer allows.
pub(super) fn edited_param_warnings(site: &Site) -> Vec<Problem> {
    let Some(keys) = site.edit(SETTINGS).and_then(Edit::keys) else { return Vec::new() };
    let Some(toml::Value::Table(params)) = parse_toml(keys).unwrap_or_default().remove("params") else {
        return Vec::new();
    };
    let editable = EditableParams::of(&site.settings);
    let mut warnings = Vec::new();
    for (name, value) in &params {
        if let Err(cause) = editable.check(name, value) {
            let message = format!("`params.{name}` {cause}; its edited value is still served");
            let warning = Problem::warning(message).in_file(site.edit_label(SETTINGS));
            warnings.push(warning.at(line_of(keys, &["params", name])));
        }
    }
    warnings
}

/// Moves each problem in a file that the edit layer has made to where it can be mended: the edit as `content show`
/// prints it, or the file below. `unedited` lists the problems of the files alone, and is asked only if need be.
pub(super) fn trace_to_sources(
    site: &Site,
    problems: BTreeSet<Problem>,
    unedited: impl FnOnce() -> BTreeSet<Problem>,
) -> BTreeSet<Problem> {
    let made_files: HashMap<String, MadeFile<'_>> =
        MadeFile::all(site).map(|made| (made.found.label(), made)).collect();
    let own_settings = site.stack.layers()[0].label(SETTINGS);
    let unedited = LazyCell::new(unedited);
    let mut traced = BTreeSet::new();
    for in_one_file in Vec::from_iter(problems).chunk_by(|one, other| one.file == other.file) {
        let label = &in_one_file[0].file;
        // The lines of the site's own settings are counted with the edited keys among them.
        let is_own_settings = *label == own_settings;
        let made = if is_own_settings { made_files.get(&site.edit_label(SETTINGS)) } else { made_files.get(label) };
        let Some(made) = made else {
            traced.extend(in_one_file.iter().cloned());
            continue;
        };
        let places = made.places(site);
        let below = made.below.map(|below| below.label()).unwrap_or_default();
        for problem in in_one_file.iter().cloned() {
            let in_lower_file = problem.clone().in_file(&below);
            traced.insert(match problem.line.map(|line| places.get(&line)) {
                Some(Some((file, line))) => problem.in_file(file).at(*line),
                None if is_own_settings => problem,
                None if unedited.contains(&in_lower_file) => in_lower_file,
                None | Some(None) => problem.in_file(made.label(site)).at(None),
            });
        }
    }
    traced
}

impl<'a> MadeFile<'a> {
    /// Returns `None` if `found` is a folder's.
    pub fn of(site: &'a Site, found: Found<'_>) -> Option<Self> {
        if found.depth > 0 {
            return None;
        }
        let path = &*found.file.path;
        let is_it = |made: &Self| *made.found.file.path == *path;
        Self::of_edit(site, path).filter(is_it).or_else(|| Self::all(site).find(is_it))
    }

    fn all(site: &'a Site) -> impl Iterator<Item = Self> {
        site.stack.edits().into_iter().flat_map(move |edits| {
            let edited = edits.effects.keys().filter_map(move |path| Self::of_edit(site, path));
            let lifted = edits.lifted_from.iter().filter_map(move |(path, below)| {
                Some(Self { found: site.stack.at(0, path)?, edit: None, below: site.stack.below_edit(below) })
            });
            edited.chain(lifted)
        })
    }

    /// Returns the file that the edit at `path` makes, if it makes one.
    fn of_edit(site: &'a Site, path: &str) -> Option<Self> {
        let (path, effect) = site.stack.edits()?.effects.get_key_value(path)?;
        let EditEffect::Applied { file: Some(file), below } = effect else { return None };
        Some(Self {
            found: site.stack.at(0, file)?,
            edit: Some((path, site.edit(path)?)),
            below: below.as_ref().and_then(|below| site.stack.below_edit(below)),
        })
    }

    fn label(&self, site: &Site) -> String {
        match self.edit {
            Some((path, _)) => site.edit_label(path),
            None => self.below.unwrap_or(self.found).label(),
        }
    }

    /// Maps its lines to the files and lines that they come from. A line that both have is the edit's.
    fn places(&self, site: &Site) -> HashMap<usize, (String, usize)> {
        let text = self.found.text().unwrap_or_default();
        let lower = self.below.and_then(|below| Some((below.label(), below.text().ok()?.into_owned())));
        let edited = self.edit.and_then(|(path, edit)| Some((site.edit_label(path), shown_text(edit)?)));
        let mut places = HashMap::new();
        for (label, source) in lower.into_iter().chain(edited) {
            let lines: Vec<&str> = text.lines().collect();
            let source_lines: Vec<&str> = source.lines().collect();
            for change in TextDiff::configure().timeout(DIFF_TIME).diff_slices(&lines, &source_lines).iter_all_changes()
            {
                if let (Some(index), Some(source_index)) = (change.old_index(), change.new_index()) {
                    places.insert(index + 1, (label.clone(), source_index + 1));
                }
            }
        }
        places
    }
}

/// Returns an edit as `content show` prints it, if it is text.
fn shown_text(edit: &Edit) -> Option<String> {
    match &edit.content {
        EditContent::Page(_, patch) => apply_patch("", patch).ok(),
        EditContent::Keys(keys) => Some(keys.clone()),
        EditContent::File(_) | EditContent::DeletedPage(_) | EditContent::DeletedFile => None,
    }
}
