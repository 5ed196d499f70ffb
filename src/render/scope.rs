//! One render: what its template functions can reach, and the record of what they read.
//!
//! Tera gives a function only the template's variables, which a template can set and a component
//! cannot see. So the scope is in a thread-local, for the span of one synchronous render.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use tera::{Context, TeraResult, Value};

pub(super) use super::Input;
use super::{Options, RenderRequest, SampleRecords, built_in, records, template_of, templates, values};
use crate::content::{Pages, may_repeat_an_id, number_repeated_ids};
use crate::digest::Digest;
use crate::layer::TEMPLATES;
use crate::locale::Formats;
use crate::media;
use crate::problem::Problem;
use crate::records::Records;
use crate::settings::Settings;
use crate::site::{Site, View};
use crate::store::{self, Database, Member};
use crate::strings::{Strings, key_label};
use crate::template::{Escape, Fault, Templates};

thread_local! {
    static CURRENT: RefCell<Option<Rc<Scope>>> = const { RefCell::new(None) };
}

pub(super) struct Scope {
    /// Its query, clock, records and member are read through [`Scope::read`] alone.
    pub render_request: RenderRequest,
    pub pages: Arc<Pages>,
    pub locale: usize,
    pub view: View,
    pub options: Options,
    pub inputs: RefCell<Vec<Input>>,
    pub notes: RefCell<Vec<Note>>,
    /// The most parts that `paginate` has split a list into.
    pub list_length: Cell<usize>,
    pub answer_locale: Cell<usize>,
    pub is_refused: Cell<bool>,
    pub is_in_form: Cell<bool>,
    pub has_shown_refusal: Cell<bool>,
    /// Whether Markdown marks the ids that it generates, because the page has repeated one.
    pub marks_ids: Cell<bool>,
    /// What stands in for the database's records, if anything does.
    pub samples: OnceCell<Rc<SampleRecords>>,
    member: OnceCell<Option<Member>>,
    /// A broken file that a function ran into, which is the true cause of the template's error.
    broken: RefCell<Option<Problem>>,
    strings: OnceCell<Strings>,
    formats: OnceCell<Arc<Formats>>,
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
    /// Of Markdown that is in no file.
    Markdown {
        warning: String,
    },
    /// A static file that was given to `image()`, by its URL's path.
    Picture {
        path: String,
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
            Self::Markdown { warning } => Some(warning.clone()),
            _ => None,
        }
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
        let (inputs, notes, broken, strings, formats) = Default::default();
        Rc::new(Self {
            render_request,
            pages,
            locale,
            view,
            options,
            inputs,
            notes,
            list_length: Cell::new(1),
            answer_locale: Cell::new(locale),
            is_refused: Cell::new(false),
            is_in_form: Cell::new(false),
            has_shown_refusal: Cell::new(false),
            marks_ids: Cell::new(false),
            samples: OnceCell::new(),
            member: OnceCell::new(),
            broken,
            strings,
            formats,
        })
    }

    /// The scope of the render that is running on this thread.
    pub fn current() -> TeraResult<Rc<Self>> {
        CURRENT.with_borrow(Clone::clone).ok_or_else(|| tera::Error::message("no page is being rendered"))
    }

    /// Renders the view. A page that repeats an id from its Markdown is rendered again, to number the repeats.
    pub fn run_template(self: &Rc<Self>) -> Result<Option<Vec<u8>>, Fault> {
        let body = self.run_template_once()?;
        if self.view.content_type() != media::HTML || !body.as_deref().is_some_and(may_repeat_an_id) {
            return Ok(body);
        }
        self.marks_ids.set(true);
        let Some(marked) = self.run_template_once()? else { return Ok(None) };
        let context = self.variables()?;
        let own_content = context.as_ref().and_then(|context| context.get("page")?.get_from_path("content")?.as_str());
        Ok(Some(number_repeated_ids(&String::from_utf8_lossy(&marked), own_content.unwrap_or_default()).into_bytes()))
    }

    fn run_template_once(self: &Rc<Self>) -> Result<Option<Vec<u8>>, Fault> {
        struct Restore(Option<Rc<Scope>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let Some(context) = self.variables()? else { return Ok(None) };
        let _restore = Restore(CURRENT.replace(Some(self.clone())));
        let body = match (&self.view, template_of(self.site(), &self.pages, self.locale, &self.view)?) {
            (View::Template { name, .. }, _) => self.render_named(name, &context),
            (_, Some(template)) => templates(self.site()).render(template, self.escape(), &context, self.options.time),
            (_, None) => return Ok(None),
        };
        let body = body.map_err(|fault| self.broken.take().map_or(fault, Fault::from))?;
        let is_page = matches!(self.view, View::Page { .. } | View::Record { .. });
        let lacks_its_form = is_page && self.render_request.refused.is_some() && !self.has_shown_refusal.get();
        Ok((self.number() <= self.list_length.get() && !lacks_its_form).then_some(body))
    }

    /// `None` if there is nothing here for this visitor.
    fn variables(&self) -> Result<Option<Context>, Problem> {
        let (mut context, failed) =
            (values::context(self), |error: store::StoreError| Problem::error(error.to_string()));
        match &self.view {
            // `check` and `explain` trace, and show the page to no visitor.
            View::Page { page, .. }
                if self.pages.all[*page].is_members_only(self.locale)
                    && !self.options.trace
                    && self.member().map_err(failed)?.is_none() =>
            {
                return Ok(None);
            }
            View::Record { collection, slug } => {
                let records = Records::named(self.site(), collection)?;
                let record = match (self.samples.get(), self.database()) {
                    (Some(samples), _) => Some(samples.record(&records, &serde_json::Map::new())),
                    (None, Some(database)) => {
                        database.with(async |unit| records.get(unit, slug).await).map_err(failed)?
                    }
                    (None, None) => None,
                };
                let Some(record) = record else { return Ok(None) };
                context.insert_value("page", records::as_page(self, &records, &record));
                context.insert_value("record", records::of_record(self, &records, &record));
            }
            View::Template { values, .. } => {
                values.iter().for_each(|(name, value)| context.insert(name.clone(), value))
            }
            _ => {}
        }
        Ok(Some(context))
    }

    /// A template of the site's, or else a built-in one.
    pub fn render_named(&self, name: &str, context: &Context) -> Result<Vec<u8>, Fault> {
        let (site, completed) = (self.site(), built_in::completed(self.site()));
        let entry = completed
            .0
            .find(&format!("{TEMPLATES}{name}"))
            .ok_or_else(|| Problem::error(format!("there is no template `{name}`")))?;
        let templates = Templates { stack: &completed.0, digest: Digest::of(site.templates_digest), ..templates(site) };
        templates.render(entry, self.escape(), context, self.options.time)
    }

    pub fn database(&self) -> Option<&Database> {
        self.read(Input::Records);
        self.render_request.database.as_ref()
    }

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

    /// What the HTML of a page's text depends on in this render, for a cache's key.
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

    /// Which part of a long list was asked for.
    pub fn number(&self) -> usize {
        if let View::Page { number, .. } = self.view { number } else { 1 }
    }

    pub fn read(&self, input: Input) -> Option<String> {
        let value = input.value(&self.render_request);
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

    /// Ends the render because a collection or form is broken, or is not there.
    pub fn lacks(&self, problem: Problem) -> tera::Error {
        if problem.file.is_empty() { tera::Error::message(problem.message) } else { self.needs(problem) }
    }

    pub fn link(&self, locale: usize, rest: &str) -> String {
        self.render_request.origin.link(self.settings(), locale, rest)
    }

    /// The link to a page, if it has one in `locale`.
    pub fn page_link(&self, page: usize, locale: usize) -> Option<String> {
        Some(self.link(locale, &self.pages.all[page].versions[locale].as_ref()?.path))
    }

    pub fn page_address(&self, page: usize, locale: usize) -> Option<String> {
        Some(self.render_request.origin.absolute(
            self.settings(),
            locale,
            &self.pages.all[page].versions[locale].as_ref()?.path,
        ))
    }
}
