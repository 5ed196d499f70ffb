//! Which page and language each Markdown file of a stack is, and which files a site is left with.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::FrontMatter;
use crate::cache::Cache;
use crate::date::WrittenDate;
use crate::layer::{CONTENT, Found, Stack};
use crate::locale::Locale;
use crate::problem::Problem;
use crate::settings::Settings;

/// One Markdown file.
pub struct Source {
    pub depth: usize,
    /// From its layer's folder.
    pub path: Box<str>,
    /// The language that it is written in.
    pub locale: Locale,
    /// Whether that is its layer's default: it is the page itself, not a translation.
    pub is_original: bool,
    pub front: Arc<Result<FrontMatter, Problem>>,
    /// As it says itself, or else its original, or else the nearest file that either overrides.
    pub members_only: bool,
    /// As it says itself, even in front matter that has an error.
    pub draft: Option<bool>,
    /// Whether it has a page of its own, as it says itself, even in front matter that has an error.
    pub is_rendered: Option<bool>,
}

impl Source {
    pub fn found<'a>(&self, stack: &'a Stack) -> Option<Found<'a>> {
        stack.at(self.depth, &self.path)
    }

    /// Returns its Markdown, unless the file has an error.
    pub fn body(&self, stack: &Stack) -> Option<String> {
        let text = self.found(stack)?.text().ok()?;
        Some(text.get(self.readable()?.body_start..)?.to_owned())
    }

    /// Returns its path from the fleet's root.
    pub fn label(&self, stack: &Stack) -> String {
        stack.label(self.depth, &self.path)
    }

    pub fn place(&self, stack: &Stack, problem: Problem) -> Problem {
        problem.in_file(self.label(stack))
    }

    /// The error in its front matter, or else the warnings of near misses that hide it.
    pub(super) fn problems(&self, stack: &Stack) -> Vec<Problem> {
        let problems = match &*self.front {
            Ok(front) => front.guards.warnings.as_slice(),
            Err(error) => std::slice::from_ref(error),
        };
        problems.iter().map(|problem| self.place(stack, problem.clone())).collect()
    }

    /// The warnings of values that are ambiguous, and of keys that are not honoured.
    fn warnings(&self, stack: &Stack) -> Vec<Problem> {
        let Some(front) = self.readable() else { return Vec::new() };
        let warnings = front.warnings.iter().cloned().chain(self.convention_warnings(&front.conventions));
        warnings.map(|warning| self.place(stack, warning)).collect()
    }

    /// Whether it is named `_index`, in any language.
    pub fn is_section_file(&self) -> bool {
        is_section_file(&self.path)
    }

    /// Whether it hides its page, and has an error in its front matter.
    pub(super) fn is_broken_guard(&self) -> bool {
        self.front.is_err() && (self.members_only || self.draft == Some(true) || self.is_rendered == Some(false))
    }

    pub fn readable(&self) -> Option<&FrontMatter> {
        self.front.as_ref().as_ref().ok()
    }
}

fn is_section_file(path: &str) -> bool {
    path.rsplit('/').next().is_some_and(|name| name.starts_with("_index."))
}

/// A file's front matter, or else what can be made out of it: one that cannot be read may still have been meant to hide pages.
fn best_reading<'a>(found: &Found<'_>, front: &'a Result<FrontMatter, Problem>) -> Cow<'a, FrontMatter> {
    if let Ok(front) = front {
        return Cow::Borrowed(front);
    }
    let text = found.text().unwrap_or_else(|_| String::from_utf8_lossy(found.bytes().unwrap_or_default()));
    Cow::Owned(FrontMatter::of_broken(&text))
}

/// Splits off the date that begins a name like `2016-03-10-hello`.
pub(super) fn split_date(name: &str) -> (Option<WrittenDate>, &str) {
    if let Some((day, rest)) = name.split_at_checked("2016-03-10".len())
        && let Some(rest) = rest.strip_prefix('-')
        && let Ok(date) = day.parse()
    {
        return (Some(WrittenDate { date, time: None, offset: None }), rest);
    }
    (None, name)
}

/// What a file's path says: `content/de/news/index.md` is the page `news`, in German.
pub(super) struct FileName {
    pub page: String,
    pub locale: Option<Locale>,
    /// It is named like a translation, but with a tag that means nothing.
    pub unknown_tag: bool,
}

impl FileName {
    /// Reads the name of a file of `stack`. A shared layer has folders for languages that are not `wanted`.
    pub fn of(found: &Found<'_>, stack: &Stack, wanted: &[Locale]) -> Self {
        let has_twin = |rest: &str| found.depth > 0 && stack.find(&format!("{CONTENT}{rest}.md")).is_some();
        Self::read(&found.file.path, wanted, has_twin)
    }

    /// Reads a path. `is_locale_folder` judges a first folder that is not one of the `wanted` locales.
    pub fn read(path: &str, wanted: &[Locale], is_locale_folder: impl Fn(&str) -> bool) -> Self {
        let path = path.strip_prefix(CONTENT).unwrap_or(path);
        let mut stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
        let mut locale = None;
        let mut unknown_tag = false;
        if let Some((folder, rest)) = stem.split_once('/')
            && let Some(named) =
                Locale::in_name(folder, wanted).filter(|named| wanted.contains(named) || is_locale_folder(rest))
        {
            stem = rest;
            locale = Some(named);
        }
        let is_index = |stem: &str| matches!(stem.rsplit('/').next(), Some("index" | "_index"));
        if let Some((rest, tag)) = stem.rsplit_once('.').filter(|(_, tag)| !tag.contains('/')) {
            match Locale::in_name(tag, wanted) {
                Some(named) => {
                    stem = rest;
                    locale = Some(named);
                }
                None => unknown_tag = is_index(rest),
            }
        }
        let page = if is_index(stem) { stem.rsplit_once('/').map_or("", |(folder, _)| folder) } else { stem };
        Self { page: page.to_owned(), locale, unknown_tag }
    }
}

/// Picks the source that is written for a locale, given as itself and its parents: the highest, and then the closest.
pub(super) fn written_for<'a>(sources: &'a [Arc<Source>], chain: &[Locale]) -> Option<&'a Arc<Source>> {
    let rank = |source: &Source| Some((source.depth, chain.iter().position(|locale| *locale == source.locale)?));
    let ranked = sources.iter().filter_map(|source| Some((rank(source)?, source)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, source)| source)
}

/// Picks the source that locales with no translation fall back on. `default` is the site's first locale and its parents.
pub(super) fn original_of<'a>(sources: &'a [Arc<Source>], default: &[Locale]) -> Option<&'a Arc<Source>> {
    written_for(sources, default).or_else(|| sources.iter().find(|source| source.is_original))
}

/// Gathers each page's files that this site can use, highest layer first.
pub(super) fn gather(
    stack: &Stack,
    settings: &Settings,
    cache: &Cache,
    problems: &mut Vec<Problem>,
) -> BTreeMap<String, Vec<Arc<Source>>> {
    let wanted: Vec<Locale> = settings.locales.iter().flat_map(|entry| entry.locale.with_parents()).collect();
    let defaults = settings.layer_locales();
    let name_of = |found: &Found<'_>| FileName::of(found, stack, &wanted);
    let is_original =
        |name: &FileName, depth: usize| name.locale.as_ref().is_none_or(|locale| *locale == defaults[depth]);

    // A page's original, in use or hidden, cuts off the layers below it. The value is the first depth left out.
    let mut cut_off: BTreeMap<String, usize> = BTreeMap::new();
    for found in stack.hidden(CONTENT).filter(Found::is_page) {
        let name = name_of(&found);
        if is_original(&name, found.depth) {
            cut_off.insert(name.page, stack.hide().set_at_depth + 1);
        }
    }
    let front_of = |found: &Found<'_>| cache.get_or(found.file.version(), || FrontMatter::parse(&found.text()?));
    // What each page's files say of `members_only`, highest first, with the language of those that are translations.
    let mut guards: BTreeMap<String, Vec<(usize, Option<Locale>, bool)>> = BTreeMap::new();
    for found in stack.under(CONTENT).filter(Found::is_page) {
        if let Some(guard) = best_reading(&found, &front_of(&found)).guards.members_only {
            let name = name_of(&found);
            let language = if is_original(&name, found.depth) { None } else { name.locale.clone() };
            guards.entry(name.page).or_default().push((found.depth, language, guard));
        }
    }
    let mut pages: BTreeMap<String, Vec<Arc<Source>>> = BTreeMap::new();
    for found in stack.under(CONTENT).filter(Found::is_page) {
        let name = name_of(&found);
        if cut_off.get(&name.page).is_some_and(|from| found.depth >= *from) {
            continue;
        }
        let is_original = is_original(&name, found.depth) && !name.unknown_tag;
        let written_in = || front_of(&found).as_ref().as_ref().ok()?.written_in.clone();
        let locale = name.locale.or_else(written_in).unwrap_or_else(|| defaults[found.depth].clone());
        if name.unknown_tag || !(is_original || wanted.contains(&locale)) {
            if found.depth == 0 {
                problems.push(
                    Problem::warning("this translation's language is not in the site's `locales`, so it is not served")
                        .in_file(found.label()),
                );
            }
            continue;
        }
        if is_original {
            cut_off.insert(name.page.clone(), found.depth + 1);
        }
        let said = guards.get(&name.page).into_iter().flatten();
        let said = said.filter(|(depth, language, _)| {
            *depth >= found.depth && language.as_ref().is_none_or(|language| *language == locale)
        });
        let members_only =
            said.min_by_key(|(depth, language, _)| (*depth, language.is_none())).is_some_and(|(.., guard)| *guard);
        let sources = pages.entry(name.page).or_default();
        if let Some(twin) = sources.iter().find(|source| source.depth == found.depth && source.locale == locale) {
            let message = format!("this is the same page and language as {}; remove one", twin.label(stack));
            problems.push(Problem::error(message).in_file(found.label()));
            continue;
        }

        let front = front_of(&found);
        let reading = best_reading(&found, &front);
        let hides_its_bundle = reading.conventions.is_headless && !is_section_file(&found.file.path);
        let draft = if hides_its_bundle { Some(true) } else { reading.guards.draft };
        let is_rendered = reading.conventions.is_rendered;
        let source = Source {
            depth: found.depth,
            path: found.file.path.clone(),
            locale,
            is_original,
            members_only,
            draft,
            is_rendered,
            front: front.clone(),
        };
        problems.extend(source.warnings(stack));
        sources.push(Arc::new(source));
    }
    pages
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_names_a_page_and_a_language() {
        let wanted = ["en", "de", "pt-BR"].map(|tag| Locale::parse(tag).unwrap());
        for (path, page, locale) in [
            ("index.md", "", None),
            ("news/_index.de.md", "news", Some("de")),
            ("de/news/index.md", "news", Some("de")),
            ("en/about.markdown", "about", Some("en")),
            ("about.pt-br.md", "about", Some("pt-BR")),
            ("about.fr.md", "about", Some("fr")),
            ("it/help.md", "it/help", None),
            ("node.js.md", "node.js", None),
            ("v1.0.0/index.md", "v1.0.0", None),
            ("de.md", "de", None),
        ] {
            let name = FileName::read(&format!("content/{path}"), &wanted, |_| false);
            assert_eq!((name.page.as_str(), name.locale.as_ref().map(Locale::tag)), (page, locale), "{path}");
        }
    }
}
