//! A mail as bytes, in which every text reads as it was typed.

use std::fmt::{self, Write};

use email_encoding::headers::writer::EmailWriter;
use email_encoding::headers::{quoted_string, rfc2047};
use lettre::Address;
use lettre::message::header::{
    ContentTransferEncoding, ContentType, Date, HeaderName, HeaderValue, Headers, MIME_VERSION_1_0, MessageId,
};
use lettre::message::{Body, Mailbox};

/// How an encoded word of RFC 2047 begins. Mail programs decode one wherever they find it.
const ENCODED_WORD: &str = "=?";
/// A line may have 998 bytes (RFC 5322, 2.1.1), and only an encoded subject can be folded within a word.
const MAX_PLAIN_SUBJECT: usize = 900;

/// A mail with all of its addresses settled, ready to be encoded.
pub struct OutgoingMail {
    pub id: String,
    pub from: Mailbox,
    pub to: Address,
    pub reply_to: Option<Address>,
    pub subject: String,
    pub body: String,
}

impl OutgoingMail {
    /// Encodes the mail for a relay. It is all ASCII, unless an address is not.
    pub fn encoded(&self) -> Vec<u8> {
        let body = Body::new(self.text());
        let head = format!("{}\r\n", self.headers(body.encoding()));
        [head.into_bytes(), body.into_vec()].concat()
    }

    /// Writes the mail for a file. The body has no transfer encoding, so that its links can be copied.
    pub fn readable(&self) -> String {
        format!("{}\r\n{}", self.headers(ContentTransferEncoding::EightBit), self.text())
    }

    /// The body with no NUL and no lone CR or LF. Relays refuse those, or take them for the end of a line.
    fn text(&self) -> String {
        self.body.replace("\r\n", "\n").replace(['\r', '\n'], "\r\n").replace('\0', "\u{fffd}")
    }

    fn headers(&self, encoding: ContentTransferEncoding) -> Headers {
        let mut headers = Headers::new();
        headers.insert_raw(address_header("From", self.from.name.as_deref(), &self.from.email));
        headers.insert_raw(address_header("To", None, &self.to));
        if let Some(address) = &self.reply_to {
            headers.insert_raw(address_header("Reply-To", None, address));
        }
        headers.insert_raw(subject_header(&self.subject));
        headers.set(MessageId::from(self.id.clone()));
        headers.set(Date::now());
        headers.set(MIME_VERSION_1_0);
        headers.set(ContentType::TEXT_PLAIN);
        headers.set(encoding);
        headers
    }
}

/// Encodes the whole subject unless it is plain. What looks like an encoded word then decodes to itself.
fn subject_header(subject: &str) -> HeaderValue {
    let is_printable = subject.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
    let is_plain = is_printable && !subject.contains(ENCODED_WORD) && subject.len() <= MAX_PLAIN_SUBJECT;
    header("Subject", |line| if is_plain { line.folding().write_str(subject) } else { rfc2047::encode(subject, line) })
}

fn address_header(name: &'static str, display_name: Option<&str>, address: &Address) -> HeaderValue {
    let address = inert(address);
    header(name, |line| {
        let Some(display_name) = display_name else { return line.write_str(&address) };
        quoted_string::encode(display_name, line)?;
        line.space();
        write!(line, "<{address}>")
    })
}

/// Writes an address so that no mail program decodes it. An address cannot be encoded, but quoting its local part can
/// break up what looks like an encoded word.
fn inert(address: &Address) -> String {
    let local = address.user();
    if !local.contains(ENCODED_WORD) {
        return address.to_string();
    }
    format!("\"{}\"@{}", local.trim_matches('"').replace(ENCODED_WORD, "=\\?"), address.domain())
}

fn header(name: &'static str, write: impl FnOnce(&mut EmailWriter<'_>) -> fmt::Result) -> HeaderValue {
    let mut value = String::new();
    write(&mut EmailWriter::new(&mut value, name.len() + ": ".len(), 0, false)).expect("a String takes any text");
    HeaderValue::dangerous_new_pre_encoded(HeaderName::new_from_ascii_str(name), value.clone(), value)
}

#[cfg(test)]
mod tests {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;
    use proptest::prelude::*;

    use super::*;

    fn encoded(subject: &str, body: &str) -> String {
        let message = OutgoingMail {
            id: "<1@a.test>".into(),
            from: "a@a.test".parse().unwrap(),
            to: "b@b.test".parse().unwrap(),
            reply_to: None,
            subject: subject.into(),
            body: body.into(),
        };
        String::from_utf8(message.encoded()).unwrap()
    }

    fn subject_as_read(mail: &str) -> String {
        let unfolded = mail.replace("\r\n ", " ");
        let value = unfolded.lines().find_map(|line| line.strip_prefix("Subject: ")).unwrap();
        if !value.contains(ENCODED_WORD) {
            return value.into();
        }
        let words = value.split(' ').map(|word| word.strip_prefix("=?utf-8?b?").unwrap().strip_suffix("?=").unwrap());
        words.map(|word| String::from_utf8(STANDARD.decode(word).unwrap()).unwrap()).collect()
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_subject_reads_as_it_was_typed(subject in "a(a| |ä|=\\?|\\?=|=\\?utf-8\\?B\\?SGk=\\?=|\r\n|x{500}){0,8}z") {
            prop_assert_eq!(subject_as_read(&encoded(&subject, "")), subject);
        }

        #[test]
        fn every_line_is_one_that_a_relay_takes(subject in "(a| |ä|x{500}){0,6}", body in "(a|ä|\\.|\r|\n|\0|x{500}){0,9}") {
            for line in encoded(&subject, &body).split("\r\n") {
                prop_assert!(line.len() <= 998 && line.is_ascii() && !line.contains(['\r', '\n', '\0']), "{:?}", line);
            }
        }
    }
}
