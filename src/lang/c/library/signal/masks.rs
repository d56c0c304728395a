//! Sets of signals, and the one that a thread blocks. Only the first word of a `sigset_t` counts.

use super::{argument, delivery};
use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::{Executed, Machine};
use crate::lang::c::vm::stack::{self, Detail, Record};
use crate::system::program::{Address, SignalNumber, SignalSet};

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match name {
        "sigemptyset" => |call| fill(call, SignalSet::default()),
        "sigfillset" => |call| fill(call, SignalSet::USABLE),
        "sigaddset" => |call| change(call, SignalSet::with),
        "sigdelset" => |call| change(call, SignalSet::without),
        "sigorset" => |call| combine(call, SignalSet::with),
        "sigandset" => |call| combine(call, SignalSet::among),
        "sigisemptyset" => |call| Ok(load_set(call, call.word(0))?.is_empty().into()),
        "sigismember" => |call| match SignalNumber::new(call.int(1).into()) {
            Some(signal) if call.word(0) != 0 => {
                Ok(load_set(call, call.word(0))?.contains(signal).into())
            }
            _ => call.refuse(EINVAL),
        },
        "pthread_sigmask" => |call| Ok(change_mask(call)? as u64),
        "sigprocmask" => |call| match change_mask(call)? {
            0 => Ok(0),
            error => call.refuse(error),
        },
        "sighold" => |call| change_one(call, SignalSet::with),
        "sigrelse" => |call| change_one(call, SignalSet::without),
        "__libc_current_sigrtmin" => {
            return Some(Entry::private(|_| Ok(SignalNumber::FIRST_REAL_TIME.get())));
        }
        "__libc_current_sigrtmax" => return Some(Entry::private(|_| Ok(SignalNumber::LAST.get()))),
        _ => return None,
    }))
}

type Operation = fn(SignalSet, SignalSet) -> SignalSet;

pub fn load_set(call: &mut Call, address: Address) -> Executed<SignalSet> {
    call.load(address, 8).map(SignalSet)
}

pub fn store_set(call: &mut Call, address: Address, set: SignalSet) -> Executed {
    call.store(address, 8, set.0).map(|()| 0)
}

fn fill(call: &mut Call, set: SignalSet) -> Executed {
    if call.word(0) == 0 { call.refuse(EINVAL) } else { store_set(call, call.word(0), set) }
}

fn change(call: &mut Call, operation: Operation) -> Executed {
    let Some(signal) = argument(call, 1).filter(|_| call.word(0) != 0) else {
        return call.refuse(EINVAL);
    };
    let set = load_set(call, call.word(0))?;
    store_set(call, call.word(0), operation(set, SignalSet::of(signal)))
}

fn combine(call: &mut Call, operation: Operation) -> Executed {
    let set = operation(load_set(call, call.word(1))?, load_set(call, call.word(2))?);
    fill(call, set)
}

pub fn mask(local: &[u64]) -> SignalSet {
    SignalSet(stack::record(local, Record::SignalMask, 0))
}

/// What it lets through arrives before the thread's next step.
pub fn restore_mask(machine: &mut Machine, mask: u64) {
    stack::keep_record(machine.local, Record::SignalMask, 0, mask & SignalSet::CATCHABLE.0);
    delivery::hasten(machine);
}

pub fn set_mask(call: &mut Call, mask: SignalSet) {
    restore_mask(call, mask.0);
    delivery::claim(call, mask);
}

/// Gives an error, or zero.
fn change_mask(call: &mut Call) -> Executed<i32> {
    let [_, set, result] = call.words();
    let old = mask(call.local);
    if set != 0 {
        let set = load_set(call, set)?;
        let new = match call.int(0) {
            0 => old.with(set),
            1 => old.without(set),
            2 => set,
            _ => return Ok(EINVAL),
        };
        set_mask(call, new);
    }
    call.store_if_wanted(result, 8, old.0).map(|()| 0)
}

fn change_one(call: &mut Call, operation: Operation) -> Executed {
    let Some(signal) = argument(call, 0) else { return call.refuse(EINVAL) };
    set_mask(call, operation(mask(call.local), SignalSet::of(signal)));
    Ok(0)
}

impl Call<'_, '_> {
    /// The call has the mask at this address for as long as it lasts, unless that is null.
    pub fn wait_with_mask(&mut self, address: Address) -> Executed<()> {
        if address == 0 || self.detail(Detail::OuterMask).is_some() {
            return Ok(());
        }
        let mask = load_set(self, address)?;
        self.wait_with(mask)
    }

    pub(super) fn wait_with(&mut self, inner: SignalSet) -> Executed<()> {
        if self.detail(Detail::OuterMask).is_some() {
            return Ok(());
        }
        let outer = mask(self.local);
        self.set_detail(Detail::OuterMask, outer.0);
        set_mask(self, inner);
        Err(self.begin_to_wait())
    }
}
