//! `overstory new`

use toml_edit::{DocumentMut, value};

use super::workspace::Workspace;
use super::{CliError, CliResult, Global};
use crate::host::Host;
use crate::layer::{SETTINGS, is_ignored};
use crate::problem::did_you_mean;
use crate::settings::SiteId;
use crate::upkeep;
use crate::upkeep::{AtomicFolder, copy_folder, write_atomically};

#[derive(clap::Args)]
pub struct Args {
    /// The site's folder name: lower-case letters, digits and hyphens
    #[arg(value_parser = site_name)]
    name: String,
    /// The host that it answers at; repeat it for more, the first being canonical
    #[arg(long = "host", value_name = "HOST", required = true, value_parser = written_host)]
    hosts: Vec<(String, Host)>,
    /// The theme that it stands on
    #[arg(long, value_name = "THEME")]
    extends: Option<String>,
    /// Begin with a copy of this site's files, but none of its data
    #[arg(long, value_name = "SITE")]
    from: Option<String>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let name = &args.name;
    let folder = workspace.free_folder(&args.name)?;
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
    let original_settings =
        original.as_ref().and_then(|original| original.stack.at(0, SETTINGS)).map(|found| found.text()).transpose()?;
    let id = SiteId::random().to_string();
    let settings = settings(original_settings.as_deref(), &id, &args)?;

    let write = || {
        let new_folder = AtomicFolder::beside(&folder)?;
        if let Some(original) = &original {
            copy_folder(&original.stack.layers()[0].dir, &new_folder.path)?;
        }
        // If the copy is a link, this replaces it, and leaves the original's own settings alone.
        write_atomically(&new_folder.path.join(SETTINGS), settings.as_bytes())?;
        new_folder.finish()
    };
    write().map_err(CliError::writing(&folder))?;

    let config = workspace.loader.fleet.config.load();
    let preview = config
        .preview_host(name)
        .map(|host| format!("http://{host}:{}", config.listen.rsplit(':').next().unwrap_or_default()));
    global.report(
        &serde_json::json!({ "site": name, "id": id, "path": format!("sites/{name}"), "preview": preview }),
        || {
            say!(
                "Added sites/{name}.{}",
                preview.as_ref().map(|url| format!(" Preview it at {url}")).unwrap_or_default()
            );
        },
    );
    Ok(())
}

/// Checks a site's name as an argument.
pub fn site_name(name: &str) -> Result<String, String> {
    let fits = (1..=63).contains(&name.len())
        && name.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-' || b == b'_');
    if !fits || name.starts_with('-') || is_ignored(name) {
        return Err("use lower-case letters, digits and hyphens, since it becomes part of a host name".into());
    }
    Ok(name.to_owned())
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
    Ok(file.to_string())
}
