//! Many strings at once: export, import, and renaming keys.

use std::io::{Cursor, Read, Write};

use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::{Params, UploadedFiles};
use super::site_context::SiteAdminContext;
use super::values::{locale_json, merge};
use super::{AdminError, AdminResponse, AdminResult, Download};
use crate::locale::Locale;
use crate::problem::{OneLine, Problem};
use crate::strings::{Format, key_label};
use crate::upkeep::strings::{Exported, Renaming, export_files, export_sheet};
use crate::{table, upkeep};

/// How many of an import's problems are listed.
const MAX_PROBLEMS: usize = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ExportParams {
    /// Empty for all locales.
    locale: String,
    format: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ImportForm {
    /// The locale of a file that does not name its own.
    locale: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct RenameForm {
    old: String,
    new: String,
}

pub async fn show(context: SiteAdminContext, Params(form): Params<RenameForm>) -> AdminResult {
    context.render("exchange", values(&context, &form))
}

fn values(context: &SiteAdminContext, rename: &RenameForm) -> Value {
    let languages = context.locales().into_iter().map(|index| locale_json(context.site.locale(index)));
    json!({ "languages": Vec::from_iter(languages), "problems": [], "old": rename.old, "new": rename.new })
}

/// Shows the page again with the error `key`, and with what was typed.
fn refuse(context: &SiteAdminContext, key: &str, problems: impl IntoIterator<Item = String>) -> AdminResult {
    let more = json!({ "error": context.text(key, &[]), "problems": first_problems(context, problems) });
    context.render_with_status(
        StatusCode::UNPROCESSABLE_ENTITY,
        "exchange",
        merge(values(context, &context.params.parse()?), more),
    )
}

/// Returns the problems that are shown, and a line that counts the rest.
fn first_problems(context: &SiteAdminContext, problems: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut problems = problems.into_iter();
    let mut shown: Vec<String> = problems.by_ref().take(MAX_PROBLEMS).collect();
    let rest = problems.count();
    if rest > 0 {
        shown.push(context.text("exchange.more_problems", &[("count", &rest.to_string())]));
    }
    shown
}

/// Exports strings: one file as it is, and several as a zip. If any strings are left out, a further file says which.
pub async fn export(context: SiteAdminContext, Params(params): Params<ExportParams>) -> AdminResult {
    let chosen = Locale::parse(&params.locale).ok();
    let format = Format::of_path(&format!(".{}", params.format));
    let mut locales = Vec::from_iter(chosen);
    if !locales.is_empty() && format.is_none() {
        // A sheet needs the original beside the translation.
        locales.push(context.site.locale(0).clone());
    }
    let selection = upkeep::strings::Selection { locales, own: false };
    let Exported { mut files, left_out } = match format {
        Some(format) => export_files(&context.site, &context.edits, &selection, format)?,
        None if params.format == "xlsx" => {
            export_sheet(&context.site, &context.edits, &selection, table::Format::Xlsx)?
        }
        None => export_sheet(&context.site, &context.edits, &selection, table::Format::Csv)?,
    };
    if !left_out.is_empty() {
        let lines = left_out
            .iter()
            .map(|lost| format!("{} ({}): {}\n", OneLine(&key_label(&lost.set, &lost.key)), lost.locale, lost.reason));
        files.push(("left-out.txt".into(), lines.collect::<String>().into(), 0));
    }
    if let [(name, bytes, _)] = &files[..]
        && !name.contains('/')
    {
        return Ok(AdminResponse::Download(Download::Bytes { name: name.clone(), bytes: bytes.clone().into() }));
    }
    let contents = files.iter().map(|(name, bytes, _)| (name.as_str(), &bytes[..]));
    let bytes = pack_zip(contents).map_err(|error| Problem::error(error.to_string()))?;
    let name = format!("{}-strings.zip", context.site.name);
    Ok(AdminResponse::Download(Download::Bytes { name, bytes: bytes.into() }))
}

fn pack_zip<'a>(files: impl Iterator<Item = (&'a str, &'a [u8])>) -> zip::result::ZipResult<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default())?;
        zip.write_all(bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}

pub async fn import(
    context: SiteAdminContext,
    Params(form): Params<ImportForm>,
    uploads: UploadedFiles,
) -> AdminResult {
    if uploads.is_empty() {
        return refuse(&context, "exchange.no_file", []);
    }
    let files = uploads.iter().map(|file| {
        let mut bytes = Vec::new();
        let read = file.content().read_to_end(&mut bytes).map_err(|error| Problem::error(error.to_string()));
        (file.upload.name.clone(), file.upload.name.clone(), read.map(|_| bytes))
    });
    let options = upkeep::strings::ImportOptions { locale: Locale::parse(&form.locale).ok(), ..Default::default() };
    let import = match upkeep::strings::Import::of_contents(&context.site, &context.edits, files, &options) {
        Ok(import) => import,
        Err(problems) => return refuse(&context, "exchange.refused", problems.iter().map(Problem::to_string)),
    };
    if !import.edits.values().all(|edit| context.user.may_write(&edit.locale)) {
        return Err(AdminError::Forbidden);
    }
    context.database.with(async |unit| unit.import_strings(&Vec::from_iter(import.edits.values())).await)?;
    if import.warnings.is_empty() {
        return redirect_to_list(&context, "imported", import.edits.len());
    }
    let done = context.text("done.imported", &[("count", &import.edits.len().to_string())]);
    let problems = first_problems(&context, import.warnings.iter().map(Problem::to_string));
    context.render(
        "exchange",
        merge(values(&context, &RenameForm::default()), json!({ "done": done, "problems": problems })),
    )
}

/// Moves edits to new keys, after those were renamed in the files. The admin itself writes no file.
pub async fn rename(context: SiteAdminContext, Params(form): Params<RenameForm>) -> AdminResult {
    let renaming = Renaming { old: form.old.trim().into(), new: form.new.trim().into(), set: None };
    let moves = renaming.in_edits(&context.edits);
    if renaming.new.is_empty() || renaming.old.ends_with('*') != renaming.new.ends_with('*') {
        return refuse(&context, "exchange.stars", []);
    }
    if moves.is_empty() {
        return refuse(&context, "exchange.no_match", []);
    }
    for (edit, key) in &moves {
        if !context.database.with(async |unit| unit.move_string(edit, key).await)? {
            return refuse(&context, "exchange.taken", [format!("{} ({})", key_label(&edit.set, key), edit.locale)]);
        }
    }
    redirect_to_list(&context, "renamed", moves.len())
}

fn redirect_to_list(context: &SiteAdminContext, notice: &str, count: usize) -> AdminResult {
    Ok(AdminResponse::Redirect(context.link("/strings", &[("done", notice), ("count", &count.to_string())])))
}
