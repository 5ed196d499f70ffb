//! One mail: over SMTP, or into a file if no server is set.

use lettre::message::header::ContentType;
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use serde::{Deserialize, Serialize};

use super::{Failure, Outbox};
use crate::store::Due;

const FOLDER: &str = "var/mail";

/// Rendered when it is queued, with that request's templates and language. This is its stored form.
#[derive(Serialize, Deserialize)]
pub struct Mail {
    /// `None` leaves it to `config.toml`, and then to the host.
    pub from: Option<String>,
    pub host: String,
    pub to: String,
    pub reply_to: Option<String>,
    pub subject: String,
    pub body: String,
}

impl Mail {
    pub const KIND: &str = "mail";

    pub(super) async fn send(self, outbox: &Outbox, item: &Due) -> Result<(), Failure> {
        let config = outbox.config.load_full();
        let from = self
            .from
            .or_else(|| config.mail_from.as_ref().map(ToString::to_string))
            .unwrap_or_else(|| format!("noreply@{}", self.host));
        // The same id on each attempt lets a receiver drop a second copy.
        let mut builder = Message::builder()
            .from(from.parse()?)
            .to(self.to.parse()?)
            .message_id(Some(format!("<{}@{}>", item.id, self.host)));
        if let Some(address) = self.reply_to.and_then(|address| address.parse().ok()) {
            builder = builder.reply_to(address);
        }
        let message = builder.subject(self.subject).header(ContentType::TEXT_PLAIN).body(self.body.clone())?;
        let Some(url) = &config.smtp_url else {
            let file = format!("{FOLDER}/{}-{}.eml", jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S"), item.id);
            // Not in a transfer encoding, so that its links can be copied from it.
            let mut headers = message.headers().clone();
            headers.set(lettre::message::header::ContentTransferEncoding::EightBit);
            tokio::fs::create_dir_all(outbox.root.join(FOLDER)).await?;
            tokio::fs::write(outbox.root.join(&file), format!("{headers}\r\n{}", self.body.replace('\n', "\r\n")))
                .await?;
            tracing::info!(site_id = item.site.as_str(), "`mail.smtp` is not set, so a mail was written to {file}");
            return Ok(());
        };
        let transport = AsyncSmtpTransport::<Tokio1Executor>::from_url(url.reveal())?.build::<Tokio1Executor>();
        // 550 to 553 are about the mail or its recipient. Any other refusal, as of a password, can be mended.
        let is_final = |error: &lettre::transport::smtp::Error| {
            error.status().is_some_and(|code| (550..=553).contains(&u16::from(code)))
        };
        transport
            .send(message)
            .await
            .map(drop)
            .map_err(|error| Failure { is_final: is_final(&error), cause: error.to_string() })
    }
}
