//! What one step of one thread can do.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::program::{Action, Formula, Program, Slot};
use super::syntax::{Expr, Operator, Type, Value};
use crate::limits;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub at: usize,
    /// The values of the locals that are live at `at`, in their order.
    pub live: Vec<Value>,
    /// Whether the caller waits for a value.
    pub delivers: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shared {
    Plain(Vec<Value>),
    /// This procedure has just returned this value, and only its caller can go on.
    Returning(Vec<Value>, usize, Value),
    Failed,
}

pub struct Outcome {
    pub shared: Shared,
    /// What replaces the frame, top first.
    pub frames: Vec<Frame>,
    pub child: Option<Frame>,
    /// How each `*` went.
    pub choices: String,
    /// What failed, if anything.
    pub failure: Option<String>,
}

/// A step has more outcomes than a program may have rules, because of this variable.
pub struct TooManyOutcomes(pub usize, pub Slot);

/// `None` on a division by zero.
pub fn evaluate(formula: &Formula, read: &dyn Fn(Slot) -> Value) -> Option<i128> {
    let (first, rest) = match &formula.expr {
        Expr::Number(value) => return Some((*value).into()),
        Expr::Truth(value) => return Some((*value).into()),
        Expr::Variable(slot) => return Some(read(*slot).into()),
        Expr::Not(inner) => return Some((evaluate(inner, read)? == 0).into()),
        Expr::Negate(inner) => return evaluate(inner, read)?.checked_neg(),
        Expr::Chain(first, rest) => (first, rest),
    };
    rest.iter().try_fold(evaluate(first, read)?, |left, (operator, operand)| {
        let right = || evaluate(operand, read);
        match operator {
            Operator::Or => Some((left != 0 || right()? != 0).into()),
            Operator::And => Some((left != 0 && right()? != 0).into()),
            Operator::Equal => Some((left == right()?).into()),
            Operator::Unequal => Some((left != right()?).into()),
            Operator::Less => Some((left < right()?).into()),
            Operator::AtMost => Some((left <= right()?).into()),
            Operator::Greater => Some((left > right()?).into()),
            Operator::AtLeast => Some((left >= right()?).into()),
            Operator::Add => left.checked_add(right()?),
            Operator::Subtract => left.checked_sub(right()?),
            Operator::Multiply => left.checked_mul(right()?),
            Operator::Divide => left.checked_div(right()?),
            Operator::Remainder => left.checked_rem(right()?),
        }
    })
}

/// A thread in the middle of a step.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Point {
    globals: Vec<Value>,
    frame: Frame,
}

/// Why an instruction has no plain successor.
enum Stop {
    Fails(String),
    TooMany(Slot),
}

impl Program {
    pub fn read(&self, globals: &[Value], frame: &Frame, slot: Slot) -> Option<Value> {
        match slot {
            Slot::Global(index) => globals.get(index).copied(),
            Slot::Local(local) => {
                self.instructions[frame.at].live.binary_search(&local).ok().map(|at| frame.live[at])
            }
        }
    }

    /// The frame at the `which`th successor, with `written` stored and dead locals forgotten.
    fn advance(&self, frame: &Frame, which: usize, written: Option<(Slot, Value)>) -> Frame {
        let at = self.instructions[frame.at].next[which];
        let value = |&local: &usize| match written {
            Some((slot, value)) if slot == Slot::Local(local) => value,
            _ => self.read(&[], frame, Slot::Local(local)).unwrap_or_default(),
        };
        Frame {
            at,
            live: self.instructions[at].live.iter().map(value).collect(),
            delivers: frame.delivers,
        }
    }

    pub fn entry(&self, procedure: usize, arguments: &[Value], delivers: bool) -> Frame {
        let at = self.routines[procedure].entry;
        let live = self.instructions[at]
            .live
            .iter()
            .map(|&local| arguments.get(local).copied().unwrap_or_default());
        Frame { at, live: live.collect(), delivers }
    }

    /// Every outcome of the step of a thread with `frame` on top. There is none if it has to wait.
    pub fn outcomes(
        &self,
        shared: &Shared,
        frame: &Frame,
    ) -> Result<Vec<Outcome>, TooManyOutcomes> {
        let plain = |globals: Vec<Value>, frame: Frame, choices: String| Outcome {
            shared: Shared::Plain(globals),
            frames: vec![frame],
            child: None,
            choices,
            failure: None,
        };
        let globals = match (shared, &self.instructions[frame.at].action) {
            (Shared::Returning(globals, from, value), Action::Receive { procedure, into })
                if from == procedure =>
            {
                return Ok(vec![plain(
                    globals.clone(),
                    self.advance(frame, 0, Some((Slot::Local(*into), *value))),
                    String::new(),
                )]);
            }
            (Shared::Returning(..) | Shared::Failed, _) | (_, Action::Receive { .. }) => {
                return Ok(Vec::new());
            }
            (Shared::Plain(globals), _) => globals,
        };
        let mut points: IndexMap<Point, String, FxBuildHasher> = IndexMap::default();
        let (mut outcomes, mut next) = (Vec::new(), 0);
        let mut current =
            Some((Point { globals: globals.clone(), frame: frame.clone() }, String::new()));
        while let Some((point, choices)) = current {
            let mut reach = |after: Point, choice: String| {
                let glue = if choices.is_empty() || choice.is_empty() { "" } else { ", " };
                points.entry(after).or_insert_with(|| format!("{choices}{glue}{choice}"));
                points.len() <= limits::PROGRAM_RULES
            };
            if next > 0 && !self.instructions[point.frame.at].is_inner {
                outcomes.push(plain(point.globals, point.frame, choices));
            } else {
                match self.execute(&point, &mut reach) {
                    Ok(outcome) => outcomes.extend(outcome),
                    Err(Stop::TooMany(slot)) => return Err(TooManyOutcomes(point.frame.at, slot)),
                    Err(Stop::Fails(cause)) => {
                        let failure = Some(self.describe_failure(&point, &cause));
                        outcomes.push(Outcome {
                            shared: Shared::Failed,
                            failure,
                            ..plain(Vec::new(), frame.clone(), choices)
                        });
                    }
                }
            }
            current =
                points.get_index(next).map(|(point, choices)| (point.clone(), choices.clone()));
            next += 1;
        }
        Ok(outcomes)
    }

    fn describe_failure(&self, Point { globals, frame }: &Point, cause: &str) -> String {
        let instruction = &self.instructions[frame.at];
        let value = |slot: Slot| {
            let variable = self.variable(frame.at, slot);
            Some(format!(
                "{} = {}",
                variable.name,
                variable.kind.show(self.read(globals, frame, slot)?)
            ))
        };
        let values: Vec<String> =
            instruction.action.reads().into_iter().filter_map(value).collect();
        let values =
            if values.is_empty() { String::new() } else { format!(", with {}", values.join(", ")) };
        format!("`{}` at line {} {cause}{values}", instruction.text, instruction.line)
    }

    /// Runs one instruction. It gives its plain successors to `reach`, and returns an outcome that is more than that.
    fn execute(
        &self,
        point: &Point,
        reach: &mut dyn FnMut(Point, String) -> bool,
    ) -> Result<Option<Outcome>, Stop> {
        let Point { globals, frame } = point;
        let instruction = &self.instructions[frame.at];
        let value = |formula: &Formula| {
            evaluate(formula, &|slot| self.read(globals, frame, slot).unwrap_or_default())
                .ok_or(Stop::Fails("divides by zero".to_owned()))
        };
        let fitting = |formula: &Formula, kind: Type, name: &str| {
            let value = value(formula)?;
            kind.admit(value).ok_or_else(|| {
                Stop::Fails(format!("gives {name} the value {value}, outside {kind}"))
            })
        };
        let entry = |callee: usize, arguments: &[Formula], delivers: bool| {
            let parameters = arguments.iter().zip(&self.routines[callee].locals);
            let values: Result<Vec<Value>, Stop> = parameters
                .map(|(argument, local)| fitting(argument, local.kind, &local.name))
                .collect();
            Ok(self.entry(callee, &values?, delivers))
        };
        let outcome = |shared: Shared, frames: Vec<Frame>, child: Option<Frame>| {
            Ok(Some(Outcome { shared, frames, child, choices: String::new(), failure: None }))
        };
        let mut go = |which: usize, written: Option<(Slot, Value)>, choice: String| {
            let mut globals = globals.clone();
            if let Some((Slot::Global(index), value)) = written {
                globals[index] = value;
            }
            reach(Point { globals, frame: self.advance(frame, which, written) }, choice)
        };
        let unchanged = || Shared::Plain(globals.clone());
        let (which, written) = match &instruction.action {
            Action::Call(callee, arguments) => {
                let delivers =
                    matches!(self.instructions[instruction.next[0]].action, Action::Receive { .. });
                return outcome(
                    unchanged(),
                    vec![entry(*callee, arguments, delivers)?, self.advance(frame, 0, None)],
                    None,
                );
            }
            Action::Spawn(callee, arguments) => {
                return outcome(
                    unchanged(),
                    vec![self.advance(frame, 0, None)],
                    Some(entry(*callee, arguments, false)?),
                );
            }
            Action::Return(result) => {
                let kind = self.routines[instruction.procedure].returns;
                let result = result
                    .as_ref()
                    .zip(kind)
                    .map(|(formula, kind)| fitting(formula, kind, "the result"))
                    .transpose()?;
                let returning =
                    |value| Shared::Returning(globals.clone(), instruction.procedure, value);
                return outcome(
                    result.filter(|_| frame.delivers).map_or_else(unchanged, returning),
                    Vec::new(),
                    None,
                );
            }
            Action::Assign(slot, None) => {
                let variable = self.variable(frame.at, *slot);
                let is_dead = matches!(slot, Slot::Local(local) if !self.instructions[instruction.next[0]].live.contains(local));
                let mut values = variable.kind.range();
                let is_too_wide =
                    values.end().abs_diff(*values.start()) as usize >= limits::PROGRAM_RULES;
                let choose = |value| {
                    go(
                        0,
                        Some((*slot, value)),
                        format!("{} = {}", variable.name, variable.kind.show(value)),
                    )
                };
                if !is_dead {
                    return if !is_too_wide && values.all(choose) {
                        Ok(None)
                    } else {
                        Err(Stop::TooMany(*slot))
                    };
                }
                (0, None)
            }
            Action::Assign(slot, Some(formula)) => {
                let variable = self.variable(frame.at, *slot);
                (0, Some((*slot, fitting(formula, variable.kind, &variable.name)?)))
            }
            Action::Test(None) => {
                go(0, None, "* is true".to_owned());
                go(1, None, "* is false".to_owned());
                return Ok(None);
            }
            Action::Test(Some(condition)) => (usize::from(value(condition)? == 0), None),
            Action::Assume(condition) if value(condition)? == 0 => return Ok(None),
            Action::Assert(condition) if value(condition)? == 0 => {
                return Err(Stop::Fails("fails".to_owned()));
            }
            Action::Acquire(lock) if globals[*lock] == 1 => return Ok(None),
            Action::Release(lock) if globals[*lock] == 0 => {
                return Err(Stop::Fails("releases a free lock".to_owned()));
            }
            Action::Acquire(lock) | Action::Release(lock) => {
                (0, Some((Slot::Global(*lock), 1 - globals[*lock])))
            }
            Action::Assume(_) | Action::Assert(_) | Action::Skip | Action::Receive { .. } => {
                (0, None)
            }
        };
        go(which, written, String::new());
        Ok(None)
    }
}
