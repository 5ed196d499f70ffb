//! Slugs: the names in URLs and heading anchors that are made from titles.

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_normalizer::properties::CanonicalCombiningClassMapBorrowed;

use crate::characters::is_invisible;
use crate::locale::Locale;
use crate::segment::is_mark;

const ZERO_WIDTH_NON_JOINER: char = '\u{200c}';
const KEYCAP: char = '\u{20e3}';

/// Makes a slug: lower-case words joined by hyphens, in any script.
pub fn slugify(text: &str) -> String {
    // The lower case of İ is an i with a second dot.
    let lower = text.to_lowercase().replace("i\u{307}", "i");
    let mut kept = String::with_capacity(lower.len());
    let mut base = ' ';
    for c in lower.chars() {
        if is_separator(c, base) {
            kept.push('-');
            base = c;
        } else if is_invisible(c) || c == KEYCAP {
            continue;
        } else if is_mark(c) {
            if base.is_alphanumeric() {
                kept.push(c);
            }
        } else {
            if c.is_alphanumeric() || c == '_' {
                kept.push(c);
            }
            base = c;
        }
    }
    ComposingNormalizerBorrowed::new_nfc().normalize(&hyphenated(&kept)).into_owned()
}

/// Makes a slug by the lower case of the text's language: in Turkish, that of I is ı.
///
/// A text in ASCII has the same slug in every language, since it may as well be a name like `API`.
pub fn slugify_in(text: &str, locale: &Locale) -> String {
    let is_turkic = matches!(locale.language(), "tr" | "az");
    if is_turkic && !text.is_ascii() { slugify(&locale.lowercase(text)) } else { slugify(text) }
}

/// The slug that version 0.1 made, under which a record may be stored.
pub fn legacy_slug(text: &str) -> String {
    let combines = |c: char| CanonicalCombiningClassMapBorrowed::new().get_u8(c) != 0;
    let mut kept = text.to_lowercase();
    kept.retain(|c| c.is_alphanumeric() || c.is_whitespace() || combines(c) || matches!(c, '-' | '_'));
    hyphenated(&kept)
}

/// Whether `c` parts two words when it follows `base`.
fn is_separator(c: char, base: char) -> bool {
    match c {
        // Without it, Persian's letters would join into another spelling.
        ZERO_WIDTH_NON_JOINER => ('\u{600}'..='\u{6ff}').contains(&base),
        // With Hebrew's hyphen, and what Tibetan and Ethiopic have for a space.
        '-' | '\u{5be}' | '\u{f0b}' | '\u{1361}' => true,
        _ => c.is_whitespace(),
    }
}

fn hyphenated(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c == '-').filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-")
}

#[cfg(test)]
mod tests {
    use icu_normalizer::DecomposingNormalizerBorrowed;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_slug_is_its_own_slug_in_either_unicode_form(text in "[a-cİIéÅệΣΐйがก็์한≠ !-]{0,12}") {
            let slug = slugify(&text);
            prop_assert_eq!(&slugify(&slug), &slug);
            prop_assert_eq!(slugify(&DecomposingNormalizerBorrowed::new_nfd().normalize(&text)), slug);
        }

        #[test]
        fn the_slug_of_ascii_text_is_as_it_was(text in "[ -~]{0,30}") {
            prop_assert_eq!(slugify(&text), legacy_slug(&text));
        }
    }
}
