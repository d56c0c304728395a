//! Sending a signal. The program is the only process that there is.

use super::action::{self, Action, DEFAULT};
use super::delivery::{by_default, hasten};
use super::masks::mask;
use super::queue::{Pending, Queue, code};
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::process::PROCESS_ID;
use crate::lang::c::library::pthread::task;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Note, SignalNumber};

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "raise" => |call| match super::argument(call, 0) {
            Some(signal) => call.raise(signal).map(|()| 0),
            None if call.int(0) == 0 => Ok(0),
            None => call.refuse(EINVAL),
        },
        "kill" | "killpg" => |call| to_process(call, code::KILL, 0),
        "sigqueue" => |call| to_process(call, code::QUEUE, call.word(2)),
        "pthread_kill" => |call| to_thread(call, code::THREAD_KILL, 0),
        "pthread_sigqueue" => |call| to_thread(call, code::QUEUE, call.word(2)),
        _ => return None,
    }))
}

impl Call<'_, '_> {
    /// Sends a signal to the thread itself. A handler runs as soon as the call has returned.
    pub fn raise(&mut self, signal: SignalNumber) -> Executed<()> {
        self.tell("raise", signal.to_string());
        if !mask(self.local).contains(signal) {
            if action::is_ignored(self, signal) {
                return Ok(());
            }
            if Action::of(self, signal).handler == DEFAULT {
                return Err(by_default(self, signal));
            }
        }
        stack::set_record(self.local, Record::HasRaised, 0, 1);
        hasten(self);
        let own = self.context.own_handle();
        Queue::of(own).add(self, Pending::new(signal, code::THREAD_KILL))
    }
}

fn to_process(call: &mut Call, code: i8, value: u64) -> Executed {
    if ![0, PROCESS_ID].contains(&call.int(0).unsigned_abs().into()) {
        return Err(call.not_modelled("a signal to another process"));
    }
    let Some(signal) = super::argument(call, 1) else {
        return if call.int(1) == 0 { Ok(0) } else { call.refuse(EINVAL) };
    };
    call.tell("send", format!("{signal} to the process"));
    hasten(call);
    Queue::of_process().add(call, Pending { signal, code, value }).map(|()| 0)
}

fn to_thread(call: &mut Call, code: i8, value: u64) -> Executed {
    let thread = task::running(call)?;
    let Some(signal) = super::argument(call, 1) else {
        return Ok(if call.int(1) == 0 { 0 } else { EINVAL as u64 });
    };
    if let Some(thread) = thread {
        call.context.note(Note::Does("send", format!("{signal} to"), Some(thread)));
        hasten(call);
        Queue::of(thread).add(call, Pending { signal, code, value })?;
    }
    Ok(0)
}
