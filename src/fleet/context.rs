//! The request context.

use crate::render::Visit;
use crate::store::{self, Database, Store};

/// Made for one request and dropped with it. Dropping it before [`RequestContext::commit`], as an
/// error or a lost connection does, rolls its writes back.
#[derive(Clone)]
pub struct RequestContext {
    /// The snapshot that the request began with, and keeps.
    pub visit: Visit,
    pub locale: usize,
    /// Bound to the site, and opened by its first query.
    pub database: Database,
}

impl RequestContext {
    pub fn new(visit: Visit, store: &Store) -> Self {
        let settings = &visit.site.settings;
        let (locale, database) = (visit.origin.split(settings, &visit.path).0, Database::new(store, &settings.id));
        Self { visit: Visit { database: Some(database.clone()), ..visit }, locale, database }
    }

    pub async fn commit(&self) -> store::Result<()> {
        self.database.unit().await.commit().await
    }

    pub async fn roll_back(&self) {
        self.database.unit().await.roll_back().await;
    }
}
