//! The front matter keys that hide a page, and which other keys and values are near misses of them.

use icu_normalizer::ComposingNormalizerBorrowed;
use serde_json::Value;

/// A way in which a page is hidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    Draft,
    MembersOnly,
    ForMembers,
    NoIndex,
}

/// One way to spell a guard.
struct Spelling {
    /// In lower case, with no separators.
    letters: &'static str,
    guard: Guard,
    hides_when: bool,
    max_typos: usize,
}

const SPELLINGS: [Spelling; 9] = [
    Spelling { letters: "draft", guard: Guard::Draft, hides_when: true, max_typos: 1 },
    Spelling { letters: "drafted", guard: Guard::Draft, hides_when: true, max_typos: 0 },
    Spelling { letters: "published", guard: Guard::Draft, hides_when: false, max_typos: 1 },
    Spelling { letters: "publish", guard: Guard::Draft, hides_when: false, max_typos: 1 },
    Spelling { letters: "unpublished", guard: Guard::Draft, hides_when: true, max_typos: 1 },
    Spelling { letters: "membersonly", guard: Guard::MembersOnly, hides_when: true, max_typos: 2 },
    Spelling { letters: "onlymembers", guard: Guard::MembersOnly, hides_when: true, max_typos: 1 },
    Spelling { letters: "formembers", guard: Guard::ForMembers, hides_when: true, max_typos: 1 },
    Spelling { letters: "noindex", guard: Guard::NoIndex, hides_when: true, max_typos: 1 },
];

/// Words that are as near to a guard as a typo is, and mean something else.
const OTHER_WORDS: [&str; 9] =
    ["craft", "drift", "graft", "kraft", "raft", "publisher", "publishes", "numbersonly", "onlynumbers"];
/// As in `is_draft` and `for_members_only`.
const PREFIXES: [&str; 3] = ["", "is", "for"];
/// No longer key is near to any spelling.
const MAX_KEY_LENGTH: usize = 40;

const YES: [&str; 9] = ["true", "yes", "on", "y", "t", "1", "ja", "oui", "wahr"];
const NO: [&str; 11] = ["false", "no", "off", "n", "f", "0", "nein", "non", "falsch", "never", "not yet"];

/// A key that is a guard's, or nearly.
#[derive(Clone, Copy)]
pub(super) struct GuardKey {
    pub guard: Guard,
    hides_when: bool,
    /// It differs from the guard's own key in letter case and separators at most.
    is_unmistakable: bool,
}

impl Guard {
    /// The key as the manual spells it.
    pub fn key(self) -> &'static str {
        match self {
            Self::Draft => "draft",
            Self::MembersOnly => "members_only",
            Self::ForMembers => "for_members",
            Self::NoIndex => "noindex",
        }
    }

    /// Says what it does, to follow "the page is".
    pub(super) fn effect(self) -> &'static str {
        match self {
            Self::Draft => "not served",
            Self::MembersOnly => "shown to members only",
            Self::ForMembers => "in no list, and exists only where members do",
            Self::NoIndex => "left out of the sitemap and of searches",
        }
    }
}

impl GuardKey {
    /// The guard that `key` is nearest to, if it is near to one.
    pub fn near(key: &str) -> Option<Self> {
        if key.len() > MAX_KEY_LENGTH {
            return None;
        }
        let mut letters = ComposingNormalizerBorrowed::new_nfkc().normalize(key).to_lowercase();
        letters.retain(char::is_alphanumeric);
        let stems = PREFIXES.iter().filter_map(|prefix| letters.strip_prefix(prefix));
        stems.filter(|stem| !OTHER_WORDS.contains(stem)).find_map(Self::spelt)
    }

    fn spelt(letters: &str) -> Option<Self> {
        SPELLINGS.iter().find_map(|spelling| {
            if spelling.letters.len().abs_diff(letters.chars().count()) > spelling.max_typos {
                return None;
            }
            let typos = strsim::osa_distance(letters, spelling.letters);
            if typos > spelling.max_typos {
                return None;
            }
            let is_unmistakable = letters == spelling.guard.key().replace('_', "");
            Some(Self { guard: spelling.guard, hides_when: spelling.hides_when, is_unmistakable })
        })
    }

    /// Whether `value` is a yes or a no, and the one that hides the page.
    pub fn clearly_hides(self, value: &Value) -> bool {
        flag(value) == Some(self.hides_when)
    }

    /// Whether `value` may have been meant to hide the page. Any value but a no is, unless the key could be about
    /// something else: `drafts` may be a list, and `published` a date.
    pub fn may_hide(self, value: &Value) -> bool {
        if flag(value).is_some() || !self.is_unmistakable {
            return self.clearly_hides(value);
        }
        !value.is_null() && value != ""
    }
}

/// Reads a yes or a no, however it is written.
pub(super) fn flag(value: &Value) -> Option<bool> {
    let word = match value {
        Value::Bool(flag) => return Some(*flag),
        Value::Number(number) => number.as_f64()?.to_string(),
        Value::String(text) => text.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase(),
        Value::Array(items) if items.len() == 1 => return flag(&items[0]),
        Value::Null | Value::Array(_) | Value::Object(_) => return None,
    };
    let is_typo_of = |right: &str| word.len().abs_diff(right.len()) <= 1 && strsim::osa_distance(&word, right) == 1;
    if YES.contains(&word.as_str()) || is_typo_of("true") {
        Some(true)
    } else if NO.contains(&word.as_str()) || is_typo_of("false") {
        Some(false)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_key_with_a_slip_of_the_hand_is_still_its_guard(
            guard in prop::sample::select(vec![Guard::Draft, Guard::MembersOnly, Guard::ForMembers, Guard::NoIndex]),
            place in any::<prop::sample::Index>(),
            slip in 0..4,
            separator in "[-_ .]?",
        ) {
            let mut letters: Vec<char> = guard.key().chars().collect();
            let at = 1 + place.index(letters.len() - 1);
            match slip {
                0 => letters.swap(at - 1, at),
                1 => letters.insert(at, letters[at]),
                2 => _ = letters.remove(at),
                _ => letters[at].make_ascii_uppercase(),
            }
            let key = String::from_iter(letters).replace('_', &separator);
            prop_assert_eq!(GuardKey::near(&key).map(|near| near.guard), Some(guard), "{}", key);
        }
    }
}
