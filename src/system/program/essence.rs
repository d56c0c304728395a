//! What makes two configurations the same: all that a later step can depend on, and nothing that
//! only explains a run. Whatever compares worlds starts from here, and adds or renames what it must.

use super::weak::Weak;
use super::{Address, Ending, Local, Object, Sleep, Thread, World};
use crate::system::table::Bound;

/// The part that threads share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SharedEssence {
    /// The words that are not zero, in order.
    pub memory: Vec<(Address, u64)>,
    /// As [`World::joinable`] gives them.
    pub joinable: Vec<(Object, Option<u64>)>,
    /// What the memory model keeps, packed.
    pub weak: Vec<u8>,
}

/// The part that is one thread's own, whichever thread it is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ThreadEssence {
    /// Empty if it has ended. Dead locals are forgotten until the run is over.
    pub local: Local,
    pub sleep: Option<Sleep>,
    pub handle: Option<Object>,
}

impl World {
    pub fn shared_essence(&self) -> SharedEssence {
        let has_exited = matches!(self.ending, Some(Ending::Exited(_)));
        let joinable = self.joinable().filter(|_| !has_exited).collect();
        let mut weak = Vec::new();
        Weak::clone(&self.weak).pack(&mut weak);
        SharedEssence { memory: self.memory.words().collect(), joinable, weak }
    }

    pub fn essence_of(&self, thread: &Thread) -> ThreadEssence {
        let mut local = thread.local.as_deref().cloned().unwrap_or_default();
        if thread.local.is_some() && self.ending.is_none() {
            self.program.forget_dead(&mut local);
        }
        ThreadEssence { local, sleep: thread.sleep, handle: thread.handle }
    }

    /// Equal for two worlds only if the same moves lead from both to the same findings.
    pub fn fingerprint(&self) -> Vec<u64> {
        let ending = match &self.ending {
            None => 0,
            Some(Ending::Failed(fault)) => 1 + (u64::from(fault.location.line) << 2),
            Some(Ending::Exited(_)) => 2,
            Some(Ending::Unknown(_)) => 3,
        };
        let mut words = vec![ending, self.inactive.len() as u64, self.next_thread.0.into()];
        for thread in self.threads() {
            let ThreadEssence { local, sleep, handle } = self.essence_of(thread);
            let switches = if self.bound == Bound::Unbounded { 0 } else { thread.switches };
            words.extend([thread.id.0, switches, local.len() as u32].map(u64::from));
            words.push(thread.parent.map_or(u64::MAX, |parent| parent.0.into()));
            words.push(handle.unwrap_or_default().0);
            words.push(sleep.map_or(u64::MAX, |sleep| sleep.on));
            words.extend(local);
        }
        let SharedEssence { memory, joinable, weak } = self.shared_essence();
        words.extend([joinable.len(), weak.len()].map(|count| count as u64));
        for (handle, result) in joinable {
            words.extend([handle.0, result.is_some().into(), result.unwrap_or(0)]);
        }
        words.extend(weak.into_iter().map(u64::from));
        words.extend(memory.into_iter().flat_map(<[u64; 2]>::from));
        words
    }
}
