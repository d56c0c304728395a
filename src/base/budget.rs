//! Time and memory limits and cancellation, shared by every search.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::base::limits;

/// Why a search ended without a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Limit {
    /// The chosen engine does not decide this kind of question.
    Engine,
    /// A run or a token count grew past what can be represented.
    Size,
    /// A run of a program arrived at what is not modelled, or at a limit of the interpreter.
    Model,
    /// The memory limit.
    Memory,
    /// The time limit.
    Time,
    /// The user stopped the search.
    Cancelled,
    /// No limit, but a bug in dcps: an engine failed, or gave a run that does not replay.
    Internal,
}

impl Limit {
    /// Its name in JSON.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Limit::Engine => "engine",
            Limit::Size => "size",
            Limit::Model => "model",
            Limit::Memory => "memory",
            Limit::Time => "time",
            Limit::Cancelled => "cancelled",
            Limit::Internal => "internal",
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Limit::Engine => "the chosen engine cannot decide this question",
            Limit::Size => "the size limit on runs was reached",
            Limit::Memory => "the memory limit was reached",
            Limit::Time => "the time limit was reached",
            Limit::Cancelled => "the search was interrupted",
            Limit::Model => "a run arrives at what dcps does not model",
            Limit::Internal => {
                "internal error (a bug in dcps): an engine failed, or its witness did not replay"
            }
        })
    }
}

/// What a search may still spend. Clones share their cancellation and their progress count.
#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Option<Instant>,
    memory: usize,
    /// The flags of this budget's ancestors, then its own.
    cancel: Vec<Arc<AtomicBool>>,
    explored: Arc<AtomicU64>,
    /// The count at which it ends, as it does at its deadline.
    most_explored: u64,
}

impl Budget {
    pub fn new(timeout: Option<Duration>, memory_mib: usize) -> Self {
        Budget {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory: memory_mib.saturating_mul(1 << 20),
            cancel: vec![Arc::default()],
            explored: Arc::default(),
            most_explored: u64::MAX,
        }
    }

    /// No limit on time.
    pub fn endless() -> Self {
        Self::new(None, limits::SEARCH_MEMORY_MIB)
    }

    /// This budget with no limit on time, for work whose result must not depend on that.
    pub fn only_cancellable(&self) -> Self {
        Budget { deadline: None, memory: usize::MAX, most_explored: u64::MAX, ..self.clone() }
    }

    /// Does nothing for a while, unless the budget ends first.
    pub fn wait(&self, time: Duration) -> Result<(), Limit> {
        let began = Instant::now();
        while began.elapsed() < time {
            self.check(0)?;
            // Short naps at first, so that a quick answer elsewhere is not kept waiting.
            std::thread::sleep((began.elapsed() / 8).max(Duration::from_micros(50)));
        }
        Ok(())
    }

    pub fn lasting(timeout: Duration) -> Self {
        Self::new(Some(timeout), limits::SEARCH_MEMORY_MIB)
    }

    /// A budget with `percent` of the memory, which can be cancelled on its own.
    pub fn share(&self, percent: usize) -> Self {
        let mut child = self.clone();
        child.memory = self.memory / 100 * percent;
        child.cancel.push(Arc::default());
        child
    }

    /// This budget, ending after `slice` at the latest.
    pub fn at_most(&self, slice: Duration) -> Self {
        let mut child = self.share(100);
        child.deadline =
            [self.deadline, Instant::now().checked_add(slice)].into_iter().flatten().min();
        child
    }

    /// This budget, out of time once so many more configurations have been visited.
    pub fn for_work(&self, explored: u64) -> Self {
        let most_explored = self.most_explored.min(self.explored().saturating_add(explored));
        Budget { most_explored, ..self.share(100) }
    }

    /// This budget with `bytes` of its memory already taken.
    pub fn less(&self, bytes: usize) -> Self {
        Budget { memory: self.memory.saturating_sub(bytes), ..self.clone() }
    }

    /// This budget with at most `bytes` of memory.
    pub fn within(&self, bytes: usize) -> Self {
        self.less(self.memory.saturating_sub(bytes))
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Setting this flag cancels the budget and its shares.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancel.last().cloned().unwrap_or_default()
    }

    pub fn cancel(&self) {
        self.cancel_flag().store(true, Relaxed);
    }

    /// Fails if the caller, which holds `bytes`, has to stop.
    pub fn check(&self, bytes: usize) -> Result<(), Limit> {
        if self.cancel.iter().any(|flag| flag.load(Relaxed)) {
            Err(Limit::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
            || self.explored() > self.most_explored
        {
            Err(Limit::Time)
        } else if bytes > self.memory {
            Err(Limit::Memory)
        } else {
            Ok(())
        }
    }

    pub fn count(&self, explored: u64) {
        self.explored.fetch_add(explored, Relaxed);
    }

    /// Configurations and markings visited so far, by all searches under this budget.
    pub fn explored(&self) -> u64 {
        self.explored.load(Relaxed)
    }
}

/// One of several ways to answer a question, with the percentage of memory that it gets.
pub type Contender<'a, T> = (usize, Box<dyn FnOnce(&Budget) -> Result<T, Limit> + Send + 'a>);

/// Runs the contenders side by side. The first answer wins and stops the others.
/// So does [`Limit::Internal`], which another contender's answer must not hide.
pub fn race<T: Send>(budget: &Budget, contenders: Vec<Contender<'_, T>>) -> Result<T, Limit> {
    let racing = budget.share(100);
    let (sender, results) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        for (percent, contender) in contenders {
            let sender = sender.clone();
            let share = racing.share(percent);
            let run = move || sender.send(contender(&share)).ok();
            if std::thread::Builder::new().spawn_scoped(scope, run).is_err() {
                racing.cancel();
                return Err(Limit::Memory);
            }
        }
        drop(sender);
        let mut worst = Limit::Engine;
        for result in results {
            match result {
                Ok(_) | Err(Limit::Internal) => {
                    racing.cancel();
                    return result;
                }
                Err(limit) => worst = worst.max(limit),
            }
        }
        Err(worst)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_does_not_hide_an_internal_error() {
        let answers_late = |share: &Budget| {
            while share.check(0).is_ok() {
                std::thread::yield_now();
            }
            Ok(())
        };
        let contenders: Vec<Contender<'_, ()>> =
            vec![(50, Box::new(answers_late)), (50, Box::new(|_| Err(Limit::Internal)))];
        let budget = Budget::lasting(Duration::from_secs(5));
        assert_eq!(race(&budget, contenders), Err(Limit::Internal));
    }
}
