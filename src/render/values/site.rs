//! The variables `site` and `locale`.

use std::sync::Arc;

use tera::Value;

use super::tables::{extended, map, weight};
use crate::cache::Weigh;
use crate::locale::{Locale, hreflang_tags};
use crate::site::Site;

pub struct SiteValues {
    pub site: Value,
    /// The variable `locale`, for each of the site's locales.
    pub locales: Vec<Value>,
    /// The tags of the `hreflang` links, for each of the site's locales.
    pub hreflang: Vec<Vec<String>>,
}

/// Returns the site's values, from the cache if they are there.
pub fn site_values(site: &Site) -> Arc<SiteValues> {
    site.cache.get_or(site.digest, || {
        let locales = &site.settings.locales;
        let params = Value::from_serializable(&site.settings.params());
        let tags: Vec<&str> = locales.iter().map(|entry| entry.locale.tag()).collect();
        let hreflang = hreflang_tags(&site.settings.listed());
        let entry_value = |(index, tags): (usize, &Vec<String>)| {
            let value = locale_value(&locales[index].locale, locales[index].name.as_deref());
            extended(&value, [("hreflang", Value::from_serializable(tags))])
        };
        SiteValues {
            site: map([
                ("name", (*site.name).into()),
                ("params", params),
                ("locales", tags.into()),
                ("has_members", site.settings.behaviour.has_members.into()),
            ]),
            locales: hreflang.iter().enumerate().map(entry_value).collect(),
            hreflang,
        }
    })
}

pub fn locale_value(locale: &Locale, name: Option<&str>) -> Value {
    map([
        ("tag", locale.tag().into()),
        ("dir", locale.dir().into()),
        ("name", name.map_or_else(|| locale.own_name().into(), Value::from)),
    ])
}

impl Weigh for SiteValues {
    fn weight(&self) -> usize {
        weight(&self.site) + self.locales.iter().map(weight).sum::<usize>()
    }
}
