//! Compares an edit's placeholders with those of the text that it translates.

use std::sync::Arc;

use crate::locale::Category;
use crate::review;
use crate::site::Site;
use crate::strings::{Hit, Message, StringEdit, StringEdits, Text, key_label};

/// What is wrong with the placeholders of `edit`, which is one of `edits`.
pub fn placeholder_warning(site: &Site, edits: &Arc<StringEdits>, edit: &StringEdit) -> Option<String> {
    let default = site.strings(site.locale(0), edits);
    let own = site.strings(&edit.locale, edits);
    let is_default = default.catalog.steps[0].locales.contains(&edit.locale);
    let strings = if is_default { &default } else { &own };
    let hit = strings.translation(&edit.key, &edit.set)?;
    let name = (edit.set.clone(), edit.key.clone());
    // One form of a translated plural may lack what the others have.
    let in_one_form = |form: &Text| {
        let mut message = Message::new(edit.message.syntax, None, None);
        message.set_form(Category::Other, form.clone());
        review::mismatch(strings, &default, &name, Hit { message: &message, ..hit })
    };
    let forms = if is_default { Vec::new() } else { edit.message.forms() };
    let found = review::mismatch(strings, &default, &name, hit).or_else(|| forms.into_iter().find_map(in_one_form))?;
    let listed = |names: &[String]| format!("{{{}}}", names.join("}, {"));
    let mut faults = Vec::new();
    if !found.lacks.is_empty() {
        faults.push(format!("lacks the original's {}", listed(&found.lacks)));
    }
    if !found.adds.is_empty() {
        faults.push(format!("has {}, which would not be filled in", listed(&found.adds)));
    }
    let label = key_label(&edit.set, &edit.key);
    Some(format!(
        "`{label}` in `{}` {}; write each placeholder as the original does",
        edit.locale,
        faults.join(" and ")
    ))
}
