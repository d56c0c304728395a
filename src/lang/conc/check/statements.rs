//! The statements that do something.

use super::{Checker, Sort};
use crate::base::text::{Diagnostic, Span, counted};
use crate::lang::conc::code::{Action, Source};
use crate::lang::conc::formula::{Formula, Term};
use crate::lang::conc::syntax::{Call, Declaration, Expr, Form, Operator, Reference, Rhs};
use crate::lang::conc::syntax::{Statement, Written};
use crate::lang::conc::value::{Role, Type};
use crate::system::program::Wake;

impl<'a> Checker<'_, 'a> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) {
        let Statement { form, span } = statement;
        if self.in_atomic {
            self.refuse_in_atomic(form, span);
        }
        let action = match form {
            Form::If(arms, otherwise) => return self.conditional(arms, otherwise),
            Form::While(arm) => return self.while_loop(arm),
            Form::For(written) => return self.for_loop(written),
            Form::Break => return self.jump("break", span),
            Form::Continue => return self.jump("continue", span),
            Form::Atomic(body) => return self.atomic(body, span),
            Form::Eventually(body) => return self.eventually(body, span),
            Form::Idle(body) => return self.idle(body),
            Form::Declare(declaration, value) => return self.declare(declaration, value, span),
            _ => self.action(form, span),
        };
        // There is none only after an error.
        self.emit(action.unwrap_or(Action::Skip), span);
    }

    fn refuse_in_atomic(&mut self, form: &Form<'a>, span: &Span) {
        let (what, advice) = match form {
            Form::Call(_) | Form::Assign(_, Rhs::Call(_)) | Form::Declare(_, Rhs::Call(_)) => {
                ("a call", "put the `atomic` inside the procedure, or guard the call with a lock")
            }
            Form::While(_) => ("a loop with `while`", "it may hold a `for`, and `await` to wait"),
            Form::Spawn(_) => ("a `spawn`", "spawn before or after the block"),
            Form::Return(_) => ("a `return`", "keep the value in a variable, and return after it"),
            Form::Wait(..) => ("a `wait`, which takes two", "it may hold `await`"),
            _ => return,
        };
        let message = format!("an `atomic` block is one step, so it cannot hold {what}");
        self.errors.push(Diagnostic::new(span.clone(), message).advise(advice));
    }

    /// The last instruction of a statement without a block. Any before it are emitted.
    fn action(&mut self, form: &Form<'a>, span: &Span) -> Option<Action> {
        Some(match form {
            Form::Assign(target, value) => {
                let place = self.typer().target(target);
                let source = self.source(place.as_ref().map(|place| place.kind), value, span);
                Action::Assign(place?, source?)
            }
            Form::Update(target, operator, value) => self.update(target, *operator, value)?,
            Form::Call(call) => {
                let (callee, arguments) = self.call(call)?;
                Action::Call(callee, arguments)
            }
            Form::Spawn(call) => {
                let (callee, arguments) = self.call(call)?;
                Action::Spawn(callee, arguments)
            }
            Form::Return(value) => Action::Return(self.result(value.as_ref(), span)),
            Form::Assume(condition) => Action::Assume(self.guard(condition)),
            Form::Await(condition) => Action::Await(self.guard(condition)),
            Form::Assert(condition) => Action::Assert(self.guard(condition)),
            Form::Acquire(lock) => Action::Acquire(self.typer().primitive(lock, Type::Lock)?),
            Form::Release(lock) => Action::Release(self.typer().primitive(lock, Type::Lock)?),
            Form::Down(name) => Action::Down(self.typer().primitive(name, Type::Semaphore)?),
            Form::Up(name) => Action::Up(self.typer().primitive(name, Type::Semaphore)?),
            Form::Wait(condition, lock) => self.wait(condition, lock, span)?,
            Form::Signal(name) => {
                Action::Wake(self.typer().primitive(name, Type::Condition)?, Wake::One)
            }
            Form::Broadcast(name) => {
                Action::Wake(self.typer().primitive(name, Type::Condition)?, Wake::All)
            }
            Form::Join => Action::Join,
            Form::Progress => Action::Progress,
            Form::Fence => Action::Fence,
            _ => Action::Skip,
        })
    }

    /// A condition that a run gets past only if it holds.
    fn guard(&mut self, condition: &Written<'a>) -> Formula {
        self.is_reached &= !matches!(condition.expr, Expr::Truth(false));
        self.typer().typed(condition, Sort::Truth)
    }

    fn declare(&mut self, declaration: &Declaration<'a>, value: &Rhs<'a>, span: &Span) {
        let Some(local) = self.add_local(declaration, value) else { return };
        let variable = self.locals[local].clone();
        let source = match value {
            Rhs::List(list, span) => Some(Source::List(self.list(&variable, list, span))),
            _ => self.source(Some(variable.kind), value, span),
        };
        if let Some(source) = source {
            self.emit(Action::Assign(self.place_of(local), source), span);
        }
        self.reveal(declaration.name, local);
    }

    /// What is assigned to a variable of a type, which is unknown after an error.
    fn source(&mut self, kind: Option<Type>, value: &Rhs<'a>, span: &Span) -> Option<Source> {
        let sort = kind.map_or(Sort::Unknown, Sort::from);
        let (span, message, advice) = match value {
            Rhs::Value(value) => return Some(Source::Value(self.typer().typed(value, sort))),
            Rhs::Call(call) => return self.result_of(call, sort, span).map(Source::Value),
            Rhs::Any(span) if kind == Some(Type::INT) => (
                span,
                "`*` needs `bool` or a range, and this variable is a plain `int`",
                "declare it with the values to choose from, as in `int[0, 3]`",
            ),
            Rhs::Any(_) => return Some(Source::Any),
            Rhs::List(_, span) => (
                span,
                "a list can only be the first value of an array",
                "assign the elements one by one",
            ),
        };
        self.errors.push(Diagnostic::new(span.clone(), message).advise(advice));
        None
    }

    fn update(
        &mut self,
        target: &Reference<'a>,
        operator: Operator,
        value: &Written<'a>,
    ) -> Option<Action> {
        let place = self.typer().target(target);
        let formula = self.typer().typed(value, Sort::NUMBER);
        let place = place?;
        self.typer().require(place.kind.into(), Sort::NUMBER, target.name.span());
        Some(Action::Update(place, operator, formula))
    }

    /// Emits the step that falls asleep, and returns the one that takes the lock again.
    fn wait(
        &mut self,
        condition: &Reference<'a>,
        written_lock: &Reference<'a>,
        span: &Span,
    ) -> Option<Action> {
        let condition = self.typer().primitive(condition, Type::Condition)?;
        let lock = self.typer().primitive(written_lock, Type::Lock)?;
        let mut again = lock.clone();
        let mut kept_index = None;
        if let Some(index) = &mut again.index {
            let name = format!("{}.index", written_lock.name.text);
            let local = self.add_scalar(name, Type::INT, index.span.clone(), Role::Temporary);
            index.term = Term::Read(self.place_of(local));
            kept_index = Some(self.place_of(local));
        }
        self.emit(Action::Sleep { condition, lock, kept_index }, span);
        Some(Action::Reacquire(again))
    }

    /// What a `return` gives back.
    fn result(&mut self, value: Option<&Written<'a>>, span: &Span) -> Option<Formula> {
        let index = self.program.routines.len();
        let name = self.tree.procedures[index].name.text;
        self.is_reached = false;
        match (value, self.signatures[index].returns) {
            (Some(value), Some(kind)) => return Some(self.typer().typed(value, kind.into())),
            (None, None) => {}
            (None, Some(kind)) => {
                let message = format!("`{name}` returns {kind}, so a value must follow");
                self.errors.error(span.clone(), message);
            }
            (Some(value), None) => self.errors.push(
                Diagnostic::new(value.span.clone(), format!("`{name}` returns no value"))
                    .advise("give it a result type, as in `-> bool`"),
            ),
        }
        None
    }

    /// Emits a call whose result goes to a local of its own, and returns that local.
    fn result_of(&mut self, call: &Call<'a>, wanted: Sort, span: &Span) -> Option<Formula> {
        let (callee, arguments) = self.call(call)?;
        let name = call.name;
        let Some(kind) = self.signatures[callee].returns else {
            self.errors.error(name.span(), format!("`{}` returns no value", name.text));
            return None;
        };
        self.typer().require(kind.into(), wanted, name.span());
        let local = self.add_scalar(format!("{}()", name.text), kind, name.span(), Role::Temporary);
        let place = self.place_of(local);
        self.emit(Action::Call(callee, arguments), span);
        self.emit(Action::Receive(callee, place.clone()), span);
        Some(Formula { term: Term::Read(place), span: name.span() })
    }

    fn call(&mut self, call: &Call<'a>) -> Option<(usize, Vec<Formula>)> {
        let Call { name, arguments } = call;
        let Some(&callee) = self.procedures.get(name.text) else {
            if !self.unread.contains(&name.text) {
                let known = self.procedures.keys().copied();
                self.errors.unknown(name.span(), "procedure", name.text, known);
            }
            return None;
        };
        let parameters = self.signatures[callee].parameters.clone();
        if parameters.len() != arguments.len() {
            let takes = counted(parameters.len(), "argument");
            let message = format!("`{}` takes {takes}, not {}", name.text, arguments.len());
            self.errors.error(name.span(), message);
        }
        let mut formulas = Vec::new();
        for (argument, kind) in arguments.iter().zip(parameters) {
            formulas.push(self.typer().typed(argument, kind.into()));
        }
        Some((callee, formulas))
    }
}
