//! Which words of a frame can still matter, at each instruction.
//!
//! It is worked out for a function when first asked for, as a plain run never needs it.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::ir::{Function, Instr, Pc, Reg};

/// A set of words, as sorted ranges that do not touch. Frames hold arrays, so this is far smaller
/// than a bit for each word.
type Words = Vec<Range<Reg>>;

#[derive(Debug)]
pub struct Liveness {
    /// The distinct sets of dead words.
    sets: IndexSet<Words, FxBuildHasher>,
    before: Vec<u32>,
    during: Vec<u32>,
}

impl Liveness {
    pub fn of(function: &Function) -> Liveness {
        let live = live_before(&function.code);
        let mut sets = IndexSet::default();
        let mut intern_dead = |mut live: Words| {
            for &object in &function.objects {
                insert(&mut live, object..object + 1);
            }
            sets.insert_full(complement(&live, function.words)).0 as u32
        };
        let mut before = Vec::with_capacity(live.len());
        let mut during = Vec::with_capacity(live.len());
        for (pc, instruction) in function.code.iter().enumerate() {
            before.push(intern_dead(live[pc].clone()));
            during.push(match instruction {
                Instr::Call(_) => intern_dead(live_across(instruction, pc as Pc, &live)),
                _ => before[pc],
            });
        }
        Liveness { sets, before, during }
    }

    pub fn before(&self, pc: Pc) -> &[Range<Reg>] {
        &self.sets[self.before[pc as usize] as usize]
    }

    pub fn during(&self, pc: Pc) -> &[Range<Reg>] {
        &self.sets[self.during[pc as usize] as usize]
    }
}

fn live_before(code: &[Instr]) -> Vec<Words> {
    let mut predecessors = vec![Vec::new(); code.len()];
    for (pc, instruction) in code.iter().enumerate() {
        instruction.successors(pc as Pc, |next| predecessors[next as usize].push(pc));
    }
    let mut live = vec![Words::new(); code.len()];
    let mut queued = vec![true; code.len()];
    let mut queue: Vec<usize> = (0..code.len()).collect();
    while let Some(pc) = queue.pop() {
        queued[pc] = false;
        let mut words = live_across(&code[pc], pc as Pc, &live);
        code[pc].reads(|read| insert(&mut words, read));
        if words == live[pc] {
            continue;
        }
        live[pc] = words;
        for &earlier in &predecessors[pc] {
            if !std::mem::replace(&mut queued[earlier], true) {
                queue.push(earlier);
            }
        }
    }
    live
}

/// The words that are live after an instruction and that it does not overwrite.
fn live_across(instruction: &Instr, pc: Pc, live: &[Words]) -> Words {
    let mut words = Words::new();
    instruction.successors(pc, |next| {
        for range in &live[next as usize] {
            insert(&mut words, range.clone());
        }
    });
    instruction.overwrites(|written| remove(&mut words, written));
    words
}

fn insert(words: &mut Words, mut new: Range<Reg>) {
    if new.is_empty() {
        return;
    }
    let first = words.partition_point(|range| range.end < new.start);
    let after = words.partition_point(|range| range.start <= new.end);
    if first < after {
        new = new.start.min(words[first].start)..new.end.max(words[after - 1].end);
    }
    words.splice(first..after, [new]);
}

fn remove(words: &mut Words, gone: Range<Reg>) {
    let first = words.partition_point(|range| range.end <= gone.start);
    let after = words.partition_point(|range| range.start < gone.end);
    if gone.is_empty() || first >= after {
        return;
    }
    let ends = [words[first].start..gone.start, gone.end..words[after - 1].end];
    words.splice(first..after, ends.into_iter().filter(|range| !range.is_empty()));
}

fn complement(words: &Words, size: u32) -> Words {
    let starts = [0].into_iter().chain(words.iter().map(|range| range.end));
    let ends = words.iter().map(|range| range.start).chain([size]);
    starts.zip(ends).map(|(start, end)| start..end).filter(|range| !range.is_empty()).collect()
}
