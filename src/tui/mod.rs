//! Keys to commands, state to panes. No semantics.

mod actions;
mod app;
mod background;
mod builtin;
mod canvas;
mod draw;
mod editing;
mod events;
mod input;
mod keys;
mod layout;
mod list;
mod panes;
mod prompt;
mod recovery;
mod scene;
mod selection;
mod stopgap;
mod terminal;
#[cfg(test)]
mod tests;
mod textarea;
mod watcher;

use std::io::{IsTerminal, Write};
use std::panic::AssertUnwindSafe;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use crate::debugger::Debugger;
use crate::text::{Error, escape};
use app::{App, Exit};
use events::Event;
use terminal::Screen;

/// Events that are waiting are handled for this long before the screen is drawn again.
const BATCH: Duration = Duration::from_millis(30);
const PANIC_STATUS: u8 = 101;

pub fn run(debugger: Option<Debugger>, warnings: Vec<String>, ascii: bool) -> Result<u8, Error> {
    if !std::io::stdin().is_terminal() || !std::io::stdout().is_terminal() {
        return Err(Error::new("the debugger needs a terminal")
            .help("without one, use `dcps run FILE --script S`"));
    }
    let (sender, receiver) = channel();
    let mut app = App::new(debugger, sender, ascii, recovery::folder());
    app.say(warnings.join("  "));
    drive(&mut app, &receiver, App::handle)
}

/// Runs the screen until it ends in any way, then restores the terminal and keeps what is unsaved.
fn drive(
    app: &mut App,
    events: &Receiver<Event>,
    handle: fn(&mut App, Event),
) -> Result<u8, Error> {
    let failure = |error: std::io::Error| Error::new(format!("cannot use the terminal: {error}"));
    let panic = events::catch_panics(app.sender.clone());
    let mut screen = Screen::open().map_err(failure)?;
    let ended = std::panic::catch_unwind(AssertUnwindSafe(|| {
        events::listen(&app.sender)?;
        event_loop(app, &mut screen, events, handle)
    }));
    screen.close();
    app.background.cancel_all();
    let exit = match ended {
        Ok(Ok(exit)) => exit,
        Ok(Err(_)) => Exit::Keep(1),
        Err(_) => Exit::Keep(PANIC_STATUS),
    };
    let mut stderr = std::io::stderr();
    if let Some(message) = panic.get() {
        let _ = writeln!(stderr, "dcps has failed, which is a bug: {}", escape(message));
    }
    let _ = match app.keep_unsaved(exit != Exit::Discard) {
        Ok(Some(path)) => {
            writeln!(stderr, "{}", recovery::farewell(&path, app.state_folder.as_deref()))
        }
        Ok(None) => Ok(()),
        Err(error) => writeln!(stderr, "{error}"),
    };
    Ok(if let Exit::Keep(status) = exit { status } else { 0 })
}

fn event_loop(
    app: &mut App,
    screen: &mut Screen,
    events: &Receiver<Event>,
    handle: fn(&mut App, Event),
) -> std::io::Result<Exit> {
    loop {
        if std::mem::take(&mut app.wants_suspend) {
            // If the program is killed while it is stopped, it gets no chance to do this.
            let _ = app.keep_unsaved(true);
            screen.suspend()?;
        }
        if std::mem::take(&mut app.wants_redraw) {
            screen.reset()?;
        }
        if std::mem::take(&mut app.is_stale) {
            screen.draw(|frame| draw::draw(app, frame))?;
        }
        let first = match app.next_wake() {
            Some(time) => events.recv_timeout(time.saturating_duration_since(Instant::now())),
            None => events.recv().map_err(RecvTimeoutError::from),
        };
        let began = Instant::now();
        for event in first.into_iter().chain(events.try_iter()) {
            handle(app, event);
            if let Some(exit) = app.exit {
                return Ok(exit);
            }
            if app.wants_suspend || began.elapsed() > BATCH {
                break;
            }
        }
        app.tick();
    }
}
