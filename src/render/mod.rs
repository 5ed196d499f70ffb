//! Renders a site's pages, and keeps them for as long as they would come out the same.
//!
//! Start at `run.rs`. It builds on the `library` of `functions` and `filters`, and on `documents`. Those build on
//! `values`, and all of them on `state`. Imports go in that direction only.

mod arguments;
mod built_in;
mod cache;
mod documents;
mod filters;
mod functions;
mod library;
mod lookup;
mod output;
mod pictures;
mod run;
mod shortcuts;
mod state;
mod values;

pub use cache::page_cache::Cached;
pub use functions::forms::{CARRIED_PARAMETERS, FAILED_PARAMETER, SENT_PARAMETER, is_form_template};
pub use library::{AddedFunctions, extended_library};
pub use lookup::{DEFAULT_TEMPLATE, template_of};
pub use output::{RenderOutput, Rendering};
pub use pictures::{read_picture, resize_error, resized};
pub use run::templates;
pub use state::input::{Input, parameter};
pub use state::marks::{Marked, Marks};
pub use state::notes::Note;
pub use state::options::{Options, TIME_LIMIT};
pub use state::request::{RejectedForm, RenderRequest};
pub use state::samples::{Emptied, FieldName, SampleRecords};
