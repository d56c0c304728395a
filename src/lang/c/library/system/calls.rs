//! The system's functions, by name.

use super::blocking::Timeout;
use super::descriptors::{Descriptor, O_CLOEXEC, O_CREAT, O_TRUNC, O_WRONLY};
use super::file::File;
use super::inodes::Inode;
use super::{System, Tried, only_flags, or_minus_one, or_zero, refused};
use super::{
    control, environment, epoll, event, folders, futex, harmless, mapping, options, paths,
};
use super::{pipe, poll, reports, socket, transfer};
use crate::lang::c::library::errno::{EINVAL, ENOSYS, ENOTDIR, EPERM};
use crate::lang::c::library::{Body, Call, Entry, stdio};
use crate::lang::c::vm::machine::Executed;

const PATH_MAX: u64 = 4096;

pub fn find(name: &str, system: &System) -> Option<Entry> {
    match name {
        "isatty" => return Some(Entry::private(|_| Ok(0))),
        "getenv" | "secure_getenv" if system.environ.is_none() => {
            return Some(Entry::private(|_| Ok(0)));
        }
        _ => {}
    }
    let parts = [on_files, stdio::find_for_files, stdio::find_for_locks, of_waiting, the_rest];
    let waiting = of_transfers(name).map(|body| transferring(system, body));
    waiting
        .or_else(|| stdio::find(name, system))
        .or_else(|| parts.iter().find_map(|find| find(name)))
}

pub fn changes_environment(name: &str) -> bool {
    matches!(name, "setenv" | "putenv" | "unsetenv" | "clearenv")
}

fn transferring(system: &System, body: Body) -> Entry {
    let waiting = Entry::waiting(body).restartable_with(or_minus_one!(transfer::interrupted));
    let entry = if system.has_pipes { waiting } else { Entry::shared(body) };
    entry.cancellable()
}

fn of_transfers(name: &str) -> Option<Body> {
    Some(match name {
        "read" | "readv" => or_minus_one!(transfer::read),
        "write" | "writev" => or_minus_one!(transfer::write),
        "recv" => or_minus_one!(transfer::receive),
        "send" => or_minus_one!(transfer::send),
        "eventfd_read" => or_minus_one!(|call| {
            let (bytes, result) = (transfer::read_bytes(call, 8)?, call.word(1));
            Ok(call.write(result, &bytes).map(|()| 0)?)
        }),
        "eventfd_write" => or_minus_one!(|call| {
            let bytes = call.word(1).to_le_bytes();
            transfer::write_bytes(call, Descriptor::given(call, 0), &bytes, 0).map(|_| 0)
        }),
        _ => return None,
    })
}

fn of_waiting(name: &str) -> Option<Entry> {
    let body: Body = match name {
        "poll" => or_minus_one!(|call| poll::poll(call, Timeout::of_milliseconds(call.int(2)))),
        "ppoll" => or_minus_one!(|call| {
            call.wait_with_mask(call.word(3))?;
            poll::timeout_at(call, call.word(2), 1).and_then(|timeout| poll::poll(call, timeout))
        }),
        "select" => or_minus_one!(|call| {
            poll::timeout_at(call, call.word(4), 1000).and_then(|it| poll::select(call, it))
        }),
        "pselect" => or_minus_one!(|call| {
            call.wait_with_mask(call.word(5))?;
            poll::timeout_at(call, call.word(4), 1).and_then(|it| poll::select(call, it))
        }),
        "epoll_wait" => or_minus_one!(epoll::wait),
        "epoll_pwait" => or_minus_one!(|call| {
            call.wait_with_mask(call.word(4))?;
            epoll::wait(call)
        }),
        _ => return None,
    };
    Some(Entry::waiting(body).cancellable().interruptible())
}

/// The functions that give a program descriptors or files of its own.
pub(super) fn on_files(name: &str) -> Option<Entry> {
    let name = name.strip_suffix("64").unwrap_or(name);
    let point = cancellation_point(name).map(|body| Entry::shared(body).cancellable());
    point.or_else(|| on_descriptors(name).or_else(|| on_paths(name)).map(Entry::shared))
}

/// Applies a call to the place that the first argument names.
fn at_path(call: &mut Call, body: fn(&mut Call, super::inodes::Found) -> Tried) -> Tried {
    let place = paths::given(call, 0)?;
    body(call, place)
}

/// The same, with a folder's descriptor before the path.
fn in_folder(call: &mut Call, body: fn(&mut Call, super::inodes::Found) -> Tried) -> Tried {
    let place = paths::given_at(call, 0)?;
    body(call, place)
}

fn cancellation_point(name: &str) -> Option<Body> {
    Some(match name {
        "open" => or_minus_one!(|call| {
            let place = paths::given(call, 0);
            paths::open(call, place, call.word(1), call.word(2))
        }),
        "openat" => or_minus_one!(|call| {
            let place = paths::given_at(call, 0);
            paths::open(call, place, call.word(2), call.word(3))
        }),
        "creat" => or_minus_one!(|call| {
            at_path(call, |call, it| {
                paths::open(call, Ok(it), O_WRONLY | O_CREAT | O_TRUNC, call.word(1))
            })
        }),
        "close" => or_minus_one!(|call| Descriptor::given(call, 0).close(call)),
        "pread" | "preadv" => or_minus_one!(transfer::read_at),
        "pwrite" | "pwritev" => or_minus_one!(transfer::write_at),
        "fsync" | "fdatasync" => or_minus_one!(|call| control::inode(call, EINVAL).map(|_| 0)),
        _ => return None,
    })
}

fn on_descriptors(name: &str) -> Option<Body> {
    Some(match name {
        "pipe" => or_minus_one!(|call| pipe::pipe(call, 0)),
        "pipe2" => or_minus_one!(|call| pipe::pipe(call, call.word(1))),
        "socketpair" => or_minus_one!(socket::pair),
        "shutdown" => or_minus_one!(socket::shutdown),
        "eventfd" => or_minus_one!(event::open),
        "epoll_create" => or_minus_one!(|call| match call.int(0) {
            1.. => epoll::create(call, 0),
            _ => refused(EINVAL),
        }),
        "epoll_create1" => or_minus_one!(|call| epoll::create(call, call.word(0))),
        "epoll_ctl" => or_minus_one!(epoll::control),
        "memfd_create" => or_minus_one!(|call| {
            only_flags(call, call.word(1), 1)?;
            paths::open_unnamed(call, (call.word(1) & 1) * O_CLOEXEC)
        }),
        "dup" => or_minus_one!(|call| control::duplicate(call, 0, 0)),
        "dup2" => {
            or_minus_one!(|call| control::duplicate_onto(call, Descriptor::given(call, 1), 0))
        }
        "dup3" => or_minus_one!(|call| {
            control::duplicate_onto(call, Descriptor::given(call, 1), call.word(2))
        }),
        "lseek" => or_minus_one!(|call| {
            let description = control::description(call)?;
            control::seek(call, description, call.word(1) as i64, call.int(2))
        }),
        "fcntl" => or_minus_one!(control::fcntl),
        "ioctl" => or_minus_one!(control::ioctl),
        "ftruncate" => or_minus_one!(control::truncate),
        "fstat" => or_minus_one!(|call| {
            let target = control::description(call)?.target(call);
            paths::status(call, target, call.word(1))
        }),
        "fchmod" => or_minus_one!(|call| {
            control::inode(call, EINVAL).and_then(|inode| paths::change_mode(call, inode))
        }),
        "fchdir" => or_minus_one!(|call| {
            control::inode(call, ENOTDIR).and_then(|inode| paths::change_folder(call, inode))
        }),
        "fdopendir" => or_zero!(|call| folders::adopt(call, Descriptor::given(call, 0))),
        "readdir" => or_zero!(folders::read),
        "rewinddir" => or_minus_one!(folders::rewind),
        "closedir" => or_minus_one!(folders::close),
        "dirfd" => or_minus_one!(|call| Ok(folders::descriptor(call)?.0 as u64)),
        _ => return None,
    })
}

/// Since there are no links, `lstat` is `stat`, and `readlink` finds none.
fn on_paths(name: &str) -> Option<Body> {
    const AT_SYMLINK_NOFOLLOW: u64 = 0x100;
    const AT_REMOVEDIR: u64 = 0x200;
    Some(match name {
        "stat" | "lstat" => or_minus_one!(|call| {
            at_path(call, |call, place| paths::status_of_place(call, place, call.word(1)))
        }),
        "fstatat" => or_minus_one!(|call| {
            only_flags(call, call.word(3), AT_SYMLINK_NOFOLLOW)?;
            in_folder(call, |call, place| paths::status_of_place(call, place, call.word(2)))
        }),
        "readlink" => or_minus_one!(|call| paths::given(call, 0)?.existing().and(refused(EINVAL))),
        "access" => {
            or_minus_one!(|call| at_path(call, |call, it| paths::access(call, it, call.word(1))))
        }
        "faccessat" => or_minus_one!(|call| {
            in_folder(call, |call, place| paths::access(call, place, call.word(2)))
        }),
        "unlink" => {
            or_minus_one!(|call| at_path(call, |call, it| paths::remove(call, it, Some(false))))
        }
        "rmdir" => {
            or_minus_one!(|call| at_path(call, |call, it| paths::remove(call, it, Some(true))))
        }
        "remove" => or_minus_one!(|call| at_path(call, |call, it| paths::remove(call, it, None))),
        "unlinkat" => or_minus_one!(|call| {
            in_folder(call, |call, it| {
                paths::remove(call, it, Some(call.word(2) & AT_REMOVEDIR != 0))
            })
        }),
        "rename" => or_minus_one!(|call| {
            let (from, to) = (paths::given(call, 0)?, paths::given(call, 1)?);
            paths::rename(call, from, to)
        }),
        "renameat" => or_minus_one!(|call| {
            let (from, to) = (paths::given_at(call, 0)?, paths::given_at(call, 2)?);
            paths::rename(call, from, to)
        }),
        "mkdir" => or_minus_one!(|call| {
            at_path(call, |call, place| paths::make_folder(call, place, call.word(1)))
        }),
        "mkdirat" => or_minus_one!(|call| {
            in_folder(call, |call, place| paths::make_folder(call, place, call.word(2)))
        }),
        "truncate" => or_minus_one!(|call| match call.word(1) as i64 {
            ..0 => refused(EINVAL),
            size => File(paths::given(call, 0)?.existing()?).truncate(call, size as u64),
        }),
        "chmod" => {
            or_minus_one!(|call| at_path(call, |call, it| paths::change_mode(call, it.existing()?)))
        }
        "chdir" => or_minus_one!(|call| {
            at_path(call, |call, place| paths::change_folder(call, place.existing()?))
        }),
        "umask" => |call| {
            let (old, new) = (Inode::mask().get(call), call.word(0) & 0o777);
            Inode::mask().set(call, new);
            Ok(old)
        },
        "getcwd" => or_zero!(|call| {
            let here = paths::find(call, b".")?;
            paths::whole_path(call, here, call.word(0), call.word(1))
        }),
        "realpath" => or_zero!(|call| {
            at_path(call, |call, place| paths::whole_path(call, place, call.word(1), PATH_MAX))
        }),
        "mkstemp" => or_minus_one!(|call| paths::open_temporary(call, 0, 0)),
        "mkostemp" => or_minus_one!(|call| paths::open_temporary(call, 0, call.word(1))),
        "mkstemps" => or_minus_one!(|call| paths::open_temporary(call, call.int(1), 0)),
        "mkdtemp" => or_zero!(paths::make_temporary_folder),
        "opendir" => or_zero!(folders::open),
        "shm_open" => or_minus_one!(|call| {
            let place = paths::shared_memory(call)?;
            paths::open(call, Ok(place), call.word(1) | O_CLOEXEC, call.word(2))
        }),
        "shm_unlink" => or_minus_one!(|call| {
            paths::shared_memory(call).and_then(|place| paths::remove(call, place, Some(false)))
        }),
        _ => return None,
    })
}

fn the_rest(name: &str) -> Option<Entry> {
    Some(match name {
        "syscall" => Entry::waiting(system_call).restartable(),
        "getuid" | "geteuid" | "getgid" | "getegid" => Entry::private(|_| Ok(super::USER)),
        // No process is forked, no page is swapped out, and nothing is written to a disk.
        "pthread_atfork" | "mlock" | "munlock" | "mlockall" | "munlockall" | "posix_madvise"
        | "posix_fadvise" | "sync" | "openlog" | "closelog" => Entry::private(|_| Ok(0)),
        _ => Entry::shared(of_memory(name).or_else(|| of_process(name))?),
    })
}

fn of_memory(name: &str) -> Option<Body> {
    Some(match name {
        "mmap" | "mmap64" => or_minus_one!(mapping::map),
        "munmap" => or_minus_one!(mapping::unmap),
        "mprotect" => or_minus_one!(mapping::protect),
        "madvise" => or_minus_one!(mapping::advise),
        "msync" => or_minus_one!(mapping::synchronise),
        _ => return None,
    })
}

fn of_process(name: &str) -> Option<Body> {
    Some(match name {
        "getenv" | "secure_getenv" => or_zero!(environment::get),
        "setenv" => or_minus_one!(environment::set),
        "putenv" => or_minus_one!(environment::put),
        "unsetenv" => or_minus_one!(environment::unset),
        "clearenv" => or_minus_one!(|call| environment::point_to(call, 0)),
        "__next_option" => options::next,
        "warn" | "warnx" | "vwarn" | "vwarnx" | "err" | "errx" | "verr" | "verrx" => reports::warn,
        "error" => reports::error,
        "syslog" | "vsyslog" => reports::log,
        "setlogmask" => or_zero!(harmless::set_log_mask),
        "setlocale" => or_zero!(harmless::set_locale),
        "gettid" => or_minus_one!(harmless::thread_id),
        "sched_setaffinity" | "sched_getaffinity" => or_minus_one!(harmless::affinity),
        "__sched_cpucount" => |call| {
            let [size, set] = call.words();
            Ok(call.read(set, size)?.into_iter().map(|byte| u64::from(byte.count_ones())).sum())
        },
        "sched_getcpu" => |call| Ok(call.context.choose(2).into()),
        "sched_getscheduler" => |_| Ok(0),
        "sched_setscheduler" => or_minus_one!(|call| harmless::set_policy(call, call.int(1), 2)),
        "sched_setparam" => or_minus_one!(|call| harmless::set_policy(call, 0, 1)),
        "sched_getparam" => |call| call.store_if_wanted(call.word(1), 4, 0).map(|()| 0),
        "prctl" => or_minus_one!(harmless::prctl),
        "getrlimit" | "getrlimit64" => or_minus_one!(harmless::get_limit),
        "setrlimit" | "setrlimit64" => or_minus_one!(harmless::set_limit),
        "getpriority" => |call| Ok(harmless::niceness(call)),
        "setpriority" => or_minus_one!(harmless::set_priority),
        "nice" => or_minus_one!(|call| {
            let wanted = harmless::niceness(call) as i64 + i64::from(call.int(0));
            harmless::set_niceness(call, wanted, EPERM)
        }),
        "uname" => or_minus_one!(harmless::system_name),
        "gethostname" => or_minus_one!(harmless::host_name),
        "gnu_get_libc_version" => |call| call.allocate_string(b"2.36"),
        "getrandom" | "getentropy" => or_minus_one!(harmless::random),
        _ => return None,
    })
}

/// `syscall`, for the calls that glibc has or had no function for.
fn system_call(call: &mut Call) -> Executed {
    const FUTEX: u64 = 202;
    const IO_URING_SETUP: u64 = 425;
    let name = match u64::from(call.int(0) as u32) {
        FUTEX => return super::answer(call, u64::MAX, futex::futex),
        // As where it is switched off. Programs then do without.
        IO_URING_SETUP => return call.refuse(ENOSYS),
        3 if call.linked.system.has_descriptors => "close",
        24 => "sched_yield",
        39 => "getpid",
        186 => "gettid",
        318 => "getrandom",
        number => return Err(call.not_modelled(&format!("`syscall` number {number}"))),
    };
    let Some(entry) = crate::lang::c::library::find(name) else {
        return Err(call.not_modelled(&format!("`{name}`")));
    };
    let arguments = call.arguments.get(1..).unwrap_or_default();
    (entry.body)(&mut Call::new(call.machine, call.linked, name, arguments))
}
