//! The loop that drives the screen, from taking the terminal to giving it back.

use std::io::{self, IsTerminal, Write};
use std::panic::AssertUnwindSafe;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::activity::{Loader, Opener};
use super::app::{App, Exit};
use super::canvas::Look;
use super::events::{self, Event, PANIC_STATUS};
use super::recovery;
use super::terminal::Screen;
use crate::base::text::{Error, escape};

/// Events that are waiting are handled for this long before the screen is drawn again.
const BATCH: Duration = Duration::from_millis(30);

pub fn has_terminal() -> bool {
    io::stdin().is_terminal() && io::stdout().is_terminal()
}

/// Opens the debugger on a file, given by its name and what loads it, or else on the picker.
/// Returns the exit status.
pub fn run(file: Option<(String, Loader)>, opener: Opener, ascii: bool) -> Result<u8, Error> {
    if !has_terminal() {
        let error = Error::new("the debugger needs a terminal");
        return Err(error.help("without one, use `dcps run FILE --script S`"));
    }
    let (sender, receiver) = channel();
    let mut app = App::new(sender, opener, Look::new(ascii), recovery::folder());
    if let Some((name, load)) = file {
        app.open_file(&name, load);
    }
    match app.requests.exit.take() {
        Some(exit) => end(&mut app, exit),
        None => drive(&mut app, &receiver, App::handle),
    }
}

/// Runs the screen until it ends in any way, then restores the terminal and keeps what is unsaved.
pub fn drive(
    app: &mut App,
    events: &Receiver<Event>,
    handle: fn(&mut App, Event),
) -> Result<u8, Error> {
    let failure = |error: io::Error| Error::new(format!("cannot use the terminal: {error}"));
    let panic = events::catch_panics(app.events().clone());
    let mut screen = Screen::open().map_err(failure)?;
    let ended = std::panic::catch_unwind(AssertUnwindSafe(|| {
        events::listen(app.events())?;
        event_loop(app, &mut screen, events, handle)
    }));
    screen.close();
    app.stop();
    if let Some(message) = panic.get() {
        tell(&format!("dcps has failed, which is a bug: {}", escape(message)));
    }
    let exit = match ended {
        Ok(Ok(exit)) => exit,
        Ok(Err(_)) => Exit::Keep(1),
        Err(_) => Exit::Keep(PANIC_STATUS),
    };
    end(app, exit)
}

fn end(app: &mut App, exit: Exit) -> Result<u8, Error> {
    match app.keep_unsaved(!matches!(exit, Exit::Discard)) {
        Ok(farewell) => farewell.iter().for_each(|text| tell(text)),
        Err(error) => tell(&error.to_string()),
    }
    match exit {
        Exit::Keep(status) => Ok(status),
        Exit::Discard => Ok(0),
        Exit::BadFile(error, warnings) => {
            warnings.iter().for_each(|text| tell(text));
            Err(error)
        }
    }
}

/// The terminal may have gone, and then there is nobody to tell.
fn tell(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

fn event_loop(
    app: &mut App,
    screen: &mut Screen,
    events: &Receiver<Event>,
    handle: fn(&mut App, Event),
) -> io::Result<Exit> {
    loop {
        if std::mem::take(&mut app.requests.suspend) {
            // If the program is killed while it is stopped, it gets no chance to do this.
            let _ = app.keep_unsaved(true);
            screen.suspend()?;
            app.requests.draw = true;
        }
        if std::mem::take(&mut app.requests.reset_terminal) {
            screen.reset()?;
            app.requests.draw = true;
        }
        app.tick();
        if let Some(exit) = app.requests.exit.take() {
            return Ok(exit);
        }
        if std::mem::take(&mut app.requests.draw) {
            screen.draw(|frame| app.draw(frame))?;
        }
        let first = match app.next_wake() {
            Some(time) => events.recv_timeout(time.saturating_duration_since(Instant::now())),
            None => events.recv().map_err(RecvTimeoutError::from),
        };
        let began = Instant::now();
        for event in first.into_iter().chain(events.try_iter()) {
            handle(app, event);
            if let Some(exit) = app.requests.exit.take() {
                return Ok(exit);
            }
            if app.requests.suspend || began.elapsed() > BATCH {
                break;
            }
        }
    }
}
