//! Links as people write them, and the paths that they stand for.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::paths::normalize;

/// Splits a link before its query or fragment.
pub fn split_suffix(link: &str) -> (&str, &str) {
    link.split_at(link.find(['?', '#']).unwrap_or(link.len()))
}

/// A link's path, decoded and in its normal form.
pub fn decode(encoded: &str) -> String {
    normalize(&percent_decode_str(encoded).decode_utf8_lossy()).into_owned()
}

/// Each path that `link` could mean, with the query and fragment that are left. The first is what a URL means. The
/// others take `%`, `?` and `#` to be part of a file's name, as in `offer #1.pdf`.
pub fn readings(link: &str) -> Vec<(String, &str)> {
    let ends = [Some(split_suffix(link).0.len()), link.rfind('?'), link.rfind('#'), Some(link.len())];
    let mut readings = Vec::new();
    for end in ends.into_iter().flatten() {
        let (path, suffix) = link.split_at(end);
        for reading in [(decode(path), suffix), (normalize(path).into_owned(), suffix)] {
            if !readings.contains(&reading) {
                readings.push(reading);
            }
        }
    }
    readings
}

/// Whether `link` names a path from the root of the host that it is on.
pub fn is_from_root(link: &str) -> bool {
    link.starts_with('/') && !link.starts_with("//")
}

/// Whether `link` names a path from the folder that it is in.
pub fn is_relative(link: &str) -> bool {
    let path = split_suffix(link).0;
    !path.is_empty() && !path.starts_with(['/', '\\']) && !has_scheme(path)
}

fn has_scheme(link: &str) -> bool {
    link.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
    })
}

/// The folder that `path` is in, with no final slash.
pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// The path from the root that `path` names in `folder`. As in a browser, `..` stops at the root.
pub fn join(folder: &str, path: &str) -> String {
    let whole: Cow<'_, str> = if path.starts_with('/') { path.into() } else { format!("{folder}/{path}").into() };
    let mut segments = Vec::new();
    for segment in whole.split('/') {
        match segment {
            "" | "." => {}
            ".." => {
                segments.pop();
            }
            name => segments.push(name),
        }
    }
    if matches!(whole.rsplit('/').next(), Some("" | "." | "..")) {
        segments.push("");
    }
    format!("/{}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::escape;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_path_is_joined_as_a_browser_joins_it(
            folder in "(/[ab]){0,3}", path in r"((a|\.|\.\.)/){0,4}(a|\.|\.\.)/?",
        ) {
            let joined = url::Url::parse(&format!("http://a.test{folder}/")).unwrap().join(&path).unwrap();
            prop_assert_eq!(join(&folder, &path), joined.path());
        }

        #[test]
        fn any_name_is_read_back_from_its_url_and_from_itself(name in "[ae2 %#?+&'\u{301}\u{1112}\u{1161}]{1,8}") {
            let normal = normalize(&name).into_owned();
            let url = escape::url_path(&name).to_string();
            prop_assert_eq!(&readings(&url)[0], &(normal.clone(), ""));
            prop_assert!(readings(&name).contains(&(normal, "")));
        }
    }
}
