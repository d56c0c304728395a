//! The tree of runs, and two of its branches side by side.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use super::content::{Content, Context};
use crate::base::text::counted;
use crate::front::tui::canvas::Tone;
use crate::front::tui::rows::{Row, Rows, Subject};
use crate::session::trace::History;
use crate::system::narrate;
use crate::system::program::World;

/// Steps are taken again in order to tell their values: for this long at a time, and so many.
const TELLING_TIME: Duration = Duration::from_millis(3);
const MOST_TOLD: usize = 2000;

#[derive(Default)]
pub struct Tree {
    /// Each branch with its line.
    lines: Vec<(usize, String)>,
}

impl Content for Tree {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let current = context.session?.debugger().history().current();
        let title = format!("Tree of runs · {}", counted(self.lines.len(), "branch"));
        Some(Rows::each(title, self.lines.len(), move |index| {
            let (id, line) = &self.lines[index];
            let tone = if *id == current { Tone::Strong } else { Tone::Plain };
            Row::new(line, tone).about(Subject::Branch(*id))
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let debugger = context.session.filter(|_| is_new)?.debugger();
        let is_opening = self.lines.is_empty();
        self.lines = debugger.tree();
        let is_current = |(id, _): &(usize, String)| *id == debugger.history().current();
        self.lines.iter().position(is_current).filter(|_| is_opening)
    }
}

/// The steps of one branch of a program, in words and with their values.
struct Telling {
    branch: usize,
    world: World,
    told: Vec<String>,
}

impl Telling {
    /// The `index`th step after the branches part. `None` if there is no time to get that far.
    fn step(&mut self, history: &History, index: usize, deadline: Instant) -> Option<String> {
        while self.told.len() <= index {
            let before = self.world.clone();
            let Some(action) = history.action_on(self.branch, before.steps() + 1) else {
                return Some(String::new());
            };
            self.told.push(match self.world.step(action) {
                Ok(Some(effects)) => {
                    let told = narrate::narrate(&before, &self.world, &effects);
                    format!("{} {} {}", told.thread, told.location.line, told.as_history())
                }
                _ => action.to_string(),
            });
            if Instant::now() > deadline {
                break;
            }
        }
        self.told.get(index).cloned()
    }
}

pub struct Comparison {
    one: usize,
    other: usize,
    /// For a program whose current run comes to where the branches part.
    tellings: RefCell<Option<[Telling; 2]>>,
}

impl Comparison {
    pub fn new(one: usize, other: usize) -> Self {
        Comparison { one, other, tellings: RefCell::default() }
    }

    /// The step that both branches come to, unless one has been dropped.
    fn shared_steps(&self, history: &History) -> Option<usize> {
        let exist = self.one.max(self.other) < history.branches().len();
        exist.then(|| history.shared_steps(self.one, self.other))
    }
}

impl Content for Comparison {
    fn rows<'a>(&'a self, context: Context<'a>) -> Option<Rows<'a>> {
        let Comparison { one, other, .. } = *self;
        let debugger = context.session?.debugger();
        let shared = self.shared_steps(debugger.history())?;
        let half = context.width.saturating_sub(12) / 2;
        let title = format!("Comparison · the same for {}", counted(shared, "step"));
        let deadline = Instant::now() + TELLING_TIME;
        Some(Rows::each(title, debugger.comparison_length(one, other), move |index| {
            let [step, mut left, mut right] = debugger.comparison_row(one, other, index);
            let mut is_pending = false;
            if let Some(tellings) = &mut *self.tellings.borrow_mut()
                && (1..=MOST_TOLD).contains(&index)
            {
                for (telling, text) in tellings.iter_mut().zip([&mut left, &mut right]) {
                    match telling.step(debugger.history(), index - 1, deadline) {
                        Some(told) => *text = told,
                        None => is_pending = true,
                    }
                }
            }
            let tone = match index {
                0 => Tone::Strong,
                _ if left == right => Tone::Faint,
                _ => Tone::Plain,
            };
            let branch = if left.is_empty() { other } else { one };
            let row = Row::new(format!("{step:>8} "), Tone::Faint)
                .and(context.look.fit(&left, half), tone)
                .and(" │ ", Tone::Faint)
                .and(right, tone);
            Row { is_pending, ..row.about(Subject::StepOf { branch, step: shared + index }) }
        }))
    }

    fn follow(&mut self, context: Context<'_>, is_new: bool) -> Option<usize> {
        let history = context.session.filter(|_| is_new)?.debugger().history();
        let shared = self.shared_steps(history)?;
        let is_on_run = history.shared_steps(history.current(), self.one) >= shared;
        let parting = is_on_run.then(|| history.world_at(shared)).flatten();
        let tell =
            |world: &World, branch| Telling { branch, world: world.clone(), told: Vec::new() };
        *self.tellings.get_mut() = parting.map(|it| [tell(&it, self.one), tell(&it, self.other)]);
        None
    }
}
