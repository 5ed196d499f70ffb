//! Pseudo-locales: the default language with its letters changed. Text that comes out unchanged is hard-coded.

use super::Locale;

const ACCENTED_LOWER: &str = "åƀçðéƒĝĥîĵķļɱñöþǫŕšţûṽŵẋýž";
const ACCENTED_UPPER: &str = "ÅƁÇÐÉƑĜĤÎĴĶĻṀÑÖÞǪŔŠŢÛṼŴẊÝŽ";
/// How much longer `en-XA` is, in percent: about what German or Finnish adds to English.
const GROWTH: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pseudo {
    /// `en-XA`
    Accented,
    /// `ar-XB`
    Mirrored,
}

/// Pseudo-localizes a text that may come in pieces, with a placeholder between any two.
#[derive(Clone)]
pub struct PseudoLocalizer {
    pseudo: Pseudo,
    is_markup: bool,
    /// What ends the tag or entity that the last piece left open.
    skipping_to: Option<char>,
    /// The characters shown so far.
    length: usize,
}

impl Locale {
    pub fn pseudo(&self) -> Option<Pseudo> {
        match self.tag() {
            "en-XA" => Some(Pseudo::Accented),
            "ar-XB" => Some(Pseudo::Mirrored),
            _ => None,
        }
    }
}

impl Pseudo {
    pub fn begin(self, is_markup: bool) -> PseudoLocalizer {
        PseudoLocalizer { pseudo: self, is_markup, skipping_to: None, length: 0 }
    }

    /// Pseudo-localizes a whole label or title.
    pub fn label(self, text: &str) -> String {
        let mut localizer = self.begin(false);
        let text = localizer.piece(text);
        let [before, after] = localizer.ends();
        before + &*text + &*after
    }
}

impl PseudoLocalizer {
    pub fn piece(&mut self, text: &str) -> String {
        let mut out = String::with_capacity(2 * text.len());
        let mut in_word = false;
        for (at, c) in text.char_indices() {
            let is_entity =
                || text[at + 1..].trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '#').starts_with(';');
            match c {
                '<' if self.is_markup && self.skipping_to.is_none() => self.skipping_to = Some('>'),
                '&' if self.is_markup && self.skipping_to.is_none() && is_entity() => self.skipping_to = Some(';'),
                _ => {}
            }
            let is_shown = self.skipping_to.is_none();
            self.skipping_to.take_if(|end| *end == c);
            self.length += usize::from(is_shown);
            let is_letter = is_shown && c.is_alphabetic();
            if self.pseudo == Pseudo::Mirrored && in_word != is_letter {
                // Right-to-left override, and its end.
                out.push(if is_letter { '\u{202e}' } else { '\u{202c}' });
                in_word = is_letter;
            }
            out.push(if self.pseudo == Pseudo::Accented && is_shown { accented(c) } else { c });
        }
        if in_word {
            out.push('\u{202c}');
        }
        out
    }

    /// Takes on the state of a branch of the text, if that is the longest so far.
    pub fn keep_longest(&mut self, branch: Self) {
        if branch.length >= self.length {
            *self = branch;
        }
    }

    /// What goes before and after the pieces. Brackets show where a text is cut off.
    pub fn ends(&self) -> [String; 2] {
        let padding = (self.length * GROWTH).div_ceil(100).saturating_sub(2);
        match self.pseudo {
            Pseudo::Accented if self.length > 0 => {
                ["[".into(), " ·····".chars().cycle().take(padding).chain([']']).collect()]
            }
            _ => Default::default(),
        }
    }
}

/// The accented look-alike of an ASCII letter. Any other character stays as it is.
fn accented(c: char) -> char {
    if !c.is_ascii_alphabetic() {
        return c;
    }
    let alphabet = if c.is_ascii_uppercase() { ACCENTED_UPPER } else { ACCENTED_LOWER };
    alphabet.chars().nth(usize::from(c.to_ascii_lowercase() as u8 - b'a')).unwrap_or(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accented_text_is_two_fifths_longer() {
        assert_eq!(Pseudo::Accented.label("Go to the home page."), "[Ĝö ţö ţĥé ĥöɱé þåĝé. ·····]");
        assert_eq!(Pseudo::Accented.label(&"x".repeat(100)).chars().count(), 140);
    }

    #[test]
    fn markup_is_left_alone_even_across_pieces() {
        let mut localizer = Pseudo::Accented.begin(true);
        assert_eq!(
            [localizer.piece("A &amp; <a href=\""), localizer.piece("\">b & c</a>")],
            ["Å &amp; <a href=\"", "\">ƀ & ç</a>"]
        );
        assert_eq!(Pseudo::Mirrored.begin(true).piece("<b>Hi</b> 1"), "<b>\u{202e}Hi\u{202c}</b> 1");
    }
}
