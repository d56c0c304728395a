//! Holds Ctrl-C and its like back for the moment in which a file is put in place.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

static IS_WANTED: AtomicBool = AtomicBool::new(false);
static HANDLERS: OnceLock<Handlers> = OnceLock::new();

struct Handlers {
    may_end: Arc<AtomicBool>,
    /// The last signal that came, or 0.
    pending: Arc<AtomicUsize>,
}

/// For a program that a signal simply ends. The screen and the library's callers handle their own.
pub fn finish_writes_before_signals() {
    IS_WANTED.store(true, Ordering::SeqCst);
}

/// Does `work`. A signal that comes meanwhile ends the program afterwards.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    if !IS_WANTED.load(Ordering::SeqCst) {
        return work();
    }
    let handlers = HANDLERS.get_or_init(install);
    handlers.may_end.store(false, Ordering::SeqCst);
    let result = work();
    handlers.may_end.store(true, Ordering::SeqCst);
    let signal = handlers.pending.swap(0, Ordering::SeqCst);
    if signal != 0 {
        let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
    result
}

fn install() -> Handlers {
    let handlers = Handlers { may_end: Arc::default(), pending: Arc::default() };
    let ignored = ignored_signals().unwrap_or(0);
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        if ignored & (1 << (signal - 1)) == 0 {
            let pending = handlers.pending.clone();
            let _ = signal_hook::flag::register_usize(signal, pending, signal as usize);
            let may_end = handlers.may_end.clone();
            let _ = signal_hook::flag::register_conditional_default(signal, may_end);
        }
    }
    handlers
}

/// A bit for each signal that has to stay ignored, as under `nohup`.
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
