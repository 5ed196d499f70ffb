//! A fleet in a temporary folder, the real program serving it, and a client that sends exact bytes.

mod admin;
mod authority;
mod client;
mod content;
mod fleet;
mod hostile;
mod mock;
mod posting;
mod server;
mod services;
mod smtp;

use std::time::{Duration, Instant};

pub use admin::{PASSWORD, Session};
pub use authority::Authority;
pub use client::{Client, Reply};
pub use fleet::Fleet;
pub use hostile::{ENDLESS, besieged};
pub use mock::{Mock, Received};
pub use posting::{try_post, try_send};
pub use server::Server;
pub use services::{Relay, Service, free_port};
pub use smtp::{Gate, MockRelay};

/// Far longer than anything should take: these tests wait for conditions, and do not time them.
pub const PATIENCE: Duration = Duration::from_secs(20);

/// Runs each test on SQLite, and on PostgreSQL if that is there. Its argument is applied to the test's fleet.
macro_rules! on_both {
    ($($(#[$also:meta])* fn $name:ident($on:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn run($on: fn(Fleet) -> Fleet) $body

            #[test]
            $(#[$also])*
            fn on_sqlite() {
                run(|fleet| fleet);
            }

            #[test]
            #[ignore = "needs PostgreSQL"]
            fn on_postgres() {
                run(Fleet::on_postgres);
            }
        }
    )*};
}
pub(crate) use on_both;

/// Waits until `check` passes, and fails with its last complaint.
#[track_caller]
pub fn eventually(mut check: impl FnMut() -> Result<(), String>) {
    let deadline = Instant::now() + PATIENCE;
    while let Err(complaint) = check() {
        assert!(Instant::now() < deadline, "gave up waiting: {complaint}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected to find\n  {part}\nin\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "did not expect to find\n  {part}\nin\n{text}");
}

/// Each text that stands between `before` and `after`.
pub fn between<'a>(text: &'a str, before: &str, after: &str) -> Vec<&'a str> {
    text.split(before).skip(1).filter_map(|rest| Some(rest.split_once(after)?.0)).collect()
}

/// The real users' files, which are not part of the repository.
pub fn corpus(folder: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("TEST_CORPUS").expect("TEST_CORPUS names the corpus")).join(folder)
}

/// Every file under `dir`, by its path from there, sorted.
pub fn files_under(dir: &std::path::Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(dir).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => files.extend(files_under(&entry.path()).into_iter().map(|inner| format!("{name}/{inner}"))),
            false => files.push(name),
        }
    }
    files.sort();
    files
}
