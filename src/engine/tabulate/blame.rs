//! Says what stands in the way of a table that has not come to an end.

use std::collections::BTreeMap;

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::objects::name_in;
use super::{NoTable, ProgramTable, State};
use crate::base::budget::Limit;
use crate::base::text::thousands;
use crate::system::program::{Address, Fault, Location};
use crate::system::table::{Bound, Rule};

/// With this many objects, or waiting threads, in one state, it is they that make a table large.
const MANY_IN_A_STATE: usize = 5;
/// The same for the values of one word, or of the locals at one place.
const MANY_VALUES: usize = 32;

pub(super) const MANY_OBJECTS: &str =
    "many objects are in use at once, as when a recursive call is given the address of a local";

impl ProgramTable {
    /// What has made the table large, if anything stands out.
    pub(super) fn blame(&self) -> Option<Fault> {
        let waiters = |state: &State| state.sleepers.0.len().max(state.counters.0.len());
        let crowded = |count: &dyn Fn(&State) -> usize, what: &str| {
            let most = self.states.iter().map(count).max().filter(|&it| it >= MANY_IN_A_STATE)?;
            let at = self.last_rule(|from, to| count(to) == most && count(from) < most)?;
            Some(Fault::new(at, what))
        };
        // A word comes first, since locals that copy it have as many values.
        let mut widest = [self.widest_word(), self.widest_locals()].into_iter().flatten();
        let widest = widest.find(|it| it.0 >= MANY_VALUES);
        crowded(&State::object_count, MANY_OBJECTS)
            .or_else(|| widest.map(|it| it.1))
            .or_else(|| crowded(&waiters, "many threads wait for others at once"))
    }

    /// Why the table has a run that the program lacks.
    pub(super) fn unreal_run(&self) -> NoTable {
        let Some(&(_, top)) = self.may_wait.first() else { return Limit::Engine.into() };
        let at = self.location(&self.symbols[top.index()]);
        let message = "threads wait for each other, and the answer depends on just when they go on";
        NoTable::Obstacle(at, Fault::new(at, message))
    }

    /// Where the latest rule is whose states pass a test.
    fn last_rule(&self, test: impl Fn(&State, &State) -> bool) -> Option<Location> {
        let passes = |rule: &&Rule| {
            let to = &self.states[rule.to.index()];
            !to.is_over() && test(&self.states[rule.from.index()], to)
        };
        let rule = self.rules.iter().rev().find(passes)?;
        Some(self.location(&self.symbols[rule.top.index()]))
    }

    fn widest_word(&self) -> Option<(usize, Fault)> {
        let mut values: FxHashMap<Address, FxHashSet<u64>> = FxHashMap::default();
        let words = self.states.iter().flat_map(|state| &state.words.0);
        for &(word, value) in words.filter(|word| name_in(word.0).is_none()) {
            values.entry(word).or_default().insert(value);
        }
        let (count, word) = values.into_iter().map(|(word, all)| (all.len() + 1, word)).max()?;
        let value = |state: &State| state.words.word(self.from.memory(), word);
        let at = self.last_rule(|from, to| value(from) != value(to))?;
        let name = self.from.program().name_at(&self.from, word);
        Some((
            count,
            Fault::new(at, format!("`{name}` has had {} values so far", thousands(count))),
        ))
    }

    fn widest_locals(&self) -> Option<(usize, Fault)> {
        let mut places: BTreeMap<Location, usize> = BTreeMap::new();
        for symbol in &self.symbols {
            *places.entry(self.location(symbol)).or_default() += 1;
        }
        let (at, count) = places.into_iter().max_by_key(|it| it.1)?;
        Some((
            count,
            Fault::new(at, format!("the locals have had {} values so far", thousands(count))),
        ))
    }

    /// A recursive call, if there are threads and no bound, since no procedure then always ends.
    pub(super) fn undecidable(&self) -> Option<Fault> {
        let spawns = self.rules.iter().any(|rule| rule.spawned().is_some());
        let call =
            self.recursive_call().filter(|_| spawns && self.from.bound() == Bound::Unbounded)?;
        let message = "threads recurse, and only a finite --bound makes that decidable";
        Some(Fault::new(self.location(&self.symbols[call.top.index()]), message))
    }

    /// A rule whose callee can come to take that rule again.
    pub(super) fn recursive_call(&self) -> Option<&Rule> {
        let edges = self.rules.iter().flat_map(|it| it.push.iter().map(|next| (it.top.0, next.0)));
        let mut components = FxHashMap::default();
        for (number, nodes) in tarjan_scc(&DiGraph::<(), ()>::from_edges(edges)).iter().enumerate()
        {
            components.extend(nodes.iter().map(|&node| (node, number)));
        }
        let component = |symbol: u32| components.get(&NodeIndex::from(symbol));
        let is_recursive = |rule: &&Rule| {
            rule.push.len() == 2 && component(rule.push[0].0) == component(rule.top.0)
        };
        self.rules.iter().find(is_recursive)
    }
}
