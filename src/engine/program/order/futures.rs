//! Whether a thread can ever get in the way of a transaction, by the trees that are known so far.
//!
//! The trees grow as a search goes on, so an answer "no" is a guess until [`Futures::revise`] has
//! confirmed it against the trees of the finished search.

use super::footprint::Footprint;
use crate::base::budget::{Budget, Limit};
use crate::engine::program::space::{
    Branch, Fate, Interner, Place, Query, Space, ThreadKey, ThreadSet,
};
use crate::system::program::handle;

/// The nodes and leaves that are looked at for one unit of a budget's work.
const LOOKS_A_UNIT: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FootprintId(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Open,
    /// It is being looked at, or has been by a look that is still under way.
    Visited,
    Harmless,
    Conflicts,
}

#[derive(Default)]
pub struct Futures {
    footprints: Interner<Footprint>,
    /// For each footprint and each thread.
    verdicts: Vec<Vec<Verdict>>,
    bytes: usize,
    /// Nodes and leaves looked at so far.
    pub work: u64,
    /// Past this much work every new answer is "yes", which is always sound.
    pub allowance: u64,
    branches: Vec<(Branch, bool)>,
}

impl Futures {
    pub fn intern(&mut self, footprint: Footprint) -> FootprintId {
        let bytes = footprint.bytes();
        let id = self.footprints.intern(footprint);
        if id as usize == self.verdicts.len() {
            self.verdicts.push(Vec::new());
            self.bytes += bytes;
        }
        FootprintId(id)
    }

    pub fn footprint(&self, id: FootprintId) -> &Footprint {
        self.footprints.get(id.0)
    }

    /// Whether a thread, or one that it spawns, can come to a transaction that conflicts with a
    /// footprint, while the facts of that footprint hold.
    #[inline]
    pub fn conflicts(&mut self, space: &Space, id: FootprintId, thread: ThreadKey) -> bool {
        match self.verdicts[id.0 as usize].get(thread.index()) {
            Some(Verdict::Harmless) => false,
            Some(Verdict::Conflicts) => true,
            _ => self.work > self.allowance || self.look_ahead(space, id, thread),
        }
    }

    fn look_ahead(&mut self, space: &Space, id: FootprintId, start: ThreadKey) -> bool {
        let mut verdicts = std::mem::take(&mut self.verdicts[id.0 as usize]);
        let growth = space.thread_count() - verdicts.len();
        self.bytes += growth;
        self.work += growth as u64 / 16;
        verdicts.resize(space.thread_count(), Verdict::Open);
        // Each thread that was reached, with the index of the one that led to it.
        let mut reached = vec![(start, 0)];
        let mut successors = Vec::new();
        let mut culprit = None;
        verdicts[start.index()] = Verdict::Visited;
        let mut next = 0;
        while next < reached.len() {
            successors.clear();
            if self.conflicts_at_once(space, id, reached[next].0, &mut successors)
                || successors.iter().any(|it| verdicts[it.index()] == Verdict::Conflicts)
            {
                culprit = Some(next);
                break;
            }
            for &successor in &successors {
                if verdicts[successor.index()] == Verdict::Open {
                    verdicts[successor.index()] = Verdict::Visited;
                    reached.push((successor, next));
                }
            }
            next += 1;
        }
        let rest = if culprit.is_some() { Verdict::Open } else { Verdict::Harmless };
        reached.iter().for_each(|it| verdicts[it.0.index()] = rest);
        for index in std::iter::successors(culprit, |&it| (it > 0).then(|| reached[it].1)) {
            verdicts[reached[index].0.index()] = Verdict::Conflicts;
        }
        self.verdicts[id.0 as usize] = verdicts;
        culprit.is_some()
    }

    /// Whether a thread's very next transaction can conflict. If not, what it can become is added.
    fn conflicts_at_once(
        &mut self,
        space: &Space,
        id: FootprintId,
        thread: ThreadKey,
        successors: &mut Vec<ThreadKey>,
    ) -> bool {
        let footprint = self.footprints.get(id.0);
        if let Some(sleep) = space.thread(thread).sleep {
            // Whoever could wake it is in the way already.
            let cell = space.find_cell(Place::sleepers(sleep.on));
            if cell.is_none_or(|cell| footprint.claims_on(cell).next().is_none()) {
                successors.push(space.awake(thread));
            } else if sleep.rouse.lets_it_step() {
                return true;
            }
        }
        let trees = space.trees();
        self.branches.clear();
        self.branches.push((trees.root(thread), false));
        // A thread that has read what the footprint changes is harmless only if it is sure to wait.
        while let Some((branch, must_wait)) = self.branches.pop() {
            self.work += 1;
            let node = match branch {
                Branch::Unexplored if must_wait => return true,
                Branch::Unexplored => continue,
                Branch::Node(node) => node,
                Branch::Leaf(leaf) => {
                    let leaf = space.leaf(leaf);
                    self.work += leaf.footprint.len() as u64 / 2;
                    if footprint.conflicts_with(space, leaf) {
                        return true;
                    }
                    if let Fate::Continues(next) = leaf.outcome {
                        successors.push(next);
                    }
                    successors.extend(&leaf.spawned);
                    continue;
                }
            };
            let query = trees.node(node).query;
            let (known, is_changed) = match query {
                Query::Bits(cell, _) if Some(cell) == footprint.counted_cell() => (None, false),
                Query::Bits(cell, bits) => {
                    (footprint.value(cell, bits), footprint.changes(cell, bits))
                }
                Query::Fewer(cell, crowd, count) => {
                    let is_too_many = count <= 1 && footprint.crowds.contains(&crowd);
                    (is_too_many.then_some(0), footprint.changes(cell, u64::MAX))
                }
                Query::Unused(..) | Query::Choose(_) | Query::Weak(_) => (None, false),
            };
            if let Some(answer) = known {
                self.branches.push((trees.follow(node, answer), must_wait || is_changed));
                continue;
            }
            if must_wait || is_changed {
                return true;
            }
            let is_own = matches!(query, Query::Bits(cell, _) if Some(cell) == footprint.handle);
            for &(answer, branch) in &trees.node(node).answers {
                if !(is_own && answer == handle::ENDED) {
                    self.branches.push((branch, false));
                }
            }
        }
        false
    }

    /// Asks every question again of today's trees, and adds to `in_the_way` each thread for which
    /// a "no" does not stand. With `is_one_enough` it stops after some, and forgets every answer.
    pub fn revise(
        &mut self,
        space: &Space,
        in_the_way: &mut ThreadSet,
        is_one_enough: bool,
        budget: &Budget,
    ) -> Result<(), Limit> {
        for index in 0..self.verdicts.len() {
            if is_one_enough && !in_the_way.is_empty() {
                self.forget();
                break;
            }
            let work = self.work;
            let old = std::mem::take(&mut self.verdicts[index]);
            self.bytes -= old.len();
            let id = FootprintId(index as u32);
            for thread in (0..old.len()).filter(|&it| old[it] == Verdict::Harmless) {
                let key = ThreadKey(thread as u32);
                let conflicts = match self.verdicts[index].get(thread) {
                    Some(Verdict::Harmless) => false,
                    Some(Verdict::Conflicts) => true,
                    _ => self.look_ahead(space, id, key),
                };
                if conflicts {
                    in_the_way.insert(key);
                }
            }
            budget.spend((self.work - work) / LOOKS_A_UNIT);
            budget.check(0)?;
        }
        Ok(())
    }

    fn forget(&mut self) {
        for verdicts in &mut self.verdicts {
            self.bytes -= std::mem::take(verdicts).len();
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.footprints.bytes()
    }
}
