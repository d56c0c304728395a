//! The way back up: what a model's states, threads and steps stand for in the file that it came from.

use smallvec::SmallVec;

use crate::budget::{Budget, Limit};
use crate::check::{Finding, Property, Query};
use crate::model::{Machine, Move, RuleId, StateId, SymbolId, Thread, ThreadId};

/// A rule that was applied.
#[derive(Clone, Copy, Debug)]
pub struct Taken {
    pub step: usize,
    pub thread: ThreadId,
    pub rule: RuleId,
}

/// The rules applied up to a configuration, latest first.
pub type Past<'a> = &'a dyn Fn() -> Box<dyn Iterator<Item = Taken> + 'a>;

/// A move of a layer, in that layer's own code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice(pub SmallVec<[u32; 2]>);

impl Choice {
    pub(super) fn of(code: impl IntoIterator<Item = u32>) -> Self {
        Choice(code.into_iter().collect())
    }
}

/// A sentence of an explanation, with the step that it names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    pub text: String,
    pub step: Option<usize>,
}

impl From<String> for Remark {
    fn from(text: String) -> Self {
        Remark { text, step: None }
    }
}

/// Where a run stands in the layers above.
#[derive(Clone, Debug, Default)]
pub struct View {
    /// The global state in the file's terms, if it has such terms.
    pub state: Vec<String>,
    /// A heading and its lines, for each layer from the top down.
    pub sections: Vec<(&'static str, Vec<String>)>,
    /// Source lines at which something stands, with its name. The first is the one to show.
    pub positions: Vec<(usize, String)>,
}

/// One or more levels above the threads. Each is a *tier*, counted from the top.
pub trait Layer: Send + Sync {
    fn tiers(&self) -> &[&'static str];

    fn view(&self, machine: &Machine, past: Past<'_>) -> View;

    /// What a thread stands for.
    fn describe_thread(&self, machine: &Machine, thread: &Thread) -> Option<String>;

    /// What a stack symbol stands for.
    fn describe_symbol(&self, _symbol: SymbolId) -> Option<String> {
        None
    }

    /// Whether a rule completes a move of the lowest tier.
    fn ends_move(&self, rule: RuleId) -> bool;

    /// Whether a move of `tier` is complete too, right after such a rule.
    fn is_between_moves(&self, _tier: usize, _machine: &Machine) -> bool {
        true
    }

    fn choices(&self, tier: usize, machine: &Machine) -> Vec<Choice>;

    fn label(&self, tier: usize, machine: &Machine, choice: &Choice) -> String;

    /// The moves below that make up a choice, if they can be taken.
    fn carry_out(&self, tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>>;

    /// Whether the file is itself about threads, so that switches stay moves and steps go by its own.
    fn is_program(&self) -> bool {
        false
    }

    fn explain(&self, _machine: &Machine, _past: Past<'_>) -> Vec<Remark> {
        Vec::new()
    }

    /// Decides above the threads, and carries a run down. [`Limit::Engine`] leaves the question to the threads.
    fn decide(
        &self,
        _machine: &Machine,
        _query: Query,
        _budget: &Budget,
    ) -> Result<Finding, Limit> {
        Err(Limit::Engine)
    }

    /// What a rule does in the file's terms, if it is worth a line in a witness.
    fn narrate(&self, _rule: RuleId) -> Option<String> {
        None
    }

    /// What a rule says, in terms that outlast an edit elsewhere in the file.
    fn signature(&self, _rule: RuleId) -> Option<String> {
        None
    }

    /// The source line at which a thread with this symbol on top stands.
    fn line_of(&self, _symbol: SymbolId) -> Option<usize> {
        None
    }

    /// The variables that can be watched.
    fn variables(&self) -> Vec<String> {
        Vec::new()
    }

    /// Each global variable with its value in a state.
    fn variables_in(&self, _state: StateId) -> Vec<String> {
        Vec::new()
    }

    fn changes(&self, _rule: RuleId, _variable: &str) -> bool {
        false
    }

    /// The size of each tier.
    fn sizes(&self) -> Vec<(&'static str, String)>;

    /// Boundedness, if it can be settled above the threads.
    fn bounded(&self, _budget: &Budget) -> Option<Property> {
        None
    }
}
