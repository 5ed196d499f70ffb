//! Showing a long list one page at a time.

use serde::Deserialize;
use serde_json::{Value, json};

use super::context::AdminContext;
use crate::store::OffsetLimit;

/// The page of a list that a request asks for.
pub struct Paging<'a> {
    /// Counted from 1.
    pub number: u64,
    size: u64,
    query: &'a str,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PagingParams {
    page: String,
}

impl<'a> Paging<'a> {
    pub fn new(context: &'a AdminContext, size: u64) -> Self {
        let params: PagingParams = context.params.parse().unwrap_or_default();
        let number = params.page.parse().unwrap_or(1).clamp(1, u32::MAX.into());
        Self { number, size, query: &context.request.query }
    }

    /// Returns the rows to fetch. That is one too many, which shows whether there is a next page.
    pub fn span(&self) -> OffsetLimit {
        ((self.number - 1) * self.size, self.size + 1)
    }

    /// Returns the rows to show, from those that were fetched for [`Paging::span`], and the links to the other pages.
    pub fn finish<T>(&self, mut rows: Vec<T>) -> (Vec<T>, Value) {
        let has_next = rows.len() as u64 > self.size;
        rows.truncate(self.size as usize);
        (rows, self.links(has_next))
    }

    /// Picks this page's rows out of a whole list, and returns them with the links to the other pages.
    pub fn select<T>(&self, all: impl IntoIterator<Item = T>) -> (Vec<T>, Value) {
        let (offset, count) = self.span();
        self.finish(all.into_iter().skip(offset as usize).take(count as usize).collect())
    }

    /// Describes this page's number, and the links to the pages before and after it.
    pub fn links(&self, has_next: bool) -> Value {
        let previous = (self.number > 1).then(|| self.link_to(self.number - 1));
        let next = has_next.then(|| self.link_to(self.number + 1));
        json!({ "number": self.number, "previous": previous, "next": next })
    }

    fn link_to(&self, number: u64) -> String {
        let kept = form_urlencoded::parse(self.query.as_bytes()).filter(|(name, _)| name != "page" && name != "done");
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(kept).append_pair("page", &number.to_string());
        format!("?{}", query.finish())
    }
}
