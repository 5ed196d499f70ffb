//! One render: what its template functions can reach, and the record of what they read.
//!
//! Tera gives a function only the template's variables, which a template can set and a component
//! cannot see. So the scope is in a thread-local, for the span of one synchronous render.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use jiff::Timestamp;
use tera::{TeraResult, Value};

use super::{Options, Visit, template_of, templates, values};
use crate::content::Pages;
use crate::locale::Formats;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::site::{Site, View};
use crate::strings::{Strings, key_label};
use crate::template::{Escape, Fault};

thread_local! {
    static CURRENT: RefCell<Option<Rc<Scope>>> = const { RefCell::new(None) };
}

pub(super) struct Scope {
    /// Its query and clock are read through [`Scope::read`] alone.
    pub visit: Visit,
    pub pages: Arc<Pages>,
    pub locale: usize,
    pub view: View,
    pub options: Options,
    pub inputs: RefCell<Vec<Input>>,
    pub notes: RefCell<Vec<Note>>,
    /// The most parts that `paginate` has split a list into.
    pub list_length: Cell<usize>,
    /// A broken file that a function ran into, which is the true cause of the template's error.
    broken: RefCell<Option<Problem>>,
    strings: OnceCell<Strings>,
    formats: OnceCell<Arc<Formats>>,
}

/// Something that varies between requests for one URL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Query(Box<str>),
    Minute,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    String {
        key: String,
        set: Option<String>,
        found: bool,
    },
    /// By its URL's path.
    Asset {
        path: String,
        found: bool,
    },
}

impl Note {
    /// What is wrong, if anything.
    pub fn complaint(&self) -> Option<String> {
        match self {
            Self::String { key, set, found: false } => Some(format!(
                "there is no string `{}`, so the key is shown",
                key_label(set.as_deref().unwrap_or_default(), key)
            )),
            Self::Asset { path, found: false } => Some(format!("no layer has `static{path}`")),
            _ => None,
        }
    }
}

impl Input {
    pub fn value(&self, visit: &Visit) -> Option<String> {
        match self {
            Self::Query(name) => form_urlencoded::parse(visit.query.as_bytes())
                .find(|(each, _)| **each == **name)
                .map(|(_, value)| value.into_owned()),
            Self::Minute => {
                Timestamp::from_second(visit.now.as_second() / 60 * 60).ok().map(|minute| minute.to_string())
            }
        }
    }
}

impl Scope {
    pub fn new(visit: Visit, pages: Arc<Pages>, locale: usize, view: View, options: Options) -> Rc<Self> {
        let (inputs, notes, broken, strings, formats) = Default::default();
        Rc::new(Self {
            visit,
            pages,
            locale,
            view,
            options,
            inputs,
            notes,
            list_length: Cell::new(1),
            broken,
            strings,
            formats,
        })
    }

    /// The scope of the render that is running on this thread.
    pub fn current() -> TeraResult<Rc<Self>> {
        CURRENT.with_borrow(Clone::clone).ok_or_else(|| tera::Error::message("no page is being rendered"))
    }

    pub fn run_template(self: &Rc<Self>) -> Result<Option<Vec<u8>>, Fault> {
        struct Restore(Option<Rc<Scope>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let template = template_of(self.site(), &self.pages, self.locale, &self.view)
            .map_err(|problem| Fault { problems: vec![problem], overrun: false })?;
        let Some(template) = template else { return Ok(None) };
        let context = values::context(self);
        let _restore = Restore(CURRENT.replace(Some(self.clone())));
        match templates(self.site()).render(template, self.escape(), &context, self.options.time) {
            Ok(body) => Ok((self.number() <= self.list_length.get()).then_some(body)),
            Err(fault) => {
                Err(self.broken.take().map_or(fault, |problem| Fault { problems: vec![problem], overrun: false }))
            }
        }
    }

    pub fn escape(&self) -> Escape {
        Escape::for_type(self.view.content_type())
    }

    pub fn site(&self) -> &Site {
        &self.visit.site
    }

    pub fn settings(&self) -> &Settings {
        &self.visit.site.settings
    }

    pub fn strings(&self) -> &Strings {
        self.strings.get_or_init(|| self.site().strings(self.site().locale(self.locale), &self.visit.edits))
    }

    pub fn formats(&self) -> &Formats {
        self.formats.get_or_init(|| self.site().formats(self.site().locale(self.locale)))
    }

    pub fn page(&self) -> Option<usize> {
        if let View::Page { page, .. } = self.view { Some(page) } else { None }
    }

    /// Which part of a long list was asked for.
    pub fn number(&self) -> usize {
        if let View::Page { number, .. } = self.view { number } else { 1 }
    }

    pub fn read(&self, input: Input) -> Option<String> {
        let value = input.value(&self.visit);
        let mut inputs = self.inputs.borrow_mut();
        if !inputs.contains(&input) {
            inputs.push(input);
        }
        value
    }

    pub fn note(&self, found: bool, note: impl FnOnce() -> Note) {
        const MAX_NOTES: usize = 2000;
        let mut notes = self.notes.borrow_mut();
        if (self.options.trace || !found) && notes.len() < MAX_NOTES {
            let note = note();
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
    }

    /// In a script or a stylesheet, HTML is text like any other, and is escaped as such.
    pub fn markup(&self, html: &str) -> Value {
        if self.escape() == Escape::Markup { Value::safe_string(html) } else { html.into() }
    }

    /// Ends the render because it needs a broken file.
    pub fn needs(&self, broken: Problem) -> tera::Error {
        let error = tera::Error::message(&broken);
        self.broken.replace(Some(broken));
        error
    }

    pub fn link(&self, locale: usize, rest: &str) -> String {
        self.visit.origin.link(self.settings(), locale, rest)
    }

    /// The link to a page, if it has one in `locale`.
    pub fn page_link(&self, page: usize, locale: usize) -> Option<String> {
        Some(self.link(locale, &self.pages.all[page].versions[locale].as_ref()?.path))
    }

    pub fn page_address(&self, page: usize, locale: usize) -> Option<String> {
        Some(self.visit.origin.absolute(self.settings(), locale, &self.pages.all[page].versions[locale].as_ref()?.path))
    }
}
