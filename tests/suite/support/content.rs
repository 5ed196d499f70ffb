//! Changing the edit layer through `overstory content`.

use super::Fleet;

impl Fleet {
    /// Saves `content` outside of the fleet, and returns the file's path.
    pub fn scratch_file(&self, content: impl AsRef<[u8]>) -> String {
        let (_, path) = tempfile::NamedTempFile::new_in(self.outside()).unwrap().keep().unwrap();
        std::fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    /// Publishes `content` at `path` in a site's edit layer.
    #[track_caller]
    pub fn put(&self, site: &str, path: &str, content: impl AsRef<[u8]>) {
        self.ok(&["content", "put", site, path, &self.scratch_file(content)]);
    }

    #[track_caller]
    pub fn put_in_draft(&self, site: &str, draft: &str, path: &str, content: impl AsRef<[u8]>) {
        self.ok(&["content", "put", site, path, &self.scratch_file(content), "--draft", draft]);
    }

    /// Tries a put that must be refused, and returns all that it printed.
    #[track_caller]
    pub fn put_fails(&self, site: &str, path: &str, content: impl AsRef<[u8]>) -> String {
        self.fails(&["content", "put", site, path, &self.scratch_file(content)])
    }

    /// Lists a site's edit layer, as `state path`.
    #[track_caller]
    pub fn edited(&self, site: &str) -> Vec<String> {
        let rows = self.listed(&["content", "list", site]);
        rows.iter().map(|row| format!("{} {}", row["state"].as_str().unwrap(), row["path"].as_str().unwrap())).collect()
    }
}
