//! The tracks of single threads through one strongly connected component.
//!
//! A thread's track leads from its group at one vertex to its group at the next. The question is
//! always whether a track can come to an *exit*, such as a step of that thread.
//!
//! The groups from which no exit can be reached hold a number of threads that no edge lessens, so
//! in a component no edge adds to it either: no track leads into them from elsewhere. That is why
//! it is enough to join groups into sets, whichever way the track between them runs.

use petgraph::unionfind::UnionFind;

use super::view::{Vertex, View};

const OUTSIDE: u32 = u32::MAX;

/// The element of the sets that stands for every exit.
const EXIT: u32 = 0;

pub struct Tracks {
    /// For each vertex of the component, the element of its first group.
    firsts: Vec<u32>,
    component: Vec<Vertex>,
    sets: UnionFind<u32>,
}

impl Tracks {
    pub fn new(view: View<'_>) -> Self {
        let firsts = vec![OUTSIDE; view.vertex_count()];
        Tracks { firsts, component: Vec::new(), sets: UnionFind::new(0) }
    }

    /// Forgets the last component, and begins with this one.
    pub fn enter(&mut self, view: View<'_>, component: &[Vertex]) {
        for vertex in self.component.drain(..) {
            self.firsts[vertex as usize] = OUTSIDE;
        }
        self.component.extend(component);
        let mut elements = 1;
        for &vertex in component {
            self.firsts[vertex as usize] = elements as u32;
            elements += view.groups(vertex).len();
        }
        self.sets = UnionFind::new(elements);
    }

    pub fn contains(&self, vertex: Vertex) -> bool {
        self.firsts[vertex as usize] != OUTSIDE
    }

    fn element(&self, (vertex, group): (Vertex, u32)) -> u32 {
        self.firsts[vertex as usize] + group
    }

    pub fn connect(&mut self, from: (Vertex, u32), to: (Vertex, u32)) {
        self.sets.union(self.element(from), self.element(to));
    }

    pub fn add_exit(&mut self, at: (Vertex, u32)) {
        self.sets.union(self.element(at), EXIT);
    }

    pub fn reaches_exit(&mut self, from: (Vertex, u32)) -> bool {
        self.sets.find_mut(self.element(from)) == self.sets.find_mut(EXIT)
    }
}
