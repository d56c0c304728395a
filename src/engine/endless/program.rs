//! A program's state space as a system.

use std::ops::Range;
use std::sync::Arc;

use super::system::{Flow, GONE, Group, Listener, Members, Node, Shape, System, Turn};
use super::waiting::{Waiter, in_cycle};
use crate::base::budget::Limit;
use crate::engine::program::Shortfall;
use crate::engine::program::space::{FLUSH, Mode, Place, StateId, Store, ThreadKey, Transition};
use crate::engine::program::space::{Fate, Halt, Interner, Lessons, Options, Origin, Space, State};
use crate::system::program::weak::{Consistency, Lag};
use crate::system::program::{Awaited, Fault, Sightings, Touch, WORD, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, RuleId, ThreadId};

pub struct ProgramSystem {
    space: Space,
    /// Whether equal threads are one group. Otherwise each thread is, in order of id.
    is_merged: bool,
    store: Store,
    first_members: Members,
    /// The files and lines that groups stand at.
    places: Interner<(u16, u32)>,
    /// For each thread key, a group of such threads, as far as the key alone tells.
    groups: Vec<Option<Group>>,
    has_learnt: bool,
    next: State,
    shape: Shape,
}

impl ProgramSystem {
    /// The world has no bound.
    pub fn new(start: &World, options: Options, lessons: Lessons, is_merged: bool) -> Self {
        let mut space = Space::knowing(Arc::new(Origin::of(start)), options, lessons);
        let mut state = space.start();
        let positions = state.normalize_tracking(is_merged);
        let mut ids = vec![ThreadId(0); positions.len()];
        for (thread, position) in space.origin.threads.iter().zip(positions.into_iter().flatten()) {
            ids[position] = thread.id;
        }
        let first_members = runs(&state, is_merged).into_iter().map(|run| ids[run].to_vec());
        let mut store = Store::default();
        store.insert(&state);
        ProgramSystem {
            space,
            is_merged,
            store,
            first_members: first_members.collect(),
            places: Interner::default(),
            groups: Vec::new(),
            has_learnt: false,
            next: State::default(),
            shape: Shape::default(),
        }
    }

    pub fn sightings(&self) -> &Sightings {
        &self.space.sightings
    }

    /// If the space turned out too coarse, what a new one has to know. The search was then stopped
    /// as if it had been cancelled.
    pub fn lessons(self) -> Option<Lessons> {
        self.has_learnt.then_some(self.space.lessons)
    }

    fn state(&self, node: Node) -> State {
        let mut state = State::default();
        self.store.load(StateId(node), &mut state);
        state
    }

    fn transitions(&mut self, state: &State, position: usize) -> Result<Vec<Transition>, Limit> {
        let mut transitions = Vec::new();
        match self.space.transitions(state, position, &mut transitions) {
            Ok(()) => Ok(transitions),
            Err(Halt::Limit(limit)) => Err(limit),
            Err(Halt::Learnt) => {
                self.has_learnt = true;
                Err(Limit::Cancelled)
            }
        }
    }

    fn group(&mut self, key: ThreadKey) -> Group {
        self.groups.resize(self.space.thread_count(), None);
        *self.groups[key.index()].get_or_insert_with(|| {
            let program = &self.space.program;
            let local = &self.space.thread(key).local;
            let location = program.location(local);
            let may_starve = match program.has_eventually() {
                true => program.eventually(local).is_some(),
                false => program.is_at_wait(local),
            };
            let place = self.places.intern((location.file, location.line));
            let is_idle = program.is_idle(local);
            Group { size: 0, place, can_move: false, may_starve, is_idle, is_behind_cycle: false }
        })
    }

    /// Says what one transition of the first thread of the `mover`th group does.
    fn report(
        &mut self,
        state: &State,
        groups: &[Range<usize>],
        mover: usize,
        transition: Transition,
        listener: &mut dyn Listener,
    ) {
        let leaf = self.space.leaf(transition.leaf);
        let not_modelled =
            |fault: &Fault| Shortfall { cause: Some(fault.clone()), ..Limit::Model.into() };
        if let Some(fault) = &leaf.samples {
            listener.is_open(not_modelled(fault));
        }
        match &leaf.outcome {
            Fate::Unknown(fault) => listener.is_open(not_modelled(fault)),
            Fate::Fails(_) | Fate::Exits(..) if leaf.is_owed => listener.may_end(),
            _ => {}
        }
        if !leaf.has_successor() {
            return;
        }
        self.shape.length = leaf.steps();
        self.shape.makes_progress = leaf.makes_progress;
        self.shape.is_spurious = !leaf.is_owed;
        self.shape.puts_off_flush = leaf.weak.has_stores && !leaf.weak.is_flush;
        if let Consistency::Rc11(_) = self.space.program.memory() {
            let mut atomics = leaf.footprint.iter().filter(|it| it.touch == Touch::Synchronised);
            let lag =
                leaf.weak.lag.filter(|it| it.1 == Lag::StaysBehind).zip(atomics.clone().next());
            self.shape.stays_behind = lag.map(|((at, _), it)| (at - at % WORD, it.location));
            let store = atomics.find(|it| it.mode == Mode::Write && lag.is_none());
            self.shape.stores_to = match store.map(|it| self.space.place(it.cell)) {
                Some(Place::Word(word)) => Some(word),
                _ => None,
            };
        }
        self.shape.stays = !leaf.leaves_block && self.space.program.has_eventually();
        self.space.take(state, groups[mover].start, transition, &mut self.next);
        let mut target = self.next.clone();
        target.normalize(self.is_merged);
        let node = self.store.insert(&target).0.0;
        self.trace_threads(groups, mover, target.threads);
        listener.step(node, transition.leaf.0, &mut self.shape);
    }

    /// Fills in where the threads go. `self.next` still has each at its old position.
    fn trace_threads(&mut self, groups: &[Range<usize>], mover: usize, mut keys: Vec<ThreadKey>) {
        let ProgramSystem { next, shape, is_merged, .. } = self;
        let moved = groups[mover].start;
        let has_ended = next.threads[moved] == ThreadKey::ENDED;
        keys.dedup();
        let group_of = |position: usize| match next.threads[position] {
            ThreadKey::ENDED => GONE,
            key if *is_merged => keys.partition_point(|&other| other < key) as u32,
            _ => (position - usize::from(has_ended && position > moved)) as u32,
        };
        shape.flows.clear();
        shape.flows.push(Flow { from: mover as u32, to: group_of(moved), count: 1 });
        for (from, group) in (0..).zip(groups) {
            let first = shape.flows.len();
            for to in group.clone().filter(|&position| position != moved).map(group_of) {
                match shape.flows[first..].iter_mut().find(|flow| flow.to == to) {
                    Some(flow) => flow.count += 1,
                    None => shape.flows.push(Flow { from, to, count: 1 }),
                }
            }
            shape.flows[first..].sort_unstable_by_key(|flow| flow.to);
        }
        let old_count = groups.last().map_or(0, |group| group.end);
        shape.spawned.clear();
        shape.spawned.extend((old_count..next.threads.len()).map(group_of));
    }

    /// A node with its threads in order of id, as the stepper has them.
    fn in_order(&self, node: Node, members: &Members) -> (State, Vec<ThreadId>) {
        let state = self.state(node);
        let mut threads: Vec<(ThreadId, ThreadKey)> = Vec::new();
        for (run, ids) in runs(&state, self.is_merged).into_iter().zip(members) {
            threads.extend(ids.iter().map(|&id| (id, state.threads[run.start])));
        }
        threads.sort_unstable();
        let (ids, threads) = threads.into_iter().unzip();
        (State { threads, ..state }, ids)
    }
}

/// The positions of each group.
fn runs(state: &State, is_merged: bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for position in 0..state.threads.len() {
        match runs.last_mut() {
            Some(run) if is_merged && state.is_repeat(position) => run.end += 1,
            _ => runs.push(position..position + 1),
        }
    }
    runs
}

impl System for ProgramSystem {
    fn start(&self) -> Stepper {
        self.space.origin.world.clone().into()
    }

    fn first_members(&self) -> Members {
        self.first_members.clone()
    }

    fn expand(&mut self, node: Node, listener: &mut dyn Listener) -> Result<(), Limit> {
        let state = self.state(node);
        let groups = runs(&state, self.is_merged);
        let mut steps = Vec::new();
        let mut described = Vec::new();
        let mut waits = Vec::new();
        for (mover, run) in groups.iter().enumerate() {
            let transitions = self.transitions(&state, run.start)?;
            // A value that was not tried might let the thread go on.
            let mut leaves = transitions.iter().map(|it| self.space.leaf(it.leaf));
            let can_move = leaves.any(|it| it.is_owed && (!it.waits() || it.samples.is_some()));
            let first = transitions.first().map(|it| &self.space.leaf(it.leaf).outcome);
            if let (Some(Fate::Waits(wait)), false) = (first, can_move) {
                waits.push((mover, wait.awaited));
            }
            let group = self.group(state.threads[run.start]);
            described.push(Group { size: run.len() as u32, can_move, ..group });
            steps.extend(transitions.into_iter().map(|transition| (mover, transition)));
        }
        let waiter = |(index, awaited): (usize, Awaited)| {
            let thread = self.space.thread(state.threads[groups[index].start]);
            Waiter { index, local: &thread.local, handle: thread.name(), awaited }
        };
        for index in in_cycle(&*self.space.program, waits.into_iter().map(waiter).collect()) {
            described[index].is_behind_cycle = true;
        }
        described.into_iter().for_each(|group| listener.group(group));
        for (mover, transition) in steps {
            self.report(&state, &groups, mover, transition, listener);
        }
        Ok(())
    }

    fn perform(&mut self, stepper: &mut Stepper, turn: &Turn<'_>) -> Result<Vec<Move>, Limit> {
        let (state, ids) = self.in_order(turn.node, turn.before);
        let (goal, _) = self.in_order(turn.target, turn.after);
        let position = ids.binary_search(&turn.mover).map_err(|_| Limit::Internal)?;
        for transition in self.transitions(&state, position)? {
            if transition.leaf.0 != turn.way {
                continue;
            }
            self.space.take(&state, position, transition, &mut self.next);
            self.next.normalize(false);
            if self.next == goal {
                let mut moves = vec![Move::Apply(RuleId(0)); turn.shape.length as usize];
                moves[0] = match transition.way {
                    FLUSH => Move::Flush(turn.mover),
                    way => Move::Apply(RuleId(way)),
                };
                stepper.run(&moves).map_err(|_| Limit::Internal)?;
                return Ok(moves);
            }
        }
        Err(Limit::Internal)
    }

    fn bytes(&self) -> usize {
        self.space.bytes() + self.store.bytes() + size_of_val(&self.groups[..])
    }
}
