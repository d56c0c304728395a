//! A rule model's configurations. An edge is a rule or a switch, or, for a file that is lowered to
//! rules, a move in the file's own terms.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::{Cut, Label, Mark, Node, Successor, System, with_counts};
use crate::lang::Source;
use crate::lower::{Layer, Taken};
use crate::system::table::{
    Bound, Config, Machine, Move, StackId, StateId, Status, SymbolId, Thread,
};

const MOST_SYMBOLS: usize = 12;

pub struct TableGraph<'a> {
    source: &'a Source,
    /// The layer whose moves are the edges.
    layer: Option<&'a dyn Layer>,
    /// It is taken to each configuration in turn, and keeps the stacks of all.
    machine: Machine,
}

pub struct Place {
    config: Config,
    /// The first way that was found to it, which a layer may need to describe it.
    past: Option<Rc<Past>>,
}

struct Past {
    taken: Vec<Taken>,
    before: Option<Rc<Past>>,
}

/// A thread's stack and count.
type ThreadKey = (Option<SymbolId>, StackId, u32);

impl Drop for Past {
    /// Without recursion, as the list is as long as the graph is deep.
    fn drop(&mut self) {
        let mut next = self.before.take();
        while let Some(mut past) = next.and_then(Rc::into_inner) {
            next = past.before.take();
        }
    }
}

impl<'a> TableGraph<'a> {
    pub fn new(source: &'a Source) -> Self {
        let layer = source.deciding_layer().filter(|it| !it.is_program() && !source.is_reduced());
        TableGraph { source, layer, machine: source.start() }
    }

    pub fn start(&self) -> Place {
        Place { config: self.machine.config().clone(), past: None }
    }

    fn thread_key(&self, thread: &Thread) -> ThreadKey {
        let is_counted = self.source.model.bound != Bound::Unbounded;
        (thread.top(), thread.below, if is_counted { thread.switches } else { 0 })
    }

    fn stack(&self, thread: &Thread) -> String {
        let symbols = self.machine.stack(thread).take(MOST_SYMBOLS);
        let names: Vec<_> = symbols.map(|symbol| self.source.model.symbols.show(symbol)).collect();
        match self.machine.depth(thread) {
            0 => "ε".to_owned(),
            depth if depth > MOST_SYMBOLS => format!("{} … ({depth} symbols)", names.join(" ")),
            _ => names.join(" "),
        }
    }

    fn thread_line(&self, thread: &Thread) -> String {
        match self.source.model.bound {
            Bound::Finite(k) => format!("{} [{}/{k}]", self.stack(thread), thread.switches),
            Bound::Unbounded => self.stack(thread),
        }
    }

    fn lines(&self, place: &Place) -> Vec<String> {
        let machine = &self.machine;
        let Some(layer) = self.layer else {
            let mut inactive: Vec<String> =
                machine.inactive().map(|thread| self.thread_line(thread)).collect();
            inactive.sort();
            let mut lines = vec![
                self.source.model.states.show(machine.state()).into_owned(),
                format!("▸ {}", self.thread_line(machine.active())),
            ];
            lines.extend(with_counts(inactive.into_iter()).iter().map(|line| format!("  {line}")));
            return lines;
        };
        let view = layer.view(machine, &|| {
            let pasts = std::iter::successors(place.past.as_deref(), |it| it.before.as_deref());
            Box::new(pasts.flat_map(|past| past.taken.iter().rev().copied()))
        });
        let top = view.sections.into_iter().find(|(title, _)| layer.tiers().first() == Some(title));
        let lines = view.state.into_iter().chain(top.into_iter().flat_map(|(_, lines)| lines));
        // The targets are the same in every node.
        lines.filter(|it| !it.starts_with("target: ")).map(|it| it.trim().to_owned()).collect()
    }

    /// Each move on offer, with the moves of the threads that make it up.
    fn offers(&self) -> Vec<(Label, Vec<Move>)> {
        let machine = &self.machine;
        let mut offers = Vec::new();
        let mut plain = machine.moves();
        if let Some(layer) = self.layer {
            plain.retain(|action| action.is_switch() && layer.keeps_switches());
            for choice in layer.choices(0, machine) {
                let label = Label { text: layer.label(0, machine, &choice), is_switch: false };
                offers.extend(layer.carry_out(0, machine, &choice).map(|moves| (label, moves)));
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        for action in plain {
            let other = match action {
                Move::Switch(id) | Move::Kill(_, id) => machine.thread(id),
                Move::Apply(_) | Move::Flush(_) => None,
            };
            // Of equal threads, one stands for all.
            if !seen.insert((action.rule(), other.map(|thread| self.thread_key(thread)))) {
                continue;
            }
            let text = match (action.rule(), other) {
                (Some(rule), _) => self.source.rule_as_written(rule),
                (None, Some(thread)) => format!("switch to {}", self.stack(thread)),
                (None, None) => continue,
            };
            offers.push((Label { text, is_switch: action.is_switch() }, vec![action]));
        }
        offers
    }

    fn follow(&mut self, from: &Place, moves: &[Move]) -> Option<Place> {
        self.machine.restore(&from.config);
        let mut taken = Vec::new();
        for &action in moves {
            self.machine.step(action).ok()?;
            if let Some(rule) = action.rule().filter(|_| self.layer.is_some()) {
                taken.push(Taken {
                    step: self.machine.steps(),
                    thread: self.machine.active().id,
                    rule,
                });
            }
        }
        let past = self.layer.map(|_| Rc::new(Past { taken, before: from.past.clone() }));
        Some(Place { config: self.machine.config().clone(), past })
    }
}

impl System for TableGraph<'_> {
    type Config = Place;
    /// The active thread comes first, where it matters.
    type Key = (StateId, Vec<ThreadKey>);

    fn key(&mut self, place: &Place) -> Self::Key {
        self.machine.restore(&place.config);
        let machine = &self.machine;
        // A layer switches as its moves need, so the threads that it has used up do not matter,
        // and with no bound neither does which one is active.
        let is_spent = |thread: &Thread| !self.source.model.bound.allows(thread.switches);
        let others = machine.inactive().filter(|it| self.layer.is_none() || !is_spent(it));
        let mut threads = vec![self.thread_key(machine.active())];
        threads.extend(others.map(|thread| self.thread_key(thread)));
        if self.layer.is_some() && self.source.model.bound == Bound::Unbounded {
            threads.retain(|(top, ..)| top.is_some());
            threads.sort_unstable();
        } else {
            threads[1..].sort_unstable();
        }
        (machine.state(), threads)
    }

    fn size(key: &Self::Key) -> usize {
        key.1.len() * size_of::<ThreadKey>()
    }

    fn describe(&mut self, place: &Place) -> Node {
        self.machine.restore(&place.config);
        let mark = match self.machine.status() {
            Status::Target => Some(Mark::Target),
            Status::Finished => Some(Mark::Finished),
            Status::Stuck if self.machine.is_deadlock() => Some(Mark::Deadlock),
            Status::Stuck => Some(Mark::Stuck),
            _ if self.layer.is_some() && self.offers().is_empty() => Some(Mark::Stuck),
            Status::Running | Status::MustSwitch => None,
        };
        let marks = mark.map(|mark| (mark, String::new())).into_iter().collect();
        Node { lines: self.lines(place), marks, is_cut: false }
    }

    fn each_move(
        &mut self,
        place: &Place,
        mut visit: impl FnMut(&mut Self, Successor<Place>) -> ControlFlow<Cut>,
    ) -> ControlFlow<Cut> {
        self.machine.restore(&place.config);
        for (label, moves) in self.offers() {
            if let Some(config) = self.follow(place, &moves) {
                let threads = self.machine.inactive_count() * size_of::<Thread>();
                let bytes = threads + moves.len() * size_of::<Taken>();
                visit(self, Successor { label, config, bytes })?;
            }
        }
        ControlFlow::Continue(())
    }
}
