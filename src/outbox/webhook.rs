//! One webhook, signed as the Standard Webhooks specification has it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};

use super::{Failure, Outbox, client, describe, multipart};
use crate::media;
use crate::settings::Webhook;
use crate::store::Due;

/// This is its stored form.
#[derive(Serialize, Deserialize)]
pub struct Call {
    pub to: Webhook,
    pub body: serde_json::Value,
    /// Each field with its upload's id.
    pub uploads: Vec<(String, String)>,
}

/// HMAC-SHA256.
pub fn sign(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut mac = Hmac::<sha2::Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().into_bytes().to_vec()
}

impl Call {
    pub const KIND: &str = "webhook";

    pub(super) async fn send(self, outbox: &Outbox, item: &Due) -> Result<(), Failure> {
        let (content_type, body) = if self.to.files {
            let (mut unit, mut files) = (outbox.store.unit(item.site.clone()), Vec::new());
            for (field, id) in self.uploads {
                files.extend(unit.upload_with_content(&id).await?.map(|(upload, content)| (field, upload, content)));
            }
            multipart(vec![("payload".into(), self.body.to_string())], files).await?
        } else {
            (media::JSON.into(), self.body.to_string().into_bytes())
        };
        let (secret, timestamp) = (self.to.secret.reveal()?, jiff::Timestamp::now().as_second());
        let key = secret
            .strip_prefix("whsec_")
            .and_then(|key| STANDARD.decode(key).ok())
            .unwrap_or_else(|| secret.into_bytes());
        let signature = STANDARD.encode(sign(&key, &[format!("{}.{timestamp}.", item.id).as_bytes(), &body]));
        let request = client()?.post(&self.to.url).header("content-type", content_type).header("webhook-id", &item.id);
        let request =
            request.header("webhook-timestamp", timestamp).header("webhook-signature", format!("v1,{signature}"));
        match request.body(body).send().await.map_err(describe)?.status() {
            status if status.is_success() => Ok(()),
            status => Err(Failure { cause: format!("the receiver answered {status}"), is_final: status == 410 }),
        }
    }
}
