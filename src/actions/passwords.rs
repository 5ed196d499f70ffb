//! Argon2id, with the parameters that OWASP recommends.

use std::sync::LazyLock;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use icu_normalizer::ComposingNormalizerBorrowed;
use tokio::sync::Semaphore;

use crate::problem::Problem;
use crate::store::Database;

/// Limits how many hashes are computed at once. Each takes 19 MiB and a core.
static HASH_PERMITS: Semaphore = Semaphore::const_new(2);
/// A hash that is checked in place of a missing one, so that the time taken does not tell who is a member.
static DUMMY_HASH: LazyLock<String> = LazyLock::new(|| argon2(&crate::token::random()).unwrap_or_default());
/// The most accounts that one password is tried on.
const MAX_TRIED: usize = 6;

/// Normalizes a password. One keyboard sends `é` as one character, and another as two.
fn bytes(password: &str) -> Vec<u8> {
    ComposingNormalizerBorrowed::new_nfkc().normalize(password).into_owned().into_bytes()
}

fn argon2(password: &str) -> Result<String, String> {
    Argon2::default()
        .hash_password(&bytes(password))
        .map(|hash| hash.to_string())
        .map_err(|error| format!("cannot hash a password: {error}"))
}

pub fn hash(database: &Database, password: &str) -> Result<String, Problem> {
    let _permit = database.wait(HASH_PERMITS.acquire());
    argon2(password).map_err(Problem::error)
}

/// Checks a password against a hash. With no hash it fails, and takes just as long.
pub fn verify(database: &Database, password: &str, hash: Option<&str>) -> bool {
    let _permit = database.wait(HASH_PERMITS.acquire());
    let Ok(parsed) = PasswordHash::new(hash.unwrap_or_else(|| &DUMMY_HASH)) else { return false };
    let is_match = Argon2::default().verify_password(&bytes(password), &parsed).is_ok();
    is_match && hash.is_some()
}

/// Finds the first of `accounts` whose password this is. With none to try, it takes as long as for one.
pub fn find<'a, T>(
    database: &Database,
    password: &str,
    accounts: impl IntoIterator<Item = &'a T>,
    hash: fn(&T) -> Option<&str>,
) -> Option<&'a T> {
    let tried: Vec<&T> = accounts.into_iter().take(MAX_TRIED).collect();
    if tried.is_empty() {
        verify(database, password, None);
    }
    tried.into_iter().find(|account| verify(database, password, hash(account)))
}
