//! The way back up: what a model's states, threads and steps stand for in its file.

use smallvec::SmallVec;

use super::guide::Guide;
use crate::base::budget::{Budget, Limit};
use crate::base::text::Remark;
use crate::engine::table::{Finding, Property, Query};
use crate::system::table::{Machine, Move, RuleId, StateId, SymbolId, Thread, ThreadId};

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
    /// Only the layer that makes a choice can read it.
    pub fn of(code: impl IntoIterator<Item = u32>) -> Self {
        Choice(code.into_iter().collect())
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
///
/// Each job is a trait of its own, and no method of those has a default: a layer that wraps another
/// does not compile until it has said what becomes of every question.
pub trait Layer: Describe + Choices + Decide + Measure + Send + Sync {
    /// The file's statements and variables, if it is a program.
    fn statements(&self) -> Option<&dyn Statements>;

    /// What explains the construction. A program's table has none: its user never sees the rules.
    fn guide(&self) -> Option<&dyn Guide> {
        None
    }
}

impl dyn Layer + '_ {
    /// Whether the file is itself about threads, so that steps go by its statements.
    pub fn is_program(&self) -> bool {
        self.statements().is_some()
    }
}

/// Says in the file's terms what the threads are doing.
pub trait Describe {
    /// Where the run stands in each tier.
    fn view(&self, machine: &Machine, past: Past<'_>) -> View;

    /// What a thread stands for.
    fn describe_thread(&self, machine: &Machine, thread: &Thread) -> Option<String>;

    /// What a stack symbol stands for.
    fn describe_symbol(&self, symbol: SymbolId) -> Option<String>;

    /// What a rule does, in words.
    fn narrate(&self, rule: RuleId) -> Option<String>;

    /// What holds the run up. Empty if the rules' own explanation is all that there is to say.
    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark>;
}

/// Offers the file's own moves, and turns them into moves of the threads.
pub trait Choices {
    /// The names of the tiers, from the top. There is at least one.
    fn tiers(&self) -> &[&'static str];

    /// Whether a rule completes a move of the lowest tier.
    fn ends_move(&self, rule: RuleId) -> bool;

    /// Whether a move of `tier` is complete too, right after such a rule.
    fn is_between_moves(&self, tier: usize, machine: &Machine) -> bool;

    /// The moves of `tier` that can be taken now. They mean nothing in another configuration.
    fn choices(&self, tier: usize, machine: &Machine) -> Vec<Choice>;

    /// Whether the threads' own switches are moves of the file too, beside its choices.
    fn keeps_switches(&self) -> bool;

    /// A choice in words.
    fn label(&self, tier: usize, machine: &Machine, choice: &Choice) -> String;

    /// The moves below that make up a choice, if they can be taken.
    fn carry_out(&self, tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>>;
}

/// Answers a question where it is easier than among the threads.
pub trait Decide {
    /// Decides above the threads, and carries a run down. [`Limit::Engine`] leaves the question to
    /// the threads.
    fn decide(&self, machine: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit>;
}

/// What `dcps info` says of the tiers.
pub trait Measure {
    /// The name and the size of each tier.
    fn sizes(&self) -> Vec<(&'static str, String)>;

    /// Boundedness, if it can be settled above the threads.
    fn bounded(&self, budget: &Budget) -> Option<Property>;
}

/// The lines and variables of a file that is a program.
pub trait Statements {
    /// What a rule says, in terms that outlast an edit elsewhere in the file. It tells apart the
    /// rules that fit one thread in one state.
    fn signature(&self, rule: RuleId) -> Option<String>;

    /// The source line at which a thread with this symbol on top stands.
    fn line_of(&self, symbol: SymbolId) -> Option<usize>;

    /// The variables that can be watched.
    fn variables(&self) -> Vec<String>;

    /// Each global variable with its value in a state, as in `x = 1`.
    fn variables_in(&self, state: StateId) -> Vec<String>;

    /// Whether a rule gives a variable of this name another value.
    fn changes(&self, rule: RuleId, variable: &str) -> bool;
}
