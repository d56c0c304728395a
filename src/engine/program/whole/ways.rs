//! The ways of a step in place, counted as the stepper counts them, and when time may pass.

use std::convert::Infallible;

use super::world::FlatWorld;
use crate::system::program::time::{self, Motion, Prospect, Prospects};
use crate::system::program::{Choices, Local, Program, Rouse, Sleep, Slot, Stop, Wait};
use crate::system::table::ThreadId;

/// The combinations of a step's choices that are tried before it is taken to wait.
const MOST_TRIED: u32 = 4096;

/// Why a thread cannot take its step now.
#[derive(Default)]
pub struct Blockage {
    /// What its first way waits for, unless that is time.
    pub wait: Option<Wait>,
    /// The earliest time at which one of its ways is due.
    pub due: Option<u64>,
    /// All that it has looked at.
    pub slots: Vec<Slot>,
    pub asks_for_children: bool,
}

impl FlatWorld {
    /// Drafts the `wanted`th way of a thread's step, or its last if it has fewer, and says which.
    /// The caller knows that time may reach `now`.
    pub fn draft_way(
        &mut self,
        program: &dyn Program,
        id: ThreadId,
        wanted: u32,
        now: Option<u64>,
    ) -> Result<u32, Blockage> {
        let mut blockage = Blockage::default();
        let mut choices = Choices::default();
        let mut ways = 0;
        for tried in 0..MOST_TRIED {
            self.try_step(program, id, &mut choices);
            match (&self.draft.stop, self.draft.due) {
                (&Stop::Waits(wait), _) if tried == 0 => blockage.wait = Some(wait),
                (Stop::Waits(_), _) => {}
                (_, Some(due)) if now.is_none_or(|now| now < due) => {
                    blockage.due = Some(blockage.due.map_or(due, |earlier| earlier.min(due)));
                }
                _ if ways == wanted => {
                    let Some(due) = blockage.due else { return Ok(ways) };
                    // The way that was passed over counts too, if its time can come.
                    self.undo();
                    if self.lets_time_reach(due) {
                        return self.draft_way(program, id, wanted, Some(due));
                    }
                    choices.rewind();
                    self.try_step(program, id, &mut choices);
                    return Ok(ways);
                }
                _ => ways += 1,
            }
            self.undo();
            blockage.slots.extend(self.journal.entries.iter().map(|it| Slot::Word(it.word)));
            blockage.slots.extend(self.draft.others.iter().map(|it| it.0));
            blockage.asks_for_children |= self.draft.asks_for_children;
            if !choices.advance() {
                break;
            }
        }
        match ways.checked_sub(1) {
            Some(last) => self.draft_way(program, id, last, now),
            None => Err(blockage),
        }
    }

    pub fn lets_time_reach(&mut self, due: u64) -> bool {
        let ids = self.live().collect();
        let start = Excursion::default();
        let Ok(may_pass) = time::may_pass(&mut Excursions { world: self, ids }, &start, due);
        may_pass
    }
}

/// How a configuration differs from the world, after one thread has moved alone.
#[derive(Clone, Default)]
struct Excursion {
    mover: Option<(ThreadId, Local, Option<Sleep>)>,
    /// In order.
    slots: Vec<(Slot, u64)>,
}

struct Excursions<'a> {
    world: &'a mut FlatWorld,
    ids: Vec<ThreadId>,
}

impl Excursions<'_> {
    /// Exchanges an excursion with what the world has in its place.
    fn swap(&mut self, excursion: &mut Excursion) {
        for (slot, value) in &mut excursion.slots {
            *value = self.world.replace(*slot, *value);
        }
        if let Some((id, local, sleep)) = &mut excursion.mover {
            std::mem::swap(&mut self.world.threads[id.index()].local, local);
            let other = std::mem::replace(sleep, self.world.thread(*id).sleep);
            self.world.set_sleep(*id, other);
        }
    }

    /// Where the drafted step leads from an excursion, unless it does what no spin does.
    fn after_draft(&self, before: &Excursion) -> Option<Excursion> {
        let FlatWorld { draft, journal, .. } = &*self.world;
        let stays = matches!(draft.stop, Stop::Continues | Stop::Sleeps(_));
        if !stays || !draft.spawned.is_empty() || !draft.woken.is_empty() {
            return None;
        }
        let mut slots: Vec<Slot> = journal.changes().map(|it| Slot::Word(it.0)).collect();
        slots.extend(draft.others.iter().map(|it| it.0).chain(before.slots.iter().map(|it| it.0)));
        slots.sort_unstable();
        slots.dedup();
        Some(Excursion {
            mover: Some((draft.thread, draft.local.clone(), draft.sleep())),
            slots: slots.into_iter().map(|slot| (slot, self.world.value(slot))).collect(),
        })
    }
}

impl Prospects for Excursions<'_> {
    type State = Excursion;
    type Error = Infallible;

    const LONGEST_SPIN: usize = 128;

    fn thread_count(&self, _: &Excursion) -> usize {
        self.ids.len()
    }

    fn prospect(
        &mut self,
        at: &Excursion,
        thread: usize,
    ) -> Result<Prospect<Excursion>, Infallible> {
        let id = self.ids[thread];
        let program = self.world.program.clone();
        let mut displaced = at.clone();
        self.swap(&mut displaced);
        let is_owed = self.world.thread(id).sleep.is_none_or(|it| it.rouse != Rouse::Spuriously);
        let mut prospect = Prospect { due: None, motion: Motion::Waits };
        let mut choices = Choices::default();
        for _ in 0..MOST_TRIED {
            self.world.try_step(&*program, id, &mut choices);
            if !matches!(self.world.draft.stop, Stop::Waits(_)) {
                prospect.offer(self.world.draft.due, is_owed, || self.after_draft(at));
            }
            self.world.undo();
            if !choices.advance() {
                break;
            }
        }
        self.swap(&mut displaced);
        Ok(prospect)
    }

    fn is_back(&self, _start: &Excursion, after: &Excursion, _thread: usize) -> bool {
        let Some((id, local, sleep)) = &after.mover else { return true };
        let thread = self.world.thread(*id);
        let live = |local: &Local| {
            let mut live = local.clone();
            self.world.program.forget_dead(&mut live);
            live
        };
        *sleep == thread.sleep
            && after.slots.iter().all(|&(slot, value)| self.world.value(slot) == value)
            && live(local) == live(&thread.local)
    }
}
