//! Strongly connected components of any part of a graph, without recursion (Tarjan, 1972).

use crate::base::budget::{Budget, Limit};

/// The number of a vertex that is not asked about, or whose component has been found.
const OUTSIDE: u32 = u32::MAX;
const UNVISITED: u32 = 0;

/// Vertices between two looks at the budget.
const CHECK_EVERY: u32 = 4096;

/// Components, each after all that can be reached from it.
#[derive(Default)]
pub struct Components {
    vertices: Vec<u32>,
    ends: Vec<u32>,
}

impl Components {
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.vertices[start as usize..end as usize])
    }
}

/// A vertex on the path of the depth-first search.
struct Frame {
    vertex: u32,
    /// The least number of an unfinished vertex that it is known to reach.
    low: u32,
    /// Where its successors begin among the pending ones.
    first_pending: usize,
}

/// Splits one part after another. Each costs what the part has, however large the whole graph is.
pub struct Splitter {
    numbers: Vec<u32>,
}

impl Splitter {
    pub fn new(vertex_count: usize) -> Self {
        Splitter { numbers: vec![OUTSIDE; vertex_count] }
    }

    /// `successors` adds those of a vertex to a list. Any that are not in `part` are ignored.
    pub fn split(
        &mut self,
        part: &[u32],
        mut successors: impl FnMut(u32, &mut Vec<u32>),
        budget: &Budget,
    ) -> Result<Components, Limit> {
        let numbers = &mut self.numbers;
        part.iter().for_each(|&vertex| numbers[vertex as usize] = UNVISITED);
        let mut found = Components::default();
        let mut path: Vec<Frame> = Vec::new();
        let mut unfinished: Vec<u32> = Vec::new();
        let mut pending: Vec<u32> = part.iter().rev().copied().collect();
        let mut count = 0;
        loop {
            let first_pending = path.last().map_or(0, |frame| frame.first_pending);
            if pending.len() > first_pending
                && let Some(vertex) = pending.pop()
            {
                let number = numbers[vertex as usize];
                if number == UNVISITED {
                    count += 1;
                    if count % CHECK_EVERY == 0 {
                        budget.check(0)?;
                    }
                    numbers[vertex as usize] = count;
                    unfinished.push(vertex);
                    path.push(Frame { vertex, low: count, first_pending: pending.len() });
                    successors(vertex, &mut pending);
                } else if let Some(frame) = path.last_mut() {
                    frame.low = frame.low.min(number);
                }
                continue;
            }
            let Some(frame) = path.pop() else { return Ok(found) };
            if frame.low == numbers[frame.vertex as usize] {
                while let Some(member) = unfinished.pop() {
                    numbers[member as usize] = OUTSIDE;
                    found.vertices.push(member);
                    if member == frame.vertex {
                        break;
                    }
                }
                found.ends.push(found.vertices.len() as u32);
            } else if let Some(parent) = path.last_mut() {
                parent.low = parent.low.min(frame.low);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::millis;

    #[test]
    fn components_come_after_those_that_they_reach() {
        let edges: [&[u32]; 6] = [&[1], &[2, 3], &[0], &[4], &[3, 5], &[0]];
        let successors = |vertex: u32, list: &mut Vec<u32>| list.extend(edges[vertex as usize]);
        let mut splitter = Splitter::new(6);
        let found = splitter.split(&[0, 1, 2, 3, 4], successors, &millis(10_000)).unwrap();
        assert_eq!(found.iter().collect::<Vec<_>>(), [&[4, 3][..], &[2, 1, 0]]);
        let whole = splitter.split(&[0, 1, 2, 3, 4, 5], successors, &millis(10_000)).unwrap();
        assert_eq!(whole.iter().count(), 1);
    }

    #[test]
    fn a_long_ring_needs_no_deep_stack() {
        let ring: Vec<u32> = (0..300_000).collect();
        let next = |vertex: u32, list: &mut Vec<u32>| list.push((vertex + 1) % 300_000);
        let found = Splitter::new(ring.len()).split(&ring, next, &millis(10_000)).unwrap();
        assert_eq!(found.iter().count(), 1);
    }
}
