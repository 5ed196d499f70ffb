//! Joining and ordering words and changing their case, which follow the language of the text.

use std::cmp::Ordering;

use icu_casemap::{CaseMapper, TitlecaseMapper};
use icu_collator::Collator;
use icu_list::ListFormatter;

use super::Locale;

impl Locale {
    /// Gives `text` in this language's lower case.
    pub fn lowercase(&self, text: &str) -> String {
        CaseMapper::new().lowercase_to_string(text, &self.icu()).into_owned()
    }

    /// Gives `text` in this language's capitals: Turkish keeps the dot of an i, and Greek drops its accents.
    pub fn uppercase(&self, text: &str) -> String {
        CaseMapper::new().uppercase_to_string(text, &self.icu()).into_owned()
    }

    /// Gives `text` with its first letter as a capital, and the rest in lower case.
    pub fn capitalize(&self, text: &str) -> String {
        TitlecaseMapper::new().titlecase_segment_to_string(text, &self.icu(), Default::default()).into_owned()
    }

    /// Joins items, as in "A, B and C". `kind` is `and`, `or` or `unit`.
    pub fn list(&self, kind: &str, items: &[String]) -> Result<String, String> {
        let preferences = (&self.icu()).into();
        let options = Default::default();
        let formatter = match kind {
            "and" => ListFormatter::try_new_and(preferences, options),
            "or" => ListFormatter::try_new_or(preferences, options),
            "unit" => ListFormatter::try_new_unit(preferences, options),
            _ => return Err(format!("unknown kind of list `{kind}`; use `and`, `or` or `unit`")),
        };
        Ok(formatter.map_or_else(|_| items.join(", "), |formatter| formatter.format(items.iter()).to_string()))
    }

    /// Gives bytes that sort as [`Locale::alphabetical`] does.
    pub fn sort_keys(&self) -> impl Fn(&str) -> Vec<u8> + use<> {
        let collator = Collator::try_new((&self.icu()).into(), Default::default()).ok();
        move |text| {
            let mut key = Vec::new();
            match &collator {
                Some(collator) => {
                    let Ok(()) = collator.write_sort_key_to(text, &mut key);
                }
                None => key.extend(text.bytes()),
            }
            key
        }
    }

    /// A comparison that sorts as this language's dictionaries do.
    pub fn alphabetical(&self) -> impl Fn(&str, &str) -> Ordering + use<> {
        let collator = Collator::try_new((&self.icu()).into(), Default::default()).ok();
        move |a, b| collator.as_ref().map_or_else(|| a.cmp(b), |collator| collator.compare(a, b))
    }
}
