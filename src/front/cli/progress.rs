//! A line of progress on standard error, for work that turns out to be long.

use std::io::IsTerminal;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::budget::Budget;
use crate::base::text::{escape, files, thousands};

const QUIET: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// Does `work`. If that takes a while, a terminal is shown `doing`, the time, and how far any
/// `search` has got.
pub fn during<T>(doing: &str, search: Option<&Budget>, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (running, ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || show(doing, search, &ended));
        // Dropping the sender, even in a panic, ends the line.
        let _running = running;
        work()
    })
}

fn show(doing: &str, search: Option<&Budget>, ended: &Receiver<()>) {
    let began = Instant::now();
    let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
    if !goes_on(QUIET) {
        return;
    }
    let one_line = ProgressStyle::with_template("{spinner} {wide_msg}");
    let style = one_line.unwrap_or(ProgressStyle::default_spinner()).tick_chars("|/-\\ ");
    let bar = ProgressBar::new_spinner().with_style(style);
    loop {
        let mut message = format!("{}: {:.1} s", escape(doing), began.elapsed().as_secs_f64());
        if let Some(budget) = search {
            message += &format!(", {} visited", thousands(budget.explored()));
            message.extend(budget.coverage().map(|coverage| format!(", {}", coverage.brief())));
            message += " (Ctrl-C stops)";
        }
        bar.set_message(message);
        bar.tick();
        if !goes_on(TICK) {
            return bar.finish_and_clear();
        }
    }
}

/// The first Ctrl-C ends the search with a report. A second one ends the program.
pub fn cancel_on_interrupt(budget: &Budget) {
    let interrupt = signal_hook::consts::SIGINT;
    let _ = signal_hook::flag::register_conditional_shutdown(interrupt, 130, budget.cancel_flag());
    let _ = signal_hook::flag::register(interrupt, budget.cancel_flag());
    files::hand_over_signals(&[interrupt]);
}
