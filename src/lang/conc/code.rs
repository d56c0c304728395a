//! A checked program: a graph of instructions, with the locals that are live at each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Place, Slot};
use super::syntax::Operator;
use super::value::{Type, Value, Variable, cells_of};
use crate::base::text::{Span, counted};
use crate::system::program::{Fault, Location, Wake};
use crate::system::table::Bound;

/// What an assignment stores.
#[derive(Clone, Debug)]
pub enum Source {
    /// `*`.
    Any,
    Value(Formula),
    /// One value for each element.
    List(Vec<Formula>),
}

#[derive(Clone, Debug)]
pub enum Action {
    /// An array without an index is written whole, as it is where it is declared.
    Assign(Place, Source),
    Update(Place, Operator, Formula),
    /// The next instruction is a `Receive` if the result is wanted.
    Call(usize, Vec<Formula>),
    /// Takes what this procedure has returned. The return has already put it into the place.
    Receive(usize, Place),
    Spawn(usize, Vec<Formula>),
    Return(Option<Formula>),
    /// Goes to the first successor if it holds, else to the second. No formula is `*`.
    Test(Option<Formula>),
    /// Reads both ends of a `for`, and goes into its body or past it. A constant end is not kept.
    StartLoop {
        counter: Place,
        ends: Box<[Formula; 2]>,
        kept_end: Option<Place>,
    },
    /// Counts on, and goes into the body again or past it.
    NextRound {
        counter: Place,
        end: Formula,
    },
    Assume(Formula),
    Await(Formula),
    Assert(Formula),
    Acquire(Place),
    Release(Place),
    Down(Place),
    Up(Place),
    /// The first step of `wait`. Which element of an array of locks it released is kept.
    Sleep {
        condition: Place,
        lock: Place,
        kept_index: Option<Place>,
    },
    /// The second step of `wait`.
    Reacquire(Place),
    Wake(Place, Wake),
    Join,
    Progress,
    Fence,
    /// Also `break`, `continue`, and the beginning of `atomic`.
    Skip,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub action: Action,
    pub next: Vec<usize>,
    pub procedure: usize,
    /// Within an `atomic` block, and so part of the step before.
    pub is_inner: bool,
    /// For the beginning of an `atomic` block, the number of instructions in it.
    pub inner_count: usize,
    /// Whether it begins an `atomic` block with a `*` in it.
    pub has_inner_choice: bool,
    pub location: Location,
    pub last_line: u32,
    pub span: Span,
    pub text: String,
    /// The latest local that is in scope. [`Variable::outer`] leads to the others.
    pub scope: Option<usize>,
    /// The outermost `eventually` block of this procedure that it is in.
    pub eventually: Option<Location>,
    /// Whether it is in an `idle` block, or in a call made there.
    pub is_idle: bool,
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
    /// Whether it is the copy of a procedure that calls in `idle` blocks go to.
    pub is_idle_copy: bool,
}

#[derive(Clone, Debug)]
pub struct Invariant {
    pub condition: Formula,
    pub location: Location,
    /// The cells that it may read.
    pub mentions: Vec<Range<usize>>,
}

/// What a name at the top level stands for.
#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    /// Of type `bool` or `int`.
    Constant(Type, Value),
    Global(usize),
}

/// The constants and the globals.
#[derive(Clone, Debug, Default)]
pub struct TopLevel {
    pub names: FxHashMap<String, Meaning>,
    pub globals: Vec<Variable>,
}

#[derive(Clone, Debug, Default)]
pub struct Compiled {
    pub text: String,
    /// `None` if the source gives none.
    pub bound: Option<Bound>,
    pub top: TopLevel,
    /// A value for each cell of the globals.
    pub initial: Vec<Value>,
    pub invariants: Vec<Invariant>,
    pub routines: Vec<Routine>,
    pub instructions: Vec<Instruction>,
    pub main: usize,
    pub has_eventually: bool,
    pub has_idle: bool,
    /// Whether a `wait` can end by itself.
    pub wakes_spuriously: bool,
    /// Whether its threads have store buffers.
    pub is_buffered: bool,
    /// Whether it uses anything beyond the core language.
    pub is_extended: bool,
    /// An invariant that is false before any step.
    pub first_failure: Option<Fault>,
}

impl Action {
    /// The formulas that it may evaluate, indices among them.
    fn formulas(&self) -> Vec<&Formula> {
        let mut formulas: Vec<&Formula> = match self {
            Action::Assign(_, Source::List(list)) | Action::Call(_, list) => list.iter().collect(),
            Action::Spawn(_, list) => list.iter().collect(),
            Action::Return(formula) | Action::Test(formula) => formula.iter().collect(),
            Action::StartLoop { ends, .. } => ends.iter().collect(),
            Action::Assign(_, Source::Value(formula))
            | Action::Update(_, _, formula)
            | Action::NextRound { end: formula, .. }
            | Action::Assume(formula)
            | Action::Await(formula)
            | Action::Assert(formula) => vec![formula],
            Action::Sleep { condition, lock, .. } => {
                [condition, lock].into_iter().filter_map(|place| place.index.as_deref()).collect()
            }
            _ => Vec::new(),
        };
        formulas.extend(self.subject().and_then(|place| place.index.as_deref()));
        formulas
    }

    /// The one variable, lock, semaphore or condition that it acts on.
    pub fn subject(&self) -> Option<&Place> {
        match self {
            Action::Assign(place, _)
            | Action::Update(place, ..)
            | Action::Receive(_, place)
            | Action::StartLoop { counter: place, .. }
            | Action::NextRound { counter: place, .. }
            | Action::Acquire(place)
            | Action::Release(place)
            | Action::Down(place)
            | Action::Up(place)
            | Action::Reacquire(place)
            | Action::Wake(place, _) => Some(place),
            _ => None,
        }
    }

    /// The places whose values it may read.
    pub fn reads(&self) -> Vec<&Place> {
        let mut places = Vec::new();
        if let Action::Update(place, ..) | Action::NextRound { counter: place, .. } = self {
            places.push(place);
        }
        for formula in self.formulas() {
            formula.collect(&mut places);
        }
        places
    }

    /// Whether it writes the whole of a local, so that the old value is lost.
    fn overwrites(&self, local: usize) -> bool {
        let is_it = |place: &Place| place.slot == Slot::Local(local) && place.index.is_none();
        match self {
            Action::Assign(place, _) | Action::Receive(_, place) => is_it(place),
            Action::StartLoop { counter, kept_end, .. } => {
                is_it(counter) || kept_end.as_ref().is_some_and(is_it)
            }
            Action::Sleep { kept_index, .. } => kept_index.as_ref().is_some_and(is_it),
            _ => false,
        }
    }

    pub fn is_choice(&self) -> bool {
        matches!(self, Action::Assign(_, Source::Any) | Action::Test(None))
    }

    /// Whether a thread can starve at it, in a program without `eventually`.
    pub fn is_wait(&self) -> bool {
        matches!(
            self,
            Action::Acquire(_) | Action::Down(_) | Action::Await(_) | Action::Reacquire(_)
        )
    }

    /// Whether a thread can be held up at it.
    pub fn can_wait(&self) -> bool {
        self.is_wait() || matches!(self, Action::Join | Action::Assume(_))
    }
}

impl Routine {
    /// The cells of a frame.
    pub fn size(&self) -> usize {
        cells_of(&self.locals)
    }
}

impl TopLevel {
    /// The global that a cell belongs to, and which element of it that is.
    pub fn owner(&self, cell: usize) -> Option<(&Variable, usize)> {
        let after = self.globals.partition_point(|global| global.offset <= cell);
        let global = &self.globals[after.checked_sub(1)?];
        global.cells().contains(&cell).then(|| (global, cell - global.offset))
    }

    /// What the source calls a cell: `x`, or `a[2]`.
    pub fn name_of(&self, cell: usize) -> String {
        self.owner(cell).map_or("?".to_owned(), |(global, element)| global.name_of(element))
    }
}

impl Compiled {
    pub fn bound_or_default(&self) -> Bound {
        self.bound.unwrap_or(Bound::Finite(1))
    }

    /// How large it is, in words.
    pub fn sizes(&self) -> String {
        let parts = [
            (self.routines.iter().filter(|it| !it.is_idle_copy).count(), "procedure"),
            (self.written().count(), "instruction"),
            (self.top.globals.len(), "global"),
        ];
        parts.map(|(count, noun)| counted(count, noun)).join(", ")
    }

    /// The instructions, without their copies.
    fn written(&self) -> impl Iterator<Item = &Instruction> {
        self.instructions.iter().filter(|it| !self.routines[it.procedure].is_idle_copy)
    }

    pub fn assertions(&self) -> impl Iterator<Item = Location> {
        let assertions = self.written().filter(|it| matches!(it.action, Action::Assert(_)));
        assertions.map(|assertion| assertion.location)
    }

    pub fn routine_at(&self, at: usize) -> &Routine {
        &self.routines[self.instructions[at].procedure]
    }

    /// A variable, as the instruction `at` refers to it.
    pub fn variable(&self, at: usize, slot: Slot) -> &Variable {
        match slot {
            Slot::Global(index) => &self.top.globals[index],
            Slot::Local(index) => &self.routine_at(at).locals[index],
        }
    }

    /// The instructions of the step that begins at `at`: itself, and the inside of an `atomic`.
    pub fn step_at(&self, at: usize) -> &[Instruction] {
        &self.instructions[at..=at + self.instructions[at].inner_count]
    }

    /// The locals that are in scope at an instruction, latest first. Some may hide others.
    pub fn in_scope(&self, at: usize) -> impl Iterator<Item = usize> {
        let locals = &self.routine_at(at).locals;
        std::iter::successors(self.instructions[at].scope, |&local| locals[local].outer)
    }

    /// How many ways the assignment of `*` at `at` can go. `None` if the variable is dead.
    pub fn ways_to_assign(&self, at: usize, place: &Place) -> Option<u64> {
        let next = &self.instructions[self.instructions[at].next[0]];
        if matches!(place.slot, Slot::Local(local) if next.live.binary_search(&local).is_err()) {
            return None;
        }
        let elements = if place.index.is_some() { 1 } else { place.length };
        Some(place.kind.count().saturating_pow(elements as u32))
    }

    /// Follows each read of a local back to the writes that it may see.
    pub fn find_live_locals(&mut self) {
        let mut before = vec![Vec::new(); self.instructions.len()];
        let mut work = Vec::new();
        for (at, instruction) in self.instructions.iter().enumerate() {
            for &next in &instruction.next {
                before[next].push(at);
            }
            for place in instruction.action.reads() {
                if let Slot::Local(local) = place.slot {
                    work.push((at, local));
                }
            }
        }
        // The lowest local first, so that each list grows at its end.
        work.sort_unstable_by_key(|&(_, local)| std::cmp::Reverse(local));
        while let Some((at, local)) = work.pop() {
            if self.instructions[at].live.last() == Some(&local) {
                continue;
            }
            self.instructions[at].live.push(local);
            for &earlier in &before[at] {
                if !self.instructions[earlier].action.overwrites(local) {
                    work.push((earlier, local));
                }
            }
        }
    }
}

/// A piece of source on one line, without comments, and cut short if it is long.
pub fn one_line(source: &str) -> String {
    let code = source.lines().map(|line| line.split("//").next().unwrap_or(line));
    let words: Vec<&str> = code.flat_map(str::split_whitespace).take(60).collect();
    words.join(" ").trim_end_matches(';').to_owned()
}
