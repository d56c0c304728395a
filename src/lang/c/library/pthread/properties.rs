//! A thread's name, priority and affinity. They change nothing, since every schedule is possible
//! whatever they are, so they are kept only if the program asks for them again.

use super::attributes::{Attributes, is_valid_priority};
use super::task::{self, Task, status};
use crate::lang::c::library::errno::{EINVAL, ERANGE, ESRCH};
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::string::write_string;
use crate::lang::c::library::{Call, Entry};
use crate::lang::c::vm::image::word_of;
use crate::lang::c::vm::machine::Executed;
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Object, Touch};

/// With its zero.
const NAME_BYTES: usize = 16;
/// A bit for each processor.
const PROCESSORS: u64 = 0b11;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name.strip_prefix("pthread_")? {
        "setname_np" => Entry::private(set_name),
        "getname_np" => Entry::shared(get_name),
        "setschedparam" => Entry::private(|call| {
            let priority = call.load_as(call.word(2), 4, Touch::Hidden)?;
            set_priority(call, Some(call.int(1) as u64), priority)
        }),
        "setschedprio" => Entry::private(|call| set_priority(call, None, call.int(1) as u64)),
        "getschedparam" => Entry::shared(get_priority),
        "setconcurrency" => Entry::private(set_concurrency),
        "getconcurrency" => Entry::shared(|call| Ok(call.kernel(Kernel::Concurrency))),
        "setaffinity_np" | "attr_setaffinity_np" => Entry::shared(set_affinity),
        "getaffinity_np" | "attr_getaffinity_np" => Entry::shared(get_affinity),
        "getattr_np" => Entry::shared(get_attributes),
        _ => return None,
    })
}

/// Gives a new thread what it takes from its creator or from its attributes.
pub fn inherit(call: &mut Call, child: Object, attributes: Attributes) {
    let own = call.context.own_handle();
    let given = attributes.scheduling;
    let mut kept = Vec::new();
    if call.image.uses("pthread_getname_np") {
        kept.extend([(Task::NameStart, None), (Task::NameEnd, None)]);
    }
    if call.image.uses("pthread_getschedparam") {
        kept.extend([(Task::Policy, given.map(|it| it.0)), (Task::Priority, given.map(|it| it.1))]);
    }
    for (word, given) in kept {
        let value = given.unwrap_or_else(|| word.get(call, own));
        word.set(call, child, value);
    }
}

fn set_name(call: &mut Call) -> Executed {
    let mut name = [0; NAME_BYTES];
    for index in 0..NAME_BYTES {
        name[index] =
            call.load_as(call.word(1).wrapping_add(index as u64), 1, Touch::Hidden)? as u8;
        if name[index] != 0 {
            continue;
        }
        if call.image.uses("pthread_getname_np")
            && let Some(thread) = task::running(call)?
        {
            // The last byte tells an empty name from none.
            name[NAME_BYTES - 1] = 1;
            Task::NameStart.set(call, thread, word_of(&name[..8]));
            Task::NameEnd.set(call, thread, word_of(&name[8..]));
        }
        return Ok(0);
    }
    Ok(ERANGE as u64)
}

fn get_name(call: &mut Call) -> Executed {
    let Some(thread) = task::running(call)? else { return Ok(ESRCH as u64) };
    if call.word(2) < NAME_BYTES as u64 {
        return Ok(ERANGE as u64);
    }
    let kept = [Task::NameStart, Task::NameEnd].map(|word| word.get(call, thread).to_le_bytes());
    let command =
        call.image.launch.arguments.first().and_then(|it| it.rsplit(|&it| it == b'/').next());
    let name = if kept[1][7] == 0 { command.unwrap_or_default() } else { kept.as_flattened() };
    let name: Vec<u8> =
        name.iter().copied().take(NAME_BYTES - 1).take_while(|&it| it != 0).collect();
    write_string(call, call.word(1), &name).map(|()| 0)
}

/// With no policy, the thread keeps its own.
fn set_priority(call: &mut Call, policy: Option<u64>, priority: u64) -> Executed {
    if policy.is_some_and(|policy| !is_valid_priority(policy, priority)) || priority > 99 {
        return Ok(EINVAL as u64);
    }
    if call.image.uses("pthread_getschedparam") {
        let Some(thread) = task::running(call)? else { return Ok(ESRCH as u64) };
        let policy = policy.unwrap_or_else(|| Task::Policy.get(call, thread));
        if !is_valid_priority(policy, priority) {
            return Ok(EINVAL as u64);
        }
        Task::Policy.set(call, thread, policy);
        Task::Priority.set(call, thread, priority);
    }
    Ok(0)
}

fn get_priority(call: &mut Call) -> Executed {
    let Some(thread) = task::running(call)? else { return Ok(ESRCH as u64) };
    for (index, word) in [(1, Task::Policy), (2, Task::Priority)] {
        let value = word.get(call, thread);
        call.store(call.word(index), 4, value)?;
    }
    Ok(0)
}

fn set_concurrency(call: &mut Call) -> Executed {
    let Ok(level) = u64::try_from(call.int(0)) else { return Ok(EINVAL as u64) };
    if call.image.uses("pthread_getconcurrency") {
        call.set_kernel(Kernel::Concurrency, level);
    }
    Ok(0)
}

fn set_affinity(call: &mut Call) -> Executed {
    let has_processor = call.word(1) > 0 && call.load(call.word(2), 1)? & PROCESSORS != 0;
    Ok(if has_processor || call.name.contains("attr") { 0 } else { EINVAL as u64 })
}

fn get_affinity(call: &mut Call) -> Executed {
    let [_, size, set]: [Address; 3] = call.words();
    if call.image.uses(&call.name.replace("get", "set")) {
        return Err(call.not_modelled(&format!("`{}` in a program that also sets it", call.name)));
    }
    if size == 0 || size % 8 != 0 {
        return Ok(EINVAL as u64);
    }
    call.fill(set, size, 0)?;
    call.store(set, 1, PROCESSORS).map(|()| 0)
}

fn get_attributes(call: &mut Call) -> Executed {
    let own = call.context.own_handle();
    let Some(thread) = task::running(call)? else { return Ok(ESRCH as u64) };
    let given = stack::records(call.local, Record::GivenStack).next().unwrap_or_default();
    if thread != own && call.image.uses("pthread_attr_getstacksize") {
        return Err(call.not_modelled("asking for the size of another thread's stack"));
    }
    let attributes = Attributes {
        is_detached: Task::Status.get(call, thread) == status::DETACHED,
        stack: if thread == own { given } else { (0, 0) },
        scheduling: Some((Task::Policy.get(call, thread), Task::Priority.get(call, thread))),
    };
    attributes.store_of_running_thread(call, call.word(1)).map(|()| 0)
}
