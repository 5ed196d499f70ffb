use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::{Client, Fleet, PATIENCE, Reply, eventually};

/// A fleet being served. The process ends when this is dropped.
pub struct Server {
    pub port: u16,
    pub process: Child,
    pub stdout: BufReader<ChildStdout>,
    log: Arc<Mutex<String>>,
    fleet: Option<Fleet>,
}

impl Server {
    pub(super) fn start(fleet: Fleet, args: &[&str]) -> Self {
        let mut command = fleet.command(&["serve", "--listen", "127.0.0.1:0"]);
        let mut process = command.args(args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let (stderr, sink) = (BufReader::new(process.stderr.take().unwrap()), log.clone());
        let reader = std::thread::spawn(move || {
            stderr.lines().map_while(Result::ok).for_each(|line| sink.lock().unwrap().push_str(&(line + "\n")))
        });
        let (mut stdout, mut line) = (BufReader::new(process.stdout.take().unwrap()), String::new());
        stdout.read_line(&mut line).unwrap();
        let Some(port) = line.strip_prefix("listening on http://127.0.0.1:") else {
            process.wait().unwrap();
            reader.join().unwrap();
            panic!("the server did not start: {line}{}", log.lock().unwrap());
        };
        Self { port: port.trim().parse().unwrap(), process, stdout, log, fleet: Some(fleet) }
    }

    pub fn client(&self) -> Client {
        Client::connect(self.port)
    }

    pub fn get(&self, url: &str) -> Reply {
        self.get_with(url, &[])
    }

    pub fn get_with(&self, url: &str, headers: &[&str]) -> Reply {
        self.client().get(url, headers)
    }

    pub fn post(&self, url: &str, fields: &[(&str, &str)], headers: &[&str]) -> Reply {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.client().post(url, "application/x-www-form-urlencoded", body.as_bytes(), headers)
    }

    /// Each part is a field, a file's name unless it is empty, and the content.
    pub fn post_parts(&self, url: &str, parts: &[(&str, &str, &[u8])], headers: &[&str]) -> Reply {
        let mut body = Vec::new();
        for (field, file, content) in parts {
            let file = if file.is_empty() {
                String::new()
            } else {
                format!("; filename=\"{file}\"\r\nContent-Type: image/png")
            };
            body.extend(
                [
                    format!("--edge\r\nContent-Disposition: form-data; name=\"{field}\"{file}\r\n\r\n").as_bytes(),
                    content,
                    b"\r\n",
                ]
                .concat(),
            );
        }
        self.client().post(url, "multipart/form-data; boundary=edge", &[&body[..], b"--edge--\r\n"].concat(), headers)
    }

    /// The body of an answer that must be 200.
    #[track_caller]
    pub fn text(&self, url: &str) -> String {
        let reply = self.get(url);
        if reply.status != 200 {
            self.get("localhost/_/health");
            self.await_log("/_/health");
            panic!("{url} answered {}; the log:\n{}", reply.status, self.log());
        }
        reply.text()
    }

    /// One of the figures at `/_/status`, by its JSON pointer.
    pub fn figure(&self, pointer: &str) -> u64 {
        serde_json::from_str::<serde_json::Value>(&self.text("localhost/_/status"))
            .unwrap()
            .pointer(pointer)
            .unwrap()
            .as_u64()
            .unwrap()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    #[track_caller]
    pub fn await_log(&self, part: &str) {
        eventually(|| {
            if self.log().contains(part) {
                Ok(())
            } else {
                Err(format!("no `{part}` in the log:\n{}", self.complaints()))
            }
        });
    }

    #[track_caller]
    pub fn await_text(&self, url: &str, expected: &str) {
        eventually(|| match self.get(url).text() {
            text if text == expected => Ok(()),
            text => Err(format!("{url} is `{text}`, not `{expected}`; the log:\n{}", self.complaints())),
        });
    }

    #[track_caller]
    pub fn await_status(&self, url: &str, expected: u16) {
        eventually(|| match self.get(url).status {
            status if status == expected => Ok(()),
            status => Err(format!("{url} answers {status}, not {expected}; the log:\n{}", self.complaints())),
        });
    }

    /// The log without its access lines.
    pub fn complaints(&self) -> String {
        self.log().lines().filter(|line| !line.contains(" method=")).map(|line| format!("{line}\n")).collect()
    }

    /// Asks for each of `urls` over and over while `work` runs, and returns the distinct answers to each.
    pub fn answers_during(&self, urls: &[&str], work: impl FnOnce()) -> Vec<Vec<(u16, String)>> {
        struct SetOnDrop<'a>(&'a AtomicBool);
        impl Drop for SetOnDrop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::Relaxed);
            }
        }
        let (done, deadline) = (AtomicBool::new(false), Instant::now() + 10 * PATIENCE);
        let ask = |url: &str| {
            let (mut client, mut seen) = (self.client(), std::collections::BTreeSet::new());
            while seen.is_empty() || (!done.load(Ordering::Relaxed) && Instant::now() < deadline) {
                let reply = client.get(url, &[]);
                seen.insert((reply.status, reply.text()));
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            seen.into_iter().collect()
        };
        std::thread::scope(|scope| {
            let askers: Vec<_> = urls.iter().map(|url| scope.spawn(|| ask(url))).collect();
            let stop = SetOnDrop(&done);
            work();
            drop(stop);
            askers.into_iter().map(|asker| asker.join().unwrap()).collect()
        })
    }

    /// The most memory that the process has had resident, in MiB.
    pub fn peak_memory(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        super::between(&status, "VmHWM:", "kB")[0].trim().parse::<u64>().unwrap() >> 10
    }

    pub fn terminate(&self) {
        assert!(
            Command::new("sh").args(["-c", &format!("kill -TERM {}", self.process.id())]).status().unwrap().success()
        );
    }

    /// Kills the process, and gives the fleet back.
    pub fn stop(mut self) -> Fleet {
        self.fleet.take().unwrap()
    }
}

impl std::ops::Deref for Server {
    type Target = Fleet;

    fn deref(&self) -> &Fleet {
        self.fleet.as_ref().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
