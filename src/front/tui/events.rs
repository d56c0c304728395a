//! Everything that can wake the screen arrives on one channel. Each source blocks, so that idle
//! costs nothing.

use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

pub const PANIC_STATUS: u8 = 101;

pub enum Event {
    /// With the time at which it was read.
    Input(crossterm::event::Event, Instant),
    /// The program has to end, with this status.
    End(u8),
    Suspend,
    Resumed,
    FileChanged,
    /// Some task in the background has an answer, or is over.
    Answered,
}

fn ending(signal: i32) -> Event {
    Event::End(128 + signal as u8)
}

/// Starts the threads that pass on signals, keys, and the end of the terminal.
pub fn listen(events: &Sender<Event>) -> std::io::Result<()> {
    let handled = [SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGTSTP, SIGCONT];
    let signals = Signals::new(handled)?;
    crate::base::text::files::hand_over_signals(&handled);
    let sender = events.clone();
    std::thread::Builder::new().spawn(move || pass_signals(signals, &sender))?;
    let sender = events.clone();
    std::thread::Builder::new().spawn(move || pass_input(&sender))?;
    let sender = events.clone();
    std::thread::Builder::new().spawn(move || await_hangup(&sender))?;
    Ok(())
}

fn pass_signals(mut signals: Signals, events: &Sender<Event>) {
    for signal in signals.forever() {
        let event = match signal {
            SIGTSTP => Event::Suspend,
            SIGCONT => Event::Resumed,
            _ => ending(signal),
        };
        if events.send(event).is_err() {
            return;
        }
    }
}

fn pass_input(events: &Sender<Event>) {
    while let Ok(input) = crossterm::event::read() {
        if events.send(Event::Input(input, Instant::now())).is_err() {
            return;
        }
    }
    let _ = events.send(ending(SIGHUP));
}

/// crossterm's reader spins instead of failing when the terminal goes away, and SIGHUP may never
/// come.
fn await_hangup(events: &Sender<Event>) {
    let stdin = std::io::stdin();
    let mut watched = [PollFd::new(&stdin, PollFlags::empty())];
    while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
    if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
        let _ = events.send(ending(SIGHUP));
    }
}

/// Holds back a panic's message, on any thread, until the terminal has been restored.
pub fn catch_panics(events: Sender<Event>) -> Arc<OnceLock<String>> {
    let message: Arc<OnceLock<String>> = Arc::default();
    let noted = message.clone();
    std::panic::set_hook(Box::new(move |panic| {
        noted.get_or_init(|| panic.to_string().replace('\n', " "));
        let _ = events.send(Event::End(PANIC_STATUS));
    }));
    message
}
