//! The variables that a template sees.

pub mod markdown;
pub mod pages;
pub mod records;
pub mod site;
pub mod tables;
