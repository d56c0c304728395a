//! Finds the components in which a run can go round for ever and be fair to every thread.

use super::components::Splitter;
use super::system::GONE;
use super::tracks::Tracks;
use super::view::{Keep, Vertex, View};
use crate::base::budget::{Budget, Limit};
use crate::base::question::Fairness;

/// For each vertex, the number of its fair component if it has one.
pub struct FairComponents(Vec<u32>);

const NONE: u32 = u32::MAX;

impl FairComponents {
    /// `None` if there is none.
    pub fn find(
        view: View<'_>,
        fairness: Fairness,
        budget: &Budget,
    ) -> Result<Option<Self>, Limit> {
        let mut parts = vec![candidates(view, budget)?];
        let mut splitter = Splitter::new(view.vertex_count());
        let mut tracks = Tracks::new(view);
        let mut numbers = vec![NONE; view.vertex_count()];
        let mut count = 0;
        while let Some(part) = parts.pop() {
            let successors = |vertex: Vertex, list: &mut Vec<Vertex>| view.successors(vertex, list);
            for component in splitter.split(&part, successors, budget)?.iter() {
                if !view.is_cyclic(component) || component.iter().all(|&it| view.is_idle(it)) {
                    continue;
                }
                let kept = fair_vertices(view, fairness, component, &mut tracks, budget)?;
                if kept.len() == component.len() {
                    kept.iter().for_each(|&vertex| numbers[vertex as usize] = count);
                    count += 1;
                } else if !kept.is_empty() {
                    parts.push(kept);
                }
            }
        }
        Ok((count > 0).then_some(FairComponents(numbers)))
    }

    /// Those whose vertices are marked, if any is. A component is marked as a whole.
    pub fn among(&self, is_marked: &[bool]) -> Option<Self> {
        let keep = |(&number, &is_marked): (&u32, &bool)| if is_marked { number } else { NONE };
        let numbers: Vec<u32> = self.0.iter().zip(is_marked).map(keep).collect();
        numbers.iter().any(|&number| number != NONE).then_some(FairComponents(numbers))
    }

    pub fn of(&self, vertex: Vertex) -> Option<u32> {
        Some(self.0[vertex as usize]).filter(|&number| number != NONE)
    }
}

/// The vertices that may lie on a cycle.
fn candidates(view: View<'_>, budget: &Budget) -> Result<Vec<Vertex>, Limit> {
    let nodes = view.graph.expanded_nodes();
    if view.keep != Keep::Starving {
        return Ok(nodes);
    }
    // The nodes are far fewer than the vertices, and in many programs few of them are on a cycle.
    let whole = View { keep: Keep::All, ..view };
    let successors = |node: Vertex, list: &mut Vec<Vertex>| whole.successors(node, list);
    let components = Splitter::new(whole.vertex_count()).split(&nodes, successors, budget)?;
    let on_cycles = components.iter().filter(|component| whole.is_cyclic(component)).flatten();
    Ok(on_cycles.flat_map(|&node| view.vertices_at(node)).collect())
}

/// The vertices of a component that a fair run inside it may still visit again and again.
///
/// If that is all of them, such a run exists. Otherwise, under strong fairness, those are left out
/// at which a thread could move that never does, and the rest has to be looked at anew.
fn fair_vertices(
    view: View<'_>,
    fairness: Fairness,
    component: &[Vertex],
    tracks: &mut Tracks,
    budget: &Budget,
) -> Result<Vec<Vertex>, Limit> {
    tracks.enter(view, component);
    let mut is_starving_served = false;
    for vertices in component.chunks(1024) {
        budget.check(0)?;
        for &vertex in vertices {
            is_starving_served |= lay_tracks(view, fairness, vertex, tracks);
        }
    }
    let mut kept = Vec::new();
    for &vertex in component {
        let starving = view.parts(vertex).1;
        let mut neglects_one = false;
        for (index, group) in (0..).zip(view.groups(vertex)).filter(|(_, it)| it.can_move) {
            let has_starving = starving == Some(index);
            let has_others = group.size > u32::from(has_starving);
            neglects_one |= has_starving && !is_starving_served;
            neglects_one |= has_others && !tracks.reaches_exit((vertex, index));
        }
        if !neglects_one {
            kept.push(vertex);
        } else if fairness == Fairness::Weak {
            return Ok(Vec::new());
        }
    }
    Ok(kept)
}

/// Adds the tracks from a vertex of all threads but the starving one. An exit is where a thread
/// gets what it is owed. Returns whether the starving thread gets that here.
fn lay_tracks(view: View<'_>, fairness: Fairness, vertex: Vertex, tracks: &mut Tracks) -> bool {
    let starving = view.parts(vertex).1;
    let mut is_starving_served = false;
    if fairness == Fairness::Weak {
        for (index, _) in (0..).zip(view.groups(vertex)).filter(|(_, group)| !group.can_move) {
            tracks.add_exit((vertex, index));
            is_starving_served |= starving == Some(index);
        }
    }
    view.each_link(vertex, |link| {
        if !tracks.contains(link.to) {
            return;
        }
        let serves = !view.graph.shape(link.edge).puts_off_flush;
        is_starving_served |= serves && link.starving_flow == Some(0);
        for (index, flow) in view.graph.shape(link.edge).flows.iter().enumerate() {
            if flow.count == 1 && link.starving_flow == Some(index) {
                continue;
            }
            if (index == 0 && serves) || flow.to == GONE {
                tracks.add_exit((vertex, flow.from));
            } else {
                tracks.connect((vertex, flow.from), (link.to, flow.to));
            }
        }
    });
    is_starving_served
}
