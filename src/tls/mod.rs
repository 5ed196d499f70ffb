//! Certificates: the agency's own, from a folder, and those that are issued by ACME.

mod acme;
mod certificate;
mod host_checks;
mod issuance;
mod issuer;
mod jobs;
mod network;
mod own;
mod renewal_info;
mod scheduler;
pub mod self_check;
#[cfg(test)]
mod simulation;
mod status;
mod stored;
mod timing;
mod transport;

use std::sync::Arc;

use arc_swap::ArcSwap;
pub use certificate::Certificate;
pub use issuance::IssuanceTask;
pub use own::follow_own;
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
pub use status::{CertificateState, HostStatus, statuses};
pub use timing::format_time;

use crate::host::Host;
use crate::outbound;

type ByName = foldhash::HashMap<Box<str>, Arc<Certificate>>;

/// The certificates that handshakes are served with. Each part is replaced whole, so a handshake takes no lock. None
/// ever sets an order going.
#[derive(Debug, Default)]
pub struct Certificates {
    own: ArcSwap<ByName>,
    issued: ArcSwap<ByName>,
}

impl Certificates {
    /// The certificate for `host`. The agency's own comes first, unless it has expired.
    pub fn find(&self, host: &Host) -> Option<Arc<Certificate>> {
        let issued = || self.issued.load().get(host.as_str()).cloned();
        self.valid_own(host).or_else(issued).or_else(|| self.own(host))
    }

    fn valid_own(&self, host: &Host) -> Option<Arc<Certificate>> {
        self.own(host).filter(|own| own.is_valid())
    }

    fn own(&self, host: &Host) -> Option<Arc<Certificate>> {
        let own = self.own.load();
        own.get(host.as_str()).or_else(|| own.get(host.wildcard()?.as_str())).cloned()
    }

    /// The one that a handshake with this server name gets.
    pub fn for_handshake(&self, name: Option<&str>) -> Option<Arc<Certificate>> {
        self.find(&Host::from_authority(name?)?.0)
    }

    /// When the first of the certificates that `hosts` are served with expires, in seconds since 1970.
    pub fn first_expiry<'a>(&self, hosts: impl Iterator<Item = &'a Host>) -> Option<i64> {
        hosts.filter_map(|host| Some(self.find(host)?.valid.end)).min()
    }

    pub fn acceptor(self: Arc<Self>) -> Result<tokio_rustls::TlsAcceptor, rustls::Error> {
        let builder = rustls::ServerConfig::builder_with_provider(outbound::cryptography())
            .with_safe_default_protocol_versions()?;
        let mut config = builder.with_no_client_auth().with_cert_resolver(self);
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(Arc::new(config).into())
    }
}

impl ResolvesServerCert for Certificates {
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.for_handshake(hello.server_name())?.key.clone())
    }
}
