//! Yes and no: as spreadsheets write them in their user's language, as databases do, and as people do.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::MAX_LENGTH;
use crate::characters::unaccented;

/// The check marks. Where these mean yes, an `x` may mean no.
pub const CHECK_MARKS: [char; 6] = ['✓', '✔', '✅', '√', '○', '〇'];

const TRUE: &str = "true 1 1.0 -1 t y j on checked x ✓ ✔ ✅ ☑ √ ○ ◯ 〇 ⭕ \
    wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda igaz doğru adevărat tõene tiesa patiess \
    istina točno tačno cert benar истина істина вярно αληθές 真 참 จริง صواب \
    yes ja oui sí sim tak ano áno igen evet kyllä da jah taip jā já ya có да так ναι نعم بله כן हाँ हां ใช่ はい 是 예 네";

const FALSE: &str = "false 0 0.0 f n off unchecked ✗ ✘ ✕ ✖ ❌ × ☐ \
    falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis yanlış fals väär klaidinga aplams \
    netočno netačno salah ложь хибність невярно ψευδές 假 偽 거짓 เท็จ خطأ \
    no nein non não nee nej nei nie ne nem hayır ei nu tidak không нет ні не όχι لا خیر نه לא नहीं ไม่ ไม่ใช่ いいえ 否 아니요 아니오";

static WORDS: LazyLock<HashMap<String, bool>> = LazyLock::new(|| {
    let meaning = |words: &'static str, value| words.split(' ').map(move |word| (unaccented(word), value));
    meaning(TRUE, true).chain(meaning(FALSE, false)).collect()
});

/// What a word or a mark for yes or no means.
pub fn boolean(written: &str) -> Option<bool> {
    if written.len() > MAX_LENGTH {
        return None;
    }
    written.parse().ok().or_else(|| WORDS.get(&unaccented(written)).copied())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_has_its_meaning_in_capitals_too() {
        for (words, value) in [(TRUE, true), (FALSE, false)] {
            for word in words.split(' ') {
                assert_eq!([boolean(word), boolean(&word.to_uppercase())], [Some(value); 2], "{word}");
            }
        }
    }
}
