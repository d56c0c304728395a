//! Finds a word of the grammar that spawns at least a given number of each letter.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::closure::{Closure, own_letter};
use super::grammar::{Grammar, Nonterminal, Terminal};
use crate::budget::{Budget, Limit};
use crate::limits;
use crate::net::Marking;

/// For a nonterminal: the production to take, and the part in which to go on.
type Signposts = FxHashMap<Nonterminal, (u32, Option<usize>)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Destination {
    Letter(u32),
    /// A production of the same component.
    Production(u32),
}

enum Task {
    Emit(Terminal),
    /// Any word with at least these letters.
    Cover(Nonterminal, Marking),
    /// Any word with this letter.
    Include(Nonterminal, u32),
}

pub struct Deriver<'a> {
    grammar: &'a Grammar,
    closure: &'a Closure,
    /// For each nonterminal, the productions that it is a part of, and which part.
    uses: Vec<Vec<(u32, usize)>>,
    signposts: FxHashMap<Destination, Signposts>,
}

fn less(need: &Marking, given: &Marking) -> Marking {
    need.iter().map(|(letter, count)| (letter, count.saturating_sub(given.get(letter)))).collect()
}

impl<'a> Deriver<'a> {
    pub fn new(grammar: &'a Grammar, closure: &'a Closure) -> Self {
        let mut uses = vec![Vec::new(); grammar.alternatives.len()];
        for (production, id) in grammar.productions.iter().zip(0..) {
            production
                .parts
                .iter()
                .enumerate()
                .for_each(|(at, &part)| uses[part as usize].push((id, at)));
        }
        Deriver { grammar, closure, uses, signposts: FxHashMap::default() }
    }

    /// The first `contexts` contexts of a word of `start` that covers `need`, which one of its vectors does.
    pub fn word(
        &mut self,
        start: Nonterminal,
        need: Marking,
        contexts: usize,
        budget: &Budget,
    ) -> Result<Vec<Vec<Terminal>>, Limit> {
        let mut word: Vec<Vec<Terminal>> = Vec::new();
        let mut tasks = vec![Task::Cover(start, need)];
        let (mut length, mut turns) = (0, 0usize);
        while let Some(task) = tasks.pop() {
            turns += 1;
            if turns.is_multiple_of(4096) {
                budget.check(length * size_of::<Terminal>() + tasks.len() * size_of::<Task>())?;
            }
            match task {
                Task::Emit(terminal) if terminal.resumes && word.len() == contexts => break,
                Task::Emit(_) if length == limits::STEPS => return Err(Limit::Size),
                Task::Emit(terminal) => {
                    length += 1;
                    match word.last_mut().filter(|_| !terminal.resumes) {
                        Some(context) => context.push(terminal),
                        None => word.push(vec![terminal]),
                    }
                }
                Task::Include(nonterminal, letter) => {
                    let (id, part) = self
                        .signpost(Destination::Letter(letter), nonterminal)
                        .ok_or(Limit::Internal)?;
                    self.expand(id, &mut tasks, |at, next| {
                        (Some(at) == part).then_some(Task::Include(next, letter))
                    });
                }
                Task::Cover(nonterminal, need) => {
                    self.cover(nonterminal, need, &mut tasks).ok_or(Limit::Internal)?
                }
            }
        }
        Ok(word)
    }

    /// Queues a production's right side. A part that `task_for` has no task for may become any word.
    fn expand(
        &self,
        id: u32,
        tasks: &mut Vec<Task>,
        task_for: impl Fn(usize, Nonterminal) -> Option<Task>,
    ) {
        let production = &self.grammar.productions[id as usize];
        let parts = production.parts.iter().enumerate();
        let mut parts = parts
            .map(|(at, &part)| task_for(at, part).unwrap_or(Task::Cover(part, Marking::default())));
        let first = tasks.len();
        tasks.extend(parts.by_ref().take(production.leading));
        tasks.extend(production.terminal.map(Task::Emit));
        tasks.extend(parts);
        tasks[first..].reverse();
    }

    fn cover(
        &mut self,
        nonterminal: Nonterminal,
        need: Marking,
        tasks: &mut Vec<Task>,
    ) -> Option<()> {
        if need.is_empty() {
            self.expand(self.grammar.alternatives[nonterminal as usize][0], tasks, |_, _| None);
            return Some(());
        }
        let component = self.closure.component(nonterminal);
        let pump = component.pumps.iter().find(|pump| need.get(pump.letter) > 0);
        let exit = || component.exits.iter().find_map(|&id| Some((id, self.split(id, &need)?)));
        let (goal, shares) =
            pump.map(|pump| (pump.production, Default::default())).or_else(exit)?;
        let (id, part) = self.signpost(Destination::Production(goal), nonterminal)?;
        let own = own_letter(&self.grammar.productions[id as usize]);
        match (part, pump) {
            (Some(part), _) => self.expand(id, tasks, |at, next| {
                (at == part).then(|| Task::Cover(next, need.clone()))
            }),
            (None, Some(pump)) => self.expand(id, tasks, |at, next| match at == pump.recursive {
                true => Some(Task::Cover(next, less(&need, &Marking::of([pump.letter])))),
                false => (own.get(pump.letter) == 0).then_some(Task::Include(next, pump.letter)),
            }),
            (None, None) => {
                self.expand(id, tasks, |at, next| Some(Task::Cover(next, shares[at].clone())))
            }
        }
        Some(())
    }

    /// Shares `need` between the parts of a production, if they can give it.
    fn split(&self, id: u32, need: &Marking) -> Option<[Marking; 2]> {
        let (production, nothing) = (&self.grammar.productions[id as usize], [Marking::default()]);
        let need = less(need, &own_letter(production));
        self.closure.of_part(production, 0, &nothing).iter().find_map(|first| {
            let rest = less(&need, first);
            let fits = self
                .closure
                .of_part(production, 1, &nothing)
                .iter()
                .any(|second| second.covers(&rest));
            fits.then(|| [less(&need, &rest), rest])
        })
    }

    fn signpost(
        &mut self,
        destination: Destination,
        from: Nonterminal,
    ) -> Option<(u32, Option<usize>)> {
        let productions = &self.grammar.productions;
        let signposts = self.signposts.entry(destination).or_insert_with(|| {
            let mut work: VecDeque<(u32, Option<usize>)> = match destination {
                Destination::Production(id) => [(id, None)].into(),
                Destination::Letter(letter) => (0..)
                    .zip(productions)
                    .filter(|(_, p)| own_letter(p).get(letter) > 0)
                    .map(|(id, _)| (id, None))
                    .collect(),
            };
            let mut signposts = Signposts::default();
            while let Some((id, part)) = work.pop_front() {
                let left = productions[id as usize].left;
                let is_in_reach = match destination {
                    Destination::Production(goal) => {
                        self.closure.are_together(left, productions[goal as usize].left)
                    }
                    Destination::Letter(_) => true,
                };
                if is_in_reach && !signposts.contains_key(&left) {
                    signposts.insert(left, (id, part));
                    work.extend(self.uses[left as usize].iter().map(|&(id, at)| (id, Some(at))));
                }
            }
            signposts
        });
        signposts.get(&from).copied()
    }
}
