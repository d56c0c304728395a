//! Programs that no search gets to the end of: what an `unknown` says, and long witnesses.

use crate::support::{Folder, read};

fn pool() -> Folder {
    Folder::with(&["tests/cases/c-large/busy-pool.c"])
}

#[test]
fn an_unknown_says_what_it_covered_and_what_to_make_smaller() {
    let ran = pool().shell("dcps check busy-pool.c -D FAULT=0 -D JOBS=40 --timeout 2 --json");
    let report = ran.json();
    let count = |key: &str| report["coverage"][key].as_u64().unwrap_or_else(|| panic!("{ran:?}"));
    assert_eq!((ran.status, &report["limit"]), (3, &"time".into()));
    assert!(count("runs") > 0 && count("lines") > 25 && count("lines") < count("of_lines"));
    let reason = report["reason"].as_str().unwrap();
    for part in ["to their end", "9 threads", "busy-pool.c:29", "busy-pool.c:44", "fewer threads"] {
        assert!(reason.contains(part), "{reason}");
    }
}

#[test]
fn every_limit_and_every_question_has_its_coverage() {
    let folder = pool();
    folder.write("filter.conc", read("tests/cases/textbook/filter.conc"));
    folder.write(
        "fork.c",
        "#include <unistd.h>\nint main(void) {\n  if (fork())\n    return 1;\n}\n",
    );
    folder.write("alone.c", "long n;\nint main(void) {\n  for (;;)\n    n++;\n}\n");
    let lines = [
        "busy-pool.c -D FAULT=0 --timeout 0.001",
        "busy-pool.c -D FAULT=0 --timeout 0.3 --hang",
        "busy-pool.c -D FAULT=0 --timeout 0.3 --without hunters",
        "filter.conc -D N=9 --timeout 0.3",
        "filter.conc -D N=9 --timeout 0.3 --starvation",
        "fork.c",
        "alone.c --timeout 0.3",
    ];
    for line in lines {
        let ran = folder.shell(&format!("dcps check {line} --json"));
        let report = ran.json();
        let count =
            |key: &str| report["coverage"][key].as_u64().unwrap_or_else(|| panic!("{ran:?}"));
        assert!(ran.status == 3 && (1..=count("of_lines")).contains(&count("lines")), "{ran:?}");
        assert!(report["reason"].as_str().unwrap().contains("Covered: "), "{ran:?}");
        assert!(line.contains("-D") || count("runs") == 0, "{ran:?}");
    }
    let alone = folder.shell("dcps check alone.c --timeout 0.3").out;
    assert!(alone.contains("has not ended") && alone.contains("the loop at alone.c:3"), "{alone}");
}

#[test]
fn a_long_witness_opens_and_has_a_doomed_step() {
    let folder = pool();
    let report =
        folder.shell("dcps check busy-pool.c -D FAULT=1 -D JOBS=120 --witness w.ron --json").json();
    let steps = report["steps"].as_u64().unwrap();
    assert!(steps > 30_000 && report["preemptions"].as_u64().unwrap() <= 5, "{report}");
    let lines = folder.script("w.ron", &format!("goto {steps};doomed")).ok().json_lines();
    let doomed_at = lines.last().unwrap()["doomed_at"].as_u64().unwrap();
    assert!((steps - 2000..=steps).contains(&doomed_at), "{doomed_at} of {steps}");
}
