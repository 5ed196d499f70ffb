//! Rhai scripts: linking the layers' files of one name, and running a function within limits.

mod functions;
mod json;
mod program;
mod run;

pub use functions::{Function, functions};
pub use json::{from_json, to_json};
pub use program::Program;
pub use run::{Deadline, ScriptResult};
