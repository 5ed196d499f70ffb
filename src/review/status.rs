//! How well each of a site's locales is translated.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::used_templates;
use crate::cache::Weigh;
use crate::digest::Digest;
use crate::layer::{FORMS, HANDLERS};
use crate::site::Site;
use crate::strings::{Hit, StringEdits, Strings, is_for_browser, key_in_context, split_context};
use crate::template;

/// A set and a key.
pub type QualifiedKey = (String, String);

/// The state of a site's translations.
pub struct Status {
    pub locales: Vec<LocaleStatus>,
    /// The keys that the site uses.
    pub used: BTreeSet<QualifiedKey>,
}

#[derive(Default)]
pub struct LocaleStatus {
    pub locale: String,
    pub translated: usize,
    pub missing: BTreeSet<QualifiedKey>,
    /// The keys that no template of this site uses, each with whether it is the site's own.
    pub unused: Vec<(QualifiedKey, bool)>,
    pub mismatched: Vec<Mismatch>,
}

/// A translation whose placeholders are not the default locale's.
pub struct Mismatch {
    pub name: QualifiedKey,
    pub place: String,
    pub lacks: Vec<String>,
    pub adds: Vec<String>,
}

impl Status {
    pub fn cached(site: &Site, edits: &Arc<StringEdits>) -> Arc<Self> {
        site.cache.get_or(Digest::of((site.digest, edits.digest)), || Self::of(site, edits))
    }

    pub fn of(site: &Site, edits: &Arc<StringEdits>) -> Self {
        let mut all = site.all_strings(edits);
        all.retain(|strings| strings.catalog.locale.pseudo().is_none());
        let mut names: BTreeSet<QualifiedKey> =
            all.iter().flat_map(Strings::keys).map(|(set, key)| (set.into(), key.into())).collect();
        let usage = Usage::of(site, &all);
        let is_defined = |key: &str, set: Option<&str>| {
            all.iter().any(|strings| {
                strings.all(key, set).next().is_some()
                    || strings.source_text(key, set).1
                    || strings.resolve(key, set).is_ok_and(|found| found.is_some())
            })
        };
        for (set, key) in &usage.literal_keys {
            if !is_defined(key, set.as_deref()) {
                names.insert((set.clone().unwrap_or_default(), key.clone()));
            }
        }
        let used: BTreeSet<QualifiedKey> = names
            .iter()
            .filter(|(set, key)| {
                usage.uses(set, key)
                    || all.iter().any(|strings| alias(strings, set, key).is_some_and(|alias| usage.uses(set, alias)))
            })
            .cloned()
            .collect();
        let locales = all.iter().map(|strings| LocaleStatus::of(strings, &all[0], &names, &used)).collect();
        Self { locales, used }
    }
}

impl Weigh for Status {
    fn weight(&self) -> usize {
        let names =
            self.locales.iter().map(|locale| locale.missing.len() + locale.unused.len() + locale.mismatched.len());
        128 * (self.used.len() + names.sum::<usize>())
    }
}

fn alias<'a>(strings: &'a Strings, set: &str, key: &str) -> Option<&'a str> {
    strings.find(key, Some(set)).ok()??.message.alias.as_deref()
}

impl LocaleStatus {
    fn of(strings: &Strings, default: &Strings, names: &BTreeSet<QualifiedKey>, used: &BTreeSet<QualifiedKey>) -> Self {
        let mut status = Self { locale: strings.catalog.locale.to_string(), ..Self::default() };
        let is_default = std::ptr::eq(strings, default);
        for name @ (set, key) in names {
            let Some(hit) = strings.translation(key, set) else {
                // A term, or a text with no words, needs no translation; gettext's keys are the default locale's texts.
                let is_wordless =
                    strings.resolve(key, Some(set)).is_ok_and(|found| found.is_some_and(|found| !found.has_words()));
                if !(key.starts_with('-') || is_wordless || (is_default && strings.source_text(key, Some(set)).1)) {
                    status.missing.insert(name.clone());
                }
                continue;
            };
            status.translated += 1;
            if !used.contains(name) {
                status.unused.push((name.clone(), hit.is_own()));
            }
            status.mismatched.extend(mismatch(strings, default, name, hit));
        }
        status
    }
}

/// Compares a translation's placeholders with those of the default locale's text, and that text's with those of the
/// text which it overrides.
pub fn mismatch(
    strings: &Strings,
    default: &Strings,
    name @ (set, key): &QualifiedKey,
    hit: Hit<'_>,
) -> Option<Mismatch> {
    let mut originals =
        default.all(key, Some(set)).flatten().filter(|original| !std::ptr::eq(original.message, hit.message));
    let is_override = std::ptr::eq(strings, default);
    let original = match (originals.next(), default.source_text(key, Some(set))) {
        (Some(original), _) => default.resolve_hit(key, original).ok()?,
        (None, (source, true)) => source,
        // A key with a placeholder in it is a text, though no catalog of the site's has it yet.
        (None, (source, false)) if hit.message.plural.is_none() && !source.arguments().is_empty() => source,
        (None, _) => return None,
    };
    let wanted = original.arguments();
    let own = strings.resolve_hit(key, hit).ok()?.arguments();
    // A language may need no number to say "one", and an override may leave out what it likes.
    let lacks: Vec<String> = wanted
        .difference(&own)
        .filter(|name| !is_override && (*name != "count" || !original.is_counted()))
        .cloned()
        .collect();
    let adds: Vec<String> = own.difference(&wanted).cloned().collect();
    if lacks.is_empty() && adds.is_empty() {
        return None;
    }
    Some(Mismatch { name: name.clone(), place: hit.label(), lacks, adds })
}

/// The prefixes of the keys that forms and mail look up by themselves.
const BUILT_IN_PREFIXES: [&str; 10] = [
    "form.",
    "forms.",
    "fields.",
    "choices.",
    "errors.",
    "mail.",
    "members.provider",
    "members.confirm.",
    "members.done.",
    "shared_draft.",
];

/// What a site's templates ask for, as far as reading them can tell.
struct Usage<'a> {
    /// The keys that are spelt out in a call, each with its set.
    literal_keys: BTreeSet<(Option<String>, String)>,
    /// If some call works its key out: every text in the templates and `params`, any of which may be a key or begin one.
    texts: BTreeSet<String>,
    referred_to: BTreeSet<String>,
    for_browser: &'a [String],
}

impl<'a> Usage<'a> {
    fn of(site: &'a Site, all: &[Strings]) -> Self {
        let sources: Vec<_> = used_templates(site).into_iter().filter_map(|found| found.text().ok()).collect();
        let calls: Vec<_> =
            sources.iter().flat_map(|source| template::calls_in(source)).filter(|call| call.function == "t").collect();
        let literal_keys = calls
            .iter()
            .filter_map(|call| {
                Some((
                    call.literal("set").map(String::from),
                    key_in_context(call.literal("context"), call.literal("key")?),
                ))
            })
            .collect();
        let mut texts = BTreeSet::new();
        if calls.iter().any(|call| call.literal("key").is_none()) {
            texts.extend(sources.iter().flat_map(|source| template::string_literals(source)));
            let params = site.settings.params().to_string();
            texts.extend(params.split('"').map(String::from));
        }
        for source in site.stack.under(HANDLERS).chain(site.stack.under(FORMS)).filter_map(|found| found.text().ok()) {
            texts.extend(source.split(['"', '\'', '`']).map(String::from));
        }
        let messages = all.iter().flat_map(|strings| strings.catalog.files()).flat_map(|file| file.messages());
        Self {
            literal_keys,
            texts,
            referred_to: messages.flat_map(|(_, message)| message.references()).collect(),
            for_browser: &site.settings.browser_strings,
        }
    }

    /// Whether the site may use this key.
    fn uses(&self, set: &str, key: &str) -> bool {
        let plain = split_context(key).1;
        let is_literal = |key: &str| {
            [None, Some(set.to_owned())].into_iter().any(|set| self.literal_keys.contains(&(set, key.to_owned())))
        };
        let in_namespace = format!("{set}:{key}");
        let mut prefixes = plain.match_indices(['.', '_', '-']).map(|(at, _)| &plain[..=at]).chain([plain]);
        is_literal(key)
            || BUILT_IN_PREFIXES.iter().any(|start| key.starts_with(start))
            || is_literal(&in_namespace)
            || key.strip_suffix("_ordinal").is_some_and(is_literal)
            || self.referred_to.contains(key)
            || self.referred_to.contains(&in_namespace)
            || is_for_browser(self.for_browser, set, key)
            || prefixes.any(|text| text.len() > 1 && self.texts.contains(text))
    }
}
