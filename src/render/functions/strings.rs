//! `t()`: a translated string.

use std::borrow::Cow;

use tera::{Kwargs, State, TeraResult, Value};

use crate::render::arguments::{argument, optional_text};
use crate::render::state::notes::Note;
use crate::render::state::scope::Scope;
use crate::strings::{Arguments, Filled, key_in_context};

/// `t()`: a translated string. One with no placeholder takes a shortcut, unless the render is traced or marked.
pub fn t(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let is_observed = scope.options.trace || scope.render_request.marks.is_some();
    if !is_observed
        && let Some(key) = only_key(arguments)
        && let Some(text) = scope.strings().literal(key)
    {
        return Ok(text.into());
    }
    let filled = translate(scope, arguments)?;
    Ok(if filled.is_markup { scope.markup(&filled.text) } else { filled.text.into() })
}

/// Returns `key` if it is the only argument.
fn only_key(arguments: &Kwargs) -> Option<&str> {
    let mut all = arguments.iter();
    let (name, key) = all.next()?;
    if name.as_str() == Some("key") && all.next().is_none() { key.as_str() } else { None }
}

/// Looks up the string that the arguments name, and fills in its placeholders.
pub fn translate(scope: &Scope, call_arguments: &Kwargs) -> TeraResult<Filled> {
    let key = key_in_context(optional_text(call_arguments, "context")?, call_arguments.must_get::<&str>("key")?);
    let set = optional_text(call_arguments, "set")?;
    let mut arguments = Arguments::default();
    for (name, value) in call_arguments.iter().filter_map(|(name, value)| Some((name.as_str()?, value))) {
        if !matches!(name, "key" | "set" | "context") {
            add_argument(&mut arguments, name.into(), value);
        }
    }
    let mut filled = scope
        .strings()
        .fill(&key, set, &arguments, scope.formats())
        .map_err(|problem| scope.broken_file_error(problem))?;
    filled.text = scope.render_request.mark_string(filled.text, scope.strings(), &key, set);
    scope.note(filled.is_known, || Note::String { key, set: set.map(Into::into), found: filled.is_known });
    Ok(filled)
}

/// Adds one of a template's arguments to a string's. `args` holds positional values or more names. The values in any
/// other table are `table.name`.
fn add_argument<'a>(arguments: &mut Arguments<'a>, name: Cow<'a, str>, value: &'a Value) {
    match (&*name, value.as_array(), value.as_map()) {
        (_, _, Some(table)) => {
            for (inner, value) in table.iter().filter_map(|(inner, value)| Some((inner.as_str()?, value))) {
                let full_name = if name == "args" { inner.into() } else { format!("{name}.{inner}").into() };
                add_argument(arguments, full_name, value);
            }
        }
        ("args", Some(items), _) => arguments.positional.extend(items.iter().map(argument)),
        ("args", ..) => arguments.positional.push(argument(value)),
        _ => arguments.named.push((name, argument(value))),
    }
}
