//! Finds the block of TOML, YAML or JSON that a page opens with, and parses it.

use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::{numbers, yaml};
use crate::problem::{Problem, without_position};
use crate::settings::{parse_toml, toml_to_json};
use crate::text::line_at;

/// The largest front matter, in bytes.
const MAX_SIZE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Syntax {
    Toml,
    Yaml,
    Json,
}

pub(super) struct Head<'a> {
    pub text: &'a str,
    pub syntax: Syntax,
    pub lines_before: usize,
    /// Where `text` begins in the file.
    pub start: usize,
    pub body_start: usize,
}

/// Front matter that has been parsed.
#[derive(Default)]
pub(super) struct Parsed {
    pub keys: Map<String, Value>,
    /// One for each value that may not be what its author meant.
    pub warnings: Vec<Problem>,
}

/// The front matter that `text` opens with, if any.
pub(super) fn split(text: &str) -> Result<Option<Head<'_>>, Problem> {
    let start = text.len() - text.trim_start().len();
    let lines_before = line_at(text, start);
    let mut lines = text[start..].split_inclusive('\n');
    let opening = lines.next().unwrap_or_default();
    let (syntax, fence) = match opening.trim_end() {
        "+++" => (Syntax::Toml, "+++"),
        "---toml" => (Syntax::Toml, "---"),
        "---" | "---yaml" | "---yml" => (Syntax::Yaml, "---"),
        "---json" => (Syntax::Json, "---"),
        "---js" | "---javascript" | "---node" => {
            return Err(Problem::error("front matter in JavaScript is not run; write it in YAML").at(lines_before));
        }
        _ => return split_json(text, start),
    };
    let head_start = start + opening.len();
    let mut end = head_start;
    for line in lines {
        if line.trim_end() == fence || (syntax == Syntax::Yaml && line.trim_end() == "...") {
            let body_start = end + line.len();
            return Ok(Some(Head {
                text: &text[head_start..end],
                syntax,
                lines_before,
                start: head_start,
                body_start,
            }));
        }
        end += line.len();
    }
    Err(Problem::error(format!("the front matter that opens here has no closing `{fence}`")).at(lines_before))
}

/// The JSON object at `start`, which has no fence, if it has its lines to itself.
fn split_json(text: &str, start: usize) -> Result<Option<Head<'_>>, Problem> {
    let rest = &text[start..];
    if !rest.strip_prefix('{').is_some_and(|inside| inside.trim_start().starts_with('"')) {
        return Ok(None);
    }
    let lines_before = line_at(text, start) - 1;
    let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
    if let Some(Err(error)) = values.next() {
        return Err(json_problem(&error).at(lines_before + error.line()));
    }
    let (object, after) = rest.split_at(values.byte_offset());
    let line_end = after.split_inclusive('\n').next().unwrap_or_default();
    if !line_end.trim().is_empty() {
        return Ok(None);
    }
    let body_start = start + object.len() + line_end.len();
    Ok(Some(Head { text: object, syntax: Syntax::Json, lines_before, start, body_start }))
}

fn json_problem(error: &serde_json::Error) -> Problem {
    Problem::error(format!("front matter: {}", without_position(&error.to_string())))
}

impl Head<'_> {
    /// Parses its keys and values. Problems have their lines in the file.
    pub fn parse(&self) -> Result<Parsed, Problem> {
        if self.text.len() > MAX_SIZE {
            let message = format!("the front matter is larger than {} MiB; keep data in a collection", MAX_SIZE >> 20);
            return Err(Problem::error(message).at(self.lines_before.max(1)));
        }
        let parsed = match self.syntax {
            Syntax::Toml => toml(self.text),
            // JSON is YAML too, and that parser keeps a number's digits and refuses a key that is set twice.
            Syntax::Yaml | Syntax::Json => yaml::parse(self.text),
        };
        let in_file = |problem: Problem| {
            let line = self.lines_before + problem.line.unwrap_or(0);
            problem.at(line.max(1))
        };
        match parsed {
            Ok(Parsed { keys, warnings }) => Ok(Parsed { keys, warnings: warnings.into_iter().map(in_file).collect() }),
            Err(problem) => Err(in_file(Problem { message: format!("front matter: {}", problem.message), ..problem })),
        }
    }

    /// The line that sets `key`, at the top if there is one, or else the first that mentions it, as an inline table does.
    pub fn line_of(&self, key: &str) -> usize {
        let sets_key = |line: &str| {
            line.trim_start_matches(['"', '\'', '['])
                .strip_prefix(key)
                .is_some_and(|rest| rest.starts_with([' ', ':', '=', '"', '\'', ']', '.']))
        };
        let index = self.text.lines().position(sets_key);
        let index = index.or_else(|| self.text.lines().map(str::trim_start).position(sets_key));
        let index = index.or_else(|| self.text.lines().position(|line| line.contains(key)));
        (self.lines_before + index.map_or(0, |index| index + 1)).max(1)
    }
}

fn toml(text: &str) -> Result<Parsed, Problem> {
    let mut keys = parse_toml(text)?.iter().map(|(key, value)| (key.clone(), toml_to_json(value))).collect();
    let warnings = numbers::restore_in_toml(&mut keys, text);
    Ok(Parsed { keys, warnings })
}
