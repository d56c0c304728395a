//! What lies behind a fault, so that findings which one change would mend are told as one.

use super::places::place;
use super::why::{Fact, raced_for};
use crate::base::question::Question;
use crate::system::program::{Location, World};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cause {
    /// A clause, such as "memory is freed at cache.c:31".
    pub description: String,
    pub location: Option<Location>,
}

/// `None` if the fault here is its own cause, as far as one configuration tells.
pub fn cause(world: &World, fact: &Fact) -> Option<Cause> {
    if fact.question == Question::Race {
        let name = raced_for(world, world.race_among(&fact.threads)?);
        return Some(Cause { description: format!("nothing guards `{name}`"), location: None });
    }
    let object = world.failure()?.stale?;
    let at = world.ended_by(object)?.location;
    let deed = match world.thread_of(object) {
        Some(_) => "a thread is joined or detached",
        None => "memory is freed",
    };
    Some(Cause { description: format!("{deed} at {}", place(world, at)), location: Some(at) })
}
