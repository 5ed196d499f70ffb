//! What a render produces.

use bytes::Bytes;

use super::state::input::Input;
use super::state::notes::Note;
use crate::digest::Digest;
use crate::locale::Locale;
use crate::template::Fault;

pub struct Rendering {
    /// `None` if the URL turned out to name nothing, such as page 9 of a list of two.
    pub answer: Result<Option<Answer>, Fault>,
    /// What was read of the request, in order.
    pub inputs: Vec<Input>,
    pub notes: Vec<Note>,
    /// How many parts the page's list, or the sitemap, has.
    pub list_length: usize,
}

#[derive(Clone)]
pub struct Answer {
    pub body: Bytes,
    pub digest: Digest,
    pub content_type: &'static str,
    pub locale: Locale,
    /// It says what was wrong with the request.
    pub is_refusal: bool,
    /// It depends on who is signed in.
    pub reads_member: bool,
    /// It is the same for all who ask for its URL and are not signed in, for as long as the site is.
    pub is_fixed: bool,
}
