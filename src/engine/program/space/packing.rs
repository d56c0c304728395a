//! A state as a few words, which say themselves how many they are.
//!
//! The first word has the counts. Then come the parts of the memory and the threads, each as
//! narrow as the largest of its kind allows, and then any words of the caller's own.

use super::state::State;
use super::threads::ThreadKey;

/// Where the fields of the first word begin. The count of the memory's parts is lowest.
const MEMORY_WIDTH: u32 = 6;
const THREAD_WIDTH: u32 = 8;
const HAS_EXTRA: u32 = 10;
const THREADS: u32 = 11;

/// Adds numbers of 1, 2 or 4 bytes, and returns the logarithm of that.
#[inline(always)]
fn put<T: Copy>(items: &[T], number: impl Fn(T) -> u32, into: &mut Vec<u32>) -> u32 {
    let mut all = 0;
    for &item in items {
        all |= number(item);
    }
    let width = u32::from(all > 0xff) + u32::from(all > 0xffff);
    let (mut word, mut shift) = (0, 0);
    for &item in items {
        word |= number(item) << shift;
        shift += 8 << width;
        if shift == u32::BITS {
            into.push(word);
            (word, shift) = (0, 0);
        }
    }
    if shift > 0 {
        into.push(word);
    }
    width
}

/// The words that so many numbers of a width take.
#[inline(always)]
fn words_for(count: usize, width: u32) -> usize {
    (count << width).div_ceil(4)
}

#[inline(always)]
fn number(words: &[u32], index: usize, width: u32) -> u32 {
    let byte = index << width;
    words[byte / 4] >> (byte % 4 * 8) & (u32::MAX >> (u32::BITS - (8 << width)))
}

/// Adds a state's words to `into`.
#[inline]
pub fn pack(state: &State, extra: &[u32], into: &mut Vec<u32>) {
    let first = into.len();
    into.push(0);
    let parts = state.memory.parts();
    let memory_width = put(parts, |part| part, into);
    let thread_width = put(&state.threads, |key| key.0, into);
    if !extra.is_empty() {
        into.push(extra.len() as u32);
        into.extend_from_slice(extra);
    }
    into[first] = parts.len() as u32
        | memory_width << MEMORY_WIDTH
        | thread_width << THREAD_WIDTH
        | u32::from(!extra.is_empty()) << HAS_EXTRA
        | (state.threads.len() as u32) << THREADS;
}

/// Reads the state that some words begin with, and returns the caller's own.
#[inline]
pub fn unpack<'a>(words: &'a [u32], into: &mut State) -> &'a [u32] {
    let (head, mut rest) = (words[0], &words[1..]);
    let count = (head % (1 << MEMORY_WIDTH)) as usize;
    let width = head >> MEMORY_WIDTH & 3;
    let parts = into.memory.reset(count);
    for (index, part) in parts.iter_mut().enumerate() {
        *part = number(rest, index, width);
    }
    rest = &rest[words_for(count, width)..];
    let count = (head >> THREADS) as usize;
    let width = head >> THREAD_WIDTH & 3;
    into.threads.clear();
    for index in 0..count {
        into.threads.push(ThreadKey(number(rest, index, width)));
    }
    rest = &rest[words_for(count, width)..];
    if head >> HAS_EXTRA & 1 == 0 { &[] } else { &rest[1..=rest[0] as usize] }
}

/// Both halves of it are well mixed.
#[inline]
pub fn hash_of(packed: &[u32]) -> u64 {
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let (pairs, rest) = packed.as_chunks::<2>();
    let mut hash = 0x243f_6a88_85a3_08d3;
    for &[low, high] in pairs {
        hash = mix(hash, u64::from(low) | u64::from(high) << 32);
    }
    mix(hash, if let &[last] = rest { u64::from(last) } else { 0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_of_every_width_come_back_as_they_were() {
        let lists = [&[][..], &[7], &[1, 0, 255, 4, 9], &[256, 0, 65_535], &[3, u32::MAX - 1]];
        for (parts, threads) in lists.iter().flat_map(|one| lists.map(|other| (one, other))) {
            let mut state = State::default();
            state.memory.reset(parts.len()).copy_from_slice(parts);
            state.threads.extend(threads.iter().copied().map(ThreadKey));
            let mut words = Vec::new();
            pack(&state, threads, &mut words);
            words.push(99);
            let mut back = State::default();
            assert_eq!(unpack(&words, &mut back), threads);
            assert_eq!(back, state);
        }
    }
}
