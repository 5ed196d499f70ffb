//! Builds responses: their bodies, their headers, and the cache of whole ones.

pub mod cache_control;
pub mod compress;
pub mod content;
pub mod headers;
pub mod payload;
pub mod response_cache;
pub mod responses;
