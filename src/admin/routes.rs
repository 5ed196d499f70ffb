//! Every route of the admin, and who may use it. No handler is reached in another way.

use Handler::{Anyone, InSite, SignedIn};

use super::context::AdminContext;
use super::site_context::{ALL_SITES_PATH, SiteAdminContext};
use super::{
    AdminError, AdminResponse, AdminResult, account, explain, history, languages, members, outbox, overview,
    page_editor, page_list, preview, record_editor, record_list, sign_in, sites, string_editor, string_exchange,
    string_list, submissions, users,
};
use crate::store::UserRole::{Admin, Editor, Translator};
use crate::store::{Database, TokenKind, User, UserRole};

enum Handler {
    Anyone(fn(&AdminContext<'_>) -> AdminResult),
    /// For that role and those above it.
    SignedIn(UserRole, fn(&AdminContext<'_>, &User) -> AdminResult),
    /// The same, under `/sites/NAME`, for a user who has that site. Handlers check the locale that they write in.
    InSite(UserRole, fn(&SiteAdminContext<'_>) -> AdminResult),
}

/// `tests/suite/admin_roles.rs` reads this list, and fails for a route that it does not try.
#[rustfmt::skip]
const ROUTES: [(&str, Handler); 51] = [
    ("GET /setup", Anyone(sign_in::set_up)),
    ("POST /setup", Anyone(sign_in::set_up)),
    ("GET /invitation", Anyone(sign_in::accept)),
    ("POST /invitation", Anyone(sign_in::accept)),
    ("POST /sign-out", Anyone(sign_in::sign_out)),
    ("GET /", SignedIn(Translator, sites::list)),
    ("GET /account", SignedIn(Translator, account::show)),
    ("POST /account/language", SignedIn(Translator, account::set_language)),
    ("POST /account/password", SignedIn(Translator, account::set_password)),
    ("GET /users", SignedIn(Admin, users::list)),
    ("GET /users/edit", SignedIn(Admin, users::show)),
    ("POST /users/edit", SignedIn(Admin, users::save)),
    ("POST /users/link", SignedIn(Admin, users::send_link)),
    ("POST /users/delete", SignedIn(Admin, users::delete)),
    ("GET /outbox", SignedIn(Admin, outbox::list)),
    ("POST /outbox/retry", SignedIn(Admin, outbox::retry)),
    ("POST /outbox/discard", SignedIn(Admin, outbox::discard)),
    ("GET /audit", SignedIn(Admin, history::of_fleet)),
    ("GET /", InSite(Translator, overview::show)),
    ("GET /history", InSite(Editor, history::of_site)),
    ("GET /explain", InSite(Editor, explain::show)),
    ("POST /languages/add", InSite(Editor, languages::add)),
    ("POST /languages/remove", InSite(Editor, languages::remove)),
    ("GET /strings", InSite(Translator, string_list::show)),
    ("GET /strings/edit", InSite(Translator, string_editor::show)),
    ("POST /strings/edit", InSite(Translator, string_editor::save)),
    ("POST /strings/undo", InSite(Translator, string_editor::undo)),
    ("GET /strings/exchange", InSite(Translator, string_exchange::show)),
    ("GET /strings/export", InSite(Translator, string_exchange::export)),
    ("POST /strings/import", InSite(Translator, string_exchange::import)),
    ("POST /strings/rename", InSite(Editor, string_exchange::rename)),
    ("GET /preview", InSite(Translator, preview::show)),
    ("GET /preview/frame", InSite(Translator, preview::frame)),
    ("GET /pages", InSite(Translator, page_list::show)),
    ("GET /pages/edit", InSite(Translator, page_editor::show)),
    ("POST /pages/edit", InSite(Translator, page_editor::save)),
    ("POST /pages/undo", InSite(Translator, page_editor::undo)),
    ("POST /pages/preview", InSite(Translator, page_editor::preview)),
    ("GET /records", InSite(Translator, record_list::show)),
    ("GET /records/edit", InSite(Translator, record_editor::show)),
    ("POST /records/edit", InSite(Translator, record_editor::save)),
    ("POST /records/delete", InSite(Editor, record_editor::delete)),
    ("GET /upload", InSite(Translator, record_list::upload)),
    ("GET /submissions", InSite(Editor, submissions::list)),
    ("GET /submissions/export", InSite(Editor, submissions::export)),
    ("POST /submissions/retry", InSite(Editor, submissions::retry)),
    ("POST /submissions/delete", InSite(Editor, submissions::delete)),
    ("GET /members", InSite(Editor, members::list)),
    ("POST /members/delete", InSite(Editor, members::delete)),
    ("GET /drift", InSite(Admin, overview::drift)),
    ("POST /sign-in", SignedIn(Translator, sign_in::redirect_to_next)),
];

pub fn dispatch(context: &mut AdminContext<'_>) -> AdminResult {
    let request = context.request;
    let (site, path) = split(&request.path);
    let wanted = format!("{} {path}", if request.is_post { "POST" } else { "GET" });
    let route =
        ROUTES.iter().find(|(route, handler)| *route == wanted && matches!(handler, InSite(..)) == site.is_some());
    if let Some(token) = &request.session {
        context.user = context.database.with(async |unit| unit.user_with_pass(TokenKind::Session, token).await)?;
    }
    let handler = &route.ok_or(AdminError::NotFound)?.1;
    if let Some(exceeded) = request.exceeded {
        return Err(AdminError::TooLarge(exceeded));
    }
    if context.user.is_none()
        && !matches!(handler, Anyone(_))
        && let Some(form) = sign_in::challenge(context)?
    {
        return Ok(form);
    }
    let context = &*context;
    let author = context.user.as_ref().map(|user| user.email.clone());
    context.database.with(async |unit| unit.author = author.unwrap_or_default());
    match (handler, &context.user) {
        (Anyone(handler), _) => finish(context, &context.database, handler(context)),
        (SignedIn(role, handler), Some(user)) if user.role >= *role => {
            finish(context, &context.database, handler(context, user))
        }
        (InSite(role, handler), Some(user)) if user.role >= *role => {
            let site_context = SiteAdminContext::enter(context, user, site.flatten())?;
            finish(context, &site_context.database, handler(&site_context))
        }
        _ => Err(AdminError::Forbidden),
    }
}

/// The site that a path is under, with `Some(None)` for all sites, and the rest of the path.
fn split(path: &str) -> (Option<Option<&str>>, &str) {
    if let Some(rest) = path.strip_prefix("/sites/") {
        let (name, rest) = rest.find('/').map_or((rest, "/"), |slash| rest.split_at(slash));
        return (Some(Some(name)), rest);
    }
    path.strip_prefix(ALL_SITES_PATH)
        .filter(|rest| rest.starts_with("/strings"))
        .map_or((None, path), |rest| (Some(None), rest))
}

/// By the time that a change is acknowledged, this server shows it.
fn finish(context: &AdminContext<'_>, database: &Database, result: AdminResult) -> AdminResult {
    if !result.as_ref().is_ok_and(AdminResponse::is_success) {
        database.with(async |unit| unit.roll_back().await);
        return result;
    }
    database.with(async |unit| unit.commit().await)?;
    if context.request.is_post {
        // If this fails, the next poll takes the change in.
        let _ = database.wait(context.admin.fleet.refresh_edits(&context.admin.store));
    }
    result
}
