//! Takes secrets out of what is logged. An upload's id, a picture's signature and a mailed token are all long runs of hex
//! digits, and each is all that it takes to get at something.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// What stands in a secret's place.
pub const REDACTED: &str = "[redacted]";
/// The length of the shortest, a picture's signature.
const MIN_SECRET_DIGITS: usize = 20;
/// How often a link may have been percent-encoded on its way.
const MAX_ENCODINGS: usize = 4;
const UPLOADS: &str = "/_/uploads/";
/// What a secret follows in a link. Other runs of digits in a message name a site, a mail or a version.
const BEFORE_SECRETS: [&str; 6] = ["uploads/", "uploads\\/", "uploads%2f", "images/", "token=", "token%3d"];

/// A request's path with no secret in it, however that is spelt, and no upload's name.
pub fn redact_path(path: &str) -> Cow<'_, str> {
    let decoded = fully_decoded(path);
    if let Some(start) = decoded.find(UPLOADS) {
        return format!("{}{UPLOADS}", without_secrets(&decoded[..start], |_| true)).into();
    }
    match without_secrets(&decoded, |_| true) {
        Cow::Borrowed(_) => path.into(),
        Cow::Owned(redacted) => redacted.into(),
    }
}

/// A message without the secrets of the links that it quotes.
pub fn redact_links(message: &str) -> Cow<'_, str> {
    without_secrets(message, |before| {
        BEFORE_SECRETS.iter().any(|marker| {
            let suffix = before.get(before.len().saturating_sub(marker.len())..);
            suffix.is_some_and(|suffix| suffix.eq_ignore_ascii_case(marker))
        })
    })
}

fn fully_decoded(path: &str) -> Cow<'_, str> {
    let mut decoded = Cow::Borrowed(path);
    for _ in 0..MAX_ENCODINGS {
        if !decoded.contains('%') {
            break;
        }
        decoded = percent_decode_str(&decoded).decode_utf8_lossy().into_owned().into();
    }
    decoded
}

/// Replaces each long run of hex digits that `is_secret` by the text before it.
fn without_secrets(text: &str, is_secret: impl Fn(&str) -> bool) -> Cow<'_, str> {
    let mut redacted = String::new();
    let mut copied = 0;
    let mut start = 0;
    for digits in text.as_bytes().split(|byte| !byte.is_ascii_hexdigit()) {
        let end = start + digits.len();
        // The two digits of an escape, as in `%2F`, are not the secret's.
        let secret = if text.as_bytes()[..start].ends_with(b"%") { start + 2 } else { start };
        if digits.len() >= MIN_SECRET_DIGITS && is_secret(&text[..secret]) {
            redacted.push_str(&text[copied..secret]);
            redacted.push_str(REDACTED);
            copied = end;
        }
        start = end + 1;
    }
    if copied == 0 { text.into() } else { (redacted + &text[copied..]).into() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_spelling_of_a_path_keeps_its_secret(
            before in "(/|_|%|%2[Ff5]|é|uploads|Uploads|de){0,6}/",
            digits in prop::collection::vec((0..16_u32, 0..3), 32),
            after in "(/|%|é|x){0,3}",
        ) {
            let spell = |(digit, encodings): &(u32, i32)| {
                let digit = char::from_digit(*digit, 16).unwrap();
                match encodings {
                    0 => digit.to_string(),
                    1 => format!("%{:x}", digit as u8),
                    _ => format!("%25{:x}", digit as u8),
                }
            };
            let path = format!("{before}{}{after}", digits.iter().map(spell).collect::<String>());
            prop_assert!(redact_path(&path).len() < before.len() * 3 + 20, "{}", redact_path(&path));
        }

        #[test]
        fn text_with_no_secret_is_left_as_it_is(text in "(/|%|%2F|%C3%A9|é|0123abcd-|uploads|token=){0,8}") {
            prop_assert_eq!(redact_path(&text), text.as_str());
            prop_assert_eq!(redact_links(&text), text.as_str());
        }
    }
}
