//! Publishes a user's change to a site's edit layer.

use std::cell::Cell;

use super::AdminResult;
use super::site_context::SiteAdminContext;
use crate::layer::ChangeSet;
use crate::problem::Problem;
use crate::publishing::{Authority, PublishError, Publisher};
use crate::site::Site;
use crate::store::UserRole;

/// Publishes the changes that `make` gives for the site as it is published, and commits.
///
/// If `make` or the publisher refuses, nothing changes, and this returns the reason in the user's language.
pub fn publish(
    context: &SiteAdminContext,
    make: impl Fn(&Site) -> Result<ChangeSet, String>,
) -> AdminResult<Option<String>> {
    let authority = if context.user.role == UserRole::Admin { Authority::Agency } else { Authority::Client };
    let publisher =
        Publisher { fleet: &context.admin.fleet, site: &context.site, database: &context.database, authority };
    let own_reason = Cell::new(None);
    let published = publisher.publish("", |site| {
        make(site).map_err(|reason| {
            own_reason.set(Some(reason));
            PublishError::Refused(Vec::new())
        })
    });
    match published {
        Ok(_) => Ok(None),
        Err(PublishError::Refused(problems)) => {
            Ok(Some(own_reason.take().unwrap_or_else(|| explain(context, &problems))))
        }
        Err(PublishError::Store(error)) => Err(error.into()),
    }
}

/// Words a refusal, and logs its cause. Only the `admin` role is shown that, since it names the agency's files.
fn explain(context: &SiteAdminContext, problems: &[Problem]) -> String {
    let cause = problems.first().map(ToString::to_string).unwrap_or_default();
    tracing::warn!(site = &*context.site.name, "admin: a change was refused: {cause}");
    if context.user.role == UserRole::Admin {
        context.text("publish.refused_with_cause", &[("cause", &cause)])
    } else {
        context.text("publish.refused", &[])
    }
}
