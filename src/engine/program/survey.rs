//! Keeps account of what runs in place have covered, and tells it to the budget as they go.

use super::goals::line_of;
use super::space::Origin;
use crate::base::budget::Budget;
use crate::base::coverage::Bulk;
use crate::system::narrate;
use crate::system::program::{Fault, LineCounts, Location, Outline, World};

/// Work between two tellings.
const INTERVAL: u64 = 1 << 20;
/// Loops that are named, if they have at least this part of the rounds of the first.
const NAMED_LOOPS: usize = 3;
const LEAST_PART: u64 = 2000;

/// A run, as far as it has come.
pub struct Sample<'a> {
    /// Those that it has not been told of, which it takes away.
    pub lines: &'a mut LineCounts,
    /// From the origin.
    pub steps: u64,
    pub threads: usize,
    pub is_over: bool,
    pub is_whole: bool,
    pub obstacle: Option<&'a Fault>,
    pub clock: Option<Location>,
    pub widest_choice: Option<(u32, Location)>,
}

impl<'a> Sample<'a> {
    /// A run that has come as far as the origin.
    pub fn unfinished(lines: &'a mut LineCounts, threads: usize) -> Self {
        Sample {
            lines,
            steps: 0,
            threads,
            is_over: false,
            is_whole: false,
            obstacle: None,
            clock: None,
            widest_choice: None,
        }
    }
}

pub struct Survey {
    world: World,
    steps_before: u64,
    outline: Option<Outline>,
    lines: LineCounts,
    /// Whole runs that have not been told of.
    runs: u64,
    work: u64,
    /// That of the first whole run, or else of the longest.
    bulk: Option<Bulk>,
    obstacle: Option<String>,
}

impl Survey {
    pub fn new(origin: &Origin) -> Self {
        Survey {
            world: origin.world.clone(),
            steps_before: (origin.world.steps() + origin.solo_steps) as u64,
            outline: None,
            lines: origin.solo_lines.clone(),
            runs: 0,
            work: 0,
            bulk: None,
            obstacle: None,
        }
    }

    /// Takes in a run after this much more work on it. `is_last` if it will not be heard of again.
    pub fn take_in(&mut self, run: Sample<'_>, work: u64, is_last: bool, budget: &Budget) {
        self.work += work;
        self.runs += u64::from(run.is_whole);
        let is_due = is_last || self.work >= INTERVAL || self.bulk.is_none();
        if !is_due && !run.is_over {
            return;
        }
        self.lines.take_from(run.lines);
        let steps = self.steps_before + run.steps;
        let says_more = |bulk: &Bulk| bulk.is_unfinished && (run.is_whole || steps > bulk.steps);
        if self.bulk.as_ref().is_none_or(says_more) {
            self.bulk = Some(self.bulk_of(&run));
        }
        if let (None, Some(fault)) = (&self.obstacle, run.obstacle) {
            let place = narrate::file_and_line(&self.world, fault.location);
            self.obstacle = Some(format!("{place}: {}", fault.message));
        }
        if is_due || run.steps >= INTERVAL / 64 {
            self.publish(budget);
        }
    }

    fn bulk_of(&mut self, run: &Sample<'_>) -> Bulk {
        let outline = self.outline.get_or_insert_with(|| self.world.program().outline());
        let rounds = |at: Location| self.lines.get(at.file, at.line);
        let mut loops: Vec<(u64, Location)> =
            outline.loops.iter().map(|it| (rounds(it.each_round), it.start)).collect();
        loops.sort_by_key(|&(rounds, start)| (std::cmp::Reverse(rounds), start));
        let most = loops.first().map_or(0, |it| it.0);
        loops.retain(|&(rounds, _)| rounds > 1 && rounds >= most / LEAST_PART);
        loops.dedup_by_key(|it| line_of(it.1));
        let place = |at: Location| narrate::place(&self.world, at);
        Bulk {
            steps: self.steps_before + run.steps,
            is_unfinished: !run.is_whole,
            threads: run.threads,
            loops: loops.iter().take(NAMED_LOOPS).map(|it| place(it.1)).collect(),
            clock: run.clock.map(place),
            choice: run.widest_choice.map(|(ways, at)| (place(at), ways)),
        }
    }

    pub fn publish(&mut self, budget: &Budget) {
        let outline = self.outline.get_or_insert_with(|| self.world.program().outline());
        let lines = outline.lines.iter().filter(|it| self.lines.get(it.0, it.1) > 0).count();
        self.work = 0;
        budget.cover(|coverage| {
            coverage.runs += std::mem::take(&mut self.runs);
            coverage.lines = coverage.lines.max(lines);
            coverage.of_lines = outline.lines.len();
            coverage.obstacle = coverage.obstacle.take().or(self.obstacle.clone());
            let says_more = |it: &&Bulk| !it.is_unfinished || it.steps >= coverage.bulk.steps;
            if let Some(bulk) = self.bulk.as_ref().filter(says_more) {
                coverage.bulk.clone_from(bulk);
            }
        });
    }
}
