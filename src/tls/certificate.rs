//! One certificate with its key.

use std::ops::Range;
use std::sync::Arc;

use instant_acme::CertificateIdentifier;
use jiff::Timestamp;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use x509_parser::certificate::X509Certificate;
use x509_parser::extensions::{GeneralName, ParsedExtension};

use crate::host::Host;
use crate::outbound;

#[derive(Debug)]
pub struct Certificate {
    pub(super) key: Arc<CertifiedKey>,
    /// The hosts that it is for, in lower case. One may begin with `*.`.
    pub(super) names: Vec<Box<str>>,
    /// When it is valid, in seconds since 1970.
    pub(super) valid: Range<i64>,
    /// The issuer's distinguished name.
    pub(super) issuer: String,
    /// What ARI calls it. One that does not name its issuer's key has no such name.
    pub(super) id: Option<CertificateIdentifier<'static>>,
}

impl Certificate {
    /// Reads a certificate. `pem` has the chain, beginning with the host's own certificate, and the key anywhere.
    pub fn read(pem: &str) -> Result<Self, String> {
        let chain: Vec<_> = CertificateDer::pem_slice_iter(pem.as_bytes())
            .collect::<Result<_, _>>()
            .map_err(|error| format!("this is not PEM: {error}"))?;
        let (_, leaf) = x509_parser::parse_x509_certificate(chain.first().ok_or("there is no certificate in it")?)
            .map_err(|error| format!("its certificate cannot be read: {error}"))?;
        let listed = leaf.subject_alternative_name().ok().flatten().map_or(&[][..], |names| &names.value.general_names);
        let names = listed.iter().filter_map(|name| {
            if let GeneralName::DNSName(name) = name { Some(name.to_lowercase().into()) } else { None }
        });
        let names: Vec<_> = names.collect();
        let valid = leaf.validity().not_before.timestamp()..leaf.validity().not_after.timestamp();
        if names.is_empty() {
            return Err("its first certificate names no host".into());
        }
        let issuer = leaf.issuer().to_string();
        let id = ari_identifier(&leaf);
        let key = PrivateKeyDer::from_pem_slice(pem.as_bytes())
            .map_err(|_| "there is no private key in it, or in the .key file of its name")?;
        let key = CertifiedKey::from_der(chain, key, &outbound::cryptography())
            .map_err(|error| format!("its key does not fit: {error}"))?;
        Ok(Self { key: Arc::new(key), names, valid, issuer, id })
    }

    pub fn covers(&self, host: &Host) -> bool {
        let parent = host.as_str().split_once('.').map(|(_, parent)| parent);
        self.names
            .iter()
            .any(|name| **name == *host.as_str() || name.strip_prefix("*.").is_some_and(|rest| Some(rest) == parent))
    }

    pub(super) fn is_valid(&self) -> bool {
        Timestamp::now().as_second() < self.valid.end
    }
}

fn ari_identifier(leaf: &X509Certificate<'_>) -> Option<CertificateIdentifier<'static>> {
    let issuer_key = leaf.iter_extensions().find_map(|extension| match extension.parsed_extension() {
        ParsedExtension::AuthorityKeyIdentifier(authority) => authority.key_identifier.as_ref(),
        _ => None,
    })?;
    Some(CertificateIdentifier::new(issuer_key.0.into(), leaf.raw_serial().into()))
}
