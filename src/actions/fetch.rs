//! A script's `fetch`: HTTP to the hosts that the site's settings list, and to no others.

use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Method, StatusCode};
use rhai::{Dynamic, Map};
use serde_json::{Value, json};
use url::Url;

use super::host::{ScriptHost, object};
use crate::media;
use crate::outbox::{client, describe, multipart, read_within};
use crate::problem::did_you_mean;
use crate::script::{ScriptResult, from_json};

const OPTIONS: [&str; 7] = ["method", "headers", "body", "json", "form", "multipart", "files"];
const MAX_REDIRECTS: usize = 5;
const MAX_ANSWER: usize = 4 << 20;

fn pairs(map: Option<&Value>) -> Vec<(String, String)> {
    let entries = map.and_then(Value::as_object).into_iter().flatten().filter(|(_, value)| !value.is_null());
    entries
        .map(|(name, value)| (name.clone(), value.as_str().map_or_else(|| value.to_string(), String::from)))
        .collect()
}

impl ScriptHost {
    pub fn fetch(&self, url: &str, options: Map) -> ScriptResult<Dynamic> {
        let options = object(options)?;
        if let Some(unknown) = options.keys().find(|name| !OPTIONS.contains(&name.as_str())) {
            return Err(format!("`fetch` has no option `{unknown}`{}", did_you_mean(unknown, OPTIONS)).into());
        }
        let (body, mut headers) = (self.body(&options)?, HeaderMap::new());
        let content_type = body.as_ref().map(|(kind, _)| ("content-type".to_owned(), kind.clone()));
        for (name, value) in content_type.into_iter().chain(pairs(options.get("headers"))) {
            let header = HeaderName::try_from(&name)
                .ok()
                .filter(|name| name != header::HOST)
                .zip(HeaderValue::try_from(value).ok());
            let (name, value) =
                header.ok_or_else(|| format!("the header `{name}` cannot be set, or not to that value"))?;
            headers.insert(name, value);
        }
        let method =
            options.get("method").and_then(Value::as_str).unwrap_or(if body.is_some() { "POST" } else { "GET" });
        let method = method.to_uppercase().parse().map_err(|_| format!("`{method}` is not an HTTP method"))?;
        let url = Url::parse(url).map_err(|error| format!("`fetch` needs a whole address: {error}"))?;
        let answer = self.action.database.wait(self.follow(method, url, headers, body.map(|(_, bytes)| bytes)));
        Ok(from_json(answer.map_err(|cause| format!("`fetch` failed: {cause}"))?))
    }

    /// With its media type.
    fn body(&self, options: &serde_json::Map<String, Value>) -> ScriptResult<Option<(String, Vec<u8>)>> {
        if options.contains_key("multipart") || options.contains_key("files") {
            let mut files = Vec::new();
            for (name, url) in pairs(options.get("files")).into_iter().filter(|(_, url)| !url.is_empty()) {
                let (upload, content) = self
                    .action
                    .upload_with_content(&url)
                    .map_err(|halt| self.stop(halt))?
                    .ok_or_else(|| format!("`{url}` is no upload of this site"))?;
                files.push((name, upload, content));
            }
            return Ok(Some(self.action.database.wait(multipart(pairs(options.get("multipart")), files))?));
        }
        let form = |fields| form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs(Some(fields))).finish();
        let body = (options.get("json").map(|value| (media::JSON, value.to_string())))
            .or_else(|| Some(("application/x-www-form-urlencoded", form(options.get("form")?))))
            .or_else(|| Some((media::PLAIN, options.get("body")?.as_str()?.to_owned())));
        Ok(body.map(|(kind, text)| (kind.into(), text.into_bytes())))
    }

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
            let request = client(&self.action.authorities)?
                .request(method.clone(), url.clone())
                .headers(headers.clone())
                .timeout(self.deadline.left());
            let response =
                body.clone().into_iter().fold(request, reqwest::RequestBuilder::body).send().await.map_err(describe)?;
            let (status, location) = (response.status(), response.headers().get(header::LOCATION));
            let Some(next) = location
                .filter(|_| status.is_redirection())
                .and_then(|location| url.join(location.to_str().ok()?).ok())
            else {
                let headers = response
                    .headers()
                    .iter()
                    .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
                let (headers, body) =
                    (headers.collect::<serde_json::Map<_, _>>(), read_within(response, MAX_ANSWER).await?);
                let json = serde_json::from_slice::<Value>(&body).ok();
                return Ok(
                    json!({ "status": status.as_u16(), "headers": headers, "body": String::from_utf8_lossy(&body), "json": json }),
                );
            };
            // Any header may hold a key, which was meant for the first host.
            if next.origin() != url.origin() {
                headers =
                    headers.remove(header::CONTENT_TYPE).map(|kind| (header::CONTENT_TYPE, kind)).into_iter().collect();
            }
            if !matches!(status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT) {
                (method, body, _) = (Method::GET, None, headers.remove(header::CONTENT_TYPE));
            }
            url = next;
        }
        Err(format!("it was redirected more than {MAX_REDIRECTS} times"))
    }
}
