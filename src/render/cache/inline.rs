//! Renders an uncached page that has proved fast on the thread that has its request. Switching to another thread and
//! back would take a good part of its time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cache::Weigh;
use crate::content::Pages;
use crate::render::output::Rendering;
use crate::render::state::input::Input;
use crate::render::state::options::Options;
use crate::render::state::request::RenderRequest;
use crate::site::View;

/// A page that renders in less than this is rendered inline the next time.
const INLINE_THRESHOLD: Duration = Duration::from_millis(1);
/// How long an inline render may take before it is given up.
const INLINE_TIME_LIMIT: Duration = Duration::from_millis(5);
/// How long a site has no inline renders after one has timed out. So a visitor who finds a query that makes a page
/// endless can hold that thread for a thousandth of the time.
const BACKOFF: Duration = Duration::from_secs(5);

/// The cache entry that marks a URL as fast enough to render inline.
struct InlineRender;

impl RenderRequest {
    /// Marks the page for inline rendering if this render was fast and needed no database.
    pub fn record_render_time(&self, rendering: &Rendering, took: Duration) {
        let waits = rendering.inputs.iter().any(Input::needs_database);
        if took < INLINE_THRESHOLD && !waits && matches!(rendering.output, Ok(Some(_))) {
            self.site.cache.insert(self.first_key(), InlineRender);
        }
    }

    /// Renders the page on this thread if it is known to be fast. Returns `None` if it must go to a render thread.
    pub fn render_inline(&self, pages: &Arc<Pages>, locale: usize, view: &View) -> Option<Rendering> {
        let is_backing_off = self.site.slow_at.lock().is_some_and(|at| at.elapsed() < BACKOFF);
        // A program's own functions may wait for anything.
        let has_added_functions = self.site.library.is_some();
        if is_backing_off || has_added_functions || self.site.cache.get::<InlineRender>(self.first_key()).is_none() {
            return None;
        }
        // With no database it cannot wait for one, and its inputs say whether it would have.
        let start = Instant::now();
        let render_request = RenderRequest { database: None, ..self.clone() };
        let rendering = render_request.render(pages, locale, view, Options { time: INLINE_TIME_LIMIT, trace: false });
        if rendering.output.is_ok() && !rendering.inputs.iter().any(Input::needs_database) {
            return Some(rendering);
        }
        if start.elapsed() >= INLINE_TIME_LIMIT {
            *self.site.slow_at.lock() = Some(Instant::now());
        }
        None
    }
}

impl Weigh for InlineRender {
    fn weight(&self) -> usize {
        0
    }
}
