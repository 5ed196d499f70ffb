//! A site's strings as files for translators or other programs.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Serialize;

use crate::locale::{Category, Locale};
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::sheet::{Row, Sheet};
use crate::strings::{Format, Hit, Item, Message, NormalizedMessage, StringEdits, Strings, Syntax, file_problems};
use crate::table;

/// Which strings to export.
pub struct Selection {
    /// The locales to export; all of the site's if empty.
    pub locales: Vec<Locale>,
    /// Only what the site's files and edits hold, not what it inherits.
    pub own: bool,
}

#[derive(Default)]
pub struct Exported {
    /// Each file's path in the folder, its bytes, and how many strings it has.
    pub files: Vec<(String, Vec<u8>, usize)>,
    pub left_out: Vec<LeftOut>,
}

#[derive(Serialize)]
pub struct LeftOut {
    pub locale: String,
    pub set: String,
    pub key: String,
    pub reason: &'static str,
}

/// The default locale's strings, and those of each locale to export.
struct ExportSource<'a> {
    default: Strings,
    locales: Vec<Strings>,
    selection: &'a Selection,
}

impl<'a> ExportSource<'a> {
    fn of(site: &Site, edits: &Arc<StringEdits>, selection: &'a Selection) -> Result<Self, Vec<Problem>> {
        let mut locales = site.all_strings(edits);
        let errors: BTreeSet<Problem> = file_problems(&locales).into_iter().filter(Problem::is_error).collect();
        let default = locales[0].clone();
        locales.retain(|strings| {
            strings.catalog.locale.pseudo().is_none()
                && (selection.locales.is_empty() || selection.locales.contains(&strings.catalog.locale))
        });
        if errors.is_empty() { Ok(Self { default, locales, selection }) } else { Err(errors.into_iter().collect()) }
    }

    /// By set, the keys that any of the locales has or lacks.
    fn keys(&self) -> BTreeMap<&str, BTreeSet<&str>> {
        let all = || self.locales.iter().chain([&self.default]);
        let mut keys: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
        for (set, key) in all().flat_map(Strings::keys) {
            if !self.selection.own || all().any(|strings| strings.translation(key, set).is_some_and(|hit| hit.is_own()))
            {
                keys.entry(set).or_default().insert(key);
            }
        }
        keys
    }
}

/// A locale's own text for a key, with an edit to some forms of a plural made whole.
fn message<'a>(strings: &'a Strings, set: &str, key: &str) -> Option<(Hit<'a>, Cow<'a, Message>)> {
    strings.translation(key, set).map(|hit| (hit, strings.merged(key, hit)))
}

fn normalized<'a>(
    strings: &'a Strings,
    key: &str,
    found: &'a Option<(Hit<'a>, Cow<'a, Message>)>,
) -> Option<NormalizedMessage<'a>> {
    let (hit, message) = found.as_ref()?;
    Some(NormalizedMessage::new(message, hit.locale, strings.resolve_hit(key, Hit { message, ..*hit }).ok()?))
}

/// Exports one file for each set and locale, named as a layer's `strings/` would have it.
pub fn export_files(
    site: &Site,
    edits: &Arc<StringEdits>,
    selection: &Selection,
    format: Format,
) -> Result<Exported, Vec<Problem>> {
    let source = ExportSource::of(site, edits, selection)?;
    let mut exported = Exported::default();
    let default = &source.default;
    for (set, keys) in source.keys() {
        let originals: Vec<_> = keys
            .iter()
            .map(|key| default.find(key, Some(set)).ok().flatten().map(|hit| (hit, default.merged(key, hit))))
            .collect();
        let originals: Vec<_> =
            keys.iter().zip(&originals).map(|(key, found)| normalized(default, key, found)).collect();
        for strings in &source.locales {
            let found: Vec<_> = keys.iter().map(|key| message(strings, set, key)).collect();
            let normalized_messages: Vec<_> =
                keys.iter().zip(&found).map(|(key, found)| normalized(strings, key, found)).collect();
            let items = keys.iter().zip(&normalized_messages).zip(&originals).map(|((key, normalized), source)| Item {
                key,
                normalized: normalized.as_ref(),
                source: source.as_ref(),
                source_plural: default.source_plural(key, Some(set)).flatten(),
            });
            let locale = &strings.catalog.locale;
            let items = items.collect::<Vec<_>>();
            let (text, lost) = format.write(locale, &default.catalog.locale, &items);
            for item in items.iter().filter(|item| lost.contains(item.key)) {
                exported.left_out.push(LeftOut {
                    locale: locale.to_string(),
                    set: set.into(),
                    key: item.key.into(),
                    reason: why_left_out(format, item),
                });
            }
            let count = normalized_messages.iter().flatten().count() - lost.len();
            if set.split(['/', '\\']).any(|part| part == ".." || (part.is_empty() && !set.is_empty())) {
                return Err(vec![Problem::error(format!("the set `{set}` has a name that no file can have"))]);
            }
            if count > 0 || matches!(format, Format::Po | Format::Xliff) {
                exported.files.push((format.file_name(set, locale), text.into(), count));
            }
        }
    }
    Ok(exported)
}

fn why_left_out(format: Format, item: &Item<'_>) -> &'static str {
    let written = item.normalized.map(|normalized| normalized.message.written().concat()).unwrap_or_default();
    let is_plural = item.normalized.is_some_and(NormalizedMessage::is_plural);
    match format {
        Format::Resx if is_plural => "resx has no plurals",
        Format::Resx | Format::Xliff if item.key.contains('\u{4}') => "this format has no contexts",
        Format::Po | Format::Xliff if written.is_empty() => "this format reads an empty text as untranslated",
        Format::Po if written.starts_with('\n') || written.ends_with('\n') => {
            "gettext refuses a text that begins or ends with a line break unless its key does"
        }
        _ if is_plural => "this format cannot write its plural rule or its placeholders",
        _ => "this format cannot write its key, its choices or the formats of its placeholders",
    }
}

/// Exports one sheet for all sets and locales. Texts stay as they are written, so each row names its syntax.
pub fn export_sheet(
    site: &Site,
    edits: &Arc<StringEdits>,
    selection: &Selection,
    format: table::Format,
) -> Result<Exported, Vec<Problem>> {
    let source = ExportSource::of(site, edits, selection)?;
    let mut exported = Exported::default();
    let mut sheet = Sheet {
        locales: source.locales.iter().map(|strings| strings.catalog.locale.clone()).collect(),
        ..Sheet::default()
    };
    let mut count = 0;
    for (set, key) in source.keys().into_iter().flat_map(|(set, keys)| keys.into_iter().map(move |key| (set, key))) {
        count += add_rows(&source, set, key, &mut sheet, &mut exported.left_out);
    }
    let bytes = match format {
        table::Format::Csv => table::write(sheet.cells()).into(),
        table::Format::Xlsx => {
            table::write_workbook(sheet.cells()).map_err(|error| vec![Problem::error(error.to_string())])?
        }
    };
    exported.files.push((format!("strings.{}", format.extension()), bytes, count));
    Ok(exported)
}

/// Adds one key's rows to `sheet`, and returns how many locales' texts they hold.
fn add_rows(source: &ExportSource<'_>, set: &str, key: &str, sheet: &mut Sheet, left_out: &mut Vec<LeftOut>) -> usize {
    let mut rows: BTreeMap<(Syntax, Option<Category>), Vec<String>> = BTreeMap::new();
    let found: Vec<_> = source.locales.iter().map(|strings| message(strings, set, key)).collect();
    let blank = || vec![String::new(); found.len()];
    let mut count = 0;
    for (column, translation) in found.iter().enumerate() {
        let Some((hit, message)) = translation else { continue };
        let Some(cells) = cells(message, hit.locale) else {
            let reason = "a sheet has no way to write an empty text, a carriage return or a plural rule of its own";
            left_out.push(LeftOut {
                locale: sheet.locales[column].to_string(),
                set: set.into(),
                key: key.into(),
                reason,
            });
            continue;
        };
        count += 1;
        for (form, text) in cells {
            rows.entry((message.syntax, form)).or_insert_with(blank)[column] = text.to_owned();
        }
    }

    // A translator needs a row for each form of each language that is still to do.
    let (syntax, is_plural) = match found.iter().flatten().next() {
        Some((_, first)) => (first.syntax, first.plural.is_some()),
        None => (Syntax::Printf, source.default.source_plural(key, Some(set)).flatten().is_some()),
    };
    for (locale, _) in sheet.locales.iter().zip(&found).filter(|(_, found)| found.is_none()) {
        let forms = if is_plural { locale.everyday_forms().into_iter().map(Some).collect() } else { vec![None] };
        for form in forms {
            rows.entry((syntax, form)).or_insert_with(blank);
        }
    }

    let comment = found.iter().flatten().find_map(|(_, message)| message.comment.as_deref()).unwrap_or_default();
    for ((syntax, form), texts) in rows {
        sheet.rows.push(Row {
            set: Some(set.into()),
            key: key.into(),
            form,
            syntax: Some(syntax),
            comment: comment.into(),
            texts,
            line: 0,
        });
    }
    count
}

/// Splits a message into a cell for each plural form. Returns `None` if a sheet would not give the same message back.
fn cells<'a>(message: &'a Message, locale: &Locale) -> Option<Vec<(Option<Category>, &'a str)>> {
    let mut read_back = Message::new(message.syntax, message.plain.clone(), None);
    let forms = message.by_category(locale);
    for (category, text) in forms.iter() {
        read_back.set_form(*category, (*text).clone());
    }
    let cells = message
        .plain
        .iter()
        .map(|text| (None, &*text.written))
        .chain(forms.into_iter().map(|(category, text)| (Some(category), &*text.written)));
    let cells: Vec<_> = cells.collect();
    let fits = cells.iter().all(|(_, text)| !text.is_empty() && !text.contains('\r'));
    (fits && NormalizedMessage::alone(message, locale).says_the_same(&NormalizedMessage::alone(&read_back, locale)))
        .then_some(cells)
}
