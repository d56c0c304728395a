//! Why each thread of a program can or cannot move, and what that makes of the run.

use std::ops::ControlFlow;

use super::{Access, Attempt, Awaited, Effects, Ending, Refusal, Rouse, Thread, Wait, World};
use crate::system::table::{Move, Reason, RuleId, Status, ThreadId};

/// Whether a thread could take a step if it were active, whatever K says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Ended,
    CanMove,
    /// It waits. That holds too if only a spurious wake-up could move it.
    Waits(Wait),
    /// The run is over for every thread.
    RunIsOver,
}

/// Two threads that could each take a step, with the accesses of those steps that race.
pub type Race = [(ThreadId, Access); 2];

/// Ways of one step that are looked at for a race.
const MOST_RACING_WAYS: usize = 4096;

impl World {
    pub fn standing(&self, thread: &Thread) -> Standing {
        let Some(location) = self.location(thread) else { return Standing::Ended };
        if self.ending.is_some() {
            return Standing::RunIsOver;
        }
        if let Some(sleep) = thread.sleep.filter(|sleep| sleep.rouse != Rouse::ByTimeout) {
            return Standing::Waits(sleep.wait(location));
        }
        match self.seen_by(thread.id).attempt(0) {
            Ok(_) | Err(Refusal::RunTooLong) => Standing::CanMove,
            Err(Refusal::Waits(wait)) => Standing::Waits(wait),
            Err(_) => Standing::RunIsOver,
        }
    }

    /// Whether a thread waits in an `idle` block.
    pub fn is_idle(&self, thread: &Thread) -> bool {
        thread.local.as_ref().is_some_and(|local| self.program.is_idle(local))
            && matches!(self.standing(thread), Standing::Waits(_))
    }

    /// Whether the program has exited, or each of its threads has ended or is idle.
    pub fn has_ended_normally(&self) -> bool {
        matches!(self.ending, None | Some(Ending::Exited(_)))
            && self.flushable().is_empty()
            && self.threads().all(|thread| thread.local.is_none() || self.is_idle(thread))
    }

    /// The first `most` ways that a thread's next step could go if it were active.
    pub fn ways(&self, thread: ThreadId, most: usize) -> Vec<Attempt> {
        let mut ways = Vec::new();
        if self.thread(thread).is_some() && most > 0 {
            let _ = self.seen_by(thread).each_way(|attempt| {
                ways.push(attempt);
                if ways.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        }
        ways
    }

    /// How many ways the active thread's step can go, counting no further than `most`.
    pub fn way_count(&self, most: usize) -> usize {
        let mut count = 0;
        let _ = self.each_way(|_| {
            count += 1;
            if count < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        count
    }

    /// Every legal move: the ways of the active thread's step, the flushes, then the switches.
    pub fn moves(&self) -> Vec<Move> {
        let ways = (0..self.way_count(usize::MAX) as u32).map(|way| Move::Apply(RuleId(way)));
        let flushes = self.flushable().into_iter().map(Move::Flush);
        ways.chain(flushes).chain(self.waiting().map(|thread| Move::Switch(thread.id))).collect()
    }

    pub fn reason(&self, thread: &Thread) -> Reason {
        let Some(local) = &thread.local else { return Reason::Finished };
        if !self.bound.allows(thread.switches) {
            return Reason::OutOfSwitches;
        }
        match self.standing(thread) {
            Standing::Ended => Reason::Finished,
            Standing::CanMove => Reason::CanMove,
            Standing::Waits(Wait { awaited: Awaited::Assumption, .. }) => Reason::NoRule,
            Standing::Waits(_) if self.program.is_idle(local) => Reason::NoRule,
            Standing::Waits(_) => Reason::Locked,
            Standing::RunIsOver if self.program.is_at_wait(local) => Reason::Locked,
            Standing::RunIsOver => Reason::NoRule,
        }
    }

    /// A program's target is its failure.
    pub fn status(&self) -> Status {
        if self.failure().is_some() {
            Status::Target
        } else if self.has_ended_normally() {
            Status::Finished
        } else if self.reason(&self.active) == Reason::CanMove || !self.flushable().is_empty() {
            Status::Running
        } else if self.waiting().any(|thread| self.reason(thread) == Reason::CanMove) {
            Status::MustSwitch
        } else {
            Status::Stuck
        }
    }

    /// Stuck with a locked thread and none out of switches, so that the bound is not to blame.
    pub fn is_deadlock(&self) -> bool {
        if matches!(self.ending, Some(Ending::Unknown(_))) || self.status() != Status::Stuck {
            return false;
        }
        let any = |reason: Reason| self.threads().any(|thread| self.reason(thread) == reason);
        any(Reason::Locked) && !any(Reason::OutOfSwitches)
    }

    /// A data race between two of these threads, or else of one of them with an earlier access.
    pub fn race_among(&self, threads: &[ThreadId]) -> Option<Race> {
        self.imminent_race(threads).or_else(|| Some(self.late_race(threads)?.race))
    }

    /// A race between the next steps of two of these threads.
    pub fn imminent_race(&self, threads: &[ThreadId]) -> Option<Race> {
        let mut steps: Vec<Effects> = Vec::new();
        for thread in threads.iter().filter_map(|&id| self.thread(id)) {
            if !self.bound.allows(thread.switches) {
                continue;
            }
            let earlier = steps.len();
            for Attempt { effects, .. } in self.ways(thread.id, MOST_RACING_WAYS) {
                for other in &steps[..earlier] {
                    if let Some((first, second)) = other.race_with(&effects) {
                        return Some([(other.thread, first), (thread.id, second)]);
                    }
                }
                steps.push(effects);
            }
        }
        None
    }

    /// What a sleeper would do if it were woken and left to run, until it sleeps, waits or ends.
    pub fn steps_if_woken(&self, thread: ThreadId) -> impl Iterator<Item = Effects> {
        let mut world = self.seen_by(thread);
        world.active.sleep = None;
        std::iter::from_fn(move || {
            let attempt = world.attempt(0).ok().filter(|_| world.active.sleep.is_none())?;
            world = attempt.after;
            Some(attempt.effects)
        })
    }

    /// Whether switching away now would be a preemption.
    pub fn would_preempt(&self) -> bool {
        self.standing(&self.active) == Standing::CanMove
    }
}
