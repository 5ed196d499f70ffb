//! `overstory strings types`

use std::path::PathBuf;

use crate::cli::workspace::Workspace;
use crate::cli::{CliError, CliResult, Global};
use crate::strings::{Bundle, declarations};
use crate::upkeep::write_atomically;

#[derive(clap::Args)]
pub struct Args {
    /// The sites whose `browser_strings` to declare; all of them if none is named
    #[arg(value_name = "SITE")]
    sites: Vec<String>,
    /// The `.d.ts` file to write, instead of printing it
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub async fn run(global: &Global, args: Args) -> CliResult {
    let workspace = Workspace::to_read(&global.root).await?;
    let sites: Vec<_> =
        workspace.slots(&args.sites)?.iter().map(|slot| workspace.site(&slot.name)).collect::<CliResult<_>>()?;
    let all: Vec<_> = sites
        .iter()
        .flat_map(|site| {
            site.all_strings(&workspace.edits(site))
                .into_iter()
                .map(|strings| (strings, &site.settings.browser_strings))
        })
        .collect();
    let text = declarations(
        all.iter().map(|(strings, patterns)| Bundle::gather(strings, patterns)).collect::<Result<Vec<_>, _>>()?,
    );
    if let Some(out) = &args.out {
        write_atomically(&std::path::absolute(out).unwrap_or_default(), text.as_bytes())
            .map_err(CliError::writing(out))?;
    }
    global.report(&serde_json::json!({ "declarations": text }), || match &args.out {
        Some(out) => say!("Wrote {}.", out.display()),
        None => say!("{}", text.trim_end()),
    });
    Ok(())
}
