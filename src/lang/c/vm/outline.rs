//! A program's lines, loops and calls, as far as a search needs to tell them apart.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::image::Image;
use super::stack;
use crate::lang::c::ir::{Function, Instr, Pc};
use crate::system::program::{Loop, Outline};

/// Enough to see through the wrappers that a project has around its locks.
const CALLS_IN_A_PATH: usize = 4;

pub fn call_path(image: &Image, local: &[u64]) -> u64 {
    let mut hasher = FxHasher::default();
    for frame in stack::frames(image, local).take(CALLS_IN_A_PATH) {
        hasher.write_u64(u64::from(frame.function) << 32 | u64::from(frame.pc(local)));
        hasher.write_u8(frame.phase(local));
    }
    hasher.finish()
}

pub fn of(image: &Image) -> Outline {
    let functions = || image.program.functions.iter().filter(|function| !function.system);
    let statements = functions().flat_map(|function| {
        let places = function.code.iter().zip(&function.locations);
        places.filter(|it| is_statement(it.0)).map(|it| image.location(*it.1))
    });
    Outline::new(statements, functions().flat_map(|function| loops(image, function)).collect())
}

fn is_statement(instruction: &Instr) -> bool {
    matches!(instruction, Instr::Statement { .. })
}

/// One for each jump back.
fn loops(image: &Image, function: &Function) -> Vec<Loop> {
    let place = |pc: Pc| image.location(function.locations[pc as usize]);
    let mut loops = Vec::new();
    for (last, instruction) in (0..).zip(&function.code) {
        instruction.successors(last, |first| {
            let statement = (first..=last).find(|&pc| is_statement(&function.code[pc as usize]));
            loops.extend(
                statement
                    .map(place)
                    .map(|each_round| Loop { start: each_round.min(place(last)), each_round }),
            );
        });
    }
    loops
}
