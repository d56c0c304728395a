//! Whole screens: those of four faults at three sizes, and the pictures of the tutorial on C.
//!
//! `REDRAW=1 cargo test` draws them anew. Read each that changes as its user would.

use crate::pty::{DCPS, Pty, command};
use crate::support::{Folder, project, read};

const SIZES: [(u16, u16); 3] = [(80, 24), (120, 40), (200, 60)];

/// The screen at a size. It gets there from another width, which scrolls every pane to its
/// selection, so that the frames before make no difference.
fn picture(pty: &mut Pty, (columns, rows): (u16, u16)) -> String {
    resize(pty, columns + 10, rows);
    resize(pty, columns, rows);
    pty.settle().screen()
}

/// Waits until the screen is whole again, and no search is running.
fn resize(pty: &mut Pty, columns: u16, rows: u16) {
    pty.resize(columns, rows).wait_until("a whole screen", |pty| {
        let screen = pty.screen();
        let border = screen.lines().nth(usize::from(rows) - 2).unwrap_or_default();
        let is_whole = border.ends_with('┘') && border.chars().count() == usize::from(columns);
        is_whole && screen.lines().last() != Some("") && !screen.contains("? searching")
    });
}

/// A mark's `≤ N` depends on which runs have been found before, so pictures may differ in that.
fn essence(text: &str) -> String {
    let mut parts = text.split('≤');
    let first = parts.next().unwrap_or_default().to_owned();
    let rest: String = parts.map(|part| part.trim_start_matches(char::is_numeric)).collect();
    (first + &rest).split('✓').map(str::trim_end).collect()
}

fn hold(path: &str, fresh: &str) {
    let kept = std::fs::read_to_string(project(path)).unwrap_or_default();
    if essence(&kept) != essence(fresh) {
        let redraws = std::env::var_os("REDRAW").is_some();
        assert!(redraws, "run `REDRAW=1 cargo test` to redraw {path}:\n{fresh}");
        std::fs::write(project(path), fresh).unwrap();
    }
}

/// `shown` is the last thing that a search adds to the screen, at the largest size.
fn hold_fault(fault: &str, session: &str, shown: &str) {
    let folder = Folder::with(&[&format!("sessions/{session}")]);
    let mut pty = Pty::start(command(folder.path(), DCPS, &[session]), 190, 60);
    pty.wait_for(shown);
    for (columns, rows) in SIZES {
        let path = format!("tests/screens/{fault}-{columns}x{rows}.txt");
        hold(&path, &picture(&mut pty, (columns, rows)));
    }
}

#[test]
fn a_failure() {
    hold_fault("failure", "counter.ron", "In a run that passes");
}

#[test]
fn a_deadlock() {
    hold_fault("deadlock", "bank.ron", "In a run that passes");
}

#[test]
fn a_race() {
    hold_fault("race", "counter-race.ron", "Data race");
}

#[test]
fn a_lasso() {
    hold_fault("lasso", "after-you.ron", "repeat for ever");
}

/// Presses the keys that the tutorial tells its reader to press.
#[test]
fn the_tutorial_on_c_shows_the_real_screen() {
    let folder = Folder::with(&["examples/bank.c"]);
    let mut pty = Pty::dcps(folder.path(), &["bank.c"]);
    let mut pictures = Vec::new();
    let mut press = |keys: &[(&str, &str)], size| {
        for (keys, shown) in keys {
            pty.send(keys).wait_for(shown);
        }
        pictures.push(picture(&mut pty, size));
    };
    press(&[("Adeadlock\r", "asking: deadlock"), ("u", "T0 cannot move")], (80, 24));
    press(&[("b18\r", "breakpoint 1"), ("u", "T1▶18")], (80, 24));
    press(&[("ju", "T2▶18"), ("u", "must switch"), ("u", "d doomed")], (80, 24));
    press(&[("d", "`rescue` adds one")], (120, 32));
    let mut blocks =
        read("docs/tutorial-c.md").split("```screen\n").map(str::to_owned).collect::<Vec<_>>();
    assert_eq!(blocks.len(), pictures.len() + 1);
    for (block, picture) in blocks[1..].iter_mut().zip(pictures) {
        *block = format!("{picture}```{}", block.split_once("```").unwrap().1);
    }
    hold("docs/tutorial-c.md", &blocks.join("```screen\n"));

    pty.send("U").wait_for("ended normally").wait_for("exited 0");
    let ordered = "    \
        struct account *first = order->from < order->to ? order->from : order->to;\n    \
        struct account *second = order->from < order->to ? order->to : order->from;\n    \
        pthread_mutex_lock(&first->lock);\n    pthread_mutex_lock(&second->lock);\n";
    assert!(read("docs/tutorial-c.md").contains(ordered));
    let source = folder.read("bank.c");
    let lines: Vec<&str> = source.split_inclusive('\n').collect();
    folder.write("bank.c", [&lines[..16], &[ordered], &lines[18..]].concat().concat());
    pty.wait_for("reloaded bank.c").send(":start\r").wait_for("✗ cannot deadlock");
}
