//! Follows a path of a space with the threads' own ids, and turns it into the stepper's moves.

use super::{Halt, Origin, Space, State, ThreadKey, Transition};
use crate::system::table::{Move, RuleId, ThreadId};

/// In place of a way: the oldest store in the thread's buffer reaches memory.
pub const FLUSH: u32 = u32::MAX - 1;

/// Some steps of one thread that all go the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    pub thread: ThreadId,
    pub way: u32,
    pub steps: u32,
}

/// A run so far. Its state has the threads in order of id, so that ways are the stepper's.
#[derive(Clone)]
pub struct Walk {
    pub state: State,
    /// The id of the thread at each position.
    pub ids: Vec<ThreadId>,
    pub turns: Vec<Turn>,
    next_id: ThreadId,
}

impl Walk {
    pub fn new(space: &mut Space) -> Self {
        Walk {
            state: space.start(),
            ids: space.origin.threads.iter().map(|thread| thread.id).collect(),
            turns: Vec::new(),
            next_id: space.origin.world.next_thread(),
        }
    }

    pub fn position(&self, id: ThreadId) -> Option<usize> {
        self.ids.binary_search(&id).ok()
    }

    /// Takes a transition of this walk's own state. Of one that waits it takes the steps before
    /// the wait. After one that has no successor, the state stays as it was.
    pub fn take(&mut self, space: &Space, position: usize, transition: Transition) {
        let leaf = space.leaf(transition.leaf);
        self.approach(space, position, transition);
        if !leaf.waits() {
            self.add(position, transition.way, 1);
            self.add(position, 0, leaf.after);
        }
        if !leaf.has_successor() {
            return;
        }
        space.take_in_place(&mut self.state, position, transition);
        while self.ids.len() < self.state.threads.len() {
            self.ids.push(self.next_id);
            self.next_id.0 += 1;
        }
        if self.state.threads[position] == ThreadKey::ENDED {
            self.state.threads.remove(position);
            self.ids.remove(position);
        }
    }

    /// Adds the steps before a transition's main step to the run, and leaves the state as it is.
    pub fn approach(&mut self, space: &Space, position: usize, transition: Transition) {
        self.add(position, 0, space.leaf(transition.leaf).before);
    }

    fn add(&mut self, position: usize, way: u32, steps: u32) {
        let thread = self.ids[position];
        match self.turns.last_mut() {
            _ if steps == 0 => {}
            Some(last) if last.thread == thread && last.way == way => {
                last.steps = last.steps.saturating_add(steps);
            }
            _ => self.turns.push(Turn { thread, way, steps }),
        }
    }

    /// Takes a transition that leads to `goal`, which is normalized as `is_sorted` says, and returns
    /// whether there is one. Its thread may take so many more on the way, each in its only way.
    /// Of equal threads the one that moved last is preferred.
    pub fn go_to(
        &mut self,
        space: &mut Space,
        goal: &State,
        is_sorted: bool,
        follow_ups: usize,
    ) -> Result<bool, Halt> {
        let last = self.turns.last().and_then(|turn| self.position(turn.thread));
        let mut firsts = Vec::new();
        for position in last.into_iter().chain(0..self.ids.len()) {
            if is_sorted && Some(position) != last && self.state.is_repeat(position) {
                continue;
            }
            firsts.clear();
            space.transitions(&self.state, position, &mut firsts)?;
            for &first in &firsts {
                let aim = Aim { goal, is_sorted, follow_ups };
                if let Some(way) = aim.way_from(space, &self.state, position, first) {
                    way.into_iter().for_each(|transition| self.take(space, position, transition));
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// What [`Walk::go_to`] looks for.
struct Aim<'a> {
    goal: &'a State,
    is_sorted: bool,
    follow_ups: usize,
}

impl Aim<'_> {
    /// The transitions of one thread that lead to the goal, if some begin with `first`.
    fn way_from(
        &self,
        space: &Space,
        state: &State,
        position: usize,
        first: Transition,
    ) -> Option<Vec<Transition>> {
        let mut way = vec![first];
        let mut next = state.clone();
        for taken in 0..=self.follow_ups {
            let Some(&transition) = way.last().filter(|_| way.len() == taken + 1) else { break };
            if !space.leaf(transition.leaf).has_successor() {
                break;
            }
            space.take_in_place(&mut next, position, transition);
            if self.is_goal(&next) {
                return Some(way);
            }
            // A transition that is not known yet was not taken.
            if next.threads[position] == ThreadKey::ENDED
                || !space.each_known_transition(&next, position, |it| way.push(it))
            {
                break;
            }
        }
        None
    }

    fn is_goal(&self, state: &State) -> bool {
        if state.memory != self.goal.memory {
            return false;
        }
        let mut normal = state.clone();
        if self.is_sorted {
            normal.threads.sort_unstable();
        }
        normal.normalize(false);
        normal == *self.goal
    }
}

/// The moves that take these turns from the world that an origin was made of.
pub fn moves_of(origin: &Origin, turns: &[Turn]) -> Vec<Move> {
    let mut active = origin.world.active().id;
    let solo = origin.threads.first().map(|thread| Turn {
        thread: thread.id,
        way: 0,
        steps: origin.solo_steps as u32,
    });
    let mut moves = Vec::new();
    for turn in solo.iter().chain(turns).filter(|turn| turn.steps > 0) {
        if turn.way == FLUSH {
            moves.extend(std::iter::repeat_n(Move::Flush(turn.thread), turn.steps as usize));
            continue;
        }
        if turn.thread != active {
            active = turn.thread;
            moves.push(Move::Switch(active));
        }
        moves.extend(std::iter::repeat_n(Move::Apply(RuleId(turn.way)), turn.steps as usize));
    }
    moves
}
