//! The functions that scripts call: all that they can reach.

use std::sync::Arc;

use parking_lot::Mutex;
use rhai::{Array, Dynamic, Engine, EvalAltResult, Map, Position};
use serde_json::{Value, json};

use super::mail::OutgoingMail;
use super::reply::ReplyBody;
use super::{Action, ActionError, local_link};
use crate::email::is_email;
use crate::problem::OneLine;
use crate::records::{Query, RecordError, Records, Requirement};
use crate::schema::{Field, Kind};
use crate::script::{Deadline, ScriptResult, from_json, to_json};
use crate::site::View;
use crate::store::StoredRecord;
use crate::typed::{InputSource, ValueReader};
use crate::{escape, outbox, table};

#[derive(Clone)]
pub(super) struct ScriptHost {
    pub action: Action,
    pub deadline: Deadline,
    /// Whether the script may write. Its reads must then still hold when it does, so the first begins the transaction.
    may_write: bool,
    /// The error that ended the script, which the script cannot catch.
    fatal_error: Arc<Mutex<Option<ActionError>>>,
}

/// Converts a script's map to a JSON object.
pub(super) fn object(map: Map) -> ScriptResult<serde_json::Map<String, Value>> {
    Ok(serde_json::from_value(to_json(map.into())?).unwrap_or_default())
}

impl ScriptHost {
    /// Registers the functions that a script may call.
    pub fn register_functions(
        engine: &mut Engine,
        action: &Action,
        deadline: &Deadline,
        may_write: bool,
        fatal_error: &Arc<Mutex<Option<ActionError>>>,
    ) {
        let host = Arc::new(Self {
            action: action.clone(),
            deadline: deadline.clone(),
            may_write,
            fatal_error: fatal_error.clone(),
        });
        // A last argument in brackets is a map that may be left out.
        macro_rules! register {
            ($name:ident($($argument:ident: $kind:ty),*)) => {
                let own = host.clone();
                engine.register_fn(stringify!($name), move |$($argument: $kind),*| own.$name($($argument),*));
            };
            ($name:ident($($argument:ident: $kind:ty),*) [$last:ident]) => {
                register!($name($($argument: $kind,)* $last: Map));
                let own = host.clone();
                engine.register_fn(stringify!($name), move |$($argument: $kind),*| own.$name($($argument,)* Map::new()));
            };
        }
        register!(records(collection: &str)[query]);
        register!(count_records(collection: &str)[query]);
        register!(record(collection: &str, slug: Dynamic));
        register!(save_record(collection: &str, fields: Map));
        register!(delete_record(collection: &str, slug: &str));
        register!(parse_as(kind: &str, text: &str));
        register!(t(key: &str)[values]);
        register!(url(path: &str));
        register!(secret(name: &str));
        register!(send_mail(to: &str, template: &str)[values]);
        register!(fetch(url: &str)[options]);
        register!(render(template: &str)[values]);
        register!(redirect(link: &str));
        let now = action.render_request.now;
        let site = action.render_request.site.clone();
        let zone = site.settings.timezone.clone().unwrap_or(jiff::tz::TimeZone::UTC);
        engine.register_fn("now", move || {
            now.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
        });
        engine.register_fn("json", json_response).register_fn("json", |value: Dynamic| json_response(value, 200));
        engine.register_fn("csv", csv).register_fn("xlsx", xlsx);
        engine.register_fn("file", |path: &str| {
            Map::from([("body".into(), Dynamic::from(ReplyBody::File(path.into())))])
        });
        engine.register_fn("hmac_sha256", |key: &str, text: &str| {
            outbox::sign(key.as_bytes(), &[text.as_bytes()])
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect::<String>()
        });
        engine.register_fn("same_secret", |a: &str, b: &str| blake3::hash(a.as_bytes()) == blake3::hash(b.as_bytes()));
        let printed = std::sync::atomic::AtomicUsize::new(0);
        engine.on_print(move |text| {
            const MAX_LINES: usize = 100;
            if printed.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < MAX_LINES {
                tracing::info!(site = &*site.name, "script: {}", OneLine(&text[..text.floor_char_boundary(1000)]));
            }
        });
    }

    /// Ends the script in a way that `catch` cannot undo: after a failed query, nothing may be committed.
    pub fn abort(&self, error: impl Into<ActionError>) -> Box<EvalAltResult> {
        *self.fatal_error.lock() = Some(error.into());
        EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into()
    }

    fn record_error(&self, error: RecordError) -> Box<EvalAltResult> {
        match error {
            RecordError::Mistake(message) => message.into(),
            RecordError::Store(error) => self.abort(error),
        }
    }

    fn collection(&self, name: &str) -> ScriptResult<Records<'_>> {
        Ok(Records::named(&self.action.render_request.site, name).map_err(|problem| problem.to_string())?)
    }

    /// Waits until the collection is ready and, if `locks`, until this request may write.
    fn prepare(&self, records: &Records<'_>, need: Requirement, locks: bool) -> ScriptResult<()> {
        let database = &self.action.database;
        if database.with(async |unit| unit.is_open()) {
            return Ok(());
        }
        let ready = || {
            database.with(async |unit| {
                records.prepare(unit, need).await?;
                if locks { unit.begin().await } else { Ok(()) }
            })
        };
        self.deadline.paused(ready).map_err(|error| self.abort(error))
    }

    /// Returns the collection, ready for work on single records.
    fn open(&self, collection: &str, locks: bool) -> ScriptResult<Records<'_>> {
        let records = self.collection(collection)?;
        self.prepare(&records, Requirement::Records, locks)?;
        Ok(records)
    }

    /// Reads a query, and returns it with the collection, ready for it.
    fn open_for(&self, collection: &str, query: Map) -> ScriptResult<(Records<'_>, Query)> {
        let records = self.collection(collection)?;
        let query = Query::read(&object(query)?)?;
        self.prepare(&records, records.need(&query, self.action.locale), self.may_write)?;
        Ok((records, query))
    }

    fn script_record(&self, records: &Records<'_>, record: &StoredRecord) -> Dynamic {
        from_json(records.usable(record, self.action.locale).into())
    }

    fn records(&self, collection: &str, query: Map) -> ScriptResult<Array> {
        let (records, query) = self.open_for(collection, query)?;
        let found = self.action.database.with(async |unit| records.list(unit, &query, self.action.locale).await);
        Ok(found
            .map_err(|error| self.record_error(error))?
            .iter()
            .map(|record| self.script_record(&records, record))
            .collect())
    }

    fn count_records(&self, collection: &str, query: Map) -> ScriptResult<i64> {
        let (records, query) = self.open_for(collection, query)?;
        let database = &self.action.database;
        let count =
            database.with(async |unit| records.count(unit, &query, self.action.locale, database.generation()).await);
        Ok(count.map_err(|error| self.record_error(error))? as i64)
    }

    fn record(&self, collection: &str, slug: Dynamic) -> ScriptResult<Dynamic> {
        let records = self.open(collection, self.may_write)?;
        let found = self
            .action
            .database
            .with(async |unit| records.get(unit, &slug.to_string()).await)
            .map_err(|error| self.abort(error))?;
        Ok(found.map_or(Dynamic::UNIT, |record| self.script_record(&records, &record)))
    }

    /// Stores a record. A file that came with the request is stored if the record names it.
    fn save_record(&self, collection: &str, fields: Map) -> ScriptResult<Dynamic> {
        let action = &self.action;
        let records = self.open(collection, true)?;
        let mut fields = object(fields)?;
        records.respell(&mut fields, |text| self.reader_of(text))?;
        let save = || action.database.with(async |unit| records.save(unit, &fields, action.locale).await);
        // The time that a large file takes to store is not held against the script.
        let saved = if action.form_data.files.is_empty() { save() } else { self.deadline.paused(save) };
        let record = saved.map_err(|error| self.record_error(error))?;
        Ok(self.script_record(&records, &record))
    }

    fn delete_record(&self, collection: &str, slug: &str) -> ScriptResult<bool> {
        let records = self.open(collection, true)?;
        self.action
            .database
            .with(async |unit| records.delete(unit, slug).await)
            .map_err(|error| self.record_error(error))
    }

    /// Returns the reader for a script's text. One that the visitor sent is read as a form's field is.
    fn reader_of(&self, text: &str) -> ValueReader {
        let action = &self.action;
        let is_same = |value: &str| value.trim() == text.trim();
        if let Some((name, _)) = action.form_data.fields.iter().find(|(_, value)| is_same(value)) {
            return action.reader_for(name);
        }
        let is_in_query =
            form_urlencoded::parse(action.render_request.query.as_bytes()).any(|(_, value)| is_same(&value));
        let author = if is_in_query { InputSource::PersonOrProgram } else { InputSource::Program };
        action.render_request.site.reader(author, action.locale)
    }

    /// Returns the value that a field of this type would hold for the text, or `()` if it would refuse it.
    fn parse_as(&self, kind: &str, text: &str) -> ScriptResult<Dynamic> {
        let field = Field { kind: Kind::parse(kind)?, ..Field::default() };
        let stored = field.accept_from(&self.reader_of(text), text).ok().flatten();
        Ok(from_json(field.usable(stored.as_deref())))
    }

    fn t(&self, key: &str, values: Map) -> ScriptResult<String> {
        Ok(self.action.render_request.translate(self.action.locale, key, &object(values)?)?)
    }

    fn url(&self, path: &str) -> String {
        self.action.link(path)
    }

    fn secret(&self, name: &str) -> ScriptResult<String> {
        let secret = self.action.render_request.site.settings.behaviour.secrets.get(name);
        Ok(secret.ok_or_else(|| format!("there is no `{name}` in `[secrets]`"))?.reveal()?)
    }

    fn send_mail(&self, to: &str, template: &str, values: Map) -> ScriptResult<()> {
        if !is_email(to) {
            return Err(format!("`{to}` is not an email address").into());
        }
        let begin = || self.action.database.with(async |unit| if unit.is_open() { Ok(()) } else { unit.begin().await });
        self.deadline.paused(begin).map_err(|error| self.abort(error))?;
        let mail = OutgoingMail { template, to, reply_to: None, submission: None, member: None };
        self.action.mail(mail, object(values)?.into()).map_err(|error| self.abort(error))
    }

    fn render(&self, template: &str, values: Map) -> ScriptResult<Dynamic> {
        let body = self.action.render_request.render_template(
            self.action.locale,
            template,
            object(values)?.into(),
            self.deadline.remaining(),
        );
        let body =
            body.map_err(|problem| if problem.file.is_empty() { problem.message.into() } else { self.abort(problem) })?;
        Ok(from_json(json!({ "content_type": View::template_type(template), "body": body })))
    }

    /// Makes a redirect. Another host must be named in full, so that a path from a visitor cannot lead away.
    fn redirect(&self, link: &str) -> ScriptResult<Dynamic> {
        let location = match local_link(link) {
            Some(location) => location,
            None => {
                let location = escape::link(link);
                if !link.starts_with("http") || url::Url::parse(&location).is_err() {
                    return Err(format!("`{link}` is neither a path of this site nor a whole address").into());
                }
                location
            }
        };
        Ok(from_json(json!({ "status": 303, "headers": { "location": location } })))
    }
}

fn json_response(value: Dynamic, status: i64) -> ScriptResult<Dynamic> {
    Ok(from_json(json!({ "status": status, "content_type": crate::media::JSON, "body": to_json(value)?.to_string() })))
}

fn csv(rows: Array) -> ScriptResult<Dynamic> {
    Ok(from_json(json!({ "content_type": "text/csv", "body": table::write(cell_texts("csv", rows)?) })))
}

fn xlsx(rows: Array) -> ScriptResult<Map> {
    const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
    let workbook = table::write_workbook(cell_texts("xlsx", rows)?).map_err(|error| error.to_string())?;
    Ok(Map::from([("content_type".into(), XLSX.into()), ("body".into(), Dynamic::from_blob(workbook))]))
}

/// Converts each cell of the rows that a script gave to `function` to a text.
fn cell_texts(function: &str, rows: Array) -> ScriptResult<Vec<Vec<String>>> {
    let texts = |row: Dynamic| {
        let cells = row.into_array().map_err(|_| format!("`{function}` takes an array of rows, each an array"))?;
        Ok(cells.iter().map(Dynamic::to_string).collect())
    };
    rows.into_iter().map(texts).collect()
}
