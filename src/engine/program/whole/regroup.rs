//! Cuts the preemptions of a long run down, by giving each thread its steps of a stretch in one go.

use std::collections::VecDeque;
use std::ops::Range;

use super::plan::{Plan, Style, Time};
use super::run::Candidate;
use crate::engine::program::space::Turn;

/// Tries ever smaller stretches of a run, each until one of its changes keeps the mark.
pub struct Regrouper {
    pub best: Candidate,
    style: Style,
    /// Up to this time the run is that of the style, and is left as it is.
    start: Time,
    /// The rest of the run, which the stretches are of, and for each change that has been kept, its stretch.
    turns: Vec<Turn>,
    kept: Vec<(Range<usize>, Change)>,
    stretches: VecDeque<Range<usize>>,
    /// How many changes have been tried on the first of those.
    tried: usize,
    has_gained: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Change {
    /// Each thread takes all its steps where it took its first.
    Early,
    Late,
    /// The script ends, and each thread runs while it can.
    Calm,
}

impl Regrouper {
    pub fn new(best: Candidate, style: Style, start: Time) -> Self {
        let mut skipped = start;
        let rest = best.finding.turns.iter().map(|&turn| {
            let steps = turn.steps.saturating_sub(skipped);
            skipped -= turn.steps - steps;
            Turn { steps, ..turn }
        });
        let turns: Vec<Turn> = rest.filter(|turn| turn.steps > 0).collect();
        let stretches = VecDeque::from_iter(std::iter::once(0..turns.len()));
        Regrouper {
            best,
            style,
            start,
            turns,
            kept: Vec::new(),
            stretches,
            tried: 0,
            has_gained: false,
        }
    }

    fn trial(&self) -> Option<(Range<usize>, Change)> {
        let stretch = self.stretches.front()?.clone();
        let changes = [Change::Calm, Change::Late, Change::Early];
        let skipped = usize::from(stretch.end < self.turns.len());
        Some((stretch, *changes.get(skipped + self.tried)?))
    }

    /// The next run to try, unless nothing is left to gain.
    pub fn next_plan(&mut self) -> Option<Plan> {
        let trial = loop {
            if let Some(trial) = self.trial() {
                break trial;
            }
            self.tried = 0;
            match self.stretches.pop_front() {
                Some(Range { start, end }) => {
                    let middle = start.midpoint(end);
                    let halves = [start..middle, middle..end];
                    self.stretches.extend(halves.into_iter().filter(|half| half.len() > 2));
                }
                None if self.has_gained => {
                    *self = Regrouper::new(self.best.clone(), self.style, self.start)
                }
                None => return None,
            }
        };
        let mut changes: Vec<_> = self.kept.iter().chain([&trial]).collect();
        changes.sort_by_key(|(stretch, _)| stretch.start);
        let mut script = Vec::new();
        let mut done = 0;
        for (stretch, change) in changes {
            script.extend(&self.turns[done..stretch.start]);
            script.extend(regrouped(&self.turns[stretch.clone()], *change));
            done = stretch.end;
        }
        script.extend(&self.turns[done..]);
        Some(Plan { script: Some((self.start, script.into())), ..Plan::of(self.style) })
    }

    /// Takes what the latest plan came to.
    pub fn hear(&mut self, found: Option<Candidate>) {
        match found.filter(|found| found.preemptions < self.best.preemptions) {
            Some(better) => {
                self.kept.extend(self.trial());
                self.stretches.pop_front();
                self.best = better;
                self.has_gained = true;
                self.tried = 0;
            }
            None => self.tried += 1,
        }
    }
}

fn regrouped(turns: &[Turn], change: Change) -> Vec<Turn> {
    let mut places = rustc_hash::FxHashMap::default();
    for (index, turn) in turns.iter().enumerate() {
        let place = places.entry(turn.thread).or_insert(index);
        if change == Change::Late {
            *place = index;
        }
    }
    let mut sorted = if change == Change::Calm { Vec::new() } else { turns.to_vec() };
    sorted.sort_by_key(|turn| places[&turn.thread]);
    sorted.dedup_by(|next, last| {
        let is_same = (next.thread, next.way) == (last.thread, last.way);
        last.steps += if is_same { next.steps } else { 0 };
        is_same
    });
    sorted
}
