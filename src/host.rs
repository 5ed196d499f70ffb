//! Host names, checked once at the door.

use std::borrow::Borrow;
use std::fmt;
use std::net::Ipv6Addr;
use std::sync::Arc;

/// A host name in lower-case ASCII, with no port and no final dot. One from the settings may
/// begin with `*.`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Host(Arc<str>);

impl Host {
    /// Reads a request's `Host` header or authority.
    pub fn from_authority(authority: &str) -> Option<(Self, Option<u16>)> {
        let name_end = if authority.starts_with('[') {
            authority.find(']')? + 1
        } else {
            authority.find(':').unwrap_or(authority.len())
        };
        let (name, port) = authority.split_at(name_end);
        let port = match port {
            "" | ":" => None,
            _ => {
                let digits = port.strip_prefix(':')?;
                if !digits.bytes().all(|b| b.is_ascii_digit()) {
                    return None;
                }
                Some(digits.parse().ok()?)
            }
        };
        Some((Self::from_ascii(name)?, port))
    }

    /// Reads a name from the settings, where it may be a wildcard or in any script.
    pub fn from_setting(written: &str) -> Result<Self, String> {
        let trimmed = written.trim();
        let (star, name) = trimmed.strip_prefix("*.").map_or(("", trimmed), |name| ("*.", name));
        let host = if name.starts_with('[') && star.is_empty() {
            Self::from_ascii(name)
        } else {
            idna::domain_to_ascii(name)
                .ok()
                .filter(|name| !name.starts_with('['))
                .and_then(|name| Self::from_ascii(&name))
        };
        if let Some(host) = host {
            return Ok(Self(format!("{star}{host}").into()));
        }
        let hint = if written.contains('/') {
            "leave out the scheme and the path"
        } else if written.contains(':') {
            "leave out the port"
        } else if written.contains('*') {
            "a wildcard is written `*.example.com`"
        } else {
            "write it like `www.example.com`"
        };
        Err(format!("`{written}` is not a host name; {hint}"))
    }

    fn from_ascii(name: &str) -> Option<Self> {
        if let Some(address) = name.strip_prefix('[') {
            let address: Ipv6Addr = address.strip_suffix(']')?.parse().ok()?;
            return Some(Self(format!("[{address}]").into()));
        }
        let name = name.strip_suffix('.').unwrap_or(name);
        let is_label = |label: &str| {
            (1..=63).contains(&label.len())
                && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_')
        };
        if name.len() > 253 || !name.split('.').all(is_label) {
            return None;
        }
        let has_capitals = name.bytes().any(|b| b.is_ascii_uppercase());
        Some(Self(if has_capitals { name.to_ascii_lowercase().into() } else { name.into() }))
    }

    pub fn localhost() -> Self {
        Self("localhost".into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_wildcard(&self) -> bool {
        self.0.starts_with("*.")
    }

    /// The wildcard that would match this name.
    pub fn wildcard(&self) -> Option<String> {
        self.0.split_once('.').map(|(_, parent)| format!("*.{parent}"))
    }

    pub fn is_localhost(&self) -> bool {
        self.0.strip_suffix("localhost").is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }
}

impl Borrow<str> for Host {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_setting_says_what_to_leave_out() {
        assert_eq!(Host::from_setting("*.Müller.Test.").unwrap().as_str(), "*.xn--mller-kva.test");
        assert!(Host::from_setting("https://a.test").unwrap_err().contains("scheme"));
        assert!(Host::from_setting("a.test:80").unwrap_err().contains("port"));
        assert!(Host::from_setting("a.*.test").unwrap_err().contains("wildcard"));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn spellings_of_a_name_are_one_host(name in "[a-zA-Z0-9]{1,9}(\\.[a-zA-Z]{1,9}){0,3}", dot in "\\.?", port: Option<u16>) {
            let authority = format!("{name}{dot}{}", port.map(|port| format!(":{port}")).unwrap_or_default());
            prop_assert_eq!(Host::from_authority(&authority), Some((Host(name.to_lowercase().into()), port)));
        }

        #[test]
        fn what_is_accepted_is_plain_and_stable(authority in "[aB.:@/*\\[\\]é1+ -]{0,10}") {
            if let Some((host, _)) = Host::from_authority(&authority) {
                prop_assert!(!host.as_str().contains(['@', '/', '*', ' ', 'é', 'B']));
                prop_assert_eq!(Host::from_authority(host.as_str()), Some((host, None)));
            }
        }
    }
}
