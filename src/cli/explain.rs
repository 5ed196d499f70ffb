//! `overstory explain`

use super::workspace::Workspace;
use super::{CliError, CliResult, Global};
use crate::fleet::{Destination, HostRole};
use crate::host::Host;
use crate::problem::OneLine;
use crate::render::RenderRequest;
use crate::review::{Explanation, Lookup};
use crate::site::{Origin, decode_path};

#[derive(clap::Args)]
pub struct Args {
    /// As a browser shows it, such as http://acme.localhost:8080/about
    url: String,
}

/// The parts of the URL that is to be explained.
struct ParsedUrl<'a> {
    is_https: bool,
    host: Host,
    port: Option<u16>,
    /// The decoded path.
    path: String,
    query: &'a str,
}

/// Splits a URL as people type it: the scheme and the path may be left out.
fn parse_url(url: &str) -> Option<ParsedUrl<'_>> {
    let url = url.split('#').next().unwrap_or_default();
    let (scheme, rest) = url.split_once("://").filter(|(scheme, _)| !scheme.contains('/')).unwrap_or(("http", url));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, path) = rest.find('/').map_or((rest, "/"), |slash| rest.split_at(slash));
    let (name, port) = authority
        .rsplit_once(':')
        .and_then(|(name, port)| Some((name, Some(port.parse().ok()?))))
        .unwrap_or((authority, None));
    let host = Host::from_setting(name).ok()?;
    Some(ParsedUrl { is_https: scheme == "https", host, port, path: decode_path(path)?.into_owned(), query })
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let not_a_url = || format!("`{}` is not a URL; write one like http://acme.localhost/about", args.url);
    let ParsedUrl { is_https, host, port, path, query } = parse_url(&args.url).ok_or_else(not_a_url)?;
    let hosts = workspace.loader.fleet.hosts.load_full();
    let (slot, role) = match hosts.find(&host).map(|(_, destination)| destination) {
        Some(Destination::Site(slot, role)) => (slot.clone(), *role),
        Some(Destination::Disputed) => {
            let problems: Vec<_> = hosts.disputes.iter().map(|dispute| dispute.problem.clone()).collect();
            return Err(problems.into());
        }
        Some(Destination::Admin) | None => return Err(format!("no site answers at `{host}`").into()),
    };
    let mut notes = Vec::from_iter(workspace.note_if_behind(&slot.name)?);
    let site = workspace.site(&slot.name).inspect_err(|_| global.print_notes(&notes))?;
    if workspace.is_database_unreachable() {
        notes.push("the database cannot be reached, so edits and records are left out".into());
    }
    let mut origin = Origin::new(&site.settings, &host, role == HostRole::Preview);
    origin.https = is_https;
    origin.port = port;
    let edits = workspace.edits(&site);
    let database = workspace.database(&site);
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
    for problem in &explanation.problems {
        say!("error   {problem}");
    }
    for (heading, lookups) in
        [("Files", &explanation.files), ("Strings", &explanation.strings), ("Settings", &explanation.settings)]
    {
        if !lookups.is_empty() {
            say!("\n{heading}");
        }
        let width = lookups.iter().map(|lookup| lookup.name.chars().count()).max().unwrap_or(0).min(40);
        for Lookup { name, source, value, hidden, .. } in lookups {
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
            for lower in hidden {
                say!("  {:width$}    hides {}", "", OneLine(lower));
            }
        }
    }
}
