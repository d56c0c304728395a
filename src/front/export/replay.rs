//! The current branch, taken again without a copy of any configuration.

use std::io;
use std::ops::Range;

use super::Excerpt;
use crate::session::rules::Numbers;
use crate::session::trace::Recording;
use crate::system::narrate;
use crate::system::program::{Effects, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Move, Step, ThreadId};

pub struct Replay<'a> {
    recording: &'a Recording,
    /// `None` where moves are not written, since the numbers can take a while to work out.
    numbers: Option<Numbers>,
    now: Stepper,
    last: usize,
}

/// A step that was just taken.
pub struct Taken {
    pub thread: ThreadId,
    pub action: Move,
    /// The ids of the threads that it spawned.
    pub spawned: Range<u32>,
    /// What it did, if it is a step of a program and no switch.
    pub effects: Option<Effects>,
}

impl<'a> Replay<'a> {
    /// Gives moves as scripts count them.
    pub fn numbered(recording: &'a Recording, excerpt: Excerpt) -> Self {
        Replay { numbers: Some(recording.rules.numbers()), ..Self::new(recording, excerpt) }
    }

    /// Gives moves as the stepper counts them.
    pub fn new(recording: &'a Recording, excerpt: Excerpt) -> Self {
        let now = recording.history.stepper_at(excerpt.before);
        Replay { recording, numbers: None, now, last: excerpt.last }
    }

    pub fn now(&self) -> &Stepper {
        &self.now
    }

    fn next_step(&self) -> Option<Step> {
        self.recording.history.step(self.now.steps() + 1).filter(|_| self.now.steps() < self.last)
    }

    /// The move that comes next, unless the excerpt is at its end.
    pub fn next_move(&self) -> Option<Move> {
        let action = self.next_step()?.action();
        Some(self.numbers.as_ref().map_or(action, |numbers| numbers.outward(&self.now, action)))
    }

    /// Takes the move that [`Self::next_move`] gave.
    pub fn take(&mut self, action: Move) -> io::Result<Taken> {
        let step = self.next_step().ok_or_else(|| io::Error::other("the run is over"))?;
        let thread = if let Move::Flush(thread) = action { thread } else { self.now.active() };
        let first_child = self.now.next_thread().0;
        let effects = match &mut self.now {
            Stepper::Program(world) => take_in(world, step)?,
            table => table.step(step.action()).map(|_| None).map_err(io::Error::other)?,
        };
        Ok(Taken { thread, action, spawned: first_child..self.now.next_thread().0, effects })
    }

    /// What the rule of the next move says, or for a program without a table its statement.
    pub fn rule_text(&self, action: Move) -> Option<String> {
        let rule = action.rule()?;
        if let Some(source) = self.recording.rules.table() {
            return Some(source.model.rule_text(rule));
        }
        let of_table = self.numbers.as_ref().and_then(|numbers| numbers.rule_text(action));
        of_table.or_else(|| self.statement())
    }

    /// The place and the text of the statement that a program's active thread stands before.
    pub fn statement(&self) -> Option<String> {
        let world = self.now.world()?;
        let statement = world.program().statement(world.active().local.as_ref()?);
        let place = narrate::place(world, world.location(world.active())?);
        Some(format!("{place}: {statement}"))
    }
}

fn take_in(world: &mut World, step: Step) -> io::Result<Option<Effects>> {
    let taken = match step.action() {
        Move::Apply(_) if step.is_plain_way() => world.step_plainly().map(Some),
        action => world.step(action),
    };
    taken.map_err(|_| io::Error::other(format!("`{}` cannot be taken again", step.action())))
}
