//! Everything that can wake the screen arrives on one channel. Each source blocks, so that idle costs nothing.

use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};

use crate::debugger::{Continuation, Lost, Verdict};

/// Numbers a background request, so that an answer that comes too late can be told.
pub type Ticket = u64;

pub enum Event {
    Input(crossterm::event::Event, Instant),
    /// The program has to end, with this status.
    End(u8),
    Suspend,
    Resumed,
    FileChanged,
    Hint(Ticket, usize, Verdict),
    HintsDone(Ticket),
    Lost(Ticket, Lost),
    Searched(Ticket, Continuation),
    Checked(Ticket, Vec<(usize, String)>),
}

pub fn listen(sender: &Sender<Event>) -> std::io::Result<()> {
    let ending = |signal: i32| Event::End(128 + signal as u8);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGTSTP, SIGCONT])?;
    let (for_signals, for_input, for_hangup) = (sender.clone(), sender.clone(), sender.clone());
    std::thread::Builder::new().spawn(move || {
        signals.forever().try_for_each(|signal| {
            let event = match signal {
                SIGTSTP => Event::Suspend,
                SIGCONT => Event::Resumed,
                _ => ending(signal),
            };
            for_signals.send(event).ok()
        })
    })?;
    std::thread::Builder::new().spawn(move || {
        while crossterm::event::read()
            .is_ok_and(|input| for_input.send(Event::Input(input, Instant::now())).is_ok())
        {
        }
        for_input.send(ending(SIGHUP)).ok()
    })?;
    // crossterm's reader spins instead of failing when the terminal goes away, and SIGHUP may never come.
    std::thread::Builder::new().spawn(move || {
        let stdin = std::io::stdin();
        let mut watched = [PollFd::new(&stdin, PollFlags::empty())];
        while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
        watched[0]
            .revents()
            .intersects(PollFlags::HUP | PollFlags::ERR)
            .then(|| for_hangup.send(ending(SIGHUP)).ok())
    })?;
    Ok(())
}

/// Holds back a panic's message, on any thread, until the terminal has been restored.
pub fn catch_panics(sender: Sender<Event>) -> Arc<OnceLock<String>> {
    let message: Arc<OnceLock<String>> = Arc::default();
    let noted = message.clone();
    std::panic::set_hook(Box::new(move |panic| {
        noted.get_or_init(|| panic.to_string().replace('\n', " "));
        let _ = sender.send(Event::End(super::PANIC_STATUS));
    }));
    message
}
