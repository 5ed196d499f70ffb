//! The agency's own certificates: each `.pem` or `.crt` in `tls.certificates`, with its key inside or in a `.key` file.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Certificate, Certificates};
use crate::fleet::Fleet;
use crate::layer::{Stamp, is_ignored};
use crate::problem::OneLine;
use crate::text;

const LOOK_EVERY: Duration = Duration::from_secs(1);

/// What is known of each certificate's path: the stamps of its two files when they were read, and the last version that
/// could be used.
type Known = BTreeMap<PathBuf, ([Option<Stamp>; 2], Option<Arc<Certificate>>)>;

/// Reads the agency's certificates now. The future that it returns goes on doing so as they change.
pub fn follow_own(certificates: Arc<Certificates>, fleet: Arc<Fleet>, root: PathBuf) -> impl Future<Output = ()> {
    let folder = move || fleet.config.load().own_certificates.as_ref().map(|folder| root.join(folder));
    let mut known = reload(&certificates, folder(), Known::new());
    async move {
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            let certificates = certificates.clone();
            let folder = folder();
            known = tokio::task::spawn_blocking(move || reload(&certificates, folder, known)).await.unwrap_or_default();
        }
    }
}

impl Certificates {
    /// Reads those in `folder` once.
    pub(super) fn read_own(folder: Option<PathBuf>) -> Self {
        let certificates = Self::default();
        reload(&certificates, folder, Known::new());
        certificates
    }
}

fn reload(certificates: &Certificates, folder: Option<PathBuf>, mut before: Known) -> Known {
    let files = folder.iter().flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path());
    let is_wanted = |path: &PathBuf| {
        path.extension().is_some_and(|extension| extension == "pem" || extension == "crt")
            && !path.file_name().and_then(|name| name.to_str()).is_none_or(is_ignored)
    };
    let mut known = Known::new();
    let mut has_changed = false;
    for path in files.filter(is_wanted) {
        let both = [path.clone(), path.with_extension("key")];
        let stamps = both.each_ref().map(|file| file.metadata().ok().map(|metadata| Stamp::of(&metadata)));
        let (seen, mut certificate) = before.remove(&path).unwrap_or_default();
        if seen != stamps {
            has_changed = true;
            let texts =
                both.map(|file| text::decode(&fs::read(file).unwrap_or_default()).unwrap_or_default().into_owned());
            match Certificate::read(&texts.join("\n")) {
                Ok(read) => certificate = Some(Arc::new(read)),
                Err(cause) => tracing::error!(
                    "{}: {cause}{}",
                    OneLine(&path.to_string_lossy()),
                    if certificate.is_some() { " (its last good version stays in use)" } else { "" }
                ),
            }
        }
        known.insert(path, (stamps, certificate));
    }
    if has_changed || !before.is_empty() {
        // Of two for one name, the one that lasts longer is used.
        let mut all: Vec<&Arc<Certificate>> =
            known.values().filter_map(|(_, certificate)| certificate.as_ref()).collect();
        all.sort_by_key(|certificate| certificate.valid.end);
        let by_name = all
            .into_iter()
            .flat_map(|certificate| certificate.names.iter().map(move |name| (name.clone(), certificate.clone())));
        certificates.own.store(Arc::new(by_name.collect()));
    }
    known
}
