//! Calls a site's scripts: for a route, or as a hook.

use std::collections::BTreeMap;

use rhai::Dynamic;
use serde_json::{Map, Value, json};

use super::host::ScriptHost;
use super::{Action, Reply, Result};
use crate::problem::Problem;
use crate::script::Program;
use crate::settings::ScriptRoute;

/// What a route's script is told of the request, beyond what every script is.
pub struct RouteRequest {
    pub method: String,
    pub params: Map<String, Value>,
    pub headers: Map<String, Value>,
}

impl Action {
    /// Runs a route's script, and returns its response.
    pub fn run_route(&self, route: &ScriptRoute, route_request: RouteRequest) -> Result<Reply> {
        let RouteRequest { method, params, headers } = route_request;
        self.form_data.offer_files(&self.database);
        let is_json = headers.get("content-type").and_then(Value::as_str).is_some_and(|kind| kind.contains("json"));
        let texts = self.form_data.fields.iter().map(|(name, text)| (name.clone(), text.as_str().into()));
        let urls = self.form_data.files.iter().map(|file| (file.field.clone(), file.upload.url().into()));
        let files = self.form_data.files.iter().map(|file| {
            let upload = &file.upload;
            (
                file.field.clone(),
                json!({ "url": upload.url(), "name": upload.name, "type": upload.content_type, "size": upload.size }),
            )
        });
        let mut lists: BTreeMap<String, Vec<Value>> = BTreeMap::new();
        for (name, value) in texts.clone().chain(urls.clone()) {
            lists.entry(name).or_default().push(value);
        }
        let json = if is_json { serde_json::from_slice::<Value>(&self.form_data.body).ok() } else { None };
        let details = json!({
            "method": method,
            "params": params,
            "headers": headers,
            "body": String::from_utf8_lossy(&self.form_data.body),
            "json": json,
            "fields": texts.chain(urls).collect::<Map<_, _>>(),
            "lists": lists,
            "files": files.collect::<Map<_, _>>(),
        });
        let may_write = !matches!(method.as_str(), "GET" | "HEAD");
        let finish = |value| Reply::read(value, &self.render_request.path);
        let reply = self.call(&route.script, &route.function, details, may_write, finish)?;
        Ok(reply.ok_or_else(|| route.missing(&self.render_request.site.settings))?)
    }

    /// Calls a hook, with `details` added to its `req`. Returns `None` if the site has no such hook.
    pub(super) fn hook<T: Send>(
        &self,
        script: &str,
        function: &str,
        details: Value,
        finish: impl FnOnce(Dynamic) -> std::result::Result<T, String> + Send,
    ) -> Result<Option<T>> {
        self.call(script, function, details, true, finish)
    }

    fn call<T: Send>(
        &self,
        script: &str,
        function: &str,
        details: Value,
        may_write: bool,
        finish: impl FnOnce(Dynamic) -> std::result::Result<T, String> + Send,
    ) -> Result<Option<T>> {
        let site = &self.render_request.site;
        let Some(program) = Program::named(&site.stack, &site.cache, script) else { return Ok(None) };
        let program = program.as_ref().as_ref().map_err(Problem::clone)?;
        if program.arity(function).is_none() {
            return Ok(None);
        }
        let query: Map<_, _> = form_urlencoded::parse(self.render_request.query.as_bytes())
            .map(|(name, value)| (name.into_owned(), value.into()))
            .collect();
        let mut request = json!({
            "site": { "name": site.name, "params": site.settings.params() },
            "locale": site.locale(self.locale).tag(),
            "path": self.render_request.path,
            "query": query,
            "member": self.member()?.map(|member| member.to_json()),
        });
        if let Value::Object(details) = details {
            for (name, value) in details {
                request[name] = value;
            }
        }
        let fatal_error = Default::default();
        let result = program.call(
            function,
            request,
            |engine, deadline| ScriptHost::register_functions(engine, self, deadline, may_write, &fatal_error),
            finish,
        );
        if let Some(error) = fatal_error.lock().take() {
            return Err(error);
        }
        Ok(Some(result?))
    }
}
