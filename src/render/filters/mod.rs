//! The filters that templates call.

mod encoding;
mod formatting;
mod markdown;
mod text;

use tera::Tera;

pub fn install(tera: &mut Tera) {
    encoding::install(tera);
    formatting::install(tera);
    markdown::install(tera);
    text::install(tera);
}
