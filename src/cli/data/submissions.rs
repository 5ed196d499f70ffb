//! `overstory data submissions`

use std::io::Write;

use super::output::{Format, Output};
use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::export::ExportError;
use crate::export::submissions::{text_of, write_json, write_table};
use crate::problem::{OneLine, counted};
use crate::store::UnitOfWork;
use crate::table;

#[derive(clap::Args)]
pub struct Args {
    /// The site, by its name
    site: String,
    /// The form, by its file's name without .toml
    form: String,
    #[command(flatten)]
    output: Output,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let format = args.output.format(global)?;
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&args.site)?;
    let name = &args.form;
    let mut unit = store.unit(site.settings.id.clone());
    let form = match site.schema().forms.get(name) {
        Ok(form) => Some(form),
        // Those of a form that has since been removed can still be read.
        Err(_) if unit.submission_counts().await?.contains_key(name) => None,
        Err(problem) => return Err(problem.into()),
    };
    unit.begin_snapshot().await?;
    let written = args.output.write(global, "submission", async |out| match format {
        Some(Format::Csv) => write_table(&mut unit, name, form.as_deref(), table::Format::Csv, out).await,
        Some(Format::Xlsx) => write_table(&mut unit, name, form.as_deref(), table::Format::Xlsx, out).await,
        Some(Format::Json) => write_json(&mut unit, name, out).await,
        None => write_text(&mut unit, name, out).await,
    });
    let outcome = written.await;
    unit.roll_back().await;
    outcome
}

async fn write_text(unit: &mut UnitOfWork, form: &str, mut out: impl Write) -> Result<usize, ExportError> {
    let mut all = unit.stream_submissions(form)?;
    let mut count = 0;
    while let Some((submission, deliveries)) = all.next().await? {
        writeln!(out, "{:.0} {} {}", submission.at, submission.locale, submission.id)?;
        for (name, value) in submission.fields.iter().filter(|(_, value)| !value.is_null()) {
            writeln!(out, "  {name}: {}", OneLine(&text_of(value)))?;
        }
        for delivery in deliveries {
            let error = delivery.error.map(|error| format!(": {}", OneLine(&error))).unwrap_or_default();
            writeln!(out, "  ({} {}{error})", delivery.kind, delivery.state)?;
        }
        count += 1;
    }
    writeln!(out, "{}.", counted(count, "submission"))?;
    Ok(count)
}
