//! A line of progress on standard error, for work that turns out to be long.

use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::budget::Budget;
use crate::text::{escape, thousands};

const QUIET: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

pub fn during<T>(doing: &str, search: Option<&Budget>, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (running, ended) = channel::<()>();
    let began = Instant::now();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut bar = None;
            while ended.recv_timeout(if bar.is_some() { TICK } else { QUIET })
                == Err(RecvTimeoutError::Timeout)
            {
                let style = || ProgressStyle::default_spinner().tick_chars("|/-\\ ");
                let visited = search.map(|budget| {
                    format!(", {} visited (Ctrl-C stops)", thousands(budget.explored()))
                });
                let message = format!(
                    "{}: {:.1} s{}",
                    escape(doing),
                    began.elapsed().as_secs_f64(),
                    visited.unwrap_or_default()
                );
                let bar = bar.get_or_insert_with(|| ProgressBar::new_spinner().with_style(style()));
                bar.set_message(message);
                bar.tick();
            }
            bar.inspect(ProgressBar::finish_and_clear);
        });
        let _running = running;
        work()
    })
}
