//! `pthread.h`.
//!
//! No word that is written here says which thread wrote it, so that equal threads stay equal. A
//! lock says only that it is held, and each thread keeps its own list of the locks that it holds.

pub mod attributes;
mod barrier;
pub mod cancel;
pub mod condition;
pub mod keys;
pub mod life;
pub mod lifetime;
pub mod mutex;
mod patience;
mod properties;
mod rwlock;
mod spin;
pub mod task;

pub use attributes::LEAST_STACK_BYTES;
pub use patience::Patience;

use super::{Call, Entry};
use crate::lang::c::ir::{Instr, Static};
use crate::lang::c::vm::calls::callee;
use crate::lang::c::vm::compute::value;
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::Frame;
use crate::system::program::{Awaited, Note};

const PARTS: [fn(&str) -> Option<Entry>; 10] = [
    life::find,
    mutex::find,
    spin::find,
    condition::find,
    rwlock::find,
    barrier::find,
    keys::find,
    cancel::find,
    properties::find,
    attributes::find,
];

pub fn find(name: &str) -> Option<Entry> {
    if name == "pthread_once" {
        return Some(Entry::shared(once));
    }
    PARTS.iter().find_map(|find| find(name))
}

/// For a function that is private work unless the program also uses another: that other.
pub fn is_seen_by(name: &str) -> Option<&'static str> {
    Some(match name {
        "pthread_testcancel" => "pthread_cancel",
        "pthread_setname_np" => "pthread_getname_np",
        "pthread_setschedparam" | "pthread_setschedprio" => "pthread_getschedparam",
        "pthread_setconcurrency" => "pthread_getconcurrency",
        _ => return None,
    })
}

/// The values of a `pthread_once_t`, and the phases of a call.
const RUNNING: u8 = 1;
const DONE: u8 = 2;

pub fn once(call: &mut Call) -> Executed {
    let [flag, function] = call.words();
    if call.phase() == 0 {
        match u8::try_from(call.control(flag)?) {
            Ok(DONE) => return Ok(0),
            Ok(RUNNING) => return Err(call.wait_for(Awaited::Lock(flag))),
            _ => call.set_control(flag, RUNNING.into())?,
        }
        call.context.note(Note::Acquires(flag));
        call.set_phase(RUNNING);
        call.call_back(function, 0)?;
    }
    call.set_control(flag, DONE.into())?;
    call.context.note(Note::Releases(flag));
    Ok(0)
}

/// If a frame that is left for good is in `pthread_once`, the next caller runs the routine.
pub fn abandon_once(call: &mut Call, frame: Frame) -> Executed<()> {
    let program = &call.image.program;
    let code = &call.image.function(frame.function).code;
    let Instr::Call(made) = &code[frame.pc(call.local) as usize] else { return Ok(()) };
    let registers = &call.local[frame.registers()];
    if frame.phase(call.local) == RUNNING
        && call.image.rules.retries_once
        && let Some(Static::External(id)) = callee(program, made, registers)
        && matches!(&*program.externals[id as usize].name, "pthread_once" | "call_once")
        && let Some(flag) = made.arguments.first().map(|it| value(registers, it.value))
    {
        frame.set_phase(call.local, DONE);
        call.set_control(flag, 0)?;
        call.context.note(Note::Releases(flag));
    }
    Ok(())
}
