//! `overstory strings show`

use std::path::PathBuf;

use serde_json::{Map, json};

use crate::cli::{CliResult, Global};
use crate::problem::{OneLine, Problem};
use crate::strings::{Entries, Format, key_label};
use crate::upkeep::strings::read_for_import;

#[derive(clap::Args)]
pub struct Args {
    /// The file to read
    file: PathBuf,
}

pub fn run(global: &Global, Args { file }: &Args) -> CliResult {
    let path = global.file(file);
    let read = || -> Result<Entries, Vec<Problem>> {
        let format = Format::of_path(&path.to_string_lossy())
            .ok_or_else(|| vec![Problem::error(format!("string files end in {}", Format::extension_list()))])?;
        format.read(&format.decode(&read_for_import(&path).map_err(|problem| vec![problem])?)?)
    };
    let entries = read().map_err(|problems| {
        problems.into_iter().map(|problem| problem.in_file(file.display().to_string())).collect::<Vec<_>>()
    })?;
    let mut strings = Map::new();
    let mut plurals = Map::new();
    for (key, message) in &entries.messages {
        if let Some(text) = &message.plain {
            strings.insert(key.clone(), json!(text.written));
        }
        if message.plural.is_some() {
            plurals.insert(key.clone(), message.forms().iter().map(|text| &*text.written).collect());
        }
    }
    strings.sort_keys();
    plurals.sort_keys();
    global.report(&json!({ "strings": strings, "plurals": plurals, "skipped": entries.skipped }), || {
        for (key, text) in strings.iter().chain(&plurals) {
            say!("{} = {text}", OneLine(&key_label("", key)));
        }
        for key in &entries.skipped {
            say!("{} is skipped", OneLine(&key_label("", key)));
        }
    });
    Ok(())
}
