//! Tera templates, resolved through a stack and run within limits.
//!
//! A file is read once into an [`outline`], with [`guard`] calls put in. The files that one page
//! needs are [`link`]ed by the look-up rule and compiled into a [`program`], which all sites with
//! the same sources share.

mod calls;
mod guard;
mod limits;
mod link;
mod outline;
mod program;
mod sections;
mod tokens;

pub use calls::{Call, calls_in, string_literals};
pub use limits::{extend_deadline, install_guards};
pub use link::Linker;
pub use program::{Escape, RenderError, Templates};
pub use sections::{Section, references, sections};
