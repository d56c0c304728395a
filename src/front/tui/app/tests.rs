use std::io::Read;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::{App, Exit};
use crate::base::budget::Budget;
use crate::base::text::Error;
use crate::front::tui::activity::{Loader, Purpose};
use crate::front::tui::canvas::Look;
use crate::front::tui::events::Event;
use crate::front::tui::run::drive;
use crate::front::tui::{examples, recovery};
use crate::session::debugger::{Debugger, Job};
use crate::testing::{Dice, picture};

const KEYS: &str = "jkgGsnfcSNFC[]{}123456789zbBm'/wptelLrDhoaxdy? +-:uvUI<>";
const COMMANDS: [&str; 22] = [
    "random 30",
    "bound 0",
    "bound 2",
    "revert",
    "compare 0",
    "drop 1",
    "follow T1",
    "follow off",
    "break switch",
    "break stuck",
    "mark m",
    "goto m",
    "print",
    "take 2",
    "note 界é",
    "minimize",
    "display count",
    "display 1 + 1",
    "thread 1",
    "bt all",
    "find livelock",
    "ask race",
];

fn example(name: &str) -> examples::Entry {
    examples::entries(&[]).into_iter().find(|entry| entry.name == name).unwrap()
}

fn no_files(_: PathBuf) -> Loader {
    Box::new(|_, _| Err(Error::new("no file is read here")))
}

fn opened(name: &str, folder: Option<PathBuf>) -> (App, Receiver<Event>) {
    let (sender, receiver) = channel();
    let mut app = App::new(
        sender,
        no_files,
        Look { ascii: name.starts_with("counter"), colour: true },
        folder,
    );
    app.open(example(name).open().unwrap());
    (app, receiver)
}

fn debugger(app: &App) -> &Debugger {
    app.session.as_ref().unwrap().debugger()
}

fn send(app: &mut App, input: Input) {
    app.handle(Event::Input(input, Instant::now()));
}

fn random_inputs(dice: &mut Dice) -> Vec<Input> {
    use KeyCode::*;
    use MouseEventKind::{ScrollDown, ScrollUp};
    let codes = match dice.below(20) {
        0 | 1 => {
            let typed = dice.one_of(&COMMANDS).unwrap().chars().map(Char);
            [Esc, Char(':')].into_iter().chain(typed).chain([Enter]).collect()
        }
        2 => {
            let kinds = [MouseEventKind::Down(MouseButton::Left), ScrollDown, ScrollUp];
            return vec![Input::Mouse(MouseEvent {
                kind: dice.one_of(&kinds).unwrap(),
                column: dice.below(130) as u16,
                row: dice.below(40) as u16,
                modifiers: KeyModifiers::NONE,
            })];
        }
        3 => return vec![Input::Paste("界\u{1b}[2J\ne\u{301}".into())],
        4..=6 => vec![Enter],
        7..=12 => {
            let codes = [Left, Right, Down, Down, Up, Tab, BackTab, Esc, Esc, Home, End, PageDown];
            vec![dice.one_of(&codes).unwrap()]
        }
        _ => vec![Char(dice.one_of(&KEYS.chars().collect::<Vec<char>>()).unwrap())],
    };
    codes.into_iter().map(|code| Input::Key(code.into())).collect()
}

fn random_size(dice: &mut Dice) -> (u16, u16) {
    match dice.below(4) {
        0 => (1 + dice.below(70) as u16, 1 + dice.below(20) as u16),
        _ => (60 + dice.below(130) as u16, 18 + dice.below(25) as u16),
    }
}

#[test]
fn random_keys_at_random_sizes_never_panic_or_take_an_illegal_step() {
    let mut branches = 0;
    let entries = examples::entries(&[]).into_iter();
    for (entry, seed) in entries.filter(|it| !matches!(it.origin, examples::Origin::Asked)).zip(0..)
    {
        let mut dice = Dice::new(seed);
        let (mut app, _events) = opened(&entry.name, None);
        let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
        for _ in 0..120 {
            if dice.below(12) == 0 {
                let (width, height) = random_size(&mut dice);
                terminal.backend_mut().resize(width, height);
            }
            // Random text at the prompt must not write files.
            let writes = |text: String| text.starts_with("save") || text.starts_with("write");
            app.footer.prompt.take_if(|prompt| writes(prompt.field.text()));
            for input in random_inputs(&mut dice) {
                send(&mut app, input);
            }
            app.tick();
            terminal.draw(|frame| app.draw(frame)).unwrap();
            let cells = terminal.backend().buffer().content();
            assert!(cells.iter().all(|cell| !cell.symbol().contains(char::is_control)));
        }
        app.stop();
        let history = debugger(&app).history();
        let mut expected = debugger(&app).rules().start();
        expected.run(&history.moves(history.cursor())).unwrap();
        let name = &entry.name;
        assert_eq!(
            history.stepper().machine().map(picture),
            expected.machine().map(picture),
            "{name}"
        );
        let fingerprint = history.stepper().world().map(|world| world.fingerprint());
        assert_eq!(fingerprint, expected.world().map(|world| world.fingerprint()), "{name}");
        branches += history.branches().len() - 1;
    }
    assert!(branches > 5, "the keys made only {branches} branches");
}

fn screen(app: &mut App) -> String {
    let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
    terminal.draw(|frame| app.draw(frame)).unwrap();
    terminal.backend().buffer().content().iter().map(|cell| cell.symbol()).collect()
}

fn press(app: &mut App, code: KeyCode) {
    send(app, Input::Key(code.into()));
    app.tick();
}

/// Handles events until no job is running.
fn finish(app: &mut App, events: &Receiver<Event>) {
    while app.activity.purpose().is_some() {
        app.handle(events.recv().unwrap());
        app.tick();
    }
}

/// An app whose file is loaded only once it is sent.
fn loading() -> (App, Receiver<Event>, Sender<Result<Debugger, Error>>) {
    let (sender, events) = channel();
    let (file, arrival) = channel();
    let mut app = App::new(sender, no_files, Look { ascii: false, colour: true }, None);
    let cancelled = |_| Err(Error::new("cancelled"));
    app.open_file("slow.conc", Box::new(move |_, _| arrival.recv().unwrap_or_else(cancelled)));
    assert!(screen(&mut app).contains("opening slow.conc"));
    (app, events, file)
}

#[test]
fn a_slow_file_keeps_the_keys_that_are_typed_meanwhile() {
    let (mut app, events, file) = loading();
    press(&mut app, KeyCode::Enter);
    file.send(example("lost-update.conc").open()).unwrap();
    finish(&mut app, &events);
    assert!(screen(&mut app).contains("step 1/1"));
}

#[test]
fn a_slow_file_can_be_given_up_and_can_turn_out_bad() {
    let (mut app, _events, _file) = loading();
    press(&mut app, KeyCode::Esc);
    assert!(matches!(app.requests.exit, Some(Exit::Keep(0))));

    let (mut app, events, file) = loading();
    file.send(Err(Error::new("no such thing"))).unwrap();
    finish(&mut app, &events);
    assert!(matches!(app.requests.exit, Some(Exit::BadFile(..))));
}

#[test]
fn keys_are_answered_during_a_change_and_esc_cancels_it() {
    let (mut app, _events) = opened("lost-update.conc", None);
    let (cancelled, seen) = channel();
    let work = move |budget: &Budget| {
        while budget.check(0).is_ok() {
            std::thread::sleep(Duration::from_millis(1));
        }
        cancelled.send(()).unwrap();
    };
    let job = Job::new("changing", work, |_, ()| panic!("a cancelled job went on"));
    app.start_job(job, Purpose::Change);
    press(&mut app, KeyCode::Enter);
    while debugger(&app).history().len() == 0 {
        app.tick();
    }
    let shown = screen(&mut app);
    assert!(shown.contains("step 1/1") && shown.contains("Esc cancels"));
    press(&mut app, KeyCode::Esc);
    seen.recv().unwrap();
    app.tick();
    assert!(screen(&mut app).contains("interrupted"));
}

#[test]
fn key_releases_are_ignored() {
    let (mut app, _events) = opened("first.dcps", None);
    for kind in [KeyEventKind::Press, KeyEventKind::Release] {
        let key = KeyEvent::new_with_kind(KeyCode::Enter, KeyModifiers::NONE, kind);
        send(&mut app, Input::Key(key));
    }
    assert_eq!(debugger(&app).history().len(), 1);
}

/// The binary has no way to be made to panic, so this test runs itself on a pseudo-terminal, with a
/// handler that does.
#[test]
fn a_panic_restores_the_terminal_and_keeps_the_run() {
    if let Some(folder) = std::env::var_os("DCPS_TEST_STATE") {
        let (mut app, events) = opened("first.dcps", Some(folder.into()));
        app.run_line("apply 1");
        app.events.send(Event::FileChanged).unwrap();
        std::process::exit(drive(&mut app, &events, |_, _| panic!("on purpose")).unwrap().into());
    }
    let folder = tempfile::tempdir().unwrap();
    let pty = portable_pty::native_pty_system().openpty(Default::default()).unwrap();
    let before = pty.master.get_termios().unwrap().local_flags;
    let mut command = portable_pty::CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_panic_restores", "--nocapture"]);
    command.env("DCPS_TEST_STATE", folder.path());
    let mut child = pty.slave.spawn_command(command).unwrap();
    drop(pty.slave);
    let mut output = Vec::new();
    let _ = pty.master.try_clone_reader().unwrap().read_to_end(&mut output);
    assert_eq!(child.wait().unwrap().exit_code(), 101);
    let output = String::from_utf8_lossy(&output);
    assert!(output.split_once("\x1b[?1049l").unwrap().1.contains("on purpose"));
    assert_eq!(pty.master.get_termios().unwrap().local_flags, before);
    let kept = recovery::read(&recovery::list(Some(folder.path()))[0]).unwrap();
    assert_eq!(kept.history.len(), 1);
}

#[test]
fn the_picker_lists_nothing_twice() {
    let entries = examples::entries(&[]);
    for (index, entry) in entries.iter().enumerate() {
        let is_alike =
            |other: &examples::Entry| other.name == entry.name || other.about == entry.about;
        assert!(!entries[..index].iter().any(is_alike), "{}", entry.name);
    }
}
