//! The filters that write numbers, dates and lists as the locale does.

use tera::{Error, Kwargs, State, Tera, TeraResult, Value};

use crate::date::WrittenDate;
use crate::locale::{Currency, DateParts, DateStyle, Length, NumberStyle, Unit};
use crate::render::arguments::{argument, check_argument_names, optional, optional_text};
use crate::render::state::scope::Scope;

pub fn install(tera: &mut Tera) {
    tera.register_filter("number", |value: &Value, arguments: Kwargs, _: &State| {
        number("number", value, &arguments, Unit::None)
    });
    tera.register_filter("percent", |value: &Value, arguments: Kwargs, _: &State| {
        number("percent", value, &arguments, Unit::Percent)
    });
    tera.register_filter("currency", currency);
    tera.register_filter("date", |written: &str, arguments: Kwargs, _: &State| date("date", written, &arguments));
    tera.register_filter("time", |written: &str, arguments: Kwargs, _: &State| date("time", written, &arguments));
    tera.register_filter("list", list);
    // A guarded template calls this for `sort`.
    tera.register_filter("__sort", sort);
}

fn number(filter: &str, value: &Value, arguments: &Kwargs, unit: Unit) -> TeraResult<String> {
    let known: &[&str] = match filter {
        "currency" => &["decimals", "max_decimals", "grouping", "code", "currency"],
        _ => &["decimals", "max_decimals", "grouping"],
    };
    check_argument_names(filter, known, arguments)?;
    let number =
        argument(value).number().ok_or_else(|| Error::message(format!("`{filter}` needs a number, not `{value}`")))?;
    let digits = |name| arguments.get::<u64>(name).map(|digits| digits.map(NumberStyle::digits));
    let ungrouped = arguments.get("grouping")? == Some(false);
    let mut style = NumberStyle { unit, ungrouped, ..NumberStyle::default() }.with_fraction(digits("decimals")?);
    style.max_fraction = digits("max_decimals")?.or(style.max_fraction);
    Ok(Scope::current()?.formats().number(&number, &style))
}

/// Formats an amount of money. The language never decides the currency: a price is not another price in German.
fn currency(value: &Value, arguments: Kwargs, _: &State<'_>) -> TeraResult<String> {
    let named = optional_text(&arguments, "code")?.or(optional_text(&arguments, "currency")?);
    let named = named.map(Currency::parse).transpose().map_err(Error::message)?;
    let code = named.or(Scope::current()?.formats().currency.clone());
    let code = code.ok_or_else(|| {
        Error::message("which currency? Write `currency(code=\"EUR\")`, or set `currency` in site.toml")
    })?;
    number("currency", value, &arguments, Unit::Currency(Some(code)))
}

fn date(filter: &str, written: &str, arguments: &Kwargs) -> TeraResult<String> {
    check_argument_names(filter, &["style", "pattern", "format"], arguments)?;
    let scope = Scope::current()?;
    let date = match WrittenDate::parse(written) {
        // Opening hours have no day.
        Err(cause) if filter == "time" => WrittenDate::parse(&format!("2000-01-01 {written}")).or(Err(cause)),
        parsed => parsed,
    };
    let date = date.map_err(Error::message)?;
    if let Some(format) = optional_text(arguments, "format")? {
        return jiff::fmt::strtime::format(format, &date.local(scope.formats().zone.as_ref())).map_err(Error::message);
    }
    let length = optional_text(arguments, "style")?.map(Length::named).transpose().map_err(Error::message)?;
    let style = match optional_text(arguments, "pattern")? {
        Some(pattern) => DateStyle::checked_pattern(pattern).map_err(Error::message)?,
        None if filter == "time" => DateStyle::Named { date: None, time: length.or(Some(Length::Short)) },
        None => DateStyle::Named { date: Some((DateParts::Usual, length.unwrap_or(Length::Medium))), time: None },
    };
    Ok(scope.formats().date(&date, &style))
}

fn list(items: &[Value], arguments: Kwargs, state: &State<'_>) -> TeraResult<Value> {
    check_argument_names("list", &["kind"], &arguments)?;
    let scope = Scope::current()?;
    // Tera's `join` checks the size, and escapes the plain items if others are markup.
    let joined = state.call_filter("__join", &items.into(), Kwargs::from([("sep", "\0".into())]))?;
    let texts: Vec<String> =
        if items.is_empty() { Vec::new() } else { joined.to_string().split('\0').map(String::from).collect() };
    let kind = optional_text(&arguments, "kind")?.unwrap_or("and");
    let text = scope.site().locale(scope.locale).list(kind, &texts).map_err(Error::message)?;
    Ok(if joined.is_safe() { Value::safe_string(&text) } else { text.into() })
}

/// Sorts texts in the language's alphabetical order. Anything else is left to Tera.
fn sort(items: &[Value], arguments: Kwargs, state: &State<'_>) -> TeraResult<Value> {
    let attribute = optional(&arguments, "attribute").and_then(Value::as_str);
    let keyed = items.iter().map(|item| {
        let key = match attribute {
            Some(path) => item.get_from_path(path)?,
            None => item,
        };
        Some((key.as_str()?, item))
    });
    let Some(mut keyed) = keyed.collect::<Option<Vec<_>>>() else {
        return state.call_filter("sort", &items.into(), arguments.clone());
    };
    let scope = Scope::current()?;
    let order = scope.site().locale(scope.locale).alphabetical();
    keyed.sort_by(|(a, _), (b, _)| order(a, b));
    Ok(keyed.into_iter().map(|(_, item)| item.clone()).collect::<Vec<_>>().into())
}
