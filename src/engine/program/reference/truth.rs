//! The questions' definitions, read off a whole graph as plainly as can be.

use std::cell::OnceCell;
use std::collections::{BTreeSet, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::graph::{Edge, Graph, Seated};
use crate::base::question::{Fairness, Question};
use crate::engine::program::Least;
use crate::system::program::{Ending, Location, Stream, World};

/// Tells whether a world of one program is what a question about single configurations asks for.
pub fn judge(question: &Question) -> impl Fn(&World) -> bool {
    let condition = OnceCell::new();
    move |world| match question {
        Question::Failure => world.failure().is_some(),
        Question::Deadlock => world.is_deadlock(),
        Question::Race => {
            world.race_among(&world.threads().map(|thread| thread.id).collect::<Vec<_>>()).is_some()
        }
        Question::Reach(text) => {
            let condition = condition.get_or_init(|| world.program().condition(text).unwrap());
            condition.holds(&mut |word| world.memory().word(word))
        }
        Question::Line(_, line) => {
            let mut locals = world.threads().filter_map(|thread| thread.local.as_ref());
            world.ending().is_none()
                && locals.any(|local| world.program().is_on_line(local, 0, *line))
        }
        Question::End | Question::PatientEnd => world.has_ended_normally(),
        Question::Hang | Question::Livelock(_) | Question::Starvation(_) => false,
    }
}

/// What tells one normal end from another.
pub fn outcome(world: &World) -> Option<String> {
    let output = || String::from_utf8_lossy(&world.printed_to(Stream::Output)).into_owned();
    match world.ending() {
        Some(Ending::Exited(status)) => Some(format!("{status} after {}", output())),
        _ => world.has_ended_normally().then(|| world.globals_json().to_string()),
    }
}

/// For each node, the fewest steps or preemptions that lead there.
pub fn distances(graph: &Graph, least: Least) -> Vec<usize> {
    let mut distances = vec![usize::MAX; graph.len()];
    distances[0] = 0;
    let mut queue = VecDeque::from([0]);
    while let Some(from) = queue.pop_front() {
        for edge in &graph[from].edges {
            let distance =
                distances[from] + usize::from(least == Least::Steps || edge.is_preemption);
            if distance < distances[edge.to] {
                distances[edge.to] = distance;
                queue.push_back(edge.to);
            }
        }
    }
    distances
}

/// For each node, the seats whose threads never take a step, in runs that never fail or exit.
pub fn hanging(graph: &Graph) -> Vec<BTreeSet<usize>> {
    let mut sources = vec![Vec::new(); graph.len()];
    for from in 0..graph.len() {
        for edge in graph[from].edges.iter().filter(|edge| !edge.is_spurious) {
            sources[edge.to].push(from);
        }
    }
    let seats = 0..graph[0].can_move.len();
    let mut hanging: Vec<BTreeSet<usize>> = vec![seats.clone().collect(); graph.len()];
    for seat in seats {
        let is_free = |&index: &usize| {
            let node = &graph[index];
            node.can_move[seat]
                || node.at.seats[seat].is_none()
                || node.at.is_over()
                || is_in_idle(&node.at, seat)
        };
        let mut free: Vec<usize> = (0..graph.len()).filter(is_free).collect();
        while let Some(index) = free.pop() {
            if hanging[index].remove(&seat) {
                free.extend(&sources[index]);
            }
        }
    }
    hanging
}

fn is_in_idle(at: &Seated, seat: usize) -> bool {
    at.stepper.world().is_some_and(|world| {
        let local = at.seats[seat].and_then(|id| world.thread(id)?.local.as_ref());
        local.is_some_and(|local| world.program().is_idle(local))
    })
}

/// Where the thread in a seat must not stay for ever.
pub fn starving_place(at: &Seated, seat: usize) -> Option<Location> {
    let world = at.stepper.world()?;
    let local = world.thread(at.seats[seat]?)?.local.as_ref()?;
    let program = world.program();
    match program.has_eventually() {
        true => program.eventually(local),
        false => program.is_at_wait(local).then(|| program.location(local)),
    }
}

/// Whether an endless run that the question asks for may take an edge. For starvation, `seat` is
/// that of the thread that starves.
pub fn may_repeat(
    graph: &Graph,
    question: &Question,
    seat: usize,
    from: usize,
    edge: &Edge,
) -> bool {
    let after = &graph[edge.to].at;
    if after.is_over() {
        return false;
    }
    if let Question::Livelock(_) = question {
        return !edge.effects.as_ref().is_some_and(|effects| effects.makes_progress());
    }
    let has_eventually = after.stepper.world().is_some_and(|it| it.program().has_eventually());
    let place = starving_place(after, seat);
    place.is_some()
        && place == starving_place(&graph[from].at, seat)
        && (has_eventually || !edge.movers.contains(&seat))
}

/// The seats that a run is unfair to if it takes just these edges, each again and again.
pub fn neglected(graph: &Graph, edges: &[&Edge], fairness: Fairness) -> Vec<usize> {
    let is_neglected = |seat: &usize| {
        let mut able = edges.iter().map(|edge| graph[edge.to].can_move[*seat]);
        let is_owed =
            if fairness == Fairness::Weak { able.all(|it| it) } else { able.any(|it| it) };
        is_owed && edges.iter().all(|edge| !edge.movers.contains(seat))
    };
    (0..graph[0].can_move.len()).filter(is_neglected).collect()
}

pub fn has_lasso(graph: &Graph, question: &Question) -> bool {
    let seats = if let Question::Starvation(_) = question { graph[0].can_move.len() } else { 1 };
    (0..seats).any(|seat| {
        let edges =
            (0..graph.len()).flat_map(|from| graph[from].edges.iter().map(move |it| (from, it)));
        let allowed = edges.filter(|(from, edge)| may_repeat(graph, question, seat, *from, edge));
        let is_starvation = matches!(question, Question::Starvation(_));
        let counts = |node: usize| !(is_starvation && is_in_idle(&graph[node].at, seat));
        has_fair_cycle(graph, allowed.collect(), question.fairness().unwrap(), &counts)
    })
}

/// The cycle has to pass a node that `counts`.
fn has_fair_cycle(
    graph: &Graph,
    edges: Vec<(usize, &Edge)>,
    fairness: Fairness,
    counts: &dyn Fn(usize) -> bool,
) -> bool {
    let pairs = edges.iter().map(|(from, edge)| (*from as u32, edge.to as u32));
    let components: Vec<Vec<NodeIndex>> = kosaraju_scc(&DiGraph::<(), ()>::from_edges(pairs));
    let mut component_of = vec![0; graph.len()];
    for (number, component) in components.iter().enumerate() {
        component.iter().for_each(|node| component_of[node.index()] = number);
    }
    let mut inside: Vec<Vec<(usize, &Edge)>> = vec![Vec::new(); components.len()];
    for (from, edge) in edges {
        if component_of[from] == component_of[edge.to] {
            inside[component_of[from]].push((from, edge));
        }
    }
    inside.retain(|edges| edges.iter().any(|(_, edge)| !edge.movers.is_empty()));
    inside.retain(|edges| edges.iter().any(|(from, _)| counts(*from)));
    inside.into_iter().any(|mut edges| {
        let seats = neglected(graph, &edges.iter().map(|it| it.1).collect::<Vec<_>>(), fairness);
        edges.retain(|(_, edge)| seats.iter().all(|&seat| !graph[edge.to].can_move[seat]));
        seats.is_empty() || has_fair_cycle(graph, edges, fairness, counts)
    })
}
