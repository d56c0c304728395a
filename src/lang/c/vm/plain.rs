//! Which steps are plain: they neither synchronise nor choose, whatever the values are.
//!
//! Many such steps can be taken in one go, since none of them ever has to be taken back.

use super::image::Image;
use crate::lang::c::ir::{Callee, Function, Instr, Pc};
use crate::lang::c::library::Linked;
use crate::system::program::Hazard;

/// A step that may run more instructions than this is not looked into.
const MOST_INSTRUCTIONS: usize = 256;

/// Whether the step that begins at an instruction is plain, unless it coalesces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Plainness {
    #[default]
    Never,
    /// It may return, which from the outermost frame ends the thread.
    InInnerFrames,
    Always,
}

/// Whether a plain access is no more than a load or a store, and nothing comes between two steps.
pub fn has_plain_steps(image: &Image, linked: &Linked) -> bool {
    use Hazard::{AnyTime, MallocFailure, SpuriousWakeup, WeakCas};
    let is_of_library = |it| matches!(it, SpuriousWakeup | WeakCas | AnyTime | MallocFailure);
    image.launch.semantics.hazards.iter().all(is_of_library) && !linked.is_interruptible
}

/// It follows [`super::pace`], but may take a step to be longer than it is.
pub fn plainness(image: &Image, function: &Function, start: Pc) -> Plainness {
    let line =
        |pc: Pc| (function.locations[pc as usize].file, function.locations[pc as usize].line);
    explore(
        image,
        function,
        start,
        |pc| pc == start || (pc > start && line(pc) == line(start)),
        true,
    )
}

fn explore(
    image: &Image,
    function: &Function,
    start: Pc,
    passes_statement: impl Fn(Pc) -> bool,
    may_call: bool,
) -> Plainness {
    if function.system {
        return Plainness::Never;
    }
    let mut plainness = Plainness::Always;
    let mut reached = vec![start];
    let mut done = 0;
    while let Some(&pc) = reached.get(done) {
        done += 1;
        match &function.code[pc as usize] {
            _ if done > MOST_INSTRUCTIONS => return Plainness::Never,
            Instr::Statement { .. } if !passes_statement(pc) => {}
            Instr::Return { .. } => plainness = Plainness::InInnerFrames,
            Instr::Call(call) if may_call && has_plain_entry(image, call.callee) => {}
            Instr::Call(_)
            | Instr::Load { atomic: Some(_), .. }
            | Instr::Store { atomic: Some(_), .. }
            | Instr::Update { .. }
            | Instr::CompareExchange(_) => return Plainness::Never,
            other => other.successors(pc, |next| {
                if !reached.contains(&next) {
                    reached.push(next);
                }
            }),
        }
    }
    plainness
}

/// Whether a call is plain up to the callee's first statement, where the step ends.
fn has_plain_entry(image: &Image, callee: Callee) -> bool {
    let Callee::Function(id) = callee else { return false };
    !image.shapes[id as usize].is_atomic
        && explore(image, image.function(id), 0, |_| false, false) != Plainness::Never
}
