//! What a template sees of a record.

use tera::Value;

use super::markdown;
use super::pages::empty_page_value;
use super::site::site_values;
use super::tables::{extended, map};
use crate::content::Body;
use crate::layer::CONTENT;
use crate::records::Records;
use crate::render::state::scope::Scope;
use crate::schema::{Field, Kind, SLUG};
use crate::site::PageLinks;
use crate::store::StoredRecord;

/// Links to a record's page, if its collection has pages.
pub fn link(scope: &Scope, records: &Records<'_>, slug: &str, locale: usize) -> Option<String> {
    Some(scope.link(locale, &records.collection.path(scope.site().locale(locale), slug)?))
}

/// Renders a field's text. Its links start from a folder that is named for the collection.
fn body_of(scope: &Scope, records: &Records<'_>, record: &StoredRecord, field: &Field, text: &str) -> Body {
    if field.kind != Kind::Markdown {
        return Body::plain(text);
    }
    let collection = &records.collection.name;
    let label = || format!("`{}` of the record {collection}/{}", field.name, record.slug);
    let folder = format!("{CONTENT}{collection}/");
    let body = markdown::render(scope, text, &folder, label);
    let origin = &scope.render_request.origin;
    let own_url = records.collection.path(scope.site().locale(scope.locale), &record.slug);
    let url = own_url.as_deref().unwrap_or_else(|| origin.split(scope.settings(), &scope.render_request.path).1);
    let links = PageLinks::in_folder(scope.site(), &scope.pages, origin, &folder, url, scope.locale);
    Body { html: links.resolve_all(&body.html), summary: links.resolve_all(&body.summary), ..body }
}

/// Builds the value of a record: its slug, its URL and its fields.
pub fn record_value(scope: &Scope, records: &Records<'_>, record: &StoredRecord) -> Value {
    let own =
        map([(SLUG, record.slug.as_str().into()), ("url", link(scope, records, &record.slug, scope.locale).into())]);
    let mut all = own.as_map().cloned().unwrap_or_default();
    for (field, value) in records.collection.fields.iter().zip(records.values(record, scope.locale)) {
        let value = match value {
            Some(text) if field.kind == Kind::Markdown => {
                scope.markup(&body_of(scope, records, record, field, &text).html)
            }
            value => Value::from_serializable(&field.usable(value.as_deref())),
        };
        all.insert(field.name.clone().into(), value);
    }
    all.into()
}

/// Builds the variable `page` for a record's page.
pub fn record_page_value(scope: &Scope, records: &Records<'_>, record: &StoredRecord) -> Value {
    let values = records.values(record, scope.locale);
    let locales = &site_values(scope.site()).locales;
    // The first of the named fields that has a value.
    let rendered = |names: [&str; 2]| {
        names.iter().find_map(|name| {
            let index = records.collection.position(name).ok()?;
            let text = values[index].as_deref()?;
            Some(body_of(scope, records, record, &records.collection.fields[index], text))
        })
    };
    let about = rendered(["description", "summary"]);
    let description = about.as_ref().map(|about| about.description.clone());
    let body = rendered(["body", "content"]).or(about).unwrap_or_default();
    let url = |locale| Value::from(link(scope, records, &record.slug, locale));
    let translations = (0..locales.len()).filter(|locale| records.is_translated(record, *locale)).map(|locale| {
        let title = records.title(record, &records.values(record, locale));
        extended(
            &locales[locale],
            [("url", url(locale)), ("title", title.into()), ("locale", scope.site().locale(locale).tag().into())],
        )
    });
    let written_in = if records.is_translated(record, scope.locale) { scope.locale } else { 0 };
    let own = [
        ("name", format!("{}/{}", records.collection.name, record.slug).into()),
        ("title", records.title(record, &values).into()),
        ("description", description.unwrap_or(body.description).into()),
        ("content", scope.markup(&body.html)),
        ("summary", scope.markup(&body.summary)),
        ("headings", Value::from_serializable(&body.headings)),
        ("has_heading", body.has_heading.into()),
        ("canonical", url(written_in)),
        ("translations", translations.collect::<Vec<_>>().into()),
    ];
    extended(&empty_page_value(&url(scope.locale), &locales[written_in]), own)
}
