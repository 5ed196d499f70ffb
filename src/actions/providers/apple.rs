//! What Sign in with Apple does in its own way: the client secret, and the user's name.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::pki_types::pem::PemObject;
use serde_json::{Value, json};

use super::ProviderResult;
use crate::settings::AppleKey;

/// How long a client secret is valid. Apple allows six months, but each sign-in makes its own.
const SECRET_SECONDS: i64 = 10 * 60;
/// The longest name, in characters. The rest is dropped.
const MAX_NAME: usize = 200;

/// Signs a JSON Web Token that Apple takes as the client secret.
pub fn client_secret(key: &AppleKey, client_id: &str, audience: &str) -> ProviderResult<String> {
    const UNUSABLE: &str = "its `private_key` is not the P-256 key of a .p8 file";
    // An environment file often has the key on one line.
    let pem = key.private_key.reveal()?.replace("\\n", "\n");
    let der = PrivatePkcs8KeyDer::from_pem_slice(pem.trim().as_bytes()).map_err(|_| UNUSABLE)?;
    let random = SystemRandom::new();
    let pair = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, der.secret_pkcs8_der(), &random)
        .map_err(|_| UNUSABLE)?;

    let now = Timestamp::now().as_second();
    let header = json!({ "alg": "ES256", "kid": key.key_id });
    let claims =
        json!({ "iss": key.team_id, "sub": client_id, "aud": audience, "iat": now, "exp": now + SECRET_SECONDS });
    let message = [header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature = pair.sign(&random, message.as_bytes()).map_err(|_| UNUSABLE)?;
    Ok(format!("{message}.{}", URL_SAFE_NO_PAD.encode(signature)))
}

/// Reads the name in the `user` field, which Apple sends with a first sign-in alone. The field passes through the
/// browser unsigned, so the address in it is never used.
pub fn name_in(user: &str) -> Option<String> {
    let user: Value = serde_json::from_str(user).ok()?;
    let parts: Vec<&str> = ["firstName", "lastName"].iter().filter_map(|part| user["name"][part].as_str()).collect();
    let name: String = parts.join(" ").trim().chars().filter(|c| !c.is_control()).take(MAX_NAME).collect();
    if name.is_empty() { None } else { Some(name) }
}
