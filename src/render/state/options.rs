//! How a render is run: its time limit, and whether it is traced.

use std::time::Duration;

/// How long one render may take.
pub const TIME_LIMIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Options {
    pub time: Duration,
    /// Whether to note each string and file that was used, not just those that were missing.
    pub trace: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { time: TIME_LIMIT, trace: false }
    }
}
