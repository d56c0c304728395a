//! C's threads, locks, time and signals: what fails, what stays lawful, and what glibc does.

use serde_json::Value;

use crate::support::{Folder, Ran, can_use, files_in, project, read};

/// `dcps COMMAND` on one case of a file in `tests/cases/c-model`.
fn on_case(folder: &Folder, command: &str, [file, case]: [&str; 2], rest: &[&str]) -> Ran {
    let (path, case) = (project(&format!("tests/cases/c-model/{file}")), format!("CASE={case}"));
    folder.dcps(&[&[command, &path, "-D", &case], rest].concat())
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Each row is a fault, and a twin that is mended.
fn each_row_of(wanted: &str, count: usize, test: impl Fn([&str; 2], &[&str], &str)) {
    let table = read("tests/cases/c-model.tsv");
    let rows = table.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| row[0] == wanted).collect();
    assert_eq!(rows.len(), count);
    for row in rows {
        let options: Vec<&str> = row[2].split(' ').filter(|&word| word != "-").collect();
        test([row[0], row[1]], &options, row[3]);
    }
}

fn faults_are_found_and_their_twins_are_proved(file: &str, count: usize) {
    let folder = Folder::new();
    each_row_of(file, count, |case, options, says| {
        let check = |rest: &[&str]| {
            on_case(&folder, "check", case, &[options, rest, &["--no-warnings"]].concat())
        };
        let faulty = check(&["-D", "MENDED=0", "--witness", "run.ron"]);
        assert!(
            faulty.status == 1 && on_one_line(&faulty.out).contains(says),
            "{case:?}: {faulty:?}"
        );
        assert!(folder.dcps(&["replay", "run.ron", "--json"]).ok().json()["kind"].is_string());
        std::fs::remove_file(folder.path().join("run.ron")).unwrap();
        let mended = check(&["-D", "MENDED=1"]);
        assert_eq!(mended.status, 0, "{case:?}: {mended:?}");
    });
}

#[test]
fn locks_have_lifetimes() {
    faults_are_found_and_their_twins_are_proved("lifetimes.c", 18);
}

#[test]
fn memory_and_the_library_can_be_misused() {
    faults_are_found_and_their_twins_are_proved("memory.c", 17);
}

#[test]
fn there_is_one_clock() {
    faults_are_found_and_their_twins_are_proved("time.c", 9);
}

#[test]
fn signals_and_cancellation_can_be_mishandled() {
    faults_are_found_and_their_twins_are_proved("signals.c", 15);
}

#[test]
fn a_fault_that_needs_a_hazard_is_a_proof_that_assumes_it() {
    let folder = Folder::new();
    each_row_of("memory.c", 17, |case, options, _| {
        let ["--hazard", hazard, questions @ ..] = options else { return };
        let rest = [questions, &["-D", "MENDED=0", "--no-warnings", "--json"]].concat();
        let proof = on_case(&folder, "check", case, &rest).ok().json();
        let is_it = |assumed: &Value| assumed["name"] == *hazard && assumed["line"].is_u64();
        assert!(proof["assumes"].as_array().unwrap().iter().any(is_it), "{case:?}: {proof}");
    });
}

#[test]
fn the_library_does_what_glibc_does() {
    let folder = Folder::new();
    let probe = "echo '#include <gnu/libc-version.h>' | gcc -E - && test $(uname -m) = x86_64";
    if !can_use("gcc with glibc on x86-64", folder.shell(probe).status == 0) {
        return;
    }
    let mut programs = files_in("tests/cases/c-library");
    programs.retain(|path| path.extension().unwrap() == "c");
    assert_eq!(programs.len(), 7);
    for program in programs.iter().map(|path| path.to_str().unwrap()) {
        let line = format!("gcc -w -fno-builtin -pthread '{program}' -o real && TZ=UTC ./real");
        let real = folder.shell(&line).ok().out;
        let listed = folder.dcps(&["outcomes", program, "--timed", "--json"]).ok().json();
        let [outcome] = &listed["outcomes"].as_array().unwrap()[..] else { panic!("{listed}") };
        let modelled = outcome["output"].as_str().unwrap();
        for (modelled, real) in modelled.lines().zip(real.lines()) {
            assert_eq!(modelled, real, "{program}");
        }
        assert_eq!(modelled, real, "{program}");
    }
}

#[test]
fn a_signal_from_outside_needs_a_name_that_can_be_caught() {
    let folder = Folder::with(&["examples/counter.c", "examples/philosophers.conc"]);
    let check = |file: &str, signal: &str| folder.dcps(&["check", file, "--signal", signal]);
    check("counter.c", "SIGNONE").refused("there is no signal `SIGNONE`");
    check("counter.c", "kill").refused("no program can catch SIGKILL");
    check("philosophers.conc", "INT").refused("--signal");
    let killed = folder.dcps(&["check", "counter.c", "--signal", "15", "--line", "9"]);
    assert_eq!(killed.status, 1, "{killed:?}");
}

#[test]
fn an_older_trace_replays_to_its_end_and_is_checked_by_the_rules_of_today() {
    let folder = Folder::new();
    let trace = project("tests/cases/c-model/version-2.ron");
    let replayed = folder.dcps(&["replay", &trace]).ok();
    assert!(replayed.out.contains("assertion `!reached_the_end` fails"), "{replayed:?}");
    assert!(replayed.err.contains("older rules"), "{replayed:?}");
    let checked = folder.dcps(&["check", &trace, "--failure"]);
    assert!(checked.out.contains("`spin`, which was never initialised"), "{checked:?}");
}

#[test]
fn the_debugger_shows_a_handler_and_what_is_pending() {
    let folder = Folder::new();
    folder.write(
        "pending.c",
        "#include <signal.h>\n#include <unistd.h>\n\
         void handler(int number) {\n    raise(SIGUSR1);\n    pause();\n}\n\
         int main(void) {\n    signal(SIGUSR1, handler);\n    raise(SIGUSR1);\n}\n",
    );
    let ran = folder.shell("printf 'run T0\\nbacktrace\\nwhy\\n' | dcps run pending.c --script -");
    let expected = [
        "<handles> = SIGUSR1",
        "<pending signals> = SIGUSR1",
        "<blocked signals> = SIGUSR1",
        "T0 waits at pending.c:5 for a signal to handle",
    ];
    assert!(expected.iter().all(|words| ran.out.contains(words)), "{ran:?}");
}

#[test]
fn an_object_over_the_limit_stops_the_run() {
    let folder = Folder::new();
    for object in
        ["static char big[600 << 20]", "char big[600 << 20]", "char *big = malloc(600 << 20)"]
    {
        folder.write("big.c", format!("int main(void) {{ {object}; big[1] = 1; }}"));
        let ran = folder.dcps(&["check", "big.c"]);
        assert!(ran.status == 3 && ran.out.contains("the limit of 512 MiB"), "{ran:?}");
    }
}
