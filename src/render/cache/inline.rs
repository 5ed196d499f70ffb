//! A page that is not cached, and has proved quick, is rendered on the thread that has its request: the way to another
//! and back would take a good part of its time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::cache::Weigh;
use crate::content::Pages;
use crate::render::output::Rendering;
use crate::render::state::input::Input;
use crate::render::state::options::Options;
use crate::render::state::request::RenderRequest;
use crate::site::View;

/// A render that takes less than the first is quick. The second is how long it may then take, before it is given up.
const TIMES: (Duration, Duration) = (Duration::from_millis(1), Duration::from_millis(5));
/// How long none of a site's pages counts as quick once one has not been. So a visitor who finds a query that makes a
/// page endless can hold that thread for a thousandth of the time.
const DISTRUST: Duration = Duration::from_secs(5);

struct InlineRender;

impl RenderRequest {
    /// After a render of a page that took so long.
    pub fn note_pace(&self, rendering: &Rendering, took: Duration) {
        let waits = rendering.inputs.iter().any(Input::needs_database);
        if took < TIMES.0 && !waits && matches!(rendering.answer, Ok(Some(_))) {
            self.site.cache.insert(self.first_key(), InlineRender);
        }
    }

    /// `None` if the page must be rendered where it may take its time.
    pub fn render_quickly(&self, pages: &Arc<Pages>, locale: usize, view: &View) -> Option<Rendering> {
        // A program's own functions may wait for anything.
        let is_distrusted = self.site.slow_at.lock().is_some_and(|at| at.elapsed() < DISTRUST);
        if is_distrusted
            || self.site.library.is_some()
            || self.site.cache.get::<InlineRender>(self.first_key()).is_none()
        {
            return None;
        }
        // With no database it cannot wait for one, and its inputs say whether it would have.
        let (start, render_request) = (Instant::now(), RenderRequest { database: None, ..self.clone() });
        let rendering = render_request.render(pages, locale, view, Options { time: TIMES.1, trace: false });
        let is_whole = rendering.answer.is_ok() && !rendering.inputs.iter().any(Input::needs_database);
        if !is_whole && start.elapsed() >= TIMES.1 {
            *self.site.slow_at.lock() = Some(Instant::now());
        }
        is_whole.then_some(rendering)
    }
}

impl Weigh for InlineRender {
    fn weight(&self) -> usize {
        0
    }
}
