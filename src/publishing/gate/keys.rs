//! Which keys of a page, a form and `site.toml` the edit layer may set.

use serde_json::{Map, Value as Json};
use toml::{Table, Value};

use super::{Authority, check_text_size};
use crate::content::line_of_key;
use crate::layer::{Edit, SETTINGS};
use crate::locale::Locale;
use crate::problem::{Problem, did_you_mean};
use crate::schema::EditableParams;
use crate::settings::{AGENCY_KEYS, line_of, parse_toml};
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

/// Returns an error for each key of `text` that no edit of `site.toml` may set.
pub(super) fn forbidden_settings(text: &str) -> Result<Vec<Problem>, Problem> {
    check_text_size(text.len())?;
    let mut problems = Vec::new();
    for (key, value) in &parse_toml(text)? {
        let key = key.as_str();
        let is_params = key == "params" && value.is_table();
        if !is_params && !CLIENT_KEYS.contains(&key) && !AGENCY_KEYS.contains(&key) {
            let message = format!("an edit of site.toml may not set `{key}`; change it in the site's file");
            problems.push(Problem::error(message).at(line_of(text, &[key])));
        }
    }
    Ok(problems)
}

/// Returns an error for each other key that `authority` may not set or drop by making `text` the edit of `site.toml`.
pub(super) fn settings_problems(site: &Site, text: &str, authority: Authority) -> Result<Vec<Problem>, Problem> {
    let keys = parse_toml(text)?;
    let published = parse_toml(site.edit(SETTINGS).and_then(Edit::keys).unwrap_or_default()).unwrap_or_default();
    let mut problems = Vec::new();
    let mut refuse = |path: &[&str], message: String| problems.push(Problem::error(message).at(line_of(text, path)));
    if let Some(Value::Table(params)) = keys.get("params") {
        let editable = EditableParams::of(&site.settings);
        // A value that is published stays allowed, so that a change to `[editable]` blocks no other edit.
        let is_published =
            |name: &str, value| published.get("params").and_then(|params| params.get(name)) == Some(value);
        for (name, value) in params.iter().filter(|(name, value)| !is_published(name, value)) {
            if let Err(cause) = editable.check(name, value) {
                refuse(&["params", name], format!("`params.{name}` {cause}"));
            }
        }
    }
    if authority == Authority::Client {
        // The site's files that name no language are in the first.
        if first_locale(&keys).is_some_and(|first| first != *site.locale(0)) {
            refuse(&["locales"], "only the agency may change the first of `locales`".into());
        }
        for key in AGENCY_KEYS.into_iter().filter(|key| keys.get(*key) != published.get(*key)) {
            refuse(&[key], format!("only the agency may change `{key}`"));
        }
    }
    Ok(problems)
}

/// Returns the first of the `locales` in `keys`.
fn first_locale(keys: &Table) -> Option<Locale> {
    Locale::parse(keys.get("locales")?.as_array()?.first()?.as_str()?).ok()
}
