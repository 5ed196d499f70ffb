//! The server's log. Lines are gathered and written to stderr by a thread of their own, so a slow
//! reader of the log never holds up a request.

mod events;
mod line;
mod redact;

use std::io;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

pub use line::Line;
use parking_lot::Mutex;
pub use redact::{REDACTED, redact_links, redact_path};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

const FLUSH_EVERY: Duration = Duration::from_millis(20);
/// Lines beyond this many unwritten bytes are counted and dropped.
const MAX_WAITING: usize = 8 << 20;

#[derive(Default)]
pub struct Log {
    pub is_json: bool,
    waiting: Mutex<Waiting>,
    /// The buffer that is being written. It is locked meanwhile, so that lines stay in order.
    spare: Mutex<Vec<u8>>,
}

#[derive(Default)]
struct Waiting {
    lines: Vec<u8>,
    dropped: usize,
    clock: line::Clock,
}

/// Writes what is left when it is dropped.
pub struct Logging(pub Arc<Log>);

impl Log {
    pub fn start(is_json: bool) -> Logging {
        let log = Arc::new(Self { is_json, ..Self::default() });
        let wanted = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO).with_default(Level::ERROR);
        // A program that embeds this one may have its own.
        let _ = tracing::subscriber::set_global_default(
            tracing_subscriber::registry().with(events::Events(log.clone())).with(wanted),
        );
        let shared = log.clone();
        std::thread::spawn(move || {
            loop {
                shared.drain();
                std::thread::sleep(FLUSH_EVERY);
            }
        });
        Logging(log)
    }

    /// Adds a line. `write` gives its content, and must not log.
    pub fn line(&self, level: &str, write: impl FnOnce(&mut Line<'_>)) {
        let Waiting { lines, dropped, clock } = &mut *self.waiting.lock();
        if lines.len() >= MAX_WAITING {
            *dropped += 1;
            return;
        }
        let mut line = Line::begin(lines, clock, level, self.is_json);
        write(&mut line);
        line.end();
    }

    fn drain(&self) {
        let mut lines = self.spare.lock();
        let dropped = {
            let mut waiting = self.waiting.lock();
            std::mem::swap(&mut waiting.lines, &mut lines);
            std::mem::take(&mut waiting.dropped)
        };
        if dropped > 0 {
            self.line("WARN", |line| {
                line.message(&format!("{dropped} lines of this log were dropped, because it was not being read"))
            });
        }
        let _ = io::stderr().write_all(&lines);
        lines.clear();
    }
}

impl Drop for Logging {
    fn drop(&mut self) {
        // The writer may be stuck on a pipe that nobody reads, which must not keep the process alive.
        let log = self.0.clone();
        let (done, finished) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            log.drain();
            done.send(())
        });
        let _ = finished.recv_timeout(Duration::from_secs(1));
    }
}
