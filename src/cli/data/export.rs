//! `overstory data export`

use super::output::{Format, Output};
use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::records::{Export, Records};
use crate::table;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The collection, by its file's name without .toml
    collection: String,
    #[command(flatten)]
    output: Output,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let format = args.output.format(global)?.unwrap_or(Format::Csv);
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    let records = Records::named(&site, &args.collection)?;
    let export = Export::begin(&records, store.unit(site.settings.id.clone())).await?;
    args.output
        .write(global, "record", async |out| match format {
            Format::Csv => export.write_table(table::Format::Csv, out).await,
            Format::Xlsx => export.write_table(table::Format::Xlsx, out).await,
            Format::Json => export.write_json(out).await,
        })
        .await
}
