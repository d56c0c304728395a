//! Counter program → RNP, by the recursive Lipton construction.
//!
//! An RNP cannot test for zero. So each counter gets a complement, with which it adds up to the
//! bound: the counter is zero if the complement can be lowered that often. The procedure `dec`
//! counts that far with two nested loops, each of which counts to the bound of the next depth.
//! Functions are named as in the paper.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::commands::{Code, Command, Op};
use super::counter::CounterProgram;
use super::rnp::{Bodies, Config, Picks, Rnp};
use crate::base::budget::{Budget, Limit};

/// The helper counters come first.
const HELPERS: [&str; 6] = ["s", "s_bar", "y", "y_bar", "z", "z_bar"];
const S: usize = 0;
const Y: usize = 2;
const Z: usize = 4;
/// After `v_inc` and `v_dec` for each helper come these two procedures.
const DEC: usize = 12;
const INC: usize = 13;

/// The complement of a counter, whose index differs in the last bit.
fn bar(counter: usize) -> usize {
    counter ^ 1
}

/// The right guess at a nondeterministic jump, which depends on whether a counter is zero.
#[derive(Clone, Copy)]
struct Guess {
    counter: usize,
    /// Whether it is the copy at the next depth.
    deeper: bool,
    second_if_zero: bool,
}

/// How an RNP simulates the counter program that it was made from.
pub struct Lipton {
    /// The first RNP command for each command of the counter program.
    starts: Vec<usize>,
    guesses: FxHashMap<usize, Guess>,
}

/// A stretch of the RNP's run in which every guess was right.
pub struct Guessed {
    pub picks: Picks,
    /// How many commands it has.
    pub commands: usize,
}

/// Until the end, jumps hold indices into `labels`.
#[derive(Default)]
struct Writer {
    code: Code,
    labels: Vec<(String, usize)>,
    guesses: FxHashMap<usize, Guess>,
    line: usize,
}

impl Lipton {
    /// The RNP that can halt exactly if `program` halts within its bound.
    pub fn construct(program: &CounterProgram) -> (Rnp, Lipton) {
        let mut writer = Writer::default();
        writer.declare(program);
        let mut starts = Vec::new();
        let main = writer.body(|writer| {
            writer.init(program);
            starts = writer.simulate(program);
        });
        let mut procedures = Vec::new();
        for helper in 0..HELPERS.len() {
            procedures.push(writer.single(Op::Inc(helper)));
            procedures.push(writer.single(Op::Dec(helper)));
        }
        // `dec` empties s into its complement. `inc` fills y, z and s_bar, the next depth first.
        procedures.push(writer.repeating(None, &[Op::Dec(S), Op::Inc(bar(S))]));
        let fill = [Op::Inc(Y), Op::Inc(Z), Op::Inc(bar(S))];
        procedures.push(writer.repeating(Some(Op::Call(INC)), &fill));
        writer.resolve_jumps();
        let depth = program.ceiling.squarings() + 1;
        let rnp = Rnp { depth, code: writer.code, main, procedures };
        (rnp, Lipton { starts, guesses: writer.guesses })
    }

    /// The command of the counter program that is being simulated. `None` before the first.
    pub fn command_at(&self, config: &Config) -> Option<usize> {
        let in_main = config.calls.first().map_or(config.at, |&call| call as usize);
        self.starts.partition_point(|&start| start <= in_main).checked_sub(1)
    }

    /// Whether the RNP is at the very start of a command of the counter program.
    pub fn begins_command(&self, config: &Config) -> bool {
        self.command_at(config).is_some_and(|command| self.starts[command] == config.at)
    }

    /// The RNP counter that holds a counter of the program. Its complement comes next.
    pub fn counter(index: usize) -> usize {
        HELPERS.len() + 2 * index
    }

    /// Whether the second label is the right guess. False wherever there is no guess to make.
    fn guess(&self, rnp: &Rnp, config: &Config) -> bool {
        let Some(guess) = self.guesses.get(&config.at) else { return false };
        let depth = config.calls.len() + usize::from(guess.deeper);
        let is_zero = rnp.value(config, guess.counter, depth) == 0;
        is_zero == guess.second_if_zero
    }

    /// Guesses right until `is_done` or `halt`. `None` if the RNP gets stuck first, and
    /// [`Limit::Size`] after `most` commands.
    pub fn guess_on(
        &self,
        rnp: &Rnp,
        mut config: Config,
        most: usize,
        is_done: impl Fn(&Config) -> bool,
        budget: &Budget,
    ) -> Result<Option<Guessed>, Limit> {
        let mut picks = Picks::new();
        for steps in 0..most {
            if (steps > 0 && is_done(&config)) || rnp.op(&config) == Op::Halt {
                return Ok(Some(Guessed { picks, commands: steps }));
            }
            if steps.is_multiple_of(4096) {
                budget.check(0)?;
            }
            let second = self.guess(rnp, &config);
            if let Op::Either(..) = rnp.op(&config) {
                picks.push(second);
            }
            if !rnp.step(&mut config, second)? {
                return Ok(None);
            }
        }
        Err(Limit::Size)
    }
}

/// Raises a helper at the next depth.
fn call_inc(helper: usize) -> Op {
    Op::Call(2 * helper)
}

/// Lowers a helper at the next depth.
fn call_dec(helper: usize) -> Op {
    Op::Call(2 * helper + 1)
}

impl Writer {
    /// Names the counters and the procedures, in the order that the constants above assume.
    fn declare(&mut self, program: &CounterProgram) {
        let Code { counters, procedures, .. } = &mut self.code;
        for name in HELPERS {
            counters.intern(name);
            procedures.intern(&format!("{name}_inc"));
            procedures.intern(&format!("{name}_dec"));
        }
        procedures.intern("dec");
        procedures.intern("inc");
        for name in program.code.counters.iter() {
            for mut wish in [name.to_owned(), format!("{name}_bar")] {
                while counters.find(&wish).is_some() {
                    wish.push('_');
                }
                counters.intern(&wish);
            }
        }
    }

    /// A procedure that is one command at any depth.
    fn single(&mut self, op: Op) -> Bodies {
        let below_max = self.body(|writer| writer.emit([op, Op::Return]));
        let at_max = self.body(|writer| writer.emit([op, Op::Return]));
        Bodies { below_max, at_max }
    }

    /// A procedure that does `each` as often as the bound of its depth, which is 2 at the greatest.
    fn repeating(&mut self, first: Option<Op>, each: &[Op]) -> Bodies {
        let below_max = self.body(|writer| {
            writer.emit(first);
            writer.nested_loops(each);
        });
        let at_max = self.body(|writer| {
            writer.emit(each.repeat(2));
            writer.emit([Op::Return]);
        });
        Bodies { below_max, at_max }
    }

    /// Makes the jumps point to commands, and labels the commands that they point to.
    fn resolve_jumps(&mut self) {
        let commands = &mut self.code.commands;
        for at in 0..commands.len() {
            commands[at].op = commands[at].op.map_jumps(|label| {
                let (name, to) = &self.labels[label];
                commands[*to].label.get_or_insert_with(|| name.clone());
                *to
            });
        }
    }

    /// Returns the range of the commands that `write` emits.
    fn body(&mut self, write: impl FnOnce(&mut Self)) -> Range<usize> {
        let first = self.code.commands.len();
        write(self);
        self.line = 0;
        first..self.code.commands.len()
    }

    fn emit(&mut self, ops: impl IntoIterator<Item = Op>) {
        for op in ops {
            self.code.commands.push(Command { op, label: None, line: self.line, span: 0..0 });
        }
    }

    /// A new label, which is still to be placed.
    fn label(&mut self, name: &str) -> usize {
        self.labels.push((format!("{name}{}", self.labels.len()), 0));
        self.labels.len() - 1
    }

    /// Makes a label point to the next command.
    fn place(&mut self, label: usize) -> usize {
        self.labels[label].1 = self.code.commands.len();
        label
    }

    fn here(&mut self, name: &str) -> usize {
        let label = self.label(name);
        self.place(label)
    }

    fn either(&mut self, one: usize, other: usize, guess: Guess) {
        self.guesses.insert(self.code.commands.len(), guess);
        self.emit([Op::Either(one, other)]);
    }

    /// Test, or with `deeper` Test₊₁. A counter that is zero is swapped with its complement.
    fn test(&mut self, counter: usize, deeper: bool, zero: usize, nonzero: usize) {
        let [inc, dec]: [fn(usize) -> Op; 2] =
            if deeper { [call_inc, call_dec] } else { [Op::Inc, Op::Dec] };
        let [nztest, again, exit] = ["nztest", "loop", "exit"].map(|name| self.label(name));
        self.either(nztest, again, Guess { counter, deeper, second_if_zero: true });
        self.place(nztest);
        self.emit([dec(counter), inc(counter), Op::Goto(nonzero)]);
        self.place(again);
        self.emit([dec(bar(counter)), inc(counter), call_dec(bar(S)), call_inc(S)]);
        self.either(exit, again, Guess { counter: bar(counter), deeper, second_if_zero: false });
        self.place(exit);
        self.emit([Op::Call(DEC), Op::Goto(zero)]);
    }

    /// The bodies of `dec` and `inc`: `each`, as often as the square of the next depth's bound.
    fn nested_loops(&mut self, each: &[Op]) {
        let outer = self.here("outer");
        self.emit([call_dec(Y), call_inc(bar(Y))]);
        let inner = self.here("inner");
        self.emit([call_dec(Z), call_inc(bar(Z))]);
        self.emit(each.iter().copied());
        let [next, done] = ["next", "done"].map(|name| self.label(name));
        self.test(Z, true, next, inner);
        self.place(next);
        self.test(Y, true, done, outer);
        self.place(done);
        self.emit([Op::Return]);
    }

    /// R_init: fills every complement.
    fn init(&mut self, program: &CounterProgram) {
        self.emit([Op::Call(INC)]);
        let fill = self.here("fill");
        let filled = self.label("begin");
        self.emit([call_dec(Y), call_inc(bar(Y))]);
        for index in 0..program.code.counters.len() {
            self.emit([Op::Inc(bar(Lipton::counter(index)))]);
        }
        self.test(Y, true, filled, fill);
        self.place(filled);
    }

    /// R_sim. Returns where each command begins.
    fn simulate(&mut self, program: &CounterProgram) -> Vec<usize> {
        let commands = &program.code.commands;
        let labels: Vec<usize> = commands
            .iter()
            .map(|command| self.label(&format!("at_line{}_", command.line)))
            .collect();
        for (command, &label) in commands.iter().zip(&labels) {
            self.place(label);
            self.line = command.line;
            match command.op.map_jumps(|to| labels[to]) {
                Op::Inc(index) => {
                    let x = Lipton::counter(index);
                    self.emit([Op::Dec(bar(x)), Op::Inc(x)]);
                }
                Op::Dec(index) => {
                    let x = Lipton::counter(index);
                    self.emit([Op::Dec(x), Op::Inc(bar(x))]);
                }
                Op::IfZero { counter, then, otherwise } => {
                    let x = Lipton::counter(counter);
                    // A test swaps a zero with its complement, and a second one swaps them back.
                    let undo = self.label("continue");
                    self.test(x, false, undo, otherwise);
                    self.place(undo);
                    self.test(bar(x), false, then, otherwise);
                }
                same => self.emit([same]),
            }
        }
        labels.into_iter().map(|label| self.labels[label].1).collect()
    }
}
