//! The filters that Overstory adds to Tera's.

use std::borrow::Cow;

use percent_encoding::utf8_percent_encode;
use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

use super::functions::{expect_only, given_text};
use super::scope::Scope;
use crate::content::slugify;
use crate::date::WrittenDate;
use crate::escape;
use crate::locale::DateStyle;
use crate::template::Escape;

pub fn install(tera: &mut Tera) {
    tera.register_filter("date", date);
    tera.register_filter("json", json);
    tera.register_filter("absolute_url", absolute_url);
    tera.register_filter("slugify", |text: &str, _: Kwargs, _: &State| slugify(text));
    tera.register_filter("urlencode", |text: Cow<'_, str>, _: Kwargs, _: &State| {
        utf8_percent_encode(&text, escape::COMPONENT).to_string()
    });
}

fn date(written: &str, arguments: Kwargs, _: &State<'_>) -> TeraResult<String> {
    expect_only("date", &["style", "format"], &arguments)?;
    let scope = Scope::current()?;
    let local = WrittenDate::parse(written).map_err(Error::message)?.local(scope.settings().timezone.as_ref());
    if let Some(format) = given_text(&arguments, "format")? {
        return jiff::fmt::strtime::format(format, &local).map_err(Error::message);
    }
    let style =
        given_text(&arguments, "style")?.map_or(Ok(DateStyle::Medium), DateStyle::named).map_err(Error::message)?;
    Ok(scope.site().locale(scope.locale).date(local.date(), style).unwrap_or_else(|| local.date().to_string()))
}

fn json(value: &Value, _: Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let json = escape::json(value).map_err(Error::message)?;
    Ok(if Scope::current()?.escape() == Escape::Css { json.into() } else { Value::safe_string(&json) })
}

fn absolute_url(link: &str, _: Kwargs, _: &State<'_>) -> TeraResult<String> {
    let scope = Scope::current()?;
    Ok(scope.visit.origin.make_absolute(scope.settings(), link))
}
