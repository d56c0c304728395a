//! Numbers for blocks of four words, in a table that several threads add to at once.
//!
//! It only grows, and nothing in it moves, so a look-up takes no lock.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, OnceLock, PoisonError};

pub type Block = [u64; 4];

/// The blocks of the first segment. Each further one has as many as all before it, and these.
const FIRST_SEGMENT: usize = 1024;
const FIRST_SLOTS: usize = 64;
/// How often a segment or an index can double.
const DOUBLINGS: usize = 24;
/// Indices, each with a lock for adding to it.
const PARTS: usize = 8;

/// Open addressing. A slot has half of a hash and a block's number, or is zero.
#[derive(Default)]
struct Index {
    /// Each is twice as large as the one before, which another thread may still be reading.
    generations: [OnceLock<Box<[AtomicU64]>>; DOUBLINGS],
    latest: AtomicUsize,
    filled: Apart<Mutex<usize>>,
}

/// Keeps what is often written off the cache lines that every thread reads.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

/// The block of zeros has the number 0.
#[derive(Default)]
pub struct Blocks {
    segments: [OnceLock<Box<[[AtomicU64; 4]]>>; DOUBLINGS],
    indices: [Index; PARTS],
    count: Apart<AtomicUsize>,
    bytes: AtomicUsize,
}

/// The segment of a number, and its place there.
#[inline]
fn locate(number: u32) -> (usize, usize) {
    let shifted = number as usize + FIRST_SEGMENT;
    let power = shifted.ilog2();
    ((power - FIRST_SEGMENT.ilog2()) as usize, shifted - (1 << power))
}

/// Enters a hash and a number at the first free slot from where the hash says.
fn put(slots: &[AtomicU64], entry: u64) {
    let mut probes = ((entry >> 32) as usize..).map(|place| &slots[place & (slots.len() - 1)]);
    if let Some(free) = probes.find(|slot| slot.load(Relaxed) == 0) {
        free.store(entry, Release);
    }
}

impl Blocks {
    #[inline]
    fn stored(&self, number: u32) -> Option<&[AtomicU64; 4]> {
        let (segment, place) = locate(number);
        self.segments[segment].get().map(|blocks| &blocks[place])
    }

    #[inline]
    pub fn get(&self, number: u32) -> Block {
        let Some(block) = self.stored(number) else { return [0; 4] };
        let word = |index: usize| block[index].load(Relaxed);
        [word(0), word(1), word(2), word(3)]
    }

    #[inline]
    pub fn word(&self, number: u32, index: usize) -> u64 {
        self.stored(number).map_or(0, |block| block[index].load(Relaxed))
    }

    #[inline]
    pub fn intern(&self, block: Block) -> u32 {
        if block == [0; 4] {
            return 0;
        }
        let mix = |one: u64, other: u64| {
            let product =
                u128::from(one ^ 0x243f_6a88_85a3_08d3) * u128::from(other ^ 0x9e37_79b9_7f4a_7c15);
            product as u64 ^ (product >> 64) as u64
        };
        let hash = mix(mix(block[0], block[1]), mix(block[2], block[3]).rotate_left(17));
        let index = &self.indices[(hash >> 29) as usize % PARTS];
        let tag = (hash >> 32) as u32;
        self.find(index, tag, block).unwrap_or_else(|| self.add(index, tag, block))
    }

    #[inline]
    fn find(&self, index: &Index, tag: u32, block: Block) -> Option<u32> {
        let slots = index.generations[index.latest.load(Acquire)].get()?;
        let mut place = tag as usize;
        loop {
            let entry = slots[place & (slots.len() - 1)].load(Acquire);
            if entry == 0 {
                return None;
            }
            if (entry >> 32) as u32 == tag && self.get(entry as u32) == block {
                return Some(entry as u32);
            }
            place += 1;
        }
    }

    #[inline(never)]
    fn add(&self, index: &Index, tag: u32, block: Block) -> u32 {
        let mut filled = index.filled.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(number) = self.find(index, tag, block) {
            return number;
        }
        let number = self.count.0.fetch_add(1, Relaxed) as u32 + 1;
        let (segment, place) = locate(number);
        let blocks = self.segments[segment].get_or_init(|| self.zeros(FIRST_SEGMENT << segment));
        blocks[place].iter().zip(block).for_each(|(word, value)| word.store(value, Relaxed));
        *filled += 1;
        put(self.with_room(index, *filled), u64::from(tag) << 32 | u64::from(number));
        number
    }

    /// The slots of an index whose lock is held, which are at most half full with so many.
    fn with_room<'a>(&self, index: &'a Index, entries: usize) -> &'a [AtomicU64] {
        let generation =
            |it: usize| index.generations[it].get_or_init(|| self.zeros(FIRST_SLOTS << it));
        let latest = index.latest.load(Relaxed);
        let slots = generation(latest);
        if 2 * entries <= slots.len() {
            return slots;
        }
        let larger = generation(latest + 1);
        for entry in slots.iter().map(|it| it.load(Relaxed)).filter(|&it| it != 0) {
            put(larger, entry);
        }
        index.latest.store(latest + 1, Release);
        larger
    }

    fn zeros<T: Default>(&self, count: usize) -> Box<[T]> {
        self.bytes.fetch_add(count * size_of::<T>(), Relaxed);
        std::iter::repeat_with(T::default).take(count).collect()
    }

    pub fn len(&self) -> usize {
        self.count.0.load(Relaxed)
    }

    /// With room for the next segment, if that is near.
    pub fn bytes(&self) -> usize {
        let (segment, place) = locate(self.len() as u32);
        let length = FIRST_SEGMENT << segment;
        let next = if place > length / 8 * 7 { 2 * length * size_of::<Block>() } else { 0 };
        self.bytes.load(Relaxed) + next
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_add_the_same_blocks_at_once_get_the_same_numbers() {
        let blocks = Blocks::default();
        let block = |seed: u64| [seed, seed % 7, 0, seed << 40];
        let add_all = || (0..20_000).map(|seed| blocks.intern(block(seed))).collect::<Vec<_>>();
        let [one, other] =
            std::thread::scope(|scope| [(); 2].map(|()| scope.spawn(add_all)).map(|it| it.join()));
        let numbers = one.unwrap();
        assert_eq!(numbers, other.unwrap());
        assert_eq!(blocks.len(), 19_999);
        assert!((0..).zip(numbers).all(|(seed, number)| blocks.get(number) == block(seed)));
    }
}
