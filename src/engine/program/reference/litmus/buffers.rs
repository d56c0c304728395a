//! Every run of a litmus program on a plain model of store buffers.

use std::collections::{BTreeSet, VecDeque};

use super::program::{ATOMICS, Action, Behaviour, Litmus, PLAIN, Statement};
use crate::system::program::weak::Order;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Machine {
    /// For each thread, the index of its next statement.
    next: Vec<usize>,
    buffers: Vec<VecDeque<(usize, u64)>>,
    memory: [u64; ATOMICS + 1],
    values: Vec<u64>,
}

impl Machine {
    /// A thread's next statement whose guard holds.
    fn statement<'a>(&self, litmus: &'a Litmus, thread: usize) -> Option<(usize, &'a Statement)> {
        let runs = |it: &Statement| it.guard.is_none_or(|(read, value)| self.values[read] == value);
        let rest = litmus.0.iter().enumerate().skip(self.next[thread]);
        rest.filter(|(_, it)| it.thread == thread).find(|(_, it)| runs(it))
    }

    fn after_flush(&self, thread: usize) -> Option<Machine> {
        let mut after = self.clone();
        let (location, value) = after.buffers[thread].pop_front()?;
        after.memory[location] = value;
        Some(after)
    }

    fn after_step(&self, litmus: &Litmus, thread: usize) -> Option<Machine> {
        let (index, it) = self.statement(litmus, thread)?;
        let mut after = self.clone();
        after.next[thread] = index + 1;
        let buffer = &mut after.buffers[thread];
        let own = buffer.iter().rfind(|store| store.0 == it.location);
        let seen = own.map_or(self.memory[it.location], |store| store.1);
        match it.action {
            Action::Load | Action::PlainRead => {}
            Action::PlainWrite => buffer.push_back((PLAIN, 1)),
            Action::Store(value) if it.order != Order::SeqCst => {
                buffer.push_back((it.location, value))
            }
            Action::Fence if it.order != Order::SeqCst => {}
            _ if !buffer.is_empty() => return None,
            _ => it.written(seen).into_iter().for_each(|value| after.memory[it.location] = value),
        }
        after.values[index] = if it.reads() { seen } else { 0 };
        Some(after)
    }
}

/// A race is between the next statements of two threads, but for fences that do nothing.
fn has_race(machine: &Machine, litmus: &Litmus) -> bool {
    let next = (0..litmus.threads()).filter_map(|thread| machine.statement(litmus, thread));
    let plain: Vec<Action> =
        next.filter(|it| it.1.location == PLAIN).map(|it| it.1.action).collect();
    plain.len() > 1 && plain.contains(&Action::PlainWrite)
}

pub fn behaviour(litmus: &Litmus) -> Behaviour {
    let threads = litmus.threads();
    let mut pending = vec![Machine {
        next: vec![0; threads],
        buffers: vec![VecDeque::new(); threads],
        memory: [0; ATOMICS + 1],
        values: vec![0; litmus.0.len()],
    }];
    let mut seen = BTreeSet::new();
    let mut behaviour = Behaviour::default();
    while let Some(machine) = pending.pop() {
        if !seen.insert(machine.clone()) {
            continue;
        }
        behaviour.has_race |= has_race(&machine, litmus);
        let before = pending.len();
        pending.extend((0..threads).filter_map(|thread| machine.after_step(litmus, thread)));
        pending.extend((0..threads).filter_map(|thread| machine.after_flush(thread)));
        if pending.len() == before {
            behaviour.outcomes.insert([&machine.values[..], &machine.memory[..ATOMICS]].concat());
        }
    }
    behaviour
}
