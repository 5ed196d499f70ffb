//! Every route of the admin, and who may use it. No handler is reached in another way.
//!
//! To add a screen:
//!
//! 1. Write its handler, an `async fn` that returns [`AdminResult`]. It takes `AdminContext`, or under a site
//!    `SiteAdminContext`, and whatever it needs from [`super::extract`]. `members.rs` is a short example.
//! 2. Add its template to `admin/templates/`, and its texts to each file in `admin/strings/`.
//! 3. Add a row to [`table`], and one to `tests/suite/admin_roles.rs`, which fails for a route that it does not try.

use axum::Router;
use axum::handler::Handler;
use axum::middleware::from_fn_with_state;
use axum::routing::{self, MethodRouter};

use super::access::Access::{Anyone, InSite, InSiteOrAll, SignedIn};
use super::access::{self, Access, SITE_PARAM};
use super::links::ALL_SITES_PATH;
use super::{
    AdminError, AdminResult, account, explain, history, languages, members, outbox, overview, page_editor, page_list,
    preview, record_editor, record_list, sign_in, sites, string_editor, string_exchange, string_list, submissions,
    users,
};
use crate::store::UserRole::{Admin, Editor, Translator};

#[rustfmt::skip]
fn table() -> Vec<Route> {
    vec![
        get("/setup", Anyone, sign_in::set_up),
        post("/setup", Anyone, sign_in::set_up),
        get("/invitation", Anyone, sign_in::accept),
        post("/invitation", Anyone, sign_in::accept),
        post("/sign-in", SignedIn(Translator), sign_in::redirect_to_next),
        post("/sign-out", Anyone, sign_in::sign_out),
        get("/", SignedIn(Translator), sites::list),
        get("/account", SignedIn(Translator), account::show),
        post("/account/language", SignedIn(Translator), account::set_language),
        post("/account/password", SignedIn(Translator), account::set_password),
        get("/users", SignedIn(Admin), users::list),
        get("/users/edit", SignedIn(Admin), users::show),
        post("/users/edit", SignedIn(Admin), users::save),
        post("/users/link", SignedIn(Admin), users::send_link),
        post("/users/delete", SignedIn(Admin), users::delete),
        get("/outbox", SignedIn(Admin), outbox::list),
        post("/outbox/retry", SignedIn(Admin), outbox::retry),
        post("/outbox/discard", SignedIn(Admin), outbox::discard),
        get("/audit", SignedIn(Admin), history::of_fleet),
        get("/", InSite(Translator), overview::show),
        get("/history", InSite(Editor), history::of_site),
        get("/explain", InSite(Editor), explain::show),
        post("/languages/add", InSite(Editor), languages::add),
        post("/languages/remove", InSite(Editor), languages::remove),
        get("/strings", InSiteOrAll(Translator), string_list::show),
        get("/strings/edit", InSiteOrAll(Translator), string_editor::show),
        post("/strings/edit", InSiteOrAll(Translator), string_editor::save),
        post("/strings/undo", InSiteOrAll(Translator), string_editor::undo),
        get("/strings/exchange", InSiteOrAll(Translator), string_exchange::show),
        get("/strings/export", InSiteOrAll(Translator), string_exchange::export),
        post("/strings/import", InSiteOrAll(Translator), string_exchange::import),
        post("/strings/rename", InSiteOrAll(Editor), string_exchange::rename),
        get("/preview", InSite(Translator), preview::show),
        get("/preview/frame", InSite(Translator), preview::frame),
        get("/pages", InSite(Translator), page_list::show),
        get("/pages/edit", InSite(Translator), page_editor::show),
        post("/pages/edit", InSite(Translator), page_editor::save),
        post("/pages/undo", InSite(Translator), page_editor::undo),
        post("/pages/preview", InSite(Translator), page_editor::preview),
        get("/records", InSite(Translator), record_list::show),
        get("/records/edit", InSite(Translator), record_editor::show),
        post("/records/edit", InSite(Translator), record_editor::save),
        post("/records/delete", InSite(Editor), record_editor::delete),
        get("/upload", InSite(Translator), record_list::upload),
        get("/submissions", InSite(Editor), submissions::list),
        get("/submissions/export", InSite(Editor), submissions::export),
        post("/submissions/retry", InSite(Editor), submissions::retry),
        post("/submissions/delete", InSite(Editor), submissions::delete),
        get("/members", InSite(Editor), members::list),
        post("/members/delete", InSite(Editor), members::delete),
        get("/drift", InSite(Admin), overview::drift),
    ]
}

/// Builds the router, with each handler behind its rule.
pub fn router() -> Router {
    let mut router = Router::new();
    for route in table() {
        let paths = route.full_paths();
        let guarded = route.handler.route_layer(from_fn_with_state(route.access, access::enforce));
        for path in paths {
            router = router.route(&path, guarded.clone());
        }
    }
    router.fallback(not_found).method_not_allowed_fallback(not_found)
}

async fn not_found() -> AdminResult {
    Err(AdminError::NotFound)
}

struct Route {
    path: &'static str,
    access: Access,
    handler: MethodRouter,
}

fn get<T: 'static>(path: &'static str, access: Access, handler: impl Handler<T, ()>) -> Route {
    Route { path, access, handler: routing::get(handler) }
}

fn post<T: 'static>(path: &'static str, access: Access, handler: impl Handler<T, ()>) -> Route {
    Route { path, access, handler: routing::post(handler) }
}

impl Route {
    /// Lists the patterns that the router knows this route by.
    fn full_paths(&self) -> Vec<String> {
        let path = self.path;
        let site_root = format!("/sites/{{{SITE_PARAM}}}");
        let in_site = format!("{site_root}{path}");
        match self.access {
            Anyone | SignedIn(_) => vec![path.into()],
            InSite(_) if path == "/" => vec![site_root, in_site],
            InSite(_) => vec![in_site],
            InSiteOrAll(_) => vec![in_site, format!("{ALL_SITES_PATH}{path}")],
        }
    }
}
