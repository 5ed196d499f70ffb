//! `overstory strings set` and `unset`

use std::sync::Arc;

use crate::cli::workspace::Workspace;
use crate::cli::{CliResult, Global};
use crate::fleet::RequestContext;
use crate::locale::{Category, Locale};
use crate::problem::{OneLine, Problem};
use crate::render::RenderRequest;
use crate::strings::{Strings, key_in_context, lookalike_placeholder};
use crate::upkeep::strings::placeholder_warning;

/// Which string of which site.
#[derive(clap::Args)]
pub struct Address {
    /// The site, by its folder's name
    site: String,
    /// One of its locales, such as de or pt-BR
    #[arg(value_parser = Locale::parse)]
    locale: Locale,
    /// The string's key
    #[arg(allow_hyphen_values = true, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    key: String,
    /// The set that the string is in; needed only if several sets have the key
    #[arg(long)]
    set: Option<String>,
    /// The string's gettext context
    #[arg(long)]
    context: Option<String>,
    /// One form of a plural: zero, one, two, few, many or other
    #[arg(long, value_name = "FORM", value_parser = |name: &str| Category::named(name).ok_or("use zero, one, two, few, many or other"))]
    plural: Option<Category>,
}

#[derive(clap::Args)]
pub struct SetArgs {
    #[command(flatten)]
    address: Address,
    /// The new text, with any placeholders
    #[arg(allow_hyphen_values = true)]
    text: String,
}

pub async fn set(global: &Global, SetArgs { address, text }: SetArgs) -> CliResult {
    let (context, strings, set, key) = open(global, &address).await?;
    let site = context.render_request.site.clone();
    site.expect_read(&address.locale)?;
    let earlier = context.database.unit().await.string_edit(&address.locale, &set, &key).await?;
    let message =
        strings.typed(&address.locale, &set, &key, address.plural, &text, earlier.as_ref().map(|edit| &edit.message));
    let edit =
        strings.edit(&address.locale, &set, &key, message.map_err(|cause| format!("the text was not saved: {cause}"))?);
    let mut warnings = Vec::from_iter(placeholder_warning(&site, &Arc::new(strings.edits.with(&edit)), &edit));
    if let Some(typed) = lookalike_placeholder(&edit.message) {
        warnings.push(format!("`{typed}` is in full-width characters, so it is not filled in"));
    }
    let warnings: Vec<Problem> = warnings.into_iter().map(Problem::warning).collect();
    context.database.unit().await.set_string(&edit).await?;
    context.commit().await?;
    let report = serde_json::json!({
        "site": site.name, "locale": edit.locale.tag(), "set": edit.set, "key": address.key,
        "text": text, "hides": edit.hides, "warnings": warnings,
    });
    global.report(&report, || {
        warnings.iter().for_each(|warning| say!("{warning}"));
        let novelty = if edit.hides.is_none() { " No file has this key." } else { "" };
        say!("Set `{}` for {} in `{}`.{novelty}", OneLine(&address.key), site.name, edit.locale);
    });
    Ok(())
}

pub async fn unset(global: &Global, address: Address) -> CliResult {
    let (context, _, set, key) = open(global, &address).await?;
    let site = context.render_request.site.name.clone();
    let none = || format!("{site} has no edit of `{}` in `{}`", address.key, address.locale);
    let mut edit = context.database.unit().await.string_edit(&address.locale, &set, &key).await?.ok_or_else(none)?;
    if let Some(form) = address.plural {
        edit.message.remove_form(form, &address.locale).ok_or_else(none)?;
    }
    if address.plural.is_none() || edit.message.written().is_empty() {
        context.database.unit().await.unset_string(&address.locale, &set, &key).await?;
    } else {
        context.database.unit().await.set_string(&edit).await?;
    }
    context.commit().await?;
    global.report(
        &serde_json::json!({ "site": site, "locale": address.locale.tag(), "set": set, "key": address.key }),
        || {
            say!("Removed {site}'s edit of `{}` in `{}`.", OneLine(&address.key), address.locale);
        },
    );
    Ok(())
}

/// A context for the site, its strings in the locale, and the set and full key that are meant.
async fn open(global: &Global, address: &Address) -> CliResult<(RequestContext, Strings, String, String)> {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&address.site)?;
    let render_request = RenderRequest::synthetic(&site, &workspace.edits(&site), 0, "/");
    let strings = site.strings(&address.locale, &render_request.edits);
    let key = key_in_context(address.context.as_deref(), &address.key);
    let set = match (&address.set, strings.sets_with(&key).as_slice()) {
        (Some(set), _) => set.clone(),
        (None, []) => String::new(),
        (None, [only]) => only.to_string(),
        (None, several) => {
            return Err(format!(
                "`{}` is in several sets ({}); choose one with `--set`",
                address.key,
                several.join(", ")
            )
            .into());
        }
    };
    Ok((RequestContext::new(render_request, &store), strings, set, key))
}
