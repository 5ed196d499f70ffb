//! One conversation with the relay, step by step: what a refusal means depends on the step that it answers.

use std::error::Error;
use std::time::Duration;

use lettre::Address;
use lettre::transport::smtp;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};

use super::attempt::DeliveryError;
use super::message::OutgoingMail;
use crate::outbound::{advice_on, private_roots};
use crate::settings::{Authorities, Encryption, Login, Relay, SiteId};

/// The connect timeout for each address that the relay's name has.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
/// The timeout for `QUIT`. The mail's fate is known by then, so the reply hardly matters.
const QUIT_TIMEOUT: Duration = Duration::from_secs(1);
/// Words by which a relay shows that refusing a recipient is about us, when its status code does not.
const ABOUT_THE_SENDER: [&str; 14] = [
    "sender", "from", "relay", "auth", "quota", "limit", "exceed", "too many", "spam", "block", "polic", "helo",
    "ehlo", "verif",
];

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Greeting,
    StartTls,
    Login,
    Sender,
    Recipient,
    Data,
    Content,
}

impl Step {
    /// The timeout: the least that RFC 5321, 4.5.3.2, has a client wait. Giving up on the content too soon makes a
    /// second copy.
    fn timeout(self) -> Duration {
        Duration::from_mins(match self {
            Self::Greeting | Self::StartTls | Self::Login | Self::Sender | Self::Recipient => 5,
            Self::Data => 2,
            // Three to send it, and ten for the answer to the final dot.
            Self::Content => 13,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Greeting => "the connection",
            Self::StartTls => "STARTTLS",
            Self::Login => "the login",
            Self::Sender => "the sender",
            Self::Recipient => "the recipient",
            Self::Data | Self::Content => "the mail",
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Greeting | Self::StartTls => "; check `mail.smtp`: port 465 takes smtps://, and 587 `?tls=required`",
            Self::Login => "; check the user name, password and `tls` in `mail.smtp`",
            Self::Sender => "; check that `mail.from` is an address that this account may send from",
            Self::Recipient | Self::Data | Self::Content => "",
        }
    }

    /// Waits for the relay's reply to this step.
    async fn run<T>(self, exchange: impl Future<Output = Result<T, smtp::Error>>) -> Result<T, DeliveryError> {
        match tokio::time::timeout(self.timeout(), exchange).await {
            Ok(reply) => reply.map_err(|error| self.error(&error)),
            Err(_) => {
                let minutes = self.timeout().as_secs() / 60;
                Err(format!("the relay did not answer {} within {minutes} minutes{}", self.name(), self.advice())
                    .into())
            }
        }
    }

    fn error(self, error: &smtp::Error) -> DeliveryError {
        let text = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        let Some(code) = error.status().map(u16::from) else { return self.breakdown(text).into() };
        let cause = format!("the relay refused {}: {code} {text}", self.name());
        if is_bad_recipient(self, code, &text) {
            DeliveryError::permanent(cause)
        } else if error.is_permanent() {
            format!("{cause}{}", self.advice()).into()
        } else {
            cause.into()
        }
    }

    /// Describes a failure that is not the relay's reply.
    fn breakdown(self, text: String) -> String {
        match self {
            Self::Greeting | Self::StartTls => {
                let advice = advice_on(&text).unwrap_or(self.advice());
                format!("cannot connect to the relay: {text}{advice}")
            }
            Self::Login => format!("cannot log in to the relay: {text}{}", self.advice()),
            Self::Sender | Self::Recipient | Self::Data | Self::Content => {
                format!("the connection to the relay broke while sending {}: {text}", self.name())
            }
        }
    }
}

/// Whether a refusal says that the recipient does not exist. Any other, as of a sender or a quota, can be mended.
fn is_bad_recipient(step: Step, code: u16, text: &str) -> bool {
    if code < 500 || !matches!(step, Step::Recipient | Step::Data | Step::Content) {
        return false;
    }
    let text = text.to_lowercase();
    let words = text.split(' ').filter(|word| !word.contains('@')).collect::<Vec<_>>().join(" ");
    // Many relays check the sender only once they are given a recipient.
    let is_about_recipient = step == Step::Recipient && !ABOUT_THE_SENDER.iter().any(|word| words.contains(word));
    // The enhanced status codes are those of RFC 3463, and 5.1.10 that of RFC 7505.
    match text.split_whitespace().next().unwrap_or_default() {
        "5.1.1" | "5.1.2" | "5.1.3" | "5.1.4" | "5.1.6" | "5.1.10" | "5.2.1" => true,
        "5.0.0" | "5.1.0" => is_about_recipient,
        status if status.starts_with("5.") || status.starts_with("4.") => false,
        _ => is_about_recipient && matches!(code, 501 | 550 | 551 | 553 | 556),
    }
}

pub(super) struct Session(AsyncSmtpConnection);

impl Session {
    /// Connects, and encrypts the connection if `relay` asks for that.
    pub async fn open(relay: &Relay, hello_name: &str, authorities: &Authorities) -> Result<Self, DeliveryError> {
        let host = relay.host.as_str().trim_matches(['[', ']']);
        let hello = ClientId::Domain(hello_name.into());
        let tls = || tls_parameters(host, authorities);
        let implicit_tls = if relay.encryption == Encryption::Implicit { Some(tls()?) } else { None };
        let address = (host, relay.port);
        let connect = AsyncSmtpConnection::connect_tokio1(address, Some(CONNECT_TIMEOUT), &hello, implicit_tls, None);
        let mut connection = Step::Greeting.run(connect).await?;
        let needs_starttls = match relay.encryption {
            Encryption::Required => true,
            Encryption::Opportunistic => connection.can_starttls(),
            Encryption::None | Encryption::Implicit => false,
        };
        if needs_starttls {
            Step::StartTls.run(connection.starttls(tls()?, &hello)).await?;
        }
        Ok(Self(connection))
    }

    /// Logs in, names the sender and the recipient, and returns the content that the relay then waits for.
    pub async fn announce(
        &mut self,
        login: Option<&Login>,
        mut message: OutgoingMail,
        site: &SiteId,
    ) -> Result<Vec<u8>, DeliveryError> {
        if let Some(login) = login {
            self.log_in(login).await?;
        }
        if !self.0.server_info().supports_feature(Extension::SmtpUtfEight) {
            do_without_smtputf8(&mut message, site)?;
        }
        let content = message.encoded();
        let mut parameters = Vec::new();
        if !content.is_ascii() {
            parameters = vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
        }
        Step::Sender.run(self.0.command(Mail::new(Some(message.from.email), parameters))).await?;
        Step::Recipient.run(self.0.command(Rcpt::new(message.to, Vec::new()))).await?;
        Step::Data.run(self.0.command(Data)).await?;
        Ok(content)
    }

    async fn log_in(&mut self, login: &Login) -> Result<(), DeliveryError> {
        if !self.0.is_encrypted() {
            tracing::warn!("the relay's password is sent unencrypted; use smtps:// or `?tls=required` in `mail.smtp`");
        }
        let credentials = Credentials::new(login.user.reveal().into(), login.password.reveal().into());
        Step::Login.run(self.0.auth(DEFAULT_MECHANISMS, &credentials)).await?;
        Ok(())
    }

    /// Sends the content, and waits until the relay has taken it on.
    pub async fn hand_over(&mut self, content: &[u8]) -> Result<(), DeliveryError> {
        Step::Content.run(self.0.message(content)).await?;
        Ok(())
    }

    /// Says `QUIT`, as a client must even after a refusal.
    pub async fn close(mut self) {
        let _ = tokio::time::timeout(QUIT_TIMEOUT, self.0.abort()).await;
    }
}

/// Fits a message to a relay that takes only ASCII addresses, or says why it cannot.
fn do_without_smtputf8(message: &mut OutgoingMail, site: &SiteId) -> Result<(), DeliveryError> {
    let needs_it = |address: &Address| !address.to_string().is_ascii();
    let cause = |address: &Address| format!("`{address}` is not ASCII, and the relay does not offer SMTPUTF8");
    if needs_it(&message.to) {
        return Err(DeliveryError::permanent(cause(&message.to)));
    }
    if needs_it(&message.from.email) {
        return Err(format!("{}; set another `mail.from`", cause(&message.from.email)).into());
    }
    if message.reply_to.as_ref().is_some_and(needs_it) {
        message.reply_to = None;
        let site_id = site.as_str();
        tracing::warn!(site_id, "a mail goes without Reply-To, which is not ASCII: the relay does not offer SMTPUTF8");
    }
    Ok(())
}

fn tls_parameters(host: &str, authorities: &Authorities) -> Result<TlsParameters, smtp::Error> {
    let mut parameters = TlsParameters::builder(host.into());
    for root in private_roots(authorities) {
        parameters = parameters.add_root_certificate(Certificate::from_der(root.to_vec())?);
    }
    parameters.build_rustls()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bad_recipient_is_final() {
        for (step, code, text, is_final) in [
            (Step::Recipient, 550, "5.1.1 <a@b.test>: Recipient address rejected: User unknown in relay table", true),
            (Step::Recipient, 553, "5.1.3 Bad address syntax", true),
            (Step::Recipient, 556, "5.1.10 This domain takes no mail", true),
            (Step::Recipient, 550, "No such user here", true),
            (Step::Recipient, 550, "<fromage@blocks.test>: no such user", true),
            (Step::Content, 550, "5.1.1 No such user", true),
            (Step::Sender, 553, "5.1.1 No such user", false),
            (Step::Sender, 550, "No", false),
            (Step::Recipient, 450, "4.1.1 Not known yet", false),
            (Step::Recipient, 550, "5.4.5 Daily sending quota exceeded", false),
            (Step::Recipient, 553, "5.7.1 <a@a.test>: Sender address rejected: not owned by user", false),
            (Step::Recipient, 550, "5.1.0 <a@a.test>: Sender address rejected: User unknown", false),
            (Step::Recipient, 553, "5.1.8 The domain does not exist", false),
            (Step::Recipient, 552, "5.2.2 The mailbox is full", false),
            (Step::Recipient, 550, "Relay not permitted", false),
            (Step::Recipient, 530, "Must issue a STARTTLS command first", false),
            (Step::Content, 550, "Not accepted", false),
        ] {
            assert_eq!(is_bad_recipient(step, code, text), is_final, "{code} {text}");
        }
    }
}
