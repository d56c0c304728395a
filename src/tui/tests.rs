use std::io::Read;

use crossterm::event::{
    Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent,
    MouseEventKind,
};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::*;
use crate::testing::{Dice, picture};

fn opened(name: &str, folder: Option<std::path::PathBuf>) -> (App, Receiver<Event>) {
    let entry = builtin::entries(&[]).into_iter().find(|entry| entry.name == name).unwrap();
    let (sender, receiver) = channel();
    (App::new(Some(Debugger::new(entry.open().unwrap())), sender, false, folder), receiver)
}

fn input(input: Input) -> Event {
    Event::Input(input, Instant::now())
}

fn random_inputs(dice: &mut Dice) -> Vec<Input> {
    use KeyCode::*;
    let key = |code: KeyCode| Input::Key(code.into());
    let typed = [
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
    ];
    match dice.below(20) {
        0 => [key(Esc), key(Char(':'))]
            .into_iter()
            .chain(dice.one_of(&typed).unwrap().chars().map(|c| key(Char(c))))
            .chain([key(Enter)])
            .collect(),
        1 => {
            let kind = dice
                .one_of(&[
                    MouseEventKind::Down(MouseButton::Left),
                    MouseEventKind::ScrollDown,
                    MouseEventKind::ScrollUp,
                ])
                .unwrap();
            vec![Input::Mouse(MouseEvent {
                kind,
                column: dice.below(130) as u16,
                row: dice.below(40) as u16,
                modifiers: KeyModifiers::NONE,
            })]
        }
        2 => vec![Input::Paste("界\u{1b}[2J\ne\u{301}".into())],
        3..=12 => vec![key(dice
            .one_of(&[
                Enter, Enter, Enter, Enter, Left, Right, Down, Down, Up, Tab, BackTab, Esc, Esc,
                Home, End, PageDown, Backspace,
            ])
            .unwrap())],
        _ => vec![key(Char(
            dice.one_of(
                &"jkgGsnfcSNFC[]{}123456789zbBm'/wptelLrDhoaxdy? +-:".chars().collect::<Vec<_>>(),
            )
            .unwrap(),
        ))],
    }
}

#[test]
fn random_keys_at_random_sizes_never_panic_or_take_an_illegal_step() {
    let mut taken = 0;
    for (entry, seed) in builtin::entries(&[]).iter().zip(0..) {
        let (mut dice, (mut app, events)) = (Dice::new(seed), opened(&entry.name, None));
        let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
        app.look.ascii = seed % 5 == 0;
        for _ in 0..400 {
            if dice.below(12) == 0 {
                let (width, height) = if dice.below(4) == 0 {
                    (1 + dice.below(70), 1 + dice.below(20))
                } else {
                    (60 + dice.below(100), 18 + dice.below(25))
                };
                terminal.backend_mut().resize(width as u16, height as u16);
            }
            // Random text at the prompt must not write files.
            app.prompt.take_if(|prompt| {
                ["save", "write"].iter().any(|word| prompt.field.text().starts_with(word))
            });
            random_inputs(&mut dice)
                .into_iter()
                .map(input)
                .chain(events.try_iter())
                .for_each(|event| app.handle(event));
            app.tick();
            terminal.draw(|frame| draw::draw(&mut app, frame)).unwrap();
            assert!(
                terminal
                    .backend()
                    .buffer()
                    .content()
                    .iter()
                    .all(|cell| !cell.symbol().contains(char::is_control))
            );
        }
        app.background.cancel_all();
        let debugger = app.debugger.as_ref().unwrap();
        let mut expected = debugger.source().start();
        expected.run(&debugger.history().moves(debugger.history().cursor())).unwrap();
        assert_eq!(picture(debugger.machine()), picture(&expected), "{}", entry.name);
        taken += debugger.history().branches().len() - 1;
    }
    assert!(taken > 5, "the keys made only {taken} branches");
}

#[test]
fn key_releases_are_ignored() {
    let (mut app, _events) = opened("first.dcps", None);
    for kind in [KeyEventKind::Press, KeyEventKind::Release] {
        app.handle(input(Input::Key(KeyEvent::new_with_kind(
            KeyCode::Enter,
            KeyModifiers::NONE,
            kind,
        ))));
    }
    assert_eq!(app.debugger.unwrap().history().len(), 1);
}

/// The binary has no way to be made to panic, so this test runs itself on a pseudo-terminal with a handler that does.
#[test]
fn a_panic_restores_the_terminal_and_keeps_the_run() {
    if let Some(folder) = std::env::var_os("DCPS_TEST_STATE") {
        let (mut app, events) = opened("first.dcps", Some(folder.into()));
        app.run_line("apply 1");
        app.sender.send(Event::FileChanged).unwrap();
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
    assert_eq!(recovery::read(&recovery::list(Some(folder.path()))[0]).unwrap().history.len(), 1);
}
