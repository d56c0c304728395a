//! Procedures, and the statements that hold blocks or jump.

use super::{Checker, Jumps, Sort};
use crate::base::text::{Diagnostic, Span};
use crate::lang::conc::code::{Action, Routine};
use crate::lang::conc::formula::{Formula, Term};
use crate::lang::conc::syntax::{Arm, Counting, Expr, ForLoop, Procedure, Statement, Written};
use crate::lang::conc::value::{Role, Type};

impl<'a> Checker<'_, 'a> {
    pub(super) fn procedure(&mut self, procedure: &Procedure<'a>) {
        let index = self.program.routines.len();
        let returns = self.signatures[index].returns;
        let entry = self.program.instructions.len();
        let name = procedure.name.text;
        self.is_reached = true;
        self.scoped(|this| {
            for (position, parameter) in procedure.parameters.iter().enumerate() {
                let kind = this.signatures[index].parameters[position];
                let name = parameter.name;
                let local =
                    this.add_scalar(name.text.to_owned(), kind, name.span(), Role::Declared);
                this.reveal(name, local);
            }
            this.scoped(|this| {
                this.statements(&procedure.body);
                this.emit(Action::Return(None), &procedure.end);
            });
        });
        if let Some(kind) = returns.filter(|_| self.is_reached) {
            let message = format!("`{name}` can get here without returning a value");
            let advice = format!("add a `return` of type {kind}");
            self.errors.push(Diagnostic::new(procedure.end.clone(), message).help(advice));
        }
        let locals = std::mem::take(&mut self.locals);
        let name = name.to_owned();
        self.program.routines.push(Routine { name, entry, locals, returns, is_idle_copy: false });
    }

    fn statements(&mut self, statements: &[Statement<'a>]) {
        for statement in statements {
            self.statement(statement);
        }
    }

    fn block(&mut self, statements: &[Statement<'a>]) {
        self.scoped(|this| this.statements(statements));
    }

    /// Emits the test of an arm. Returns it, and whether it can fail.
    fn test(&mut self, arm: &Arm<'a>) -> (usize, bool) {
        let written = arm.condition.as_ref();
        let condition = written.map(|condition| self.typer().typed(condition, Sort::Truth));
        let can_fail = !matches!(written, Some(Written { expr: Expr::Truth(true), .. }));
        (self.emit(Action::Test(condition), &arm.head), can_fail)
    }

    pub(super) fn conditional(&mut self, arms: &[Arm<'a>], otherwise: &[Statement<'a>]) {
        let mut after = Vec::new();
        let mut is_left = false;
        for arm in arms {
            let was_reached = self.is_reached;
            let (test, can_fail) = self.test(arm);
            self.block(&arm.body);
            after.append(&mut self.exits);
            is_left |= self.is_reached;
            self.exits.push((test, 1));
            self.is_reached = was_reached && can_fail;
        }
        self.block(otherwise);
        self.exits.append(&mut after);
        self.is_reached |= is_left;
    }

    /// Leaves open all that goes on to the next round, and returns the breaks.
    fn loop_body(&mut self, body: &[Statement<'a>]) -> Jumps {
        self.loops.push(Jumps::default());
        self.block(body);
        let mut jumps = self.loops.pop().unwrap_or_default();
        self.exits.append(&mut jumps.continues);
        jumps
    }

    pub(super) fn while_loop(&mut self, arm: &Arm<'a>) {
        let was_reached = self.is_reached;
        let (test, can_fail) = self.test(arm);
        let jumps = self.loop_body(&arm.body);
        self.link(test);
        self.exits = jumps.breaks;
        self.exits.push((test, 1));
        self.is_reached = was_reached && can_fail || jumps.is_broken;
    }

    pub(super) fn for_loop(&mut self, written: &ForLoop<'a>) {
        let ForLoop { counting: Counting { counter: name, from, to }, head, body } = written;
        let was_reached = self.is_reached;
        let from = self.typer().number(from, "the start of a `for`");
        let to = self.typer().number(to, "the end of a `for`");
        let mut end = to.clone();
        let mut kept_end = None;
        if !to.places().is_empty() {
            let name = format!("{}.end", name.text);
            let local = self.add_scalar(name, Type::INT, to.span.clone(), Role::Temporary);
            end = Formula { term: Term::Read(self.place_of(local)), span: to.span.clone() };
            kept_end = Some(self.place_of(local));
        }
        self.scoped(|this| {
            let local =
                this.add_scalar(name.text.to_owned(), Type::INT, name.span(), Role::Counter);
            let counter = this.place_of(local);
            let ends = Box::new([from, to]);
            let start =
                this.emit(Action::StartLoop { counter: counter.clone(), ends, kept_end }, head);
            this.reveal(*name, local);
            let jumps = this.loop_body(body);
            let next = this.emit(Action::NextRound { counter, end }, head);
            this.link(start + 1);
            this.exits = jumps.breaks;
            this.exits.extend([(start, 1), (next, 1)]);
        });
        self.is_reached = was_reached;
    }

    /// `break` or `continue`.
    pub(super) fn jump(&mut self, keyword: &str, span: &Span) {
        self.emit(Action::Skip, span);
        let Some(jumps) = self.loops.last_mut() else {
            let message = format!("this `{keyword}` is in no loop");
            let advice = "it belongs in a `while` or a `for`; `return` leaves a procedure";
            self.errors.push(Diagnostic::new(span.clone(), message).advise(advice));
            return;
        };
        if keyword == "break" {
            jumps.breaks.append(&mut self.exits);
            jumps.is_broken |= self.is_reached;
        } else {
            jumps.continues.append(&mut self.exits);
        }
        self.is_reached = false;
    }

    pub(super) fn atomic(&mut self, body: &[Statement<'a>], span: &Span) {
        let head = self.emit(Action::Skip, span);
        let was_in_atomic = std::mem::replace(&mut self.in_atomic, true);
        self.block(body);
        self.in_atomic = was_in_atomic;
        if let [head, inner @ ..] = &mut self.program.instructions[head..] {
            head.inner_count = inner.len();
            head.has_inner_choice = inner.iter().any(|inner| inner.action.is_choice());
            // A thread waits for the whole block where it begins.
            head.eventually = head.eventually.or(inner.first().and_then(|first| first.eventually));
            let waits = inner.iter().filter(|inner| inner.action.can_wait());
            let (idle, busy): (Vec<_>, Vec<_>) = waits.partition(|wait| wait.is_idle);
            head.is_idle |= !idle.is_empty();
            if let Some(wait) = busy.first().filter(|_| head.is_idle) {
                let message = "an `atomic` block waits as a whole, and this wait is not `idle`";
                let advice = "put the `idle` around the `atomic`";
                self.errors.push(Diagnostic::new(wait.span.clone(), message).advise(advice));
            }
        }
    }

    pub(super) fn idle(&mut self, body: &[Statement<'a>]) {
        let was_in_idle = std::mem::replace(&mut self.in_idle, true);
        self.program.has_idle = true;
        self.block(body);
        self.in_idle = was_in_idle;
    }

    pub(super) fn eventually(&mut self, body: &[Statement<'a>], span: &Span) {
        let outer = self.eventually;
        self.eventually = outer.or(Some(self.location(span.start)));
        self.program.has_eventually = true;
        self.block(body);
        self.eventually = outer;
    }
}
