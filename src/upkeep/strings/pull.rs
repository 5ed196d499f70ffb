//! Writes a site's edits from the database into its own files.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::layer::STRINGS;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::{Edit, Edits, Format, Hit, Item, StringFile, Wording, all_files};
use crate::upkeep::Rewritten;

#[derive(Default)]
pub struct Pulled<'a> {
    pub files: Vec<Rewritten>,
    pub pulled: Vec<&'a Edit>,
    /// No file of the site's could be made to say these.
    pub stuck: Vec<&'a Edit>,
}

/// Each edit goes where the site has that key, or else into a file of its set and locale, or else into a new one.
pub fn pull<'a>(site: &Site, edits: &'a Arc<Edits>, are_trusted: bool) -> Result<Pulled<'a>, Vec<Problem>> {
    let own: Vec<StringFile> =
        all_files(&site.stack, &site.settings, &site.cache).into_iter().filter(|file| file.depth == 0).collect();
    let errors: Vec<Problem> = own.iter().flat_map(StringFile::problems).filter(Problem::is_error).collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    // By path in the layer.
    let (mut texts, mut result) = (BTreeMap::<String, String>::new(), Pulled::default());
    for edit in edits.all.iter() {
        let (strings, Edit { locale, set, key, .. }) = (site.strings(&edit.locale, edits), edit);
        let Some(hit) = strings.translation(key, set) else { continue };
        let mut message = strings.merged(key, hit).into_owned();
        // A file's markup is trusted, so an editor's must be made safe on its way there.
        if !are_trusted && !message.clean_markup(key) {
            result.stuck.push(edit);
            continue;
        }
        let wording = Wording::new(
            &message,
            locale,
            strings.resolve_hit(key, Hit { message: &message, ..hit }).map_err(|problem| vec![problem])?,
        );
        let item = Item {
            key,
            wording: Some(&wording),
            source: None,
            source_plural: strings.source_plural(key, Some(set)).flatten(),
        };

        let mut siblings: Vec<&StringFile> =
            own.iter().filter(|file| file.set == *set && file.locale == *locale).collect();
        siblings
            .sort_by_key(|file| (!file.keys().any(|each| each == key), file.format != Format::home_of(message.syntax)));
        let has_key = siblings.first().is_some_and(|file| file.messages().any(|(each, _)| each == key));
        let fresh = [Format::home_of(message.syntax), Format::Toml, Format::Xliff]
            .map(|format| (format!("{STRINGS}{}", format.file_name(set, locale)), format));
        // With the key in one file, writing it to another would leave two texts.
        let candidates = siblings
            .iter()
            .map(|file| (file.path.to_string(), file.format))
            .chain(fresh)
            .take(if has_key { 1 } else { usize::MAX });
        let mut attempts = candidates.filter_map(|(path, format)| {
            let text = match (texts.get(&path), site.stack.at(0, &path)) {
                (Some(text), _) => text.clone(),
                (None, Some(found)) => {
                    format.decode(found.bytes().ok().filter(|_| found.file.link.is_none())?).ok()?.into_owned()
                }
                // A set's name comes from the database, and must not lead anywhere else.
                (None, None) if path.split(['/', '\\']).any(crate::layer::is_ignored) => return None,
                (None, None) => format.write(locale, site.locale(0), &[]).0,
            };
            Some((path, format.put(&text, &item)?))
        });
        match attempts.next() {
            Some((path, text)) => {
                texts.insert(path, text);
                result.pulled.push(edit);
            }
            None => result.stuck.push(edit),
        }
    }
    let rewritten =
        |(path, text): (String, String)| Rewritten::own(site, &path, &text).map_err(|problem| vec![problem]);
    result.files = texts.into_iter().map(rewritten).collect::<Result<_, _>>()?;
    Ok(result)
}
