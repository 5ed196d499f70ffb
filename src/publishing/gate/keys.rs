//! Which keys of a page, a form and `site.toml` the edit layer may set.

use serde_json::{Map, Value as Json};
use toml::{Table, Value};

use super::{Authority, check_text_size};
use crate::content::line_of_key;
use crate::layer::SETTINGS;
use crate::problem::{Problem, did_you_mean};
use crate::settings::{AGENCY_KEYS, agency_keys, line_of, merge, parse_toml};
use crate::site::Site;

/// The keys of the front matter that any page may have.
const STANDARD_KEYS: [&str; 16] = [
    "title",
    "title_key",
    "description",
    "date",
    "template",
    "slug",
    "url",
    "path",
    "permalink",
    "aliases",
    "redirect_from",
    "draft",
    "published",
    "weight",
    "noindex",
    "members_only",
];
/// The keys of `site.toml` that a client may set, beside the `params` that are `[editable]`.
const CLIENT_KEYS: [&str; 3] = ["menus", "redirects", "locales"];

/// Returns an error for each of `keys` that an edit of a page may not set, with its line in the page's `text` if it is there.
pub fn page_key_problems(keys: &Map<String, Json>, text: &str) -> Vec<Problem> {
    let refused = keys.keys().filter(|key| !STANDARD_KEYS.contains(&key.as_str()));
    let problem = |key: &String| {
        let hint = did_you_mean(key, STANDARD_KEYS);
        Problem::error(format!("an edit of a page may not set `{key}`{hint}")).at(line_of_key(text, key))
    };
    refused.map(problem).collect()
}

/// Returns the error for a page's `text` that would make a members' page public.
pub fn lifted_guard(text: &str) -> Problem {
    Problem::error("an edit may not lift `members_only`; change it in the page's file")
        .at(line_of_key(text, "members_only"))
}

/// Returns an error for each key that a form's edit may not set.
pub(super) fn form_problems(text: &str) -> Result<Vec<Problem>, Problem> {
    check_text_size(text.len())?;
    let keys = parse_toml(text)?;
    let problem = |key: &String| {
        Problem::error(format!("an edit of a form may set its `fields` alone, and not `{key}`"))
            .at(line_of(text, &[key]))
    };
    Ok(keys.keys().filter(|key| *key != "fields").map(problem).collect())
}

/// Returns an error for each key that `authority` may not set or drop by making `text` the edit of `site.toml`.
pub(super) fn settings_problems(site: &Site, text: &str, authority: Authority) -> Result<Vec<Problem>, Problem> {
    check_text_size(text.len())?;
    let keys = parse_toml(text)?;
    let mut problems = Vec::new();
    let mut refuse = |path: &[&str], message: String| problems.push(Problem::error(message).at(line_of(text, path)));
    for (key, value) in &keys {
        match (key.as_str(), value) {
            ("params", Value::Table(params)) => {
                let editable = editable_params(site);
                for name in params.keys().filter(|name| !editable.contains_key(*name)) {
                    refuse(
                        &["params", name],
                        format!("an edit may not set `params.{name}`, which is not in `[editable]`"),
                    );
                }
            }
            (key, _) if CLIENT_KEYS.contains(&key) || AGENCY_KEYS.contains(&key) => {}
            (key, _) => {
                refuse(&[key], format!("an edit of site.toml may not set `{key}`; change it in the site's file"))
            }
        }
    }
    if authority == Authority::Client {
        let published = agency_keys(site.edit(SETTINGS));
        for key in AGENCY_KEYS.into_iter().filter(|key| keys.get(*key) != published.get(*key)) {
            refuse(&[key], format!("only the agency may change `{key}`"));
        }
    }
    Ok(problems)
}

/// Returns the `[editable]` tables of all layers as one. A higher layer takes an entry out with `false`.
fn editable_params(site: &Site) -> Table {
    let mut editable = Table::new();
    for layer in site.settings.layers.iter().rev() {
        if let Some(Value::Table(fields)) = layer.table().remove("editable") {
            merge(&mut editable, fields);
        }
    }
    editable.retain(|_, field| field.as_bool() != Some(false));
    editable
}
