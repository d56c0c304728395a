//! A program's rules, for the pairs of a global state and a thread that have been asked about.
//!
//! A symbol is a whole thread. A signal would have to know whether anybody sleeps, which no rule
//! can. So a thread that falls asleep chooses at once whether it will be woken. That adds runs,
//! and loses none.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::context::{Base, Shared, Step};
use crate::base::budget::Limit;
use crate::system::program::Isolation;
use crate::system::program::{
    Access, Awaited, Choices, Context, Local, Location, Program, Rouse, Stop, World,
};
use crate::system::table::{StateId, SymbolId};

/// Past any of these a table is not worth having: its data or its stacks are not finite.
const MOST_PAIRS: usize = 1 << 18;
const MOST_WORDS_IN_ALL: usize = 1 << 20;
const MOST_WAYS: usize = 256;

/// Private steps that a rule takes after its first.
const MOST_PRIVATE_STEPS: u32 = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Wakefulness {
    Awake,
    /// It takes its next step in its sleep.
    Rousing,
    NeverWoken,
}

#[derive(Clone, Copy)]
pub enum Outcome {
    Goes {
        to: StateId,
        thread: Option<SymbolId>,
        child: Option<SymbolId>,
    },
    /// It leaves the memory in this state.
    Fails(StateId),
    Exits,
}

#[derive(Clone, Copy)]
pub struct Way {
    pub outcome: Outcome,
    /// The stepper's way, unless the step also has a choice of whom to wake.
    pub number: u32,
    pub private_steps: u32,
}

/// All that a thread can do in a global state.
#[derive(Default)]
pub struct Pair {
    pub ways: Vec<Way>,
    /// Those of all its ways that can race.
    pub accesses: Vec<Access>,
    pub is_locked: bool,
}

pub struct Rules {
    program: Arc<dyn Program>,
    base: Base,
    /// A thread stops on these lines even if its next step is private.
    watched_lines: Vec<(u16, u32)>,
    states: IndexSet<Shared, FxBuildHasher>,
    symbols: IndexSet<(Local, Wakefulness), FxBuildHasher>,
    words: usize,
    pub pairs: IndexMap<(StateId, SymbolId), Pair, FxBuildHasher>,
    pub asserted: BTreeSet<Location>,
}

impl Rules {
    /// The world's memory is state 0.
    pub fn new(from: &World, watched_lines: Vec<(u16, u32)>) -> Self {
        Rules {
            program: from.program().clone(),
            base: Base {
                words: from.memory().words().collect(),
                owner: from.next_thread().0,
                is_start: from.steps() == 0,
            },
            watched_lines,
            states: [Shared::default()].into_iter().collect(),
            symbols: IndexSet::default(),
            words: 0,
            pairs: IndexMap::default(),
            asserted: BTreeSet::new(),
        }
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + use<> {
        (0..self.states.len() as u32).map(StateId)
    }

    pub fn symbols(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.symbols.len() as u32).map(SymbolId)
    }

    pub fn word(&self, state: StateId, address: u64) -> u64 {
        self.states[state.index()].word(&self.base, address)
    }

    pub fn is_on_watched_line(&self, symbol: SymbolId) -> bool {
        self.is_watched(&self.symbols[symbol.index()].0)
    }

    pub fn is_watched(&self, local: &Local) -> bool {
        self.watched_lines.iter().any(|&(file, line)| self.program.is_on_line(local, file, line))
    }

    pub fn bytes(&self) -> usize {
        32 * self.words + 256 * self.pairs.len()
    }

    /// The symbol of a thread that is awake.
    pub fn symbol(&mut self, mut local: Local) -> SymbolId {
        self.program.forget_dead(&mut local);
        self.intern(local, Wakefulness::Awake)
    }

    fn intern(&mut self, local: Local, wakefulness: Wakefulness) -> SymbolId {
        let words = local.len();
        let (index, is_new) = self.symbols.insert_full((local, wakefulness));
        self.words += if is_new { words } else { 0 };
        SymbolId(index as u32)
    }

    fn state(&mut self, shared: Shared) -> StateId {
        let words = shared.size();
        let (index, is_new) = self.states.insert_full(shared);
        self.words += if is_new { words } else { 0 };
        StateId(index as u32)
    }

    /// Fails with [`Limit::Engine`] if a table cannot say what the thread does, or grows too large.
    pub fn pair(&mut self, state: StateId, symbol: SymbolId) -> Result<&Pair, Limit> {
        if !self.pairs.contains_key(&(state, symbol)) {
            let pair = self.work_out(state, symbol)?;
            self.pairs.insert((state, symbol), pair);
            if self.states.len() * self.symbols.len() > MOST_PAIRS || self.words > MOST_WORDS_IN_ALL
            {
                return Err(Limit::Engine);
            }
        }
        Ok(&self.pairs[&(state, symbol)])
    }

    fn work_out(&mut self, state: StateId, symbol: SymbolId) -> Result<Pair, Limit> {
        let (before, wakefulness) = self.symbols[symbol.index()].clone();
        let may_lock = !self.program.is_idle(&before);
        if wakefulness == Wakefulness::NeverWoken {
            return Ok(Pair { is_locked: may_lock, ..Pair::default() });
        }
        let mut pair = Pair::default();
        let mut choices = Choices::default();
        let mut number = 0;
        for _ in 0..MOST_WAYS {
            let shared = self.states[state.index()].clone();
            let is_asleep = wakefulness == Wakefulness::Rousing;
            let mut step = Step::new(&self.base, shared, is_asleep, &mut choices);
            let mut local = before.clone();
            local.iter().for_each(|&word| step.sees(word));
            step.at(self.program.location(&local));
            let stop = self.program.step(&mut local, &mut step);
            let Step { shared, accesses, child, asserted, is_beyond, .. } = step;
            self.asserted.extend(asserted);
            match stop {
                _ if is_beyond => return Err(Limit::Engine),
                Stop::Unknown(_) => return Err(Limit::Engine),
                Stop::Waits(wait) => {
                    pair.is_locked |= may_lock && wait.awaited != Awaited::Assumption
                }
                stop => {
                    let private_steps =
                        if stop == Stop::Continues { self.go_on_privately(&mut local) } else { 0 };
                    let outcomes = self.outcomes(stop, shared, [&before, &local], child);
                    let ways =
                        outcomes.into_iter().map(|it| Way { outcome: it, number, private_steps });
                    pair.ways.extend(ways);
                    pair.accesses.extend(accesses);
                    number += 1;
                }
            }
            if !choices.advance() {
                return Ok(pair);
            }
        }
        Err(Limit::Engine)
    }

    /// Takes the steps that ask nothing of their context, and returns their count.
    fn go_on_privately(&mut self, local: &mut Local) -> u32 {
        let mut taken = 0;
        while taken < MOST_PRIVATE_STEPS && !self.is_watched(local) {
            let mut trial = local.clone();
            let mut context = Isolation::default();
            let goes_on = self.program.step(&mut trial, &mut context) == Stop::Continues;
            let mut choices = Choices::default();
            let mut listener = Step::new(&self.base, Shared::default(), false, &mut choices);
            context.notes.into_iter().for_each(|note| listener.note(note));
            if !goes_on || context.is_broken || listener.is_beyond {
                break;
            }
            self.asserted.extend(listener.asserted);
            *local = trial;
            taken += 1;
        }
        taken
    }

    /// What becomes of a step that is taken, and that leaves a thread's locals so.
    fn outcomes(
        &mut self,
        stop: Stop,
        mut shared: Shared,
        [before, after]: [&Local; 2],
        child: Option<Local>,
    ) -> Vec<Outcome> {
        use Wakefulness::{Awake, NeverWoken, Rousing};
        let futures: &[Wakefulness] = match stop {
            Stop::Fails(_) => return vec![Outcome::Fails(self.state(shared))],
            Stop::Exits(_) => return vec![Outcome::Exits],
            Stop::Ends(_) => &[],
            Stop::Sleeps(sleep) => match sleep.rouse {
                Rouse::Never | Rouse::WhenGathered(_) => &[Awake, NeverWoken],
                Rouse::Spuriously => &[Awake, Rousing, NeverWoken],
                Rouse::ByTimeout => &[Awake, Rousing],
            },
            _ => &[Awake],
        };
        let mut after = after.clone();
        if futures.is_empty() {
            after.clear();
        } else {
            self.program.forget_dead(&mut after);
        }
        let child = child.map(|local| self.symbol(local));
        let mut threads = vec![&after];
        threads.extend(child.map(|symbol| &self.symbols[symbol.index()].0));
        shared.hand_over(before, &threads);
        let to = self.state(shared);
        if futures.is_empty() {
            return vec![Outcome::Goes { to, thread: None, child }];
        }
        let threads = futures.iter().map(|&future| Some(self.intern(after.clone(), future)));
        threads.map(|thread| Outcome::Goes { to, thread, child }).collect()
    }
}
