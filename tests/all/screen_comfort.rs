//! What a new user meets at 80×24: the picker, the mouse, cuts, searching, and other files.

use crate::pty::{CTRL_S, LEFT, Pty};
use crate::support::Folder;

const ESC: &str = "\x1b";

fn click(pty: &mut Pty, column: usize, row: usize) -> &mut Pty {
    let (x, y) = (column + 1, row + 1);
    pty.send(&format!("\x1b[<0;{x};{y}M\x1b[<0;{x};{y}m"))
}

fn row_with(pty: &Pty, text: &str) -> usize {
    let screen = pty.screen();
    screen.lines().position(|line| line.contains(text)).expect(&screen)
}

#[test]
fn the_picker_opens_on_the_model_and_on_c_and_can_be_had_again() {
    let folder = Folder::with(&["examples/bank.c"]);
    let mut pty = Pty::dcps(folder.path(), &[]);
    pty.wait_for("q quit");
    assert!(row_with(&pty, "stuck-on-lock.ron") < row_with(&pty, "bank.c"));
    pty.send("\r").wait_for("STUCK").send("\r").wait_for("step 28/28");
    pty.send(":open ba\t\r").wait_for("bank.c · asking").wait_for("fork-join.dcps is kept");
    pty.send(":open nothing.c\r").wait_for("nothing.c").wait_for("bank.c · asking");
    pty.send("O").wait_for("Your unsaved run").send("\r").wait_for("step 28/28");
}

#[test]
fn a_second_click_is_enter_on_the_same_row_of_a_scrolled_list() {
    let folder = Folder::with(&["sessions/cache.ron"]);
    let mut pty = Pty::dcps(folder.path(), &["cache.ron"]);
    pty.send("7").wait_for("starts T1 in reader").settle();
    let row = row_with(&pty, "starts T1 in reader");
    click(&mut pty, 30, row).wait_for("12/29").settle();
    assert_eq!(row_with(&pty, "starts T1 in reader"), row);
    click(&mut pty, 30, row).wait_for("step 11/28");

    // The last line of the source's pane, which may be the second of its row.
    pty.send(ESC).wait_for("8 Source").settle();
    let row = row_with(&pty, "3 Inactive threads") - 1;
    click(&mut pty, 60, row).wait_for("[8 Source").settle();
    let before = pty.screen().lines().nth(row).unwrap().to_owned();
    click(&mut pty, 60, row).settle();
    assert_eq!(pty.screen().lines().nth(row).unwrap().replace('●', " "), before);
}

#[test]
fn nothing_that_matters_is_cut() {
    let folder = Folder::with(&["sessions/bank.ron"]);
    let mut pty = Pty::dcps(folder.path(), &["bank.ron"]);
    pty.wait_for("no run ends normally").wait_for("&order->to->lock);");
    for rows in 18..=24 {
        let screen = pty.resize(80, rows).settle().screen();
        let last = screen.lines().nth(usize::from(rows) - 3).unwrap().trim_matches(['│', ' ']);
        assert!(last.is_empty() || last.ends_with('.') || last.ends_with("the rest"), "{screen}");
    }

    let name = "a_rather_long_name_for_a_global_that_leaves_no_room_in_any_row_of_the_history";
    folder.write("long.conc", format!("global {name}: int = 41; proc main() {{ {name} += 1; }}"));
    let mut pty = Pty::dcps(folder.path(), &["long.conc"]);
    pty.send("\r7").wait_for("[7 History]").wait_for("history 41 → 42 │");
}

#[test]
fn the_source_is_searched_and_keeps_its_context() {
    let folder = Folder::with(&["examples/bank.c"]);
    let mut pty = Pty::dcps(folder.path(), &["bank.c"]);
    pty.send("8zg/UNLOCK\r").wait_for("/unlock: 1 of 2").wait_for("order->to->balance +=");
    pty.send("n").wait_for("2 of 2").send("n").wait_for("1 of 2").send("N").wait_for("2 of 2");
    pty.send("\r").wait_for("breakpoint 1: line 22").send("/nowhere").wait_for("not found");
    pty.send(ESC).wait_without("nowhere").send("n").wait_for("step 1/1");
}

#[test]
fn the_header_and_the_marks_say_what_is_asked_and_what_is_left_out() {
    let folder = Folder::with(&["examples/library.conc", "examples/bank.c"]);
    let mut pty = Pty::dcps(folder.path(), &["library.conc"]);
    pty.send("Pstarvation\r").wait_for("STARVATION").wait_for("asking: starvation");
    pty.send(LEFT).wait_for("can starve");

    let text = "condition c; lock m; global n: int[0, 9] = 0;
        proc other() { await n == 1; n = 2; await n == 3; n = 4; acquire m; wait c, m; }
        proc main() { spawn other(); n = 1; await n == 2; n = 3; await n == 4; assert false; }";
    folder.write("rounds.conc", text);
    let mut pty = Pty::dcps(folder.path(), &["rounds.conc"]);
    pty.wait_for("✗ cannot fail at K = 1†").wait_for("† assumes no spurious-wakeup");
    pty.send("w").wait_for("† This holds for K = 1. It assumes that a wait never ends by itself");

    let options = ["bank.c", "--memory-model", "tso", "--hazard", "torn-copy", "--timed"];
    let mut pty = Pty::dcps(folder.path(), &options);
    pty.wait_for("bank.c · tso, torn-copy, timed").resize(160, 30);
    pty.wait_for("--memory-model tso --hazard torn-copy --timed · asking: failure, deadlock, race");
}

#[test]
fn a_kept_run_is_offered_only_with_its_own_file() {
    let folder = Folder::with(&["examples/first.dcps", "examples/kills.dcps"]);
    folder.shell("mkdir other && cp first.dcps other").ok();
    Pty::dcps(folder.path(), &["first.dcps"]).send("\r").wait_for("step 1/1").send("qy").status();
    for other in ["kills.dcps", "other/first.dcps"] {
        let mut pty = Pty::dcps(folder.path(), &[other]);
        assert!(!pty.wait_for("q quit").screen().contains("Unsaved run"));
        pty.send("R").wait_for("no unsaved run of this file");
    }
    Pty::dcps(folder.path(), &["./first.dcps"]).wait_for("R recovers it");
}

#[test]
fn a_trace_s_source_is_written_to_a_new_file_with_its_headers() {
    let folder = Folder::new();
    folder.write("one.h", "int x;\n");
    folder.write("main.c", "#include \"one.h\"\nint main(void) { return 1 / x; }\n");
    folder.shell("dcps check main.c --witness run.ron; rm main.c one.h; mkdir new").ok();
    let mut pty = Pty::dcps(folder.path(), &["run.ron"]);
    pty.send("e// mended\r").wait_for("no errors").send(CTRL_S).wait_for("Enter for main.c");
    pty.send("new/copy.c\r").wait_for("wrote new/copy.c and new/one.h");
    assert!(folder.read("new/copy.c").contains("// mended"));
    assert_eq!(folder.dcps(&["check", "new/copy.c"]).status, 1);

    let mut pty = Pty::dcps(folder.path(), &["run.ron"]);
    pty.send(":save again.c\r").wait_for("wrote again.c and one.h");
    assert!(folder.read("again.c").starts_with("#include"));
}

#[test]
fn a_barber_may_sleep_for_ever_in_an_idle_block() {
    let folder = Folder::new();
    let mut pty = Pty::dcps(folder.path(), &[]);
    pty.send("/barber\r\r").wait_for("asking: deadlock").wait_for("✗ cannot deadlock");
    pty.send("Pend\r").wait_for("finished").wait_for("is idle, which is a proper end");
    pty.send(":help break\r").wait_for("break line N [if COND]");
}

/// Presses the keys that the last part of the textbook tutorial tells its reader to press.
#[test]
fn the_textbook_s_broken_algorithm_is_mended_from_its_trace() {
    let folder = Folder::with(&["examples/dekker.conc"]);
    folder.shell("sed '/^ *turn = 1 - me;/d' dekker.conc > broken.conc").ok();
    folder.shell("dcps check broken.conc --starvation --witness starves.ron");
    let mut pty = Pty::dcps(folder.path(), &["starves.ron"]);
    pty.wait_for("STARVATION").send("8/critical[me] = false\rje").wait_for("no errors");
    pty.send("        turn = 1 - me;\r").send(CTRL_S).wait_for("Enter for broken.conc");
    pty.send("mended.conc\r").wait_for("Source · mended.conc").wait_for("✗ none starves");
    assert_eq!(folder.read("mended.conc"), folder.read("dekker.conc"));
}
