//! Counter program → RNP, by the recursive Lipton construction. Functions are named as in the paper.

use rustc_hash::FxHashMap;

use super::commands::{Code, Command, Op};
use super::counter::CounterProgram;
use super::rnp::{Config, Picks, Rnp};
use crate::budget::{Budget, Limit};

/// The helper counters come first. Each counter's complement is the one whose index differs in the last bit.
const HELPERS: [&str; 6] = ["s", "s_bar", "y", "y_bar", "z", "z_bar"];
const S: usize = 0;
const Y: usize = 2;
const Z: usize = 4;
/// After `v_inc` and `v_dec` for each helper come these two procedures.
const DEC: usize = 12;
const INC: usize = 13;

fn bar(counter: usize) -> usize {
    counter ^ 1
}

/// The right guess at a nondeterministic jump: the second label exactly if this counter is, or is not, zero.
#[derive(Clone, Copy)]
struct Guess {
    counter: usize,
    deeper: bool,
    second_if_zero: bool,
}

pub struct Lipton {
    /// The first RNP command for each command of the counter program.
    pub starts: Vec<usize>,
    guesses: FxHashMap<usize, Guess>,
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
    pub fn construct(program: &CounterProgram) -> (Rnp, Lipton) {
        let mut writer = Writer::default();
        for name in HELPERS {
            writer.code.counters.intern(name);
            writer.code.procedures.intern(&format!("{name}_inc"));
            writer.code.procedures.intern(&format!("{name}_dec"));
        }
        writer.code.procedures.intern("dec");
        writer.code.procedures.intern("inc");
        for name in program.code.counters.iter() {
            for mut wish in [name.to_owned(), format!("{name}_bar")] {
                while writer.code.counters.find(&wish).is_some() {
                    wish.push('_');
                }
                writer.code.counters.intern(&wish);
            }
        }
        let mut starts = Vec::new();
        let main = writer.body(|writer| {
            writer.init(program);
            starts = writer.simulate(program);
        });
        let mut procedures = Vec::new();
        for op in (0..HELPERS.len()).flat_map(|helper| [Op::Inc(helper), Op::Dec(helper)]) {
            procedures.push([(); 2].map(|()| writer.body(|writer| writer.emit([op, Op::Return]))));
        }
        let take = [Op::Dec(S), Op::Inc(bar(S))];
        let fill = [Op::Inc(Y), Op::Inc(Z), Op::Inc(bar(S))];
        for (first, each) in [(None, &take[..]), (Some(Op::Call(INC)), &fill[..])] {
            let below = writer.body(|writer| {
                writer.emit(first);
                writer.nested_loops(each);
            });
            procedures.push([
                below,
                writer.body(|writer| writer.emit(each.repeat(2).into_iter().chain([Op::Return]))),
            ]);
        }
        let Writer { mut code, labels, guesses, .. } = writer;
        for at in 0..code.commands.len() {
            code.commands[at].op = code.commands[at].op.map_jumps(|label| {
                let (name, to) = &labels[label];
                code.commands[*to].label.get_or_insert_with(|| name.clone());
                *to
            });
        }
        (
            Rnp { depth: program.ceiling.squarings() + 1, code, main, procedures },
            Lipton { starts, guesses },
        )
    }

    /// The RNP counter that holds a counter of the program. Its complement comes next.
    pub fn counter(index: usize) -> usize {
        HELPERS.len() + 2 * index
    }

    /// Whether the second label is the right guess. It is the first wherever there is no guess to make.
    pub fn guess(&self, rnp: &Rnp, config: &Config) -> bool {
        self.guesses.get(&config.at).is_some_and(|guess| {
            (rnp.value(config, guess.counter, config.calls.len() + usize::from(guess.deeper)) == 0)
                == guess.second_if_zero
        })
    }

    /// Guesses right until `is_done`. `None` if the RNP gets stuck first; [`Limit::Size`] after `most` commands.
    pub fn guess_on(
        &self,
        rnp: &Rnp,
        mut config: Config,
        most: usize,
        is_done: impl Fn(&Config) -> bool,
        budget: &Budget,
    ) -> Result<Option<(Picks, usize)>, Limit> {
        let mut picks = Picks::new();
        for steps in 0..most {
            if steps > 0 && is_done(&config) || rnp.op(&config) == Op::Halt {
                return Ok(Some((picks, steps)));
            }
            if steps.is_multiple_of(4096) {
                budget.check(0)?;
            }
            let second = self.guess(rnp, &config);
            picks.extend(matches!(rnp.op(&config), Op::Either(..)).then_some(second));
            if !rnp.step(&mut config, second)? {
                return Ok(None);
            }
        }
        Err(Limit::Size)
    }
}

fn call_inc(helper: usize) -> Op {
    Op::Call(2 * helper)
}

fn call_dec(helper: usize) -> Op {
    Op::Call(2 * helper + 1)
}

impl Writer {
    fn body(&mut self, write: impl FnOnce(&mut Self)) -> std::ops::Range<usize> {
        let first = self.code.commands.len();
        write(self);
        self.line = 0;
        first..self.code.commands.len()
    }

    fn emit(&mut self, ops: impl IntoIterator<Item = Op>) {
        self.code.commands.extend(ops.into_iter().map(|op| Command {
            op,
            label: None,
            line: self.line,
            span: 0..0,
        }));
    }

    fn label(&mut self, name: &str) -> usize {
        self.labels.push((format!("{name}{}", self.labels.len()), 0));
        self.labels.len() - 1
    }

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
        let (fill, filled) = (self.here("fill"), self.label("begin"));
        self.emit([call_dec(Y), call_inc(bar(Y))]);
        self.emit(
            (0..program.code.counters.len()).map(|index| Op::Inc(bar(Lipton::counter(index)))),
        );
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
                Op::Inc(index) => self
                    .emit([Op::Dec(bar(Lipton::counter(index))), Op::Inc(Lipton::counter(index))]),
                Op::Dec(index) => self
                    .emit([Op::Dec(Lipton::counter(index)), Op::Inc(bar(Lipton::counter(index)))]),
                Op::IfZero { counter, then, otherwise } => {
                    let undo = self.label("continue");
                    self.test(Lipton::counter(counter), false, undo, otherwise);
                    self.place(undo);
                    self.test(bar(Lipton::counter(counter)), false, then, otherwise);
                }
                same => self.emit([same]),
            }
        }
        labels.into_iter().map(|label| self.labels[label].1).collect()
    }
}
