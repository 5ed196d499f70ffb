//! `query()` and `now()`.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tera::{Kwargs, State, TeraResult, Value};

use crate::date::WrittenDate;
use crate::render::arguments::optional;
use crate::render::state::input::Input;
use crate::render::state::scope::Scope;

/// `query()`: a parameter of the URL's query.
pub fn query(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let value = scope.read(Input::Query(arguments.must_get::<&str>("name")?.into()));
    Ok(value.map(Value::from).or_else(|| optional(arguments, "default").cloned()).unwrap_or_else(Value::none))
}

/// `now()`: the time in the site's zone, to the minute.
pub fn now(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let minute = scope.read(Input::Minute).and_then(|minute| minute.parse::<Timestamp>().ok());
    let zone = scope.settings().timezone.clone().unwrap_or(TimeZone::UTC);
    Ok(minute.map(|minute| WrittenDate::from(&minute.to_zoned_datetime(zone)).to_string()).into())
}
