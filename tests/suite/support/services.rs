//! Other programs and stand-ins, all on loopback.

use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use super::eventually;

/// One that nothing was listening on a moment ago.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A program that ends when this is dropped.
pub struct Service(pub Child);

impl Service {
    /// Returns once it listens on `port`.
    pub fn start(command: &mut Command, port: u16) -> Self {
        let mut this =
            Self(command.stdin(Stdio::null()).spawn().unwrap_or_else(|error| panic!("{command:?}: {error}")));
        eventually(|| {
            assert_eq!(this.0.try_wait().unwrap(), None, "{command:?} has ended");
            TcpStream::connect(("127.0.0.1", port)).map(drop).map_err(|error| format!("{command:?}: {error}"))
        });
        this
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        // Asked, so that it ends its workers too.
        let _ = rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), rustix::process::Signal::TERM);
        let _ = self.0.wait();
    }
}

/// The wire to a server, which can be cut.
pub struct Relay {
    pub address: String,
    /// `None` while it is cut.
    open: Arc<Mutex<Option<Vec<TcpStream>>>>,
}

impl Relay {
    pub fn to(target: &str) -> Self {
        let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), target.to_owned());
        let this =
            Self { address: listener.local_addr().unwrap().to_string(), open: Arc::new(Mutex::new(Some(Vec::new()))) };
        let open = this.open.clone();
        std::thread::spawn(move || {
            for near in listener.incoming().flatten() {
                if let Some(open) = open.lock().unwrap().as_mut() {
                    let far = TcpStream::connect(&target).unwrap();
                    for (from, to) in [(&near, &far), (&far, &near)] {
                        let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                        to.set_nodelay(true).unwrap();
                        std::thread::spawn(move || (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
                    }
                    open.push(near);
                }
            }
        });
        this
    }

    pub fn cut(&self) {
        self.open.lock().unwrap().take().into_iter().flatten().for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }

    pub fn mend(&self) {
        self.open.lock().unwrap().get_or_insert_default();
    }
}
