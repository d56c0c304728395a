//! Kill elimination: four plain rules for each kill rule.
//!
//! The killer spawns an *heir* and ends. Then the victim ends, and the heir takes the killer's
//! place, with the count of 0 that a kill gives.

use std::sync::Arc;

use super::simulation::{Carrier, Reduction};
use crate::lower::driver::StackDriver;
use crate::lower::{Guide, Legend};
use crate::system::table::{
    Builder, Effect, Machine, Model, Move, Rule, RuleId, StateId, SymbolId, Thread, ThreadId,
    TooManyRules,
};

const SECTION: &str = "appendix A";
/// The last of a kill's three states.
const RETURN: usize = 2;

pub struct Kills {
    upper: Arc<Model>,
    /// For each upper rule, its first lower one.
    first: Vec<RuleId>,
    /// For each lower rule, the upper one that it completes.
    completes: Vec<Option<RuleId>>,
    /// The kill rules, each of which has three new states.
    kills: Vec<RuleId>,
}

/// The same model without kill rules. Its states keep their ids.
pub fn eliminate(upper: Arc<Model>) -> Result<(Model, Kills), TooManyRules> {
    let kills = upper.rules.iter().filter(|rule| rule.victim().is_some()).count();
    TooManyRules::check((upper.rules.len() + 3 * kills) as u128)?;
    let mut lower = Builder {
        rules: Vec::new(),
        labels: Default::default(),
        killable: Vec::new(),
        ..Builder::clone(&upper)
    };
    let heir = lower.symbols.fresh("γspawn");
    let mut first = Vec::new();
    let mut completes = Vec::new();
    let mut kills = Vec::new();
    for id in upper.rule_ids() {
        let rule = &upper[id];
        let lower_id = RuleId(lower.rules.len() as u32);
        first.push(lower_id);
        if let Some(label) = upper.labels.get(&id) {
            lower.labels.insert(lower_id, label.clone());
        }
        lower.line = rule.line;
        match rule.victim() {
            Some(victim) => {
                write_kill(&mut lower, rule, victim, heir);
                completes.extend([None; 3]);
                kills.push(id);
            }
            None => lower.rules.push(rule.clone()),
        }
        completes.push(Some(id));
    }
    Ok((lower.finish(), Kills { upper, first, completes, kills }))
}

fn write_kill(lower: &mut Builder, rule: &Rule, victim: SymbolId, heir: SymbolId) {
    let parts = [
        lower.states.name(rule.from),
        lower.states.name(rule.to),
        lower.symbols.name(rule.top),
        lower.symbols.name(victim),
        if rule.push.is_empty() { "pop" } else { "nopop" },
    ];
    let key = parts.join(",");
    let [spawn, kill, back] =
        ["spawn", "kill", "return"].map(|stage| lower.states.fresh(format!("({stage},{key})")));
    lower.rule(rule.from, rule.top, spawn, &[rule.top], Effect::Spawn(heir));
    lower.rule(spawn, rule.top, kill, &[], Effect::None);
    lower.rule(kill, victim, back, &[], Effect::None);
    lower.rule(back, heir, rule.to, &rule.push, Effect::None);
}

impl Kills {
    /// The state before the kill that is under way in `state`, if one is.
    fn origin(&self, state: StateId) -> Option<StateId> {
        Some(self.upper[self.kill_in(state)?.0].from)
    }

    /// The kill that a new state belongs to, and which of its three states it is.
    fn kill_in(&self, state: StateId) -> Option<(RuleId, usize)> {
        let new = state.index().checked_sub(self.upper.states.len())?;
        Some((self.kills[new / 3], new % 3))
    }

    /// The upper rule that a lower one belongs to, and which of its rules it is.
    fn stage_of(&self, rule: RuleId) -> Option<(RuleId, usize)> {
        let upper = self.first.partition_point(|&first| first <= rule).checked_sub(1)?;
        Some((RuleId(upper as u32), rule.index() - self.first[upper].index()))
    }

    fn carry_kill(&self, carrier: &mut Carrier, rule: RuleId, victim: ThreadId) -> Option<()> {
        let stage = |number: u32| Move::Apply(RuleId(self.first[rule.index()].0 + number));
        let victim = carrier.below(victim);
        let heir = carrier.lower.machine().next_thread();
        carrier.stand_ins.insert(carrier.upper.active().id, heir);
        let moves =
            [stage(0), stage(1), Move::Switch(victim), stage(2), Move::Switch(heir), stage(3)];
        moves.into_iter().try_for_each(|action| carrier.lower.take(action))
    }
}

impl Reduction for Kills {
    fn name(&self) -> &'static str {
        "kill-DCPS"
    }

    fn upper(&self) -> &Arc<Model> {
        &self.upper
    }

    fn keeps_boundedness(&self) -> bool {
        true
    }

    fn upper_rule(&self, rule: RuleId) -> Option<RuleId> {
        self.completes[rule.index()]
    }

    fn purpose(&self, rule: RuleId) -> Option<&'static str> {
        let stages = ["spawn the killer's heir", "end the killer", "end the victim"];
        stages.get(self.stage_of(rule)?.1).copied()
    }

    fn simulated_rule(&self, rule: RuleId) -> Option<RuleId> {
        Some(self.stage_of(rule)?.0)
    }

    fn ends_interlude(&self, _: RuleId) -> bool {
        false
    }

    fn interlude(&self, _: RuleId) -> &'static str {
        ""
    }

    fn sentence(&self, rule: RuleId) -> Option<String> {
        let (upper, stage) = self.stage_of(rule)?;
        let kill = &self.upper[upper];
        let [killer, victim] = [kill.top, kill.victim()?].map(|it| self.upper.symbols.show(it));
        Some(match stage {
            0 => format!("begins to kill {victim}: it spawns an heir, whose count starts afresh"),
            1 => format!("ends, so that its heir can take its place once {victim} is dead"),
            2 => format!("is the victim, {victim}: it pops its only symbol, and so is dead"),
            _ if kill.push.is_empty() => {
                format!("is the heir of {killer}, and ends in its place: the kill is done")
            }
            _ => format!("is the heir, and becomes {killer} with a fresh count: the kill is done"),
        })
    }

    fn aside(&self, _: RuleId) -> &'static str {
        ""
    }

    fn state_legend(&self, state: StateId, above: Option<&dyn Guide>) -> Option<Legend> {
        let Some((kill, stage)) = self.kill_in(state) else { return above?.state_legend(state) };
        let (kill, upper) = (&self.upper[kill], &self.upper);
        let (word, next) = [
            ("spawn", "the killer ends next"),
            ("kill", "the victim ends next"),
            ("return", "the heir goes on next"),
        ][stage];
        let meaning = "Without kill rules, a kill takes four. The killer spawns an heir and ends, \
            the victim ends, and the heir takes the killer's place. The state remembers the rule.";
        let mut legend = Legend::new(format!("in a kill, {next}"), meaning).part(word, next);
        let gist = |legend: Option<Legend>| legend.map(|it| Legend { parts: Vec::new(), ..it });
        for (state, role) in [(kill.from, "the state before"), (kill.to, "the state after")] {
            let inner = above.and_then(|above| above.state_legend(state));
            legend = legend.including(upper.states.show(state), role, gist(inner));
        }
        for (symbol, role) in [(kill.top, "the killer"), (kill.victim()?, "the victim")] {
            let inner = above.and_then(|above| above.symbol_legend(symbol));
            legend = legend.including(upper.symbols.show(symbol), role, gist(inner));
        }
        let legend = match kill.push.is_empty() {
            true => legend.part("pop", "the killer ends with this kill"),
            false => legend.part("nopop", "the killer goes on after it"),
        };
        Some(legend.section(SECTION))
    }

    fn symbol_legend(&self, _: SymbolId, _: Option<&dyn Guide>) -> Legend {
        let meaning = "A kill sets the killer's count to 0, which no plain rule can. So the killer \
            ends, and this new thread takes its place.";
        Legend::new("the killer's heir", meaning)
            .part("γ", "a stack symbol")
            .part("spawn", "it is spawned as a kill begins")
            .section(SECTION)
    }

    fn upper_state(&self, state: StateId) -> StateId {
        self.origin(state).unwrap_or(state)
    }

    fn lift(&self, lower: &Machine) -> Machine {
        let without_heir = |thread: &Thread| {
            let (id, mut stack, switches) = lower.written(thread);
            stack.retain(|symbol| symbol.index() < self.upper.symbols.len());
            (id, stack, switches)
        };
        // Above, the victim lives until the kill is done. It gets an id that no lower thread has.
        let kill = self.kill_in(lower.state()).filter(|&(_, stage)| stage == RETURN);
        let victim = kill.and_then(|(kill, _)| self.upper[kill].victim());
        let victim = victim.map(|symbol| (lower.next_thread(), vec![symbol], 0));
        let next_thread = ThreadId(lower.next_thread().0 + u32::from(victim.is_some()));
        Machine::assemble(
            self.upper.clone(),
            self.upper_state(lower.state()),
            without_heir(lower.active()),
            lower.inactive().map(without_heir).chain(victim),
            next_thread,
        )
    }

    fn settle(&self, lower: &Machine) -> Option<Vec<Move>> {
        let mut driver = StackDriver::by_stacks(lower);
        driver.pass_through(|state| self.origin(state).is_some())?;
        Some(driver.into_moves())
    }

    fn carry(&self, carrier: &mut Carrier, moves: &[Move], _is_whole: bool) -> Option<()> {
        for &action in moves {
            match action {
                Move::Apply(rule) => carrier.mirror(rule, self.first[rule.index()])?,
                Move::Switch(thread) => carrier.lower.take(Move::Switch(carrier.below(thread)))?,
                Move::Kill(rule, victim) => self.carry_kill(carrier, rule, victim)?,
                Move::Flush(_) => return None,
            }
            carrier.upper.step(action).ok()?;
        }
        Some(())
    }
}
