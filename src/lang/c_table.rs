//! The rules of a small, finite C program, found by running it under every schedule.
//!
//! A state is all that threads share: the memory, the handles and who sleeps where. A symbol is all
//! that is private to one thread, with its calls. A step follows from those two alone, so the rules
//! allow exactly the program's runs. Equal threads are not merged, as each has its own handle.

use std::ops::ControlFlow;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Input, load_c};
use crate::base::budget::Budget;
use crate::base::limits;
use crate::base::text::{Error, thousands};
use crate::system::narrate;
use crate::system::program::{
    Address, Attempt, Awaited, Ending, Local, Note, Object, Refusal, Sleep,
};
use crate::system::program::{Thread, Wait, World};
use crate::system::table::{Bound, Builder, Effect, StateId, SymbolId, ThreadId};

/// Characters of the globals that a state's name shows.
const NAME_CHARS: usize = 120;

#[derive(PartialEq, Eq, Hash)]
struct Shared {
    memory: Vec<(Address, u64)>,
    joinable: Vec<(Object, Option<u64>)>,
    sleepers: Vec<(ThreadId, Sleep)>,
    /// It decides the names of what the next thread allocates.
    next_thread: ThreadId,
}

#[derive(PartialEq, Eq, Hash)]
struct Private {
    id: ThreadId,
    handle: Option<Object>,
    next_serial: u64,
    local: Local,
}

/// A state and the symbols of the live threads, in order of symbol.
type Configuration = (StateId, Vec<SymbolId>);

/// One way that a step goes, if the run goes on after it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Outcome {
    to: StateId,
    /// `None` if the thread ends.
    next: Option<SymbolId>,
    spawned: Vec<SymbolId>,
}

struct Tabulation {
    builder: Builder,
    failed: StateId,
    exited: StateId,
    states: FxHashMap<Shared, StateId>,
    symbols: FxHashMap<Private, SymbolId>,
    /// The thread of each symbol.
    owners: Vec<ThreadId>,
    /// The steps that have their rules, with the number of the way to each outcome.
    known: FxHashMap<(StateId, SymbolId), Vec<(u32, Outcome)>>,
    can_exit: bool,
    words: usize,
}

/// Refuses a program that is too large, or that some run takes to what is not modelled.
pub(super) fn tabulate(mut input: Input) -> Result<Builder, Error> {
    let bound = input.options.bound.unwrap_or(Bound::Unbounded);
    let (program, _) = load_c(&mut input)?;
    let mut builder = Builder::new(bound);
    let mut tabulation = Tabulation {
        failed: builder.states.intern("failed"),
        exited: builder.states.intern("exited"),
        builder,
        states: FxHashMap::default(),
        symbols: FxHashMap::default(),
        owners: Vec::new(),
        known: FxHashMap::default(),
        can_exit: false,
        words: 0,
    };
    tabulation.explore(World::new(program, Bound::Unbounded)).map_err(|cause| {
        Error::new(format!("{} cannot be written as rules: {cause}", input.name))
            .help("`dcps check`, `dcps outcomes` and the debugger take the program as it is")
    })?;
    Ok(tabulation.finish())
}

impl Tabulation {
    fn explore(&mut self, start: World) -> Result<(), String> {
        let budget = Budget::lasting(Duration::from_secs(limits::C_TABLE_SECONDS));
        let state = self.state(&start)?;
        let main = self.symbol(&start, start.active());
        self.builder.start = (state, main.ok_or("the program has no first step")?);
        let first: Configuration = (state, main.into_iter().collect());
        let mut seen = FxHashSet::from_iter([first.clone()]);
        let mut open = vec![(first, start)];
        while let Some(((state, symbols), world)) = open.pop() {
            self.check_limits(seen.len(), &budget)?;
            for &symbol in &symbols {
                let world = world.seen_by(self.owners[symbol.index()]);
                for (way, outcome) in self.outcomes(&world, state, symbol, &budget)? {
                    let mut next = symbols.clone();
                    next.retain(|&other| other != symbol);
                    next.extend(outcome.next.into_iter().chain(outcome.spawned));
                    next.sort_unstable();
                    self.words += next.len();
                    if seen.insert((outcome.to, next.clone())) {
                        self.check_limits(seen.len(), &budget)?;
                        let attempt = world.attempt(way).map_err(|_| "a step did not repeat")?;
                        open.push(((outcome.to, next), attempt.after));
                    }
                }
            }
        }
        Ok(())
    }

    fn check_limits(&self, configurations: usize, budget: &Budget) -> Result<(), String> {
        let limit = if configurations > limits::C_TABLE_CONFIGURATIONS {
            format!("{} configurations", thousands(limits::C_TABLE_CONFIGURATIONS))
        } else if self.builder.rules.len() > limits::PROGRAM_RULES {
            format!("{} rules", thousands(limits::PROGRAM_RULES))
        } else if self.words > limits::C_TABLE_WORDS {
            format!("{} words in all its configurations", thousands(limits::C_TABLE_WORDS))
        } else if budget.check(0).is_err() {
            format!("{} seconds to list them", limits::C_TABLE_SECONDS)
        } else {
            return Ok(());
        };
        Err(format!("it needs more than the limit of {limit}"))
    }

    /// The ways of the active thread's step. The first time that it is met, it gets its rules.
    fn outcomes(
        &mut self,
        world: &World,
        state: StateId,
        symbol: SymbolId,
        budget: &Budget,
    ) -> Result<Vec<(u32, Outcome)>, String> {
        if let Some(known) = self.known.get(&(state, symbol)) {
            return Ok(known.clone());
        }
        let mut outcomes = Vec::new();
        let mut seen = FxHashSet::default();
        let mut result = Ok(());
        let mut way = 0;
        let stepped = world.each_way(|attempt| {
            result = self.check_limits(0, budget).and_then(|()| {
                let outcome = self.outcome(&attempt, symbol)?;
                if seen.insert(outcome.clone()) {
                    self.add_rules(state, symbol, &outcome);
                    outcomes.extend(attempt.after.ending().is_none().then_some((way, outcome)));
                }
                Ok(())
            });
            way += 1;
            if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        result?;
        match stepped {
            Ok(()) | Err(Refusal::Waits(Wait { awaited: Awaited::Assumption, .. })) => {}
            Err(Refusal::Waits(_)) => self.builder.locks.push(symbol),
            Err(_) => return Err("a run is past the limit on steps".to_owned()),
        }
        self.known.insert((state, symbol), outcomes.clone());
        Ok(outcomes)
    }

    fn outcome(&mut self, attempt: &Attempt, symbol: SymbolId) -> Result<Outcome, String> {
        let Attempt { after, effects, .. } = attempt;
        for note in &effects.notes {
            if let Note::Samples(location, _) = note {
                let place = narrate::place(after, *location);
                return Err(format!("at {place}, only some of the possible values are tried"));
            }
        }
        let to = self.state(after)?;
        if after.ending().is_some() {
            return Ok(Outcome { to, next: Some(symbol), spawned: Vec::new() });
        }
        let children = effects.spawned.iter().filter_map(|&id| after.thread(id));
        let spawned = children.filter_map(|child| self.symbol(after, child)).collect();
        Ok(Outcome { to, next: self.symbol(after, after.active()), spawned })
    }

    /// A rule spawns one thread. More take states between, in which no other thread has a rule.
    fn add_rules(&mut self, mut from: StateId, top: SymbolId, outcome: &Outcome) {
        let mut effect = Effect::None;
        for &child in &outcome.spawned {
            if effect != Effect::None {
                let name = format!("(spawning,{})", self.builder.states.len());
                let between = self.builder.states.fresh(name);
                self.builder.rule(from, top, between, &[top], effect);
                from = between;
            }
            effect = Effect::Spawn(child);
        }
        self.builder.rule(from, top, outcome.to, outcome.next.as_slice(), effect);
    }

    fn state(&mut self, world: &World) -> Result<StateId, String> {
        match world.ending() {
            Some(Ending::Failed(_)) => return Ok(self.failed),
            Some(Ending::Exited(_)) => {
                self.can_exit = true;
                return Ok(self.exited);
            }
            Some(Ending::Unknown(fault)) => {
                let place = narrate::place(world, fault.location);
                return Err(format!("a run stops at {place}: {}", fault.message));
            }
            None => {}
        }
        let mut sleepers: Vec<(ThreadId, Sleep)> =
            world.threads().filter_map(|thread| Some((thread.id, thread.sleep?))).collect();
        sleepers.sort_by_key(|sleeper| sleeper.0);
        let shared = Shared {
            memory: world.memory().words().collect(),
            joinable: world.joinable().collect(),
            sleepers,
            next_thread: world.next_thread(),
        };
        if let Some(&state) = self.states.get(&shared) {
            return Ok(state);
        }
        self.words += 2 * shared.memory.len();
        let globals = world.program().state_name(world);
        let shown: String = globals.chars().take(NAME_CHARS).collect();
        let state = self.builder.states.fresh(format!("s{}{shown}", self.states.len()));
        self.states.insert(shared, state);
        Ok(state)
    }

    /// `None` for a thread that has ended.
    fn symbol(&mut self, world: &World, thread: &Thread) -> Option<SymbolId> {
        let mut local = Local::clone(thread.local.as_ref()?);
        world.program().forget_dead(&mut local);
        let Thread { id, handle, next_serial, .. } = *thread;
        let private = Private { id, handle, next_serial, local };
        if let Some(&symbol) = self.symbols.get(&private) {
            return Some(symbol);
        }
        self.words += private.local.len();
        let frame = world.program().frames(world, thread.local.as_ref()?, 0..1).pop();
        let place = frame.map(|it| format!("{}.{},", it.function, it.location.line));
        let name = format!("({id},{}{})", place.unwrap_or_default(), self.symbols.len());
        let symbol = self.builder.symbols.fresh(name);
        self.symbols.insert(private, symbol);
        self.owners.push(id);
        Some(symbol)
    }

    fn finish(mut self) -> Builder {
        // An exit ends every thread, or those that wait would look like a deadlock.
        for symbol in self.builder.symbols.ids().filter(|_| self.can_exit) {
            self.builder.rule(self.exited, symbol, self.exited, &[], Effect::None);
        }
        self.builder.target(self.failed);
        self.builder
    }
}
