//! Invisible marks around each text of a page that is being previewed, from which the admin's script learns
//! which string a click means. A visitor's page has none.

use parking_lot::Mutex;

/// Stands on both sides of the number that opens a text. `admin/static/preview.js` reads these characters.
const FENCE: char = '\u{2063}';
/// The number's binary digits.
const DIGITS: [char; 2] = ['\u{2061}', '\u{2062}'];
/// Closes a text.
const END: char = '\u{2064}';

/// Where a marked text comes from.
#[derive(Clone, PartialEq)]
pub enum Marked {
    String {
        set: String,
        key: String,
    },
    /// A page, by its name.
    Page(String),
}

/// What each number stands for.
#[derive(Default)]
pub struct Marks(pub Mutex<Vec<Marked>>);

impl Marks {
    /// Puts the marks of `what` around `text`.
    pub(super) fn wrap(&self, text: &str, what: Marked) -> String {
        let mut all = self.0.lock();
        let number = match all.iter().position(|each| *each == what) {
            Some(number) => number,
            None => {
                all.push(what);
                all.len() - 1
            }
        };
        let digits: String = format!("{number:b}").bytes().map(|digit| DIGITS[usize::from(digit - b'0')]).collect();
        format!("{FENCE}{digits}{FENCE}{text}{END}")
    }
}
