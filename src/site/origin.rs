//! Where a request came in, and the links that are right from there.

use super::Site;
use crate::content::split_locale;
use crate::host::Host;
use crate::settings::Settings;
use crate::{escape, link};

/// The scheme, host and port that a site's links are made for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub https: bool,
    /// The port to write in absolute links.
    pub port: Option<u16>,
    /// Every locale is served here, by prefix, and nothing is to be indexed.
    pub preview: bool,
    /// A host from the settings, unless they name none to use.
    host: Host,
}

impl Origin {
    /// Makes the origin of a request to the host `requested`. All of a site's hosts that serve the same locales are one
    /// origin, and share cached pages.
    pub fn new(settings: &Settings, requested: &Host, preview: bool) -> Self {
        let is_locale_host = || settings.locales.iter().any(|entry| entry.host.as_ref() == Some(requested));
        let host = match settings.canonical_host() {
            Some(canonical) if !preview && !is_locale_host() => canonical,
            _ => requested,
        };
        Self { https: false, port: None, preview, host: host.clone() }
    }

    /// Makes the origin at which `locale` is served, for work outside of any request.
    pub fn of_locale(site: &Site, locale: usize) -> Self {
        match site.settings.host_of(locale) {
            Some(host) => Self::new(&site.settings, host, false),
            None => Self::new(&site.settings, &Host::localhost(), true),
        }
    }

    /// Whether `locale` is served here, and not on another host.
    pub fn serves(&self, settings: &Settings, locale: usize) -> bool {
        self.preview || settings.host_of(locale).is_none_or(|host| *host == self.host)
    }

    /// The first segment of a locale's URLs here, or nothing.
    fn prefix(&self, settings: &Settings, locale: usize) -> String {
        let entry = &settings.locales[locale];
        if self.preview && settings.host_of(locale) != settings.host_of(0) {
            entry.locale.tag().to_lowercase()
        } else {
            entry.prefix.clone()
        }
    }

    /// The locale of a path that names none.
    pub fn home_locale(&self, settings: &Settings) -> usize {
        let here = || (0..settings.locales.len()).filter(|locale| self.serves(settings, *locale));
        here().find(|locale| self.prefix(settings, *locale).is_empty()).or_else(|| here().next()).unwrap_or(0)
    }

    /// Splits a decoded path into its locale and the rest. Only a whole segment is a prefix.
    pub fn split<'a>(&self, settings: &Settings, path: &'a str) -> (usize, &'a str) {
        if let Some(first) = path.split('/').nth(1)
            && !first.is_empty()
        {
            let has_prefix = |locale: &usize| self.serves(settings, *locale) && self.prefix(settings, *locale) == first;
            if let Some(locale) = (0..settings.locales.len()).find(has_prefix) {
                let rest = &path[first.len() + 1..];
                return (locale, if rest.is_empty() { "/" } else { rest });
            }
        }
        split_locale(&settings.locales, path).unwrap_or_else(|| (self.home_locale(settings), path))
    }

    /// The whole decoded path of `rest` in `locale`, on the host that serves it.
    pub fn path(&self, settings: &Settings, locale: usize, rest: &str) -> String {
        join(&self.prefix(settings, locale), rest)
    }

    /// Makes the link to `rest` in `locale`. It is root-relative if the locale is served here.
    pub fn link(&self, settings: &Settings, locale: usize, rest: &str) -> String {
        if self.serves(settings, locale) {
            escape::url_path(&self.path(settings, locale, rest)).to_string()
        } else {
            self.absolute(settings, locale, rest)
        }
    }

    /// The public address of `rest` in `locale`.
    pub fn absolute(&self, settings: &Settings, locale: usize, rest: &str) -> String {
        format!("{}{}", self.root(settings, locale), escape::url_path(&join(&settings.locales[locale].prefix, rest)))
    }

    /// The public address of a link that was made for this origin.
    pub fn make_absolute(&self, settings: &Settings, link: &str) -> String {
        if !link::is_from_root(link) {
            return link.to_owned();
        }
        let (path, suffix) = link::split_suffix(link);
        let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
        match self.split(settings, &path) {
            (locale, rest) if rest.len() != path.len() => self.absolute(settings, locale, rest) + suffix,
            (locale, _) => self.root(settings, locale) + link,
        }
    }

    /// Returns the scheme, host and port at which `locale` is public.
    pub fn root(&self, settings: &Settings, locale: usize) -> String {
        self.root_at(settings.host_of(locale).unwrap_or(&self.host))
    }

    /// Returns the scheme, host and port of this very host, which may be a preview's.
    pub fn own_root(&self) -> String {
        self.root_at(&self.host)
    }

    fn root_at(&self, host: &Host) -> String {
        let scheme = if self.https { "https" } else { "http" };
        match self.port {
            // A preview's port says nothing of the public host's.
            Some(port) if !self.preview || *host == self.host => format!("{scheme}://{host}:{port}"),
            _ => format!("{scheme}://{host}"),
        }
    }

    /// Returns what [`Origin::link`] depends on, for a cache's key. For most sites that is nothing.
    pub fn link_key(&self, settings: &Settings) -> Option<(Self, Option<Host>)> {
        let has_locale_hosts = settings.locales.iter().any(|entry| entry.host.is_some());
        if has_locale_hosts { Some((self.clone(), settings.canonical_host().cloned())) } else { None }
    }
}

fn join(prefix: &str, rest: &str) -> String {
    match (prefix, rest) {
        ("", _) => rest.to_owned(),
        (_, "/") => format!("/{prefix}"),
        _ => format!("/{prefix}{rest}"),
    }
}
