//! Finds a word of the grammar that spawns at least a given number of each letter.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::closure::{Closure, Pump};
use super::grammar::{Grammar, Letter, Nonterminal, ProductionId, Terminal};
use crate::base::budget::{Budget, Limit};
use crate::base::limits;
use crate::engine::net::Marking;

/// What a derivation is steered towards.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Destination {
    Letter(Letter),
    /// A production of the same component.
    Production(ProductionId),
}

/// The next step from a nonterminal on a shortest way to a destination.
#[derive(Clone, Copy)]
struct Signpost {
    production: ProductionId,
    /// The part in which to go on. `None` if this production is the destination.
    onward: Option<usize>,
}

/// A piece of the word that is still to be written.
enum Task {
    Emit(Terminal),
    /// Any word with at least these letters.
    Cover(Nonterminal, Marking),
    /// Any word with this letter.
    Include(Nonterminal, Letter),
}

/// Derives words of one grammar, and remembers the ways through it.
pub struct Deriver<'a> {
    grammar: &'a Grammar,
    closure: &'a Closure,
    /// For each nonterminal, the productions that it is a part of, pointing to that part.
    uses: Vec<Vec<Signpost>>,
    signposts: FxHashMap<Destination, FxHashMap<Nonterminal, Signpost>>,
    /// The rest of the word that is being derived, last piece first.
    tasks: Vec<Task>,
}

/// What is still needed once `given` is there.
fn less(need: &Marking, given: &Marking) -> Marking {
    need.iter().map(|(letter, count)| (letter, count.saturating_sub(given.get(letter)))).collect()
}

impl<'a> Deriver<'a> {
    pub fn new(grammar: &'a Grammar, closure: &'a Closure) -> Self {
        let mut uses = vec![Vec::new(); grammar.alternatives.len()];
        for (id, production) in (0..).zip(&grammar.productions) {
            for (at, &part) in production.parts.iter().enumerate() {
                uses[part as usize].push(Signpost { production: id, onward: Some(at) });
            }
        }
        Deriver { grammar, closure, uses, signposts: FxHashMap::default(), tasks: Vec::new() }
    }

    /// The first `contexts` contexts of a word of `start` that covers `need`. One of the vectors of
    /// `start` must cover it.
    pub fn word(
        &mut self,
        start: Nonterminal,
        need: Marking,
        contexts: usize,
        budget: &Budget,
    ) -> Result<Vec<Vec<Terminal>>, Limit> {
        let mut word: Vec<Vec<Terminal>> = Vec::new();
        let mut length = 0;
        let mut turns = 0usize;
        self.tasks = vec![Task::Cover(start, need)];
        while let Some(task) = self.tasks.pop() {
            turns += 1;
            if turns.is_multiple_of(4096) {
                let task_bytes = self.tasks.len() * size_of::<Task>();
                budget.check(length * size_of::<Terminal>() + task_bytes)?;
            }
            match task {
                Task::Emit(terminal) if terminal.resumes && word.len() == contexts => break,
                Task::Emit(_) if length == limits::STEPS => return Err(Limit::Size),
                Task::Emit(terminal) => {
                    length += 1;
                    match word.last_mut() {
                        Some(context) if !terminal.resumes => context.push(terminal),
                        _ => word.push(vec![terminal]),
                    }
                }
                Task::Include(from, letter) => self.include(from, letter).ok_or(Limit::Internal)?,
                Task::Cover(from, need) => self.cover(from, &need).ok_or(Limit::Internal)?,
            }
        }
        self.tasks = Vec::new();
        Ok(word)
    }

    /// Queues a production's right side. A part that `task_for` has no task for becomes any word.
    fn expand(&mut self, id: ProductionId, task_for: impl Fn(usize, Nonterminal) -> Option<Task>) {
        let production = self.grammar.production(id);
        let first = self.tasks.len();
        for (at, &part) in production.parts.iter().enumerate() {
            self.tasks.push(task_for(at, part).unwrap_or(Task::Cover(part, Marking::default())));
        }
        if let Some(terminal) = production.terminal {
            self.tasks.insert(first + production.leading, Task::Emit(terminal));
        }
        self.tasks[first..].reverse();
    }

    fn include(&mut self, from: Nonterminal, letter: Letter) -> Option<()> {
        let Signpost { production, onward } = self.signpost(Destination::Letter(letter), from)?;
        let task_for = |at, part| (Some(at) == onward).then_some(Task::Include(part, letter));
        self.expand(production, task_for);
        Some(())
    }

    /// Pumps each needed letter that has a pump, and then leaves the component.
    fn cover(&mut self, from: Nonterminal, need: &Marking) -> Option<()> {
        if need.is_empty() {
            self.expand(self.grammar.alternatives[from as usize][0], |_, _| None);
            return Some(());
        }
        let component = self.closure.component(from);
        if let Some(&pump) = component.pumps.iter().find(|pump| need.get(pump.letter) > 0) {
            if self.approach(pump.production, from, need)? {
                self.pump(pump, need);
            }
            return Some(());
        }
        let mut exits = component.exits.iter();
        let (exit, shares) = exits.find_map(|&exit| Some((exit, self.split(exit, need)?)))?;
        if self.approach(exit, from, need)? {
            self.expand(exit, |at, part| Some(Task::Cover(part, shares[at].clone())));
        }
        Some(())
    }

    /// Returns whether `goal` is a production of `from`. If not, takes one step towards it.
    fn approach(&mut self, goal: ProductionId, from: Nonterminal, need: &Marking) -> Option<bool> {
        let signpost = self.signpost(Destination::Production(goal), from)?;
        let Some(onward) = signpost.onward else { return Some(true) };
        let task_for = |at, part| (at == onward).then(|| Task::Cover(part, need.clone()));
        self.expand(signpost.production, task_for);
        Some(false)
    }

    /// Produces the pump's letter once, and leaves the rest of the need to the recursion.
    fn pump(&mut self, pump: Pump, need: &Marking) {
        let is_own = self.grammar.production(pump.production).own_letter().get(pump.letter) > 0;
        self.expand(pump.production, |at, part| {
            if at == pump.recursive {
                return Some(Task::Cover(part, less(need, &Marking::of([pump.letter]))));
            }
            (!is_own).then_some(Task::Include(part, pump.letter))
        });
    }

    /// Shares `need` between the parts of a production, if they can give it.
    fn split(&self, id: ProductionId, need: &Marking) -> Option<[Marking; 2]> {
        let production = self.grammar.production(id);
        let need = less(need, &production.own_letter());
        for first in self.closure.of_part(production, 0) {
            let rest = less(&need, first);
            if self.closure.of_part(production, 1).iter().any(|second| second.covers(&rest)) {
                return Some([less(&need, &rest), rest]);
            }
        }
        None
    }

    fn signpost(&mut self, destination: Destination, from: Nonterminal) -> Option<Signpost> {
        if !self.signposts.contains_key(&destination) {
            let signposts = self.signposts_to(destination);
            self.signposts.insert(destination, signposts);
        }
        self.signposts[&destination].get(&from).copied()
    }

    /// Searches breadth first, from the destination up.
    fn signposts_to(&self, destination: Destination) -> FxHashMap<Nonterminal, Signpost> {
        let grammar = self.grammar;
        let arrival = |production| Signpost { production, onward: None };
        let mut work: VecDeque<Signpost> = match destination {
            Destination::Production(id) => [arrival(id)].into(),
            Destination::Letter(letter) => {
                let gives = |&id: &u32| grammar.production(id).own_letter().get(letter) > 0;
                (0..grammar.productions.len() as u32).filter(gives).map(arrival).collect()
            }
        };
        let mut signposts = FxHashMap::default();
        while let Some(signpost) = work.pop_front() {
            let left = grammar.production(signpost.production).left;
            let is_in_reach = match destination {
                Destination::Production(goal) => {
                    self.closure.are_together(left, grammar.production(goal).left)
                }
                Destination::Letter(_) => true,
            };
            if is_in_reach && !signposts.contains_key(&left) {
                signposts.insert(left, signpost);
                work.extend(&self.uses[left as usize]);
            }
        }
        signposts
    }
}
