//! What the database lays over a site's files: pages' titles and bodies, and added locales.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Page, Source};
use crate::layer::Stack;
use crate::locale::Locale;

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct PageEdit {
    pub page: String,
    pub locale: Locale,
    pub text: PageText,
    /// What the file said when the edit was made.
    pub hides: String,
}

/// This is also its stored form in a history.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct PageText {
    /// Empty leaves it to the body's heading, or to the original.
    pub title: String,
    pub body: String,
}

#[derive(Clone, Debug, Default, Hash)]
pub struct Overlay {
    /// They follow those of the settings.
    pub locales: Vec<Locale>,
    /// Sorted by page and locale.
    pub pages: Vec<Arc<PageEdit>>,
}

impl PageText {
    /// As [`PageEdit::hides`] has it.
    pub fn joined(&self) -> String {
        format!("{}\n{}", self.title, self.body)
    }
}

impl Overlay {
    pub fn is_empty(&self) -> bool {
        self.locales.is_empty() && self.pages.is_empty()
    }

    pub fn page(&self, name: &str, locale: &Locale) -> Option<&Arc<PageEdit>> {
        self.pages.iter().find(|edit| edit.page == name && edit.locale == *locale)
    }
}

impl Source {
    /// The Markdown that is shown.
    pub fn body<'a>(&'a self, stack: &'a Stack) -> Option<Cow<'a, str>> {
        match &self.edit {
            Some((edit, _)) => Some(edit.text.body.as_str().into()),
            None => Some(self.found(stack)?.text().ok()?.get(self.readable()?.body_start..)?.to_owned().into()),
        }
    }

    /// The file, or the edit of another language, that an edit lies over.
    pub fn unedited(&self) -> &Self {
        self.edit.as_ref().map_or(self, |(_, file)| file)
    }

    /// The file's title and body, whatever edit lies over them.
    pub fn in_file(&self, stack: &Stack) -> Option<PageText> {
        let file = self.unedited();
        let title = file.readable()?.title.clone().unwrap_or_default();
        Some(PageText { title, body: file.body(stack)?.trim_matches('\n').into() })
    }
}

impl Page {
    /// An edit changes words alone: it keeps the URL, the template and the guard of the file below it.
    pub(super) fn apply(&mut self, edit: &Arc<PageEdit>, chains: &[Vec<Locale>]) {
        let Some(locale) = chains.iter().position(|chain| chain[0] == edit.locale) else { return };
        let Some(shown) = self.versions[locale].as_ref().map(|version| version.source.clone()) else { return };
        let file = shown.edit.as_ref().map_or(&shown, |(_, file)| file).clone();
        let Some(mut front) = file.readable().cloned() else { return };
        if file.locale.language() != edit.locale.language() {
            front.params.shift_remove("description");
        }
        front.title = Some(edit.text.title.clone()).filter(|title| !title.is_empty());
        front.heading = super::markdown::opening_heading(&edit.text.body);
        let edited = Arc::new(Source {
            locale: edit.locale.clone(),
            front: Arc::new(Ok(front)),
            path: file.path.clone(),
            edit: Some((edit.clone(), file.clone())),
            ..*file
        });
        for (other, version) in self.versions.iter_mut().enumerate() {
            let Some(version) = version else { continue };
            let is_own = chains[other].contains(&edit.locale);
            let falls_back = !version.translated && (is_own || (locale == 0 && version.source.edit.is_none()));
            if other == locale || falls_back || (is_own && Arc::ptr_eq(&version.source, &file)) {
                (version.source, version.translated) = (edited.clone(), is_own);
            }
        }
        if locale == 0 {
            self.original = Some(edited);
        }
    }
}
