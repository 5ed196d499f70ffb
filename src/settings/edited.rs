//! A site's `site.toml` together with the keys that its edit layer has.

use std::sync::Arc;

use toml::Table;
use toml_edit::{DocumentMut, Item, TableLike};

use super::layer_settings::text_of;
use super::{LayerSettings, parse_toml};
use crate::layer::{Edit, EditLayer, Layer, LayerId, SETTINGS};
use crate::problem::Problem;

/// The keys that say where a site is served and what it stands on. Only the agency may edit them.
pub const AGENCY_KEYS: [&str; 3] = ["hosts", "extends", "base"];

impl LayerSettings {
    /// Reads a site's `folder` with `edits` laid over it.
    pub fn read_edited(folder: Arc<Layer>, edits: Option<Arc<EditLayer>>) -> Self {
        let edits = edits.filter(|edits| !edits.edits.is_empty());
        let edit = edits.as_ref().and_then(|edits| edits.get(SETTINGS));
        let settings = match edit {
            Some(edit) => Self::read_with_keys(folder, edit.keys().unwrap_or_default()),
            None => Self::read(folder),
        };
        Self { edits, ..settings }
    }

    /// Returns the same edits over another version of the site's folder.
    pub fn with_folder(&self, folder: Layer) -> Arc<Self> {
        Arc::new(Self::read_edited(Arc::new(folder), self.edits.clone()))
    }

    /// Leaves out the edited keys but for the agency's, since together with the files they have `problems`.
    /// Returns `None` if no key is edited.
    pub fn without_client_keys(&self, problems: &[Problem]) -> Option<Self> {
        let edit = self.edits.as_ref()?.get(SETTINGS)?;
        let settings = Self::read_with_keys(self.layer.clone(), &agency_keys(Some(edit)).to_string());
        let in_edit = |problem: &Problem| Problem::error(&problem.message).in_file(self.edit_label());
        Some(Self { edits: self.edits.clone(), edit_problems: problems.iter().map(in_edit).collect(), ..settings })
    }

    /// Returns the id of the site's edit layer.
    pub fn edit_layer_id(&self) -> LayerId {
        match &self.layer.id {
            LayerId::Site(name) => LayerId::Edits(name.clone()),
            shared => shared.clone(),
        }
    }

    pub(super) fn edit_label(&self) -> String {
        format!("{}/{SETTINGS}", self.edit_layer_id())
    }

    /// Reads the folder's file with the edited `keys`. A mistake in the file alone is reported as the file's.
    pub(super) fn read_with_keys(folder: Arc<Layer>, keys: &str) -> Self {
        let file = Self::read(folder.clone());
        let text = text_of(&folder).and_then(|text| merge_text(&text, keys));
        if text.is_err() && !file.problems.is_empty() {
            return file;
        }
        let mut edited = Self::parse(folder, text.clone());
        edited.edited_text = text.ok().map(Into::into);
        let label = edited.edit_label();
        for problem in &mut edited.problems {
            *problem = match file.problems.iter().find(|own| own.message == problem.message) {
                Some(own) => own.clone(),
                None => Problem::error(&problem.message).in_file(&label),
            };
        }
        edited
    }
}

/// Returns those of the [`AGENCY_KEYS`] that an edit of `site.toml` sets.
pub fn agency_keys(edit: Option<&Edit>) -> Table {
    let mut keys = edit.and_then(Edit::keys).and_then(|keys| parse_toml(keys).ok()).unwrap_or_default();
    keys.retain(|key, _| AGENCY_KEYS.contains(&key));
    keys
}

/// Lays the TOML `upper` over `lower`: tables merge, and anything else is replaced. The comments of `lower` stay.
pub fn merge_text(lower: &str, upper: &str) -> Result<String, Problem> {
    let mut merged = parse_document(lower)?;
    // Printed afresh, so that its tables have no places of their own to keep among those of `lower`.
    let upper = parse_document(&parse_toml(upper)?.to_string())?;
    merge_tables(merged.as_table_mut(), upper.as_table(), false);
    Ok(merged.to_string())
}

fn parse_document(text: &str) -> Result<DocumentMut, Problem> {
    parse_toml(text)?;
    text.parse().map_err(|error| Problem::error(format!("{error}")))
}

fn merge_tables(lower: &mut dyn TableLike, upper: &dyn TableLike, is_inline: bool) {
    for (key, item) in upper.iter() {
        if let Some(old) = lower.get_mut(key)
            && let Some(inner) = item.as_table_like()
        {
            let is_inline = old.is_inline_table();
            if let Some(old) = old.as_table_like_mut() {
                merge_tables(old, inner, is_inline);
                continue;
            }
        }
        let mut item = item.clone();
        forget_positions(&mut item);
        if is_inline {
            item.make_value();
        }
        match (lower.get_mut(key).and_then(Item::as_value_mut), item) {
            (Some(old), Item::Value(mut value)) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            (_, item) => {
                lower.insert(key, item);
            }
        }
    }
}

/// Makes the tables in `item` print where they are put, and not where they stood in their own document.
fn forget_positions(item: &mut Item) {
    let tables: Vec<&mut toml_edit::Table> = match item {
        Item::Table(table) => vec![table],
        Item::ArrayOfTables(rows) => rows.iter_mut().collect(),
        Item::Value(_) | Item::None => Vec::new(),
    };
    for table in tables {
        table.set_position(None);
        table.iter_mut().for_each(|(_, inner)| forget_positions(inner));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::settings::merge;

    const LINE: &str =
        r"[abc] = 1 # one|[abc] = \[2\]|[abc]\.[ab] = 3|[abc] = \{ [ab] = 4 \}|\[[abc](\.[ab])?\]|\[\[[abc]\]\]";

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn merged_text_says_what_the_merged_tables_do(
            lower in prop::collection::vec(LINE, 0..5), upper in prop::collection::vec(LINE, 0..5),
        ) {
            let lower = lower.join("\n");
            let upper = upper.join("\n");
            match (parse_toml(&lower), parse_toml(&upper)) {
                (Ok(mut expected), Ok(keys)) => {
                    merge(&mut expected, keys);
                    prop_assert_eq!(parse_toml(&merge_text(&lower, &upper).unwrap()), Ok(expected));
                }
                _ => prop_assert!(merge_text(&lower, &upper).is_err()),
            }
        }
    }
}
