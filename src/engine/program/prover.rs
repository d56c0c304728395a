//! Visits every state that matters, depth first, with no bound on switches.

use rustc_hash::FxHashMap;

use super::answer::Reductions;
use super::goals::{Goals, Mark, Pending, survey};
use super::meter::Meter;
use super::order::Stubborn;
use super::space::{Halt, Space, State, StateId, Store, Walk};
use crate::base::budget::Limit;

/// The rank of a state that has been stored and not yet visited.
const UNVISITED: u32 = 0;
/// The rank of a state from which one that was expanded in full can be reached.
const SETTLED: u32 = u32::MAX;
/// The states after which the stubborn sets are first revised. It doubles each time.
const FIRST_REVISION: u32 = 64;
/// The states after which stubborn sets are dropped, if they have left out next to nothing.
const TRIAL: u32 = 1 << 14;

/// The transitions of a state that are tried as short cuts along a run.
const MOST_SHORT_CUTS: usize = 32;

/// A state on the path of the search.
struct Frame {
    state: StateId,
    /// Where its successors that are yet to be looked at begin.
    successors: usize,
    /// The least rank that it is known to reach, as in Tarjan's search for components.
    low: u32,
    /// Whether it is known to reach a state that was expanded in full.
    is_settled: bool,
}

/// One go through the states, with stubborn sets that may prove to be too small.
#[derive(Default)]
struct Pass {
    store: Store,
    /// For each state: when it was visited, from 1, while its component is open.
    ranks: Vec<u32>,
    visited: u32,
    path: Vec<Frame>,
    successors: Vec<StateId>,
    /// The states of the components that are open.
    open: Vec<StateId>,
    /// The states at which a stubborn set left something out.
    reduced: u32,
}

struct Prover<'a, 'b> {
    space: &'a mut Space,
    goals: &'a mut Goals,
    meter: &'a mut Meter<'b>,
    is_sorted: bool,
    stubborn: Stubborn,
    uses_stubborn: bool,
    pass: Pass,
    state: State,
    next: State,
    pending: Pending,
}

/// Searches until the goals are done or all is seen, and returns the number of states.
pub fn explore(
    space: &mut Space,
    goals: &mut Goals,
    reductions: Reductions,
    meter: &mut Meter<'_>,
) -> Result<usize, Limit> {
    loop {
        let mut prover = Prover {
            space,
            goals,
            meter,
            is_sorted: reductions.symmetry,
            stubborn: Stubborn::default(),
            uses_stubborn: reductions.partial_order,
            pass: Pass::default(),
            state: State::default(),
            next: State::default(),
            pending: Pending::new(),
        };
        match prover.run() {
            Ok(()) => return Ok(prover.pass.visited as usize),
            Err(Halt::Limit(limit)) => return Err(limit),
            Err(Halt::Learnt) => {
                space.restart();
                goals.restart();
            }
        }
    }
}

impl Prover<'_, '_> {
    fn run(&mut self) -> Result<(), Halt> {
        while !self.run_pass()? {
            self.pass = Pass::default();
        }
        Ok(())
    }

    /// Returns false if a stubborn set proved to be too small.
    fn run_pass(&mut self) -> Result<bool, Halt> {
        self.next = self.space.start();
        let start = self.store_next();
        self.visit(start)?;
        let mut revision = FIRST_REVISION;
        while let Some(frame) = self.pass.path.last_mut() {
            if self.goals.is_done() {
                return Ok(true);
            }
            if self.pass.successors.len() == frame.successors {
                self.leave()?;
                continue;
            }
            let Some(successor) = self.pass.successors.pop() else { break };
            match self.pass.ranks[successor.index()] {
                UNVISITED => self.visit(successor)?,
                SETTLED => frame.is_settled = true,
                rank => frame.low = frame.low.min(rank),
            }
            if self.pass.visited >= revision {
                revision = revision.saturating_mul(2);
                if self.pass.visited >= TRIAL && self.pass.reduced < self.pass.visited / 32 {
                    self.uses_stubborn = false;
                }
                if !self.stubborn.revise(self.space, self.meter.budget)? {
                    return Ok(false);
                }
            }
        }
        Ok(self.stubborn.revise(self.space, self.meter.budget)?)
    }

    fn visit(&mut self, id: StateId) -> Result<(), Halt> {
        let pass = &mut self.pass;
        pass.visited += 1;
        pass.ranks[id.index()] = pass.visited;
        pass.open.push(id);
        let successors = pass.successors.len();
        pass.path.push(Frame { state: id, successors, low: pass.visited, is_settled: true });
        pass.store.load(id, &mut self.state);
        survey(self.space, &self.state, &mut self.pending)?;
        let work = self.pending.len();
        while let Some(mark) = self.goals.sight(self.space, &self.state, &self.pending)? {
            self.record(mark)?;
            if self.goals.is_done() {
                return Ok(());
            }
        }
        let spent = self.meter.work();
        if self.uses_stubborn
            && self.stubborn.reduce(self.space, &self.state, &mut self.pending, spent)
        {
            self.pass.reduced += 1;
            if let Some(frame) = self.pass.path.last_mut() {
                frame.is_settled = false;
            }
        }
        self.push_successors();
        let stored = self.pass.successors.len() - successors;
        let work = work + stored * (3 + self.state.threads.len() / 8);
        Ok(self.meter.charge(self.space, work, || self.pass.bytes() + self.stubborn.bytes())?)
    }

    fn push_successors(&mut self) {
        for index in 0..self.pending.len() {
            let (position, transition) = self.pending[index];
            if self.space.leaf(transition.leaf).has_successor() {
                self.space.take(&self.state, position, transition, &mut self.next);
                let id = self.store_next();
                self.pass.successors.push(id);
            }
        }
    }

    fn store_next(&mut self) -> StateId {
        self.next.normalize(self.is_sorted);
        let (id, is_new) = self.pass.store.insert(&self.next);
        if is_new {
            self.pass.ranks.push(UNVISITED);
        }
        id
    }

    /// Leaves the last state of the path, unless it closes a component that nothing leads out of
    /// and in which some thread may have been passed over for ever. That state is expanded in full.
    fn leave(&mut self) -> Result<(), Halt> {
        let pass = &mut self.pass;
        let Some(mut frame) = pass.path.pop() else { return Ok(()) };
        if frame.low == pass.ranks[frame.state.index()] {
            if !frame.is_settled {
                frame.is_settled = true;
                pass.store.load(frame.state, &mut self.state);
                pass.path.push(frame);
                survey(self.space, &self.state, &mut self.pending)?;
                self.push_successors();
                return Ok(());
            }
            while let Some(member) = pass.open.pop() {
                pass.ranks[member.index()] = SETTLED;
                if member == frame.state {
                    break;
                }
            }
        }
        if let Some(parent) = pass.path.last_mut() {
            parent.low = parent.low.min(frame.low);
            parent.is_settled |= frame.is_settled;
        }
        Ok(())
    }

    /// Keeps a run to the last state of the path, with every short cut that one transition gives.
    fn record(&mut self, mark: Mark) -> Result<(), Halt> {
        let path = &self.pass.path;
        let depths: FxHashMap<StateId, usize> =
            path.iter().enumerate().map(|(depth, frame)| (frame.state, depth)).collect();
        let mut walk = Walk::new(self.space);
        let mut state = State::default();
        let mut pending = Pending::new();
        let mut depth = 0;
        while depth + 1 < path.len() {
            self.pass.store.load(path[depth].state, &mut state);
            survey(self.space, &state, &mut pending)?;
            depth += 1;
            pending.retain(|it| self.space.leaf(it.1.leaf).has_successor());
            for &(position, transition) in pending.iter().take(MOST_SHORT_CUTS) {
                self.space.take(&state, position, transition, &mut self.next);
                self.next.normalize(self.is_sorted);
                let stored = self.pass.store.find(&self.next);
                depth = depth.max(stored.and_then(|id| depths.get(&id)).copied().unwrap_or(0));
            }
            self.pass.store.load(path[depth].state, &mut state);
            if !walk.go_to(self.space, &state, self.is_sorted)? {
                return Err(Limit::Internal.into());
            }
            self.meter.charge(self.space, pending.len(), || 0)?;
        }
        self.goals.record(self.space, walk, mark, None, &[])
    }
}

impl Pass {
    fn bytes(&self) -> usize {
        let numbers = self.ranks.len() + self.successors.len() + self.open.len();
        self.store.bytes() + numbers * 4 + self.path.len() * size_of::<Frame>()
    }
}
