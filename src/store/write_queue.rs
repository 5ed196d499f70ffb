//! Turns to write, so that no site and no long job keeps the others waiting.
//!
//! SQLite has one writer and no queue: a process that commits and begins again at once would starve every other. So each
//! writer holds a shared lock on a file beside the database while it waits and while it writes, and long work waits between
//! its steps until nobody does.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};

use super::Store;

/// How many units write to PostgreSQL at once: half of the pool, so that writers who wait for a lock leave connections
/// for the readers.
const POSTGRES_WRITERS: usize = 8;
/// How long a step gives way to other writers. A waiting SQLite writer tries again every 100 ms at the slowest.
const MAX_GIVE_WAY: Duration = Duration::from_millis(250);
const GIVE_WAY_POLL: Duration = Duration::from_millis(2);

pub(super) struct WriteQueue {
    turns: Arc<Semaphore>,
    /// Held through a step, so that a request waits for one step however many long jobs there are.
    steps: Arc<Mutex<()>>,
    writers_file: Option<PathBuf>,
}

/// The right to write, until it is dropped.
pub(super) struct WriteTurn {
    _permit: OwnedSemaphorePermit,
    /// Closing it gives up its lock.
    _writers_file: Option<File>,
}

impl WriteQueue {
    pub fn for_postgres() -> Self {
        Self { turns: Arc::new(Semaphore::new(POSTGRES_WRITERS)), steps: Arc::default(), writers_file: None }
    }

    pub fn for_sqlite(database: &Path) -> std::io::Result<Self> {
        let path = database.with_added_extension("writers");
        // Reading is enough to lock it, so it may belong to another user.
        File::open(&path).or_else(|_| File::create(&path))?;
        Ok(Self { turns: Arc::new(Semaphore::new(1)), steps: Arc::default(), writers_file: Some(path) })
    }

    /// Waits until no other step of long work is under way in this process.
    pub async fn step_slot(&self) -> OwnedMutexGuard<()> {
        self.steps.clone().lock_owned().await
    }

    /// Waits for a turn. One that `gives_way` first lets the other writers through, whichever process they are in.
    pub async fn turn(&self, gives_way: bool) -> WriteTurn {
        // Without the file the turns are less fair, and no less safe.
        let file = self.writers_file.as_ref().and_then(|path| File::open(path).ok());
        if let Some(file) = &file {
            if gives_way {
                wait_for_other_writers(file).await;
            }
            // This fails only in the instant that long work looks for writers, which costs one step's wait.
            let _ = file.try_lock_shared();
        }
        let permit = self.turns.clone().acquire_owned().await.expect("the semaphore is never closed");
        WriteTurn { _permit: permit, _writers_file: file }
    }
}

async fn wait_for_other_writers(file: &File) {
    let start = Instant::now();
    while start.elapsed() < MAX_GIVE_WAY && matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
        tokio::time::sleep(GIVE_WAY_POLL).await;
    }
}

impl Store {
    /// Waits for a turn to write outside of a unit of work.
    pub(super) async fn turn_to_write(&self) -> WriteTurn {
        self.write_queue.turn(false).await
    }

    /// Has SQLite's write-ahead log begin again after a step of long work, if that needs next to no waiting.
    ///
    /// The log only does so by itself when nobody wrote during a checkpoint. Beside a steady stream of posts it would grow
    /// by every step, to gigabytes, and slow every query.
    pub(super) async fn restart_journal(&self) {
        const RESTART: &str = "PRAGMA busy_timeout = 20; PRAGMA wal_checkpoint(RESTART); PRAGMA busy_timeout = 5000";
        if self.is_sqlite {
            // The next step tries again.
            let _ = sqlx::raw_sql(RESTART).execute(&self.pool).await;
        }
    }
}
