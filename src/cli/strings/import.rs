//! `overstory strings import`

use std::path::PathBuf;

use encoding_rs::Encoding;

use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::locale::Locale;
use crate::problem::{OneLine, counted};
use crate::text;
use crate::upkeep::strings::{Import, ImportOptions};

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// resx, PO, XLIFF, JSON, TOML, Fluent, CSV, .xlsx or .ods files, or folders of them
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The files' locale, instead of the one in their names; of a sheet, the one column to take
    #[arg(long, value_parser = Locale::parse)]
    locale: Option<Locale>,
    /// The files' set, instead of the one in their names; "" is the unnamed set
    #[arg(long)]
    set: Option<String>,
    /// The code page of a CSV file that is not Unicode, such as windows-1252
    #[arg(long, value_parser = |name: &str| text::encoding_named(name).ok_or("no such encoding is known"))]
    encoding: Option<&'static Encoding>,
    /// The workbook's sheet to read, instead of the first with a `key` column
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Report what would be imported, and store nothing
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    let options = ImportOptions { locale: args.locale, set: args.set, encoding: args.encoding, sheet: args.sheet };
    let import = Import::plan(&site, &workspace.edits(&site), &args.files, &options)?;
    let mut unit = store.unit(site.settings.id.clone());
    if !args.dry_run {
        unit.import_strings(&Vec::from_iter(import.edits.values())).await?;
    }
    unit.commit().await?;
    let report = serde_json::json!({
        "site": site.name, "imported": import.edits.len(), "files": import.files, "warnings": import.warnings,
    });
    global.report(&report, || {
        for warning in &import.warnings {
            say!("{warning}");
        }
        for file in &import.files {
            let sets: String =
                file.sets.iter().filter(|set| !set.is_empty()).map(|set| format!(", set {set}")).collect();
            let about = format!("{} ({}{sets})", file.file, Vec::from_iter(file.locales.iter().cloned()).join(", "));
            say!(
                "{}: {} new or changed, {} unchanged, {} skipped",
                OneLine(&about),
                file.imported,
                file.unchanged,
                file.skipped.len()
            );
        }
        say!(
            "{} {} into {}.",
            if args.dry_run { "Would import" } else { "Imported" },
            counted(import.edits.len(), "string"),
            site.name
        );
    });
    Ok(())
}
