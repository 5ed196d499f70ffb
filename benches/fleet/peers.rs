//! The servers that are measured. Each logs every request to a file, with the same fields.

use std::fs::{self, File};
use std::process::{Command, Stdio};

use crate::support::{Client, Fleet, Service, free_port};

pub struct Peer {
    pub name: &'static str,
    pub port: u16,
    service: Service,
}

/// On the first core alone, which leaves the second to wrk.
fn pinned(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new("taskset");
    command.args(["-c", "0"]).arg(program).stdout(Stdio::null());
    command
}

impl Peer {
    /// With its default settings, but for `variables`.
    pub fn overstory(fleet: &Fleet, variables: &[(&str, &str)]) -> Self {
        let (port, mut command) = (free_port(), pinned(fleet.command(&[]).get_program()));
        command
            .arg("--root")
            .arg(&fleet.root)
            .args(["serve", "--listen", &format!("127.0.0.1:{port}")])
            .envs(variables.iter().copied());
        command.stderr(File::create(fleet.outside().join(format!("{port}.log"))).unwrap());
        Self { name: "Overstory", service: Service::start(&mut command, port), port }
    }

    /// It serves the fleet's static files, and the pages in `prebuilt/`. Whether `sendfile` pays differs between
    /// machines, so both are tried.
    pub fn nginx(fleet: &Fleet, sendfile: bool) -> Self {
        let (port, folder) = (free_port(), fleet.outside());
        let config = include_str!("nginx.conf")
            .replace("PORT", &port.to_string())
            .replace("SENDFILE", if sendfile { "on" } else { "off" });
        fs::write(folder.join(format!("{port}.conf")), config).unwrap();
        // Its worker is another user.
        fs::set_permissions(folder, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
        let mut command = pinned("nginx");
        command.args(["-e", "error.log", "-c", &format!("{port}.conf"), "-p"]).arg(folder);
        Self {
            name: if sendfile { "nginx, sendfile" } else { "nginx" },
            service: Service::start(&mut command, port),
            port,
        }
    }

    pub fn django(fleet: &Fleet) -> Self {
        let (port, mut command) = (free_port(), pinned("gunicorn"));
        let format = "%(t)s host=%({host}i)s method=%(m)s path=%(U)s status=%(s)s micros=%(D)s client=%(h)s";
        command.args([
            "--bind",
            &format!("127.0.0.1:{port}"),
            "--access-logfile",
            "access.log",
            "--access-logformat",
            format,
            "peer",
        ]);
        command.current_dir(fleet.outside().join("django")).stderr(Stdio::null());
        Self { name: "Django", service: Service::start(&mut command, port), port }
    }

    pub fn body(&self, site: usize, path: &str, headers: &[&str]) -> Vec<u8> {
        let reply = Client::connect(self.port).get(&format!("s{site}.test{path}"), headers);
        assert_eq!(reply.status, 200, "{} s{site}{path}", self.name);
        reply.body
    }

    /// In the process and its workers, user and system, in microseconds.
    pub fn processor_time(&self) -> f64 {
        const TICK: f64 = 10_000.0;
        let own = self.service.0.id().to_string();
        let stats = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| {
            fs::read_to_string(entry.path().join("stat"))
                .ok()
                .filter(|_| entry.file_name() != "self" && entry.file_name() != "thread-self")
        });
        let time = |stat: String| {
            let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
            (stat.split(' ').next() == Some(&own) || fields[1] == own)
                .then(|| fields[11..13].iter().map(|ticks| ticks.parse::<f64>().unwrap() * TICK).sum::<f64>())
        };
        stats.filter_map(time).sum()
    }
}
