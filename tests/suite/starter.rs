//! The base and the demo sites.

use std::collections::BTreeSet;

use crate::support::{Fleet, assert_has, between};

#[test]
fn the_starter_fleet_has_no_problem_and_no_dead_or_outside_link() {
    let server = Fleet::starter().serve();
    assert_has(&server.ok(&["check", "--strict"]), "Checked 3 sites");
    for (site, pages) in [("acme", 14), ("bistro", 51), ("noor", 16)] {
        let (mut seen, mut open, mut html) = (BTreeSet::new(), vec!["/".to_owned()], 0);
        while let Some(path) = open.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }
            if let (303, login) = server.get(&format!("{site}.example{path}")).redirect() {
                open.push(login.into());
                continue;
            }
            let text = server.text(&format!("{site}.example{path}"));
            html += usize::from(text.starts_with("<!doctype html>"));
            for link in
                [between(&text, "href=\"", "\""), between(&text, "src=\"", "\""), between(&text, "url(", ")")].concat()
            {
                let link = link.strip_prefix(&format!("http://{site}.example")).unwrap_or(link);
                assert!(
                    ["/", "#", "mailto:", "tel:"].iter().any(|start| link.starts_with(start)),
                    "{site}{path} links to {link}"
                );
                open.extend(link.starts_with('/').then(|| link.to_owned()));
            }
        }
        assert_eq!(html, pages, "{site}: {seen:?}");
    }
}

#[test]
fn the_demo_sites_differ_by_their_layers() {
    let server = Fleet::starter().serve();
    assert_has(&server.text("noor.localhost/"), "<html lang=\"ar\" dir=\"rtl\">");
    assert_has(&server.text("acme.localhost/css/variables.css"), "--primary: #1d4ed8;");
    assert_has(&server.text("bistro.localhost/css/variables.css"), "--primary: #8a2432;");
    let menu = server.text("bistro.localhost/de/speisekarte");
    for from_each_layer in ["Alle Rechte vorbehalten.", "Öffnungszeiten", "Alle Gerichte sind hausgemacht."] {
        assert_has(&menu, from_each_layer);
    }
}
