//! Questions about the past of the current run: who ran when, and which step made what.

use super::History;
use crate::lower::Taken;
use crate::system::table::{Machine, Move, Step, Thread, ThreadId};

/// The history of a table's run, with the machine at its cursor.
#[derive(Clone, Copy)]
pub struct TableHistory<'a> {
    history: &'a History,
    machine: &'a Machine,
}

impl<'a> TableHistory<'a> {
    pub fn machine(self) -> &'a Machine {
        self.machine
    }
}

impl std::ops::Deref for TableHistory<'_> {
    type Target = History;

    fn deref(&self) -> &History {
        self.history
    }
}

impl History {
    pub fn of_table(&self) -> Option<TableHistory<'_>> {
        Some(TableHistory { history: self, machine: self.stepper().machine()? })
    }

    /// The switches up to `step`, a branch at a time, the latest branch first.
    fn switches(&self, step: usize) -> impl Iterator<Item = &[u32]> {
        self.segments(step).map(|(branch, last)| {
            let switches = &self.branches()[branch].switches;
            &switches[..switches.partition_point(|&at| at as usize <= last)]
        })
    }

    pub fn switch_count(&self, step: usize) -> usize {
        self.switches(step).map(<[u32]>::len).sum()
    }

    /// The thread that is active after `step`, and the switch that made it so (0 for the first
    /// context).
    pub fn context_at(&self, step: usize) -> (ThreadId, usize) {
        let began = self.switches(step).find_map(<[u32]>::last).map_or(0, |&at| at as usize);
        (
            if let Some(Move::Switch(thread)) = self.action(began) { thread } else { ThreadId(0) },
            began,
        )
    }

    /// The rules applied up to the cursor, latest first.
    pub fn taken_back(&self) -> Box<dyn Iterator<Item = Taken> + '_> {
        let mut thread = self.stepper().active();
        Box::new((1..=self.cursor()).rev().filter_map(move |step| {
            let rule = self.action(step)?.rule();
            if rule.is_none() {
                thread = self.context_at(step - 1).0;
            }
            Some(Taken { step, thread, rule: rule? })
        }))
    }

    /// The last step of `thread`'s latest context, or the step that spawned it if it has had none.
    fn last_seen(&self, thread: &Thread) -> Seen {
        if thread.id == self.stepper().active() {
            Seen::Ran(self.cursor())
        } else {
            self.seen_at(thread.since as usize)
        }
    }

    /// What it means that a thread has been waiting since `step`.
    fn seen_at(&self, step: usize) -> Seen {
        if self.action(step).is_some_and(Move::is_switch) {
            Seen::Ran(step - 1)
        } else {
            Seen::Spawned(step)
        }
    }

    /// What came before the context that began at step `began`.
    fn before_context(&self, began: usize) -> Seen {
        self.step(began)
            .map_or(Seen::Spawned(0), |switch: Step| self.seen_at(switch.waited_since()))
    }

    /// The step that spawned a thread; 0 for T0.
    pub fn birth(&self, thread: &Thread) -> usize {
        let mut seen = self.last_seen(thread);
        loop {
            match seen {
                Seen::Spawned(step) => return step,
                Seen::Ran(last) => seen = self.before_context(self.context_at(last).1),
            }
        }
    }

    /// The step that put a symbol on a thread's stack, `depth` places below the top. 0 is the
    /// start. A rule that leaves its own symbol in place does not count.
    pub fn origin(&self, thread: &Thread, mut depth: usize) -> usize {
        let Some(machine) = self.stepper().machine() else { return 0 };
        let mut seen = self.last_seen(thread);
        loop {
            let last = match seen {
                Seen::Spawned(step) => return step,
                Seen::Ran(last) => last,
            };
            let began = self.context_at(last).1;
            for step in (began + 1..=last).rev() {
                let Some(rule) =
                    self.action(step).and_then(Move::rule).map(|id| &machine.model()[id])
                else {
                    continue;
                };
                depth = match rule.push.get(depth) {
                    Some(&symbol) if symbol == rule.top && depth + 1 == rule.push.len() => 0,
                    Some(_) => return step,
                    None => depth + 1 - rule.push.len(),
                };
            }
            seen = self.before_context(began);
        }
    }
}

#[derive(Clone, Copy)]
enum Seen {
    Ran(usize),
    Spawned(usize),
}
