//! Requests to an ACME authority, and the ways in which an order can fail.

use std::fmt;
use std::pin::Pin;
use std::time::{Duration, SystemTime};

use axum::http::{HeaderMap, Request, Response, StatusCode};
use bytes::Bytes;
use instant_acme::{BodyWrapper, BytesResponse, Problem};

use crate::outbox;
use crate::store::StoreError;

const REQUEST_TIME: Duration = Duration::from_secs(30);
const MAX_BODY: usize = 1 << 20;
/// How Let's Encrypt words the limits that hold for one name or domain. ACME has no field that says so.
const HOST_LIMITS: [&str; 3] = ["already issued for", "failed authorizations", "temporarily prevented from requesting"];

#[derive(Clone, Debug)]
pub struct OrderError {
    pub kind: OrderErrorKind,
    pub cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OrderErrorKind {
    /// The authority wants no order from this account for a while: so many seconds, if it says.
    AccountLimited(Option<i64>),
    /// The same for this host alone.
    HostLimited(Option<i64>),
    /// The authority does not know the account any more.
    AccountGone,
    /// This server cannot reach the authority or get an account, so no other host would fare better.
    Unavailable,
    /// Anything else, which is taken to be this host's fault.
    Failed,
}

/// The HTTP client of `instant_acme`, whose own errors leave out `Retry-After`.
#[derive(Clone)]
pub struct Transport(pub reqwest::Client);

impl OrderError {
    pub fn failed(cause: impl fmt::Display) -> Self {
        Self { kind: OrderErrorKind::Failed, cause: cause.to_string() }
    }
}

impl Transport {
    pub async fn get(&self, url: &str) -> Result<Response<Vec<u8>>, OrderError> {
        send(self.0.get(url)).await
    }
}

impl instant_acme::HttpClient for Transport {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, instant_acme::Error>> + Send>> {
        let (head, body) = request.into_parts();
        let request = self.0.request(head.method, head.uri.to_string()).headers(head.headers);
        Box::pin(async move {
            // Whole, since an authority wants to be told its length.
            let body = axum::body::to_bytes(axum::body::Body::new(body), MAX_BODY).await;
            let body = body.map_err(|error| instant_acme::Error::Other(error.into()))?;
            match send(request.body(body)).await {
                Ok(response) => Ok(response.map(BodyWrapper::from).into()),
                Err(error) => Err(instant_acme::Error::Other(error.into())),
            }
        })
    }
}

/// Sends a request and reads its response. One that says to slow down becomes an error, as does a server's fault.
async fn send(request: reqwest::RequestBuilder) -> Result<Response<Vec<u8>>, OrderError> {
    let received = request.timeout(REQUEST_TIME).send().await;
    let received = received.map_err(|error| OrderError::failed(outbox::describe(error)))?;
    let mut response = Response::new(Vec::new());
    *response.status_mut() = received.status();
    *response.headers_mut() = received.headers().clone();
    *response.body_mut() = outbox::read_within(received, MAX_BODY).await.map_err(OrderError::failed)?;
    match response_error(&response) {
        Some(error) => Err(error),
        None => Ok(response),
    }
}

/// The error in a response, unless it is a success or `instant_acme` is to read it.
fn response_error(response: &Response<Vec<u8>>) -> Option<OrderError> {
    let status = response.status();
    if status.is_success() {
        return None;
    }
    let problem = serde_json::from_slice::<Problem>(response.body()).ok();
    let cause = problem.as_ref().map_or_else(|| format!("the authority answered {status}"), Problem::to_string);
    let wait = retry_after(response.headers());
    let is_limit = status == StatusCode::TOO_MANY_REQUESTS
        || (status == StatusCode::SERVICE_UNAVAILABLE && wait.is_some())
        || problem.as_ref().is_some_and(|problem| has_type(problem, "rateLimited"));
    let kind = if is_limit && HOST_LIMITS.iter().any(|words| cause.contains(words)) {
        OrderErrorKind::HostLimited(wait)
    } else if is_limit {
        OrderErrorKind::AccountLimited(wait)
    } else if problem.is_none() {
        OrderErrorKind::Failed
    } else {
        // `instant_acme` reads the other problems itself, and mends a bad nonce.
        return None;
    };
    Some(OrderError { kind, cause })
}

/// The seconds that `Retry-After` asks for, as a number or as a date.
pub fn retry_after(headers: &HeaderMap) -> Option<i64> {
    let pause = outbox::retry_after(headers, SystemTime::now())?;
    Some(pause.as_secs().try_into().unwrap_or(i64::MAX))
}

fn has_type(problem: &Problem, name: &str) -> bool {
    problem.r#type.as_deref().and_then(|urn| urn.strip_prefix("urn:ietf:params:acme:error:")) == Some(name)
}

/// Whether the authority no longer accepts the account. A deactivated account has no type of its own (RFC 8555, 7.3.6),
/// so that is told by the words.
fn is_account_gone(problem: &Problem) -> bool {
    let detail = problem.detail.as_deref().unwrap_or_default().to_lowercase();
    has_type(problem, "accountDoesNotExist")
        || (has_type(problem, "unauthorized") && detail.starts_with("account") && detail.contains("deactivated"))
}

impl From<instant_acme::Error> for OrderError {
    fn from(error: instant_acme::Error) -> Self {
        match error {
            instant_acme::Error::Other(other) => other.downcast::<Self>().map_or_else(Self::failed, |own| *own),
            instant_acme::Error::Api(problem) if is_account_gone(&problem) => {
                Self { kind: OrderErrorKind::AccountGone, cause: problem.to_string() }
            }
            error => Self::failed(error),
        }
    }
}

impl From<StoreError> for OrderError {
    fn from(error: StoreError) -> Self {
        Self { kind: OrderErrorKind::Unavailable, cause: error.to_string() }
    }
}

impl fmt::Display for OrderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for OrderError {}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind_of(status: u16, retry_after: &str, body: &str) -> Option<OrderErrorKind> {
        let response = Response::builder().status(status).header("retry-after", retry_after).body(body.into());
        response_error(&response.unwrap()).map(|error| error.kind)
    }

    #[test]
    fn a_limit_is_the_accounts_unless_it_names_a_host() {
        let limit = |detail| format!(r#"{{"type": "urn:ietf:params:acme:error:rateLimited", "detail": "{detail}"}}"#);
        let orders = limit("too many new orders (300) from this account");
        let duplicates = limit("too many certificates (5) already issued for this exact set of identifiers");
        assert_eq!(kind_of(429, "3600", &orders), Some(OrderErrorKind::AccountLimited(Some(3600))));
        assert_eq!(kind_of(403, "soon", &orders), Some(OrderErrorKind::AccountLimited(None)));
        assert_eq!(kind_of(429, "90000", &duplicates), Some(OrderErrorKind::HostLimited(Some(90000))));
        assert_eq!(kind_of(429, "", "<h1>Slow down</h1>"), Some(OrderErrorKind::AccountLimited(None)));
        assert_eq!(kind_of(503, "20", ""), Some(OrderErrorKind::AccountLimited(Some(20))));
        assert_eq!(kind_of(502, "", "<h1>Bad gateway</h1>"), Some(OrderErrorKind::Failed));
        assert_eq!(kind_of(400, "", r#"{"type": "urn:ietf:params:acme:error:badNonce"}"#), None);
    }

    #[test]
    fn retry_after_may_be_a_date() {
        let kind = kind_of(429, "Fri, 01 Jan 2100 00:00:00 GMT", "");
        assert!(matches!(kind, Some(OrderErrorKind::AccountLimited(Some(1_000_000..)))), "{kind:?}");
    }
}
