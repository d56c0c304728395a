//! Locks and a queue under RC11, against GenMC on the same files.

use std::path::Path;

use crate::measure::{self, Measured, dcps, geometric_mean};

const WORKS: [&str; 3] = ["spin-lock.c", "ticket-lock.c", "slot-queue.c"];
/// Each work gets more threads until GenMC needs this long.
const LEAST_SECONDS: f64 = 1.0;
const MOST_THREADS: usize = 12;

pub fn compare(folder: &Path) {
    if measure::run(folder, "sh", &["-c", "command -v genmc"]).status != 0 {
        return println!("GenMC is not on the PATH.");
    }
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/figures/weak");
    for entry in std::fs::read_dir(programs).expect("the programs") {
        let entry = entry.expect("a program");
        std::fs::copy(entry.path(), folder.join(entry.file_name())).expect("a copy");
    }
    println!("| work | threads | GenMC, s | `check` | s | MB | ratio |");
    println!("|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for work in WORKS {
        let mut runs = (2..=MOST_THREADS).map(|threads| (threads, genmc(folder, work, threads)));
        let (threads, peer) = runs.find(|it| it.1.seconds >= LEAST_SECONDS).expect("a long run");
        let asked = "--failure --race --no-warnings --json --timeout 600";
        let ours = dcps(folder, &format!("check {work} -D N={threads} {asked}"));
        let verdict = ours.json("verdict");
        assert_ne!(verdict, "reachable", "{}", ours.output);
        let ratio = ours.seconds / peer.seconds;
        let cost = format!("{:.3} | {:.0}", ours.seconds, ours.megabytes());
        println!("| {work} | {threads} | {:.3} | {verdict} | {cost} | {ratio:.3} |", peer.seconds);
        ratios.extend((verdict == "unreachable").then_some(ratio));
    }
    match ratios.len() == WORKS.len() {
        true => println!("\ntime against GenMC, geometric mean: {:.3}", geometric_mean(&ratios)),
        false => println!("\nThere is no mean, since `check` did not decide every work."),
    }
}

fn genmc(folder: &Path, work: &str, threads: usize) -> Measured {
    let ran = measure::run(folder, "genmc", &["-rc11", "--", &format!("-DN={threads}"), work]);
    assert_eq!(ran.status, 0, "{}", ran.output);
    ran
}
