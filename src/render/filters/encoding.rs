//! Filters for URLs and JSON.

use std::borrow::Cow;

use percent_encoding::utf8_percent_encode;
use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

use crate::render::state::scope::Scope;
use crate::template::Escape;
use crate::{escape, typed};

pub fn install(tera: &mut Tera) {
    tera.register_filter("json", json);
    tera.register_filter("absolute_url", absolute_url);
    tera.register_filter("tel_url", |number: Cow<'_, str>, _: Kwargs, _: &State| typed::tel_url(&number));
    tera.register_filter("urlencode", |text: Cow<'_, str>, _: Kwargs, _: &State| {
        utf8_percent_encode(&text, escape::COMPONENT).to_string()
    });
}

fn json(value: &Value, _: Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let json = escape::json(value).map_err(Error::message)?;
    Ok(if Scope::current()?.escape() == Escape::Css { json.into() } else { Value::safe_string(&json) })
}

fn absolute_url(link: &str, _: Kwargs, _: &State<'_>) -> TeraResult<String> {
    let scope = Scope::current()?;
    Ok(scope.render_request.origin.make_absolute(scope.settings(), link))
}
