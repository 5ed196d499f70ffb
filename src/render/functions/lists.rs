//! `pages()` and `paginate()`.

use std::cmp::Reverse;
use std::sync::Arc;

use tera::{Error, Kwargs, State, TeraResult, Value};

use super::links::{find_page, split_link};
use crate::cache::Weigh;
use crate::digest::Digest;
use crate::render::arguments::{optional, optional_text};
use crate::render::state::scope::Scope;
use crate::render::values::pages::{links_depend_on_site, page_value};
use crate::render::values::tables::{map, weight};
use crate::site::View;

const DEFAULT_PER_PAGE: usize = 10;
const NO_LIMIT: usize = usize::MAX;
/// The most items of a slice that is cached, since its `limit` may come from a visitor.
const MAX_CACHED_SLICE: usize = 100;

/// `pages()`: the pages of a section.
pub fn pages(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let page = optional(arguments, "page");
    // It may come from the query, where anything but a number means the first.
    let number = page.and_then(|page| page.to_string().parse::<usize>().ok()).unwrap_or(1).max(1);
    let default_limit = if page.is_some() { DEFAULT_PER_PAGE } else { NO_LIMIT };
    let limit = limit(arguments)?.unwrap_or(default_limit);
    Ok(list_slice(scope, arguments, limit, number)?.items.clone())
}

/// `paginate()`: the slice of a section's pages that the URL asks for, with links to its neighbours.
pub fn paginate(scope: &Scope, arguments: &Kwargs, _: &State<'_>) -> TeraResult<Value> {
    let limit = limit(arguments)?.unwrap_or(DEFAULT_PER_PAGE);
    let number = scope.page_number();
    let slice = list_slice(scope, arguments, limit, number)?;
    let last = slice.total.div_ceil(limit).max(1);
    scope.list_length.set(scope.list_length.get().max(last));
    let version = scope.page().and_then(|page| scope.pages.all[page].versions[scope.locale].as_ref());
    let link = |number: usize| match version {
        Some(version) if (1..=last).contains(&number) => {
            Some(scope.link(scope.locale, &View::numbered(&version.path, number)))
        }
        _ => None,
    };
    Ok(map([
        ("items", slice.items.clone()),
        ("total", slice.total.into()),
        ("number", number.into()),
        ("last", last.into()),
        ("previous", link(number - 1).into()),
        ("next", link(number.saturating_add(1)).into()),
    ]))
}

fn limit(arguments: &Kwargs) -> TeraResult<Option<usize>> {
    let Some(limit) = optional(arguments, "limit") else { return Ok(None) };
    match limit.to_string().parse() {
        Ok(limit) if limit > 0 => Ok(Some(limit)),
        _ => Err(Error::message("`limit` must be a whole number above 0")),
    }
}

/// Some of a list's pages, and how many it has in all.
struct ListSlice {
    items: Value,
    total: usize,
}

/// Returns slice `number` of a list. It is cached: most pages show a list or two, and all sites with the same pages
/// show the same ones.
fn list_slice(scope: &Scope, arguments: &Kwargs, limit: usize, number: usize) -> TeraResult<Arc<ListSlice>> {
    let section = optional_text(arguments, "section")?;
    // With no `section`, the list is of the current page's folder.
    let current_page = if section.is_none() { scope.page() } else { None };
    let deep = optional(arguments, "deep").is_some_and(Value::is_truthy);
    let selection = (section, current_page, deep, optional_text(arguments, "sort")?, limit, number);
    let site = scope.site();
    let link_key = scope.render_request.origin.link_key(&site.settings);
    let shared_key = Digest::of((site.pages_digest, scope.locale, scope.html_key(), link_key, selection));
    // Where a relative link leads depends on the site's other files too.
    let site_key = || Digest::of((shared_key, site.digest));
    let is_preview = scope.render_request.marks.is_some();
    if !is_preview && let Some(cached) = site.cache.get(shared_key).or_else(|| site.cache.get(site_key())) {
        return Ok(cached);
    }
    let listed = requested_listing(scope, arguments)?;
    let shown: Vec<usize> = listed.0.iter().copied().skip((number - 1).saturating_mul(limit)).take(limit).collect();
    let slice = ListSlice {
        items: shown.iter().map(|page| page_value(scope, *page)).collect::<Vec<_>>().into(),
        total: listed.0.len(),
    };
    // A title that is a string is not among what the key is made of, and a visitor may ask for any empty slice.
    let is_cacheable = !is_preview
        && !shown.is_empty()
        && (shown.len() <= MAX_CACHED_SLICE || limit == NO_LIMIT)
        && shown.iter().all(|page| scope.pages.all[*page].title_key(scope.locale).is_none());
    if !is_cacheable {
        return Ok(Arc::new(slice));
    }
    let depends_on_site = shown.iter().any(|page| links_depend_on_site(scope, *page));
    let key = if depends_on_site { site_key() } else { shared_key };
    Ok(site.cache.insert(key, slice))
}

impl Weigh for ListSlice {
    fn weight(&self) -> usize {
        weight(&self.items)
    }
}

/// All of a list's pages, in its order.
#[derive(Default)]
struct Listing(Vec<usize>);

impl Weigh for Listing {
    fn weight(&self) -> usize {
        self.0.capacity() * size_of::<usize>()
    }
}

/// Returns the list that the arguments ask for. Its `section` is a folder's name, or else a link to the folder's page.
fn requested_listing(scope: &Scope, arguments: &Kwargs) -> TeraResult<Arc<Listing>> {
    let deep = optional(arguments, "deep").is_some_and(Value::is_truthy);
    let order = optional_text(arguments, "sort")?.map_or(Ok(Order::Weight), Order::named)?;
    let name_of = |page: usize| scope.pages.all[page].name.as_str();
    let Some(section) = optional_text(arguments, "section")? else {
        return Ok(listing(scope, scope.page().map_or("", name_of), deep, order));
    };
    let by_name = listing(scope, section.trim_matches('/'), deep, order);
    if by_name.0.is_empty()
        && let Some(page) = find_page(scope, &split_link(section).0)
    {
        return Ok(listing(scope, name_of(page), deep, order));
    }
    Ok(by_name)
}

/// Sorts a folder's pages once, for all the slices of its list and all the pages that show it.
fn listing(scope: &Scope, folder: &str, deep: bool, order: Order) -> Arc<Listing> {
    // A visitor may name any folder, so only real ones are cached.
    if !scope.pages.has_folder(folder) {
        return Arc::default();
    }
    let site = scope.site();
    site.cache.get_or(Digest::of((site.pages_digest, scope.locale, folder, deep, order)), || {
        let mut pages = scope.pages.inside(folder, scope.locale, deep);
        order.apply(scope, &mut pages);
        Listing(pages)
    })
}

#[derive(Clone, Copy, Hash)]
enum Order {
    Weight,
    WeightReversed,
    Date,
    DateReversed,
    Title,
    TitleReversed,
}

impl Order {
    fn named(sort: &str) -> TeraResult<Self> {
        match sort {
            "weight" => Ok(Self::Weight),
            "-weight" => Ok(Self::WeightReversed),
            "date" => Ok(Self::Date),
            "-date" => Ok(Self::DateReversed),
            "title" => Ok(Self::Title),
            "-title" => Ok(Self::TitleReversed),
            _ => Err(Error::message(format!(
                "cannot sort by `{sort}`; use `date`, `title` or `weight`, with `-` before it to reverse"
            ))),
        }
    }

    /// Sorts pages that are in their usual order, which is by weight.
    fn apply(self, scope: &Scope, listed: &mut [usize]) {
        let pages = &scope.pages.all;
        let locale = scope.locale;
        let date = |page: &usize| pages[*page].date(locale).map(|date| date.instant());
        let alphabetical = scope.site().locale(locale).alphabetical();
        let by_title = |a: &usize, b: &usize| alphabetical(&pages[*a].title(locale), &pages[*b].title(locale));
        match self {
            Self::Weight => {}
            Self::WeightReversed => listed.reverse(),
            Self::Date => listed.sort_by_cached_key(|page| (date(page).is_none(), date(page))),
            Self::DateReversed => listed.sort_by_cached_key(|page| Reverse(date(page))),
            Self::Title => listed.sort_by(by_title),
            Self::TitleReversed => listed.sort_by(|a, b| by_title(b, a)),
        }
    }
}
