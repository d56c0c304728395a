//! The text of a random program, while it is written.

use crate::testing::Dice;

pub struct Script<'a> {
    pub dice: &'a mut Dice,
    pub text: String,
    depth: usize,
}

impl<'a> Script<'a> {
    pub fn new(dice: &'a mut Dice, prelude: &str) -> Self {
        Script { dice, text: prelude.to_owned(), depth: 0 }
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.dice.below(count) == 0
    }

    pub fn pick(&mut self, texts: &[&'static str]) -> &'static str {
        texts[self.dice.below(texts.len())]
    }

    /// Adds a line, indented by the braces that are open.
    pub fn line(&mut self, line: &str) {
        self.depth -= usize::from(line.starts_with('}'));
        self.text += &format!("{}{line}\n", "    ".repeat(self.depth));
        self.depth += usize::from(line.ends_with('{'));
    }

    pub fn one_of(&mut self, lines: &[&'static str]) {
        let line = self.pick(lines);
        self.line(line);
    }

    /// Adds a line with `condition` in place of its `?`.
    pub fn line_with(&mut self, line: &str, condition: &str) {
        self.line(&line.replace('?', condition));
    }
}
