//! The server's log. Lines are gathered and written to stderr by a thread of their own, so a slow
//! reader of the log never holds up a request.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

const FLUSH_EVERY: Duration = Duration::from_millis(20);
/// Lines beyond this many unwritten bytes are counted and dropped.
const MAX_WAITING: usize = 8 << 20;

#[derive(Default)]
struct Buffer {
    waiting: Mutex<(Vec<u8>, usize)>,
    /// Held while writing, so that lines stay in order.
    spare: Mutex<Vec<u8>>,
}

/// Writes what is left when it is dropped.
pub struct Log(Arc<Buffer>);

impl Log {
    pub fn start() -> Self {
        let buffer = Arc::new(Buffer::default());
        let subscriber = tracing_subscriber::fmt()
            .with_writer(buffer.clone())
            .with_target(false)
            .finish()
            .with(Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO).with_default(Level::ERROR));
        // A program that embeds this one may have its own.
        let _ = tracing::subscriber::set_global_default(subscriber);
        let shared = Arc::downgrade(&buffer);
        std::thread::spawn(move || {
            while let Some(buffer) = shared.upgrade() {
                buffer.drain();
                std::thread::sleep(FLUSH_EVERY);
            }
        });
        Self(buffer)
    }
}

impl Buffer {
    fn drain(&self) {
        let mut lines = self.spare.lock();
        let dropped = {
            let mut waiting = self.waiting.lock();
            std::mem::swap(&mut waiting.0, &mut lines);
            std::mem::take(&mut waiting.1)
        };
        if dropped > 0 {
            let _ = writeln!(lines, "{dropped} lines of this log were dropped, because it was not being read");
        }
        let _ = io::stderr().write_all(&lines);
        lines.clear();
    }
}

impl Write for &Buffer {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let (lines, dropped) = &mut *self.waiting.lock();
        if lines.len() < MAX_WAITING {
            lines.extend_from_slice(line)
        } else {
            *dropped += 1
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        // The writer may be stuck on a pipe that nobody reads, which must not keep the process alive.
        let (buffer, (done, finished)) = (self.0.clone(), std::sync::mpsc::channel());
        std::thread::spawn(move || {
            buffer.drain();
            done.send(())
        });
        let _ = finished.recv_timeout(Duration::from_secs(1));
    }
}
