//! Cargo notices a change to an embedded file, but not a file added to an embedded folder.

fn main() {
    for folder in ["migrations", "admin", "base", "themes/restaurant", "sites/acme", "sites/bistro", "sites/noor"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
