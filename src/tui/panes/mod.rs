//! Each pane is a title and a list of rows, which are built only when they are asked for.

mod configuration;
mod moves;
mod overlays;
mod past;

use std::ops::Range;

pub use moves::preview;

use super::canvas::{Look, Piece, Tone};
use super::scene::Scene;
use crate::debugger::{Candidate, Debugger};
use crate::model::{Reason, ThreadId};
use crate::source::Remark;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pane {
    State,
    Stack,
    Inactive,
    Switches,
    Moves,
    Why,
    History,
    Source,
    Layers,
    // The rest cover the whole screen until they are closed.
    Explanation,
    Tree,
    Comparison(usize, usize),
    Output,
    Help,
    Picker,
}

impl Pane {
    /// In the order of their keys.
    pub const NUMBERED: [Pane; 9] = [
        Pane::State,
        Pane::Stack,
        Pane::Inactive,
        Pane::Switches,
        Pane::Moves,
        Pane::Why,
        Pane::History,
        Pane::Source,
        Pane::Layers,
    ];
}

/// What a row stands for, and so what Enter does on it.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Subject {
    #[default]
    Nothing,
    Move(Candidate),
    Thread(ThreadId),
    /// Several equal threads, by the first.
    Group(ThreadId),
    Symbol(ThreadId, usize),
    Step(usize),
    Line(usize),
    Branch(usize),
    StepOf(usize, usize),
    Entry(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub left: Vec<Piece>,
    pub right: Vec<Piece>,
    pub subject: Subject,
}

impl Row {
    pub fn new(text: impl Into<String>, tone: Tone) -> Self {
        Row::default().and(text, tone)
    }

    pub fn and(mut self, text: impl Into<String>, tone: Tone) -> Self {
        self.left.push((text.into(), tone));
        self
    }

    pub fn right(mut self, text: impl Into<String>, tone: Tone) -> Self {
        self.right.push((text.into(), tone));
        self
    }

    pub fn about(self, subject: Subject) -> Self {
        Row { subject, ..self }
    }

    pub fn text(&self) -> String {
        self.left.iter().chain(&self.right).map(|piece| piece.0.as_str()).collect()
    }
}

pub struct Rows<'a> {
    pub title: String,
    pub len: usize,
    /// The range lies within `len`.
    pub get: Box<dyn Fn(Range<usize>) -> Vec<Row> + 'a>,
}

impl<'a> Rows<'a> {
    fn each(title: impl Into<String>, len: usize, row: impl Fn(usize) -> Row + 'a) -> Self {
        Rows { title: title.into(), len, get: Box::new(move |range| range.map(&row).collect()) }
    }

    pub fn of(title: impl Into<String>, rows: Vec<Row>) -> Self {
        Self::each(title, rows.len(), move |index| rows[index].clone())
    }
}

/// All that a pane is drawn from.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub debugger: &'a Debugger,
    pub scene: &'a Scene,
    pub look: Look,
    /// The columns of a row.
    pub width: usize,
    /// The group of equal threads that is opened to its ids.
    pub opened: Option<ThreadId>,
    pub is_hinting: bool,
    /// The source line of the selected move.
    pub selected_line: Option<usize>,
}

pub use overlays::{help, picker};

pub fn rows(pane: Pane, context: Context<'_>) -> Rows<'_> {
    match pane {
        Pane::State => configuration::state(context),
        Pane::Stack => configuration::stack(context),
        Pane::Inactive => configuration::inactive(context),
        Pane::Switches => configuration::switches(context),
        Pane::Layers => configuration::layers(context),
        Pane::Moves => moves::moves(context),
        Pane::History => past::history(context),
        Pane::Source => past::source(context),
        Pane::Tree => past::tree(context),
        Pane::Comparison(one, other) => past::comparison(context, one, other),
        Pane::Explanation => overlays::explanation(context),
        Pane::Why | Pane::Output | Pane::Help | Pane::Picker => {
            let mut remarks = context.scene.all_remarks();
            let cursor = context.debugger.history().cursor();
            let jump = named_step(context.debugger, &remarks).map(|(named, step)| {
                format!(
                    " · o goes {} step {named}",
                    if step < named { "back before" } else { "to" }
                )
            });
            if let Some(last) = context.last_move().filter(|_| remarks.len() == 1) {
                remarks.push(
                    format!("Step {cursor} was: {}", context.debugger.spell_move(last)).into(),
                );
            }
            Rows::of(format!("Why{}", jump.unwrap_or_default()), context.paragraphs(&remarks))
        }
    }
}

/// The step that the remarks name last, and where `o` goes for it: just before it, if it is the current one.
pub fn named_step(debugger: &Debugger, remarks: &[Remark]) -> Option<(usize, usize)> {
    let step = remarks.iter().rev().find_map(|remark| remark.step)?;
    Some((step, step.min(debugger.history().cursor().checked_sub(1)?)))
}

impl Context<'_> {
    fn paragraphs(&self, remarks: &[Remark]) -> Vec<Row> {
        let lines = |remark: &Remark| {
            let subject = remark.step.map_or(Subject::Nothing, Subject::Step);
            self.look
                .wrap(&remark.text, self.width)
                .into_iter()
                .map(move |line| Row::new(line, Tone::Plain).about(subject.clone()))
        };
        remarks.iter().flat_map(lines).collect()
    }

    /// A reason in a word or two.
    fn brief(&self, reason: Reason) -> Piece {
        let is_program = self.debugger.shown_layer().is_some_and(|layer| layer.is_program());
        match reason {
            Reason::CanMove => ("can move".to_owned(), Tone::Good),
            Reason::NoRule if is_program => ("waits".to_owned(), Tone::Faint),
            Reason::OutOfSwitches | Reason::Locked => (reason.key().replace('-', " "), Tone::Bad),
            _ => (reason.key().replace('-', " "), Tone::Faint),
        }
    }

    /// A thread as the layer above sees it, or its stack.
    fn spell_thread(&self, thread: &crate::model::Thread) -> String {
        let meaning = self
            .debugger
            .shown_layer()
            .and_then(|layer| layer.describe_thread(self.debugger.machine(), thread));
        meaning.unwrap_or_else(|| self.debugger.spell_stack(thread, 12))
    }

    fn last_move(&self) -> Option<crate::model::Move> {
        self.debugger.history().action(self.debugger.history().cursor())
    }
}
