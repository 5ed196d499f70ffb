//! One layer's `site.toml`, before it is merged with the others.

use std::fmt;
use std::sync::Arc;

use jiff::tz::TimeZone;
use toml::Table;
use toml::de::DeTable;

use super::behaviour::{Behaviour, TABLES};
use super::fields::{Fields, line_of, parse_toml};
use crate::host::Host;
use crate::layer::{EditLayer, Found, Layer, LayerId, SETTINGS};
use crate::locale::{Currency, DateStyle, Locale, Patterns};
use crate::paths::normalize;
use crate::problem::Problem;
use crate::token;

/// What a site's data is kept under.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteId(Arc<str>);

impl SiteId {
    pub fn new(id: &str) -> Self {
        Self(id.into())
    }

    pub fn checked(id: String) -> Result<Self, String> {
        let fits =
            (1..=64).contains(&id.len()) && id.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | '.'));
        fits.then(|| Self::new(&id))
            .ok_or_else(|| format!("`{id}` is not an id; use 1 to 64 letters, digits, `-`, `_` and `.`"))
    }

    /// Makes a random id, since a new site must never meet the data of an old one that had its name.
    pub fn random() -> Self {
        const LETTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
        let bits = token::bits();
        Self::new(&(0..12).map(|place| char::from(LETTERS[(bits >> (5 * place)) as usize % 32])).collect::<String>())
    }

    /// What belongs to all sites is kept under this. Neither an `id` nor a folder's name can have a slash.
    pub fn fleet() -> Self {
        Self::new("/fleet")
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SiteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A layer with its settings read. Keys that were right are kept even when others were not.
#[derive(Debug)]
pub struct LayerSettings {
    pub layer: Arc<Layer>,
    /// A site's edit layer. Its keys have been read together with the file's.
    pub edits: Option<Arc<EditLayer>>,
    /// The file's text with those keys, if there are any.
    pub edited_text: Option<Box<str>>,
    /// Why some of those keys were left out, if they were.
    pub edit_problems: Vec<Problem>,
    pub problems: Vec<Problem>,
    pub id: Option<SiteId>,
    pub hosts: Vec<Host>,
    pub redirect_hosts: Vec<Host>,
    pub extends: Option<String>,
    /// The release that a site is pinned to.
    pub release: Option<String>,
    pub locales: Option<Vec<Locale>>,
    pub hide: Option<Arc<[String]>>,
    pub timezone: Option<TimeZone>,
    pub currency: Option<Currency>,
    pub detect_locale: Option<bool>,
    pub browser_strings: Option<Arc<[String]>>,
    pub locale: Vec<LocaleSettings>,
    pub(super) behaviour_tables: Table,
    /// What those tables say if no other layer adds to them; `None` if they are not whole without one.
    pub(super) behaviour: Option<Arc<Behaviour>>,
}

/// A `[locale.<tag>]` table.
#[derive(Debug)]
pub struct LocaleSettings {
    pub locale: Locale,
    pub prefix: Option<String>,
    pub name: Option<String>,
    pub host: Option<Host>,
    pub format: Option<Locale>,
    pub patterns: Patterns,
}

impl LayerSettings {
    pub fn read(layer: Arc<Layer>) -> Self {
        let text = text_of(&layer);
        Self::parse(layer, text)
    }

    /// Reads `text` as if it were the `site.toml` of `layer`.
    pub(super) fn parse(layer: Arc<Layer>, text: Result<String, Problem>) -> Self {
        let mut problems = Vec::new();
        let text = text.unwrap_or_else(|problem| {
            problems.push(problem);
            String::new()
        });
        let table = parse_toml(&text).unwrap_or_else(|problem| {
            problems.push(problem);
            salvage_hosts(&text)
        });
        let is_site = matches!(layer.id, LayerId::Site(_));
        let behaviour_tables: Table =
            TABLES.iter().filter_map(|name| Some((name.to_string(), table.get(*name)?.clone()))).collect();
        let mut lacks = Vec::new();
        let behaviour = (!behaviour_tables.is_empty() || !is_site)
            .then(|| Behaviour::read(&mut Fields::new(behaviour_tables.clone(), "", &mut lacks), true));
        let mut file = Fields::new(table, &text, &mut problems);
        Behaviour::read(&mut file, false);
        let mut settings = Self {
            edits: None,
            edited_text: None,
            edit_problems: Vec::new(),
            problems: Vec::new(),
            id: file.check("id", SiteId::checked),
            hosts: file.list("hosts", Host::from_setting).unwrap_or_default(),
            redirect_hosts: file.list("redirect_hosts", Host::from_setting).unwrap_or_default(),
            extends: file.take("extends").filter(|theme: &String| !theme.is_empty()),
            release: file.take("base").filter(|name: &String| !name.is_empty()),
            locales: file.check("locales", locales),
            hide: file.list("hide", hidden_path).map(Arc::from),
            timezone: file.check("timezone", |name: String| {
                TimeZone::get(&name)
                    .map_err(|_| format!("`{name}` is not a time zone; write one like \"Europe/Berlin\""))
            }),
            currency: file.check("currency", |code: String| Currency::parse(&code)),
            detect_locale: file.take("detect_locale"),
            browser_strings: file.take("browser_strings"),
            locale: Vec::new(),
            behaviour: if lacks.is_empty() { behaviour.map(Arc::new) } else { None },
            behaviour_tables,
            layer,
        };
        file.table("locale", |tables| {
            tables.each_table(|tag, fields| {
                let prefix = fields.check("prefix", prefix);
                let name = fields.take("name");
                let host = fields.check("host", locale_host);
                let host = if is_site { host } else { None };
                let format = fields.check("format", |tag: String| Locale::parse(&tag));
                let patterns = fields.table("patterns", patterns);
                settings.locale.push(LocaleSettings {
                    locale: Locale::parse(tag)?,
                    prefix,
                    name,
                    host,
                    format,
                    patterns,
                });
                Ok(())
            });
        });
        // Free-form, and merged only when a page is rendered.
        file.take::<Table>("params");
        // Read when a param is edited.
        file.take::<Table>("editable");
        if !is_site && settings.release.take().is_some() {
            file.report("base", "only a site can be pinned to a release".into());
        }
        if settings.layer.id.unfrozen() == LayerId::Base && settings.extends.take().is_some() {
            file.report("extends", "the base is the lowest layer, so it cannot extend a theme".into());
        }
        if let Some(both) =
            settings.redirect_hosts.iter().find(|host| settings.serving_hosts().any(|served| served == *host))
        {
            file.report("redirect_hosts", format!("`{both}` cannot both serve the site and redirect"));
        }
        if is_site && !settings.redirect_hosts.is_empty() && settings.hosts.iter().all(Host::is_wildcard) {
            file.report("redirect_hosts", "there is nowhere to redirect to; name a host in `hosts`".into());
        }
        file.finish();
        settings.problems = problems.into_iter().map(|problem| problem.in_file(settings.label())).collect();
        settings
    }

    /// Returns the id of the site `name` whose settings these are.
    pub fn site_id(&self, name: &str) -> SiteId {
        self.id.clone().unwrap_or_else(|| SiteId::new(name))
    }

    /// Whether these are the settings of a site that lives in the database alone, and has no folder.
    pub fn in_database(&self) -> bool {
        self.layer.in_database
    }

    /// Returns the name by which messages call the `site.toml`.
    pub fn label(&self) -> String {
        if self.in_database() { self.edit_label() } else { self.layer.label(SETTINGS) }
    }

    /// Parses the whole file. It is read again, since most sites' `params` are not needed most of the time.
    pub fn table(&self) -> Table {
        self.text().and_then(|text| parse_toml(&text)).unwrap_or_default()
    }

    fn text(&self) -> Result<String, Problem> {
        match &self.edited_text {
            Some(text) => Ok(text.to_string()),
            None => text_of(&self.layer),
        }
    }

    /// Puts `problem` at the line of a key.
    pub fn place(&self, path: &[&str], problem: Problem) -> Problem {
        let problem = problem.in_file(self.label());
        if self.in_database() {
            return problem;
        }
        problem.at(self.text().ok().and_then(|text| line_of(&text, path)))
    }

    /// The hosts that serve the site's pages.
    pub fn serving_hosts(&self) -> impl Iterator<Item = &Host> {
        self.hosts.iter().chain(self.locale.iter().filter_map(|table| table.host.as_ref()))
    }
}

pub(super) fn text_of(layer: &Layer) -> Result<String, Problem> {
    layer.file(SETTINGS).map_or(Ok(String::new()), |file| Ok(Found { layer, depth: 0, file }.text()?.into_owned()))
}

/// Reads the hosts out of settings that do not parse. The site must still hold them, or a wildcard of another site
/// would answer for them.
fn salvage_hosts(text: &str) -> Table {
    let mut salvaged = Table::new();
    for key in ["hosts", "redirect_hosts"] {
        let starts = text
            .match_indices(key)
            .map(|(at, _)| at)
            .filter(|at| text[..*at].trim_end_matches([' ', '\t']).ends_with('\n') || *at == 0);
        let mut found = starts.take(1).filter_map(|at| {
            let (table, _) = DeTable::parse_recoverable(&text[at..]);
            let (_, value) = table.get_ref().iter().find(|(name, _)| name.get_ref() == key)?;
            let names = value.get_ref().as_array()?.iter().filter_map(|name| name.get_ref().as_str());
            Some(names.filter(|name| Host::from_setting(name).is_ok()).map(str::to_owned).collect::<Vec<_>>())
        });
        salvaged.extend(found.next().map(|names| (key.to_owned(), names.into())));
    }
    salvaged
}

fn locales(tags: Vec<String>) -> Result<Vec<Locale>, String> {
    let mut locales = Vec::new();
    for tag in &tags {
        let locale = Locale::parse(tag)?;
        if locales.contains(&locale) {
            return Err(format!("`{locale}` is listed twice"));
        }
        locales.push(locale);
    }
    if locales.is_empty() { Err("`locales` needs at least one locale".into()) } else { Ok(locales) }
}

fn hidden_path(written: &str) -> Result<String, String> {
    let path = written.replace('\\', "/");
    let path = path.trim_start_matches("./").trim_matches('/');
    if path == SETTINGS || path.split('/').any(|name| matches!(name, "" | "..")) {
        return Err(format!("`{written}` cannot be hidden; name a file or folder like \"content/pricing.md\""));
    }
    Ok(normalize(path).into_owned())
}

fn prefix(written: String) -> Result<String, String> {
    let prefix = &*normalize(written.trim_matches('/'));
    let fits = prefix != "_" && prefix.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
    fits.then(|| prefix.to_owned()).ok_or_else(|| format!("`{written}` is not a prefix; use one word, like \"de\""))
}

fn patterns(fields: &mut Fields<'_>) -> Patterns {
    let mut date = |key| fields.check(key, |pattern: String| DateStyle::checked_pattern(&pattern).map(|_| pattern));
    let dates = ["date_short", "date", "date_long", "date_full"].map(&mut date);
    let times = ["time", "time_medium"].map(date);
    let around_number = |pattern: String| match pattern.matches('#').count() {
        1 => Ok(pattern),
        _ => Err(format!("`{pattern}` needs one `#` to stand for the number, as in \"# ¤\" or \"#%\"")),
    };
    let [currency, percent] = ["currency", "percent"].map(|key| fields.check(key, around_number));
    Patterns { decimal: fields.take("decimal"), group: fields.take("group"), currency, percent, dates, times }
}

fn locale_host(name: String) -> Result<Host, String> {
    Some(Host::from_setting(&name)?)
        .filter(|host| !host.is_wildcard())
        .ok_or_else(|| format!("`{name}` must be one name, with no `*`"))
}
