//! Resolves names, checks types, and lays the statements out as instructions.

use rustc_hash::FxHashMap;

use super::execute::evaluate;
use super::program::{Action, Formula, Instruction, Program, Routine, Slot, Variable};
use super::syntax::{
    Arm, Call, Expr, Form, Operator, Procedure, Rhs, Spanned, Statement, Tree, Type, Written,
};
use crate::model::Bound;
use crate::text::scan::Token;
use crate::text::{Diagnostic, Diagnostics, LineIndex, Span, counted};

/// Expressions are worked out in 128 bits, so none may be able to pass this.
const LARGEST_MAGNITUDE: f64 = 1e37;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Truth,
    /// With a bound on its absolute value.
    Number(f64),
    /// An error was already reported.
    Unknown,
}

impl From<Type> for Sort {
    fn from(kind: Type) -> Self {
        if let Type::Int(low, high) = kind {
            Sort::Number(low.abs().max(high.abs()).into())
        } else {
            Sort::Truth
        }
    }
}

/// An instruction, and which of its successors is still open.
type Exit = (usize, usize);

struct Checker<'t, 'a> {
    text: &'a str,
    lines: LineIndex,
    tree: &'t Tree<'a>,
    program: Program,
    errors: Diagnostics,
    procedures: FxHashMap<&'a str, usize>,
    /// The globals, then each open block.
    scopes: Vec<FxHashMap<&'a str, Slot>>,
    locals: Vec<Variable>,
    /// What leads to the next instruction. Empty where nothing does.
    exits: Vec<Exit>,
    /// Whether a run may get here, judging by `return` and constant conditions.
    is_reached: bool,
    in_atomic: bool,
}

pub fn check(text: &str, tree: &Tree<'_>, errors: Diagnostics) -> Result<Program, Diagnostics> {
    let bound = tree.bound.unwrap_or(Bound::Finite(1));
    let program = Program {
        bound,
        globals: Vec::new(),
        initial: Vec::new(),
        routines: Vec::new(),
        instructions: Vec::new(),
        main: 0,
    };
    let mut checker = Checker {
        text,
        lines: LineIndex::new(text),
        tree,
        program,
        errors,
        procedures: FxHashMap::default(),
        scopes: vec![FxHashMap::default()],
        locals: Vec::new(),
        exits: Vec::new(),
        is_reached: true,
        in_atomic: false,
    };
    checker.declarations();
    tree.procedures.iter().for_each(|procedure| checker.procedure(procedure));
    let mut program = checker.errors.or(checker.program)?;
    program.find_live_locals();
    Ok(program)
}

impl<'t, 'a> Checker<'t, 'a> {
    fn declarations(&mut self) {
        let tree = self.tree;
        for global in &tree.globals {
            let mut initial = Some(0);
            if let Some(written) = &global.value {
                let (formula, values) =
                    (self.typed(written, global.kind.into()), &self.program.initial);
                let value = evaluate(&formula, &|slot| {
                    if let Slot::Global(index) = slot { values[index] } else { 0 }
                });
                initial = value.and_then(|value| global.kind.admit(value));
                if initial.is_none() && global.kind != Type::Bool {
                    self.errors.error(
                        written.span.clone(),
                        format!("this value is not in {}", global.kind),
                    );
                }
            }
            self.declare(global.name, Slot::Global(self.program.globals.len()));
            self.program.globals.push(Variable {
                name: global.name.text.to_owned(),
                kind: global.kind,
                span: global.name.span(),
            });
            self.program.initial.push(initial.unwrap_or_default());
        }
        for (index, Procedure { name, .. }) in tree.procedures.iter().enumerate() {
            if self.procedures.insert(name.text, index).is_some() {
                self.errors.error(
                    name.span(),
                    format!("the procedure `{}` is already defined", name.text),
                );
            }
        }
        match self.procedures.get("main") {
            Some(&main) if tree.procedures[main].parameters.is_empty() => self.program.main = main,
            Some(&main) => {
                self.errors.error(tree.procedures[main].name.span(), "`main` takes no parameters")
            }
            None if tree.unread.contains(&"main") => {}
            None => self.errors.push(
                Diagnostic::new(0..0, "the program has no `main`")
                    .advise("add `proc main() { … }`"),
            ),
        }
    }

    fn declare(&mut self, name: Token<'a>, slot: Slot) {
        if self.scopes.last_mut().is_some_and(|scope| scope.insert(name.text, slot).is_some()) {
            self.errors.error(name.span(), format!("`{}` is already declared", name.text));
        }
    }

    fn new_local(&mut self, name: &str, kind: Type, span: Span) -> usize {
        self.locals.push(Variable { name: name.to_owned(), kind, span });
        self.locals.len() - 1
    }

    fn procedure(&mut self, procedure: &'t Procedure<'a>) {
        self.scopes.push(FxHashMap::default());
        for &(name, kind) in &procedure.parameters {
            let local = self.new_local(name.text, kind, name.span());
            self.declare(name, Slot::Local(local));
        }
        let entry = self.program.instructions.len();
        self.is_reached = true;
        self.block(&procedure.body);
        if let Some(kind) = procedure.returns.filter(|_| self.is_reached) {
            let message =
                format!("`{}` can get here without returning a value", procedure.name.text);
            self.errors.push(
                Diagnostic::new(procedure.end.clone(), message)
                    .help(format!("add a `return` of type {kind}")),
            );
        }
        self.emit(Action::Return(None), procedure.end.clone());
        self.scopes.pop();
        let (name, locals) = (procedure.name.text.to_owned(), std::mem::take(&mut self.locals));
        self.program.routines.push(Routine { name, entry, locals, returns: procedure.returns });
    }

    fn link(&mut self, to: usize) {
        for (from, which) in std::mem::take(&mut self.exits) {
            self.program.instructions[from].next[which] = to;
        }
    }

    fn emit(&mut self, action: Action, span: Span) -> usize {
        let at = self.program.instructions.len();
        self.link(at);
        let successors = match action {
            Action::Return(_) => 0,
            Action::Test(_) => 2,
            _ => 1,
        };
        let words = self.text[span.clone()]
            .lines()
            .flat_map(|line| line.split("//").next().unwrap_or(line).split_whitespace());
        let text = match words.take(60).collect::<Vec<_>>().join(" ") {
            brace if brace == "}" => "return".to_owned(),
            text => text.trim_end_matches(';').to_owned(),
        };
        let (procedure, line) = (self.program.routines.len(), self.lines.line_of(span.start));
        let (next, is_inner) = (vec![at; successors], self.in_atomic);
        self.program.instructions.push(Instruction {
            action,
            next,
            procedure,
            is_inner,
            line,
            text,
            live: Vec::new(),
        });
        self.exits.extend((successors > 0).then_some((at, 0)));
        at
    }

    fn block(&mut self, statements: &'t [Statement<'a>]) {
        self.scopes.push(FxHashMap::default());
        statements.iter().for_each(|statement| self.statement(statement));
        self.scopes.pop();
    }

    /// Emits a test and its block. Returns the test, and whether it can fail.
    fn arm(&mut self, arm: &'t Arm<'a>) -> (usize, bool) {
        let condition = arm.condition.as_ref().map(|condition| self.typed(condition, Sort::Truth));
        let can_fail = !matches!(condition, Some(Spanned { expr: Expr::Truth(true), .. }));
        let test = self.emit(Action::Test(condition), arm.head.clone());
        self.block(&arm.body);
        (test, can_fail)
    }

    fn statement(&mut self, Statement { form, span }: &'t Statement<'a>) {
        let forbidden = match form {
            Form::Call(_) | Form::Assign { value: Rhs::Call(_), .. } => "a call",
            Form::While(_) => "a loop",
            Form::Spawn(_) => "a `spawn`",
            Form::Return(_) => "a `return`",
            _ => "",
        };
        if self.in_atomic && !forbidden.is_empty() {
            self.errors.error(
                span.clone(),
                format!("an `atomic` block is one step, so it cannot hold {forbidden}"),
            );
        }
        let was_reached = self.is_reached;
        let action = match form {
            Form::Assign { name, declares, value } => {
                self.assignment(*name, *declares, value, span)
            }
            Form::Call(call) => self
                .call(call)
                .map_or(Action::Skip, |(callee, arguments)| Action::Call(callee, arguments)),
            Form::Spawn(call) => self
                .call(call)
                .map_or(Action::Skip, |(callee, arguments)| Action::Spawn(callee, arguments)),
            Form::Return(value) => self.returning(value.as_ref(), span),
            Form::Assume(condition) | Form::Assert(condition) => {
                self.is_reached &= !matches!(condition.expr, Expr::Truth(false));
                (if matches!(form, Form::Assume(_)) { Action::Assume } else { Action::Assert })(
                    self.typed(condition, Sort::Truth),
                )
            }
            Form::Acquire(name) => self.lock(*name).map_or(Action::Skip, Action::Acquire),
            Form::Release(name) => self.lock(*name).map_or(Action::Skip, Action::Release),
            Form::Skip => Action::Skip,
            Form::If(arms, otherwise) => {
                let (mut after, mut is_left) = (Vec::new(), false);
                for arm in arms {
                    let was_reached = self.is_reached;
                    let (test, can_fail) = self.arm(arm);
                    after.append(&mut std::mem::replace(&mut self.exits, vec![(test, 1)]));
                    is_left |= std::mem::replace(&mut self.is_reached, was_reached && can_fail);
                }
                self.block(otherwise);
                self.exits.append(&mut after);
                self.is_reached |= is_left;
                return;
            }
            Form::While(arm) => {
                let (test, can_fail) = self.arm(arm);
                self.link(test);
                (self.exits, self.is_reached) = (vec![(test, 1)], was_reached && can_fail);
                return;
            }
            Form::Atomic(body) => {
                self.emit(Action::Skip, span.clone());
                let was_in_atomic = std::mem::replace(&mut self.in_atomic, true);
                self.block(body);
                self.in_atomic = was_in_atomic;
                return;
            }
        };
        self.emit(action, span.clone());
    }

    fn returning(&mut self, value: Option<&Written<'a>>, span: &Span) -> Action {
        let procedure = &self.tree.procedures[self.program.routines.len()];
        self.is_reached = false;
        let name = procedure.name.text;
        match (value, procedure.returns) {
            (Some(value), Some(kind)) => {
                return Action::Return(Some(self.typed(value, kind.into())));
            }
            (None, None) => {}
            (None, Some(kind)) => self
                .errors
                .error(span.clone(), format!("`{name}` returns {kind}, so a value must follow")),
            (Some(value), None) => self.errors.push(
                Diagnostic::new(value.span.clone(), format!("`{name}` returns no value"))
                    .advise("give it a result type, as in `-> bool`"),
            ),
        }
        Action::Return(None)
    }

    fn assignment(
        &mut self,
        name: Token<'a>,
        declares: Option<Type>,
        value: &Rhs<'a>,
        span: &Span,
    ) -> Action {
        let target = match declares {
            Some(kind) => Some((Slot::Local(self.new_local(name.text, kind, name.span())), kind)),
            None => self.variable(name.text, name.span()),
        };
        let sort = target.map_or(Sort::Unknown, |(_, kind)| kind.into());
        let formula = match value {
            Rhs::Any => None,
            Rhs::Value(value) => Some(self.typed(value, sort)),
            Rhs::Call(call) => self.result_of(call, sort, span),
        };
        if let Some((slot, _)) = target.filter(|_| declares.is_some()) {
            self.declare(name, slot);
        }
        target.map_or(Action::Skip, |(slot, _)| Action::Assign(slot, formula))
    }

    /// Emits a call whose result goes to a local of its own, and returns that local.
    fn result_of(&mut self, call: &Call<'a>, wanted: Sort, span: &Span) -> Option<Formula> {
        let (procedure, arguments) = self.call(call)?;
        let Some(kind) = self.tree.procedures[procedure].returns else {
            self.errors.error(call.name.span(), format!("`{}` returns no value", call.name.text));
            return None;
        };
        self.require(kind.into(), wanted, call.name.span());
        let into = self.new_local(&format!("{}()", call.name.text), kind, call.name.span());
        self.emit(Action::Call(procedure, arguments), span.clone());
        self.emit(Action::Receive { procedure, into }, span.clone());
        Some(Spanned { expr: Expr::Variable(Slot::Local(into)), span: call.name.span() })
    }

    fn call(&mut self, Call { name, arguments }: &Call<'a>) -> Option<(usize, Vec<Formula>)> {
        let Some(&callee) = self.procedures.get(name.text) else {
            if !self.tree.unread.contains(&name.text) {
                self.errors.unknown(
                    name.span(),
                    "procedure",
                    name.text,
                    self.procedures.keys().copied(),
                );
            }
            return None;
        };
        let parameters = &self.tree.procedures[callee].parameters;
        if parameters.len() != arguments.len() {
            let message = format!(
                "`{}` takes {}, not {}",
                name.text,
                counted(parameters.len(), "argument"),
                arguments.len()
            );
            self.errors.error(name.span(), message);
        }
        Some((
            callee,
            arguments
                .iter()
                .zip(parameters)
                .map(|(argument, &(_, kind))| self.typed(argument, kind.into()))
                .collect(),
        ))
    }

    fn lookup(&mut self, name: &str, what: &str, span: Span) -> Option<(Slot, Type)> {
        let found = self.scopes.iter().rev().find_map(|scope| scope.get(name)).copied();
        if found.is_none() && !self.tree.unread.contains(&name) {
            self.errors.unknown(
                span,
                what,
                name,
                self.scopes.iter().flat_map(|scope| scope.keys().copied()),
            );
        }
        found.map(|slot| match slot {
            Slot::Global(index) => (slot, self.program.globals[index].kind),
            Slot::Local(index) => (slot, self.locals[index].kind),
        })
    }

    fn variable(&mut self, name: &str, span: Span) -> Option<(Slot, Type)> {
        let found = self.lookup(name, "variable", span.clone())?;
        if found.1 == Type::Lock {
            self.errors
                .error(span, format!("`{name}` is a lock: it can only be acquired and released"));
            return None;
        }
        Some(found)
    }

    fn lock(&mut self, name: Token<'a>) -> Option<usize> {
        if let (Slot::Global(index), Type::Lock) = self.lookup(name.text, "lock", name.span())? {
            return Some(index);
        }
        self.errors.push(
            Diagnostic::new(name.span(), format!("`{}` is not a lock", name.text))
                .advise("declare one with `lock NAME;`"),
        );
        None
    }

    fn require(&mut self, found: Sort, wanted: Sort, span: Span) {
        match (found, wanted) {
            (Sort::Number(_), Sort::Truth) => {
                self.errors.push(
                    Diagnostic::new(span, "expected a bool, found a number")
                        .advise("write `true` or `false`, or compare, as in `x != 0`"),
                );
            }
            (Sort::Truth, Sort::Number(_)) => {
                self.errors.push(
                    Diagnostic::new(span, "expected a number, found a bool")
                        .advise("choose the number with an `if`"),
                );
            }
            _ => {}
        }
    }

    fn typed(&mut self, written: &Written<'a>, wanted: Sort) -> Formula {
        let (formula, found) = self.formula(written);
        self.require(found, wanted, written.span.clone());
        formula
    }

    fn formula(&mut self, Spanned { expr, span }: &Written<'a>) -> (Formula, Sort) {
        let (expr, sort) = match expr {
            Expr::Number(value) => (Expr::Number(*value), Sort::Number((*value).into())),
            Expr::Truth(value) => (Expr::Truth(*value), Sort::Truth),
            Expr::Variable(name) => self
                .variable(name, span.clone())
                .map_or((Expr::Number(0), Sort::Unknown), |(slot, kind)| {
                    (Expr::Variable(slot), kind.into())
                }),
            Expr::Not(inner) => (Expr::Not(Box::new(self.typed(inner, Sort::Truth))), Sort::Truth),
            Expr::Negate(inner) => {
                let (formula, sort) = self.formula(inner);
                self.require(sort, Sort::Number(0.0), inner.span.clone());
                (
                    Expr::Negate(Box::new(formula)),
                    if sort == Sort::Truth { Sort::Unknown } else { sort },
                )
            }
            Expr::Chain(first, rest) => {
                let (head, mut sort) = self.formula(first);
                let (mut links, mut left) = (Vec::new(), first.span.clone());
                for (operator, operand) in rest {
                    let (formula, right) = self.formula(operand);
                    sort = self.combine(
                        *operator,
                        (sort, left.clone()),
                        (right, operand.span.clone()),
                    );
                    left.end = operand.span.end;
                    links.push((*operator, formula));
                }
                (Expr::Chain(Box::new(head), links), sort)
            }
        };
        (Spanned { expr, span: span.clone() }, sort)
    }

    fn combine(&mut self, operator: Operator, left: (Sort, Span), right: (Sort, Span)) -> Sort {
        let wanted = match operator {
            Operator::Or | Operator::And => Sort::Truth,
            Operator::Equal | Operator::Unequal => left.0,
            _ => Sort::Number(0.0),
        };
        self.require(left.0, wanted, left.1.clone());
        self.require(right.0, wanted, right.1.clone());
        let size = |sort: Sort| if let Sort::Number(size) = sort { size } else { 0.0 };
        let size = match operator {
            Operator::Add | Operator::Subtract => size(left.0) + size(right.0),
            Operator::Multiply => size(left.0) * size(right.0),
            Operator::Divide | Operator::Remainder => size(left.0),
            _ => return Sort::Truth,
        };
        if size > LARGEST_MAGNITUDE {
            self.errors
                .error(left.1.start..right.1.end, "this value could pass the limit of 37 digits");
            return Sort::Unknown;
        }
        Sort::Number(size)
    }
}
