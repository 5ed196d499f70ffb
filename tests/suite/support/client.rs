use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use super::PATIENCE;

/// One HTTP/1.1 connection.
pub struct Client(pub BufReader<TcpStream>);

#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    pub status: u16,
    /// Names are in lower case, and `date` is left out.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Client {
    pub fn connect(port: u16) -> Self {
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    /// `url` is a host and a path, such as `a.test/about`.
    pub fn get(&mut self, url: &str, headers: &[&str]) -> Reply {
        self.send(&Self::request("GET", url, headers))
    }

    pub fn post(&mut self, url: &str, content_type: &str, body: &[u8], headers: &[&str]) -> Reply {
        let about = [format!("Content-Type: {content_type}"), format!("Content-Length: {}", body.len())];
        let head = Self::request("POST", url, &[headers, &[&about[0], &about[1]]].concat());
        self.0.get_mut().write_all(&[head.as_bytes(), body].concat()).unwrap();
        self.send("")
    }

    pub fn request(method: &str, url: &str, headers: &[&str]) -> String {
        let (host, path) = url.split_at(url.find('/').expect("a URL has a path"));
        format!(
            "{method} {path} HTTP/1.1\r\nHost: {host}\r\n{}\r\n",
            headers.iter().map(|line| format!("{line}\r\n")).collect::<String>()
        )
    }

    pub fn send(&mut self, request: &str) -> Reply {
        let mut reply = self.send_for_head(request);
        if !request.starts_with("HEAD") && reply.status != 304 {
            reply.body = vec![0; reply.header("content-length").parse().unwrap_or(0)];
            self.0.read_exact(&mut reply.body).unwrap();
        }
        reply
    }

    /// Leaves the body to be read.
    pub fn send_for_head(&mut self, request: &str) -> Reply {
        self.0.get_mut().write_all(request.as_bytes()).unwrap();
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            assert_ne!(self.0.read_until(b'\n', &mut head).unwrap(), 0, "the server hung up on {request}");
        }
        let mut headers = [httparse::EMPTY_HEADER; 32];
        let mut parsed = httparse::Response::new(&mut headers);
        parsed.parse(&head).unwrap();
        let headers = parsed
            .headers
            .iter()
            .map(|header| (header.name.to_lowercase(), String::from_utf8_lossy(header.value).into_owned()));
        Reply {
            status: parsed.code.unwrap(),
            headers: headers.filter(|(name, _)| name != "date").collect(),
            body: Vec::new(),
        }
    }
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// Empty if there is no such header.
    pub fn header(&self, name: &str) -> &str {
        self.headers.iter().find(|(each, _)| each == name).map_or("", |(_, value)| value)
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("{} is not JSON: {}", self.status, self.text()))
    }

    /// The header that sends its first cookie back.
    pub fn cookie(&self) -> String {
        format!("Cookie: {}", self.header("set-cookie").split(';').next().unwrap())
    }

    pub fn redirect(&self) -> (u16, &str) {
        (self.status, self.header("location"))
    }
}
