//! What the store must know of the sites' files, which it does not read itself.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Result, Store, StoreError};
use crate::digest::Digest;
use crate::settings::SiteId;

/// `has_site` and `unnamed_uploads` read the disk, since what a process has loaded may be a moment old.
pub trait SiteFiles: Send + Sync {
    /// Whether a site with this id has a folder now.
    fn has_site(&self, site: &SiteId) -> bool;

    /// Changes when the site's loaded files do. `None` if it has not loaded.
    fn version(&self, site: &SiteId) -> Option<Digest>;

    /// Those of the uploads that none of the site's files names, by id.
    fn unnamed_uploads(&self, site: &SiteId, uploads: HashSet<String>) -> HashSet<String>;
}

impl Store {
    /// Tells the store of the fleet's files. Until then it deletes no upload that a file could name.
    pub fn set_site_files(&self, files: impl SiteFiles + 'static) {
        self.site_files.get_or_init(|| Arc::new(files));
    }

    /// Asks the files off the runtime's threads. With none set, the answer is the default one.
    pub(super) async fn ask_site_files<T: Default + Send + 'static>(
        &self,
        question: impl FnOnce(&dyn SiteFiles) -> T + Send + 'static,
    ) -> Result<T> {
        let Some(files) = self.site_files.get().cloned() else { return Ok(T::default()) };
        let answer = self.runtime.spawn_blocking(move || question(&*files)).await;
        answer.map_err(|error| StoreError(format!("cannot read the site's files: {error}")))
    }
}
