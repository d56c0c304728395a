//! Programs that only a reduction, a hunter or the cutting down of a run can do justice to.

use serde_json::Value;

use crate::support::{Folder, project};

const HEADERS: &str = "#include <assert.h>\n#include <pthread.h>\n#include <stdlib.h>\n";

/// The search's answer within very little memory, which a search with no reduction would exceed.
fn check(folder: &Folder, line: &str) -> Value {
    folder.shell(&format!("dcps check {line} --engine search --memory 48 --json")).json()
}

fn case(line: &str) -> Value {
    check(&Folder::new(), &format!("'{}'/{line}", project("tests/cases")))
}

fn c_program(text: &str, options: &str) -> Value {
    let folder = Folder::new();
    folder.write("main.c", format!("{HEADERS}{text}"));
    check(&folder, &format!("main.c {options}"))
}

#[test]
fn many_threads_are_proved_right_in_little_memory() {
    for line in [
        "c/counter-locked.c -D THREADS=30",
        "c/phases.c -D N=40",
        "textbook/spin-lock.conc -D N=100",
    ] {
        assert_eq!(case(line)["verdict"], "unreachable", "{line}");
    }
}

#[test]
fn a_deep_fault_among_many_threads_is_shown_with_one_preemption() {
    for line in ["textbook/philosophers.conc --deadlock -D N=40", "c/needle.c -D THREADS=40"] {
        assert_eq!(case(line)["preemptions"], 1, "{line}");
    }
}

#[test]
fn loops_that_allocate_and_create_for_ever_have_finitely_many_states() {
    let text = "
        int *_Atomic slot;
        void *swap(void *unused) {
            free(__sync_lock_test_and_set(&slot, malloc(sizeof(int))));
            return 0;
        }
        int main(void) {
            for (pthread_t thread;; pthread_join(thread, 0)) {
                pthread_create(&thread, 0, swap, 0);
                swap(0);
            }
        }";
    assert_eq!(c_program(text, "")["verdict"], "unreachable");
}

#[test]
fn a_name_is_not_used_again_while_a_stale_pointer_holds_it() {
    let text = "
        int *stale;
        void *work(void *unused) {
            stale = malloc(sizeof(int));
            free(stale);
            __sync_synchronize();
            return malloc(sizeof(int));
        }
        int main(void) {
            pthread_t thread;
            pthread_create(&thread, 0, work, 0);
            pthread_join(thread, 0);
            return *stale;
        }";
    assert_eq!(c_program(text, "--failure")["line"], 16);
}

#[test]
fn a_join_of_one_of_many_equal_threads_means_that_one() {
    let text = "
        _Atomic int finished;
        void *work(void *unused) { finished++; return 0; }
        int main(void) {
            pthread_t threads[4];
            for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, work, 0);
            pthread_join(threads[3], 0);
            assert(finished >= ENDED);
        }";
    assert_eq!(c_program(text, "-D ENDED=1")["verdict"], "unreachable");
    assert_eq!(c_program(text, "-D ENDED=2")["verdict"], "reachable");
}

#[test]
fn a_thread_that_cycles_by_itself_does_not_hide_another() {
    let folder = Folder::new();
    let text = "bound unbounded; lock m; global x: int = 0;
        proc spin() { while true { acquire m; release m; } }
        proc late() { atomic { x += 1; } atomic { x += 1; } assert x != 2; }
        proc main() { spawn spin(); spawn late(); }";
    folder.write("main.conc", text);
    assert_eq!(check(&folder, "main.conc --without hunters")["verdict"], "reachable");
}

#[test]
fn an_unknown_answer_says_what_was_covered() {
    let folder = Folder::new();
    let text = "bound unbounded; global x: int = 0;
        proc add() { for i in 0..200 { var seen: int = x; x = seen + 1; } }
        proc main() { spawn add(); spawn add(); join; assert x > 1; }";
    folder.write("main.conc", text);
    let report = folder.shell("dcps check main.conc --engine search --memory 12 --json").json();
    assert_eq!(report["limit"], "memory");
    assert!(report["covered"].as_str().unwrap().starts_with("every run"), "{report}");
}
