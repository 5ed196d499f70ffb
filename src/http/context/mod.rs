//! What the routes of a site are given: a way to respond with its pages, and a way to run an action.

pub mod action_context;
pub mod page_responder;
