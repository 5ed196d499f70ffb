//! `overstory strings export`

use std::path::PathBuf;

use crate::cli::workspace::Workspace;
use crate::cli::{CliError, CliResult, Global};
use crate::locale::Locale;
use crate::problem::{OneLine, counted};
use crate::strings::{Format, key_label};
use crate::table;
use crate::upkeep::strings::{Exported, Selection, export_files, export_sheet};
use crate::upkeep::write_atomically;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The kind of files to write
    #[arg(long, ignore_case = true)]
    format: ExportFormat,
    /// The folder to write the files in
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Only this locale; repeat it for more
    #[arg(long = "locale", value_name = "LOCALE", value_parser = Locale::parse)]
    locales: Vec<Locale>,
    /// Only the keys that the site's own files and edits have, not those that it inherits
    #[arg(long)]
    own: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExportFormat {
    Resx,
    Po,
    #[value(alias = "xlf")]
    Xliff,
    Json,
    Toml,
    Csv,
    Xlsx,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    for locale in &args.locales {
        site.expect_listed(locale)?;
    }
    let edits = workspace.edits(&site);
    let selection = Selection { locales: args.locales, own: args.own };
    let in_files = |format| export_files(&site, &edits, &selection, format);
    let Exported { files, left_out } = match args.format {
        ExportFormat::Resx => in_files(Format::Resx),
        ExportFormat::Po => in_files(Format::Po),
        ExportFormat::Xliff => in_files(Format::Xliff),
        ExportFormat::Json => in_files(Format::Json),
        ExportFormat::Toml => in_files(Format::Toml),
        ExportFormat::Csv => export_sheet(&site, &edits, &selection, table::Format::Csv),
        ExportFormat::Xlsx => export_sheet(&site, &edits, &selection, table::Format::Xlsx),
    }?;
    for (name, bytes, _) in &files {
        let path = args.out.join(name);
        write_atomically(&path, bytes.as_slice()).map_err(CliError::writing(&path))?;
    }
    let written: Vec<_> = files
        .iter()
        .map(|(name, _, count)| serde_json::json!({ "file": args.out.join(name).to_string_lossy(), "strings": count }))
        .collect();
    global.report(&serde_json::json!({ "site": site.name, "files": written, "left_out": left_out }), || {
        for (name, _, count) in &files {
            say!("Wrote {} with {}.", args.out.join(name).display(), counted(*count, "string"));
        }
        for lost in &left_out {
            say!("Left out `{}` in `{}`: {}.", OneLine(&key_label(&lost.set, &lost.key)), lost.locale, lost.reason);
        }
    });
    if left_out.is_empty() { Ok(()) } else { Err(CliError::Findings) }
}
