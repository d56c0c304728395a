//! The global states and the stack symbols of a table.
//!
//! A rule sees one state and one symbol, so what threads know of one another goes into the state. A
//! sleeper takes the lowest free place among the sleepers, and a thread that may wait for its
//! children the lowest free counter.

use rustc_hash::FxHashMap;

use super::{Fidelity, ProgramTable};
use crate::system::program::{Address, Memory, Object, Sleep, Slot, Words, handle};

/// Words by their addresses, in order. They lie over some memory, and differ from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Patch(pub Vec<(Address, u64)>);

/// Numbered places, of which the lowest free one is taken first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Places<T>(pub(super) Vec<Option<T>>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct JoinCounter {
    /// The children that have not ended.
    pub children: u32,
    pub has_parent_ended: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Phase {
    #[default]
    Running,
    Failed,
    Exited,
}

/// What a call has just returned. Only its caller has a rule then, which loses no run: taking it
/// commutes with every other thread's step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Returned {
    pub words: Words,
    /// The handle of its thread.
    pub(super) handle: Option<Object>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    /// A state that is not running holds nothing else.
    pub(super) phase: Phase,
    pub(super) words: Patch,
    pub returned: Option<Box<Returned>>,
    /// `None` in a place that is taken is a sleeper that has been woken.
    pub sleepers: Places<Option<Sleep>>,
    pub counters: Places<JoinCounter>,
    /// For each shared name, how many symbols mention it.
    pub(super) holders: Vec<u8>,
    /// A rule spawns one thread. These are the others of its step, and any thread spawns them next.
    pub(super) unborn: Vec<Symbol>,
}

/// What a symbol's thread has to do with the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Links {
    /// Its place among the sleepers.
    pub sleeper: Option<u32>,
    /// In a rough table, the sleep that it may still be in.
    pub(super) sleep: Option<Sleep>,
    /// Where its children are counted.
    pub counter: Option<u32>,
    /// Whether it gives up that counter when it returns, as a thread's first frame does.
    pub owns_counter: bool,
    /// In a thread's first frame, where it is itself counted.
    pub parent: Option<u32>,
    /// In a thread's innermost frame, its handle.
    pub(super) handle: Option<Object>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub frame: Words,
    pub links: Links,
    /// The objects that nothing else leads to.
    pub(super) objects: Patch,
    /// The shared names that it mentions, by their serial numbers.
    pub(super) mentions: Vec<u16>,
}

/// Where a state keeps a slot. Those of a handle lie between two words of its object.
pub(super) fn key_of(slot: Slot) -> Address {
    match slot {
        Slot::Word(word) => word,
        Slot::Handle(name) => name.header() + 1,
        Slot::Result(name) => name.header() + 2,
    }
}

impl Patch {
    fn find(&self, address: Address) -> Result<usize, usize> {
        self.0.binary_search_by_key(&address, |word| word.0)
    }

    pub fn word(&self, below: &Memory, address: Address) -> u64 {
        self.find(address).map_or_else(|_| below.word(address), |index| self.0[index].1)
    }

    pub fn set(&mut self, below: &Memory, address: Address, value: u64) {
        match (self.find(address), below.word(address) == value) {
            (Ok(index), true) => drop(self.0.remove(index)),
            (Ok(index), false) => self.0[index].1 = value,
            (Err(index), false) => self.0.insert(index, (address, value)),
            (Err(_), true) => {}
        }
    }

    /// Where the words of an object are in the list.
    pub fn span_of(&self, object: Object) -> std::ops::Range<usize> {
        let start = self.0.partition_point(|word| word.0 < object.header());
        start..self.0.partition_point(|word| word.0 <= object.last_byte())
    }

    pub fn shrink(&mut self) {
        self.0.shrink_to_fit();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..]) + 16
    }
}

impl<T> Default for Places<T> {
    fn default() -> Self {
        Places(Vec::new())
    }
}

impl<T> Places<T> {
    pub(super) fn take(&mut self, content: T) -> u32 {
        let free = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        if free == self.0.len() {
            self.0.push(None);
        }
        self.0[free] = Some(content);
        free as u32
    }

    pub(super) fn free(&mut self, place: u32) {
        if let Some(content) = self.0.get_mut(place as usize) {
            *content = None;
        }
        while matches!(self.0.last(), Some(None)) {
            self.0.pop();
        }
    }

    pub(super) fn get(&self, place: u32) -> Option<&T> {
        self.0.get(place as usize)?.as_ref()
    }

    pub(super) fn get_mut(&mut self, place: u32) -> Option<&mut T> {
        self.0.get_mut(place as usize)?.as_mut()
    }

    /// The places that are taken.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.0).filter_map(|(place, content)| Some((place, content.as_ref()?)))
    }
}

impl State {
    pub(super) fn over(phase: Phase) -> Self {
        State { phase, ..State::default() }
    }

    /// The state of a program whose threads share only memory, by its [changed](Self::changed_words) words.
    pub fn plain(words: Vec<(Address, u64)>, returned: Option<Words>) -> Self {
        let returned = returned.map(|words| Box::new(Returned { words, handle: None }));
        State { words: Patch(words), returned, ..State::default() }
    }

    pub fn is_over(&self) -> bool {
        self.phase != Phase::Running
    }

    /// The words that differ from those at the table's start, in order.
    pub fn changed_words(&self) -> &[(Address, u64)] {
        &self.words.0
    }

    pub(super) fn bytes(&self) -> usize {
        let returned = self.returned.as_ref().map_or(0, |it| 64 + size_of_val(&it.words[..]));
        let places = size_of_val(&self.sleepers.0[..]) + size_of_val(&self.counters.0[..]);
        let unborn: usize = self.unborn.iter().map(|it| size_of::<Symbol>() + it.bytes()).sum();
        self.words.bytes() + returned + places + self.holders.len() + unborn
    }

    /// What the return of a frame does to the counters. One is free once all that it counts have
    /// ended, and their parent too.
    pub(super) fn leave_counters(&mut self, links: Links) {
        let own = links.counter.filter(|_| links.owns_counter);
        if let Some(counter) = own.and_then(|place| self.counters.get_mut(place)) {
            counter.has_parent_ended = true;
        }
        if let Some(counter) = links.parent.and_then(|place| self.counters.get_mut(place)) {
            counter.children -= 1;
        }
        for place in own.into_iter().chain(links.parent) {
            if self.counters.get(place).is_some_and(|it| it.has_parent_ended && it.children == 0) {
                self.counters.free(place);
            }
        }
    }
}

impl Symbol {
    pub fn plain(frame: Words) -> Self {
        Symbol { frame, ..Symbol::default() }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.frame[..]) + self.objects.bytes()
    }
}

impl ProgramTable {
    /// Makes the first two states, and the stacks of the configuration that the table begins at.
    pub(super) fn take_in_threads(&mut self) {
        let from = self.from.clone();
        let frames = from.program();
        let mut state = State::default();
        for (name, result) in from.joinable().filter(|_| frames.has_handles()) {
            let status = if result.is_some() { handle::ENDED } else { handle::RUNNING };
            state.words.set(from.memory(), key_of(Slot::Handle(name)), status);
            state.words.set(from.memory(), key_of(Slot::Result(name)), result.unwrap_or(0));
        }
        let mut by_id: Vec<_> = from.threads().collect();
        by_id.sort_unstable_by_key(|thread| thread.id);
        let mut counters = FxHashMap::default();
        for thread in by_id {
            let stack = thread.local.as_ref().map(|local| frames.split(local)).unwrap_or_default();
            let mut stack: Vec<Symbol> = stack.into_iter().map(Symbol::plain).collect();
            if let Some(first) = stack.last_mut() {
                let parent = thread.parent.and_then(|parent| counters.get(&parent)).copied();
                first.links = self.links_of_new_thread(&mut state, &first.frame, parent);
                let counter = first.links.counter;
                counters.extend(counter.map(|place| (thread.id, place)));
                stack.iter_mut().for_each(|symbol| symbol.links.counter = counter);
                let top = &mut stack[0].links;
                if self.fidelity == Fidelity::Exact {
                    top.sleeper = thread.sleep.map(|sleep| state.sleepers.take(Some(sleep)));
                    top.handle = thread.handle.filter(|_| frames.has_handles());
                } else {
                    top.sleep = thread.sleep;
                }
            }
            let stack = stack.into_iter().map(|symbol| self.intern_symbol(symbol)).collect();
            self.threads.push((thread.id, stack, thread.switches));
        }
        self.threads.sort_by_key(|thread| thread.0 != from.active().id);
        self.intern_state(state);
        self.intern_state(State::over(Phase::Failed));
    }

    /// Counts a thread among its parent's children, and gives it a counter if it needs one.
    pub(super) fn links_of_new_thread(
        &self,
        state: &mut State,
        first: &[u64],
        parent: Option<u32>,
    ) -> Links {
        if let Some(counter) = parent.and_then(|place| state.counters.get_mut(place)) {
            counter.children += 1;
        }
        let owns_counter =
            self.fidelity == Fidelity::Exact && self.frames().may_await_children(first);
        let counter = owns_counter.then(|| state.counters.take(JoinCounter::default()));
        Links { counter, owns_counter, parent, ..Links::default() }
    }

    /// Whether a thread with this symbol on top may have a rule in this state.
    pub(super) fn can_meet(&self, state: &State, symbol: &Symbol) -> bool {
        let frames = self.frames();
        let fits = frames.awaits_result(&symbol.frame) == state.returned.is_some()
            && state.returned.as_ref().is_none_or(|it| frames.can_take(&symbol.frame, &it.words));
        let Links { sleeper, counter, parent, .. } = symbol.links;
        let is_counted = |place| state.counters.get(place).is_some_and(|it| it.children > 0);
        let is_held = |&name: &u16| state.holders.get(usize::from(name)).is_some_and(|&it| it > 0);
        !state.is_over()
            && (fits || !state.unborn.is_empty())
            && sleeper.is_none_or(|place| state.sleepers.get(place).is_some())
            && counter.is_none_or(|place| state.counters.get(place).is_some())
            && parent.is_none_or(is_counted)
            && symbol.mentions.iter().all(is_held)
    }
}
