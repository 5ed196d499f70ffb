//! Works out which directory a certificate came from, for those that version 0.1 stored without saying.

use crate::settings::{LETS_ENCRYPT, LETS_ENCRYPT_STAGING};

/// What is stored when the directory cannot be told. It equals no directory, so the certificate is ordered again.
const UNKNOWN: &str = "unknown";

/// Picks the directory from those at which the fleet has an account, since each order began by making one.
pub fn issuing_directory<'a>(issuer: &str, accounts: &'a [String]) -> &'a str {
    if let [only] = accounts {
        return only;
    }
    let issuer = issuer.to_lowercase();
    let fits = |directory: &&String| {
        if issuer.contains("(staging)") {
            *directory == LETS_ENCRYPT_STAGING
        } else if issuer.contains("let's encrypt") {
            *directory == LETS_ENCRYPT
        } else {
            *directory != LETS_ENCRYPT && *directory != LETS_ENCRYPT_STAGING
        }
    };
    let fitting: Vec<&String> = accounts.iter().filter(fits).collect();
    if let [only] = fitting[..] { only } else { UNKNOWN }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_accounts_and_the_issuer_tell_the_directory() {
        let production = "C=US, O=Let's Encrypt, CN=E7";
        let staging = "C=US, O=(STAGING) Let's Encrypt, CN=(STAGING) Puzzling Parsnip E7";
        let accounts = [LETS_ENCRYPT_STAGING, LETS_ENCRYPT, "https://one.test", "https://two.test"].map(String::from);
        assert_eq!(issuing_directory(production, &accounts), LETS_ENCRYPT);
        assert_eq!(issuing_directory(staging, &accounts), LETS_ENCRYPT_STAGING);
        assert_eq!(issuing_directory("CN=Own", &accounts[..3]), "https://one.test");
        assert_eq!(issuing_directory(production, &accounts[3..]), "https://two.test");
        assert_eq!(issuing_directory("CN=Own", &accounts), UNKNOWN);
        assert_eq!(issuing_directory("CN=Own", &[]), UNKNOWN);
    }
}
