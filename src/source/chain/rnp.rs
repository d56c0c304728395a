//! Recursive net programs: no zero tests, a copy of each counter at each depth, and a greatest depth.

use std::io::{self, Write};
use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::commands::{Code, Op, Parser};
use crate::budget::{Budget, Limit};
use crate::net::{Marking, Transition};
use crate::text::scan::Parsed;
use crate::text::{Diagnostic, Diagnostics};

/// A procedure's commands below the greatest depth, and at it.
pub type Bodies = [Range<usize>; 2];

pub struct Rnp {
    pub depth: u64,
    pub code: Code,
    pub main: Range<usize>,
    pub procedures: Vec<Bodies>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Config {
    pub at: usize,
    /// The calls under way, outermost first.
    pub calls: SmallVec<[u32; 6]>,
    /// By [`Rnp::slot`].
    pub counters: Marking,
}

/// At each nondeterministic jump, whether the second label is taken. A run that halts is known by these alone.
pub type Picks = Vec<bool>;

impl Rnp {
    pub fn parse(text: &str) -> Result<Self, Diagnostics> {
        let mut parser = Parser::new(text, &["inc", "dec", "goto", "call", "return", "halt"]);
        let (mut depth, mut main, mut procedures) = (None, None, Vec::new());
        while !parser.scanner.is_done() {
            let keyword = parser.scanner.peek();
            let read = match keyword.text {
                "depth" if depth.is_none() => {
                    parser.scanner.bump();
                    depth = Some(1);
                    parser
                        .scanner
                        .number_up_to("the greatest depth", u64::MAX / 2)
                        .map(|number| depth = Some(number))
                }
                "main" if main.is_none() => {
                    parser.scanner.bump();
                    main = Some(0..0);
                    block(&mut parser, Role::Main).map(|body| main = Some(body))
                }
                "depth" | "main" => {
                    Err(Diagnostic::new(parser.scanner.bump().span(), "this was already given"))
                }
                "proc" => procedure(&mut parser, &mut procedures),
                _ => Err(parser
                    .scanner
                    .expected_keyword("`depth`, `main` or `proc`", &["depth", "main", "proc"])),
            };
            if parser.errors.take(read).is_none() {
                parser.scanner.skip_to(&["depth", "main", "proc"]);
            }
            parser.scanner.eat(";");
        }
        let Parser { code, mut errors, .. } = parser;
        for (part, _) in [("depth N", depth.is_none()), ("main { … }", main.is_none())]
            .into_iter()
            .filter(|part| part.1)
        {
            errors.error(0..0, format!("the program has no `{part}`"));
        }
        procedures.resize(code.procedures.len(), None);
        for command in &code.commands {
            let Op::Call(callee) = command.op else { continue };
            if procedures[callee].is_none() {
                let defined =
                    code.procedures.iter().zip(&procedures).filter(|(_, bodies)| bodies.is_some());
                errors.unknown(
                    command.span.clone(),
                    "procedure",
                    code.procedure(callee),
                    defined.map(|(name, _)| name),
                );
            } else if depth == Some(0) {
                errors.error(command.span.clone(), "with `depth 0` nothing can be called");
            }
        }
        let procedures = procedures.into_iter().map(Option::unwrap_or_default).collect();
        errors.or(Rnp {
            depth: depth.unwrap_or(0),
            code,
            main: main.unwrap_or_default(),
            procedures,
        })
    }

    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let body = |out: &mut dyn Write, range: &Range<usize>| {
            range.clone().try_for_each(|at| match &self.code.commands[at].label {
                Some(label) => writeln!(out, "  {label}: {};", self.code.spell(at)),
                None => writeln!(out, "  {};", self.code.spell(at)),
            })
        };
        writeln!(out, "depth {}\n\nmain {{", self.depth)?;
        body(out, &self.main)?;
        for (name, [below, at_max]) in self.code.procedures.iter().zip(&self.procedures) {
            writeln!(out, "}}\n\nproc {name} {{")?;
            body(out, below)?;
            writeln!(out, "}} at max {{")?;
            body(out, at_max)?;
        }
        writeln!(out, "}}")
    }

    /// The first command of a procedure that is called at `depth`.
    pub fn entry(&self, procedure: usize, depth: u64) -> usize {
        self.procedures[procedure][usize::from(depth + 1 == self.depth)].start
    }

    pub fn slot(&self, counter: usize, depth: usize) -> Option<u32> {
        u32::try_from(depth * self.code.counters.len() + counter).ok()
    }

    pub fn value(&self, config: &Config, counter: usize, depth: usize) -> u32 {
        self.slot(counter, depth).map_or(0, |slot| config.counters.get(slot))
    }

    pub fn op(&self, config: &Config) -> Op {
        self.code.commands[config.at].op
    }

    /// Executes one command. Returns false, changing nothing, at `halt` and at a decrement of zero.
    pub fn step(&self, config: &mut Config, second: bool) -> Result<bool, Limit> {
        let depth = config.calls.len();
        config.at = match self.op(config) {
            Op::Dec(counter) if self.value(config, counter, depth) == 0 => return Ok(false),
            op @ (Op::Inc(counter) | Op::Dec(counter)) => {
                let (token, nothing) = (
                    Marking::of([self.slot(counter, depth).ok_or(Limit::Size)?]),
                    Marking::default(),
                );
                let (pre, post) =
                    if op == Op::Inc(counter) { (nothing, token) } else { (token, nothing) };
                config.counters = config.counters.after(&Transition { pre, post })?;
                config.at + 1
            }
            Op::Either(_, to) if second => to,
            Op::Goto(to) | Op::Either(to, _) => to,
            Op::Call(procedure) => {
                config.calls.push(config.at as u32);
                self.entry(procedure, depth as u64)
            }
            Op::Return => config.calls.pop().ok_or(Limit::Size)? as usize + 1,
            Op::Halt | Op::IfZero { .. } => return Ok(false),
        };
        Ok(true)
    }

    /// Looks for an execution that halts, breadth first. It ends if there is one, or if the counters are bounded.
    pub fn search(&self, start: &Config, budget: &Budget) -> Result<Option<Picks>, Limit> {
        // Only configurations just after a jump are kept: every loop has one, and the rest is deterministic.
        let mut seen: IndexMap<Config, (usize, Option<bool>), FxBuildHasher> = IndexMap::default();
        seen.insert(start.clone(), (0, None));
        let (mut id, mut bytes) = (0, 0);
        while let Some(mut config) = seen.get_index(id).map(|(config, _)| config.clone()) {
            budget.count(1);
            for steps in 0u64.. {
                if steps.is_multiple_of(1024) {
                    budget.check(bytes + 4 * config.calls.len())?;
                }
                if matches!(self.op(&config), Op::Goto(_) | Op::Either(..))
                    || !self.step(&mut config, false)?
                {
                    break;
                }
            }
            let picks: &[Option<bool>] = match self.op(&config) {
                Op::Halt => {
                    let path = std::iter::successors(Some(id), |&id| (id > 0).then(|| seen[id].0));
                    let mut picks: Picks = path.filter_map(|id| seen[id].1).collect();
                    picks.reverse();
                    return Ok(Some(picks));
                }
                Op::Goto(_) => &[None],
                Op::Either(..) => &[Some(false), Some(true)],
                _ => &[],
            };
            for &pick in picks {
                let mut next = config.clone();
                self.step(&mut next, pick == Some(true))?;
                bytes += next.counters.bytes() + 4 * next.calls.len() + 100;
                seen.entry(next).or_insert((id, pick));
            }
            id += 1;
        }
        Ok(None)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Main,
    Below,
    AtMax,
}

fn block(parser: &mut Parser<'_>, role: Role) -> Parsed<Range<usize>> {
    let open = parser.scanner.peek().span();
    parser.scanner.expect("{")?;
    let body = parser.body();
    parser.scanner.expect("}")?;
    let Some(body) = body else { return Ok(0..0) };
    let commands = &parser.code.commands[body.clone()];
    for command in commands {
        let fault = match (command.op, role) {
            (Op::Call(_), Role::AtMax) => "the body at the greatest depth cannot call",
            (Op::Return, Role::Main) => {
                "the main program has nowhere to return to: it ends with `halt`"
            }
            (Op::Halt, Role::Below | Role::AtMax) => "only the main program can halt",
            _ => continue,
        };
        parser.errors.error(command.span.clone(), fault);
    }
    if role == Role::Main {
        parser.check_halt(body.clone());
    } else if !commands
        .last()
        .is_some_and(|last| matches!(last.op, Op::Return | Op::Goto(_) | Op::Either(..) | Op::Halt))
    {
        parser.errors.error(
            commands.last().map_or(open, |last| last.span.clone()),
            "a body must end with `return` or a jump",
        );
    }
    Ok(body)
}

fn procedure(parser: &mut Parser<'_>, procedures: &mut Vec<Option<Bodies>>) -> Parsed<()> {
    parser.scanner.bump();
    let name = parser.scanner.name("the procedure's name")?;
    let index = parser.code.procedures.intern(name.text).0;
    procedures.resize(procedures.len().max(index + 1), None);
    if procedures[index].replace(Bodies::default()).is_some() {
        parser
            .errors
            .error(name.span(), format!("the procedure `{}` is already defined", name.text));
    }
    let below = block(parser, Role::Below)?;
    if !parser.scanner.eat("at") {
        let fault = Diagnostic::new(
            name.span(),
            format!("`{}` has no body for the greatest depth", name.text),
        );
        return Err(fault.advise("add `at max { return }` after its first body"));
    }
    parser.scanner.expect("max")?;
    procedures[index] = Some([below, block(parser, Role::AtMax)?]);
    Ok(())
}
