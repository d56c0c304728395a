//! Finds the threads that never take another step, whatever is scheduled, and runs that lead there.
//!
//! A spurious wake-up may lead to a hang, but is no way out of one. A thread that can still be
//! killed does not hang. Nor does one in a run that can still end, unless it waits in a cycle.

use std::collections::BTreeSet;

use super::components::Splitter;
use super::graph::Graph;
use super::replay::check_hang;
use super::route::{Active, Position, Route, Router, Rules};
use super::system::{GONE, Node, System};
use super::tracks::Tracks;
use super::view::{Keep, View};
use super::walk::{Performance, Walk};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Fairness;
use crate::engine::program::{Least, Witness};
use crate::system::table::ThreadId;

/// What is taken to happen where the graph does not say.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Beyond {
    /// The run may end there, so every hang that is found is certain.
    Anything,
    /// No hang is missed.
    Nothing,
}

/// Whether a thread is spared a hang by a step that fails or exits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ends {
    Count,
    AreIgnored,
}

pub struct Hangs<'a> {
    graph: &'a Graph,
    ends: Ends,
    /// For each group of each node, whether its threads hang.
    hangs: Vec<bool>,
    /// For each node, the fewest threads that hang in the end, or `None` if the run may end.
    in_the_end: Vec<Option<u32>>,
}

impl<'a> Hangs<'a> {
    /// The hangs that are certain.
    pub fn find(graph: &'a Graph, budget: &Budget) -> Result<Self, Limit> {
        Self::assuming(graph, Beyond::Anything, budget)
    }

    fn assuming(graph: &'a Graph, beyond: Beyond, budget: &Budget) -> Result<Self, Limit> {
        let mut found = Self::judged(graph, beyond, Ends::Count, budget)?;
        let has_cycle = |&node: &Node| graph.groups(node).iter().any(|it| it.is_behind_cycle);
        let mut with_cycles = graph.expanded_nodes();
        with_cycles.retain(|node| found.in_the_end[*node as usize].is_none() && has_cycle(node));
        if with_cycles.is_empty() {
            return Ok(found);
        }
        // A cycle is not enough by itself: a cancellation may break it.
        let stuck = Self::judged(graph, beyond, Ends::AreIgnored, budget)?;
        for node in with_cycles {
            for (number, group) in graph.group_numbers(node).zip(graph.groups(node)) {
                found.hangs[number as usize] =
                    group.is_behind_cycle && stuck.hangs[number as usize];
            }
            found.in_the_end[node as usize] = Some(found.count(node));
        }
        Ok(found)
    }

    fn judged(
        graph: &'a Graph,
        beyond: Beyond,
        ends: Ends,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let view = View::new(graph, Keep::NoSpurious);
        let successors = |node: Node, list: &mut Vec<Node>| view.successors(node, list);
        let mut splitter = Splitter::new(graph.node_count());
        let components = splitter.split(&graph.expanded_nodes(), successors, budget)?;
        let unexplored = (beyond == Beyond::Nothing).then_some(0);
        let mut found = Hangs {
            graph,
            ends,
            hangs: vec![false; graph.group_count()],
            in_the_end: vec![unexplored; graph.node_count()],
        };
        let mut tracks = Tracks::new(view);
        for (index, component) in components.iter().enumerate() {
            if index % 1024 == 0 {
                budget.check(0)?;
            }
            tracks.enter(view, component);
            found.judge(view, component, beyond, &mut tracks);
        }
        Ok(found)
    }

    /// Decides a component, after all that can be reached from it.
    fn judge(&mut self, view: View<'_>, component: &[Node], beyond: Beyond, tracks: &mut Tracks) {
        let mut may_end = false;
        let mut fewest: Option<u32> = None;
        for &node in component {
            may_end |= self.ends == Ends::Count && self.graph.may_end(node);
            may_end |= beyond == Beyond::Anything && self.graph.is_open(node);
            view.each_link(node, |link| match self.in_the_end[link.to as usize] {
                _ if tracks.contains(link.to) => {}
                Some(count) => fewest = Some(fewest.map_or(count, |fewest| fewest.min(count))),
                None => may_end = true,
            });
        }
        if may_end {
            component.iter().for_each(|&node| self.in_the_end[node as usize] = None);
            return;
        }
        component.iter().for_each(|&node| self.lay_tracks(view, node, tracks));
        for &node in component {
            for (index, number) in (0..).zip(self.graph.group_numbers(node)) {
                self.hangs[number as usize] = !tracks.reaches_exit((node, index));
            }
            self.in_the_end[node as usize] = Some(fewest.unwrap_or_else(|| self.count(node)));
        }
    }

    /// An exit is where a thread can move, is idle or is killed, or goes on to where it does not
    /// hang.
    fn lay_tracks(&self, view: View<'_>, node: Node, tracks: &mut Tracks) {
        let groups = (0..).zip(self.graph.groups(node));
        for (index, _) in groups.filter(|(_, group)| group.can_move || group.is_idle) {
            tracks.add_exit((node, index));
        }
        view.each_link(node, |link| {
            for flow in &self.graph.shape(link.edge).flows {
                if flow.to != GONE && tracks.contains(link.to) {
                    tracks.connect((node, flow.from), (link.to, flow.to));
                } else if flow.to == GONE || self.is_free(link.to, flow.to) {
                    tracks.add_exit((node, flow.from));
                }
            }
        });
    }

    /// Whether the threads of a group are known not to hang.
    fn is_free(&self, node: Node, group: u32) -> bool {
        self.graph.is_expanded(node)
            && !self.hangs[(self.graph.group_numbers(node).start + group) as usize]
    }

    /// The indices of the groups that hang.
    fn groups(&self, node: Node) -> impl Iterator<Item = usize> {
        let numbers = self.graph.group_numbers(node).enumerate();
        numbers.filter(|&(_, number)| self.hangs[number as usize]).map(|(index, _)| index)
    }

    fn count(&self, node: Node) -> u32 {
        self.groups(node).map(|index| self.graph.groups(node)[index].size).sum()
    }

    /// Whether a thread hangs, at `place` if that is given.
    fn is_at(&self, node: Node, place: Option<u32>) -> bool {
        let groups = self.graph.groups(node);
        self.groups(node).any(|index| place.is_none_or(|place| groups[index].place == place))
    }

    /// Whether no more threads are bound to hang than do so already.
    fn is_settled(&self, node: Node) -> bool {
        self.in_the_end[node as usize] == Some(self.count(node))
    }

    /// Every place at which a thread can hang.
    pub fn places(&self) -> BTreeSet<u32> {
        let places_at =
            |node: Node| self.groups(node).map(move |index| self.graph.groups(node)[index].place);
        (0..self.graph.node_count() as Node).flat_map(places_at).collect()
    }

    /// A run to a hang, which must exist. It goes on until all threads that are bound to hang
    /// stand at their waits, unless that would cost more of what it is to have least of.
    pub fn witness(
        &self,
        place: Option<u32>,
        least: Option<Least>,
        system: &mut dyn System,
        budget: &Budget,
    ) -> Result<Witness, Limit> {
        let mut walk = Walk::new(self.graph, system);
        let to = |is_goal: &dyn Fn(Node) -> bool| {
            cheapest(self.graph, &walk, is_goal, least, budget)?.ok_or(Limit::Internal)
        };
        let settled = || to(&|node| self.is_at(node, place) && self.is_settled(node));
        let mut route = match least {
            None => settled()?,
            Some(_) => to(&|node| self.is_at(node, place))?,
        };
        let mut is_least = false;
        if let Some(least) = least {
            let measure = |route: &Route| route.cost.rank(Some(least)) >> 32;
            if least == Least::Preemptions {
                let longer = settled()?;
                if measure(&longer) == measure(&route) {
                    route = longer;
                }
            }
            // What has not been explored may hold a nearer hang.
            let possible = Self::assuming(self.graph, Beyond::Nothing, budget)?;
            let nearest = to(&|node| self.graph.is_open(node) || possible.is_at(node, place))?;
            is_least = measure(&nearest) == measure(&route);
        }
        for hop in &route.hops {
            walk.take(hop.link.edge, &[], |_| false)?;
        }
        let mut run = Performance::new(self.graph, system);
        run.take(&walk.strides, system)?;
        let threads = self.threads(&walk, place);
        let witness = check_hang(&system.start(), &run.moves, threads);
        Ok(Witness { least: least.filter(|_| is_least), ..witness.map_err(|_| Limit::Internal)? })
    }

    /// Those that hang at the end of a walk: first the ones at `place`, and then by id.
    fn threads(&self, walk: &Walk<'_>, place: Option<u32>) -> Vec<ThreadId> {
        let mut threads: Vec<(bool, ThreadId)> = Vec::new();
        for index in self.groups(walk.node) {
            let is_elsewhere = Some(self.graph.groups(walk.node)[index].place) != place;
            threads.extend(walk.members[index].iter().map(|&id| (is_elsewhere, id)));
        }
        threads.sort_unstable();
        threads.into_iter().map(|(_, id)| id).collect()
    }
}

fn cheapest(
    graph: &Graph,
    from: &Walk<'_>,
    is_goal: &dyn Fn(Node) -> bool,
    least: Option<Least>,
    budget: &Budget,
) -> Result<Option<Route>, Limit> {
    let view = View::new(graph, Keep::All);
    let rules = Rules { view, may_enter: &|_| true, least, fairness: Fairness::Weak };
    let active = Active::Other(from.group_of(from.active));
    let mut router = Router::new(rules, Position { vertex: from.node, active, owed: None });
    router.next(|at| is_goal(at.vertex), budget)
}
