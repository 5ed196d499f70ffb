//! No edit takes a guard away from the files that it covers.

use super::fleet;
use crate::support::assert_has;

const GUARDED: &str = "+++\nmembers_only = true\n+++\nSecret.";

#[test]
fn an_original_is_not_deleted_from_under_its_translations() {
    let fleet = fleet(&[
        ("base/content/vault.md", GUARDED),
        ("sites/a/site.toml", "hosts = ['a.test']\nlocales = ['de', 'en', 'fr']"),
        ("sites/a/content/vault.fr.md", "Secret."),
    ]);
    assert_has(&fleet.fails(&["content", "delete", "a", "content/vault.en.md"]), "is the original");
}

#[test]
fn a_language_is_not_dropped_if_its_folder_would_become_public() {
    let fleet = fleet(&[("base/content/vault.md", GUARDED), ("sites/a/content/de/vault.md", "Secret.")]);
    let refusal = fleet.put_fails("a", "site.toml", "locales = ['en']");
    assert_has(&refusal, "sites/a/content/de/vault.md: with these `locales`, this members' page would be public");
}
