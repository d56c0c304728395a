//! How a program ends, and the little that it may ask about its process.

use super::pthread::LEAST_STACK_BYTES;
use super::{Call, Entry, State};
use crate::lang::c::vm::machine::{Executed, Halt};
use crate::system::program::Stop;

/// What `getpid` and `sysconf` say. They describe no real machine.
pub const PROCESS_ID: u64 = 1000;
const PROCESSORS: u64 = 2;
const PAGE_BYTES: u64 = 4096;

pub fn find(name: &str) -> Option<Entry> {
    Some(match name {
        "exit" => Entry::shared(|call| Err(exit(call, call.word(0)))),
        "_exit" | "_Exit" | "quick_exit" => Entry::shared(|call| Err(exit_at_once(call.word(0)))),
        "atexit" => Entry::shared(atexit),
        "abort" => Entry::shared(|call| Err(call.fail("the program calls `abort`"))),
        "__assert_fail" | "__assert" => Entry::shared(assert_fail),
        "getpid" => Entry::private(|_| Ok(PROCESS_ID)),
        "getpagesize" => Entry::private(|_| Ok(PAGE_BYTES)),
        "get_nprocs" | "get_nprocs_conf" => Entry::private(|_| Ok(PROCESSORS)),
        // The policy 0 is `SCHED_OTHER`, which has no priorities.
        "sched_get_priority_min" => Entry::private(|call| Ok((call.int(0) != 0).into())),
        "sched_get_priority_max" => {
            Entry::private(|call| Ok(if call.int(0) == 0 { 0 } else { 99 }))
        }
        // glibc's `PTHREAD_STACK_MIN` is a call of `__sysconf`.
        "sysconf" | "__sysconf" => Entry::private(sysconf),
        _ => return None,
    })
}

/// Runs the handlers of `atexit`, the latest first, and then ends the run.
pub fn exit(call: &mut Call, status: u64) -> Halt {
    while call.linked.has_exit_handlers {
        let Some(index) = call.state(State::ExitHandlers).checked_sub(1) else { break };
        let slot = State::ExitHandler(index as u16);
        let handler = call.state(slot);
        call.set_state(slot, 0);
        call.set_state(State::ExitHandlers, index);
        call.set_phase(1);
        if let Err(halt) = call.call_back(handler, 0) {
            return halt;
        }
    }
    exit_at_once(status)
}

fn exit_at_once(status: u64) -> Halt {
    Stop::Exits((status & 0xff) as i32).into()
}

fn atexit(call: &mut Call) -> Executed {
    let count = call.state(State::ExitHandlers);
    let Ok(index) = u16::try_from(count) else {
        return Err(call.at_limit("`atexit` has more than the limit of 65,536 handlers"));
    };
    call.set_state(State::ExitHandler(index), call.word(0));
    call.set_state(State::ExitHandlers, count + 1);
    Ok(0)
}

/// What is left of an `assert` that the compiler did not recognise as one.
fn assert_fail(call: &mut Call) -> Executed {
    let text = call.word(0);
    let text = call.string(text)?;
    Err(call.fail(format!("assertion `{}` fails", String::from_utf8_lossy(&text))))
}

const POSIX_VERSION: u64 = 200_809;

/// The names of `sysconf` for the version of POSIX, and for the options of it that glibc has.
const OPTIONS: [i32; 35] = [
    9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 29, 67, 68, 77, 78, 79, 80, 81, 82, 132,
    133, 137, 138, 139, 149, 153, 154, 159, 164, 235, 236,
];

/// Its other names, with what a machine of 8 GiB says. -1 is no limit, or no such option.
const LIMITS: [(i32, i64); 23] = [
    (0, 2_097_152),        // _SC_ARG_MAX
    (4, 1024),             // _SC_OPEN_MAX
    (5, 16),               // _SC_STREAM_MAX
    (31, 32),              // _SC_RTSIG_MAX
    (32, -1),              // _SC_SEM_NSEMS_MAX
    (33, i32::MAX as i64), // _SC_SEM_VALUE_MAX
    (35, -1),              // _SC_TIMER_MAX
    (43, 2048),            // _SC_LINE_MAX
    (60, 1024),            // _SC_IOV_MAX
    (69, 1024),            // _SC_GETGR_R_SIZE_MAX
    (70, 1024),            // _SC_GETPW_R_SIZE_MAX
    (73, 4),               // _SC_THREAD_DESTRUCTOR_ITERATIONS
    (74, 1024),            // _SC_THREAD_KEYS_MAX
    (76, -1),              // _SC_THREAD_THREADS_MAX
    (85, 1 << 21),         // _SC_PHYS_PAGES
    (86, 1 << 20),         // _SC_AVPHYS_PAGES
    (161, -1),             // _SC_THREAD_SPORADIC_SERVER
    (180, 64),             // _SC_HOST_NAME_MAX
    (188, 32 << 10),       // _SC_LEVEL1_DCACHE_SIZE
    (190, 64),             // _SC_LEVEL1_DCACHE_LINESIZE
    (191, 1 << 20),        // _SC_LEVEL2_CACHE_SIZE
    (249, 2048),           // _SC_MINSIGSTKSZ
    (250, 8192),           // _SC_SIGSTKSZ
];

fn sysconf(call: &mut Call) -> Executed {
    const CLOCK_TICKS: i32 = 2;
    const PAGE_SIZE: i32 = 30;
    const LEAST_STACK: i32 = 75;
    const PROCESSORS_CONFIGURED: i32 = 83;
    const PROCESSORS_ONLINE: i32 = 84;
    match call.int(0) {
        CLOCK_TICKS => Ok(100),
        PAGE_SIZE => Ok(PAGE_BYTES),
        LEAST_STACK => Ok(LEAST_STACK_BYTES),
        PROCESSORS_CONFIGURED | PROCESSORS_ONLINE => Ok(PROCESSORS),
        name if OPTIONS.contains(&name) => Ok(POSIX_VERSION),
        name => match LIMITS.iter().find(|limit| limit.0 == name) {
            Some(limit) => Ok(limit.1 as u64),
            None => Err(call.not_modelled(&format!("`sysconf({name})`"))),
        },
    }
}
