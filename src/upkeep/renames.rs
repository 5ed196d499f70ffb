//! Guesses where a file has gone, by comparing its last known content with the files that are there now.

use similar::{ChangeTag, TextDiff};

use super::origins::Content;
use crate::layer::Found;

/// How much of a file's lines must be the same for it to pass for one that was renamed.
const MIN_SIMILARITY: f32 = 0.6;
/// How much of a file's bytes must be in unchanged lines for that to be beyond doubt.
const MIN_CLEAR_SHARE: f32 = 0.75;

/// The files that a vanished one may have become.
pub struct RenameTargets(Vec<(String, Content)>);

/// The likeliest new path of a file.
pub struct Rename {
    pub path: String,
    /// Whether it is alike enough, and no other file is, to act on without asking.
    pub is_clear: bool,
}

impl RenameTargets {
    pub fn read<'a>(files: impl Iterator<Item = Found<'a>>) -> Self {
        Self(files.filter_map(|found| Some((found.file.path.to_string(), Content::of(found).ok()?))).collect())
    }

    /// Finds the file that is most like `origin`, if any is like it.
    pub fn most_like(&self, origin: &Content) -> Option<Rename> {
        let same = self.0.iter().filter(|(_, content)| content.is_equivalent(origin));
        if let Some(mut rename) = Rename::among(same.map(|(path, _)| path.as_str())) {
            rename.is_clear &= origin.text().is_none_or(|text| !text.trim().is_empty());
            return Some(rename);
        }
        let then = origin.text()?;
        let mut similar = Vec::new();
        for (path, content) in &self.0 {
            let Some(now) = content.text() else { continue };
            let diff = TextDiff::from_lines(&*then, &*now);
            if diff.ratio() >= MIN_SIMILARITY {
                let kept = diff.iter_all_changes().filter(|change| change.tag() == ChangeTag::Equal);
                let kept_bytes: usize = kept.map(|change| change.value().len()).sum();
                similar.push((diff.ratio(), kept_bytes as f32 / then.len().max(now.len()) as f32, path));
            }
        }
        let (_, kept_share, path) = similar.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Rename { path: path.to_string(), is_clear: similar.len() == 1 && *kept_share >= MIN_CLEAR_SHARE })
    }
}

impl Rename {
    /// Picks one of the `paths` of files that have the very content which is looked for.
    pub fn among<'a>(paths: impl Iterator<Item = &'a str>) -> Option<Self> {
        let paths: Vec<&str> = paths.collect();
        Some(Self { path: paths.last()?.to_string(), is_clear: paths.len() == 1 })
    }
}
