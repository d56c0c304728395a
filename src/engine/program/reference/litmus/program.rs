//! Random litmus programs, and their text in C.

use std::collections::BTreeSet;

use crate::system::program::weak::Order::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::testing::Dice;

/// The atomic locations. The one after them is the plain variable.
pub const ATOMICS: usize = 3;
pub const PLAIN: usize = ATOMICS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Load,
    Store(u64),
    Add(u64),
    Exchange(u64),
    CompareExchange {
        expected: u64,
        desired: u64,
        failure: Order,
    },
    Fence,
    /// It keeps nothing of what it reads.
    PlainRead,
    PlainWrite,
}

#[derive(Clone, Copy, Debug)]
pub struct Statement {
    pub thread: usize,
    pub action: Action,
    pub location: usize,
    pub order: Order,
    /// It runs only if this earlier statement of its thread has read this value.
    pub guard: Option<(usize, u64)>,
}

impl Statement {
    /// Whether it reads an atomic, and keeps the value.
    pub fn reads(&self) -> bool {
        use Action::{Add, CompareExchange, Exchange, Load};
        matches!(self.action, Load | Add(_) | Exchange(_) | CompareExchange { .. })
    }

    /// What it writes to an atomic, after it has read this.
    pub fn written(&self, read: u64) -> Option<u64> {
        match self.action {
            Action::Store(value) | Action::Exchange(value) => Some(value),
            Action::Add(value) => Some(read + value),
            Action::CompareExchange { expected, desired, .. } => {
                (read == expected).then_some(desired)
            }
            _ => None,
        }
    }
}

/// What each statement has read, or 0, and then the last value of each atomic.
pub type Outcome = Vec<u64>;

#[derive(Debug, Default, PartialEq)]
pub struct Behaviour {
    pub outcomes: BTreeSet<Outcome>,
    pub has_race: bool,
}

/// The statements of all threads, thread by thread.
pub struct Litmus(pub Vec<Statement>);

impl Litmus {
    pub fn random(dice: &mut Dice) -> Self {
        let shapes: [&[usize]; 7] =
            [&[2, 2], &[3, 3], &[4, 3], &[2, 2, 2], &[3, 2, 2], &[2, 3, 3], &[1, 1, 2, 2]];
        let shape = shapes[dice.below(shapes.len())];
        let mut style = Style {
            locations: 1 + dice.below(8).min(1) + usize::from(dice.below(4) == 0),
            seq_cst_tenths: [0, 3, 6, 8][dice.below(4)],
            repeats_values: dice.below(3) == 0,
            has_plain: dice.below(3) == 0,
            last_value: 0,
        };
        let mut statements: Vec<Statement> = Vec::new();
        for (thread, &length) in shape.iter().enumerate() {
            let first = statements.len();
            let mut location = thread % style.locations;
            for index in 0..length {
                if index > 0 && dice.below(5) == 0 {
                    let order = [Acquire, Release, AcqRel, SeqCst, SeqCst, SeqCst][dice.below(6)];
                    let (action, guard) = (Action::Fence, None);
                    statements.push(Statement { thread, action, location, order, guard });
                }
                let mut statement = style.statement(dice, thread, location);
                let read = (first..statements.len()).rfind(|&it| statements[it].reads());
                let is_guarded = dice.below(if statement.location == PLAIN { 1 } else { 8 }) == 0;
                statement.guard =
                    read.filter(|_| is_guarded).map(|it| (it, 1 + dice.below(2) as u64));
                statements.push(statement);
                location = (location + dice.below(4).min(1)) % style.locations;
            }
        }
        Litmus(statements)
    }

    pub fn threads(&self) -> usize {
        self.0.last().map_or(0, |last| last.thread + 1)
    }

    /// A program that prints its outcome.
    pub fn text(&self) -> String {
        let mut text = "int pthread_create(unsigned long *, void *, void *(*)(void *), void *);\n\
                        int pthread_join(unsigned long, void **);\n\
                        int printf(const char *, ...);\n\
                        int a0, a1, a2, plain, seen[32];\n"
            .to_owned();
        for thread in 0..self.threads() {
            let own = || self.0.iter().enumerate().filter(|(_, it)| it.thread == thread);
            text += &format!("void *t{thread}(void *unused) {{\n");
            for (index, statement) in own() {
                let guard =
                    statement.guard.map(|(read, value)| format!("if (r{read} == {value}) "));
                let code = code(statement, &format!("r{index}"));
                text +=
                    &format!("  int r{index} = 0; {}{{ {code}; }}\n", guard.unwrap_or_default());
            }
            for (index, _) in own().filter(|(_, it)| it.reads()) {
                text += &format!("  seen[{index}] = r{index};\n");
            }
            text += "  return 0;\n}\n";
        }
        text += "int main(void) {\n  unsigned long id[4];\n";
        for thread in 0..self.threads() {
            text += &format!("  pthread_create(&id[{thread}], 0, t{thread}, 0);\n");
        }
        for thread in 0..self.threads() {
            text += &format!("  pthread_join(id[{thread}], 0);\n");
        }
        text +=
            &format!("  for (int i = 0; i < {}; i++) printf(\"%d \", seen[i]);\n", self.0.len());
        text + "  printf(\"%d %d %d\", a0, a1, a2);\n  return 0;\n}\n"
    }
}

/// What the statements of one program have in common.
struct Style {
    locations: usize,
    seq_cst_tenths: usize,
    repeats_values: bool,
    has_plain: bool,
    last_value: u64,
}

impl Style {
    fn statement(&mut self, dice: &mut Dice, thread: usize, location: usize) -> Statement {
        self.last_value =
            if self.repeats_values { dice.below(2) as u64 } else { self.last_value + 1 };
        let value = self.last_value;
        if self.has_plain && dice.below(3) == 0 {
            let action = if dice.below(2) == 0 { Action::PlainRead } else { Action::PlainWrite };
            return Statement { thread, action, location: PLAIN, order: Relaxed, guard: None };
        }
        let is_seq_cst = dice.below(10) < self.seq_cst_tenths;
        let (load, store) = ([Relaxed, Acquire][dice.below(2)], [Relaxed, Release][dice.below(2)]);
        let failure =
            if is_seq_cst { [SeqCst, load][dice.below(2)] } else { [load, Relaxed][dice.below(2)] };
        let expected = dice.below(2) as u64;
        let (action, order) = match dice.below(11) {
            0..4 => (Action::Load, load),
            4..8 => (Action::Store(value), store),
            8 => (Action::Add(value), load.with(store)),
            9 => (Action::Exchange(value), load.with(store)),
            _ => (Action::CompareExchange { expected, desired: value, failure }, load.with(store)),
        };
        let order = if is_seq_cst { SeqCst } else { order };
        Statement { thread, action, location, order, guard: None }
    }
}

fn code(statement: &Statement, result: &str) -> String {
    let number = |order: Order| [0, 2, 3, 4, 5][order as usize];
    let (at, order) = (format!("&a{}", statement.location), number(statement.order));
    match statement.action {
        Action::Load => format!("{result} = __atomic_load_n({at}, {order})"),
        Action::Store(value) => format!("__atomic_store_n({at}, {value}, {order})"),
        Action::Add(value) => format!("{result} = __atomic_fetch_add({at}, {value}, {order})"),
        Action::Exchange(value) => {
            format!("{result} = __atomic_exchange_n({at}, {value}, {order})")
        }
        Action::CompareExchange { expected, desired, failure } => format!(
            "{result} = {expected}; \
             __atomic_compare_exchange_n({at}, &{result}, {desired}, 0, {order}, {})",
            number(failure)
        ),
        Action::Fence => format!("__atomic_thread_fence({order})"),
        Action::PlainRead => format!("{result} = plain"),
        Action::PlainWrite => "plain = 1".to_owned(),
    }
}
