//! `overstory content publish`, `unschedule` and `drafts`

use jiff::Timestamp;
use serde_json::{Value, json};

use super::SiteContent;
use super::change::{DraftArgs, report};
use crate::cli::Global;
use crate::cli::error::CliResult;
use crate::date::WrittenDate;
use crate::problem::{OneLine, counted};
use crate::publishing::{Scheduled, site_time};
use crate::site::Site;
use crate::store::DraftSummary;

#[derive(clap::Args)]
pub struct PublishArgs {
    /// The site, by its name
    site: String,
    /// The draft, by its name
    draft: String,
    /// Have a server publish it at this time, such as 2030-03-31T09:00. With no offset it is in the site's time zone
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
}

#[derive(clap::Args)]
pub struct ListArgs {
    /// The site, by its name
    site: String,
}

pub async fn publish(global: &Global, args: PublishArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let Some(written) = &args.at else {
        report(global, &content, &content.publisher().publish_draft(&args.draft)?);
        return Ok(());
    };
    let site = &content.site;
    match content.publisher().schedule_draft(&args.draft, read_time(site, written)?)? {
        Scheduled::Now(published) => report(global, &content, &published),
        Scheduled::At(time) => {
            let value = json!({ "site": site.name, "draft": args.draft, "publish_at": time.to_string() });
            global.report(&value, || say!("Scheduled the draft `{}` for {}.", args.draft, site_time(site, time)));
        }
    }
    Ok(())
}

/// Reads a time. One with no offset is in the site's time zone, or else in UTC.
fn read_time(site: &Site, written: &str) -> Result<Timestamp, String> {
    let date = WrittenDate::parse(written).map_err(|error| format!("--at: {error}"))?;
    Ok(date.local(site.settings.timezone.as_ref()).timestamp())
}

pub async fn unschedule(global: &Global, args: DraftArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let was_scheduled = content.publisher().unschedule_draft(&args.draft)?;
    let value = json!({ "site": content.site.name, "draft": args.draft, "was_scheduled": was_scheduled });
    let state = if was_scheduled { "is no longer" } else { "was not" };
    global.report(&value, || say!("The draft `{}` {state} scheduled.", args.draft));
    Ok(())
}

pub async fn list(global: &Global, args: ListArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let drafts = content.database.unit().await.draft_summaries().await?;
    global.report(&Vec::from_iter(drafts.iter().map(to_json)), || {
        for draft in &drafts {
            describe(&content.site, draft);
        }
        if drafts.is_empty() {
            say!("There are no drafts.");
        }
    });
    Ok(())
}

fn to_json(draft: &DraftSummary) -> Value {
    let schedule = draft.schedule.as_ref();
    json!({
        "draft": draft.name,
        "files": draft.files,
        "links": draft.links,
        "publish_at": schedule.map(|schedule| schedule.publish_at.to_string()),
        "scheduled_by": schedule.map(|schedule| &schedule.author),
        "failure": schedule.map_or(&[][..], |schedule| &schedule.failure),
    })
}

/// Prints a line for a draft, and below it the reasons if it was refused at its time.
pub fn describe(site: &Site, draft: &DraftSummary) {
    let mut line = format!("Draft `{}`: {}", draft.name, counted(draft.files, "file"));
    if draft.links > 0 {
        line += &format!(", {}", counted(draft.links, "share link"));
    }
    if let Some(schedule) = &draft.schedule {
        let state = if schedule.failure.is_empty() { "scheduled for" } else { "refused at" };
        line += &format!(", {state} {}", site_time(site, schedule.publish_at));
    }
    say!("{}", OneLine(&line));
    for reason in draft.schedule.iter().flat_map(|schedule| &schedule.failure) {
        say!("  {}", OneLine(reason));
    }
}
