//! `overstory data import`

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::problem::{Problem, counted};
use crate::records::{Import, ImportOptions, Records};
use crate::store::Database;
use crate::table::{MAX_BYTES, TooLarge};
use crate::typed::{DayOrder, DecimalMark};
use crate::{review, text};

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The collection, by its file's name without .toml
    collection: String,
    /// CSV, .xlsx or .ods with a header row, or a JSON list of objects
    file: PathBuf,
    /// The sheet of a workbook that has several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The code page of a CSV file that is not Unicode, such as windows-1252
    #[arg(long, value_parser = |name: &str| text::encoding_named(name).ok_or("no such encoding is known"))]
    encoding: Option<&'static Encoding>,
    /// The decimal mark in a file whose numbers do not show it
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// The order of day, month and year in a file whose dates do not show it
    #[arg(long, value_name = "ORDER")]
    dates: Option<DayOrder>,
    /// Report what would be imported, and store nothing
    #[arg(long)]
    dry_run: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    let file = args.file.display().to_string();
    let records = Records::named(&site, &args.collection)?;
    let options = ImportOptions {
        encoding: args.encoding,
        decimal: args.decimal,
        dates: args.dates,
        sheet: args.sheet.as_deref(),
    };
    let bytes = read(&global.file(&args.file)).map_err(|problem| problem.in_file(&file))?;
    let mut import = Import::read(&records, &bytes, options);
    drop(bytes);
    let mut unit = store.unit(site.settings.id.clone());
    unit.is_trial = args.dry_run;
    import.compare(&records, &mut unit).await?;
    if !args.dry_run && !import.has_errors() {
        import.apply(&records, &mut unit).await?;
    }
    let Import { added, changed, unchanged, .. } = import;
    let has_errors = import.has_errors();
    let mut problems: Vec<Problem> = import.into_problems().into_iter().map(|problem| problem.in_file(&file)).collect();
    if has_errors {
        problems.insert(0, Problem::error("nothing was imported, because of what follows"));
        return Err(problems.into());
    }
    if !args.dry_run {
        unit.log("records_imported", &[&args.collection]).await?;
        unit.commit().await?;
        unit.refresh_statistics().await?;
        let database = Database::new(&store, &site.settings.id);
        let broken = review::broken_pages(&site, &workspace.edits(&site), &database, None);
        problems.extend(broken.into_iter().map(|page| page.into_warning()));
    }
    let report =
        serde_json::json!({ "added": added, "changed": changed, "unchanged": unchanged, "problems": problems });
    global.report(&report, || {
        for warning in &problems {
            say!("{warning}");
        }
        let verb = if args.dry_run { "Would import" } else { "Imported" };
        say!(
            "{verb} {}: {added} new, {changed} changed, {unchanged} unchanged.",
            counted(added + changed + unchanged, "record")
        );
    });
    Ok(())
}

/// Reads a file or a pipe, but no more of it than shows that it is too large.
fn read(path: &Path) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: io::Error| Problem::error(format!("cannot read this file: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    if length > MAX_BYTES as u64 {
        return Err(TooLarge::Bytes.into());
    }
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}
