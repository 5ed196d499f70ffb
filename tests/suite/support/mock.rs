use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use super::eventually;

/// An HTTP server on loopback that keeps what it is sent.
pub struct Mock {
    /// With its port.
    pub host: String,
    received: Arc<Mutex<Vec<Received>>>,
}

#[derive(Clone, Debug)]
pub struct Received {
    /// The method and the path.
    pub line: String,
    pub headers: HashMap<String, String>,
    pub body: String,
}

impl Mock {
    /// `answer` also gets how many requests came before. It gives a status with any header lines, and a body.
    pub fn start(answer: impl Fn(&Received, usize) -> (String, String) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self { host: listener.local_addr().unwrap().to_string(), received: Arc::default() };
        let received = mock.received.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten().map(BufReader::new) {
                let head: Vec<String> =
                    stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
                let headers: HashMap<_, _> = head
                    .iter()
                    .filter_map(|line| line.split_once(": "))
                    .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
                    .collect();
                let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
                let (Some(line), Ok(())) = (head.first(), stream.read_exact(&mut body)) else { continue };
                let request = Received {
                    line: line.trim_end_matches(" HTTP/1.1").into(),
                    headers,
                    body: String::from_utf8_lossy(&body).into(),
                };
                let before = received.lock().unwrap().len();
                received.lock().unwrap().push(request.clone());
                let (status, body) = answer(&request, before);
                let _ = write!(
                    stream.get_mut(),
                    "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                    body.len()
                );
            }
        });
        mock
    }

    pub fn so_far(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }

    /// All that it was sent, once that is `count` requests.
    #[track_caller]
    pub fn received(&self, count: usize) -> Vec<Received> {
        let all = || self.so_far();
        eventually(|| if all().len() == count { Ok(()) } else { Err(format!("{:#?}", all())) });
        all()
    }
}
