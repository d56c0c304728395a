//! Holds Ctrl-C and its like back while a file is put in place, or temporary ones exist.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, RwLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

const SIGNALS: [i32; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];

/// A bit for each signal that simply ends the program. The library's callers handle their own.
static ENDING_SIGNALS: AtomicU64 = AtomicU64::new(0);
static HANDLERS: OnceLock<Handlers> = OnceLock::new();
/// Shared by all work that is under way.
static WORKING: RwLock<()> = RwLock::new(());
static IS_EXITING: AtomicBool = AtomicBool::new(false);

struct Handlers {
    /// For each of [`SIGNALS`].
    may_end: [Arc<AtomicBool>; 4],
    /// The last signal that came, or 0.
    pending: Arc<AtomicUsize>,
}

impl Handlers {
    fn let_signals_end(&self, signals: u64) {
        for (signal, may_end) in SIGNALS.into_iter().zip(&self.may_end) {
            may_end.store(signals & bit(signal) != 0, Ordering::SeqCst);
        }
    }
}

fn bit(signal: i32) -> u64 {
    1 << (signal - 1)
}

/// For a program that a signal simply ends.
pub fn finish_work_before_signals() {
    ENDING_SIGNALS.store(SIGNALS.into_iter().map(bit).sum(), Ordering::SeqCst);
}

/// The caller has installed handlers of its own for these.
pub fn hand_over_signals(signals: &[i32]) {
    let others = !signals.iter().copied().map(bit).sum::<u64>();
    ENDING_SIGNALS.fetch_and(others, Ordering::SeqCst);
    let may_end = HANDLERS.get().into_iter().flat_map(|handlers| &handlers.may_end);
    for (signal, may_end) in SIGNALS.iter().zip(may_end) {
        may_end.fetch_and(!signals.contains(signal), Ordering::SeqCst);
    }
}

/// Does `work`. A signal that comes meanwhile ends the program afterwards.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _working = WORKING.read();
    if ENDING_SIGNALS.load(Ordering::SeqCst) == 0 {
        return work();
    }
    let handlers = HANDLERS.get_or_init(install);
    handlers.pending.store(0, Ordering::SeqCst);
    handlers.let_signals_end(0);
    let result = work();
    let ending = ENDING_SIGNALS.load(Ordering::SeqCst);
    handlers.let_signals_end(ending);
    let signal = handlers.pending.swap(0, Ordering::SeqCst) as i32;
    if signal != 0 && ending & bit(signal) != 0 {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    result
}

/// Whether [`uninterrupted`] work that takes long should give up, since the program wants to end.
pub fn is_ending() -> bool {
    let is_signalled = |handlers: &Handlers| handlers.pending.load(Ordering::SeqCst) != 0;
    IS_EXITING.load(Ordering::SeqCst)
        || ENDING_SIGNALS.load(Ordering::SeqCst) != 0 && HANDLERS.get().is_some_and(is_signalled)
}

/// Before the program exits: waits for the [`uninterrupted`] work of other threads, and lets no
/// more begin.
pub fn wind_up() {
    IS_EXITING.store(true, Ordering::SeqCst);
    std::mem::forget(WORKING.write());
}

fn install() -> Handlers {
    let handlers = Handlers { may_end: Default::default(), pending: Arc::default() };
    let ignored = ignored_signals().unwrap_or(0);
    for (signal, may_end) in SIGNALS.into_iter().zip(&handlers.may_end) {
        if ignored & bit(signal) == 0 {
            let pending = handlers.pending.clone();
            let _ = signal_hook::flag::register_usize(signal, pending, signal as usize);
            let _ = signal_hook::flag::register_conditional_default(signal, may_end.clone());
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
