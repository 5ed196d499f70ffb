//! Which paths the edit layer may have.

use super::media::is_media;
use crate::layer::{CONTENT, FORMS, SETTINGS, STATIC, Stack, is_ignored, is_markdown};
use crate::paths::normalize;
use crate::problem::Problem;
use crate::schema::MemberForm;

/// The longest path, and the longest name in it, in bytes. Any file system can then hold a pulled file.
const MAX_PATH: usize = 512;
const MAX_NAME: usize = 200;
const MAX_FOLDERS: usize = 16;
/// The longest path that is stored already, in bytes. An edit of version 0.1 has the path of any page's file.
const MAX_STORED_PATH: usize = 2048;

/// What a path of the edit layer holds.
#[derive(Clone, Copy, PartialEq)]
pub enum FileKind {
    Page,
    /// A picture, recording or document.
    Media,
    Settings,
    Form,
}

/// Returns the normal form of a path that the edit layer may have, and what it holds.
pub fn check_path(written: &str) -> Result<(String, FileKind), Problem> {
    let path = normalize(written.strip_prefix("./").unwrap_or(written)).into_owned();
    match check_length(&path).and_then(|()| check_names(&path)).and_then(|()| kind_of(&path)) {
        Ok(kind) => Ok((path, kind)),
        Err(cause) => Err(refused(written, &cause)),
    }
}

/// Returns what a path holds that must be in its normal form already. It may be longer than a new one.
pub(super) fn check_stored_path(path: &str) -> Result<FileKind, Problem> {
    if path.len() > MAX_STORED_PATH {
        return Err(Problem::error(format!("a path can have {MAX_STORED_PATH} bytes")));
    }
    let normal = normalize(path);
    if normal != path {
        return Err(Problem::error(format!("this path must be written `{normal}`")));
    }
    check_names(path).and_then(|()| kind_of(path)).map_err(|cause| refused(path, &cause))
}

fn refused(path: &str, cause: &str) -> Problem {
    Problem::error(format!("the edit layer may not hold `{path}`: {cause}"))
}

fn check_length(path: &str) -> Result<(), String> {
    if path.len() > MAX_PATH || path.split('/').any(|name| name.len() > MAX_NAME) {
        return Err(format!("a path can have {MAX_PATH} bytes, and a name in it {MAX_NAME}"));
    }
    if path.matches('/').count() > MAX_FOLDERS {
        return Err(format!("a file can be {MAX_FOLDERS} folders deep"));
    }
    Ok(())
}

fn check_names(path: &str) -> Result<(), String> {
    if path.contains(|c: char| c.is_control() || c == '\\') {
        return Err("a path can have no control character or backslash".into());
    }
    for name in path.split('/') {
        if matches!(name, "" | "." | "..") {
            return Err("write the path as it is in a layer, like content/offer.md".into());
        }
        if name.starts_with('.') || is_ignored(name) {
            return Err(format!("`{name}` is named like a hidden or temporary file"));
        }
    }
    Ok(())
}

fn kind_of(path: &str) -> Result<FileKind, String> {
    if path == SETTINGS {
        return Ok(FileKind::Settings);
    }
    if let Some(name) = path.strip_prefix(FORMS).and_then(|name| name.strip_suffix(".toml")) {
        if MemberForm::named(name).is_some() {
            return Err(format!("`{name}` is one of the members' forms"));
        }
        return Ok(FileKind::Form);
    }
    if path.starts_with(CONTENT) && is_markdown(path) {
        return Ok(FileKind::Page);
    }
    if !path.starts_with(CONTENT) && !path.starts_with(STATIC) {
        return Err("it holds only files in content/ and static/, site.toml, and forms/NAME.toml".into());
    }
    if !is_media(path) {
        return Err(
            "beside pages it holds only pictures, audio, video and documents, and no HTML, script or style".into()
        );
    }
    Ok(FileKind::Media)
}

/// Checks that a file at `path` could be in one folder with the files of `stack`.
pub fn check_not_a_folder(stack: &Stack, path: &str) -> Result<(), Problem> {
    let mut folders = path.match_indices('/').map(|(slash, _)| &path[..slash]);
    let clash = folders.find_map(|folder| stack.find(folder)).or_else(|| stack.under(&format!("{path}/")).next());
    match clash {
        Some(other) => {
            Err(Problem::error(format!("one name cannot be both a file and a folder, as with {}", other.label())))
        }
        None => Ok(()),
    }
}
