//! Rare faults late in long runs, beside ThreadSanitizer.

use std::path::Path;

use crate::measure::{self, Measured, write};

/// A program of `tests/cases/c-large`, and the options that give it each fault.
const PROGRAMS: [(&str, &[&str]); 6] = [
    ("busy-pool.c", &["-DFAULT=1", "-DFAULT=2", "-DFAULT=3"]),
    ("crowd.c", &["-DBUG=1 -DN=10000"]),
    ("ledger.c", &["-DFAULT=1", "-DFAULT=2", "-DFAULT=3", "-DFAULT=4"]),
    ("pipeline.c", &["-DFAULT=1", "-DFAULT=2", "-DFAULT=3"]),
    ("cache.c", &["-DFAULT=1", "-DFAULT=2", "-DFAULT=3"]),
    ("stencil.c", &["-DFAULT=1", "-DFAULT=2", "-DFAULT=3"]),
];
const SANITIZED_RUNS: usize = 5;

pub fn compare(folder: &Path) {
    println!(
        "| program | dcps finds | steps | preemptions | s | ThreadSanitizer: runs of {SANITIZED_RUNS} | s each |"
    );
    println!("|---|---|---|---|---|---|---|");
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/c-large");
    for (file, faults) in PROGRAMS {
        write(folder, file, &std::fs::read_to_string(cases.join(file)).expect(file));
        for options in faults {
            let ours =
                measure::dcps(folder, &format!("check {file} {options} --timeout 10 --json"));
            let kind = ours.json("kind");
            let runs = sanitized(folder, file, options);
            let shown = runs.iter().filter(|run| run.status != 0).count();
            let quickest = runs.iter().map(|run| run.seconds).fold(f64::INFINITY, f64::min);
            println!(
                "| `{file} {options}` | {} | {} | {} | {:.2} | {shown} | {quickest:.2} |",
                kind.as_str().unwrap_or("nothing"),
                ours.json("steps"),
                ours.json("preemptions"),
                ours.seconds,
            );
        }
    }
    let correct = measure::dcps(folder, "check busy-pool.c -DFAULT=0 --timeout 3 --json");
    println!(
        "\nWhole runs of `busy-pool.c -DFAULT=0` in 3 s: {}",
        correct.json("coverage")["runs"]
    );
}

/// A run shows a fault by a report, by a crash, or by not ending. The sanitizer does not start on
/// some kernels unless addresses are left unshuffled.
fn sanitized(folder: &Path, file: &str, options: &str) -> Vec<Measured> {
    let build = |options: &str| {
        let line = format!("-O1 -g -fsanitize=thread -pthread -o sanitized {options} {file}");
        let built = measure::run(folder, "gcc", &line.split(' ').collect::<Vec<_>>());
        assert_eq!(built.status, 0, "gcc -fsanitize=thread is needed");
    };
    let run = || measure::run(folder, "timeout", &["3", "setarch", "-R", "./sanitized"]);
    build("-DFAULT=0 -DBUG=0 -DN=4");
    assert_eq!(run().status, 0, "{file} without a fault has to pass under the sanitizer");
    build(options);
    (0..SANITIZED_RUNS).map(|_| run()).collect()
}
