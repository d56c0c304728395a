//! A tree of runs, with a cursor. It stores steps, not configurations, and a snapshot now and then.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::system::narrate::Fact;
use crate::system::stepper::{Snapshot, Stepper};
use crate::system::table::{Move, Step};

/// Snapshots of a table are at least this far apart, and at least two steps for each thread in
/// them. So they cost at most ten bytes a step, and a jump replays no more steps than twice the
/// number of threads.
const TABLE_GAP: usize = 1024;
/// A snapshot of a program shares all but what has changed, so it may be taken more often: after
/// this many steps or this much work, unless a deep stack would make it dear.
const PROGRAM_GAP: usize = 256;
const PROGRAM_WORK: Duration = Duration::from_millis(1);
const STACK_WORDS_A_STEP: usize = 16;

/// The configuration after a step. `branch` is the one that owns the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub branch: usize,
    pub step: usize,
}

/// The steps that follow step `fork` of the parent. Branch 0 has no parent, and parents come before
/// their children.
#[derive(Clone, Default)]
pub struct Branch {
    pub name: String,
    pub parent: usize,
    pub fork: usize,
    pub(super) steps: Vec<Step>,
    /// The numbers of the steps that are switches.
    pub(super) switches: Vec<u32>,
    snapshots: Vec<Snapshot>,
}

impl Branch {
    /// The number of its last step.
    pub fn end(&self) -> usize {
        self.fork + self.steps.len()
    }
}

#[derive(Clone)]
pub struct History {
    stepper: Stepper,
    start: Snapshot,
    /// The time that a program's steps have taken since the last snapshot.
    work: Duration,
    branches: Vec<Branch>,
    /// The branches that the current run goes through, from branch 0 to the current one.
    path: Vec<usize>,
    /// The branches that leave each position.
    forks: BTreeMap<Position, Vec<usize>>,
    pub marks: BTreeMap<String, Position>,
    pub notes: BTreeMap<Position, String>,
    /// What searches have found at the ends of their runs.
    pub facts: BTreeMap<Position, Fact>,
}

impl History {
    pub fn new(stepper: Stepper) -> Self {
        History {
            start: stepper.snapshot(),
            stepper,
            work: Duration::ZERO,
            branches: vec![Branch::default()],
            path: vec![0],
            forks: BTreeMap::new(),
            marks: BTreeMap::new(),
            notes: BTreeMap::new(),
            facts: BTreeMap::new(),
        }
    }

    /// The configuration at the cursor.
    pub fn stepper(&self) -> &Stepper {
        &self.stepper
    }

    pub fn cursor(&self) -> usize {
        self.stepper.steps()
    }

    /// The number of steps in the current run.
    pub fn len(&self) -> usize {
        self.branches[self.current()].end()
    }

    pub fn current(&self) -> usize {
        self.path[self.path.len() - 1]
    }

    pub fn branches(&self) -> &[Branch] {
        &self.branches
    }

    pub fn rename(&mut self, branch: usize, name: &str) {
        self.branches[branch].name = name.to_owned();
    }

    /// The part of the path that has steps up to `step`, latest first, each branch with the last
    /// such step of its own.
    pub(super) fn segments(&self, step: usize) -> impl Iterator<Item = (usize, usize)> {
        let count = self.path.partition_point(|&branch| self.branches[branch].fork < step).max(1);
        let last_own = move |at: usize| {
            if at + 1 == count { step } else { self.branches[self.path[at + 1]].fork }
        };
        (0..count).rev().map(move |at| (self.path[at], last_own(at)))
    }

    /// Step `step` of the current run.
    pub fn position_of(&self, step: usize) -> Position {
        let count = self.path.partition_point(|&branch| self.branches[branch].fork < step).max(1);
        Position { branch: self.path[count - 1], step }
    }

    pub fn position(&self) -> Position {
        self.position_of(self.cursor())
    }

    /// A step of the current run, counted from 1.
    pub fn step(&self, number: usize) -> Option<Step> {
        let branch = &self.branches[self.position_of(number).branch];
        branch.steps.get(number.checked_sub(branch.fork + 1)?).copied()
    }

    pub fn action(&self, number: usize) -> Option<Move> {
        self.step(number).map(Step::action)
    }

    /// The first `count` moves of the current run.
    pub fn moves(&self, count: usize) -> Vec<Move> {
        (1..=count).map_while(|number| self.action(number)).collect()
    }

    /// The latest snapshot at or before `step`, as a branch and an index there.
    fn snapshot(&self, step: usize) -> Option<(usize, usize)> {
        self.segments(step).find_map(|(id, last)| {
            Some((
                id,
                self.branches[id]
                    .snapshots
                    .partition_point(|snapshot| snapshot.steps() <= last)
                    .checked_sub(1)?,
            ))
        })
    }

    /// The latest step at or before `step` that a jump reaches without replaying.
    pub fn landing(&self, step: usize) -> usize {
        self.snapshot(step).map_or(0, |(branch, at)| self.branches[branch].snapshots[at].steps())
    }

    /// Moves the cursor along the current run, to its end at most.
    pub fn go_to(&mut self, step: usize) {
        let step = step.min(self.len());
        if step < self.cursor() || step > self.cursor() + 1 && self.landing(step) > self.cursor() {
            let snapshot =
                self.snapshot(step).map(|(branch, at)| &self.branches[branch].snapshots[at]);
            self.stepper.restore(snapshot.unwrap_or(&self.start));
        }
        while self.cursor() < step {
            let at =
                self.path.partition_point(|&branch| self.branches[branch].fork <= self.cursor());
            let last = self.path.get(at).map_or(step, |&next| step.min(self.branches[next].fork));
            let branch = &self.branches[self.path[at - 1]];
            let from = self.cursor() - branch.fork;
            self.stepper.redo(&branch.steps[from..last - branch.fork]);
        }
    }

    fn path_to(&self, branch: usize) -> Vec<usize> {
        let mut path: Vec<usize> =
            std::iter::successors(Some(branch), |&id| (id > 0).then(|| self.branches[id].parent))
                .collect();
        path.reverse();
        path
    }

    /// How many first steps the runs of two branches share.
    pub fn shared_steps(&self, one: usize, other: usize) -> usize {
        let (one, other) = (self.path_to(one), self.path_to(other));
        let common = one.iter().zip(&other).take_while(|(a, b)| a == b).count();
        let leaves = |path: &[usize]| {
            path.get(common)
                .map_or(self.branches[path[common - 1]].end(), |&next| self.branches[next].fork)
        };
        leaves(&one).min(leaves(&other))
    }

    /// Makes `branch` the current one, with the cursor at `step` of its run.
    pub fn visit(&mut self, branch: usize, step: usize) {
        if branch != self.current() {
            if self.cursor() > self.shared_steps(branch, self.current()) {
                self.stepper.restore(&self.start);
            }
            self.path = self.path_to(branch);
        }
        self.go_to(step);
    }

    /// Goes to a position, staying on the current branch if that passes through it.
    pub fn seek(&mut self, position: Position) {
        let is_on_run = position.step <= self.len() && self.position_of(position.step) == position;
        self.visit(if is_on_run { self.current() } else { position.branch }, position.step);
    }

    /// Takes a move at the cursor. One that was taken here before is followed; a new one in the
    /// past starts a branch.
    pub fn take(&mut self, action: Move) -> Result<(), String> {
        let next = self.cursor() + 1;
        if self.action(next) == Some(action) {
            self.go_to(next);
            return Ok(());
        }
        if next > self.len() {
            return self.append(action);
        }
        let here = self.position();
        let starts_so = |&branch: &usize| {
            let Branch { fork, steps, .. } = &self.branches[branch];
            steps.get(here.step - fork).is_some_and(|step| step.action() == action)
        };
        let forks = self.forks.get(&here).into_iter().flatten().copied();
        if let Some(known) = forks.chain([here.branch]).find(starts_so) {
            self.visit(known, next);
            return Ok(());
        }
        let step = self.stepper.step(action)?;
        self.fork_at(here);
        self.record(step);
        Ok(())
    }

    /// Makes the cursor the end of the current run, on a new branch if the run went on. Returns
    /// whether it did.
    pub fn end_here(&mut self) -> bool {
        let goes_on = self.cursor() < self.len();
        if goes_on {
            self.fork();
        }
        goes_on
    }

    /// Starts an empty branch at the cursor, and makes it the current one.
    pub(super) fn fork(&mut self) {
        self.fork_at(self.position());
    }

    fn fork_at(&mut self, here: Position) {
        let id = self.branches.len();
        self.branches.push(Branch { parent: here.branch, fork: here.step, ..Branch::default() });
        self.forks.entry(here).or_default().push(id);
        self.path.truncate(self.path.partition_point(|&branch| branch <= here.branch));
        self.path.push(id);
    }

    /// Adds a step at the end of the current run, where the cursor is.
    pub(super) fn append(&mut self, action: Move) -> Result<(), String> {
        let began = self.stepper.world().map(|_| Instant::now());
        let step = match self.stepper.step_in_place(action) {
            Some(Some(step)) => step,
            None => self.stepper.step(action)?,
            Some(None) => {
                self.stepper.restore(&self.start);
                self.go_to(self.len());
                self.stepper.step(action)?
            }
        };
        if let Some(began) = began {
            self.work += began.elapsed();
        }
        self.record(step);
        Ok(())
    }

    /// Adds the step that the stepper has just taken to the current branch.
    fn record(&mut self, step: Step) {
        let number = self.cursor();
        let snapshot = self.is_snapshot_due(number).then(|| self.stepper.snapshot());
        let current = self.current();
        let branch = &mut self.branches[current];
        branch.steps.push(step);
        if step.action().is_switch() {
            branch.switches.push(number as u32);
        }
        if let Some(snapshot) = snapshot {
            branch.snapshots.push(snapshot);
            self.work = Duration::ZERO;
        }
    }

    fn is_snapshot_due(&self, number: usize) -> bool {
        let gap = || number - self.landing(number);
        match &self.stepper {
            Stepper::Table(machine) => {
                number.is_multiple_of(64) && gap() >= TABLE_GAP.max(2 * machine.config().weight())
            }
            Stepper::Program(world) => {
                let for_stack = world.weight() / STACK_WORDS_A_STEP;
                let work = PROGRAM_WORK * (1 + for_stack / PROGRAM_GAP) as u32;
                self.work >= work
                    || number.is_multiple_of(64) && gap() >= PROGRAM_GAP.max(for_stack)
            }
        }
    }

    /// The latest snapshot at or before a step of the current run.
    pub(super) fn snapshot_before(&self, step: usize) -> &Snapshot {
        let found = self.snapshot(step).map(|(branch, at)| &self.branches[branch].snapshots[at]);
        found.unwrap_or(&self.start)
    }

    /// Removes a branch other than 0, with those that grow from it. Returns how many that were.
    pub fn drop_branch(&mut self, dropped: usize) -> usize {
        if self.path.contains(&dropped) {
            let Branch { parent, fork, .. } = self.branches[dropped];
            self.visit(parent, self.cursor().min(fork));
        }
        let before = self.branches.len();
        let mut renumbered: Vec<Option<usize>> = Vec::new();
        self.forks.clear();
        for (id, branch) in std::mem::take(&mut self.branches).into_iter().enumerate() {
            let parent =
                if id == 0 { Some(0) } else { renumbered[branch.parent].filter(|_| id != dropped) };
            renumbered.push(parent.map(|_| self.branches.len()));
            if let Some(parent) = parent {
                let forks =
                    self.forks.entry(Position { branch: parent, step: branch.fork }).or_default();
                forks.extend((id > 0).then_some(self.branches.len()));
                self.branches.push(Branch { parent, ..branch });
            }
        }
        let moved = |position: Position| {
            Some(Position { branch: renumbered[position.branch]?, ..position })
        };
        self.path = self.path.iter().filter_map(|&branch| renumbered[branch]).collect();
        self.marks = std::mem::take(&mut self.marks)
            .into_iter()
            .filter_map(|(name, at)| Some((name, moved(at)?)))
            .collect();
        self.notes = std::mem::take(&mut self.notes)
            .into_iter()
            .filter_map(|(at, note)| Some((moved(at)?, note)))
            .collect();
        self.facts = std::mem::take(&mut self.facts)
            .into_iter()
            .filter_map(|(at, fact)| Some((moved(at)?, fact)))
            .collect();
        before - self.branches.len()
    }

    /// A step of any branch's run.
    pub fn step_on(&self, mut branch: usize, number: usize) -> Option<Step> {
        while branch > 0 && number <= self.branches[branch].fork {
            branch = self.branches[branch].parent;
        }
        let Branch { fork, steps, .. } = &self.branches[branch];
        steps.get(number.checked_sub(fork + 1)?).copied()
    }

    pub fn action_on(&self, branch: usize, number: usize) -> Option<Move> {
        self.step_on(branch, number).map(Step::action)
    }

    /// What a search has found at the cursor.
    pub fn fact(&self) -> Option<&Fact> {
        self.facts.get(&self.position())
    }
}
