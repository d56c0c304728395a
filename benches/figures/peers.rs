//! Programs against Spin and Harmony, each peer on a model in its own language.

use std::path::Path;

use crate::measure::{self, Measured, dcps, geometric_mean};

/// One algorithm, in our language and in the peers'. Its files are in `peers/`.
struct Work {
    name: &'static str,
    /// Our file, the question, and the constant that counts the threads.
    check: &'static str,
    threads_for_spin: usize,
    /// Spin's deepest path, and the logarithm of its table's size.
    spin_options: [&'static str; 2],
    /// `None` if it has no model for Harmony.
    threads_for_harmony: Option<usize>,
    /// Whether it was written after the search had been tuned.
    is_held_out: bool,
}

const WORKS: [Work; 8] = [
    Work {
        name: "philosophers-ordered",
        check: "philosophers-ordered.conc --deadlock -D N",
        threads_for_spin: 12,
        spin_options: ["-m2000000", "-w22"],
        threads_for_harmony: Some(8),
        is_held_out: false,
    },
    Work {
        name: "filter",
        check: "filter.conc --failure -D N",
        threads_for_spin: 5,
        spin_options: ["-m10000", "-w24"],
        threads_for_harmony: Some(4),
        is_held_out: false,
    },
    Work {
        name: "counter-locked",
        check: "counter-locked.c -D THREADS",
        threads_for_spin: 9,
        spin_options: ["-m10000", "-w24"],
        threads_for_harmony: Some(8),
        is_held_out: false,
    },
    Work {
        name: "ring",
        check: "ring.conc --failure --deadlock -D N",
        threads_for_spin: 5,
        spin_options: ["-m300000", "-w20"],
        threads_for_harmony: None,
        is_held_out: false,
    },
    Work {
        name: "buffer",
        check: "buffer.c -D N",
        threads_for_spin: 3,
        spin_options: ["-m10000", "-w22"],
        threads_for_harmony: None,
        is_held_out: false,
    },
    Work {
        name: "szymanski",
        check: "szymanski.conc --failure --deadlock -D N",
        threads_for_spin: 5,
        spin_options: ["-m1000000", "-w24"],
        threads_for_harmony: None,
        is_held_out: true,
    },
    Work {
        name: "election",
        check: "election.conc --failure --deadlock -D N",
        threads_for_spin: 7,
        spin_options: ["-m10000", "-w24"],
        threads_for_harmony: None,
        is_held_out: true,
    },
    Work {
        name: "mcs",
        check: "mcs.c -D N",
        threads_for_spin: 5,
        spin_options: ["-m300000", "-w22"],
        threads_for_harmony: None,
        is_held_out: true,
    },
];

/// A proof that takes about ten seconds on one core.
const LONG_PROOF: &str = "szymanski.conc --failure --deadlock -D N=6";

fn copy_models(folder: &Path) {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/figures/peers");
    for entry in std::fs::read_dir(models).expect("the models") {
        let entry = entry.expect("a model");
        std::fs::copy(entry.path(), folder.join(entry.file_name())).expect("a copy");
    }
}

/// One search on one core, and on two.
pub fn jobs(folder: &Path) {
    copy_models(folder);
    println!("| `--jobs` | configurations | `check`, s | MB |");
    println!("|---|---|---|---|");
    let seconds = [1, 2].map(|jobs| {
        let ours = prove(folder, &format!("{LONG_PROOF} --jobs {jobs}"));
        println!("| {jobs} | {} | {} |", ours.json("explored"), cost(&ours));
        ours.seconds
    });
    println!("\ntwo cores are {:.2} times as fast as one", seconds[0] / seconds[1]);
}

pub fn compare(folder: &Path) {
    copy_models(folder);
    against_spin(folder);
    if measure::run(folder, "sh", &["-c", "command -v harmony"]).status == 0 {
        against_harmony(folder);
    } else {
        println!("\nHarmony is not on the PATH: `pip install harmony`.");
    }
}

/// The whole of `dcps check`, which must prove the program right.
fn prove(folder: &Path, arguments: &str) -> Measured {
    let ours = dcps(folder, &format!("check {arguments} --json --timeout 600"));
    assert_eq!(ours.json("verdict"), "unreachable", "{}", ours.output);
    ours
}

fn check(folder: &Path, work: &Work, threads: usize) -> Measured {
    prove(folder, &format!("{}={threads}", work.check))
}

fn against_spin(folder: &Path) {
    println!("| work | threads | Spin: states | search, s | MB | `check`, s | MB | ratio |");
    println!("|---|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    let mut held_out = Vec::new();
    for work in &WORKS {
        let threads = work.threads_for_spin;
        let translate = format!("spin -DN={threads} -a {}.pml", work.name);
        let build = format!("{translate} && cc -O2 -DSAFETY -DMEMLIM=8000 -o pan pan.c");
        let built = measure::run(folder, "sh", &["-c", &build]);
        assert_eq!(built.status, 0, "{}", built.output);
        let spin = measure::run(folder, &folder.join("pan").to_string_lossy(), &work.spin_options);
        let is_cut_short = ["too small", "not completed"].iter().any(|it| spin.output.contains(it));
        assert!(spin.output.contains("errors: 0") && !is_cut_short, "{}", spin.output);
        let stored = spin.output.lines().find(|line| line.contains("states, stored"));
        let states = stored.and_then(|line| line.split_whitespace().next()).expect("Spin's count");
        let ours = check(folder, work, threads);
        let ratio = ours.seconds / spin.seconds;
        let figures = format!("{} | {}", cost(&spin), cost(&ours));
        println!("| {} | {threads} | {states} | {figures} | {ratio:.4} |", work.name);
        ratios.push(ratio);
        held_out.extend(work.is_held_out.then_some(ratio));
    }
    println!("\ntime against Spin's search alone, geometric mean: {:.4}", geometric_mean(&ratios));
    println!("on those that the search was not tuned on: {:.4}", geometric_mean(&held_out));
}

fn against_harmony(folder: &Path) {
    println!("\n| work | threads | Harmony, s | MB | `check`, s | MB | ratio |");
    println!("|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for work in &WORKS {
        let Some(threads) = work.threads_for_harmony else { continue };
        let constant = format!("N={threads}");
        let model = format!("{}.hny", work.name);
        let harmony = measure::run(folder, "harmony", &["--noweb", "-c", &constant, &model]);
        assert!(harmony.output.contains("No issues"), "{}", harmony.output);
        let ours = check(folder, work, threads);
        let ratio = ours.seconds / harmony.seconds;
        let figures = format!("{} | {}", cost(&harmony), cost(&ours));
        println!("| {} | {threads} | {figures} | {ratio:.4} |", work.name);
        ratios.push(ratio);
    }
    println!("\ntime against the whole of Harmony, geometric mean: {:.4}", geometric_mean(&ratios));
}

fn cost(measured: &Measured) -> String {
    format!("{:.3} | {:.0}", measured.seconds, measured.megabytes())
}
