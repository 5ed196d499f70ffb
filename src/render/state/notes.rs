//! What a render used or missed, for `check` and `explain`.

use crate::strings::key_label;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    String {
        key: String,
        set: Option<String>,
        found: bool,
    },
    /// By its URL's path.
    Asset {
        path: String,
        found: bool,
    },
    /// Of Markdown that is in no file.
    Markdown {
        warning: String,
    },
    /// A static file that was given to `image()`, by its URL's path.
    Picture {
        path: String,
    },
}

impl Note {
    /// What is wrong, if anything.
    pub fn complaint(&self) -> Option<String> {
        match self {
            Self::String { key, set, found: false } => Some(format!(
                "there is no string `{}`, so the key is shown",
                key_label(set.as_deref().unwrap_or_default(), key)
            )),
            Self::Asset { path, found: false } => Some(format!("no layer has `static{path}`")),
            Self::Markdown { warning } => Some(warning.clone()),
            _ => None,
        }
    }
}
