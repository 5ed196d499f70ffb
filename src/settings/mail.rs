//! The table `[mail]` of `config.toml`.

use lettre::message::Mailbox;

use super::values::optional_host;
use super::{Fields, Relay};
use crate::host::Host;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MailConfig {
    /// The SMTP server. `None` writes mail to files.
    pub relay: Option<Relay>,
    /// The sender for sites that name none.
    pub from: Option<Mailbox>,
    hello_name: Option<Host>,
}

impl MailConfig {
    /// Takes over the keys that `table` sets.
    pub(super) fn apply(&mut self, table: &mut Fields<'_>) {
        let relay = table.check("smtp", optional_relay);
        let hello_name = table.check("hello_name", optional_host);
        let changed_key = if hello_name.is_some() { Some("hello_name") } else { relay.as_ref().map(|_| "smtp") };
        if let Some(relay) = relay {
            self.relay = relay;
        }
        if let Some(hello_name) = hello_name {
            self.hello_name = hello_name;
        }
        if let Some(from) = table.check("from", super::behaviour::mailbox) {
            self.from = Some(from);
        }
        if let Some(key) = changed_key
            && self.hello_name_in_url().is_some_and(|in_url| Some(in_url) != self.hello_name())
        {
            table.report(key, "`mail.hello_name` and the path of `mail.smtp` differ; leave one of them out".into());
        }
    }

    /// The name that this server gives in `EHLO`, if one is set.
    pub fn hello_name(&self) -> Option<&Host> {
        self.hello_name.as_ref().or(self.hello_name_in_url())
    }

    fn hello_name_in_url(&self) -> Option<&Host> {
        self.relay.as_ref()?.hello_name.as_ref()
    }
}

fn optional_relay(url: String) -> Result<Option<Relay>, String> {
    if url.is_empty() { Ok(None) } else { Relay::parse(&url).map(Some) }
}
