//! The ways of writing placeholders, one to a module.

mod braces;
pub mod fluent;
pub mod i18next;
mod intl;
mod printf;
mod spell;
mod symfony;

pub use spell::canonical;

use super::message::Text;
use super::pattern::{Operand, Part, any_part};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Syntax {
    /// `{name}`
    Braces,
    /// `{ $name }`
    Fluent,
    /// `{0:N2}`
    DotNet,
    /// `%(name)s`
    Printf,
    /// `{{name}}`
    I18next,
    /// `%name%`, and ICU's `{count, plural, …}`
    Symfony,
}

impl Syntax {
    pub const ALL: [Self; 6] = [Self::Braces, Self::Fluent, Self::DotNet, Self::Printf, Self::I18next, Self::Symfony];

    /// The name that is stored with each edit in the database and written in CSV files, and so never changes.
    pub fn name(self) -> &'static str {
        ["braces", "fluent", "dotnet", "printf", "i18next", "symfony"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|syntax| syntax.name().eq_ignore_ascii_case(name))
    }

    /// Parses a text in this syntax. Only Fluent can fail: in the others, what is no placeholder is text.
    pub fn parse(self, written: &str) -> Result<Text, String> {
        let pattern = match self {
            Self::Braces => braces::parse(written, false),
            Self::DotNet => braces::parse(written, true),
            Self::Fluent => fluent::parse(written)?,
            Self::Printf => printf::parse(written),
            Self::I18next => i18next::parse(written),
            Self::Symfony => symfony::parse(written),
        };
        Ok(Text { written: written.into(), pattern })
    }

    /// As [`Syntax::parse`], taking what does not parse for plain text.
    pub fn text(self, written: &str) -> Text {
        self.parse(written)
            .unwrap_or_else(|_| Text { written: written.into(), pattern: vec![Part::Text(written.into())] })
    }

    /// The syntax of an edit to a message written in this one: the same, unless the edit plainly
    /// uses `{name}`, which works for every message.
    pub fn for_edit(self, written: &str) -> Self {
        let names_a_value = |part: &Part| match part {
            Part::Placeholder(each) => matches!(each.operand, Operand::Named(_)) && !each.written.contains(' '),
            _ => false,
        };
        let has_own_placeholders = any_part(&self.text(written).pattern, |part| part.operand().is_some());
        if !has_own_placeholders && any_part(&Self::Braces.text(written).pattern, names_a_value) {
            Self::Braces
        } else {
            self
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::locale::{Formats, Locale};
    use crate::strings::{Argument, Arguments, Message};

    /// Fills `written` with 1234.5, 7 and a date, by position and as `x`, `count` and `day`.
    fn fill(syntax: Syntax, tag: &str, written: &str) -> String {
        let values = || {
            [
                Argument::Number("1234.5".parse().unwrap()),
                Argument::Number(7.into()),
                Argument::Text("2024-03-05T14:07:09+01:00".into()),
            ]
        };
        let arguments = Arguments {
            named: ["x", "count", "day"].map(Into::into).into_iter().zip(values()).collect(),
            positional: values().into(),
        };
        let (locale, message) = (Locale::parse(tag).unwrap(), Message::new(syntax, Some(syntax.text(written)), None));
        message
            .alone("key", &locale)
            .fill(&arguments, &Formats::new(locale.clone(), Default::default(), None, None))
            .text
            .replace(['\u{a0}', '\u{202f}'], " ")
    }

    #[test]
    fn dotnet_formats() {
        for (tag, written, expected) in [
            ("de", "{0} {0:N2} {0:F0} {0:C} {1:D3} {1:P0}", "1234,5 1.234,50 1235 1.234,50 € 007 700 %"),
            ("en", "[{1,4}] [{1,-4}] [{0,10:N1}] {0:C0} {1:X2} {{{1}}}", "[   7] [7   ] [   1,234.5] $1,235 07 {7}"),
            (
                "en",
                "{0:#,##0.00} {0:0.## 'kg'} {1:000} {1:0.0%} {9} {0:N999999999999999999999}",
                "1,234.50 1234.5 kg 007 700.0% {9} 1,234.50000000000000000000",
            ),
            (
                "en",
                "{2:d} | {2:D} | {2:t} | {2:Y} | {2:s}",
                "3/5/2024 | Tuesday, March 5, 2024 | 2:07 PM | March 2024 | 2024-03-05T14:07:09",
            ),
            (
                "de",
                "{2:dddd, d. MMMM yyyy 'um' HH:mm} {2:yy-MM-dd\\Thh tt zzz}",
                "Dienstag, 5. März 2024 um 14:07 24-03-05T02 PM +01:00",
            ),
        ] {
            assert_eq!(fill(Syntax::DotNet, tag, written), expected);
        }
    }

    #[test]
    fn printf_formats_are_invariant() {
        assert_eq!(
            fill(Syntax::Printf, "de", "%s %03d %(x).2f %2$-3d| %(x)08.1f 100% sure %% ${count} {count} %(gone)s"),
            "1234.5 007 1234.50 7  | 001234.5 100% sure % 7 7 %(gone)s"
        );
    }

    #[test]
    fn i18next_and_fluent_take_intl_options() {
        let i18next = "{{x}} {{- count }} {{x, number}} {{x, number(minimumFractionDigits: 2)}} {{x, currency(USD)}} {{day, datetime}}";
        assert_eq!(fill(Syntax::I18next, "de", i18next), "1234.5 7 1.234,5 1.234,50 1.234,50 $ 05.03.2024");
        let fluent = r#"{ $x } { NUMBER($x, style: "currency", currency: "JPY") } { NUMBER($count, minimumFractionDigits: 99999999999) } { DATETIME($day, month: "long", day: "numeric") } { DATETIME($day, dateStyle: "medium", timeStyle: "short") }"#;
        assert_eq!(
            fill(Syntax::Fluent, "en", fluent),
            "1,234.5 ¥1,235 7.00000000000000000000 March 5 Mar 5, 2024, 2:07 PM"
        );
    }

    #[test]
    fn xliff_texts_take_symfonys_and_icus_syntax() {
        for (tag, written, expected) in [
            (
                "en",
                "{{ count }} %count% {count} 50% or 60% {x, number, integer} {day, date, long}",
                "7 7 7 50% or 60% 1,235 March 5, 2024",
            ),
            ("ru", "one|few|many %count%", "many 7"),
            ("en", "{0} none|]0,7[ few|[7,Inf[ lots || more", "lots | more"),
            ("ru", "{count, plural, =1 {x} few {# few} other {{x, select, a {A} other {# l''an '{'}}}}", "7 l'an {"),
            ("en", "{count, selectordinal, one {#st} other {#th}}", "7th"),
            ("en", "{count, plural, one {open", "{count, plural, one {open"),
        ] {
            assert_eq!(fill(Syntax::Symfony, tag, written), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_text_makes_any_syntax_panic(
            written in "(\\{|\\}|%|\\$|\\$t\\(|[()|\\[\\]:,.#'0-9é -]|count|day|plural,|other|s|d|N|yy){0,16}", syntax in prop::sample::select(&Syntax::ALL[..]),
        ) {
            let filled = fill(syntax, "ar", &written);
            prop_assert!(filled == written || written.contains(['{', '}', '%', '$', '|']), "{}", filled);
        }
    }
}
