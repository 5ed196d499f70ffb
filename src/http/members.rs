//! `/_/members/`: mailed links, and the way to a sign-in provider and back.

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::Response;

use super::acting::Acting;
use super::cookies::{self, Guarded};
use super::plain;
use crate::actions::{Action, Sent};
use crate::render::parameter;
use crate::settings::Provider;
use crate::token;

pub const PATH: &str = "/_/members/";
/// Holds a query: the seed of the sign-in, its locale, and where to go afterwards.
const SIGN_IN: Guarded = Guarded("sign-in");
const SIGN_IN_TIME: Duration = Duration::from_mins(15);

/// `None` if there is no such address.
pub async fn answer(acting: &Acting<'_>, rest: &str) -> Result<Option<Response>, StatusCode> {
    let (visit, https) = (acting.pages.visit, acting.arrival.https);
    let (behaviour, query) = (&visit.site.settings.behaviour, visit.query.clone());
    let action = |query: &str| acting.action(acting.locale_in(query), Sent::default());
    let go = |location: &str| plain::redirect(StatusCode::SEE_OTHER, location, None);
    let segments: Vec<&str> = rest.split('/').collect();
    let provider = segments.get(1).and_then(|id| behaviour.providers.iter().position(|provider| provider.id == *id));
    let response = match (&segments[..], provider) {
        _ if !behaviour.has_members => return Ok(None),
        (["verify"], _) => acting
            .run(action(&query), move |action| action.verify(&parameter(&query, "token").unwrap_or_default()))
            .await?
            .map(|to| go(&to)),
        (["providers", _], Some(index)) => {
            let seed = token::random();
            let kept = ["locale", "next"].into_iter().filter_map(|name| Some((name, parameter(&query, name)?)));
            let cookie =
                form_urlencoded::Serializer::new(String::new()).append_pair("seed", &seed).extend_pairs(kept).finish();
            acting
                .run(action(&query), move |action| Ok(action.leave_for(provider_at(action, index), &seed)))
                .await?
                .map(|to| {
                    let mut response = go(&to);
                    SIGN_IN.set(&mut response, Some((&cookie, SIGN_IN_TIME)), https);
                    response
                })
        }
        (["providers", _, "callback"], Some(index)) => {
            let kept = SIGN_IN.get(acting.pages.request, https).unwrap_or_default();
            let (seed, next) = (parameter(&kept, "seed").unwrap_or_default(), parameter(&kept, "next"));
            let work = move |action: &Action| {
                action.return_from(provider_at(action, index), &seed, &|name| parameter(&query, name), next.as_deref())
            };
            acting.run(action(&kept), work).await?.map(|(to, session)| {
                let mut response = go(&to);
                cookies::follow(&mut response, session, https);
                SIGN_IN.set(&mut response, None, https);
                response
            })
        }
        _ => return Ok(None),
    };
    Ok(Some(response.unwrap_or_else(|failure| *failure)))
}

fn provider_at(action: &Action, index: usize) -> &Provider {
    &action.visit.site.settings.behaviour.providers[index]
}
