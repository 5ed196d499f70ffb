//! The files that one locale of one stack reads, in the order that they are sought.

use super::Format;
use super::files::StringFile;
use super::layout::Layout;
use crate::cache::{Cache, Weigh};
use crate::layer::Stack;
use crate::locale::Locale;
use crate::settings::Settings;

pub struct Catalog {
    pub locale: Locale,
    pub is_pseudo: bool,
    /// The locale asked for, then the site's default, then the base's.
    pub steps: Vec<FallbackStep>,
    /// The PO files of all of the site's locales, which know the source language's texts.
    pub gettext: Vec<StringFile>,
}

/// One step of the fallback chain: a locale and its parents, sought in every layer.
pub struct FallbackStep {
    /// A locale and its parents, without those that an earlier step tried.
    pub locales: Vec<Locale>,
    /// Their files: highest layer first, and within a layer the closest locale first.
    pub files: Vec<StringFile>,
    /// Where the base's begin among them.
    pub base_start: usize,
}

impl Catalog {
    pub fn read(stack: &Stack, settings: &Settings, locale: &Locale, cache: &Cache) -> Self {
        let named = Layout::of(stack, settings, cache).files;
        let defaults = settings.layer_locales();
        let mut steps: Vec<FallbackStep> = Vec::new();
        for wanted in [Some(locale), defaults.first(), defaults.last()].into_iter().flatten() {
            let mut locales = wanted.with_parents();
            locales.retain(|locale| steps.iter().all(|step| !step.locales.contains(locale)));
            let closeness = |locale: &Locale| locales.iter().position(|each| each == locale);
            let mut files: Vec<StringFile> =
                named.iter().filter(|file| closeness(&file.locale).is_some()).map(|file| file.read(cache)).collect();
            files.sort_by_key(|file| (file.depth, closeness(&file.locale)));
            if !locales.is_empty() {
                let base_start = files.partition_point(|file| file.depth + 1 < stack.layers().len());
                steps.push(FallbackStep { locales, files, base_start });
            }
        }
        let read: Vec<Locale> = settings.listed().iter().flat_map(Locale::with_parents).collect();
        let gettext = named
            .iter()
            .filter(|file| file.format == Format::Po && read.contains(&file.locale))
            .map(|file| file.read(cache))
            .collect();
        Self { locale: locale.clone(), is_pseudo: locale.pseudo().is_some(), steps, gettext }
    }

    pub fn files(&self) -> impl Iterator<Item = &StringFile> {
        self.steps.iter().flat_map(|step| &step.files)
    }
}

impl Weigh for Catalog {
    fn weight(&self) -> usize {
        // It keeps its files alive past their own eviction. That matters for a site's own files;
        // the shared ones are one copy however many catalogs hold them.
        let file = |file: &StringFile| 256 + if file.depth == 0 { file.content.weight() } else { 0 };
        self.steps.len() * 256 + self.files().chain(&self.gettext).map(file).sum::<usize>()
    }
}
