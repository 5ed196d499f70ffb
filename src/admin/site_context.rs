//! A request about one site, by someone who may work on it.

use std::collections::HashSet;
use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::context::AdminContext;
use super::links::{ALL_SITES_PATH, link, site_path};
use super::values::merge;
use super::{Admin, AdminError, AdminResult, broken_pages};
use crate::fleet::Fleet;
use crate::host::Host;
use crate::locale::{Locale, best_match};
use crate::render::RenderRequest;
use crate::settings::SiteId;
use crate::site::{Origin, Site};
use crate::store::{Database, Upload, User, UserRole};
use crate::strings::{self, StringEdits};

/// The state of a request about one site. It is an extractor, and has all that [`AdminContext`] has.
#[derive(Clone)]
pub struct SiteAdminContext {
    parent: AdminContext,
    pub user: User,
    pub site: Arc<Site>,
    pub edits: Arc<StringEdits>,
    /// The site's database.
    pub database: Database,
    /// The path that its routes are under.
    pub root: String,
}

impl std::ops::Deref for SiteAdminContext {
    type Target = AdminContext;

    fn deref(&self) -> &AdminContext {
        &self.parent
    }
}

impl SiteAdminContext {
    /// Opens the site with this `name` for a user, or with no name, all sites.
    ///
    /// Whether a site exists is hidden from those who may not enter it.
    pub fn enter(context: &AdminContext, user: &User, name: Option<&str>) -> AdminResult<Self> {
        let Admin { fleet, store, .. } = &context.admin;
        let hide = |error| if user.role == UserRole::Admin { error } else { AdminError::Forbidden };
        context.database.wait(fleet.refresh_edits(store))?;
        let (id, site, edits) = match name {
            Some(name) => {
                let hosts = fleet.hosts.load();
                let slot = hosts.slot(name).ok_or_else(|| hide(AdminError::NotFound))?;
                slot.apply_pending(fleet);
                let site = hosts.site_with_data(slot).map_err(|problems| hide(problems.into()))?;
                let edits = fleet.edits(&site.settings.id);
                (site.settings.id.clone(), site, edits)
            }
            None if user.role == UserRole::Admin => (SiteId::fleet(), base_as_site(fleet)?, fleet.wide_edits()),
            None => return Err(AdminError::Forbidden),
        };
        if !user.may_enter(&id) {
            return Err(AdminError::Forbidden);
        }
        let database = Database::new(store, &id);
        database.with(async |unit| unit.author.clone_from(&user.email));
        Ok(Self {
            parent: context.clone(),
            user: user.clone(),
            site,
            edits,
            database,
            root: name.map_or_else(|| ALL_SITES_PATH.into(), site_path),
        })
    }

    pub fn is_all_sites(&self) -> bool {
        self.root == ALL_SITES_PATH
    }

    /// Lists the indexes of the locales that people write in, which leaves out pseudo-locales.
    pub fn locales(&self) -> Vec<usize> {
        (0..self.site.settings.locales.len()).filter(|index| self.site.locale(*index).pseudo().is_none()).collect()
    }

    /// Finds the locale with this tag, if the user may write in it.
    pub fn locale_to_write(&self, tag: &str) -> AdminResult<usize> {
        let locale = Locale::parse(tag).map_err(|_| AdminError::NotFound)?;
        if !self.user.may_write(&locale) {
            return Err(AdminError::Forbidden);
        }
        self.site.settings.position(&locale).ok_or(AdminError::NotFound)
    }

    /// Returns the site's locale that is nearest to the admin's language, for the labels that the site itself gives.
    pub fn reading_locale(&self) -> usize {
        let admin_locale = self.admin.assets.locale(self.locale());
        best_match(&[admin_locale.tag()], &self.site.settings.listed()).unwrap_or(0)
    }

    /// Makes a render request for the site's own labels and strings.
    pub fn render_request(&self) -> RenderRequest {
        RenderRequest::synthetic(&self.site, &self.edits, 0, "/")
    }

    /// Links to one of this site's screens.
    pub fn link(&self, path: &str, pairs: &[(&str, &str)]) -> String {
        link(&format!("{}{path}", self.root), pairs)
    }

    /// Describes the name and the admin's link of the upload that a field's value names, if it names one.
    pub fn upload(&self, value: &str) -> Option<Value> {
        let id = Upload::id_in(value)?;
        let name = percent_encoding::percent_decode_str(value.rsplit('/').next()?).decode_utf8_lossy();
        Some(json!({ "name": name, "url": self.link("/upload", &[("id", id)]) }))
    }

    /// Renders a page as [`AdminContext::render`] does, with the site's menu.
    pub fn render(&self, template: &str, values: Value) -> AdminResult {
        self.render_with_status(StatusCode::OK, template, values)
    }

    pub fn render_with_status(&self, status: StatusCode, template: &str, values: Value) -> AdminResult {
        let schema = self.site.schema();
        let at = json!({
            "name": self.site.name,
            "root": self.root,
            "is_all": self.is_all_sites(),
            "url": browser_origin(self, &self.site).own_root(),
            "collections": Vec::from_iter(schema.collections.iter().map(|collection| &collection.name)),
            "has_members": self.site.settings.behaviour.has_members,
        });
        let common = json!({ "at": at, "broken_pages": broken_pages::after_change(self)? });
        self.parent.render_with_status(status, template, merge(common, values))
    }
}

/// Returns where the user's browser can reach a site. That is its preview host if that answers them, since its own host
/// may not point here yet.
pub fn browser_origin(context: &AdminContext, site: &Site) -> Origin {
    let preview = context.admin.fleet.config.load().preview_host(&site.name);
    let reachable = preview.clone().filter(|host| context.request.is_local || !host.is_localhost());
    let is_preview = reachable.is_some();
    let host = reachable.or(site.settings.canonical_host().cloned()).or(preview).unwrap_or_else(Host::localhost);
    let mut origin = Origin::new(&site.settings, &host, is_preview);
    origin.https = context.request.origin.https;
    origin.port = context.request.origin.port;
    origin
}

/// Makes a site of the base, with every locale that it has strings in or that any site lists.
fn base_as_site(fleet: &Fleet) -> AdminResult<Arc<Site>> {
    let shared = fleet.shared.load_full().ok_or(AdminError::NotFound)?;
    let base = Site::new("all".into(), &shared.base, &shared, fleet.cache.clone())?;
    let files = strings::all_files(&base.stack, &base.settings, &base.cache);
    let hosts = fleet.hosts.load();
    let listed = hosts.sites.iter().filter_map(|slot| slot.live()).flat_map(|site| site.settings.listed());
    let all: HashSet<Locale> = files.into_iter().map(|file| file.locale).chain(listed).collect();
    let mut all = Vec::from_iter(all);
    all.sort_by(|a, b| a.tag().cmp(b.tag()));
    Ok(Arc::new(base.with_locales(&all)))
}
