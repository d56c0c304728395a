//! `signal.h`.
//!
//! A thread keeps its own mask. What is sent waits in the [`queue`] of a thread or of the process,
//! until a thread that does not block it takes it in place of a step: see [`delivery`].

mod action;
mod delivery;
mod masks;
mod queue;
mod sending;
mod timers;
mod view;
mod waiting;

pub use action::restarts_calls;
pub use delivery::{Arrival, SIGNALLED, before_step, deliver, next_to_handle, return_from_handler};
pub use masks::{mask, restore_mask};
pub use queue::drop_own_queue;
pub use timers::run_timers;
pub use view::{handled_above, interrupts_of};

use super::{Call, Entry};
use crate::system::program::{SignalNumber, SignalSet};

pub fn find(name: &str) -> Option<Entry> {
    let parts = [action::find, masks::find, sending::find, timers::find, waiting::find];
    parts.iter().find_map(|find| find(name))
}

/// Whether a call of this function can send a signal to another thread.
pub fn sends(name: &str) -> bool {
    matches!(name, "kill" | "killpg" | "sigqueue" | "pthread_kill" | "pthread_sigqueue")
}

pub fn sets_timer(name: &str) -> bool {
    matches!(name, "alarm" | "ualarm" | "setitimer" | "timer_settime")
}

/// Whether a call of this function can keep a signal for later, or have it handled.
pub fn catches(name: &str) -> bool {
    let blocks = matches!(name, "sigprocmask" | "pthread_sigmask" | "sighold" | "sigsuspend");
    blocks || action::find(name).is_some()
}

/// The signal that is the argument at `index`, if a program may use it.
fn argument(call: &Call, index: usize) -> Option<SignalNumber> {
    SignalNumber::new(call.int(index).into()).filter(|&signal| SignalSet::USABLE.contains(signal))
}
