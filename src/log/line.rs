//! One line of the log, as `name=value` pairs or as a JSON object. No value can end it or begin another.

use std::fmt;
use std::io::Write;
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::Timestamp;

use crate::escape;
use crate::problem::OneLine;

pub struct Line<'a> {
    out: &'a mut Vec<u8>,
    is_json: bool,
}

/// The second of the last line's timestamp, so that each second is formatted only once.
#[derive(Default)]
pub struct Clock {
    second: u64,
    text: String,
}

impl<'a> Line<'a> {
    pub(super) fn begin(out: &'a mut Vec<u8>, clock: &mut Clock, level: &str, is_json: bool) -> Self {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        if clock.second != now.as_secs() {
            let second = Timestamp::from_second(now.as_secs() as i64).unwrap_or_default();
            *clock = Clock { second: now.as_secs(), text: second.strftime("%Y-%m-%dT%H:%M:%S.").to_string() };
        }
        // The leading 1 keeps the zeros.
        let mut digits = itoa::Buffer::new();
        let micros = &digits.format(1_000_000 + now.subsec_micros())[1..];
        let mut line = Self { out, is_json };
        if is_json {
            line.add(&["{\"time\":\"", &clock.text, micros, "Z\",\"level\":\"", level, "\""]);
        } else {
            line.add(&[&clock.text, micros, if level.len() < 5 { "Z  " } else { "Z " }, level]);
        }
        line
    }

    fn add(&mut self, pieces: &[&str]) -> &mut Self {
        for piece in pieces {
            self.out.extend_from_slice(piece.as_bytes());
        }
        self
    }

    fn name(&mut self, name: &str) -> &mut Self {
        if self.is_json { self.add(&[",\"", name, "\":"]) } else { self.add(&[" ", name, "="]) }
    }

    pub fn message(&mut self, message: &str) {
        if self.is_json {
            self.text("message", message);
        } else {
            let _ = write!(self.out, " {}", OneLine(message));
        }
    }

    pub fn text(&mut self, name: &str, text: &str) -> &mut Self {
        self.name(name);
        let needs_no_escape = text.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\');
        if needs_no_escape {
            self.add(&["\"", text, "\""]);
        } else if self.is_json {
            self.add(&[&escape::json(&text).unwrap_or_default()]);
        } else {
            let _ = write!(self.out, "{text:?}");
        }
        self
    }

    pub fn number(&mut self, name: &str, number: u64) -> &mut Self {
        self.name(name).add(&[itoa::Buffer::new().format(number)])
    }

    /// Adds a value without escaping it. It must have no space, quote or control character in it.
    pub fn word(&mut self, name: &str, word: &impl fmt::Display) -> &mut Self {
        let quote = if self.is_json { "\"" } else { "" };
        self.name(name).add(&[quote]);
        let _ = write!(self.out, "{word}");
        self.add(&[quote])
    }

    pub(super) fn end(mut self) {
        self.add(&[if self.is_json { "}\n" } else { "\n" }]);
    }
}
