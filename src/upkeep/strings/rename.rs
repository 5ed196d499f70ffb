//! Renames a key in string files and in the templates that spell it out.

use std::ops::Range;

use crate::layer::{Found, STATIC, STRINGS, TEMPLATES};
use crate::problem::Problem;
use crate::site::{Site, is_rendered};
use crate::strings::{
    Renames, StringEdit, StringEdits, StringFile, all_files, key_in_context, key_label, spliced, split_context,
};
use crate::template::{self, Call};
use crate::upkeep::FileUpdate;

/// A key to rename, and its new name.
pub struct Renaming {
    /// The key to rename. If both end in `*`, all keys that begin so are renamed.
    pub old: String,
    pub new: String,
    /// The set to rename it in, or `None` for all.
    pub set: Option<String>,
}

impl Renaming {
    /// What becomes of a key, if anything. It keeps its context.
    pub fn new_key(&self, set: &str, key: &str) -> Option<String> {
        let (context, key) = split_context(key);
        let new = match self.old.strip_suffix('*').zip(self.new.strip_suffix('*')) {
            Some((old, new)) => format!("{new}{}", key.strip_prefix(old)?),
            None if key == self.old => self.new.clone(),
            None => return None,
        };
        self.set.as_ref().is_none_or(|only| only == set).then(|| key_in_context(context, &new))
    }

    /// The edits that it renames, each with its new key.
    pub fn in_edits<'a>(&self, edits: &'a StringEdits) -> Vec<(&'a StringEdit, String)> {
        edits.all.iter().filter_map(|edit| Some((edit, self.new_key(&edit.set, &edit.key)?))).collect()
    }

    /// The files of the site's highest layer that change. Nothing is written.
    pub fn in_layer(&self, site: &Site) -> Result<Vec<FileUpdate>, Vec<Problem>> {
        let files: Vec<StringFile> =
            all_files(&site.stack, &site.settings, &site.cache).into_iter().filter(|file| file.depth == 0).collect();
        let own = |part| site.stack.under(part).filter(|found| found.depth == 0 && found.file.link.is_none());
        let strings = own(STRINGS).filter_map(|found| {
            Some(self.in_strings(found, files.iter().find(|file| file.path == found.file.path)?, &files))
        });
        let templates = own(TEMPLATES).chain(own(STATIC).filter(is_rendered)).map(|found| self.in_template(found));
        let mut updates = Vec::new();
        let mut problems = Vec::new();
        for result in strings.chain(templates) {
            match result {
                Ok(file) => updates.extend(file),
                Err(problem) => problems.push(problem),
            }
        }
        if problems.is_empty() { Ok(updates) } else { Err(problems) }
    }

    fn in_strings(
        &self,
        found: Found<'_>,
        file: &StringFile,
        all: &[StringFile],
    ) -> Result<Option<FileUpdate>, Problem> {
        if let Some(error) = file.problems().find(Problem::is_error) {
            return Err(error);
        }
        let original = file.format.decode(found.bytes()?).map_err(|mut problems| problems.remove(0))?;
        let siblings: Vec<_> =
            all.iter().filter(|other| other.set == file.set && other.locale == file.locale).collect();
        let renames: Renames =
            file.keys().filter_map(|old| Some((old.to_owned(), self.new_key(&file.set, old)?))).collect();
        let cannot_rename = |old: &str, cause: &str| {
            let new = key_label("", &renames[old]);
            Problem::error(format!("cannot rename `{}` to `{new}`: {cause}", key_label("", old))).in_file(&file.label)
        };
        for (old, new) in &renames {
            if let Some(other) = siblings.iter().find(|other| other.has_key(new)) {
                return Err(cannot_rename(old, &format!("{} has that key already", other.label)));
            }
        }
        let text = file.format.rename(&original, &file.locale, &renames);
        let text = text.map_err(|old| cannot_rename(old, "this format does not allow it there"))?;
        let references = file.messages().flat_map(|(_, message)| message.references());
        let references = references.filter_map(|old| Some((old.clone(), self.new_reference(&file.set, &old)?)));
        let text = file.format.rename_references(&text, &references.collect());
        if text == original {
            return Ok(None);
        }
        FileUpdate::of(found, &text).map(Some)
    }

    /// What becomes of a reference in a file of `set`, which may name a set, or a renamed message's attribute.
    fn new_reference(&self, set: &str, old: &str) -> Option<String> {
        if let Some((set, key)) = old.split_once(':') {
            return Some(format!("{set}:{}", self.new_key(set, key)?));
        }
        self.new_key(set, old).or_else(|| {
            let (message, attribute) = old.split_once('.')?;
            Some(format!("{}.{attribute}", self.new_key(set, message)?))
        })
    }

    fn in_template(&self, found: Found<'_>) -> Result<Option<FileUpdate>, Problem> {
        let text = found.text().map_err(|problem| problem.in_file(found.label()))?;
        let change = |call: &Call| {
            if call.function != "t" {
                return None;
            }
            let set = call.literal("set").or(self.set.as_deref()).unwrap_or_default();
            Some((call.range_of("key")?, self.new_key(set, call.literal("key")?)?))
        };
        let quoted = |(span, new): (Range<usize>, String)| {
            let quote = &text[span.start..=span.start];
            (span, format!("{quote}{}{quote}", new.replace('\\', "\\\\").replace(quote, &format!("\\{quote}"))))
        };
        let changes = template::calls_in(&text).iter().filter_map(change).map(quoted).collect();
        let changed = spliced(&text, changes).filter(|changed| *changed != text);
        changed.map(|changed| FileUpdate::of(found, &changed)).transpose()
    }
}
