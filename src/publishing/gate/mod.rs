//! Decides what the edit layer may hold. It is not trusted: one set of rules holds for the admin, the commands and
//! archives alike. [`admit`] adds those that depend on the site as it is now.

mod keys;
mod media;
mod paths;
mod svg;

pub use keys::{lifted_guard, page_key_problems};
pub use media::{admit_media, extension};
pub use paths::{FileKind, check_path};

use crate::content::page_id;
use crate::layer::{ChangeSet, Edit, EditContent, PageId};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::segment::shorten;
use crate::site::Site;

/// The largest page, form or `site.toml`, in bytes.
pub const MAX_TEXT: usize = 4 << 20;
/// The most edits that a site may have.
pub const MAX_EDITS: usize = 100_000;
/// How much of a refused piece of markup a message shows, in characters.
const MAX_QUOTED: usize = 80;

/// Whose rights a change is made with.
#[derive(Clone, Copy, PartialEq)]
pub enum Authority {
    /// A command, or a user with the `admin` role.
    Agency,
    Client,
}

/// Checks each of `changes` to the edit layer of `site`, and returns all that is refused.
pub fn admit_all(site: &Site, changes: &ChangeSet, authority: Authority) -> Result<(), Vec<Problem>> {
    let mut problems = Vec::new();
    for (path, change) in changes {
        problems.extend(admit(site, path, change.as_deref(), authority).err().unwrap_or_default());
    }
    let added = changes.iter().filter(|(path, change)| change.is_some() && site.edit(path).is_none()).count();
    if added > 0 && added + site.edits().map_or(0, |layer| layer.edits.len()) > MAX_EDITS {
        let message =
            format!("a site can have {MAX_EDITS} edited files; `overstory content pull` moves them to its folder");
        problems.push(Problem::error(message));
    }
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

/// Checks that the edit layer of `site` may hold `edit` at `path`, or with `None` that the edit there may be taken back.
///
/// A picture's or document's bytes have been through [`admit_media`]. A page's Markdown is not judged here, since
/// whatever an editor may not write is shown as text.
pub fn admit(site: &Site, path: &str, edit: Option<&Edit>, authority: Authority) -> Result<(), Vec<Problem>> {
    let problems = problems_of(site, path, edit, authority).unwrap_or_else(|problem| vec![problem]);
    if problems.is_empty() {
        return Ok(());
    }
    Err(problems.into_iter().map(|problem| problem.in_file(site.edit_label(path))).collect())
}

/// Checks the `edits` that an archive has at `path` by their path, kind and keys alone. They were made on the site as it
/// was, so they may rest on a locale or an `[editable]` entry that is gone, or on a limit that was higher.
pub fn admit_archived<'a>(path: &str, edits: impl IntoIterator<Item = &'a Edit>) -> Result<(), Vec<Problem>> {
    let kind = paths::check_stored_path(path).map_err(|problem| vec![problem])?;
    let mut problems = Vec::new();
    for edit in edits {
        problems.extend(problems_on_any_site(path, kind, edit).unwrap_or_else(|problem| vec![problem]));
    }
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

fn problems_of(site: &Site, path: &str, edit: Option<&Edit>, authority: Authority) -> Result<Vec<Problem>, Problem> {
    check_path(path)?;
    let kind = paths::check_stored_path(path)?;
    let mut problems = Vec::new();
    if let Some(edit) = edit {
        if !edit.is_deletion() {
            paths::check_not_a_folder(&site.stack, path)?;
        }
        problems = problems_on_any_site(path, kind, edit)?;
        if let Some(page) = edit.page() {
            check_names_page(site, path, page)?;
        }
        if let EditContent::Page(_, patch) = &edit.content {
            check_text_size(patch.body.as_ref().map_or(0, String::len))?;
        }
    }
    if kind == FileKind::Settings {
        problems.extend(keys::settings_problems(site, edit.and_then(Edit::keys).unwrap_or_default(), authority)?);
    }
    Ok(problems)
}

/// Returns what no site's layer may hold of `edit`, at a `path` of this `kind`.
fn problems_on_any_site(path: &str, kind: FileKind, edit: &Edit) -> Result<Vec<Problem>, Problem> {
    if let Some(page) = edit.page() {
        check_page_id(path, page)?;
    }
    if let Some(origin) = &edit.origin
        && origin.file.split('/').any(|name| name == "..")
    {
        return Err(Problem::error(format!("its origin `{}` leads out of its layer", origin.file)));
    }
    match (kind, &edit.content) {
        (FileKind::Page, EditContent::Page(_, patch)) => Ok(page_key_problems(&patch.keys, "")),
        (FileKind::Settings, EditContent::Keys(text)) => keys::forbidden_settings(text),
        (FileKind::Form, EditContent::Keys(text)) => keys::form_problems(text),
        (FileKind::Page, EditContent::DeletedPage(_))
        | (FileKind::Media, EditContent::File(_) | EditContent::DeletedFile) => Ok(Vec::new()),
        _ => Err(Problem::error("this edit is of another kind than its path")),
    }
}

/// Checks that a page's name and locale can be made into the path of a file in `content/`, and that `path` has that name.
fn check_page_id(path: &str, page: &PageId) -> Result<(), Problem> {
    if !Locale::parse(&page.locale).is_ok_and(|locale| locale.tag() == page.locale) {
        return Err(Problem::error(format!("`{}` is not a language's tag", page.locale)));
    }
    if !page.name.is_empty() && paths::check_stored_path(&format!("content/{}.md", page.name)).is_err() {
        return Err(Problem::error(format!("`{}` cannot name a page", page.name)));
    }
    let stem = if page.name.is_empty() { "index." } else { &page.name };
    if path.contains(stem) { Ok(()) } else { Err(other_page(page)) }
}

/// Checks that `path` can name `page`, whichever locales the site had when the edit was made.
fn check_names_page(site: &Site, path: &str, page: &PageId) -> Result<(), Problem> {
    let named = page_id(&site.settings, path).map(|named| named.name).unwrap_or_default();
    let without_first_folder = |name: &str| name.split_once('/').map_or("", |(_, rest)| rest).to_owned();
    if named == page.name || without_first_folder(&named) == page.name || without_first_folder(&page.name) == named {
        return Ok(());
    }
    Err(other_page(page))
}

fn other_page(page: &PageId) -> Problem {
    Problem::error(format!("this path does not name the page `{}` in `{}`", page.name, page.locale))
}

pub fn check_text_size(bytes: usize) -> Result<(), Problem> {
    if bytes > MAX_TEXT {
        return Err(Problem::error(format!("an edited text can be {} MiB at most; split it", MAX_TEXT >> 20)));
    }
    Ok(())
}

/// Returns the error for a piece of HTML, or an address, that an editor may not write.
pub fn refused_markup(piece: &str) -> Problem {
    let piece = shorten(piece, MAX_QUOTED);
    Problem::error(format!("an edit may not add `{piece}`; use Markdown, or put it in the page's file"))
}
