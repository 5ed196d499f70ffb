//! A request to the admin, once its headers and body have been read.

use std::net::IpAddr;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{AdminError, AdminResult};
use crate::actions::{Exceeded, FormData};
use crate::site::Origin;

pub struct AdminRequest {
    pub is_post: bool,
    /// The decoded path.
    pub path: String,
    pub query: String,
    pub form: FormData,
    /// The limit that the body went past, in which case nothing of it is in `form`.
    pub exceeded: Option<Exceeded>,
    /// The token in the session cookie.
    pub session: Option<String>,
    /// The tags in `Accept-Language`, the most wanted first.
    pub languages: Vec<String>,
    pub client: Option<IpAddr>,
    pub is_local: bool,
    pub origin: Origin,
}

/// One text for each name in a request: the last posted field, or else the query's first parameter.
pub struct RequestParams(Map<String, Value>);

impl RequestParams {
    /// Gathers a request's parameters. NUL is dropped, and posted line breaks become `\n`.
    pub fn of(request: &AdminRequest) -> Self {
        let mut params = Map::new();
        for (name, text) in form_urlencoded::parse(request.query.as_bytes()) {
            params.entry(name).or_insert_with(|| text.replace('\0', "").into());
        }
        for (name, text) in &request.form.fields {
            params.insert(name.clone(), text.replace("\r\n", "\n").replace('\0', "").into());
        }
        Self(params)
    }

    /// Fills in a struct. A value that does not fit it, such as an unknown variant, names nothing that exists.
    pub fn parse<T: DeserializeOwned>(&self) -> AdminResult<T> {
        T::deserialize(&self.0).map_err(|_| AdminError::NotFound)
    }

    /// Returns one parameter, which is empty if it was not sent.
    pub fn text(&self, name: &str) -> &str {
        self.0.get(name).and_then(Value::as_str).unwrap_or_default()
    }
}
