//! Runs the examples in the README and the manual, each page in a starter fleet of its own.
//!
//! - A block whose fence names a path after the language is written to that file.
//! - In a `console` block, each `$ overstory` and `$ curl` line is run. The lines below it must be
//!   in what it prints. One that ends in `|| true` must exit 1.

use std::path::Path;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};

use crate::support::{Fleet, Server, eventually, files_under};

fn pages() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manual = files_under(&root.join("docs"))
        .into_iter()
        .filter(|file| file.ends_with(".md"))
        .map(|file| format!("docs/{file}"));
    manual
        .chain(["README.md".into()])
        .map(|file| (file.clone(), std::fs::read_to_string(root.join(file)).unwrap()))
        .collect()
}

fn words(line: &str) -> Vec<&str> {
    line.split('\'')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 0 { part.split_whitespace().collect() } else { vec![part] })
        .collect()
}

fn run(server: &Server, page: &str, example: &str) {
    let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
    let lacks = |output: String| match expected.lines().find(|line| !output.contains(line)) {
        Some(line) => Err(format!("{page}: `{command}` does not print `{line}`:\n{output}\n{}", server.complaints())),
        None => Ok(()),
    };
    let (command, code) = command.strip_suffix(" || true").map_or((command, 0), |command| (command, 1));
    match words(command).as_slice() {
        ["overstory", args @ ..] => {
            let output = server.command(args).current_dir(&server.root).output().unwrap();
            assert_eq!(output.status.code(), Some(code), "{page}: `{command}`: {output:?}");
            lacks(String::from_utf8(output.stdout).unwrap()).unwrap();
        }
        ["curl", url] => eventually(|| lacks(server.get(url.trim_start_matches("http://")).text())),
        ["curl", "-d", body, url] => {
            let reply = server.client().post(
                url.trim_start_matches("http://"),
                "application/x-www-form-urlencoded",
                body.as_bytes(),
                &[],
            );
            assert!(!expected.trim().is_empty() || reply.status == 303, "{page}: `{command}`: {}", reply.text());
            lacks(reply.text()).unwrap();
        }
        _ => panic!("{page}: cannot run `{command}`"),
    }
}

#[test]
fn the_examples_work() {
    let mut examples = 0;
    for (page, text) in pages() {
        let server = Fleet::starter().serve();
        let events: Vec<Event<'_>> = Parser::new(&text).collect();
        for pair in events.windows(2) {
            let [Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(fence))), Event::Text(code)] = pair else {
                continue;
            };
            match fence.split_once(' ') {
                Some((_, path)) => server.write(path, code.as_bytes()),
                None if &**fence == "console" => {
                    format!("\n{code}").split("\n$ ").skip(1).for_each(|example| run(&server, &page, example))
                }
                None => continue,
            }
            examples += 1;
        }
        server.ok(&["check"]);
    }
    assert!(examples >= 15, "only {examples} examples were found");
}

#[test]
fn links_between_pages_lead_somewhere() {
    for (page, text) in pages() {
        for event in Parser::new(&text) {
            let Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) = event else { continue };
            if dest_url.contains("://") {
                continue;
            }
            let (file, anchor) = dest_url.split_once('#').unwrap_or((&dest_url, ""));
            let own = Path::new(env!("CARGO_MANIFEST_DIR")).join(&page);
            let target = std::fs::read(if file.is_empty() { own } else { own.with_file_name(file) })
                .unwrap_or_else(|_| panic!("{page} links to {dest_url}"));
            let is_heading = |line: &str| {
                line.starts_with('#')
                    && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-").replace('.', "") == anchor
            };
            assert!(
                anchor.is_empty() || String::from_utf8_lossy(&target).lines().any(is_heading),
                "{page} links to {dest_url}"
            );
        }
    }
}

#[test]
#[ignore = "needs git"]
fn the_recipe_for_ci_passes_a_harmless_change_and_fails_one_that_breaks() {
    let recipe = crate::support::between(include_str!("../../docs/changing-the-base.md"), "```sh\n", "```")[0];
    let program = Path::new(env!("CARGO_BIN_EXE_overstory")).parent().unwrap().display();
    let fleet = Fleet::with(&[("base/content/about.md", "About")]);
    let shell = |script: &str| {
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", script])
            .current_dir(&fleet.root)
            .env("PATH", format!("{program}:{}", std::env::var("PATH").unwrap()));
        shell.output().unwrap().status.success()
    };
    crate::drift::commit(&fleet);
    assert!(shell("git update-ref refs/remotes/origin/main HEAD"));
    fleet.write("base/content/about.md", "# Us");
    crate::drift::commit(&fleet);
    assert!(shell(recipe) && fleet.read("impact.html").contains("<ins>Us</ins>"));
    fleet.remove("base/content/about.md");
    crate::drift::commit(&fleet);
    assert!(!shell(recipe) && fleet.read("impact.html").contains("Gone"));
}
