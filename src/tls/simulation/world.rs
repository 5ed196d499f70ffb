//! A fake clock, DNS and authority, with Let's Encrypt's limit on new orders.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::time::Duration;

use instant_acme::CertificateIdentifier;
use parking_lot::Mutex;
use rcgen::{CertificateParams, KeyPair};

use crate::host::Host;
use crate::settings::Acme;
use crate::tls::Certificate;
use crate::tls::network::Network;
use crate::tls::renewal_info::RenewalInfo;
use crate::tls::self_check::{CheckError, CheckErrorKind};
use crate::tls::timing::{DAY, HOUR};
use crate::tls::transport::{OrderError, OrderErrorKind};

pub const START: i64 = 1_800_000_000;
const BURST: i64 = 300;
const REFILL: i64 = 36;

pub struct FakeNetwork(pub Mutex<World>);

#[derive(Default)]
pub struct World {
    pub now: i64,
    pub pointing_here: HashSet<Host>,
    /// This machine cannot reach its own address, though the authority can.
    pub is_behind_nat: bool,
    /// All that were placed, also those that failed.
    pub orders: Vec<PlacedOrder>,
    pub refusals: usize,
    /// The next order gets this, whatever it is for.
    pub next_error: Option<OrderErrorKind>,
    /// What ARI suggests for every certificate.
    pub window: Option<Range<i64>>,
    /// The last certificate for each host, by the name that ARI has for it.
    pub issued: HashMap<Host, CertificateIdentifier<'static>>,
    /// What has been spent of the burst, in seconds of refilling, and as of when.
    spent: i64,
    spent_at: i64,
}

pub struct PlacedOrder {
    pub host: Host,
    pub at: i64,
    pub replaces: Option<CertificateIdentifier<'static>>,
}

impl World {
    pub fn new(pointing_here: &[Host]) -> Self {
        Self { now: START, pointing_here: pointing_here.iter().cloned().collect(), ..Self::default() }
    }

    fn spend_order(&mut self) -> Result<(), OrderError> {
        self.spent = (self.spent - (self.now - self.spent_at)).max(0);
        self.spent_at = self.now;
        let excess = self.spent + REFILL - BURST * REFILL;
        if excess > 0 {
            self.refusals += 1;
            return Err(OrderError {
                kind: OrderErrorKind::AccountLimited(Some(excess)),
                cause: "too many orders".into(),
            });
        }
        self.spent += REFILL;
        Ok(())
    }

    fn issue(&mut self, host: &Host) -> String {
        let mut params = CertificateParams::new([host.to_string()]).unwrap();
        params.not_before = rcgen::date_time_ymd(1970, 1, 1) + Duration::from_secs(self.now as u64);
        params.not_after = params.not_before + Duration::from_secs(90 * DAY as u64);
        params.use_authority_key_identifier_extension = true;
        let key = KeyPair::generate().unwrap();
        let pem = key.serialize_pem() + params.self_signed(&key).unwrap().pem().as_str();
        self.issued.insert(host.clone(), Certificate::read(&pem).unwrap().id.unwrap());
        pem
    }
}

impl Network for FakeNetwork {
    fn now(&self) -> i64 {
        self.0.lock().now
    }

    async fn self_check(&self, _: &Acme, host: &Host) -> Result<(), CheckError> {
        let world = self.0.lock();
        if world.pointing_here.contains(host) && !world.is_behind_nat {
            return Ok(());
        }
        Err(CheckError::new(CheckErrorKind::Unreachable, "nothing answers"))
    }

    async fn order(
        &self,
        _: &Acme,
        host: &Host,
        replaces: Option<&CertificateIdentifier<'static>>,
    ) -> Result<String, OrderError> {
        let mut world = self.0.lock();
        let at = world.now;
        world.orders.push(PlacedOrder { host: host.clone(), at, replaces: replaces.cloned() });
        world.spend_order()?;
        if let Some(kind) = world.next_error.take() {
            return Err(OrderError { kind, cause: "refused".into() });
        }
        if !world.pointing_here.contains(host) {
            return Err(OrderError::failed("the challenge failed"));
        }
        Ok(world.issue(host))
    }

    async fn renewal_info(
        &self,
        _: &Acme,
        _: &CertificateIdentifier<'static>,
    ) -> Result<Option<RenewalInfo>, OrderError> {
        let window = self.0.lock().window.clone();
        Ok(window.map(|window| RenewalInfo { window, explanation: None, retry_after: Some(6 * HOUR) }))
    }
}
