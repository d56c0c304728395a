//! A program of any language as a table of rules, made by running its interpreter on one frame.
//!
//! What threads share is the global state, and a [frame](crate::system::program::Frames) is a stack
//! symbol. A call is a push, a return is a pop, and a result passes through the state. [`list`]
//! writes a whole table, and [`prove()`] grows one until the engines for tables can answer from it.

mod aims;
mod blame;
mod carry;
mod growth;
mod list;
mod objects;
mod prove;
mod state;
mod step;
#[cfg(test)]
mod tests;

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use list::{Listing, Pairing, rules_of_program};
pub use prove::prove;
pub use state::{Links, State, Symbol};

use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::system::program::{Access, Awaited, Fault, Frames, Location, Note, Sightings, World};
use crate::system::table::{Effect, Rule, RuleId, StateId, SymbolId, Written};
use state::Patch;
use step::Way;

/// The state that a table begins in, and the one after any failure.
pub const START: StateId = StateId(0);
pub const FAILED: StateId = StateId(1);

/// Pairs may outnumber rules, since a waiting thread has none.
const PAIRS_A_RULE: usize = 8;

/// A global state, and the symbol on top of a stack.
type Pair = (StateId, SymbolId);

/// How a table follows what threads know of one another: who sleeps, and who has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// It does not, and gives up with [`NoTable::ThreadsWait`] where that would matter.
    Independent,
    /// Through numbered places in the state, which any number of threads would overflow.
    Exact,
    /// A sleeper may always go on or not, and so may a join. That only adds runs.
    Rough,
}

/// What a table is for.
#[derive(Clone)]
enum Purpose {
    /// To be read and stepped: a rule for each way of each step.
    Listing(Listing),
    /// For the engines alone. A rule takes the private steps after its own too, up to these lines.
    Proof { lines: Vec<(u16, u32)>, looks_for_races: bool },
}

/// Why a program has no table.
#[derive(Clone, Debug)]
pub enum NoTable {
    /// The step that begins here does what no rule can say, or what is not modelled.
    Obstacle(Location, Fault),
    /// A thread waits for another, which [`Fidelity::Independent`] cannot follow.
    ThreadsWait,
    TooManyRules,
    /// The values in its states and symbols pass what its [`Listing`] allows, or what is worth trying
    /// beside a search.
    TooManyValues,
    /// The budget ran out first.
    Stopped(Limit),
}

impl From<Limit> for NoTable {
    fn from(limit: Limit) -> Self {
        NoTable::Stopped(limit)
    }
}

/// The steps of the program that a rule stands for.
#[derive(Clone, Copy)]
struct Steps {
    /// Which way the first goes, among the ways that wake the same threads. `None` if it is private.
    way: Option<u32>,
    /// The private ones after it.
    private: u8,
}

/// What some rules have beside their steps.
#[derive(Clone, Default)]
pub struct Remarks {
    /// In a listing, how each choice went and which locks were taken.
    pub notes: Vec<Note>,
    pub fault: Option<Fault>,
    /// The memory that a step leaves as it ends the run, if it has written any.
    last_words: Option<Patch>,
    /// The places of the sleepers that it wakes.
    woken: Vec<u32>,
}

#[derive(Clone)]
pub struct ProgramTable {
    /// The configuration that it begins at. A state holds only the words that differ from these.
    from: World,
    /// The threads of `from`, the active one first.
    threads: Vec<Written>,
    fidelity: Fidelity,
    purpose: Purpose,
    pub states: IndexSet<State, FxBuildHasher>,
    pub symbols: IndexSet<Symbol, FxBuildHasher>,
    pub rules: Vec<Rule>,
    /// By rule.
    steps: Vec<Steps>,
    pub remarks: FxHashMap<RuleId, Box<Remarks>>,
    /// The pairs that have been tried, each with its rules, which are in the order of its ways.
    known: FxHashMap<Pair, Range<u32>>,
    /// The symbols that are locked in some state that they have been tried in.
    locked: FxHashSet<SymbolId>,
    /// The pairs that have rules, though their thread may really be waiting.
    may_wait: Vec<Pair>,
    /// The same for a thread that is not locked if it waits, as in an `idle` block.
    may_rest: Vec<Pair>,
    /// If races are looked for, the accesses of each pair that can race.
    accesses: Vec<(Pair, Vec<Access>)>,
    sightings: Sightings,
    /// What the values in the states and symbols take of memory.
    value_bytes: usize,
    /// What the remarks and the accesses take.
    other_bytes: usize,
}

impl ProgramTable {
    /// The table of a configuration, with no rules yet.
    fn new(from: &World, fidelity: Fidelity, purpose: Purpose) -> Self {
        let mut table = ProgramTable {
            from: from.clone(),
            threads: Vec::new(),
            fidelity,
            purpose,
            states: IndexSet::default(),
            symbols: IndexSet::default(),
            rules: Vec::new(),
            steps: Vec::new(),
            remarks: FxHashMap::default(),
            known: FxHashMap::default(),
            locked: FxHashSet::default(),
            may_wait: Vec::new(),
            may_rest: Vec::new(),
            accesses: Vec::new(),
            sightings: Sightings::default(),
            value_bytes: 0,
            other_bytes: 0,
        };
        table.take_in_threads();
        table
    }

    fn frames(&self) -> &dyn Frames {
        &**self.from.program()
    }

    /// Where the next step of a symbol begins.
    fn location(&self, symbol: &Symbol) -> Location {
        self.from.program().location(&self.frames().join(&symbol.frame, None))
    }

    fn intern_state(&mut self, mut state: State) -> StateId {
        state.words.shrink();
        let bytes = state.bytes();
        let (index, is_new) = self.states.insert_full(state);
        self.value_bytes += if is_new { bytes } else { 0 };
        StateId(index as u32)
    }

    fn intern_symbol(&mut self, mut symbol: Symbol) -> SymbolId {
        symbol.frame.shrink_to_fit();
        let bytes = symbol.bytes();
        let (index, is_new) = self.symbols.insert_full(symbol);
        self.value_bytes += if is_new { bytes } else { 0 };
        SymbolId(index as u32)
    }

    /// Roughly what it takes of memory.
    pub fn bytes(&self) -> usize {
        let states = self.states.capacity() * (size_of::<State>() + 24);
        let symbols = self.symbols.capacity() * (size_of::<Symbol>() + 24);
        let rules = self.rules.capacity() * (size_of::<Rule>() + size_of::<Steps>());
        let lists = states + symbols + rules + 24 * self.known.capacity();
        // Many small values, and lists that move as they grow, cost the allocator half as much again.
        (self.value_bytes + self.other_bytes + lists) / 2 * 3
    }

    /// The rules of a pair, unless the table lacks it.
    pub fn rules_of(&self, state: &State, symbol: &Symbol) -> Option<Range<u32>> {
        let state = StateId(self.states.get_index_of(state)? as u32);
        let top = SymbolId(self.symbols.get_index_of(symbol)? as u32);
        self.known.get(&(state, top)).cloned()
    }

    /// The rules of a pair, which are made if it is new.
    fn rules_at(&mut self, pair: Pair, budget: &Budget) -> Result<Range<u32>, NoTable> {
        if let Some(known) = self.known.get(&pair) {
            return Ok(known.clone());
        }
        let first = self.rules.len() as u32;
        let outcome = self.outcome(pair, budget)?;
        let is_locked = outcome.wait.is_some_and(|wait| wait.awaited != Awaited::Assumption);
        match (is_locked && !outcome.is_idle, outcome.ways.is_empty()) {
            (true, true) => drop(self.locked.insert(pair.1)),
            (true, false) => self.may_wait.push(pair),
            (false, false) if outcome.wait.is_some() => self.may_rest.push(pair),
            (false, _) => {}
        }
        self.sightings.add(&outcome.sightings);
        if !outcome.accesses.is_empty() {
            self.other_bytes += size_of_val(&outcome.accesses[..]) + 64;
            self.accesses.push((pair, outcome.accesses));
        }
        let mut seen = FxHashSet::default();
        for way in outcome.ways {
            self.add_rule(pair, outcome.line, way, &mut seen);
        }
        let range = first..self.rules.len() as u32;
        self.known.insert(pair, range.clone());
        self.check_size()?;
        Ok(range)
    }

    /// For a proof, it passes over a rule that says the same as one that is `seen`.
    fn add_rule(&mut self, (from, top): Pair, line: u32, way: Way, seen: &mut FxHashSet<Rule>) {
        let Way { state, push, child, steps, remarks } = way;
        let push = push.into_iter().map(|symbol| self.intern_symbol(symbol)).collect();
        let effect = child.map_or(Effect::None, |child| Effect::Spawn(self.intern_symbol(child)));
        let rule = Rule { from, top, to: self.intern_state(state), push, effect, line };
        let is_proof = matches!(self.purpose, Purpose::Proof { .. });
        if is_proof && remarks.last_words.is_none() && !seen.insert(rule.clone()) {
            return;
        }
        let Remarks { notes, fault, last_words, woken } = &remarks;
        if !notes.is_empty() || fault.is_some() || last_words.is_some() || !woken.is_empty() {
            self.other_bytes += remarks.bytes();
            self.remarks.insert(RuleId(self.rules.len() as u32), Box::new(remarks));
        }
        self.rules.push(rule);
        self.steps.push(steps);
    }

    fn check_size(&self) -> Result<(), NoTable> {
        if self.rules.len() > limits::PROGRAM_RULES
            || self.known.len() > PAIRS_A_RULE * limits::PROGRAM_RULES
        {
            return Err(NoTable::TooManyRules);
        }
        match &self.purpose {
            Purpose::Listing(listing)
                if self.states.len() > listing.most_states
                    || self.value_bytes > listing.most_bytes =>
            {
                Err(NoTable::TooManyValues)
            }
            _ => Ok(()),
        }
    }
}

impl Remarks {
    fn bytes(&self) -> usize {
        let words = self.last_words.as_ref().map_or(0, Patch::bytes);
        size_of::<Remarks>()
            + words
            + 96 * self.notes.len()
            + self.fault.as_ref().map_or(0, |_| 256)
    }
}
