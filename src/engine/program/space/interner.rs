//! Numbers for values, so that a value is kept once and compared as a number.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

pub struct Interner<T> {
    values: Vec<T>,
    numbers: HashTable<u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { values: Vec::new(), numbers: HashTable::new() }
    }
}

impl<T: Hash + Eq> Interner<T> {
    pub fn find(&self, value: &T) -> Option<u32> {
        let hash = FxBuildHasher.hash_one(value);
        self.numbers.find(hash, |&number| self.values[number as usize] == *value).copied()
    }

    /// Numbers count from 0 in the order that values are first seen.
    pub fn intern(&mut self, value: T) -> u32 {
        let Interner { values, numbers } = self;
        let hash = FxBuildHasher.hash_one(&value);
        if let Some(&number) = numbers.find(hash, |&number| values[number as usize] == value) {
            return number;
        }
        let number = values.len() as u32;
        values.push(value);
        numbers.insert_unique(hash, number, |&it| FxBuildHasher.hash_one(&values[it as usize]));
        number
    }

    #[inline]
    pub fn get(&self, number: u32) -> &T {
        &self.values[number as usize]
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Without what the values point to, and with room for the next growth.
    pub fn bytes(&self) -> usize {
        self.values.len() * size_of::<T>() + self.numbers.capacity() * 12
    }
}
