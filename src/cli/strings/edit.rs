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
pub struct KeyArgs {
    /// The site, by its name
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
    key_args: KeyArgs,
    /// The new text, with any placeholders
    #[arg(allow_hyphen_values = true)]
    text: String,
}

pub async fn set(global: &Global, SetArgs { key_args, text }: SetArgs) -> CliResult {
    let (context, strings, set, key) = open(global, &key_args).await?;
    let site = context.render_request.site.clone();
    site.expect_read(&key_args.locale)?;
    let earlier = context.database.unit().await.string_edit(&key_args.locale, &set, &key).await?;
    let message =
        strings.typed(&key_args.locale, &set, &key, key_args.plural, &text, earlier.as_ref().map(|edit| &edit.message));
    let edit = strings.edit(
        &key_args.locale,
        &set,
        &key,
        message.map_err(|cause| format!("the text was not saved: {cause}"))?,
    );
    let mut warnings = Vec::from_iter(placeholder_warning(&site, &Arc::new(strings.edits.with(&edit)), &edit));
    if let Some(typed) = lookalike_placeholder(&edit.message) {
        warnings.push(format!("`{typed}` is in full-width characters, so it is not filled in"));
    }
    let warnings: Vec<Problem> = warnings.into_iter().map(Problem::warning).collect();
    context.database.unit().await.set_string(&edit).await?;
    context.commit().await?;
    let report = serde_json::json!({
        "site": site.name, "locale": edit.locale.tag(), "set": edit.set, "key": key_args.key,
        "text": text, "hides": edit.hides, "warnings": warnings,
    });
    global.report(&report, || {
        for warning in &warnings {
            say!("{warning}");
        }
        let new_key_note = if edit.hides.is_none() { " No file has this key." } else { "" };
        say!("Set `{}` for {} in `{}`.{new_key_note}", OneLine(&key_args.key), site.name, edit.locale);
    });
    Ok(())
}

pub async fn unset(global: &Global, key_args: KeyArgs) -> CliResult {
    let (context, _, set, key) = open(global, &key_args).await?;
    let site = context.render_request.site.name.clone();
    let no_edit = || format!("{site} has no edit of `{}` in `{}`", key_args.key, key_args.locale);
    let mut edit =
        context.database.unit().await.string_edit(&key_args.locale, &set, &key).await?.ok_or_else(no_edit)?;
    if let Some(form) = key_args.plural {
        edit.message.remove_form(form, &key_args.locale).ok_or_else(no_edit)?;
    }
    if key_args.plural.is_none() || edit.message.written().is_empty() {
        context.database.unit().await.unset_string(&key_args.locale, &set, &key).await?;
    } else {
        context.database.unit().await.set_string(&edit).await?;
    }
    context.commit().await?;
    global.report(
        &serde_json::json!({ "site": site, "locale": key_args.locale.tag(), "set": set, "key": key_args.key }),
        || {
            say!("Removed {site}'s edit of `{}` in `{}`.", OneLine(&key_args.key), key_args.locale);
        },
    );
    Ok(())
}

/// A context for the site, its strings in the locale, and the set and full key that are meant.
async fn open(global: &Global, key_args: &KeyArgs) -> CliResult<(RequestContext, Strings, String, String)> {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let site = workspace.served_site(&key_args.site)?;
    let render_request = RenderRequest::synthetic(&site, &workspace.edits(&site), 0, "/");
    let strings = site.strings(&key_args.locale, &render_request.edits);
    let key = key_in_context(key_args.context.as_deref(), &key_args.key);
    let set = match (&key_args.set, strings.sets_with(&key).as_slice()) {
        (Some(set), _) => set.clone(),
        (None, []) => String::new(),
        (None, [only]) => only.to_string(),
        (None, several) => {
            return Err(format!(
                "`{}` is in several sets ({}); choose one with `--set`",
                key_args.key,
                several.join(", ")
            )
            .into());
        }
    };
    Ok((RequestContext::new(render_request, &store), strings, set, key))
}
