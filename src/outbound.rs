//! TLS for outgoing connections. They trust the public authorities, those of `SSL_CERT_FILE`, and the fleet's own.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use reqwest::{Client, ClientBuilder};
use rustls::pki_types::CertificateDer;

use crate::settings::Authorities;

const VARIABLE: &str = "SSL_CERT_FILE";

/// The authorities in `SSL_CERT_FILE`. Other programs read the variable too, so a bad file in it is logged and does not
/// stop the server.
static OF_ENVIRONMENT: LazyLock<Authorities> = LazyLock::new(|| {
    let path = std::env::var_os(VARIABLE).unwrap_or_default();
    if path.is_empty() {
        return Authorities::default();
    }
    Authorities::read(Path::new(&path)).unwrap_or_else(|cause| {
        tracing::error!("{VARIABLE} is not used: {cause}");
        Authorities::default()
    })
});

/// Reads `SSL_CERT_FILE` now, so that a mistake in it is logged at start.
pub fn load_environment() {
    LazyLock::force(&OF_ENVIRONMENT);
}

/// The roots to add to the public ones: those of `SSL_CERT_FILE`, and `own`.
pub fn private_roots(own: &Authorities) -> impl Iterator<Item = CertificateDer<'static>> {
    OF_ENVIRONMENT.certificates().iter().chain(own.certificates()).cloned()
}

/// What to add to `cause`, if it is that a certificate's authority is unknown. The error's type is lost by then.
pub fn advice_on(cause: &str) -> Option<&'static str> {
    let advice = "; if its authority is a private one, name that one's certificate in `outbound.ca_file`";
    cause.contains("UnknownIssuer").then_some(advice)
}

/// The cryptography provider for TLS in both directions.
#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but sqlx and lettre bring it already")]
pub fn cryptography() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Begins an HTTP client that trusts `own` too. It follows no redirect and takes no proxy from the environment.
pub fn client_builder(own: &Authorities) -> Result<ClientBuilder, String> {
    let mut roots = rustls::RootCertStore::from_iter(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    roots.add_parsable_certificates(private_roots(own));
    let tls = rustls::ClientConfig::builder_with_provider(cryptography())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let builder =
        Client::builder().tls_backend_preconfigured(tls).redirect(reqwest::redirect::Policy::none()).no_proxy();
    Ok(builder.user_agent(concat!("Overstory/", env!("CARGO_PKG_VERSION"))))
}
