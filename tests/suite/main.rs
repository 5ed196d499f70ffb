//! Tests that go through files, commands and requests, in one binary so that it links once.

mod caches;
mod commands;
mod convergence;
mod corpus;
mod docs;
mod files;
mod hosts;
mod layers;
mod limits;
mod pages;
mod reload;
mod server;
mod starter;
mod strings;
mod support;
