//! The handlers, a file for each kind of URL. `dispatch.rs` chooses among those of a site.

pub mod custom_routes;
pub mod dispatch;
pub mod files;
pub mod forms;
pub mod members;
pub mod metrics;
pub mod operations;
pub mod pictures;
pub mod preview;
pub mod scripts;
pub mod share_links;
pub mod uploads;
