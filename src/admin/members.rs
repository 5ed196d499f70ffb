//! A site's members.

use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::Params;
use super::links::link;
use super::paging::Paging;
use super::site_context::SiteAdminContext;
use super::values::excerpt;
use super::{AdminError, AdminResponse, AdminResult};
use crate::email::is_spelled;
use crate::store::Member;

const PER_PAGE: u64 = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ListParams {
    q: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct DeleteForm {
    email: String,
}

pub async fn list(context: SiteAdminContext, Params(params): Params<ListParams>) -> AdminResult {
    let (query, paging) = (params.q, Paging::new(&context, PER_PAGE));
    let found = context.database.with(async |unit| unit.members(query.trim(), paging.span()).await)?;
    let (found, paging) = paging.finish(found);
    let row = |member: &Member| {
        let details = member.fields.values().filter_map(Value::as_str).collect::<Vec<_>>().join(" · ");
        let query = link("", &[("email", &member.email)]);
        json!({ "email": member.email, "is_verified": member.is_verified, "details": excerpt(&details), "query": query })
    };
    context.render("members", json!({ "rows": Vec::from_iter(found.iter().map(row)), "paging": paging, "q": query }))
}

/// The log names them by their id, since nothing else of theirs is to be left.
pub async fn delete(context: SiteAdminContext, Params(form): Params<DeleteForm>) -> AdminResult {
    // By its exact spelling, so that a second click cannot take a look-alike with it.
    let email = form.email;
    let members = context.database.with(async |unit| unit.members_with_email(&email).await)?;
    let member = members.into_iter().find(|member| is_spelled(&member.email, &email)).ok_or(AdminError::NotFound)?;
    context.database.with(async |unit| {
        unit.delete_member(&member.id).await?;
        unit.log("member_deleted", &[&member.id]).await
    })?;
    Ok(AdminResponse::Redirect(context.link("/members", &[("done", "deleted")])))
}
