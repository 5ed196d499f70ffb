//! Writes a site's edits from the database into its own files.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::sync::Arc;

use crate::layer::{STRINGS, is_ignored};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::site::Site;
use crate::strings::{
    Format, Hit, Item, Message, NormalizedMessage, StringEdit, StringEdits, StringFile, Strings, Syntax, all_files,
};
use crate::upkeep::FileUpdate;

#[derive(Default)]
pub struct Pulled<'a> {
    pub files: Vec<FileUpdate>,
    pub pulled: Vec<&'a StringEdit>,
    /// The edits that no file of the site's can hold.
    pub stuck: Vec<&'a StringEdit>,
}

/// An edit that is in no file yet.
struct PendingEdit<'a, 's> {
    edit: &'a StringEdit,
    strings: &'s Strings,
    hit: Hit<'s>,
    /// With the plural forms that the edit leaves to the files.
    message: Message,
    /// The paths of the files that are still to be tried.
    targets: VecDeque<String>,
}

/// Works out the files that hold a site's edits; nothing is written. Each edit goes where the site has that key, or
/// else into a file of its set and locale, or else into a new one.
pub fn pull<'a>(site: &Site, edits: &'a Arc<StringEdits>, are_trusted: bool) -> Result<Pulled<'a>, Vec<Problem>> {
    let own: Vec<StringFile> =
        all_files(&site.stack, &site.settings, &site.cache).into_iter().filter(|file| file.depth == 0).collect();
    let errors: Vec<Problem> = own.iter().flat_map(StringFile::problems).filter(Problem::is_error).collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    let locales: HashSet<&Locale> = edits.all.iter().map(|edit| &edit.locale).collect();
    let strings: HashMap<_, _> = locales.into_iter().map(|locale| (locale, site.strings(locale, edits))).collect();
    let mut pending = Vec::new();
    let mut result = Pulled::default();
    for edit in edits.all.iter() {
        let strings = &strings[&edit.locale];
        let Some(hit) = strings.translation(&edit.key, &edit.set) else { continue };
        let mut message = strings.merged(&edit.key, hit).into_owned();
        // A file's markup is trusted, so an editor's must be made safe on its way there.
        if are_trusted || message.clean_markup(&edit.key) {
            let targets = targets(&own, edit, message.syntax);
            pending.push(PendingEdit { edit, strings, hit, message, targets });
        } else {
            result.stuck.push(edit);
        }
    }
    // By path in the layer.
    let mut texts: BTreeMap<String, String> = BTreeMap::new();
    // Each round writes a file once, with all the edits that try it next.
    while !pending.is_empty() {
        let mut by_target: BTreeMap<String, Vec<PendingEdit<'a, '_>>> = BTreeMap::new();
        for mut item in pending.drain(..) {
            match item.targets.pop_front() {
                Some(path) => by_target.entry(path).or_default().push(item),
                None => result.stuck.push(item.edit),
            }
        }
        for (path, group) in by_target {
            let written = put_edits(site, &path, &group, &mut texts).map_err(|problem| vec![problem])?;
            for item in group {
                if written.contains(item.edit.key.as_str()) {
                    result.pulled.push(item.edit);
                } else {
                    pending.push(item);
                }
            }
        }
    }
    let rewritten =
        |(path, text): (String, String)| FileUpdate::own(site, &path, &text).map_err(|problem| vec![problem]);
    result.files = texts.into_iter().map(rewritten).collect::<Result<_, _>>()?;
    Ok(result)
}

/// The paths of the files that an edit may go in, the best first.
fn targets(own: &[StringFile], StringEdit { locale, set, key, .. }: &StringEdit, syntax: Syntax) -> VecDeque<String> {
    let home = Format::home_of(syntax);
    let mut siblings: Vec<&StringFile> = own.iter().filter(|file| file.set == *set && file.locale == *locale).collect();
    siblings.sort_by_key(|file| (!file.has_key(key), file.format != home));
    // With the key in one file, writing it to another would leave two texts.
    if let Some(file) = siblings.first().filter(|file| file.has_text(key)) {
        return [file.path.to_string()].into();
    }
    // A new file is named as its siblings are, since `de.toml` would put `de_DE.po` out of use.
    let stem = siblings.iter().filter(|file| file.is_respelt).find_map(|file| file.path.rsplit_once('.'));
    let fresh = [home, Format::Toml, Format::Xliff].map(|format| match stem {
        Some((stem, _)) => format!("{stem}.{}", format.extension()),
        None => format!("{STRINGS}{}", format.file_name(set, locale)),
    });
    siblings.iter().map(|file| file.path.to_string()).chain(fresh).collect()
}

/// Puts edits of one set and locale into the text for `path`, and gives the keys of those that it holds.
fn put_edits<'a>(
    site: &Site,
    path: &str,
    group: &[PendingEdit<'a, '_>],
    texts: &mut BTreeMap<String, String>,
) -> Result<HashSet<&'a str>, Problem> {
    let (Some(format), Some(first)) = (Format::of_path(path), group.first()) else { return Ok(HashSet::new()) };
    let locale = &first.edit.locale;
    let Some(text) = texts.get(path).cloned().or_else(|| current_text(site, path, format, locale)) else {
        return Ok(HashSet::new());
    };
    let mut normalized = Vec::new();
    for PendingEdit { edit, strings, hit, message, .. } in group {
        normalized.push(NormalizedMessage::new(
            message,
            locale,
            strings.resolve_hit(&edit.key, Hit { message, ..*hit })?,
        ));
    }
    let items = group.iter().zip(&normalized).map(|(PendingEdit { edit, strings, .. }, normalized)| Item {
        key: &edit.key,
        normalized: Some(normalized),
        source: None,
        source_plural: strings.source_plural(&edit.key, Some(&edit.set)).flatten(),
    });
    let (text, held) = format.put(&text, locale, &items.collect::<Vec<_>>());
    if !held.is_empty() {
        texts.insert(path.into(), text);
    }
    Ok(group.iter().map(|item| item.edit.key.as_str()).filter(|key| held.contains(key)).collect())
}

/// The text of the site's file at `path`, or of an empty one. `None` if it may not be written.
fn current_text(site: &Site, path: &str, format: Format, locale: &Locale) -> Option<String> {
    match site.stack.at(0, path) {
        Some(found) if found.file.link.is_some() => None,
        Some(found) => Some(format.decode(found.bytes().ok()?).ok()?.into_owned()),
        // A set's name comes from the database, and must not lead anywhere else.
        None if path.split(['/', '\\']).any(is_ignored) => None,
        None => Some(format.write(locale, site.locale(0), &[]).0),
    }
}
