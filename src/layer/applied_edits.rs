//! The edit layer as look-ups see it: whole files, made from the edits and the files below them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::{File, Layer, LayerId};
use crate::digest::Digest;
use crate::problem::Problem;

/// The files that the edits put in the site's folder and take out of the stack. `content pull` writes exactly these,
/// which is why it changes no response.
#[derive(Debug)]
pub struct AppliedEdits {
    /// The edited files, and then the lower layers' translations that are lifted along with an edited page.
    pub(super) layers: Vec<Layer>,
    /// The paths that are hidden in every layer.
    pub deleted: BTreeSet<Box<str>>,
    /// What became of each edit, by its path in the edit layer.
    pub effects: BTreeMap<Box<str>, EditEffect>,
    /// The file that each lifted translation is a copy of, by the copy's path.
    pub lifted_from: BTreeMap<Box<str>, FileAddress>,
    /// For each page whose body is an editor's, by its file's path: the body below, whose markup it may keep.
    pub(super) lower_bodies: BTreeMap<Box<str>, Arc<str>>,
}

/// What became of one edit.
#[derive(Clone, Debug)]
pub enum EditEffect {
    Applied {
        /// The path of the file that it makes, which for a page may differ from the edit's. A deletion makes none.
        file: Option<Box<str>>,
        /// The file that it changes, replaces or deletes, in the stack without its edits.
        below: Option<FileAddress>,
    },
    /// The file that it was made on is gone.
    Orphaned,
    /// Its language is not listed, or the file below it has an error.
    Dormant,
}

/// Names a file of a stack without borrowing it.
#[derive(Clone, Debug, PartialEq)]
pub struct FileAddress {
    pub depth: usize,
    pub path: Box<str>,
}

/// Collects [`AppliedEdits`].
pub struct AppliedEditsBuilder {
    id: LayerId,
    pub files: Vec<File>,
    /// By the layer that they come from.
    pub lifted: BTreeMap<LayerId, Vec<File>>,
    pub lifted_from: BTreeMap<Box<str>, FileAddress>,
    pub deleted: BTreeSet<Box<str>>,
    pub effects: BTreeMap<Box<str>, EditEffect>,
    pub lower_bodies: BTreeMap<Box<str>, Arc<str>>,
    pub problems: Vec<Problem>,
}

impl AppliedEdits {
    /// Returns the layer of the edited files, which also has the edits' problems.
    pub fn layer(&self) -> &Layer {
        &self.layers[0]
    }

    /// Lists the lifted translations, and then the edited files.
    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.layers.iter().rev().flat_map(|layer| layer.under(""))
    }

    /// Returns a digest of all that the edits change in one of the [`PARTS`](super::PARTS), if they change anything.
    pub(super) fn part_digest(&self, part: &str) -> Option<Digest> {
        let files: Vec<_> =
            self.layers.iter().filter_map(|layer| Some((&layer.id, layer.part_digest(part)?))).collect();
        let deleted: Vec<_> = self.deleted.iter().filter(|path| path.starts_with(part)).collect();
        if files.is_empty() && deleted.is_empty() {
            return None;
        }
        let editors_bodies: Vec<_> = self.lower_bodies.keys().filter(|path| path.starts_with(part)).collect();
        Some(Digest::of((files, deleted, editors_bodies)))
    }
}

impl AppliedEditsBuilder {
    pub fn new(id: LayerId) -> Self {
        Self {
            id,
            files: Vec::new(),
            lifted: BTreeMap::new(),
            lifted_from: BTreeMap::new(),
            deleted: BTreeSet::new(),
            effects: BTreeMap::new(),
            lower_bodies: BTreeMap::new(),
            problems: Vec::new(),
        }
    }

    /// Returns the name by which messages call the edit at `path`.
    pub fn label(&self, path: &str) -> String {
        format!("{}/{path}", self.id)
    }

    /// Notes that the edit at `path` has no effect, with a problem that says why.
    pub fn leave_out(&mut self, path: &str, effect: EditEffect, problem: Problem) {
        self.problems.push(problem.in_file(self.label(path)));
        self.effects.insert(path.into(), effect);
    }

    /// Notes that `origin`, the file that the edit at `path` was made on, is gone.
    pub fn orphan(&mut self, path: &str, origin: &str) {
        let warning = Problem::warning(format!(
            "this edit is orphaned and has no effect: {origin}, which it was made on, is gone; \
             bring that file back, or run `overstory merge`, which follows a renamed file"
        ));
        self.leave_out(path, EditEffect::Orphaned, warning);
    }

    pub fn finish(self) -> AppliedEdits {
        let mut layers = vec![Layer::new(self.id, PathBuf::new(), self.files, self.problems)];
        layers.extend(self.lifted.into_iter().map(|(id, files)| Layer::new(id, PathBuf::new(), files, Vec::new())));
        AppliedEdits {
            layers,
            deleted: self.deleted,
            effects: self.effects,
            lifted_from: self.lifted_from,
            lower_bodies: self.lower_bodies,
        }
    }
}
