//! CLDR's plural categories.

use fixed_decimal::Decimal;
use icu_plurals::{PluralCategory, PluralRules};

use super::Locale;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Category {
    Zero,
    One,
    Two,
    Few,
    Many,
    Other,
}

impl Category {
    pub const ALL: [Self; 6] = [Self::Zero, Self::One, Self::Two, Self::Few, Self::Many, Self::Other];

    pub fn name(self) -> &'static str {
        ["zero", "one", "two", "few", "many", "other"][self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|category| category.name() == name)
    }
}

impl From<PluralCategory> for Category {
    fn from(category: PluralCategory) -> Self {
        match category {
            PluralCategory::Zero => Self::Zero,
            PluralCategory::One => Self::One,
            PluralCategory::Two => Self::Two,
            PluralCategory::Few => Self::Few,
            PluralCategory::Many => Self::Many,
            PluralCategory::Other => Self::Other,
        }
    }
}

impl Locale {
    /// The form that this language uses for `count` things.
    pub fn cardinal(&self, count: &Decimal) -> Category {
        PluralRules::try_new_cardinal((&self.icu()).into())
            .map_or(Category::Other, |rules| rules.category_for(count).into())
    }

    /// The form that this language uses for the `count`th thing.
    pub fn ordinal(&self, count: &Decimal) -> Category {
        PluralRules::try_new_ordinal((&self.icu()).into())
            .map_or(Category::Other, |rules| rules.category_for(count).into())
    }
}
