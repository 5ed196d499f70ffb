//! Turns translators' files into edits. Nothing is stored here: the caller stores all or nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use serde::Serialize;

use super::import_paths::{is_sheet, named_files, original_stem};
use super::placeholder_warning;
use crate::layer::MAX_SOURCE;
use crate::locale::{Locale, ServedLocales};
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::sheet::{Row, Sheet, SheetOptions};
use crate::strings::{
    FileName, Format, Hit, Message, NamedLocale, NormalizedMessage, StringEdit, StringEdits, Strings, Syntax,
    disagreement, key_label, lookalike_placeholder,
};
use crate::table::{is_error_text, is_workbook};

/// A string's locale, set and key.
type EditKey = (String, String, String);

#[derive(Default)]
pub struct ImportOptions {
    pub locale: Option<Locale>,
    pub set: Option<String>,
    pub encoding: Option<&'static Encoding>,
    /// The name of a workbook's sheet.
    pub sheet: Option<String>,
}

#[derive(Default)]
pub struct Import {
    /// The edits to store. Of two files with the same string, the later wins.
    pub edits: BTreeMap<EditKey, StringEdit>,
    pub files: Vec<FileReport>,
    pub warnings: Vec<Problem>,
}

#[derive(Default, Serialize)]
pub struct FileReport {
    pub file: String,
    pub locales: BTreeSet<String>,
    pub sets: BTreeSet<String>,
    pub imported: usize,
    /// How many strings say what the site says already, so that it goes on following its files.
    pub unchanged: usize,
    pub skipped: Vec<String>,
}

/// Reads one file as it would be read in a layer.
pub fn read_for_import(path: &Path) -> Result<Vec<u8>, Problem> {
    let read = || match path.metadata()?.len() {
        length if length > MAX_SOURCE => {
            Err(std::io::Error::other(format!("it is larger than {} MiB", MAX_SOURCE >> 20)))
        }
        _ => std::fs::read(path),
    };
    read().map_err(|error| Problem::error(format!("cannot read this file: {error}")))
}

impl Import {
    /// Reads the files at `paths`, and works out the edits. `paths` are files, or folders laid out as a layer's
    /// `strings/` is.
    pub fn plan(
        site: &Site,
        edits: &Arc<StringEdits>,
        paths: &[PathBuf],
        options: &ImportOptions,
    ) -> Result<Self, Vec<Problem>> {
        let read = |(path, name): (PathBuf, String)| (path.display().to_string(), name, read_for_import(&path));
        Self::of_contents(site, edits, named_files(site, edits, paths)?.into_iter().map(read), options)
    }

    /// Works out the edits from files that have been read. Each file is its label, its path as it would be under
    /// `strings/`, and its bytes.
    pub fn of_contents(
        site: &Site,
        edits: &Arc<StringEdits>,
        files: impl Iterator<Item = (String, String, Result<Vec<u8>, Problem>)>,
        options: &ImportOptions,
    ) -> Result<Self, Vec<Problem>> {
        let mut importer = Importer {
            site,
            edits,
            options,
            served: ServedLocales::new(&site.settings.listed()),
            import: Self::default(),
            report: FileReport::default(),
            locations: BTreeMap::new(),
        };
        let mut problems = Vec::new();
        for (file, name, bytes) in files {
            let earlier_warnings = importer.import.warnings.len();
            let result = bytes.map_err(|problem| vec![problem]).and_then(|bytes| importer.import_file(&name, &bytes));
            if let Err(errors) = result {
                problems.extend(errors.into_iter().map(|problem| problem.in_file(&file)));
            }
            for warning in importer.import.warnings[earlier_warnings..].iter_mut() {
                warning.file.clone_from(&file);
            }
            importer.import.files.push(FileReport { file, ..std::mem::take(&mut importer.report) });
        }
        if !problems.is_empty() {
            return Err(problems);
        }
        importer.check_placeholders();
        Ok(importer.import)
    }
}

struct Importer<'a> {
    site: &'a Site,
    edits: &'a Arc<StringEdits>,
    options: &'a ImportOptions,
    served: ServedLocales,
    import: Import,
    report: FileReport,
    /// For each edit, its file's place in the import, and its line.
    locations: BTreeMap<EditKey, (usize, Option<usize>)>,
}

impl Importer<'_> {
    fn import_file(&mut self, name: &str, bytes: &[u8]) -> Result<(), Vec<Problem>> {
        if is_sheet(name) || is_workbook(bytes) {
            let only = self.chosen_locale();
            let options = SheetOptions {
                encoding: self.options.encoding,
                name: self.options.sheet.as_deref(),
                only: only.as_ref(),
            };
            return self.import_sheet(Sheet::read(bytes, &self.site.settings.listed(), options)?);
        }
        let unknown =
            || Problem::error(format!("string files end in {}, .csv, .xlsx or .ods", Format::extension_list()));
        let format = Format::of_path(name).ok_or_else(|| vec![unknown()])?;
        let entries = format.read(&format.decode(bytes)?)?;
        let name = FileName::read(original_stem(name), &self.served, self.site.locale(0));
        let locale = self.locale_of(&name.locale, entries.locale.as_ref()).map_err(|problem| vec![problem])?;
        let strings = self.open_locale(&locale).map_err(|problem| vec![problem])?;
        let entries = format.interpret(entries, &locale);
        let set = self.options.set.clone().unwrap_or(name.set);
        self.report.skipped = entries.skipped;
        self.import.warnings.extend(entries.warnings);
        if self.options.set.is_none() {
            self.import.warnings.extend(wrong_set_warning(&strings, &set, &entries.messages));
        }
        for (key, message) in entries.messages {
            match message.written().into_iter().find(|text| is_error_text(text)) {
                Some(error) => {
                    let text = format!("`{}` is left out: `{error}` is a spreadsheet's error", key_label(&set, &key));
                    self.warn(text, message.line);
                    self.report.skipped.push(key);
                }
                None => self.add_edit(&strings, &set, &key, message),
            }
        }
        Ok(())
    }

    fn chosen_locale(&self) -> Option<Locale> {
        let chosen = self.options.locale.as_ref()?;
        Some(self.served.equivalent(chosen).unwrap_or_else(|| chosen.clone()))
    }

    /// The site's locale for a file: the one that was chosen, or that its name or else its content gives.
    fn locale_of(&mut self, named: &NamedLocale, in_content: Option<&Locale>) -> Result<Locale, Problem> {
        if let Some(chosen) = self.chosen_locale() {
            return Ok(chosen);
        }
        let unsure = |likely: &Locale| {
            Problem::error(format!("its name has no language tag; if it is in `{likely}`, say so with `--locale`"))
        };
        let locale = match (named, in_content) {
            (NamedLocale::Tag(locale), _) => {
                self.import.warnings.extend(in_content.and_then(|in_content| disagreement(in_content, locale)));
                locale
            }
            (NamedLocale::Unclear { meant, .. }, _) => return Err(unsure(meant)),
            (_, Some(in_content)) => in_content,
            (NamedLocale::Absent, None) => self.site.locale(0),
            (NamedLocale::Ambiguous { locale: meant, .. } | NamedLocale::Misspelt { meant, .. }, None) => {
                return Err(unsure(meant));
            }
        };
        if let Some(locale) = self.served.equivalent(locale) {
            return Ok(locale);
        }
        // Beside `de.po`, `de_AT.po` would replace its texts.
        let or_parent = self.served.parent(locale).map(|parent| format!(", or import it with `--locale {parent}`"));
        let unlisted = self.site.expect_read(locale).err().unwrap_or_default();
        Err(Problem::error(unlisted + &*or_parent.unwrap_or_default()))
    }

    fn import_sheet(&mut self, mut sheet: Sheet) -> Result<(), Vec<Problem>> {
        let mut problems = Vec::new();
        let mut unknown = BTreeSet::new();
        for (column, locale) in sheet.locales.iter().enumerate() {
            let strings = self.open_locale(locale).map_err(|problem| vec![problem])?;
            let is_known = |key: &str| !strings.sets_with(key).is_empty();
            let mut messages: BTreeMap<(String, &str), Message> = BTreeMap::new();
            for row in sheet.rows.iter().filter(|row| !row.texts[column].is_empty()) {
                let key = if !is_known(&row.key) && is_known(row.key.trim()) { row.key.trim() } else { &row.key };
                let written = &row.texts[column];
                let only_set = || strings.sets_with(key).first().map(|set| set.to_string());
                let set = self.options.set.clone().or(row.set.clone()).or_else(only_set).unwrap_or_default();
                let label = key_label(&set, key);
                // A sheet's keys are easily typed over.
                if !is_known(key) && unknown.insert(label.clone()) {
                    self.warn(format!("`{label}` is a new key"), Some(row.line));
                }
                let shown = strings.find(key, Some(&set)).ok().flatten().map(|hit| hit.message);
                let syntax = row.syntax.or(shown.map(|shown| shown.syntax.for_edit(written))).unwrap_or(Syntax::Braces);
                let blank = || Message {
                    alias: shown.and_then(|shown| shown.alias.clone()),
                    ..Message::new(syntax, None, None).with_comment(&row.comment).at(row.line)
                };
                if let Err(cause) = add_text(messages.entry((set, key)).or_insert_with(blank), row, written, &label) {
                    problems.push(Problem::error(format!("column `{locale}`: {cause}")).at(row.line));
                }
            }
            if !problems.is_empty() {
                continue;
            }
            // A sheet has one comment for all languages, which is no change to any.
            for ((set, key), mut message) in messages {
                if let Some(hit) = strings.translation(key, &set) {
                    message.comment.clone_from(&hit.message.comment);
                }
                if let Some(typed) = lookalike_placeholder(&message) {
                    let label = key_label(&set, key);
                    let text = format!(
                        "`{label}` in `{locale}` has `{typed}` in full-width characters, so it is not filled in"
                    );
                    self.warn(text, message.line);
                }
                self.add_edit(&strings, &set, key, message);
            }
        }
        self.import.warnings.append(&mut sheet.warnings);
        if problems.is_empty() { Ok(()) } else { Err(problems) }
    }

    fn warn(&mut self, message: String, line: Option<usize>) {
        self.import.warnings.push(Problem::warning(message).at(line));
    }

    /// Compares each edit's placeholders with those of the default locale's text, as that will be after the import.
    fn check_placeholders(&mut self) {
        let Import { edits, files, warnings } = &mut self.import;
        let is_kept =
            |edit: &&StringEdit| !edits.contains_key(&(edit.locale.to_string(), edit.set.clone(), edit.key.clone()));
        let all = self.edits.all.iter().filter(is_kept).chain(edits.values()).cloned().collect();
        let after = Arc::new(StringEdits::new(all).over(self.edits.fleet.as_ref()));
        let mut found = Vec::new();
        for (name, edit) in edits.iter() {
            if let Some(warning) = placeholder_warning(self.site, &after, edit) {
                let (file, line) = self.locations[name];
                found.push(Problem::warning(warning).in_file(&files[file].file).at(line));
            }
        }
        found.sort();
        warnings.extend(found);
    }

    /// Returns the site's strings in `locale`, and adds the locale to the file's report.
    fn open_locale(&mut self, locale: &Locale) -> Result<Strings, Problem> {
        self.site.expect_read(locale).map_err(Problem::error)?;
        self.report.locales.insert(locale.to_string());
        Ok(self.site.strings(locale, self.edits))
    }

    /// Makes `message` an edit, unless the site shows the same already.
    fn add_edit(&mut self, strings: &Strings, set: &str, key: &str, message: Message) {
        let locale = &strings.catalog.locale;
        self.report.sets.insert(set.into());
        let is_unchanged = strings.translation(key, set).is_some_and(|hit| {
            let shown = strings.merged(key, hit);
            let new = Hit { message: &message, locale, ..hit };
            let resolved =
                strings.resolve_hit(key, Hit { message: &shown, ..hit }).ok().zip(strings.resolve_hit(key, new).ok());
            resolved.is_some_and(|(old, new)| {
                NormalizedMessage::new(&shown, hit.locale, old)
                    .is_unchanged_by(&NormalizedMessage::new(&message, locale, new))
            })
        });
        let name = (locale.to_string(), set.to_owned(), key.to_owned());
        if is_unchanged {
            self.import.edits.remove(&name);
            self.report.unchanged += 1;
        } else {
            self.locations.insert(name.clone(), (self.import.files.len(), message.line));
            self.import.edits.insert(name, strings.edit(locale, set, key, message));
            self.report.imported += 1;
        }
    }
}

/// Makes `written` the text or the plural form that `row` is for.
fn add_text(message: &mut Message, row: &Row, written: &str, label: &str) -> Result<(), String> {
    let earlier = row.form.map_or(message.plain.as_ref(), |form| message.form(form));
    if earlier.is_some_and(|earlier| &*earlier.written != written) {
        return Err(format!("`{label}` has another text in an earlier row"));
    }
    let text = message.syntax.parse(written)?;
    match row.form {
        Some(form) => message.set_form(form, text),
        None => message.plain = Some(text),
    }
    Ok(())
}

/// Warns of a file whose name makes a new set of keys that the site has in another, where they would not show.
fn wrong_set_warning(strings: &Strings, set: &str, messages: &[(String, Message)]) -> Option<Problem> {
    let is_in_set = |key: &str| strings.all(key, Some(set)).next().is_some() || strings.sets_with(key).contains(&set);
    let (first, _) = messages.first()?;
    let other = *strings.sets_with(first).first()?;
    let is_stray = messages.iter().all(|(key, _)| !is_in_set(key) && strings.sets_with(key).contains(&other));
    is_stray.then(|| {
        Problem::warning(format!(
            "its name puts these strings in the set `{set}`, where the site does not have them; \
             to translate the site's, import it with `--set \"{other}\"`"
        ))
    })
}
