//! From a DCPS at K to one with inheritance at K + 2. The numbers in comments are the paper's rules.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Carrier, Reduction};
use crate::model::{
    Beneath, Bound, Builder, Effect, Machine, Model, Move, RuleId, StateId, SymbolId, Thread,
    ThreadId, TooManyRules, Written,
};

/// Up to this many (state, symbol) pairs, rules 6, 9 and 10 are written for all. Beyond, only where they can be of use.
const ALL_PAIRS: usize = 10_000;
/// Dormant threads for a run that is scheduled by hand, whose needs are not known at the start.
const SPARE_DORMANT: usize = 200;

#[derive(Clone, Copy)]
enum Phase {
    Boot,
    /// `(g, 0)`
    Runs(StateId),
    /// `(g, 1)`
    Leaves(StateId),
    /// `(g, 2)`
    Picks(StateId),
    /// `(g, γ)`
    Wakes(StateId, SymbolId),
}

pub struct Inherit {
    upper: Arc<Model>,
    phases: Vec<Phase>,
    /// What each of the construction's own rules is for, in their order.
    purposes: Vec<&'static str>,
    unbarred: FxHashMap<SymbolId, SymbolId>,
    dormant: SymbolId,
    step: SymbolId,
    bottom: SymbolId,
}

/// Rules 1 to 3 come first, then the upper model's in their order.
const BOOT_RULES: u32 = 3;

pub fn introduce(upper: Arc<Model>) -> Result<(Model, Inherit), TooManyRules> {
    let mut lower = Builder::new(match upper.bound {
        Bound::Finite(k) => Bound::Finite(k + 2),
        Bound::Unbounded => Bound::Unbounded,
    });
    (lower.inherit, lower.symbols, lower.locks) =
        (true, upper.symbols.clone(), upper.locks.clone());
    let [boot_symbol, dormant, step, bottom, lock] =
        ["γ0'", "γdorm", "γstep", "⊥", "⊤"].map(|name| lower.symbols.fresh(name));
    lower.locks.push(lock);
    let all_pairs = upper.states.len() * upper.symbols.len() <= ALL_PAIRS;
    let leaving = leaving_heads(&upper, bottom, all_pairs)?;
    TooManyRules::check((3 * upper.rules.len() + 2 * upper.states.len() + leaving.len()) as u128)?;

    let boot = lower.states.fresh("g0'");
    let mut phases = vec![Phase::Boot];
    for state in upper.states.ids() {
        for phase in 0..3 {
            lower.states.fresh(format!("({},{phase})", upper.states.name(state)));
        }
        phases.extend([Phase::Runs(state), Phase::Leaves(state), Phase::Picks(state)]);
    }
    let at = |state: StateId, phase: u32| StateId(1 + 3 * state.0 + phase);
    lower.start = (boot, boot_symbol);
    lower.targets = upper.targets.iter().map(|&state| at(state, 2)).collect();

    lower.rule(boot, boot_symbol, boot, &[boot_symbol], Effect::Spawn(dormant)); // 1
    lower.rule(boot, boot_symbol, boot, &[], Effect::Spawn(bottom)); // 2
    lower.rule(boot, bottom, at(upper.start.0, 0), &[upper.start.1, bottom], Effect::None); // 3
    let mut purposes = vec!["spawn a dormant thread", "spawn the first thread", "start it"];
    let mut barred: Vec<Option<SymbolId>> = vec![None; upper.symbols.len()];
    for id in upper.rule_ids() {
        let rule = &upper[id];
        let bar = |child: SymbolId| {
            let fresh = || lower.symbols.fresh(format!("(bar,{})", upper.symbols.name(child)));
            Effect::Spawn(*barred[child.index()].get_or_insert_with(fresh))
        };
        let effect = rule.spawned().map_or(Effect::None, bar);
        lower.line = rule.line;
        let copy = lower.rule(at(rule.from, 0), rule.top, at(rule.to, 0), &rule.push, effect); // 4 and 5
        lower.labels.extend(upper.labels.get(&id).map(|label| (copy, label.clone())));
    }
    lower.line = 0;
    for (state, top) in leaving {
        lower.rule(at(state, 0), top, at(state, 1), &[lock, top], Effect::Spawn(step)); // 6
        purposes.push("lock the thread that leaves");
    }
    for state in upper.states.ids() {
        lower.rule(at(state, 1), step, at(state, 2), &[], Effect::None); // 7
        lower.rule(at(state, 2), lock, at(state, 0), &[], Effect::None); // 8
        purposes.extend(["step between two contexts", "unlock the thread that enters"]);
        let symbols: Vec<SymbolId> = if all_pairs {
            upper.symbols.ids().collect()
        } else {
            upper.awaited_in(state).collect()
        };
        for (symbol, bar) in
            symbols.into_iter().filter_map(|symbol| Some((symbol, barred[symbol.index()]?)))
        {
            let wakes = lower.states.fresh(format!(
                "({},{})",
                upper.states.name(state),
                upper.symbols.name(symbol)
            ));
            phases.push(Phase::Wakes(state, symbol));
            lower.rule(at(state, 2), bar, wakes, &[], Effect::None); // 9
            lower.rule(wakes, dormant, at(state, 0), &[symbol, bottom], Effect::None); // 10
            purposes.extend(["pick a thread that has not run", "wake a dormant thread for it"]);
        }
    }
    let unbarred =
        upper.symbols.ids().filter_map(|symbol| Some((barred[symbol.index()]?, symbol))).collect();
    Ok((lower.finish(), Inherit { upper, phases, purposes, unbarred, dormant, step, bottom }))
}

/// Where a thread may be switched out: anywhere, or only where the start or a rule can leave it.
fn leaving_heads(
    upper: &Arc<Model>,
    bottom: SymbolId,
    all_pairs: bool,
) -> Result<Vec<(StateId, SymbolId)>, TooManyRules> {
    if all_pairs {
        let tops = |state| upper.symbols.ids().chain([bottom]).map(move |top| (state, top));
        return Ok(upper.states.ids().flat_map(tops).collect());
    }
    let beneath = Beneath::new(&Machine::new(upper.clone()));
    TooManyRules::check(
        upper
            .rules
            .iter()
            .filter(|rule| rule.push.is_empty())
            .map(|rule| beneath.of(rule.top).len() as u128)
            .sum(),
    )?;
    let mut heads = vec![upper.start];
    for rule in &upper.rules {
        match rule.push.first() {
            Some(&top) => heads.push((rule.to, top)),
            None => heads.extend(
                beneath.of(rule.top).iter().map(|under| (rule.to, under.unwrap_or(bottom))),
            ),
        }
    }
    heads.sort_unstable();
    heads.dedup();
    Ok(heads)
}

impl Inherit {
    fn phase(&self, lower: &Machine) -> Phase {
        self.phases[lower.state().index()]
    }

    /// The thread that the upper model sees as active: it has neither the lock nor a bar on top.
    fn working<'a>(&self, lower: &'a Machine) -> Option<&'a Thread> {
        lower.threads().find(|thread| {
            thread
                .top()
                .is_some_and(|top| top == self.bottom || top.index() < self.upper.symbols.len())
        })
    }

    fn lift_thread(&self, lower: &Machine, thread: &Thread) -> Written {
        if let Some(&symbol) = thread.top().and_then(|top| self.unbarred.get(&top)) {
            let is_usable = lower.model().bound.allows(thread.switches);
            return (thread.id, vec![symbol], if is_usable { 0 } else { thread.switches });
        }
        let stack = lower
            .stack(thread)
            .filter(|symbol| symbol.index() < self.upper.symbols.len())
            .collect();
        (thread.id, stack, thread.switches.saturating_sub(1))
    }

    /// Switches to `thread` and applies its last rule, which is the construction's own.
    fn run(&self, carrier: &mut Carrier, thread: ThreadId) -> Option<()> {
        if carrier.lower.active().id != thread {
            carrier.take(Move::Switch(thread))?;
        }
        carrier.take(Move::Apply(*carrier.lower.matching(carrier.lower.active()).last()?))
    }

    /// Rules 6 and 7, as far as they are still to be taken.
    fn leave(&self, carrier: &mut Carrier) -> Option<()> {
        if let Phase::Runs(_) = self.phase(&carrier.lower) {
            self.run(carrier, carrier.lower.active().id)?;
        }
        if let Phase::Leaves(_) = self.phase(&carrier.lower) {
            let lower = &carrier.lower;
            let step = lower
                .waiting()
                .rev()
                .chain([lower.active()])
                .find(|thread| thread.is_only(self.step))?;
            self.run(carrier, step.id)?;
        }
        Some(())
    }

    /// Rules 1 to 3, with a dormant thread for each thread that `moves` may start.
    fn boot(&self, carrier: &mut Carrier, moves: &[Move], spare: usize) -> Option<()> {
        let main = carrier
            .lower
            .usable()
            .find(|thread| thread.is_only(carrier.lower.model().start.1))
            .map(|t| t.id);
        if let Some(main) = main {
            if main != carrier.lower.active().id {
                carrier.take(Move::Switch(main))?;
            }
            let entered: rustc_hash::FxHashSet<&Move> = moves
                .iter()
                .filter(|&&m| m.is_switch() && m != Move::Switch(ThreadId(0)))
                .collect();
            (0..entered.len() + spare).try_for_each(|_| carrier.take(Move::Apply(RuleId(0))))?;
            carrier.take(Move::Apply(RuleId(1)))?;
        }
        let first = self.working(&carrier.lower)?.id;
        carrier.stand_ins.insert(ThreadId(0), first);
        self.run(carrier, first)
    }
}

impl Reduction for Inherit {
    fn name(&self) -> &'static str {
        "DCPS"
    }

    fn upper(&self) -> &Arc<Model> {
        &self.upper
    }

    fn upper_rule(&self, rule: RuleId) -> Option<RuleId> {
        rule.0
            .checked_sub(BOOT_RULES)
            .filter(|&index| (index as usize) < self.upper.rules.len())
            .map(RuleId)
    }

    fn purpose(&self, rule: RuleId) -> Option<&'static str> {
        let own = match rule.0 < BOOT_RULES {
            true => rule.index(),
            false => rule.index().checked_sub(self.upper.rules.len())?,
        };
        self.purposes.get(own).copied()
    }

    fn upper_state(&self, state: StateId) -> StateId {
        match self.phases[state.index()] {
            Phase::Boot => self.upper.start.0,
            Phase::Runs(state) | Phase::Leaves(state) | Phase::Picks(state) => state,
            Phase::Wakes(state, _) => state,
        }
    }

    fn lift(&self, lower: &Machine) -> Machine {
        // The thread that is being woken gets the next id, and an empty active thread the one after.
        let (spare, after) = (lower.next_thread(), ThreadId(lower.next_thread().0 + 1));
        let (state, waking) = match self.phase(lower) {
            Phase::Boot => return Machine::new(self.upper.clone()),
            Phase::Runs(state) | Phase::Leaves(state) | Phase::Picks(state) => (state, None),
            Phase::Wakes(state, symbol) => (state, Some((spare, vec![symbol], 0))),
        };
        let active = self
            .working(lower)
            .map_or((after, Vec::new(), 0), |thread| self.lift_thread(lower, thread));
        let others: Vec<Written> = lower
            .threads()
            .filter(|t| t.id != active.0)
            .map(|t| self.lift_thread(lower, t))
            .collect();
        Machine::assemble(
            self.upper.clone(),
            state,
            active,
            others.into_iter().chain(waking),
            ThreadId(after.0 + 1),
        )
    }

    fn carry(&self, carrier: &mut Carrier, moves: &[Move], is_whole: bool) -> Option<()> {
        let waking = carrier.lower.next_thread();
        if let Phase::Boot = self.phase(&carrier.lower) {
            self.boot(carrier, moves, if is_whole { 0 } else { SPARE_DORMANT })?;
        } else if let Some(working) =
            self.working(&carrier.lower).filter(|thread| thread.id != carrier.lower.active().id)
        {
            carrier.take(Move::Switch(working.id))?;
        }
        let mut dormant: Vec<ThreadId> =
            carrier.lower.usable().filter(|t| t.is_only(self.dormant)).map(|t| t.id).collect();
        for &action in moves {
            match action {
                Move::Apply(rule) => carrier.mirror(rule, RuleId(rule.0 + BOOT_RULES))?,
                Move::Kill(..) => return None,
                Move::Switch(thread) => {
                    self.leave(carrier)?;
                    match self.phase(&carrier.lower) {
                        Phase::Wakes(..) if thread == waking => {}
                        Phase::Wakes(..) => return None,
                        _ => self.run(carrier, carrier.below(thread))?,
                    }
                    if let Phase::Wakes(..) = self.phase(&carrier.lower) {
                        self.run(carrier, dormant.pop()?)?;
                        carrier.stand_ins.insert(thread, carrier.lower.active().id);
                    }
                }
            }
            carrier.upper.step(action).ok()?;
        }
        if carrier.upper.at_target() { self.leave(carrier) } else { Some(()) }
    }
}
