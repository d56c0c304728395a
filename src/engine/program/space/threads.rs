//! Threads as numbers. Two threads with one number can change places in any run.

use super::cells::Crowd;
use super::interner::Interner;
use super::names::{POINTER_BITS, Pool};
use crate::system::program::{Local, Location, Object, Sleep};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ThreadKey(pub u32);

impl ThreadKey {
    /// Holds the place of a thread that has just ended.
    pub const ENDED: ThreadKey = ThreadKey(u32::MAX);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some threads.
#[derive(Default)]
pub struct ThreadSet(Vec<bool>);

impl ThreadSet {
    pub fn insert(&mut self, key: ThreadKey) {
        self.0.resize(self.0.len().max(key.index() + 1), false);
        self.0[key.index()] = true;
    }

    pub fn add(&mut self, other: &ThreadSet) {
        self.0.resize(self.0.len().max(other.0.len()), false);
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
    }

    #[inline]
    pub fn contains(&self, key: ThreadKey) -> bool {
        self.0.get(key.index()) == Some(&true)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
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

    #[inline]
    pub fn is_of(&self, crowd: Crowd) -> bool {
        match crowd {
            Crowd::Children(parent) => self.parent == Some(parent),
            Crowd::Pool(pool) => self.pool == Some(pool),
            Crowd::Sleepers(on) => self.sleep.is_some_and(|sleep| sleep.on == on),
        }
    }

    /// The objects that it holds and whose names could be given out again, each once.
    fn held_objects(&self) -> Box<[Object]> {
        let pointers = self.local.iter().copied().chain(self.sleep.map(|sleep| sleep.on));
        let objects = pointers.map(|word| Object::of(word & POINTER_BITS));
        let objects = objects.chain(self.name()).chain(self.parent);
        let mut held: Vec<Object> = objects.filter(|it| it.small_owner().is_some()).collect();
        held.sort_unstable();
        held.dedup();
        held.into()
    }
}

#[derive(Default)]
pub struct Threads {
    records: Interner<ThreadRecord>,
    /// For each, the same thread awake.
    awake: Vec<ThreadKey>,
    /// For each, so that a deep stack is gone through only once.
    held_objects: Vec<Box<[Object]>>,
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
            let held = self.get(key).held_objects();
            self.words += words + held.len() + 6;
            self.held_objects.push(held);
        }
        key
    }

    #[inline]
    pub fn get(&self, key: ThreadKey) -> &ThreadRecord {
        self.records.get(key.0)
    }

    #[inline]
    pub fn awake(&self, key: ThreadKey) -> ThreadKey {
        self.awake[key.index()]
    }

    /// The names of a pool that a thread holds.
    pub fn mentions(&self, key: ThreadKey, pool: Pool) -> u64 {
        self.held_objects[key.index()].iter().fold(0, |names, &object| names | pool.bit(object))
    }

    pub fn len(&self) -> usize {
        self.awake.len()
    }

    pub fn bytes(&self) -> usize {
        self.records.bytes() + self.words * 8
    }
}
