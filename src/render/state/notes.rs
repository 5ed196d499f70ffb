//! What a render used or missed, for `check` and `explain`.

use crate::strings::key_label;

/// Something that a render used or missed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    String {
        key: String,
        set: Option<String>,
        found: bool,
    },
    /// A static file that was given to `asset()`, by its URL's path.
    Asset {
        path: String,
        found: bool,
    },
    /// A warning about Markdown that is in no file.
    Markdown {
        warning: String,
    },
    /// A static file that was given to `image()`, by its URL's path.
    Picture {
        path: String,
    },
    /// A form that was shown.
    Form {
        name: String,
    },
}

impl Note {
    /// Returns the warning for this note, if something is wrong.
    pub fn warning(&self) -> Option<String> {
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
