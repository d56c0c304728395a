//! Seeded random programs for property tests.
//!
//! They are small, and most have few configurations. A few recurse or spawn without end, so a test
//! that walks the whole graph needs a limit of its own. None has a `bound` line.

use crate::testing::Dice;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Only what has fixed rule numbers.
    Core,
    /// Also arrays, `for`, semaphores, conditions, `join`, invariants, `progress`, `eventually`,
    /// `idle`, `?:` and the quantifiers.
    Whole,
}

/// Where a statement stands.
#[derive(Clone, Copy)]
struct Site {
    /// How many more blocks may nest.
    depth: usize,
    in_atomic: bool,
    in_loop: bool,
}

struct Writer<'a> {
    dice: &'a mut Dice,
    dialect: Dialect,
}

/// A program with the globals `g` and `h`, from 0 to 2, and a statement on each line.
pub fn random_program(dice: &mut Dice, dialect: Dialect) -> String {
    let mut writer = Writer { dice, dialect };
    let top = Site { depth: 1, in_atomic: false, in_loop: false };
    let mut text = "global g: int[0, 2] = 0;\nglobal h: int[0, 2] = 0;\nlock m;\n".to_owned();
    if dialect == Dialect::Whole {
        text += "const N = 2;\nglobal a[N]: int = [0, 1];\nlock l[N];\ncondition c;\n";
        text += writer.pick(&["semaphore s = 0;\n", "semaphore s = 1;\n"]);
        text += writer.pick(&["", "", "invariant g + h < 4;\n", "invariant a[0] + g != 3;\n"]);
    }
    let depth = usize::from(writer.dice.below(8) == 0);
    let body = writer.block(Site { depth, ..top });
    text += &format!("proc f(v: int[0, 2]) -> int[0, 2] {{\n{body}return v;\n}}\n");
    text += &format!("proc other(v: int[0, 2]) {{\n{}}}\n", writer.block(top));
    text += "proc main() {\nvar v: int[0, 2] = 1;\nspawn other(1);\n";
    text += writer.pick(&["", "", "spawn f(0);\n", "spawn other(1);\n"]);
    text + &writer.block(top) + "assert g + h < 4;\n}\n"
}

impl Writer<'_> {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.dice.below(options.len())]
    }

    fn number(&mut self) -> &'static str {
        if self.dialect == Dialect::Whole && self.dice.below(6) == 0 {
            return self.pick(&["a[0]", "a[v % N]", "N", "s % 3", "(g < h ? v : 2)"]);
        }
        let sums = ["(g + 1) % 3", "(v + 1) % 3", "2 - h", "(g + h) % 3"];
        if self.dice.below(5) < 2 {
            self.pick(&sums)
        } else {
            self.pick(&["g", "h", "v", "v", "1", "2"])
        }
    }

    fn condition(&mut self) -> String {
        let negation = self.pick(&["", "!"]);
        if self.dialect == Dialect::Whole && self.dice.below(8) == 0 {
            let quantifier = self.pick(&["forall", "exists"]);
            return format!("{negation}({quantifier} k in 0..N: a[k] < {})", self.number());
        }
        format!("{negation}({} {} {})", self.number(), self.pick(&["==", "<"]), self.number())
    }

    fn test(&mut self) -> String {
        if self.dice.below(3) == 0 { "*".to_owned() } else { self.condition() }
    }

    fn block(&mut self, site: Site) -> String {
        (0..1 + self.dice.below(3)).map(|_| self.statement(site) + "\n").collect()
    }

    fn statement(&mut self, site: Site) -> String {
        if self.dialect == Dialect::Whole && self.dice.below(2) == 0 {
            return self.extended_statement(site);
        }
        let variable = self.pick(&["g", "h", "v"]);
        let flat = Site { depth: 0, ..site };
        let kinds = match site {
            Site { depth: 0, .. } => 9,
            Site { in_atomic: true, .. } => 11,
            _ => 17,
        };
        match self.dice.below(kinds) {
            0..=4 => format!("{variable} = {};", self.number()),
            5 => format!("{variable} = *;"),
            6 => format!("assume {};", self.condition()),
            7 => {
                let g = self.dice.below(3);
                format!("assert !(g == {g} && h == {} && v == 1);", 1 + self.dice.below(2))
            }
            8 => {
                let options =
                    ["acquire m;\ng = v;\nrelease m;", "acquire m;", "h = h + 1 - v % 2;"];
                self.pick(&options).to_owned()
            }
            9 | 10 => {
                let test = self.test();
                format!("if {test} {{\n{}}} else {{\n{}}}", self.block(flat), self.block(flat))
            }
            11 => {
                let test = self.test();
                format!("while {test} {{\n{}}}", self.block(Site { in_loop: true, ..flat }))
            }
            12 | 13 => format!("atomic {{\n{}}}", self.block(Site { in_atomic: true, ..site })),
            14 => format!("f({});", self.number()),
            _ => format!("{variable} = f({});", self.number()),
        }
    }

    fn extended_statement(&mut self, site: Site) -> String {
        let flat = Site { depth: 0, ..site };
        let simple = match self.dice.below(if site.depth == 0 { 12 } else { 17 }) {
            0 => return format!("a[v % N] = {};", self.number()),
            1 => return format!("await {};", self.condition()),
            2 => self.pick(&["down s;", "down s;\ng = v;\nup s;", "if s < 2 { up s; }"]),
            3 => self.pick(&["acquire l[v % N];\nh = v;\nrelease l[v % N];", "acquire l[g % N];"]),
            4 | 5 if !site.in_atomic => self.pick(&[
                "acquire m;\nwait c, m;\nrelease m;",
                "acquire m;\nwhile g == 0 { wait c, m; }\nrelease m;",
                "acquire l[v % N];\nwait c, l[v % N];\nh = v;\nrelease l[v % N];",
            ]),
            4..=7 => self.pick(&["signal c;", "g = 1;\nsignal c;", "broadcast c;"]),
            8 => "join;",
            9 => self.pick(&["g += 1 - g % 2;", "h -= h / 2;", "progress;"]),
            10 if site.in_loop => self.pick(&["if g == v { break; }", "if * { continue; }"]),
            10 | 11 => "progress;",
            12 if !site.in_atomic => "spawn f(v);\njoin;",
            12 | 13 => {
                let end = self.pick(&["N", "g"]);
                let body = self.block(Site { in_loop: true, ..flat });
                return format!("for i in 0..{end} {{\nv = i;\n{body}}}");
            }
            14 | 15 if !site.in_atomic => return format!("idle {{\n{}}}", self.block(site)),
            _ => return format!("eventually {{\n{}}}", self.block(site)),
        };
        simple.to_owned()
    }
}
