//! What a site's collections and forms are made of, as its layers define them together.

mod collection;
mod computed;
mod editable;
mod field;
mod form;
mod layered;
mod validation_error;
mod value;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use collection::{Collection, OWNER, SLUG};
pub use editable::EditableParams;
pub use field::{Field, Kind};
pub use form::{Form, MemberForm, Recipients};
pub use layered::merged;
pub use validation_error::ValidationError;
pub use value::number_text;

use crate::cache::Weigh;
use crate::layer::{COLLECTIONS, FORMS, Stack};
use crate::problem::{Problem, did_you_mean};

pub struct Schema {
    pub collections: Definitions<Collection>,
    pub forms: Definitions<Form>,
}

/// A site's collections or forms, by name. One that is broken stays listed, so that only what needs it fails.
pub struct Definitions<T> {
    all: BTreeMap<String, Result<Arc<T>, Vec<Problem>>>,
    noun: &'static str,
}

impl Schema {
    pub fn read(stack: &Stack) -> Self {
        Self {
            collections: Definitions {
                all: layered::read_all(stack, COLLECTIONS, Collection::read),
                noun: "collection",
            },
            forms: Definitions { all: layered::read_all(stack, FORMS, Form::read), noun: "form" },
        }
    }

    pub fn problems(&self) -> impl Iterator<Item = Problem> {
        self.collections.problems().chain(self.forms.problems())
    }
}

impl<T> Definitions<T> {
    pub fn has(&self, name: &str) -> bool {
        self.all.contains_key(name)
    }

    /// The definition called `name`. The error has a file only if the definition exists and is broken.
    pub fn get(&self, name: &str) -> Result<Arc<T>, Problem> {
        match self.all.get(name) {
            Some(Ok(definition)) => Ok(definition.clone()),
            Some(Err(problems)) => Err(problems[0].clone()),
            None => {
                let hint = did_you_mean(name, self.all.keys().map(String::as_str));
                Err(Problem::error(format!("there is no {} `{name}`{hint}", self.noun)))
            }
        }
    }

    /// The definitions that are not broken.
    pub fn iter(&self) -> impl Iterator<Item = &Arc<T>> {
        self.all.values().flatten()
    }

    fn problems(&self) -> impl Iterator<Item = Problem> {
        self.all.values().filter_map(|each| each.as_ref().err()).flatten().cloned()
    }
}

impl Weigh for Schema {
    fn weight(&self) -> usize {
        let of_fields = |fields: &[Field]| {
            512 + fields.iter().map(|field| 512 + 4096 * usize::from(field.computed.is_some())).sum::<usize>()
        };
        let collections = self.collections.iter().map(|collection| of_fields(&collection.fields));
        collections.chain(self.forms.iter().map(|form| of_fields(&form.fields))).sum()
    }
}
