use std::io::Write;
use std::process::Stdio;

use super::{Fleet, Reply, Server, between};

pub const PASSWORD: &str = "correct horse battery";

/// Someone who is signed in to the admin.
pub struct Session<'a> {
    pub server: &'a Server,
    pub cookie: String,
}

impl Fleet {
    /// `flags` begin with the role.
    pub fn add_user(&self, email: &str, flags: &[&str]) {
        let mut command = self.command(&[&["user", "add", email, "--password-stdin", "--role"], flags].concat());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        writeln!(child.stdin.take().unwrap(), "{PASSWORD}").unwrap();
        assert!(child.wait().unwrap().success());
    }
}

impl Server {
    /// A new user, named for their role.
    pub fn signed_in(&self, flags: &[&str]) -> Session<'_> {
        let email = format!("{}@agency.test", flags[0]);
        self.add_user(&email, flags);
        self.sign_in(&email)
    }

    #[track_caller]
    pub fn sign_in(&self, email: &str) -> Session<'_> {
        let reply = self.post("admin.localhost/sign-in", &[("_email", email), ("_password", PASSWORD)], &[]);
        assert_eq!(reply.status, 303, "{}{}", reply.text(), self.complaints());
        Session { server: self, cookie: reply.cookie() }
    }
}

impl Session<'_> {
    pub fn get(&self, path: &str) -> Reply {
        self.server.get_with(&format!("admin.localhost{path}"), &[&self.cookie])
    }

    /// What a page that must be 200 has in its `main`.
    #[track_caller]
    pub fn text(&self, path: &str) -> String {
        let reply = self.get(path);
        assert_eq!(reply.status, 200, "{path}: {}", reply.main());
        reply.main()
    }

    pub fn post(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.server.post(&format!("admin.localhost{path}"), fields, &[&self.cookie])
    }

    pub fn post_parts(&self, path: &str, parts: &[(&str, &str, &[u8])]) -> Reply {
        self.server.post_parts(&format!("admin.localhost{path}"), parts, &[&self.cookie])
    }

    /// The version in the form at `path`.
    #[track_caller]
    pub fn version(&self, path: &str) -> String {
        self.get(path).version()
    }

    /// Opens the form at `path`, and sends it.
    #[track_caller]
    pub fn send(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.post(path, &[fields, &[("version", &self.version(&path.replace("/undo", "/edit")))]].concat())
    }

    /// As [`Session::send`], where that must succeed.
    #[track_caller]
    pub fn save(&self, path: &str, fields: &[(&str, &str)]) {
        let reply = self.send(path, fields);
        assert_eq!(reply.status, 303, "{path}: {}", reply.main());
    }
}

impl Reply {
    pub fn main(&self) -> String {
        let text = self.text();
        between(&text, "<main", "</main>").first().map_or(text.clone(), |main| main.to_string())
    }

    #[track_caller]
    pub fn version(&self) -> String {
        between(&self.text(), "name=\"version\" value=\"", "\"")
            .first()
            .unwrap_or_else(|| panic!("{}", self.main()))
            .to_string()
    }
}
