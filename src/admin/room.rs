//! A request about one site, by someone who may work on it.

use std::collections::HashSet;
use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::desk::{Desk, joined, link};
use super::{Admin, Outcome, Stop, broken_pages};
use crate::content::Overlay;
use crate::digest::Digest;
use crate::fleet::Fleet;
use crate::host::Host;
use crate::locale::{Locale, best_match};
use crate::render::RenderRequest;
use crate::settings::SiteId;
use crate::site::{Origin, Site};
use crate::store::{Database, Upload, User, UserRole};
use crate::strings::StringEdits;
use crate::{escape, strings};

/// Where the strings of all sites are edited, in place of `/sites/NAME`.
pub const ALL: &str = "/all";

pub struct Room<'a> {
    pub desk: &'a Desk<'a>,
    pub user: &'a User,
    pub site: Arc<Site>,
    pub edits: Arc<StringEdits>,
    pub database: Database,
    /// The path that its routes are under.
    pub root: String,
}

pub fn site_path(name: &str) -> String {
    format!("/sites/{}", escape::url_path(name))
}

/// A locale as templates show it.
pub fn language(locale: &Locale) -> Value {
    json!({ "tag": locale.tag(), "name": locale.own_name(), "dir": locale.dir() })
}

impl<'a> Room<'a> {
    /// With no `name`, it is for all sites. Whether a site exists is hidden from those who may not enter it.
    pub fn enter(desk: &'a Desk<'a>, user: &'a User, name: Option<&str>) -> Outcome<Self> {
        let Admin { fleet, store, .. } = desk.admin;
        let hide = |stop| if user.role == UserRole::Admin { stop } else { Stop::Forbidden };
        desk.database.wait(fleet.refresh_edits(store))?;
        let (id, site, edits) = match name {
            Some(name) => {
                let hosts = fleet.hosts.load();
                let slot = hosts.slot(name).ok_or_else(|| hide(Stop::NotFound))?;
                slot.apply_pending(fleet);
                let (site, edits) = fleet.edited(hosts.site_with_data(slot).map_err(|problems| hide(problems.into()))?);
                (site.settings.id.clone(), site, edits)
            }
            None if user.role == UserRole::Admin => (SiteId::fleet(), base_as_site(fleet)?, fleet.wide_edits()),
            None => return Err(Stop::Forbidden),
        };
        if !user.may_enter(&id) {
            return Err(Stop::Forbidden);
        }
        let database = Database::new(store, &id);
        database.with(async |unit| unit.author.clone_from(&user.email));
        Ok(Self { desk, user, site, edits, database, root: name.map_or_else(|| ALL.into(), site_path) })
    }

    pub fn is_all(&self) -> bool {
        self.root == ALL
    }

    pub fn get(&self, name: &str) -> String {
        self.desk.get(name)
    }

    /// The places of the locales that people write in, which a pseudo-locale is not.
    pub fn locales(&self) -> Vec<usize> {
        (0..self.site.settings.locales.len()).filter(|index| self.site.locale(*index).pseudo().is_none()).collect()
    }

    /// The locale that the request names, if the user may write in it.
    pub fn locale_to_write(&self) -> Outcome<usize> {
        let locale = Locale::parse(&self.get("locale")).map_err(|_| Stop::NotFound)?;
        if !self.user.may_write(&locale) {
            return Err(Stop::Forbidden);
        }
        self.site.settings.position(&locale).ok_or(Stop::NotFound)
    }

    /// The site's locale that is nearest to the admin's language, for the labels that the site itself gives.
    pub fn reading_locale(&self) -> usize {
        best_match(&[self.desk.admin.look.locale(self.desk.locale()).tag()], &self.site.settings.listed()).unwrap_or(0)
    }

    pub fn render_request(&self) -> RenderRequest {
        RenderRequest::imagined(&self.site, &self.edits, 0, "/")
    }

    pub fn link(&self, path: &str, pairs: &[(&str, &str)]) -> String {
        link(&format!("{}{path}", self.root), pairs)
    }

    /// The admin's link to the upload that a field's value names, if it names one.
    pub fn upload(&self, value: &str) -> Option<Value> {
        let name = percent_encoding::percent_decode_str(value.rsplit('/').next()?).decode_utf8_lossy();
        Some(json!({ "name": name, "url": self.link("/upload", &[("id", Upload::id_in(value)?)]) }))
    }

    pub fn show(&self, template: &str, values: Value) -> Outcome {
        self.show_as(StatusCode::OK, template, values)
    }

    pub fn show_as(&self, status: StatusCode, template: &str, values: Value) -> Outcome {
        let schema = self.site.schema();
        let at = json!({
            "name": self.site.name,
            "root": self.root,
            "is_all": self.is_all(),
            "url": address(self.desk, &self.site).own_root(),
            "collections": Vec::from_iter(schema.collections.iter().map(|collection| &collection.name)),
            "has_members": self.site.settings.behaviour.has_members,
        });
        self.desk.show_as(
            status,
            template,
            joined(json!({ "at": at, "broken_pages": broken_pages::after_change(self) }), values),
        )
    }
}

/// Where the user's browser can reach a site: at its preview host if that answers them, since its own may not point here yet.
pub fn address(desk: &Desk<'_>, site: &Site) -> Origin {
    let preview = desk.admin.fleet.config.load().preview_host(&site.name);
    let reachable = preview.clone().filter(|host| desk.request.is_local || !host.is_localhost());
    let is_preview = reachable.is_some();
    let host = reachable.or(site.settings.canonical_host().cloned()).or(preview).unwrap_or_else(Host::localhost);
    let mut origin = Origin::new(&site.settings, &host, is_preview);
    (origin.https, origin.port) = (desk.request.origin.https, desk.request.origin.port);
    origin
}

/// The base, with every locale that it has strings in or that any site lists.
fn base_as_site(fleet: &Fleet) -> Outcome<Arc<Site>> {
    let shared = fleet.shared.load_full().ok_or(Stop::NotFound)?;
    let base = Site::new("all".into(), &shared.base, &shared, fleet.cache.clone())?;
    let (files, hosts) = (strings::all_files(&base.stack, &base.settings, &base.cache), fleet.hosts.load());
    let listed =
        hosts.sites.iter().filter_map(|slot| slot.live()).flat_map(|site| fleet.edited(site).0.settings.listed());
    let all: HashSet<Locale> = files.into_iter().map(|file| file.locale).chain(listed).collect();
    let mut overlay = Overlay { locales: all.into_iter().collect(), pages: Vec::new() };
    overlay.locales.sort_by(|a, b| a.tag().cmp(b.tag()));
    Ok(base.overlaid(Digest::of(&overlay), &Arc::new(overlay)))
}
