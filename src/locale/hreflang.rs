//! The tags for `hreflang` links. Google reads only a two-letter language, a script and a two-letter country.

use super::Locale;

/// Regions that have two letters and are no country of ISO 3166-1.
const NOT_COUNTRIES: [&str; 7] = ["EA", "EU", "EZ", "IC", "UK", "UN", "XK"];

/// The countries that a locale of several stands for.
const COUNTRIES: [(&str, &str); 4] = [
    ("es-419", "AR BO CL CO CR CU DO EC GT HN MX NI PA PE PR PY SV UY VE"),
    ("en-001", "AU CA GB IE IN NZ SG ZA"),
    ("en-150", "AT BE CH DE DK FI NL SE SI"),
    ("en-EU", "AT BE DE DK FI IE MT NL SE SI"),
];

/// Languages with no two-letter code, and the one that their readers search in.
const COVERING_LANGUAGES: [(&str, &str); 6] =
    [("fil", "tl"), ("yue", "zh-HK"), ("gsw", "de-CH"), ("ckb", "ku"), ("arz", "ar-EG"), ("ary", "ar-MA")];

/// The `hreflang` tags of each of a site's locales: its own, and if Google does not read that, the nearest that it
/// does. No tag is given twice.
pub fn hreflang_tags(locales: &[Locale]) -> Vec<Vec<String>> {
    let mut taken: Vec<String> = locales.iter().map(Locale::to_string).collect();
    let mut all = Vec::new();
    for locale in locales {
        let mut tags = vec![locale.to_string()];
        for mut choice in substitutes(locale) {
            choice.retain(|tag| !taken.contains(tag));
            if !choice.is_empty() {
                taken.extend_from_slice(&choice);
                tags.extend(choice);
                break;
            }
        }
        all.push(tags);
    }
    all
}

/// Sets of tags that Google would read in place of this one, the best first. There are none if it reads this one.
fn substitutes(locale: &Locale) -> Vec<Vec<String>> {
    let id = &locale.0.id;
    let full = locale.maximized();
    let is_country = |region: &str| region.len() == 2 && !NOT_COUNTRIES.contains(&region);
    let is_outdated = matches!(locale.language(), "iw" | "in" | "ji" | "jw" | "mo" | "sh");
    let has_country = id.region.is_some_and(|region| is_country(region.as_str()));
    if locale.language().len() == 2 && !is_outdated && id.variants().len() == 0 && (has_country || id.region.is_none())
    {
        return Vec::new();
    }
    let covering = COVERING_LANGUAGES.iter().find(|(language, _)| *language == locale.language());
    let mut language = match covering {
        Some((_, tag)) if tag.contains('-') => return vec![vec![(*tag).to_owned()]],
        Some((_, language)) => (*language).to_owned(),
        None if full.language.as_str().len() == 2 => full.language.to_string(),
        None => return Vec::new(),
    };
    if let Some(script) = id.script {
        language = format!("{language}-{script}");
    }
    let likely = full.region.map(|region| region.as_str().replace("UK", "GB")).filter(|region| is_country(region));
    let in_likely_country = Vec::from_iter(likely.map(|country| format!("{language}-{country}")));
    if id.region.is_some() && !in_likely_country.is_empty() {
        return vec![in_likely_country, vec![language]];
    }
    let countries = COUNTRIES.iter().filter(|(tag, _)| *tag == locale.tag()).flat_map(|(_, all)| all.split(' '));
    let in_each_country = countries.map(|country| format!("{language}-{country}")).collect();
    vec![vec![language], in_each_country, in_likely_country]
}
