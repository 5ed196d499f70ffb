//! Runs a render: chooses between a template and a generated document, and collects the result.
//!
//! Renders nest. `asset()` calls [`RenderRequest::render`] for the hash of a `.tera` file, and `form()` calls
//! [`Scope::render_named`].

use std::rc::Rc;
use std::sync::Arc;

use tera::Context;

use super::documents::{api, feed, sitemap};
use super::lookup::template_of;
use super::output::{RenderOutput, Rendering};
use super::state::input::Input;
use super::state::options::Options;
use super::state::request::RenderRequest;
use super::state::samples::SampleRecords;
use super::state::scope::Scope;
use super::values::{pages, records};
use super::{built_in, library};
use crate::content::{Pages, may_repeat_an_id, number_repeated_ids};
use crate::digest::Digest;
use crate::layer::TEMPLATES;
use crate::problem::Problem;
use crate::records::Records;
use crate::site::{Site, View};
use crate::strings::Bundle;
use crate::template::{RenderError, Templates};
use crate::{media, store};

impl RenderRequest {
    /// Runs the template of `view` with made-up records in place of the database's.
    pub fn render_with_samples(
        &self,
        pages: &Arc<Pages>,
        locale: usize,
        view: &View,
        samples: Rc<SampleRecords>,
    ) -> Result<(), RenderError> {
        let options = Options { trace: true, ..Options::default() };
        let scope = Scope::new(self.clone(), pages.clone(), locale, view.clone(), options);
        scope.samples.get_or_init(|| samples);
        scope.run_template()?;
        Ok(())
    }

    /// Renders `view` in `locale`. It neither reads nor fills the page cache.
    pub fn render(&self, pages: &Arc<Pages>, locale: usize, view: &View, options: Options) -> Rendering {
        let scope = Scope::new(self.clone(), pages.clone(), locale, view.clone(), options);
        let body = match view {
            View::Sitemap => sitemap::write(&scope, None).map_err(RenderError::from),
            View::SitemapPart(number) => sitemap::write(&scope, Some(*number)).map_err(RenderError::from),
            View::Api(collection) => api::write(&scope, collection).map_err(RenderError::from),
            View::Feed(section) => Ok(Some(feed::write(&scope, *section).into_bytes())),
            View::Bundle { is_module } => write_bundle(&scope, *is_module).map(Some),
            _ => scope.run_template(),
        };
        let content_type = view.content_type();
        let locale = self.site.locale(scope.output_locale.get()).clone();
        let inputs = scope.inputs.take();
        let output = |body: Vec<u8>| RenderOutput {
            digest: Digest::of_bytes(&body),
            body: body.into_boxed_slice().into(),
            is_bad_request: scope.is_bad_request.get(),
            reads_member: inputs.contains(&Input::Member),
            is_fixed: inputs.iter().all(Input::is_fixed),
            content_type,
            locale,
        };
        Rendering {
            output: body.map(|body| body.map(output)),
            inputs,
            notes: scope.notes.take(),
            list_length: scope.list_length.get(),
        }
    }
}

impl Scope {
    /// Renders the view. A page that repeats an id from its Markdown is rendered again, to number the repeats.
    fn run_template(self: &Rc<Self>) -> Result<Option<Vec<u8>>, RenderError> {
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

    fn run_template_once(self: &Rc<Self>) -> Result<Option<Vec<u8>>, RenderError> {
        let Some(context) = self.variables()? else { return Ok(None) };
        let _entered = self.enter();
        let body = match (&self.view, template_of(self.site(), &self.pages, self.locale, &self.view)?) {
            (View::Template { name, .. }, _) => self.render_named(name, &context),
            (_, Some(template)) => templates(self.site()).render(template, self.escape(), &context, self.options.time),
            (_, None) => return Ok(None),
        };
        let body = body.map_err(|error| self.broken.take().map_or(error, RenderError::from))?;
        let is_page = matches!(self.view, View::Page { .. } | View::Record { .. });
        let lacks_its_form =
            is_page && self.render_request.rejected_form.is_some() && !self.has_shown_rejected_form.get();
        let is_past_last_page = self.page_number() > self.list_length.get();
        if lacks_its_form || is_past_last_page {
            return Ok(None);
        }
        Ok(Some(body))
    }

    /// Builds the template's variables. Returns `None` if there is nothing here for this visitor.
    fn variables(&self) -> Result<Option<Context>, Problem> {
        let mut context = pages::context(self);
        let failed = |error: store::StoreError| Problem::error(error.to_string());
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
                context.insert_value("page", records::record_page_value(self, &records, &record));
                context.insert_value("record", records::record_value(self, &records, &record));
            }
            View::Template { values, .. } => {
                for (name, value) in values.iter() {
                    context.insert(name.clone(), value);
                }
            }
            _ => {}
        }
        Ok(Some(context))
    }

    /// Renders the site's template `name`, or else the built-in one.
    pub fn render_named(&self, name: &str, context: &Context) -> Result<Vec<u8>, RenderError> {
        let site = self.site();
        let stack = &built_in::templates::stack_of(site).stack;
        let entry = stack
            .find(&format!("{TEMPLATES}{name}"))
            .ok_or_else(|| Problem::error(format!("there is no template `{name}`")))?;
        let templates = Templates { stack, digest: Digest::of(site.templates_digest), ..templates(site) };
        templates.render(entry, self.escape(), context, self.options.time)
    }
}

/// Writes the strings that the site gives to browsers, as a JavaScript module or as JSON.
fn write_bundle(scope: &Scope, is_module: bool) -> Result<Vec<u8>, RenderError> {
    let bundle = Bundle::gather(scope.strings(), &scope.settings().browser_strings)?;
    let text = if is_module { bundle.module(scope.formats()) } else { bundle.json(scope.formats()) };
    Ok(text.into_bytes())
}

/// Returns the site's templates, with the functions and filters that they may call.
pub fn templates(site: &Site) -> Templates<'_> {
    Templates {
        stack: &site.stack,
        digest: site.templates_digest,
        library: site.library.as_deref().unwrap_or(&library::LIBRARY),
        cache: &site.cache,
    }
}
