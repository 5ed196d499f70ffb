//! Random names that nobody can guess.

/// 128 bits, in hex.
pub fn random() -> String {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).expect("the operating system gives random bytes");
    format!("{:032x}", u128::from_be_bytes(bytes))
}

/// 256 bits, for a session or a link that signs someone in.
pub fn secret() -> String {
    random() + &*random()
}
