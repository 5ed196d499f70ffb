//! `overstory content share`

use serde_json::json;

use super::SiteContent;
use crate::cli::Global;
use crate::cli::error::CliResult;
use crate::problem::counted;
use crate::publishing::public_root;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The draft, by its name
    draft: String,
    /// End all of the draft's links, instead of making one
    #[arg(long)]
    withdraw: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let content = SiteContent::open(global, &args.site).await?;
    if args.withdraw { withdraw(global, &content, &args.draft) } else { share(global, &content, &args.draft) }
}

fn share(global: &Global, content: &SiteContent, draft: &str) -> CliResult {
    let root = public_root(&content.workspace.loader.fleet.config.load(), &content.site)?;
    let link = content.publisher().share_draft(draft)?;
    let url = format!("{root}{}", link.path);
    let expires_at = format!("{:.0}", link.expires_at);
    let value = json!({ "site": content.site.name, "draft": draft, "url": url, "expires_at": expires_at });
    global.report(&value, || say!("{url}"));
    Ok(())
}

fn withdraw(global: &Global, content: &SiteContent, draft: &str) -> CliResult {
    let count = content.publisher().withdraw_links(draft)?;
    let value = json!({ "site": content.site.name, "draft": draft, "withdrawn": count });
    global.report(&value, || say!("Withdrew {} to the draft `{draft}`.", counted(count, "link")));
    Ok(())
}
