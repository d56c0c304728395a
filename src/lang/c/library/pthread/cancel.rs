//! Cancellation.

use super::task::{self, Task};
use super::{condition, life};
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::Note;

/// The phase of the frame in which a thread acted on its cancellation.
pub const CANCELLED: u8 = 0xfe;

/// `PTHREAD_CANCELED`.
const RESULT: u64 = u64::MAX;

/// The keys of [`Record::CancelMode`].
pub const IS_DISABLED: u64 = 0;
const IS_ASYNCHRONOUS: u64 = 1;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "pthread_cancel" => Entry::shared(request),
        "pthread_testcancel" => Entry::private(|_| Ok(0)).cancellable().polling(),
        "pthread_setcancelstate" => Entry::shared(|call| set_mode(call, IS_DISABLED)),
        "pthread_setcanceltype" => Entry::shared(|call| set_mode(call, IS_ASYNCHRONOUS)),
        _ => return None,
    })
}

fn request(call: &mut Call) -> Executed {
    if let Some(thread) = task::running(call)? {
        Task::IsCancelled.set(call, thread, 1);
        call.context.note(Note::Does("cancel", String::new(), Some(thread)));
    }
    Ok(0)
}

fn set_mode(call: &mut Call, which: u64) -> Executed {
    let old = stack::record(call.local, Record::CancelMode, which);
    let new @ (0 | 1) = call.int(0) else { return Ok(EINVAL as u64) };
    stack::keep_record(call.local, Record::CancelMode, which, new as u64);
    call.store_if_wanted(call.word(1), 4, old)?;
    Ok(0)
}

/// Whether the thread has been cancelled, and lets itself be.
pub fn is_due(call: &mut Call) -> bool {
    if !call.linked.has_cancellation
        || stack::record(call.local, Record::CancelMode, IS_DISABLED) != 0
    {
        return false;
    }
    let own = call.context.own_handle();
    Task::IsCancelled.get(call, own) != 0
}

/// Whether a function of `stdio.h` is a cancellation point if it has to write its buffer.
pub fn may_be_point(name: &str) -> bool {
    let printing = ["printf", "vprintf", "fprintf", "vfprintf", "perror"];
    printing.contains(&name)
        || ["puts", "fputs", "putchar", "putc", "fputc", "fwrite"].contains(&name)
}

/// A cancellation point.
pub fn point(call: &mut Call) -> Executed<()> {
    if is_due(call) { Err(act(call)) } else { Ok(()) }
}

pub fn before_step(call: &mut Call) -> Executed<()> {
    let is_asynchronous = stack::record(call.local, Record::CancelMode, IS_ASYNCHRONOUS) != 0;
    match call.phase() {
        // The destructor of a key has returned.
        CANCELLED => Err(life::end_thread(call, RESULT)),
        phase if is_asynchronous && !condition::is_in_wait(phase) => point(call),
        _ => Ok(()),
    }
}

pub fn act(call: &mut Call) -> Halt {
    call.tell("act", "on its cancellation");
    if let Err(halt) = super::abandon_once(call, call.top()) {
        return halt;
    }
    call.set_phase(CANCELLED);
    life::unwind(call, RESULT)
}
