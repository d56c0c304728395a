//! Time and memory limits and cancellation, shared by every search.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::coverage::Coverage;
use crate::base::limits;
use crate::base::schedule::cores::offer_core;
use crate::base::schedule::tuning::Tuning;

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
    work: Arc<AtomicU64>,
    coverage: Arc<Mutex<Coverage>>,
    /// The work at which it ends, as it does at its deadline.
    most_work: u64,
    /// `None` for every core.
    jobs: Option<usize>,
    tuning: &'static Tuning,
}

impl Budget {
    pub fn new(timeout: Option<Duration>, memory_mib: usize) -> Self {
        Budget {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            memory: memory_mib.saturating_mul(1 << 20),
            cancel: vec![Arc::default()],
            explored: Arc::default(),
            work: Arc::default(),
            coverage: Arc::default(),
            most_work: u64::MAX,
            jobs: None,
            tuning: &Tuning::USUAL,
        }
    }

    /// No limit on time.
    pub fn endless() -> Self {
        Self::new(None, limits::SEARCH_MEMORY_MIB)
    }

    /// This budget with no limit on time, for work whose result must not depend on that.
    pub fn only_cancellable(&self) -> Self {
        Budget { deadline: None, memory: usize::MAX, most_work: u64::MAX, ..self.clone() }
    }

    /// This budget for so many cores at once.
    pub fn with_jobs(self, jobs: usize) -> Self {
        Budget { jobs: Some(jobs.clamp(1, limits::JOBS)), ..self }
    }

    pub fn jobs(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.jobs.unwrap_or_else(|| limits::JOBS.min(*CORES))
    }

    #[cfg(test)]
    pub fn tuned(self, tuning: &'static Tuning) -> Self {
        Budget { tuning, ..self }
    }

    pub fn tuning(&self) -> &'static Tuning {
        self.tuning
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

    /// This budget, out of time after so much more [work](Budget::work).
    pub fn for_work(&self, work: u64) -> Self {
        let most_work = self.most_work.min(self.work().saturating_add(work));
        Budget { most_work, ..self.share(100) }
    }

    /// This budget with `bytes` of its memory already taken.
    pub fn less(&self, bytes: usize) -> Self {
        Budget { memory: self.memory.saturating_sub(bytes), ..self.clone() }
    }

    /// This budget with at most `bytes` of memory.
    pub fn within(&self, bytes: usize) -> Self {
        self.less(self.memory.saturating_sub(bytes))
    }

    /// The bytes that it allows.
    pub fn memory(&self) -> usize {
        self.memory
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

    /// Fails if the caller, which holds `bytes`, has to stop. In a race, this is also where it
    /// lets another engine have its core, so it must hold no lock that one of those needs.
    pub fn check(&self, bytes: usize) -> Result<(), Limit> {
        self.spend(1);
        offer_core(&|| self.is_over());
        match self.end() {
            Some(limit) => Err(limit),
            None if bytes > self.memory => Err(Limit::Memory),
            None => Ok(()),
        }
    }

    /// Whether it is cancelled or out of time.
    pub fn is_over(&self) -> bool {
        self.end().is_some()
    }

    fn end(&self) -> Option<Limit> {
        if self.cancel.iter().any(|flag| flag.load(Relaxed)) {
            return Some(Limit::Cancelled);
        }
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        (is_late || self.work() > self.most_work).then_some(Limit::Time)
    }

    /// Counts configurations that were visited, each as a unit of work.
    pub fn count(&self, explored: u64) {
        self.explored.fetch_add(explored, Relaxed);
        self.spend(explored);
    }

    /// Adds to what the searches of a program have covered.
    pub fn cover(&self, add: impl FnOnce(&mut Coverage)) {
        add(&mut self.coverage.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// `None` until a run of a program has told of its lines.
    pub fn coverage(&self) -> Option<Coverage> {
        let coverage = self.coverage.lock().unwrap_or_else(PoisonError::into_inner);
        (coverage.bulk.threads > 0).then(|| coverage.clone())
    }

    /// Counts work that visits no configuration.
    pub fn spend(&self, work: u64) {
        self.work.fetch_add(work, Relaxed);
    }

    /// Configurations and markings visited so far, by all searches under this budget.
    pub fn explored(&self) -> u64 {
        self.explored.load(Relaxed)
    }

    /// What all searches under this budget have done, in units of about one small configuration.
    /// A look at the budget is one too, so that no engine can go on for ever without any.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }
}
