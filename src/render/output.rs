//! What a render produces.

use bytes::Bytes;

use super::state::input::Input;
use super::state::notes::Note;
use crate::digest::Digest;
use crate::locale::Locale;
use crate::template::RenderError;

/// The result of a render, and what it read and noted on its way.
pub struct Rendering {
    /// The output, or `None` if the URL turned out to name nothing, such as page 9 of a list of two.
    pub output: Result<Option<RenderOutput>, RenderError>,
    /// What was read of the request, in order.
    pub inputs: Vec<Input>,
    pub notes: Vec<Note>,
    /// How many parts the page's list, or the sitemap, has.
    pub list_length: usize,
}

/// A rendered page or document, with what its response needs to know of it.
#[derive(Clone)]
pub struct RenderOutput {
    pub body: Bytes,
    pub digest: Digest,
    pub content_type: &'static str,
    pub locale: Locale,
    /// Whether it says what was wrong with the request, and so has status 400.
    pub is_bad_request: bool,
    /// Whether it depends on who is signed in.
    pub reads_member: bool,
    /// Whether it is the same for all who ask for its URL and are not signed in, until the site changes.
    pub is_fixed: bool,
}
