//! The model of the C library: a table of functions, with one file for each header.
//!
//! A header's file has a `find` that gives the [`Entry`] for a name. A function is written against
//! [`Call`], and never touches the real machine.

mod call;
mod ctype;
mod errno;
mod heap;
mod math;
mod messages;
mod numbers;
mod process;
mod pthread;
mod semaphore;
mod stdio;
mod stdlib;
mod string;
mod threads;
mod time;
mod verifier;

pub use call::{Body, Call, Entry, Linked, OnSignal, Reach, State, Value, Variadic};
pub use process::exit;
pub use pthread::life::{end_thread, has_cleanup_handler};
pub use semaphore::NAME as SEMAPHORE_NAME;
pub use time::reads_clock;
pub use verifier::{begins_atomic_section, ends_atomic_section};

use super::ir::{Callee, Executable, Instr};
use super::vm::image::Image;

const HEADERS: &[fn(&str) -> Option<Entry>] = &[
    ctype::find,
    errno::find,
    heap::find,
    math::find,
    process::find,
    pthread::find,
    semaphore::find,
    stdio::find,
    stdlib::find,
    string::find,
    threads::find,
    time::find,
    verifier::find,
];

/// The model of the function with this name, if there is one.
pub fn find(name: &str) -> Option<Entry> {
    HEADERS.iter().find_map(|find| find(name))
}

/// Whether a call of this function can lead to code of the program's.
pub fn runs_code(name: &str) -> bool {
    let starts = ["pthread_create", "thrd_create", "pthread_once", "call_once"];
    starts.contains(&name) || ["exit", "pthread_exit", "thrd_exit"].contains(&name)
}

/// Finds the functions that a program uses, and works out what it has no need of.
pub fn link(image: &Image) -> Linked {
    let names = || image.program.externals.iter().map(|external| &*external.name);
    Linked {
        entries: names().map(find).collect(),
        counts_arrivals: may_use_result(&image.program, "pthread_barrier_wait"),
        has_exit_handlers: image.uses("atexit"),
        has_clock: names().any(reads_clock),
        asks_for_self: image.uses("pthread_self") || image.uses("thrd_current"),
        has_atomic_sections: names().any(begins_atomic_section)
            || image.shapes.iter().any(|shape| shape.is_atomic),
    }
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
