//! Which episodes of a generated model's run have a row in the history, and which are open.

use std::ops::Range;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use crate::session::story::Episodes;

/// A long run is folded between keys, for this long at a time and in such batches.
const FOLDING_TIME: Duration = Duration::from_millis(4);
const BATCH: usize = 4096;

/// One row: an episode, or a single step.
#[derive(Clone, Debug)]
pub struct Entry {
    pub steps: Range<usize>,
    /// `None` for a step.
    pub depth: Option<usize>,
    pub indent: usize,
    pub is_open: bool,
}

/// An episode, by its depth and its steps.
type Key = (usize, Range<usize>);

#[derive(Default)]
pub struct Folds {
    tier: usize,
    branch: usize,
    /// The last step of each of the tier's moves, among the steps up to `scanned`.
    ends: Vec<usize>,
    scanned: usize,
    /// What the user has opened or closed, by depth and first step.
    chosen: FxHashMap<(usize, usize), bool>,
    parts: FxHashMap<Key, Rc<[Entry]>>,
    /// The rows under each open move, in order of its index.
    opened: Vec<(usize, Vec<Entry>)>,
}

impl Folds {
    pub fn new(tier: usize, episodes: Episodes<'_>) -> Self {
        Folds { tier, branch: episodes.history.current(), ..Folds::default() }
    }

    pub fn is_whole(&self, episodes: Episodes<'_>) -> bool {
        self.scanned == episodes.history.len()
    }

    /// Forgets what lies off the current run, and folds on for a moment.
    pub fn catch_up(&mut self, episodes: Episodes<'_>) {
        let history = episodes.history;
        if self.branch != history.current() {
            self.scanned = self.scanned.min(history.shared_steps(self.branch, history.current()));
            self.branch = history.current();
            self.ends.truncate(self.ends.partition_point(|&end| end <= self.scanned));
            self.parts.clear();
        }
        let began = Instant::now();
        while !self.is_whole(episodes) && began.elapsed() < FOLDING_TIME {
            let last = history.len().min(self.scanned + BATCH);
            let steps = self.scanned + 1..=last;
            self.ends.extend(steps.filter(|&step| episodes.ends_at(self.tier, step)));
            self.scanned = last;
            // The last episode has grown, and what was kept of it would never be used again.
            self.parts.clear();
        }
    }

    /// The moves, the last of which may not have ended.
    fn move_count(&self) -> usize {
        self.ends.len() + usize::from(self.ends.last().map_or(0, |&end| end) < self.scanned)
    }

    fn steps_of(&self, index: usize) -> Range<usize> {
        let before = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        before + 1..self.ends.get(index).map_or(self.scanned, |&end| end) + 1
    }

    /// The index of the move that a step is in.
    fn move_at(&self, step: usize) -> usize {
        self.ends.partition_point(|&end| end < step)
    }

    pub fn toggle(&mut self, depth: usize, first: usize, is_open: bool) {
        self.chosen.insert((depth, first), !is_open);
    }

    /// What was closed by hand opens again when the cursor moves into it.
    pub fn forget_closings(&mut self) {
        self.chosen.retain(|_, is_open| *is_open);
    }

    /// An episode is open if the user says so, or else while the cursor is in the middle of it.
    fn is_open(&self, (depth, steps): &Key, episodes: Episodes<'_>) -> bool {
        let cursor = episodes.history.cursor();
        let is_midway = || steps.contains(&cursor) && !episodes.ends_at(self.tier, cursor);
        self.chosen.get(&(*depth, steps.start)).copied().unwrap_or_else(is_midway)
    }

    pub fn lay_out(&mut self, episodes: Episodes<'_>) {
        let firsts = self.chosen.keys().map(|&(_, first)| first).chain([episodes.history.cursor()]);
        let firsts = firsts.filter(|step| (1..=self.scanned).contains(step));
        let mut moves: Vec<usize> = firsts.map(|step| self.move_at(step)).collect();
        moves.sort_unstable();
        moves.dedup();
        self.opened.clear();
        for index in moves {
            let key = (self.tier, self.steps_of(index));
            if self.is_open(&key, episodes) {
                let mut rows = Vec::new();
                self.unfold(key, 1, episodes, &mut rows);
                self.opened.push((index, rows));
            }
        }
    }

    fn unfold(&mut self, key: Key, indent: usize, episodes: Episodes<'_>, rows: &mut Vec<Entry>) {
        let parts = self.parts.entry(key).or_insert_with_key(|key| parts(key, episodes).into());
        for part in parts.clone().iter() {
            let key = part.depth.map(|depth| (depth, part.steps.clone()));
            let key = key.filter(|key| self.is_open(key, episodes));
            rows.push(Entry { indent, is_open: key.is_some(), ..part.clone() });
            if let Some(key) = key {
                self.unfold(key, indent + 1, episodes, rows);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.move_count() + self.opened.iter().map(|(_, rows)| rows.len()).sum::<usize>()
    }

    pub fn entry(&self, mut row: usize) -> Entry {
        let mut is_open = false;
        for (index, rows) in &self.opened {
            is_open = row == *index;
            match row.checked_sub(index + 1) {
                None => break,
                Some(within) if within < rows.len() => return rows[within].clone(),
                Some(_) => row -= rows.len(),
            }
        }
        Entry { steps: self.steps_of(row), depth: Some(self.tier), indent: 0, is_open }
    }

    /// The innermost row that has a step, which is not step 0.
    pub fn row_of(&self, step: usize) -> usize {
        let own = self.move_at(step);
        let mut row = own;
        for (index, rows) in self.opened.iter().filter(|(index, _)| *index <= own) {
            let within = || rows.iter().rposition(|entry| entry.steps.contains(&step));
            row += if *index < own { rows.len() } else { within().map_or(0, |at| at + 1) };
        }
        row
    }
}

/// What an episode opens to. A level that says nothing new is passed over, and so is a fold around
/// one rule of the model.
fn parts((depth, steps): &Key, episodes: Episodes<'_>) -> Vec<Entry> {
    let entry = |steps, depth| Entry { steps, depth, indent: 0, is_open: false };
    let below = depth + 1;
    if below >= episodes.guide.depths() {
        return steps.clone().map(|step| entry(step..step + 1, None)).collect();
    }
    let split = episodes.split(below, steps.clone());
    let title = |depth: usize| episodes.title(depth, steps.clone());
    if split.len() == 1 && title(below) == title(*depth) {
        return parts(&(below, steps.clone()), episodes);
    }
    let rows = |part: Range<usize>| match episodes.has_several_rules(part.clone()) {
        true => vec![entry(part, Some(below))],
        false => part.map(|step| entry(step..step + 1, None)).collect(),
    };
    split.into_iter().flat_map(rows).collect()
}
