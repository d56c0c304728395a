//! The stepper. The screen, scripts, replay and every witness go through [`Machine::step`].

use std::sync::Arc;

use super::definition::{Effect, Model};
use super::ids::{RuleId, StateId, SymbolId, ThreadId};
use super::moves::{Move, Refusal, Step};
use super::stacks::{StackId, Stacks};
use super::threads::{Group, Thread, Threads};
use crate::base::limits;

/// A configuration. Its stacks live in the machine that made it.
#[derive(Clone, Debug)]
pub struct Config {
    state: StateId,
    threads: Threads,
    next_thread: ThreadId,
    steps: u32,
}

impl Config {
    pub fn steps(&self) -> usize {
        self.steps as usize
    }

    /// How many thread records a copy takes.
    pub fn weight(&self) -> usize {
        self.threads.slot_count()
    }
}

/// A model at one configuration.
#[derive(Clone, Debug)]
pub struct Machine {
    model: Arc<Model>,
    stacks: Stacks,
    config: Config,
}

/// A thread written out: its id, its stack top first, and its count.
pub type Written = (ThreadId, Vec<SymbolId>, u32);

impl Machine {
    /// At the model's start, with T0 alone.
    pub fn new(model: Arc<Model>) -> Self {
        let (state, symbol) = model.start;
        Self::assemble(model, state, (ThreadId(0), vec![symbol], 0), [], ThreadId(1))
    }

    /// A machine at any configuration. Every id is below `next_thread`.
    pub fn assemble(
        model: Arc<Model>,
        state: StateId,
        active: Written,
        inactive: impl IntoIterator<Item = Written>,
        next_thread: ThreadId,
    ) -> Self {
        let mut stacks = Stacks::default();
        let mut build = |(id, symbols, switches): Written| {
            let stack = symbols.split_first().map(|(&top, rest)| (top, stacks.build(rest)));
            Thread::new(id, stack, switches, 0)
        };
        let active = build(active);
        let unfinished = inactive.into_iter().filter(|(_, stack, _)| !stack.is_empty());
        let threads = Threads::new(active, unfinished.map(build));
        Machine { model, stacks, config: Config { state, threads, next_thread, steps: 0 } }
    }

    /// A copy of this configuration alone, without the stacks of its past.
    pub fn detach(&self) -> Machine {
        self.detach_under(self.model.clone())
    }

    /// The same configuration under a model that has the same ids.
    pub fn detach_under(&self, model: Arc<Model>) -> Machine {
        let inactive = self.inactive().map(|thread| self.written(thread));
        let active = self.written(self.active());
        Self::assemble(model, self.state(), active, inactive, self.next_thread())
    }

    /// A thread apart from this machine, as [`Self::assemble`] takes it.
    pub fn written(&self, thread: &Thread) -> Written {
        (thread.id, self.stack(thread).collect(), thread.switches)
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// What [`Self::restore`] needs to come back here.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Returns to a configuration that this machine was in before.
    pub fn restore(&mut self, config: &Config) {
        self.config.threads.copy_from(&config.threads);
        self.config.state = config.state;
        self.config.next_thread = config.next_thread;
        self.config.steps = config.steps;
    }

    pub fn state(&self) -> StateId {
        self.config.state
    }

    pub fn at_target(&self) -> bool {
        self.model.is_target(self.state())
    }

    /// The number of steps that led here.
    pub fn steps(&self) -> usize {
        self.config.steps()
    }

    /// The id that the next spawned thread gets.
    pub fn next_thread(&self) -> ThreadId {
        self.config.next_thread
    }

    /// There always is one, though it may have finished.
    pub fn active(&self) -> &Thread {
        self.config.threads.active()
    }

    /// In order of id.
    pub fn inactive(&self) -> impl DoubleEndedIterator<Item = &Thread> + Clone {
        self.config.threads.inactive()
    }

    /// The inactive threads that can still be switched to.
    pub fn waiting(&self) -> impl DoubleEndedIterator<Item = &Thread> + Clone {
        self.inactive().filter(|thread| self.model.bound.allows(thread.switches))
    }

    /// The active thread, then the others.
    pub fn threads(&self) -> impl Iterator<Item = &Thread> + Clone {
        std::iter::once(self.active()).chain(self.inactive())
    }

    /// The active thread, then those that can still be switched to.
    pub fn usable(&self) -> impl Iterator<Item = &Thread> + Clone {
        std::iter::once(self.active()).chain(self.waiting())
    }

    pub fn inactive_count(&self) -> usize {
        self.config.threads.inactive_count()
    }

    /// The inactive threads, with equal ones taken together.
    pub fn groups(&self) -> Vec<Group> {
        self.config.threads.groups()
    }

    /// `None` if it has not been spawned, or is gone.
    pub fn thread(&self, id: ThreadId) -> Option<&Thread> {
        self.config.threads.get(id)
    }

    /// A thread's symbols, top first.
    pub fn stack(&self, thread: &Thread) -> impl Iterator<Item = SymbolId> + use<'_> {
        thread.top().into_iter().chain(self.stacks.symbols(thread.below))
    }

    /// The number of symbols on a thread's stack.
    pub fn depth(&self, thread: &Thread) -> usize {
        usize::from(thread.top().is_some()) + self.stacks.depth(thread.below)
    }

    /// The number of symbols on all stacks.
    pub fn size(&self) -> usize {
        self.threads().map(|thread| self.depth(thread)).sum()
    }

    /// The rules whose left side fits `thread` in the current state.
    pub fn matching(&self, thread: &Thread) -> &[RuleId] {
        thread.top().map_or(&[], |top| self.model.rules_at(self.state(), top))
    }

    /// The threads that the active one could kill with a rule for this symbol.
    pub fn victims(&self, symbol: SymbolId) -> impl Iterator<Item = &Thread> {
        self.waiting().filter(move |thread| thread.is_only(symbol))
    }

    /// Every legal move: rules in file order, then switches.
    pub fn moves(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        for &id in self.matching(self.active()) {
            match self.model[id].victim() {
                Some(symbol) => {
                    moves.extend(self.victims(symbol).map(|victim| Move::Kill(id, victim.id)))
                }
                None => moves.push(Move::Apply(id)),
            }
        }
        moves.extend(self.waiting().map(|thread| Move::Switch(thread.id)));
        moves
    }

    /// Names the victim of a kill that has only one.
    pub fn complete(&self, action: Move) -> Move {
        let Move::Apply(id) = action else { return action };
        let Some(symbol) = self.model.rules.get(id.index()).and_then(|rule| rule.victim()) else {
            return action;
        };
        let mut victims = self.victims(symbol);
        match (victims.next(), victims.next()) {
            (Some(only), None) => Move::Kill(id, only.id),
            _ => action,
        }
    }

    /// Whether [`Self::step`] would take a move, and if not, why.
    pub fn allows(&self, action: Move) -> Result<(), Refusal> {
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        let (id, named) = match action {
            Move::Switch(thread) => return self.within_reach(thread).map(drop),
            Move::Flush(_) => return Err(Refusal::NoBuffers),
            Move::Apply(id) => (id, None),
            Move::Kill(id, victim) => (id, Some(victim)),
        };
        let rule = self.model.rules.get(id.index()).ok_or(Refusal::NoSuchRule(id))?;
        match (rule.victim(), named) {
            _ if rule.from != self.state() => Err(Refusal::WrongState(id)),
            _ if Some(rule.top) != self.active().top() => Err(Refusal::WrongTop(id)),
            (None, None) => Ok(()),
            (None, Some(_)) => Err(Refusal::KillsNobody(id)),
            (Some(_), None) => Err(Refusal::NeedsVictim(id)),
            (Some(symbol), Some(victim)) if self.within_reach(victim)?.is_only(symbol) => Ok(()),
            (Some(_), Some(victim)) => Err(Refusal::WrongVictim(id, victim)),
        }
    }

    /// The inactive thread `id`, if it can be switched to or killed.
    fn within_reach(&self, id: ThreadId) -> Result<&Thread, Refusal> {
        match self.thread(id) {
            None => Err(Refusal::NoSuchThread(id)),
            Some(_) if id == self.active().id => Err(Refusal::IsActive(id)),
            Some(thread) if !self.model.bound.allows(thread.switches) => {
                Err(Refusal::OutOfSwitches(id))
            }
            Some(thread) => Ok(thread),
        }
    }

    /// Takes a move, or changes nothing and says why not.
    pub fn step(&mut self, action: Move) -> Result<Step, Refusal> {
        self.allows(action)?;
        let step = match action {
            Move::Switch(id) => Step::switch(id, self.thread(id).map_or(0, |thread| thread.since)),
            Move::Flush(_) => return Err(Refusal::NoBuffers),
            Move::Kill(id, victim) => Step::kill(id, victim),
            Move::Apply(id) => match self.model[id].push[..] {
                [_, second] => Step::apply(id, self.stacks.push(second, self.active().below)),
                _ => Step::apply(id, self.active().below),
            },
        };
        self.redo(step);
        Ok(step)
    }

    /// Takes moves until one is refused.
    pub fn run(&mut self, moves: &[Move]) -> Result<(), Refusal> {
        moves.iter().try_for_each(|&action| self.step(action).map(drop))
    }

    /// Takes again a step that [`Self::step`] gave in this very configuration.
    pub fn redo(&mut self, step: Step) {
        let Config { state, threads, next_thread, steps } = &mut self.config;
        *steps += 1;
        let active = threads.active_mut();
        match step.action() {
            Move::Flush(_) => {}
            Move::Switch(id) => {
                active.switches = active.switches.saturating_add(1);
                active.since = *steps;
                threads.activate(id);
            }
            Move::Kill(id, victim) => {
                let rule = &self.model[id];
                *state = rule.to;
                active.set_stack(rule.push.first().map(|&top| (top, StackId::EMPTY)));
                active.switches = 0;
                threads.remove(victim);
            }
            Move::Apply(id) => {
                let rule = &self.model[id];
                *state = rule.to;
                let pushed = rule.push.first().map(|&top| (top, step.below()));
                active.set_stack(pushed.or_else(|| self.stacks.pop(step.below())));
                if let Effect::Spawn(symbol) = rule.effect {
                    let switches = self.model.child_switches(active.switches);
                    let stack = Some((symbol, StackId::EMPTY));
                    threads.spawn(Thread::new(*next_thread, stack, switches, *steps));
                    next_thread.0 += 1;
                }
            }
        }
    }
}
