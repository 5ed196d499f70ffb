//! The functions that templates call.

mod assets;
pub mod forms;
mod images;
pub mod links;
mod lists;
mod records;
mod request;
mod samples;
pub mod strings;

use tera::{Kwargs, State, Tera, TeraResult, Value};

use super::arguments::check_argument_names;
use super::state::scope::Scope;

type Function = fn(&Scope, &Kwargs, &State<'_>) -> TeraResult<Value>;

pub fn install(tera: &mut Tera) {
    // Each function has the names of its arguments, or `None` if it accepts any name.
    let functions: [(&str, Option<&[&str]>, Function); 16] = [
        ("t", None, strings::t),
        ("url", Some(&["path", "locale"]), links::url),
        ("languages", Some(&[]), links::languages),
        ("asset", Some(&["path"]), assets::asset),
        ("strings_url", Some(&[]), assets::strings_url),
        ("pages", Some(&["section", "deep", "sort", "limit", "page"]), lists::pages),
        ("paginate", Some(&["section", "deep", "sort", "limit"]), lists::paginate),
        ("query", Some(&["name", "default"]), request::query),
        ("now", Some(&[]), request::now),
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
            if let Some(known) = known {
                check_argument_names(name, known, &arguments)?;
            }
            function(&*Scope::current()?, &arguments, state)
        });
    }
}
