//! What a pane shows: a title and rows, which are built only when they are asked for.

use std::ops::Range;

use super::canvas::{Piece, Tone};
use crate::session::debugger::Candidate;
use crate::system::table::ThreadId;

/// What a row stands for, and so what Enter does on it.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Subject {
    #[default]
    Nothing,
    Move(Candidate),
    Thread(ThreadId),
    /// Several threads that share a row, by the first.
    Group(ThreadId),
    /// A symbol of a thread's stack, by its depth.
    Symbol(ThreadId, usize),
    Value(Value),
    Step(usize),
    /// Steps of a generated model that share a row of the history.
    Episode {
        depth: usize,
        steps: Range<usize>,
        is_open: bool,
    },
    /// A line of one of the source files.
    Line {
        file: usize,
        line: usize,
    },
    Branch(usize),
    StepOf {
        branch: usize,
        step: usize,
    },
    /// An entry of the picker.
    Entry(usize),
}

/// A variable, a part of one, or a call with its locals.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Value {
    /// Tells it from every other value in its pane, from one step to the next.
    pub key: String,
    /// The key of what it is a part of, and which part it is.
    pub parent: String,
    pub index: usize,
    /// What `print` would call it, if anything.
    pub expression: Option<String>,
    /// The call that it belongs to, where 0 is the innermost.
    pub frame: Option<usize>,
    /// `None` if it has no parts.
    pub is_open: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub left: Vec<Piece>,
    pub right: Vec<Piece>,
    pub subject: Subject,
    /// There was no time to work it out. It is asked for again at once.
    pub is_pending: bool,
    /// Whether it goes on with the sentence of the row above.
    pub is_continuation: bool,
    /// The piece of the left part that ends in a value. Its names give way if the row is too long.
    pub telling: Option<usize>,
    /// In a list that wraps, the columns by which all its lines but the first are indented.
    pub hanging: usize,
}

impl Row {
    pub fn new(text: impl Into<String>, tone: Tone) -> Self {
        Row::default().and(text, tone)
    }

    /// Adds to the left part.
    pub fn and(mut self, text: impl Into<String>, tone: Tone) -> Self {
        self.left.push((text.into(), tone));
        self
    }

    /// Adds to the left part what a step does, as in `reads x = 1`.
    pub fn and_telling(self, text: impl Into<String>, tone: Tone) -> Self {
        Row { telling: Some(self.left.len()), ..self.and(text, tone) }
    }

    /// Adds to the part that stands at the right edge.
    pub fn right(mut self, text: impl Into<String>, tone: Tone) -> Self {
        self.right.push((text.into(), tone));
        self
    }

    pub fn about(self, subject: Subject) -> Self {
        Row { subject, ..self }
    }

    /// The left part without its padding and its lines.
    pub fn words(&self) -> String {
        let text: String = self.left.iter().map(|(text, _)| text.as_str()).collect();
        text.split([' ', '│']).filter(|word| !word.is_empty()).collect::<Vec<&str>>().join(" ")
    }

    /// What a filter looks at.
    pub fn text(&self) -> String {
        self.left.iter().chain(&self.right).map(|(text, _)| text.as_str()).collect()
    }
}

/// Makes something of a range of rows, which lies within [`Rows::len`].
type OfRange<'a, T> = Box<dyn Fn(Range<usize>) -> T + 'a>;

pub struct Rows<'a> {
    pub title: String,
    pub len: usize,
    pub get: OfRange<'a, Vec<Row>>,
    /// Stays above the rows that are in view, and names their columns.
    pub heading: Option<OfRange<'a, Row>>,
    /// Stays below them.
    pub footnote: Option<Row>,
    /// Whether a row that is too long goes on below.
    pub wraps: bool,
}

impl<'a> Rows<'a> {
    /// For rows that are best built together.
    pub fn ranges(
        title: impl Into<String>,
        len: usize,
        get: impl Fn(Range<usize>) -> Vec<Row> + 'a,
    ) -> Self {
        let get = Box::new(get);
        Rows { title: title.into(), len, get, heading: None, footnote: None, wraps: false }
    }

    pub fn each(title: impl Into<String>, len: usize, row: impl Fn(usize) -> Row + 'a) -> Self {
        Self::ranges(title, len, move |range| range.map(&row).collect())
    }

    pub fn of(title: impl Into<String>, rows: Vec<Row>) -> Self {
        Self::each(title, rows.len(), move |index| rows[index].clone())
    }

    /// One faint row that says why there is nothing to show.
    pub fn none(title: impl Into<String>, text: &str) -> Self {
        Self::of(title, vec![Row::new(text, Tone::Faint)])
    }

    /// The height at which nothing is hidden.
    pub fn height(&self) -> usize {
        self.len + usize::from(self.heading.is_some()) + usize::from(self.footnote.is_some())
    }
}
