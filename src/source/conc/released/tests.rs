//! Sets the compiler against an interpreter that works on the syntax tree and shares only the parser with it.

use std::collections::{BTreeMap, HashSet};

use super::syntax::{Call, Expr, Form, Operator, Rhs, Statement, Tree, Type, Written};
use crate::check::{Goal, Query};
use crate::model::Bound;
use crate::source::{Format, Input, Source};
use crate::testing::{Dice, millis};

type Variables<'a> = BTreeMap<&'a str, (i64, i64, i64)>;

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
    returns: Option<Type>,
}

#[derive(Clone)]
struct World<'t> {
    globals: Variables<'t>,
    /// Each thread's frames and count; the first is active.
    threads: Vec<(Vec<Frame<'t>>, u32)>,
}

struct Failed;

fn cell(kind: Type, value: i64) -> Result<(i64, i64, i64), Failed> {
    let (low, high) =
        if let Type::Int(low, high) = kind { (low.into(), high.into()) } else { (0, 1) };
    if (low..=high).contains(&value) { Ok((value, low, high)) } else { Err(Failed) }
}

impl<'t> World<'t> {
    fn frame(&mut self) -> &mut Frame<'t> {
        self.threads[0].0.last_mut().unwrap()
    }

    fn variable(&mut self, name: &str) -> &mut (i64, i64, i64) {
        self.threads[0]
            .0
            .last_mut()
            .unwrap()
            .locals
            .get_mut(name)
            .or(self.globals.get_mut(name))
            .unwrap()
    }

    fn value(&mut self, written: &Written<'t>) -> Result<i64, Failed> {
        Ok(match &written.expr {
            Expr::Number(number) => (*number).into(),
            Expr::Truth(truth) => (*truth).into(),
            Expr::Variable(name) => self.variable(name).0,
            Expr::Not(inner) => 1 - self.value(inner)?,
            Expr::Negate(inner) => -self.value(inner)?,
            Expr::Chain(first, rest) => {
                rest.iter().try_fold(self.value(first)?, |a, (operator, b)| {
                    Ok(match operator {
                        Operator::And if a == 0 => 0,
                        Operator::And => self.value(b)?,
                        Operator::Equal => (a == self.value(b)?).into(),
                        Operator::Less => (a < self.value(b)?).into(),
                        Operator::Add => a + self.value(b)?,
                        Operator::Subtract => a - self.value(b)?,
                        Operator::Remainder => a.checked_rem(self.value(b)?).ok_or(Failed)?,
                        _ => unreachable!("not generated"),
                    })
                })?
            }
        })
    }

    fn store(mut self, statement: &'t Statement<'t>, value: i64) -> Result<Self, Failed> {
        let Form::Assign { name, declares, .. } = &statement.form else { unreachable!() };
        if let Some(kind) = declares {
            self.frame().locals.insert(name.text, cell(*kind, value)?);
        }
        let (own, low, high) = self.variable(name.text);
        *own = cell(Type::Int(*low as i32, *high as i32), value)?.0;
        Ok(self)
    }

    fn enter(&mut self, tree: &'t Tree<'t>, call: &'t Call<'t>) -> Result<Frame<'t>, Failed> {
        let procedure =
            tree.procedures.iter().find(|procedure| procedure.name.text == call.name.text).unwrap();
        let bind = |(&(name, kind), argument): (&(crate::text::scan::Token<'t>, Type), _)| {
            Ok((name.text, cell(kind, self.value(argument)?)?))
        };
        let locals =
            procedure.parameters.iter().zip(&call.arguments).map(bind).collect::<Result<_, _>>()?;
        Ok(Frame {
            todo: procedure.body.iter().rev().map(Todo::Run).collect(),
            locals,
            returns: procedure.returns,
        })
    }

    fn then(mut self, body: &'t [Statement<'t>]) -> Self {
        self.frame().todo.extend(body.iter().rev().map(Todo::Run));
        self
    }

    fn ways(&mut self, condition: &Option<Written<'t>>) -> Result<Vec<bool>, Failed> {
        Ok(if let Some(condition) = condition {
            vec![self.value(condition)? == 1]
        } else {
            vec![true, false]
        })
    }

    /// The worlds after one step of the active thread.
    fn step(mut self, tree: &'t Tree<'t>) -> Result<Vec<Self>, Failed> {
        let statement = match self.threads[0].0.last_mut().map(|frame| frame.todo.pop()) {
            None => return Ok(Vec::new()),
            Some(None) => return Ok(self.threads[0].0.pop().map(|_| self).into_iter().collect()),
            Some(Some(Todo::Store(statement))) => {
                let result = self.frame().locals.remove("").unwrap().0;
                return Ok(vec![self.store(statement, result)?]);
            }
            Some(Some(Todo::Run(statement))) => statement,
        };
        match &statement.form {
            Form::Assign { value: Rhs::Any, .. } => {
                return Ok((0..=2)
                    .filter_map(|value| self.clone().store(statement, value).ok())
                    .collect());
            }
            Form::Assign { value: Rhs::Value(value), .. } => {
                return Ok(vec![self.value(value).and_then(|value| self.store(statement, value))?]);
            }
            Form::Assign { value: Rhs::Call(call), .. } | Form::Call(call) => {
                let callee = self.enter(tree, call)?;
                self.frame().todo.extend(
                    matches!(statement.form, Form::Assign { .. }).then_some(Todo::Store(statement)),
                );
                self.threads[0].0.push(callee);
            }
            Form::Spawn(call) => {
                self.enter(tree, call).map(|child| self.threads.push((vec![child], 0)))?
            }
            Form::Return(value) => {
                let result = value
                    .as_ref()
                    .map(|value| {
                        self.value(value)
                            .and_then(|value| cell(self.frame().returns.unwrap(), value))
                    })
                    .transpose()?;
                self.threads[0].0.pop();
                self.threads[0]
                    .0
                    .last_mut()
                    .into_iter()
                    .for_each(|caller| caller.locals.extend(result.map(|result| ("", result))));
            }
            Form::If(arms, otherwise) => {
                return Ok(self
                    .ways(&arms[0].condition)?
                    .into_iter()
                    .map(|holds| self.clone().then(if holds { &arms[0].body } else { otherwise }))
                    .collect());
            }
            Form::While(arm) => {
                let again =
                    |world: Self| world.then(std::slice::from_ref(statement)).then(&arm.body);
                return Ok(self
                    .ways(&arm.condition)?
                    .into_iter()
                    .map(|holds| if holds { again(self.clone()) } else { self.clone() })
                    .collect());
            }
            Form::Assume(condition) if self.value(condition)? == 0 => return Ok(Vec::new()),
            Form::Assert(condition) if self.value(condition)? == 0 => return Err(Failed),
            Form::Acquire(lock) if self.variable(lock.text).0 == 1 => return Ok(Vec::new()),
            Form::Release(lock) if self.variable(lock.text).0 == 0 => return Err(Failed),
            Form::Acquire(lock) | Form::Release(lock) => self.variable(lock.text).0 ^= 1,
            Form::Atomic(body) => {
                let (outside, mut open, mut done) =
                    (self.frame().todo.len(), vec![self.then(body)], Vec::new());
                while let Some(mut world) = open.pop() {
                    if world.frame().todo.len() == outside {
                        done.push(world)
                    } else {
                        open.extend(world.step(tree)?)
                    }
                }
                return Ok(done);
            }
            Form::Assume(_) | Form::Assert(_) | Form::Skip => {}
        }
        Ok(vec![self])
    }

    fn key(&self) -> String {
        let place = |todo: &Todo<'_>| match todo {
            Todo::Run(statement) => (statement.span.start, false),
            Todo::Store(statement) => (statement.span.start, true),
        };
        let frame = |frame: &Frame<'_>| {
            format!("{:?}{:?}", frame.todo.iter().map(place).collect::<Vec<_>>(), frame.locals)
        };
        let mut threads: Vec<String> = self
            .threads
            .iter()
            .map(|(frames, count)| {
                format!("{count}{}", frames.iter().map(frame).collect::<String>())
            })
            .collect();
        threads[1..].sort();
        format!("{:?}{threads:?}", self.globals)
    }
}

/// Whether some schedule fails; `None` if there are too many to tell.
fn interpret(text: &str, k: u32) -> Option<bool> {
    let tree = super::parse::parse(text).0;
    let globals = tree
        .globals
        .iter()
        .map(|global| (global.name.text, cell(global.kind, 0).ok().unwrap()))
        .collect();
    let main = Frame { todo: Vec::new(), locals: Variables::new(), returns: None };
    let mut open = vec![
        World { globals, threads: vec![(vec![main], 0)] }
            .then(&tree.procedures.last().unwrap().body),
    ];
    let mut seen = HashSet::new();
    while let Some(world) = open.pop() {
        let switches = (1..world.threads.len()).map(|at| {
            let mut world = world.clone();
            world.threads[0].1 += 1;
            world.threads.swap(0, at);
            if world.threads[at].1 > k || world.threads[at].0.is_empty() {
                world.threads.remove(at);
            }
            world
        });
        let Ok(steps) = world.clone().step(&tree) else { return Some(true) };
        open.extend(switches.chain(steps).filter(|world| seen.insert(world.key())));
        if seen.len() > 1500 || world.threads.len() + world.threads[0].0.len() > 10 {
            return None;
        }
    }
    Some(false)
}

fn random_block(dice: &mut Dice, depth: usize, in_atomic: bool) -> String {
    let number = |dice: &mut Dice| {
        dice.one_of(&[
            "g",
            "h",
            "v",
            "v",
            "1",
            "2",
            "(g + 1) % 3",
            "(v + 1) % 3",
            "2 - h",
            "(g + h) % 3",
        ])
        .unwrap()
    };
    let condition = |dice: &mut Dice| {
        format!(
            "{}({} {} {})",
            ["", "!"][dice.below(2)],
            number(dice),
            ["==", "<"][dice.below(2)],
            number(dice)
        )
    };
    let test = |dice: &mut Dice| if dice.below(3) == 0 { "*".to_owned() } else { condition(dice) };
    let statement = |dice: &mut Dice| {
        let variable = dice.one_of(&["g", "h", "v"]).unwrap();
        match dice.below(if depth == 0 {
            9
        } else if in_atomic {
            11
        } else {
            17
        }) {
            0..=4 => format!("{variable} = {};", number(dice)),
            5 => format!("{variable} = *;"),
            6 => format!("assume {};", condition(dice)),
            7 => {
                format!("assert !(g == {} && h == {} && v == 1);", dice.below(3), 1 + dice.below(2))
            }
            8 => ["acquire m; g = v; release m;", "acquire m;", "h = h + 1 - v % 2;"]
                [dice.below(3)]
            .to_owned(),
            9 | 10 => format!(
                "if {} {{ {} }} else {{ {} }}",
                test(dice),
                random_block(dice, depth - 1, in_atomic),
                random_block(dice, 0, in_atomic)
            ),
            11 => format!("while {} {{ {} }}", test(dice), random_block(dice, 0, false)),
            12 | 13 => format!("atomic {{ {} }}", random_block(dice, depth - 1, true)),
            14 => format!("f({});", number(dice)),
            _ => format!("{variable} = f({});", number(dice)),
        }
    };
    (0..1 + dice.below(3))
        .collect::<Vec<_>>()
        .iter()
        .map(|_| statement(dice))
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn the_compiler_agrees_with_an_interpreter_at_each_bound() {
    let (mut failing, mut safe, mut bound_matters) = (0, 0, 0);
    for seed in 0..400 {
        let dice = &mut Dice::new(seed);
        let text = format!(
            "global g: int[0, 2] = 0; global h: int[0, 2] = 0; lock m;
             proc f(v: int[0, 2]) -> int[0, 2] {{ {} return v; }}
             proc other(v: int[0, 2]) {{ {} }}
             proc main() {{ var v: int[0, 2] = 1; spawn other(1); {} {} assert g + h < 4; }}",
            random_block(dice, usize::from(seed % 8 == 0), false),
            random_block(dice, 1, false),
            ["", "spawn f(0);"][dice.below(2)],
            random_block(dice, 1, false),
        );
        let mut verdicts = Vec::new();
        for (k, expected) in (0..3).map_while(|k| Some((k, interpret(&text, k)?))) {
            let mut input = Input::new("test", Format::Conc, text.clone());
            input.options.bound = Some(Bound::Finite(k));
            let source = Source::new(input).unwrap();
            let found = crate::decide::check(
                &source,
                &source.start(),
                Query { goal: Goal::Target, ..Query::default() },
                &millis(60_000),
            )
            .unwrap();
            assert_eq!(found.is_reachable(), expected, "seed {seed}, K = {k}\n{text}");
            *(if expected { &mut failing } else { &mut safe }) += 1;
            verdicts.push(expected);
        }
        bound_matters += usize::from(verdicts.contains(&true) && verdicts.contains(&false));
    }
    assert!(failing > 100 && safe > 100 && bound_matters > 5, "{failing} {safe} {bound_matters}");
}

fn refusal(text: &str) -> crate::Error {
    Source::new(Input::new("p.conc", Format::Conc, text.to_owned())).err().unwrap()
}

#[test]
fn syntax_name_and_type_errors_come_together() {
    let error = refusal(
        "global count: int[0, 2] = 0;\nproc main() {\n  cuont = 1;\n  count = true\n  asert count == 1;\n  f(1);\n  if count { skip; }\n}\n",
    );
    assert_eq!(error.located().iter().map(|found| found.0).collect::<Vec<_>>(), [3, 4, 4, 5, 6, 7]);
    assert!(
        ["`count`?", "`assert`?"].iter().all(|advice| error.to_string().contains(advice)),
        "{error}"
    );
}

#[test]
fn only_what_can_occur_is_produced_and_dead_locals_are_forgotten() {
    let rules = |text: &str| Source::of(Format::Conc, text).model.rules.len();
    assert!(
        rules(
            "global n: int[0, 1000000] = 0; proc add() { n = n + 1; } proc main() { spawn add(); add(); }"
        ) < 20
    );
    assert!(
        rules(
            "proc main() { var a: int[0, 9] = *; assume a > 0; var b: int[0, 9] = *; assume b > 0; }"
        ) < 50
    );
}

#[test]
fn a_large_program_is_refused_with_its_variables() {
    let error = refusal(
        "global wide: int[0, 999] = 0; global long: int[0, 999] = 0;\nproc main() { atomic { wide = *; long = *; } }",
    );
    assert!(error.to_string().contains("`long` (1,000 values)"), "{error}");
}

#[test]
fn arithmetic_is_that_of_c() {
    let fails = |body: &str| {
        let source =
            Source::of(Format::Conc, &format!("global z: int[0, 1] = 0; proc main() {{ {body} }}"));
        crate::decide::check(&source, &source.start(), Query::default(), &millis(60_000))
            .unwrap()
            .is_reachable()
    };
    assert!(!fails(
        "assert -7 / 2 == -3 && -7 % 2 == -1 && 1 + 2 * 3 == 7 && 1 < 2 == true && 8 - 2 - 1 == 5;"
    ));
    assert!(!fails("assert z == 0 || 1 / z == 1;"));
    assert!(
        fails("assume 1 / z == 1;") && fails("z = 2;") && fails("var dead: int[0, 1] = z - 1;")
    );
}
