//! `overstory data delete`

use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::problem::counted;
use crate::records::Records;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The collection, by its file's name without .toml
    collection: String,
    /// The records' slugs
    #[arg(value_name = "SLUG", required = true)]
    slugs: Vec<String>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    let records = Records::named(&site, &args.collection)?;
    let mut unit = store.unit(site.settings.id.clone());
    for slug in &args.slugs {
        if !records.delete(&mut unit, slug).await.map_err(|error| error.to_string())? {
            return Err(format!("there is no record `{slug}`, so nothing was deleted").into());
        }
        unit.log("record_deleted", &[&args.collection, slug]).await?;
    }
    unit.commit().await?;
    global.report(&serde_json::json!({ "deleted": args.slugs }), || {
        say!("Deleted {}.", counted(args.slugs.len(), "record"))
    });
    Ok(())
}
