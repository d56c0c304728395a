//! `print EXPR`, `ptype`, `display` and `origin VAR`.

use std::ops::Range;

use super::Radix;
use crate::session::debugger::{Debugger, Failure, Report, Selection};
use crate::system::narrate;
use crate::system::program::{Address, Datum, Expression, Object, Scope, Stamp};
use crate::system::program::{Variable, WORD, World};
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

    pub(in crate::session::debugger) fn print_value(
        &self,
        text: &str,
        radix: Option<Radix>,
    ) -> Result<Report, Failure> {
        let value = self.value_of(text)?;
        let world = self.require_world("print EXPR")?;
        let size_of =
            |path: &str| match self.value_of(&format!("sizeof(({text}){path})")).ok()?.datum {
                Datum::Integer(bytes) => u64::try_from(bytes).ok(),
                _ => None,
            };
        let shown = match radix {
            None => value.show(world, PRINT_WIDTH),
            Some(radix) => {
                // A pointer is shown by what it points to, unless a number is asked for.
                let address = self.value_of(&format!("(unsigned long)({text})")).ok();
                let is_array = value.each_part().next().is_some_and(|first| first.name == "[0]");
                let address =
                    address.filter(|_| matches!(value.datum, Datum::Text(_)) && !is_array);
                radix.show(address.as_ref().unwrap_or(&value), world, PRINT_WIDTH, &size_of)
            }
        };
        Ok(Report::Value(text.to_owned(), shown, value.json(world)))
    }

    /// The selected thread and call.
    fn scope<'a>(&self, world: &'a World) -> Scope<'a> {
        let Selection { thread, frame } = self.selection();
        Scope { world, local: world.thread(thread).and_then(|it| it.local.as_deref()), frame }
    }

    pub(in crate::session::debugger) fn print_type(&self, text: &str) -> Result<Report, Failure> {
        let world = self.require_world("ptype")?;
        let described = world.program().type_of(text, self.scope(world)).map_err(Failure::bad)?;
        let described = format!("type = {described}");
        Ok(Report::Lines(described.lines().map(str::to_owned).collect()))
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
        let write = self.world().cloned().and_then(|world| self.last_write(world, place));
        self.recording.history.go_to(write.map_or(0, |write| write.step as usize));
        Report::say(self.describe_write(write, &format!("`{name}`")))
    }

    /// If an expression reads freed memory, goes back to the step that freed it. From that step, it
    /// goes on to the last write.
    pub(in crate::session::debugger) fn go_to_freeing(
        &mut self,
        name: &str,
        expression: &dyn Expression,
    ) -> Option<Report> {
        let world = self.world()?;
        let place = expression.freed_bytes(self.scope(world))?;
        let object = Object::of(place.start);
        let freeing = world.ended_by(object)?;
        let step = freeing.step as usize;
        let alive = self.history().world_at(step.checked_sub(1)?)?;
        let (verb, what) = match alive.program().block_name(&alive, object) {
            Some(block) => ("freed", block),
            None => ("left the scope of", alive.program().name_at(&alive, place.start)),
        };
        let at = narrate::place(world, freeing.location);
        let write = self.last_write(alive, &place);
        let written = self.describe_write(write, &format!("`{name}`"));
        if let Some(write) = write.filter(|_| step == self.history().cursor()) {
            self.recording.history.go_to(write.step as usize);
            return Some(Report::Say(written));
        }
        self.recording.history.go_to(step);
        let thread = freeing.thread;
        Some(Report::say(format!("{thread} {verb} {what} at {at}, step {step}; before, {written}")))
    }

    fn describe_write(&self, write: Option<Stamp>, what: &str) -> String {
        let Some((Stamp { step, thread, location }, world)) = write.zip(self.world()) else {
            return format!("no step has written {what}");
        };
        format!("{thread} wrote {what} at {}, step {step}", narrate::place(world, location))
    }

    /// The last write to any of these bytes, up to a configuration of the current run.
    fn last_write(&self, mut world: World, place: &Range<Address>) -> Option<Stamp> {
        // A word may hold several variables, so its last write may have been to another.
        loop {
            let words = (place.start - place.start % WORD..place.end).step_by(WORD as usize);
            let stamps = words.filter_map(|word| world.memory().last_write(word));
            let stamp = stamps.max_by_key(|stamp| stamp.step)?;
            let passage = self.history().passages(stamp.step as usize - 1).next()?;
            let accesses = passage.effects.iter().flat_map(|effects| &effects.accesses);
            if let Some(write) = accesses.rev().find(|it| it.new.is_some() && it.overlaps(place)) {
                return Some(Stamp { location: write.location, ..stamp });
            }
            world = passage.before;
        }
    }
}
