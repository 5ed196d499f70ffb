//! Renames a key in string files and in the templates that spell it out.

use std::collections::BTreeSet;

use crate::layer::{Found, STATIC, STRINGS, TEMPLATES};
use crate::problem::Problem;
use crate::site::{Site, is_rendered};
use crate::strings::{Edit, Edits, StringFile, all_files, key_in_context, key_label, split_context};
use crate::template::{self, Call};
use crate::upkeep::Rewritten;

pub struct Renaming {
    /// If both end in `*`, all keys that begin so are renamed.
    pub old: String,
    pub new: String,
    /// All sets if `None`.
    pub set: Option<String>,
}

impl Renaming {
    /// What becomes of a key, if anything. It keeps its context.
    pub fn new_key(&self, set: &str, key: &str) -> Option<String> {
        let (context, key) = split_context(key);
        let new = match self.old.strip_suffix('*').zip(self.new.strip_suffix('*')) {
            Some((old, new)) => format!("{new}{}", key.strip_prefix(old)?),
            None => (key == self.old).then(|| self.new.clone())?,
        };
        self.set.as_ref().is_none_or(|only| only == set).then(|| key_in_context(context, &new))
    }

    /// The edits that it renames, each with its new key.
    pub fn in_edits<'a>(&self, edits: &'a Edits) -> Vec<(&'a Edit, String)> {
        edits.all.iter().filter_map(|edit| Some((edit, self.new_key(&edit.set, &edit.key)?))).collect()
    }

    /// The files of the site's highest layer that change. Nothing is written.
    pub fn in_layer(&self, site: &Site) -> Result<Vec<Rewritten>, Vec<Problem>> {
        let files: Vec<StringFile> =
            all_files(&site.stack, &site.settings, &site.cache).into_iter().filter(|file| file.depth == 0).collect();
        let own = |part| site.stack.under(part).filter(|found| found.depth == 0 && found.file.link.is_none());
        let strings = own(STRINGS).filter_map(|found| {
            Some(self.in_strings(found, files.iter().find(|file| file.path == found.file.path)?, &files))
        });
        let templates = own(TEMPLATES).chain(own(STATIC).filter(is_rendered)).map(|found| self.in_template(found));
        let (mut rewritten, mut problems) = (Vec::new(), Vec::new());
        for result in strings.chain(templates) {
            match result {
                Ok(file) => rewritten.extend(file),
                Err(problem) => problems.push(problem),
            }
        }
        if problems.is_empty() { Ok(rewritten) } else { Err(problems) }
    }

    fn in_strings(
        &self,
        found: Found<'_>,
        file: &StringFile,
        all: &[StringFile],
    ) -> Result<Option<Rewritten>, Problem> {
        if let Some(error) = file.problems().find(Problem::is_error) {
            return Err(error);
        }
        let original = file.format.decode(found.bytes()?).map_err(|mut problems| problems.remove(0))?;
        let mut text = original.to_string();
        let siblings = || all.iter().filter(|other| other.set == file.set && other.locale == file.locale);
        for old in file.keys().collect::<BTreeSet<_>>() {
            let Some(new) = self.new_key(&file.set, old) else { continue };
            let fault = |cause: &str| {
                Problem::error(format!("cannot rename `{}` to `{}`: {cause}", key_label("", old), key_label("", &new)))
                    .in_file(&file.label)
            };
            if let Some(other) = siblings().find(|other| other.keys().any(|key| key == new)) {
                return Err(fault(&format!("{} has that key already", other.label)));
            }
            // An attribute may have gone along with its message.
            if file.format.read(&text).is_ok_and(|now| now.has(old)) {
                text =
                    file.format.rename(&text, old, &new).ok_or_else(|| fault("this format does not allow it there"))?;
            }
        }
        for old in file.messages().flat_map(|(_, message)| message.references()).collect::<BTreeSet<_>>() {
            if let Some(new) = self.new_key(&file.set, &old).or_else(|| {
                Some(format!("{}.{}", self.new_key(&file.set, old.split_once('.')?.0)?, old.split_once('.')?.1))
            }) {
                text = file.format.rename_references(&text, &old, &new);
            }
        }
        (text != original).then(|| Rewritten::of(found, &text)).transpose()
    }

    fn in_template(&self, found: Found<'_>) -> Result<Option<Rewritten>, Problem> {
        let mut text = found.text().map_err(|problem| problem.in_file(found.label()))?.into_owned();
        let change = |call: &Call| {
            let set = call.literal("set").or(self.set.as_deref()).unwrap_or_default();
            Some((call.place_of("key")?, self.new_key(set, call.literal("key").filter(|_| call.function == "t")?)?))
        };
        let mut changes: Vec<_> = template::calls_in(&text).iter().filter_map(change).collect();
        changes.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
        for (span, new) in &changes {
            let quote = text[span.start..=span.start].to_owned();
            text.replace_range(
                span.clone(),
                &format!("{quote}{}{quote}", new.replace('\\', "\\\\").replace(&quote, &format!("\\{quote}"))),
            );
        }
        (!changes.is_empty()).then(|| Rewritten::of(found, &text)).transpose()
    }
}
