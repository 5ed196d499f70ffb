//! Finds the draft that a share link shows, and remembers the snapshots that are built for drafts.

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use jiff::Timestamp;
use quick_cache::sync::Cache;

use super::App;
use crate::digest::Digest;
use crate::fleet::{Fleet, Slot};
use crate::http::spawn::spawn_render;
use crate::layer::{ChangeSet, EditLayer, PageId};
use crate::locale::Locale;
use crate::problem::OneLine;
use crate::publishing::is_share_token;
use crate::site::Site;
use crate::store::{Database, SharedCopies, StoreError};

/// The most snapshots of drafts that are kept, for all sites together.
const MAX_SNAPSHOTS: usize = 32;
/// How long one is kept. It may hold copies of records, which must not outlast their originals for long.
const SNAPSHOT_LIFETIME: Duration = Duration::from_mins(10);
/// The most tokens that are remembered to have ended.
const MAX_ENDED_TOKENS: usize = 10_000;

pub struct SharedDrafts {
    /// By the digest of all that each was built from. `None` is a draft whose settings do not load.
    snapshots: Arc<Cache<Digest, Option<Arc<DraftSnapshot>>>>,
    /// The digests of tokens whose links have ended, so that a cookie that is left over costs no more queries.
    ended: Cache<Digest, ()>,
}

/// A site under one version of a draft.
pub struct DraftSnapshot {
    pub site: Arc<Site>,
    /// Has the indexes that the draft needs and the published site does not.
    pub copies: Arc<SharedCopies>,
    /// The locale and path of the page that the draft changes, if it changes just one.
    pub changed_page: Option<(usize, String)>,
}

/// A link that works.
pub struct OpenLink {
    pub snapshot: Arc<DraftSnapshot>,
    pub expires_at: Timestamp,
}

/// Why a token shows no draft.
pub enum LinkError {
    /// It was never made for this site.
    Unknown,
    /// Its link has expired or was withdrawn, or its draft was published or discarded.
    Ended,
    /// The draft's settings do not load.
    BrokenDraft,
    /// It cannot be told now. The cause has been logged.
    Failed(StatusCode),
}

impl Default for SharedDrafts {
    fn default() -> Self {
        Self { snapshots: Arc::new(Cache::new(MAX_SNAPSHOTS)), ended: Cache::new(MAX_ENDED_TOKENS) }
    }
}

impl SharedDrafts {
    /// Finds what `token` shows now on the site that is `live`. A link that works costs one query each time, which is why
    /// it ends at once on every machine.
    pub async fn open(&self, app: &App, slot: &Slot, live: &Arc<Site>, token: &str) -> Result<OpenLink, LinkError> {
        let database = Database::new(&app.store, &live.settings.id);
        if !is_share_token(&database, token) {
            return Err(LinkError::Unknown);
        }
        if self.ended.get(&Digest::of(token)).is_some() {
            return Err(LinkError::Ended);
        }
        let linked = database.unit().await.linked_draft(token).await.map_err(|error| unavailable(live, &error))?;
        let Some(draft) = linked else {
            self.ended.insert(Digest::of(token), ());
            return Err(LinkError::Ended);
        };

        let key =
            Digest::of((&live.name, live.digest, themes_digest(&app.fleet), &draft.version, database.generation()));
        let build = async {
            let snapshot = build_snapshot(app, slot, live, &database, &draft.name).await?;
            self.forget_later(key);
            Ok::<_, LinkError>(snapshot)
        };
        let snapshot = self.snapshots.get_or_insert_async(&key, build).await?.ok_or(LinkError::BrokenDraft)?;
        Ok(OpenLink { snapshot, expires_at: draft.expires_at })
    }

    fn forget_later(&self, key: Digest) {
        let snapshots = Arc::downgrade(&self.snapshots);
        tokio::spawn(async move {
            tokio::time::sleep(SNAPSHOT_LIFETIME).await;
            if let Some(snapshots) = snapshots.upgrade() {
                snapshots.remove(&key);
            }
        });
    }
}

/// Returns the digest of all themes, since a draft may extend one that the published site does not.
fn themes_digest(fleet: &Fleet) -> Digest {
    let shared = fleet.shared.load();
    let themes = shared.iter().flat_map(|shared| &shared.themes);
    Digest::of(Vec::from_iter(themes.map(|(name, theme)| (name, theme.layer.digest))))
}

/// Builds `live` under the draft `name`, off the threads that serve connections. `None` if its settings do not load.
async fn build_snapshot(
    app: &App,
    slot: &Slot,
    live: &Arc<Site>,
    database: &Database,
    name: &str,
) -> Result<Option<Arc<DraftSnapshot>>, LinkError> {
    let fleet = app.fleet.clone();
    let no_edits = EditLayer::new(Default::default(), app.store.blob_source());
    let live = live.clone();
    let database = database.clone();
    let name = name.to_owned();
    let build = move || {
        let draft = database.with(async |unit| unit.draft(&name).await).map_err(|error| unavailable(&live, &error))?;
        let changes = draft.ok_or(LinkError::Ended)?.changes;
        let edits = live.edits().unwrap_or(&no_edits).with_changes(&changes);
        match fleet.site_with_edits(&live, Some(Arc::new(edits))) {
            Ok(site) => {
                let changed_page = only_changed_page(&live, &site, &changes);
                Ok(Some(Arc::new(DraftSnapshot { site, copies: Arc::default(), changed_page })))
            }
            Err(errors) => {
                for error in errors {
                    tracing::warn!(site = &*live.name, "{error} (the shared draft `{name}` cannot be shown)");
                }
                Ok(None)
            }
        }
    };
    spawn_render(slot, build).await.map_err(LinkError::Failed)?
}

/// Returns the locale and path in `draft` of the one page that `changes` touch, in the first locale that they touch it in.
fn only_changed_page(live: &Site, draft: &Site, changes: &ChangeSet) -> Option<(usize, String)> {
    let edits = changes.iter().filter_map(|(path, change)| change.as_deref().or_else(|| live.edit(path)));
    let changed: Vec<&PageId> = edits.filter_map(|edit| edit.page()).collect();
    let name = &changed.first()?.name;
    if changed.iter().any(|page| page.name != *name) {
        return None;
    }
    let locale = changed.iter().filter_map(|page| draft.settings.position(&Locale::parse(&page.locale).ok()?)).min()?;
    let pages = draft.pages();
    let version = pages.all[pages.named(name)?].versions[locale].as_ref()?;
    Some((locale, version.path.clone()))
}

fn unavailable(site: &Site, error: &StoreError) -> LinkError {
    tracing::error!(site = &*site.name, "{}", OneLine(&error.to_string()));
    LinkError::Failed(StatusCode::SERVICE_UNAVAILABLE)
}
