//! Programs against Spin and Harmony, each peer on a model in its own language.

use std::path::Path;

use crate::measure::{self, Measured, dcps, geometric_mean};

/// One algorithm in three languages. Its files are in `peers/`.
struct Work {
    name: &'static str,
    /// Our file, the question, and the constant that counts the threads.
    check: &'static str,
    threads_for_spin: usize,
    /// Spin's deepest path, and the logarithm of its table's size.
    spin_options: [&'static str; 2],
    threads_for_harmony: usize,
}

const WORKS: [Work; 3] = [
    Work {
        name: "philosophers-ordered",
        check: "philosophers-ordered.conc --deadlock -D N",
        threads_for_spin: 12,
        spin_options: ["-m2000000", "-w22"],
        threads_for_harmony: 8,
    },
    Work {
        name: "filter",
        check: "filter.conc --failure -D N",
        threads_for_spin: 5,
        spin_options: ["-m10000", "-w24"],
        threads_for_harmony: 4,
    },
    Work {
        name: "counter-locked",
        check: "counter-locked.c -D THREADS",
        threads_for_spin: 9,
        spin_options: ["-m10000", "-w24"],
        threads_for_harmony: 8,
    },
];

pub fn compare(folder: &Path) {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/figures/peers");
    for entry in std::fs::read_dir(models).expect("the models") {
        let entry = entry.expect("a model");
        std::fs::copy(entry.path(), folder.join(entry.file_name())).expect("a copy");
    }
    against_spin(folder);
    if measure::run(folder, "sh", &["-c", "command -v harmony"]).status == 0 {
        against_harmony(folder);
    } else {
        println!("\nHarmony is not on the PATH: `pip install harmony`.");
    }
}

/// The whole of `dcps check`, which must prove the program right.
fn check(folder: &Path, work: &Work, threads: usize) -> Measured {
    let ours = dcps(folder, &format!("check {}={threads} --json --timeout 600", work.check));
    assert_eq!(ours.json("verdict"), "unreachable", "{}", ours.output);
    ours
}

fn against_spin(folder: &Path) {
    println!("| work | threads | Spin: states | search, s | MB | `check`, s | MB | ratio |");
    println!("|---|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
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
    }
    println!("\ntime against Spin's search alone, geometric mean: {:.4}", geometric_mean(&ratios));
}

fn against_harmony(folder: &Path) {
    println!("\n| work | threads | Harmony, s | MB | `check`, s | MB | ratio |");
    println!("|---|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for work in &WORKS {
        let threads = work.threads_for_harmony;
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
