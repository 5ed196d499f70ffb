//! Sets up the client of an S3 bucket, from the settings and the `AWS_*` variables.

use std::collections::HashMap;
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::client::{HttpClient, HttpConnector};
use object_store::{ClientConfigKey, ClientOptions, RetryConfig};

use crate::outbound;
use crate::settings::{Config, StorageConfig};

/// A visitor is waiting, so a request that fails is repeated only this often, and only within this time.
const MAX_RETRIES: usize = 3;
const RETRY_TIME: Duration = Duration::from_secs(3);
const CONNECT_TIME: Duration = Duration::from_secs(5);

const ALLOW_HTTP: Key = Key::Client(ClientConfigKey::AllowHttp);
const SECRETS: [Key; 3] = [Key::AccessKeyId, Key::SecretAccessKey, Key::Token];
/// Each of these sets of options gives credentials. With none, the client would ask the machine's metadata address.
const CREDENTIALS: [&[Key]; 4] = [
    &[Key::AccessKeyId, Key::SecretAccessKey],
    &[Key::WebIdentityTokenFile, Key::RoleArn],
    &[Key::ContainerCredentialsRelativeUri],
    &[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile],
];

type Options = HashMap<Key, String>;

pub(super) struct Bucket {
    pub client: AmazonS3,
    /// The keys and the token that the client was given.
    pub secrets: Vec<String>,
}

/// Makes no request.
pub(super) fn open(bucket: &str, config: &Config) -> Result<Bucket, String> {
    let mut options = environment_options();
    apply_settings(&mut options, &config.storage);
    check(&mut options, &config.storage)?;
    let http = outbound::client_builder(&config.authorities)?.connect_timeout(CONNECT_TIME).build();
    let mut builder = AmazonS3Builder::new();
    for (key, value) in &options {
        builder = builder.with_config(*key, value);
    }
    let client = builder
        .with_bucket_name(bucket)
        .with_http_connector(Connector(http.map_err(|error| error.to_string())?))
        .with_retry(RetryConfig { max_retries: MAX_RETRIES, retry_timeout: RETRY_TIME, ..RetryConfig::default() })
        // Not every provider has it, and objects are deleted one at a time.
        .with_disable_bulk_delete(true)
        .build()
        .map_err(|error| error.to_string())?;
    Ok(Bucket { client, secrets: SECRETS.iter().filter_map(|key| options.remove(key)).collect() })
}

/// Reads the `AWS_*` variables. One that is empty counts as unset.
fn environment_options() -> Options {
    let mut options = Options::new();
    for (name, value) in std::env::vars_os() {
        let (Some(name), Some(value)) = (name.to_str(), value.to_str().map(str::trim)) else { continue };
        if name.starts_with("AWS_")
            && !value.is_empty()
            && let Ok(key) = name.to_ascii_lowercase().parse()
        {
            options.insert(key, value.to_owned());
        }
    }
    if let Some(endpoint) = options.remove(&Key::S3Endpoint) {
        options.insert(Key::Endpoint, endpoint);
    }
    if let Some(region) = options.remove(&Key::DefaultRegion) {
        options.entry(Key::Region).or_insert(region);
    }
    options
}

fn apply_settings(options: &mut Options, storage: &StorageConfig) {
    if storage.access_key_id.is_some() {
        // It belongs to the environment's key.
        options.remove(&Key::Token);
    }
    let settings = [
        (Key::Endpoint, storage.endpoint.clone()),
        (Key::Region, storage.region.clone()),
        (Key::AccessKeyId, storage.access_key_id.as_ref().map(|id| id.reveal().into())),
        (Key::SecretAccessKey, storage.secret_access_key.as_ref().map(|key| key.reveal().into())),
        (ALLOW_HTTP, storage.allow_http.map(|is_allowed| is_allowed.to_string())),
    ];
    options.extend(settings.into_iter().filter_map(|(key, value)| Some((key, value?))));
}

/// Refuses options that cannot work, some of which the client would panic on, and gives the rest their normal form.
fn check(options: &mut Options, storage: &StorageConfig) -> Result<(), String> {
    let has_credentials = CREDENTIALS.iter().any(|keys| keys.iter().all(|key| options.contains_key(key)));
    if !has_credentials && !storage.instance_role {
        return Err("there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
            `storage.instance_role = true` to use this machine's role"
            .into());
    }
    let mut secrets = SECRETS.iter().filter_map(|key| options.get(key));
    if secrets.any(|secret| secret.contains(char::is_control)) {
        return Err("a key or token has a line break or another control character in it".into());
    }
    if let Some(region) = options.get(&Key::Region) {
        StorageConfig::check_region(region)?;
    }
    let allows_http = options.get(&ALLOW_HTTP).is_some_and(|value| is_true(value));
    if let Some(endpoint) = options.get_mut(&Key::Endpoint) {
        *endpoint = StorageConfig::check_endpoint(endpoint)?;
        if endpoint.starts_with("http:") && !allows_http {
            return Err(format!("{endpoint} is not encrypted; to use it, set `storage.allow_http` or AWS_ALLOW_HTTP"));
        }
    }
    Ok(())
}

fn is_true(value: &str) -> bool {
    matches!(value.to_ascii_lowercase().as_str(), "1" | "true" | "on" | "yes" | "y")
}

/// Has every request go through the program's own client, which trusts the fleet's authorities.
#[derive(Debug)]
struct Connector(reqwest::Client);

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.0.clone()))
    }
}
