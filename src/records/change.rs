//! A change to one record: some of its fields, each in some of its languages.

use serde_json::{Map, Value};

use super::{RecordError, Records, key, languages};
use crate::content::{legacy_slug, slugify_in};
use crate::locale::Locale;
use crate::schema::{Field, Kind, OWNER, SLUG, ValidationError, number_text};
use crate::segment::within_bytes;
use crate::store::{StoredRecord, UnitOfWork};
use crate::strings::xml;
use crate::token;

pub const MAX_SLUG: usize = 200;

#[derive(Default)]
pub struct Change {
    pub(super) slug: Option<String>,
    owner: Option<String>,
    /// The values to set. An empty text removes the value.
    cells: Vec<Cell>,
}

struct Cell {
    /// The column, as the change's author named it.
    column: String,
    field: usize,
    /// The text's language. `None` for the default locale, or for a field that is not localized.
    locale: Option<Locale>,
    text: String,
}

impl Change {
    /// Puts each localized value that names no language in `locale`.
    fn write_in(&mut self, locale: &Locale, fields: &[Field]) {
        for cell in self.cells.iter_mut().filter(|cell| fields[cell.field].localized) {
            cell.locale.get_or_insert_with(|| locale.clone());
        }
    }
}

/// The text of a value that is no list or table. That of `null` is empty.
pub(super) fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::Null => Some(String::new()),
        Value::Bool(flag) => Some(flag.to_string()),
        Value::Number(number) => Some(number_text(number)),
        Value::String(text) => Some(text.clone()),
        Value::Array(_) | Value::Object(_) => None,
    }
}

pub(super) fn check_slug(slug: &str) -> Result<(), String> {
    let is_plain =
        !slug.contains(|c: char| c.is_control() || matches!(c, '/' | '\\')) && !matches!(slug, "" | "." | "..");
    if is_plain && slug.len() <= MAX_SLUG {
        Ok(())
    } else {
        Err(format!("`{SLUG}` must be one part of a URL: no slash, and {MAX_SLUG} bytes at most"))
    }
}

/// Each language's text in a `<localizedString>`, or `None` if it is any other text.
fn localized_string(text: &str) -> Option<Result<Vec<(String, String)>, String>> {
    let start = text.trim_start();
    let start =
        start.strip_prefix("<?xml").and_then(|rest| Some(rest.split_once("?>")?.1.trim_start())).unwrap_or(start);
    if !start.get(..16)?.eq_ignore_ascii_case("<localizedString") {
        return None;
    }
    let value = |value: &xml::Element| {
        Ok((value.attribute("language").ok_or("has a `<value>` with no `language`")?.to_owned(), value.text()))
    };
    let root = xml::parse(start).map_err(|problem| format!("is not well-formed XML: {}", problem.message));
    Some(root.and_then(|root| root.elements().map(value).collect()))
}

impl Records<'_> {
    /// The field that a column like `name` or `name.de` means, and its language. Case does not matter.
    pub(super) fn field_of(&self, column: &str) -> Result<(usize, Option<Locale>), String> {
        let (name, tag) = column.split_once('.').map_or((column, None), |(name, tag)| (name, Some(tag)));
        let loosely =
            || self.collection.fields.iter().position(|field| field.name.eq_ignore_ascii_case(&name.replace(' ', "_")));
        let index = self.collection.position(name).or_else(|unknown| loosely().ok_or(unknown))?;
        match tag.map(Locale::parse).transpose()? {
            Some(_) if !self.collection.fields[index].localized => Err(format!("`{name}` is not localized")),
            locale => Ok((index, locale)),
        }
    }

    /// Adds one column's value to `change`.
    pub(super) fn add(&self, change: &mut Change, column: &str, value: &Value) -> Result<(), String> {
        let text = || scalar(value).ok_or_else(|| format!("`{column}` holds a list or a table, not one value"));
        if column.eq_ignore_ascii_case(SLUG) {
            change.slug = Some(text()?.trim().to_owned()).filter(|slug| !slug.is_empty());
            return change.slug.as_deref().map_or(Ok(()), check_slug);
        } else if column == OWNER {
            change.owner = Some(text()?);
            return Ok(());
        }
        let (field, locale) = self.field_of(column)?;
        let is_localized = self.collection.fields[field].localized;
        let by_language = match value {
            _ if self.collection.fields[field].computed.is_some() => return Ok(()),
            Value::Object(texts) if is_localized => {
                texts.iter().map(|(tag, text)| Some((tag.clone(), scalar(text)?))).collect()
            }
            Value::String(text) => localized_string(text).transpose().map_err(|cause| format!("`{column}` {cause}"))?,
            _ => None,
        };
        match by_language {
            Some(_) if !is_localized => {
                return Err(format!("`{column}` has a text for each language, but is not `localized`"));
            }
            Some(texts) => {
                for (tag, text) in texts {
                    let locale = match tag.as_str() {
                        "" => None,
                        tag => Some(Locale::parse(tag).map_err(|cause| format!("`{column}`: {cause}"))?),
                    };
                    change.cells.push(Cell { column: column.into(), field, locale, text });
                }
            }
            None => change.cells.push(Cell { column: column.into(), field, locale, text: text()? }),
        }
        Ok(())
    }

    /// The cell that holds the title, in the default language if there is one.
    fn title_cell<'c>(&self, change: &'c Change) -> Option<&'c Cell> {
        let titles = change
            .cells
            .iter()
            .filter(|cell| Some(cell.field) == self.collection.title && !cell.text.trim().is_empty());
        titles.min_by_key(|cell| {
            cell.locale.as_ref().is_some_and(|locale| locale.language() != self.site.locale(0).language())
        })
    }

    /// The slug that the title would make.
    pub(super) fn slug_from_title(&self, change: &Change) -> Option<String> {
        let title = self.title_cell(change)?;
        self.slug_from(&title.text, title.locale.as_ref())
    }

    /// The slug that a text makes, if it has any letters. With no `locale`, it is taken to be in the default one.
    pub fn slug_from(&self, text: &str, locale: Option<&Locale>) -> Option<String> {
        let slug = slugify_in(text, locale.unwrap_or(self.site.locale(0)));
        Some(within_bytes(&slug, MAX_SLUG).trim_end_matches('-').to_owned()).filter(|slug| !slug.is_empty())
    }

    /// The slug that version 0.1 would have made of the title.
    pub(super) fn legacy_slug_from_title(&self, change: &Change) -> Option<String> {
        let slug = legacy_slug(&self.title_cell(change)?.text);
        Some(slug[..slug.floor_char_boundary(MAX_SLUG)].to_owned())
    }

    /// The key under which a cell is stored. A text in `de-DE` is kept as `de` if the site would never read it
    /// otherwise, and the change has none in `de`.
    fn key_of(&self, change: &Change, cell: &Cell, field: &Field) -> String {
        let Some(written) = cell.locale.as_ref() else {
            return if field.localized { key(field, self.site.locale(0)) } else { field.name.clone() };
        };
        let is_taken = |locale: &Locale| {
            change.cells.iter().any(|other| other.field == cell.field && other.locale.as_ref() == Some(locale))
        };
        let read =
            written.with_parents().into_iter().find(|locale| self.chains.iter().any(|chain| chain.contains(locale)));
        key(field, &read.filter(|read| !is_taken(read)).unwrap_or_else(|| written.clone()))
    }

    /// Validates `change` and applies it to `record`. Each of the errors that it returns names its column.
    pub(super) fn apply(&self, change: &Change, record: &mut StoredRecord) -> Vec<String> {
        let mut errors = Vec::new();
        let mut set: Vec<(String, Option<String>)> = Vec::new();
        let mut refused = Vec::new();
        for cell in &change.cells {
            let field = &self.collection.fields[cell.field];
            let key = self.key_of(change, cell, field);
            let value = if cell.text.trim().is_empty() { Ok(None) } else { field.accept(&cell.text) };
            match (value, set.iter().find(|(earlier, value)| *earlier == key && value.is_some())) {
                (Ok(None), Some(_)) => {}
                (Ok(value), Some((_, earlier))) if value != *earlier => {
                    errors.push(format!("`{}` gives `{key}` a second value", cell.column))
                }
                (Ok(value), _) => set.push((key, value)),
                (Err(error), _) => {
                    refused.push(cell.field);
                    errors.push(error.of_cell(&cell.column, &cell.text));
                }
            }
        }
        if let Some(owner) = &change.owner {
            set.push((OWNER.into(), (!owner.is_empty()).then(|| owner.clone())));
        }
        for (key, value) in set {
            match value {
                Some(value) => {
                    record.data.insert(key, value);
                }
                None => self.remove_value(record, &key),
            }
        }
        let is_missing =
            |field: &Field| !record.data.contains_key(&field.name) && languages(record, field).next().is_none();
        let required = self.collection.fields.iter().enumerate().filter(|(index, field)| {
            field.required
                && field.default.is_none()
                && field.computed.is_none()
                && !refused.contains(index)
                && is_missing(field)
        });
        errors.extend(required.map(|(_, field)| format!("`{}` is required", field.name)));
        errors
    }

    /// Removes the value under `key`. What was stored before the field became localized, or stopped being so, goes too,
    /// or it would show through.
    fn remove_value(&self, record: &mut StoredRecord, key: &str) {
        let in_default = format!(".{}", self.site.locale(0));
        let twin = key.strip_suffix(&in_default).map_or_else(|| format!("{key}{in_default}"), String::from);
        record.data.remove(&twin);
        record.data.remove(key);
    }

    /// Adds a record, or changes the given fields of the one with that slug. With no slug it gets a random one.
    ///
    /// A value that `locale` shows already is passed over, so that saving what was read copies no fallback or default.
    /// A changed one goes back to `locale`, in which it was read, unless its column names a language.
    pub async fn save(
        &self,
        unit: &mut UnitOfWork,
        fields: &Map<String, Value>,
        locale: usize,
    ) -> Result<StoredRecord, RecordError> {
        let mut change = Change::default();
        self.add(&mut change, SLUG, fields.get(SLUG).unwrap_or(&Value::Null))?;
        let generation = self.begin_writing(unit).await?;
        let slug = change.slug.clone().unwrap_or_else(token::random);
        let earlier = self.get(unit, &slug).await?;
        let shown = earlier.as_ref().map(|record| self.usable(record, locale)).unwrap_or_default();
        for (column, value) in fields.iter().filter(|(column, value)| shown.get(*column) != Some(value)) {
            self.add(&mut change, column, value)?;
        }
        if earlier.is_some() && locale > 0 {
            change.write_in(self.site.locale(locale), &self.collection.fields);
        }
        let earlier = earlier.unwrap_or(StoredRecord { slug, ..StoredRecord::default() });
        let mut record = earlier.clone();
        let mut errors = self.apply(&change, &mut record);
        errors.extend(self.refused_files(&change, unit));
        if !errors.is_empty() {
            return Err(errors.join("; ").into());
        }
        for text in record.replaced(&earlier) {
            unit.release_uploads(text);
        }
        let index = self.indexer(&generation);
        unit.save_records(&generation, &[index(record.clone())]).await?;
        Ok(record)
    }

    /// An error for each file of this request that the change puts in an image field, and that is no picture.
    fn refused_files(&self, change: &Change, unit: &UnitOfWork) -> Vec<String> {
        let pictures = change.cells.iter().filter(|cell| self.collection.fields[cell.field].kind == Kind::Image);
        let refused =
            pictures.filter(|cell| unit.received_file(cell.text.trim()).is_some_and(|file| !file.is_picture()));
        refused.map(|cell| format!("`{}` {}", cell.column, ValidationError::Picture)).collect()
    }

    /// Deletes a record, with the uploads that nothing else names. Says whether there was such a record.
    pub async fn delete(&self, unit: &mut UnitOfWork, slug: &str) -> Result<bool, RecordError> {
        let generation = self.begin_writing(unit).await?;
        if self.get(unit, slug).await?.is_none() {
            return Ok(false);
        }
        unit.delete_record(&generation, slug).await?;
        Ok(true)
    }
}
