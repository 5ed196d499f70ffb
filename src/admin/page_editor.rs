//! One page's title and body in one language.

use std::sync::Arc;

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::desk::{joined, link, version};
use super::room::{Room, language};
use super::{Outcome, Reply, Stop, history, page_list, preview, string_editor};
use crate::content::{PageEdit, PageText, Pages, Trusted};
use crate::locale::Locale;
use crate::render::{Marks, RenderRequest};
use crate::store::PAGE;

struct Editor<'a> {
    room: &'a Room<'a>,
    pages: Arc<Pages>,
    page: usize,
    index: usize,
    locale: &'a Locale,
    name: String,
    /// What the file says that an edit would lie over.
    in_file: PageText,
}

pub fn show(room: &Room<'_>) -> Outcome {
    let editor = Editor::open(room)?;
    let edit = room.site.overlay.as_ref().and_then(|overlay| overlay.page(&editor.name, editor.locale));
    room.show("page-editor", editor.values(edit.map(|edit| &**edit))?)
}

pub fn save(room: &Room<'_>) -> Outcome {
    let editor = Editor::open(room)?;
    let (stored, typed) = (editor.stored()?, typed(room));
    if version_of(stored.as_ref()) != room.get("version") {
        return editor.conflict(stored.as_ref(), Some(typed));
    }
    if let Some((piece, line)) = Trusted::of(&editor.in_file.body).refusal(&typed.body) {
        let error = room.desk.text("page.markup", &[("piece", &history::excerpt(&piece)), ("line", &line.to_string())]);
        let values = joined(editor.values(stored.as_ref())?, json!({ "error": error, "text": typed }));
        return room.show_as(StatusCode::UNPROCESSABLE_ENTITY, "page-editor", values);
    }
    room.database.with(async |unit| unit.set_page(&editor.edit(typed)).await)?;
    editor.done("saved")
}

/// Back to before an event in its history, or with none named, to the file.
pub fn undo(room: &Room<'_>) -> Outcome {
    let editor = Editor::open(room)?;
    let (stored, Editor { locale, name, .. }) = (editor.stored()?, &editor);
    if version_of(stored.as_ref()) != room.get("version") {
        return editor.conflict(stored.as_ref(), None);
    }
    let earlier = history::before(room, PAGE, &[locale.tag(), name])?.and_then(|json| serde_json::from_str(&json).ok());
    room.database.with(async |unit| match earlier {
        Some(text) => unit.set_page(&editor.edit(text)).await,
        None => unit.unset_page(name, locale).await,
    })?;
    editor.done("undone")
}

/// The real page with what has been typed. Nothing is stored.
pub fn preview(room: &Room<'_>) -> Outcome {
    let editor = Editor::open(room)?;
    let mut overlay = room.site.overlay.as_deref().cloned().unwrap_or_default();
    overlay.pages.push(Arc::new(editor.edit(typed(room))));
    let render_request =
        editor.path().and_then(|path| preview::render_request_for(room, &path)).ok_or(Stop::NotFound)?;
    preview::framed(
        room,
        RenderRequest { site: Arc::new(room.site.under(Arc::new(overlay))?), ..render_request },
        &Marks::default(),
    )
}

fn typed(room: &Room<'_>) -> PageText {
    PageText {
        title: room.get("title").replace(char::is_control, " ").trim().into(),
        body: room.get("body").replace('\r', "\n").trim_matches('\n').into(),
    }
}

fn version_of(edit: Option<&PageEdit>) -> String {
    version(edit.map(|edit| edit.text.joined()))
}

impl<'a> Editor<'a> {
    fn open(room: &'a Room<'a>) -> Outcome<Self> {
        let (index, name, pages) = (room.locale_to_write()?, room.get("name"), room.site.pages());
        let page = pages.named(&name).ok_or(Stop::NotFound)?;
        let in_file =
            pages.all[page].versions[index].as_ref().and_then(|version| version.source.in_file(&room.site.stack));
        Ok(Self {
            room,
            in_file: in_file.ok_or(Stop::NotFound)?,
            pages,
            page,
            index,
            locale: room.site.locale(index),
            name,
        })
    }

    fn path(&self) -> Option<String> {
        preview::path_of(self.room, &self.pages.all[self.page], self.index)
    }

    fn query(&self) -> String {
        link("", &[("locale", self.locale.tag()), ("name", &self.name)])
    }

    /// It stays so until the request ends.
    fn stored(&self) -> Outcome<Option<PageEdit>> {
        Ok(self.room.database.with(async |unit| unit.page_edit(&self.name, self.locale).await)?)
    }

    fn edit(&self, text: PageText) -> PageEdit {
        PageEdit { page: self.name.clone(), locale: self.locale.clone(), text, hides: self.in_file.joined() }
    }

    fn done(&self, what: &str) -> Outcome {
        Ok(Reply::Redirect(self.room.link(&format!("/pages/edit{}", self.query()), &[("done", what)])))
    }

    fn conflict(&self, stored: Option<&PageEdit>, typed: Option<PageText>) -> Outcome {
        let theirs = stored.map_or(&self.in_file, |edit| &edit.text);
        let conflict = json!({ "theirs": theirs.joined().trim_start(), "was_typing": typed.is_some() });
        let more = json!({ "conflict": conflict, "text": typed.as_ref().unwrap_or(theirs) });
        self.room.show_as(StatusCode::CONFLICT, "page-editor", joined(self.values(stored)?, more))
    }

    fn values(&self, edit: Option<&PageEdit>) -> Outcome<Value> {
        let Self { room, index, locale, name, in_file, .. } = self;
        let page = &self.pages.all[self.page];
        // A translation begins from what is shown, which may be an edit of the original.
        let shown = page.versions[*index].as_ref().and_then(|version| version.source.edit.as_ref());
        let shown = shown.map(|(shown, _)| &**shown).filter(|shown| shown.locale != **locale);
        let languages = room
            .locales()
            .into_iter()
            .filter(|other| room.user.may_write(room.site.locale(*other)) && page.front(*other).is_some())
            .map(|other| {
                let url = room.link("/pages/edit", &[("locale", room.site.locale(other).tag()), ("name", name)]);
                joined(language(room.site.locale(other)), json!({ "url": url, "current": other == *index }))
            });
        let outdated = edit.filter(|edit| edit.hides != in_file.joined());
        Ok(json!({
            "heading": page_list::title(room, page, *index),
            "language": language(locale),
            "languages": Vec::from_iter(languages),
            "query": self.query(),
            "text": edit.or(shown).map_or(in_file, |edit| &edit.text),
            "title_url": page.title_key(*index).map(|key| string_editor::link_to(room, locale, "", key)),
            "version": version_of(edit),
            "state": page_list::state(&room.site, page, *index),
            "is_edited": edit.is_some(),
            "outdated": outdated.map(|edit| json!({ "then": edit.hides.trim_start(), "now": in_file.joined().trim_start() })),
            "frame": room.link("/preview/frame", &[("path", &self.path().unwrap_or_default()), ("plain", "1")]),
            "history": history::of_subject(room, PAGE, &[locale.tag(), name])?,
            "conflict": null,
        }))
    }
}
