//! The table `[storage]` of `config.toml`: where uploads and the edit layer's files are kept.

use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;

use super::Fields;
use super::config::Secret;
use super::values::optional_secret;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StorageConfig {
    /// Where new files go. Each stored file's row says where it is.
    pub url: StorageUrl,
    /// Each of these five beats its `AWS_*` variable.
    pub endpoint: Option<String>,
    pub region: Option<String>,
    pub access_key_id: Option<Secret>,
    pub secret_access_key: Option<Secret>,
    pub allow_http: Option<bool>,
    /// Whether, with no keys, the machine's metadata service is asked for its role's.
    pub instance_role: bool,
}

/// A store for files. Its text is saved in the database, and holds no secret.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum StorageUrl {
    #[default]
    Database,
    /// A relative path is from the fleet's root.
    Folder(String),
    /// The prefix may be empty, and has no slash at either end.
    S3 { bucket: String, prefix: String },
}

impl StorageConfig {
    /// Takes over the keys that `table` sets.
    pub(super) fn apply(&mut self, table: &mut Fields<'_>) {
        if let Some(url) = table.check("url", |url: String| url.parse()) {
            self.url = url;
        }
        if let Some(endpoint) = table.check("endpoint", |url: String| Self::check_endpoint(&url)) {
            self.endpoint = Some(endpoint);
        }
        if let Some(region) = table.check("region", |name: String| Self::check_region(&name)) {
            self.region = Some(region);
        }
        if let Some(id) = table.check("access_key_id", optional_secret) {
            self.access_key_id = id;
        }
        if let Some(key) = table.check("secret_access_key", optional_secret) {
            self.secret_access_key = key;
        }
        if let Some(is_allowed) = table.take("allow_http") {
            self.allow_http = Some(is_allowed);
        }
        if let Some(is_used) = table.take("instance_role") {
            self.instance_role = is_used;
        }
    }

    /// Gives an S3 endpoint in its normal form. The error does not repeat it, since it may hold a password.
    pub fn check_endpoint(written: &str) -> Result<String, String> {
        let malformed = || "the S3 endpoint must be like https://s3.example.com, with no user name or query".to_owned();
        let url = url::Url::parse(written).map_err(|_| malformed())?;
        let has_extras =
            !url.username().is_empty() || url.password().is_some() || url.query().is_some() || url.fragment().is_some();
        if has_extras || !matches!(url.scheme(), "http" | "https") || url.as_str().parse::<hyper::Uri>().is_err() {
            return Err(malformed());
        }
        Ok(url.as_str().trim_end_matches('/').to_owned())
    }

    pub fn check_region(name: &str) -> Result<String, String> {
        if is_plain_name(name) { Ok(name.into()) } else { Err("the S3 region must be a name like eu-central-1".into()) }
    }
}

/// An error never repeats the URL, which may hold a password by mistake.
impl FromStr for StorageUrl {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let (scheme, rest) = url.trim().split_once(':').unwrap_or((url.trim(), ""));
        match scheme.to_ascii_lowercase().as_str() {
            "" | "database" if rest.is_empty() => Ok(Self::Database),
            "file" => folder(rest.strip_prefix("//").unwrap_or(rest)),
            "s3" => bucket(rest.strip_prefix("//").unwrap_or_default()),
            _ => Err("a store is `database`, `file://PATH` or `s3://BUCKET/PREFIX`".into()),
        }
    }
}

fn folder(written: &str) -> Result<StorageUrl, String> {
    let path = percent_decode_str(written).decode_utf8().unwrap_or_default();
    let path = path.trim_end_matches(|c: char| c == '/' || c.is_whitespace());
    if path.is_empty() || path.contains(char::is_control) {
        return Err("`file://` needs a folder, as in `file:///srv/files`, or `file://var/files` in the fleet".into());
    }
    Ok(StorageUrl::Folder(path.into()))
}

fn bucket(written: &str) -> Result<StorageUrl, String> {
    let (bucket, prefix) = written.split_once('/').unwrap_or((written, ""));
    let prefix = prefix.trim_matches('/');
    if !is_plain_name(bucket) || !(prefix.is_empty() || prefix.split('/').all(is_plain_name)) {
        return Err("write `s3://BUCKET` or `s3://BUCKET/PREFIX`, with letters, digits, `.`, `-` and `_`; keys and \
            the endpoint have settings of their own"
            .into());
    }
    Ok(StorageUrl::S3 { bucket: bucket.into(), prefix: prefix.into() })
}

fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_'))
}

impl fmt::Display for StorageUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Database => f.write_str("database"),
            Self::Folder(path) => write!(f, "file://{}", path.replace('%', "%25")),
            Self::S3 { bucket, prefix } if prefix.is_empty() => write!(f, "s3://{bucket}"),
            Self::S3 { bucket, prefix } => write!(f, "s3://{bucket}/{prefix}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_saved_url_names_the_store_that_was_written(written in "(file:|file://|s3://|S3://|)(/|%|%2[05F]| |\\.|é|a|:){0,8}") {
            if let Ok(url) = written.parse::<StorageUrl>() {
                prop_assert_eq!(url.to_string().parse(), Ok(url));
            }
        }
    }
}
