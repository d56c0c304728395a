//! When time may pass, if computing takes none.
//!
//! A way that is [due](super::Note::Due) can be taken only if none is due earlier, and every thread
//! that has a way which is not due only spins.

/// What a thread could do next, whatever time it is.
pub struct Prospect<S> {
    /// The earliest time at which one of its ways is due.
    pub due: Option<u64>,
    pub motion: Motion<S>,
}

impl<S> Prospect<S> {
    /// Takes in the thread's next way that does not wait. `after` is `None` if that leaves.
    pub fn offer(&mut self, due: Option<u64>, is_owed: bool, after: impl FnOnce() -> Option<S>) {
        if let Some(due) = due {
            self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
        } else if is_owed && matches!(self.motion, Motion::Waits) {
            self.motion = after().map_or(Motion::Leaves, Motion::To);
        }
    }
}

/// Where a thread's first way leads, of those that are owed and need no time to pass.
pub enum Motion<S> {
    /// It has none.
    Waits,
    To(S),
    /// It spawns, or ends its thread or the run.
    Leaves,
}

/// The configurations of one back end. Each thread keeps its place as another moves.
pub trait Prospects {
    type State: Clone;
    type Error;

    /// The most moves of one thread in which a spin is recognised.
    const LONGEST_SPIN: usize;

    fn thread_count(&self, state: &Self::State) -> usize;

    fn prospect(
        &mut self,
        state: &Self::State,
        thread: usize,
    ) -> Result<Prospect<Self::State>, Self::Error>;

    /// Whether a thread that has moved alone is back where it was, with all that it shares.
    fn is_back(&self, before: &Self::State, after: &Self::State, thread: usize) -> bool;
}

/// Whether a way that is due at this time can be taken now.
pub fn may_pass<P: Prospects>(all: &mut P, state: &P::State, due: u64) -> Result<bool, P::Error> {
    let mut waiting = Vec::new();
    let mut moving = Vec::new();
    for thread in 0..all.thread_count(state) {
        let prospect = all.prospect(state, thread)?;
        match prospect.motion {
            _ if prospect.due.is_some_and(|other| other < due) => return Ok(false),
            Motion::Leaves => return Ok(false),
            Motion::Waits => waiting.push(thread),
            Motion::To(next) => moving.push((thread, next)),
        }
    }
    for (thread, next) in moving {
        if !only_spins(all, state, thread, next, &waiting)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether a thread comes back to `start` by itself, and on its way lets no waiting thread go on,
/// as it would by giving back a lock.
fn only_spins<P: Prospects>(
    all: &mut P,
    start: &P::State,
    thread: usize,
    mut state: P::State,
    waiting: &[usize],
) -> Result<bool, P::Error> {
    let mut circle = Vec::new();
    while !all.is_back(start, &state, thread) {
        let Motion::To(next) = all.prospect(&state, thread)?.motion else { return Ok(false) };
        if circle.len() == P::LONGEST_SPIN {
            return Ok(false);
        }
        circle.push(std::mem::replace(&mut state, next));
    }
    for state in &circle {
        for &other in waiting {
            if !matches!(all.prospect(state, other)?.motion, Motion::Waits) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
