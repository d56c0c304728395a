//! A checked program: a graph of instructions, with the locals that are live at each.

use std::collections::BTreeSet;

use super::syntax::{Expr, Spanned, Type, Value};
use crate::model::Bound;
use crate::text::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Global(usize),
    Local(usize),
}

pub type Formula = Spanned<Slot>;

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Action {
    /// No formula is `*`.
    Assign(Slot, Option<Formula>),
    /// The next instruction is a `Receive` if the result is wanted.
    Call(usize, Vec<Formula>),
    /// Takes what this procedure returns into a local of its own. It is part of the step that returns.
    Receive {
        procedure: usize,
        into: usize,
    },
    Spawn(usize, Vec<Formula>),
    Return(Option<Formula>),
    /// Goes to the first successor if it holds, else to the second. No formula is `*`.
    Test(Option<Formula>),
    Assume(Formula),
    Assert(Formula),
    Acquire(usize),
    Release(usize),
    Skip,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub action: Action,
    pub next: Vec<usize>,
    pub procedure: usize,
    /// Within an `atomic` block, and so part of the step before.
    pub is_inner: bool,
    pub line: usize,
    pub text: String,
    /// The locals that may be read before they are next written, sorted.
    pub live: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Routine {
    pub name: String,
    pub entry: usize,
    /// The parameters come first.
    pub locals: Vec<Variable>,
    pub returns: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub bound: Bound,
    pub globals: Vec<Variable>,
    pub initial: Vec<Value>,
    pub routines: Vec<Routine>,
    pub instructions: Vec<Instruction>,
    pub main: usize,
}

impl Formula {
    fn collect(&self, slots: &mut BTreeSet<Slot>) {
        match &self.expr {
            Expr::Number(_) | Expr::Truth(_) => {}
            Expr::Variable(slot) => slots.extend([*slot]),
            Expr::Not(inner) | Expr::Negate(inner) => inner.collect(slots),
            Expr::Chain(first, rest) => rest
                .iter()
                .map(|link| &link.1)
                .chain([&**first])
                .for_each(|part| part.collect(slots)),
        }
    }
}

impl Action {
    pub fn reads(&self) -> BTreeSet<Slot> {
        let formulas: &[Formula] = match self {
            Action::Assign(_, formula) | Action::Return(formula) | Action::Test(formula) => {
                formula.as_slice()
            }
            Action::Call(_, arguments) | Action::Spawn(_, arguments) => arguments,
            Action::Assume(formula) | Action::Assert(formula) => std::slice::from_ref(formula),
            _ => &[],
        };
        let mut slots = BTreeSet::new();
        formulas.iter().for_each(|formula| formula.collect(&mut slots));
        slots
    }

    pub fn writes(&self) -> Option<Slot> {
        match *self {
            Action::Assign(slot, _) => Some(slot),
            Action::Receive { into, .. } => Some(Slot::Local(into)),
            _ => None,
        }
    }
}

impl Program {
    pub fn variable(&self, at: usize, slot: Slot) -> &Variable {
        match slot {
            Slot::Global(index) => &self.globals[index],
            Slot::Local(index) => &self.routines[self.instructions[at].procedure].locals[index],
        }
    }

    /// The instructions of the step that begins at `at`: itself, and the inside of an `atomic` block.
    pub fn step_at(&self, at: usize) -> impl Iterator<Item = &Instruction> {
        let inner =
            self.instructions[at + 1..].iter().take_while(|instruction| instruction.is_inner);
        std::iter::once(&self.instructions[at]).chain(inner)
    }

    /// Follows each read of a local back to the writes that it may see.
    pub fn find_live_locals(&mut self) {
        let mut before = vec![Vec::new(); self.instructions.len()];
        let mut work = Vec::new();
        for (at, instruction) in self.instructions.iter().enumerate() {
            instruction.next.iter().for_each(|&next| before[next].push(at));
            let locals = instruction.action.reads().into_iter();
            work.extend(locals.filter_map(|slot| {
                if let Slot::Local(local) = slot { Some((at, local)) } else { None }
            }));
        }
        while let Some((at, local)) = work.pop() {
            if let Err(position) = self.instructions[at].live.binary_search(&local) {
                self.instructions[at].live.insert(position, local);
                let keeps = |&&earlier: &&usize| {
                    self.instructions[earlier].action.writes() != Some(Slot::Local(local))
                };
                work.extend(before[at].iter().filter(keeps).map(|&earlier| (earlier, local)));
            }
        }
    }
}
