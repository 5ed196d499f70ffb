//! `overstory content put`, `delete`, `discard` and `revert`

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use serde_json::json;

use super::SiteContent;
use crate::cli::Global;
use crate::cli::error::CliResult;
use crate::layer::ChangeSet;
use crate::problem::OneLine;
use crate::publishing::changes::{self, IncomingFile};
use crate::publishing::{PublishResult, Published};
use crate::site::Site;

#[derive(clap::Args)]
pub struct PutArgs {
    /// The site, by its name
    site: String,
    /// The path in the layer, such as content/offer.md
    path: String,
    /// The file to read, or - for standard input
    file: PathBuf,
    /// Put it in this draft, instead of publishing it at once
    #[arg(long, value_name = "NAME")]
    draft: Option<String>,
}

#[derive(clap::Args)]
pub struct DeleteArgs {
    /// The site, by its name
    site: String,
    /// The path in the layer, such as content/offer.md
    path: String,
    /// Delete it in this draft, instead of publishing that at once
    #[arg(long, value_name = "NAME")]
    draft: Option<String>,
}

#[derive(clap::Args)]
pub struct DraftArgs {
    /// The site, by its name
    pub site: String,
    /// The draft, by its name
    pub draft: String,
}

#[derive(clap::Args)]
pub struct RevertArgs {
    /// The site, by its name
    site: String,
    /// The revision's number, as `content log` gives it
    revision: i64,
}

pub async fn put(global: &Global, args: PutArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    let name = args.file.display().to_string();
    let reader: Box<dyn Read + Send> = match name.as_str() {
        "-" => Box::new(std::io::stdin()),
        _ => Box::new(File::open(&args.file).map_err(|error| format!("cannot read {name}: {error}"))?),
    };
    let file = IncomingFile::read(&content.store, &args.path, &name, reader).await?;
    publish_or_save(global, &content, args.draft.as_deref(), |site| Ok(file.put(site)?))
}

pub async fn delete(global: &Global, args: DeleteArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    publish_or_save(global, &content, args.draft.as_deref(), |site| Ok(changes::delete(site, &args.path)?))
}

pub async fn discard(global: &Global, args: DraftArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    content.publisher().discard_draft(&args.draft)?;
    let value = json!({ "site": content.site.name, "discarded": args.draft });
    global.report(&value, || say!("Discarded the draft `{}`.", args.draft));
    Ok(())
}

pub async fn revert(global: &Global, args: RevertArgs) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    report(global, &content, &content.publisher().revert(args.revision)?);
    Ok(())
}

fn publish_or_save(
    global: &Global,
    content: &SiteContent,
    draft: Option<&str>,
    make: impl Fn(&Site) -> PublishResult<ChangeSet>,
) -> CliResult {
    let Some(draft) = draft else {
        report(global, content, &content.publisher().publish("", make)?);
        return Ok(());
    };
    let paths = content.publisher().save_draft(draft, make)?;
    let value = json!({ "site": content.site.name, "draft": draft, "paths": paths });
    global.report(&value, || match paths.as_slice() {
        [] => say!("Nothing has changed: the site has this already."),
        paths => say!("Saved {} in the draft `{draft}`.", OneLine(&paths.join(", "))),
    });
    Ok(())
}

pub fn report(global: &Global, content: &SiteContent, published: &Published) {
    let value = json!({ "site": content.site.name, "revision": published.revision, "paths": published.paths });
    global.report(&value, || match published.revision {
        Some(number) => say!("Published revision {number}: {}.", OneLine(&published.paths.join(", "))),
        None => say!("Nothing has changed: the site has this already."),
    });
}
