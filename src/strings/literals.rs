//! The texts that need no resolving and no filling, as most do not, and the short way to them.

use std::hash::BuildHasher;

use foldhash::HashMap;

use super::message::is_markup;
use super::pattern::{Part, any_part};
use super::{Message, Strings, Syntax};

/// One locale's edited literals, packed together. Each site's edits are its own, and so seldom in the processor's
/// cache, where a search through their messages would wait for memory six times for each text.
#[derive(Debug, Default)]
pub struct Literals {
    /// Offsets by the hash of a key: where that key begins in `packed`, where its text begins, and where that ends.
    places: HashMap<u32, [u32; 3]>,
    packed: String,
}

impl Strings {
    /// The text for a caller with no arguments, if it is a literal.
    pub fn literal(&self, key: &str) -> Option<&str> {
        if self.catalog.is_pseudo {
            return None;
        }
        let edited = self.edits.literals(&self.catalog.steps[0].locales[0]).and_then(|literals| literals.get(key));
        edited.or_else(|| self.find(key, None).ok()??.message.literal(key))
    }
}

impl Message {
    fn literal(&self, key: &str) -> Option<&str> {
        if self.plural.is_some() || is_markup(key) {
            return None;
        }
        let text = self.plain.as_ref()?;
        match (self.syntax, &text.pattern[..]) {
            (Syntax::Fluent, [Part::Text(only)]) => Some(only),
            (Syntax::Fluent, _) => None,
            (Syntax::I18next, pattern) if any_part(pattern, |part| matches!(part, Part::Reference(_))) => None,
            _ => Some(&text.written),
        }
    }
}

impl Literals {
    /// Adds a message if it is a literal. What is left out, or pushed out by a key with the same hash, is found the
    /// long way.
    pub fn add(&mut self, key: &str, message: &Message) {
        let Some(text) = message.literal(key) else { return };
        let ends = [0, key.len(), key.len() + text.len()].map(|end| u32::try_from(self.packed.len() + end));
        if let [Ok(start), Ok(middle), Ok(end)] = ends {
            self.places.insert(self.hash(key), [start, middle, end]);
            self.packed.extend([key, text]);
        }
    }

    fn get(&self, key: &str) -> Option<&str> {
        let [start, middle, end] = self.places.get(&self.hash(key))?.map(|at| at as usize);
        (self.packed[start..middle] == *key).then(|| &self.packed[middle..end])
    }

    fn hash(&self, key: &str) -> u32 {
        self.places.hasher().hash_one(key) as u32
    }
}
