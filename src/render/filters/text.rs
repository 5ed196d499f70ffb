//! The filters that cut, count and change the case of text. Most replace Tera's own, which assume English.

use tera::{Kwargs, State, StringInput, Tera};

use crate::content::slugify_in;
use crate::locale::Locale;
use crate::render::state::scope::Scope;
use crate::segment;

pub fn install(tera: &mut Tera) {
    tera.register_filter("slugify", |text: &str, _: Kwargs, _: &State| slugify_in(text, &locale()));
    segment::install_filters(tera);

    let mut register_case = |name: &'static str, change: fn(&Locale, &str) -> String| {
        tera.register_filter(name, move |text: StringInput<'_>, _: Kwargs, _: &State| {
            text.inherit_safety(change(&locale(), text.as_str()))
        });
    };
    register_case("lower", Locale::lowercase);
    register_case("upper", Locale::uppercase);
    register_case("capitalize", Locale::capitalize);
    register_case("title", title);
}

/// Returns the locale of the page that is being rendered.
fn locale() -> Locale {
    Scope::current().map_or_else(|_| Locale::english(), |scope| scope.site().locale(scope.locale).clone())
}

fn title(locale: &Locale, text: &str) -> String {
    let ends_word = |c: char| c.is_whitespace() || (c.is_ascii_punctuation() && c != '\'');
    text.split_inclusive(ends_word).map(|word| locale.capitalize(word)).collect()
}
