//! A `.d.ts` for the bundles, which gives an editor's completion the keys and their arguments.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::Bundle;
use crate::strings::split_context;

const HEAD: &str = "// Written by `overstory strings types`, for the module at `strings_url()`.

type Value = string | number | Date;
type Options = { set?: string; context?: string };

export interface Strings {
";
const FOOT: &str = "}

export declare const locale: string;
export declare function t<Key extends keyof Strings>(
  key: Key,
  ...args: {} extends Strings[Key] ? [args?: Strings[Key] & Options] : [args: Strings[Key] & Options]
): string;
export default t;
";

/// Writes the TypeScript declarations. Each key takes the arguments that any of its translations uses.
pub fn declarations<'a>(bundles: impl IntoIterator<Item = Bundle<'a>>) -> String {
    let mut keys: BTreeMap<&str, (String, BTreeSet<String>)> = BTreeMap::new();
    for entry in bundles.into_iter().flat_map(|bundle| bundle.entries) {
        let example = || {
            entry
                .hit
                .map_or(entry.key, |hit| &hit.message.general().written)
                .replace("*/", "* /")
                .replace(char::is_control, " ")
        };
        let (_, names) = keys.entry(split_context(entry.key).1).or_insert_with(|| (example(), BTreeSet::new()));
        for name in entry.resolved.arguments() {
            let is_positional = name.parse::<usize>().is_ok();
            names.insert(if is_positional { "args".into() } else { name });
        }
    }
    let mut text = HEAD.to_owned();
    for (key, (example, names)) in keys {
        let field = |name: &String| match name.split_once('.').map_or(name.as_str(), |(table, _)| table) {
            "count" => " count: number;".to_owned(),
            "args" => " args: Value[];".to_owned(),
            table if table != name => format!(" {}: object;", serde_json::json!(table)),
            name => format!(" {}: Value;", serde_json::json!(name)),
        };
        let fields: BTreeSet<String> = names.iter().map(field).collect();
        let _ = writeln!(
            text,
            "  /** {example} */\n  {}: {{{} }};",
            serde_json::json!(key),
            fields.into_iter().collect::<String>()
        );
    }
    text + FOOT
}
