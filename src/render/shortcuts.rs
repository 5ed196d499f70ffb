//! What scripts, mail and an embedding program call in place of a template's functions.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value};

use super::functions::{links, strings};
use super::state::options::Options;
use super::state::request::RenderRequest;
use super::state::scope::Scope;
use crate::problem::Problem;
use crate::site::View;

impl RenderRequest {
    /// Makes a link, as `url(path=)` does in a template.
    pub fn link(&self, locale: usize, written: &str) -> String {
        links::resolve(&self.scope(locale), written, locale)
    }

    /// Makes a link with one parameter to the page of a members' form. On a site that has no such page, it is to the
    /// form alone.
    pub fn form_link(&self, locale: usize, form: &str, parameter: &str, value: &str) -> String {
        let path = format!("/{form}");
        let has_page = links::find_page(&self.scope(locale), &path).is_some();
        let has_route = self.site.settings.behaviour.routes.iter().any(|route| route.matches(&path).is_some());
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair(parameter, value);
        if has_page || has_route || !self.site.schema().forms.has(form) {
            return format!("{}?{}", self.link(locale, &path), query.finish());
        }
        format!("/_/forms/{form}?{}", query.append_pair("locale", self.site.locale(locale).tag()).finish())
    }

    /// Translates a string, as `t(key=)` does in a template.
    pub fn translate(&self, locale: usize, key: &str, values: &Map<String, Value>) -> Result<String, String> {
        let named = values.iter().map(|(name, value)| (name.clone().into(), tera::Value::from_serializable(value)));
        let arguments = tera::Kwargs::new(Arc::new(named.chain([("key".into(), key.into())]).collect()));
        strings::translate(&self.scope(locale), &arguments).map(|filled| filled.text).map_err(|error| error.to_string())
    }

    /// Renders the template `name` with `values`. The problem has no file only if there is no such template.
    pub fn render_template(&self, locale: usize, name: &str, values: Value, time: Duration) -> Result<String, Problem> {
        let values = Arc::new(serde_json::from_value(values).unwrap_or_default());
        let view = View::Template { name: name.into(), values };
        let output = self.render(&self.site.pages(), locale, &view, Options { time, trace: false }).output;
        let output = output.map_err(|mut error| error.problems.swap_remove(0))?;
        Ok(output.map(|output| String::from_utf8_lossy(&output.body).into_owned()).unwrap_or_default())
    }

    fn scope(&self, locale: usize) -> std::rc::Rc<Scope> {
        Scope::new(self.clone(), self.site.pages(), locale, View::NotFound, Options::default())
    }
}
