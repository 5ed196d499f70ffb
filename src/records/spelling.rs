//! Numbers and dates as spreadsheets write them. Where one cell could mean two things, the others decide.

use crate::date::WrittenDate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DecimalMark {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DayOrder {
    Dmy,
    Mdy,
}

/// The one choice that some cell needs, unless another cell needs the other.
pub fn agreed<T: Copy + PartialEq>(needed: impl Iterator<Item = Option<T>>) -> Option<T> {
    let mut needed = needed.flatten();
    needed.next().filter(|first| needed.all(|other| other == *first))
}

impl DecimalMark {
    /// The number with a point and no groups, if it can be read with this mark.
    fn read(self, written: &str) -> Option<String> {
        let (mark, group) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let is_padding = |c: char| c.is_whitespace() || "€$£¥".contains(c);
        let bare = written.trim_matches(is_padding);
        if bare.contains(['e', 'E']) {
            return bare
                .replace(mark, ".")
                .parse::<f64>()
                .ok()
                .filter(|number| number.is_finite() && !bare.contains(group))
                .map(|number| number.to_string());
        }
        // Accountants write the sign last, or as brackets.
        let negative = bare
            .strip_prefix(['-', '−'])
            .or_else(|| bare.strip_suffix('-'))
            .or_else(|| bare.strip_prefix('(')?.strip_suffix(')'));
        let (sign, digits) =
            negative.map_or(("", bare.trim_start_matches('+')), |rest| ("-", rest.trim_matches(is_padding)));
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole.split([group, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
        // Groups have three digits, or in India two before the last.
        let is_grouped = |first: &str, last: &str, between: &[&str]| {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && last.len() == 3
                && [2, 3].iter().any(|size| between.iter().all(|group| group.len() == *size))
        };
        let is_regular =
            if let [first, between @ .., last] = &groups[..] { is_grouped(first, last, between) } else { true };
        let whole = groups.concat();
        let is_digits =
            whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) && whole.len() + fraction.len() > 0;
        (is_regular && is_digits)
            .then(|| format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
    }

    pub fn needed_by(written: &str) -> Option<Self> {
        only_one([Self::Point, Self::Comma].map(|mark| mark.read(written).map(|_| mark)))
    }

    /// What is no number at all is given back, for the field to refuse.
    pub fn respell(mark: Option<Self>, written: &str) -> Result<String, String> {
        choose(
            mark.map(|mark| mark as usize),
            [Self::Point, Self::Comma].map(|mark| mark.read(written)),
            written,
            "`--decimal point` or `--decimal comma`",
        )
    }
}

impl DayOrder {
    /// With the day first in ISO 8601, if it is written as `1/2/2024` and is a date in this order.
    fn read(self, written: &str) -> Option<String> {
        let (day, time) = written.trim().split_once(' ').unwrap_or((written.trim(), ""));
        let [a, b, year] = day.split(['/', '-']).collect::<Vec<_>>()[..] else { return None };
        let (month, day) = if self == Self::Dmy { (b, a) } else { (a, b) };
        WrittenDate::parse(&format!("{year}-{month}-{day} {time}"))
            .ok()
            .filter(|_| year.len() == 4 && a.len() <= 2)
            .map(|date| date.to_string())
    }

    pub fn needed_by(written: &str) -> Option<Self> {
        only_one([Self::Dmy, Self::Mdy].map(|order| order.read(written).map(|_| order)))
    }

    pub fn respell(order: Option<Self>, written: &str) -> Result<String, String> {
        choose(
            order.map(|order| order as usize),
            [Self::Dmy, Self::Mdy].map(|order| order.read(written)),
            written,
            "`--dates dmy` or `--dates mdy`",
        )
    }
}

fn only_one<T>([first, second]: [Option<T>; 2]) -> Option<T> {
    first.xor(second)
}

fn choose(chosen: Option<usize>, readings: [Option<String>; 2], written: &str, flags: &str) -> Result<String, String> {
    match (chosen.and_then(|chosen| readings[chosen].clone()), readings) {
        (Some(reading), _) => Ok(reading),
        (None, [Some(one), Some(other)]) if one != other => {
            Err(format!("`{written}` could be {one} or {other}; say which with {flags}"))
        }
        (None, [one, other]) => Ok(one.or(other).unwrap_or_else(|| written.to_owned())),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn accountants_signs_and_exponents_are_read() {
        let read = ["(1,234.50)", "7,5-", "-$3", "1.25E+03", "1e999"]
            .map(|written| DecimalMark::respell(None, written).unwrap());
        assert_eq!(read, ["-1234.50", "-7.5", "-3", "1250", "1e999"]);
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_number_is_read_rightly_or_refused(whole in "[1-9][0-9]{0,8}", fraction in "[0-9]{0,4}", marks in prop::sample::select(vec![(".", ","), (",", "."), (",", "\u{202f}"), (".", "'"), (",", "")])) {
            let groups: Vec<&str> = whole.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
            let with = |whole: String, mark: &str| if fraction.is_empty() { whole } else { format!("{whole}{mark}{fraction}") };
            let (written, meant) = (with(groups.join(marks.1), marks.0), with(whole.clone(), "."));
            let mark = if marks.0 == "." { DecimalMark::Point } else { DecimalMark::Comma };
            prop_assert_eq!(DecimalMark::respell(Some(mark), &written), Ok(meant.clone()));
            prop_assert!(DecimalMark::respell(None, &written).ok().is_none_or(|read| read == meant));
        }
    }
}
