//! Runs a table of cases. A `peers.tsv` beside it gives other tools' seconds to compare with.

use std::collections::HashMap;
use std::path::Path;

use crate::measure::{self, geometric_mean};

fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    text.lines().skip(1).map(|row| row.split('\t').collect())
}

pub fn run(path: &Path, timeout: &str) {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let (table, peers) = (
        std::fs::read_to_string(path).expect("a table"),
        std::fs::read_to_string(folder.join("peers.tsv")).unwrap_or_default(),
    );
    let best = |row: &[&str]| {
        row[1..].iter().filter_map(|seconds| seconds.parse::<f64>().ok()).reduce(f64::min)
    };
    let peers: HashMap<&str, f64> =
        rows(&peers).filter_map(|row| Some((row[0], best(&row)?))).collect();
    let (mut solved, mut wrong, mut times, mut peak, mut ratios) =
        (0, 0, Vec::new(), 0f64, Vec::new());
    for row in rows(&table) {
        let mut arguments = vec!["check", row[0], "--json", "--timeout", timeout];
        arguments.extend(
            row[1]
                .split(' ')
                .filter(|&option| option != "-")
                .chain((row[3] != "-").then_some("--shortest")),
        );
        let ran = measure::run(folder, crate::pty::DCPS, &arguments);
        let verdict = *["unreachable", "reachable", "refused", "unknown"]
            .get(ran.status as usize)
            .unwrap_or(&"crashed");
        let is_right = verdict == row[2]
            && row[3].parse::<u64>().ok().is_none_or(|steps| ran.json("steps") == steps);
        solved += usize::from(is_right);
        wrong += usize::from(!is_right && verdict != "unknown");
        if !is_right {
            println!("{} {}: {verdict}, expected {}", row[0], row[1], row[2]);
        }
        ratios.extend(peers.get(row[0]).map(|peer| ran.seconds / peer));
        times.push(ran.seconds);
        peak = peak.max(ran.megabytes());
    }
    let (quick, slowest) = (
        times.iter().filter(|&&time| time <= 0.1).count(),
        times.iter().copied().fold(0.0, f64::max),
    );
    println!(
        "solved {solved} of {}, wrong {wrong}, within 0.1 s {quick}, total {:.2} s, slowest {slowest:.2} s, peak {peak:.0} MB",
        times.len(),
        times.iter().sum::<f64>()
    );
    if !ratios.is_empty() {
        println!(
            "time against the better peer on {} files, geometric mean: {:.3}",
            ratios.len(),
            geometric_mean(&ratios)
        );
    }
}
