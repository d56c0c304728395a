//! Cuts a run down to few steps and few preemptions, by trying changes and keeping the good ones.
//!
//! It works on single steps, with the stepper's own names. A step that has to wait is put off, not
//! refused, which also mends a run in which a join took another thread than its own.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::goals::{Finding, Goals, Mark, Pending, survey};
use super::meter::Meter;
use super::space::{Cell, FLUSH, Halt, LeafId, Mode, Place, Space, Transition, Walk};
use crate::system::table::ThreadId;

/// The steps that threads may add to a run before they must all be waiting.
const STEPS_TO_SETTLE: usize = 10_000;

/// In place of a way: the thread goes on until it waits or ends, for at most so many steps.
const RUN_ON: u32 = u32::MAX;
const STEPS_TO_RUN_ON: usize = 500;

#[derive(Clone, Copy)]
struct Step {
    thread: ThreadId,
    way: u32,
}

/// A run that shows the mark.
#[derive(Clone)]
struct Trial {
    steps: Vec<Step>,
    leaves: Vec<LeafId>,
    stale_reads: usize,
    preemptions: usize,
    walk: Walk,
    mark: Option<Mark>,
    /// Whether its last step ends the run.
    is_over: bool,
}

impl Trial {
    fn cost(&self) -> (usize, usize, usize) {
        (self.stale_reads, self.preemptions, self.steps.len())
    }
}

pub struct Tidier<'a, 'b> {
    space: &'a mut Space,
    goals: Goals,
    meter: &'a mut Meter<'b>,
    transitions: Vec<Transition>,
}

impl<'a, 'b> Tidier<'a, 'b> {
    /// The space must fuse nothing, and have the stepper's names.
    pub fn new(space: &'a mut Space, goals: Goals, meter: &'a mut Meter<'b>) -> Self {
        Tidier { space, goals, meter, transitions: Vec::new() }
    }

    /// A run to the same kind of mark, as tidy as the meter allows, or else only mended.
    pub fn tidy(mut self, finding: &Finding, is_only_mended: bool) -> Option<Finding> {
        let mut steps = Vec::new();
        for turn in &finding.turns {
            let step = Step { thread: turn.thread, way: turn.way };
            steps.extend(std::iter::repeat_n(step, turn.steps as usize));
        }
        let mut best = self.replay(&steps).ok()??;
        if !is_only_mended {
            // Whatever stops it, the best run so far stands.
            let _ = self.improve(&mut best);
        }
        let mark = best.mark?;
        if best.is_over {
            return Some(Finding { mark, turns: best.walk.turns, racers: Vec::new() });
        }
        self.goals.record(self.space, best.walk, mark, None, &[]).ok()?;
        self.goals.findings.pop()
    }

    fn improve(&mut self, best: &mut Trial) -> Result<(), Halt> {
        loop {
            let before = best.cost();
            self.freshen_reads(best)?;
            self.reorder(best)?;
            self.change_threads(best, without)?;
            self.change_threads(best, running_on)?;
            if let Some(renamed) = self.replay(&self.with_first_threads(&best.steps))?
                && renamed.cost() <= best.cost()
            {
                *best = renamed;
            }
            self.reorder(best)?;
            self.drop_or_join_turns(best)?;
            if best.cost() >= before {
                return Ok(());
            }
        }
    }

    /// Keeps these steps if they show the mark at less cost, and returns whether they do.
    fn attempt(&mut self, steps: &[Step], best: &mut Trial) -> Result<bool, Halt> {
        let trial = self.replay(steps)?.filter(|trial| trial.cost() < best.cost());
        Ok(trial.map(|trial| *best = trial).is_some())
    }

    /// Tries each stale read with the newest value instead.
    fn freshen_reads(&mut self, best: &mut Trial) -> Result<(), Halt> {
        for index in 0..best.steps.len() {
            if best.leaves.get(index).is_some_and(|&it| self.space.leaf(it).weak.lag.is_some()) {
                let mut steps = best.steps.clone();
                steps[index].way = 0;
                self.attempt(&steps, best)?;
            }
        }
        Ok(())
    }

    /// Tries a change on all threads, then on each half of them, and so on down to single ones.
    fn change_threads(
        &mut self,
        best: &mut Trial,
        change: fn(&[Step], &[ThreadId]) -> Vec<Step>,
    ) -> Result<(), Halt> {
        let mut threads = threads_of(&best.steps);
        let mut size = threads.len().max(1);
        loop {
            let mut unchanged = Vec::new();
            for part in threads.chunks(size) {
                if !self.attempt(&change(&best.steps, part), best)? {
                    unchanged.extend(part);
                }
            }
            if size == 1 {
                return Ok(());
            }
            threads = unchanged;
            size = size.div_ceil(2);
        }
    }

    /// The steps, taken by the threads that are spawned first, so that no others need be spawned.
    fn with_first_threads(&self, steps: &[Step]) -> Vec<Step> {
        let first = self.space.origin.world.next_thread();
        let mut spawned = threads_of(steps);
        spawned.retain(|&thread| thread >= first);
        let rename = |step: &Step| match spawned.binary_search(&step.thread) {
            Ok(index) => Step { thread: ThreadId(first.0 + index as u32), ..*step },
            Err(_) => *step,
        };
        steps.iter().map(rename).collect()
    }

    /// Leaves out as much as it can of the end of a thread's last turn, which is at these indices.
    fn shorten(&mut self, best: &mut Trial, turn: Range<usize>) -> Result<(), Halt> {
        let mut end = turn.end;
        let mut size = turn.len().next_power_of_two() / 2;
        while size > 0 {
            if end > turn.start + size && end <= best.steps.len() {
                let steps = [&best.steps[..end - size], &best.steps[end..]].concat();
                if self.attempt(&steps, best)? {
                    end -= size;
                }
            }
            size /= 2;
        }
        Ok(())
    }

    /// Tries each turn from the last: left out with all that its thread does later, made one with
    /// its thread's next turn in either place, or left out alone.
    fn drop_or_join_turns(&mut self, best: &mut Trial) -> Result<(), Halt> {
        let mut end = best.steps.len();
        while end > 0 {
            let steps = best.steps.clone();
            let thread = steps[end - 1].thread;
            let is_other = |step: &Step| step.thread != thread;
            let start = steps[..end].iter().rposition(is_other).map_or(0, |it| it + 1);
            let (earlier, turn, later) = (&steps[..start], &steps[start..end], &steps[end..]);
            let others: Vec<Step> = later.iter().copied().filter(is_other).collect();
            let mut changes = vec![[earlier, &others].concat()];
            if let Some(resumes) = later.iter().position(|step| step.thread == thread) {
                let (between, rest) = later.split_at(resumes);
                let (next, rest) =
                    rest.split_at(rest.iter().position(is_other).unwrap_or(rest.len()));
                changes.push([earlier, turn, next, between, rest].concat());
                changes.push([earlier, between, turn, next, rest].concat());
                changes.push([earlier, later].concat());
            }
            let mut is_changed = false;
            for steps in changes {
                is_changed = is_changed || self.attempt(&steps, best)?;
            }
            if !is_changed && others.len() == later.len() {
                self.shorten(best, start..end)?;
            }
            end = start.min(best.steps.len());
        }
        Ok(())
    }

    /// Puts the steps in another order that keeps all conflicts. At each switch it prefers a thread
    /// that can go on until it waits or ends.
    fn reorder(&mut self, best: &mut Trial) -> Result<(), Halt> {
        if best.preemptions == 0 {
            return Ok(());
        }
        let needs = self.predecessors(best);
        let mut queues: FxHashMap<ThreadId, VecDeque<usize>> = FxHashMap::default();
        for (index, step) in best.steps.iter().enumerate() {
            queues.entry(step.thread).or_default().push_back(index);
        }
        let mut is_taken = vec![false; best.steps.len()];
        let mut walk = Walk::new(self.space);
        let mut order = Vec::new();
        while order.len() < best.steps.len() {
            let mut heads: Vec<usize> =
                queues.values().filter_map(|it| it.front().copied()).collect();
            heads.sort_unstable();
            let mut chosen: Option<(Walk, usize, ThreadId)> = None;
            for head in heads {
                let thread = best.steps[head].thread;
                let is_ready = |index: usize| {
                    needs[index].iter().all(|&it| is_taken[it] || best.steps[it].thread == thread)
                };
                if !is_ready(head) {
                    continue;
                }
                let mut trial = walk.clone();
                let mut count = 0;
                for &index in queues[&thread].iter().take_while(|&&index| is_ready(index)) {
                    let Some((position, way)) = self.way_of(&trial, best.steps[index])? else {
                        break;
                    };
                    trial.take(self.space, position, way);
                    count += 1;
                }
                let is_free = count > 0 && !self.can_move(&trial, thread)?;
                if is_free || (count > 0 && chosen.is_none()) {
                    chosen = Some((trial, count, thread));
                }
                if is_free {
                    break;
                }
            }
            let Some((after, count, thread)) = chosen else { return Ok(()) };
            walk = after;
            walk.turns.clear();
            for index in queues.entry(thread).or_default().drain(..count) {
                is_taken[index] = true;
                order.push(best.steps[index]);
            }
        }
        self.attempt(&order, best).map(drop)
    }

    /// For each step, the earlier ones that conflict with it directly.
    fn predecessors(&self, trial: &Trial) -> Vec<Vec<usize>> {
        // For each cell: the last step that commutes with no other, and those since.
        let mut history: FxHashMap<Cell, (Option<usize>, Vec<usize>)> = FxHashMap::default();
        let mut all = Vec::new();
        for (index, &leaf) in trial.leaves.iter().enumerate() {
            let mut needs = Vec::new();
            for it in &self.space.leaf(leaf).footprint {
                let (last, since) = history.entry(it.cell).or_default();
                needs.extend(*last);
                let is_crowd = matches!(self.space.place(it.cell), Place::Crowd(_));
                if it.mode == if is_crowd { Mode::Tally } else { Mode::Read } {
                    since.push(index);
                } else {
                    needs.append(since);
                    *last = Some(index);
                }
            }
            all.push(needs);
        }
        all
    }

    /// The ways of a thread that do not wait go into `transitions`. Returns its position.
    fn ways_of(&mut self, walk: &Walk, thread: ThreadId) -> Result<Option<usize>, Halt> {
        self.transitions.clear();
        let Some(position) = walk.position(thread) else { return Ok(None) };
        self.space.transitions(&walk.state, position, &mut self.transitions)?;
        self.meter.charge(self.space, self.transitions.len() + walk.ids.len() / 32, || 0)?;
        self.transitions.retain(|it| !self.space.leaf(it.leaf).waits());
        Ok(Some(position))
    }

    fn can_move(&mut self, walk: &Walk, thread: ThreadId) -> Result<bool, Halt> {
        self.ways_of(walk, thread)?;
        Ok(self.transitions.iter().any(|it| it.way != FLUSH && self.space.leaf(it.leaf).is_owed))
    }

    /// The position and the transition of a step, or of its thread's last way if it has fewer now.
    fn way_of(&mut self, walk: &Walk, step: Step) -> Result<Option<(usize, Transition)>, Halt> {
        let position = self.ways_of(walk, step.thread)?;
        self.transitions.retain(|it| (it.way == FLUSH) == (step.way == FLUSH));
        let way = self.transitions.get(step.way as usize).or(self.transitions.last());
        Ok(position.zip(way.copied()))
    }

    /// Takes the steps as far as they can be taken, and gives the run if it shows the mark.
    fn replay(&mut self, steps: &[Step]) -> Result<Option<Trial>, Halt> {
        let mut trial = Trial {
            steps: Vec::new(),
            leaves: Vec::new(),
            stale_reads: 0,
            preemptions: 0,
            walk: Walk::new(self.space),
            mark: None,
            is_over: false,
        };
        let mut put_off: Vec<VecDeque<Step>> = Vec::new();
        for (index, &step) in steps.iter().enumerate() {
            match put_off.iter_mut().find(|queue| queue[0].thread == step.thread) {
                Some(queue) => queue.push_back(step),
                None if self.take(&mut trial, step)? => {}
                None => put_off.push(VecDeque::from([step])),
            }
            if steps.get(index + 1).is_none_or(|next| next.thread != step.thread) {
                self.catch_up(&mut trial, &mut put_off)?;
            }
            if trial.is_over {
                break;
            }
        }
        if !trial.is_over && self.goals.wants(Mark::Deadlock) {
            self.settle(&mut trial)?;
        }
        if !trial.is_over {
            let mut pending = Pending::new();
            survey(self.space, &trial.walk.state, &mut pending)?;
            trial.mark = self.goals.in_state(self.space, &trial.walk.state, &pending, &[])?;
        }
        Ok(trial.mark.is_some().then_some(trial))
    }

    fn catch_up(
        &mut self,
        trial: &mut Trial,
        put_off: &mut Vec<VecDeque<Step>>,
    ) -> Result<(), Halt> {
        let mut length = usize::MAX;
        while length != trial.steps.len() {
            length = trial.steps.len();
            for queue in put_off.iter_mut() {
                while let Some(&step) = queue.front()
                    && self.take(trial, step)?
                {
                    queue.pop_front();
                }
            }
            put_off.retain(|queue| !queue.is_empty());
        }
        Ok(())
    }

    /// Lets each thread run until it waits, for as long as one can move.
    fn settle(&mut self, trial: &mut Trial) -> Result<(), Halt> {
        let most = trial.steps.len() + STEPS_TO_SETTLE.min(100 + 2 * trial.steps.len());
        let mut length = usize::MAX;
        while length != trial.steps.len() {
            length = trial.steps.len();
            let last = trial.steps.last().map(|step| step.thread);
            for thread in last.into_iter().chain(trial.walk.ids.clone()) {
                self.run_on(trial, thread, most)?;
            }
        }
        Ok(())
    }

    /// Lets a thread run until it waits, or the run has `most` steps.
    fn run_on(&mut self, trial: &mut Trial, thread: ThreadId, most: usize) -> Result<(), Halt> {
        while trial.steps.len() < most
            && self.can_move(&trial.walk, thread)?
            && self.take(trial, Step { thread, way: 0 })?
        {}
        Ok(())
    }

    /// Returns whether the step could be taken.
    fn take(&mut self, trial: &mut Trial, step: Step) -> Result<bool, Halt> {
        if trial.is_over {
            return Ok(false);
        }
        if step.way == RUN_ON {
            let most = trial.steps.len() + STEPS_TO_RUN_ON;
            return self.run_on(trial, step.thread, most).map(|()| true);
        }
        let Some((position, transition)) = self.way_of(&trial.walk, step)? else {
            return Ok(false);
        };
        let first = self.space.origin.world.active().id;
        let active = trial.steps.iter().rfind(|it| it.way != FLUSH).map_or(first, |it| it.thread);
        trial.stale_reads += usize::from(self.space.leaf(transition.leaf).weak.lag.is_some());
        if active != step.thread && step.way != FLUSH && self.can_move(&trial.walk, active)? {
            trial.preemptions += 1;
        }
        if !self.space.leaf(transition.leaf).has_successor() {
            trial.is_over = true;
            trial.mark = self.goals.in_step(self.space, &trial.walk.state, position, transition)?;
        }
        trial.walk.take(self.space, position, transition);
        trial.steps.push(Step { way: transition.way, ..step });
        trial.leaves.push(transition.leaf);
        Ok(true)
    }
}

fn threads_of(steps: &[Step]) -> Vec<ThreadId> {
    let mut threads: Vec<ThreadId> = steps.iter().map(|step| step.thread).collect();
    threads.sort_unstable();
    threads.dedup();
    threads
}

/// The steps without those of some threads, which are in order.
fn without(steps: &[Step], threads: &[ThreadId]) -> Vec<Step> {
    steps.iter().filter(|step| threads.binary_search(&step.thread).is_err()).copied().collect()
}

/// The steps, with each of some threads running on after its last, which saves a preemption.
fn running_on(steps: &[Step], threads: &[ThreadId]) -> Vec<Step> {
    let mut is_past = vec![false; threads.len()];
    let mut reversed = Vec::new();
    for &step in steps.iter().rev() {
        if let Ok(index) = threads.binary_search(&step.thread)
            && !std::mem::replace(&mut is_past[index], true)
            && !reversed.is_empty()
        {
            reversed.push(Step { way: RUN_ON, ..step });
        }
        reversed.push(step);
    }
    reversed.reverse();
    reversed
}
