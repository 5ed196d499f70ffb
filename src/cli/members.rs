//! `overstory members`

use super::workspace::Workspace;
use super::{CliResult, Global};
use crate::email::the_one_meant;
use crate::problem::{OneLine, counted};
use crate::store::Member;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a site's members
    List {
        /// The site, by its name
        site: String,
    },
    /// Delete a member, with their sessions, submissions, uploads, records and unsent mail
    Delete {
        /// The site, by its name
        site: String,
        /// Their email address
        email: String,
    },
}

pub async fn run(global: &Global, command: Command) -> CliResult {
    let (workspace, store) = Workspace::to_change(&global.root).await?;
    let (Command::List { site } | Command::Delete { site, .. }) = &command;
    let mut unit = store.unit(workspace.served_site(site)?.settings.id.clone());
    match &command {
        Command::List { .. } => {
            let members = unit.members("", (0, u64::MAX)).await?;
            global.report(&members.iter().map(Member::to_json).collect::<Vec<_>>(), || {
                for member in &members {
                    say!("{}{}", OneLine(&member.email), if member.is_verified { "" } else { " (not verified)" });
                }
                say!("{}.", counted(members.len(), "member"));
            });
        }
        Command::Delete { email, .. } => {
            let member = the_one_meant(unit.members_with_email(email).await?, email, |member| &member.email)?;
            let member = member.ok_or_else(|| format!("{site} has no member `{email}`"))?;
            unit.delete_member(&member.id).await?;
            unit.log("member_deleted", &[&member.id]).await?;
            unit.commit().await?;
            global.report(&serde_json::json!({ "deleted": member.id }), || {
                say!("Deleted {} and their data.", OneLine(&member.email))
            });
        }
    }
    Ok(())
}
