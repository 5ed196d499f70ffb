//! One mail: whom it is from and to, and whether it goes to the relay or into a file.

use lettre::message::Mailbox;
use serde::{Deserialize, Serialize};

use super::Outbox;
use super::attempt::DeliveryError;
use super::message::OutgoingMail;
use super::smtp::Session;
use crate::email;
use crate::host::Host;
use crate::settings::{Config, Settings};
use crate::store::{DeliveryOutcome, LeasedItem};

/// Where mail is written if there is no relay, from the fleet's root.
pub const MAIL_FOLDER: &str = "var/mail";

/// A queued mail in its stored form. It is rendered when it is queued, with that request's templates and language.
#[derive(Serialize, Deserialize)]
pub struct Mail {
    /// The site's sender when it was queued. `None` leaves it to `config.toml`, and then to the host.
    pub from: Option<String>,
    pub host: String,
    /// The recipient. Empty if it is for the site's own address, and the site had none.
    pub to: String,
    pub reply_to: Option<String>,
    pub subject: String,
    pub body: String,
}

/// The site's `params.email`, if that is an address.
pub fn site_address(settings: &Settings) -> Option<String> {
    let params = settings.params();
    let address = params.get("email")?.as_str()?;
    email::is_email(address).then(|| address.to_owned())
}

impl Mail {
    pub const KIND: &str = "mail";

    pub(super) async fn send(mut self, outbox: &Outbox, item: &LeasedItem) -> Result<DeliveryOutcome, DeliveryError> {
        if let Some(site) = (outbox.find_site)(&item.site) {
            self.follow_settings(&site.settings, item);
        }
        let config = outbox.config.load_full();
        let message = self.message(&config, item)?;
        let Some(relay) = &config.mail.relay else { return write_to_file(&message, outbox, item).await };
        let hello_name = self.hello_name(&config, &message);
        let Some(session) = outbox.unless_closed(Session::open(relay, &hello_name, &config.authorities)).await else {
            return Ok(DeliveryOutcome::Interrupted);
        };
        let mut session = session?;
        // Until the content is sent, an attempt can be broken off with no risk of a second copy.
        let sent = match outbox.unless_closed(session.announce(relay.login.as_ref(), message, &item.site)).await {
            Some(Ok(content)) => session.hand_over(&content).await,
            Some(Err(error)) => Err(error),
            None => return Ok(DeliveryOutcome::Interrupted),
        };
        session.close().await;
        sent.map(|()| DeliveryOutcome::Delivered)
    }

    /// Takes in what has been set since it was queued, so that mending a setting gets the waiting mail out too.
    fn follow_settings(&mut self, settings: &Settings, item: &LeasedItem) {
        self.from = settings.behaviour.mail_from.as_ref().map(ToString::to_string);
        // Without its submission it is a removed site's, whose id another client's site may have by now.
        if self.to.is_empty() && item.has_submission {
            self.to = site_address(settings).unwrap_or_default();
        }
    }

    fn message(&self, config: &Config, item: &LeasedItem) -> Result<OutgoingMail, DeliveryError> {
        if self.to.is_empty() {
            let cause = "the form has `mail = true`, but the site's `params.email` is not an email address";
            return Err(DeliveryError::permanent(cause.into()));
        }
        let to = email::for_sending(&self.to)
            .ok_or_else(|| DeliveryError::permanent(format!("`{}` is not an email address", self.to)))?;
        let reply_to = self.reply_to.as_deref().and_then(email::for_sending);
        if self.reply_to.is_some() && reply_to.is_none() {
            tracing::warn!(site_id = item.site.as_str(), "a mail goes without Reply-To, which is not an address");
        }
        Ok(OutgoingMail {
            // The same id on each attempt lets a receiver drop a second copy.
            id: format!("<{}@{}>", item.id, self.host),
            from: self.sender(config)?,
            to,
            reply_to,
            subject: self.subject.clone(),
            body: self.body.clone(),
        })
    }

    fn sender(&self, config: &Config) -> Result<Mailbox, DeliveryError> {
        let sender: Mailbox = match (&self.from, &config.mail.from) {
            (Some(of_site), _) => of_site.parse()?,
            (None, Some(of_fleet)) => of_fleet.clone(),
            (None, None) => Mailbox::new(None, lettre::Address::new("noreply", &self.host)?),
        };
        // A sender may be at a bare name such as `localhost`, which no recipient may.
        let address = email::for_sending(sender.email.as_ref()).unwrap_or(sender.email);
        Ok(Mailbox::new(sender.name, address))
    }

    /// The name for `EHLO`: the setting, or else the first public name that this server is known by.
    fn hello_name(&self, config: &Config, message: &OutgoingMail) -> String {
        if let Some(name) = config.mail.hello_name() {
            return name.to_string();
        }
        let sender_domain = message.from.email.domain();
        let admin_host = config.admin_host.as_ref().map(Host::as_str);
        let mut names = admin_host.into_iter().chain([sender_domain, &self.host]);
        names.find(|name| is_public_name(name)).unwrap_or(sender_domain).to_owned()
    }
}

fn is_public_name(name: &str) -> bool {
    let is_domain = matches!(url::Host::parse(name), Ok(url::Host::Domain(_)));
    is_domain && name.contains('.') && !name.ends_with(".localhost")
}

async fn write_to_file(
    message: &OutgoingMail,
    outbox: &Outbox,
    item: &LeasedItem,
) -> Result<DeliveryOutcome, DeliveryError> {
    let file = format!("{MAIL_FOLDER}/{}-{}.eml", jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S"), item.id);
    let cannot_write = |error| format!("`mail.smtp` is not set, and {file} cannot be written: {error}");
    tokio::fs::create_dir_all(outbox.root.join(MAIL_FOLDER)).await.map_err(cannot_write)?;
    tokio::fs::write(outbox.root.join(&file), message.readable()).await.map_err(cannot_write)?;
    tracing::warn!(site_id = item.site.as_str(), "`mail.smtp` is not set, so a mail was written to {file}");
    Ok(DeliveryOutcome::Written {
        note: format!("not sent, since `mail.smtp` is not set; it was only written to {file}"),
    })
}
