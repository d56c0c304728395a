//! Threads as numbers. Two threads with one number can change places in any run.

use super::cells::Crowd;
use super::interner::Interner;
use super::names::Pool;
use crate::system::program::{Local, Location, Object, Sleep};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ThreadKey(pub u32);

impl ThreadKey {
    /// Holds the place of a thread that has just ended.
    pub const ENDED: ThreadKey = ThreadKey(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a thread began, or `None` if it was there at the origin.
pub type ThreadKind = Option<Location>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    /// Nothing tells it from its equals. If it needs a name, its whole kind gets names.
    Anonymous(ThreadKind),
    /// Its handle, or a name like one, and the names of what it allocates.
    Named(Object, Pool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ThreadRecord {
    /// With nothing dead in it.
    pub local: Local,
    pub sleep: Option<Sleep>,
    pub identity: Identity,
    /// The name of the thread that spawned it, if that has one.
    pub parent: Option<Object>,
    /// The pool of threads whose handles are not told apart from its own.
    pub pool: Option<u32>,
}

impl ThreadRecord {
    pub fn name(&self) -> Option<Object> {
        match self.identity {
            Identity::Named(name, _) => Some(name),
            Identity::Anonymous(_) => None,
        }
    }

    /// Those that it is of for as long as it lives.
    pub fn crowds(&self) -> impl Iterator<Item = Crowd> + use<> {
        self.parent.map(Crowd::Children).into_iter().chain(self.pool.map(Crowd::Pool))
    }

    pub fn is_of(&self, crowd: Crowd) -> bool {
        match crowd {
            Crowd::Children(parent) => self.parent == Some(parent),
            Crowd::Pool(pool) => self.pool == Some(pool),
            Crowd::Sleepers(on) => self.sleep.is_some_and(|sleep| sleep.on == on),
        }
    }

    /// The names of a pool that it holds.
    pub fn mentions(&self, pool: Pool) -> u64 {
        let sleeps_in = self.sleep.map(|sleep| Object::of(sleep.on));
        let objects = [self.name(), self.parent, sleeps_in].into_iter().flatten();
        let names = objects.fold(0, |names, object| names | pool.bit(object));
        self.local.iter().fold(names, |names, &word| names | pool.mentioned_by(word))
    }
}

#[derive(Default)]
pub struct Threads {
    records: Interner<ThreadRecord>,
    /// For each, the same thread awake.
    awake: Vec<ThreadKey>,
    words: usize,
}

impl Threads {
    pub fn intern(&mut self, mut record: ThreadRecord) -> ThreadKey {
        let awake =
            record.sleep.map(|_| self.intern(ThreadRecord { sleep: None, ..record.clone() }));
        record.local.shrink_to_fit();
        let words = record.local.len();
        let key = ThreadKey(self.records.intern(record));
        if key.index() == self.awake.len() {
            self.awake.push(awake.unwrap_or(key));
            self.words += words + 3;
        }
        key
    }

    pub fn get(&self, key: ThreadKey) -> &ThreadRecord {
        self.records.get(key.0)
    }

    pub fn awake(&self, key: ThreadKey) -> ThreadKey {
        self.awake[key.index()]
    }

    pub fn len(&self) -> usize {
        self.awake.len()
    }

    pub fn bytes(&self) -> usize {
        self.records.bytes() + self.words * 8
    }
}
