//! Merges two changed versions of a text, line by line.

use crate::text;

/// How a conflict's first and last lines begin.
const MARKERS: [&str; 2] = ["<<<<<<< ", ">>>>>>> "];

/// Merges the changes that `own` and `lower` have made to `origin`. The error is the text with each conflict marked, as
/// git marks it.
pub fn merge(origin: &str, own: &str, lower: &str) -> Result<String, String> {
    diffy::merge(origin, own, lower).or_else(|_| {
        // A last line with no ending must neither conflict for that alone nor run into a marker.
        let with_final_newline =
            |text: &str| if text.is_empty() || text.ends_with('\n') { text.to_owned() } else { format!("{text}\n") };
        let merged = diffy::merge(&with_final_newline(origin), &with_final_newline(own), &with_final_newline(lower));
        let like_own =
            |text: String| if own.ends_with('\n') { text } else { text.strip_suffix('\n').unwrap_or(&text).to_owned() };
        merged.map(like_own).map_err(|marked| {
            let names = [
                ("<<<<<<< ours\n", "<<<<<<< override\n"),
                ("||||||| original\n", "||||||| origin\n"),
                (">>>>>>> theirs\n", ">>>>>>> lower\n"),
            ];
            names.iter().fold(marked, |marked, (usual, own)| marked.replace(usual, own))
        })
    })
}

/// The line of the first conflict that is still marked.
pub fn marked_line(text: &str) -> Option<usize> {
    text.lines().position(|line| MARKERS.iter().any(|marker| line.starts_with(marker))).map(|index| index + 1)
}

/// Encodes `merged` as `original` is. In a file with both kinds of line ending, each line that is kept keeps its own.
pub fn encode_like(original: &[u8], merged: &str) -> Option<Vec<u8>> {
    let is_mixed = |text: &&str| (1..text.matches('\n').count()).contains(&text.matches("\r\n").count());
    let Some(raw) = str::from_utf8(original).ok().filter(is_mixed) else {
        return text::encode_like(original, encoding_rs::UTF_8, merged);
    };
    let (bom, raw) = raw.split_at(raw.len() - raw.trim_start_matches('\u{feff}').len());
    let lines: Vec<&str> = raw.split_inclusive('\n').collect();
    let plain = raw.replace("\r\n", "\n");
    let old: Vec<&str> = plain.split_inclusive('\n').collect();
    let new: Vec<&str> = merged.split_inclusive('\n').collect();
    let pieces =
        similar::capture_diff_slices(similar::Algorithm::Myers, &old, &new).into_iter().map(|op| match op.tag() {
            similar::DiffTag::Equal => lines[op.old_range()].concat(),
            _ => new[op.new_range()].concat(),
        });
    Some(std::iter::once(bom.to_owned()).chain(pieces).collect::<String>().into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::strategy::ValueTree;

    use super::*;

    /// A real template, whose blank lines and closing tags repeat, which is what makes diffs ambiguous.
    const ORIGIN: &str = concat!(
        include_str!("../../base/templates/layout.html"),
        include_str!("../../base/templates/components.html"),
        include_str!("../../base/templates/partials/footer.html"),
    );

    /// Each is a place, how many lines go, and what comes: a new line, or a copy of an old one.
    fn edits() -> impl Strategy<Value = Vec<(usize, usize, Vec<Option<usize>>)>> {
        prop::collection::vec(
            (0..1000usize, 0..3usize, prop::collection::vec(prop::option::weighted(0.25, 0..1000usize), 0..3)),
            1..4,
        )
    }

    fn edited(side: &str, edits: &[(usize, usize, Vec<Option<usize>>)]) -> String {
        let old: Vec<&str> = ORIGIN.split_inclusive('\n').collect();
        let mut lines: Vec<String> = old.iter().map(|line| line.to_string()).collect();
        for (number, (place, gone, new)) in edits.iter().enumerate() {
            let line = |(index, copy): (usize, &Option<usize>)| {
                copy.map_or(format!("{side} {number}.{index}\n"), |of| old[of % old.len()].into())
            };
            let start = place % lines.len();
            lines.splice(start..(start + gone).min(lines.len()), new.iter().enumerate().map(line));
        }
        lines.concat()
    }

    proptest! {
            #![proptest_config(crate::seeded())]

            #[test]
            fn no_change_of_either_side_is_dropped(own in edits(), lower in edits()) {
                let own = edited("own", &own);
    let lower = edited("lower", &lower);
                let result = merge(ORIGIN, &own, &lower);
                let merged = result.as_ref().unwrap_or_else(|marked| marked);
                prop_assert_eq!(marked_line(merged).is_some(), result.is_err());
                let count = |text: &str, line: &str| text.lines().filter(|each| *each == line).count();
                for line in own.lines().chain(lower.lines()).chain(ORIGIN.lines()) {
                    match [ORIGIN, &own, &lower].map(|text| count(text, line)) {
                        [0, ..] => prop_assert_eq!(count(merged, line), 1, "{} was added", line),
                        [1, 0, 1] | [1, 1, 0] if result.is_ok() => prop_assert_eq!(count(merged, line), 0, "{} was removed", line),
                        _ => {}
                    }
                }
            }
        }

    #[test]
    #[ignore = "needs git"]
    fn it_agrees_with_git_wherever_git_merges_cleanly() {
        let mut runner = proptest::test_runner::TestRunner::deterministic();
        let folder = tempfile::tempdir().unwrap();
        let mut clean = 0;
        let mut same = 0;
        for _ in 0..2000 {
            let [own, lower] =
                ["own", "lower"].map(|side| edited(side, &edits().new_tree(&mut runner).unwrap().current()));
            for (name, text) in [("own", &*own), ("origin", ORIGIN), ("lower", &lower)] {
                std::fs::write(folder.path().join(name), text).unwrap();
            }
            let mut git = std::process::Command::new("git");
            let git = git.current_dir(&folder).args(["merge-file", "-p", "own", "origin", "lower"]).output().unwrap();
            clean += usize::from(git.status.success());
            same += usize::from(
                git.status.success() && merge(ORIGIN, &own, &lower).is_ok_and(|merged| merged.as_bytes() == git.stdout),
            );
        }
        println!("{same} of git's {clean} clean merges are the same");
        assert!(clean > 1000 && same * 100 >= clean * 99);
    }

    #[test]
    fn each_line_keeps_its_ending() {
        assert_eq!(encode_like(b"a\r\nb\r\n", "a\nc\nb\n").unwrap(), b"a\r\nc\r\nb\r\n");
        assert_eq!(encode_like(b"a\r\nb\nd\r\n", "a\nc\nb\nd\n").unwrap(), b"a\r\nc\nb\nd\r\n");
        assert_eq!(merge("a\nb\nc\n", "x\nb\nc", "a\nb\nc\nd\n").unwrap(), "x\nb\nc\nd");
    }
}
