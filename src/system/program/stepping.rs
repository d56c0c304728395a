//! Takes a step of a program: runs the interpreter against a world, once for each way it can go.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::execution::{Choices, Execution};
use super::time::{self, Motion, Prospect, Prospects};
use super::weak::take_flush;
use super::{Access, Awaited, Effects, Ending, Fault, Rouse, Stamp, Wait, World, take_step};
use crate::base::limits;
use crate::base::text::thousands;
use crate::system::table::{Move, RuleId, ThreadId};

/// Moves of a run that are taken between two copies of the world.
const STRETCH: usize = 4096;

/// Why a move cannot be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The run has failed, exited, or arrived at what is not modelled.
    RunIsOver,
    ThreadHasEnded,
    Waits(Wait),
    /// The step can go only this many ways.
    NoSuchWay(u32),
    NoSuchThread(ThreadId),
    IsActive(ThreadId),
    OutOfSwitches(ThreadId),
    /// Programs have no kill rules.
    NoKills,
    NothingToFlush(ThreadId),
    RunTooLong,
}

/// One way that a step can go.
pub struct Attempt {
    pub after: World,
    pub effects: Effects,
    /// Whether the first answer to every choice leads here, as [`World::step_plainly`] needs.
    pub is_plain: bool,
}

impl World {
    /// Takes a move, or changes nothing and says why not. `Apply` names a way, counted from 0.
    /// A switch has no effects.
    pub fn step(&mut self, action: Move) -> Result<Option<Effects>, Refusal> {
        match action {
            Move::Switch(thread) => self.switch(thread).map(|()| None),
            Move::Kill(..) => Err(Refusal::NoKills),
            Move::Flush(thread) => self.flush(thread).map(Some),
            Move::Apply(way) => {
                let attempt = self.attempt(way.0)?;
                *self = attempt.after;
                Ok(Some(attempt.effects))
            }
        }
    }

    /// Takes moves until one is refused.
    pub fn run(&mut self, moves: &[Move]) -> Result<(), Refusal> {
        for stretch in moves.chunks(STRETCH) {
            let before = self.clone();
            if stretch.iter().try_for_each(|&action| self.step_in_place(action)).is_err() {
                *self = before;
                stretch.iter().try_for_each(|&action| self.step(action).map(drop))?;
            }
        }
        Ok(())
    }

    /// If it fails, this world may be spoilt.
    fn step_in_place(&mut self, action: Move) -> Result<(), Refusal> {
        match action {
            Move::Apply(RuleId(0)) => self.step_plainly().map(drop),
            _ => self.step(action).map(drop),
        }
    }

    pub fn switch(&mut self, id: ThreadId) -> Result<(), Refusal> {
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        if id == self.active.id {
            return Err(Refusal::IsActive(id));
        }
        let entering = self.inactive.get(&id).ok_or(Refusal::NoSuchThread(id))?;
        if !self.bound.allows(entering.switches) {
            return Err(Refusal::OutOfSwitches(id));
        }
        self.steps += 1;
        self.active.switches = self.active.switches.saturating_add(1);
        self.active.since = self.steps;
        self.activate(id);
        Ok(())
    }

    /// Writes the oldest store in a thread's buffer to memory, whichever thread is active.
    pub fn flush(&mut self, id: ThreadId) -> Result<Effects, Refusal> {
        if self.ending.is_some() {
            return Err(Refusal::RunIsOver);
        }
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        let thread = self.thread(id).ok_or(Refusal::NoSuchThread(id))?;
        let (_, made) = self.buffer(thread).next().ok_or(Refusal::NothingToFlush(id))?;
        self.steps += 1;
        let location = made.map(|it| it.location).unwrap_or_default();
        let stamp = Stamp { step: self.steps, thread: id, location };
        let program = self.program.clone();
        let mut effects = Effects { thread: id, location, ..Effects::default() };
        let choices = &mut Choices::default();
        let mut execution =
            Execution { world: self, choices, stamp, effects: &mut effects, wakes: Vec::new() };
        if let Some(stop) = take_flush(&*program, &mut execution) {
            execution.finish_flush(stop);
        }
        Ok(effects)
    }

    fn activate(&mut self, id: ThreadId) {
        if let Some(entering) = self.inactive.remove(&id) {
            let leaving = std::mem::replace(&mut self.active, entering);
            if leaving.local.is_some() {
                self.inactive.insert(leaving.id, leaving);
            }
        }
    }

    /// This world with another thread active, whatever K says, and no step or switch counted.
    pub fn seen_by(&self, id: ThreadId) -> World {
        let mut world = self.clone();
        world.activate(id);
        world
    }

    /// The `way`th way, from 0, that the active thread's step can go.
    pub fn attempt(&self, way: u32) -> Result<Attempt, Refusal> {
        let mut found = None;
        let mut count = 0;
        self.each_way(|attempt| {
            if count == way {
                found = Some(attempt);
                return ControlFlow::Break(());
            }
            count += 1;
            ControlFlow::Continue(())
        })?;
        found.ok_or(Refusal::NoSuchWay(count))
    }

    /// Visits the ways that the active thread's step can go, in order. It fails if there is none.
    pub fn each_way(&self, visit: impl FnMut(Attempt) -> ControlFlow<()>) -> Result<(), Refusal> {
        self.each_way_if(|due| self.lets_time_reach(due), visit)
    }

    fn lets_time_reach(&self, due: u64) -> bool {
        let live = self.threads().filter(|thread| thread.local.is_some());
        let Ok(may_pass) = time::may_pass(&mut Ids(live.map(|it| it.id).collect()), self, due);
        may_pass
    }

    fn each_way_if(
        &self,
        is_time: impl Fn(u64) -> bool,
        mut visit: impl FnMut(Attempt) -> ControlFlow<()>,
    ) -> Result<(), Refusal> {
        let mut choices = Choices::default();
        let mut result = Err(Refusal::RunIsOver);
        for tried in 0.. {
            let mut after = self.clone();
            match after.execute(&mut choices, &is_time) {
                Ok(effects) => {
                    result = Ok(());
                    let is_plain = tried == 0 && effects.due().is_none();
                    if visit(Attempt { after, effects, is_plain }).is_break() {
                        break;
                    }
                }
                Err(refusal) if tried == 0 => result = Err(refusal),
                Err(_) => {}
            }
            if !choices.advance() {
                break;
            }
            if tried + 1 == limits::WAYS {
                let _ = visit(self.past_the_limit_on_ways());
                return Ok(());
            }
        }
        result
    }

    /// A last way that stands for all those which are not tried.
    fn past_the_limit_on_ways(&self) -> Attempt {
        let location = self.location(&self.active).unwrap_or_default();
        let limit = thousands(limits::WAYS);
        let fault =
            Fault::new(location, format!("a step can go more than the limit of {limit} ways"));
        let mut after = self.clone();
        after.steps += 1;
        after.ending = Some(Ending::Unknown(Arc::new(fault)));
        let effects = Effects { thread: self.active.id, location, ..Effects::default() };
        Attempt { after, effects, is_plain: false }
    }

    /// Takes the step with the first answer to every choice, and copies nothing to do so.
    /// If that waits or needs time to pass, this world is spoilt and must be thrown away.
    pub fn step_plainly(&mut self) -> Result<Effects, Refusal> {
        self.execute(&mut Choices::default(), |_| false)
    }

    /// What a waiting thread's step touches before it finds that it has to wait.
    pub fn touched_while_waiting(&self, thread: ThreadId) -> Vec<Access> {
        let mut effects = Effects::default();
        let _ = self.seen_by(thread).execute_into(&mut Choices::default(), &mut effects);
        effects.accesses
    }

    fn execute(
        &mut self,
        choices: &mut Choices,
        is_time: impl Fn(u64) -> bool,
    ) -> Result<Effects, Refusal> {
        let mut effects = Effects::default();
        self.execute_into(choices, &mut effects)?;
        if effects.due().is_some_and(|due| !is_time(due)) {
            let wait = Wait { awaited: Awaited::Time, location: effects.location };
            return Err(Refusal::Waits(wait));
        }
        Ok(effects)
    }

    fn execute_into(
        &mut self,
        choices: &mut Choices,
        effects: &mut Effects,
    ) -> Result<(), Refusal> {
        if self.ending.is_some() {
            return Err(Refusal::RunIsOver);
        }
        if self.steps() >= limits::STEPS {
            return Err(Refusal::RunTooLong);
        }
        let location = self.location(&self.active).ok_or(Refusal::ThreadHasEnded)?;
        let roused = self.active.sleep;
        let mut local = self.active.local.take().ok_or(Refusal::ThreadHasEnded)?;
        let program = self.program.clone();
        let thread = self.active.id;
        self.steps += 1;
        let stamp = Stamp { step: self.steps, thread, location };
        *effects = Effects { thread, location, roused, ..Effects::default() };
        let mut execution = Execution { world: self, choices, stamp, effects, wakes: Vec::new() };
        let stop = take_step(&*program, Arc::make_mut(&mut local), &mut execution);
        execution.world.active.local = Some(local);
        execution.finish(stop).map_err(Refusal::Waits)
    }
}

/// The threads of a world that have not ended.
struct Ids(Vec<ThreadId>);

impl Prospects for Ids {
    type State = World;
    type Error = Infallible;

    const LONGEST_SPIN: usize = 1024;

    fn thread_count(&self, _world: &World) -> usize {
        self.0.len()
    }

    fn prospect(&mut self, world: &World, thread: usize) -> Result<Prospect<World>, Infallible> {
        let mut prospect = Prospect { due: None, motion: Motion::Waits };
        let consider = |Attempt { after, effects, .. }: Attempt| {
            let is_owed = effects.roused.is_none_or(|sleep| sleep.rouse != Rouse::Spuriously);
            let leaves = effects.ended || !effects.spawned.is_empty() || after.ending.is_some();
            prospect.offer(effects.due(), is_owed, || (!leaves).then_some(after));
            ControlFlow::Continue(())
        };
        let _ = world.seen_by(self.0[thread]).each_way_if(|_| true, consider);
        Ok(prospect)
    }

    fn is_back(&self, before: &World, after: &World, thread: usize) -> bool {
        let live = |world: &World| world.thread(self.0[thread]).map(|it| world.essence_of(it));
        live(before) == live(after) && before.memory.words().eq(after.memory.words())
    }
}
