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
        let database = Database::new(store, &render_request.site.settings.id);
        Self::with_database(render_request, database)
    }

    pub fn with_database(render_request: RenderRequest, database: Database) -> Self {
        let (locale, _) = render_request.origin.split(&render_request.site.settings, &render_request.path);
        Self { render_request: RenderRequest { database: Some(database.clone()), ..render_request }, locale, database }
    }

    pub async fn commit(&self) -> store::Result<()> {
        self.database.unit().await.commit().await
    }

    pub async fn roll_back(&self) {
        self.database.unit().await.roll_back().await;
    }
}
