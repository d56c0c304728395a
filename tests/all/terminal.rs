//! A good terminal citizen, point by point. The panic is tested beside the code, which has to
//! provoke it.

use std::time::Duration;

use rustix::process::Signal;

use crate::pty::{DCPS, LEFT, Pty, command, signal};
use crate::support::{Folder, project};

fn with_a_run(folder: &Folder) -> Pty {
    let mut pty = Pty::dcps(folder.path(), &["first.dcps"]);
    pty.send("\r\r").wait_for("step 2/2");
    pty
}

fn assert_restored(pty: &Pty) {
    let screen = pty.parser.screen();
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert!(format!("{:?}", pty.master.get_termios().unwrap().local_flags).contains("ICANON"));
}

fn assert_recovered(folder: &Folder) {
    let mut pty = Pty::dcps(folder.path(), &["first.dcps"]);
    pty.wait_for("R recovers it").send("R").wait_for("step 2/2").send("qd").status();
    assert_eq!(folder.path().join("state/dcps").read_dir().unwrap().count(), 0);
}

#[test]
fn each_way_of_ending_restores_the_terminal_and_keeps_the_run() {
    type Ending = fn(&mut Pty);
    let endings: [(Ending, u32); 4] = [
        (|pty| _ = pty.send("qy"), 0),
        (|pty| _ = pty.send("\x03"), 0),
        (|pty| signal(pty.pid(), Signal::TERM), 143),
        (|pty| signal(pty.pid(), Signal::HUP), 129),
    ];
    for (end, status) in endings {
        let folder = Folder::with(&["examples/first.dcps"]);
        let mut pty = with_a_run(&folder);
        end(&mut pty);
        assert_eq!(pty.status(), status);
        assert_restored(&pty);
        assert_recovered(&folder);
    }
}

#[test]
fn a_bad_file_is_an_error_and_leaves_the_terminal_as_it_was() {
    let folder = Folder::new();
    folder.write("bad.conc", "proc main() { x = 1; }\n");
    let mut pty = Pty::start(command(folder.path(), DCPS, &["bad.conc"]), 80, 24);
    assert_eq!(pty.status(), 2);
    assert_restored(pty.wait_for("bad.conc:1:15"));
}

#[test]
fn an_edit_under_way_survives_a_signal() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = Pty::dcps(folder.path(), &["first.dcps"]);
    signal(pty.send("ehalf a thought").wait_for("half a thought").pid(), Signal::TERM);
    pty.status();
    Pty::dcps(folder.path(), &[])
        .wait_for("Your unsaved run")
        .send("\re")
        .wait_for("half a thought");
}

#[test]
fn it_exits_when_the_terminal_goes_away_even_if_sighup_is_ignored() {
    use std::io::{Read, Write};
    let folder = Folder::with(&["examples/first.dcps"]);
    let pair = portable_pty::native_pty_system().openpty(Default::default()).unwrap();
    let mut shell =
        command(folder.path(), "sh", &["-c", &format!("trap '' HUP; exec {DCPS} first.dcps")]);
    // Without a controlling terminal, no SIGHUP is sent at all.
    shell.set_controlling_tty(false);
    let mut child = pair.slave.spawn_command(shell).unwrap();
    let (mut reader, mut writer) =
        (pair.master.try_clone_reader().unwrap(), pair.master.take_writer().unwrap());
    let mut screen = vt100::Parser::new(24, 80, 0);
    for (shown, keys) in [("step 0/0", "\r\r"), ("step 2/2", "")] {
        while !screen.screen().contents().contains(shown) {
            let mut buffer = [0; 4096];
            let count = reader.read(&mut buffer).unwrap();
            screen.process(&buffer[..count]);
        }
        writer.write_all(keys.as_bytes()).unwrap();
    }
    drop((reader, pair));
    // Dropping the writer would type a line end first, so it goes while the program is stopped.
    signal(child.process_id().unwrap(), Signal::STOP);
    drop(writer);
    signal(child.process_id().unwrap(), Signal::CONT);
    assert!(!child.wait().unwrap().success());
    assert_eq!(folder.path().join("state/dcps").read_dir().unwrap().count(), 1);
}

#[test]
fn ctrl_z_suspends_and_fg_redraws() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = Pty::start(command(folder.path(), "sh", &["-i"]), 80, 24);
    pty.send(&format!("{DCPS} first.dcps\r")).wait_for("step 0/0").send("\x1a").wait_for("Stopped");
    assert!(!pty.parser.screen().alternate_screen());
    pty.send("fg\r")
        .wait_for("Global state")
        .settle()
        .send("\r")
        .wait_for("step 1/1")
        .send("qd")
        .wait_without("Global state");
}

#[test]
fn idle_means_no_drawing_and_no_processor_time() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = with_a_run(&folder);
    pty.wait_for("target in").settle();
    let stat = format!("/proc/{}/stat", pty.pid());
    let ticks = || {
        std::fs::read_to_string(&stat)
            .map(|stat| stat.split(' ').skip(13).take(2).collect::<String>())
            .ok()
    };
    let before = ticks();
    assert!(!pty.read(Duration::from_secs(1)));
    assert_eq!(ticks(), before);
}

#[test]
fn a_burst_of_keys_is_drawn_in_few_frames_and_a_paste_is_not_keys() {
    let folder = Folder::with(&["sessions/countdown.ron"]);
    let mut pty = Pty::dcps(folder.path(), &["countdown.ron"]);
    pty.send(":end\r").wait_for("step 9222/").settle().raw.clear();
    pty.send(&LEFT.repeat(1000)).wait_for("step 8222/");
    // Each frame ends by hiding the cursor.
    assert!(String::from_utf8_lossy(&pty.raw).matches("\x1b[?25l").count() < 500);
    pty.send("\x1b[200~qqq\x1b[201~").wait_for("to paste commands");
    pty.send(":\x1b[200~goto 5\nforward 2\n\x1b[201~").wait_for("step 7/");
}

#[test]
fn meaning_rests_on_neither_colour_nor_glyphs() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut plain = command(folder.path(), DCPS, &["first.dcps", "--ascii"]);
    plain.env("NO_COLOR", "1");
    let mut pty = Pty::start(plain, 130, 30);
    pty.wait_for("|> apply 1").send("p").wait_for("TARGET").send("?").wait_for("Help").settle();
    assert!(pty.raw.is_ascii());
    let mut plain = command(folder.path(), DCPS, &[&project("sessions/after-you.ron"), "--ascii"]);
    plain.env("NO_COLOR", "1");
    let mut program = Pty::start(plain, 130, 40);
    program.wait_for("repeats from").send("w").wait_for("How the run came here").settle();
    assert!(program.raw.is_ascii(), "{}", program.screen());
    assert!(
        ["\x1b[7m", "\x1b[38;"]
            .iter()
            .all(|code| !String::from_utf8_lossy(&pty.raw).contains(code))
    );
    // With colour, only the terminal's own palette.
    let mut pty = with_a_run(&folder);
    let raw = String::from_utf8_lossy(&pty.settle().raw).into_owned();
    assert!(
        !raw.contains("38;2;")
            && raw.split("38;5;").skip(1).all(|rest| rest
                .split(['m', ';'])
                .next()
                .unwrap()
                .parse::<u8>()
                .unwrap()
                < 16)
    );
}

#[test]
fn any_size_draws_and_a_small_one_says_what_it_needs() {
    let folder = Folder::with(&["examples/first.dcps"]);
    let mut pty = with_a_run(&folder);
    pty.resize(1, 1).send(LEFT).settle();
    pty.resize(40, 10)
        .wait_for("needs 60×18")
        .resize(200, 60)
        .wait_for("History")
        .wait_for("step 1/2");
}

#[test]
fn wide_names_keep_the_columns_and_control_characters_are_not_sent() {
    let folder = Folder::new();
    let long = "界".repeat(60);
    let head = format!("e\u{301}{long} | \"\u{1b}]0;owned\u{7}\"");
    folder.write("m.dcps", format!("start {head}\n{head} -> h | spawn {long}\n"));
    let mut pty = Pty::dcps(folder.path(), &["m.dcps"]);
    for (keys, shown) in [("", "\\u{1b}]0;owned"), ("\r", "step 1/1"), ("e", "no errors")] {
        let screen = pty.send(keys).wait_for(shown).settle().parser.screen();
        assert!(
            (2..22).all(|row| "│┤".contains(&screen.cell(row, 79).unwrap().contents())),
            "{}",
            screen.contents()
        );
        assert_eq!(screen.title(), "");
    }
}

#[test]
fn lists_scroll_past_65536_rows() {
    let folder = Folder::new();
    folder.write("deep.dcps", "start g | bottom\ng | bottom -> g | a bottom\ng | a -> g | a a\n");
    let mut pty = Pty::dcps(folder.path(), &["deep.dcps"]);
    pty.send(":random 70000\r")
        .wait_for("step 70000/70000")
        .send("2zG")
        .wait_for("> bottom")
        .wait_for("70,001/70,001");
    pty.send("7Gk\r").wait_for("step 69999/70000");
}

#[test]
fn without_a_terminal_it_points_to_run() {
    Folder::with(&["examples/first.dcps"]).dcps(&["first.dcps"]).refused("dcps run");
}

#[test]
fn check_shows_progress_and_ctrl_c_ends_it_cleanly() {
    let folder = Folder::with(&["examples/mutex.dcps"]);
    let mut pty = Pty::start(
        command(folder.path(), DCPS, &["check", "mutex.dcps", "--engine", "search"]),
        120,
        24,
    );
    assert_eq!(pty.wait_for("visited").send("\x03").status(), 3);
    pty.wait_for("unknown: the search was interrupted");
}
