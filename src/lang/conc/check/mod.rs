//! Resolves names, checks types, and lays the statements out as instructions.

mod choices;
mod declarations;
mod flow;
mod idle;
mod statements;
mod typer;

use rustc_hash::FxHashMap;

pub use choices::too_wide_choice;
pub use typer::{Sort, Typer, Visible};

use super::code::{Action, Compiled, Instruction, one_line};
use super::syntax::Tree;
use super::value::{Type, Value, Variable};
use crate::base::text::{Diagnostics, LineIndex, Span};
use crate::system::program::Location;

/// An instruction, and which of its successors is still open.
type Exit = (usize, usize);

/// The parameters and the result of a procedure.
struct Signature {
    parameters: Vec<Type>,
    returns: Option<Type>,
}

/// The jumps out of the body of a loop.
#[derive(Default)]
struct Jumps {
    breaks: Vec<Exit>,
    continues: Vec<Exit>,
    /// Whether a run may get to one of the breaks.
    is_broken: bool,
}

struct Checker<'t, 'a> {
    text: &'a str,
    lines: LineIndex,
    tree: &'t Tree<'a>,
    program: Compiled,
    errors: Diagnostics,
    /// The names that are not reported when they are missing.
    unread: Vec<&'a str>,
    procedures: FxHashMap<&'a str, usize>,
    signatures: Vec<Signature>,
    /// The locals of the procedure at hand.
    locals: Vec<Variable>,
    visible: Visible<'a>,
    /// The latest local that is in scope.
    scope: Option<usize>,
    /// The first local of the innermost block.
    block_start: usize,
    /// What leads to the next instruction. Empty where nothing does.
    exits: Vec<Exit>,
    loops: Vec<Jumps>,
    /// Whether a run may get here, judging by jumps and constant conditions.
    is_reached: bool,
    in_atomic: bool,
    in_idle: bool,
    eventually: Option<Location>,
}

/// `overrides` gives some constants other values than the source does.
pub fn check<'a>(
    text: &'a str,
    tree: &Tree<'a>,
    overrides: &FxHashMap<&str, (Type, Value)>,
    errors: Diagnostics,
) -> Result<Compiled, Diagnostics> {
    let mut checker = Checker {
        text,
        lines: LineIndex::new(text),
        tree,
        program: Compiled { text: text.to_owned(), ..Compiled::default() },
        errors,
        unread: tree.unread.clone(),
        procedures: FxHashMap::default(),
        signatures: Vec::new(),
        locals: Vec::new(),
        visible: Visible::default(),
        scope: None,
        block_start: 0,
        exits: Vec::new(),
        loops: Vec::new(),
        is_reached: true,
        in_atomic: false,
        in_idle: false,
        eventually: None,
    };
    checker.top_level(overrides);
    for procedure in &tree.procedures {
        checker.procedure(procedure);
    }
    let mut program = checker.errors.or(checker.program)?;
    idle::copy_callees(&mut program);
    program.find_live_locals();
    Ok(program)
}

impl Checker<'_, '_> {
    fn typer(&mut self) -> Typer<'_> {
        Typer {
            top: &self.program.top,
            locals: &self.locals,
            visible: &self.visible,
            unread: &self.unread,
            errors: &mut self.errors,
            counters: Vec::new(),
        }
    }

    fn location(&self, offset: usize) -> Location {
        let line = self.lines.line_of(offset);
        let start = self.lines.span_of(line, self.text).start;
        // Counting characters would take quadratic time on a program of one long line.
        let before = &self.text[start..offset];
        let column = if before.len() > 1000 { before.len() } else { before.chars().count() };
        Location { file: 0, line: line as u32, column: (column + 1).try_into().unwrap_or(u16::MAX) }
    }

    /// Makes all that is open lead to an instruction.
    fn link(&mut self, to: usize) {
        for (from, which) in std::mem::take(&mut self.exits) {
            self.program.instructions[from].next[which] = to;
        }
    }

    /// Adds an instruction, and leaves its first successor open.
    fn emit(&mut self, action: Action, span: &Span) -> usize {
        let at = self.program.instructions.len();
        self.link(at);
        let successors = match action {
            Action::Return(_) => 0,
            Action::Test(_) | Action::StartLoop { .. } | Action::NextRound { .. } => 2,
            _ => 1,
        };
        let text = match &self.text[span.clone()] {
            "}" => "return".to_owned(),
            source => one_line(source),
        };
        self.program.instructions.push(Instruction {
            action,
            next: vec![at; successors],
            procedure: self.program.routines.len(),
            is_inner: self.in_atomic,
            inner_count: 0,
            has_inner_choice: false,
            location: self.location(span.start),
            last_line: self.lines.line_of(span.end.saturating_sub(1)) as u32,
            text,
            span: span.clone(),
            scope: self.scope,
            eventually: self.eventually,
            is_idle: self.in_idle,
            live: Vec::new(),
        });
        self.exits.extend((successors > 0).then_some((at, 0)));
        at
    }
}
