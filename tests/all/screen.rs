//! The debugger on rule models, used by keys on a real pseudo-terminal.

use crate::pty::{CTRL_S, HOME, LEFT, Pty, RIGHT};
use crate::support::{Folder, read};

#[test]
fn the_stuck_run_is_scheduled_explained_saved_and_replayed() {
    let folder = Folder::with(&["examples/fork-join.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["fork-join.dcps"]);
    pty.send("h").wait_for("hints are off");
    let script = read("tests/cases/stepper/stuck-on-lock.script");
    for (action, step) in script
        .lines()
        .filter(|line| line.starts_with("apply") || line.starts_with("switch"))
        .zip(1..)
    {
        pty.send(&format!("/{action} \r\r")).wait_for(&format!("step {step}/{step}"));
    }
    for text in [
        "STUCK",
        "Global state",
        "Active stack",
        "Inactive threads",
        "Context switches",
        "put there at step 15",
        "With K = 2",
        "used its last switch",
    ] {
        pty.wait_for(text);
    }
    pty.send("o").wait_for("step 26/27").send("q").wait_for("Quit with 27 unsaved steps?");
    pty.send("s").wait_for("fork-join.ron").send("\r");
    assert_eq!(pty.status(), 0);

    let mut pty = Pty::dcps(folder.path(), &["fork-join.ron"]);
    pty.wait_for("step 26/27")
        .send(HOME)
        .wait_for("step 0/27")
        .send("+++ ")
        .wait_for("step 27/27")
        .wait_for("The target was lost at step 27");
    assert_eq!(pty.send("q").status(), 0);
}

#[test]
fn every_move_of_an_infinite_system_gets_a_definite_mark() {
    let folder = Folder::with(&["tests/cases/models/mutex-true-1.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["mutex-true-1.dcps"]);
    pty.send("\r\r")
        .wait_for("×2 T1▸")
        .wait_until("three marks", |pty| pty.screen().matches("✗ target lost").count() == 3);
    pty.send("3\r").wait_for("T1▾").send("jj\r").wait_for("Active stack · T2");
}

#[test]
fn the_prompt_completes_and_remembers() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["first.dcps"]);
    pty.send(":ap\th\t").wait_for(":apply hire").send("\r:sw\t\t\r").wait_for("step 2/2");
    pty.send(":\x1b[A\x1b[A")
        .wait_for(":apply hire")
        .send("\r")
        .wait_for("rule 1 needs the state idle");
}

#[test]
fn branches_marks_and_the_mouse() {
    let folder = Folder::with(&["examples/kills.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["kills.dcps"]);
    pty.send(&format!("\r\rmtwo\r{LEFT}")).wait_for("step 1/2");
    let row =
        pty.wait_for("apply 2").screen().lines().position(|row| row.contains("apply 2")).unwrap()
            + 1;
    pty.send(&format!("\x1b[<0;9;{row}M\x1b[<0;9;{row}m").repeat(2))
        .wait_for("branch 1 · step 2/2");
    pty.send("t")
        .wait_for("leaves 0 after step 1: apply 2")
        .send("kc")
        .wait_for("the same for 1 step")
        .wait_for("close:");
    pty.send("q'two\r").wait_for("branch 0 · step 2/2").send("tjdy").wait_for("dropped 1 branch");
}

#[test]
fn editing_replays_the_run_and_asks_before_overwriting() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["first.dcps"]);
    pty.send("p").wait_for("step 7/7");
    folder.write(
        "first.dcps",
        format!("idle | boss -> idle | boss\n{}", read("examples/first.dcps")),
    );
    pty.wait_for("reloaded first.dcps: the whole run still fits");
    pty.send("e")
        .wait_for("no errors")
        .send(";")
        .wait_for("1 error")
        .send("\x7f#")
        .wait_for("no errors");
    folder.write("first.dcps", read("examples/first.dcps").replace("bound 1", "bound 0"));
    pty.wait_for("your edit here is kept")
        .send(CTRL_S)
        .wait_for("has changed on disk. Replace it?")
        .send("n")
        .wait_without("Replace it?");
    assert!(folder.read("first.dcps").contains("\nbound 0"));
    pty.send(":write!\r").wait_for("wrote first.dcps");
    assert!(folder.read("first.dcps").starts_with("#idle"));
    folder.write("first.dcps", folder.read("first.dcps").replace("think reply", "reply"));
    pty.wait_for("step 2/2")
        .wait_for("step 3 (`apply 2`) cannot be taken")
        .send(":revert\r")
        .wait_for("step 7/7");
}

#[test]
fn long_work_can_be_interrupted() {
    let folder = Folder::with(&["examples/mutex.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["mutex.dcps", "--bound", "unbounded"]);
    pty.send(":random 40000000\r").wait_for("Esc interrupts").send("\x1b").wait_for("interrupted");
    pty.send(&format!("{HOME}{RIGHT}")).wait_for("step 1/");
}

#[test]
fn the_switch_counters_keep_their_columns_when_ids_differ_in_width() {
    let folder = Folder::new();
    folder.write("many.dcps", "start g | a\ng | a -> g | a spawn b\n");
    let mut pty = Pty::dcps(folder.path(), &["many.dcps"]);
    pty.send(&"\r".repeat(11)).wait_for("step 11/11").send("4z").wait_for("T11 ○").settle();
    let screen = pty.screen();
    let columns: Vec<usize> = screen.lines().filter_map(|row| row.find("0/")).collect();
    assert!(columns.len() == 12 && columns.iter().all(|&column| column == columns[0]), "{screen}");
}
