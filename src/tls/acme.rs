//! The fleet's account with an ACME authority, and one order from it, validated by the HTTP-01 challenge.

use std::path::Path;
use std::time::Duration;

use instant_acme::{
    Account, AuthorizationStatus, CertificateIdentifier, ChallengeType, ExternalAccountKey, Identifier, NewAccount,
    NewOrder, Order, OrderStatus, RetryPolicy,
};
use serde::Deserialize;

use super::transport::{OrderError, OrderErrorKind, Transport};
use crate::host::Host;
use crate::outbox;
use crate::problem::OneLine;
use crate::settings::{Acme, Authorities};
use crate::store::Store;

/// An account is a secret named by this, its directory, and its external account's key id if it has one.
pub const ACCOUNT_PREFIX: &str = "acme ";
const POLLING: RetryPolicy = RetryPolicy::new().timeout(Duration::from_secs(60)).backoff(1.5);

pub struct Authority<'a> {
    settings: &'a Acme,
    pub transport: Transport,
}

/// The parts of an authority's directory that `instant_acme` keeps to itself.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Directory {
    pub renewal_info: Option<String>,
    #[serde(default)]
    meta: DirectoryMeta,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct DirectoryMeta {
    external_account_required: bool,
}

impl<'a> Authority<'a> {
    /// Sets up the client for the authority in `settings`. `root` is the fleet's folder.
    pub fn new(settings: &'a Acme, root: &Path) -> Result<Self, OrderError> {
        let unavailable = |cause| OrderError { kind: OrderErrorKind::Unavailable, cause };
        let roots = match &settings.root {
            Some(file) => {
                Authorities::read(&root.join(file)).map_err(|cause| unavailable(format!("`acme.root`: {cause}")))?
            }
            None => Authorities::default(),
        };
        let client = outbox::client(&roots).map_err(unavailable)?;
        Ok(Self { settings, transport: Transport(client) })
    }

    pub async fn directory(&self) -> Result<Directory, OrderError> {
        let response = self.transport.get(&self.settings.directory).await?;
        serde_json::from_slice(response.body())
            .map_err(|error| OrderError::failed(format_args!("`acme.directory` is no ACME directory: {error}")))
    }

    /// Orders a certificate, and gives its key and chain in PEM. An account that is gone is replaced on the way.
    pub async fn order(
        &self,
        store: &Store,
        host: &Host,
        replaces: Option<&CertificateIdentifier<'static>>,
    ) -> Result<String, OrderError> {
        let (account, credentials) = self.account(store).await?;
        let order = match new_order(&account, host, replaces).await {
            Err(error) if error.kind == OrderErrorKind::AccountGone => {
                tracing::warn!("the ACME account is gone, so a new one is made: {}", OneLine(&error.cause));
                store.forget_secret(&self.account_name(), &credentials).await?;
                let (account, _) = self.account(store).await?;
                new_order(&account, host, None).await?
            }
            order => order?,
        };
        complete(order, store, host).await
    }

    fn account_name(&self) -> String {
        let name = format!("{ACCOUNT_PREFIX}{}", self.settings.directory);
        match self.settings.external_account() {
            Some(external) => format!("{name} {}", external.key_id),
            None => name,
        }
    }

    /// Gives the fleet's account with its stored credentials, and makes one if there is none.
    async fn account(&self, store: &Store) -> Result<(Account, String), OrderError> {
        /// A new fleet's first orders must not each make one.
        static ONE_AT_A_TIME: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
        let load = async {
            let turn = ONE_AT_A_TIME.lock().await;
            let credentials = store.secret(&self.account_name(), self.create_account()).await?;
            drop(turn);
            let parsed = serde_json::from_str(&credentials).map_err(OrderError::failed)?;
            let account = Account::builder_with_http(Box::new(self.transport.clone())).from_credentials(parsed).await?;
            Ok((account, credentials))
        };
        load.await.map_err(|error: OrderError| match error.kind {
            OrderErrorKind::AccountLimited(_) => error,
            OrderErrorKind::HostLimited(_)
            | OrderErrorKind::AccountGone
            | OrderErrorKind::Unavailable
            | OrderErrorKind::Failed => OrderError { kind: OrderErrorKind::Unavailable, ..error },
        })
    }

    /// Registers a new account, and gives its credentials.
    async fn create_account(&self) -> Result<String, OrderError> {
        let external = self.settings.external_account();
        let external = external.map(|external| ExternalAccountKey::new(external.key_id.into(), &external.hmac_key));
        if external.is_none() && self.directory().await?.meta.external_account_required {
            return Err(OrderError::failed(
                "the authority needs external account binding; set `acme.eab_key_id` and `acme.eab_hmac_key`",
            ));
        }
        let contact = self.settings.email.as_ref().map(|email| format!("mailto:{email}"));
        let contact = Vec::from_iter(contact.as_deref());
        let new = NewAccount { contact: &contact, terms_of_service_agreed: true, only_return_existing: false };
        let builder = Account::builder_with_http(Box::new(self.transport.clone()));
        let (_, credentials) = builder.create(&new, self.settings.directory.clone(), external.as_ref()).await?;
        serde_json::to_string(&credentials).map_err(OrderError::failed)
    }
}

async fn new_order(
    account: &Account,
    host: &Host,
    replaces: Option<&CertificateIdentifier<'static>>,
) -> Result<Order, OrderError> {
    let names = [Identifier::Dns(host.to_string())];
    if let Some(replaced) = replaces {
        let order = account.new_order(&NewOrder::new(&names).replaces(replaced.clone())).await;
        match order.map_err(OrderError::from) {
            // The authority has no ARI, or the certificate is another account's or was replaced before.
            Err(error) if error.kind == OrderErrorKind::Failed => {}
            order => return order,
        }
    }
    Ok(account.new_order(&NewOrder::new(&names)).await?)
}

/// Answers an order's challenge, and fetches its certificate.
async fn complete(mut order: Order, store: &Store, host: &Host) -> Result<String, OrderError> {
    let mut authorizations = order.authorizations();
    while let Some(mut authorization) = authorizations.next().await.transpose()? {
        if authorization.status == AuthorizationStatus::Pending {
            let Some(mut challenge) = authorization.challenge(ChallengeType::Http01) else {
                return Err(OrderError::failed("the authority offers no HTTP challenge"));
            };
            store.set_challenge(host.as_str(), &challenge.token, challenge.key_authorization().as_str()).await?;
            challenge.set_ready().await?;
        }
    }
    let error = match order.poll_ready(&POLLING).await {
        Ok(OrderStatus::Ready) => {
            let key = order.finalize().await?;
            return Ok(format!("{key}\n{}", order.poll_certificate(&POLLING).await?));
        }
        Ok(_) => OrderError::failed("the host could not be proved"),
        Err(error) => error.into(),
    };
    if error.kind != OrderErrorKind::Failed {
        return Err(error);
    }
    Err(challenge_error(&mut order).await.unwrap_or(error))
}

/// Fetches the error of a failed order's challenge. It says why it failed, where the order says only that it did.
async fn challenge_error(order: &mut Order) -> Option<OrderError> {
    let mut authorizations = order.authorizations();
    let mut authorization = authorizations.next().await?.ok()?;
    let state = authorization.refresh().await.ok()?;
    state.challenges.iter().find_map(|challenge| challenge.error.as_ref()).map(OrderError::failed)
}
