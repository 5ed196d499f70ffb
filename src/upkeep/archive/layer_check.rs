//! Checks the edit layer of an archive: its rows, each edit in them, and the bytes that those name.

use std::collections::{BTreeMap, HashSet};
use std::io::{Read, Seek};

use jiff::Timestamp;

use super::read::{damaged, lines};
use super::{blob_name, data_name};
use crate::blob::{Blob, BlobId};
use crate::layer::{Edit, SETTINGS};
use crate::problem::{Problem, without_position};
use crate::publishing::{check_draft_name, gate};
use crate::store::{LayerRow, LayerTable};

/// The check stops when it has this many things to refuse.
const MAX_PROBLEMS: usize = 100;
/// The highest number of a revision. It leaves room for more, and JSON's readers keep it exact.
const MAX_REVISION: i64 = 1 << 48;

/// What the check has learnt of a layer that may be imported.
#[derive(Default)]
pub(super) struct CheckedLayer {
    /// The published edit of `site.toml`.
    pub settings: Option<Edit>,
    pub media: BTreeMap<MediaKey, Media>,
}

/// A blob as a file with one extension, which is all that the gate takes from its path.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MediaKey {
    id: BlobId,
    len: u64,
    extension: String,
}

/// A picture, recording or document of the archive.
pub(super) struct Media {
    /// The first path that has it, and the row that says so.
    pub path: String,
    place: String,
    pub archived: Blob,
    /// What the gate makes of it. It differs if it is a photo with a location.
    pub admitted: Blob,
}

/// A check that is under way.
#[derive(Default)]
struct Check {
    layer: CheckedLayer,
    problems: Vec<Problem>,
    published: HashSet<String>,
    revisions: HashSet<i64>,
    revision_files: HashSet<(i64, String)>,
    drafts: HashSet<String>,
    draft_files: HashSet<(String, String)>,
}

impl MediaKey {
    pub fn of(path: &str, blob: Blob) -> Self {
        Self { id: blob.id, len: blob.len, extension: gate::extension(path) }
    }
}

/// Checks the layer in `zip`, whose entries for blobs are `blob_entries`, and returns all that is refused.
pub(super) fn check_layer(
    zip: &mut zip::ZipArchive<impl Read + Seek>,
    blob_entries: &[String],
) -> Result<CheckedLayer, Vec<Problem>> {
    let mut check = Check::default();
    for table in LayerTable::ALL {
        for row in layer_rows(zip, table).map_err(|problem| vec![problem])? {
            row.and_then(|(place, row)| check.row(&place, row)).map_err(|problem| vec![problem])?;
            if check.problems.len() >= MAX_PROBLEMS {
                return Err(check.problems);
            }
        }
    }
    let Check { mut layer, mut problems, .. } = check;
    for media in layer.media.values_mut() {
        match admit_media(zip, media) {
            Ok(admitted) => media.admitted = admitted,
            Err(problem) => problems.push(refused(&media.place, &media.path, &problem)),
        }
        if problems.len() >= MAX_PROBLEMS {
            break;
        }
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    let named: HashSet<String> = layer.media.keys().map(|key| blob_name(key.id)).collect();
    match blob_entries.iter().find(|entry| !named.contains(*entry)) {
        Some(entry) => Err(vec![damaged(format_args!("no edit names {entry}"))]),
        None => Ok(layer),
    }
}

/// Reads a table's rows, each with its entry and line.
pub(super) fn layer_rows(
    zip: &mut zip::ZipArchive<impl Read + Seek>,
    table: LayerTable,
) -> Result<impl Iterator<Item = Result<(String, LayerRow), Problem>>, Problem> {
    Ok(lines(zip, data_name(table.name()))?.map(move |line| {
        let (place, json) = line?;
        match table.parse(&json) {
            Ok(row) => Ok((place, row)),
            Err(error) => Err(damaged(format_args!("{place}: {}", without_position(&error.to_string())))),
        }
    }))
}

/// Returns the gate's `problem` with an edit at `path`, which the archive has at `place`.
pub fn refused(place: &str, path: &str, problem: &Problem) -> Problem {
    Problem::error(format!("{place}: `{path}` is refused: {}", problem.message))
}

/// Checks that the archive has a file's bytes, and returns which blob the gate makes of them.
fn admit_media(zip: &mut zip::ZipArchive<impl Read + Seek>, media: &Media) -> Result<Blob, Problem> {
    let name = blob_name(media.archived.id);
    let missing = |_| Problem::error(format!("the archive has no {name}"));
    let unreadable = |error| Problem::error(format!("cannot read {name}: {error}"));
    if Blob::of(zip.by_name(&name).map_err(missing)?).map_err(unreadable)? != media.archived {
        return Err(Problem::error(format!("{name} does not match its hash and length")));
    }
    let admitted = gate::admit_media(&media.path, zip.by_name(&name).map_err(missing)?)?;
    Blob::of(admitted).map_err(unreadable)
}

impl Check {
    /// Notes what the gate refuses of a row. It fails if the row is damaged.
    fn row(&mut self, place: &str, mut row: LayerRow) -> Result<(), Problem> {
        self.check_columns(&row).map_err(|cause| damaged(format_args!("{place}: {cause}")))?;
        if let LayerRow::File(file) = &row
            && file.path == SETTINGS
        {
            self.layer.settings = Some(file.entry.clone());
        }
        let Some((path, edits)) = row.edits() else { return Ok(()) };
        if let Err(problems) = gate::admit_archived(path, edits.iter().map(|edit| &**edit)) {
            self.problems.extend(problems.iter().map(|problem| refused(place, path, problem)));
            return Ok(());
        }
        for blob in edits.iter().filter_map(|edit| edit.blob()) {
            let media = || Media { path: path.to_owned(), place: place.to_owned(), archived: blob, admitted: blob };
            self.layer.media.entry(MediaKey::of(path, blob)).or_insert_with(media);
        }
        Ok(())
    }

    /// Checks all of a row but its edits.
    fn check_columns(&mut self, row: &LayerRow) -> Result<(), String> {
        let is_new = match row {
            LayerRow::File(file) => {
                if self.published.len() >= gate::MAX_EDITS {
                    return Err(format!("a site can have {} edited files", gate::MAX_EDITS));
                }
                self.published.insert(file.path.clone())
            }
            LayerRow::Revision(revision) => {
                if !(1..=MAX_REVISION).contains(&revision.number) {
                    return Err(format!("`number` must be from 1 to {MAX_REVISION}"));
                }
                check_time("made_at", revision.made_at)?;
                check_text("author", &revision.author)?;
                check_text("note", &revision.note)?;
                self.revisions.insert(revision.number)
            }
            LayerRow::RevisionFile(file) => {
                if !self.revisions.contains(&file.number) {
                    return Err(format!("there is no revision {}", file.number));
                }
                self.revision_files.insert((file.number, file.path.clone()))
            }
            LayerRow::Draft(draft) => {
                check_draft_name(&draft.name).map_err(|problem| problem.message)?;
                check_time("changed_at", draft.changed_at)?;
                check_text("author", &draft.author)?;
                self.drafts.insert(draft.name.clone())
            }
            LayerRow::DraftFile(file) => {
                if !self.drafts.contains(&file.draft) {
                    return Err(format!("there is no draft `{}`", file.draft));
                }
                check_text("published", file.published.as_deref().unwrap_or_default())?;
                self.draft_files.insert((file.draft.clone(), file.path.clone()))
            }
        };
        if is_new { Ok(()) } else { Err("it repeats an earlier row".into()) }
    }
}

fn check_time(column: &str, seconds: i64) -> Result<(), String> {
    Timestamp::from_second(seconds).map(drop).map_err(|_| format!("`{column}` is not a time in seconds since 1970"))
}

/// Checks that both databases can hold a text.
fn check_text(column: &str, text: &str) -> Result<(), String> {
    if text.contains('\0') { Err(format!("`{column}` has a null character")) } else { Ok(()) }
}
