//! Recursive net programs.
//!
//! They have no zero tests, a copy of each counter at each depth of calls, and a greatest depth.

use std::io::{self, Write};
use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::commands::{Code, Op};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::{Marking, Transition};

/// A procedure's commands below the greatest depth, and at it.
#[derive(Clone, Default)]
pub struct Bodies {
    pub below_max: Range<usize>,
    pub at_max: Range<usize>,
}

pub struct Rnp {
    /// The greatest depth. The main program is at depth 0.
    pub depth: u64,
    pub code: Code,
    pub main: Range<usize>,
    pub procedures: Vec<Bodies>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Config {
    /// The next command.
    pub at: usize,
    /// The calls under way, outermost first.
    pub calls: SmallVec<[u32; 6]>,
    /// By [`Rnp::slot`].
    pub counters: Marking,
}

/// At each nondeterministic jump, whether the second label is taken. These alone fix a run.
pub type Picks = Vec<bool>;

impl Rnp {
    /// Writes it as an `.rnp` file.
    pub fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let body = |out: &mut dyn Write, range: &Range<usize>| {
            range.clone().try_for_each(|at| match &self.code.commands[at].label {
                Some(label) => writeln!(out, "  {label}: {};", self.code.spell(at)),
                None => writeln!(out, "  {};", self.code.spell(at)),
            })
        };
        writeln!(out, "depth {}\n\nmain {{", self.depth)?;
        body(out, &self.main)?;
        for (name, bodies) in self.code.procedures.iter().zip(&self.procedures) {
            writeln!(out, "}}\n\nproc {name} {{")?;
            body(out, &bodies.below_max)?;
            writeln!(out, "}} at max {{")?;
            body(out, &bodies.at_max)?;
        }
        writeln!(out, "}}")
    }

    /// The commands of a procedure that runs at `depth`.
    pub fn body(&self, procedure: usize, depth: u64) -> Range<usize> {
        let bodies = &self.procedures[procedure];
        if depth == self.depth { bodies.at_max.clone() } else { bodies.below_max.clone() }
    }

    /// The number of a counter's copy at a depth, unless it is too large.
    pub fn slot(&self, counter: usize, depth: usize) -> Option<u32> {
        u32::try_from(depth * self.code.counters.len() + counter).ok()
    }

    /// The counter and the depth of a slot.
    pub fn counter_in(&self, slot: u32) -> (usize, usize) {
        let counters = self.code.counters.len();
        (slot as usize % counters, slot as usize / counters)
    }

    pub fn value(&self, config: &Config, counter: usize, depth: usize) -> u32 {
        self.slot(counter, depth).map_or(0, |slot| config.counters.get(slot))
    }

    /// A command as it is executed: of two labels, only the first or the `second`.
    pub fn spell_taken(&self, at: usize, second: bool) -> String {
        match self.code.commands[at].op {
            Op::Either(one, other) => {
                format!("goto {}", self.code.label(if second { other } else { one }))
            }
            _ => self.code.spell(at),
        }
    }

    /// The next command.
    pub fn op(&self, config: &Config) -> Op {
        self.code.commands[config.at].op
    }

    /// Executes one command, taking the `second` label if it has two. Returns false, changing
    /// nothing, at `halt` and at a decrement of zero.
    pub fn step(&self, config: &mut Config, second: bool) -> Result<bool, Limit> {
        let depth = config.calls.len();
        config.at = match self.op(config) {
            Op::Dec(counter) if self.value(config, counter, depth) == 0 => return Ok(false),
            op @ (Op::Inc(counter) | Op::Dec(counter)) => {
                let token = Marking::of([self.slot(counter, depth).ok_or(Limit::Size)?]);
                let change = match op {
                    Op::Inc(_) => Transition { post: token, ..Transition::default() },
                    _ => Transition { pre: token, ..Transition::default() },
                };
                config.counters = config.counters.after(&change)?;
                config.at + 1
            }
            Op::Either(_, to) if second => to,
            Op::Goto(to) | Op::Either(to, _) => to,
            Op::Call(procedure) => {
                config.calls.push(config.at as u32);
                self.body(procedure, depth as u64 + 1).start
            }
            Op::Return => config.calls.pop().ok_or(Limit::Size)? as usize + 1,
            Op::Halt | Op::IfZero { .. } => return Ok(false),
        };
        Ok(true)
    }

    /// Looks for an execution that halts, breadth first. It ends if there is one, or if the
    /// counters are bounded.
    pub fn search(&self, start: &Config, budget: &Budget) -> Result<Option<Picks>, Limit> {
        // Only configurations just after a jump are kept: every loop has one, and the rest is
        // deterministic. Each has the index of the one before, and the pick between them.
        let mut seen: IndexMap<Config, (usize, Option<bool>), FxBuildHasher> = IndexMap::default();
        seen.insert(start.clone(), (0, None));
        let mut id = 0;
        let mut bytes = 0;
        while let Some(mut config) = seen.get_index(id).map(|(config, _)| config.clone()) {
            budget.count(1);
            self.run_to_jump(&mut config, bytes, budget)?;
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

    /// Executes until the next command is a jump, or cannot be executed. The caller holds `bytes`.
    fn run_to_jump(&self, config: &mut Config, bytes: usize, budget: &Budget) -> Result<(), Limit> {
        for steps in 0u64.. {
            if steps.is_multiple_of(1024) {
                budget.check(bytes + 4 * config.calls.len())?;
            }
            let is_jump = matches!(self.op(config), Op::Goto(_) | Op::Either(..));
            if is_jump || !self.step(config, false)? {
                break;
            }
        }
        Ok(())
    }
}
