//! Deletes data once it has been kept for as long as `[retention]` says. With nothing set, it deletes nothing.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use arc_swap::ArcSwap;
use jiff::Timestamp;

use crate::outbox::MAIL_FOLDER;
use crate::problem::counted;
use crate::settings::{Config, Period, RetentionConfig};
use crate::store::Store;

const SWEEP_EVERY: Duration = Duration::from_hours(1);
/// How soon changed settings are noticed.
const POLL: Duration = Duration::from_secs(1);
/// The pause between two batches, so that commands and other servers get their turn to write.
const BATCH_PAUSE: Duration = Duration::from_millis(100);

pub struct Retention {
    pub store: Store,
    pub config: Arc<ArcSwap<Config>>,
    pub root: PathBuf,
}

#[derive(Clone, Copy)]
enum DataKind {
    Submissions,
    UnverifiedMembers,
    ExpiredTokens,
    MailFiles,
    FailedDeliveries,
}

impl DataKind {
    const ALL: [Self; 5] =
        [Self::Submissions, Self::UnverifiedMembers, Self::ExpiredTokens, Self::MailFiles, Self::FailedDeliveries];

    fn period(self, config: &RetentionConfig) -> Option<Period> {
        match self {
            Self::Submissions => config.submissions,
            Self::UnverifiedMembers => config.unverified_members,
            Self::ExpiredTokens => config.expired_tokens,
            Self::MailFiles => config.mail_files,
            Self::FailedDeliveries => config.failed_deliveries,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Submissions => "submission",
            Self::UnverifiedMembers => "unverified member",
            Self::ExpiredTokens => "expired token",
            Self::MailFiles => "mail file",
            Self::FailedDeliveries => "failed outbox item",
        }
    }
}

impl Retention {
    /// Sweeps at start, each hour, and whenever the settings change.
    pub async fn run(self) {
        loop {
            let settings = self.config.load().retention.clone();
            for data in DataKind::ALL {
                self.sweep(data).await;
            }
            let swept_at = Instant::now();
            while swept_at.elapsed() < SWEEP_EVERY && self.config.load().retention == settings {
                tokio::time::sleep(POLL).await;
            }
        }
    }

    async fn sweep(&self, data: DataKind) {
        let started = Timestamp::now();
        let mut deleted = 0;
        // The setting is read for each batch, so that taking back a mistaken one stops the deleting.
        while let Some(period) = self.period_of(data) {
            match self.delete_batch(data, period.before(started)).await {
                Ok(0) => break,
                Ok(count) => deleted += count,
                Err(cause) => {
                    tracing::error!("retention: cannot delete old {}s: {cause}; trying again in an hour", data.noun());
                    break;
                }
            }
            tokio::time::sleep(BATCH_PAUSE).await;
        }
        if deleted > 0 {
            tracing::info!("retention: deleted {}", counted(deleted, data.noun()));
        }
    }

    fn period_of(&self, data: DataKind) -> Option<Period> {
        data.period(&self.config.load().retention)
    }

    async fn delete_batch(&self, data: DataKind, cutoff: Timestamp) -> Result<usize, String> {
        let deleted = match data {
            DataKind::Submissions => self.store.delete_submissions_before(cutoff).await,
            DataKind::UnverifiedMembers => self.store.delete_unverified_members_before(cutoff).await,
            DataKind::ExpiredTokens => self.store.delete_tokens_expired_before(cutoff).await,
            DataKind::FailedDeliveries => self.store.discard_failed_before(cutoff).await,
            DataKind::MailFiles => {
                let cutoff = SystemTime::try_from(cutoff).unwrap_or(SystemTime::UNIX_EPOCH);
                let deleted = delete_mail_files(&self.root.join(MAIL_FOLDER), cutoff).await;
                return deleted.map_err(|error| format!("{MAIL_FOLDER}: {error}"));
            }
        };
        deleted.map_err(|error| error.to_string())
    }
}

/// Deletes the `.eml` files that were written before `cutoff`, and says how many.
async fn delete_mail_files(folder: &Path, cutoff: SystemTime) -> io::Result<usize> {
    let mut entries = match tokio::fs::read_dir(folder).await {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(0),
        entries => entries?,
    };
    let mut deleted = 0;
    while let Some(entry) = entries.next_entry().await? {
        match delete_if_old_mail(&entry, cutoff).await {
            // Another server on the same disk was quicker.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            was_deleted => deleted += usize::from(was_deleted?),
        }
    }
    Ok(deleted)
}

async fn delete_if_old_mail(entry: &tokio::fs::DirEntry, cutoff: SystemTime) -> io::Result<bool> {
    let path = entry.path();
    let metadata = entry.metadata().await?;
    let is_mail = metadata.is_file() && path.extension().is_some_and(|extension| extension == "eml");
    if !is_mail || metadata.modified()? >= cutoff {
        return Ok(false);
    }
    tokio::fs::remove_file(path).await?;
    Ok(true)
}
