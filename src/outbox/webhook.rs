//! One webhook, signed and retried as the Standard Webhooks specification has it.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use reqwest::header::{CONTENT_TYPE, DATE, HeaderMap, RETRY_AFTER};
use reqwest::{Response, StatusCode};
use serde::{Deserialize, Serialize};

use super::attempt::DeliveryError;
use super::{Outbox, client, describe, multipart};
use crate::media;
use crate::settings::Webhook;
use crate::store::{DeliveryOutcome, LeasedItem};

/// The response timeout: the most that the specification recommends. Giving up on a receiver that is only slow makes a
/// second copy.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(30);
/// A large body gets one second more for each of these.
const BYTES_PER_SECOND: u64 = 128 << 10;
/// The pause for a receiver that is overloaded, and does not say for how long.
const OVERLOAD_PAUSE: Duration = Duration::from_secs(2);
/// The longest `Retry-After` that is followed.
const LONGEST_PAUSE: Duration = Duration::from_hours(24);
const SECRET_PREFIX: &str = "whsec_";

/// A queued webhook in its stored form.
#[derive(Serialize, Deserialize)]
pub struct WebhookCall {
    pub to: Webhook,
    pub body: serde_json::Value,
    /// Each field with its upload's id.
    pub uploads: Vec<(String, String)>,
}

/// Signs the joined `parts` with HMAC-SHA256.
pub fn sign(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut mac = Hmac::<sha2::Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    for part in parts {
        mac.update(part);
    }
    mac.finalize().into_bytes().to_vec()
}

/// The key in a secret of the specification's form, whose base64 may lack its padding.
fn decoded_key(secret: &str) -> Option<Vec<u8>> {
    STANDARD_NO_PAD.decode(secret.strip_prefix(SECRET_PREFIX)?.trim_end().trim_end_matches('=')).ok()
}

/// Says why a receiver that follows the specification could not verify what `secret` signs, if that is so.
pub fn secret_mistake(secret: &str) -> Option<&'static str> {
    if secret.starts_with("whsk_") || secret.starts_with("whpk_") {
        Some("it is a key for asymmetric signatures, but webhooks are signed with HMAC; use a `whsec_` secret")
    } else if secret.starts_with(SECRET_PREFIX) && decoded_key(secret).is_none() {
        Some("what follows `whsec_` is not base64, so the whole text is used as the key")
    } else {
        None
    }
}

impl WebhookCall {
    pub const KIND: &str = "webhook";

    pub(super) async fn send(self, outbox: &Outbox, item: &LeasedItem) -> Result<DeliveryOutcome, DeliveryError> {
        let has_files = self.to.files && !self.uploads.is_empty();
        let _memory = if has_files { Some(outbox.calls_with_files.acquire().await?) } else { None };
        let (content_type, body) = self.content(outbox, item).await?;
        let secret = self.to.secret.reveal()?;
        let key = decoded_key(&secret).unwrap_or_else(|| secret.into_bytes());
        let timestamp = jiff::Timestamp::now().as_second();
        let signature = STANDARD.encode(sign(&key, &[format!("{}.{timestamp}.", item.id).as_bytes(), &body]));
        let request = client(&outbox.config.load().authorities)?
            .post(&self.to.url)
            .header(CONTENT_TYPE, content_type)
            .header("webhook-id", &item.id)
            .header("webhook-timestamp", timestamp)
            .header("webhook-signature", format!("v1,{signature}"));
        let timeout = RESPONSE_TIMEOUT + Duration::from_secs(body.len() as u64 / BYTES_PER_SECOND);
        let Ok(response) = tokio::time::timeout(timeout, request.body(body).send()).await else {
            return Err(format!("the receiver did not answer within {} s", timeout.as_secs()).into());
        };
        outcome_of(&response.map_err(describe)?)
    }

    /// The body's media type, and the body.
    async fn content(&self, outbox: &Outbox, item: &LeasedItem) -> Result<(String, Vec<u8>), DeliveryError> {
        if !self.to.files {
            return Ok((media::JSON.into(), self.body.to_string().into_bytes()));
        }
        let mut unit = outbox.store.unit(item.site.clone());
        let mut files = Vec::new();
        for (field, id) in &self.uploads {
            match unit.upload_with_content(id).await? {
                Some((upload, content)) => files.push((field.clone(), upload, content)),
                None => {
                    let site_id = item.site.as_str();
                    tracing::warn!(site_id, "a webhook goes without the file of `{field}`, which has been deleted");
                }
            }
        }
        Ok(multipart(vec![("payload".into(), self.body.to_string())], files).await?)
    }
}

/// Decides from the receiver's response whether the webhook is delivered, tried again or given up.
fn outcome_of(response: &Response) -> Result<DeliveryOutcome, DeliveryError> {
    let status = response.status();
    if status.is_success() {
        return Ok(DeliveryOutcome::Delivered);
    }
    let mut cause = format!("the receiver answered {status}");
    if status == StatusCode::GONE {
        return Err(DeliveryError::permanent(format!(
            "{cause}, so it wants no more; take this webhook out of the form"
        )));
    }
    if status.is_redirection() {
        cause += ", and redirects are not followed; give the form the webhook's new `url`";
    }
    let is_overloaded =
        matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::BAD_GATEWAY | StatusCode::GATEWAY_TIMEOUT);
    match retry_after(response.headers(), SystemTime::now()) {
        Some(pause) => Err(DeliveryError::pausing(cause, pause.min(LONGEST_PAUSE))),
        None if is_overloaded => Err(DeliveryError::pausing(cause, OVERLOAD_PAUSE)),
        None => Err(cause.into()),
    }
}

/// Reads `Retry-After` as seconds or as a date (RFC 9110, 10.2.3). A date goes by the receiver's clock, if it gives that.
pub fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let value = text(RETRY_AFTER).filter(|value| !value.is_empty())?;
    if value.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(value.parse().map_or(Duration::MAX, Duration::from_secs));
    }
    let sent_at = text(DATE).and_then(|date| httpdate::parse_http_date(date).ok()).unwrap_or(now);
    httpdate::parse_http_date(value).ok()?.duration_since(sent_at).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(value: &str, date: Option<&str>) -> Option<u64> {
        let mut headers = HeaderMap::from_iter([(RETRY_AFTER, value.parse().unwrap())]);
        headers.extend(date.map(|date| (DATE, date.parse().unwrap())));
        let now = httpdate::parse_http_date("Sun, 06 Nov 1994 08:00:00 GMT").unwrap();
        retry_after(&headers, now).map(|pause| pause.as_secs())
    }

    #[test]
    fn retry_after_is_read_in_each_form() {
        for value in
            ["120", "Sun, 06 Nov 1994 08:02:00 GMT", "Sunday, 06-Nov-94 08:02:00 GMT", "Sun Nov  6 08:02:00 1994"]
        {
            assert_eq!(seconds(value, None), Some(120), "{value}");
        }
        assert_eq!(seconds("Sun, 06 Nov 1994 07:02:00 GMT", Some("Sun, 06 Nov 1994 07:00:00 GMT")), Some(120));
        assert_eq!(seconds("99999999999999999999999", None), Some(u64::MAX));
        for value in ["", "-5", "soon", "Sun, 06 Nov 1994 07:00:00 GMT"] {
            assert_eq!(seconds(value, None), None, "{value}");
        }
    }

    #[test]
    fn a_key_is_read_with_or_without_padding() {
        assert_eq!(decoded_key("whsec_a2V5cw=="), Some(b"keys".into()));
        assert_eq!(decoded_key("whsec_a2V5cw"), Some(b"keys".into()));
        assert_eq!(decoded_key("a2V5cw=="), None);
    }
}
