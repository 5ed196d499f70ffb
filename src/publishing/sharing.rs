//! Makes and withdraws the links that show a draft to someone with no account.
//!
//! A link's token is a random part and then that part's signature for the site. So a server can tell a token that was made
//! up, or is another site's, without asking the database.

use jiff::{SignedDuration, Timestamp};

use super::{PublishResult, Publisher};
use crate::problem::Problem;
use crate::settings::Config;
use crate::site::Site;
use crate::store::Database;
use crate::token;

/// What a link's token follows.
pub const SHARE_PATH: &str = "/_/share/";
const LINK_LIFETIME: SignedDuration = SignedDuration::from_hours(14 * 24);
/// The most links that a draft may have at a time.
const MAX_LINKS: usize = 100;
/// The length of each of a token's two parts, in hex digits.
const PART_LENGTH: usize = 32;

pub struct ShareLink {
    /// The link from the site's root. It cannot be had again, since its token is not stored.
    pub path: String,
    pub expires_at: Timestamp,
}

impl Publisher<'_> {
    /// Makes a new link to a draft. Its earlier links go on working.
    pub fn share_draft(&self, name: &str) -> PublishResult<ShareLink> {
        // A link to a draft whose settings do not load would show nothing.
        self.site_under_draft(name)?;
        let random = token::random();
        let token = format!("{random}{}", signature(self.database, &random));
        let expires_at = Timestamp::now() + LINK_LIFETIME;
        self.in_transaction(|| {
            if self.database.with(async |unit| unit.draft_version(name).await)?.is_none() {
                return Err(self.no_such_draft(name));
            }
            if self.database.with(async |unit| unit.count_share_links(name).await)? >= MAX_LINKS {
                return Err(Problem::error(format!("a draft can have {MAX_LINKS} links; withdraw them first")).into());
            }
            Ok(self.database.with(async |unit| unit.add_share_link(name, &token, expires_at).await)?)
        })?;
        Ok(ShareLink { path: format!("{SHARE_PATH}{token}"), expires_at })
    }

    /// Ends all links to a draft, and returns how many there were.
    pub fn withdraw_links(&self, name: &str) -> PublishResult<usize> {
        self.draft(name)?;
        self.in_transaction(|| Ok(self.database.with(async |unit| unit.delete_share_links(name).await)?))
    }
}

/// Whether `token` was made for the site of `database`. Its link may have ended since. It runs no query.
pub fn is_share_token(database: &Database, token: &str) -> bool {
    let Some((random, given)) = token.split_at_checked(PART_LENGTH) else { return false };
    // Hashes compare in constant time.
    given.len() == PART_LENGTH && blake3::hash(given.as_bytes()) == blake3::hash(signature(database, random).as_bytes())
}

fn signature(database: &Database, random: &str) -> String {
    database.sign(&["share link", random]).to_hex()[..PART_LENGTH].to_owned()
}

/// Works out the scheme, host and port at which visitors reach `site`, for a command, which has no request to go by.
pub fn public_root(config: &Config, site: &Site) -> Result<String, Problem> {
    let Some(host) = site.settings.host_of(0).cloned().or_else(|| config.preview_host(&site.name)) else {
        let message = format!("{} has no host to link to; give it `hosts`, or set `server.preview_domain`", site.name);
        return Err(Problem::error(message));
    };
    let port_of = |address: &str| address.rsplit(':').next()?.parse::<u16>().ok();
    let (scheme, usual_port, port) = match &config.tls_listen {
        _ if host.is_localhost() => ("http", 80, port_of(&config.listen)),
        Some(address) => ("https", 443, config.tls_port.or_else(|| port_of(address))),
        None if !config.trusted_proxies.is_empty() => ("https", 443, None),
        None => ("http", 80, port_of(&config.listen)),
    };
    match port {
        Some(port) if port != usual_port && port != 0 => Ok(format!("{scheme}://{host}:{port}")),
        _ => Ok(format!("{scheme}://{host}")),
    }
}
