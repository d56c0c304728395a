//! The context in which one thread takes a step without knowing of any other.
//!
//! Threads have no names here. A handle is a name that can be detached and compared, and a step
//! that asks which thread it stands for cannot be tabulated. Every thread takes one and the same
//! name for its own handle, which is sound for as long as it keeps that apart from all others.

use std::collections::BTreeMap;

use crate::system::program::{
    Access, Address, Choices, Context, Handle, Joined, Local, Location, Note,
};
use crate::system::program::{Object, Stream, Touch, WHOLE_WORD, Wake, bits_of};

/// Objects and handles that can be in use at one time.
const MOST_NAMES: u64 = 64;

/// A name that so many threads have held at once is never given out again.
const MANY_HOLDERS: u8 = 3;

/// The configuration that a table begins at.
pub struct Base {
    pub words: BTreeMap<Address, u64>,
    /// A thread that has not been spawned, whose names are therefore all free.
    pub owner: u32,
    /// Whether no step has been taken, so that no thread knows its real handle.
    pub is_start: bool,
}

impl Base {
    fn own_handle(&self) -> Object {
        Object::allocated(self.owner, MOST_NAMES)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Name {
    /// The threads whose locals mention it.
    holders: u8,
    is_joinable: bool,
}

/// A global state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shared {
    /// The words that differ from the base.
    words: BTreeMap<Address, u64>,
    names: BTreeMap<Object, Name>,
    /// Whether some thread has detached itself. Any handle may be that thread's.
    has_self_detached: bool,
}

impl Shared {
    pub fn word(&self, base: &Base, address: Address) -> u64 {
        self.words.get(&address).or(base.words.get(&address)).copied().unwrap_or(0)
    }

    fn set(&mut self, base: &Base, address: Address, value: u64) {
        if base.words.get(&address).copied().unwrap_or(0) == value {
            self.words.remove(&address);
        } else {
            self.words.insert(address, value);
        }
    }

    pub fn size(&self) -> usize {
        self.words.len() + self.names.len()
    }

    /// Takes down that one thread has become these, and frees the names that nothing mentions.
    pub fn hand_over(&mut self, before: &Local, after: &[&Local]) {
        let Shared { words, names, .. } = self;
        names.retain(|&object, name| {
            let is_mentioned = |word: &u64| Object::of(*word) == object;
            if name.holders < MANY_HOLDERS {
                let gained = after.iter().filter(|local| local.iter().any(is_mentioned)).count();
                let lost = u8::from(before.iter().any(is_mentioned));
                name.holders = (name.holders + gained as u8).saturating_sub(lost);
            }
            name.holders > 0
                || words.contains_key(&object.header())
                || words.values().any(is_mentioned)
        });
    }
}

/// A step under way.
pub struct Step<'a> {
    base: &'a Base,
    choices: &'a mut Choices,
    location: Location,
    is_asleep: bool,
    pub shared: Shared,
    pub accesses: Vec<Access>,
    pub child: Option<Local>,
    pub asserted: Vec<Location>,
    /// Whether it did what a table cannot say.
    pub is_beyond: bool,
    has_own_handle: bool,
    has_other_handle: bool,
}

impl<'a> Step<'a> {
    pub fn new(base: &'a Base, shared: Shared, is_asleep: bool, choices: &'a mut Choices) -> Self {
        Step {
            base,
            choices,
            location: Location::default(),
            is_asleep,
            shared,
            accesses: Vec::new(),
            child: None,
            asserted: Vec::new(),
            is_beyond: false,
            has_own_handle: false,
            has_other_handle: false,
        }
    }

    /// Takes down that the thread has this word at hand.
    pub fn sees(&mut self, word: u64) {
        let object = Object::of(word);
        self.has_own_handle |= object == self.base.own_handle();
        self.has_other_handle |= self.shared.names.contains_key(&object)
            && !self.shared.words.contains_key(&object.header());
        self.is_beyond |= self.has_own_handle && self.has_other_handle;
    }

    /// Takes down that other threads can get at this word.
    fn publishes(&mut self, word: u64) {
        self.is_beyond |= Object::of(word) == self.base.own_handle();
    }

    fn give_up<T>(&mut self, answer: T) -> T {
        self.is_beyond = true;
        answer
    }

    fn fresh_name(&mut self, name: Name) -> Option<Object> {
        let mut objects = (0..MOST_NAMES).map(|serial| Object::allocated(self.base.owner, serial));
        let Some(object) = objects.find(|object| !self.shared.names.contains_key(object)) else {
            return self.give_up(None);
        };
        self.shared.names.insert(object, name);
        Some(object)
    }

    fn access(&mut self, word: Address, mask: u8, touch: Touch, new: Option<u64>) {
        if touch != Touch::Hidden {
            self.accesses.push(Access { word, mask, touch, location: self.location, old: 0, new });
        }
    }
}

impl Context for Step<'_> {
    fn at(&mut self, location: Location) {
        self.location = location;
    }

    fn read(&mut self, word: Address, mask: u8, touch: Touch) -> u64 {
        self.access(word, mask, touch, None);
        let value = self.shared.word(self.base, word);
        self.sees(value);
        value & bits_of(mask)
    }

    fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch) {
        let bits = bits_of(mask);
        let new = (self.shared.word(self.base, word) & !bits) | (value & bits);
        self.access(word, mask, touch, Some(new));
        self.publishes(new);
        self.shared.set(self.base, word, new);
    }

    fn is_written(&mut self, _word: Address, _mask: u8) -> bool {
        true
    }

    fn allocate(&mut self, header: u64) -> Option<Object> {
        let object = self.fresh_name(Name::default())?;
        self.write(object.header(), WHOLE_WORD, header, Touch::Hidden);
        Some(object)
    }

    fn free(&mut self, object: Object) {
        let range = object.header()..=object.last_byte();
        let words = self.base.words.range(range.clone()).chain(self.shared.words.range(range));
        for word in words.map(|(&word, _)| word).collect::<Vec<Address>>() {
            self.shared.set(self.base, word, 0);
        }
    }

    fn choose(&mut self, count: u32) -> u32 {
        self.choices.choose(count)
    }

    fn spawn(&mut self, local: Local, handle: Handle) -> Option<Object> {
        local.iter().for_each(|&word| self.publishes(word));
        // A rule spawns one thread at most.
        self.is_beyond |= self.child.replace(local).is_some();
        if handle == Handle::None {
            return None;
        }
        let object =
            self.fresh_name(Name { holders: 0, is_joinable: handle == Handle::Joinable })?;
        self.sees(object.header());
        Some(object)
    }

    fn own_handle(&mut self) -> Object {
        self.is_beyond |= !self.base.is_start;
        self.sees(self.base.own_handle().header());
        self.base.own_handle()
    }

    fn join(&mut self, _handle: Object) -> Joined {
        self.give_up(Joined::Running)
    }

    fn detach(&mut self, handle: Object) -> bool {
        let may_be_joinable = match self.shared.names.get_mut(&handle) {
            Some(name) => std::mem::take(&mut name.is_joinable),
            None if handle == self.base.own_handle() => {
                self.shared.has_self_detached = true;
                true
            }
            None => self.give_up(false),
        };
        may_be_joinable && (!self.shared.has_self_detached || self.choose(2) == 0)
    }

    fn children_have_ended(&mut self) -> bool {
        self.give_up(false)
    }

    fn has_sleepers(&mut self, _on: Address) -> bool {
        self.give_up(false)
    }

    fn worked(&mut self, _statements: u32) {}

    /// Sleepers wake whenever they like, so a signal has nothing to do.
    fn wake(&mut self, _on: Address, _wake: Wake) {}

    fn is_asleep(&mut self) -> bool {
        self.is_asleep
    }

    fn print(&mut self, _stream: Stream, _bytes: &[u8]) {}

    fn note(&mut self, note: Note) {
        match note {
            Note::Asserts(location) => self.asserted.push(location),
            Note::Samples(..) | Note::Due(_) => self.is_beyond = true,
            _ => {}
        }
    }
}
