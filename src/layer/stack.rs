//! The look-up rule: the site's edits, then its folder, then its themes, then the base.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use super::file::Body;
use super::{AppliedEdits, CONTENT, File, FileAddress, Layer, LayerId, is_markdown};
use crate::digest::Digest;
use crate::problem::Problem;
use crate::text;

/// A site's layers, highest first.
///
/// The edit layer shares depth 0 with the site's folder, since both are the site's own: an edited file takes the place
/// of the folder's, and ranks as that one would.
#[derive(Debug)]
pub struct Stack {
    edits: Option<Arc<AppliedEdits>>,
    layers: Vec<Arc<Layer>>,
    hide: Hide,
}

/// The `hide` setting: files and folders left out of the layers below the one that set it.
#[derive(Clone, Debug, Default, Hash)]
pub struct Hide {
    pub paths: Arc<[String]>,
    pub set_at_depth: usize,
}

/// A file, and the layer that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Found<'a> {
    pub layer: &'a Layer,
    /// 0 for the site's own files and edits.
    pub depth: usize,
    pub file: &'a File,
}

impl Stack {
    pub fn new(layers: Vec<Arc<Layer>>, hide: Hide) -> Self {
        Self { edits: None, layers, hide }
    }

    pub fn with_edits(self, edits: AppliedEdits) -> Self {
        Self { edits: Some(Arc::new(edits)), ..self }
    }

    /// Returns the stack of the folders alone.
    pub fn without_edits(&self) -> Self {
        Self::new(self.layers.clone(), self.hide.clone())
    }

    pub fn edits(&self) -> Option<&AppliedEdits> {
        self.edits.as_deref()
    }

    /// Returns the layers that are folders, by depth.
    pub fn layers(&self) -> &[Arc<Layer>] {
        &self.layers
    }

    /// The highest layer's file at `path`.
    pub fn find(&self, path: &str) -> Option<Found<'_>> {
        self.all(path).next()
    }

    /// The file that `found` overrides.
    pub fn below(&self, found: Found<'_>) -> Option<Found<'_>> {
        self.all(&found.file.path).find(|lower| lower.depth > found.depth)
    }

    /// Every layer's file at `path`, highest first.
    pub fn all<'a>(&'a self, path: &str) -> impl Iterator<Item = Found<'a>> {
        (0..self.layers.len()).filter_map(move |depth| self.at(depth, path))
    }

    /// Returns the file at `path` at one depth.
    pub fn at(&self, depth: usize, path: &str) -> Option<Found<'_>> {
        if depth == 0
            && let Some(edited) = self.edited(path)
        {
            return Some(edited);
        }
        self.in_folder(depth, path).filter(|found| self.shows(found))
    }

    /// Returns the file that an edit lies over, although the edit may hide it.
    pub fn below_edit(&self, address: &FileAddress) -> Option<Found<'_>> {
        self.in_folder(address.depth, &address.path)
    }

    /// Returns the body below the page at `path`, if an editor wrote that page's body.
    pub fn body_below_edit(&self, path: &str) -> Option<&str> {
        self.edits()?.lower_bodies.get(path).map(|body| &**body)
    }

    /// Returns the path from the fleet's root of the file at `path` at one depth.
    pub fn label(&self, depth: usize, path: &str) -> String {
        self.at(depth, path).map_or_else(|| self.layers[depth].label(path), |found| found.label())
    }

    /// Splits a path from the fleet's root into a folder's depth and the path in it, if it is in one of the folders.
    pub fn split_label<'a>(&self, label: &'a str) -> Option<(usize, &'a str)> {
        let mut layers = self.layers.iter().enumerate();
        layers.find_map(|(depth, layer)| Some((depth, label.strip_prefix(&layer.label(""))?)))
    }

    /// Whether `hide` leaves out the file with this path from the fleet's root.
    pub fn hides_label(&self, label: &str) -> bool {
        let found = self.split_label(label).and_then(|(depth, path)| self.in_folder(depth, path));
        found.is_some_and(|found| self.hides(&found))
    }

    /// Every layer's files under `prefix`, overridden ones too, highest layer first.
    pub fn under<'a>(&'a self, prefix: &str) -> impl Iterator<Item = Found<'a>> {
        let edited = self.edit_layers().iter().flat_map(move |layer| files_of(layer, 0, prefix));
        edited.chain(self.in_folders(prefix).filter(|found| self.shows(found)))
    }

    /// The files under `prefix` that nothing overrides.
    pub fn winners<'a>(&'a self, prefix: &str) -> impl Iterator<Item = Found<'a>> {
        self.under(prefix).filter(|found| self.find(&found.file.path).is_some_and(|winner| winner.depth == found.depth))
    }

    /// The files under `prefix` that `hide` leaves out.
    pub fn hidden<'a>(&'a self, prefix: &str) -> impl Iterator<Item = Found<'a>> {
        self.in_folders(prefix).filter(|found| self.hides(found))
    }

    /// The files that are left out because a link leads to them in a layer that is not in this stack.
    pub fn foreign_links(&self) -> impl Iterator<Item = Found<'_>> {
        self.in_folders("").filter(|found| !self.contains(found))
    }

    pub fn hide(&self) -> &Hide {
        &self.hide
    }

    /// A digest of all that look-ups in `part` can give. A layer with nothing there does not count
    /// by name, so sites that override nothing in `part` have the same digest.
    pub fn digest(&self, part: &str) -> Digest {
        let layers: Vec<_> =
            self.layers.iter().map(|layer| layer.part_digest(part).map(|digest| (&layer.id, digest))).collect();
        let hidden: Vec<_> =
            self.hide.paths.iter().filter(|path| path.starts_with(part.trim_end_matches('/'))).collect();
        let hidden = (!hidden.is_empty()).then_some((hidden, self.hide.set_at_depth));
        let themes: Vec<_> = self.layers.iter().skip(1).map(|layer| &layer.id).collect();
        let edits = self.edits().and_then(|edits| edits.part_digest(part));
        Digest::of((part, edits, layers, hidden, themes))
    }

    fn edit_layers(&self) -> &[Layer] {
        self.edits().map_or(&[], |edits| &edits.layers)
    }

    fn edited(&self, path: &str) -> Option<Found<'_>> {
        self.edit_layers().iter().find_map(|layer| Some(Found { layer, depth: 0, file: layer.file(path)? }))
    }

    fn in_folder(&self, depth: usize, path: &str) -> Option<Found<'_>> {
        let layer = self.layers.get(depth)?;
        Some(Found { layer, depth, file: layer.file(path)? })
    }

    fn in_folders<'a>(&'a self, prefix: &str) -> impl Iterator<Item = Found<'a>> {
        self.layers.iter().enumerate().flat_map(move |(depth, layer)| files_of(layer, depth, prefix))
    }

    fn shows(&self, found: &Found<'_>) -> bool {
        !self.hides(found) && self.contains(found) && !self.is_edited_away(found)
    }

    /// Whether the edit layer deletes a folder's file, or takes its place.
    fn is_edited_away(&self, found: &Found<'_>) -> bool {
        let Some(edits) = self.edits() else { return false };
        let path = &found.file.path;
        edits.deleted.contains(path) || (found.depth == 0 && self.edited(path).is_some())
    }

    fn hides(&self, found: &Found<'_>) -> bool {
        found.depth > self.hide.set_at_depth
            && self.hide.paths.iter().any(|hidden| Hide::covers(hidden, &found.file.path))
    }

    fn contains(&self, found: &Found<'_>) -> bool {
        found.file.link.as_deref().is_none_or(|target| self.layers.iter().any(|layer| target.starts_with(&layer.dir)))
    }
}

fn files_of<'a>(layer: &'a Layer, depth: usize, prefix: &str) -> impl Iterator<Item = Found<'a>> + use<'a> {
    layer.under(prefix).iter().map(move |file| Found { layer, depth, file })
}

impl Hide {
    /// Whether the entry `hidden` names `path` or a folder that holds it.
    pub fn covers(hidden: &str, path: &str) -> bool {
        path.strip_prefix(hidden).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

impl<'a> Found<'a> {
    /// The path from the fleet's root.
    pub fn label(&self) -> String {
        self.layer.label(&self.file.path)
    }

    /// Whether it comes from the edit layer, and so is on no disk.
    pub fn is_edited(&self) -> bool {
        matches!(self.layer.id, LayerId::Edits(_))
    }

    pub fn address(&self) -> FileAddress {
        FileAddress { depth: self.depth, path: self.file.path.clone() }
    }

    /// Whether it is a Markdown file in `content/`.
    pub fn is_page(&self) -> bool {
        self.file.path.starts_with(CONTENT) && is_markdown(&self.file.path)
    }

    pub fn disk_path(&self) -> PathBuf {
        self.file.link.as_deref().map_or_else(|| self.layer.dir.join(self.file.spelling()), PathBuf::from)
    }

    /// The bytes of a file that the snapshot holds. The problem has no file name yet.
    pub fn bytes(&self) -> Result<&'a [u8], Problem> {
        match &self.file.body {
            Body::Held(blob) => Ok(&blob.bytes),
            Body::Unreadable(why) => Err(Problem::error(&**why)),
            Body::OnDisk(_) | Body::Stored(_) => Err(Problem::error("this file is not a source file")),
        }
    }

    /// The bytes that the snapshot holds, or else those in the blob store or on disk now.
    pub fn reader(&self) -> std::io::Result<Box<dyn std::io::Read + 'a>> {
        if let Some(stored) = self.file.stored_blob() {
            return Ok(Box::new(stored.open()?));
        }
        Ok(match self.bytes() {
            Ok(bytes) => Box::new(bytes),
            Err(_) => Box::new(std::fs::File::open(self.disk_path())?),
        })
    }

    pub fn text(&self) -> Result<Cow<'a, str>, Problem> {
        text::decode(self.bytes()?)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;

    const PATH: &str = "static/[ab](/[ab])?";

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_highest_layer_that_is_not_hidden_wins(
            layers in vec(btree_set(PATH, 0..5), 1..5), hide in vec(PATH, 0..2), set_at_depth in 0..3usize, path in PATH,
        ) {
            let built = layers.iter().map(|paths| {
                Layer::holding(LayerId::Base, &paths.iter().map(|path| (path.as_str(), "")).collect::<Vec<_>>())
            });
            let stack = Stack::new(built.collect(), Hide { paths: hide.clone().into(), set_at_depth });

            let hidden = hide.iter().any(|entry| *entry == path || path.starts_with(&format!("{entry}/")));
            let expected: Vec<usize> =
                (0..layers.len()).filter(|depth| layers[*depth].contains(&path) && !(hidden && *depth > set_at_depth)).collect();
            let chain: Vec<usize> = std::iter::successors(stack.find(&path), |found| stack.below(*found)).map(|found| found.depth).collect();
            prop_assert_eq!(&chain, &expected);
            let winners: Vec<usize> = stack.winners("static/").filter(|found| *found.file.path == path).map(|found| found.depth).collect();
            prop_assert_eq!(winners, &expected[..expected.len().min(1)]);
        }
    }
}
