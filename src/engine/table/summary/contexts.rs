//! How a kind of thread starts, and the sequences of contexts that are considered for it.
//!
//! A *context* is a stretch in which the thread runs without a switch. All that the other threads
//! see of it is the state in which it begins, the state in which it ends, and what it spawns.

use rustc_hash::FxHashMap;

use crate::system::table::{StateId, SymbolId};

/// Stands for a whole sequence of contexts, by its last one.
pub type ContextId = u32;

/// The empty sequence, of a thread that has not run yet.
pub const NOT_RUN: ContextId = 0;

/// Where a thread's life has got to: in which context, and in which global state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Control {
    pub context: ContextId,
    pub state: StateId,
}

impl Control {
    /// Before the first context. No model has this state.
    pub const START: Control = Control { context: NOT_RUN, state: StateId(u32::MAX) };
}

struct Context {
    /// Where the context before it ended.
    after: Control,
    /// The state in which it begins.
    entered: StateId,
    /// The length of the sequence that it ends.
    depth: u32,
}

/// A tree of sequences, which only grows.
pub struct Contexts {
    /// The thread's stack at its start, top first.
    pub stack: Vec<SymbolId>,
    /// Its count at its start.
    pub switches: u32,
    /// Whether it is the active thread at the start, so that its first context has already begun.
    pub is_running: bool,
    contexts: Vec<Context>,
    /// The contexts that can follow one that ends at a control.
    following: FxHashMap<Control, Vec<ContextId>>,
}

impl Contexts {
    /// `running_in` is the global state, for the thread that is active at the start.
    pub fn new(stack: Vec<SymbolId>, switches: u32, running_in: Option<StateId>) -> Self {
        let not_run = Context { after: Control::START, entered: Control::START.state, depth: 0 };
        let mut tree = Contexts {
            stack,
            switches,
            is_running: running_in.is_some(),
            contexts: vec![not_run],
            following: FxHashMap::default(),
        };
        if let Some(state) = running_in {
            tree.add(Control::START, state);
        }
        tree
    }

    /// Considers coming back in `entered` after leaving at `after`. Returns whether that is new.
    pub fn add(&mut self, after: Control, entered: StateId) -> bool {
        if self.resumptions(after).any(|known| known.state == entered) {
            return false;
        }
        let id = self.contexts.len() as ContextId;
        self.following.entry(after).or_default().push(id);
        self.contexts.push(Context { after, entered, depth: self.depth(after.context) + 1 });
        true
    }

    /// The beginning of each context that can follow one that ends at `after`.
    pub fn resumptions(&self, after: Control) -> impl Iterator<Item = Control> {
        let following = self.following.get(&after).into_iter().flatten();
        following.map(|&context| Control { context, state: self.entered(context) })
    }

    /// The state in which a context begins.
    pub fn entered(&self, context: ContextId) -> StateId {
        self.contexts[context as usize].entered
    }

    /// Which of the thread's contexts this is, counted from 1.
    pub fn depth(&self, context: ContextId) -> u32 {
        self.contexts[context as usize].depth
    }

    /// The thread's count during a context.
    pub fn switches_in(&self, context: ContextId) -> u32 {
        self.switches + self.depth(context) - 1
    }

    /// Where each context of a sequence ends, first to last.
    pub fn endings(&self, last: Control) -> Vec<Control> {
        let mut endings = Vec::new();
        let mut ending = last;
        while ending.context != NOT_RUN {
            endings.push(ending);
            ending = self.contexts[ending.context as usize].after;
        }
        endings.reverse();
        endings
    }
}
