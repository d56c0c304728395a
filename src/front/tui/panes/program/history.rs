//! The steps of a program's run: a column for each thread, and one for each displayed expression.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::values::without_names;
use super::variables::evaluate;
use crate::front::tui::canvas::{Look, Tone};
use crate::front::tui::panes::content::{Content, Context};
use crate::front::tui::panes::steps::Steps;
use crate::front::tui::rows::{Row, Rows};
use crate::session::debugger::Debugger;
use crate::session::trace::{Passage, Position};
use crate::system::narrate;
use crate::system::program::{Location, Standing, World};
use crate::system::table::ThreadId;

/// Steps are taken again in order to tell them: for this long at a time, and so many are kept.
const TELLING_TIME: Duration = Duration::from_millis(3);
const MOST_KEPT: usize = 4096;
const DEEPEST_NAMED: usize = 1000;
/// A row holds one thread's step, which may run on under the columns to its right. So only the last
/// column needs much room. It gets this much, unless that would make the others hard to tell apart.
const LAST_COLUMN: usize = 44;
const NARROWEST_LAST_COLUMN: usize = 30;
const CLEAR_COLUMN: usize = 12;
const NARROWEST_COLUMN: usize = 4;
const WIDEST_COLUMN: usize = 36;
const WIDEST_DISPLAY: usize = 14;

/// One step in words.
#[derive(Clone)]
struct Told {
    thread: ThreadId,
    /// The function that the thread began in.
    function: String,
    /// `None` for a switch and for the start.
    location: Option<Location>,
    text: String,
    is_private: bool,
    fails: bool,
    displays: Vec<String>,
}

#[derive(Default)]
pub struct History {
    told: RefCell<BTreeMap<Position, Told>>,
    /// What all that is told depends on.
    generation: u64,
    displays: Vec<String>,
}

impl History {
    /// `None` for the steps that there was no time for.
    fn tell(&self, debugger: &Debugger, steps: Range<usize>) -> Vec<Option<Told>> {
        let history = debugger.history();
        let mut told = self.told.borrow_mut();
        if told.len() > MOST_KEPT {
            told.clear();
        }
        let began = Instant::now();
        let mut passages = None;
        for step in steps.clone() {
            let position = history.position_of(step);
            if told.contains_key(&position) {
                passages = None;
                continue;
            }
            let new = match step.checked_sub(1) {
                None => history.world_at(0).map(|world| self.silent(&world, "start".to_owned())),
                Some(from) => {
                    let passages = passages.get_or_insert_with(|| history.passages(from));
                    passages.next().map(|passage| self.step(&passage))
                }
            };
            told.extend(new.map(|new| (position, new)));
            if began.elapsed() > TELLING_TIME {
                break;
            }
        }
        steps.map(|step| told.get(&history.position_of(step)).cloned()).collect()
    }

    /// A row in the active thread's column, for something that is not a step of its own.
    fn silent(&self, world: &World, text: String) -> Told {
        let thread = world.active().id;
        let value = |text: &String| match evaluate(text, world, thread, 0) {
            Some(value) => without_names(&value, world, WIDEST_DISPLAY),
            None => String::new(),
        };
        Told {
            thread,
            function: outermost_function(world).unwrap_or_default(),
            location: None,
            text,
            is_private: true,
            fails: false,
            displays: self.displays.iter().map(value).collect(),
        }
    }

    fn step(&self, Passage { before, effects, after, .. }: &Passage) -> Told {
        let Some(effects) = effects else {
            return self.silent(after, switch_text(before, after.active().id));
        };
        let narration = narrate::narrate(before, after, effects);
        Told {
            thread: effects.thread,
            function: outermost_function(&before.seen_by(effects.thread)).unwrap_or_default(),
            location: Some(narration.location),
            is_private: narration.is_private,
            fails: after.failure().is_some(),
            ..self.silent(after, narration.as_history())
        }
    }
}

/// `None` under a stack that is too deep to go through for every row.
fn outermost_function(world: &World) -> Option<String> {
    let depth = Some(world.depth(world.active())).filter(|&depth| depth <= DEEPEST_NAMED)?;
    let local = world.active().local.as_ref()?;
    Some(world.program().frames(world, local, depth.checked_sub(1)?..depth).pop()?.function)
}

fn switch_text(before: &World, entering: ThreadId) -> String {
    let leaving = before.active();
    let doing = narrate::about_to(before, leaving);
    match before.standing(leaving) {
        Standing::CanMove => format!("{entering} preempts {}, {doing}", leaving.id),
        Standing::RunIsOver => format!("{entering} is switched in"),
        Standing::Waits(_) | Standing::Ended => format!("{entering} runs: {} {doing}", leaving.id),
    }
}

impl Content for History {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let (session, scene) = context.program()?;
        let debugger = session.debugger();
        let steps = Steps::new(session);
        let sheet = move |range: Range<usize>| Sheet {
            context,
            steps,
            world: &scene.world,
            threads: steps.threads_in(range.clone()),
            told: self.tell(debugger, range),
            displays: &self.displays,
        };
        let mut rows = Rows::ranges(steps.title(), debugger.history().len() + 1, move |range| {
            let sheet = sheet(range.clone());
            let display_widths = sheet.display_widths();
            let row = |(step, told): (usize, &Option<Told>)| match told {
                Some(told) => sheet.row(step, told, &display_widths),
                None => Row { is_pending: true, ..steps.row(step) },
            };
            range.zip(&sheet.told).map(row).collect()
        });
        rows.heading = Some(Box::new(move |range| sheet(range).heading()));
        Some(rows)
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let debugger = context.session.filter(|_| is_new)?.debugger();
        if self.generation != debugger.generation || self.displays != debugger.recording.displays {
            self.told.get_mut().clear();
            self.generation = debugger.generation;
            self.displays.clone_from(&debugger.recording.displays);
        }
        Some(debugger.history().cursor())
    }
}

/// The rows that are in view. The columns go to the threads that run in them.
struct Sheet<'a> {
    context: Context<'a>,
    steps: Steps<'a>,
    world: &'a World,
    threads: Vec<ThreadId>,
    told: Vec<Option<Told>>,
    displays: &'a [String],
}

impl Sheet<'_> {
    fn display_widths(&self) -> Vec<usize> {
        let look = self.context.look;
        let width = |(column, name): (usize, &String)| {
            let values = self.told.iter().flatten().map(|told| &told.displays[column]);
            let widest = values.chain([name]).map(|text| look.width(text)).max();
            widest.unwrap_or(0).min(WIDEST_DISPLAY)
        };
        self.displays.iter().enumerate().map(width).collect()
    }

    /// The distance between columns. `None` if they are too many: then each row names its thread.
    fn column_width(&self, display_widths: &[usize]) -> Option<usize> {
        let displays: usize = display_widths.iter().map(|width| width + 2).sum();
        let room = self.context.width.saturating_sub(self.steps.margin() + displays);
        let gaps = self.threads.len().saturating_sub(1).max(1);
        let leaving = |last_column: usize| room.saturating_sub(last_column) / gaps;
        let staggered = leaving(LAST_COLUMN).max(leaving(NARROWEST_LAST_COLUMN).min(CLEAR_COLUMN));
        let width = staggered.min(room / (gaps + 1)).min(WIDEST_COLUMN);
        let id_width = self.threads.last().map_or(0, |id| id.to_string().len());
        (width >= NARROWEST_COLUMN.max(id_width + 1)).then_some(width)
    }

    fn heading(&self) -> Row {
        let look = self.context.look;
        let display_widths = self.display_widths();
        let mut row = Row::new(" ".repeat(self.steps.margin()), Tone::Plain);
        match self.column_width(&display_widths) {
            None => row = row.and("thread, line and step", Tone::Faint),
            Some(width) => {
                for &thread in &self.threads {
                    let own = self.told.iter().flatten().find(|told| told.thread == thread);
                    let name = format!("{thread} {}", own.map_or("", |told| &told.function));
                    let name = match look.width(&name) {
                        _ if self.threads.last() == Some(&thread) => name,
                        fitting if fitting < width => look.fit(&name, width),
                        _ if width < 8 => look.fit(&thread.to_string(), width),
                        _ => look.fit(&name, width - 1) + " ",
                    };
                    row = row.and(name, Tone::Thread(thread));
                }
            }
        }
        for (name, &width) in self.displays.iter().zip(&display_widths) {
            row = row.right(align_right(look, name, width), Tone::Strong);
        }
        row
    }

    fn row(&self, step: usize, told: &Told, display_widths: &[usize]) -> Row {
        let mut row = self.steps.row(step);
        row = match self.column_width(display_widths) {
            Some(width) => {
                let column = self.threads.partition_point(|&id| id < told.thread);
                row.and(format!("{:<width$}", "│").repeat(column), Tone::Faint)
            }
            None => {
                let id_width = self.threads.last().map_or(0, |id| id.to_string().len());
                row.and(
                    format!("{:<id_width$} ", told.thread.to_string()),
                    Tone::Thread(told.thread),
                )
            }
        };
        if let Some(location) = told.location {
            let line = match location.file {
                0 => location.line.to_string(),
                _ => narrate::file_and_line(self.world, location),
            };
            row = row.and(format!("{line} "), Tone::Thread(told.thread));
        }
        let tone = match self.steps.tone(step) {
            _ if told.fails => Tone::Bad,
            Tone::Plain if told.is_private => Tone::Faint,
            tone => tone,
        };
        row = row.and_telling(told.text.clone(), tone);
        for (value, &width) in told.displays.iter().zip(display_widths) {
            row = row.right(align_right(self.context.look, value, width), self.steps.tone(step));
        }
        row
    }
}

/// `text` at the right of a column, with a gap before it.
fn align_right(look: Look, text: &str, width: usize) -> String {
    let own = look.width(text).min(width);
    format!("{}{}", " ".repeat(width + 2 - own), look.fit(text, own))
}
