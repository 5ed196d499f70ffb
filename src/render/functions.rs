//! The functions that templates call.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

use super::scope::{Input, Note, Scope};
use super::{assets, forms, images, links, lists, samples};
use crate::date::WrittenDate;
use crate::problem::did_you_mean;
use crate::strings::{Argument, Arguments, Filled, key_in_context};

type Function = fn(&Scope, &Kwargs, &State<'_>) -> TeraResult<Value>;

pub fn install(tera: &mut Tera) {
    // With the names of its arguments, unless it takes any.
    let functions: [(&str, Option<&[&str]>, Function); 16] = [
        ("t", None, t),
        ("url", Some(&["path", "locale"]), links::url),
        ("languages", Some(&[]), links::languages),
        ("asset", Some(&["path"]), assets::asset),
        ("strings_url", Some(&[]), assets::strings_url),
        ("pages", Some(&["section", "deep", "sort", "limit", "page"]), lists::pages),
        ("paginate", Some(&["section", "deep", "sort", "limit"]), lists::paginate),
        ("query", Some(&["name", "default"]), query),
        ("now", Some(&[]), now),
        ("records", Some(&["collection", "where", "q", "sort", "limit", "page"]), samples::records),
        ("count_records", Some(&["collection", "where", "q"]), samples::count_records),
        ("record", Some(&["collection", "slug"]), samples::record),
        ("search", Some(&["q", "limit", "page"]), samples::search),
        ("form", Some(&["name"]), forms::form),
        ("member", Some(&[]), forms::member),
        ("image", Some(&["path", "width"]), images::image),
    ];
    for (name, known, function) in functions {
        tera.register_function(name, move |arguments: Kwargs, state: &State| {
            known.map_or(Ok(()), |known| expect_only(name, known, &arguments))?;
            function(&*Scope::current()?, &arguments, state)
        });
    }
}

pub fn expect_only(function: &str, known: &[&str], arguments: &Kwargs) -> TeraResult<()> {
    match arguments.iter().filter_map(|(name, _)| name.as_str()).find(|name| !known.contains(name)) {
        Some(name) => Err(Error::message(format!(
            "`{function}` has no argument `{name}`{}",
            did_you_mean(name, known.iter().copied())
        ))),
        None => Ok(()),
    }
}

/// An argument's value, unless it is missing, undefined or `none`.
pub fn given<'a>(arguments: &'a Kwargs, name: &'a str) -> Option<&'a Value> {
    arguments.get::<&Value>(name).ok().flatten().filter(|value| !value.is_none() && !value.is_undefined())
}

pub fn given_text<'a>(arguments: &'a Kwargs, name: &'a str) -> TeraResult<Option<&'a str>> {
    given(arguments, name)
        .map(|value| {
            value.as_str().ok_or_else(|| Error::message(format!("`{name}` must be text, not {}", value.name())))
        })
        .transpose()
}

fn t(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let mut given = arguments.iter();
    if let (Some((name, key)), None, false) =
        (given.next(), given.next(), scope.options.trace || scope.render_request.marks.is_some())
        && name.as_str() == Some("key")
        && let Some(text) = key.as_str().and_then(|key| scope.strings().literal(key))
    {
        return Ok(text.into());
    }
    translate(scope, arguments)
        .map(|filled| if filled.is_markup { scope.markup(&filled.text) } else { filled.text.into() })
}

pub fn translate(scope: &Scope, given_arguments: &Kwargs) -> TeraResult<Filled> {
    let key = key_in_context(given_text(given_arguments, "context")?, given_arguments.must_get::<&str>("key")?);
    let set = given_text(given_arguments, "set")?;
    let mut arguments = Arguments::default();
    for (name, value) in given_arguments.iter().filter_map(|(name, value)| Some((name.as_str()?, value))) {
        if !matches!(name, "key" | "set" | "context") {
            add_argument(&mut arguments, name.into(), value);
        }
    }
    let mut filled =
        scope.strings().fill(&key, set, &arguments, scope.formats()).map_err(|problem| scope.needs(problem))?;
    filled.text = scope.render_request.mark_string(filled.text, scope.strings(), &key, set);
    scope.note(filled.is_known, || Note::String { key, set: set.map(Into::into), found: filled.is_known });
    Ok(filled)
}

/// `args` holds positional values or more names. The values in any other table are `table.name`.
fn add_argument<'a>(arguments: &mut Arguments<'a>, name: Cow<'a, str>, value: &'a Value) {
    match (&*name, value.as_array(), value.as_map()) {
        (_, _, Some(table)) => {
            for (inner, value) in table.iter().filter_map(|(inner, value)| Some((inner.as_str()?, value))) {
                add_argument(
                    arguments,
                    if name == "args" { inner.into() } else { format!("{name}.{inner}").into() },
                    value,
                );
            }
        }
        ("args", Some(items), _) => arguments.positional.extend(items.iter().map(argument)),
        ("args", ..) => arguments.positional.push(argument(value)),
        _ => arguments.named.push((name, argument(value))),
    }
}

pub fn argument(value: &Value) -> Argument<'_> {
    match value.as_str() {
        Some(markup) if value.is_safe() => Argument::Markup(markup),
        Some(text) => Argument::Text(Cow::Borrowed(text)),
        None if value.is_none() || value.is_undefined() => Argument::Text(Cow::Borrowed("")),
        None => {
            let digits = value
                .as_i128()
                .map(|whole| whole.to_string())
                .or_else(|| value.as_f64().map(|float| float.to_string()));
            digits
                .and_then(|digits| digits.parse().ok())
                .map_or_else(|| Argument::Text(value.to_string().into()), Argument::Number)
        }
    }
}

fn query(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let value = scope.read(Input::Query(arguments.must_get::<&str>("name")?.into()));
    Ok(value.map(Value::from).or_else(|| given(arguments, "default").cloned()).unwrap_or_else(Value::none))
}

fn now(scope: &Scope, _: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let minute = scope.read(Input::Minute).and_then(|minute| minute.parse::<Timestamp>().ok());
    let zone = scope.settings().timezone.clone().unwrap_or(TimeZone::UTC);
    Ok(minute.map(|minute| WrittenDate::from(&minute.to_zoned_datetime(zone)).to_string()).into())
}
