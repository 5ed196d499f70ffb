//! `config.toml`: the server's settings.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnet::IpNet;
use toml::{Table, Value};

use super::acme::{Acme, ineffective_keys};
use super::database::ignored_options;
use super::fields::{Fields, line_of, parse_toml};
use super::mail::MailConfig;
use super::values::{count, database_url, duration, network, optional_host, optional_secret, size};
use super::{Authorities, RetentionConfig, StorageConfig};
use crate::host::Host;
use crate::problem::Problem;
use crate::text;

pub const CONFIG: &str = "config.toml";
const SECTIONS: [&str; 14] = [
    "tls",
    "acme",
    "metrics",
    "mail",
    "limits",
    "server",
    "database",
    "cache",
    "admin",
    "log",
    "reload",
    "outbound",
    "retention",
    "storage",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub listen: String,
    pub preview_domain: Option<Host>,
    pub trusted_proxies: Vec<IpNet>,
    pub local_peers: Vec<IpNet>,
    pub database_url: Secret,
    pub cache_memory: u64,
    pub cache_pages: bool,
    pub cache_images: u64,
    pub cache_blobs: u64,
    pub storage: StorageConfig,
    pub max_body: u64,
    pub max_upload: u64,
    pub mail: MailConfig,
    /// Those of `outbound.ca_file`.
    pub authorities: Authorities,
    pub retention: RetentionConfig,
    pub admin_host: Option<Host>,
    pub access_log: bool,
    /// `None` leaves the limit to the operating system.
    pub max_watches: Option<usize>,
    pub save_last_good: bool,
    pub preview_password: Option<Secret>,
    pub metrics_token: Option<Secret>,
    pub json_log: bool,
    pub header_time: Duration,
    pub stall_time: Duration,
    pub idle_time: Duration,
    pub max_connections: usize,
    pub max_connections_per_address: usize,
    /// `None` is no HTTPS.
    pub tls_listen: Option<String>,
    /// The one that visitors use, if that is not the one listened on.
    pub tls_port: Option<u16>,
    pub own_certificates: Option<PathBuf>,
    pub acme: Acme,
    /// What is wrong with the settings, but does not keep them from being used.
    pub warnings: Vec<Problem>,
}

/// Text that must not reach a log.
#[derive(Clone, PartialEq)]
pub struct Secret(pub(super) String);

impl Secret {
    /// Hashes compare in constant time.
    pub fn is(&self, given: &[u8]) -> bool {
        blake3::hash(given) == blake3::hash(self.0.as_bytes())
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:8080".into(),
            preview_domain: Some(Host::localhost()),
            trusted_proxies: Vec::new(),
            local_peers: Vec::new(),
            database_url: Secret("sqlite://var/overstory.db".into()),
            cache_memory: 256 << 20,
            cache_pages: true,
            cache_images: 1 << 30,
            cache_blobs: 1 << 30,
            storage: StorageConfig::default(),
            max_body: 1 << 20,
            max_upload: 25 << 20,
            mail: MailConfig::default(),
            authorities: Authorities::default(),
            retention: RetentionConfig::default(),
            admin_host: Host::from_setting("admin.localhost").ok(),
            access_log: true,
            max_watches: None,
            save_last_good: true,
            preview_password: None,
            metrics_token: None,
            json_log: false,
            header_time: Duration::from_secs(30),
            stall_time: Duration::from_secs(30),
            idle_time: Duration::from_secs(60),
            max_connections: 20_000,
            max_connections_per_address: 1000,
            tls_listen: None,
            tls_port: None,
            own_certificates: None,
            acme: Acme::default(),
            warnings: Vec::new(),
        }
    }
}

impl Config {
    /// Reads the fleet's `config.toml`, then the `OVERSTORY_*` environment variables.
    pub fn load(root: &Path) -> Result<Self, Vec<Problem>> {
        let bytes = std::fs::read(root.join(CONFIG)).map_err(|error| {
            let message = match error.kind() {
                std::io::ErrorKind::NotFound => format!(
                    "not found in {}; make a fleet with `overstory init`, or name one with `--root`",
                    root.display()
                ),
                _ => format!("cannot read this file: {error}"),
            };
            vec![Problem::error(message).in_file(CONFIG)]
        })?;
        let text = text::decode(&bytes).map_err(|problem| vec![problem.in_file(CONFIG)])?;
        let environment =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        Self::parse(root, &text, environment)
    }

    pub fn parse(
        root: &Path,
        text: &str,
        environment: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, Vec<Problem>> {
        let mut config = Self::default();
        let table = parse_toml(text).map_err(|problem| vec![problem.in_file(CONFIG)])?;
        let sets = |key| table.get("database").is_some_and(|database| database.get(key).is_some());
        let has_both_urls = sets("url") && sets("url_file");
        let mut problems: Vec<_> =
            config.apply(root, table, text).into_iter().map(|problem| problem.in_file(CONFIG)).collect();
        let mut variables = HashMap::new();
        let mut misspelt = Vec::new();
        for (name, value) in environment {
            let Some(setting) = name.strip_prefix("OVERSTORY_").map(str::to_lowercase) else { continue };
            let Some((section, key)) = setting.split_once('_') else { continue };
            if !SECTIONS.contains(&section) {
                misspelt.extend(misspelt_section(section).map(|warning| warning.in_file(&name)));
                continue;
            }
            let table = Table::from_iter([(
                section.to_owned(),
                Table::from_iter([(key.to_owned(), from_variable(key, &value))]).into(),
            )]);
            problems.extend(config.apply(root, table, "").into_iter().map(|problem| problem.in_file(&name)));
            variables.insert(format!("{section}.{key}"), name);
        }
        if config.tls_listen.is_some() && config.own_certificates.is_none() && !config.acme.is_on() {
            let problem = Problem::error("HTTPS needs `acme.directory`, `tls.certificates` or both");
            problems.push(problem.in_file(CONFIG).at(line_of(text, &["tls", "listen"])));
        }
        // After another mistake, a key may only seem to be missing.
        if problems.is_empty() {
            let mut ineffective = ineffective_keys(&config, root);
            let options = ignored_options(config.database_url.reveal());
            ineffective.extend(options.into_iter().map(|problem| ("database.url", problem)));
            if has_both_urls {
                ineffective.push((
                    "database.url",
                    Problem::warning("`database.url` has no effect beside `database.url_file`"),
                ));
            }
            let located = ineffective.into_iter().map(|(key, problem)| match variables.get(key) {
                Some(variable) => problem.in_file(variable),
                None => problem.in_file(CONFIG).at(line_of(text, &Vec::from_iter(key.split('.')))),
            });
            (problems, config.warnings) = located.chain(misspelt).partition(Problem::is_error);
        }
        if problems.is_empty() { Ok(config) } else { Err(problems) }
    }

    fn apply(&mut self, root: &Path, table: Table, text: &str) -> Vec<Problem> {
        fn set<T>(setting: &mut T, value: Option<T>) {
            if let Some(value) = value {
                *setting = value;
            }
        }
        let mut problems = Vec::new();
        let mut file = Fields::new(table, text, &mut problems);
        file.table("server", |server| {
            set(&mut self.listen, server.check("listen", Self::check_listen));
            set(&mut self.preview_domain, server.check("preview_domain", optional_host));
            set(&mut self.trusted_proxies, server.list("trusted_proxies", network));
            set(&mut self.local_peers, server.list("local_peers", network));
            set(&mut self.preview_password, server.check("preview_password", optional_secret));
        });
        file.table("database", |database| {
            set(&mut self.database_url, database.check("url", database_url));
            let from_file = |path: String| {
                let bytes =
                    std::fs::read(root.join(&path)).map_err(|error| format!("cannot read `{path}`: {error}"))?;
                database_url(text::decode(&bytes).map_err(|problem| format!("`{path}`: {problem}"))?.trim().to_owned())
            };
            set(&mut self.database_url, database.check("url_file", from_file));
        });
        file.table("cache", |cache| {
            set(&mut self.cache_memory, cache.check("memory", size));
            set(&mut self.cache_pages, cache.take("pages"));
            set(&mut self.cache_images, cache.check("images", size));
            set(&mut self.cache_blobs, cache.check("blobs", size));
        });
        file.table("storage", |storage| self.storage.apply(storage));
        file.table("limits", |limits| {
            set(&mut self.max_body, limits.check("body", size));
            set(&mut self.max_upload, limits.check("upload", size));
            set(&mut self.header_time, limits.check("header_time", duration));
            set(&mut self.stall_time, limits.check("stall_time", duration));
            set(&mut self.idle_time, limits.check("idle_time", duration));
            set(&mut self.max_connections, limits.check("connections", count));
            set(&mut self.max_connections_per_address, limits.check("connections_per_address", count));
        });
        file.table("mail", |mail| self.mail.apply(mail));
        file.table("outbound", |outbound| self.authorities.apply(root, outbound));
        file.table("retention", |retention| self.retention.apply(retention));
        file.table("admin", |admin| set(&mut self.admin_host, admin.check("host", optional_host)));
        file.table("log", |log| {
            set(&mut self.access_log, log.take("access"));
            let is_json = |name: String| {
                ["text", "json"]
                    .contains(&&*name)
                    .then(|| name == "json")
                    .ok_or_else(|| format!("`{name}` is neither \"text\" nor \"json\""))
            };
            set(&mut self.json_log, log.check("format", is_json));
        });
        file.table("metrics", |metrics| set(&mut self.metrics_token, metrics.check("token", optional_secret)));
        file.table("tls", |tls| {
            set(
                &mut self.tls_listen,
                tls.check("listen", |address: String| {
                    (!address.is_empty()).then(|| Self::check_listen(address)).transpose()
                }),
            );
            set(&mut self.tls_port, tls.take("port").map(Some));
            set(&mut self.own_certificates, tls.take("certificates").map(Some));
        });
        file.table("acme", |acme| self.acme.apply(acme));
        file.table("reload", |reload| {
            set(&mut self.max_watches, reload.take("max_watches").map(Some));
            set(&mut self.save_last_good, reload.take("save_last_good"));
        });
        file.finish();
        problems
    }

    pub fn check_listen(address: String) -> Result<String, String> {
        match address.rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(address),
            _ => Err(format!("`{address}` is not an address with a port, like 127.0.0.1:8080")),
        }
    }

    /// The keys that differ from `running` and are read only at start.
    pub fn needs_restart(&self, running: &Self) -> Vec<&'static str> {
        [
            ("server.listen", self.listen != running.listen),
            ("tls.listen", self.tls_listen != running.tls_listen),
            ("log.format", self.json_log != running.json_log),
            ("database.url", self.database_url != running.database_url),
            ("reload.max_watches", self.max_watches != running.max_watches),
            ("reload.save_last_good", self.save_last_good != running.save_last_good),
        ]
        .into_iter()
        .filter_map(|(key, changed)| changed.then_some(key))
        .collect()
    }

    /// The host at which a site can be seen before its own name points here.
    pub fn preview_host(&self, site: &str) -> Option<Host> {
        Host::from_setting(&format!("{site}.{}", self.preview_domain.as_ref()?)).ok().filter(|host| !host.is_wildcard())
    }
}

/// A warning for a variable whose section is one slip away from a real one. Any other may be a site's own secret.
fn misspelt_section(section: &str) -> Option<Problem> {
    let meant = SECTIONS.iter().find(|known| strsim::osa_distance(section, known) == 1)?;
    Some(Problem::warning(format!("this variable has no effect; did you mean `OVERSTORY_{}_…`?", meant.to_uppercase())))
}

/// Reads an environment variable. It holds TOML, or bare text; a list may be bare texts between commas.
fn from_variable(key: &str, value: &str) -> Value {
    match value.trim().parse::<Value>() {
        Ok(value) => value,
        Err(_) if matches!(key, "trusted_proxies" | "local_peers") => {
            value.split(',').map(str::trim).filter(|item| !item.is_empty()).collect::<Vec<_>>().into()
        }
        Err(_) => value.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str, environment: &[(&str, &str)]) -> Result<Config, Vec<String>> {
        let environment = environment.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        Config::parse(Path::new("."), text, environment)
            .map_err(|problems| problems.iter().map(Problem::to_string).collect())
    }

    #[test]
    fn the_documented_defaults_are_the_real_ones() {
        let documented = include_str!("../../docs/settings.md")
            .split("```toml")
            .nth(1)
            .and_then(|rest| rest.split("```").next())
            .unwrap();
        assert!(documented.contains("[server]"));
        assert_eq!(parse(documented, &[]), Ok(Config::default()));
        assert_eq!(parse("", &[]), Ok(Config::default()));
    }

    #[test]
    fn every_mistake_is_reported_with_its_line() {
        let problems = parse("[server]\nlisen = 'x'\n[cache]\nmemory = 'lots'\npages = 1\n[databse]", &[]).unwrap_err();
        assert_eq!(
            problems,
            [
                "config.toml:2: unknown setting `server.lisen`; did you mean `listen`?",
                "config.toml:4: `lots` is not a size; write it like \"256MiB\"",
                "config.toml:5: `cache.pages`: invalid type: integer `1`, expected a boolean",
                "config.toml:6: unknown setting `databse`; did you mean `database`?",
            ]
        );
    }

    #[test]
    fn the_environment_overrides_the_file() {
        let environment = [
            ("OVERSTORY_CACHE_PAGES", "false"),
            ("OVERSTORY_CACHE_MEMORY", "1.5 GiB"),
            ("OVERSTORY_SERVER_PREVIEW_DOMAIN", ""),
            ("OVERSTORY_SERVER_TRUSTED_PROXIES", "10.0.0.0/8, ::1"),
            ("OVERSTORY_UNRELATED", "x"),
        ];
        let config = parse("cache.pages = true", &environment).unwrap();
        assert_eq!(
            (config.cache_pages, config.cache_memory, config.preview_domain, config.trusted_proxies.len()),
            (false, 3 << 29, None, 2)
        );
        assert_eq!(
            parse("", &[("OVERSTORY_CACHE_PAGE", "true")]).unwrap_err(),
            ["OVERSTORY_CACHE_PAGE: unknown setting `cache.page`; did you mean `pages`?"]
        );
    }

    #[test]
    fn a_password_is_never_repeated() {
        let refused = format!("{:?}", parse("database.url = 'mysql://u:hunter2@db/x'", &[]).unwrap_err());
        let accepted = format!("{:?}", parse("database.url = 'postgres://u:hunter2@db/x'", &[]).unwrap());
        assert!(!refused.contains("hunter2") && !accepted.contains("hunter2"));
    }
}
