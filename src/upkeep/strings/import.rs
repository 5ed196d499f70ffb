//! Turns translators' files into edits. Nothing is stored here: the caller stores all or nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use serde::Serialize;

use crate::layer::{MAX_SOURCE, is_ignored};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::csv::Sheet;
use crate::strings::{Edit, Edits, Format, Hit, Message, Strings, Syntax, Wording, key_label, split_name};

#[derive(Default)]
pub struct ImportOptions {
    pub locale: Option<Locale>,
    pub set: Option<String>,
    pub encoding: Option<&'static Encoding>,
}

#[derive(Default)]
pub struct Import {
    /// By locale, set and key. A later file wins.
    pub edits: BTreeMap<(String, String, String), Edit>,
    pub files: Vec<FileReport>,
    pub warnings: Vec<Problem>,
}

#[derive(Default, Serialize)]
pub struct FileReport {
    pub file: String,
    pub locales: BTreeSet<String>,
    pub sets: BTreeSet<String>,
    pub imported: usize,
    /// They say what the site says already, so it goes on following its files.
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
    /// `paths` are files, or folders laid out as a layer's `strings/` is.
    pub fn plan(
        site: &Site,
        edits: &Arc<Edits>,
        paths: &[PathBuf],
        options: &ImportOptions,
    ) -> Result<Self, Vec<Problem>> {
        let read = |(path, name): (PathBuf, String)| (path.display().to_string(), name, read_for_import(&path));
        Self::of_contents(site, edits, named_files(site, edits, paths)?.into_iter().map(read), options)
    }

    /// Each file is its label, its path as it would be under `strings/`, and its bytes.
    pub fn of_contents(
        site: &Site,
        edits: &Arc<Edits>,
        files: impl Iterator<Item = (String, String, Result<Vec<u8>, Problem>)>,
        options: &ImportOptions,
    ) -> Result<Self, Vec<Problem>> {
        let mut importer = Importer { site, edits, options, import: Self::default(), report: FileReport::default() };
        let mut problems = Vec::new();
        for (file, name, bytes) in files {
            let known = importer.import.warnings.len();
            let result = bytes.map_err(|problem| vec![problem]).and_then(|bytes| importer.file(&name, &bytes));
            problems.extend(result.err().into_iter().flatten().map(|problem| problem.in_file(&file)));
            importer.import.warnings[known..].iter_mut().for_each(|warning| warning.file.clone_from(&file));
            importer.import.files.push(FileReport { file, ..std::mem::take(&mut importer.report) });
        }
        if problems.is_empty() { Ok(importer.import) } else { Err(problems) }
    }
}

/// Each file with its path as it would be under `strings/`, which names its set and locale.
fn named_files(site: &Site, edits: &Arc<Edits>, paths: &[PathBuf]) -> Result<Vec<(PathBuf, String)>, Vec<Problem>> {
    let segments = |path: &Path| -> Vec<String> {
        std::path::absolute(path).unwrap_or_default().iter().map(|name| name.to_string_lossy().into_owned()).collect()
    };
    let loose: Vec<Vec<String>> = paths.iter().filter(|path| !path.is_dir()).map(|path| segments(path)).collect();
    let shared = (0..)
        .take_while(|at| {
            loose.iter().all(|path| at + 1 < path.len() && path[*at] == loose[0][*at]) && !loose.is_empty()
        })
        .count();
    let (listed, all) = (site.settings.listed(), site.all_strings(edits));
    let sets: BTreeSet<&str> = all.iter().flat_map(Strings::keys).map(|(set, _)| set).collect();
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let before = files.len();
            walk(path, "", &mut files).map_err(|error| {
                vec![Problem::error(format!("cannot read this folder: {error}")).in_file(path.display().to_string())]
            })?;
            if files.len() == before {
                return Err(vec![
                    Problem::error("there is no string file in this folder").in_file(path.display().to_string()),
                ]);
            }
            continue;
        }
        // A name begins where the files' paths part, or higher up if that takes in its locale or a set that the site has.
        let segments = segments(path);
        let name = |start: usize| segments[start..].join("/");
        let read = |start: usize| split_name(name(start).rsplit_once('.').map_or("", |(stem, _)| stem), &listed);
        let starts = || (1..=shared).rev().take(6);
        let of_known_set = (1..segments.len()).find(|start| {
            Some(read(*start)).is_some_and(|(set, locale)| {
                sets.contains(set.as_str())
                    && !set.is_empty()
                    && (locale.is_some() || starts().all(|start| read(start).1.is_none()))
            })
        });
        let in_strings = segments
            .iter()
            .rposition(|name| name == "strings")
            .map(|at| at + 1)
            .filter(|start| *start < segments.len() && shared - shared.min(*start) < 3);
        let with_locale = starts().take(3).find(|start| read(*start).1.is_some());
        files.push((path.clone(), name(in_strings.or(of_known_set).or(with_locale).unwrap_or(shared))));
    }
    Ok(files)
}

fn walk(folder: &Path, prefix: &str, files: &mut Vec<(PathBuf, String)>) -> std::io::Result<()> {
    let mut entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        match () {
            () if is_ignored(&name) => {}
            () if entry.file_type()?.is_dir() => walk(&entry.path(), &format!("{prefix}{name}/"), files)?,
            () if Format::of_path(&name).is_some() || is_sheet(&name) => {
                files.push((entry.path(), format!("{prefix}{name}")))
            }
            () => {}
        }
    }
    Ok(())
}

fn is_sheet(name: &str) -> bool {
    [".csv", ".tsv"].iter().any(|ending| name.to_lowercase().ends_with(ending))
}

struct Importer<'a> {
    site: &'a Site,
    edits: &'a Arc<Edits>,
    options: &'a ImportOptions,
    import: Import,
    report: FileReport,
}

impl Importer<'_> {
    fn file(&mut self, name: &str, bytes: &[u8]) -> Result<(), Vec<Problem>> {
        if is_sheet(name) {
            return self.sheet(Sheet::read(bytes, self.options.encoding)?);
        }
        let format = Format::of_path(name)
            .ok_or_else(|| vec![Problem::error(format!("string files end in {}, or .csv", Format::endings()))])?;
        let entries = format.read(&format.decode(bytes)?)?;
        let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        let (set, named) = split_name(stem, &self.site.settings.listed());
        let known = self.options.locale.clone().or(named).or(entries.locale);
        if let Some(likely) = stem
            .split(['/', '.'])
            .find_map(Locale::likely_meant)
            .filter(|likely| known.is_none() && self.site.settings.position(likely).is_some())
        {
            return Err(vec![Problem::error(format!(
                "its name has no language tag; if it is in `{likely}`, say so with `--locale`"
            ))]);
        }
        let strings =
            self.strings(&known.unwrap_or_else(|| self.site.locale(0).clone())).map_err(|problem| vec![problem])?;
        let set = self.options.set.clone().unwrap_or(set);
        entries.messages.into_iter().for_each(|(key, message)| self.take(&strings, &set, &key, message));
        self.report.skipped = entries.skipped;
        self.import.warnings.extend(entries.warnings);
        Ok(())
    }

    fn sheet(&mut self, sheet: Sheet) -> Result<(), Vec<Problem>> {
        let (mut problems, mut unknown) = (Vec::new(), BTreeSet::new());
        for (column, locale) in sheet
            .locales
            .iter()
            .enumerate()
            .filter(|(_, locale)| self.options.locale.as_ref().is_none_or(|only| only == *locale))
        {
            let strings = self.strings(locale).map_err(|problem| vec![problem])?;
            let mut messages: BTreeMap<(String, &str), Message> = BTreeMap::new();
            for row in sheet.rows.iter().filter(|row| !row.texts[column].is_empty()) {
                let (written, only_set) =
                    (&row.texts[column], || strings.sets_with(&row.key).first().map(|set| set.to_string()));
                let set = self.options.set.clone().or(row.set.clone()).or_else(only_set).unwrap_or_default();
                let shown = strings.find(&row.key, Some(&set)).ok().flatten().map(|hit| hit.message);
                let syntax = row.syntax.or(shown.map(|shown| shown.syntax.for_edit(written))).unwrap_or(Syntax::Braces);
                let label = key_label(&set, &row.key);
                // A sheet's keys are easily typed over.
                if strings.sets_with(&row.key).is_empty() && unknown.insert(label.clone()) {
                    self.import.warnings.push(Problem::warning(format!("`{label}` is a new key")).at(row.line));
                }
                let blank = || Message {
                    alias: shown.and_then(|shown| shown.alias.clone()),
                    ..Message::new(syntax, None, None).with_comment(&row.comment)
                };
                let message = messages.entry((set, &row.key)).or_insert_with(blank);
                let earlier = row.form.map_or(message.plain.as_ref(), |form| message.form(form));
                match (message.syntax.parse(written), row.form) {
                    _ if earlier.is_some_and(|earlier| *earlier.written != **written) => {
                        problems.push(
                            Problem::error(format!("column `{locale}`: `{label}` has another text in an earlier row"))
                                .at(row.line),
                        );
                    }
                    (Ok(text), Some(form)) => message.set_form(form, text),
                    (Ok(text), None) => message.plain = Some(text),
                    (Err(cause), _) => {
                        problems.push(Problem::error(format!("column `{locale}`: {cause}")).at(row.line))
                    }
                }
            }
            // A sheet has one comment for all languages, which is no change to any.
            for ((set, key), message) in messages.into_iter().filter(|_| problems.is_empty()) {
                let shown = strings.translation(key, &set).map(|hit| hit.message.comment.clone());
                self.take(
                    &strings,
                    &set,
                    key,
                    Message { comment: shown.unwrap_or(message.comment.clone()), ..message },
                );
            }
        }
        self.import.warnings.extend(sheet.warnings);
        if problems.is_empty() { Ok(()) } else { Err(problems) }
    }

    fn strings(&mut self, locale: &Locale) -> Result<Strings, Problem> {
        self.site.expect_read(locale).map_err(Problem::error)?;
        self.report.locales.insert(locale.to_string());
        Ok(self.site.strings(locale, self.edits))
    }

    fn take(&mut self, strings: &Strings, set: &str, key: &str, message: Message) {
        let locale = &strings.catalog.locale;
        self.report.sets.insert(set.into());
        let is_unchanged = strings.translation(key, set).is_some_and(|hit| {
            let (shown, new) = (strings.merged(key, hit), Hit { message: &message, locale, ..hit });
            let wordings =
                strings.resolve_hit(key, Hit { message: &shown, ..hit }).ok().zip(strings.resolve_hit(key, new).ok());
            wordings.is_some_and(|(old, new)| {
                Wording::new(&shown, hit.locale, old).is_unchanged_by(&Wording::new(&message, locale, new))
            })
        });
        let name = (locale.to_string(), set.to_owned(), key.to_owned());
        if is_unchanged {
            self.import.edits.remove(&name);
            self.report.unchanged += 1;
        } else {
            self.import.edits.insert(name, strings.edit(locale, set, key, message));
            self.report.imported += 1;
        }
    }
}
