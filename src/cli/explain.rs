//! `overstory explain`

use super::workspace::Workspace;
use super::{CliError, CliResult, Global};
use crate::fleet::{Destination, HostRole};
use crate::host::Host;
use crate::problem::OneLine;
use crate::render::RenderRequest;
use crate::review::{Explanation, Used};
use crate::site::{Origin, decode_path};

#[derive(clap::Args)]
pub struct Args {
    /// As a browser shows it, such as http://acme.localhost:8080/about
    url: String,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let url = args.url.split('#').next().unwrap_or_default();
    let (scheme, rest) = url.split_once("://").filter(|(scheme, _)| !scheme.contains('/')).unwrap_or(("http", url));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, path) = rest.find('/').map_or((rest, "/"), |slash| rest.split_at(slash));
    let not_a_url = || format!("`{}` is not a URL; write one like http://acme.localhost/about", args.url);
    let (name, port) = authority
        .rsplit_once(':')
        .and_then(|(name, port)| Some((name, Some(port.parse().ok()?))))
        .unwrap_or((authority, None));
    let host = Host::from_setting(name).map_err(|_| not_a_url())?;
    let path = decode_path(path).ok_or_else(not_a_url)?.into_owned();

    let (slot, role) = match workspace.loader.fleet.hosts.load().find(&host).map(|(_, destination)| destination) {
        Some(Destination::Site(slot, role)) => (slot.clone(), *role),
        Some(Destination::Disputed) => {
            return Err(workspace
                .loader
                .fleet
                .hosts
                .load()
                .disputes
                .iter()
                .map(|dispute| dispute.problem.clone())
                .collect::<Vec<_>>()
                .into());
        }
        Some(Destination::Admin) | None => return Err(format!("no site answers at `{host}`").into()),
    };
    let mut notes = Vec::from_iter(workspace.note_if_behind(&slot.name)?);
    let site = workspace.site(&slot.name).inspect_err(|_| global.print_notes(&notes))?;
    if workspace.is_database_unreachable() {
        notes.push("the database cannot be reached, so edits and records are left out".into());
    }
    let mut origin = Origin::new(&site.settings, &host, role == HostRole::Preview);
    (origin.https, origin.port) = (scheme == "https", port);
    let (edits, database) = (workspace.edits(&site), workspace.database(&site));
    let render_request = RenderRequest { database, ..RenderRequest::new(site, edits, origin, path, query.into()) };
    let mut explanation = Explanation::of(&render_request, role == HostRole::Redirect);
    explanation.notes.extend(notes);
    global.report(&explanation, || {
        print(&explanation);
        global.print_notes(&explanation.notes);
    });
    if explanation.problems.is_empty() { Ok(()) } else { Err(CliError::Findings) }
}

fn print(explanation: &Explanation) {
    say!("site    {} ({})", OneLine(&explanation.site), OneLine(&explanation.stack.join(" > ")));
    say!("locale  {}", explanation.locale);
    say!(
        "status  {}{}",
        explanation.status,
        explanation.location.as_ref().map(|to| format!(" to {to}")).unwrap_or_default()
    );
    explanation.problems.iter().for_each(|problem| say!("error   {problem}"));
    for (heading, all) in
        [("Files", &explanation.files), ("Strings", &explanation.strings), ("Settings", &explanation.settings)]
    {
        if !all.is_empty() {
            say!("\n{heading}");
        }
        let width = all.iter().map(|used| used.name.chars().count()).max().unwrap_or(0).min(40);
        for Used { name, source, value, hidden, .. } in all {
            let shortened = |value: &String| {
                if value.chars().count() > 60 { value.chars().take(59).chain(['…']).collect() } else { value.clone() }
            };
            let value = value.as_ref().map(|value| format!("  = {}", shortened(value))).unwrap_or_default();
            say!(
                "  {:width$}  {}{}",
                OneLine(name).to_string(),
                OneLine(source.as_deref().unwrap_or("(in no layer)")),
                OneLine(&value)
            );
            hidden.iter().for_each(|lower| say!("  {:width$}    hides {}", "", OneLine(lower)));
        }
    }
}
