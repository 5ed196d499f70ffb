//! Takes `tracing`'s events to the log, each with the id of the request that it belongs to.

use std::fmt;
use std::sync::Arc;

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use super::{Log, redact_links};

pub struct Events(pub Arc<Log>);

/// The fields of an event or a span, by name.
#[derive(Default)]
struct Fields(Vec<(&'static str, FieldValue)>);

#[derive(Clone)]
enum FieldValue {
    Number(u64),
    Text(String),
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, number: u64) {
        self.0.push((field.name(), FieldValue::Number(number)));
    }

    fn record_str(&mut self, field: &Field, text: &str) {
        self.0.push((field.name(), FieldValue::Text(redact_links(text).into())));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Events {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        if let Some(span) = context.event_span(event) {
            fields.0.extend(span.extensions().get::<Fields>().into_iter().flat_map(|of_span| of_span.0.clone()));
        }
        self.0.line(event.metadata().level().as_str(), |line| {
            for (name, value) in &fields.0 {
                match (*name, value) {
                    ("message", FieldValue::Text(text)) => line.message(text),
                    ("request_id", FieldValue::Text(id)) => {
                        line.word(name, id);
                    }
                    (_, FieldValue::Text(text)) => {
                        line.text(name, text);
                    }
                    (_, FieldValue::Number(number)) => {
                        line.number(name, *number);
                    }
                }
            }
        });
    }
}
