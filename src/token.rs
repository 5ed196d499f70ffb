//! Random names that nobody can guess.

pub fn bits() -> u128 {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).expect("the operating system gives random bytes");
    u128::from_be_bytes(bytes)
}

/// 128 random bits, in hex.
pub fn random() -> String {
    format!("{:032x}", bits())
}

/// 256 random bits in hex, for a session or a link that signs someone in.
pub fn secret() -> String {
    random() + &*random()
}
