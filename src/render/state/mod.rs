//! The state of one render: what it is given, and what it notes on its way.

pub mod input;
pub mod marks;
pub mod notes;
pub mod options;
pub mod request;
pub mod samples;
pub mod scope;
