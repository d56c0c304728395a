//! Threads as tokens: a Petri net with a place for each local configuration that can occur.
//!
//! A stack deeper than the limit is cut, and a pop then uncovers any symbol that can lie there. Such a net has
//! every real run and more.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Goal;
use super::scheduler::Scheduler;
use crate::budget::{Budget, Limit};
use crate::model::{Beneath, Bound, Machine, Model, RuleId, StateId, SymbolId, ThreadId};
use crate::net::{Marking, Net, Place, Transition};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counts {
    /// Each thread's count is part of its place.
    Kept,
    /// As if there were no bound.
    Dropped,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    /// Top first, and never empty.
    pub stack: SmallVec<[SymbolId; 4]>,
    /// Whether more lies below.
    cut: bool,
    pub switches: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// The global state, while no thread is active.
    Idle(StateId),
    Running(StateId, Local),
    Waiting(Local),
    /// A thread that is set aside to be killed.
    Victim(SymbolId),
    Goal,
}

/// What a transition stands for.
#[derive(Clone, Copy)]
pub enum ThreadAction {
    Rule {
        enters: Option<Place>,
        rule: RuleId,
        victim: Option<Place>,
        child: Option<Place>,
        parked: Option<Place>,
    },
    Leave(Option<Place>),
    SetAside {
        from: Place,
        to: Place,
    },
}

impl ThreadAction {
    pub fn play(self, scheduler: &mut Scheduler) -> Option<()> {
        match self {
            ThreadAction::Rule { enters, rule, victim, child, parked } => {
                if let Some(role) = enters {
                    scheduler.enter(role)?;
                }
                scheduler.apply(rule, victim, child)?;
                scheduler.park(parked);
            }
            ThreadAction::Leave(role) => scheduler.park(role),
            ThreadAction::SetAside { from, to } => {
                let id = scheduler.pick(from)?;
                scheduler.wait(to, id);
            }
        }
        Some(())
    }
}

#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub goal: Goal,
    pub counts: Counts,
    /// How many symbols of each stack are kept. With no `beneath`, a deeper stack is an error.
    pub depth: usize,
    pub beneath: Option<&'a Beneath>,
    /// If given, only threads that are one of these symbols get transitions. The others are left to the caller.
    pub only: Option<&'a [bool]>,
}

pub struct ThreadNet<'a> {
    model: &'a Model,
    shape: Shape<'a>,
    pub net: Net,
    pub actions: FxHashMap<u32, ThreadAction>,
    pub meanings: Vec<Option<Meaning>>,
    places: FxHashMap<Meaning, Place>,
    /// Places up to here have their transitions.
    explored: usize,
    idle: Vec<bool>,
    waiting_by_top: FxHashMap<SymbolId, Vec<Place>>,
    /// The places of the threads that [`Shape::only`] leaves out.
    pub left_out: Vec<Place>,
    roles: Vec<(Place, ThreadId)>,
    pub was_cut: bool,
}

impl<'a> ThreadNet<'a> {
    pub fn new(start: &'a Machine, mut shape: Shape<'a>, budget: &Budget) -> Result<Self, Limit> {
        let model: &Model = start.model();
        if model.bound == Bound::Unbounded {
            shape.counts = Counts::Dropped;
        }
        let mut this = ThreadNet {
            model,
            shape,
            net: Net::default(),
            actions: FxHashMap::default(),
            meanings: Vec::new(),
            places: FxHashMap::default(),
            explored: 0,
            idle: vec![false; model.states.len()],
            waiting_by_top: FxHashMap::default(),
            left_out: Vec::new(),
            roles: Vec::new(),
            was_cut: false,
        };
        this.net.targets = vec![Marking::of([this.place(Meaning::Goal)])];
        for thread in start.inactive().rev() {
            let local = this.local(start.stack(thread), false, thread.switches);
            let place = local.and_then(|local| this.waiting(local));
            this.roles.extend(place.map(|place| (place, thread.id)));
        }
        let active = this.local(start.stack(start.active()), false, start.active().switches);
        let (control, parked) = this.arrive(start.state(), active);
        this.roles.extend(parked.map(|place| (place, start.active().id)));
        this.net.initial = Marking::of(this.roles.iter().map(|role| role.0).chain([control]));
        this.explore(budget)?;
        Ok(this)
    }

    pub fn scheduler(&self, start: &Machine) -> Scheduler {
        Scheduler::new(start, self.roles.iter().copied())
    }

    pub fn bytes(&self) -> usize {
        let local = 2 * (size_of::<Meaning>() + 4 * self.shape.depth.min(64));
        self.net.bytes() + self.meanings.len() * local + self.actions.capacity() * 48
    }

    fn place(&mut self, meaning: Meaning) -> Place {
        *self.places.entry(meaning).or_insert_with_key(|meaning| {
            self.meanings.push(Some(meaning.clone()));
            let place = self.net.add_place();
            self.net.control.extend(
                matches!(meaning, Meaning::Idle(_) | Meaning::Running(..) | Meaning::Goal)
                    .then_some(place),
            );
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
        let (model, top) = (self.model, local.stack[0]);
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
        local.switches += u32::from(self.shape.counts == Counts::Kept);
        self.waiting(local)
    }

    /// The control place after a step into `state`, and where the thread waits if it does not stay active.
    fn arrive(&mut self, state: StateId, active: Option<Local>) -> (Place, Option<Place>) {
        let Some(local) = active.filter(|_| !self.is_goal(state)) else {
            return (self.idle(state), None);
        };
        if self.shape.counts == Counts::Kept
            && !self.model.rules_at(state, local.stack[0]).is_empty()
        {
            return (self.place(Meaning::Running(state, local)), None);
        }
        (self.idle(state), self.switched_out(local))
    }

    fn add(&mut self, pre: Marking, post: Marking, action: ThreadAction) {
        self.actions.insert(self.net.transitions.len() as u32, action);
        self.net.transitions.push(Transition { pre, post });
    }

    fn is_left_out(&self, local: &Local) -> bool {
        self.shape.only.is_some_and(|only| local.stack.len() > 1 || !only[local.stack[0].index()])
    }

    /// Gives every new place its transitions.
    pub fn explore(&mut self, budget: &Budget) -> Result<(), Limit> {
        let model = self.model;
        while let Some(meaning) = self.meanings.get(self.explored).cloned() {
            let place = self.explored as Place;
            self.explored += 1;
            budget.check(self.bytes())?;
            if self.was_cut && self.shape.beneath.is_none() {
                return Err(Limit::Engine);
            }
            match meaning {
                Some(Meaning::Idle(state)) => {
                    self.idle[state.index()] = true;
                    for &rule in model.rules_in(state) {
                        for waiting in
                            self.waiting_by_top.get(&model[rule].top).cloned().unwrap_or_default()
                        {
                            self.add_rule(place, Some(waiting), rule);
                        }
                    }
                }
                Some(Meaning::Running(state, local)) => {
                    if self.is_left_out(&local) {
                        self.left_out.push(place);
                    } else {
                        model
                            .rules_at(state, local.stack[0])
                            .iter()
                            .for_each(|&rule| self.add_rule(place, None, rule));
                    }
                    let (idle, parked) = (self.idle(state), self.switched_out(local));
                    self.add(
                        Marking::of([place]),
                        Marking::of(parked.into_iter().chain([idle])),
                        ThreadAction::Leave(parked),
                    );
                }
                Some(Meaning::Waiting(local)) if self.is_left_out(&local) => {
                    self.left_out.push(place)
                }
                Some(Meaning::Waiting(local)) => self.explore_waiting(place, local.stack[0]),
                _ => {}
            }
        }
        Ok(())
    }

    fn explore_waiting(&mut self, place: Place, top: SymbolId) {
        let model = self.model;
        self.waiting_by_top.entry(top).or_default().push(place);
        for &rule in model.rules_on(top) {
            if self.idle[model[rule].from.index()] {
                let control = self.idle(model[rule].from);
                self.add_rule(control, Some(place), rule);
            }
        }
        if model.is_killable(top) && self.shape.counts == Counts::Kept {
            let aside = self.place(Meaning::Victim(top));
            self.add(
                Marking::of([place]),
                Marking::of([aside]),
                ThreadAction::SetAside { from: place, to: aside },
            );
        }
    }

    /// Adds the transitions for a rule, applied by the running thread of `control` or by one that `enters`.
    fn add_rule(&mut self, control: Place, enters: Option<Place>, id: RuleId) {
        let rule = &self.model[id];
        let meaning = self.meanings[enters.unwrap_or(control) as usize].clone();
        let Some(Meaning::Waiting(local) | Meaning::Running(_, local)) = meaning else { return };
        let victim = rule.victim().and_then(|symbol| match self.shape.counts {
            Counts::Kept => Some(self.place(Meaning::Victim(symbol))),
            Counts::Dropped => self.child(symbol, 0),
        });
        let child = rule.spawned().and_then(|symbol| self.child(symbol, local.switches));
        let switches = if victim.is_some() { 0 } else { local.switches };
        let kept =
            self.local(rule.push.iter().chain(&local.stack[1..]).copied(), local.cut, switches);
        let mut results: SmallVec<[Option<Local>; 1]> = SmallVec::new();
        match self.shape.beneath.filter(|_| kept.is_none() && local.cut) {
            None => results.push(kept),
            Some(beneath) => {
                for &uncovered in beneath.of(rule.top).iter().flatten() {
                    let under = beneath.of(uncovered);
                    for cut in [false, true]
                        .into_iter()
                        .filter(|&cut| under.iter().any(|next| next.is_some() == cut))
                    {
                        results.push(self.local([uncovered].into_iter(), cut, switches));
                    }
                }
            }
        }
        for result in results {
            let (next, parked) = self.arrive(rule.to, result);
            let pre = Marking::of([Some(control), enters, victim].into_iter().flatten());
            let post = Marking::of([Some(next), parked, child].into_iter().flatten());
            self.add(pre, post, ThreadAction::Rule { enters, rule: id, victim, child, parked });
        }
    }
}
