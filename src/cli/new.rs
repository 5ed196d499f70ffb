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
    let (name, folder) = (&args.name, workspace.free_folder(&args.name)?);
    args.hosts.iter().try_for_each(|(_, host)| workspace.expect_free(host))?;
    let themes = &workspace.loader.shared.themes;
    if let Some(theme) = args.extends.as_deref().filter(|theme| !themes.contains_key(*theme)) {
        return Err(
            format!("there is no theme `{theme}`{}", did_you_mean(theme, themes.keys().map(|name| &**name))).into()
        );
    }
    let model = args.from.as_deref().map(|from| workspace.site(from)).transpose()?;
    let model_settings =
        model.as_ref().and_then(|model| model.stack.at(0, SETTINGS)).map(|found| found.text()).transpose()?;
    let id = SiteId::random().to_string();
    let settings = settings(model_settings.as_deref(), &id, &args)?;

    let write = || {
        let built = AtomicFolder::beside(&folder)?;
        model.as_ref().map_or(Ok(()), |model| copy_folder(&model.stack.layers()[0].dir, &built.path))?;
        // If the copy is a link, this replaces it, and leaves the model's own settings alone.
        write_atomically(&built.path.join(SETTINGS), settings.as_bytes())?;
        built.finish()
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

pub fn site_name(name: &str) -> Result<String, String> {
    let fits = (1..=63).contains(&name.len())
        && name.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-' || b == b'_');
    (fits && !name.starts_with('-') && !is_ignored(name))
        .then(|| name.to_owned())
        .ok_or_else(|| "use lower-case letters, digits and hyphens, since it becomes part of a host name".into())
}

/// As it was written, and as it is compared.
pub fn written_host(name: &str) -> Result<(String, Host), String> {
    Host::from_setting(name).map(|host| (name.trim().to_owned(), host))
}

/// The model's `site.toml` with its comments, but with nothing that identifies it.
fn settings(model: Option<&str>, id: &str, args: &Args) -> CliResult<String> {
    let mut file: DocumentMut =
        model.unwrap_or_default().parse().map_err(|error| format!("cannot copy the settings: {error}"))?;
    file["id"] = value(id);
    upkeep::settings::set_hosts(&mut file, args.hosts.iter().map(|(written, _)| written.as_str()));
    if let Some(theme) = &args.extends {
        file["extends"] = value(theme);
    }
    Ok(file.to_string())
}
