//! A site's settings: the chain of its layers, and the highest layer's value for each key.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::tz::TimeZone;
use toml::{Table, Value};

use super::fields::dropped_pluses;
use super::layer_settings::LocaleSettings;
use super::{Behaviour, Fields, LayerSettings, SiteId, merge, toml_to_json};
use crate::host::Host;
use crate::layer::{Hide, Layer, LayerId, SETTINGS, Stack};
use crate::locale::{Currency, Locale, Patterns};
use crate::problem::{Problem, did_you_mean};

/// The keys that a site never takes from a lower layer.
pub const OWN_KEYS: [&str; 3] = ["id", "hosts", "redirect_hosts"];

/// The layers that sites stand on.
#[derive(Clone, Debug)]
pub struct SharedLayers {
    pub base: Arc<LayerSettings>,
    pub themes: BTreeMap<Arc<str>, Arc<LayerSettings>>,
    pub releases: BTreeMap<Arc<str>, SharedLayers>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub id: SiteId,
    /// The first is the default.
    pub locales: Vec<SiteLocale>,
    pub timezone: Option<TimeZone>,
    pub currency: Option<Currency>,
    pub detect_locale: bool,
    pub browser_strings: Arc<[String]>,
    pub behaviour: Arc<Behaviour>,
    /// Highest first, as in the stack.
    pub layers: Vec<Arc<LayerSettings>>,
}

#[derive(Clone, Debug, Hash)]
pub struct SiteLocale {
    pub locale: Locale,
    /// The first segment of its URLs where it is served, or nothing.
    pub prefix: String,
    pub host: Option<Host>,
    pub name: Option<String>,
}

impl SharedLayers {
    pub fn of(base: Arc<LayerSettings>) -> Self {
        Self { base, themes: BTreeMap::new(), releases: BTreeMap::new() }
    }

    /// Returns the layers that a site's `chain` stands on, highest first, and no others.
    pub fn of_chain(chain: &[Arc<LayerSettings>]) -> Self {
        let mut shared = Self::of(chain[chain.len() - 1].clone());
        for settings in &chain[1..] {
            shared.set(&settings.layer.id, Some(settings.clone()));
        }
        shared
    }

    /// Returns shared layers with no file at all.
    pub fn empty() -> Self {
        Self::of(Arc::new(LayerSettings::read(Layer::holding(LayerId::Base, &[]))))
    }

    pub fn get(&self, id: &LayerId) -> Option<&Arc<LayerSettings>> {
        match id {
            LayerId::Base => Some(&self.base),
            LayerId::Theme(name) => self.themes.get(name),
            LayerId::Frozen(release, layer) => self.releases.get(release)?.get(layer),
            LayerId::Site(_) | LayerId::Edits(_) => None,
        }
    }

    /// Replaces a layer, or with `None` removes it. A release goes with its base.
    pub fn set(&mut self, id: &LayerId, layer: Option<Arc<LayerSettings>>) {
        match (id, layer) {
            (LayerId::Base, Some(base)) => self.base = base,
            (LayerId::Theme(name), Some(theme)) => {
                self.themes.insert(name.clone(), theme);
            }
            (LayerId::Theme(name), None) => {
                self.themes.remove(name);
            }
            (LayerId::Frozen(release, layer), None) if **layer == LayerId::Base => {
                self.releases.remove(release);
            }
            (LayerId::Frozen(release, _), None) if !self.releases.contains_key(release) => {}
            (LayerId::Frozen(release, id), layer) => {
                self.releases.entry(release.clone()).or_insert_with(Self::empty).set(id, layer)
            }
            (LayerId::Base, None) | (LayerId::Site(_) | LayerId::Edits(_), _) => {}
        }
    }

    pub fn release(&self, name: &str) -> Result<&Self, Problem> {
        let hint = || did_you_mean(name, self.releases.keys().map(|name| &**name));
        self.releases.get(name).ok_or_else(|| Problem::error(format!("there is no release `{name}`{}", hint())))
    }

    /// Returns `top` and the layers below it, highest first. Those of a pinned site are its release's.
    pub fn chain(&self, top: &Arc<LayerSettings>) -> Result<Vec<Arc<LayerSettings>>, Vec<Problem>> {
        let pinned = top.release.as_deref().map(|name| self.release(name)).transpose();
        pinned.map_err(|problem| vec![top.place(&["base"], problem)])?.unwrap_or(self).chain_here(top)
    }

    fn chain_here(&self, top: &Arc<LayerSettings>) -> Result<Vec<Arc<LayerSettings>>, Vec<Problem>> {
        let mut chain = vec![top.clone()];
        let mut problems = Vec::new();
        while let Some(upper) = chain.last().cloned()
            && let Some(name) = &upper.extends
        {
            let shown = || {
                chain.iter().map(|layer_settings| format!("{} -> ", layer_settings.layer.id)).collect::<String>()
                    + "themes/"
                    + name.as_str()
            };
            let message = match self.themes.get(name.as_str()) {
                Some(theme) if chain.iter().all(|layer_settings| layer_settings.layer.id != theme.layer.id) => {
                    chain.push(theme.clone());
                    continue;
                }
                Some(_) => format!("these themes extend each other: {}", shown()),
                None => format!(
                    "there is no theme `{name}` ({}){}",
                    shown(),
                    did_you_mean(name, self.themes.keys().map(|name| &**name))
                ),
            };
            problems.push(upper.place(&["extends"], Problem::error(message)));
            break;
        }
        chain.push(self.base.clone());
        problems.extend(chain.iter().flat_map(|layer_settings| layer_settings.problems.iter().cloned()));
        if problems.is_empty() { Ok(chain) } else { Err(problems) }
    }
}

impl Settings {
    /// Resolves a site's `layers`, highest first.
    pub fn resolve(name: &str, mut layers: Vec<Arc<LayerSettings>>) -> Result<Self, Vec<Problem>> {
        if let Some(own) = layers[0].with_current_locales(&layers[1..]) {
            layers[0] = Arc::new(own);
        }
        let listed = layers.iter().find_map(|layer_settings| layer_settings.locales.clone());
        Self::resolve_for(name, layers, listed.unwrap_or_else(|| vec![Locale::english()]))
    }

    /// Returns these settings with the `added` locales after their own. One that would have another's URLs is left out.
    pub fn with_locales(&self, name: &str, added: &[Locale]) -> Self {
        let mut settings = self.clone();
        for locale in added {
            let mut listed = settings.listed();
            if !listed.contains(locale) {
                listed.push(locale.clone());
                settings = Self::resolve_for(name, self.layers.clone(), listed).unwrap_or(settings);
            }
        }
        settings
    }

    fn resolve_for(name: &str, layers: Vec<Arc<LayerSettings>>, listed: Vec<Locale>) -> Result<Self, Vec<Problem>> {
        let own = &layers[0];
        let mut locales: Vec<SiteLocale> = Vec::with_capacity(listed.len());
        for locale in listed {
            let tables = || {
                layers.iter().flat_map(|layer_settings| &layer_settings.locale).filter(|table| table.locale == locale)
            };
            let setting = |key: fn(&LocaleSettings) -> &Option<String>| tables().find_map(|table| key(table).clone());
            let host = tables().find_map(|table| table.host.clone());
            // The first locale on a host needs no prefix there.
            let is_first = !locales.iter().any(|earlier| host_of(own, &earlier.host) == host_of(own, &host));
            let prefix = setting(|table| &table.prefix)
                .unwrap_or_else(|| if is_first { String::new() } else { locale.tag().to_lowercase() });
            let entry = SiteLocale { name: setting(|table| &table.name), prefix, host, locale: locale.clone() };
            let same_address = |earlier: &&SiteLocale| {
                host_of(own, &earlier.host) == host_of(own, &entry.host)
                    && earlier.prefix.to_lowercase() == entry.prefix.to_lowercase()
            };
            if let Some(earlier) = locales.iter().find(same_address) {
                let message = format!(
                    "`{}` and `{locale}` would both be at /{}; give one its own `prefix` or `host`",
                    earlier.locale, entry.prefix
                );
                let by = layers.iter().find(|layer_settings| !layer_settings.locale.is_empty()).unwrap_or(own);
                return Err(vec![by.place(&["locale", locale.tag()], Problem::error(message))]);
            }
            locales.push(entry);
        }
        Ok(Self {
            id: own.site_id(name),
            behaviour: behaviour(&layers)?,
            timezone: layers.iter().find_map(|layer_settings| layer_settings.timezone.clone()),
            currency: layers.iter().find_map(|layer_settings| layer_settings.currency.clone()),
            detect_locale: layers.iter().find_map(|layer_settings| layer_settings.detect_locale).unwrap_or(false),
            browser_strings: layers
                .iter()
                .find_map(|layer_settings| layer_settings.browser_strings.clone())
                .unwrap_or_default(),
            locales,
            layers,
        })
    }

    /// The locale whose numbers and dates `locale` uses, and the patterns that are overridden.
    pub fn format_of(&self, locale: &Locale) -> (Locale, Patterns) {
        let tables = || {
            self.layers.iter().flat_map(|layer_settings| &layer_settings.locale).filter(|table| table.locale == *locale)
        };
        let format = tables().find_map(|table| table.format.clone()).unwrap_or_else(|| locale.clone());
        (format, tables().fold(Patterns::default(), |upper, table| upper.over(&table.patterns)))
    }

    pub fn stack(&self) -> Stack {
        let mut lists = self
            .layers
            .iter()
            .enumerate()
            .filter_map(|(depth, layer_settings)| Some((depth, layer_settings.hide.clone()?)));
        let hide = lists.next().map(|(set_at_depth, paths)| Hide { paths, set_at_depth });
        Stack::new(
            self.layers.iter().map(|layer_settings| layer_settings.layer.clone()).collect(),
            hide.unwrap_or_default(),
        )
    }

    /// The site's own `site.toml`.
    pub fn own(&self) -> &Arc<LayerSettings> {
        &self.layers[0]
    }

    pub fn canonical_host(&self) -> Option<&Host> {
        host_of(self.own(), &None)
    }

    /// The host that serves a locale.
    pub fn host_of(&self, locale: usize) -> Option<&Host> {
        host_of(self.own(), &self.locales[locale].host)
    }

    pub fn listed(&self) -> Vec<Locale> {
        self.locales.iter().map(|entry| entry.locale.clone()).collect()
    }

    pub fn position(&self, locale: &Locale) -> Option<usize> {
        self.locales.iter().position(|entry| entry.locale == *locale)
    }

    /// Each layer's default locale, which its files that name none are written in.
    pub fn layer_locales(&self) -> Vec<Locale> {
        let first = |from: &[Arc<LayerSettings>]| {
            from.iter().find_map(|layer_settings| layer_settings.locales.as_ref()?.first().cloned())
        };
        (0..self.layers.len()).map(|depth| first(&self.layers[depth..]).unwrap_or_else(Locale::english)).collect()
    }

    /// The `params` of all layers: tables merge, and anything else is replaced.
    pub fn params(&self) -> serde_json::Value {
        let mut merged = Table::new();
        for layer_settings in self.layers.iter().rev() {
            if let Some(Value::Table(params)) = layer_settings.table().remove("params") {
                merge(&mut merged, params);
            }
        }
        toml_to_json(&merged.into())
    }

    /// Each key that any layer sets, with the layers that set it, highest first.
    pub fn origins(&self) -> BTreeMap<String, Vec<(&LayerSettings, Value)>> {
        let mut origins: BTreeMap<String, Vec<_>> = BTreeMap::new();
        for (depth, layer_settings) in self.layers.iter().enumerate() {
            let mut open: Vec<_> = layer_settings
                .table()
                .into_iter()
                .filter(|(key, _)| depth == 0 || !(OWN_KEYS.contains(&key.as_str()) || key == "extends"))
                .collect();
            while let Some((key, value)) = open.pop() {
                match value {
                    Value::Table(table) => {
                        open.extend(table.into_iter().map(|(inner, value)| (format!("{key}.{inner}"), value)))
                    }
                    value => origins.entry(key).or_default().push((&**layer_settings, value)),
                }
            }
        }
        origins
    }

    /// Settings that have no effect.
    pub fn warnings(&self, stack: &Stack) -> Vec<Problem> {
        let mut warnings = Vec::new();
        for lower in &self.layers[1..] {
            let set = [lower.id.is_some(), !lower.hosts.is_empty(), !lower.redirect_hosts.is_empty()];
            for (key, _) in OWN_KEYS.iter().zip(set).filter(|(_, set)| *set) {
                warnings.push(
                    lower.place(
                        &[key],
                        Problem::warning(format!("`{key}` is never inherited, so it has no effect here")),
                    ),
                );
            }
        }
        for table in self.own().locale.iter().filter(|table| self.position(&table.locale).is_none()) {
            let message = format!("`{}` is not in `locales`, so this table has no effect", table.locale);
            warnings.push(self.own().place(&["locale", table.locale.tag()], Problem::warning(message)));
        }
        for found in (0..stack.layers().len()).filter_map(|depth| stack.at(depth, SETTINGS)) {
            let dropped = dropped_pluses(&found.text().unwrap_or_default());
            warnings.extend(dropped.into_iter().map(|warning| warning.in_file(found.label())));
        }
        let hide = stack.hide();
        for path in
            hide.paths.iter().filter(|path| stack.hidden(path).all(|found| !Hide::covers(path, &found.file.path)))
        {
            let lower = stack.under("").filter(|found| found.depth > hide.set_at_depth).map(|found| &*found.file.path);
            let message = format!("`hide` names `{path}`, which no lower layer has{}", did_you_mean(path, lower));
            warnings.push(self.layers[hide.set_at_depth].place(&["hide"], Problem::warning(message)));
        }
        warnings
    }
}

/// Merges the tables of behaviour. Most sites have them from one layer at most, and share its reading of them.
fn behaviour(layers: &[Arc<LayerSettings>]) -> Result<Arc<Behaviour>, Vec<Problem>> {
    let setting: Vec<_> = layers.iter().filter(|layer_settings| !layer_settings.behaviour_tables.is_empty()).collect();
    let highest = setting.first().copied().or(layers.last());
    if setting.len() <= 1
        && let Some(whole) = highest.and_then(|layer_settings| layer_settings.behaviour.clone())
    {
        return Ok(whole);
    }
    let mut merged = Table::new();
    let mut problems = Vec::new();
    setting.iter().rev().for_each(|layer_settings| merge(&mut merged, layer_settings.behaviour_tables.clone()));
    let behaviour = Behaviour::read(&mut Fields::new(merged, "", &mut problems), true);
    let place = |problem: Problem| {
        let table = if problem.message.contains("redirected") { &["redirects"][..] } else { &["members", "providers"] };
        highest.unwrap_or(&layers[0]).place(table, problem)
    };
    if problems.is_empty() { Ok(Arc::new(behaviour)) } else { Err(problems.into_iter().map(place).collect()) }
}

fn host_of<'a>(own: &'a LayerSettings, locale_host: &'a Option<Host>) -> Option<&'a Host> {
    locale_host.as_ref().or_else(|| own.serving_hosts().find(|host| !host.is_wildcard()))
}
