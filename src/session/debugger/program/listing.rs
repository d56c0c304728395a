//! `print`, `backtrace`, `info`, `list`, and selecting a thread or a call.

use crate::base::text::{counted, thousands};
use crate::session::debugger::command::{Subject, Threads};
use crate::session::debugger::{Debugger, Failure, Report, Selection};
use crate::system::narrate;
use crate::system::program::{Frame, Location, Thread, Variable, World};
use crate::system::table::{Move, ThreadId};

/// Calls of one thread that a backtrace shows at each end.
const MOST_FRAMES: usize = 100;
/// Bytes that a value in a list may take.
const VALUE_WIDTH: usize = 60;
/// Lines that `list` shows on each side.
const LIST_CONTEXT: u32 = 5;
/// Ways of one step that `print` spells out.
const MOST_WAYS: usize = 100;

fn setting(world: &World, variable: &Variable) -> String {
    format!("{} = {}", variable.name, variable.show(world, VALUE_WIDTH))
}

fn frames(world: &World, thread: &Thread, wanted: std::ops::Range<usize>) -> Vec<Frame> {
    let local = thread.local.as_ref();
    local.map(|local| world.program().frames(world, local, wanted)).unwrap_or_default()
}

fn frame_line(world: &World, number: usize, frame: &Frame) -> String {
    let place = narrate::file_and_line(world, frame.location);
    let locals: Vec<String> = frame.variables.iter().map(|it| setting(world, it)).collect();
    format!("#{number:<2} {} at {place}  {}", frame.function, locals.join(", "))
        .trim_end()
        .to_owned()
}

fn thread_line(world: &World, thread: &Thread) -> String {
    let innermost = frames(world, thread, 0..1).into_iter().next();
    let place = innermost.map(|frame| format!("{}:{}  ", frame.function, frame.location.line));
    let switches = counted(thread.switches as usize, "switch");
    let standing = format!("{}{}", place.unwrap_or_default(), narrate::about_to(world, thread));
    let buffer = narrate::buffer(world, thread).map(|stores| format!("  buffer: {stores}"));
    format!("{}  {}  [{switches}]{}", thread.id, standing.trim_end(), buffer.unwrap_or_default())
}

fn backtrace(world: &World, thread: &Thread) -> Vec<String> {
    let depth = world.depth(thread);
    if depth == 0 {
        return vec![format!("{} has finished", thread.id)];
    }
    let inner = 0..depth.min(MOST_FRAMES);
    let outer = depth.saturating_sub(MOST_FRAMES).max(inner.end)..depth;
    let mut lines = Vec::new();
    for range in [inner.clone(), outer] {
        if range.start > inner.end {
            lines.push(format!("… {} more calls", thousands(range.start - inner.end)));
        }
        let numbered = frames(world, thread, range.clone()).into_iter().zip(range);
        lines.extend(numbered.map(|(frame, number)| frame_line(world, number, &frame)));
    }
    lines
}

impl Debugger {
    /// A program's configuration and its moves.
    pub(in crate::session::debugger) fn print_program(&self) -> Vec<String> {
        let Some(world) = self.world() else { return Vec::new() };
        let mut lines = vec![format!("step {}: {}", world.steps(), world.status().key())];
        let globals = world.program().globals(world);
        lines.extend(globals.iter().map(|global| format!("  {}", setting(world, global))));
        for (name, values) in narrate::older_values(world, usize::MAX) {
            lines.push(format!("  older    {name} = {values}"));
        }
        for (text, value) in self.displayed() {
            lines.extend(value.map(|value| format!("  display  {text} = {value}")));
        }
        lines.push(format!("  active   {}", thread_line(world, world.active())));
        lines.extend(world.inactive().map(|it| format!("  inactive {}", thread_line(world, it))));
        if world.ending().is_some() {
            return lines;
        }
        let numbers = self.rules().numbers();
        for action in self.stepper().own_moves(MOST_WAYS) {
            let command = numbers.outward(self.stepper(), action);
            lines.push(format!("  move     {command}  # {}", self.spell_way(action)));
        }
        for action in world.flushable().into_iter().map(Move::Flush) {
            lines.push(format!("  move     {action}  # {}", self.spell_way(action)));
        }
        lines.extend(world.waiting().map(|it| format!("  move     {}", Move::Switch(it.id))));
        lines
    }

    /// A move of a program at the cursor, with what it will do.
    pub fn spell_way(&self, action: Move) -> String {
        if let (Move::Flush(thread), Some(world)) = (action, self.world())
            && let Some(told) = narrate::next_flush(world, thread)
        {
            return format!(
                "{}: {thread} {}",
                narrate::place(world, told.location),
                told.as_offer()
            );
        }
        let (Move::Apply(way), Some(world)) = (action, self.world()) else {
            return action.to_string();
        };
        if self.shows_rules {
            let numbers = self.rules().numbers();
            let counted = numbers.outward(self.stepper(), action);
            if let Some((rule, text)) = counted.rule().zip(numbers.rule_text(counted)) {
                return format!("rule {}  {text}", rule.number());
            }
        }
        let Ok(attempt) = world.attempt(way.0) else { return action.to_string() };
        let told = narrate::narrate(world, &attempt.after, &attempt.effects);
        format!("{}: {} {}", narrate::place(world, told.location), told.thread, told.as_offer())
    }

    fn require_thread(&self, id: ThreadId) -> Result<(), Failure> {
        match self.stepper().counters(id) {
            Some(_) => Ok(()),
            None if id < self.stepper().next_thread() => {
                Err(Failure::refused(format!("{id} is gone")))
            }
            None => Err(Failure::refused(format!("there is no {id}: it has not been spawned"))),
        }
    }

    pub(in crate::session::debugger) fn backtrace(
        &self,
        which: Threads,
    ) -> Result<Report, Failure> {
        let mut ids = match which {
            Threads::Selected => vec![self.selection().thread],
            Threads::One(id) => self.require_thread(id).map(|()| vec![id])?,
            Threads::All => self.stepper().thread_ids(),
        };
        ids.sort_unstable();
        let mut lines = Vec::new();
        for id in ids {
            if which == Threads::All {
                lines.push(format!("{id}:"));
            }
            match self.world().and_then(|world| Some((world, world.thread(id)?))) {
                Some((world, thread)) => lines.extend(backtrace(world, thread)),
                None => {
                    let symbols = self.stepper().stack_names(id, 2 * MOST_FRAMES).into_iter();
                    lines.extend(
                        symbols.enumerate().map(|(number, it)| format!("#{number:<2} {it}")),
                    );
                }
            }
        }
        Ok(Report::Lines(lines))
    }

    pub(in crate::session::debugger) fn select_thread(
        &mut self,
        id: Option<ThreadId>,
    ) -> Result<Report, Failure> {
        let thread = id.unwrap_or(self.selection().thread);
        self.require_world("thread")?;
        self.require_thread(thread)?;
        self.select(Selection { thread, frame: 0 });
        let line = self.world().and_then(|world| Some(thread_line(world, world.thread(thread)?)));
        Ok(Report::Say(line.unwrap_or_default()))
    }

    /// Selects the call that `choose` gives for the selected one. 0 is the innermost.
    pub(in crate::session::debugger) fn select_frame(
        &mut self,
        choose: impl FnOnce(usize) -> usize,
    ) -> Result<Report, Failure> {
        let world = self.require_world("frame")?;
        let Selection { thread: id, frame } = self.selection();
        let finished = || Failure::refused(format!("{id} has finished, so it has no calls"));
        let thread = world.thread(id).ok_or_else(finished)?;
        let frame = choose(frame).min(world.depth(thread).saturating_sub(1));
        let chosen = frames(world, thread, frame..frame + 1).pop().ok_or_else(finished)?;
        let line = frame_line(world, frame, &chosen);
        self.select(Selection { thread: id, frame });
        Ok(Report::Say(line))
    }

    /// The selected call of a program.
    pub fn selected_frame(&self) -> Option<Frame> {
        let Selection { thread, frame } = self.selection();
        let world = self.world()?;
        frames(world, world.thread(thread)?, frame..frame + 1).pop()
    }

    pub(in crate::session::debugger) fn info(&self, subject: Subject) -> Result<Report, Failure> {
        if let (Subject::Threads, Some(table)) = (subject, self.table()) {
            let threads = table
                .machine()
                .threads()
                .zip(std::iter::once("active").chain(std::iter::repeat("inactive")));
            return Ok(Report::Lines(
                threads.map(|(it, role)| table.spell_thread(role, it)).collect(),
            ));
        }
        let world = self.require_world("info")?;
        let variables = match subject {
            Subject::Threads => {
                let mut threads: Vec<&Thread> = world.threads().collect();
                threads.sort_by_key(|thread| thread.id);
                let line = |thread: &Thread| {
                    let star = if thread.id == self.selection().thread { '*' } else { ' ' };
                    format!("{star} {}", thread_line(world, thread))
                };
                return Ok(Report::Lines(threads.into_iter().map(line).collect()));
            }
            Subject::Locks => {
                let lines = super::locks::describe(world);
                let none = || Report::say("there are none");
                return Ok(if lines.is_empty() { none() } else { Report::Lines(lines) });
            }
            Subject::Locals => self.selected_frame().map(|it| it.variables).unwrap_or_default(),
            Subject::Globals => world.program().globals(world),
        };
        if variables.is_empty() {
            return Ok(Report::say("there are none"));
        }
        Ok(Report::Lines(variables.iter().map(|variable| setting(world, variable)).collect()))
    }

    /// The source around a line, a `FILE:LINE`, a function, or else the selected call.
    pub(in crate::session::debugger) fn list(&self, place: &str) -> Result<Report, Failure> {
        let centre = self.find_place(place)?;
        let text = match self.world() {
            Some(world) => world.program().files().get(usize::from(centre.file)).map(|it| &it.text),
            None => Some(&self.input().text),
        };
        let lines = text.into_iter().flat_map(|text| text.lines()).zip(1u32..);
        let is_near = |&(_, number): &(&str, u32)| number.abs_diff(centre.line) <= LIST_CONTEXT;
        let here = self.selected_frame().map(|frame| (frame.location.file, frame.location.line));
        let line = |(text, number): (&str, u32)| {
            let mark = if here == Some((centre.file, number)) { '>' } else { ' ' };
            format!("{mark}{number:>5}  {}", text.replace('\t', "    ")).trim_end().to_owned()
        };
        let shown: Vec<String> = lines.filter(is_near).map(line).collect();
        if shown.is_empty() {
            return Err(Failure::bad(format!("there is no line {}", centre.line)));
        }
        Ok(Report::Lines(shown))
    }

    fn find_place(&self, place: &str) -> Result<Location, Failure> {
        let here = self.selected_frame().map(|frame| frame.location).unwrap_or_default();
        if place.is_empty() {
            return Ok(here);
        }
        if let Ok(line) = place.parse() {
            return Ok(Location { line, ..here });
        }
        let program = self.rules().interpreted().ok_or_else(|| Failure::bad("expected a line"))?;
        match place.rsplit_once(':').map(|(file, line)| (file, line.parse())) {
            Some((file, Ok(line))) => Ok(Location {
                file: program.find_file(Some(file)).map_err(Failure::bad)?,
                line,
                column: 0,
            }),
            _ => {
                let missing = || Failure::bad(format!("there is no function `{place}`"));
                program.program.function_start(place).ok_or_else(missing)
            }
        }
    }
}
