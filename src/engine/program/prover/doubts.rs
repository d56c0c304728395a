//! Which stored states were expanded on a guess that has turned out wrong.
//!
//! Wrong guesses about stubborn sets are collected until nothing else is left to do, so that a
//! state which several of them concern is expanded again only once.

use super::frontier::{Batch, Task};
use super::visited::Visited;
use super::worker::Worker;
use crate::engine::program::space::{State, ThreadSet, unpack};

/// For a state that no revision concerns.
const SOUND: u8 = u8::MAX;

struct Revision {
    /// The threads that this revision, or a later one, found to be in some transaction's way.
    in_the_way: ThreadSet,
    /// For each worker, how many states it had reduced by then.
    reduced: Vec<usize>,
}

#[derive(Default)]
pub struct Doubts {
    revisions: Vec<Revision>,
    /// The threads whose transactions have been cut up.
    pub changed: ThreadSet,
}

impl Doubts {
    pub fn add(&mut self, in_the_way: ThreadSet, workers: &[Worker]) {
        self.revisions.iter_mut().for_each(|it| it.in_the_way.add(&in_the_way));
        // The last revision that can be numbered stands for all later ones too.
        let reduced = workers.iter().map(|worker| worker.reduced.len()).collect();
        if self.revisions.len() < usize::from(SOUND) {
            self.revisions.push(Revision { in_the_way, reduced });
        } else if let Some(last) = self.revisions.last_mut() {
            last.reduced = reduced;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.revisions.is_empty() && self.changed.is_empty()
    }

    /// The states to expand again. The workers forget that they have reduced those.
    pub fn into_tasks(self, visited: &Visited, workers: &mut [Worker]) -> Batch {
        // For each state, the first revision after its expansion.
        let mut revised = vec![SOUND; visited.node_bound()];
        for (index, worker) in workers.iter().enumerate() {
            let mut first = 0;
            for (number, revision) in (0..SOUND).zip(&self.revisions) {
                for &(node, _) in &worker.reduced[first..revision.reduced[index]] {
                    revised[node.index()] = number.min(revised[node.index()]);
                }
                first = revision.reduced[index];
            }
        }
        let mut is_chosen = vec![false; revised.len()];
        let mut state = State::default();
        let mut tasks = Batch::default();
        visited.each(|node, packed| {
            let revision = self.revisions.get(usize::from(revised[node.index()]));
            if revision.is_none() && self.changed.is_empty() {
                return;
            }
            unpack(packed, &mut state);
            let is_concerned = |&thread: &_| {
                self.changed.contains(thread)
                    || revision.is_some_and(|it| it.in_the_way.contains(thread))
            };
            if state.threads.iter().any(is_concerned) {
                is_chosen[node.index()] = true;
                tasks.push(Task { node, is_whole: false, packed });
            }
        });
        for worker in workers {
            worker.reduced.retain(|(node, _)| !is_chosen[node.index()]);
        }
        tasks
    }
}
