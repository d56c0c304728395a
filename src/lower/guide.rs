//! What a generated model can say about itself, to someone who has not seen its construction.

use super::layer::Past;
use super::why_not::WhyNot;
use crate::base::budget::Budget;
use crate::system::table::{Machine, RuleId, StateId, SymbolId};

/// The rules of some steps of a run, without the switches between them.
pub type RuleStream<'a> = &'a mut dyn Iterator<Item = RuleId>;

/// Explains a construction. Each of its rules also has a sentence, from
/// [`Describe::narrate`](super::Describe::narrate), whose subject is the thread.
///
/// A run falls into *episodes*, which nest. Those at the first depths are the moves of the tiers.
/// Below them come the stages of a move, and then the rules of each model that was reduced.
pub trait Guide {
    /// `None` for a name that is the user's own and means no more than it says.
    fn state_legend(&self, state: StateId) -> Option<Legend>;

    fn symbol_legend(&self, symbol: SymbolId) -> Option<Legend>;

    /// How deep episodes nest.
    fn depths(&self) -> usize;

    /// The least depth at which an episode ends with `rule`. Those deeper end with it.
    /// `earlier` has the rules before it, latest first.
    fn closes(&self, rule: RuleId, earlier: RuleStream<'_>) -> Option<usize>;

    /// An episode in words, from its rules in order. It may not have ended yet.
    fn title(&self, depth: usize, rules: RuleStream<'_>) -> Title;

    /// What a tier holds between two of its moves, such as its counters or its marking.
    fn holdings(&self, tier: usize, machine: &Machine) -> Option<String>;

    /// The text of a tier that was generated. `None` for the file's own.
    fn listing(&self, tier: usize) -> Option<&Listing>;

    /// The line of that text at which the run stands, with a word for the margin.
    fn position(&self, tier: usize, machine: &Machine, past: Past<'_>) -> Option<(usize, String)>;

    /// The file as a graph. `None` if the rules are all that there is to draw.
    fn drawing(&self) -> Option<Drawing>;

    /// Why no run from `machine` reaches the target, which must be so. `None` leaves that to be
    /// said of the rules.
    fn why_not(&self, machine: &Machine, budget: &Budget) -> Option<WhyNot>;
}

/// What a generated state or symbol means.
#[derive(Clone, Debug, Default)]
pub struct Legend {
    /// In a few words, to stand beside the name.
    pub gist: String,
    /// In whole sentences.
    pub meaning: String,
    /// Each part of the name, with what it says.
    pub parts: Vec<(String, String)>,
    /// Where the paper introduces it. Empty for a construction that is not the paper's.
    pub sections: Vec<&'static str>,
}

impl Legend {
    pub fn new(gist: impl Into<String>, meaning: impl Into<String>) -> Self {
        Legend { gist: gist.into(), meaning: meaning.into(), ..Legend::default() }
    }

    pub fn part(mut self, name: impl ToString, meaning: impl Into<String>) -> Self {
        self.parts.push((name.to_string(), meaning.into()));
        self
    }

    /// Adds a part that is a name of the model above, with all of its own legend.
    pub fn including(mut self, name: impl ToString, role: &str, inner: Option<Legend>) -> Self {
        let Some(inner) = inner else { return self.part(name, role) };
        self = self.part(name, format!("{role} ({})", inner.gist));
        for part in inner.parts {
            if !self.parts.contains(&part) {
                self.parts.push(part);
            }
        }
        inner.sections.into_iter().fold(self, Legend::section)
    }

    pub fn section(mut self, section: &'static str) -> Self {
        if !self.sections.contains(&section) {
            self.sections.push(section);
        }
        self
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Title {
    pub text: String,
    /// The line of the file that the episode carries out. 0 if there is none, or the text says it.
    pub line: usize,
}

impl From<String> for Title {
    fn from(text: String) -> Self {
        Title { text, line: 0 }
    }
}

pub struct Listing {
    /// What it is, as in "the RNP".
    pub name: &'static str,
    pub text: String,
}

/// A graph, in no one format.
#[derive(Default)]
pub struct Drawing {
    /// Lines that say what it is, and how to read it.
    pub caption: Vec<String>,
    /// The names of the frames that nodes can lie in.
    pub frames: Vec<String>,
    pub nodes: Vec<Node>,
    /// From one node to another, by index, with a label.
    pub edges: Vec<(usize, usize, String)>,
}

#[derive(Default)]
pub struct Node {
    pub lines: Vec<String>,
    /// A transition or a command, where the others are states or places.
    pub is_action: bool,
    pub is_start: bool,
    pub is_target: bool,
    pub frame: Option<usize>,
}

impl Node {
    pub fn named(name: impl Into<String>) -> Self {
        Node { lines: vec![name.into()], ..Node::default() }
    }
}
