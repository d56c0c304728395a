//! Bounded counter programs, and how their one execution ends.

use std::fmt;

use super::commands::{Code, Op, Parser};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::base::text::scan::{Parsed, Scanner};
use crate::base::text::{Diagnostics, counted, thousands};

/// The bound on every counter.
#[derive(Clone, Copy, Debug)]
pub enum Ceiling {
    /// 2^2^n
    Exp2(u64),
    /// 2^2^2^n
    Exp3(u64),
}

impl Ceiling {
    /// How often 2 is squared.
    pub fn squarings(self) -> u64 {
        match self {
            Ceiling::Exp2(n) => n,
            Ceiling::Exp3(n) => 1 << n,
        }
    }

    /// `None` if no run could ever count that far.
    pub fn value(self) -> Option<u64> {
        (self.squarings() < 6).then(|| 1 << (1 << self.squarings()))
    }
}

impl fmt::Display for Ceiling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ceiling::Exp2(n) => write!(f, "exp2({n})")?,
            Ceiling::Exp3(n) => write!(f, "exp3({n})")?,
        }
        self.value().map_or(Ok(()), |value| write!(f, " = {}", thousands(value)))
    }
}

pub struct CounterProgram {
    pub ceiling: Ceiling,
    pub code: Code,
}

/// How an execution ends. Each but the first holds the index of the command at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Halts { steps: u64 },
    Aborts(usize),
    PassesBound(usize),
    Loops(usize),
}

/// A configuration that the execution is compared with, and what has happened since.
struct Checkpoint {
    at: usize,
    counters: Vec<u64>,
    /// For each counter, whether a test has found it to be zero.
    found_zero: Vec<bool>,
}

impl Checkpoint {
    fn new(at: usize, counters: &[u64]) -> Self {
        Checkpoint { at, counters: counters.to_vec(), found_zero: vec![false; counters.len()] }
    }

    /// How the execution ends, if the stretch since the checkpoint repeats for ever. It does if no
    /// counter has fallen, and none that it found to be zero has changed.
    fn repetition(&self, at: usize, counters: &[u64]) -> Option<Ending> {
        let allows_it = |index: usize| match self.found_zero[index] {
            true => counters[index] == self.counters[index],
            false => counters[index] >= self.counters[index],
        };
        if at != self.at || !(0..counters.len()).all(allows_it) {
            return None;
        }
        Some(if counters == self.counters { Ending::Loops(at) } else { Ending::PassesBound(at) })
    }
}

fn ceiling(scanner: &mut Scanner<'_>) -> Parsed<Ceiling> {
    if !scanner.eat("bound") {
        let advice = "a counter program begins with its bound, as in `bound exp2(1)`";
        return Err(scanner.expected("`bound`").advise(advice));
    }
    let (make, most): (fn(u64) -> Ceiling, u32) = match scanner.peek().text {
        "exp2" => (Ceiling::Exp2, limits::NUMBER),
        "exp3" => (Ceiling::Exp3, limits::EXP3),
        _ => return Err(scanner.expected("`exp2(n)` or `exp3(n)`")),
    };
    scanner.bump();
    scanner.expect("(")?;
    let n = scanner.number_up_to("a number", most.into())?;
    scanner.expect(")").map(|()| make(n))
}

impl CounterProgram {
    /// Reads a `.cp` file, and reports all of its errors at once.
    pub fn parse(text: &str) -> Result<Self, Diagnostics> {
        const KEYWORDS: &[&str] = &["inc", "dec", "goto", "if", "halt"];
        let mut parser = Parser::new(text, KEYWORDS);
        let ceiling = parser.errors.take(ceiling(&mut parser.scanner));
        let at_command = |scanner: &Scanner<'_>| {
            KEYWORDS.contains(&scanner.peek().text) || scanner.peek_second().text == ":"
        };
        // What is left of a faulty bound would only give more errors.
        while ceiling.is_none() && !parser.scanner.is_done() && !at_command(&parser.scanner) {
            parser.scanner.bump();
        }
        if let Some(body) = parser.body() {
            parser.check_halt(body);
        }
        parser.errors.take(parser.scanner.expect_end());
        let ceiling = ceiling.unwrap_or(Ceiling::Exp2(0));
        parser.errors.or(CounterProgram { ceiling, code: parser.code })
    }

    /// Runs the program. Checkpoints at doubling distances find any stretch that repeats for ever.
    pub fn execute(&self, budget: &Budget) -> Result<Ending, Limit> {
        let ceiling = self.ceiling.value().unwrap_or(u64::MAX);
        let mut at = 0;
        let mut counters = vec![0u64; self.code.counters.len()];
        let mut since = Checkpoint::new(at, &counters);
        let mut steps = 0u64;
        loop {
            steps += 1;
            at = match self.code.commands[at].op {
                Op::Inc(counter) if counters[counter] == ceiling => {
                    return Ok(Ending::PassesBound(at));
                }
                Op::Dec(counter) if counters[counter] == 0 => return Ok(Ending::Aborts(at)),
                Op::Inc(counter) => {
                    counters[counter] += 1;
                    at + 1
                }
                Op::Dec(counter) => {
                    counters[counter] -= 1;
                    at + 1
                }
                Op::IfZero { counter, then, .. } if counters[counter] == 0 => {
                    since.found_zero[counter] = true;
                    then
                }
                Op::Goto(to) | Op::IfZero { otherwise: to, .. } => to,
                _ => return Ok(Ending::Halts { steps }),
            };
            if let Some(ending) = since.repetition(at, &counters) {
                return Ok(ending);
            }
            if steps.is_power_of_two() {
                since = Checkpoint::new(at, &counters);
            }
            if steps.is_multiple_of(1 << 16) {
                budget.check(0)?;
            }
        }
    }

    /// An ending as a clause, with its line.
    pub fn describe(&self, ending: Ending) -> String {
        let line = |at: usize| self.code.commands[at].line;
        let how = match ending {
            Ending::Halts { steps } => {
                format!("halts after {}", counted(steps as usize, "command"))
            }
            Ending::Aborts(at) => {
                format!("aborts: `{}` on line {} finds a zero", self.code.spell(at), line(at))
            }
            Ending::PassesBound(at) => {
                format!("passes its bound, {}, around line {}", self.ceiling, line(at))
            }
            Ending::Loops(at) => format!("loops for ever through line {}", line(at)),
        };
        format!("the counter program {how}")
    }
}
