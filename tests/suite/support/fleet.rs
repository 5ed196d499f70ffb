use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::Server;

pub struct Fleet {
    pub root: PathBuf,
    pub environment: Vec<(&'static str, String)>,
    dir: TempDir,
}

/// A command that has ended.
#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Fleet {
    pub fn empty() -> Self {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir(dir.path().join("fleet")).unwrap();
        Self { root: dir.path().join("fleet"), environment: Vec::new(), dir }
    }

    /// The sites `a` and `b`, at `a.test` and `b.test`, on a base whose home page shows its title; then `files`.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let fleet = Self::empty();
        let usual = [
            ("config.toml", ""),
            ("base/templates/page.html", "{{ page.title }}"),
            ("base/content/index.md", "# Home"),
            ("sites/a/site.toml", "hosts = ['a.test']"),
            ("sites/b/site.toml", "hosts = ['b.test']"),
        ];
        usual.iter().chain(files).for_each(|(path, text)| fleet.write(path, text));
        fleet
    }

    /// As [`Fleet::with`], where every page shows `template`.
    pub fn showing(template: &str, files: &[(&str, &str)]) -> Self {
        Self::with(&[files, &[("base/templates/page.html", template)]].concat())
    }

    /// What `overstory init` writes.
    pub fn starter() -> Self {
        let fleet = Self::empty();
        fleet.ok(&["init"]);
        fleet
    }

    /// With a new database on the server that `TEST_POSTGRES_URL` names.
    pub fn on_postgres(mut self) -> Self {
        let server = std::env::var("TEST_POSTGRES_URL").expect("TEST_POSTGRES_URL names a PostgreSQL server");
        let name = format!("fleet_{:x}", getrandom::u64().unwrap());
        run_sql(&format!("{server}/postgres"), format!("CREATE DATABASE {name}"));
        self.environment.push(("OVERSTORY_DATABASE_URL", format!("{server}/{name}")));
        self
    }

    /// Runs a statement in its database, and gives the first column's texts.
    pub fn sql(&self, statement: &str) -> Vec<String> {
        let named =
            self.environment.iter().find(|(name, _)| *name == "OVERSTORY_DATABASE_URL").map(|(_, url)| url.clone());
        run_sql(
            &named.unwrap_or_else(|| format!("sqlite://{}", self.path("var/overstory.db").display())),
            statement.into(),
        )
    }

    /// Imports `content`, as a file named `in.csv`, into a site's collection.
    pub fn import(&self, site: &str, collection: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Ran {
        fs::write(self.outside().join("in.csv"), content).unwrap();
        self.run(&[&["data", "import", site, collection, "in.csv"], flags].concat())
    }

    /// What a command prints with `--json`, as a list.
    #[track_caller]
    pub fn listed(&self, args: &[&str]) -> Vec<serde_json::Value> {
        serde_json::from_str(&self.ok(&[args, &["--json"]].concat())).unwrap()
    }

    /// The mails that have been written to files, once there are `count`.
    #[track_caller]
    pub fn mails(&self, count: usize) -> Vec<String> {
        let read = || -> Vec<String> {
            let files = fs::read_dir(self.path("var/mail")).into_iter().flatten();
            files
                .map(|file| fs::read_to_string(file.unwrap().path()).unwrap())
                .filter(|mail| !mail.is_empty())
                .collect()
        };
        super::eventually(|| if read().len() == count { Ok(()) } else { Err(format!("{:#?}", read())) });
        read()
    }

    /// A folder beside the fleet.
    pub fn outside(&self) -> &Path {
        self.dir.path()
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    pub fn remove(&self, path: &str) {
        if self.path(path).is_dir() { fs::remove_dir_all(self.path(path)) } else { fs::remove_file(self.path(path)) }
            .unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn link(&self, link: &str, target: impl AsRef<Path>) {
        fs::create_dir_all(self.path(link).parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(target, self.path(link)).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        // The benchmark names a release build.
        let mut command =
            Command::new(std::env::var_os("TEST_PROGRAM").unwrap_or_else(|| env!("CARGO_BIN_EXE_overstory").into()));
        command
            .arg("--root")
            .arg(&self.root)
            .args(args)
            .current_dir(self.outside())
            .envs(self.environment.iter().cloned());
        command
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// Runs a command that must succeed, and returns what it printed.
    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> String {
        let ran = self.run(args);
        assert_eq!(ran.code, 0, "{args:?}:\n{}{}", ran.out, ran.err);
        ran.out
    }

    /// Runs a command that must exit 1, and returns all that it printed.
    #[track_caller]
    pub fn fails(&self, args: &[&str]) -> String {
        let ran = self.run(args);
        assert_eq!(ran.code, 1, "{args:?}:\n{}{}", ran.out, ran.err);
        ran.out + &*ran.err
    }

    pub fn serve(self) -> Server {
        self.serve_with(&[])
    }

    pub fn serve_with(self, args: &[&str]) -> Server {
        Server::start(self, args)
    }

    /// Another fleet with this one's files and database, as they are now.
    pub fn twin(&self) -> Self {
        Self { root: self.root.clone(), environment: self.environment.clone(), dir: tempfile::tempdir().unwrap() }
    }
}

fn run_sql(url: &str, statement: String) -> Vec<String> {
    use sqlx::{Connection, Row};
    sqlx::any::install_default_drivers();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut connection = sqlx::AnyConnection::connect(url).await.unwrap();
        let rows = sqlx::raw_sql(sqlx::AssertSqlSafe(statement)).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows.iter().map(|row| row.get(0)).collect()
    })
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}
