//! `tel:` links that would not dial the number that they show, as those of an older base's templates.

use std::collections::BTreeSet;

use memchr::memmem;

use super::used_templates;
use crate::layer::SETTINGS;
use crate::problem::Problem;
use crate::site::Site;
use crate::{text, typed};

const TEL_HREF: &str = "href=\"tel:";

/// The numbers in the links of the pages that were rendered.
#[derive(Default)]
pub struct PhoneLinks(BTreeSet<String>);

impl PhoneLinks {
    /// Adds the number of each `tel:` link in `page`.
    pub fn collect_from(&mut self, page: &[u8]) {
        for start in memmem::find_iter(page, TEL_HREF) {
            let number = page[start + TEL_HREF.len()..].split(|byte| *byte == b'"').next().unwrap_or_default();
            self.0.insert(percent_encoding::percent_decode(number).decode_utf8_lossy().into_owned());
        }
    }

    /// Warns of each link that would dial another number. Each is at the first template that makes such a link without
    /// `tel_url`, or else at the site's settings.
    pub fn warnings(&self, site: &Site) -> Vec<Problem> {
        let warning = |number: &String| {
            let corrected = typed::tel_url(number);
            let warning = Problem::warning(format!(
                "the link `tel:{number}` would dial another number; write `{corrected}`, or use the filter `tel_url`"
            ));
            let template = used_templates(site).into_iter().find_map(|found| {
                let source = found.text().ok()?;
                Some((found.label(), text::line_at(&source, source.find("tel:{{")?)))
            });
            match template {
                Some((file, line)) => warning.in_file(file).at(line),
                None => warning.in_file(site.stack.layers()[0].label(SETTINGS)),
            }
        };
        self.0.iter().filter(|number| typed::is_misdialled(number)).map(warning).collect()
    }
}
