//! What the fleet's git repository knows, if it has one. Nothing in the repository is changed.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::layer::Found;
use crate::text;

/// How far back one file's versions are tried.
const MAX_VERSIONS: &str = "200";

pub struct Git<'a> {
    root: &'a Path,
    /// The versions read so far, by a file's path from the fleet's root, newest first.
    versions: HashMap<String, Vec<Vec<u8>>>,
}

fn stdout_of(command: &mut Command) -> Result<Vec<u8>, String> {
    let output = command.output().map_err(|error| format!("cannot run git: {error}"))?;
    let error_message =
        || format!("git: {}", String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or("failed"));
    if output.status.success() { Ok(output.stdout) } else { Err(error_message()) }
}

impl<'a> Git<'a> {
    pub fn of(root: &'a Path) -> Self {
        Self { root, versions: HashMap::new() }
    }

    fn run(&self, args: &[&str]) -> Result<Vec<u8>, String> {
        stdout_of(Command::new("git").arg("--literal-pathspecs").arg("-C").arg(self.root).args(args))
    }

    fn run_for_text(&self, args: &[&str]) -> Result<String, String> {
        self.run(args).map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned())
    }

    /// The earlier version of `lower` that `own` was most likely copied from: the one that it differs from least.
    pub fn likeliest_origin(&mut self, own: &str, lower: Found<'_>, now: &str) -> Option<Vec<u8>> {
        // A release's files have their history in the folders that they were frozen from.
        let label = format!("{}/{}", lower.layer.id.unfrozen(), lower.file.spelling());
        if !self.versions.contains_key(&label) {
            self.versions.insert(label.clone(), self.read_versions(&label));
        }
        let versions = &self.versions[&label];
        // One that came after the release cannot be its origin, and merging would undo the difference.
        let is_now = |bytes: &Vec<u8>| text::decode(bytes).is_ok_and(|text| text == now);
        let first = if lower.layer.id.unfrozen() == lower.layer.id { 0 } else { versions.iter().position(is_now)? };
        let distance = |text: &str| {
            let changed = |diff: similar::TextDiff<'_, '_, str>| {
                diff.iter_all_changes().filter(|change| change.tag() != similar::ChangeTag::Equal).count()
            };
            let mut config = similar::TextDiff::configure();
            config.timeout(Duration::from_secs(1));
            (changed(config.diff_lines(text, own)), changed(config.diff_words(text, own)))
        };
        let earlier = versions[first..].iter().filter_map(|bytes| Some((distance(&text::decode(bytes).ok()?), bytes)));
        let (least, closest) = earlier.min_by_key(|(distance, _)| *distance)?;
        if least < distance(now) { Some(closest.clone()) } else { None }
    }

    fn read_versions(&self, label: &str) -> Vec<Vec<u8>> {
        let log = self
            .run_for_text(&["log", "--follow", "--raw", "--no-abbrev", "--format=", "-n", MAX_VERSIONS, "--", label])
            .unwrap_or_default();
        // Each line is `:mode mode old new status`, and then the path.
        let blobs = log.lines().filter_map(|line| line.split(' ').nth(3));
        blobs.filter_map(|blob| self.run(&["cat-file", "blob", blob]).ok()).collect()
    }

    /// Writes the fleet's `base/` and `themes/` as they are at `revision` into the empty folder `to`.
    pub fn check_out_shared(&self, revision: &str, to: &Path) -> Result<(), String> {
        let repository = self.run_for_text(&["rev-parse", "--absolute-git-dir"])?;
        let commit = self.run_for_text(&[
            "rev-parse",
            "--verify",
            "--quiet",
            "--end-of-options",
            &format!("{revision}^{{tree}}"),
        ]);
        let commit = commit.map_err(|_| format!("git knows no revision `{revision}`"))?;
        let prefix = self.run_for_text(&["rev-parse", "--show-prefix"])?;
        for folder in ["base", "themes"] {
            let target = to.join(folder);
            fs::create_dir(&target).map_err(|error| error.to_string())?;
            let Ok(tree) =
                self.run_for_text(&["rev-parse", "--verify", "--quiet", &format!("{commit}:{prefix}{folder}")])
            else {
                continue;
            };
            for args in [["read-tree", &tree], ["checkout-index", "--all"]] {
                let mut git = Command::new("git");
                git.current_dir(&target).env("GIT_INDEX_FILE", to.join(format!("{folder}.index")));
                stdout_of(git.args(["--git-dir", &repository, "--work-tree", "."]).args(args))?;
            }
        }
        Ok(())
    }
}
