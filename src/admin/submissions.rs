//! What visitors have sent through a site's forms, and what became of it.

use std::io::{BufWriter, Seek};

use serde_json::json;

use super::desk::link;
use super::room::Room;
use super::{Outcome, Reply, Stop, record_list};
use crate::export::ExportError;
use crate::export::submissions::{text_of, write_table};
use crate::problem::Problem;
use crate::schema::MemberForm;
use crate::table::Format;

const PER_PAGE: u64 = 25;

pub fn list(room: &Room<'_>) -> Outcome {
    let (schema, render_request, locale) = (room.site.schema(), room.render_request(), room.reading_locale());
    // Those of a form that has since been removed can still be read.
    let mut counts = room.database.with(async |unit| unit.submission_counts().await)?;
    for form in schema.forms.iter().filter(|form| MemberForm::named(&form.name).is_none()) {
        counts.entry(form.name.clone()).or_default();
    }
    let busiest = || counts.iter().rev().max_by_key(|(_, count)| **count).map(|(name, _)| name.clone());
    let name = Some(room.get("form")).filter(|name| counts.contains_key(name)).or_else(busiest).unwrap_or_default();
    let (form, paging) = (schema.forms.get(&name).ok(), room.desk.paging(PER_PAGE));
    let mut found = room.database.with(async |unit| unit.submissions(&name, paging.span()).await)?;
    found.reverse();
    let (found, paging) = paging.finish(room.desk, found);

    let rows = found.iter().map(|(submission, deliveries)| {
        let fields = submission.fields.iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| {
            let (field, text) =
                (form.as_ref().and_then(|form| form.fields.iter().find(|field| field.name == *key)), text_of(value));
            json!({
                "label": field.map_or_else(|| key.clone(), |field| render_request.label(locale, &name, field)),
                "text": record_list::readable(room, field, &text),
                "upload": field.is_none_or(|field| field.kind.is_file()).then(|| room.upload(&text)).flatten(),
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
        json!({ "title": title, "count": count, "url": room.link("/submissions", &[("form", each)]), "current": *each == name })
    });
    let export = room.link("/submissions/export", &[("form", &name)]);
    room.show(
        "submissions",
        json!({ "forms": Vec::from_iter(forms), "rows": Vec::from_iter(rows), "paging": paging, "export": export }),
    )
}

/// The table is written to a temporary file first, so that a slow download holds nothing open in the database.
pub fn export(room: &Room<'_>) -> Outcome {
    let name = room.get("form");
    let form = room.site.schema().forms.get(&name).ok();
    let format = if room.get("format") == "xlsx" { Format::Xlsx } else { Format::Csv };
    let written = room.database.with(async |unit| {
        let mut file = tempfile::tempfile()?;
        unit.begin_snapshot().await?;
        write_table(unit, &name, form.as_deref(), format, BufWriter::new(&file)).await?;
        unit.roll_back().await;
        let length = file.stream_position()?;
        Ok((file, length))
    });
    let (file, length) = written.map_err(|error| match error {
        ExportError::Store(error) => Stop::Store(error),
        ExportError::Write(error) => Problem::error(format!("cannot export the submissions: {error}")).into(),
    })?;
    room.database.with(async |unit| unit.log("submissions_exported", &[&name]).await)?;
    Ok(Reply::File { name: format!("{}-{name}.{}", room.site.name, format.extension()), file, length })
}

pub fn retry(room: &Room<'_>) -> Outcome {
    let found = room.database.with(async |unit| unit.retry_submission(&room.get("id")).await)?;
    done(room, found, "submission_retried", "retried")
}

pub fn delete(room: &Room<'_>) -> Outcome {
    let found = room.database.with(async |unit| unit.delete_submission(&room.get("id")).await)?;
    done(room, found, "submission_deleted", "deleted")
}

fn done(room: &Room<'_>, was_found: bool, action: &str, what: &str) -> Outcome {
    let (form, id) = (room.get("form"), room.get("id"));
    if !was_found {
        return Err(Stop::NotFound);
    }
    room.database.with(async |unit| unit.log(action, &[&form, &id]).await)?;
    Ok(Reply::Redirect(room.link("/submissions", &[("form", &form), ("done", what)])))
}
