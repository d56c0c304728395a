//! Lifts configurations of the model with inheritance, and carries runs down to it.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::inherit_legend;
use super::inherit_rules::{
    BOOT_RULES, Construction, Phase, Purpose, SPAWN_DORMANT, SPAWN_FIRST, construct,
};
use super::simulation::{Carrier, Reduction};
use crate::lower::{Guide, Legend};
use crate::system::table::{
    Driver, Machine, Model, Move, RuleId, StateId, SymbolId, Thread, ThreadId, TooManyRules,
    Written,
};

/// Dormant threads for a run that is scheduled by hand, whose needs are not known at the start.
const SPARE_DORMANT: usize = 200;

pub struct Inherit {
    upper: Arc<Model>,
    key: Construction,
    unbarred: FxHashMap<SymbolId, SymbolId>,
}

/// A model with inheritance, at K + 2, that reaches what `upper` does. That must have no kills.
pub fn introduce(upper: Arc<Model>) -> Result<(Model, Inherit), TooManyRules> {
    let (lower, key) = construct(&upper)?;
    let with_bar = |symbol: SymbolId| Some((key.barred[symbol.index()]?, symbol));
    let unbarred = upper.symbols.ids().filter_map(with_bar).collect();
    Ok((lower, Inherit { upper, key, unbarred }))
}

/// Lets a thread apply the last rule that fits it, which is the construction's own.
fn take_own_rule(lower: &mut Driver, thread: ThreadId) -> Option<()> {
    lower.activate(thread)?;
    let machine = lower.machine();
    lower.take(Move::Apply(*machine.matching(machine.active()).last()?))
}

impl Inherit {
    fn phase(&self, lower: &Machine) -> Phase {
        self.key.phases[lower.state().index()]
    }

    /// `None` for the copy of an upper rule.
    fn purpose_of(&self, rule: RuleId) -> Option<Purpose> {
        let own = match rule.0 < BOOT_RULES {
            true => rule.index(),
            false if self.upper_rule(rule).is_some() => return None,
            false => rule.index() - self.upper.rules.len(),
        };
        self.key.purposes.get(own).copied()
    }

    fn is_upper(&self, symbol: SymbolId) -> bool {
        symbol.index() < self.upper.symbols.len()
    }

    /// The thread that the upper model sees as active: it has neither the lock nor a bar on top.
    fn working<'a>(&self, lower: &'a Machine) -> Option<&'a Thread> {
        let is_open = |top: SymbolId| top == self.key.bottom || self.is_upper(top);
        lower.threads().find(|thread| thread.top().is_some_and(is_open))
    }

    fn lift_thread(&self, lower: &Machine, thread: &Thread) -> Written {
        if let Some(&symbol) = thread.top().and_then(|top| self.unbarred.get(&top)) {
            let is_usable = lower.model().bound.allows(thread.switches);
            return (thread.id, vec![symbol], if is_usable { 0 } else { thread.switches });
        }
        let stack = lower.stack(thread).filter(|&symbol| self.is_upper(symbol)).collect();
        // A dormant thread has inherited a count of 1.
        (thread.id, stack, thread.switches.saturating_sub(1))
    }

    /// Rules 1 to 3, with `spare` more dormant threads than `moves` may start.
    fn boot(&self, carrier: &mut Carrier, moves: &[Move], spare: usize) -> Option<()> {
        let lower = &mut carrier.lower;
        let (_, main_symbol) = lower.machine().model().start;
        let main = lower.machine().usable().find(|thread| thread.is_only(main_symbol)).copied();
        if let Some(main) = main {
            lower.activate(main.id)?;
            let mut entered: FxHashSet<&Move> = moves.iter().filter(|m| m.is_switch()).collect();
            entered.remove(&Move::Switch(ThreadId(0)));
            for _ in 0..entered.len() + spare {
                lower.take(Move::Apply(SPAWN_DORMANT))?;
            }
            lower.take(Move::Apply(SPAWN_FIRST))?;
        }
        let first = self.working(lower.machine())?.id;
        carrier.stand_ins.insert(ThreadId(0), first);
        take_own_rule(lower, first)
    }

    /// Rules 6 and 7, as far as they are still to be taken.
    fn leave(&self, lower: &mut Driver) -> Option<()> {
        if let Phase::Runs(_) = self.phase(lower.machine()) {
            take_own_rule(lower, lower.machine().active().id)?;
        }
        if let Phase::Leaves(_) = self.phase(lower.machine()) {
            let machine = lower.machine();
            let newest_first = machine.waiting().rev().chain([machine.active()]);
            let step = newest_first.copied().find(|thread| thread.is_only(self.key.step))?;
            take_own_rule(lower, step.id)?;
        }
        Some(())
    }
}

impl Reduction for Inherit {
    fn name(&self) -> &'static str {
        "DCPS"
    }

    fn upper(&self) -> &Arc<Model> {
        &self.upper
    }

    fn keeps_boundedness(&self) -> bool {
        // There can be any number of dormant threads.
        false
    }

    fn upper_rule(&self, rule: RuleId) -> Option<RuleId> {
        let upper = RuleId(rule.0.checked_sub(BOOT_RULES)?);
        (upper.index() < self.upper.rules.len()).then_some(upper)
    }

    fn purpose(&self, rule: RuleId) -> Option<&'static str> {
        self.purpose_of(rule).map(Purpose::signature)
    }

    fn simulated_rule(&self, rule: RuleId) -> Option<RuleId> {
        self.upper_rule(rule)
    }

    fn ends_interlude(&self, rule: RuleId) -> bool {
        matches!(self.purpose_of(rule), Some(Purpose::Start | Purpose::Unlock | Purpose::Wake(_)))
    }

    fn interlude(&self, rule: RuleId) -> &'static str {
        match self.purpose_of(rule) {
            Some(Purpose::SpawnDormant | Purpose::SpawnFirst | Purpose::Start) => {
                "spawn the dormant threads, and start the first thread"
            }
            Some(Purpose::Unlock) => "switch to a thread that has run before",
            Some(Purpose::Pick(_) | Purpose::Wake(_)) => "switch to a new thread, by waking one",
            Some(Purpose::Leave | Purpose::Step) | None => "end the context",
        }
    }

    fn sentence(&self, rule: RuleId) -> Option<String> {
        Some(inherit_legend::sentence(self.purpose_of(rule)?, &self.upper))
    }

    fn aside(&self, upper: RuleId) -> &'static str {
        if self.upper[upper].spawned().is_some() {
            " (the child is only a note so far)"
        } else {
            ""
        }
    }

    fn state_legend(&self, state: StateId, above: Option<&dyn Guide>) -> Option<Legend> {
        Some(inherit_legend::of_state(self.key.phases[state.index()], &self.upper, above))
    }

    fn symbol_legend(&self, symbol: SymbolId, above: Option<&dyn Guide>) -> Legend {
        let unbarred = self.unbarred.get(&symbol).copied();
        inherit_legend::of_symbol(symbol, unbarred, &self.key, &self.upper, above)
    }

    fn upper_state(&self, state: StateId) -> StateId {
        match self.key.phases[state.index()] {
            Phase::Boot => self.upper.start.0,
            Phase::Runs(state) | Phase::Leaves(state) | Phase::Picks(state) => state,
            Phase::Wakes(state, _) => state,
        }
    }

    fn lift(&self, lower: &Machine) -> Machine {
        // Two ids that no lower thread has: for the one that is being woken, and for an empty
        // active thread if none is working.
        let waking = lower.next_thread();
        let nobody = ThreadId(waking.0 + 1);
        let active = match self.working(lower) {
            Some(thread) => self.lift_thread(lower, thread),
            None => (nobody, Vec::new(), 0),
        };
        let inactive = lower.threads().filter(|thread| thread.id != active.0);
        let mut others: Vec<Written> =
            inactive.map(|thread| self.lift_thread(lower, thread)).collect();
        match self.phase(lower) {
            Phase::Boot => return Machine::new(self.upper.clone()),
            Phase::Wakes(_, symbol) => others.push((waking, vec![symbol], 0)),
            Phase::Runs(_) | Phase::Leaves(_) | Phase::Picks(_) => {}
        }
        let state = self.upper_state(lower.state());
        Machine::assemble(self.upper.clone(), state, active, others, ThreadId(nobody.0 + 1))
    }

    fn settle(&self, _lower: &Machine) -> Option<Vec<Move>> {
        Some(Vec::new())
    }

    fn carry(&self, carrier: &mut Carrier, moves: &[Move], is_whole: bool) -> Option<()> {
        // The id that `lift` gave to the thread that is being woken, if one is.
        let waking = carrier.lower.machine().next_thread();
        if let Phase::Boot = self.phase(carrier.lower.machine()) {
            self.boot(carrier, moves, if is_whole { 0 } else { SPARE_DORMANT })?;
        } else if let Some(working) = self.working(carrier.lower.machine()) {
            carrier.lower.activate(working.id)?;
        }
        let usable = carrier.lower.machine().usable();
        let asleep = usable.filter(|thread| thread.is_only(self.key.dormant));
        let mut dormant: Vec<ThreadId> = asleep.map(|thread| thread.id).collect();
        for &action in moves {
            match action {
                Move::Apply(rule) => carrier.mirror(rule, RuleId(rule.0 + BOOT_RULES))?,
                Move::Kill(..) | Move::Flush(_) => return None,
                Move::Switch(thread) => {
                    self.leave(&mut carrier.lower)?;
                    let entering = carrier.below(thread);
                    match self.phase(carrier.lower.machine()) {
                        Phase::Wakes(..) if thread == waking => {}
                        Phase::Wakes(..) => return None,
                        _ => take_own_rule(&mut carrier.lower, entering)?,
                    }
                    if let Phase::Wakes(..) = self.phase(carrier.lower.machine()) {
                        let woken = dormant.pop()?;
                        take_own_rule(&mut carrier.lower, woken)?;
                        carrier.stand_ins.insert(thread, woken);
                    }
                }
            }
            carrier.upper.step(action).ok()?;
        }
        // The lower targets are those between two contexts.
        if carrier.upper.at_target() { self.leave(&mut carrier.lower) } else { Some(()) }
    }
}
