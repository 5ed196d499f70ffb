//! What visitors have sent through a site's forms, and what became of it.

use std::io::{BufWriter, Seek};

use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::links::link;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::{AdminError, AdminResponse, AdminResult, Download, record_list};
use crate::export::ExportError;
use crate::export::submissions::{text_of, write_table};
use crate::problem::Problem;
use crate::schema::{Field, MemberForm};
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
    let schema = context.site.schema();
    let render_request = context.render_request();
    let locale = context.reading_locale();
    // Those of a form that has since been removed can still be read.
    let mut counts = context.database.with(async |unit| unit.submission_counts().await)?;
    for form in schema.forms.iter().filter(|form| MemberForm::named(&form.name).is_none()) {
        counts.entry(form.name.clone()).or_default();
    }
    let name = if counts.contains_key(&params.form) {
        params.form
    } else {
        let busiest = counts.iter().rev().max_by_key(|(_, count)| **count);
        busiest.map(|(name, _)| name.clone()).unwrap_or_default()
    };
    let form = schema.forms.get(&name).ok();
    let paging = Paging::new(&context, PER_PAGE);
    let mut found = context.database.with(async |unit| unit.submissions(&name, paging.span()).await)?;
    found.reverse();
    let (found, paging) = paging.finish(found);

    let describe_field = |key: &str, value: &Value| {
        let field = form.as_ref().and_then(|form| form.fields.iter().find(|field| field.name == key));
        let label = field.map_or_else(|| key.to_owned(), |field| render_request.label(locale, &name, field));
        describe_value(&context, field, &label, &text_of(value))
    };
    let rows = found.iter().map(|(submission, deliveries)| {
        let filled = submission.fields.iter().filter(|(_, value)| !value.is_null());
        let fields = filled.map(|(key, value)| describe_field(key, value));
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
        let url = context.link("/submissions", &[("form", each)]);
        json!({ "title": title, "count": count, "url": url, "current": *each == name })
    });
    let export = context.link("/submissions/export", &[("form", &name)]);
    let values = json!({
        "forms": Vec::from_iter(forms),
        "rows": Vec::from_iter(rows),
        "paging": paging,
        "export": export,
    });
    context.render("submissions", values)
}

/// Describes one submitted value. `field` is `None` if the form no longer has it.
fn describe_value(context: &SiteAdminContext, field: Option<&Field>, label: &str, text: &str) -> Value {
    let may_be_file = field.is_none_or(|field| field.kind.is_file());
    let upload = if may_be_file { context.upload(text) } else { None };
    json!({ "label": label, "text": record_list::readable(context, field, text), "upload": upload })
}

/// Sends a form's submissions as a table.
///
/// It is written to a temporary file first, so that a slow download holds nothing open in the database.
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
    log_and_redirect(&context, params, found, "submission_retried", "retried")
}

pub async fn delete(context: SiteAdminContext, Params(params): Params<SubmissionParams>) -> AdminResult {
    let found = context.database.with(async |unit| unit.delete_submission(&params.id).await)?;
    log_and_redirect(&context, params, found, "submission_deleted", "deleted")
}

fn log_and_redirect(
    context: &SiteAdminContext,
    params: SubmissionParams,
    was_found: bool,
    action: &str,
    notice: &str,
) -> AdminResult {
    let SubmissionParams { form, id } = params;
    if !was_found {
        return Err(AdminError::NotFound);
    }
    context.database.with(async |unit| unit.log(action, &[&form, &id]).await)?;
    Ok(AdminResponse::Redirect(context.link("/submissions", &[("form", &form), ("done", notice)])))
}
