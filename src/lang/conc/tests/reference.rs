//! Sets the interpreter against another for the core language, which walks the syntax tree and
//! shares only the parser with it.

use std::collections::{BTreeMap, HashSet};

use super::tables::can_happen;
use crate::base::question::Question;
use crate::lang::conc::parse::parse;
use crate::lang::conc::random::{Dialect, random_program};
use crate::lang::conc::syntax::{Call, Expr, Form, Operator, Rhs, Statement, Tree, Written};
use crate::system::table::Bound;
use crate::testing::Dice;

/// Every variable of a random program is from 0 to 2.
type Variables<'t> = BTreeMap<&'t str, i64>;

/// The name under which a caller holds a returned value.
const RESULT: &str = "";

#[derive(Clone, Copy)]
enum Todo<'t> {
    Run(&'t Statement<'t>),
    /// Writes the value that a call has returned.
    Store(&'t Statement<'t>),
}

#[derive(Clone)]
struct Frame<'t> {
    todo: Vec<Todo<'t>>,
    locals: Variables<'t>,
}

#[derive(Clone)]
struct Walker<'t> {
    tree: &'t Tree<'t>,
    globals: Variables<'t>,
    /// Each thread's frames and count. The first is active.
    threads: Vec<(Vec<Frame<'t>>, u32)>,
}

struct Failed;

fn in_range(value: i64) -> Result<i64, Failed> {
    if (0..=2).contains(&value) { Ok(value) } else { Err(Failed) }
}

impl<'t> Walker<'t> {
    fn frame(&mut self) -> &mut Frame<'t> {
        self.threads[0].0.last_mut().unwrap()
    }

    fn variable(&mut self, name: &'t str) -> &mut i64 {
        match self.globals.get_mut(name) {
            Some(global) => global,
            None => self.threads[0].0.last_mut().unwrap().locals.entry(name).or_default(),
        }
    }

    fn value(&mut self, written: &Written<'t>) -> Result<i64, Failed> {
        let (first, rest) = match &written.expr {
            Expr::Number(number) => return Ok((*number).into()),
            Expr::Truth(truth) => return Ok((*truth).into()),
            Expr::Variable(reference) => return Ok(*self.variable(reference.name.text)),
            Expr::Not(inner) => return Ok(1 - self.value(inner)?),
            Expr::Negate(inner) => return Ok(-self.value(inner)?),
            Expr::Chain(first, rest) => (first, rest),
            Expr::Conditional(_) | Expr::Quantified(..) => unreachable!("not generated"),
        };
        let mut left = self.value(first)?;
        for (operator, right) in rest {
            left = match operator {
                Operator::And if left == 0 => 0,
                Operator::And => self.value(right)?,
                Operator::Equal => (left == self.value(right)?).into(),
                Operator::Less => (left < self.value(right)?).into(),
                Operator::Add => left + self.value(right)?,
                Operator::Subtract => left - self.value(right)?,
                Operator::Remainder => left.checked_rem(self.value(right)?).ok_or(Failed)?,
                _ => unreachable!("not generated"),
            };
        }
        Ok(left)
    }

    fn store(mut self, statement: &'t Statement<'t>, value: i64) -> Result<Self, Failed> {
        let name = match &statement.form {
            Form::Declare(declaration, _) => declaration.name.text,
            Form::Assign(target, _) => target.name.text,
            _ => unreachable!("it assigns nothing"),
        };
        *self.variable(name) = in_range(value)?;
        Ok(self)
    }

    fn enter(&mut self, call: &'t Call<'t>) -> Result<Frame<'t>, Failed> {
        let mut procedures = self.tree.procedures.iter();
        let procedure = procedures.find(|it| it.name.text == call.name.text).unwrap();
        let mut locals = Variables::new();
        for (parameter, argument) in procedure.parameters.iter().zip(&call.arguments) {
            locals.insert(parameter.name.text, in_range(self.value(argument)?)?);
        }
        Ok(Frame { todo: procedure.body.iter().rev().map(Todo::Run).collect(), locals })
    }

    fn then(mut self, body: &'t [Statement<'t>]) -> Self {
        self.frame().todo.extend(body.iter().rev().map(Todo::Run));
        self
    }

    /// Goes on in each way that a test can go.
    fn branch(
        mut self,
        condition: Option<&Written<'t>>,
        go_on: impl Fn(Self, bool) -> Self,
    ) -> Result<Vec<Self>, Failed> {
        let ways = match condition {
            Some(condition) => vec![self.value(condition)? == 1],
            None => vec![true, false],
        };
        Ok(ways.into_iter().map(|holds| go_on(self.clone(), holds)).collect())
    }

    fn atomic(mut self, body: &'t [Statement<'t>]) -> Result<Vec<Self>, Failed> {
        let outside = self.frame().todo.len();
        let mut open = vec![self.then(body)];
        let mut done = Vec::new();
        while let Some(mut walker) = open.pop() {
            if walker.frame().todo.len() == outside {
                done.push(walker);
            } else {
                open.extend(walker.step()?);
            }
        }
        Ok(done)
    }

    /// The configurations after one step of the active thread.
    fn step(mut self) -> Result<Vec<Self>, Failed> {
        let Some(frame) = self.threads[0].0.last_mut() else { return Ok(Vec::new()) };
        match frame.todo.pop() {
            Some(Todo::Run(statement)) => self.run(statement),
            Some(Todo::Store(statement)) => {
                let result = frame.locals.remove(RESULT).unwrap();
                Ok(vec![self.store(statement, result)?])
            }
            None => {
                self.threads[0].0.pop();
                Ok(vec![self])
            }
        }
    }

    fn run(mut self, statement: &'t Statement<'t>) -> Result<Vec<Self>, Failed> {
        match &statement.form {
            Form::Assign(_, Rhs::Any(_)) => {
                return (0..=2).map(|value| self.clone().store(statement, value)).collect();
            }
            Form::Assign(_, Rhs::Value(value)) | Form::Declare(_, Rhs::Value(value)) => {
                let value = self.value(value)?;
                return Ok(vec![self.store(statement, value)?]);
            }
            Form::Assign(_, Rhs::Call(call)) | Form::Call(call) => {
                let callee = self.enter(call)?;
                let is_wanted = matches!(statement.form, Form::Assign(..));
                self.frame().todo.extend(is_wanted.then_some(Todo::Store(statement)));
                self.threads[0].0.push(callee);
            }
            Form::Spawn(call) => {
                let child = self.enter(call)?;
                self.threads.push((vec![child], 0));
            }
            Form::Return(Some(value)) => {
                let result = in_range(self.value(value)?)?;
                self.threads[0].0.pop();
                if let Some(caller) = self.threads[0].0.last_mut() {
                    caller.locals.insert(RESULT, result);
                }
            }
            Form::If(arms, otherwise) => {
                let go_on =
                    |it: Self, holds| it.then(if holds { &arms[0].body } else { otherwise });
                return self.branch(arms[0].condition.as_ref(), go_on);
            }
            Form::While(arm) => {
                let again = |it: Self| it.then(std::slice::from_ref(statement)).then(&arm.body);
                let go_on = |it: Self, holds| if holds { again(it) } else { it };
                return self.branch(arm.condition.as_ref(), go_on);
            }
            Form::Atomic(body) => return self.atomic(body),
            Form::Assume(condition) if self.value(condition)? == 0 => return Ok(Vec::new()),
            Form::Assert(condition) if self.value(condition)? == 0 => return Err(Failed),
            Form::Acquire(lock) if *self.variable(lock.name.text) == 1 => return Ok(Vec::new()),
            Form::Release(lock) if *self.variable(lock.name.text) == 0 => return Err(Failed),
            Form::Acquire(lock) | Form::Release(lock) => *self.variable(lock.name.text) ^= 1,
            Form::Assume(_) | Form::Assert(_) => {}
            _ => unreachable!("not generated"),
        }
        Ok(vec![self])
    }

    fn switch(&self, to: usize, k: u32) -> Self {
        let mut walker = self.clone();
        walker.threads[0].1 += 1;
        walker.threads.swap(0, to);
        if walker.threads[to].1 > k || walker.threads[to].0.is_empty() {
            walker.threads.remove(to);
        }
        walker
    }

    fn key(&self) -> String {
        let place = |todo: &Todo<'_>| match todo {
            Todo::Run(statement) => (statement.span.start, false),
            Todo::Store(statement) => (statement.span.start, true),
        };
        let mut threads = Vec::new();
        for (frames, count) in &self.threads {
            let frames = frames.iter().map(|it| (it.todo.iter().map(place).collect(), &it.locals));
            threads.push((count, frames.collect::<Vec<(Vec<_>, _)>>()));
        }
        threads[1..].sort();
        format!("{:?}{threads:?}", self.globals)
    }
}

/// Whether some schedule fails. `None` if there are too many to tell.
fn can_fail(text: &str, k: u32) -> Option<bool> {
    let tree = &parse(text).0;
    let globals = tree.globals.iter().map(|global| (global.declaration.name.text, 0)).collect();
    let main = Frame { todo: Vec::new(), locals: Variables::new() };
    let start = Walker { tree, globals, threads: vec![(vec![main], 0)] };
    let mut open = vec![start.then(&tree.procedures.last()?.body)];
    let mut seen = HashSet::new();
    while let Some(walker) = open.pop() {
        let Ok(steps) = walker.clone().step() else { return Some(true) };
        let switches = (1..walker.threads.len()).map(|to| walker.switch(to, k));
        open.extend(switches.chain(steps).filter(|next| seen.insert(next.key())));
        if seen.len() > 1500 || walker.threads.len() + walker.threads[0].0.len() > 10 {
            return None;
        }
    }
    Some(false)
}

#[test]
fn the_interpreter_agrees_with_a_walk_of_the_syntax_tree_at_each_bound() {
    let mut counts = [0; 2];
    let mut bound_matters = 0;
    for seed in 0..200 {
        let text = random_program(&mut Dice::new(seed), Dialect::Core);
        let mut verdicts = Vec::new();
        for (k, expected) in (0..3).map_while(|k| Some((k, can_fail(&text, k)?))) {
            let found = can_happen(&text, Bound::Finite(k), &Question::Failure);
            assert_eq!(found, expected, "seed {seed}, K = {k}\n{text}");
            counts[usize::from(expected)] += 1;
            verdicts.push(expected);
        }
        bound_matters += usize::from(verdicts.contains(&true) && verdicts.contains(&false));
    }
    assert!(counts[0] > 50 && counts[1] > 50 && bound_matters > 2, "{counts:?} {bound_matters}");
}
