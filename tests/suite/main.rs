//! Tests that go through files, commands and requests, in one binary so that it links once.

mod bundles;
mod caches;
mod commands;
mod convergence;
mod corpus;
mod corpus_strings;
mod docs;
mod exchange;
mod files;
mod formats;
mod formatting;
mod hosts;
mod languages;
mod layers;
mod limits;
mod pages;
mod reload;
mod server;
mod starter;
mod strings;
mod support;
