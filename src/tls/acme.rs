//! One order from an ACME authority, proved over plain HTTP.

use std::path::PathBuf;
use std::pin::Pin;
use std::time::Duration;
use std::{fmt, fs};

use bytes::Bytes;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, Identifier, NewAccount, NewOrder,
    OrderStatus, RetryPolicy,
};

use crate::host::Host;
use crate::outbox;
use crate::store::Store;

const PATIENCE: RetryPolicy = RetryPolicy::new().timeout(Duration::from_secs(60)).backoff(1.5);

pub struct Authority {
    pub directory: String,
    pub email: Option<String>,
    /// A PEM file with the root that the directory's own certificate comes from, if that is no public one.
    pub root: Option<PathBuf>,
}

struct Transport(reqwest::Client);

/// Anything that went wrong, in words.
struct Cause(String);

impl<T: fmt::Display> From<T> for Cause {
    fn from(cause: T) -> Self {
        Self(cause.to_string())
    }
}

impl Authority {
    /// The key and the chain, in PEM.
    pub async fn order(&self, store: &Store, host: &Host) -> Result<String, String> {
        self.try_order(store, host).await.map_err(|cause| cause.0)
    }

    async fn try_order(&self, store: &Store, host: &Host) -> Result<String, Cause> {
        let names = [Identifier::Dns(host.to_string())];
        let mut order = self.account(store).await?.new_order(&NewOrder::new(&names)).await?;
        let mut authorizations = order.authorizations();
        while let Some(mut authorization) = authorizations.next().await.transpose()? {
            if authorization.status == AuthorizationStatus::Pending {
                let mut challenge =
                    authorization.challenge(ChallengeType::Http01).ok_or("the authority offers no HTTP challenge")?;
                store.set_challenge(host.as_str(), &challenge.token, challenge.key_authorization().as_str()).await?;
                challenge.set_ready().await?;
            }
        }
        let status = order.poll_ready(&PATIENCE).await;
        if !matches!(status, Ok(OrderStatus::Ready)) {
            // The challenge says why, where the order says only that it failed.
            let mut authorizations = order.authorizations();
            let mut authorization = authorizations.next().await.ok_or("the order has no authorization")??;
            let state = authorization.refresh().await?;
            let reason =
                state.challenges.iter().find_map(|challenge| challenge.error.as_ref()).map(ToString::to_string);
            return Err(reason
                .or(status.err().map(|error| error.to_string()))
                .unwrap_or_else(|| "the host could not be proved".into())
                .into());
        }
        let key = order.finalize().await?;
        Ok(format!("{key}\n{}", order.poll_certificate(&PATIENCE).await?))
    }

    /// The fleet has one with each authority.
    async fn account(&self, store: &Store) -> Result<Account, Cause> {
        /// A new fleet's first orders must not each make one.
        static ONE_AT_A_TIME: tokio::sync::Mutex<()> = tokio::sync::Mutex::const_new(());
        let read = |file: &PathBuf| fs::read(file).map_err(|error| format!("cannot read {}: {error}", file.display()));
        let client = outbox::client_trusting(&self.root.as_ref().map(read).transpose()?.unwrap_or_default())?;
        let builder = || Account::builder_with_http(Box::new(Transport(client.clone())));
        let contact = self.email.as_ref().map(|email| format!("mailto:{email}"));
        let contact = Vec::from_iter(contact.as_deref());
        let new = NewAccount { contact: &contact, terms_of_service_agreed: true, only_return_existing: false };
        let create = async {
            Ok::<_, Cause>(serde_json::to_string(&builder().create(&new, self.directory.clone(), None).await?.1)?)
        };
        let turn = ONE_AT_A_TIME.lock().await;
        let credentials = store.secret(&format!("acme {}", self.directory), create).await?;
        drop(turn);
        Ok(builder().from_credentials(serde_json::from_str(&credentials)?).await?)
    }
}

impl instant_acme::HttpClient for Transport {
    fn request(
        &self,
        request: axum::http::Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, instant_acme::Error>> + Send>> {
        let client = self.0.clone();
        Box::pin(async move {
            let failed = |cause: String| instant_acme::Error::Other(cause.into());
            // Whole, since an authority wants to be told its length.
            let (head, body) = request.into_parts();
            let body = axum::body::to_bytes(axum::body::Body::new(body), usize::MAX)
                .await
                .map_err(|error| failed(error.to_string()))?;
            let sent = client.request(head.method, head.uri.to_string()).headers(head.headers).body(body).send().await;
            Ok(axum::http::Response::from(sent.map_err(|error| failed(outbox::describe(error)))?).into())
        })
    }
}
