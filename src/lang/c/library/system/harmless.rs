//! Calls that change nothing here, though some remember what they were told.

use super::kernel::{Bank, SETTINGS, Word};
use super::{Tried, Trouble, refused};
use crate::base::limits;
use crate::lang::c::library::errno::{EACCES, EINVAL, ENAMETOOLONG, EPERM};
use crate::lang::c::library::process::PROCESS_ID;
use crate::lang::c::library::string::{text, write_string};
use crate::lang::c::library::{Call, pthread};
use crate::lang::c::vm::image::word_of;
use crate::lang::c::vm::memory::Use;
use crate::lang::c::vm::stack::{self, Field, Record};
use crate::system::program::weak::Ordering;

#[derive(Clone, Copy)]
pub enum Setting {
    Randomness,
    LogMask,
    LocaleName,
    LatestThreadId,
    /// The soft and the hard limit of each resource follow.
    Limits,
}

impl Setting {
    pub fn word(self) -> Word {
        Bank::Tables.word(SETTINGS, self as u64)
    }
}

const HOST: &str = "localhost";

/// `gettid`. A thread gets its number when it first asks.
pub fn thread_id(call: &mut Call) -> Tried {
    if call.field(Field::IsMain) != 0 {
        return Ok(PROCESS_ID);
    }
    if stack::record(call.local, Record::ThreadId, 0) == 0 {
        call.context.order(Ordering::Unordered(true));
        let id = Setting::LatestThreadId.word().at_first(PROCESS_ID).change(call, |id| id + 1);
        stack::set_record(call.local, Record::ThreadId, 0, id);
    }
    Ok(stack::record(call.local, Record::ThreadId, 0))
}

/// The thread's own, in two words. At first it is the command's.
fn thread_name(call: &Call) -> Vec<u8> {
    let own: Vec<(u64, u64)> = stack::records(call.local, Record::Name).collect();
    let command = call.image.launch.arguments.first().map_or(&[][..], Vec::as_slice);
    match own.is_empty() {
        true => command.rsplit(|&byte| byte == b'/').next().unwrap_or_default().to_vec(),
        false => own.into_iter().flat_map(|(_, word)| word.to_le_bytes()).collect(),
    }
}

fn mixed_names(call: &Call) -> Trouble {
    call.not_modelled("naming a thread both by `prctl` and by `pthread.h`").into()
}

pub fn prctl(call: &mut Call) -> Tried {
    const SET_NAME: i32 = 15;
    const GET_NAME: i32 = 16;
    const NAME_BYTES: usize = 16;
    /// The signal at the parent's death, core dumps, timer slack, new privileges, huge pages, who
    /// may trace, and the name of a mapping.
    const WITHOUT_EFFECT: [i32; 7] = [1, 4, 29, 38, 41, 0x5961_6d61, 0x5356_4d41];
    let address = call.word(1);
    match call.int(0) {
        SET_NAME if call.image.uses("pthread_getname_np") => return Err(mixed_names(call)),
        GET_NAME if call.image.uses("pthread_setname_np") => return Err(mixed_names(call)),
        SET_NAME => {
            let mut name = call.string_within(address, NAME_BYTES as u64 - 1)?;
            name.resize(NAME_BYTES, 0);
            for (key, word) in (0..).zip(name.chunks(8).map(word_of)) {
                stack::set_record(call.local, Record::Name, key, word);
            }
        }
        GET_NAME => {
            let mut name = thread_name(call);
            name.truncate(NAME_BYTES - 1);
            name.resize(NAME_BYTES, 0);
            call.write(address, &name)?;
        }
        option if WITHOUT_EFFECT.contains(&option) => {}
        option => {
            return Err(call.not_modelled(&format!("`prctl` with the option {option}")).into());
        }
    }
    Ok(0)
}

const RLIMIT_STACK: u64 = 3;
const RLIMIT_CORE: u64 = 4;
const RLIMIT_NOFILE: u64 = 7;

/// The soft and the hard one, of the resource that is the first argument.
fn limits_of(call: &Call) -> Tried<[Word; 2]> {
    let resource = u64::from(call.int(0) as u32);
    let first = match resource {
        RLIMIT_STACK => [limits::C_STACK_BYTES as u64, u64::MAX],
        RLIMIT_CORE => [0, u64::MAX],
        RLIMIT_NOFILE => [limits::C_DESCRIPTORS as u64; 2],
        16.. => return refused(EINVAL),
        _ => [u64::MAX; 2],
    };
    Ok([0, 1].map(|it| Setting::Limits.word().plus(2 * resource + it).at_first(first[it as usize])))
}

pub fn get_limit(call: &mut Call) -> Tried {
    let bytes = limits_of(call)?.map(|word| word.get(call).to_le_bytes()).concat();
    let result = call.word(1);
    call.write(result, &bytes)?;
    Ok(0)
}

pub fn set_limit(call: &mut Call) -> Tried {
    let ([soft, hard], given) = (limits_of(call)?, call.word(1));
    let (new_soft, new_hard) = (call.load(given, 8)?, call.load(given.wrapping_add(8), 8)?);
    if new_soft > new_hard || new_hard > hard.get(call) {
        return refused(if new_soft > new_hard { EINVAL } else { EPERM });
    }
    if new_soft < soft.get(call) && ![RLIMIT_STACK, RLIMIT_CORE].contains(&(call.int(0) as u64)) {
        return Err(call.not_modelled("lowering that limit with `setrlimit`").into());
    }
    soft.set(call, new_soft);
    hard.set(call, new_hard);
    Ok(0)
}

/// Each thread has its own. Without privileges it can only grow.
pub fn niceness(call: &Call) -> u64 {
    stack::record(call.local, Record::Niceness, 0)
}

pub fn set_niceness(call: &mut Call, wanted: i64, errno: i32) -> Tried {
    if wanted < niceness(call) as i64 {
        return refused(errno);
    }
    if wanted > 0 {
        stack::set_record(call.local, Record::Niceness, 0, wanted.min(19) as u64);
    }
    Ok(niceness(call))
}

pub fn set_priority(call: &mut Call) -> Tried {
    set_niceness(call, call.int(2).into(), EACCES).map(|_| 0)
}

/// It is that of `pthread.h`, but reports through `errno`.
pub fn affinity(call: &mut Call) -> Tried {
    let own = format!("{}_np", call.name.replace("sched_", "pthread_"));
    match pthread::find(&own).map_or(Ok(0), |entry| (entry.body)(call))? {
        0 => Ok(0),
        errno => refused(errno as i32),
    }
}

/// Without privileges there is no real-time policy, and so no priority but 0. That is at `index`.
pub fn set_policy(call: &mut Call, policy: i32, index: usize) -> Tried {
    let parameters = call.word(index);
    match (policy, call.load(parameters, 4)?) {
        (0, 0) => Ok(0),
        (1 | 2, 1..100) => refused(EPERM),
        (3 | 5, 0) => Err(call.not_modelled("a policy for batch or idle work").into()),
        _ => refused(EINVAL),
    }
}

/// Only the "C" locale is installed, and the environment names no other.
pub fn set_locale(call: &mut Call) -> Tried {
    if call.word(1) != 0 && !matches!(&text(call, 1)?[..], b"" | b"C" | b"POSIX") {
        return Ok(0);
    }
    if Setting::LocaleName.word().get(call) == 0 {
        let name = call.allocate_string(b"C")?;
        Setting::LocaleName.word().set(call, name);
    }
    Ok(Setting::LocaleName.word().get(call))
}

pub fn set_log_mask(call: &mut Call) -> Tried {
    let mask = Setting::LogMask.word().at_first(0xff);
    let (old, new) = (mask.get(call), u64::from(call.int(0) as u32));
    mask.set(call, if new == 0 { old } else { new });
    Ok(old)
}

pub fn system_name(call: &mut Call) -> Tried {
    const FIELD_BYTES: usize = 65;
    let fields = ["Linux", HOST, "6.1.0", "#1 SMP", "x86_64", "(none)"];
    let bytes = fields.map(|field| format!("{field:\0<FIELD_BYTES$}")).concat();
    let result = call.word(0);
    call.write(result, bytes.as_bytes())?;
    Ok(0)
}

pub fn host_name(call: &mut Call) -> Tried {
    if call.word(1) <= HOST.len() as u64 {
        return refused(ENAMETOOLONG);
    }
    write_string(call, call.word(0), HOST.as_bytes())?;
    Ok(0)
}

/// `getrandom` and `getentropy`.
pub fn random(call: &mut Call) -> Tried {
    let [buffer, count] = call.words();
    call.check(buffer, count, Use::Write)?;
    let bytes = super::device::random_bytes(call, count);
    call.write(buffer, &bytes)?;
    Ok(if call.name == "getentropy" { 0 } else { count })
}
