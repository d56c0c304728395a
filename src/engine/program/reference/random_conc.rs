//! Small random `.conc` programs, nearly all with finitely many configurations.

use std::sync::Arc;

use super::script::Script;
use crate::base::budget::Budget;
use crate::lang::{Format, Input, load_program};
use crate::system::program::Program;
use crate::testing::Dice;

const PRELUDE: &str = "\
global x: int[0, 2] = 0;
global y: int[0, 2] = 0;
global b: bool = false;
global a[2]: int[0, 2] = 0;
lock m;
lock n;
semaphore s = 1;
condition c;
";

const CONDITIONS: [&str; 10] = [
    "b",
    "!b",
    "x == 0",
    "x != 1",
    "x > 0",
    "x == y",
    "y < 2",
    "t != x",
    "a[0] == 0",
    "b || y == 0",
];

const ASSIGNMENTS: [&str; 13] = [
    "x = (x + 1) % 3;",
    "x = 0;",
    "x = 1;",
    "x = t;",
    "y = x;",
    "y = (t + 1) % 3;",
    "t = x;",
    "t = a[y % 2];",
    "a[t % 2] = 1;",
    "b = !b;",
    "b = true;",
    "b = false;",
    "b = *;",
];

const RISKS: [&str; 7] = [
    "assert x == t;",
    "assert x == y || b;",
    "assert !b;",
    "x += 1;",
    "a[x + t] = 1;",
    "t = 2 / (1 - y) + 2 * y;",
    "atomic { y = 1; assert x < 1; }",
];

pub fn load(text: &str, spurious: bool) -> Option<Arc<dyn Program>> {
    let mut input = Input::new("random.conc", Format::Conc, text.to_owned());
    input.options.semantics = crate::testing::waking(spurious);
    Some(load_program(&mut input, &Budget::endless()).ok()?.0)
}

/// What a whole program has or lacks, so that each question often has either verdict.
struct Writer<'a> {
    script: Script<'a>,
    is_endless: bool,
    has_eventually: bool,
    has_idle: bool,
    may_fail: bool,
    /// Whether nearly every access is under the lock `m`.
    is_careful: bool,
    holds_m: bool,
    is_in_helper: bool,
}

pub fn program(dice: &mut Dice) -> String {
    let mut script = Script::new(dice, PRELUDE);
    let mut writer = Writer {
        is_endless: script.one_in(2),
        has_eventually: script.one_in(3),
        has_idle: script.one_in(4),
        may_fail: script.one_in(2),
        is_careful: script.one_in(3),
        holds_m: false,
        is_in_helper: true,
        script,
    };
    if writer.may_fail && writer.script.one_in(4) {
        writer.script.one_of(&["invariant x + y < 2;", "invariant !b || x < 1;"]);
    }
    writer.script.line("proc helper(t: int[0, 2]) -> int[0, 2] {");
    writer.statement(1);
    writer.script.line("return t;");
    writer.script.line("}");
    writer.is_in_helper = false;
    writer.script.line("proc brief(t: int[0, 2]) {");
    writer.statement(0);
    writer.script.line("}");
    writer.thread("first");
    writer.thread("second");
    writer.main();
    writer.script.text
}

impl Writer<'_> {
    fn thread(&mut self, name: &str) {
        self.script.line(&format!("proc {name}(t: int[0, 2]) {{"));
        match self.script.dice.below(8) {
            0 if self.is_endless => {
                self.block(1);
                self.script.line(&format!("spawn {name}(t);"));
            }
            1 => {
                self.script.line("spawn brief(t);");
                self.statement(1);
                self.script.one_of(&["join;", "skip;"]);
            }
            _ => self.body(),
        }
        self.script.line("}");
    }

    /// Changes something, so that the other threads have something to see.
    fn assignment(&mut self) {
        let assignment = self.script.pick(&ASSIGNMENTS);
        match self.is_careful {
            true => self.locked(|writer| writer.script.line(assignment)),
            false => self.script.line(assignment),
        }
    }

    fn body(&mut self) {
        if !self.is_endless || self.script.one_in(4) {
            self.assignment();
            return self.block(2);
        }
        self.script.one_of(&["while true {", "while true {", "while * {"]);
        self.block(1);
        if self.script.one_in(2) {
            self.assignment();
        }
        if self.script.one_in(2) {
            self.script.line("progress;");
        }
        self.script.line("}");
    }

    fn main(&mut self) {
        self.script.line("proc main() {");
        self.script.line("var t: int[0, 2] = 0;");
        let spawns_again = self.is_endless && self.script.one_in(6);
        if spawns_again {
            self.script.line("while true {");
        }
        self.script.line("spawn first(0);");
        self.script.one_of(&["spawn first(0);", "spawn first(1);", "spawn second(1);", "skip;"]);
        match self.script.dice.below(6) {
            _ if spawns_again => self.script.line("join;"),
            0 => self.script.line("spawn first(0);"),
            1 | 2 => self.body(),
            3 | 4 => {
                self.script.line("join;");
                match self.may_fail {
                    true => self.script.one_of(&RISKS),
                    false => self.statement(0),
                }
            }
            _ => {}
        }
        if spawns_again {
            self.script.line("}");
        }
        self.script.line("}");
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..1 + self.script.dice.below(2) {
            self.statement(depth);
        }
    }

    fn around(&mut self, before: &str, depth: usize, after: &str) {
        self.script.line(before);
        self.block(depth);
        self.script.line(after);
    }

    fn locked(&mut self, inside: impl FnOnce(&mut Self)) {
        if self.holds_m {
            return inside(self);
        }
        self.script.line("acquire m;");
        self.holds_m = true;
        inside(self);
        self.holds_m = false;
        self.script.line("release m;");
    }

    fn statement(&mut self, depth: usize) {
        if self.has_eventually && depth > 0 && self.script.one_in(3) {
            return self.around("eventually {", depth - 1, "}");
        }
        if self.has_idle && self.script.one_in(3) {
            self.script.line("idle {");
            self.statement(depth);
            return self.script.line("}");
        }
        if self.is_careful && !self.holds_m && !self.script.one_in(8) {
            return self.locked(|writer| writer.statement(depth));
        }
        if depth == 0 || self.script.one_in(2) {
            return self.simple();
        }
        let condition = self.script.pick(&CONDITIONS);
        match self.script.dice.below(10) {
            0 | 1 => self.locked(|writer| writer.block(depth - 1)),
            2 => self.around("acquire n;", depth - 1, "release n;"),
            3 => self.around("down s;", depth - 1, "up s;"),
            4 => self.around("if * {", depth - 1, "}"),
            5 => self.around(&format!("if {condition} {{"), depth - 1, "}"),
            6 if self.is_endless => self.around(&format!("while {condition} {{"), depth - 1, "}"),
            7 if depth == 1 => self.around("for i in 0..2 {", 0, "}"),
            8 if !self.is_in_helper && !self.holds_m => {
                self.script.one_of(&["t = helper(t);", "y = helper(1);"]);
            }
            _ => self.locked(|writer| {
                let wait = writer.script.pick(&["while ? { wait c, m; }", "if ? { wait c, m; }"]);
                writer.script.line_with(wait, condition);
            }),
        }
    }

    fn simple(&mut self) {
        let condition = self.script.pick(&CONDITIONS);
        let assignment = self.script.pick(&ASSIGNMENTS);
        match self.script.dice.below(20) {
            0 | 1 | 12 if self.may_fail => self.script.one_of(&RISKS),
            2 => self.script.line_with("await ?;", condition),
            3 if self.script.one_in(2) => self.script.line_with("assume ?;", condition),
            4 => self.script.line(&format!("atomic {{ await {condition}; {assignment} }}")),
            5 => self.script.line(&format!("atomic {{ if {condition} {{ {assignment} }} }}")),
            6 | 7 => self.script.one_of(&["signal c;", "signal c;", "broadcast c;"]),
            8 => self.script.one_of(&["t = (t + 1) % 3;", "skip;", "t = *;", "progress;"]),
            9 => self.script.one_of(&["down s;", "atomic { if s < 2 { up s; } }"]),
            10 if self.is_endless => self.script.line_with("while ? { }", condition),
            11 if self.script.one_in(4) => self.script.one_of(&["acquire n;", "while t == 1 { }"]),
            _ => self.script.line(assignment),
        }
    }
}
