//! The request context.

use crate::render::RenderRequest;
use crate::store::{self, Database, Store};

/// Made for one request and dropped with it. Dropping it before [`RequestContext::commit`], as an
/// error or a lost connection does, rolls its writes back.
#[derive(Clone)]
pub struct RequestContext {
    /// The snapshot that the request began with, and keeps.
    pub render_request: RenderRequest,
    pub locale: usize,
    /// Bound to the site, and opened by its first query.
    pub database: Database,
}

impl RequestContext {
    pub fn new(render_request: RenderRequest, store: &Store) -> Self {
        let settings = &render_request.site.settings;
        let (locale, database) =
            (render_request.origin.split(settings, &render_request.path).0, Database::new(store, &settings.id));
        Self { render_request: RenderRequest { database: Some(database.clone()), ..render_request }, locale, database }
    }

    pub async fn commit(&self) -> store::Result<()> {
        self.database.unit().await.commit().await
    }

    pub async fn roll_back(&self) {
        self.database.unit().await.roll_back().await;
    }
}
