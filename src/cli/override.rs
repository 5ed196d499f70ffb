//! `overstory override`

use super::workspace::Workspace;
use super::{CliError, CliResult, Global, record_origin};
use crate::layer::{COLLECTIONS, FORMS, Found, HANDLERS, PARTS, SETTINGS, STRINGS, Stack, TEMPLATES};
use crate::paths;
use crate::problem::did_you_mean;
use crate::upkeep::write_atomically;

#[derive(clap::Args)]
pub struct Args {
    /// The site, or `themes/NAME` for a theme
    site: String,
    /// The file, such as templates/partials/footer.html
    path: String,
    /// Write a template that extends the lower one, to replace single blocks, instead of a copy
    #[arg(long)]
    extend: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    workspace.expect_folder(&args.site)?;
    let site = workspace.layer(&args.site)?;
    let folders = site.stack.without_edits();
    let own = &folders.layers()[0];
    let lower = lower_file(&folders, &args.path)?;
    let path = &*lower.file.path;
    let target = paths::on_disk(&own.dir, path);
    let label = own.label(path);
    if own.file(path).is_some() || target.symlink_metadata().is_ok() {
        return Err(format!("{label} exists already, and was left as it is").into());
    }
    let extended = if args.extend {
        Some(path.strip_prefix(TEMPLATES).ok_or_else(|| "`--extend` is for templates only".to_owned())?)
    } else {
        None
    };

    // The origin goes first: an origin with no override is harmless, but the reverse cannot be mended.
    record_origin(&site, lower)?;
    let written = match extended {
        Some(name) => write_atomically(&target, format!("{{% extends {} %}}\n", serde_json::json!(name)).as_bytes()),
        None => lower.reader().and_then(|content| write_atomically(&target, content)),
    };
    written.map_err(CliError::writing(&target))?;

    global.report(&serde_json::json!({ "site": site.name, "path": path, "file": label, "origin": lower.label() }), || {
        say!("{} {} as {label}.", if args.extend { "Extended" } else { "Copied" }, lower.label());
        say!("Its origin is in {}; commit that with it.", own.label(".overstory"));
        if path.starts_with(STRINGS) {
            say!("Strings are overridden key by key: delete the keys that you do not change.");
        } else if path.starts_with(FORMS) || path.starts_with(COLLECTIONS) {
            say!("Fields are overridden key by key: delete what you do not change, and set a field to `false` to remove it.");
        } else if path.starts_with(HANDLERS) {
            say!("Scripts are overridden function by function: delete those that you do not change.");
        } else if lower.is_page() {
            say!("A site's own page hides the lower layers' translations of it: override those that you want to keep.");
        }
    });
    if site.stack.find(path).is_none_or(|found| found.is_edited()) {
        global.print_notes(&[format!("an edit lies over this file; see `overstory content list {}`", site.name)]);
    }
    Ok(())
}

/// Finds the lower layer's file that `written` names. `written` may begin with the lower layer's folder, or leave out
/// `templates/` and the like.
fn lower_file<'a>(stack: &'a Stack, written: &str) -> CliResult<Found<'a>> {
    let path = written.replace('\\', "/");
    let path = path.trim_start_matches("./");
    let path = stack.layers().iter().find_map(|layer| path.strip_prefix(&layer.label(""))).unwrap_or(path);
    if path == SETTINGS {
        return Err(format!(
            "settings are overridden key by key: add the keys that you want to {}",
            stack.layers()[0].label(SETTINGS)
        )
        .into());
    }
    let mut candidates =
        std::iter::once("").chain(PARTS).flat_map(|part| [format!("{part}{path}"), format!("{part}{path}.tera")]);
    candidates.find_map(|path| stack.all(&path).find(|found| found.depth > 0)).ok_or_else(|| {
        let layers: Vec<String> = stack.layers()[1..].iter().map(|layer| layer.id.to_string()).collect();
        let lower = stack.under("").filter(|found| found.depth > 0).map(|found| &*found.file.path);
        format!("there is no `{path}` in {}{}", layers.join(", "), did_you_mean(path, lower)).into()
    })
}
