//! Keeps rendered pages under all that they were made from, so a cached page equals a fresh one.
//!
//! The snapshot, the edits, the origin and the path make the first key. If the render then read an
//! input, that key holds the input's name, and its value leads to the next key. A render is a pure
//! function of these, so following the same values leads to the same page.

use std::time::{Duration, Instant};

use crate::cache::Weigh;
use crate::digest::Digest;
use crate::render::output::{RenderOutput, Rendering};
use crate::render::state::input::Input;
use crate::render::state::request::RenderRequest;
use crate::template::RenderError;

/// The longest input value that a page is cached under, in bytes. A longer one is unlikely to be asked for again.
const MAX_INPUT_LENGTH: usize = 100;
/// How long a page that passed a limit fails at once, so that asking again and again costs nothing.
const OVERRUN_TTL: Duration = Duration::from_secs(3);

/// What the cache has for a request: a page, or the error of a recent render that passed a limit.
pub enum Cached {
    Output(RenderOutput),
    Overrun(RenderError),
}

enum Entry {
    Output(RenderOutput),
    Overrun(RenderError, Instant),
    DependsOn(Input),
}

impl RenderRequest {
    /// Looks this request up in the page cache.
    pub fn cached(&self) -> Option<Cached> {
        self.cached_with_inputs(|_| {})
    }

    /// Looks this request up in the page cache, and calls `on_read` with each input that the page depends on.
    pub(in crate::render) fn cached_with_inputs(&self, mut on_read: impl FnMut(&Input)) -> Option<Cached> {
        if self.is_draft {
            return None;
        }
        let mut key = self.first_key();
        loop {
            match &*self.site.cache.get::<Entry>(key)? {
                Entry::Output(output) => return Some(Cached::Output(output.clone())),
                Entry::Overrun(error, when) if when.elapsed() < OVERRUN_TTL => {
                    return Some(Cached::Overrun(error.clone()));
                }
                Entry::Overrun(..) => return None,
                Entry::DependsOn(input) if !input.is_shareable(self) => return None,
                Entry::DependsOn(input) => {
                    on_read(input);
                    key = Digest::of((key, input, input.value(self)));
                }
            }
        }
    }

    /// Stores a render in the page cache, unless it read something that other requests cannot share.
    pub fn insert_in_cache(&self, rendering: &Rendering) {
        if self.is_draft {
            return;
        }
        let entry = match &rendering.output {
            Ok(Some(output)) => Entry::Output(output.clone()),
            Err(error) if error.overrun => Entry::Overrun(error.clone(), Instant::now()),
            _ => return,
        };
        let mut key = self.first_key();
        for input in &rendering.inputs {
            let value = input.value(self);
            if !input.is_shareable(self) || value.as_ref().is_some_and(|value| value.len() > MAX_INPUT_LENGTH) {
                return;
            }
            self.site.cache.insert(key, Entry::DependsOn(input.clone()));
            key = Digest::of((key, input, value));
        }
        self.site.cache.insert(key, entry);
    }

    pub(super) fn first_key(&self) -> Digest {
        Digest::of((self.site.digest, self.edits.digest, &self.origin, &self.path))
    }
}

impl Weigh for Entry {
    fn weight(&self) -> usize {
        match self {
            Self::Output(output) => output.body.len() + output.body.len() / 8,
            Self::Overrun(error, _) => error.problems.weight(),
            Self::DependsOn(_) => 64,
        }
    }
}
