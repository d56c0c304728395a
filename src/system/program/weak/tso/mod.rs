//! x86's store buffers: Owens, Sarkar and Sewell, "A better x86 memory model: x86-TSO", 2009.
//!
//! It departs from the paper in that a buffer has a size, which a step reports when it matters.

mod adapter;

pub(super) use adapter::step;
pub use adapter::take_flush;

use super::packing::{Packed, packed};
use super::{Answer, Host, Insight, Omission, Operation, Reply, Store};
use crate::base::limits;
use crate::system::program::{Address, Object, Stamp, with_bytes};

#[derive(Clone, Debug, Default)]
pub struct Buffers {
    /// In the order of their threads, and for each thread oldest first.
    entries: Vec<Entry>,
    /// The live threads, less one.
    others: u32,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    thread: Object,
    store: Store,
    by: Option<Stamp>,
}

packed!(Buffers { entries, others });
packed!(Entry { thread, store; by });
packed!(Store { word, mask, value });

impl Buffers {
    fn range(&self, thread: Object) -> std::ops::Range<usize> {
        let first = self.entries.partition_point(|it| it.thread < thread);
        first..self.entries.partition_point(|it| it.thread <= thread)
    }

    pub fn of(&self, thread: Object) -> impl Iterator<Item = (Store, Option<Stamp>)> {
        self.entries[self.range(thread)].iter().map(|it| (it.store, it.by))
    }

    pub fn apply(&mut self, thread: Object, operation: &Operation, host: &mut impl Host) -> Reply {
        let own = self.range(thread);
        match *operation {
            Operation::Buffer(store) => {
                host.observe(Insight::Buffers(store));
                self.entries.insert(own.end, Entry { thread, store, by: host.stamp() });
            }
            Operation::MakeRoom if own.len() >= limits::BUFFERED_STORES => {
                // Nobody can tell when the stores of a lone thread reach memory.
                let omission = (self.others > 0).then_some(Omission::LongerBuffers);
                return Reply { omission, ..Answer::Refused.into() };
            }
            Operation::Forward(word, mask) => return self.forward(thread, word, mask, host).into(),
            Operation::Drain if !own.is_empty() => return Answer::Refused.into(),
            Operation::Flush if own.is_empty() => return Answer::Refused.into(),
            Operation::Flush => {
                let Entry { store, by, .. } = self.entries.remove(own.start);
                host.observe(Insight::Flushes(store, by));
                return Answer::Bytes(store).into();
            }
            Operation::Free(object) => {
                self.entries
                    .retain(|it| it.thread != thread || Object::of(it.store.word) != object);
            }
            Operation::Spawn(_) => self.others += 1,
            Operation::End => self.others = self.others.saturating_sub(1),
            _ => {}
        }
        Reply::default()
    }

    fn forward(&self, thread: Object, word: Address, mask: u8, host: &mut impl Host) -> Answer {
        let mut found = Store { word, mask: 0, value: 0 };
        let mut by = None;
        let is_there = |it: &&Entry| it.store.word == word && it.store.mask & mask != 0;
        for entry in self.entries[self.range(thread)].iter().filter(is_there) {
            found.mask |= entry.store.mask & mask;
            found.value = with_bytes(found.value, entry.store.mask & mask, entry.store.value);
            by = entry.by;
        }
        if found.mask != 0 {
            host.observe(Insight::Forwards(found, by));
            return Answer::Bytes(found);
        }
        let Some(missed) = self.entries.iter().find(is_there) else { return Answer::Done };
        host.observe(Insight::Misses(missed.store, missed.by));
        Answer::Missed
    }

    pub fn each_address(&self, visit: &mut impl FnMut(Address)) {
        for entry in &self.entries {
            visit(entry.store.word);
            visit(entry.store.value);
        }
    }
}
