//! The database: the only place with SQL. One code path serves SQLite and PostgreSQL.

mod acme_accounts;
mod addresses;
mod backup;
mod blobs;
mod certificates;
mod changes;
mod claims;
mod composite_indexes;
mod connect;
mod database;
mod database_sites;
mod drafts;
mod edit_layer;
mod edits;
mod generations;
mod grants;
mod history;
mod housekeeping;
mod indexing;
pub mod last_good;
mod layer_transfer;
mod legacy_edits;
mod members;
mod outbox;
mod page_history;
mod presence;
mod records;
mod retention;
mod schedules;
mod selection;
mod share_links;
mod site_files;
mod site_status;
mod string_imports;
mod submissions;
#[cfg(test)]
mod tests;
mod tokens;
mod transfer;
mod trial;
mod undelivered;
mod unit;
mod unused_uploads;
mod upload_parts;
mod upload_uses;
mod uploads;
mod users;
mod write_queue;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub use acme_accounts::{AccountLimit, OrderRate};
pub use blobs::MoveReport;
pub use certificates::{FailedOrder, IssuedCertificate, OrderLease, StoredCertificate};
pub use changes::{Changes, SiteChanges};
pub use claims::Owner;
pub use connect::sqlite_path;
pub use database::Database;
pub use database_sites::ListedHosts;
pub use drafts::{Draft, DraftSummary};
pub use edit_layer::{NewRevision, RevisedFile};
pub use edits::{STRING, StoredMessage};
pub use generations::{IndexState, NextGeneration};
pub use grants::Grant;
pub use history::{Event, LANGUAGE_ADDED, LANGUAGE_REMOVED, OffsetLimit, PAGE};
pub use layer_transfer::{LayerRow, LayerTable};
pub use legacy_edits::{LegacyEdits, LegacyPage};
pub use members::Member;
pub use outbox::{DeliveryOutcome, LeasedItem, Queue, Queued};
pub use page_history::LoggedPage;
pub use records::{BATCH, IndexedRecord, PAGES, StoredRecord};
pub use schedules::DueDraft;
pub use selection::{Filter, KeyTest, Order, Selection, Term, Word};
pub use site_files::SiteFiles;
pub use site_status::SiteJob;
use sqlx::AnyPool;
pub use submissions::Submission;
pub use tokens::{MemberToken, TokenKind, UserToken};
use tokio::sync::{Mutex, Notify};
pub use transfer::{Cell, SITE_TABLES, SiteTable, UPLOAD_PARTS, UPLOADS};
pub use trial::SharedCopies;
pub use undelivered::{OutboxFilter, Undelivered};
pub use unit::UnitOfWork;
pub use upload_uses::ReceivedFile;
pub use uploads::Upload;
pub use users::{User, UserRole};

use crate::settings::SiteId;

#[derive(Clone)]
pub struct Store(Arc<Shared>);

pub struct Shared {
    pool: AnyPool,
    is_sqlite: bool,
    /// The fleet's folder.
    root: std::path::PathBuf,
    site_files: std::sync::OnceLock<Arc<dyn SiteFiles>>,
    blobs: blobs::Blobs,
    runtime: tokio::runtime::Handle,
    /// For what is signed. All servers on one database have the same.
    key: [u8; 32],
    sites: parking_lot::RwLock<foldhash::HashMap<SiteId, Arc<SiteState>>>,
    down: tokio::sync::watch::Sender<bool>,
    /// Told when another server has announced a change.
    pub changed: Notify,
    /// Counts the times that any site's records may have changed unseen.
    epoch: AtomicU64,
    write_queue: write_queue::WriteQueue,
    /// Where trials keep their copies, once one has needed it.
    scratch: tokio::sync::OnceCell<trial::Scratch>,
    /// Held while an index of two fields is built.
    composite_index_builder: Arc<Mutex<()>>,
    /// Told when something has been put in the outbox.
    pub queued: Notify,
}

/// How many connections one site's reads may hold, so that no site can take the pool.
const READS_AT_ONCE: usize = 4;

struct Readers(tokio::sync::Semaphore);

impl Default for Readers {
    fn default() -> Self {
        Self(tokio::sync::Semaphore::new(READS_AT_ONCE))
    }
}

#[derive(Default)]
struct SiteState {
    readers: Readers,
    /// One unit of a site writes at a time, so no site holds more than one connection or one place in a queue.
    writer: Arc<Mutex<()>>,
    /// By collection. Each is held while a long job indexes those records, or the pages.
    indexing: parking_lot::Mutex<foldhash::HashMap<String, Arc<Mutex<()>>>>,
    record_changes: AtomicU64,
    /// Held while the site's texts are searched for an unused upload that is asked for.
    known_unused: Mutex<unused_uploads::KnownUnused>,
    /// If it has brought one from another fleet.
    image_key: parking_lot::Mutex<Option<[u8; 32]>>,
}

/// A failure of the database or of a store of files, in words that hold no password.
#[derive(Debug)]
pub struct StoreError(String);

pub type Result<T> = std::result::Result<T, StoreError>;

impl Store {
    /// A unit of work for one site. It costs nothing until its first query.
    pub fn unit(&self, site: SiteId) -> UnitOfWork {
        UnitOfWork::new(self.clone(), site)
    }

    /// Grows whenever the site's records change, here or, within a poll, anywhere.
    fn generation(&self, site: &SiteId) -> u64 {
        let own = self.sites.read().get(site).map_or(0, |state| state.record_changes.load(Ordering::Acquire));
        own + self.epoch.load(Ordering::Acquire)
    }

    /// It signs the site's resized pictures and nothing else, so it can go along with the site.
    fn image_key(&self, site: &SiteId) -> [u8; 32] {
        let brought = self.sites.read().get(site).and_then(|state| *state.image_key.lock());
        brought.unwrap_or_else(|| blake3::keyed_hash(&self.key, format!("images {site}").as_bytes()).into())
    }

    fn state(&self, site: &SiteId) -> Arc<SiteState> {
        let known = self.sites.read().get(site).cloned();
        known.unwrap_or_else(|| self.sites.write().entry(site.clone()).or_default().clone())
    }

    fn note_record_change(&self, site: &SiteId) {
        self.state(site).record_changes.fetch_add(1, Ordering::AcqRel);
    }

    /// How many connections are out of the pool.
    pub fn connections_in_use(&self) -> usize {
        (self.pool.size() as usize).saturating_sub(self.pool.num_idle())
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }
}

impl std::ops::Deref for Store {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

/// Reads a stored time, which is in seconds since 1970.
fn timestamp(seconds: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_second(seconds).unwrap_or_default()
}

/// For a token, which is never stored, and for a text that may be too long for an index.
fn hash(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_string()
}

impl StoreError {
    /// Begins the text of a failure that is not the database's own.
    const STORAGE: &str = "storage: ";

    /// For a file that cannot be stored or read.
    fn storage(cause: impl fmt::Display) -> Self {
        Self(format!("{}{cause}", Self::STORAGE))
    }

    /// For data that cannot go in.
    pub fn refusing(cause: &impl fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::PoolTimedOut => Self("no connection could be made in time".into()),
            // Only PgBouncer refuses this, which the driver always sends.
            error if error.to_string().contains("extra_float_digits") => {
                Self(format!("{error}; add `ignore_startup_parameters = extra_float_digits` to pgbouncer.ini"))
            }
            error => Self(error.to_string()),
        }
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = if self.0.starts_with(Self::STORAGE) { "" } else { "database: " };
        write!(f, "{subject}{}", self.0)
    }
}
