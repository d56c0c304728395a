//! What the two reductions have in common: a lower model that simulates an upper one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lower::{Guide, Legend};
use crate::system::table::{Driver, Machine, Model, Move, RuleId, StateId, SymbolId, ThreadId};

/// The key to a lower model. The upper model's symbols keep their ids in it.
pub trait Reduction: Send + Sync {
    /// What the upper model is called on the screen.
    fn name(&self) -> &'static str;

    fn upper(&self) -> &Arc<Model>;

    /// Whether the lower model is bounded exactly if the upper one is.
    fn keeps_boundedness(&self) -> bool;

    /// The upper rule that a lower one completes.
    fn upper_rule(&self, rule: RuleId) -> Option<RuleId>;

    /// What a rule that completes no upper one is for, in words that name no state or symbol.
    fn purpose(&self, rule: RuleId) -> Option<&'static str>;

    /// The upper rule that a lower one helps to simulate. The other rules make up *interludes*.
    fn simulated_rule(&self, rule: RuleId) -> Option<RuleId>;

    fn ends_interlude(&self, rule: RuleId) -> bool;

    /// The interlude that has got as far as `rule`, in words.
    fn interlude(&self, rule: RuleId) -> &'static str;

    /// What a rule does, unless it is a copy of an upper one. The subject is the thread.
    fn sentence(&self, rule: RuleId) -> Option<String>;

    /// What is to be added to the sentence of an upper rule, about its copy.
    fn aside(&self, upper: RuleId) -> &'static str;

    /// `above` explains the names of the upper model.
    fn state_legend(&self, state: StateId, above: Option<&dyn Guide>) -> Option<Legend>;

    /// Of a symbol that the upper model does not have.
    fn symbol_legend(&self, symbol: SymbolId, above: Option<&dyn Guide>) -> Legend;

    /// The upper state that a lower one stands for.
    fn upper_state(&self, state: StateId) -> StateId;

    /// The upper configuration that a lower one stands for. Its threads keep their ids.
    fn lift(&self, lower: &Machine) -> Machine;

    /// Moves after which [`Self::lift`] loses no run of the lower model. `None` if there is no way
    /// on at all.
    fn settle(&self, lower: &Machine) -> Option<Vec<Move>>;

    /// Takes below the moves of the lifted configuration. `is_whole` says that no more will follow.
    fn carry(&self, carrier: &mut Carrier, moves: &[Move], is_whole: bool) -> Option<()>;
}

/// An upper run, and the lower one that follows it.
pub struct Carrier {
    pub upper: Machine,
    pub lower: Driver,
    /// The lower thread behind each upper one, where their ids differ.
    pub stand_ins: FxHashMap<ThreadId, ThreadId>,
}

impl Carrier {
    /// Settles `start` and lifts it. `None` if there is no way on from there.
    pub fn new(reduction: &dyn Reduction, start: &Machine) -> Option<Self> {
        let mut lower = Driver::new(start.detach());
        for action in reduction.settle(start)? {
            lower.take(action)?;
        }
        let upper = reduction.lift(lower.machine());
        Some(Carrier { upper, lower, stand_ins: FxHashMap::default() })
    }

    /// The lower thread behind an upper one.
    pub fn below(&self, upper: ThreadId) -> ThreadId {
        self.stand_ins.get(&upper).copied().unwrap_or(upper)
    }

    /// Applies `lower` for `upper`, a rule that is the same at both levels.
    pub fn mirror(&mut self, upper: RuleId, lower: RuleId) -> Option<()> {
        if self.upper.model()[upper].spawned().is_some() {
            self.stand_ins.insert(self.upper.next_thread(), self.lower.machine().next_thread());
        }
        self.lower.take(Move::Apply(lower))
    }
}
