//! Where a script's functions are, for work on its text. Rhai keeps no function's extent, so this goes by lines: a
//! function begins a line with `fn`, and has all up to the comment before the next.

use std::ops::Range;

pub struct Function {
    pub name: String,
    pub arity: usize,
    pub name_range: Range<usize>,
    pub range: Range<usize>,
}

/// Lists the functions that a script defines.
pub fn functions(source: &str) -> Vec<Function> {
    let mut found: Vec<Function> = Vec::new();
    let mut at = 0;
    for line in source.split_inclusive('\n') {
        let head = line.trim_start().trim_start_matches("private ").strip_prefix("fn ").map(str::trim_start);
        if let Some(head) = head
            && let Some((name, _)) = head.split_once('(')
        {
            let start = at + line.len() - head.len();
            let name = name.trim_end();
            let parameters = source[start..].split(['(', ')']).nth(1).unwrap_or_default();
            let arity = parameters.split(',').filter(|parameter| !parameter.trim().is_empty()).count();
            found.push(Function { name: name.into(), arity, name_range: start..start + name.len(), range: at..at });
        }
        let is_code = !line.trim().is_empty() && !line.starts_with("//");
        if is_code && let Some(last) = found.last_mut() {
            last.range.end = at + line.trim_end().len();
        }
        at += line.len();
    }
    found
}
