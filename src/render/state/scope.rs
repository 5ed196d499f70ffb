//! One render: what its template functions can reach, and the record of what they read.
//!
//! Tera gives a function only the template's variables, which a template can set and a component
//! cannot see. So the scope is in a thread-local, for the span of one synchronous render.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use tera::{TeraResult, Value};

use super::input::Input;
use super::notes::Note;
use super::options::Options;
use super::request::RenderRequest;
use super::samples::SampleRecords;
use crate::content::Pages;
use crate::locale::Formats;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::site::{Site, View};
use crate::store::{self, Database, Member};
use crate::strings::Strings;
use crate::template::Escape;

thread_local! {
    static CURRENT: RefCell<Option<Rc<Scope>>> = const { RefCell::new(None) };
}

pub struct Scope {
    /// The request. Its query, clock, records and member are read through [`Scope::read`] alone.
    pub render_request: RenderRequest,
    pub pages: Arc<Pages>,
    pub locale: usize,
    pub view: View,
    pub options: Options,
    pub inputs: RefCell<Vec<Input>>,
    pub notes: RefCell<Vec<Note>>,
    /// The most parts that `paginate` has split a list into.
    pub list_length: Cell<usize>,
    pub output_locale: Cell<usize>,
    pub is_bad_request: Cell<bool>,
    pub is_in_form: Cell<bool>,
    pub has_shown_rejected_form: Cell<bool>,
    /// Whether Markdown marks the ids that it generates, because the page has repeated one.
    pub marks_ids: Cell<bool>,
    /// What stands in for the database's records, if anything does.
    pub samples: OnceCell<Rc<SampleRecords>>,
    member: OnceCell<Option<Member>>,
    /// A broken file that a function ran into, which is the true cause of the template's error.
    pub broken: RefCell<Option<Problem>>,
    strings: OnceCell<Strings>,
    formats: OnceCell<Arc<Formats>>,
}

/// Restores the thread's previous scope when it is dropped.
pub struct ScopeGuard {
    previous: Option<Rc<Scope>>,
}

impl Drop for ScopeGuard {
    fn drop(&mut self) {
        CURRENT.set(self.previous.take());
    }
}

impl Scope {
    pub fn new(
        render_request: RenderRequest,
        pages: Arc<Pages>,
        locale: usize,
        view: View,
        options: Options,
    ) -> Rc<Self> {
        Rc::new(Self {
            render_request,
            pages,
            locale,
            view,
            options,
            inputs: RefCell::default(),
            notes: RefCell::default(),
            list_length: Cell::new(1),
            output_locale: Cell::new(locale),
            is_bad_request: Cell::new(false),
            is_in_form: Cell::new(false),
            has_shown_rejected_form: Cell::new(false),
            marks_ids: Cell::new(false),
            samples: OnceCell::new(),
            member: OnceCell::new(),
            broken: RefCell::default(),
            strings: OnceCell::new(),
            formats: OnceCell::new(),
        })
    }

    /// Returns the scope of the render that is running on this thread.
    pub fn current() -> TeraResult<Rc<Self>> {
        CURRENT.with_borrow(Clone::clone).ok_or_else(|| tera::Error::message("no page is being rendered"))
    }

    /// Makes this the current scope of the thread, until the guard is dropped.
    pub fn enter(self: &Rc<Self>) -> ScopeGuard {
        ScopeGuard { previous: CURRENT.replace(Some(self.clone())) }
    }

    /// Returns the database, and notes that the page depends on its records.
    pub fn database(&self) -> Option<&Database> {
        self.read(Input::Records);
        self.render_request.database.as_ref()
    }

    /// Returns the member who is signed in, and notes that the page depends on that.
    pub fn member(&self) -> store::Result<Option<&Member>> {
        if self.member.get().is_none() {
            self.read(Input::Member);
            let _ = self.member.set(self.render_request.wait_for_member()?);
        }
        Ok(self.member.get().and_then(Option::as_ref))
    }

    pub fn escape(&self) -> Escape {
        Escape::for_type(self.view.content_type())
    }

    /// Returns what the HTML of a page's text depends on in this render, for a cache's key.
    pub fn html_key(&self) -> (Escape, bool) {
        (self.escape(), self.marks_ids.get())
    }

    pub fn site(&self) -> &Site {
        &self.render_request.site
    }

    pub fn settings(&self) -> &Settings {
        &self.render_request.site.settings
    }

    pub fn strings(&self) -> &Strings {
        self.strings.get_or_init(|| self.site().strings(self.site().locale(self.locale), &self.render_request.edits))
    }

    pub fn formats(&self) -> &Formats {
        self.formats.get_or_init(|| self.site().formats(self.site().locale(self.locale)))
    }

    pub fn page(&self) -> Option<usize> {
        if let View::Page { page, .. } = self.view { Some(page) } else { None }
    }

    /// Returns which page of a paginated list was asked for, from 1.
    pub fn page_number(&self) -> usize {
        if let View::Page { number, .. } = self.view { number } else { 1 }
    }

    /// Returns an input's value, and notes that the page depends on it.
    pub fn read(&self, input: Input) -> Option<String> {
        let value = input.value(&self.render_request);
        let mut inputs = self.inputs.borrow_mut();
        if !inputs.contains(&input) {
            inputs.push(input);
        }
        value
    }

    /// Adds a note, if the thing was not `found` or the render is traced.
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

    /// Turns HTML into a value that a page does not escape. In a script or a stylesheet, HTML is text like any other,
    /// and is escaped as such.
    pub fn markup(&self, html: &str) -> Value {
        if self.escape() == Escape::Markup { Value::safe_string(html) } else { html.into() }
    }

    /// Ends the render because it needs a broken file.
    pub fn broken_file_error(&self, broken: Problem) -> tera::Error {
        let error = tera::Error::message(&broken);
        self.broken.replace(Some(broken));
        error
    }

    /// Ends the render because a collection or form is broken, or is not there.
    pub fn schema_error(&self, problem: Problem) -> tera::Error {
        if problem.file.is_empty() { tera::Error::message(problem.message) } else { self.broken_file_error(problem) }
    }

    pub fn link(&self, locale: usize, rest: &str) -> String {
        self.render_request.origin.link(self.settings(), locale, rest)
    }

    /// Links to a page, if it has a version in `locale`.
    pub fn page_link(&self, page: usize, locale: usize) -> Option<String> {
        Some(self.link(locale, &self.pages.all[page].versions[locale].as_ref()?.path))
    }

    /// Returns a page's absolute URL, if it has a version in `locale`.
    pub fn absolute_page_url(&self, page: usize, locale: usize) -> Option<String> {
        let version = self.pages.all[page].versions[locale].as_ref()?;
        Some(self.render_request.origin.absolute(self.settings(), locale, &version.path))
    }
}
