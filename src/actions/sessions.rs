//! What signing in has in common for a site's members and for the admin's users.

use std::net::IpAddr;
use std::time::Duration;

use super::throttle::{Throttle, network};
use crate::email::normal_form;
use crate::settings::SiteId;

/// Wrong passwords for one address, from one network.
const TRIES_FROM_ONE: u32 = 10;
/// Wrong passwords for one address, from all networks together.
const TRIES_FROM_ALL: u32 = 50;
const TRY_WINDOW: Duration = Duration::from_mins(15);

/// What becomes of the session's cookie.
pub enum SessionChange {
    /// It is set to this token.
    Begin(String),
    End,
}

/// The count of tries at one account's password.
pub struct PasswordTries<'a> {
    throttle: &'a Throttle,
    account: (&'static str, SiteId, String),
    network: Option<IpAddr>,
}

impl<'a> PasswordTries<'a> {
    /// Finds the count for an address. For the admin's users, `site` is the fleet's id.
    pub fn new(throttle: &'a Throttle, site: &SiteId, email: &str, client: Option<IpAddr>) -> Self {
        Self { throttle, account: ("login", site.clone(), normal_form(email)), network: network(client) }
    }

    /// Counts a try, and says whether it is within the limits.
    pub fn allow_one(&self) -> bool {
        self.throttle.allows((&self.account, self.network), TRIES_FROM_ONE, TRY_WINDOW)
            && self.throttle.allows(&self.account, TRIES_FROM_ALL, TRY_WINDOW)
    }

    /// Starts the count afresh, after the right password.
    pub fn forget(&self) {
        self.throttle.forget((&self.account, self.network));
        self.throttle.forget(&self.account);
    }
}
