//! Threads as tokens: a Petri net with a place for each local configuration that can occur.
//!
//! One more token, the *control*, holds the global state and the active thread. A stack deeper than
//! the limit is cut, and a pop then uncovers any symbol that can lie there. Such a net has every
//! real run and more.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::finding::Goal;
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Marking, Net, Place, Transition};
use crate::system::table::{
    Beneath, Bound, Driver, Machine, Model, Rule, RuleId, StateId, SymbolId, ThreadId,
};

/// What a net knows of how often threads were switched out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counts {
    /// Each thread's count is part of its place.
    Kept,
    /// As if there were no bound.
    Dropped,
}

/// What a net knows of a thread.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    /// Top first, and never empty.
    pub stack: SmallVec<[SymbolId; 4]>,
    /// Whether more lies below.
    cut: bool,
    pub switches: u32,
}

impl Local {
    pub fn top(&self) -> SymbolId {
        self.stack[0]
    }
}

/// What a token on a place stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// The global state, while no thread is active.
    Idle(StateId),
    /// The global state with the active thread. Without counts, no thread needs to stay active.
    Running(StateId, Local),
    /// An inactive thread.
    Waiting(Local),
    /// A thread that is set aside to be killed.
    Victim(SymbolId),
    /// Any target state.
    Goal,
}

/// What a transition stands for.
#[derive(Clone, Copy)]
pub enum ThreadAction {
    /// A rule, after a switch if a thread `enters`. Its thread may be `parked` right after it.
    Rule {
        enters: Option<Place>,
        rule: RuleId,
        victim: Option<Place>,
        child: Option<Place>,
        parked: Option<Place>,
    },
    /// The active thread ends its context, and waits here if it can still make a difference.
    Leave(Option<Place>),
    /// A waiting thread becomes a victim, whose count no longer matters.
    SetAside { from: Place, to: Place },
}

impl ThreadAction {
    /// Takes the steps that it stands for. The driver's roles are places.
    pub fn play(self, driver: &mut Driver<Place>) -> Option<()> {
        match self {
            ThreadAction::Rule { enters, rule, victim, child, parked } => {
                if let Some(place) = enters {
                    driver.enter(&place)?;
                }
                driver.apply(rule, victim, child)?;
                driver.park(parked);
            }
            ThreadAction::Leave(parked) => driver.park(parked),
            ThreadAction::SetAside { from, to } => {
                let id = driver.pick(&from)?;
                driver.wait(to, id);
            }
        }
        Some(())
    }
}

/// Which net to make of a model.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub goal: Goal,
    pub counts: Counts,
    /// How many symbols of each stack are kept. With no `beneath`, a deeper stack is an error.
    pub depth: usize,
    pub beneath: Option<&'a Beneath>,
    /// If given, only threads that are just one of these symbols get transitions. The others are
    /// left to the caller.
    pub only: Option<&'a [bool]>,
}

/// A net whose places and transitions are made as they turn out to be needed.
pub struct ThreadNet<'a> {
    model: &'a Model,
    shape: Shape<'a>,
    /// Its one target is the place of [`Meaning::Goal`].
    pub net: Net,
    /// By the index of the transition.
    pub actions: FxHashMap<u32, ThreadAction>,
    /// By place. `None` for those of [`Self::private_place`].
    meanings: Vec<Option<Meaning>>,
    places: FxHashMap<Meaning, Place>,
    /// Places up to here have their transitions.
    explored: usize,
    /// The states and the waiting threads among those places. A rule gets its transition when the
    /// later of its two is explored.
    is_idle_explored: Vec<bool>,
    waiting_by_top: FxHashMap<SymbolId, Vec<Place>>,
    /// The places of the threads that [`Shape::only`] leaves out.
    pub left_out: Vec<Place>,
    /// The thread behind each initial token but the control.
    roles: Vec<(Place, ThreadId)>,
    /// Whether some stack was too deep.
    pub was_cut: bool,
}

impl<'a> ThreadNet<'a> {
    /// The net from `start` on. Fails with [`Limit::Engine`] if the shape forbids a needed cut.
    pub fn new(start: &'a Machine, mut shape: Shape<'a>, budget: &Budget) -> Result<Self, Limit> {
        let model: &Model = start.model();
        if model.bound == Bound::Unbounded {
            shape.counts = Counts::Dropped;
        }
        let mut threads = ThreadNet {
            model,
            shape,
            net: Net::default(),
            actions: FxHashMap::default(),
            meanings: Vec::new(),
            places: FxHashMap::default(),
            explored: 0,
            is_idle_explored: vec![false; model.states.len()],
            waiting_by_top: FxHashMap::default(),
            left_out: Vec::new(),
            roles: Vec::new(),
            was_cut: false,
        };
        threads.net.targets = vec![Marking::of([threads.place(Meaning::Goal)])];
        threads.mark(start);
        threads.explore(budget)?;
        Ok(threads)
    }

    /// Makes a configuration the initial marking.
    fn mark(&mut self, start: &Machine) {
        for thread in start.inactive().rev() {
            let local = self.local(start.stack(thread), false, thread.switches);
            if let Some(place) = local.and_then(|local| self.waiting(local)) {
                self.roles.push((place, thread.id));
            }
        }
        let active = start.active();
        let local = self.local(start.stack(active), false, active.switches);
        let (control, parked) = self.arrive(start.state(), local);
        if let Some(place) = parked {
            self.roles.push((place, active.id));
        }
        let tokens = self.roles.iter().map(|&(place, _)| place);
        self.net.initial = Marking::of(tokens.chain([control]));
    }

    /// A driver at the configuration that the net was made for, ready for [`ThreadAction::play`].
    pub fn driver(&self, start: &Machine) -> Driver<Place> {
        let mut driver = Driver::new(start.clone());
        for &(place, id) in &self.roles {
            driver.wait(place, id);
        }
        driver
    }

    /// `None` for a private place.
    pub fn meaning(&self, place: Place) -> Option<&Meaning> {
        self.meanings[place as usize].as_ref()
    }

    pub fn bytes(&self) -> usize {
        let local = 2 * (size_of::<Meaning>() + 4 * self.shape.depth.min(64));
        self.net.bytes() + self.meanings.len() * local + self.actions.capacity() * 48
    }

    fn place(&mut self, meaning: Meaning) -> Place {
        *self.places.entry(meaning).or_insert_with_key(|meaning| {
            self.meanings.push(Some(meaning.clone()));
            let place = self.net.add_place();
            if matches!(meaning, Meaning::Idle(_) | Meaning::Running(..) | Meaning::Goal) {
                self.net.control.push(place);
            }
            place
        })
    }

    /// A place that only the caller gives transitions.
    pub fn private_place(&mut self) -> Place {
        self.meanings.push(None);
        self.net.add_place()
    }

    /// The place for `state` with no thread active, or the goal if it is a target.
    pub fn idle(&mut self, state: StateId) -> Place {
        self.place(if self.is_goal(state) { Meaning::Goal } else { Meaning::Idle(state) })
    }

    /// The state that a place stands for, if it is one in which no thread is active.
    pub fn idle_state(&self, place: Place) -> Option<StateId> {
        match self.meanings[place as usize] {
            Some(Meaning::Idle(state)) => Some(state),
            _ => None,
        }
    }

    fn is_goal(&self, state: StateId) -> bool {
        self.shape.goal == Goal::Target && self.model.is_target(state)
    }

    /// What the net keeps of a thread, unless its stack is empty. `cut` says that more lies below.
    fn local(
        &mut self,
        symbols: impl Iterator<Item = SymbolId>,
        cut: bool,
        switches: u32,
    ) -> Option<Local> {
        let mut stack: SmallVec<[SymbolId; 4]> =
            symbols.take(self.shape.depth.saturating_add(1)).collect();
        let cut = cut || stack.len() > self.shape.depth;
        self.was_cut |= cut;
        stack.truncate(self.shape.depth);
        let switches = if self.shape.counts == Counts::Kept { switches } else { 0 };
        (!stack.is_empty()).then_some(Local { stack, cut, switches })
    }

    /// The place of an inactive thread, unless it can make no difference any more.
    fn waiting(&mut self, local: Local) -> Option<Place> {
        let model = self.model;
        let top = local.top();
        let matters = !model.rules_on(top).is_empty()
            || model.is_killable(top)
            || (self.shape.goal == Goal::Deadlock && model.is_lock(top));
        (matters && model.bound.allows(local.switches)).then(|| self.place(Meaning::Waiting(local)))
    }

    /// The place of a thread spawned by one whose count is `parent_switches`.
    pub fn child(&mut self, symbol: SymbolId, parent_switches: u32) -> Option<Place> {
        let local =
            self.local([symbol].into_iter(), false, self.model.child_switches(parent_switches))?;
        self.waiting(local)
    }

    fn switched_out(&mut self, mut local: Local) -> Option<Place> {
        if self.shape.counts == Counts::Kept {
            local.switches += 1;
        }
        self.waiting(local)
    }

    /// The control place after a step into `state`, and where the thread waits if it leaves.
    fn arrive(&mut self, state: StateId, active: Option<Local>) -> (Place, Option<Place>) {
        let Some(local) = active.filter(|_| !self.is_goal(state)) else {
            return (self.idle(state), None);
        };
        let can_go_on = !self.model.rules_at(state, local.top()).is_empty();
        if can_go_on && self.shape.counts == Counts::Kept {
            return (self.place(Meaning::Running(state, local)), None);
        }
        (self.idle(state), self.switched_out(local))
    }

    fn add(&mut self, pre: Marking, post: Marking, action: ThreadAction) {
        self.actions.insert(self.net.transitions.len() as u32, action);
        self.net.transitions.push(Transition { pre, post });
    }

    fn is_left_out(&self, local: &Local) -> bool {
        self.shape.only.is_some_and(|only| local.stack.len() > 1 || !only[local.top().index()])
    }

    /// Gives every new place its transitions.
    pub fn explore(&mut self, budget: &Budget) -> Result<(), Limit> {
        while let Some(meaning) = self.meanings.get(self.explored).cloned() {
            let place = self.explored as Place;
            self.explored += 1;
            budget.check(self.bytes())?;
            if self.was_cut && self.shape.beneath.is_none() {
                return Err(Limit::Engine);
            }
            match meaning {
                Some(Meaning::Idle(state)) => self.explore_idle(place, state),
                Some(Meaning::Running(state, local)) => self.explore_running(place, state, local),
                Some(Meaning::Waiting(local)) => self.explore_waiting(place, &local),
                Some(Meaning::Victim(_) | Meaning::Goal) | None => {}
            }
        }
        Ok(())
    }

    fn explore_idle(&mut self, place: Place, state: StateId) {
        let model = self.model;
        self.is_idle_explored[state.index()] = true;
        for &rule in model.rules_in(state) {
            let fitting = self.waiting_by_top.get(&model[rule].top).cloned().unwrap_or_default();
            for waiting in fitting {
                self.add_rule(place, Some(waiting), rule);
            }
        }
    }

    fn explore_running(&mut self, place: Place, state: StateId, local: Local) {
        if self.is_left_out(&local) {
            self.left_out.push(place);
        } else {
            for &rule in self.model.rules_at(state, local.top()) {
                self.add_rule(place, None, rule);
            }
        }
        let idle = self.idle(state);
        let parked = self.switched_out(local);
        let post = Marking::of(parked.into_iter().chain([idle]));
        self.add(Marking::of([place]), post, ThreadAction::Leave(parked));
    }

    fn explore_waiting(&mut self, place: Place, local: &Local) {
        if self.is_left_out(local) {
            self.left_out.push(place);
            return;
        }
        let model = self.model;
        let top = local.top();
        self.waiting_by_top.entry(top).or_default().push(place);
        for &rule in model.rules_on(top) {
            if self.is_idle_explored[model[rule].from.index()] {
                let control = self.idle(model[rule].from);
                self.add_rule(control, Some(place), rule);
            }
        }
        if model.is_killable(top) && self.shape.counts == Counts::Kept {
            let aside = self.place(Meaning::Victim(top));
            let action = ThreadAction::SetAside { from: place, to: aside };
            self.add(Marking::of([place]), Marking::of([aside]), action);
        }
    }

    /// Adds the transitions for a rule of the thread that `enters`, or else of the running one.
    fn add_rule(&mut self, control: Place, enters: Option<Place>, id: RuleId) {
        let rule = &self.model[id];
        let meaning = self.meaning(enters.unwrap_or(control)).cloned();
        let Some(Meaning::Waiting(local) | Meaning::Running(_, local)) = meaning else { return };
        let victim = rule.victim().and_then(|symbol| match self.shape.counts {
            Counts::Kept => Some(self.place(Meaning::Victim(symbol))),
            Counts::Dropped => self.child(symbol, 0),
        });
        let child = rule.spawned().and_then(|symbol| self.child(symbol, local.switches));
        // A kill resets the killer's count.
        let switches = if victim.is_some() { 0 } else { local.switches };
        for after in self.outcomes(rule, &local, switches) {
            let (next, parked) = self.arrive(rule.to, after);
            let pre = Marking::of([Some(control), enters, victim].into_iter().flatten());
            let post = Marking::of([Some(next), parked, child].into_iter().flatten());
            self.add(pre, post, ThreadAction::Rule { enters, rule: id, victim, child, parked });
        }
    }

    /// What a thread can be after a rule. There are several if it pops the last symbol above a cut.
    fn outcomes(
        &mut self,
        rule: &Rule,
        before: &Local,
        switches: u32,
    ) -> SmallVec<[Option<Local>; 1]> {
        let symbols = rule.push.iter().chain(&before.stack[1..]).copied();
        let kept = self.local(symbols, before.cut, switches);
        let Some(beneath) = self.shape.beneath.filter(|_| kept.is_none() && before.cut) else {
            return SmallVec::from_buf([kept]);
        };
        let mut outcomes = SmallVec::new();
        for &uncovered in beneath.of(rule.top).iter().flatten() {
            for cut in [false, true] {
                if beneath.of(uncovered).iter().any(|under| under.is_some() == cut) {
                    outcomes.push(self.local([uncovered].into_iter(), cut, switches));
                }
            }
        }
        outcomes
    }
}
