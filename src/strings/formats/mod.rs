//! The file formats, one to a module, and the placeholder syntax of each.

mod braces;
mod fluent;
mod toml;

use super::message::{Message, Text};
use crate::problem::Problem;
use crate::text;

/// How deep tables, elements or placeables may lie in one another.
const MAX_NESTING: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    Toml,
    Fluent,
}

/// What one file holds, in its own order.
#[derive(Debug, Default)]
pub struct Entries {
    pub messages: Vec<(String, Message)>,
}

impl Format {
    pub const EXTENSIONS: [(&str, Self); 2] = [("toml", Self::Toml), ("ftl", Self::Fluent)];

    pub fn of_path(path: &str) -> Option<Self> {
        let (_, extension) = path.rsplit_once('.')?;
        Self::EXTENSIONS.into_iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|(_, format)| format)
    }

    pub fn read(self, bytes: &[u8]) -> Result<Entries, Vec<Problem>> {
        let text = text::decode(bytes).map_err(|problem| vec![problem])?;
        match self {
            Self::Toml => toml::read(&text),
            Self::Fluent => fluent::read(&text),
        }
    }
}

/// A way of writing placeholders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Syntax {
    /// `{name}`
    Braces,
    /// `{ $name }`
    Fluent,
}

impl Syntax {
    const ALL: [Self; 2] = [Self::Braces, Self::Fluent];

    /// Stored with each edit in the database, so a name never changes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Braces => "braces",
            Self::Fluent => "fluent",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|syntax| syntax.name() == name)
    }

    pub fn parse(self, written: &str) -> Result<Text, String> {
        let pattern = match self {
            Self::Braces => braces::parse(written),
            Self::Fluent => fluent::parse(written)?,
        };
        Ok(Text { written: written.into(), pattern })
    }

    /// The syntax of an edit to a message written in this one: the same, unless the edit plainly
    /// uses `{name}`, which works for every message.
    pub fn for_edit(self, written: &str) -> Self {
        use super::message::{Operand, Part};
        let names_a_value = |part: &Part| matches!(part, Part::Placeholder(placeholder) if matches!(placeholder.operand, Operand::Named(_)) && !placeholder.written.contains(' '));
        let has_own_placeholders = self
            .parse(written)
            .is_ok_and(|text| text.pattern.iter().any(|part| matches!(part, Part::Placeholder(_) | Part::Select(_))));
        if !has_own_placeholders && braces::parse(written).iter().any(names_a_value) { Self::Braces } else { self }
    }
}

fn too_deep() -> Problem {
    Problem::error(format!("this is nested more than {MAX_NESTING} deep"))
}
