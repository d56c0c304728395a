//! A configuration of a program, with the step that led to it.

use super::survey::Survey;
use crate::session::trace::History;
use crate::system::program::{Access, Address, Effects, Ending, Location, Note, Variable, World};

/// Of a step that writes more, such as a `memset`, only this many places are pointed out.
const MOST_TOUCHED: usize = 64;

pub struct ProgramScene {
    pub world: World,
    /// The configuration before the last step.
    pub before: Option<World>,
    /// What that step did, unless it was a switch.
    pub effects: Option<Effects>,
    /// The bytes that it wrote, and the locks and conditions that it used.
    pub touched: Vec<Address>,
    pub globals: Vec<Variable>,
    pub globals_before: Vec<Variable>,
    pub survey: Survey,
}

impl ProgramScene {
    pub fn new(history: &History, world: &World) -> Self {
        let last = history.cursor().checked_sub(1).and_then(|from| history.passages(from).next());
        let (before, effects) = last.map_or((None, None), |it| (Some(it.before), it.effects));
        let globals = |world: &World| world.program().globals(world);
        ProgramScene {
            survey: Survey::quick(world, before.as_ref(), history.fact()),
            touched: effects.as_ref().map(touched).unwrap_or_default(),
            globals: globals(world),
            globals_before: before.as_ref().map(globals).unwrap_or_default(),
            world: world.clone(),
            before,
            effects,
        }
    }

    /// Where the run failed, or arrived at what is not modelled.
    pub fn fault_location(&self) -> Option<Location> {
        match self.world.ending()? {
            Ending::Failed(fault) | Ending::Unknown(fault) => Some(fault.location),
            Ending::Exited(_) => None,
        }
    }

    /// The bytes that the failing step read, or that a deadlock or a race is about.
    pub fn suspects(&self) -> Vec<Address> {
        let failing = self.effects.as_ref().filter(|_| self.world.failure().is_some());
        let read = failing.into_iter().flat_map(|effects| &effects.accesses).map(first_byte);
        read.chain(self.survey.contested.iter().copied()).take(MOST_TOUCHED).collect()
    }
}

fn first_byte(access: &Access) -> Address {
    access.word + u64::from(access.mask.trailing_zeros())
}

fn touched(effects: &Effects) -> Vec<Address> {
    let writes = effects.accesses.iter().filter(|access| access.new.is_some());
    let mut touched: Vec<Address> = writes.take(MOST_TOUCHED).map(first_byte).collect();
    touched.extend(effects.signals.iter().map(|signal| signal.on));
    touched.extend(effects.sleep.iter().chain(&effects.roused).map(|sleep| sleep.on));
    for note in &effects.notes {
        if let Note::Acquires(lock) | Note::Releases(lock) = note {
            touched.push(*lock);
        }
    }
    touched
}
