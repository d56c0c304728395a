//! dcps and Spin on the same models.

use std::path::Path;

use crate::measure::{self, dcps, geometric_mean, write};

/// Workers that share a lock for ever, at K = 2. With `is_racy` the lock is tested and set in two
/// steps.
fn workers(count: usize, are_equal: bool, is_racy: bool) -> String {
    let mut text = "start hire0 | main\ntarget clash\nbound 2\n".to_owned();
    for worker in 0..count {
        let (own, next) = (
            if are_equal { 0 } else { worker },
            if worker + 1 < count {
                format!("hire{} | main", worker + 1)
            } else {
                "free |".to_owned()
            },
        );
        text += &format!("hire{worker} | main -> {next} spawn acquire{own}\n");
        if own == worker {
            let taking = if is_racy {
                "free | acquire# -> free | set#\nfree | set# -> held | enter#\nbusy | set# -> busy | enter#\n"
            } else {
                "free | acquire# -> held | enter#\n"
            };
            let rest = "held | enter# -> busy | work# leave#\nbusy | enter# -> clash |\nbusy | work# -> busy |\nbusy | leave# -> free | acquire#\n";
            text += &format!("{taking}{rest}").replace('#', &own.to_string());
        }
    }
    text
}

pub fn compare(folder: &Path) {
    println!(
        "| workers | Spin states | compile s | Spin s | dcps s | ratio | search: stored | s | states/s against Spin | bytes each |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    let (mut ratios, mut search_ratios) = (Vec::new(), Vec::new());
    for (are_equal, count, is_racy) in [true, false].into_iter().flat_map(|equal| {
        [(equal, 3, true), (equal, 6, false), (equal, 7, false), (equal, 8, false)]
    }) {
        write(folder, "m.dcps", &workers(count, are_equal, is_racy));
        dcps(
            folder,
            &format!(
                "translate m.dcps --to promela --max-threads {} --max-depth 2 -o m.pml",
                count + 1
            ),
        );
        let compiled = measure::run(
            folder,
            "sh",
            &["-c", "spin -a m.pml && cc -O2 -DSAFETY -DMEMLIM=8000 -o pan pan.c"],
        );
        let spin = measure::run(
            folder,
            &folder.join("pan").to_string_lossy(),
            &["-m10000", &format!("-w{}", 3 * count)],
        );
        let (auto, search) = (
            dcps(folder, "check m.dcps --json"),
            dcps(folder, "check m.dcps --json --engine search"),
        );
        assert!(
            spin.output.contains(if is_racy { "target_reached" } else { "errors: 0" })
                && !spin.output.contains("too small"),
            "{}",
            spin.output
        );
        assert!(auto.status == i32::from(is_racy) && search.status == auto.status);
        if is_racy {
            continue;
        }
        let stored = spin
            .output
            .lines()
            .find(|line| line.contains("states, stored"))
            .and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
        let (states, ours) =
            (stored.expect("Spin's count"), search.json("explored").as_f64().expect("a count"));
        let (rate, bytes) = (ours / search.seconds / (states / spin.seconds), search.bytes / ours);
        let (kind, ratio) =
            (if are_equal { "equal" } else { "different" }, auto.seconds / spin.seconds);
        // With few configurations, the process itself is most of the time and memory.
        let detail = if are_equal { "- | -".to_owned() } else { format!("{rate:.1} | {bytes:.0}") };
        println!(
            "| {count} {kind} | {states} | {:.1} | {:.2} | {:.3} | {ratio:.4} | {ours} | {:.3} | {detail} |",
            compiled.seconds, spin.seconds, auto.seconds, search.seconds
        );
        ratios.push(ratio);
        search_ratios.push(search.seconds / spin.seconds);
    }
    println!(
        "\ntime against Spin's verifier, geometric mean: {:.4}; forward search alone: {:.4}",
        geometric_mean(&ratios),
        geometric_mean(&search_ratios)
    );
}
