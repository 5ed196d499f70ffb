//! A site that does its worst, and clients that do theirs.

use std::io::Write;
use std::net::{Shutdown, TcpStream};

use super::Client;

/// For the site `a`. The page reads its query, so that no failure of it is answered from the cache.
pub const ENDLESS: [(&str, &str); 4] = [
    ("sites/a/site.toml", "hosts = ['a.test']\nroutes.'GET /script' = 'spin::forever'"),
    ("sites/a/handlers/spin.rhai", "fn forever(req) { loop {} }"),
    ("sites/a/content/template.md", "+++\ntemplate = 'spin.html'\n+++"),
    (
        "sites/a/templates/spin.html",
        "{{ query(name='n') }}{% for a in range(end=99999) %}{% for b in range(end=99999) %}{% endfor %}{% endfor %}",
    ),
];

/// Runs `work` while 64 connections ask for what is endless, and 1,000 more have sent half a request.
pub fn besieged<T>(port: u16, work: impl FnOnce() -> T) -> T {
    struct HangUp(Vec<TcpStream>);
    impl Drop for HangUp {
        fn drop(&mut self) {
            self.0.iter().for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
        }
    }
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit { current: limit.maximum, ..limit },
    )
    .unwrap();
    let connect = || Client::connect(port).0.into_inner();
    let mut streams = HangUp((0..1064).map(|_| connect()).collect());
    for (number, stream) in streams.0.iter_mut().enumerate() {
        // Each is answered in turn, so a hundred last longer than any run does.
        let endless = |round| {
            Client::request("GET", &format!("a.test/{}?n={number}-{round}", ["script", "template"][number % 2]), &[])
        };
        let sent: String = if number < 64 {
            (0..100).map(endless).collect()
        } else {
            "GET / HTTP/1.1\r\nHost: a.test\r\nSlow: ".into()
        };
        stream.write_all(sent.as_bytes()).unwrap();
    }
    work()
}
