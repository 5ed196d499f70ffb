//! `overstory new`

use toml_edit::{Array, DocumentMut, value};

use super::workspace::Workspace;
use super::{Failure, Global, Outcome};
use crate::host::Host;
use crate::layer::{SETTINGS, is_ignored};
use crate::problem::did_you_mean;
use crate::upkeep::copy_folder;

#[derive(clap::Args)]
pub struct Args {
    /// The site's folder name: lower-case letters, digits and hyphens
    #[arg(value_parser = site_name)]
    name: String,
    /// The host that it answers at; repeat it for more, the first being canonical
    #[arg(long = "host", value_name = "HOST", required = true, value_parser = |name: &str| Host::from_setting(name).map(|host| (name.trim().to_owned(), host)))]
    hosts: Vec<(String, Host)>,
    /// The theme that it stands on
    #[arg(long, value_name = "THEME")]
    extends: Option<String>,
    /// Begin with a copy of this site's files, but none of its data
    #[arg(long, value_name = "SITE")]
    from: Option<String>,
}

pub async fn run(global: &Global, args: Args) -> Outcome {
    let workspace = Workspace::to_read(&global.root).await?;
    let (name, sites) = (&args.name, workspace.folders.root.join("sites"));
    let folder = sites.join(name);
    if folder.symlink_metadata().is_ok() {
        return Err(format!("sites/{name} exists already").into());
    }
    args.hosts.iter().try_for_each(|(_, host)| check_free(&workspace, host))?;
    let themes = &workspace.loader.shared.themes;
    if let Some(theme) = args.extends.as_deref().filter(|theme| !themes.contains_key(*theme)) {
        return Err(
            format!("there is no theme `{theme}`{}", did_you_mean(theme, themes.keys().map(|name| &**name))).into()
        );
    }
    let model = args.from.as_deref().map(|from| workspace.site(from)).transpose()?;
    let model_settings =
        model.as_ref().and_then(|model| model.stack.at(0, SETTINGS)).map(|found| found.text()).transpose()?;
    let id = random_id()?;
    let settings = settings(model_settings.as_deref(), &id, &args)?;

    // Built under a hidden name, so that a running server sees the whole site or none of it.
    let write = || {
        std::fs::create_dir_all(&sites)?;
        let aside = tempfile::Builder::new().tempdir_in(&sites)?;
        let built = aside.path().join(name);
        match &model {
            Some(model) => copy_folder(&model.stack.layers()[0].dir, &built)?,
            None => std::fs::create_dir(&built)?,
        }
        // If the copy is a link, writing to it would change the model's own settings.
        let _ = std::fs::remove_file(built.join(SETTINGS));
        std::fs::write(built.join(SETTINGS), settings)?;
        std::fs::rename(built, &folder)
    };
    write().map_err(Failure::writing(&folder))?;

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

fn site_name(name: &str) -> Result<String, String> {
    let fits = (1..=63).contains(&name.len())
        && name.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-' || b == b'_');
    (fits && !name.starts_with('-') && !is_ignored(name))
        .then(|| name.to_owned())
        .ok_or_else(|| "use lower-case letters, digits and hyphens, since it becomes part of a host name".into())
}

fn check_free(workspace: &Workspace, host: &Host) -> Outcome {
    if workspace.loader.fleet.config.load().admin_host.as_ref() == Some(host) {
        return Err(format!("the host `{host}` is `admin.host`, which no site may claim").into());
    }
    let mut sites = workspace.loader.sites.values().map(|entry| &entry.own);
    match sites.find(|own| own.serving_hosts().chain(&own.redirect_hosts).any(|claimed| claimed == host)) {
        Some(owner) => Err(format!("the host `{host}` is claimed already, by {}", owner.label()).into()),
        None => Ok(()),
    }
}

/// A new site must never meet the data of an old one that had its name.
fn random_id() -> Outcome<String> {
    const LETTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let bits = getrandom::u64().map_err(|error| format!("cannot make an id: {error}"))?;
    Ok((0..12).map(|place| char::from(LETTERS[(bits >> (5 * place)) as usize % 32])).collect())
}

/// The model's `site.toml` with its comments, but with nothing that identifies it.
fn settings(model: Option<&str>, id: &str, args: &Args) -> Outcome<String> {
    let mut file: DocumentMut =
        model.unwrap_or_default().parse().map_err(|error| format!("cannot copy the settings: {error}"))?;
    file["id"] = value(id);
    file["hosts"] = value(args.hosts.iter().map(|(written, _)| written.as_str()).collect::<Array>());
    file.remove("redirect_hosts");
    let locales = file
        .get_mut("locale")
        .and_then(|tables| tables.as_table_like_mut())
        .into_iter()
        .flat_map(|tables| tables.iter_mut());
    for table in locales.filter_map(|(_, table)| table.as_table_like_mut()) {
        table.remove("host");
    }
    if let Some(theme) = &args.extends {
        file["extends"] = value(theme);
    }
    Ok(file.to_string())
}
