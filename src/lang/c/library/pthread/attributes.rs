//! The attributes of threads, mutexes, conditions, read-write locks and barriers.

use crate::lang::c::library::errno::{EINVAL, ENOTSUP};
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::machine::Executed;
use crate::system::program::{Address, Touch};

const THREAD_ATTRIBUTE_BYTES: u64 = 40;
const DEFAULT_STACK_BYTES: u64 = 8 << 20;
pub const LEAST_STACK_BYTES: u64 = 16_384;
const DEFAULT_GUARD_BYTES: u64 = 4096;

/// Where a thread's attributes are.
const DETACHED: u64 = 0;
const SCOPE: u64 = 1;
const EXPLICIT: u64 = 2;
const POLICY: u64 = 3;
const PRIORITY: u64 = 4;
const STACK_SIZE: u64 = 8;
const GUARD: u64 = 16;
const STACK_TOP: u64 = 24;
/// Whether they describe a thread whose stack has no address here.
const HIDES_STACK: u64 = 32;

/// Where a mutex's are, after its type. The byte of `pshared` also says whether it is robust.
const SHARING: u64 = 1;
pub const PROTOCOL: u64 = 2;
pub const CEILING: u64 = 3;
const ROBUST: u64 = 2;

/// What `pthread_create` needs of them.
#[derive(Clone, Copy, Default)]
pub struct Attributes {
    pub is_detached: bool,
    /// Its lowest address, if the program gives one, and its size.
    pub stack: (Address, u64),
    /// A policy and a priority, unless those are inherited.
    pub scheduling: Option<(u64, u64)>,
}

impl Attributes {
    pub fn load(call: &mut Call, at: Address) -> Executed<Attributes> {
        let mut attributes = Attributes::default();
        if at == 0 {
            return Ok(attributes);
        }
        attributes.is_detached = call.load(at + DETACHED, 1)? != 0;
        if call.linked.has_tasks
            || call.image.uses_any(&["pthread_attr_setstack", "pthread_attr_setstackaddr"])
        {
            attributes.stack = stack(call, at)?;
        }
        if call.linked.has_tasks && call.load(at + EXPLICIT, 1)? != 0 {
            attributes.scheduling =
                Some((call.load(at + POLICY, 1)?, call.load(at + PRIORITY, 4)?));
        }
        Ok(attributes)
    }

    pub fn store_of_running_thread(self, call: &mut Call, at: Address) -> Executed<()> {
        let (bottom, size) = self.stack;
        let (policy, priority) = self.scheduling.unwrap_or_default();
        init_for_thread(call, at)?;
        call.store(at + DETACHED, 1, self.is_detached.into())?;
        call.store(at + POLICY, 1, policy)?;
        call.store(at + PRIORITY, 4, priority)?;
        if size != 0 {
            call.store(at + STACK_SIZE, 8, size)?;
        }
        match bottom {
            0 => call.store(at + HIDES_STACK, 1, 1),
            _ => call.store(at + STACK_TOP, 8, bottom + size),
        }
    }
}

pub fn is_robust(mutex_attributes: u64) -> bool {
    mutex_attributes >> (8 * SHARING) & ROBUST != 0
}

pub fn is_valid_priority(policy: u64, priority: u64) -> bool {
    match policy {
        0 | 3 | 5 => priority == 0,
        1 | 2 => (1..=99).contains(&priority),
        _ => false,
    }
}

/// How one attribute is kept.
#[derive(Clone, Copy)]
enum Slot {
    /// In the byte at this offset, and within these bounds.
    Small(u64, u64, u64),
    /// In this bit of the byte at this offset.
    Flag(u64, u64),
    /// A word at this offset, and at least so large.
    Size(u64, u64),
}

/// The owner and the operation in a name like `pthread_mutexattr_settype`.
fn split(name: &str) -> Option<(&str, &str)> {
    let (owner, operation) = name.strip_prefix("pthread_")?.split_once("attr_")?;
    matches!(owner, "" | "mutex" | "cond" | "rwlock" | "barrier").then_some((owner, operation))
}

fn slot(name: &str) -> Option<Slot> {
    let (owner, operation) = split(name)?;
    let attribute = operation.strip_prefix("set").or(operation.strip_prefix("get"))?;
    Some(match (owner, attribute) {
        ("", "detachstate") => Slot::Small(DETACHED, 0, 1),
        ("", "scope") => Slot::Small(SCOPE, 0, 1),
        ("", "inheritsched") => Slot::Small(EXPLICIT, 0, 1),
        ("", "schedpolicy") => Slot::Small(POLICY, 0, 2),
        ("", "stacksize") => Slot::Size(STACK_SIZE, LEAST_STACK_BYTES),
        ("", "stackaddr") => Slot::Size(STACK_TOP, 0),
        ("", "guardsize") => Slot::Size(GUARD, 0),
        ("mutex", "type" | "kind_np") => Slot::Small(0, 0, 3),
        ("mutex", "protocol") => Slot::Small(PROTOCOL, 0, 2),
        ("mutex", "prioceiling") => Slot::Small(CEILING, 1, 99),
        ("mutex", "robust" | "robust_np") => Slot::Flag(SHARING, ROBUST),
        ("cond", "clock") => Slot::Small(0, 0, 1),
        ("rwlock", "kind_np") => Slot::Small(0, 0, 2),
        ("mutex" | "cond" | "rwlock" | "barrier", "pshared") => Slot::Flag(SHARING, 1),
        _ => return None,
    })
}

pub fn find(name: &str) -> Option<Entry> {
    Some(Entry::shared(match split(name)? {
        ("", "init") => |call| init_for_thread(call, call.word(0)).map(|()| 0),
        (_, "init") => |call| call.store(call.word(0), 4, 0).map(|()| 0),
        // glibc looks at nothing.
        (_, "destroy") => |call| match call.word(0) {
            0 => Ok(0),
            attributes => call.load_as(attributes, 4, Touch::Hidden).map(|_| 0),
        },
        ("", "setscope") => |call| if call.int(1) == 1 { Ok(ENOTSUP as u64) } else { set(call) },
        ("", "setschedparam") => |call| {
            let policy = call.load(call.word(0).wrapping_add(POLICY), 1)?;
            let priority = call.load(call.word(1), 4)?;
            if is_valid_priority(policy, priority) { set_priority(call) } else { Ok(EINVAL as u64) }
        },
        ("", "getschedparam") => |call| {
            let priority = call.load(call.word(0).wrapping_add(PRIORITY), 4)?;
            call.store(call.word(1), 4, priority).map(|()| 0)
        },
        ("", "setstack") => set_stack,
        ("", "getstack") => get_stack,
        (_, operation) if slot(name).is_some() && operation.starts_with("set") => set,
        _ if slot(name).is_some() => get,
        _ => return None,
    }))
}

fn init_for_thread(call: &mut Call, attributes: Address) -> Executed<()> {
    call.fill(attributes, THREAD_ATTRIBUTE_BYTES, 0)?;
    call.store(attributes + STACK_SIZE, 8, DEFAULT_STACK_BYTES)?;
    call.store(attributes + GUARD, 8, DEFAULT_GUARD_BYTES)
}

pub fn set_priority(call: &mut Call) -> Executed {
    let priority = call.load(call.word(1), 4)?;
    call.store(call.word(0).wrapping_add(PRIORITY), 4, priority).map(|()| 0)
}

fn stack(call: &mut Call, attributes: Address) -> Executed<(Address, u64)> {
    let size = call.load(attributes.wrapping_add(STACK_SIZE), 8)?;
    Ok((call.load(attributes + STACK_TOP, 8)?.saturating_sub(size), size))
}

fn set_stack(call: &mut Call) -> Executed {
    let [attributes, bottom, size] = call.words();
    if size < LEAST_STACK_BYTES {
        return Ok(EINVAL as u64);
    }
    call.store(attributes.wrapping_add(STACK_SIZE), 8, size)?;
    call.store(attributes + STACK_TOP, 8, bottom.wrapping_add(size)).map(|()| 0)
}

fn get_stack(call: &mut Call) -> Executed {
    let (bottom, size) = stack(call, call.word(0))?;
    if call.load(call.word(0) + HIDES_STACK, 1)? != 0 {
        return Err(call.not_modelled("the address of a stack that the program has not given"));
    }
    call.store(call.word(1), 8, bottom)?;
    call.store(call.word(2), 8, size).map(|()| 0)
}

pub fn set(call: &mut Call) -> Executed {
    let [attributes, value] = call.words();
    let (offset, bytes, value) = match slot(call.name) {
        Some(Slot::Small(offset, least, most)) if (least..=most).contains(&value) => {
            (offset, 1, value)
        }
        Some(Slot::Flag(offset, bit)) if value <= 1 => {
            (offset, 1, call.load(attributes.wrapping_add(offset), 1)? & !bit | (value * bit))
        }
        Some(Slot::Size(offset, least)) if value >= least => (offset, 8, value),
        _ => return Ok(EINVAL as u64),
    };
    call.store(attributes.wrapping_add(offset), bytes, value).map(|()| 0)
}

fn get(call: &mut Call) -> Executed {
    let [attributes, result] = call.words();
    let name = call.name;
    let mut load = |offset: u64, bytes: u32| call.load(attributes.wrapping_add(offset), bytes);
    let (bytes, value) = match slot(name) {
        Some(Slot::Small(offset, least, _)) => (4, load(offset, 1)?.max(least)),
        Some(Slot::Flag(offset, bit)) => (4, (load(offset, 1)? & bit != 0).into()),
        Some(Slot::Size(offset, _)) => (8, load(offset, 8)?),
        None => return Ok(EINVAL as u64),
    };
    call.store(result, bytes, value).map(|()| 0)
}
