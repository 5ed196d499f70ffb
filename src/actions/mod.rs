//! What requests do besides showing pages: forms, members and scripts. It all runs off the connection
//! threads, in the request's unit of work, and leaves committing to the caller.

mod confirm;
mod confirm_page;
mod exceeded;
mod fetch;
mod form_data;
mod forms;
mod host;
mod mail;
mod members;
pub mod passwords;
mod providers;
mod reply;
mod scripts;
mod sessions;
mod throttle;

use std::net::IpAddr;
use std::sync::Arc;

pub use confirm::ConfirmStep;
use confirm::VERIFY_PATH;
pub use exceeded::Exceeded;
pub use form_data::{FormData, UploadedFile};
pub use forms::FormOutcome;
pub use reply::{Reply, ReplyBody};
pub use scripts::RouteRequest;
pub use sessions::{PasswordTries, SessionChange};
pub use throttle::{Throttle, network};

use crate::escape;
use crate::problem::Problem;
use crate::render::RenderRequest;
use crate::settings::Authorities;
use crate::store::{Database, Member, StoreError};

/// The context of one request that runs a form or a script.
#[derive(Clone)]
pub struct Action {
    pub render_request: RenderRequest,
    pub locale: usize,
    pub database: Database,
    pub throttle: Arc<Throttle>,
    pub client: Option<IpAddr>,
    /// The scheme, host and port that the request came to.
    pub base_url: String,
    /// The request's body.
    pub form_data: Arc<FormData>,
    /// The certificate authorities that its outgoing requests trust, beside the public ones.
    pub authorities: Authorities,
}

/// Why an action did not run to its end. Its writes must be rolled back.
pub enum ActionError {
    /// A mistake in the site's files.
    Site(Problem),
    Store(StoreError),
}

pub type Result<T> = std::result::Result<T, ActionError>;

impl Action {
    fn member(&self) -> Result<Option<Member>> {
        Ok(self.render_request.wait_for_member()?)
    }

    /// Translates one of the engine's own keys.
    fn text(&self, key: &str, values: &[(&str, &str)]) -> String {
        self.render_request.text(self.locale, &[key], values).unwrap_or_else(|| key.into())
    }

    /// Links to a page in the request's language.
    pub fn link(&self, path: &str) -> String {
        self.render_request.link(self.locale, path)
    }

    /// Makes a link absolute, never with a `Host` that the site's settings do not cover. A preview's links lead to the
    /// preview.
    fn address(&self, link: &str) -> String {
        let RenderRequest { origin, site, .. } = &self.render_request;
        if origin.preview && link.starts_with('/') {
            format!("{}{link}", self.base_url)
        } else {
            origin.make_absolute(&site.settings, link)
        }
    }
}

/// Escapes `link` for a `Location` header, if following it stays on this host.
pub fn local_link(link: &str) -> Option<String> {
    let stays =
        link.starts_with('/') && !link.starts_with("//") && !link.contains(|c: char| c.is_control() || c == '\\');
    stays.then(|| escape::link(link))
}

impl From<StoreError> for ActionError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<Problem> for ActionError {
    fn from(problem: Problem) -> Self {
        Self::Site(problem)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_local_link_stays_on_the_host(link in "(/|\\\\|\t|\n| |\\.|@|:|%2f|https:|evil\\.test|é){0,7}") {
            if let Some(location) = super::local_link(&link) {
                let followed = url::Url::parse("https://a.test/x").unwrap().join(&location).unwrap();
                prop_assert_eq!(followed.host_str(), Some("a.test"));
            }
        }
    }
}
