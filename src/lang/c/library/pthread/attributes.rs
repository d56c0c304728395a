//! The attributes of threads, mutexes, conditions, read-write locks and barriers.
//!
//! Only a thread's detach state and a mutex's type, each in the first byte, have any effect: every
//! schedule is possible whatever the priorities are.

use crate::lang::c::library::errno::EINVAL;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;

const THREAD_ATTRIBUTE_BYTES: u64 = 32;
const DEFAULT_STACK_BYTES: u64 = 8 << 20;
pub const LEAST_STACK_BYTES: u64 = 16_384;
const DEFAULT_GUARD_BYTES: u64 = 4096;

/// How one attribute is kept.
#[derive(Clone, Copy)]
enum Slot {
    /// In the byte at this offset, and at most so large.
    Small(u64, u64),
    /// A `size_t` at this offset, and at least so large.
    Size(u64, u64),
    /// A `struct sched_param` at this offset.
    Priority(u64),
}

const STACK: u64 = 8;
const GUARD: u64 = 16;

/// The owner and the operation in a name like `pthread_mutexattr_settype`.
fn split(name: &str) -> Option<(&str, &str)> {
    let (owner, operation) = name.strip_prefix("pthread_")?.split_once("attr_")?;
    matches!(owner, "" | "mutex" | "cond" | "rwlock" | "barrier").then_some((owner, operation))
}

fn slot(name: &str) -> Option<Slot> {
    let (owner, operation) = split(name)?;
    let attribute = operation.strip_prefix("set").or(operation.strip_prefix("get"))?;
    Some(match (owner, attribute) {
        ("", "detachstate") => Slot::Small(0, 1),
        ("", "scope") => Slot::Small(1, 1),
        ("", "inheritsched") => Slot::Small(2, 1),
        ("", "schedpolicy") => Slot::Small(3, 2),
        ("", "schedparam") => Slot::Priority(4),
        ("", "stacksize") => Slot::Size(STACK, LEAST_STACK_BYTES),
        ("", "guardsize") => Slot::Size(GUARD, 0),
        ("mutex", "type" | "kind_np") => Slot::Small(0, 3),
        ("mutex", "protocol") => Slot::Small(2, 2),
        ("cond", "clock") => Slot::Small(0, 1),
        ("mutex" | "cond" | "rwlock" | "barrier", "pshared") => Slot::Small(1, 1),
        _ => return None,
    })
}

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match split(name)? {
        ("", "init") => init_for_thread,
        (_, "init") => init,
        (_, "destroy") => |call| call.control(call.word(0)).map(|_| 0),
        (_, operation) if slot(name).is_some() && operation.starts_with("set") => set,
        _ if slot(name).is_some() => get,
        _ => return None,
    }))
}

fn init(call: &mut Call) -> Executed {
    let attributes = call.word(0);
    call.store(attributes, 4, 0)?;
    Ok(0)
}

fn init_for_thread(call: &mut Call) -> Executed {
    let attributes = call.word(0);
    call.fill(attributes, THREAD_ATTRIBUTE_BYTES, 0)?;
    call.store(attributes + STACK, 8, DEFAULT_STACK_BYTES)?;
    call.store(attributes + GUARD, 8, DEFAULT_GUARD_BYTES)?;
    Ok(0)
}

fn set(call: &mut Call) -> Executed {
    let [attributes, value] = call.words();
    let (offset, bytes, value) = match slot(call.name) {
        Some(Slot::Small(offset, most)) if value <= most => (offset, 1, value),
        Some(Slot::Size(offset, least)) if value >= least => (offset, 8, value),
        Some(Slot::Priority(offset)) => (offset, 4, call.load(value, 4)?),
        _ => return Ok(EINVAL as u64),
    };
    call.store(attributes.wrapping_add(offset), bytes, value)?;
    Ok(0)
}

fn get(call: &mut Call) -> Executed {
    let [attributes, result] = call.words();
    let (offset, kept, given) = match slot(call.name) {
        Some(Slot::Small(offset, _)) => (offset, 1, 4),
        Some(Slot::Size(offset, _)) => (offset, 8, 8),
        Some(Slot::Priority(offset)) => (offset, 4, 4),
        None => return Ok(EINVAL as u64),
    };
    let value = call.load(attributes.wrapping_add(offset), kept)?;
    call.store(result, given, value)?;
    Ok(0)
}
