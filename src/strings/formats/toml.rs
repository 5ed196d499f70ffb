//! TOML: nested tables join their keys with dots, and a table of CLDR categories is a plural.

use toml::de::{DeTable, DeValue};
use toml_edit::{DocumentMut, InlineTable, Key, TableLike, Value};

use super::{Entries, Item, Renames};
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
    let mut walker = TableWalker { text, lines: Lines::of(text), entries: Entries::default(), problems: Vec::new() };
    walker.table(root.get_ref(), "", 1);
    if walker.problems.is_empty() { Ok(walker.entries) } else { Err(walker.problems) }
}

struct TableWalker<'a> {
    text: &'a str,
    lines: Lines,
    entries: Entries,
    problems: Vec<Problem>,
}

impl TableWalker<'_> {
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
                        self.entries.warnings.extend(plural_with_notes(&key, inner).map(|warning| warning.at(line)));
                        self.table(inner, &format!("{key}."), depth + 1);
                        continue;
                    }
                },
                DeValue::Array(_) => {
                    let message = format!("`{key}` is a list; a string is text in quotes, or a table of plural forms");
                    self.problems.push(Problem::error(message).at(line));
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

/// Warns of a plural with a `description` or a `hash` beside its forms, as Hugo and go-i18n write it. That makes the
/// table a group of keys.
fn plural_with_notes(key: &str, table: &DeTable<'_>) -> Option<Problem> {
    let names = || table.keys().map(|name| &**name.get_ref());
    let note = names().find(|name| Category::named(name).is_none())?;
    let is_known = |name: &str| Category::named(name).is_some() || matches!(name, "description" | "hash" | "id");
    let message = format!("`{key}` is no string, as it has `{note}` beside `other`; make that a comment");
    (names().any(|name| name == "other") && names().all(is_known)).then(|| Problem::warning(message))
}

fn value(item: &Item<'_>) -> Option<Value> {
    let normalized = item.normalized?;
    if !normalized.is_plural() {
        return normalized.whole(Syntax::Braces).map(Value::from);
    }
    let forms = normalized.forms(Syntax::Braces)?;
    let table: InlineTable = forms.into_iter().map(|(category, text)| (category.name(), text)).collect();
    Some(table.into())
}

/// Writes one entry. Keys are written whole, in quotes, so that `a` and `a.b` can both be there.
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
    if table.contains_key(key) {
        return (table, key);
    }
    let mut splits = key.match_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..]));
    match splits.find(|(name, _)| table.get(name).is_some_and(is_group)) {
        Some((name, rest)) => {
            holder(table.get_mut(name).and_then(|inner| inner.as_table_like_mut()).expect("it was just found"), rest)
        }
        None => (table, key),
    }
}

/// Whether this is a table of entries, and not one entry's plural forms.
fn is_group(item: &toml_edit::Item) -> bool {
    let Some(table) = item.as_table_like() else { return false };
    let mut members = table.iter().peekable();
    members.peek().is_none() || !members.all(|(name, value)| Category::named(name).is_some() && value.is_str())
}

/// Sets each item, but for one whose key is a whole group's.
pub fn put(text: &str, items: &[Item<'_>]) -> Option<String> {
    let mut file: DocumentMut = text.parse().ok()?;
    for item in items {
        let Some(mut new) = value(item) else { continue };
        let (table, name) = holder(file.as_table_mut(), item.key);
        match table.get_mut(name) {
            Some(old) if is_group(old) => {}
            Some(toml_edit::Item::Value(old)) => {
                *new.decor_mut() = old.decor().clone();
                *old = new;
            }
            Some(toml_edit::Item::Table(forms)) if new.is_inline_table() => {
                forms.clear();
                forms.extend(new.as_inline_table()?.iter().map(|(form, text)| (form, text.clone())));
            }
            _ => {
                table.insert(name, new.into());
            }
        }
    }
    Some(file.to_string())
}

pub fn rename(text: &str, renames: &Renames) -> Option<String> {
    let mut file: DocumentMut = text.parse().ok()?;
    let mut moved = Vec::new();
    take_renamed(file.as_table_mut(), "", renames, &mut moved);
    for (new, old, entry) in moved {
        let (table, name) = holder(file.as_table_mut(), new);
        table.entry_format(&Key::new(name).with_leaf_decor(old.leaf_decor().clone())).or_insert(entry);
    }
    Some(file.to_string())
}

/// Takes out each entry that is renamed, with its new key and its old one. The table is built anew, since removing
/// entries one by one would shift all the others each time.
fn take_renamed<'r>(
    table: &mut dyn TableLike,
    prefix: &str,
    renames: &'r Renames,
    moved: &mut Vec<(&'r str, Key, toml_edit::Item)>,
) {
    let names: Vec<Key> = table.iter().filter_map(|(name, _)| table.key(name).cloned()).collect();
    let entries: Vec<_> = names.iter().map(|name| table.get_mut(name.get()).map(std::mem::take)).collect();
    table.clear();
    for (name, entry) in names.into_iter().zip(entries) {
        let Some(mut entry) = entry else { continue };
        let key = format!("{prefix}{}", name.get());
        if is_group(&entry)
            && let Some(inner) = entry.as_table_like_mut()
        {
            take_renamed(inner, &format!("{key}."), renames, moved);
        } else if let Some(new) = renames.get(&key) {
            moved.push((new, name, entry));
            continue;
        }
        table.entry_format(&name).or_insert(entry);
    }
}
