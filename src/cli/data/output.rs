//! Where an export goes, and in which format.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use crate::cli::{CliError, CliResult, Global};
use crate::export::ExportError;
use crate::problem::counted;
use crate::upkeep::AtomicFile;

#[derive(clap::Args)]
pub struct Output {
    /// The format, if the name of `--out` does not say it
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// The file to write, instead of printing: .csv, .xlsx or .json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Csv,
    Xlsx,
    Json,
}

impl Output {
    /// The format that `--format`, `--out` or `--json` asks for, if any does.
    pub fn format(&self, global: &Global) -> CliResult<Option<Format>> {
        if self.format == Some(Format::Xlsx) && self.out.is_none() && io::stdout().is_terminal() {
            return Err(String::from("a workbook cannot be printed; name a file with `--out`").into());
        }
        if self.format.is_some() {
            return Ok(self.format);
        }
        let Some(out) = &self.out else { return Ok(global.json.then_some(Format::Json)) };
        match out.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "json" => Ok(Some(Format::Json)),
            "xlsx" => Ok(Some(Format::Xlsx)),
            other @ ("ods" | "xls") => Err(format!(
                "cannot write an .{other} file; name it .xlsx, which Excel and LibreOffice both open, or .csv"
            )
            .into()),
            _ => Ok(Some(Format::Csv)),
        }
    }

    /// Runs `export` on standard output, or on a file that is written whole or not at all. For a file it reports the
    /// count, of what `noun` names.
    pub async fn write(
        &self,
        global: &Global,
        noun: &str,
        export: impl AsyncFnOnce(&mut (dyn Write + Send)) -> Result<usize, ExportError>,
    ) -> CliResult {
        let Some(path) = &self.out else {
            return match buffered(io::stdout(), export).await {
                Ok(_) => Ok(()),
                Err(ExportError::Write(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
                Err(ExportError::Write(error)) => Err(format!("cannot print: {error}").into()),
                Err(ExportError::Store(error)) => Err(error.into()),
            };
        };
        let file = AtomicFile::beside(path).map_err(CliError::writing(path))?;
        let count = buffered(file.as_file(), export).await.map_err(|error| match error {
            ExportError::Write(error) => CliError::writing(path)(error),
            ExportError::Store(error) => error.into(),
        })?;
        file.finish().map_err(CliError::writing(path))?;
        global.report(&serde_json::json!({ "file": path, format!("{noun}s"): count }), || {
            say!("Wrote {} with {}.", path.display(), counted(count, noun))
        });
        Ok(())
    }
}

async fn buffered(
    out: impl Write + Send,
    export: impl AsyncFnOnce(&mut (dyn Write + Send)) -> Result<usize, ExportError>,
) -> Result<usize, ExportError> {
    let mut out = BufWriter::new(out);
    let count = export(&mut out).await?;
    out.flush()?;
    Ok(count)
}
