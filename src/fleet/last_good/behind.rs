//! Tells a command which sites a server would keep on their last good versions.

use std::path::Path;
use std::sync::Arc;

use super::restore::Comparison;
use crate::fleet::Loader;
use crate::fleet::claims::claims_of;
use crate::site::Site;
use crate::store::{self, Store};
use crate::{parallel, review};

/// The last good snapshots of those of the named sites that are behind their files. `loader` has loaded the files as
/// they are, and `root` is the fleet's folder with links resolved.
pub async fn sites_behind(
    names: &[String],
    loader: &Loader,
    root: &Path,
    store: &Store,
) -> store::Result<Vec<Arc<Site>>> {
    let rows = store.last_good_versions(names).await?;
    let earlier = Comparison::new(rows, loader, root, store).await?.earlier;
    let behind = parallel::map(
        &earlier,
        |last_good| if refuses_files(last_good, loader) { Some(last_good.clone()) } else { None },
    );
    Ok(behind.into_iter().flatten().collect())
}

/// Whether a server that has `last_good` would refuse the site's files.
fn refuses_files(last_good: &Arc<Site>, loader: &Loader) -> bool {
    let name = &last_good.name;
    let Some(from_files) = loader.sites[name].slot.live() else { return true };
    let is_disputed = !loader.fleet.hosts.load().disputes_of(name).is_empty();
    if is_disputed && claims_of(name, last_good.settings.own()) != claims_of(name, from_files.settings.own()) {
        return true;
    }
    !review::added_errors(last_good, &from_files, &loader.fleet.edits(&from_files.settings.id)).is_empty()
}
