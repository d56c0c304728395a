//! The modelled system: files, descriptors, waiting, mappings, assembly, and what comes from outside.

use std::path::PathBuf;

use crate::support::{Folder, can_use, files_in, project, read};

#[test]
fn cases_have_their_verdicts_and_witnesses_replay() {
    let table = read("tests/cases/system.tsv");
    let mut wrong = Vec::new();
    for row in table.lines().skip(1) {
        let [file, options, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let (folder, file) = (Folder::new(), project(&format!("tests/cases/{file}")));
        let mut arguments =
            vec!["check", &file, "--json", "--witness", "w.ron", "--timeout", "120"];
        arguments.extend(options.split(' ').filter(|&option| option != "-"));
        let ran = folder.dcps(&arguments);
        let verdict = ["unreachable", "reachable", "refused", "unknown"][ran.status as usize % 4];
        if verdict != expected || verdict == "unknown" && !ran.out.contains("not modelled") {
            wrong.push(format!("{row}: {ran:?}"));
        } else if verdict == "reachable" {
            let replayed = folder.dcps(&["replay", "w.ron", "--json"]).ok().json();
            assert_eq!(replayed["steps"], ran.json()["steps"], "{row}");
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each with what it has to print.
fn programs() -> Vec<(PathBuf, String)> {
    let files = files_in("tests/cases/system-runs").into_iter();
    let sources = files.filter(|path| path.extension().unwrap() == "c");
    let expected = |path: &PathBuf| std::fs::read_to_string(path.with_extension("out")).unwrap();
    sources.map(|path| (path.clone(), expected(&path))).collect()
}

#[test]
fn programs_print_what_they_do_on_linux_and_touch_nothing() {
    for (path, expected) in programs() {
        let folder = Folder::new();
        let listed = folder.dcps(&["outcomes", "--json", path.to_str().unwrap()]).ok().json();
        assert_eq!(listed["outcomes"].as_array().unwrap().len(), 1, "{}", path.display());
        let output = listed["outcomes"][0]["output"].as_str().unwrap();
        for (found, expected) in output.lines().zip(expected.lines()) {
            assert_eq!(found, expected, "{}", path.display());
        }
        assert_eq!(output, expected, "{}", path.display());
        assert_eq!(folder.shell("ls -A").out, "");
    }
}

#[test]
fn gcc_s_binaries_print_the_same() {
    let is_like_the_model =
        cfg!(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"));
    if is_like_the_model && can_use("gcc", Folder::new().shell("gcc --version").status == 0) {
        for (path, expected) in programs() {
            // A descriptor that is left open would move the numbers.
            let run = format!(
                "gcc -w '{}' -o binary && ./binary 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-",
                path.display()
            );
            assert_eq!(Folder::new().shell(&run).ok().out, expected, "{}", path.display());
        }
    }
}

const READER: &str = r#"#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words, char **environment) {
    int number;
    FILE *file = fopen(getenv("INPUT"), "r+");
    fscanf(file, "%d", &number);
    rewind(file), fputs("9", file), rewind(file);
    printf("%d %c%c %s", number, fgetc(file) ? '+' : '-', fgetc(file), environment[1]);
    assert(number != 42);
}
"#;

#[test]
fn files_and_environment_come_from_outside_and_stay_in_the_trace() {
    let folder = Folder::new();
    folder.write("a.c", READER);
    folder.shell("mkdir -p data/more").ok();
    folder.write("data/more/n", b"42\n\xff");
    let given = "--env INPUT=x --env INPUT=./data/more/n --env 'B=\"*/'";
    for file in ["data", "data/more/n", "./data/"] {
        let ran = folder
            .shell(&format!("rm -f w.ron; dcps check a.c --file {file} {given} --witness w.ron"));
        assert!(ran.status == 1 && ran.out.contains("`number != 42` fails"), "{ran:?}");
    }
    assert_eq!(std::fs::read(folder.path().join("data/more/n")).unwrap(), b"42\n\xff");
    let without = folder.shell(&format!("dcps check a.c {given}"));
    assert!(without.out.contains("a file that `--file` did not give"), "{without:?}");
    folder.shell("rm -r data a.c").ok();
    assert_eq!(folder.dcps(&["replay", "w.ron", "--json"]).ok().json()["status"], "target");
    let again = folder.dcps(&["check", "w.ron"]);
    assert!(again.out.contains("`number != 42` fails"), "{again:?}");
    assert!(again.out.contains(r#"prints "42 +9 B=\"*/""#), "{again:?}");
}

#[test]
fn what_cannot_be_copied_is_refused() {
    let folder = Folder::new();
    folder.write("a.c", READER);
    folder.write("large", vec![0; (16 << 20) + 1]);
    folder
        .shell("mkdir loop many; ln -s .. loop/up; mkfifo fifo; cd many; seq 1001 | xargs touch")
        .ok();
    for (file, cause) in [
        ("none", "there is no such file"),
        ("large", "limit of 16 MiB"),
        ("many", "limit of 1,000 files"),
        ("fifo", "neither a plain file nor a folder"),
    ] {
        folder.dcps(&["check", "a.c", "--file", file]).refused(cause);
    }
    folder.shell("rm -r large many fifo").ok();
    folder.dcps(&["check", "a.c", "--file", "loop"]).refused("a link to a folder that it lies in");
    folder.dcps(&["check", "a.c", "--env", "HOME"]).refused("`=` and a value");
    folder.write("kept.ron", "mine");
    assert_eq!(
        folder.dcps(&["check", "a.c", "--file", "kept.ron", "--witness", "kept.ron"]).status,
        2
    );
    assert_eq!(folder.read("kept.ron"), "mine");
}

#[track_caller]
fn tells(arguments: &str, phrases: &[&str]) {
    let line = format!("cd '{}' && dcps check {arguments}", project("tests/cases/system"));
    let story = Folder::new().shell(&line).out.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in phrases {
        assert!(story.contains(phrase), "no `{phrase}` in {story}");
    }
}

#[test]
fn a_story_says_what_a_thread_waits_for_and_who_could_provide_it() {
    let waits = "for input on descriptor 3: descriptor 3 is pipe 1's read end, empty";
    let nobody = "No other thread can still come to a call that writes or closes";
    tells("pipe-before-flag.c", &["writes 1 byte to descriptor 4", waits, nobody]);
    tells("faults.c -DCLOSE_DOES_NOT_WAKE", &["descriptor 3 has been closed, but the call still"]);
    tells("faults.c -DFULL_PIPE", &["for room in descriptor 4", "holding 65,536 bytes"]);
    tells("faults.c -DEDGE_LEFT_BEHIND -DEDGE=EPOLLET", &["`EPOLLET` has reported that already"]);
    tells("faults.c -DSTREAM_AND_MUTEX", &["for `stdout`, which T0 took"]);
    tells("env-change.c", &["Data race on `environ`"]);
}

#[test]
fn why_names_the_thread_that_could_write() {
    let file = project("tests/cases/system/pipe-before-flag.c");
    let said = Folder::new()
        .shell(&format!("(yes step | head -5; echo why) | dcps run '{file}' --script -"))
        .out;
    assert!(said.contains("Only T1 can still come to a call that writes or closes"), "{said}");
}

#[test]
fn a_proof_says_that_it_takes_volatile_for_atomic() {
    let file = project("tests/cases/system/faults.c");
    let ran =
        Folder::new().dcps(&["check", &file, "-DVOLATILE_FLAG", "--volatile-is-atomic", "--json"]);
    let assumes = ran.ok().json()["assumes"].clone();
    assert!(
        assumes.as_array().unwrap().iter().any(|it| it["name"] == "volatile-is-atomic"),
        "{assumes}"
    );
}
