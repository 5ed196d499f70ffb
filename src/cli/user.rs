//! `overstory user`

use serde_json::json;

use super::Global;
use super::error::CliResult;
use super::workspace::Workspace;
use crate::actions::passwords;
use crate::admin::{MIN_PASSWORD, MissingAccess, is_long_enough};
use crate::email::{is_email, the_one_meant};
use crate::fleet::GrantNames;
use crate::locale::Locale;
use crate::problem::{OneLine, counted};
use crate::settings::SiteId;
use crate::store::{Database, Grant, Store, UnitOfWork, User, UserRole, UserToken};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a user of the admin
    Add(AddArgs),
    /// Give a user another password, and end their sessions
    Password {
        /// Their email address
        email: String,
        #[command(flatten)]
        from: PasswordSource,
    },
    /// Let a user work on more sites
    Grant(SitesArgs),
    /// Take sites from a user, even ones that cannot load or are gone
    Revoke(SitesArgs),
    /// Print the users
    List,
    /// Remove a user, and end their sessions
    Remove {
        /// Their email address
        email: String,
    },
}

#[derive(clap::Args)]
pub struct AddArgs {
    /// Their email address
    #[arg(value_parser = |email: &str| is_email(email).then(|| email.to_owned()).ok_or("this is not an email address"))]
    email: String,
    /// An admin has all sites, an editor the named sites, and a translator the named sites and locales
    #[arg(long)]
    role: UserRole,
    /// A site that they may work on; repeat it for more
    #[arg(long = "site", value_name = "SITE")]
    sites: Vec<String>,
    /// A locale that a translator may write in; repeat it for more
    #[arg(long = "locale", value_name = "LOCALE", value_parser = Locale::parse)]
    locales: Vec<Locale>,
    #[command(flatten)]
    from: PasswordSource,
}

#[derive(clap::Args)]
pub struct SitesArgs {
    /// Their email address
    email: String,
    /// The sites, as `user list` names them
    #[arg(value_name = "SITE", required = true)]
    sites: Vec<String>,
}

#[derive(clap::Args)]
pub struct PasswordSource {
    /// Read the password from the first line of standard input
    #[arg(long, required = true)]
    password_stdin: bool,
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let mut unit = store.unit(SiteId::fleet());
    let hosts = workspace.loader.fleet.hosts.load_full();
    let names = GrantNames::new(&hosts);
    let describe = |user: &User| {
        let (removed, held): (Vec<_>, Vec<_>) = user.grants.iter().cloned().partition(|grant| grant.removal.is_some());
        json!({
            "email": user.email, "role": user.role.name(), "locales": user.locales,
            "sites": labels(&names, &held), "removed_sites": labels(&names, &removed),
        })
    };
    let (user, verb) = match command {
        Command::List => {
            let users = unit.users().await?;
            global.report(&Vec::from_iter(users.iter().map(describe)), || print_users(&users, &names));
            return Ok(());
        }
        Command::Add(args) => (add(&workspace, &store, &mut unit, &args).await?, "Added"),
        Command::Password { email, .. } => {
            let user = User { password_hash: Some(read_password(&store)?), ..find_user(&mut unit, &email).await? };
            unit.save_user(&user).await?;
            unit.revoke_tokens::<UserToken>(&user.id).await?;
            unit.log("password_set", &[&user.email]).await?;
            (user, "Changed the password of")
        }
        Command::Grant(args) => {
            let user = find_user(&mut unit, &args.email).await?;
            let mut grants = user.grants.clone();
            for grant in grants_of(&workspace, &args.sites)? {
                if !grants.contains(&grant) {
                    grants.push(grant);
                }
            }
            (change_sites(&mut unit, &names, user, grants).await?, "Changed the sites of")
        }
        Command::Revoke(args) => {
            let user = find_user(&mut unit, &args.email).await?;
            let held = labels(&names, &user.grants);
            if let Some(unknown) = args.sites.iter().find(|site| !held.contains(site)) {
                return Err(
                    format!("{} does not have `{unknown}`; their sites are: {}", user.email, held.join(", ")).into()
                );
            }
            let grants =
                user.grants.iter().filter(|grant| !args.sites.contains(&names.label(grant))).cloned().collect();
            (change_sites(&mut unit, &names, user, grants).await?, "Changed the sites of")
        }
        Command::Remove { email } => {
            let user = find_user(&mut unit, &email).await?;
            unit.delete_user(&user.id).await?;
            unit.log("user_removed", &[&user.email]).await?;
            (user, "Removed")
        }
    };
    unit.commit().await?;
    global.report(&describe(&user), || say!("{verb} {} ({}).", OneLine(&user.email), user.role.name()));
    Ok(())
}

fn print_users(users: &[User], names: &GrantNames<'_>) {
    for user in users {
        let sites = labels(names, &user.grants).join(",");
        let line = format!("{} {} {sites} {}", user.email, user.role.name(), user.locales.join(","));
        say!("{}", OneLine(line.trim_end()));
    }
    say!("{}.", counted(users.len(), "user"));
}

/// Adds a user in `unit`, which the caller commits.
async fn add(workspace: &Workspace, store: &Store, unit: &mut UnitOfWork, args: &AddArgs) -> CliResult<User> {
    let mut user = new_user(workspace, args)?;
    user.password_hash = Some(read_password(store)?);
    unit.begin().await?;
    if !unit.users_with_email(&user.email).await?.is_empty() {
        let email = &user.email;
        return Err(format!("there is a user `{email}` already; `user password` gives them another password").into());
    }
    unit.save_user(&user).await?;
    unit.change_grants(&user.id, &[], &user.grants).await?;
    unit.log("user_added", &[&user.email, user.role.name(), &args.sites.join(", "), &user.locales.join(", ")]).await?;
    Ok(user)
}

/// Begins the transaction, and finds the user with this email address.
async fn find_user(unit: &mut UnitOfWork, email: &str) -> CliResult<User> {
    unit.begin().await?;
    let user = the_one_meant(unit.users_with_email(email).await?, email, |user| &user.email)?;
    Ok(user.ok_or_else(|| format!("there is no user `{email}`"))?)
}

fn labels(names: &GrantNames<'_>, grants: &[Grant]) -> Vec<String> {
    grants.iter().map(|grant| names.label(grant)).collect()
}

fn grants_of(workspace: &Workspace, sites: &[String]) -> CliResult<Vec<Grant>> {
    let grant = |name: &String| {
        let site = workspace.served_site(name)?;
        Ok(Grant { site: site.settings.id.clone(), site_name: site.name.to_string(), removal: None })
    };
    sites.iter().map(grant).collect()
}

async fn change_sites(
    unit: &mut UnitOfWork,
    names: &GrantNames<'_>,
    user: User,
    grants: Vec<Grant>,
) -> CliResult<User> {
    if user.role == UserRole::Admin {
        return Err(format!("{} is an admin, and so has all sites", user.email).into());
    }
    unit.change_grants(&user.id, &user.grants, &grants).await?;
    let sites = labels(names, &grants).join(", ");
    unit.log("user_changed", &[&user.email, user.role.name(), &sites, &user.locales.join(", ")]).await?;
    Ok(User { grants, ..user })
}

fn new_user(workspace: &Workspace, args: &AddArgs) -> CliResult<User> {
    let user = User {
        grants: grants_of(workspace, &args.sites)?,
        locales: args.locales.iter().map(Locale::to_string).collect(),
        ..User::new(&args.email, args.role)
    };
    match MissingAccess::of(&user, true) {
        Some(MissingAccess::Site) => Err(format!("name the sites of this {} with `--site`", user.role.name()).into()),
        Some(MissingAccess::Locale) => Err("name the locales of this translator with `--locale`".to_owned().into()),
        None => Ok(user),
    }
}

/// Reads a password from standard input, and returns its hash.
fn read_password(store: &Store) -> CliResult<String> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line).map_err(|error| format!("cannot read the password: {error}"))?;
    let password = line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
    if !is_long_enough(password) {
        return Err(format!("the password needs at least {MIN_PASSWORD} characters").into());
    }
    Ok(passwords::hash(&Database::new(store, &SiteId::fleet()), password)?)
}
