//! From a key on a pseudo-terminal to the screen that answers it.

use std::path::Path;
use std::time::Instant;

use serde::Deserialize;

use crate::measure::{self, dcps, write};
use crate::pty::{DCPS, LEFT, Pty, RIGHT, command};

pub const FRAME_MS: f64 = 1000.0 / 60.0;

pub fn milliseconds(pty: &mut Pty, keys: &str, shown: &str) -> f64 {
    let began = Instant::now();
    pty.send(keys).wait_for(shown);
    began.elapsed().as_secs_f64() * 1000.0
}

/// The median and the largest.
pub fn summary(mut times: Vec<f64>) -> (f64, f64) {
    times.sort_by(f64::total_cmp);
    (times[times.len() / 2], times[times.len() - 1])
}

pub fn keys(folder: &Path) {
    let rule = |n: usize| {
        format!(
            "g{} | s{} -> g{} | s{} s{} spawn s{}\n",
            n % 50,
            n / 50 % 40,
            n * 7 % 50,
            n * 3 % 40,
            n * 11 % 40,
            n * 13 % 40
        )
    };
    write(
        folder,
        "wide.dcps",
        &format!("start g0 | s0\ntarget g49\n{}", (0..20_000).map(rule).collect::<String>()),
    );
    let mut pty = Pty::dcps(folder, &["wide.dcps"]);
    let mut times = Vec::new();
    for step in 1..=200 {
        for (keys, shown) in [("\r", step), (LEFT, step - 1), (RIGHT, step)] {
            times.push(milliseconds(&mut pty, keys, &format!("step {shown}/{step} ")));
        }
        // Long enough for the hints to start searching.
        pty.read(std::time::Duration::from_millis(40));
    }
    let (median, worst) = summary(times);
    println!(
        "600 keys on 20,000 rules, with hints on: median {median:.2} ms, worst {worst:.2} ms = {:.2} frames",
        worst / FRAME_MS
    );
}

/// What ron needs in order to read a trace's steps, and no more.
#[derive(Deserialize)]
struct Trace {
    branches: Vec<Branch>,
}

#[derive(Deserialize)]
struct Branch {
    steps: Vec<Step>,
}

#[derive(Deserialize)]
#[allow(dead_code, reason = "only parsed")]
enum Step {
    Apply(u32),
    Switch(u32),
}

/// A run that builds up a deep stack or many threads in its first tenth, and then keeps them busy.
fn script(steps: usize, is_deep: bool) -> String {
    let size = (steps / 10).min(if is_deep { 1_000_000 } else { 100_000 });
    let command = |step: usize| match (step < size, is_deep, step % 2) {
        (true, true, _) | (false, true, 0) => "apply 1\n".to_owned(),
        (false, true, _) => "apply 2\n".to_owned(),
        (true, false, _) => "apply 3\n".to_owned(),
        (false, false, 0) => format!("switch T{}\n", 1 + step / 2 * 7919 % size),
        (false, false, _) => "apply 4\n".to_owned(),
    };
    (0..steps).map(command).chain(["save! long.ron".to_owned()]).collect()
}

fn resident(pty: &Pty, key: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", pty.pid())).expect("Linux");
    1024.0
        * status
            .lines()
            .find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<f64>().ok())
            .expect(key)
}

/// The seconds that Spin takes to replay, silently, a trail of this many steps of two processes
/// with a lock.
fn spin_replay(folder: &Path, steps: usize) -> f64 {
    let round = format!("atomic {{ !held -> held = 1 }}; n++; assert(n < {}); held = 0", steps / 4);
    write(
        folder,
        "lock.pml",
        &format!("int n; bit held; active [2] proctype p() {{ do :: {round} od }}"),
    );
    let verify = format!(
        "spin -a lock.pml && cc -O2 -DSAFETY -o pan pan.c && ./pan -m{} && wc -l lock.pml.trail",
        2 * steps
    );
    assert!(
        measure::run(folder, "sh", &["-c", &verify])
            .output
            .contains(&format!("{steps} lock.pml.trail"))
    );
    measure::run(folder, "spin", &["-t", "lock.pml"]).seconds
}

pub fn long_runs(folder: &Path) {
    write(
        folder,
        "long.dcps",
        "start g | a\nbound unbounded\ng | a -> g | a a\ng | a -> g |\ng | a -> g | a spawn a\ng | a -> g | a\n",
    );

    let empty = resident(&Pty::dcps(folder, &["long.dcps"]), "VmRSS:");
    println!(
        "| steps | shape | open s | against ron | jump ms, median | worst | Spin's replay against a jump | bytes a step | at the peak |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (steps, is_deep) in [100_000, 1_000_000, 10_000_000]
        .into_iter()
        .flat_map(|steps| [(steps, true), (steps, false)])
    {
        write(folder, "long.txt", &script(steps, is_deep));
        assert_eq!(dcps(folder, "run long.dcps --script long.txt").status, 0);
        let text = std::fs::read_to_string(folder.join("long.ron")).expect("the trace");
        // The least of five, taken in turns, since other work on the machine only ever adds time.
        let (mut parsing, mut opening, mut open) = (f64::INFINITY, f64::INFINITY, None);
        for _ in 0..5 {
            drop(open.take());
            let began = Instant::now();
            assert_eq!(
                ron::from_str::<Trace>(&text).expect("a trace").branches[0].steps.len(),
                steps
            );
            parsing = parsing.min(began.elapsed().as_secs_f64());
            let began = Instant::now();
            open.insert(Pty::start(command(folder, DCPS, &["long.ron"]), 80, 24))
                .wait_for(&format!("step {steps}/"));
            opening = opening.min(began.elapsed().as_secs_f64());
        }
        let mut pty = open.expect("an open trace");
        let jump = |n: usize| {
            let step = n * 2_654_435_761 % steps;
            milliseconds(&mut pty, &format!(":goto {step}\r"), &format!("step {step}/"))
        };
        let (median, worst) = summary((1..=100).map(jump).collect());
        let spin = spin_replay(folder, steps) * 1000.0;
        let [held, peak] =
            ["VmRSS:", "VmHWM:"].map(|key| (resident(&pty, key) - empty) / steps as f64);
        let shape = if is_deep { "deep" } else { "threads" };
        println!(
            "| {steps} | {shape} | {opening:.2} | {:.2} | {median:.2} | {worst:.2} | {:.0} | {held:.0} | {peak:.0} |",
            opening / parsing,
            spin / median
        );
    }
}
