//! Whether a target can still be reached, remembered from one step of a run to the next.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Limit};
use crate::check::{Finding, Query, fingerprint};
use crate::model::{Machine, Move};
use crate::source::Source;

/// Symbols' worth of configurations that are remembered, in all and along one witness.
const MOST_REMEMBERED: usize = 16 << 20;
const MOST_ALONG_A_RUN: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// In this many steps, if known, and whether no fewer will do.
    Reachable(Option<usize>, bool),
    Unreachable,
    Unknown,
}

impl Verdict {
    pub fn key(self) -> &'static str {
        match self {
            Verdict::Reachable(..) => "reachable",
            Verdict::Unreachable => "unreachable",
            Verdict::Unknown => "unknown",
        }
    }

    pub(super) fn after(self, steps: usize) -> Self {
        if let Verdict::Reachable(rest, exact) = self {
            Verdict::Reachable(rest.map(|rest| rest + steps), exact)
        } else {
            self
        }
    }
}

#[derive(Default)]
struct Memory {
    verdicts: FxHashMap<Vec<u32>, Verdict>,
    size: usize,
}

pub struct Oracle {
    pub(super) source: Arc<Source>,
    memory: Mutex<Memory>,
}

impl Oracle {
    pub fn new(source: Arc<Source>) -> Self {
        Oracle { source, memory: Mutex::default() }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the size of what was stored.
    pub(super) fn remember(&self, machine: &Machine, verdict: Verdict) -> usize {
        let key = fingerprint(machine);
        let (size, mut memory) = (key.len() + 16, self.memory());
        if memory.size > MOST_REMEMBERED {
            *memory = Memory::default();
        }
        memory.size += size;
        let known = memory.verdicts.entry(key).or_insert(verdict);
        if matches!((*known, verdict), (Verdict::Reachable(old, false), Verdict::Reachable(new, exact)) if exact || new.is_some() && new < old)
        {
            *known = verdict;
        }
        size
    }

    /// Every configuration along a witness can reach the target too.
    fn remember_run(&self, start: &Machine, moves: &[Move], shortest: bool) {
        let (mut machine, mut stored) = (start.clone(), 0);
        for taken in 0..=moves.len() {
            stored +=
                self.remember(&machine, Verdict::Reachable(Some(moves.len() - taken), shortest));
            if stored > MOST_ALONG_A_RUN
                || moves.get(taken).is_none_or(|&action| machine.step(action).is_err())
            {
                break;
            }
        }
    }

    pub fn ask(&self, machine: &Machine, budget: &Budget) -> Result<Verdict, Limit> {
        let key = fingerprint(machine);
        if let Some(&known) = self.memory().verdicts.get(&key) {
            return Ok(known);
        }
        budget.check(0)?;
        let verdict = match crate::decide::check(&self.source, machine, Query::default(), budget)? {
            Finding::Run { moves, shortest } => {
                self.remember_run(machine, &moves, shortest);
                Verdict::Reachable(Some(moves.len()), shortest)
            }
            Finding::TooLong { .. } => Verdict::Reachable(None, false),
            Finding::Never { .. } => Verdict::Unreachable,
        };
        self.remember(machine, verdict);
        Ok(verdict)
    }
}
