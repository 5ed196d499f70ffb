//! The built-in templates, as a layer below the base.

use std::sync::{Arc, LazyLock};

use crate::cache::Weigh;
use crate::layer::{Layer, LayerId, Stack};
use crate::site::Site;

static TEMPLATES: LazyLock<Arc<Layer>> = LazyLock::new(|| {
    let page = "<!doctype html>\n<html lang=\"{{ locale.tag }}\" dir=\"{{ locale.dir }}\"><meta charset=\"utf-8\">\n\
                <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"><title>{{ title }}</title>\n{{ form(name=name) }}\n";
    let files = [
        starter_file!("templates/partials/form.html"),
        starter_file!("templates/partials/form-confirm.html"),
        starter_file!("templates/partials/form-field.html"),
        starter_file!("templates/mail/submission.txt"),
        starter_file!("templates/mail/verify.txt"),
        starter_file!("templates/mail/reset.txt"),
        ("templates/form.html", page),
    ];
    Layer::holding(LayerId::Base, &files)
});

/// A site's stack, with the built-in templates below its base.
pub struct StackWithBuiltIns {
    pub stack: Stack,
}

/// Returns the site's stack with the built-in templates added, from the cache if it is there.
pub fn stack_of(site: &Site) -> Arc<StackWithBuiltIns> {
    site.cache.get_or(site.digest, || {
        let layers = [site.stack.layers(), std::slice::from_ref(&TEMPLATES)].concat();
        StackWithBuiltIns { stack: Stack::new(layers, site.stack.hide().clone()) }
    })
}

impl Weigh for StackWithBuiltIns {
    fn weight(&self) -> usize {
        128
    }
}
