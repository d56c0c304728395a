//! The past of a run, worked out again from the snapshots without moving the cursor.

use super::History;
use crate::system::program::{Effects, World};
use crate::system::stepper::{self, Snapshot, Stepper};

/// One step of a program's run.
pub struct Passage {
    pub before: World,
    /// A switch has none.
    pub effects: Option<Effects>,
    pub after: World,
}

impl History {
    /// A stepper of its own, after a step of the current run.
    pub fn stepper_at(&self, step: usize) -> Stepper {
        let mut stepper = self.stepper().clone();
        stepper.restore(self.snapshot_before(step));
        for taken in (stepper.steps() + 1..=step).map_while(|number| self.step(number)) {
            stepper.redo(&[taken]);
        }
        stepper
    }

    /// The configuration after a step of the current run. `None` for a table, and past the end.
    pub fn world_at(&self, step: usize) -> Option<World> {
        let now = self.stepper().world()?;
        let Snapshot::Program(snapshot) = self.snapshot_before(step) else { return None };
        let is_nearer = (snapshot.steps()..=step).contains(&now.steps());
        let mut world = if is_nearer { now.clone() } else { World::clone(snapshot) };
        for number in world.steps() + 1..=step {
            stepper::redo(&mut world, self.step(number)?);
        }
        Some(world)
    }

    /// The steps of the current run that follow step `from`, to its end.
    pub fn passages(&self, from: usize) -> impl Iterator<Item = Passage> {
        let mut next = self.world_at(from);
        std::iter::from_fn(move || {
            let before = next.take()?;
            let action = self.action(before.steps() + 1)?;
            let mut after = before.clone();
            let effects = after.step(action).ok()?;
            next = Some(after.clone());
            Some(Passage { before, effects, after })
        })
    }
}
