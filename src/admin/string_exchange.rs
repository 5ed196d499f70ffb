//! Many strings at once: export, import, and renaming keys.

use std::io::{Cursor, Read, Write};

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::context::merge;
use super::site_context::{SiteAdminContext, locale_json};
use super::{AdminError, AdminResponse, AdminResult};
use crate::locale::Locale;
use crate::problem::{OneLine, Problem};
use crate::strings::{Format, key_label};
use crate::upkeep::strings::{Exported, Renaming, export_files, export_sheet};
use crate::{table, upkeep};

/// How many of an import's problems are listed.
const MAX_PROBLEMS: usize = 50;

pub fn show(context: &SiteAdminContext<'_>) -> AdminResult {
    context.render("exchange", values(context))
}

fn values(context: &SiteAdminContext<'_>) -> Value {
    let languages = context.locales().into_iter().map(|index| locale_json(context.site.locale(index)));
    json!({ "languages": Vec::from_iter(languages), "problems": [], "old": context.get("old"), "new": context.get("new") })
}

fn refuse(context: &SiteAdminContext<'_>, key: &str, problems: impl IntoIterator<Item = String>) -> AdminResult {
    let more = json!({ "error": context.text(key, &[]), "problems": first_problems(context, problems) });
    context.render_with_status(StatusCode::UNPROCESSABLE_ENTITY, "exchange", merge(values(context), more))
}

/// The problems that are shown, and a line that counts the rest.
fn first_problems(context: &SiteAdminContext<'_>, problems: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut problems = problems.into_iter();
    let mut shown: Vec<String> = problems.by_ref().take(MAX_PROBLEMS).collect();
    let rest = problems.count();
    if rest > 0 {
        shown.push(context.text("exchange.more_problems", &[("count", &rest.to_string())]));
    }
    shown
}

/// One file as it is; several, or any with strings left out, as a zip that says which.
pub fn export(context: &SiteAdminContext<'_>) -> AdminResult {
    let chosen = Locale::parse(&context.get("locale")).ok();
    let format = Format::of_path(&format!(".{}", context.get("format")));
    // A sheet needs the original beside the translation.
    let beside = (chosen.is_some() && format.is_none()).then(|| context.site.locale(0).clone());
    let selection = upkeep::strings::Selection { locales: chosen.into_iter().chain(beside).collect(), own: false };
    let Exported { mut files, left_out } = match format {
        Some(format) => export_files(&context.site, &context.edits, &selection, format)?,
        None if context.get("format") == "xlsx" => {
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
        return Ok(AdminResponse::Download { name: name.clone(), bytes: bytes.clone() });
    }
    let pack = || -> zip::result::ZipResult<Vec<u8>> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes, _) in &files {
            zip.start_file(name, zip::write::SimpleFileOptions::default())?;
            zip.write_all(bytes)?;
        }
        Ok(zip.finish()?.into_inner())
    };
    let bytes = pack().map_err(|error| Problem::error(error.to_string()))?;
    Ok(AdminResponse::Download { name: format!("{}-strings.zip", context.site.name), bytes })
}

pub fn import(context: &SiteAdminContext<'_>) -> AdminResult {
    let sent = &context.request.form.files;
    if sent.is_empty() {
        return refuse(context, "exchange.no_file", []);
    }
    let files = sent.iter().map(|file| {
        let mut bytes = Vec::new();
        let read = file.content().read_to_end(&mut bytes).map_err(|error| Problem::error(error.to_string()));
        (file.upload.name.clone(), file.upload.name.clone(), read.map(|_| bytes))
    });
    let options =
        upkeep::strings::ImportOptions { locale: Locale::parse(&context.get("locale")).ok(), ..Default::default() };
    let import = match upkeep::strings::Import::of_contents(&context.site, &context.edits, files, &options) {
        Ok(import) => import,
        Err(problems) => return refuse(context, "exchange.refused", problems.iter().map(Problem::to_string)),
    };
    if !import.edits.values().all(|edit| context.user.may_write(&edit.locale)) {
        return Err(AdminError::Forbidden);
    }
    context.database.with(async |unit| unit.import_strings(&Vec::from_iter(import.edits.values())).await)?;
    if import.warnings.is_empty() {
        return done(context, "imported", import.edits.len());
    }
    let done = context.text("done.imported", &[("count", &import.edits.len().to_string())]);
    let problems = first_problems(context, import.warnings.iter().map(Problem::to_string));
    context.render("exchange", merge(values(context), json!({ "done": done, "problems": problems })))
}

/// The admin writes no file, so this moves edits alone: it is for after the keys were renamed in the files.
pub fn rename(context: &SiteAdminContext<'_>) -> AdminResult {
    let renaming = Renaming { old: context.get("old").trim().into(), new: context.get("new").trim().into(), set: None };
    let moves = renaming.in_edits(&context.edits);
    if renaming.new.is_empty() || renaming.old.ends_with('*') != renaming.new.ends_with('*') {
        return refuse(context, "exchange.stars", []);
    } else if moves.is_empty() {
        return refuse(context, "exchange.no_match", []);
    }
    for (edit, key) in &moves {
        if !context.database.with(async |unit| unit.move_string(edit, key).await)? {
            return refuse(context, "exchange.taken", [format!("{} ({})", key_label(&edit.set, key), edit.locale)]);
        }
    }
    done(context, "renamed", moves.len())
}

fn done(context: &SiteAdminContext<'_>, what: &str, count: usize) -> AdminResult {
    Ok(AdminResponse::Redirect(context.link("/strings", &[("done", what), ("count", &count.to_string())])))
}
