//! Links to the admin's own pages.

use crate::escape;

/// Where the strings of all sites are edited, in place of `/sites/NAME`.
pub const ALL_SITES_PATH: &str = "/all";

/// Returns the path that a site's screens are under.
pub fn site_path(name: &str) -> String {
    format!("/sites/{}", escape::url_path(name))
}

/// Adds parameters to a path, which may have a query already. Empty values are left out.
pub fn link(path: &str, pairs: &[(&str, &str)]) -> String {
    let given = pairs.iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    if query.is_empty() {
        return path.into();
    }
    let separator = if path.contains('?') { '&' } else { '?' };
    format!("{path}{separator}{query}")
}
