//! TOML: nested tables join their keys with dots, and a table of CLDR categories is a plural.

use toml::de::{DeTable, DeValue};
use toml_edit::{DocumentMut, InlineTable, Key, TableLike, Value};

use super::{Entries, Item};
use crate::locale::Category;
use crate::problem::Problem;
use crate::settings::toml_problem;
use crate::strings::{MAX_NESTING, Message, Syntax, too_deep};
use crate::text::Lines;

pub fn read(text: &str) -> Result<Entries, Vec<Problem>> {
    let root = DeTable::parse(text).map_err(|error| {
        let problem = toml_problem(text, &error);
        vec![if problem.message.contains("recurs") { too_deep().at(problem.line) } else { problem }]
    })?;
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
            let plain = |written: &str| Message::new(Syntax::Braces, Some(Syntax::Braces.text(written)), None);
            let message = match value.get_ref() {
                DeValue::Table(_) if depth == MAX_NESTING => return self.problems.push(too_deep().at(line)),
                DeValue::Table(inner) => match plural(inner) {
                    Some(message) => message,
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
                DeValue::String(written) => plain(written),
                _ => plain(&self.text[value.span()]),
            };
            self.entries.messages.push((key, message.at(line).with_comment(&self.comment_above(line))));
        }
    }

    fn comment_above(&self, line: usize) -> String {
        let above = self.text[..self.lines.start_of(line)].lines().rev();
        let mut lines: Vec<&str> =
            above.map_while(|line| line.strip_prefix('#')).map(|text| text.strip_prefix(' ').unwrap_or(text)).collect();
        lines.reverse();
        lines.join("\n")
    }
}

fn plural(table: &DeTable<'_>) -> Option<Message> {
    let mut message = Message::new(Syntax::Braces, None, None);
    for (name, value) in table {
        message.set_form(Category::named(name.get_ref())?, Syntax::Braces.text(value.get_ref().as_str()?));
    }
    message.plural.is_some().then_some(message)
}

fn value(item: &Item<'_>) -> Option<Value> {
    let wording = item.wording?;
    if !wording.is_plural() {
        return wording.whole(Syntax::Braces).map(Value::from);
    }
    Some(
        wording
            .forms(Syntax::Braces)?
            .into_iter()
            .map(|(category, text)| (category.name(), text))
            .collect::<InlineTable>()
            .into(),
    )
}

/// Keys are written whole, in quotes, so that `a` and `a.b` can both be there.
pub fn entry(item: &Item<'_>) -> Option<String> {
    let comment: String = item
        .comment()
        .into_iter()
        .flat_map(str::lines)
        .map(|line| format!("# {}\n", line.replace(char::is_control, " ")))
        .collect();
    Some(format!("{comment}{} = {}\n", Key::new(item.key), value(item)?))
}

/// The table that holds `key` or is nearest to it, and the key's name there.
fn holder<'t, 'k>(table: &'t mut dyn TableLike, key: &'k str) -> (&'t mut dyn TableLike, &'k str) {
    let mut splits =
        key.match_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..])).filter(|_| !table.contains_key(key));
    match splits.find(|(name, _)| table.get(name).is_some_and(|inner| inner.is_table_like())) {
        Some((name, rest)) => {
            holder(table.get_mut(name).and_then(|inner| inner.as_table_like_mut()).expect("it was just found"), rest)
        }
        None => (table, key),
    }
}

pub fn put(text: &str, item: &Item<'_>) -> Option<String> {
    let mut file: DocumentMut = text.parse().ok()?;
    let ((table, name), mut new) = (holder(file.as_table_mut(), item.key), value(item)?);
    match table.get_mut(name).and_then(|old| old.as_value_mut()) {
        Some(old) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        None => {
            table.remove(name);
            table.insert(name, new.into());
        }
    }
    Some(file.to_string())
}

pub fn rename(text: &str, old: &str, new: &str) -> Option<String> {
    let mut file: DocumentMut = text.parse().ok()?;
    let (table, name) = holder(file.as_table_mut(), old);
    let (comments, value) = (table.key(name)?.leaf_decor().clone(), table.remove(name)?);
    let (table, name) = holder(file.as_table_mut(), new);
    table.entry_format(&Key::new(name).with_leaf_decor(comments)).or_insert(value);
    Some(file.to_string())
}
