//! The model of the C library: a table of functions, with one file for each header.
//!
//! A header's file has a `find` that gives the [`Entry`] for a name. A function is written against
//! [`Call`], and never touches the real machine.

mod blocking;
mod call;
mod ctype;
mod edition;
mod errno;
mod heap;
mod jump;
mod kernel;
mod math;
mod messages;
mod numbers;
mod owned;
mod process;
mod pthread;
mod semaphore;
mod signal;
mod stdio;
mod stdlib;
mod string;
pub mod system;
mod threads;
mod time;
mod verifier;

pub use blocking::{interrupt, perform};
pub use call::{Body, Call, Entry, Linked, OnSignal, Reach, State, Value, Variadic};
pub use edition::Rules;
pub use jump::is_jump_target;
pub use owned::Owned;
pub use process::exit;
pub use pthread::cancel::CANCELLED;
pub use pthread::life::end_thread;
pub use semaphore::NAME as SEMAPHORE_NAME;
pub use signal::{SIGNALLED, handled_above, interrupts_of, return_from_handler};
pub use verifier::{begins_atomic_section, ends_atomic_section};

use super::ir::{Callee, Executable, Instr};
use super::vm::image::Image;
use system::System;

const HEADERS: &[fn(&str) -> Option<Entry>] = &[
    ctype::find,
    errno::find,
    heap::find,
    jump::find,
    math::find,
    process::find,
    pthread::find,
    semaphore::find,
    signal::find,
    stdlib::find,
    string::find,
    threads::find,
    time::find,
    verifier::find,
];

/// The model of the function with this name, if there is one.
pub fn find(name: &str) -> Option<Entry> {
    let of_header = HEADERS.iter().find_map(|find| find(name));
    of_header.or_else(|| system::find(name, &System::default()))
}

/// Whether a call of this function can lead to code of the program's.
pub fn runs_code(name: &str) -> bool {
    let starts = ["pthread_create", "thrd_create", "pthread_once", "call_once"];
    starts.contains(&name) || ["exit", "pthread_exit", "thrd_exit"].contains(&name)
}

/// Whether a signal's handler can lie on a stack, or a sleep compare one with an earlier one.
pub fn looks_below_innermost_frame(image: &Image) -> bool {
    let names = || image.program.externals.iter().map(|external| &*external.name);
    let sleeps = names().any(|name| name.contains("sleep"));
    names().any(|name| signal::catches(name) || signal::sets_timer(name))
        || sleeps && names().any(time::reads_clock)
        || names().any(system::lets_calls_wait)
}

/// Finds the functions that a program uses, and works out what it has no need of.
pub fn link(image: &Image) -> Linked {
    let names = || image.program.externals.iter().map(|external| &*external.name);
    let system = System::of(image);
    let entries: Vec<Option<Entry>> = names().map(|name| entry_in(image, &system, name)).collect();
    let modelled = || names().zip(&entries).filter_map(|(name, entry)| entry.map(|_| name));
    let uses = |wanted: &[&str]| modelled().any(|name| wanted.contains(&name));
    let has_timers = modelled().any(signal::sets_timer);
    let has_outside_signals = !image.launch.semantics.outside_signals.is_empty();
    let has_async_signals = has_timers || has_outside_signals || modelled().any(signal::sends);
    let has_cancellation = uses(&["pthread_cancel"]);
    let catches_signals = modelled().any(signal::catches);
    let joins = uses(&["pthread_join", "thrd_join", "pthread_tryjoin_np", "pthread_timedjoin_np"]);
    Linked {
        has_timers,
        catches_signals,
        has_async_signals,
        has_cancellation,
        is_interruptible: has_async_signals || has_cancellation || catches_signals,
        has_tasks: modelled().any(pthread::task::is_needed_by),
        marks_detached: joins && uses(&["pthread_detach", "thrd_detach"]),
        may_mix_mutexes: image.rules.finds_misuse
            && pthread::condition::may_mix_mutexes(&image.program),
        compares_threads: uses(&["pthread_self", "pthread_equal", "thrd_current", "thrd_equal"]),
        has_jumps: uses(&["longjmp", "_longjmp", "siglongjmp"]),
        counts_arrivals: may_use_result(&image.program, "pthread_barrier_wait"),
        has_exit_handlers: image.uses("atexit"),
        clock_readers: modelled().any(time::reads_clock).then(|| time::ClockReaders::of(image)),
        asks_for_self: image.uses("pthread_self") || image.uses("thrd_current"),
        has_atomic_sections: names().any(begins_atomic_section)
            || image.shapes.iter().any(|shape| shape.is_atomic),
        entries,
        system,
    }
}

fn entry_in(image: &Image, system: &System, name: &str) -> Option<Entry> {
    let general = (image.rules.find)(name)?;
    let mut entry = system::find(name, system).unwrap_or(general);
    if pthread::is_seen_by(name)
        .is_some_and(|it| image.uses(it) && (image.rules.find)(it).is_some())
    {
        entry.reach = Reach::Shared;
    }
    entry.is_polling |= ["printf", "puts", "putchar", "fflush"].contains(&name);
    Some(entry)
}

/// Whether the result of a call of this function may be read, also of one through a pointer.
fn may_use_result(program: &Executable, name: &str) -> bool {
    let Some(id) = program.externals.iter().position(|external| &*external.name == name) else {
        return false;
    };
    program.functions.iter().any(|function| {
        (0..).zip(&function.code).any(|(pc, instruction)| {
            let Instr::Call(call) = instruction else { return false };
            let may_call = match call.callee {
                Callee::External(callee) => callee as usize == id,
                Callee::Pointer(_) => !function.system,
                Callee::Function(_) => false,
            };
            let is_live = |word| !function.dead(pc + 1).iter().any(|dead| dead.contains(&word));
            may_call && call.result.clone().is_some_and(|mut words| words.any(is_live))
        })
    })
}
