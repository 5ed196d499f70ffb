//! The clock and the network, as the scheduler sees them.

use std::path::PathBuf;
use std::time::Duration;

use instant_acme::CertificateIdentifier;
use jiff::Timestamp;

use super::acme::Authority;
use super::renewal_info::{self, RenewalInfo};
use super::self_check::{self, CheckError};
use super::transport::OrderError;
use crate::host::Host;
use crate::settings::Acme;
use crate::store::Store;

/// The longest that one order may take.
pub const ORDER_TIME: Duration = Duration::from_secs(90);

/// All that the scheduler needs but the database. The simulation has a fake one.
pub trait Network: Send + Sync + 'static {
    /// The time, in seconds since 1970.
    fn now(&self) -> i64;

    fn self_check(&self, settings: &Acme, host: &Host) -> impl Future<Output = Result<(), CheckError>> + Send;

    /// Orders a certificate, and gives the key and the chain in PEM.
    fn order(
        &self,
        settings: &Acme,
        host: &Host,
        replaces: Option<&CertificateIdentifier<'static>>,
    ) -> impl Future<Output = Result<String, OrderError>> + Send;

    /// Asks when to renew a certificate. Gives `None` if the authority has no ARI.
    fn renewal_info(
        &self,
        settings: &Acme,
        id: &CertificateIdentifier<'static>,
    ) -> impl Future<Output = Result<Option<RenewalInfo>, OrderError>> + Send;
}

pub struct Internet {
    pub store: Store,
    /// The fleet's folder.
    pub root: PathBuf,
}

impl Network for Internet {
    fn now(&self) -> i64 {
        Timestamp::now().as_second()
    }

    async fn self_check(&self, settings: &Acme, host: &Host) -> Result<(), CheckError> {
        self_check::check(&settings.self_check, &self.store, host).await
    }

    async fn order(
        &self,
        settings: &Acme,
        host: &Host,
        replaces: Option<&CertificateIdentifier<'static>>,
    ) -> Result<String, OrderError> {
        let authority = Authority::new(settings, &self.root)?;
        let result = tokio::time::timeout(ORDER_TIME, authority.order(&self.store, host, replaces)).await;
        result.unwrap_or_else(|_| Err(OrderError::failed("there was no answer in time")))
    }

    async fn renewal_info(
        &self,
        settings: &Acme,
        id: &CertificateIdentifier<'static>,
    ) -> Result<Option<RenewalInfo>, OrderError> {
        renewal_info::fetch(&Authority::new(settings, &self.root)?, id).await
    }
}
