//! A script's `fetch`: HTTP to the hosts that the site's settings list, and to no others.

use reqwest::header::{self, HeaderMap};
use reqwest::{Method, Response, StatusCode};
use rhai::{Dynamic, Map};
use serde_json::{Value, json};
use url::Url;

use super::host::{ScriptHost, object};
use super::reply::read_header;
use crate::media;
use crate::outbox::{client, describe, multipart, read_within};
use crate::problem::did_you_mean;
use crate::script::{ScriptResult, from_json};

const OPTIONS: [&str; 7] = ["method", "headers", "body", "json", "form", "multipart", "files"];
const MAX_REDIRECTS: usize = 5;
const MAX_RESPONSE: usize = 4 << 20;

fn pairs(map: Option<&Value>) -> Vec<(String, String)> {
    let entries = map.and_then(Value::as_object).into_iter().flatten().filter(|(_, value)| !value.is_null());
    entries
        .map(|(name, value)| (name.clone(), value.as_str().map_or_else(|| value.to_string(), String::from)))
        .collect()
}

/// Returns where the response to a request for `url` redirects to, if it does.
fn redirect_target(response: &Response, url: &Url) -> Option<Url> {
    if !response.status().is_redirection() {
        return None;
    }
    let location = response.headers().get(header::LOCATION)?.to_str().ok()?;
    url.join(location).ok()
}

/// Reads a response into the map that `fetch` returns.
async fn read_response(response: Response) -> Result<Value, String> {
    let status = response.status().as_u16();
    let mut headers = serde_json::Map::new();
    for (name, value) in response.headers() {
        headers.insert(name.to_string(), String::from_utf8_lossy(value.as_bytes()).into());
    }
    let body = read_within(response, MAX_RESPONSE).await?;
    let json = serde_json::from_slice::<Value>(&body).ok();
    Ok(json!({ "status": status, "headers": headers, "body": String::from_utf8_lossy(&body), "json": json }))
}

impl ScriptHost {
    pub fn fetch(&self, url: &str, options: Map) -> ScriptResult<Dynamic> {
        let options = object(options)?;
        if let Some(unknown) = options.keys().find(|name| !OPTIONS.contains(&name.as_str())) {
            return Err(format!("`fetch` has no option `{unknown}`{}", did_you_mean(unknown, OPTIONS)).into());
        }
        let body = self.body(&options)?;
        let mut headers = HeaderMap::new();
        let content_type = body.as_ref().map(|(kind, _)| ("content-type".to_owned(), kind.clone()));
        for (name, value) in content_type.into_iter().chain(pairs(options.get("headers"))) {
            let (name, value) = read_header(&name, value, &[header::HOST])?;
            headers.insert(name, value);
        }
        let method =
            options.get("method").and_then(Value::as_str).unwrap_or(if body.is_some() { "POST" } else { "GET" });
        let method = method.to_uppercase().parse().map_err(|_| format!("`{method}` is not an HTTP method"))?;
        let url = Url::parse(url).map_err(|error| format!("`fetch` needs a whole address: {error}"))?;
        let response = self.action.database.wait(self.follow(method, url, headers, body.map(|(_, bytes)| bytes)));
        Ok(from_json(response.map_err(|cause| format!("`fetch` failed: {cause}"))?))
    }

    /// Builds the request's body from the options, and returns it with its media type.
    fn body(&self, options: &serde_json::Map<String, Value>) -> ScriptResult<Option<(String, Vec<u8>)>> {
        if options.contains_key("multipart") || options.contains_key("files") {
            let mut files = Vec::new();
            for (name, url) in pairs(options.get("files")).into_iter().filter(|(_, url)| !url.is_empty()) {
                let (upload, content) = self
                    .action
                    .upload_with_content(&url)
                    .map_err(|error| self.abort(error))?
                    .ok_or_else(|| format!("`{url}` is no upload of this site"))?;
                files.push((name, upload, content));
            }
            return Ok(Some(self.action.database.wait(multipart(pairs(options.get("multipart")), files))?));
        }
        let (content_type, text) = if let Some(value) = options.get("json") {
            (media::JSON, value.to_string())
        } else if let Some(fields) = options.get("form") {
            let encoded = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs(Some(fields))).finish();
            ("application/x-www-form-urlencoded", encoded)
        } else if let Some(text) = options.get("body").and_then(Value::as_str) {
            (media::PLAIN, text.to_owned())
        } else {
            return Ok(None);
        };
        Ok(Some((content_type.into(), text.into_bytes())))
    }

    /// Sends a request, and follows its redirects among the allowed hosts.
    async fn follow(
        &self,
        mut method: Method,
        mut url: Url,
        mut headers: HeaderMap,
        mut body: Option<Vec<u8>>,
    ) -> Result<Value, String> {
        for _ in 0..=MAX_REDIRECTS {
            if !self.action.render_request.site.settings.behaviour.allowed_hosts.iter().any(|host| host.allows(&url)) {
                return Err(format!(
                    "`{}` is not in `http.allow`",
                    &url[url::Position::BeforeHost..url::Position::AfterPort]
                ));
            }
            let mut request = client(&self.action.authorities)?
                .request(method.clone(), url.clone())
                .headers(headers.clone())
                .timeout(self.deadline.remaining());
            if let Some(body) = &body {
                request = request.body(body.clone());
            }
            let response = request.send().await.map_err(describe)?;
            let Some(next) = redirect_target(&response, &url) else { return read_response(response).await };
            // Any header may hold a key, which was meant for the first host.
            if next.origin() != url.origin() {
                let content_type = headers.remove(header::CONTENT_TYPE);
                headers.clear();
                if let Some(content_type) = content_type {
                    headers.insert(header::CONTENT_TYPE, content_type);
                }
            }
            if !matches!(response.status(), StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT) {
                method = Method::GET;
                body = None;
                headers.remove(header::CONTENT_TYPE);
            }
            url = next;
        }
        Err(format!("it was redirected more than {MAX_REDIRECTS} times"))
    }
}
