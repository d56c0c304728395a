//! The two reductions between kinds of DCPS, and how the layers above show through them.

mod inherit;
mod kills;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{
    Choice, Choices, Decide, Describe, Layer, Level, Measure, Past, Remark, Statements, Taken, View,
};
use crate::budget::{Budget, Limit};
use crate::check::{self, Finding, Property, Query};
use crate::model::{
    Machine, Model, Move, RuleId, StateId, SymbolId, Thread, ThreadId, TooManyRules,
};
use crate::text::counted;

/// A lower model that simulates an upper one. The upper model's symbols keep their ids.
trait Reduction: Send + Sync {
    fn name(&self) -> &'static str;

    fn upper(&self) -> &Arc<Model>;

    /// The upper rule that a lower one completes.
    fn upper_rule(&self, rule: RuleId) -> Option<RuleId>;

    /// What a rule that completes no upper one is for, in words that name no state or symbol.
    fn purpose(&self, rule: RuleId) -> Option<&'static str>;

    /// The upper state that a lower one stands for.
    fn upper_state(&self, state: StateId) -> StateId;

    /// The upper configuration that a lower one stands for. Its threads keep their ids.
    fn lift(&self, lower: &Machine) -> Machine;

    /// Moves after which [`Self::lift`] loses no run of the lower model. `None` if there is no way on at all.
    fn settle(&self, _lower: &Machine) -> Option<Vec<Move>> {
        Some(Vec::new())
    }

    /// Takes the moves of the lifted configuration below. `is_whole` says that no more will follow.
    fn carry(&self, carrier: &mut Carrier, moves: &[Move], is_whole: bool) -> Option<()>;
}

/// An upper run and the lower one that follows it.
struct Carrier {
    upper: Machine,
    lower: Machine,
    /// The lower thread behind each upper one, where their ids differ.
    stand_ins: FxHashMap<ThreadId, ThreadId>,
    moves: Vec<Move>,
}

impl Carrier {
    fn below(&self, upper: ThreadId) -> ThreadId {
        self.stand_ins.get(&upper).copied().unwrap_or(upper)
    }

    fn take(&mut self, action: Move) -> Option<()> {
        self.lower.step(action).ok()?;
        self.moves.push(action);
        Some(())
    }

    /// Applies `lower` for `upper`, a rule that is the same at both levels.
    fn mirror(&mut self, upper: RuleId, lower: RuleId) -> Option<()> {
        if self.upper.model()[upper].spawned().is_some() {
            self.stand_ins.insert(self.upper.next_thread(), self.lower.next_thread());
        }
        self.take(Move::Apply(lower))
    }
}

/// A model, and what lies above it.
pub type Layered = (Arc<Model>, Option<Arc<dyn Layer>>);

/// Applies the reductions that `level` asks for and the model still needs.
pub fn lower(
    model: Arc<Model>,
    layer: Option<Arc<dyn Layer>>,
    level: Level,
) -> Result<Layered, TooManyRules> {
    let mut stack = (model, layer);
    if level >= Level::Dcps && stack.0.has_kills() {
        let (model, reduction) = kills::eliminate(stack.0)?;
        stack = (
            Arc::new(model),
            Some(Arc::new(Through { above: stack.1, reduction: Box::new(reduction) })),
        );
    }
    if level == Level::Inherit && !stack.0.inherit {
        let (model, reduction) = inherit::introduce(stack.0)?;
        stack = (
            Arc::new(model),
            Some(Arc::new(Through { above: stack.1, reduction: Box::new(reduction) })),
        );
    }
    Ok(stack)
}

/// Begins the code of a choice that is a switch of the upper model. The thread follows.
const SWITCH: u32 = u32::MAX;

/// The layers above a reduction, as seen from below it. With none, the upper model is the one tier.
struct Through {
    above: Option<Arc<dyn Layer>>,
    reduction: Box<dyn Reduction>,
}

impl Through {
    /// The moves that settle `lower`, ready to carry more.
    fn carrier(&self, lower: &Machine) -> Option<Carrier> {
        let moves = self.reduction.settle(lower)?;
        let mut lower = lower.detach();
        lower.run(&moves).ok()?;
        Some(Carrier {
            upper: self.reduction.lift(&lower),
            lower,
            stand_ins: FxHashMap::default(),
            moves,
        })
    }

    fn with_past<T>(&self, past: Past<'_>, ask: impl FnOnce(Past<'_>) -> T) -> T {
        let lifted =
            |taken: Taken| Some(Taken { rule: self.reduction.upper_rule(taken.rule)?, ..taken });
        ask(&|| Box::new(past().filter_map(lifted)))
    }

    fn of_rule<T>(
        &self,
        rule: RuleId,
        ask: impl FnOnce(&dyn Layer, RuleId) -> Option<T>,
    ) -> Option<T> {
        ask(self.above.as_deref()?, self.reduction.upper_rule(rule)?)
    }

    fn of_symbol<T>(
        &self,
        symbol: SymbolId,
        ask: impl FnOnce(&dyn Layer) -> Option<T>,
    ) -> Option<T> {
        ask(self
            .above
            .as_deref()
            .filter(|_| symbol.index() < self.reduction.upper().symbols.len())?)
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
}

impl Describe for Through {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let upper = self.reduction.lift(machine);
        let mut view = self
            .above
            .as_ref()
            .map(|above| self.with_past(past, |past| above.view(&upper, past)))
            .unwrap_or_default();
        let state = format!("state {}", upper.model().states.show(upper.state()));
        view.sections.push((self.reduction.name(), vec![state]));
        view
    }

    fn describe_thread(&self, machine: &Machine, thread: &Thread) -> Option<String> {
        // Lifting this thread alone keeps the cost of a row independent of the number of threads.
        let nobody = (machine.next_thread(), Vec::new(), 0);
        let next = ThreadId(nobody.0.0 + 1);
        let alone = Machine::assemble(
            machine.model().clone(),
            machine.state(),
            nobody,
            [machine.written(thread)],
            next,
        );
        let upper = self.reduction.lift(&alone);
        self.above.as_ref()?.describe_thread(
            &upper,
            upper.thread(thread.id).filter(|thread| thread.top().is_some())?,
        )
    }

    fn describe_symbol(&self, symbol: SymbolId) -> Option<String> {
        self.of_symbol(symbol, |above| above.describe_symbol(symbol))
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        self.of_rule(rule, |above, rule| above.narrate(rule))
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        let explain = |above: &Arc<dyn Layer>| {
            self.with_past(past, |past| above.explain(&self.reduction.lift(machine), past))
        };
        self.above.as_ref().map(explain).unwrap_or_default()
    }
}

impl Choices for Through {
    fn tiers(&self) -> &[&'static str] {
        self.above.as_ref().map_or(&["model"], |above| above.tiers())
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        self.reduction
            .upper_rule(rule)
            .is_some_and(|rule| self.above.as_ref().is_none_or(|above| above.ends_move(rule)))
    }

    fn is_between_moves(&self, tier: usize, machine: &Machine) -> bool {
        self.above
            .as_ref()
            .is_none_or(|above| above.is_between_moves(tier, &self.reduction.lift(machine)))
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
        Some(carrier.moves)
    }
}

impl Decide for Through {
    fn decide(&self, machine: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
        // Settling picks one of several equal threads. The constructions above never have two; a user's model may.
        if self.above.is_none()
            && self.reduction.settle(machine).is_none_or(|moves| !moves.is_empty())
        {
            return Err(Limit::Engine);
        }
        let Some(mut carrier) = self.carrier(machine) else {
            return Ok(Finding::never("the kill that is under way cannot be completed", false));
        };
        let query = Query { shortest: false, ..query };
        let above = self.above.as_ref().filter(|_| !carrier.upper.at_target());
        let found = match above.map(|above| above.decide(&carrier.upper, query, budget)) {
            None | Some(Err(Limit::Engine)) => check::check(&carrier.upper, query, budget),
            Some(decided) => decided,
        };
        match found? {
            Finding::Run { moves, .. } => match self.reduction.carry(&mut carrier, &moves, true) {
                Some(()) => Ok(Finding::run(carrier.moves)),
                None if carrier.lower.steps() == crate::limits::STEPS => Ok(Finding::TooLong {
                    estimate: format!("at least {}", counted(crate::limits::STEPS + 1, "step")),
                }),
                None => Err(Limit::Engine),
            },
            // The lifted configuration may do more than the real one, so only a run that was carried down counts.
            Finding::TooLong { .. } if machine.next_thread() != ThreadId(1) => Err(Limit::Engine),
            other => Ok(other),
        }
    }
}

impl Measure for Through {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        self.above.as_ref().map(|above| above.sizes()).unwrap_or_default()
    }

    fn bounded(&self, budget: &Budget) -> Option<Property> {
        self.above.as_ref().filter(|_| self.reduction.name() == kills::NAME)?.bounded(budget)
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
        self.of_symbol(symbol, |above| above.statements()?.line_of(symbol))
    }

    fn variables(&self) -> Vec<String> {
        self.statements_above().map(|above| above.variables()).unwrap_or_default()
    }

    fn variables_in(&self, state: StateId) -> Vec<String> {
        let upper = self.reduction.upper_state(state);
        self.statements_above().map(|above| above.variables_in(upper)).unwrap_or_default()
    }

    fn changes(&self, rule: RuleId, variable: &str) -> bool {
        self.of_rule(rule, |above, rule| Some(above.statements()?.changes(rule, variable)))
            .unwrap_or(false)
    }
}
