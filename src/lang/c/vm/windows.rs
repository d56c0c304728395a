//! Ordinary loads and stores on memory that is changed in place. What is checked of an object is
//! checked once, and kept as a window on its words, so none of them may end meanwhile.

use super::bytecode::Op;
use super::image::{ERRNO, Header, Image, Purpose, offset_of, start_of};
use super::memory::is_handle;
use crate::system::program::{Address, Entry, InPlace, Location, Object, Touch, WORD};

const WINDOWS: usize = 8;
/// A window reaches at least so many bytes past the access that opens it.
const LEAST_REACH: u64 = 64;

/// The first bytes of a live object.
#[derive(Clone, Copy, Default)]
struct Window {
    start: Address,
    bytes: u64,
    block: u32,
    /// Whether its bytes have no value until they are written, and its zeros are to be noted.
    is_raw: bool,
    notes_zeros: bool,
}

/// Some bytes of a word in a window.
#[derive(Clone, Copy)]
pub struct Target {
    address: Address,
    block: u32,
    index: usize,
    is_raw: bool,
}

pub struct Windows<'a> {
    image: &'a Image,
    /// By object: the size of a global that threads may write, or else zero.
    shared_sizes: &'a [u64],
    pub place: InPlace<'a>,
    open: [Window; WINDOWS],
    is_main: bool,
    pub has_stored: bool,
    /// The first place at which a zero was read that may never have been written.
    pub raw_zero: Option<Location>,
}

impl<'a> Windows<'a> {
    pub fn new(
        image: &'a Image,
        shared_sizes: &'a [u64],
        place: InPlace<'a>,
        is_main: bool,
    ) -> Self {
        let open = [Window::default(); WINDOWS];
        Windows { image, shared_sizes, place, open, is_main, has_stored: false, raw_zero: None }
    }

    #[inline(always)]
    fn window(&mut self, op: &Op, address: Address) -> Option<&Window> {
        let bytes = u64::from(op.element.bits / 8);
        let slot = (address >> 18 ^ address >> 30) as usize % WINDOWS;
        let holds = |window: &Window| {
            address.wrapping_sub(window.start) < window.bytes.saturating_sub(bytes - 1)
        };
        if !holds(&self.open[slot]) {
            self.open[slot] = self.open_window(address).filter(holds)?;
        }
        (address % WORD + bytes <= WORD).then_some(&self.open[slot])
    }

    #[cold]
    #[inline(never)]
    fn open_window(&mut self, address: Address) -> Option<Window> {
        let object = Object::of(address);
        let memory = &mut *self.place.memory;
        let (size, raw) = match self.shared_sizes.get(object.0 as usize) {
            _ if !self.image.launch.ignored_races.is_empty() => return None,
            Some(&size) => (size, None),
            None if object.is_allocated() => {
                let header = self.image.decode(memory.get(object.header())).filter(is_ordinary)?;
                (header.size, Some(header).filter(|header| header.is_raw()))
            }
            None => return None,
        };
        let offset = u64::try_from(offset_of(address)).ok().filter(|&offset| offset < size)?;
        let start = start_of(object);
        let reach = size.min(offset + LEAST_REACH.max(offset / 2));
        let (block, words) = memory.dense_from(start, reach.div_ceil(WORD) as usize)?;
        Some(Window {
            start,
            bytes: size.min(words as u64 * WORD),
            block,
            is_raw: raw.is_some(),
            notes_zeros: raw.is_some_and(|raw| self.image.may_hold_lock(raw.purpose)),
        })
    }

    /// What a load would read, unless the step has more to do about it. Nothing is noted yet.
    #[inline(always)]
    pub fn look(&mut self, op: &Op, address: Address) -> Option<(u64, Target)> {
        let target = Target::new(self.window(op, address)?, address);
        let word = *self.place.memory.dense_word(target.block, target.index);
        let value = op.element.extract(word, target.shift());
        (self.is_main || !is_handle(value)).then_some((value, target))
    }

    /// Makes that load one of a step.
    #[inline(always)]
    pub fn load(&mut self, op: &Op, (value, target): (u64, Target), step: u32) -> u64 {
        if target.is_raw && value == 0 {
            self.raw_zero = Some(self.raw_zero.map_or(op.location, |first| first.min(op.location)));
        }
        if self.place.journal.keeps_reads {
            self.enter(op, target, step, None);
        }
        value
    }

    /// Where a store would go, unless the step has more to do about it.
    #[inline(always)]
    pub fn aim(&mut self, op: &Op, address: Address, value: u64) -> Option<Target> {
        let window = self.window(op, address)?;
        let is_special =
            value == ERRNO || (window.notes_zeros && op.element.insert(0, 0, value) == 0);
        (!is_special).then(|| Target::new(window, address))
    }

    #[inline(always)]
    pub fn store(&mut self, op: &Op, target: Target, value: u64, step: u32) {
        let word = self.place.memory.dense_word(target.block, target.index);
        let old = std::mem::replace(word, op.element.insert(*word, target.shift(), value));
        let change = word.wrapping_sub(old);
        self.enter(op, target, step, Some(change));
        self.has_stored = true;
    }

    #[inline(always)]
    fn enter(&mut self, op: &Op, target: Target, step: u32, change: Option<u64>) {
        let first = target.address % WORD;
        self.place.journal.entries.push(Entry {
            word: target.address - first,
            change: change.unwrap_or(0),
            location: op.location,
            step,
            mask: (((1u32 << (op.element.bits / 8)) - 1) << first) as u8,
            is_write: change.is_some(),
            touch: Touch::Plain,
        });
    }
}

impl Target {
    #[inline(always)]
    fn new(window: &Window, address: Address) -> Self {
        let index = ((address - window.start) / WORD) as usize;
        Target { address, block: window.block, index, is_raw: window.is_raw }
    }

    #[inline(always)]
    fn shift(self) -> u32 {
        8 * (self.address % WORD) as u32
    }
}

/// Whether the bytes of an object are no more than memory.
fn is_ordinary(header: &Header) -> bool {
    use Purpose::{Alloca, Arguments, Heap, Local, ThreadLocal};
    matches!(header.purpose, Heap { .. } | Local(..) | ThreadLocal(_) | Arguments | Alloca)
}
