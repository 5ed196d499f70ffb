//! The two parts of a page that the admin's page editor shows.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::FrontMatter;
use crate::layer::PagePatch;

/// Its JSON form is stored in the audit log.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TitleAndBody {
    /// Empty leaves the title to the body's heading, or to the original.
    pub title: String,
    pub body: String,
}

impl TitleAndBody {
    /// Reads the text of a page's file. Returns `None` if it has an error.
    pub fn read(text: &str) -> Option<Self> {
        let front = FrontMatter::parse(text).ok()?;
        let body = text[front.body_start..].trim_matches('\n').to_owned();
        Some(Self { title: front.title.unwrap_or_default(), body })
    }

    /// Reads what [`TitleAndBody::joined`] gives.
    pub fn split(joined: &str) -> Self {
        let (title, body) = joined.split_once('\n').unwrap_or((joined, ""));
        Self { title: title.to_owned(), body: body.to_owned() }
    }

    /// Returns the title, a line break and the body.
    pub fn joined(&self) -> String {
        format!("{}\n{}", self.title, self.body)
    }

    /// Makes the patch that sets both.
    pub fn to_patch(&self) -> PagePatch {
        let title = if self.title.is_empty() { Value::Null } else { self.title.as_str().into() };
        PagePatch { keys: Map::from_iter([("title".to_owned(), title)]), body: Some(self.body.clone()) }
    }
}
