//! Sets the time at which a draft is published, and publishes it or reports its failure once that time has come.

use std::sync::Arc;

use jiff::{RoundMode, Timestamp, TimestampRound, Unit};
use serde_json::json;

use super::{Authority, PublishError, PublishResult, Published, Publisher};
use crate::fleet::Fleet;
use crate::outbox::{Mail, site_address};
use crate::problem::Problem;
use crate::settings::SiteId;
use crate::site::Site;
use crate::store::{self, Database, DueDraft, Queued, Store, User, UserRole};

/// The most reasons that are recorded and mailed for one refusal.
const MAX_REASONS: usize = 20;

pub enum Scheduled {
    /// The draft waits for this time.
    At(Timestamp),
    /// The time had passed, so the draft was published at once.
    Now(Published),
}

impl Publisher<'_> {
    /// Checks a draft, and has it published at `time` in the name of the unit's author. This replaces any earlier schedule.
    pub fn schedule_draft(&self, name: &str, time: Timestamp) -> PublishResult<Scheduled> {
        if time <= Timestamp::now() {
            return self.publish_draft(name).map(Scheduled::Now);
        }
        let current = self.current()?;
        let plan = self.plan_draft(name, self.draft(name)?, &current)?;
        self.check(&current, &plan.changes)?;
        let next_second = TimestampRound::new().smallest(Unit::Second).mode(RoundMode::Ceil);
        let time = time.round(next_second).unwrap_or(time);
        self.in_transaction(|| {
            let is_there = self.database.with(async |unit| unit.schedule_draft(name, time).await)?;
            if is_there { Ok(Scheduled::At(time)) } else { Err(self.no_such_draft(name)) }
        })
    }

    /// Cancels a draft's schedule, and returns whether it had one. It fails if the draft was published first.
    pub fn unschedule_draft(&self, name: &str) -> PublishResult<bool> {
        self.in_transaction(|| {
            if self.database.with(async |unit| unit.draft_version(name).await)?.is_none() {
                return Err(self.no_such_draft(name));
            }
            Ok(self.database.with(async |unit| unit.unschedule_draft(name).await)?)
        })
    }

    /// Publishes a due draft, unless it or its schedule has changed since it was found due.
    fn publish_due(&self, due: &DueDraft) -> PublishResult<Published> {
        self.publish_plan(&format!("draft {}", due.name), |current| {
            let draft = self.draft(&due.name)?;
            if draft.version != due.version {
                return Err(Problem::error("the draft has changed since it was found due").into());
            }
            self.plan_draft(&due.name, draft, current)
        })
    }
}

/// Publishes a due draft, or else records why that is refused and queues a mail about it. It blocks.
///
/// Either takes effect only while the draft has the version that was found due, and ends that version. So among any number
/// of servers and restarts, one does one of the two.
pub(super) fn publish_or_report(fleet: &Fleet, store: &Store, site: &Arc<Site>, due: &DueDraft) -> store::Result<()> {
    let database = Database::new(store, &due.site);
    let author = &due.schedule.author;
    database.with(async |unit| unit.author.clone_from(author));
    let users = database.wait(async { store.unit(SiteId::fleet()).users().await })?;
    let user = users.iter().find(|user| user.email == *author && may_publish(user, site));

    let publish = |authority| Publisher { fleet, site, database: &database, authority }.publish_due(due);
    let result = match user {
        Some(user) if user.role == UserRole::Admin => publish(Authority::Agency),
        Some(_) => publish(Authority::Client),
        None if author.is_empty() => publish(Authority::Agency),
        None => Err(Problem::error(format!("{author}, who scheduled it, may no longer publish on this site")).into()),
    };
    match result {
        Ok(published) => {
            let revision = published.revision;
            tracing::info!(site = &*site.name, revision, "published the scheduled draft `{}`", due.name);
            Ok(())
        }
        Err(PublishError::Refused(problems)) => {
            report_failure(&database, site, due, &reasons(&problems), recipients(user, &users, site))
        }
        Err(PublishError::Store(error)) => Err(error),
    }
}

fn may_publish(user: &User, site: &Site) -> bool {
    user.role >= UserRole::Editor && user.may_enter(&site.settings.id)
}

/// Writes each problem on one line, up to [`MAX_REASONS`].
fn reasons(problems: &[Problem]) -> Vec<String> {
    let mut reasons: Vec<String> = problems.iter().take(MAX_REASONS).map(Problem::to_string).collect();
    if problems.len() > MAX_REASONS {
        reasons.push(format!("and {} more", problems.len() - MAX_REASONS));
    }
    reasons
}

/// Chooses who is told of a failure: its `author`, or else the agency's admins, or else the site's own address.
fn recipients(author: Option<&User>, users: &[User], site: &Site) -> Vec<String> {
    if let Some(author) = author {
        return vec![author.email.clone()];
    }
    let admins: Vec<String> =
        users.iter().filter(|user| user.role == UserRole::Admin).map(|user| user.email.clone()).collect();
    if admins.is_empty() { Vec::from_iter(site_address(&site.settings)) } else { admins }
}

/// Records a failure and queues its mails in one transaction, and then logs it. It does nothing if the draft has changed.
fn report_failure(
    database: &Database,
    site: &Site,
    due: &DueDraft,
    reasons: &[String],
    recipients: Vec<String>,
) -> store::Result<()> {
    let is_recorded = database.with(async |unit| {
        if !unit.record_schedule_failure(due, reasons).await? {
            unit.roll_back().await;
            return Ok(false);
        }
        for to in recipients {
            let payload = json!(failure_mail(site, due, reasons, to)).to_string();
            unit.queue(Queued { kind: Mail::KIND, payload, submission: None, member: None }).await?;
        }
        unit.commit().await.map(|()| true)
    })?;
    if is_recorded {
        for reason in reasons {
            tracing::error!(site = &*site.name, "{reason} (the scheduled draft `{}` was not published)", due.name);
        }
    }
    Ok(())
}

fn failure_mail(site: &Site, due: &DueDraft, reasons: &[String], to: String) -> Mail {
    let draft = &due.name;
    let time = site_time(site, due.schedule.publish_at);
    let reasons: String = reasons.iter().map(|reason| format!("- {reason}\n")).collect();
    Mail {
        from: site.settings.behaviour.mail_from.as_ref().map(ToString::to_string),
        host: site.settings.canonical_host().map_or_else(|| "localhost".into(), ToString::to_string),
        to,
        reply_to: None,
        subject: format!("{}: the draft \"{draft}\" was not published", site.name),
        body: format!(
            "The draft \"{draft}\" of the site {} was to be published at {time}, but it was refused:\n\n{reasons}\n\
             The site is unchanged, and the draft is kept. Correct it, and then publish or schedule it again.\n",
            site.name
        ),
    }
}

/// Writes a time in RFC 3339, as it is in the site's time zone.
pub fn site_time(site: &Site, time: Timestamp) -> String {
    match &site.settings.timezone {
        Some(zone) => time.display_with_offset(zone.to_offset(time)).to_string(),
        None => time.to_string(),
    }
}
