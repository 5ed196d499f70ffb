//! TOML: nested tables join their keys with dots, and a table of CLDR categories is a plural.

use toml::de::{DeTable, DeValue};

use super::{Entries, MAX_NESTING, Syntax, braces, too_deep};
use crate::locale::Category;
use crate::problem::Problem;
use crate::settings::toml_problem;
use crate::strings::message::{Forms, Message, Text};
use crate::text::Lines;

pub fn read(text: &str) -> Result<Entries, Vec<Problem>> {
    let root = DeTable::parse(text).map_err(|error| vec![toml_problem(text, &error)])?;
    let mut reader = Reader { text, lines: Lines::of(text), entries: Entries::default(), problems: Vec::new() };
    reader.table(root.get_ref(), "", 1);
    if reader.problems.is_empty() { Ok(reader.entries) } else { Err(reader.problems) }
}

struct Reader<'a> {
    text: &'a str,
    lines: Lines,
    entries: Entries,
    problems: Vec<Problem>,
}

impl Reader<'_> {
    fn table(&mut self, table: &DeTable<'_>, prefix: &str, depth: usize) {
        for (name, value) in table {
            let key = format!("{prefix}{}", name.get_ref());
            let line = self.lines.at(name.span().start);
            let forms = match value.get_ref() {
                DeValue::Table(_) if depth == MAX_NESTING => return self.problems.push(too_deep().at(line)),
                DeValue::Table(inner) => match plural(inner) {
                    Some(forms) => forms,
                    None => {
                        self.table(inner, &format!("{key}."), depth + 1);
                        continue;
                    }
                },
                DeValue::Array(_) => {
                    self.problems.push(
                        Problem::error(format!(
                            "`{key}` is a list; a string is text in quotes, or a table of plural forms"
                        ))
                        .at(line),
                    );
                    continue;
                }
                DeValue::String(written) => Forms::One(text(written)),
                _ => Forms::One(text(&self.text[value.span()])),
            };
            self.entries.messages.push((key, Message { syntax: Syntax::Braces, forms, line: Some(line) }));
        }
    }
}

fn plural(table: &DeTable<'_>) -> Option<Forms> {
    let forms =
        table.iter().map(|(name, value)| Some((Category::named(name.get_ref())?, text(value.get_ref().as_str()?))));
    let mut forms: Vec<_> = forms.collect::<Option<_>>()?;
    forms.sort_by_key(|(category, _)| *category);
    (!forms.is_empty()).then_some(Forms::Plural(forms))
}

fn text(written: &str) -> Text {
    Text { written: written.into(), pattern: braces::parse(written) }
}
