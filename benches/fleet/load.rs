//! wrk against several servers in turn.

use std::process::Command;

use crate::peers::Peer;
use crate::quantile;

const ROUNDS: usize = 5;
const SECONDS: &str = "2s";

#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub peer: &'a Peer,
    pub hosts: usize,
    pub path: &'a str,
    pub header: Option<&'a str>,
    /// Done ten times a second while it lasts.
    pub beside: Option<&'a (dyn Fn(usize) + Sync)>,
}

#[derive(Clone, Copy)]
pub struct Figures {
    pub name: &'static str,
    pub per_second: f64,
    pub p99_ms: f64,
    pub processor_us: f64,
    pub failures: f64,
}

impl<'a> Load<'a> {
    pub fn on(peer: &'a Peer, hosts: usize, path: &'a str) -> Self {
        Self { peer, hosts, path, header: None, beside: None }
    }

    fn once(&self) -> Figures {
        let mut wrk = Command::new("taskset");
        wrk.args([
            "-c",
            "1",
            "wrk",
            "-t1",
            "-c64",
            "-d",
            SECONDS,
            "-s",
            concat!(env!("CARGO_MANIFEST_DIR"), "/benches/fleet/hosts.lua"),
        ]);
        wrk.args(self.header.iter().flat_map(|header| ["-H", header]));
        wrk.args([&format!("http://127.0.0.1:{}", self.peer.port), "--", &self.hosts.to_string(), self.path]);
        let before = self.peer.processor_time();
        let output = std::thread::scope(|scope| {
            let running = scope.spawn(|| wrk.output().unwrap());
            for (turn, work) in self.beside.iter().cycle().enumerate().take_while(|_| !running.is_finished()) {
                work(turn);
                std::thread::sleep(std::time::Duration::from_millis(100));
            }
            running.join().unwrap()
        });
        let (spent, printed) = (self.peer.processor_time() - before, String::from_utf8(output.stdout).unwrap());
        let result = printed
            .split_once("result ")
            .unwrap_or_else(|| panic!("{printed}{}", String::from_utf8_lossy(&output.stderr)))
            .1;
        let [requests, duration, p99, failures] =
            Vec::from_iter(result.split_whitespace().map(|number| number.parse::<f64>().unwrap()))[..]
        else {
            panic!("{printed}")
        };
        Figures {
            name: self.peer.name,
            per_second: requests / duration * 1e6,
            p99_ms: p99 / 1000.0,
            processor_us: spent / requests,
            failures,
        }
    }
}

/// Each load's medians, and all of its failures. The runs are interleaved, so that a busy spell hits all alike.
pub fn compare(loads: &[Load<'_>]) -> Vec<Figures> {
    let rounds: Vec<Vec<Figures>> = (0..ROUNDS).map(|_| loads.iter().map(Load::once).collect()).collect();
    let summary = |index: usize| {
        let median = |figure: fn(&Figures) -> f64| quantile(rounds.iter().map(|round| figure(&round[index])), 0.5);
        Figures {
            name: loads[index].peer.name,
            per_second: median(|run| run.per_second),
            p99_ms: median(|run| run.p99_ms),
            processor_us: median(|run| run.processor_us),
            failures: rounds.iter().map(|round| round[index].failures).sum(),
        }
    };
    (0..loads.len()).map(summary).collect()
}
