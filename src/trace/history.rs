//! A tree of runs, with a cursor. It stores steps, not configurations, and a snapshot now and then.

use std::collections::BTreeMap;

use crate::model::{Config, Machine, Move, Refusal, Step};

/// Snapshots are at least this far apart, and at least two steps for each thread in them. So they cost at most ten
/// bytes a step, and a jump replays no more steps than twice the number of threads.
const SNAPSHOT_GAP: usize = 1024;

/// The configuration after a step. `branch` is the one that owns the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub branch: usize,
    pub step: usize,
}

/// The steps that follow step `fork` of the parent. Branch 0 has no parent, and parents come before their children.
#[derive(Clone, Debug, Default)]
pub struct Branch {
    pub name: String,
    pub parent: usize,
    pub fork: usize,
    pub(super) steps: Vec<Step>,
    /// The numbers of the steps that are switches.
    pub(super) switches: Vec<u32>,
    snapshots: Vec<Config>,
}

impl Branch {
    /// The number of its last step.
    pub fn end(&self) -> usize {
        self.fork + self.steps.len()
    }
}

#[derive(Clone, Debug)]
pub struct History {
    machine: Machine,
    start: Config,
    branches: Vec<Branch>,
    /// The branches that the current run goes through, from branch 0 to the current one.
    path: Vec<usize>,
    /// The branches that leave each position.
    forks: BTreeMap<Position, Vec<usize>>,
    pub marks: BTreeMap<String, Position>,
    pub notes: BTreeMap<Position, String>,
}

impl History {
    pub fn new(machine: Machine) -> Self {
        History {
            start: machine.config().clone(),
            machine,
            branches: vec![Branch::default()],
            path: vec![0],
            forks: BTreeMap::new(),
            marks: BTreeMap::new(),
            notes: BTreeMap::new(),
        }
    }

    /// The configuration at the cursor.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub fn cursor(&self) -> usize {
        self.machine.steps()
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

    /// The part of the path that has steps up to `step`, latest first, each branch with the last such step of its own.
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
            self.machine.restore(snapshot.unwrap_or(&self.start));
        }
        while self.cursor() < step {
            let at =
                self.path.partition_point(|&branch| self.branches[branch].fork <= self.cursor());
            let last = self.path.get(at).map_or(step, |&next| step.min(self.branches[next].fork));
            let branch = &self.branches[self.path[at - 1]];
            branch.steps[self.cursor() - branch.fork..last - branch.fork]
                .iter()
                .for_each(|&step| self.machine.redo(step));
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
                self.machine.restore(&self.start);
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

    /// Takes a move at the cursor. One that was taken here before is followed; a new one in the past starts a branch.
    pub fn take(&mut self, action: Move) -> Result<(), Refusal> {
        let next = self.cursor() + 1;
        if self.action(next) == Some(action) {
            self.go_to(next);
            return Ok(());
        }
        self.machine.allows(action)?;
        if next <= self.len() {
            let here = self.position();
            let starts_so = |&branch: &usize| {
                let Branch { fork, steps, .. } = &self.branches[branch];
                steps.get(here.step - fork).is_some_and(|step| step.action() == action)
            };
            if let Some(known) = self
                .forks
                .get(&here)
                .into_iter()
                .flatten()
                .copied()
                .chain([here.branch])
                .find(starts_so)
            {
                self.visit(known, next);
                return Ok(());
            }
            self.fork();
        }
        self.append(action)
    }

    /// Makes the cursor the end of the current run, on a new branch if the run went on. Returns whether it did.
    pub fn end_here(&mut self) -> bool {
        let goes_on = self.cursor() < self.len();
        if goes_on {
            self.fork();
        }
        goes_on
    }

    /// Starts an empty branch at the cursor, and makes it the current one.
    pub(super) fn fork(&mut self) {
        let (here, id) = (self.position(), self.branches.len());
        self.branches.push(Branch { parent: here.branch, fork: here.step, ..Branch::default() });
        self.forks.entry(here).or_default().push(id);
        self.path.truncate(self.path.partition_point(|&branch| branch <= here.branch));
        self.path.push(id);
    }

    /// Adds a step at the end of the current run, where the cursor is.
    pub(super) fn append(&mut self, action: Move) -> Result<(), Refusal> {
        let (step, number, current) = (self.machine.step(action)?, self.cursor(), self.current());
        let is_due = number.is_multiple_of(64)
            && number - self.landing(number)
                >= SNAPSHOT_GAP.max(2 * self.machine.config().weight());
        let branch = &mut self.branches[current];
        branch.steps.push(step);
        branch.switches.extend(action.is_switch().then_some(number as u32));
        branch.snapshots.extend(is_due.then(|| self.machine.config().clone()));
        Ok(())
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
        before - self.branches.len()
    }

    /// A step of any branch's run.
    pub fn action_on(&self, mut branch: usize, number: usize) -> Option<Move> {
        while branch > 0 && number <= self.branches[branch].fork {
            branch = self.branches[branch].parent;
        }
        let Branch { fork, steps, .. } = &self.branches[branch];
        steps.get(number.checked_sub(fork + 1)?).map(|step| step.action())
    }
}
