//! A site's members.

use serde::Deserialize;
use serde_json::{Value, json};

use super::extract::{Params, SearchParams};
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
pub struct DeleteForm {
    email: String,
}

pub async fn list(context: SiteAdminContext, Params(params): Params<SearchParams>) -> AdminResult {
    let paging = Paging::new(&context, PER_PAGE);
    let members = context.database.with(async |unit| unit.members(params.q.trim(), paging.span()).await)?;
    let (members, paging) = paging.finish(members);
    let rows: Vec<Value> = members.iter().map(describe).collect();
    context.render("members", json!({ "rows": rows, "paging": paging, "q": params.q }))
}

fn describe(member: &Member) -> Value {
    let details: Vec<&str> = member.fields.values().filter_map(Value::as_str).collect();
    json!({
        "email": member.email,
        "is_verified": member.is_verified,
        "details": excerpt(&details.join(" · ")),
        "query": link("", &[("email", &member.email)]),
    })
}

/// Deletes a member. The log names them by their id, since nothing else of theirs is to be left.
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
