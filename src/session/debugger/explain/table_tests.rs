//! Checks every kind of fact by trying it out on the stepper, on random models and runs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::facts::{Facts, Holders, Missed, Removal, RunFact, Spent, StateFact, ThreadFact};
use super::table;
use crate::lang::{Format, Source};
use crate::session::trace::History;
use crate::system::table::{
    Bound, Builder, Machine, Move, Refusal, RuleId, StateId, SymbolId, Thread, ThreadId,
};
use crate::testing::{Dice, random_kill_model, random_model, wander};

/// Above every count in these runs.
const LARGE_K: u32 = 40;

fn with_bound(machine: &Machine, bound: Bound) -> Machine {
    machine.detach_under(Arc::new(Builder { bound, ..Builder::clone(machine.model()) }.finish()))
}

/// The rules that the stepper lets a thread apply, after a switch to it if it needs one.
fn usable_rules(machine: &Machine, id: ThreadId) -> Vec<RuleId> {
    let mut machine = machine.detach();
    if id != machine.active().id && machine.step(Move::Switch(id)).is_err() {
        return Vec::new();
    }
    let mut rules: Vec<RuleId> = machine.moves().into_iter().filter_map(Move::rule).collect();
    rules.dedup();
    rules
}

fn able_threads(machine: &Machine) -> Vec<ThreadId> {
    let ids = machine.threads().map(|thread| thread.id);
    ids.filter(|&id| !usable_rules(machine, id).is_empty()).collect()
}

/// Checks that `claimed` is the least K at which `holds` does, or that there is none.
fn check_least_bound(machine: &Machine, claimed: Option<u32>, holds: impl Fn(&Machine) -> bool) {
    let at = |k| holds(&with_bound(machine, Bound::Finite(k)));
    match claimed {
        Some(k) => assert!(at(k) && !at(k - 1)),
        None => assert!(!at(LARGE_K)),
    }
}

fn is_spent(machine: &Machine, id: ThreadId) -> bool {
    machine.allows(Move::Switch(id)) == Err(Refusal::OutOfSwitches(id))
}

/// What one thread with `top` alone does in each state, among victims of every kind: the state,
/// the move, and the stack afterwards.
fn trials(machine: &Machine, top: SymbolId) -> Vec<(StateId, Move, Vec<SymbolId>)> {
    let model = machine.model();
    let mut trials = Vec::new();
    for state in model.states.ids() {
        let victims = model.symbols.ids().map(|symbol| (ThreadId(1 + symbol.0), vec![symbol], 0));
        let active = (ThreadId(0), vec![top], 0);
        let trial = Machine::assemble(model.clone(), state, active, victims, ThreadId(100));
        for action in trial.moves().into_iter().filter(|action| !action.is_switch()) {
            let mut after = trial.clone();
            after.step(action).unwrap();
            trials.push((state, action, after.stack(after.active()).collect()));
        }
    }
    trials
}

fn is_ever_killed(machine: &Machine, symbol: SymbolId) -> bool {
    let mut all = machine.model().symbols.ids().flat_map(|top| trials(machine, top));
    all.any(|(_, action, _)| matches!(action, Move::Kill(_, id) if id.0 == 1 + symbol.0))
}

/// A run, with a record of it that is kept apart from the history's.
struct Observed {
    history: History,
    /// For each thread, the step that put each symbol on its stack, bottom first.
    pushed: BTreeMap<ThreadId, Vec<usize>>,
    spent: BTreeMap<ThreadId, Spent>,
}

impl Observed {
    fn new(start: Machine) -> Self {
        let pushed = BTreeMap::from([(ThreadId(0), vec![0])]);
        Observed {
            history: History::new(crate::system::stepper::Stepper::Table(start)),
            pushed,
            spent: BTreeMap::new(),
        }
    }

    fn take(&mut self, action: Move) {
        let active = self.history.stepper().machine().unwrap().active().id;
        let child = self.history.stepper().machine().unwrap().next_thread();
        self.history.take(action).unwrap();
        let machine = self.history.stepper().machine().unwrap();
        let step = machine.steps();
        if let Some(rule) = action.rule().map(|id| &machine.model()[id]) {
            let steps = self.pushed.get_mut(&active).unwrap();
            let stays = rule.push.last() == Some(&rule.top);
            steps.truncate(steps.len() - usize::from(!stays));
            steps.resize(machine.depth(machine.active()), step);
            self.pushed.insert(child, vec![step]);
        }
        if is_spent(machine, active) {
            self.spent.insert(active, Spent::SwitchedOut(step));
        }
        if is_spent(machine, child) {
            self.spent.insert(child, Spent::Inherited(step));
        }
    }

    fn check_run(&self, fact: &RunFact) -> &'static str {
        let machine = self.history.stepper().machine().unwrap();
        let able = able_threads(machine);
        let goes_on = |machine: &Machine| !able_threads(machine).is_empty();
        let any_spent = machine.threads().any(|thread| is_spent(machine, thread.id));
        match fact {
            RunFact::Target(state) => {
                assert!(*state == machine.state() && machine.model().targets.contains(state));
                "target"
            }
            RunFact::Running(id) => {
                assert!(*id == machine.active().id && able.contains(id));
                "running"
            }
            RunFact::MustSwitch { active, has_finished, able: claimed } => {
                assert!(*active == machine.active().id && !able.contains(active));
                assert_eq!(*has_finished, machine.depth(machine.active()) == 0);
                assert!(*claimed == able && !able.is_empty());
                "must switch"
            }
            RunFact::Finished => {
                assert_eq!(machine.size(), 0);
                "all finished"
            }
            RunFact::Deadlock { kill_at } => {
                let mut tops = machine.threads().filter_map(Thread::top);
                assert!(tops.any(|top| machine.model().is_lock(top)));
                assert!(able.is_empty() && !any_spent);
                check_least_bound(machine, *kill_at, goes_on);
                if kill_at.is_some() { "deadlock by a kill" } else { "deadlock" }
            }
            RunFact::BoundUsedUp { k, needed } => {
                assert!(able.is_empty() && machine.model().bound == Bound::Finite(*k));
                check_least_bound(machine, Some(*needed), goes_on);
                "bound used up"
            }
            RunFact::Stuck { has_spent_threads } => {
                assert!(machine.size() > 0 && *has_spent_threads == any_spent);
                check_least_bound(machine, None, goes_on);
                "stuck"
            }
        }
    }

    fn check_state(&self, fact: &StateFact) -> &'static str {
        let machine = self.history.stepper().machine().unwrap();
        let mut awaited: Vec<SymbolId> = machine.model().symbols.ids().collect();
        awaited.retain(|&top| trials(machine, top).iter().any(|trial| trial.0 == machine.state()));
        assert_eq!(fact.awaited, awaited);
        let check = |claimed: Option<Holders>, are_spent: bool| {
            let holders: Vec<(ThreadId, SymbolId)> = machine
                .threads()
                .filter_map(|thread| Some((thread.id, thread.top()?)))
                .filter(|(id, top)| awaited.contains(top) && is_spent(machine, *id) == are_spent)
                .collect();
            assert_eq!(claimed.map_or(0, |claimed| claimed.count), holders.len());
            assert!(claimed.is_none_or(|claimed| holders.contains(&(claimed.latest, claimed.top))));
        };
        check(fact.spent.map(|(holders, _)| holders), true);
        check(fact.without_victim, false);
        assert!(fact.spent.is_none_or(|(holders, spent)| self.spent[&holders.latest] == spent));
        match (fact.spent, fact.without_victim) {
            (Some(_), Some(_)) => "holders of both kinds",
            _ => "state",
        }
    }

    fn check_thread(&self, thread: &Thread, fact: &ThreadFact) -> &'static str {
        let machine = self.history.stepper().machine().unwrap();
        let usable = usable_rules(machine, thread.id);
        assert_eq!(usable.is_empty(), !matches!(fact, ThreadFact::CanMove { .. }));
        assert_eq!(is_spent(machine, thread.id), matches!(fact, ThreadFact::OutOfSwitches { .. }));
        match fact {
            ThreadFact::Finished => {
                assert_eq!(machine.depth(thread), 0);
                "finished"
            }
            ThreadFact::OutOfSwitches { spent, moves_at } => {
                assert_eq!(*spent, self.spent[&thread.id]);
                check_least_bound(machine, *moves_at, |at| !usable_rules(at, thread.id).is_empty());
                if matches!(spent, Spent::Inherited(_)) { "inherited" } else { "switched out" }
            }
            ThreadFact::CanMove { rules, after_switch } => {
                assert!(*rules == usable && *after_switch == (thread.id != machine.active().id));
                "can move"
            }
            ThreadFact::NoVictim { wanted, missed } => {
                check_victim(machine, thread, wanted, *missed)
            }
            ThreadFact::Locked { lock, pushed, removal } => {
                assert!(thread.top() == Some(*lock) && machine.model().is_lock(*lock));
                assert!(trials(machine, *lock).iter().all(|trial| trial.0 != machine.state()));
                assert_eq!(self.pushed[&thread.id].last(), Some(pushed));
                check_removal(machine, *lock, removal)
            }
            ThreadFact::NoRule { top, elsewhere, can_be_killed } => {
                let mut states: Vec<StateId> = trials(machine, *top).iter().map(|t| t.0).collect();
                states.dedup();
                assert!(thread.top() == Some(*top) && !states.contains(&machine.state()));
                assert_eq!(*elsewhere, states);
                assert_eq!(*can_be_killed, is_ever_killed(machine, *top));
                if *can_be_killed { "waits to be killed" } else { "no rule" }
            }
        }
    }
}

fn check_victim(
    machine: &Machine,
    killer: &Thread,
    wanted: &[SymbolId],
    missed: Option<Missed>,
) -> &'static str {
    let mut killed = BTreeSet::new();
    for (state, action, _) in trials(machine, killer.top().unwrap()) {
        match action {
            _ if state != machine.state() => {}
            Move::Kill(_, victim) => drop(killed.insert(SymbolId(victim.0 - 1))),
            _ => panic!("it has a rule that kills nobody"),
        }
    }
    assert!(killed.iter().eq(wanted));
    let mut free = with_bound(machine, Bound::Unbounded);
    let mut bounded = machine.detach();
    if killer.id != machine.active().id {
        free.step(Move::Switch(killer.id)).unwrap();
        bounded.step(Move::Switch(killer.id)).unwrap();
    }
    let is_victim = |id| free.moves().iter().any(|m| matches!(*m, Move::Kill(_, v) if v == id));
    match missed {
        None => {
            assert!(!machine.threads().any(|thread| is_victim(thread.id)));
            "no victim at all"
        }
        Some(Missed::Leaving(id)) => {
            assert!(is_victim(id) && id == machine.active().id && is_spent(&bounded, id));
            "victim leaving"
        }
        Some(Missed::OutOfSwitches(id)) => {
            assert!(is_victim(id) && is_spent(machine, id));
            "victim out of switches"
        }
    }
}

fn check_removal(machine: &Machine, lock: SymbolId, removal: &Removal) -> &'static str {
    let trials = trials(machine, lock);
    let states_where = |fits: &dyn Fn(bool, bool) -> bool| {
        let mut states = Vec::new();
        for (state, action, stack) in &trials {
            if fits(!stack.contains(&lock), matches!(action, Move::Kill(..))) {
                states.push(*state);
            }
        }
        states.dedup();
        states
    };
    let freely = states_where(&|is_off, kills| is_off && !kills);
    let anyhow = states_where(&|is_off, _| is_off);
    match removal {
        Removal::In(states) => {
            assert!(*states == freely && !states.is_empty());
            "comes off"
        }
        Removal::ByKillingIn(states) => {
            assert!(freely.is_empty() && *states == anyhow && !states.is_empty());
            "comes off by killing"
        }
        Removal::Never { kept_in, can_be_killed } => {
            assert!(anyhow.is_empty() && *kept_in == states_where(&|_, _| true));
            assert_eq!(*can_be_killed, is_ever_killed(machine, lock));
            if kept_in.is_empty() { "never comes off" } else { "stays on" }
        }
    }
}

/// A fact without the steps that it names, in which peers may differ.
fn timeless(mut fact: ThreadFact) -> ThreadFact {
    match &mut fact {
        ThreadFact::OutOfSwitches { spent, .. } => *spent = Spent::SwitchedOut(0),
        ThreadFact::Locked { pushed, .. } => *pushed = 0,
        _ => {}
    }
    fact
}

/// Checks all facts at the cursor, and returns their kinds.
fn check_all(run: &Observed) -> Vec<&'static str> {
    let machine = run.history.stepper().machine().unwrap();
    let facts = Facts::new(run.history.of_table().unwrap());
    let mut kinds = vec![run.check_run(&facts.of_run())];
    if able_threads(machine).is_empty() {
        kinds.push(run.check_state(&facts.of_state()));
    }
    let mut unmentioned: BTreeSet<ThreadId> = machine.threads().map(|thread| thread.id).collect();
    for peers in facts.peers(|_, _| true) {
        for &id in &peers.ids {
            let thread = machine.thread(id).unwrap();
            let fact = facts.of_thread(thread);
            kinds.push(run.check_thread(thread, &fact));
            assert_eq!(timeless(fact), timeless(facts.of_thread(&peers.first)));
            assert!(unmentioned.remove(&id));
        }
        kinds.extend((peers.ids.len() > 1).then_some("peers"));
    }
    assert!(unmentioned.is_empty());
    kinds
}

#[test]
fn every_fact_is_borne_out_by_the_stepper() {
    let mut seen: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in 0..1500 {
        let mut dice = Dice::new(seed);
        let bound = ["0", "1", "2", "unbounded"][dice.below(4)];
        let text = match seed % 2 {
            0 => random_model(&mut dice, bound),
            _ => format!("bound {bound}\n{}", random_kill_model(&mut dice)),
        };
        // Shown only if the test fails, when the last one is the culprit.
        println!("seed {seed}");
        let mut run = Observed::new(Source::of(Format::Dcps, &text).start());
        for _ in 0..14 {
            for kind in check_all(&run) {
                *seen.entry(kind).or_default() += 1;
            }
            let machine = run.history.stepper().machine().unwrap();
            let useful = wander(&mut machine.clone(), &mut dice, 1).pop();
            let Some(action) = useful.or_else(|| dice.one_of(&machine.moves())) else { break };
            run.take(action);
        }
    }
    assert!(seen.len() == 24 && seen.values().all(|&count| count >= 5), "{seen:?}");
}

/// All that is said after these rules and switches.
fn told(text: &str, moves: &[Move]) -> String {
    let mut history =
        History::new(crate::session::rules::Rules::from(Source::of(Format::Dcps, text)).start());
    for &action in moves {
        history.take(action).unwrap();
    }
    let mut remarks =
        table::causes(history.of_table().unwrap(), history.stepper().machine().unwrap().status());
    remarks.extend(table::every_thread(history.of_table().unwrap()));
    remarks.into_iter().map(|remark| remark.text + "\n").collect()
}

fn apply(number: u32) -> Move {
    Move::Apply(RuleId::from_number(number))
}

#[test]
fn a_rule_that_leaves_a_lock_on_does_not_take_it_off() {
    let said = told(include_str!("../../../../tests/cases/faults/stays-on.dcps"), &[apply(1)]);
    assert!(said.contains("No rule ever takes it off: in h it stays on the stack."), "{said}");
}

#[test]
fn threads_that_are_held_up_differently_are_told_apart() {
    let text = include_str!("../../../../tests/cases/faults/no-victim.dcps");
    let said = told(text, &[apply(1), Move::Switch(ThreadId(1))]);
    let state = "This state waits for a or k. T0 has a on top, but used its last switch at step 2. \
                 T1 has k on top, but no victim.\n";
    assert!(said.contains(state), "{said}");
}

#[test]
fn a_thread_that_no_rule_kills_does_not_wait_for_that() {
    let said = told("start g | k\nkillable k", &[]);
    assert!(said.contains("T0 has no rule: there is none for k in any state."), "{said}");
}

#[test]
fn equal_threads_share_a_sentence_and_none_is_left_out() {
    let text = "start g | a\nlock A B C D E\ng | a -> g | a spawn A\ng | a -> g | b spawn B\n\
                g | b -> g | c spawn C\ng | c -> h | D spawn E";
    let said = told(text, &[&[apply(1); 70][..], &[apply(2), apply(3), apply(4)]].concat());
    let crowd = "70 threads (T1, T2, T3, T4, T5, T6, T7, T8 and 62 more) are locked: \
                 A is on top (for T1, put there at step 1)";
    assert!(said.contains(crowd), "{said}");
    assert!(said.contains("2 more threads are held up as well."), "{said}");
    assert!(said.contains("T72 is locked") && said.contains("T73 is locked"), "{said}");
}
