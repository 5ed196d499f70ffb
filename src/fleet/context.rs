//! The request context.

use crate::render::Visit;
use crate::store::{self, Store, UnitOfWork};

/// Made for one request and dropped with it. Dropping it before [`RequestContext::commit`], as an
/// error or a lost connection does, rolls its writes back.
pub struct RequestContext {
    /// The snapshot that the request began with, and keeps.
    pub visit: Visit,
    pub locale: usize,
    /// Bound to the site, and opened by its first query.
    pub database: UnitOfWork,
}

impl RequestContext {
    pub fn new(visit: Visit, store: &Store) -> Self {
        let settings = &visit.site.settings;
        Self { locale: visit.origin.split(settings, &visit.path).0, database: store.unit(settings.id.clone()), visit }
    }

    pub async fn commit(self) -> store::Result<()> {
        self.database.commit().await
    }
}
