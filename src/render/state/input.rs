//! What varies between requests for one URL. A render notes each that it reads, and is cached under their values.

use jiff::Timestamp;

use super::request::RenderRequest;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Query(Box<str>),
    WholeQuery,
    Minute,
    Records,
    Member,
    /// What signs the site's resized pictures.
    ImageKey,
    /// Whatever a program's own function may have read.
    Unknown,
}

/// Returns the first value of that name in a URL's query.
pub fn parameter(query: &str, name: &str) -> Option<String> {
    form_urlencoded::parse(query.as_bytes()).find(|(each, _)| each == name).map(|(_, value)| value.into_owned())
}

impl Input {
    /// Returns this input's value in a request, as a part of a cache key.
    pub fn value(&self, render_request: &RenderRequest) -> Option<String> {
        match self {
            Self::Query(name) => parameter(&render_request.query, name),
            Self::WholeQuery => Some(render_request.query.clone()),
            Self::Minute => {
                Timestamp::from_second(render_request.now.as_second() / 60 * 60).ok().map(|minute| minute.to_string())
            }
            Self::Records => render_request.database.as_ref().map(|database| database.generation().to_string()),
            Self::ImageKey => render_request.database.as_ref().map(|_| String::new()),
            Self::Member | Self::Unknown => None,
        }
    }

    pub fn needs_database(&self) -> bool {
        matches!(self, Self::Records | Self::Member | Self::ImageKey)
    }

    /// Whether it has one value for all who ask for a URL and are not signed in.
    pub fn is_fixed(&self) -> bool {
        !matches!(self, Self::Minute | Self::Records | Self::Unknown)
    }

    /// Whether a page that read this may be given to another request with the same value.
    pub fn is_shareable(&self, render_request: &RenderRequest) -> bool {
        match self {
            Self::Member => render_request.session.is_none(),
            Self::Unknown => false,
            _ => true,
        }
    }
}
