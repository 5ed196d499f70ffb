//! Which of a site's locales suits a visitor best. ICU4X has no matcher, so this one follows the
//! shape of CLDR's: a distance for language, script and region, and a penalty for each later preference.

use icu_locale::{LanguageIdentifier, LocaleCanonicalizer, LocaleExpander};

use super::Locale;

/// The penalty for each step down a visitor's list. It is more than any difference of region: `de-CH, fr` gets German
/// before French.
const LATER_PREFERENCE_PENALTY: usize = 6;
const MAX_PREFERENCES: usize = 24;
/// Pairs of languages where readers of the first can mostly read the second, each with its distance.
const NEAR_LANGUAGES: [(&str, &str, usize); 11] = [
    ("nb", "no", 1),
    ("no", "nb", 1),
    ("nn", "no", 20),
    ("nn", "nb", 20),
    ("no", "nn", 20),
    ("nb", "nn", 20),
    ("da", "no", 20),
    ("da", "nb", 20),
    ("gsw", "de", 8),
    ("lb", "de", 8),
    ("af", "nl", 20),
];

/// The index of the best of `offered` for `preferences`, which come most wanted first.
pub fn best_match(preferences: &[&str], offered: &[Locale]) -> Option<usize> {
    let offered: Vec<Candidate> = offered.iter().map(|locale| Candidate::new(locale.icu().into())).collect();
    let preferences = preferences
        .iter()
        .take(MAX_PREFERENCES)
        .filter_map(|tag| tag.replace('_', "-").parse().ok())
        .map(Candidate::new);
    let mut best = None;
    for (order, preference) in preferences.filter(|preference| !preference.tag.language.is_unknown()).enumerate() {
        let scores = offered.iter().enumerate().filter_map(|(index, offer)| {
            Some((
                preference.distance(offer)? + order * LATER_PREFERENCE_PENALTY,
                order,
                preference.tie_break(offer),
                index,
            ))
        });
        best = scores.chain(best).min();
    }
    best.map(|(.., index)| index)
}

struct Candidate {
    written: LanguageIdentifier,
    /// The tag with outdated codes replaced.
    tag: LanguageIdentifier,
    /// The tag with the likely script and region filled in.
    full: LanguageIdentifier,
    /// The CLDR parent that its region shares with others, such as `es-419`, if it has one.
    family: Option<&'static str>,
}

impl Candidate {
    fn new(mut locale: icu_locale::Locale) -> Self {
        let written = locale.id.clone();
        LocaleCanonicalizer::new_extended().canonicalize(&mut locale);
        let mut full = locale.id.clone();
        LocaleExpander::new_extended().maximize(&mut full);
        let parents =
            Locale::well_formed(&locale.id.to_string()).map(|locale| locale.with_parents()).unwrap_or_default();
        let is_chinese = full.language.as_str() == "zh";
        let family = if is_chinese && full.region.is_some_and(|region| matches!(region.as_str(), "HK" | "MO")) {
            Some("zh-HK")
        } else {
            let is_parent = |family: &&str| parents.iter().any(|parent| parent.tag() == *family);
            ["en-001", "es-419", "pt-PT"].into_iter().find(is_parent)
        };
        Self { written, tag: locale.id, full, family }
    }

    /// How far `offer` is from this preference. `None` if it is of no use at all.
    fn distance(&self, offer: &Self) -> Option<usize> {
        let wanted = &self.full;
        let offered = &offer.full;
        let wanted_language = wanted.language.as_str();
        let offered_language = offered.language.as_str();
        let language = if wanted_language == offered_language {
            0
        } else {
            NEAR_LANGUAGES.iter().find(|(from, to, _)| *from == wanted_language && *to == offered_language)?.2
        };
        let script = match wanted_language {
            _ if wanted.script == offered.script => 0,
            "sr" => 5,
            "zh" => 19,
            _ => return None,
        };
        let region = if wanted.region == offered.region {
            0
        } else if self.family == offer.family {
            4
        } else {
            5
        };
        Some(language + script + region)
    }

    /// A sort key for equally distant offers: the very tag, then the same region, then the variety that
    /// stands for its family.
    fn tie_break(&self, offer: &Self) -> [bool; 7] {
        let mut bare: LanguageIdentifier = (offer.tag.language, offer.full.script, None).into();
        LocaleExpander::new_extended().maximize(&mut bare);
        let region = offer.full.region.as_ref().map_or("", |region| region.as_str());
        let leads_family =
            matches!((offer.tag.language.as_str(), region), ("en", "GB" | "001") | ("es", "419") | ("pt", "PT"));
        [
            self.written != offer.written,
            self.tag.region != offer.tag.region,
            !(leads_family && self.family == offer.family),
            bare.region != offer.full.region,
            offer.tag.region.is_some() && self.tag.region != offer.tag.region,
            self.tag.script != offer.tag.script,
            self.written.language != offer.written.language,
        ]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn best<'a>(preferences: &str, offered: &'a str) -> Option<&'a str> {
        let tags: Vec<&str> = offered.split(',').map(str::trim).collect();
        let locales: Vec<Locale> = tags.iter().map(|tag| Locale::parse(tag).unwrap()).collect();
        best_match(&preferences.split(',').map(str::trim).collect::<Vec<_>>(), &locales).map(|index| tags[index])
    }

    #[test]
    fn scripts_and_varieties_are_understood() {
        let offered = "en, zh-Hans, zh-Hant, no";
        assert_eq!(
            ["zh", "zh-TW", "zh-HK", "nb-NO", "ja"].map(|preference| best(preference, offered)),
            [Some("zh-Hans"), Some("zh-Hant"), Some("zh-Hant"), Some("no"), None]
        );
        assert_eq!(
            [best("no", "en, nb"), best("de-CH, fr", "fr, de"), best("es-MX", "es, es-419")],
            [Some("nb"), Some("de"), Some("es-419")]
        );
    }

    /// The rows that a site could meet and that differ must be just those in the manual.
    #[test]
    #[ignore = "needs the corpus"]
    fn the_corpus_differs_only_where_the_manual_says() {
        let folder =
            std::path::Path::new(&std::env::var_os("TEST_CORPUS").unwrap()).join("locale-matching/golang-text");
        let text = ["CLDR", "Go"]
            .map(|name| std::fs::read_to_string(folder.join(format!("{name}LocaleMatcherTest.txt"))).unwrap())
            .join("\n");
        let (mut rows, mut differing) = (0, std::collections::BTreeSet::new());
        for line in text.lines().filter_map(|line| line.split('#').next()) {
            let [offered, preferences, expected, ..] = line.split(';').map(str::trim).collect::<Vec<_>>()[..] else {
                continue;
            };
            // `und` stands for a default that matches nothing.
            let offered = offered
                .split(',')
                .map(str::trim)
                .map(|tag| if tag == "und" { "zxx" } else { tag })
                .collect::<Vec<_>>()
                .join(", ");
            if offered.split(',').any(|tag| Locale::parse(tag).is_err()) {
                continue;
            }
            rows += 1;
            let got = best(preferences, &offered).or(offered.split(',').next()).unwrap().replace("zxx", "und");
            if got != expected {
                differing.insert(format!(
                    "| `{}` | `{preferences}` | `{expected}` | `{got}` |",
                    offered.replace("zxx", "und")
                ));
            }
        }
        let manual = include_str!("../../docs/languages.md");
        let listed = manual
            .split("| Offered |")
            .nth(1)
            .unwrap_or_default()
            .lines()
            .filter(|line| line.starts_with("| `"))
            .count();
        let summary = format!("{} of the {rows} rows", rows - differing.len());
        assert!(
            manual.contains(&summary) && listed == differing.len() && differing.iter().all(|row| manual.contains(row)),
            "{summary}\n{}",
            Vec::from_iter(differing).join("\n")
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_first_wish_that_is_offered_wins(tags in prop::sample::subsequence(vec!["en", "en-GB", "de", "de-CH", "zh", "zh-TW", "nb", "no", "pt", "pt-PT"], 1..6).prop_shuffle(), pick: prop::sample::Index, rest in "[a-zA-Z*,_é-]{0,20}") {
            let (first, offered) = (*pick.get(&tags), tags.join(","));
            prop_assert_eq!(best(&format!("{first},{rest}"), &offered), Some(first));
        }
    }
}
