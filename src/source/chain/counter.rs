//! Bounded counter programs, and how their one execution ends.

use std::fmt;

use super::commands::{Code, Op, Parser};
use crate::budget::{Budget, Limit};
use crate::limits;
use crate::text::scan::{Parsed, Scanner};
use crate::text::{Diagnostics, counted, thousands};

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

/// Each but the first holds the index of the command at fault.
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
    found_zero: Vec<bool>,
}

fn ceiling(scanner: &mut Scanner<'_>) -> Parsed<Ceiling> {
    if !scanner.eat("bound") {
        return Err(scanner
            .expected("`bound`")
            .advise("a counter program begins with its bound, as in `bound exp2(1)`"));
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
    pub fn parse(text: &str) -> Result<Self, Diagnostics> {
        const KEYWORDS: &[&str] = &["inc", "dec", "goto", "if", "halt"];
        let mut parser = Parser::new(text, KEYWORDS);
        let ceiling = parser.errors.take(ceiling(&mut parser.scanner));
        while ceiling.is_none()
            && !parser.scanner.is_done()
            && !KEYWORDS.contains(&parser.scanner.peek().text)
            && parser.scanner.peek_second().text != ":"
        {
            parser.scanner.bump();
        }
        if let Some(body) = parser.body() {
            parser.check_halt(body);
        }
        parser.errors.take(parser.scanner.expect_end());
        parser
            .errors
            .or(CounterProgram { ceiling: ceiling.unwrap_or(Ceiling::Exp2(0)), code: parser.code })
    }

    /// Runs the program. Checkpoints at doubling distances find every stretch that repeats for ever.
    pub fn execute(&self, budget: &Budget) -> Result<Ending, Limit> {
        let ceiling = self.ceiling.value().unwrap_or(u64::MAX);
        let (mut at, mut counters) = (0, vec![0u64; self.code.counters.len()]);
        let mut since =
            Checkpoint { at, counters: counters.clone(), found_zero: vec![false; counters.len()] };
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
            // The stretch repeats if no counter has fallen, and none that it found to be zero has changed.
            let repeats = |counter: usize| match since.found_zero[counter] {
                true => counters[counter] == since.counters[counter],
                false => counters[counter] >= since.counters[counter],
            };
            if at == since.at && (0..counters.len()).all(repeats) {
                return Ok(if counters == since.counters {
                    Ending::Loops(at)
                } else {
                    Ending::PassesBound(at)
                });
            }
            if steps.is_power_of_two() {
                since = Checkpoint {
                    at,
                    counters: counters.clone(),
                    found_zero: vec![false; counters.len()],
                };
            }
            if steps.is_multiple_of(1 << 16) {
                budget.check(0)?;
            }
        }
    }

    pub fn describe(&self, ending: Ending) -> String {
        let line = |at: usize| self.code.commands[at].line;
        match ending {
            Ending::Halts { steps } => {
                format!("the counter program halts after {}", counted(steps as usize, "command"))
            }
            Ending::Aborts(at) => {
                format!(
                    "the counter program aborts: `{}` on line {} finds a zero",
                    self.code.spell(at),
                    line(at)
                )
            }
            Ending::PassesBound(at) => {
                format!(
                    "the counter program passes its bound, {}, around line {}",
                    self.ceiling,
                    line(at)
                )
            }
            Ending::Loops(at) => {
                format!("the counter program loops for ever through line {}", line(at))
            }
        }
    }
}
