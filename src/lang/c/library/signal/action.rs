//! What a program has asked to be done with each signal.

use super::masks::{self, load_set, store_set};
use super::queue::Queue;
use super::{argument, delivery};
use crate::lang::c::library::errno::{EINVAL, ENOMEM};
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::{Executed, Machine};
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, SignalNumber, SignalSet};

pub const DEFAULT: u64 = 0;
pub const IGNORE: u64 = 1;
const HOLD: u64 = 2;

pub const WITH_INFO: u64 = 4;
const RESTART: u64 = 0x1000_0000;
pub const NO_DEFER: u64 = 0x4000_0000;
pub const RESET: u64 = 0x8000_0000;

/// Where a `struct sigaction` has its mask and its flags.
const MASK: u64 = 8;
const FLAGS: u64 = 136;

/// `SIGCHLD`, `SIGCONT`, `SIGURG` and `SIGWINCH`.
const HARMLESS: SignalSet = SignalSet(1 << 16 | 1 << 17 | 1 << 22 | 1 << 27);

#[derive(Clone, Copy, Default)]
pub struct Action {
    pub handler: u64,
    pub mask: SignalSet,
    pub flags: u64,
}

impl Action {
    pub fn of(machine: &mut Machine, signal: SignalNumber) -> Action {
        let [handler, mask, flags] = [0, 1, 2].map(|it| machine.kernel(Kernel::Action(signal, it)));
        Action { handler, mask: SignalSet(mask), flags }
    }

    pub fn set(self, machine: &mut Machine, signal: SignalNumber) {
        for (word, value) in (0..).zip([self.handler, self.mask.0, self.flags]) {
            machine.set_kernel(Kernel::Action(signal, word), value);
        }
    }
}

pub fn is_ignored(machine: &mut Machine, signal: SignalNumber) -> bool {
    match machine.kernel(Kernel::Action(signal, 0)) {
        DEFAULT => HARMLESS.contains(signal),
        handler => handler == IGNORE,
    }
}

pub fn restarts_calls(call: &mut Call, signal: SignalNumber) -> bool {
    Action::of(call, signal).flags & RESTART != 0
}

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "sigaction" => sigaction,
        "signal" | "bsd_signal" => |call| install(call, call.word(1), RESTART),
        "sysv_signal" | "__sysv_signal" => |call| install(call, call.word(1), RESET | NO_DEFER),
        "sigignore" => |call| Ok(if install(call, IGNORE, 0)? == u64::MAX { u64::MAX } else { 0 }),
        "sigset" => sigset,
        "siginterrupt" => siginterrupt,
        "sigaltstack" => sigaltstack,
        _ => return None,
    }))
}

fn catchable(call: &Call) -> Option<SignalNumber> {
    argument(call, 0).filter(|&signal| SignalSet::CATCHABLE.contains(signal))
}

fn replace(call: &mut Call, signal: SignalNumber, action: Action) {
    // What was ignored as it came is still in its queue, and must not reach a new handler.
    let was_dropped = is_ignored(call, signal) && !masks::mask(call.local).contains(signal);
    action.set(call, signal);
    if was_dropped || is_ignored(call, signal) {
        for queue in Queue::all_of_thread(call) {
            queue.discard(call, signal);
        }
    }
    delivery::claim(call, SignalSet::of(signal));
}

/// Gives the old handler.
fn install(call: &mut Call, handler: u64, flags: u64) -> Executed {
    let Some(signal) = catchable(call).filter(|_| handler != u64::MAX) else {
        return call.refuse(EINVAL);
    };
    let old = Action::of(call, signal).handler;
    let mask = if flags == RESTART { SignalSet::of(signal) } else { SignalSet::default() };
    replace(call, signal, Action { handler, mask, flags });
    Ok(old)
}

fn sigaction(call: &mut Call) -> Executed {
    let [_, new, old]: [Address; 3] = call.words();
    let Some(signal) = (if new == 0 { argument(call, 0) } else { catchable(call) }) else {
        return call.refuse(EINVAL);
    };
    let before = Action::of(call, signal);
    if new != 0 {
        let mask = load_set(call, new.wrapping_add(MASK))?.among(SignalSet::CATCHABLE);
        let action =
            Action { handler: call.load(new, 8)?, mask, flags: call.load(new + FLAGS, 4)? };
        replace(call, signal, action);
    }
    if old != 0 {
        call.store(old, 8, before.handler)?;
        store_set(call, old + MASK, before.mask)?;
        call.store(old + FLAGS, 4, before.flags)?;
    }
    Ok(0)
}

fn sigset(call: &mut Call) -> Executed {
    let Some(signal) = catchable(call) else { return call.refuse(EINVAL) };
    let (mask, only) = (masks::mask(call.local), SignalSet::of(signal));
    let old = Action::of(call, signal).handler;
    if call.word(1) == HOLD {
        masks::set_mask(call, mask.with(only));
    } else {
        install(call, call.word(1), 0)?;
        masks::set_mask(call, mask.without(only));
    }
    Ok(if mask.contains(signal) { HOLD } else { old })
}

fn siginterrupt(call: &mut Call) -> Executed {
    let Some(signal) = catchable(call) else { return call.refuse(EINVAL) };
    let action = Action::of(call, signal);
    let flags = if call.int(1) == 0 { action.flags | RESTART } else { action.flags & !RESTART };
    Action { flags, ..action }.set(call, signal);
    Ok(0)
}

/// No stack overflows here, so the other stack is only remembered.
fn sigaltstack(call: &mut Call) -> Executed {
    const DISABLED: u64 = 2;
    const LEAST_BYTES: u64 = 2048;
    let [new, old] = call.words();
    let before = stack::records(call.local, Record::SignalStack).next();
    let (address, size) = before.unwrap_or_default();
    if new != 0 {
        let (flags, new_size) = (call.load(new.wrapping_add(8), 4)?, call.load(new + 16, 8)?);
        match flags {
            0 if new_size < LEAST_BYTES => return call.refuse(ENOMEM),
            0 | DISABLED => stack::remove_record(call.local, Record::SignalStack, address),
            _ => return call.refuse(EINVAL),
        }
        if flags == 0 {
            let new_address = call.load(new, 8)?;
            stack::set_record(call.local, Record::SignalStack, new_address, new_size);
        }
    }
    if old != 0 {
        let flags = if before.is_some() { 0 } else { DISABLED };
        call.write(old, [address, flags, size].map(u64::to_le_bytes).as_flattened())?;
    }
    Ok(0)
}
