//! The layers above a reduction, as they are seen from below it.
//!
//! Each question is lifted to the upper model and passed on, and each run is carried back down.

use std::sync::Arc;

use super::simulation::{Carrier, Reduction};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::{Remark, counted};
use crate::engine::table::{self, Finding, Property, Query};
use crate::lower::{
    Choice, Choices, Decide, Describe, Guide, Layer, Measure, Past, Statements, Taken, View,
};
use crate::system::table::{Machine, Move, RuleId, StateId, SymbolId, Thread, ThreadId};

/// Begins the code of a choice that is a switch of the upper model. The thread follows.
const SWITCH: u32 = u32::MAX;

/// With no layer above, the upper model is the one tier, and a choice is an index into its moves.
pub struct Through {
    pub(super) above: Option<Arc<dyn Layer>>,
    pub(super) reduction: Box<dyn Reduction>,
}

impl Through {
    pub fn new(above: Option<Arc<dyn Layer>>, reduction: impl Reduction + 'static) -> Self {
        Through { above, reduction: Box::new(reduction) }
    }

    pub(super) fn carrier(&self, lower: &Machine) -> Option<Carrier> {
        Carrier::new(&*self.reduction, lower)
    }

    /// Asks with the past of the upper model: only the rules that complete one of its own.
    pub(super) fn with_past<T>(&self, past: Past<'_>, ask: impl FnOnce(Past<'_>) -> T) -> T {
        let lifted =
            |taken: Taken| Some(Taken { rule: self.reduction.upper_rule(taken.rule)?, ..taken });
        ask(&|| Box::new(past().filter_map(lifted)))
    }

    /// A symbol, unless it is one of the reduction's own.
    pub(super) fn upper_symbol(&self, symbol: SymbolId) -> Option<SymbolId> {
        (symbol.index() < self.reduction.upper().symbols.len()).then_some(symbol)
    }

    /// Decides for the lifted configuration, at the highest level that can.
    pub(super) fn decide_lifted(
        &self,
        upper: &Machine,
        query: Query,
        budget: &Budget,
    ) -> Result<Finding, Limit> {
        if let Some(above) = &self.above
            && !upper.at_target()
        {
            match above.decide(upper, query, budget) {
                Err(Limit::Engine) => {}
                decided => return decided,
            }
        }
        table::check(upper, query, budget)
    }

    /// What the layers above say of a thread.
    fn lifted_thread(&self, machine: &Machine, thread: &Thread) -> Option<String> {
        let above = self.above.as_ref()?;
        // Lifting this thread alone keeps the cost of a row independent of the number of threads.
        let nobody = machine.next_thread();
        let alone = Machine::assemble(
            machine.model().clone(),
            machine.state(),
            (nobody, Vec::new(), 0),
            [machine.written(thread)],
            ThreadId(nobody.0 + 1),
        );
        let upper = self.reduction.lift(&alone);
        let lifted = upper.thread(thread.id).filter(|lifted| lifted.top().is_some())?;
        above.describe_thread(&upper, lifted)
    }

    fn statements_above(&self) -> Option<&dyn Statements> {
        self.above.as_ref()?.statements()
    }

    /// The switch of the upper model that a choice stands for, if it is one.
    fn switch_in(&self, choice: &Choice) -> Option<Move> {
        let [SWITCH, thread] = choice.0[..] else { return None };
        self.above.as_ref()?.keeps_switches().then_some(Move::Switch(ThreadId(thread)))
    }

    fn upper_moves(&self, tier: usize, upper: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        if let Some(switch) = self.switch_in(choice) {
            return Some(vec![switch]);
        }
        match &self.above {
            Some(above) => above.carry_out(tier, upper, choice),
            None => Some(vec![*upper.moves().get(*choice.0.first()? as usize)?]),
        }
    }
}

impl Layer for Through {
    fn statements(&self) -> Option<&dyn Statements> {
        self.statements_above().map(|_| self as &dyn Statements)
    }

    fn guide(&self) -> Option<&dyn Guide> {
        Some(self)
    }
}

impl Describe for Through {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let upper = self.reduction.lift(machine);
        let mut view = match &self.above {
            Some(above) => self.with_past(past, |past| above.view(&upper, past)),
            None => {
                let line = past().map(|taken| machine.model()[taken.rule].line as usize).next();
                let positions = line.filter(|&line| line > 0).map(|line| (line, "last".to_owned()));
                View { positions: positions.into_iter().collect(), ..View::default() }
            }
        };
        let state = format!("state {}", upper.model().states.show(upper.state()));
        view.sections.push((self.reduction.name(), vec![state]));
        view
    }

    fn describe_thread(&self, machine: &Machine, thread: &Thread) -> Option<String> {
        self.lifted_thread(machine, thread).or_else(|| {
            let own = thread.top().filter(|&top| self.upper_symbol(top).is_none())?;
            if thread.is_only(own) {
                return Some(self.reduction.symbol_legend(own, None).gist);
            }
            let is_empty_above = machine.stack(thread).all(|it| self.upper_symbol(it).is_none());
            is_empty_above.then(|| "done".to_owned())
        })
    }

    fn describe_symbol(&self, symbol: SymbolId) -> Option<String> {
        self.above.as_ref()?.describe_symbol(self.upper_symbol(symbol)?)
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        self.sentence(rule)
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        let Some(above) = &self.above else { return Vec::new() };
        self.with_past(past, |past| above.explain(&self.reduction.lift(machine), past))
    }
}

impl Choices for Through {
    fn tiers(&self) -> &[&'static str] {
        self.above.as_ref().map_or(&["model"], |above| above.tiers())
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        let Some(upper) = self.reduction.upper_rule(rule) else { return false };
        self.above.as_ref().is_none_or(|above| above.ends_move(upper))
    }

    fn is_between_moves(&self, tier: usize, machine: &Machine) -> bool {
        let Some(above) = &self.above else { return true };
        above.is_between_moves(tier, &self.reduction.lift(machine))
    }

    fn choices(&self, tier: usize, machine: &Machine) -> Vec<Choice> {
        let Some(Carrier { upper, .. }) = self.carrier(machine) else { return Vec::new() };
        let Some(above) = &self.above else {
            return (0..upper.moves().len() as u32).map(|index| Choice::of([index])).collect();
        };
        let mut choices = above.choices(tier, &upper);
        if above.keeps_switches() {
            choices.extend(upper.waiting().map(|thread| Choice::of([SWITCH, thread.id.0])));
        }
        choices
    }

    fn keeps_switches(&self) -> bool {
        // A switch above takes rules of the construction here, so it is one of the choices.
        false
    }

    fn label(&self, tier: usize, machine: &Machine, choice: &Choice) -> String {
        let Some(Carrier { upper, .. }) = self.carrier(machine) else { return String::new() };
        if let Some(switch) = self.switch_in(choice) {
            return switch.to_string();
        }
        if let Some(above) = &self.above {
            return above.label(tier, &upper, choice);
        }
        let describe = |action: Move| {
            action.rule().map_or(action.to_string(), |rule| upper.model().labelled_rule_text(rule))
        };
        self.upper_moves(tier, &upper, choice).into_iter().flatten().map(describe).collect()
    }

    fn carry_out(&self, tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let mut carrier = self.carrier(machine)?;
        let moves = self.upper_moves(tier, &carrier.upper, choice)?;
        self.reduction.carry(&mut carrier, &moves, false)?;
        Some(carrier.lower.into_moves())
    }
}

impl Decide for Through {
    fn decide(&self, machine: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
        // Settling picks one of several equal threads. The constructions above never have two, but
        // a user's model may.
        let is_settled = || self.reduction.settle(machine).is_some_and(|moves| moves.is_empty());
        if self.above.is_none() && !is_settled() {
            return Err(Limit::Engine);
        }
        let Some(mut carrier) = self.carrier(machine) else {
            return Ok(Finding::never("the kill that is under way cannot be completed", false));
        };
        // Once threads have been spawned, the lifted configuration may do more than the real one.
        // Then only a run that was carried down counts.
        let is_fresh = machine.next_thread() == ThreadId(1);
        let query = Query { shortest: false, ..query };
        let moves = match self.decide_lifted(&carrier.upper, query, budget)? {
            Finding::Run { moves, .. } => moves,
            Finding::TooLong { .. } if !is_fresh => return Err(Limit::Engine),
            other => return Ok(other),
        };
        if self.reduction.carry(&mut carrier, &moves, true).is_some() {
            return Ok(Finding::run(carrier.lower.into_moves()));
        }
        if carrier.lower.machine().steps() == limits::STEPS {
            let estimate = format!("at least {}", counted(limits::STEPS + 1, "step"));
            return Ok(Finding::TooLong { estimate });
        }
        Err(if is_fresh { Limit::Internal } else { Limit::Engine })
    }
}

impl Measure for Through {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        self.above.as_ref().map(|above| above.sizes()).unwrap_or_default()
    }

    fn bounded(&self, budget: &Budget) -> Option<Property> {
        self.above.as_ref().filter(|_| self.reduction.keeps_boundedness())?.bounded(budget)
    }
}

impl Statements for Through {
    fn signature(&self, rule: RuleId) -> Option<String> {
        match self.reduction.upper_rule(rule) {
            Some(upper) => self.statements_above()?.signature(upper),
            None => Some(self.reduction.purpose(rule)?.to_owned()),
        }
    }

    fn line_of(&self, symbol: SymbolId) -> Option<usize> {
        self.statements_above()?.line_of(self.upper_symbol(symbol)?)
    }

    fn variables(&self) -> Vec<String> {
        self.statements_above().map(|above| above.variables()).unwrap_or_default()
    }

    fn variables_in(&self, state: StateId) -> Vec<String> {
        let upper = self.reduction.upper_state(state);
        self.statements_above().map(|above| above.variables_in(upper)).unwrap_or_default()
    }

    fn changes(&self, rule: RuleId, variable: &str) -> bool {
        let Some(upper) = self.reduction.upper_rule(rule) else { return false };
        self.statements_above().is_some_and(|above| above.changes(upper, variable))
    }
}
