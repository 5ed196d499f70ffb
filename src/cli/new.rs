//! `overstory new`

use std::path::Path;

use serde_json::json;
use toml_edit::{DocumentMut, value};

use super::workspace::Workspace;
use super::{CliError, CliResult, Global};
use crate::host::Host;
use crate::layer::SETTINGS;
use crate::locale::Locale;
use crate::problem::did_you_mean;
use crate::publishing::{NewSite, check_site_name, copy, create_site};
use crate::settings::SiteId;
use crate::site::Site;
use crate::store::Store;
use crate::upkeep;
use crate::upkeep::{AtomicFolder, copy_folder, write_atomically};

#[derive(clap::Args)]
pub struct Args {
    /// The site's name: lower-case letters, digits and hyphens
    #[arg(value_parser = site_name)]
    name: String,
    /// The host that it answers at; repeat it for more, the first being canonical
    #[arg(long = "host", value_name = "HOST", required = true, value_parser = written_host)]
    hosts: Vec<(String, Host)>,
    /// The theme that it stands on
    #[arg(long, value_name = "THEME")]
    extends: Option<String>,
    /// Begin with a copy of this site's files and edit layer, but none of its data
    #[arg(long, value_name = "SITE")]
    from: Option<String>,
    /// A language that it is in; repeat it for more, the first being the default
    #[arg(long = "locale", value_name = "TAG", conflicts_with = "from", value_parser = |tag: &str| Locale::parse(tag))]
    locales: Vec<Locale>,
    /// Keep it in the database alone, with no folder
    #[arg(long)]
    in_database: bool,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = if args.in_database {
        Workspace::to_change(&global.root).await?.0
    } else {
        Workspace::to_read(&global.root).await?
    };
    let name = &args.name;
    let folder = workspace.free_folder(name)?;
    for (_, host) in &args.hosts {
        workspace.expect_free(host)?;
    }
    let themes = &workspace.loader.shared.themes;
    if let Some(theme) = args.extends.as_deref().filter(|theme| !themes.contains_key(*theme)) {
        return Err(
            format!("there is no theme `{theme}`{}", did_you_mean(theme, themes.keys().map(|name| &**name))).into()
        );
    }
    let original = args.from.as_deref().map(|from| workspace.site(from)).transpose()?;
    let id = match &workspace.store {
        Some(store) if args.in_database => add_to_database(&workspace, store, original.as_deref(), &args)?,
        _ => add_folder(&workspace, &folder, original.as_deref(), &args).await?,
    };

    let config = workspace.loader.fleet.config.load();
    let port = config.listen.rsplit(':').next().unwrap_or_default();
    let preview = config.preview_host(name).map(|host| format!("http://{host}:{port}"));
    let path = (!args.in_database).then(|| format!("sites/{name}"));
    global.report(&json!({ "site": name, "id": id.as_str(), "path": path, "preview": preview }), || {
        let added = path.clone().unwrap_or_else(|| format!("{name} to the database"));
        say!("Added {added}.{}", preview.as_ref().map(|url| format!(" Preview it at {url}")).unwrap_or_default());
    });
    Ok(())
}

fn add_to_database(workspace: &Workspace, store: &Store, original: Option<&Site>, args: &Args) -> CliResult<SiteId> {
    let new = NewSite {
        name: &args.name,
        hosts: args.hosts.iter().map(|(written, _)| written.clone()).collect(),
        theme: args.extends.as_deref(),
        locales: args.locales.iter().map(Locale::to_string).collect(),
        original,
        author: "",
    };
    Ok(create_site(&workspace.loader.fleet, store, &workspace.folders.root, &new)?)
}

async fn add_folder(workspace: &Workspace, folder: &Path, original: Option<&Site>, args: &Args) -> CliResult<SiteId> {
    let original_settings =
        original.and_then(|original| original.stack.at(0, SETTINGS)).map(|found| found.text()).transpose()?;
    let id = SiteId::random();
    let settings = settings(original_settings.as_deref(), id.as_str(), args)?;
    let edits = original.map(|original| copy::edits_for_folder(original, &args.name)).transpose()?.unwrap_or_default();
    let write = || {
        let new_folder = AtomicFolder::beside(folder)?;
        if let Some(original) = original.filter(|original| !original.in_database()) {
            copy_folder(&original.stack.layers()[0].dir, &new_folder.path)?;
        }
        // If the copy is a link, this replaces it, and leaves the original's own settings alone.
        write_atomically(&new_folder.path.join(SETTINGS), settings.as_bytes())?;
        Ok(new_folder)
    };
    let new_folder = write().map_err(CliError::writing(folder))?;

    let mut unit = workspace.reserve_name(&args.name, &id).await?;
    if let Some(unit) = &mut unit
        && !edits.is_empty()
    {
        let empty = unit.edit_layer().await?;
        unit.add_revision(&empty, &edits, "new").await?;
    }
    new_folder.finish().map_err(CliError::writing(folder))?;
    if let Some(unit) = &mut unit {
        unit.commit().await?;
    }
    Ok(id)
}

/// Checks a site's name as an argument.
pub fn site_name(name: &str) -> Result<String, String> {
    check_site_name(name).map(|()| name.to_owned())
}

/// Parses a host as an argument. Returns it as it was written, and as it is compared.
pub fn written_host(name: &str) -> Result<(String, Host), String> {
    Host::from_setting(name).map(|host| (name.trim().to_owned(), host))
}

/// Makes the new site's `site.toml`: the original's with its comments, but with nothing that identifies that site.
fn settings(original: Option<&str>, id: &str, args: &Args) -> CliResult<String> {
    let mut file: DocumentMut =
        original.unwrap_or_default().parse().map_err(|error| format!("cannot copy the settings: {error}"))?;
    file["id"] = value(id);
    upkeep::settings::set_hosts(&mut file, args.hosts.iter().map(|(written, _)| written.as_str()));
    if let Some(theme) = &args.extends {
        file["extends"] = value(theme);
    }
    if !args.locales.is_empty() {
        upkeep::settings::set(&mut file, "locales", args.locales.iter().map(Locale::tag).collect::<toml_edit::Array>());
    }
    Ok(file.to_string())
}
