//! `pthread.h`.
//!
//! No word that is written here says which thread wrote it, so that equal threads stay equal. A
//! lock says only that it is held, and each thread keeps its own list of the locks that it holds.

mod attributes;
mod barrier;
pub mod condition;
pub mod keys;
pub mod life;
pub mod mutex;
mod patience;
mod rwlock;

pub use attributes::LEAST_STACK_BYTES;
pub use patience::Patience;

use super::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Awaited, Note};

pub fn find(name: &str) -> Option<Entry> {
    if name == "pthread_once" {
        return Some(Entry::shared(once));
    }
    let parts = [life::find, mutex::find, condition::find, rwlock::find, barrier::find, keys::find];
    parts.iter().find_map(|find| find(name)).or_else(|| attributes::find(name))
}

pub fn once(call: &mut Call) -> Executed {
    const RUNNING: u64 = 1;
    const DONE: u64 = 2;
    let [flag, function] = call.words();
    if call.phase() == 0 {
        match call.control(flag)? {
            DONE => return Ok(0),
            RUNNING => return Err(call.wait_for(Awaited::Lock(flag))),
            _ => call.set_control(flag, RUNNING)?,
        }
        call.context.note(Note::Acquires(flag));
        call.set_phase(1);
        call.call_back(function, 0)?;
    }
    call.set_control(flag, DONE)?;
    call.context.note(Note::Releases(flag));
    Ok(0)
}
