//! The one place where a file's bytes become text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::problem::Problem;

/// Decodes UTF-8 or UTF-16, drops a byte-order mark, and makes every line end in `\n`.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    decode_as(bytes, UTF_8)
}

/// As [`decode`], for a file that declares its encoding. A byte-order mark still wins.
pub fn decode_as<'a>(bytes: &'a [u8], declared: &'static Encoding) -> Result<Cow<'a, str>, Problem> {
    let (encoding, mark) = encoding_of(bytes, declared);
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let line = text.find('\u{fffd}').map(|at| line_at(&text, at));
        let message = format!("this is not {} text; save the file as UTF-8", encoding.name());
        return Err(Problem::error(message).at(line));
    }
    if let Some(at) = text.find('\0') {
        return Err(Problem::error("this is not a text file; save it as UTF-8").at(line_at(&text, at)));
    }
    if !text.contains('\r') && !text.starts_with('\u{feff}') {
        return Ok(text);
    }
    Ok(with_unix_line_ends(text.trim_start_matches('\u{feff}')).into())
}

/// Makes every line end in `\n`. It takes `\r\r\n`, which a second conversion to Windows' line ends leaves, for one
/// line end too.
fn with_unix_line_ends(mut text: &str) -> String {
    let mut unix = String::with_capacity(text.len());
    while let Some((line, rest)) = text.split_once('\r') {
        unix.push_str(line);
        unix.push('\n');
        text = rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix('\n')).unwrap_or(rest);
    }
    unix + text
}

/// Detects the encoding, and gives it with the length of the byte-order mark. A file that is valid UTF-8 was saved
/// again since it declared otherwise.
fn encoding_of(bytes: &[u8], declared: &'static Encoding) -> (&'static Encoding, usize) {
    let is_utf8 = || declared.is_ascii_compatible() && !bytes.is_ascii() && str::from_utf8(bytes).is_ok();
    if let Some(marked) = Encoding::for_bom(bytes) {
        return marked;
    }
    let encoding = match unmarked_utf16(bytes) {
        Some(utf16) => utf16,
        None if declared == UTF_8 || is_utf8() => UTF_8,
        None => declared,
    };
    (encoding, 0)
}

/// Finds an encoding by any of its usual names, gettext's and Python's too.
pub fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let name = name
        .to_lowercase()
        .replace("cp874", "windows-874")
        .replace("cp932", "shift_jis")
        .replace("cp936", "gbk")
        .replace("cp949", "euc-kr")
        .replace("cp950", "big5")
        .replace("latin-", "latin");
    [name.clone(), name.replace('_', "-")].iter().find_map(|name| Encoding::for_label_no_replacement(name.as_bytes()))
}

/// `text` saved the way that `original` was, unless that encoding cannot hold it.
pub fn encode_like(original: &[u8], declared: &'static Encoding, text: &str) -> Option<Vec<u8>> {
    let (encoding, mark) = encoding_of(original, declared);
    let has_crlf = encoding.decode_without_bom_handling(original).0.contains("\r\n");
    let text = if has_crlf { text.replace('\n', "\r\n") } else { text.to_owned() };
    let bytes: Vec<u8> = if encoding == UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if encoding == UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        let (bytes, _, is_lossy) = encoding.encode(&text);
        if is_lossy {
            return None;
        }
        bytes.into_owned()
    };
    Some([&original[..mark], &bytes].concat())
}

/// Detects UTF-16 with no byte-order mark. Text has no zero bytes unless it is UTF-16, where they are the high halves
/// of ASCII characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |half: usize| head.iter().skip(half).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if (even + odd) * 16 <= head.len() => None,
        (even, odd) if odd > even => Some(UTF_16LE),
        _ => Some(UTF_16BE),
    }
}

/// A hint for a line that did not parse: word processors put in characters that look right and are not.
pub fn lookalike_hint(line: &str) -> &'static str {
    if line.contains('\u{a0}') {
        "; this line has a no-break space, which looks like a plain one"
    } else if line.contains(['“', '”']) {
        "; this line has curly quotes"
    } else {
        ""
    }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.as_bytes()[..offset.min(text.len())].iter().filter(|byte| **byte == b'\n').count()
}

/// [`line_at`] for many offsets in one text.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(at, _)| at).collect())
    }

    pub fn start_of(&self, line: usize) -> usize {
        line.checked_sub(2).and_then(|before| self.0.get(before)).map_or(0, |end| end + 1)
    }

    pub fn at(&self, offset: usize) -> usize {
        1 + self.0.partition_point(|end| *end < offset)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let problem = decode(b"one\ncaf\xe9").unwrap_err();
        assert_eq!((problem.line, problem.message.contains("save the file as UTF-8")), (Some(2), true));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_way_of_saving_reads_as_the_clean_file(rest in "[a-zé語😀 \n]{0,24}") {
            let clean = format!("title = 1\n{rest}");
            let crlf = clean.replace('\n', "\r\n");
            let marked = format!("\u{feff}{crlf}");
            let le = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
            let be = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
            for bytes in [le(&marked), be(&marked), le(&clean), be(&clean), marked.into_bytes(), crlf.into_bytes()] {
                prop_assert_eq!(decode(&bytes).unwrap(), clean.as_str());
            }
        }

        #[test]
        fn both_ways_of_counting_lines_agree(text in "[a\n]{0,20}", offset in 0..24usize) {
            prop_assert_eq!(Lines::of(&text).at(offset), line_at(&text, offset));
        }
    }
}
