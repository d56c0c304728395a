//! What other threads can learn of a thread, or do to it. It is kept in the words of its handle,
//! which are zero again once the thread is gone.

use crate::lang::c::library::Call;
use crate::lang::c::vm::image::start_of;
use crate::lang::c::vm::machine::{Executed, Machine};
use crate::system::program::{Address, Hazard, Object, WHOLE_WORD, WORD};

#[derive(Clone, Copy, Debug)]
pub enum Task {
    /// One of the values in [`status`].
    Status,
    IsCancelled,
    /// For the hazard `address-reuse`: the older id that a thread goes by, and under that id its
    /// handle.
    Id,
    Successor,
    Policy,
    Priority,
    NameStart,
    NameEnd,
    /// The first word of its queue of signals.
    Queue,
}

pub mod status {
    /// It was joined, or has ended detached. The first thread also starts so.
    pub const GONE: u64 = 0;
    pub const JOINABLE: u64 = 1;
    pub const DETACHED: u64 = 2;
    /// It has ended, and is yet to be joined.
    pub const ENDED: u64 = 3;
}

pub fn is_needed_by(name: &str) -> bool {
    let askers = ["pthread_getname_np", "pthread_getschedparam", "pthread_getattr_np"];
    askers.contains(&name) || ["pthread_cancel", "pthread_kill", "pthread_sigqueue"].contains(&name)
}

impl Task {
    pub fn of(self, thread: Object) -> Address {
        start_of(thread) + self as u64 * WORD
    }

    pub fn get(self, machine: &mut Machine, thread: Object) -> u64 {
        machine.peek(self.of(thread), WHOLE_WORD)
    }

    pub fn set(self, machine: &mut Machine, thread: Object, value: u64) {
        machine.poke(self.of(thread), WHOLE_WORD, value);
    }
}

/// The handle behind the `pthread_t` that is the first argument.
pub fn handle(call: &mut Call) -> Executed<Object> {
    let object = Object::of(call.word(0));
    let is_handle = object.is_allocated() || object == Object::MAIN_THREAD;
    if !is_handle || object.header() != call.word(0) {
        return Err(call.fail(format!("`{}` of a value that is no thread's handle", call.name)));
    }
    let is_reused = call.allows(Hazard::AddressReuse) && Task::Successor.get(call, object) != 0;
    Ok(if is_reused { Object::of(Task::Successor.get(call, object)) } else { object })
}

/// The same in a program that has tasks, where its lifetime must not be over. `None` if it has ended.
pub fn running(call: &mut Call) -> Executed<Option<Object>> {
    let thread = handle(call)?;
    match Task::Status.get(call, thread) {
        status::GONE if thread != Object::MAIN_THREAD => {
            let message =
                format!("`{}` of a thread that was joined, or has ended detached", call.name);
            Err(call.stale(thread, message))
        }
        status::ENDED => Ok(None),
        _ => Ok(Some(thread)),
    }
}

/// The thread itself is about to end.
pub fn end(call: &mut Call) {
    let own = call.context.own_handle();
    for word in [Task::IsCancelled, Task::Policy, Task::Priority, Task::NameStart, Task::NameEnd] {
        word.set(call, own, 0);
    }
    let is_gone = Task::Status.get(call, own) == status::DETACHED;
    Task::Status.set(call, own, if is_gone { status::GONE } else { status::ENDED });
}
