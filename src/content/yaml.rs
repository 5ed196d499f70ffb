//! YAML front matter, with each value as its author wrote it.

use std::fmt;
use std::ops::Range;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::{Location, NonFiniteFloatPolicy, Spanned, UserMessageFormatter};

use super::head::Parsed;
use super::numbers;
use crate::problem::{Problem, without_position};
use crate::text::lookalike_hint;

/// How deep lists and tables may lie within one another.
const MAX_DEPTH: usize = 32;
/// The most keys and values, with each use of an anchor counted in full.
const MAX_VALUES: usize = 50_000;
/// The most text in them, counted in the same way.
const MAX_TEXT: usize = 16 << 20;

/// A value as the parser sees it. The digits of a number are read from the file.
enum Node {
    Null,
    Flag(bool),
    Number,
    Text(String),
    List(Vec<Spanned<Node>>),
    Table(Vec<(String, Spanned<Node>)>),
}

/// Parses `text`. Problems have their lines in it.
pub(super) fn parse(text: &str) -> Result<Parsed, Problem> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! { max_depth: MAX_DEPTH, max_nodes: MAX_VALUES, max_total_scalar_bytes: MAX_TEXT },
        strict_booleans: true,
        leading_zero_numbers_as_strings: true,
        allow_numeric_underscores: false,
        non_finite_float_policy: NonFiniteFloatPolicy::PassThrough,
        with_snippet: false,
    };
    let entries = match serde_saphyr::from_str_with_options::<Node>(text, options) {
        Ok(Node::Table(entries)) => entries,
        Ok(Node::Null) => Vec::new(),
        Ok(Node::Flag(_) | Node::Number | Node::Text(_) | Node::List(_)) => {
            return Err(Problem::error("expected lines like `title: About us`").at(1));
        }
        Err(error) => return Err(problem(&error, text)),
    };
    let mut reader = Reader { text, warnings: Vec::new() };
    let keys = reader.table(entries);
    Ok(Parsed { keys, warnings: reader.warnings })
}

fn problem(error: &serde_saphyr::Error, text: &str) -> Problem {
    let line = error.location().map(|place| place.line() as usize);
    let message = match error {
        serde_saphyr::Error::Budget { breach: BudgetBreach::Depth { .. }, .. } => {
            format!("lists and tables lie more than {MAX_DEPTH} deep")
        }
        serde_saphyr::Error::Budget { breach: BudgetBreach::Nodes { .. }, .. } => {
            format!("it has more than {MAX_VALUES} keys and values; keep data in a collection")
        }
        serde_saphyr::Error::DuplicateMappingKey { key: Some(key), .. } => format!("`{key}` is set twice; remove one"),
        _ => {
            let message = error.render_with_formatter(&UserMessageFormatter);
            let source = line.and_then(|line| text.lines().nth(line.checked_sub(1)?)).unwrap_or_default();
            let cause = without_position(&message);
            format!("{cause}{}", hint(source))
        }
    };
    Problem::error(message).at(line)
}

/// Says what to do about a line that did not parse.
fn hint(line: &str) -> &'static str {
    let value = line.split_once(": ").map_or("", |(_, value)| value.trim_start());
    let is_unquoted = !value.starts_with(['"', '\'']);
    if is_unquoted && (value.contains(": ") || value.starts_with(['@', '`', '%', '*'])) {
        return "; put the value in quotes";
    }
    lookalike_hint(line)
}

/// Turns the nodes of `text` into values.
struct Reader<'a> {
    text: &'a str,
    warnings: Vec<Problem>,
}

impl Reader<'_> {
    fn table(&mut self, entries: Vec<(String, Spanned<Node>)>) -> Map<String, Value> {
        let mut table = Map::new();
        for (key, node) in entries {
            let value = self.value(&key, node);
            // A no-break space before the colon would be part of the key.
            table.insert(key.trim().to_owned(), value);
        }
        table
    }

    fn value(&mut self, key: &str, node: Spanned<Node>) -> Value {
        let range = byte_range(node.defined).unwrap_or_default();
        let written = self.text.get(range.clone()).unwrap_or_default();
        let after = self.text.get(range.end..).unwrap_or_default();
        let (value, warning) = match node.value {
            Node::List(items) => return items.into_iter().map(|item| self.value(key, item)).collect(),
            Node::Table(entries) => return self.table(entries).into(),
            Node::Flag(_) if key == "title" => (written.into(), None),
            Node::Flag(flag) => (flag.into(), None),
            Node::Number => numbers::read(key, written.trim_matches(['"', '\''])),
            Node::Null => (Value::Null, cut_by_comment(key, after)),
            Node::Text(text) if text == written => (text.into(), cut_by_comment(key, after)),
            Node::Text(text) => (text.into(), None),
        };
        self.warnings.extend(warning.map(|warning| warning.at(node.defined.line() as usize)));
        value
    }
}

fn byte_range(location: Location) -> Option<Range<usize>> {
    let start = location.span().byte_offset()? as usize;
    Some(start..start + location.span().byte_len()? as usize)
}

/// A warning if what comes `after` an unquoted value looks like more of it, as in `colour: #fff` or `title: We are #1`.
fn cut_by_comment(key: &str, after: &str) -> Option<Problem> {
    let comment = after.trim_start_matches([':', ' ']).strip_prefix('#')?;
    let word: String = comment.chars().take_while(|c| c.is_alphanumeric()).take(40).collect();
    if word.is_empty() {
        return None;
    }
    Some(Problem::warning(format!(
        "`{key}`: `#{word}` begins a comment, and is left out; put the value in quotes, or a space after the `#`"
    )))
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a table")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node, E> {
        Ok(Node::Flag(flag))
    }

    fn visit_i64<E>(self, _: i64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_i128<E>(self, _: i128) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_u128<E>(self, _: u128) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Node, E> {
        Ok(Node::Number)
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = table.next_entry()? {
            entries.push(entry);
        }
        Ok(Node::Table(entries))
    }
}
