//! What the threads of a state could do next, for the question whether time may pass.

use super::{Halt, Space, State};
use crate::system::program::time::{Motion, Prospect, Prospects};

impl Prospects for Space {
    type State = State;
    type Error = Halt;

    const LONGEST_SPIN: usize = 128;

    fn thread_count(&self, state: &State) -> usize {
        state.threads.len()
    }

    fn prospect(&mut self, state: &State, position: usize) -> Result<Prospect<State>, Halt> {
        let mut transitions = Vec::new();
        self.each_transition_if(state, position, |_, _| Ok(true), |it| transitions.push(it))?;
        let mut prospect = Prospect { due: None, motion: Motion::Waits };
        for transition in transitions {
            let leaf = self.leaf(transition.leaf);
            if leaf.waits() {
                continue;
            }
            let stays =
                matches!(leaf.outcome, super::Fate::Continues(_)) && leaf.spawned.is_empty();
            prospect.offer(leaf.due.map(|due| due.0), leaf.is_owed, || {
                let mut next = State::default();
                stays.then(|| self.take(state, position, transition, &mut next))?;
                Some(next)
            });
        }
        Ok(prospect)
    }

    fn is_back(&self, before: &State, after: &State, _position: usize) -> bool {
        before == after
    }
}
