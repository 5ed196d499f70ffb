//! Reads a PO file as GNU gettext does.

use std::ops::Range;
use std::sync::Arc;

use crate::locale::Locale;
use crate::problem::Problem;
use crate::strings::formats::{Entries, PluralRule, Spans};
use crate::strings::message::Plural;
use crate::strings::{Message, Syntax, key_in_context, key_label};
use crate::text::{self, line_at, lookalike_hint};

/// The header's charset, and its line.
pub fn charset(head: &str) -> Option<(&str, usize)> {
    let at = head
        .match_indices("charset=")
        .map(|(at, _)| at)
        .find(|at| head[..*at].rsplit('\n').next().is_some_and(|line| line.contains("Content-Type")))?;
    let name = head[at + "charset=".len()..].split(['\\', '"', ';', '\n']).next()?.trim();
    // A template that was never filled in says `CHARSET`.
    (!matches!(name, "" | "CHARSET")).then(|| (name, line_at(head, at)))
}

#[derive(Default)]
struct Entry {
    /// Each keyword with its text, in order.
    fields: Vec<(String, Vec<u8>)>,
    comments: Vec<String>,
    is_fuzzy: bool,
    line: usize,
    /// Where it is in the text, from its fuzzy flag or else its first keyword.
    span: Option<Range<usize>>,
    name: Range<usize>,
}

pub fn read(text: &str) -> Result<Entries, Problem> {
    let mut parser = PoParser { entries: Entries::default(), rule: Ok(Arc::new(PluralRule::english())) };
    let encoding = charset(text).and_then(|(name, _)| text::encoding_named(name)).unwrap_or(encoding_rs::UTF_8);
    let mut entry = Entry::default();
    let mut offset = 0;
    for (number, whole) in (1..).zip(text.split_inclusive('\n')) {
        let line = whole.trim();
        let span = offset..offset + whole.trim_end().len();
        offset += whole.len();
        let (keyword, quoted) = line.split_at(line.find(['"', '#']).unwrap_or(line.len()));
        let keyword = keyword.trim();
        let fault = |message: &str| Problem::error(message.to_owned() + lookalike_hint(line)).at(number);
        if (line.starts_with('#') || matches!(keyword, "msgctxt" | "msgid"))
            && entry.fields.last().is_some_and(|(last, _)| last.starts_with("msgstr"))
        {
            parser.finish(std::mem::take(&mut entry))?;
        }
        if line.starts_with('#') {
            entry.comment(line, span);
        } else if !line.is_empty() {
            if !keyword.is_empty() {
                entry.begin(keyword, number, span.start).map_err(|message| fault(&message))?;
            }
            let (last, value) =
                entry.fields.last_mut().ok_or_else(|| fault("this text follows no `msgid` or `msgstr`"))?;
            unquote(quoted, encoding, value).map_err(fault)?;
            if matches!(last.as_str(), "msgctxt" | "msgid") {
                entry.name.end = span.end;
            }
            entry.span.get_or_insert(span.clone()).end = span.end;
        }
    }
    if !entry.fields.is_empty() {
        parser.finish(entry)?;
    }
    Ok(Entries { rule: parser.rule.ok(), end: text.len(), ..parser.entries })
}

impl Entry {
    fn comment(&mut self, line: &str, span: Range<usize>) {
        match line.get(..2) {
            // The comments before an obsolete entry are its own.
            Some("#~") if self.fields.is_empty() => *self = Self::default(),
            Some("#,") if line[2..].split(',').any(|flag| flag.trim() == "fuzzy") => {
                self.is_fuzzy = true;
                self.span = Some(span);
            }
            Some("#." | "# ") => self.comments.push(line[2..].trim().to_owned()),
            _ => {}
        }
    }

    fn begin(&mut self, keyword: &str, line: usize, start: usize) -> Result<(), String> {
        let forms = self.fields.iter().filter(|(each, _)| each.starts_with("msgstr[")).count();
        let next_form = format!("msgstr[{forms}]");
        let expected: &[&str] = match self.fields.last().map(|(last, _)| last.as_str()) {
            None => &["msgid", "msgctxt"],
            Some("msgctxt") => &["msgid"],
            Some("msgid") => &["msgstr", "msgid_plural"],
            Some("msgstr") => &["msgid"],
            Some(_) => &[&next_form],
        };
        let keyword = keyword.replace(' ', "");
        if !expected.contains(&keyword.as_str()) {
            return Err(format!("expected `{}`, not `{}`", expected[0], keyword.chars().take(30).collect::<String>()));
        }
        if self.fields.is_empty() {
            self.line = line;
            self.name.start = start;
        }
        self.fields.push((keyword, Vec::new()));
        Ok(())
    }
}

/// Adds the C strings of one line to `out`, as UTF-8. Escaped bytes are in the file's `encoding`.
fn unquote(mut rest: &str, encoding: &'static encoding_rs::Encoding, out: &mut Vec<u8>) -> Result<(), &'static str> {
    loop {
        rest = rest.strip_prefix('"').ok_or("expected a text in double quotes")?;
        loop {
            let (plain, tail) = rest.split_at(rest.find(['"', '\\']).ok_or("this text has no closing quote")?);
            out.extend(plain.bytes());
            rest = &tail[1..];
            if tail.starts_with('"') {
                break;
            }
            let (radix, digits, most) = rest.strip_prefix('x').map_or((8, rest, 3), |digits| (16, digits, 2));
            let length = digits.chars().take(most).take_while(|c| c.is_digit(radix)).count();
            if let Some(byte) = u8::from_str_radix(&digits[..length], radix).ok().filter(|byte| *byte != 0) {
                let bytes = [byte];
                out.extend(if encoding.is_single_byte() {
                    encoding.decode_without_bom_handling(&bytes).0.into_owned().into_bytes()
                } else {
                    bytes.into()
                });
                rest = &digits[length..];
                continue;
            }
            let escape = rest
                .chars()
                .next()
                .and_then(|c| "ntr\"\\abfv'?".find(c))
                .ok_or("this text has an unknown `\\` escape; a backslash is written `\\\\`")?;
            out.push(b"\n\t\r\"\\\x07\x08\x0c\x0b'?"[escape]);
            rest = &rest[1..];
        }
        rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with('#') {
            return Ok(());
        }
    }
}

struct PoParser {
    entries: Entries,
    /// A rule that cannot be read matters only if a plural needs it.
    rule: Result<Arc<PluralRule>, Problem>,
}

impl PoParser {
    fn finish(&mut self, entry: Entry) -> Result<(), Problem> {
        let fault = |message: &str| Problem::error(message).at(entry.line);
        let fields = entry.fields.iter().map(|(keyword, bytes)| {
            let text = str::from_utf8(bytes).map_err(|_| fault("the bytes escaped in this entry are not UTF-8"))?;
            Ok((keyword.as_str(), text))
        });
        let fields: Vec<(&str, &str)> = fields.collect::<Result<_, Problem>>()?;
        let field = |name: &str| fields.iter().find(|(keyword, _)| *keyword == name).map(|(_, text)| *text);
        let forms: Vec<&str> =
            fields.iter().filter(|(keyword, _)| keyword.starts_with("msgstr")).map(|(_, text)| *text).collect();
        let (Some(id), Some(first)) = (field("msgid"), forms.first()) else {
            return Err(fault("this entry has no `msgstr`; the file may be cut short"));
        };
        if id.is_empty() && field("msgctxt").is_none() {
            self.header(first, entry.line);
            return Ok(());
        }
        let key = key_in_context(field("msgctxt"), id);
        let plural = field("msgid_plural");
        self.entries.sources.push((key.clone(), plural.map(String::from)));
        self.entries.spans.insert(key.clone(), Spans { name: entry.name, value: entry.span.unwrap_or_default() });
        if !entry.is_fuzzy && plural.is_some() {
            self.check_forms(&key, &forms, entry.line);
        }
        if entry.is_fuzzy || forms.contains(&"") {
            self.entries.skipped.push(key);
            return Ok(());
        }
        let mut texts: Vec<_> = forms.iter().map(|written| Syntax::Printf.text(written)).collect();
        let message = match plural {
            Some(_) => Message::new(Syntax::Printf, None, Some(Plural::Indexed(self.rule.clone()?, texts))),
            None => Message::new(Syntax::Printf, texts.pop(), None),
        };
        self.entries.messages.push((key, message.at(entry.line).with_comment(&entry.comments.join("\n"))));
        Ok(())
    }

    /// Warns of a translated plural that does not have just the forms that the file's rule asks for.
    fn check_forms(&mut self, key: &str, forms: &[&str], line: usize) {
        let Ok(rule) = &self.rule else { return };
        let empty = forms.iter().filter(|form| form.is_empty()).count();
        let fault = if empty == forms.len() {
            return;
        } else if empty > 0 {
            "has an empty plural form, so it is skipped".to_owned()
        } else if forms.len() != rule.forms {
            format!("has {} plural forms, but the header's `Plural-Forms` must then say `nplurals={0}`", forms.len())
        } else {
            return;
        };
        self.entries.warnings.push(Problem::warning(format!("`{}` {fault}", key_label("", key))).at(line));
    }

    fn header(&mut self, header: &str, line: usize) {
        for (index, field) in header.lines().enumerate() {
            let Some((name, value)) = field.split_once(':') else { continue };
            match name.trim().to_lowercase().as_str() {
                "language" => self.entries.locale = Locale::declared(value),
                "plural-forms" => {
                    self.rule = PluralRule::parse(value)
                        .map(Arc::new)
                        .map_err(|cause| Problem::error(format!("`Plural-Forms`: {cause}")).at(line + 2 + index))
                }
                _ => {}
            }
        }
    }
}
