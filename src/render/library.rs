//! The functions and filters of templates. They hold no state: see [`super::state::scope`].

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use serde_json::{Map, Value};
use tera::{Error, Kwargs, State, Tera};

use super::arguments::json_arguments;
use super::state::input::Input;
use super::state::request::RenderRequest;
use super::state::scope::Scope;
use super::{filters, functions};
use crate::template::install_guards;

pub static LIBRARY: LazyLock<Tera> = LazyLock::new(|| {
    let mut tera = Tera::default();
    install_guards(&mut tera);
    functions::install(&mut tera);
    filters::install(&mut tera);
    tera
});

/// A template function of an embedding program. It gets the request, the locale and the arguments.
pub type AddedFunction = Arc<dyn Fn(&RenderRequest, usize, &Map<String, Value>) -> Result<Value, String> + Send + Sync>;

/// An embedding program's functions: by name, and then by the site that each is for, with `None` for all.
pub type AddedFunctions = BTreeMap<String, BTreeMap<Option<String>, AddedFunction>>;

/// Returns the library with a program's own functions added.
pub fn extended_library(added: AddedFunctions) -> Tera {
    let mut tera = LIBRARY.clone();
    for (name, by_site) in added {
        tera.register_function(name.clone(), move |arguments: Kwargs, _: &State| {
            let scope = Scope::current()?;
            let function = by_site.get(&Some(scope.site().name.to_string())).or_else(|| by_site.get(&None));
            let function = function.ok_or_else(|| Error::message(format!("this site has no function `{name}`")))?;
            scope.read(Input::Unknown);
            let value = function(&scope.render_request, scope.locale, &json_arguments(&arguments)?);
            value.map(|value| tera::Value::from_serializable(&value)).map_err(Error::message)
        });
    }
    tera
}
