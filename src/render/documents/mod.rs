//! The documents that are generated with no template.

pub mod api;
pub mod feed;
pub mod sitemap;
