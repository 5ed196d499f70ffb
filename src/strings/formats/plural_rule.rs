//! gettext's `Plural-Forms`: a C expression that gives the form for a count.

use fixed_decimal::Decimal;
use serde::Serialize;

use crate::locale::{Category, EVERYDAY_COUNTS, Locale, MILLION};
use crate::strings::MAX_NESTING;

/// The binary operators, from the loosest to the tightest. Of two that begin alike, the longer comes first.
const OPERATORS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!="], &["<=", ">=", "<", ">"], &["+", "-"], &["*", "/", "%"]];
/// The longest expression that is read. A chain of operators is as deep as it is long.
const MAX_LENGTH: usize = 2000;

/// The rules that most languages' catalogs use, with their forms in CLDR's order.
const USUAL: [&str; 11] = [
    "0",
    "(n != 1)",
    "(n > 1)",
    "(n==1 ? 0 : n!=0 && n%1000000==0 ? 1 : 2)",
    "(n<=1 ? 0 : n%1000000==0 ? 1 : 2)",
    "(n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : 2)",
    "(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<12 || n%100>14) ? 1 : 2)",
    "(n==1 ? 0 : n>=2 && n<=4 ? 1 : 2)",
    "(n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5)",
    "(n==1 ? 0 : n==2 ? 1 : 2)",
    "(n%10!=1 || n%100==11)",
];

#[derive(Debug, PartialEq)]
pub struct PluralRule {
    /// The rule as it is in the header: `nplurals=2; plural=(n != 1);`
    pub written: String,
    pub forms: usize,
    pub expression: Expression,
}

/// A parsed `plural=` expression. The browser gets it as nested arrays.
#[derive(Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Expression {
    Count,
    Number(u64),
    Operation(&'static str, Vec<Expression>),
}

impl PluralRule {
    pub fn parse(written: &str) -> Result<Self, String> {
        let setting = |name: &str| {
            written
                .split(';')
                .find_map(|part| part.split_once('=').filter(|(key, _)| key.trim() == name))
                .map(|(_, value)| value.trim())
        };
        let forms = setting("nplurals")
            .and_then(|forms| forms.parse().ok())
            .filter(|forms| (1..=20).contains(forms))
            .ok_or("`nplurals` must be a number from 1 to 20")?;
        let expression = setting("plural").filter(|text| text.len() <= MAX_LENGTH);
        let mut parser = Parser { rest: expression.ok_or("`plural=` is missing or too long")?, depth: 0 };
        match (parser.conditional(), parser.rest.trim()) {
            (Some(expression), "") => Ok(Self { written: written.trim().to_owned(), forms, expression }),
            (_, rest) => Err(format!("cannot read the expression at `{}`", rest.chars().take(20).collect::<String>())),
        }
    }

    /// What gettext assumes when a file has no rule.
    pub fn english() -> Self {
        Self::parse("nplurals=2; plural=(n != 1);").expect("it is a rule")
    }

    /// CLDR's rule as gettext writes it. `other` is always the last form, even where only fractions take it.
    pub fn of_locale(locale: &Locale, with_million: bool) -> Self {
        let everyday = locale.everyday_forms();
        let counts: Vec<u64> = EVERYDAY_COUNTS.chain(with_million.then_some(MILLION)).collect();
        let mut forms: Vec<Category> = counts
            .iter()
            .map(|count| locale.cardinal(&(*count).into()))
            .chain(everyday)
            .chain([Category::Other])
            .collect();
        forms.sort();
        forms.dedup();
        let index =
            |count: u64| forms.iter().position(|form| *form == locale.cardinal(&count.into())).unwrap_or_default();
        let rule = |expression: &str| Self::parse(&format!("nplurals={}; plural={expression};", forms.len())).ok();
        let mut fitting = USUAL
            .into_iter()
            .filter_map(rule)
            .filter(|rule| counts.iter().all(|count| rule.expression.value(*count) == index(*count) as u64));
        // Any other language's rule is spelt out: below 100 by the count, and above by its last two digits.
        let spelt_out = |value: &str, offset: u64| {
            let changes = (1..100).filter(|low| index(low + offset) != index(low + offset - 1));
            changes.map(|low| format!("{value}<{low} ? {} : ", index(low + offset - 1))).collect::<String>()
                + &*index(99 + offset).to_string()
        };
        fitting
            .next()
            .or_else(|| rule(&format!("(n<100 ? ({}) : ({}))", spelt_out("n", 0), spelt_out("n%100", 100))))
            .unwrap_or_else(Self::english)
    }

    /// The index for `count` among the `available` forms. gettext knows no fractions: they take the last.
    pub fn form_for(&self, count: &Decimal, available: usize) -> usize {
        let Ok(whole) = count.absolute.clone().trimmed_end().to_string().parse() else { return available - 1 };
        usize::try_from(self.expression.value(whole))
            .ok()
            .filter(|index| *index < available.min(self.forms))
            .unwrap_or(0)
    }

    /// A count for each form. One that no whole count takes gets a fraction.
    pub fn counts(&self) -> Vec<Decimal> {
        let taking = |form: usize| {
            EVERYDAY_COUNTS.skip(1).chain([0, MILLION]).find(|count| self.expression.value(*count) == form as u64)
        };
        (0..self.forms)
            .map(|form| taking(form).map_or_else(|| "2.5".parse().unwrap_or_default(), Decimal::from))
            .collect()
    }
}

impl Expression {
    /// Evaluates the expression as C would with unsigned numbers, but dividing by zero gives zero.
    fn value(&self, count: u64) -> u64 {
        let (operator, operands) = match self {
            Self::Count => return count,
            Self::Number(number) => return *number,
            Self::Operation(operator, operands) => (*operator, operands),
        };
        let operand = |index: usize| operands.get(index).map_or(0, |operand| operand.value(count));
        let a = operand(0);
        if operator == "?" {
            return operand(if a == 0 { 2 } else { 1 });
        }
        let b = operand(1);
        match operator {
            "+" => a.wrapping_add(b),
            "-" => a.wrapping_sub(b),
            "*" => a.wrapping_mul(b),
            "/" => a.checked_div(b).unwrap_or(0),
            "%" => a.checked_rem(b).unwrap_or(0),
            "||" => (a != 0 || b != 0).into(),
            "&&" => (a != 0 && b != 0).into(),
            "!=" => (a != b).into(),
            "<=" => (a <= b).into(),
            ">=" => (a >= b).into(),
            "<" => (a < b).into(),
            ">" => (a > b).into(),
            _ => (a == b).into(),
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl Parser<'_> {
    /// Consumes `token` if it comes next.
    fn take(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    fn nested(&mut self, read: fn(&mut Self) -> Option<Expression>) -> Option<Expression> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return None;
        }
        let expression = read(self);
        self.depth -= 1;
        expression
    }

    fn conditional(&mut self) -> Option<Expression> {
        let condition = self.binary(0)?;
        if !self.take("?") {
            return Some(condition);
        }
        let then = self.nested(Self::conditional)?;
        if !self.take(":") {
            return None;
        }
        Some(Expression::Operation("?", vec![condition, then, self.nested(Self::conditional)?]))
    }

    fn binary(&mut self, level: usize) -> Option<Expression> {
        let Some(operators) = OPERATORS.get(level) else { return self.primary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.take(operator)) {
            left = Expression::Operation(operator, vec![left, self.binary(level + 1)?]);
        }
        Some(left)
    }

    fn primary(&mut self) -> Option<Expression> {
        if self.take("n") {
            Some(Expression::Count)
        } else if self.take("!") {
            Some(Expression::Operation("==", vec![self.nested(Self::primary)?, Expression::Number(0)]))
        } else if self.take("(") {
            let inner = self.nested(Self::conditional)?;
            if self.take(")") { Some(inner) } else { None }
        } else {
            let rest = self.rest.trim_start();
            let (digits, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
            let number = digits.parse().ok()?;
            self.rest = rest;
            Some(Expression::Number(number))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn operators_bind_as_in_c() {
        let value = |expression: &str, count| {
            PluralRule::parse(&format!("nplurals=9; plural={expression}")).unwrap().expression.value(count)
        };
        assert_eq!(
            [
                value("1 + n * 2 - 1 - 1", 3),
                value("!n || n > 1 && n < 2", 0),
                value("n ? n > 1 ? 2 : 1 : 0", 1),
                value("n / 0 + n % 0", 5),
                value("n - 1 > 9", 0)
            ],
            [5, 1, 1, 0, 1]
        );
    }

    #[test]
    fn every_languages_rule_is_written_to_agree_with_cldr() {
        for tag in [
            "en", "fr", "ja", "ru", "pl", "cs", "ar", "he", "lv", "lt", "sl", "ro", "ga", "cy", "mt", "is", "fil", "gd",
        ] {
            let locale = Locale::parse(tag).unwrap();
            let (rule, forms) = (PluralRule::of_locale(&locale, false), locale.everyday_forms());
            for count in (0..1200).map(Decimal::from) {
                assert_eq!(
                    forms[rule.form_for(&count, rule.forms)],
                    locale.cardinal(&count),
                    "{tag} {count} {}",
                    rule.written
                );
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_expression_is_refused_or_gives_a_form(expression in "(n|[0-9]|[-+*/%<>!?:()]|==|&&| ){0,12}", nesting in 0..3usize, count: u64) {
            let expression = "(".repeat(nesting * 400) + &*expression + &*")".repeat(nesting * 400);
            if let Ok(rule) = PluralRule::parse(&format!("nplurals=3; plural={expression};")) {
                prop_assert!(nesting == 0 && rule.form_for(&count.into(), 3) < 3);
            }
        }
    }
}
