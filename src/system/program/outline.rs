//! The lines and the loops of a program, by which a search says what it has covered.

use super::Location;

#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// The files and lines on which a statement begins, in order, each once.
    pub lines: Vec<(u16, u32)>,
    pub loops: Vec<Loop>,
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub start: Location,
    /// A statement that every round runs.
    pub each_round: Location,
}

impl Outline {
    pub fn new(statements: impl Iterator<Item = Location>, loops: Vec<Loop>) -> Self {
        let mut lines: Vec<(u16, u32)> = statements.map(|it| (it.file, it.line)).collect();
        lines.sort_unstable();
        lines.dedup();
        Outline { lines, loops }
    }
}
