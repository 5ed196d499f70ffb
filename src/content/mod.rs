//! Markdown pages: their front matter, their HTML, and which one a URL names.

mod front_matter;
mod markdown;
mod pages;
mod sources;
mod urls;

pub use front_matter::FrontMatter;
pub use markdown::{Body, foreign_tags, page_links, plain_words, slugify};
pub use pages::{Page, Pages};
pub use sources::Source;
pub use urls::{Target, split_locale};
