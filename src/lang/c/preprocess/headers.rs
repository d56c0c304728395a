//! Our own headers, which say what gcc's and glibc's say on x86-64 Linux.
//!
//! They stand in on a host that has other ones. A test compares their constants and layouts with
//! the real ones.

/// What line markers call the folder that holds them.
pub const FOLDER: &str = "/usr/include/dcps/";

pub struct Header {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! headers {
    ($folder:literal: $($name:literal)*) => {
        &[$(Header { name: $name, text: include_str!(concat!("include/", $folder, "/", $name)) }),*]
    };
}

pub const COMPILER: &[Header] = headers! { "compiler":
    "emmintrin.h" "float.h" "immintrin.h" "iso646.h" "stdalign.h" "stdarg.h" "stdatomic.h"
    "stdbool.h" "stddef.h" "stdnoreturn.h" "x86intrin.h" "xmmintrin.h"
};

pub const LIBRARY: &[Header] = headers! { "library":
    "alloca.h" "arpa/inet.h" "assert.h" "bits/basics.h" "bits/getopt.h" "bits/integers.h"
    "bits/jump.h" "bits/locks.h" "bits/posix.h" "bits/seek.h" "bits/sigset.h" "bits/stack.h"
    "bits/stat.h" "bits/status.h" "bits/times.h" "byteswap.h" "complex.h" "ctype.h" "dirent.h"
    "dlfcn.h" "endian.h" "err.h" "errno.h" "error.h" "execinfo.h" "fcntl.h" "features.h" "getopt.h"
    "grp.h" "inttypes.h" "libgen.h" "limits.h" "linux/futex.h" "linux/limits.h" "locale.h"
    "malloc.h" "math.h" "memory.h" "netdb.h" "netinet/in.h" "netinet/tcp.h" "poll.h" "pthread.h"
    "pwd.h" "sched.h" "semaphore.h" "setjmp.h" "signal.h" "stdint.h" "stdio.h" "stdlib.h" "string.h"
    "strings.h" "sys/cdefs.h" "sys/epoll.h" "sys/errno.h" "sys/eventfd.h" "sys/fcntl.h" "sys/file.h"
    "sys/ioctl.h" "sys/ipc.h" "sys/mman.h" "sys/msg.h" "sys/param.h" "sys/poll.h" "sys/prctl.h"
    "sys/queue.h" "sys/random.h" "sys/resource.h" "sys/select.h" "sys/sem.h" "sys/shm.h"
    "sys/signal.h" "sys/signalfd.h" "sys/socket.h" "sys/stat.h" "sys/syscall.h" "sys/sysinfo.h"
    "sys/syslog.h" "sys/time.h" "sys/timeb.h" "sys/timerfd.h" "sys/times.h" "sys/types.h"
    "sys/uio.h" "sys/un.h" "sys/unistd.h" "sys/utsname.h" "sys/wait.h" "syscall.h" "sysexits.h"
    "syslog.h" "termios.h" "threads.h" "time.h" "unistd.h" "wait.h" "wchar.h"
};

/// C23's new keywords, as the older spellings that the parser knows.
pub const C23_KEYWORDS: [&str; 8] = [
    "bool=_Bool",
    "true=1",
    "false=0",
    "nullptr=((void *)0)",
    "static_assert=_Static_assert",
    "alignas=_Alignas",
    "alignof=_Alignof",
    "thread_local=_Thread_local",
];

/// The name and the value of each macro that gcc defines by itself.
pub fn predefined() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("include/predefined.h").lines();
    let definitions = lines.filter_map(|line| line.strip_prefix("#define "));
    definitions.map(|definition| definition.split_once(' ').unwrap_or((definition, "")))
}

/// Whether the C library has a function of this name, as far as our headers know.
pub fn declares(function: &str) -> bool {
    let forms = [format!(" {function}("), format!("*{function}(")];
    let is_declaration = |line: &&str| !line.starts_with(['#', ' ']);
    let mut lines = LIBRARY.iter().flat_map(|header| header.text.lines()).filter(is_declaration);
    lines.any(|line| forms.iter().any(|form| line.contains(form)))
}
