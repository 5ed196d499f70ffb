//! Decides what the edit layer may hold. It is not trusted: [`admit`] is asked for the admin, the commands and archives alike.

mod keys;
mod media;
mod paths;
mod svg;

pub use keys::{lifted_guard, page_key_problems};
pub use media::admit_media;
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
const MAX_EDITS: usize = 100_000;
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

fn problems_of(site: &Site, path: &str, edit: Option<&Edit>, authority: Authority) -> Result<Vec<Problem>, Problem> {
    let (normal, kind) = check_path(path)?;
    if normal != path {
        return Err(Problem::error(format!("this path must be written `{normal}`")));
    }
    let Some(edit) = edit else {
        return if kind == FileKind::Settings { keys::settings_problems(site, "", authority) } else { Ok(Vec::new()) };
    };
    if !edit.is_deletion() {
        paths::check_not_a_folder(&site.stack, path)?;
    }
    match (kind, &edit.content) {
        (FileKind::Page, EditContent::Page(page, patch)) => {
            check_page_id(site, path, page)?;
            check_text_size(patch.body.as_ref().map_or(0, String::len))?;
            Ok(page_key_problems(&patch.keys, ""))
        }
        (FileKind::Page, EditContent::DeletedPage(page)) => check_page_id(site, path, page).map(|()| Vec::new()),
        (FileKind::Settings, EditContent::Keys(text)) => keys::settings_problems(site, text, authority),
        (FileKind::Form, EditContent::Keys(text)) => keys::form_problems(text),
        (FileKind::Media, EditContent::File(_) | EditContent::DeletedFile) => Ok(Vec::new()),
        _ => Err(Problem::error("this edit is of another kind than its path")),
    }
}

/// Checks that `path` can name `page`, whichever locales the site had when the edit was made.
fn check_page_id(site: &Site, path: &str, page: &PageId) -> Result<(), Problem> {
    let is_tag = Locale::parse(&page.locale).is_ok_and(|locale| locale.tag() == page.locale);
    let named = page_id(&site.settings, path).map(|named| named.name).unwrap_or_default();
    let without_first_folder = |name: &str| name.split_once('/').map_or("", |(_, rest)| rest).to_owned();
    let is_named =
        named == page.name || without_first_folder(&named) == page.name || without_first_folder(&page.name) == named;
    let is_safe = page.name.is_empty() || check_path(&format!("content/{}.md", page.name)).is_ok();
    if is_tag && is_named && is_safe {
        return Ok(());
    }
    Err(Problem::error(format!("this path does not name the page `{}` in `{}`", page.name, page.locale)))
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
