//! What visitors have sent through a site's forms, and what became of it.

use std::io::{BufWriter, Seek};

use serde::Deserialize;
use serde_json::json;

use super::extract::Params;
use super::links::link;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::{AdminError, AdminResponse, AdminResult, Download, record_list};
use crate::export::ExportError;
use crate::export::submissions::{text_of, write_table};
use crate::problem::Problem;
use crate::schema::MemberForm;
use crate::table::Format;

const PER_PAGE: u64 = 25;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    form: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ExportParams {
    form: String,
    format: String,
}

/// Which submission is retried or deleted.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SubmissionParams {
    form: String,
    id: String,
}

pub async fn list(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let (schema, render_request, locale) = (context.site.schema(), context.render_request(), context.reading_locale());
    // Those of a form that has since been removed can still be read.
    let mut counts = context.database.with(async |unit| unit.submission_counts().await)?;
    for form in schema.forms.iter().filter(|form| MemberForm::named(&form.name).is_none()) {
        counts.entry(form.name.clone()).or_default();
    }
    let busiest = || counts.iter().rev().max_by_key(|(_, count)| **count).map(|(name, _)| name.clone());
    let name = Some(params.form).filter(|name| counts.contains_key(name)).or_else(busiest).unwrap_or_default();
    let (form, paging) = (schema.forms.get(&name).ok(), Paging::new(&context, PER_PAGE));
    let mut found = context.database.with(async |unit| unit.submissions(&name, paging.span()).await)?;
    found.reverse();
    let (found, paging) = paging.finish(found);

    let rows = found.iter().map(|(submission, deliveries)| {
        let fields = submission.fields.iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| {
            let (field, text) =
                (form.as_ref().and_then(|form| form.fields.iter().find(|field| field.name == *key)), text_of(value));
            json!({
                "label": field.map_or_else(|| key.clone(), |field| render_request.label(locale, &name, field)),
                "text": record_list::readable(&context, field, &text),
                "upload": field.is_none_or(|field| field.kind.is_file()).then(|| context.upload(&text)).flatten(),
            })
        });
        json!({
            "at": format!("{:.0}", submission.at),
            "locale": submission.locale,
            "query": link("", &[("form", &name), ("id", &submission.id)]),
            "fields": Vec::from_iter(fields),
            "can_retry": deliveries.iter().any(|each| each.error.is_some() && each.is_kept),
            "deliveries": deliveries,
        })
    });
    let forms = counts.iter().map(|(each, count)| {
        let title = render_request.text(locale, &[&format!("forms.{each}.title")], &[]).unwrap_or_else(|| each.clone());
        json!({ "title": title, "count": count, "url": context.link("/submissions", &[("form", each)]), "current": *each == name })
    });
    let export = context.link("/submissions/export", &[("form", &name)]);
    context.render(
        "submissions",
        json!({ "forms": Vec::from_iter(forms), "rows": Vec::from_iter(rows), "paging": paging, "export": export }),
    )
}

/// The table is written to a temporary file first, so that a slow download holds nothing open in the database.
pub async fn export(context: SiteAdminContext, Params(params): Params<ExportParams>) -> AdminResult {
    let name = params.form;
    let form = context.site.schema().forms.get(&name).ok();
    let format = if params.format == "xlsx" { Format::Xlsx } else { Format::Csv };
    let written = context.database.with(async |unit| {
        let mut file = tempfile::tempfile()?;
        unit.begin_snapshot().await?;
        write_table(unit, &name, form.as_deref(), format, BufWriter::new(&file)).await?;
        unit.roll_back().await;
        let length = file.stream_position()?;
        Ok((file, length))
    });
    let (file, length) = written.map_err(|error| match error {
        ExportError::Store(error) => AdminError::Store(error),
        ExportError::Write(error) => Problem::error(format!("cannot export the submissions: {error}")).into(),
    })?;
    context.database.with(async |unit| unit.log("submissions_exported", &[&name]).await)?;
    let name = format!("{}-{name}.{}", context.site.name, format.extension());
    Ok(AdminResponse::Download(Download::File { name, file: file.into(), length }))
}

pub async fn retry(context: SiteAdminContext, Params(params): Params<SubmissionParams>) -> AdminResult {
    let found = context.database.with(async |unit| unit.retry_submission(&params.id).await)?;
    done(&context, params, found, "submission_retried", "retried")
}

pub async fn delete(context: SiteAdminContext, Params(params): Params<SubmissionParams>) -> AdminResult {
    let found = context.database.with(async |unit| unit.delete_submission(&params.id).await)?;
    done(&context, params, found, "submission_deleted", "deleted")
}

fn done(
    context: &SiteAdminContext,
    params: SubmissionParams,
    was_found: bool,
    action: &str,
    what: &str,
) -> AdminResult {
    let SubmissionParams { form, id } = params;
    if !was_found {
        return Err(AdminError::NotFound);
    }
    context.database.with(async |unit| unit.log(action, &[&form, &id]).await)?;
    Ok(AdminResponse::Redirect(context.link("/submissions", &[("form", &form), ("done", what)])))
}
