//! Plain memory that is changed in place: what a search begins with.

use rustc_hash::FxHashMap;

use crate::system::program::{Address, Object, WORD};

/// Words beyond an object's end that a write may skip while the object stays dense.
const DENSE_GAP: usize = 1024;

/// The words of one object: a dense beginning, and whatever lies far beyond it.
#[derive(Clone, Default)]
struct ObjectWords {
    near: Vec<u64>,
    far: FxHashMap<usize, u64>,
}

/// Every word is zero until it is set.
#[derive(Clone, Default)]
pub struct Words {
    objects: FxHashMap<Object, ObjectWords>,
    size: usize,
}

/// What a word adds to a hash of a memory, which only ever tells when to look for a cycle.
pub fn share_of(word: Address, value: u64) -> u64 {
    let mixed = value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ (mixed >> 29))
        .wrapping_mul((word ^ (word >> 27)).wrapping_mul(0xbf58_476d_1ce4_e5b9) | 1)
}

fn index_of(word: Address) -> usize {
    ((word - Object::of(word).header()) / WORD) as usize
}

impl Words {
    pub fn get(&self, word: Address) -> u64 {
        let Some(object) = self.objects.get(&Object::of(word)) else { return 0 };
        let index = index_of(word);
        match object.near.get(index) {
            Some(&value) => value,
            None => object.far.get(&index).copied().unwrap_or(0),
        }
    }

    /// The word, to be changed.
    pub fn slot(&mut self, word: Address) -> &mut u64 {
        let object = self.objects.entry(Object::of(word)).or_default();
        let index = index_of(word);
        let length = object.near.len();
        if index >= length {
            if !object.far.is_empty() || index > length + DENSE_GAP {
                return object.far.entry(index).or_insert_with(|| {
                    self.size += 1;
                    0
                });
            }
            self.size += index + 1 - length;
            object.near.resize(index + 1, 0);
        }
        &mut object.near[index]
    }

    /// The words of an object that are not zero.
    pub fn of_object(&self, object: Object) -> impl Iterator<Item = (Address, u64)> {
        let words = self.objects.get(&object).into_iter().flat_map(|words| {
            let far = words.far.iter().map(|(&index, &value)| (index, value));
            words.near.iter().copied().enumerate().chain(far)
        });
        words
            .filter(|&(_, value)| value != 0)
            .map(move |(index, value)| (object.header() + index as u64 * WORD, value))
    }

    pub fn remove(&mut self, object: Object) {
        if let Some(words) = self.objects.remove(&object) {
            self.size -= words.near.len() + words.far.len();
        }
    }

    /// The number of words that take room.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn bytes(&self) -> usize {
        self.size * 16 + self.objects.capacity() * 96
    }
}
