//! Changes a site's edit layer: at once, or through a draft. Nothing else writes to it.
//!
//! [`changes`] turns what someone asks for into edits, the [`gate`] says whether the layer may hold them, and a
//! [`Publisher`] checks the site that they would make and stores them in one transaction.

pub mod changes;
pub mod copy;
pub mod gate;
pub mod locales;
mod new_site;
pub mod origin;
pub mod pinning;
pub mod pulled;
mod revert;
mod schedule;
mod scheduler;
mod sharing;
pub mod title_and_body;
pub mod upgrade;

use std::sync::Arc;

pub use gate::Authority;
pub use new_site::{NewSite, check_site_name, create_site, expect_free_hosts, name_taken_in_database};
pub use schedule::{Scheduled, site_time};
pub use scheduler::DraftScheduler;
pub use sharing::{SHARE_PATH, is_share_token, public_root};

use crate::fleet::Fleet;
use crate::layer::{ChangeSet, EditLayer};
use crate::problem::{Problem, did_you_mean};
use crate::review;
use crate::site::Site;
use crate::store::{Database, Draft, StoreError};

/// How often a publication is checked beside other writers, before it makes them wait while it is checked.
const OPTIMISTIC_TRIES: usize = 3;
const MAX_DRAFT_NAME: usize = 64;
/// The most drafts that a site may have.
const MAX_DRAFTS: usize = 1000;

/// Publishes on one site. It blocks, and commits the unit of work of its `database`, whose author it names in revisions.
pub struct Publisher<'a> {
    pub fleet: &'a Fleet,
    /// The snapshot that is being served. Its edits need not be the newest.
    pub site: &'a Arc<Site>,
    pub database: &'a Database,
    pub authority: Authority,
}

pub enum PublishError {
    /// Nothing was changed, for these reasons.
    Refused(Vec<Problem>),
    Store(StoreError),
}

pub type PublishResult<T> = Result<T, PublishError>;

/// A publication that has been made.
pub struct Published {
    /// `None` if it would have changed nothing.
    pub revision: Option<i64>,
    pub paths: Vec<String>,
}

/// A site with the edits that are published now.
struct Current {
    revision: i64,
    layer: Arc<EditLayer>,
    site: Arc<Site>,
}

/// What a publication is to do.
struct Plan {
    changes: ChangeSet,
    /// The name and version of the draft that it ends.
    draft: Option<(String, String)>,
}

impl Publisher<'_> {
    /// Publishes the changes that `make` gives for the site as it is published. `make` is asked again if another
    /// publication comes first. `note` says what the revision was, if it is more than a plain edit.
    pub fn publish(&self, note: &str, make: impl Fn(&Site) -> PublishResult<ChangeSet>) -> PublishResult<Published> {
        self.publish_plan(note, |current| Ok(Plan { changes: make(&current.site)?, draft: None }))
    }

    /// Publishes a draft whole, and deletes it.
    pub fn publish_draft(&self, name: &str) -> PublishResult<Published> {
        self.publish_plan(&format!("draft {name}"), |current| self.plan_draft(name, self.draft(name)?, current))
    }

    /// Takes back the changes of one revision, as a new revision.
    pub fn revert(&self, number: i64) -> PublishResult<Published> {
        let files = self.database.with(async |unit| unit.revised_files(number).await)?;
        if files.is_empty() {
            let name = &self.site.name;
            let message = format!("{name} has no revision {number}; `overstory content log {name}` lists them");
            return Err(Problem::error(message).into());
        }
        self.publish_plan(&format!("revert {number}"), |current| {
            let pulled = self.database.with(async |unit| unit.paths_revised_after(number, pulled::NOTE).await)?;
            Ok(Plan { changes: revert::changes(&files, &pulled, &current.site)?, draft: None })
        })
    }

    /// Checks `changes` as a publication would, and stores nothing.
    pub fn try_out(&self, changes: &ChangeSet) -> PublishResult<()> {
        if changes.is_empty() { Ok(()) } else { self.check(&self.current()?, changes) }
    }

    /// Adds to a draft the changes that `make` gives for the site under that draft. They pass the gate now, and the
    /// site that they make is checked when the draft is published.
    pub fn save_draft(
        &self,
        name: &str,
        make: impl Fn(&Site) -> PublishResult<ChangeSet>,
    ) -> PublishResult<Vec<String>> {
        check_draft_name(name)?;
        let current = self.current()?;
        let draft = self.database.with(async |unit| unit.draft(name).await)?;
        if draft.is_none() && self.database.with(async |unit| unit.draft_names().await)?.len() >= MAX_DRAFTS {
            return Err(Problem::error(format!("a site can have {MAX_DRAFTS} drafts; publish or discard some")).into());
        }
        let site = self.site_with(&current.layer, &draft.map(|draft| draft.changes).unwrap_or_default())?;
        let changes = make(&site)?;
        gate::admit_all(&site, &changes, self.authority)?;
        self.database.with(async |unit| {
            unit.save_draft(name, &current.layer, &changes).await?;
            unit.commit().await
        })?;
        Ok(changes.keys().map(ToString::to_string).collect())
    }

    pub fn discard_draft(&self, name: &str) -> PublishResult<()> {
        let was_there = self.database.with(async |unit| {
            let was_there = unit.delete_draft(name).await?;
            unit.commit().await.map(|()| was_there)
        })?;
        if was_there { Ok(()) } else { Err(self.no_such_draft(name)) }
    }

    /// Reads all drafts, sorted by name.
    pub fn drafts(&self) -> Result<Vec<(String, Draft)>, StoreError> {
        self.database.with(async |unit| unit.drafts().await)
    }

    /// Reads a draft, or fails with the names of those that there are.
    pub fn draft(&self, name: &str) -> PublishResult<Draft> {
        self.database.with(async |unit| unit.draft(name).await)?.ok_or_else(|| self.no_such_draft(name))
    }

    /// Returns the site as it would be if a draft were published.
    pub fn site_under_draft(&self, name: &str) -> PublishResult<Arc<Site>> {
        let layer = self.database.with(async |unit| unit.edit_layer().await)?;
        self.site_with(&layer, &self.draft(name)?.changes)
    }

    /// Plans the publication of a draft, unless another has changed one of its files meanwhile.
    fn plan_draft(&self, name: &str, draft: Draft, current: &Current) -> PublishResult<Plan> {
        let conflicts: Vec<Problem> = draft.conflicts(&current.layer).map(|path| self.conflict(name, path)).collect();
        if !conflicts.is_empty() {
            return Err(conflicts.into());
        }
        Ok(Plan { changes: draft.changes, draft: Some((name.to_owned(), draft.version)) })
    }

    /// Runs `work` while nothing else writes to the site, and commits if it succeeds.
    fn in_transaction<T>(&self, work: impl FnOnce() -> PublishResult<T>) -> PublishResult<T> {
        self.database.with(async |unit| unit.begin().await)?;
        let result = work();
        match &result {
            Ok(_) => self.database.with(async |unit| unit.commit().await)?,
            Err(_) => self.database.with(async |unit| unit.roll_back().await),
        }
        result
    }

    fn publish_plan(&self, note: &str, plan: impl Fn(&Current) -> PublishResult<Plan>) -> PublishResult<Published> {
        for _ in 0..OPTIMISTIC_TRIES {
            if let Some(published) = self.try_to_publish(note, &plan)? {
                return Ok(published);
            }
        }
        self.database.with(async |unit| unit.begin().await)?;
        let overtaken = || Problem::error("the site kept changing while this was checked; try again").into();
        self.try_to_publish(note, &plan)?.ok_or_else(overtaken)
    }

    /// Returns `None` if the site or the draft changed while the publication was checked.
    fn try_to_publish(
        &self,
        note: &str,
        plan: impl Fn(&Current) -> PublishResult<Plan>,
    ) -> PublishResult<Option<Published>> {
        let current = self.current()?;
        let Plan { mut changes, draft } = plan(&current)?;
        changes.retain(|path, change| change.as_ref() != current.layer.get(path));
        if !changes.is_empty() {
            self.check(&current, &changes)?;
        }
        self.database.with(async |unit| {
            unit.begin().await?;
            let mut is_overtaken = unit.latest_revision().await? != current.revision;
            if let Some((name, version)) = &draft {
                is_overtaken |= unit.draft_version(name).await?.as_ref() != Some(version);
            }
            if is_overtaken {
                unit.roll_back().await;
                return Ok(None);
            }
            let mut published = Published { revision: None, paths: changes.keys().map(ToString::to_string).collect() };
            if !changes.is_empty() {
                published.revision = Some(unit.add_revision(&current.layer, &changes, note).await?);
            }
            if let Some((name, _)) = &draft {
                unit.delete_draft(name).await?;
            }
            unit.commit().await?;
            Ok(Some(published))
        })
    }

    /// Refuses changes that the layer may not hold, or that would add an error to the site.
    fn check(&self, current: &Current, changes: &ChangeSet) -> PublishResult<()> {
        gate::admit_all(&current.site, changes, self.authority)?;
        let next = self.site_with(&current.layer, changes)?;
        let mut errors = self.fleet.taken_hosts(&current.site, &next);
        if errors.is_empty() {
            errors = review::publication_errors(&current.site, &next, changes, &self.fleet.edits(&next.settings.id));
        }
        if errors.is_empty() { Ok(()) } else { Err(errors.into()) }
    }

    fn current(&self) -> PublishResult<Current> {
        // In this order, a publication in between shows as a newer revision when this one is to be stored.
        let revision = self.database.with(async |unit| unit.latest_revision().await)?;
        let layer = Arc::new(self.database.with(async |unit| unit.edit_layer().await)?);
        Ok(Current { revision, site: self.fleet.site_with_edits(self.site, Some(layer.clone()))?, layer })
    }

    fn site_with(&self, layer: &EditLayer, changes: &ChangeSet) -> PublishResult<Arc<Site>> {
        Ok(self.fleet.site_with_edits(self.site, Some(Arc::new(layer.with_changes(changes))))?)
    }

    fn conflict(&self, draft: &str, path: &str) -> Problem {
        let message = format!(
            "another change to this file was published after the draft `{draft}` took it up; \
             look at that change, and put the file in the draft again"
        );
        Problem::error(message).in_file(self.site.edit_label(path))
    }

    fn no_such_draft(&self, name: &str) -> PublishError {
        let names = self.database.with(async |unit| unit.draft_names().await).unwrap_or_default();
        let hint = did_you_mean(name, names.iter().map(String::as_str));
        Problem::error(format!("{} has no draft `{name}`{hint}", self.site.name)).into()
    }
}

pub fn check_draft_name(name: &str) -> Result<(), Problem> {
    let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | ' ');
    if (1..=MAX_DRAFT_NAME).contains(&name.chars().count()) && name.chars().all(is_allowed) && name.trim() == name {
        return Ok(());
    }
    Err(Problem::error(format!(
        "`{name}` cannot name a draft; use 1 to {MAX_DRAFT_NAME} letters, digits, spaces, `-`, `_` and `.`"
    )))
}

impl From<Vec<Problem>> for PublishError {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Refused(problems)
    }
}

impl From<Problem> for PublishError {
    fn from(problem: Problem) -> Self {
        Self::Refused(vec![problem])
    }
}

impl From<StoreError> for PublishError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}
