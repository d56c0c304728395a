//! The visited set: whole configurations, packed a few bytes a thread. A hash only finds them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::space::Node;
use crate::base::budget::Limit;

/// Where a record starts: its parent's key, its cost, then the packed node behind its length.
pub type Key = u32;

const NO_PARENT: Key = Key::MAX;
/// The bytes of the parent's key and of the cost.
const HEADER: usize = 8;
const COST_OFFSET: usize = 4;

#[derive(Default)]
pub struct Store {
    records: Vec<u8>,
    /// Each key with its hash, so that growing the table reads no record.
    table: HashTable<(Key, u32)>,
    /// Room for the node that is being offered.
    packed: Vec<u8>,
}

/// Seven bits a byte, the lowest first. The eighth says that more follow.
fn pack(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn unpack(bytes: &mut &[u8]) -> u64 {
    let mut number = 0;
    let mut shift = 0;
    while let Some(&byte) = bytes.split_off_first() {
        number |= u64::from(byte & 0x7f) << shift;
        shift += 7;
        if byte < 0x80 {
            break;
        }
    }
    number
}

/// Each local is written as its distance from the one before, with a bit that says whether a count
/// follows.
fn pack_node(bytes: &mut Vec<u8>, node: &Node) {
    pack(bytes, node.state.into());
    pack(bytes, node.active.map_or(0, |local| u64::from(local) + 1));
    let mut previous = 0;
    for &(local, count) in &node.waiting {
        pack(bytes, u64::from(local - previous) << 1 | u64::from(count > 1));
        if count > 1 {
            pack(bytes, count.into());
        }
        previous = local;
    }
}

/// The packed node of a record.
fn body(records: &[u8], key: Key) -> &[u8] {
    let mut rest = &records[key as usize + HEADER..];
    let length = unpack(&mut rest) as usize;
    &rest[..length]
}

/// The table uses the high bits of a hash as well as the low ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Store {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Counts the queue's share of each record, and the larger table if that is about to be needed.
    pub fn bytes(&self) -> usize {
        let is_nearly_full = self.table.capacity() - self.table.len() < 4096;
        let tables = if is_nearly_full { 3 } else { 1 };
        self.records.len() + tables * self.table.allocation_size() + size_of::<Key>() * self.len()
    }

    fn word(&self, at: usize) -> u32 {
        self.records[at..].first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes))
    }

    /// Records `node` if it is new, or with `improve` if it is now cheaper. Returns its key if so.
    pub fn offer(
        &mut self,
        node: &Node,
        parent: Option<Key>,
        cost: u32,
        improve: bool,
    ) -> Result<Option<Key>, Limit> {
        self.packed.clear();
        pack_node(&mut self.packed, node);
        let hash = FxBuildHasher.hash_one(&self.packed) as u32;
        let header = (u64::from(cost) << 32 | u64::from(parent.unwrap_or(NO_PARENT))).to_le_bytes();
        let same =
            |&(key, other): &(Key, u32)| other == hash && body(&self.records, key) == self.packed;
        if let Some(&(key, _)) = self.table.find(spread(hash), same) {
            if !improve || self.word(key as usize + COST_OFFSET) <= cost {
                return Ok(None);
            }
            self.records[key as usize..][..HEADER].copy_from_slice(&header);
            return Ok(Some(key));
        }
        if self.records.len() >= NO_PARENT as usize {
            return Err(Limit::Memory);
        }
        let key = self.records.len() as Key;
        self.records.extend_from_slice(&header);
        pack(&mut self.records, self.packed.len() as u64);
        self.records.extend_from_slice(&self.packed);
        self.table.insert_unique(spread(hash), (key, hash), |entry| spread(entry.1));
        Ok(Some(key))
    }

    /// The node from which the cheapest known way to this one comes.
    pub fn parent(&self, key: Key) -> Option<Key> {
        Some(self.word(key as usize)).filter(|&parent| parent != NO_PARENT)
    }

    /// Unpacks a record into `node`, and returns its cost.
    pub fn read(&self, key: Key, node: &mut Node) -> u32 {
        let mut bytes = body(&self.records, key);
        node.state = unpack(&mut bytes) as u32;
        node.active = (unpack(&mut bytes) as u32).checked_sub(1);
        node.waiting.clear();
        let mut local = 0;
        while !bytes.is_empty() {
            let entry = unpack(&mut bytes);
            local += (entry >> 1) as u32;
            let count = if entry & 1 == 1 { unpack(&mut bytes) as u32 } else { 1 };
            node.waiting.push((local, count));
        }
        self.word(key as usize + COST_OFFSET)
    }
}
