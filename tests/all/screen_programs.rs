//! The debugger on programs, used by keys on a real pseudo-terminal.

use crate::pty::{CTRL_S, DCPS, LEFT, Pty, command};
use crate::support::Folder;

const ESC: &str = "\x1b";

fn wide(folder: &Folder, arguments: &[&str]) -> Pty {
    let mut pty = Pty::start(command(folder.path(), DCPS, arguments), 140, 40);
    pty.wait_for("Global state");
    pty
}

fn with_program(name: &str, text: &str) -> (Folder, Pty) {
    let folder = Folder::new();
    folder.write(name, text);
    let pty = Pty::dcps(folder.path(), &[name]);
    (folder, pty)
}

#[test]
fn the_bank_s_deadlock_is_scheduled_explained_saved_and_reopened_without_its_source() {
    let folder = Folder::with(&["examples/bank.c"]);
    let mut pty = Pty::dcps(folder.path(), &["bank.c"]);
    pty.wait_for("asking: failure, deadlock, race").send("u").wait_for("> switch T1");
    pty.send("\r\r\r").wait_for("> T1 takes savings.lock").send("\r").wait_for("→ held by T1");
    pty.send("j\r\r\r").wait_for("> T2 takes current.lock").send("\r\r\r\r").wait_for("DEADLOCK");
    pty.wait_for("none: no thread can move").send("w");
    let why = "T2 waits at bank.c:18 for `savings.lock`, which T1 took at line 17";
    pty.wait_for(why).wait_for("bank.c:18:5: deadlock").send("q");
    pty.send(CTRL_S).wait_for("Enter for bank.ron").send("\r").wait_for("· saved");
    assert_eq!(pty.send("q").status(), 0);

    std::fs::remove_file(folder.path().join("bank.c")).unwrap();
    let mut reopen = command(folder.path(), DCPS, &["bank.ron"]);
    reopen.env("PATH", "");
    let mut pty = Pty::start(reopen, 80, 24);
    pty.wait_for("DEADLOCK").wait_for(why).wait_for("&order->to->lock);");
}

#[test]
fn a_local_joins_the_global_state_once_another_thread_can_reach_it() {
    let text = "#include <pthread.h>
        struct job { int *sum; };
        void *add(void *job) { *((struct job *)job)->sum = 7; return 0; }
        int main(void) {
            int sum = 0, own = 0, *mine = &own;
            struct job job = {&sum};
            pthread_t t;
            pthread_create(&t, 0, add, &job);
            pthread_join(t, 0);
            return *mine;
        }";
    let (_folder, mut pty) = with_program("lend.c", text);
    pty.wait_for("no globals").send("u").wait_for("> switch T1").wait_for("main::job");
    pty.send("\ru").wait_for("main::sum = 7");
    assert!(!pty.screen().contains("main::own") && !pty.screen().contains("main::t "));
}

#[test]
fn a_header_is_followed_into_and_its_edits_replay_the_schedule() {
    let folder = Folder::new();
    let header = "int total;\nvoid *add(void *unused) {\n    total += 5;\n    return 0;\n}\n";
    folder.write("add.h", header);
    let main = "#include <pthread.h>\n#include \"add.h\"\nint main(void) {\n    pthread_t t;\n    \
        pthread_create(&t, 0, add, 0);\n    pthread_join(t, 0);\n}\n";
    folder.write("main.c", main);
    let mut pty = wide(&folder, &["main.c"]);
    pty.send("u").wait_for("> switch T1").send("\r\r").wait_for("> T1 writes 5 to total");
    pty.send("\r").wait_for("total = 0 → 5").wait_for("Source · add.h").wait_for("add.h:3 total");

    folder.write("add.h", header.replace("int total", "int total = 2"));
    pty.wait_for("add.h: the whole run still fits").wait_for("total = 2 → 7");

    pty.send("e").wait_for("[Edit add.h]").send("\x1b[A\x1b[Ftotal").wait_for("1 error");
    pty.send(CTRL_S).wait_for("not applied").send("++;").wait_for("no errors");
    pty.send(CTRL_S).wait_for("wrote").wait_for("T1 reads total = 7");
    assert!(folder.read("add.h").contains("total += 5;total++;"));
    assert_eq!(folder.read("main.c"), main);

    folder.write("add.h", "int total;\n");
    pty.wait_for("add.h has changed on disk, but has an error: main.c:5: ");
}

#[test]
fn examples_are_opened_from_the_picker_with_their_questions() {
    let folder = Folder::new();
    let mut pty = Pty::dcps(folder.path(), &[]);
    pty.wait_for("C programs").send("/bank.c\r\r").wait_for("bank.c · asking: deadlock");
    pty.wait_for("can deadlock in").send("p").wait_for("DEADLOCK");

    let mut pty = Pty::dcps(folder.path(), &[]);
    pty.send("/bluetooth.conc\r\r").wait_for("pending = 1").wait_for("can fail in");
    pty.send("p").wait_for("assertion `!stopped` fails").wait_for("T0✗32");
    pty.wait_for("none: the run has failed");
    assert!(!pty.screen().contains("switch T"));
    pty.send(LEFT).send("r").wait_for("Moves · r program").wait_for("> apply ");
}

#[test]
fn what_changed_or_failed_is_in_view_first() {
    let globals: String = (0..40).map(|n| format!("global g{n}: int = 0;\n")).collect();
    let main = "proc main() {\n g31 = 1;\n big[4711] = 9;\n assert g20 == g39 + 1;\n}\n";
    let (_folder, mut pty) =
        with_program("many.conc", &format!("{globals}global big[5000]: int = 0;\n{main}"));
    pty.wait_for(" more ").send("\r").wait_for("g31 = 0 → 1");
    pty.send("\r").wait_for("[4711] = 0 → 9");
    pty.send("\r").wait_for("FAILED").wait_for("│   g20 = 0").wait_for("│   g39 = 0");
}

#[test]
fn values_open_in_place_and_any_thread_s_stack_can_be_shown() {
    let folder = Folder::with(&["sessions/bank.ron"]);
    let mut pty = wide(&folder, &["bank.ron"]);
    pty.send("3").wait_for("Stack of T0").wait_for("T0▶35").send("G").wait_for("Stack of T2");
    pty.send("2G\r").wait_for("▾ order = &orders[1]").wait_for("amount = 30");
    pty.send(":p order->amount\r").wait_for("order->amount = 30");
    pty.send(ESC).wait_for("Active stack · T1").send("v").wait_for("Stack of T2");
    pty.send("1j\rjjI").wait_for("1: current.balance = 80").wait_for("display │");
}

#[test]
fn the_doomed_step_is_marked_and_the_run_is_rescued() {
    let folder = Folder::with(&["sessions/counter.ron"]);
    let mut pty = wide(&folder, &["counter.ron"]);
    pty.wait_for("count is 1").wait_for("d doomed").send("d").wait_for("▶ 8✗");
    pty.send("U").wait_for("exited 0").wait_for("count is 2").wait_for("branch 1");
    pty.send("tkc").wait_for("T1 9 count 1 → 1").wait_for("T2 9 count 1 → 2");
}

#[test]
fn threads_that_do_the_same_share_a_row() {
    let text = "lock m;\nproc waiter(n: int) { acquire m; }\n\
        proc main() { acquire m; for i in 0..2000 { spawn waiter(i); } join; }\n";
    let (_folder, mut pty) = with_program("crowd.conc", text);
    pty.send("u").wait_for("DEADLOCK").wait_for("T1▸ ×2,000 waiter:2").wait_for("1,999 threads (");
    pty.send("3\rG").wait_for("Stack of T2000").wait_for("n = 1999");
}

#[test]
fn an_endless_private_loop_holds_no_key_up() {
    let text = "int main(void) {\n    for (unsigned long i = 0;; i++) {}\n}\n";
    let (_folder, mut pty) = with_program("spin.c", text);
    pty.send("u").wait_for("Esc interrupts").send(ESC).wait_for("interrupted");
    pty.send(":start\r").wait_for("step 0/");
}

#[test]
fn a_program_s_output_stays_text() {
    let text = "#include <stdio.h>\nint main(void) { puts(\"\\033]0;owned\\007\"); }\n";
    let (_folder, mut pty) = with_program("loud.c", text);
    pty.send("u").wait_for("9 Output").wait_for("\\u{1b}]0;owned");
    assert_eq!(pty.parser.screen().title(), "");
}

#[test]
fn commands_that_are_typed_ahead_run_in_their_order() {
    let folder = Folder::with(&["examples/lost-update.conc"]);
    let script = folder.script("lost-update.conc", "print;take 1;print").json_lines();
    let [first, second] = [0, 1].map(|at| script[at]["moves"][0].as_str().unwrap());
    let mut pty = Pty::dcps(folder.path(), &["lost-update.conc"]);
    pty.send(&format!(":{first}\r:{second}\r:bound 2\r:switch T2\r:save run.ron\rq"));
    assert_eq!(pty.status(), 0);
    assert_eq!(folder.script("run.ron", "print").json()["active"]["id"], 2);
    Pty::dcps(folder.path(), &["run.ron"]).wait_for("K = 2").wait_for("step 3/3");
}
