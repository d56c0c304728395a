//! The objects and handles that come into being as a program runs.
//!
//! One that only a single frame leads to is part of that frame's symbol, so any number of calls and
//! threads can each have their own. Any other is in the state, under the lowest free shared name,
//! with a count of the symbols that mention it. After each step they are sorted out and named again.
//!
//! That is sound only while the program treats an address as a whole and gives its number no
//! meaning. So a step that has to do with names is taken again with every name [mirrored](mirror),
//! and must come to the same end.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::state::{Patch, State, Symbol};
use crate::system::program::Object;

/// Shared names, and private ones of one frame, that can be in use at one time.
const MOST_NAMES: u64 = 256;

/// A name that so many symbols have mentioned at once is never given out again.
const MANY_HOLDERS: u8 = 3;

/// The thread whose names a table uses, which must not have been spawned yet.
pub const OWNER: u32 = 0x2aa;
/// The owner of their mirror images, whose addresses look quite different.
const MIRRORED_OWNER: u32 = 0x3554;

type Names = IndexSet<Object, FxBuildHasher>;

fn shared_name(serial: u64) -> Object {
    Object::allocated(OWNER, serial)
}

/// The `index`th object of a frame, unless it has too many.
pub fn private_name(index: u64) -> Option<Object> {
    (index < MOST_NAMES).then(|| Object::allocated(OWNER, MOST_NAMES + index))
}

/// What a thread takes for its own handle, where a table does not tell threads apart.
pub fn own_handle() -> Object {
    Object::allocated(OWNER, 2 * MOST_NAMES)
}

fn serial(name: Object) -> u64 {
    name.0.wrapping_sub(shared_name(0).0)
}

/// The table's name that a word points into, if it does.
pub fn name_in(word: u64) -> Option<Object> {
    let object = Object::of(word);
    (shared_name(0)..own_handle()).contains(&object).then_some(object)
}

/// Which object of its frame an address is in, if it is in a private one.
pub fn private_index(word: u64) -> Option<u64> {
    serial(name_in(word)?).checked_sub(MOST_NAMES)
}

/// Swaps a table's name with its mirror image. The images are in the opposite order.
pub fn mirror(word: u64) -> u64 {
    let last = Object::allocated(MIRRORED_OWNER, Object::SERIALS - 1);
    let object = Object::of(word);
    match (serial(object), last.0.wrapping_sub(object.0)) {
        (serial, _) if serial <= 2 * MOST_NAMES => moved(word, Object(last.0 - serial)),
        (_, serial) if serial <= 2 * MOST_NAMES => moved(word, shared_name(serial)),
        _ => word,
    }
}

/// The same place in another object.
fn moved(word: u64, to: Object) -> u64 {
    (word - Object::of(word).header()).wrapping_add(to.header())
}

/// The names that some words lead to, in the order in which they are found, without going through
/// those that are `shut`.
fn reached(memory: &Patch, roots: &[u64], shut: &Names) -> Names {
    let open = |word: u64| name_in(word).filter(|name| !shut.contains(name));
    let mut found: Names = roots.iter().copied().filter_map(open).collect();
    let mut next = 0;
    while let Some(&name) = found.get_index(next) {
        found.extend(memory.0[memory.span_of(name)].iter().filter_map(|word| open(word.1)));
        next += 1;
    }
    found
}

impl Symbol {
    /// Replaces each word that may be an address, but for those in its objects.
    fn map_roots(&mut self, mut change: impl FnMut(u64) -> u64) {
        self.frame.iter_mut().for_each(|word| *word = change(*word));
        self.links.sleep.iter_mut().for_each(|sleep| sleep.on = change(sleep.on));
        self.links.handle.iter_mut().for_each(|name| *name = Object::of(change(name.header())));
    }
}

impl State {
    /// Replaces each word that may be an address, but for those in the table's objects.
    fn map_roots(&mut self, mut change: impl FnMut(u64) -> u64) {
        let globals = self.words.0.iter_mut().filter(|word| name_in(word.0).is_none());
        globals.for_each(|word| word.1 = change(word.1));
        for sleep in self.sleepers.0.iter_mut().flatten().flatten() {
            sleep.on = change(sleep.on);
        }
        if let Some(returned) = &mut self.returned {
            returned.words.iter_mut().for_each(|word| *word = change(*word));
            returned.handle.iter_mut().for_each(|name| *name = Object::of(change(name.header())));
        }
    }

    /// Takes in the objects of a symbol that is about to step, which stops holding its names.
    pub(super) fn open(&mut self, symbol: &Symbol) {
        if !symbol.objects.0.is_empty() {
            self.words.0.extend(&symbol.objects.0);
            self.words.0.sort_unstable();
        }
        for &name in &symbol.mentions {
            let holders = &mut self.holders[usize::from(name)];
            *holders -= u8::from(*holders < MANY_HOLDERS);
        }
    }

    /// Gives each object to the state or to the one symbol that leads to it, and drops the rest.
    /// `None` if there are too many.
    pub(super) fn settle(&mut self, symbols: &mut [Symbol]) -> Option<()> {
        let held = (0..).zip(&self.holders).filter(|(_, holders)| **holders > 0);
        let mut roots: Vec<u64> = held.map(|(serial, _)| shared_name(serial).header()).collect();
        self.map_roots(collector(&mut roots));
        let mut shared = reached(&self.words, &roots, &Names::default());
        let mut own_roots = vec![Vec::new(); symbols.len()];
        let mut seen = Names::default();
        for (symbol, roots) in symbols.iter_mut().zip(&mut own_roots) {
            symbol.map_roots(collector(roots));
            let names = reached(&self.words, roots, &shared);
            shared.extend(names.into_iter().filter(|&name| !seen.insert(name)));
        }

        let mut free = (0..MOST_NAMES).map(shared_name).filter(|name| !shared.contains(name));
        let mut names: FxHashMap<Object, Object> = FxHashMap::default();
        for &name in &shared {
            names.insert(name, if serial(name) < MOST_NAMES { name } else { free.next()? });
        }
        for (symbol, roots) in symbols.iter_mut().zip(&own_roots) {
            let private = reached(&self.words, roots, &shared);
            for (index, &name) in (0..).zip(&private) {
                names.insert(name, private_name(index)?);
            }
            symbol.map_roots(|word| renamed(&names, word));
            symbol.objects = copied(&self.words, &private, &names);
            let inner = symbol.objects.0.iter().map(|word| word.1);
            self.hold(
                &mut symbol.mentions,
                roots.iter().map(|&it| renamed(&names, it)).chain(inner),
            );
        }

        let objects = copied(&self.words, &shared, &names);
        self.words.0.retain(|word| name_in(word.0).is_none());
        self.map_roots(|word| renamed(&names, word));
        self.words.0.extend(objects.0);
        self.words.0.sort_unstable();
        while self.holders.pop_if(|holders| *holders == 0).is_some() {}
        Some(())
    }

    /// Lists the shared names among a symbol's words, and counts the symbol as their holder.
    fn hold(&mut self, mentions: &mut Vec<u16>, words: impl Iterator<Item = u64>) {
        let serials = words.filter_map(name_in).map(serial).filter(|&it| it < MOST_NAMES);
        *mentions = serials.map(|serial| serial as u16).collect();
        mentions.sort_unstable();
        mentions.dedup();
        for name in mentions.iter().copied().map(usize::from) {
            self.holders.resize(self.holders.len().max(name + 1), 0);
            self.holders[name] = MANY_HOLDERS.min(self.holders[name] + 1);
        }
    }

    /// How many objects it has.
    pub(super) fn object_count(&self) -> usize {
        let names: Names = self.words.0.iter().filter_map(|word| name_in(word.0)).collect();
        names.len().max(self.holders.len())
    }
}

/// Changes no word, and lists those that point into the table's objects.
fn collector(roots: &mut Vec<u64>) -> impl FnMut(u64) -> u64 {
    |word| {
        roots.extend(name_in(word).map(|_| word));
        word
    }
}

fn renamed(names: &FxHashMap<Object, Object>, word: u64) -> u64 {
    name_in(word).and_then(|name| names.get(&name)).map_or(word, |&to| moved(word, to))
}

/// The words of some objects, under new names.
fn copied(memory: &Patch, objects: &Names, names: &FxHashMap<Object, Object>) -> Patch {
    let words = objects.iter().flat_map(|&name| &memory.0[memory.span_of(name)]);
    let mut words: Vec<_> = words.map(|it| (renamed(names, it.0), renamed(names, it.1))).collect();
    words.sort_unstable();
    Patch(words)
}
