//! `print EXPR`, `display` and `origin VAR`.

use std::ops::Range;

use crate::session::debugger::{Debugger, Failure, Report, Selection};
use crate::system::narrate;
use crate::system::program::{Address, Expression, Scope, Variable, WORD, World};
use crate::system::table::ThreadId;

/// Bytes that a printed value may take, and that a displayed one may.
const PRINT_WIDTH: usize = 2000;
const DISPLAY_WIDTH: usize = 60;

/// An expression's value in a call of a thread. A thread that is gone has only the globals.
pub fn evaluate(
    expression: &dyn Expression,
    world: &World,
    thread: ThreadId,
    frame: usize,
) -> Result<Variable, String> {
    let local = world.thread(thread).and_then(|thread| thread.local.as_deref());
    expression.evaluate(Scope { world, local, frame })
}

impl Debugger {
    /// The configuration, for a command that only a program has.
    pub(in crate::session::debugger) fn require_world(
        &self,
        command: &str,
    ) -> Result<&World, Failure> {
        self.world().ok_or_else(|| {
            let level = if self.input().format.is_program() {
                ", without `--level` and `--target`"
            } else {
                ""
            };
            Failure::bad(format!("`{command}` is for .conc and C programs{level}"))
        })
    }

    /// An expression's value in the selected thread and call.
    pub fn value_of(&self, text: &str) -> Result<Variable, Failure> {
        let world = self.require_world("print EXPR")?;
        let expression = world.program().expression(text).map_err(Failure::bad)?;
        let Selection { thread, frame } = self.selection();
        evaluate(&*expression, world, thread, frame).map_err(Failure::Refused)
    }

    pub(in crate::session::debugger) fn print_value(&self, text: &str) -> Result<Report, Failure> {
        let value = self.value_of(text)?;
        let world = self.require_world("print EXPR")?;
        Ok(Report::Value(text.to_owned(), value.show(world, PRINT_WIDTH), value.json(world)))
    }

    /// Each displayed expression with its value, or with nothing where it has none.
    pub fn displayed(&self) -> Vec<(String, Option<String>)> {
        let value =
            |text: &String| Some(self.value_of(text).ok()?.show(self.world()?, DISPLAY_WIDTH));
        self.recording.displays.iter().map(|text| (text.clone(), value(text))).collect()
    }

    pub(in crate::session::debugger) fn display(&mut self, text: &str) -> Result<Report, Failure> {
        let world = self.require_world("display")?;
        if !text.is_empty() {
            world.program().expression(text).map_err(Failure::bad)?;
            self.recording.displays.retain(|known| known != text);
            self.recording.displays.push(text.to_owned());
            self.revision += 1;
        }
        let line = |((text, value), number): ((String, Option<String>), usize)| {
            format!("{number}: {text} = {}", value.as_deref().unwrap_or("(not in scope)"))
        };
        let mut lines: Vec<String> = self.displayed().into_iter().zip(1..).map(line).collect();
        Ok(match lines.pop() {
            None => Report::say("nothing is displayed"),
            Some(last) if !text.is_empty() => Report::Say(last),
            Some(last) => Report::Lines(lines.into_iter().chain([last]).collect()),
        })
    }

    /// `which` is a number, an expression, or nothing for all.
    pub(in crate::session::debugger) fn undisplay(
        &mut self,
        which: &str,
    ) -> Result<Report, Failure> {
        let displays = &mut self.recording.displays;
        let numbered = which.parse().ok().filter(|number| (1..=displays.len()).contains(number));
        match numbered.map(|number| number - 1).or(displays.iter().position(|it| it == which)) {
            _ if which.is_empty() => displays.clear(),
            Some(index) => drop(displays.remove(index)),
            None => return Err(Failure::bad(format!("`{which}` is not displayed"))),
        }
        self.revision += 1;
        Ok(Report::Nothing)
    }

    /// Goes back to the step that last wrote any of these bytes.
    pub(in crate::session::debugger) fn go_to_last_write(
        &mut self,
        name: &str,
        place: &Range<Address>,
    ) -> Report {
        let mut world = self.world().cloned();
        // A word may hold several variables, so its last write may have been to another.
        while let Some(now) = world.take() {
            let words = (place.start - place.start % WORD..place.end).step_by(WORD as usize);
            let stamps = words.filter_map(|word| now.memory().last_write(word));
            let Some(step) = stamps.map(|stamp| stamp.step as usize).max() else { break };
            let Some(passage) = self.history().passages(step - 1).next() else { break };
            let accesses = passage.effects.iter().flat_map(|effects| &effects.accesses);
            let write = accesses.rev().find(|it| it.new.is_some() && it.overlaps(place)).copied();
            if let Some(write) = write {
                self.recording.history.go_to(step);
                let thread = passage.before.active().id;
                let at = narrate::place(&now, write.location);
                return Report::say(format!("{thread} wrote `{name}` at {at}, step {step}"));
            }
            world = Some(passage.before);
        }
        self.recording.history.go_to(0);
        Report::say(format!("no step has written `{name}`"))
    }
}
