//! Finds out whether a host points at this fleet, without asking an authority.
//!
//! It makes the request that an authority would, and expects a response that only a server on this database can give.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use axum::http::header;
use futures_util::future::join_all;
use reqwest::Client;
use tokio::time::timeout;

use crate::host::Host;
use crate::settings::{Authorities, SelfCheck};
use crate::store::Store;
use crate::{outbox, token};

pub const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";
/// Tells a self-check's token from an authority's.
const TOKEN_PREFIX: &str = "overstory-self-check-";
/// The port that is checked. The HTTP-01 challenge knows no other.
const PORT: u16 = 80;
/// The timeout for a look-up in DNS, and for each request.
const TIMEOUT: Duration = Duration::from_secs(5);
/// The most addresses that are tried, of each of IPv4 and IPv6.
const MAX_ADDRESSES: usize = 4;
const MAX_RESPONSE: usize = 1024;

/// Why a host does not seem to point here.
#[derive(Clone, Debug)]
pub struct CheckError {
    pub kind: CheckErrorKind,
    cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CheckErrorKind {
    NotInDns,
    Unreachable,
    AnotherServer,
    UnlistedAddress,
}

/// One request, and the response that it must get.
struct Probe<'a> {
    client: Client,
    host: &'a Host,
    path: String,
    expected: String,
}

impl CheckError {
    pub fn new(kind: CheckErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into() }
    }

    /// What was seen, and what to do about it.
    pub fn message(&self) -> String {
        let advice = match self.kind {
            CheckErrorKind::NotInDns => {
                "add its DNS records, or set `acme.self_check = false` if only the authority can look it up"
            }
            CheckErrorKind::Unreachable | CheckErrorKind::AnotherServer => {
                "point its A and AAAA records here and open port 80. If that is done, and this machine cannot reach \
                 its own public address, list the public addresses in `acme.self_check`, or set that to false"
            }
            CheckErrorKind::UnlistedAddress => "point its A and AAAA records here, or add the address to that list",
        };
        format!("{}; {advice}", self.cause)
    }
}

/// What a server answers at [`CHALLENGE_PATH`], if `token` is a self-check's.
pub fn response_for(store: &Store, host: &Host, token: &str) -> Option<String> {
    token.starts_with(TOKEN_PREFIX).then(|| store.self_check_response(host.as_str(), token))
}

pub async fn check(method: &SelfCheck, store: &Store, host: &Host) -> Result<(), CheckError> {
    match method {
        SelfCheck::Off => Ok(()),
        SelfCheck::Addresses(listed) => compare(&look_up(host).await?, listed),
        SelfCheck::Request => Probe::new(None, store, host)?.ask_each(&look_up(host).await?).await,
        SelfCheck::Proxy(url) => Probe::new(Some(url.reveal()), store, host)?.ask(host.as_str()).await,
    }
}

async fn look_up(host: &Host) -> Result<Vec<SocketAddr>, CheckError> {
    let found = match timeout(TIMEOUT, tokio::net::lookup_host((host.as_str(), PORT))).await {
        Ok(found) => found.map_err(|error| error.to_string()),
        Err(_) => Err("there was no answer in time".into()),
    };
    let missing = |cause| CheckError::new(CheckErrorKind::NotInDns, format!("DNS gives no address for it ({cause})"));
    found.map(Iterator::collect).map_err(missing)
}

fn compare(addresses: &[SocketAddr], listed: &[IpAddr]) -> Result<(), CheckError> {
    let results = addresses.iter().map(|address| {
        if listed.contains(&address.ip()) {
            return (*address, Ok(()));
        }
        let cause = format!("its address {} is not listed in `acme.self_check`", address.ip());
        (*address, Err(CheckError::new(CheckErrorKind::UnlistedAddress, cause)))
    });
    verdict(results.collect())
}

/// Judges a host by its addresses as Let's Encrypt would: IPv6 decides, unless none of those can be reached.
///
/// One that leads elsewhere fails the host, since the authority may choose it. One that does not answer is passed over:
/// this machine may have no IPv6, or one of several may be down.
fn verdict(results: Vec<(SocketAddr, Result<(), CheckError>)>) -> Result<(), CheckError> {
    let mut unreachable = CheckError::new(CheckErrorKind::NotInDns, "DNS gives no address for it");
    for is_ipv6 in [true, false] {
        let mut has_passed = false;
        for (_, result) in results.iter().filter(|(address, _)| address.is_ipv6() == is_ipv6) {
            match result {
                Ok(()) => has_passed = true,
                Err(error) if error.kind == CheckErrorKind::Unreachable => unreachable = error.clone(),
                Err(error) => return Err(error.clone()),
            }
        }
        if has_passed {
            return Ok(());
        }
    }
    Err(unreachable)
}

impl<'a> Probe<'a> {
    fn new(proxy: Option<&str>, store: &Store, host: &'a Host) -> Result<Self, CheckError> {
        let client = proxy.map_or_else(|| outbox::client(&Authorities::default()), outbox::client_through);
        let client = client.map_err(|cause| CheckError::new(CheckErrorKind::Unreachable, cause))?;
        let token = format!("{TOKEN_PREFIX}{}", token::random());
        let expected = store.self_check_response(host.as_str(), &token);
        Ok(Self { client, host, path: format!("{CHALLENGE_PATH}{token}"), expected })
    }

    async fn ask_each(&self, addresses: &[SocketAddr]) -> Result<(), CheckError> {
        let ipv6 = addresses.iter().filter(|address| address.is_ipv6()).take(MAX_ADDRESSES);
        let ipv4 = addresses.iter().filter(|address| address.is_ipv4()).take(MAX_ADDRESSES);
        let asked: Vec<SocketAddr> = ipv6.chain(ipv4).copied().collect();
        let ask = |address: SocketAddr| async move { (address, self.ask(&address.to_string()).await) };
        verdict(join_all(asked.into_iter().map(ask)).await)
    }

    /// Asks the server at `authority` for the host. Only a redirect to the same URL on HTTPS is followed, as a CDN sends.
    async fn ask(&self, authority: &str) -> Result<(), CheckError> {
        let unreachable =
            |cause| CheckError::new(CheckErrorKind::Unreachable, format!("cannot reach {authority} ({cause})"));
        let elsewhere = |cause| {
            CheckError::new(CheckErrorKind::AnotherServer, format!("another server answers at {authority} ({cause})"))
        };
        let mut response = self.get(&format!("http://{authority}{}", self.path)).await.map_err(unreachable)?;
        let on_https = format!("https://{}{}", self.host, self.path);
        if response.headers().get(header::LOCATION).is_some_and(|location| *location == on_https) {
            let followed = self.get(&on_https).await;
            response = followed.map_err(|cause| elsewhere(format!("it redirects to HTTPS: {cause}")))?;
        }
        let status = response.status();
        let body = outbox::read_within(response, MAX_RESPONSE).await;
        if status.is_success() && body.is_ok_and(|body| body == self.expected.as_bytes()) {
            Ok(())
        } else {
            Err(elsewhere(status.to_string()))
        }
    }

    async fn get(&self, url: &str) -> Result<reqwest::Response, String> {
        let request = self.client.get(url).header(header::HOST, self.host.as_str()).header(header::CONNECTION, "close");
        request.timeout(TIMEOUT).send().await.map_err(outbox::describe)
    }
}

#[cfg(test)]
mod tests {
    use CheckErrorKind::{AnotherServer, NotInDns, UnlistedAddress, Unreachable};
    use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
    use tokio::net::TcpListener;

    use super::*;

    /// Answers self-checks on loopback, as a server of the fleet with this database would.
    async fn server_on(store: Store) -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let mut stream = BufReader::new(stream);
                let mut head = String::new();
                while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).await.unwrap() > 0 {}
                let word_after = |start| head.split_once(start).unwrap().1.split_whitespace().next().unwrap();
                let host = Host::from_setting(word_after("host: ")).unwrap();
                let body = response_for(&store, &host, word_after(CHALLENGE_PATH)).unwrap();
                stream.write_all(format!("HTTP/1.1 200 OK\r\n\r\n{body}").as_bytes()).await.unwrap();
            }
        });
        address
    }

    #[tokio::test]
    async fn only_a_server_on_the_same_database_passes() {
        let root = tempfile::tempdir().unwrap();
        let open = async |url| Store::open(url, root.path()).await.unwrap();
        let store = open("sqlite://ours.db").await;
        let twin = server_on(open("sqlite://ours.db").await).await;
        let stranger = server_on(open("sqlite://theirs.db").await).await;
        let unlistening = tokio::net::TcpSocket::new_v4().unwrap();
        unlistening.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let closed = unlistening.local_addr().unwrap();

        let host = Host::from_setting("a.test").unwrap();
        let probe = Probe::new(None, &store, &host).unwrap();
        let ask = async |addresses: &[SocketAddr]| probe.ask_each(addresses).await.map_err(|error| error.kind);
        assert_eq!(ask(&[twin]).await, Ok(()));
        assert_eq!(ask(&[closed, twin]).await, Ok(()));
        assert_eq!(ask(&[twin, stranger]).await, Err(AnotherServer));
        assert_eq!(ask(&[closed]).await, Err(Unreachable));
        assert_eq!(ask(&[]).await, Err(NotInDns));
    }

    fn addresses(texts: &[&str]) -> Vec<SocketAddr> {
        texts.iter().map(|text| SocketAddr::new(text.parse().unwrap(), PORT)).collect()
    }

    #[test]
    fn ipv6_decides_unless_it_cannot_be_reached() {
        let judge = |ipv4: Result<(), CheckErrorKind>, ipv6| {
            let results = [ipv4, ipv6].map(|result| result.map_err(|kind| CheckError::new(kind, "")));
            let results = addresses(&["192.0.2.1", "2001:db8::1"]).into_iter().zip(results);
            verdict(results.collect()).map_err(|error| error.kind)
        };
        assert_eq!(judge(Ok(()), Err(Unreachable)), Ok(()));
        assert_eq!(judge(Ok(()), Err(AnotherServer)), Err(AnotherServer));
        assert_eq!(judge(Err(AnotherServer), Ok(())), Ok(()));
        assert_eq!(judge(Err(AnotherServer), Err(Unreachable)), Err(AnotherServer));
    }

    #[test]
    fn listed_addresses_stand_in_for_a_request() {
        let listed = ["192.0.2.1".parse().unwrap(), "192.0.2.2".parse().unwrap()];
        let judge = |found: &[&str]| compare(&addresses(found), &listed).map_err(|error| error.kind);
        assert_eq!(judge(&["192.0.2.2"]), Ok(()));
        assert_eq!(judge(&["192.0.2.1", "192.0.2.9"]), Err(UnlistedAddress));
        assert_eq!(judge(&["192.0.2.1", "2001:db8::9"]), Err(UnlistedAddress));
    }
}
