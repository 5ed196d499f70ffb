//! Opens the database, creating and migrating it as needed.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use include_dir::{Dir, include_dir};
use sqlx::any::AnyPoolOptions;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AnyPool, AssertSqlSafe, SqlSafeStr};

use super::blobs::Blobs;
use super::certificates::{keep_secret, known_secret};
use super::write_queue::WriteQueue;
use super::{Result, Shared, Store, StoreError};
use crate::{escape, token};

static MIGRATIONS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/migrations");

const MAX_CONNECTIONS: u32 = 16;
pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The write-ahead log gives back what it has grown beyond 64 MiB.
const SQLITE_SETTINGS: &str = "PRAGMA journal_size_limit = 67108864";
/// A plan that was made for an empty table must not outlive an import, and no site's query may scan all sites' rows.
const POSTGRES_PLANS: &str = "SET plan_cache_mode = force_custom_plan; SET enable_seqscan = off; SET jit = off; \
    SET max_parallel_workers_per_gather = 0";
/// These free the locks of a machine that has frozen or vanished. Waiting for a lock ends before standing idle does, so
/// that its other sessions cannot each get the lock in turn and keep it.
const POSTGRES_TIMEOUTS: &str = "SET lock_timeout = '10s'; SET idle_in_transaction_session_timeout = '15s'; \
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3; \
    SET tcp_user_timeout = '20s'";

/// The file that a `sqlite:` URL names. A relative one lies in the fleet's root.
pub fn sqlite_path(url: &str, root: &Path) -> Option<PathBuf> {
    let path = url.strip_prefix("sqlite:")?.split('?').next()?;
    Some(root.join(path.strip_prefix("//").unwrap_or(path)))
}

impl Store {
    pub async fn open(url: &str, root: &Path) -> Result<Self> {
        let Some(path) = sqlite_path(url, root) else {
            // With no time-outs, since this machine's migration or another's may take any time.
            let migrating = pool_with(&[]).connect(url).await?;
            migrate(&migrating, "postgres").await?;
            migrating.close().await;
            let pool = pool_with(&[POSTGRES_PLANS, POSTGRES_TIMEOUTS]).connect(url).await?;
            return Self::of(pool, false, WriteQueue::for_postgres(), root).await;
        };
        Self::open_sqlite(&path, &[SQLITE_SETTINGS], root).await
    }

    /// Opens a database in `folder` that need not survive a crash.
    pub(super) async fn open_temporary(folder: &Path) -> Result<Self> {
        Self::open_sqlite(&folder.join("temporary.db"), &["PRAGMA synchronous = OFF"], folder).await
    }

    async fn open_sqlite(path: &Path, settings: &'static [&'static str], root: &Path) -> Result<Self> {
        let cannot_create = |error| StoreError(format!("cannot create {}: {error}", path.display()));
        let (path, _lock) = lock_beside(path).map_err(cannot_create)?;
        let url = format!("sqlite://{}?mode=rwc", escape::url_path(&path.to_string_lossy()));
        let pool = pool_with(settings).connect(&url).await?;
        sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&pool).await?;
        migrate(&pool, "sqlite").await?;
        Self::of(pool, true, WriteQueue::for_sqlite(&path).map_err(cannot_create)?, root).await
    }

    async fn of(pool: AnyPool, is_sqlite: bool, write_queue: WriteQueue, root: &Path) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            key: signing_key(&pool).await?,
            runtime: tokio::runtime::Handle::current(),
            sites: Default::default(),
            epoch: Default::default(),
            write_queue,
            root: root.into(),
            blobs: Blobs::new(root),
            site_files: Default::default(),
            scratch: Default::default(),
            composite_index_builder: Default::default(),
            queued: Default::default(),
            changed: Default::default(),
            down: Default::default(),
            pool,
            is_sqlite,
        })))
    }
}

/// Runs the migrations that both databases share, and those in the folder named `dialect`.
async fn migrate(pool: &AnyPool, dialect: &str) -> Result<()> {
    let own = MIGRATIONS.get_dir(dialect).into_iter().flat_map(Dir::files);
    let mut migrations: Vec<Migration> = MIGRATIONS.files().chain(own).map(migration).collect();
    migrations.sort_by_key(|migration| migration.version);
    Migrator::with_migrations(migrations).run(pool).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => {
            StoreError(format!("its schema ({version}) is newer than this program knows; upgrade Overstory"))
        }
        error => StoreError(format!("cannot migrate: {error}")),
    })
}

/// A pool whose connections each begin by running `settings`.
fn pool_with(settings: &'static [&'static str]) -> AnyPoolOptions {
    sqlx::any::install_default_drivers();
    let options = AnyPoolOptions::new().max_connections(MAX_CONNECTIONS).acquire_timeout(CONNECT_TIMEOUT);
    options.after_connect(move |connection, _| {
        Box::pin(async move {
            for statements in settings {
                sqlx::Executor::execute(&mut *connection, *statements).await?;
            }
            Ok(())
        })
    })
}

async fn signing_key(pool: &AnyPool) -> Result<[u8; 32]> {
    let key = match known_secret(pool, "signing").await? {
        Some(key) => key,
        None => keep_secret(pool, "signing", token::secret()).await?,
    };
    Ok(blake3::hash(key.as_bytes()).into())
}

/// SQLite takes no lock for migrations, so two processes that start together take this one.
fn lock_beside(database: &Path) -> std::io::Result<(PathBuf, fs::File)> {
    let (Some(folder), Some(name)) = (database.parent(), database.file_name()) else {
        return Err(std::io::Error::other("the URL names no file"));
    };
    fs::create_dir_all(folder)?;
    // Connections made later must reach this same file, even if a link on the way is swapped.
    let database = folder.canonicalize()?.join(name);
    let lock = fs::File::create(database.with_added_extension("lock"))?;
    lock.lock()?;
    Ok((database, lock))
}

fn migration(file: &include_dir::File<'static>) -> Migration {
    let name = file.path().file_stem().and_then(|name| name.to_str()).and_then(|name| name.split_once('_'));
    let (version, description) = name
        .and_then(|(version, words)| Some((version.parse().ok()?, words)))
        .expect("migrations are named NUMBER_words.sql");
    // The checksum must not depend on the line endings of the checkout that built the program.
    let sql = String::from_utf8_lossy(file.contents()).replace("\r\n", "\n");
    Migration::new(
        version,
        description.to_owned().into(),
        MigrationType::Simple,
        AssertSqlSafe(sql).into_sql_str(),
        false,
    )
}
