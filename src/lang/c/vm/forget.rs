//! Clears what no later step of a thread can read, so that a search sees equal states as equal.

use super::image::Image;
use super::lookahead::will_act;
use super::stack::{self, Field, Record};
use crate::lang::c::frames::Cut;
use crate::lang::c::ir::{self, Callee, Instr, Pc};
use crate::lang::c::library::{self, Linked};
use crate::system::program::Local;

/// Which code can still lead to a reading of the clock. A thread that is past it needs no clock,
/// and its sleeping loops have finitely many states.
#[derive(Debug)]
pub struct ClockReaders {
    /// For each function, the first instruction from which on no reading can follow.
    horizons: Vec<Pc>,
    /// A handler that runs at the end of a thread or of the program may read it.
    is_read_at_end: bool,
}

impl ClockReaders {
    pub fn of(image: &Image) -> ClockReaders {
        let program = &image.program;
        let mut horizons = vec![0; program.functions.len()];
        loop {
            let reads = |(function, &horizon): (&ir::Function, &Pc)| {
                horizon > 0 && &*function.name != "main"
            };
            let is_read_outside_main = program.functions.iter().zip(&horizons).any(reads);
            let may_read = |callee: Callee| match callee {
                Callee::Function(id) => horizons[id as usize] > 0,
                Callee::Pointer(_) => true,
                Callee::External(id) => {
                    let name = &program.externals[id as usize].name;
                    library::reads_clock(name) || (is_read_outside_main && library::runs_code(name))
                }
            };
            let wider: Vec<Pc> = program.functions.iter().map(|it| horizon(it, may_read)).collect();
            if wider == horizons {
                let has_handlers =
                    ["atexit", "pthread_key_create", "tss_create"].iter().any(|it| image.uses(it));
                let is_read_at_end = is_read_outside_main && has_handlers;
                return ClockReaders { horizons, is_read_at_end };
            }
            horizons = wider;
        }
    }

    fn may_read(&self, image: &Image, local: &Local) -> bool {
        self.is_read_at_end
            || Cut::HasCaller.holds(local)
            || stack::records(local, Record::Cleanup).next().is_some()
            || stack::frames(image, local)
                .any(|frame| frame.pc(local) < self.horizons[frame.function as usize])
    }
}

fn horizon(function: &ir::Function, may_read: impl Fn(Callee) -> bool) -> Pc {
    let mut horizon = 0;
    for (pc, instruction) in (0..).zip(&function.code) {
        let mut leads_there = matches!(instruction, Instr::Call(call) if may_read(call.callee));
        instruction.successors(pc, |next| leads_there |= next < horizon);
        if leads_there {
            horizon = pc + 1;
        }
    }
    horizon
}

pub fn forget_dead(
    image: &Image,
    linked: &Linked,
    clock: Option<&ClockReaders>,
    local: &mut Local,
) {
    let mut next = Some(stack::top(image, local));
    while let Some(frame) = next {
        next = stack::caller(image, local, frame);
        local[frame.shadow_words()].fill(0);
        // A cleanup handler is reached by a jump that the code does not show.
        if library::has_cleanup_handler(local, frame) {
            continue;
        }
        let function = image.function(frame.function);
        let pc = frame.pc(local);
        let runs_instruction = frame.end == local.len() || frame.phase(local) != 0;
        let dead = if runs_instruction { function.dead(pc) } else { function.dead_during_call(pc) };
        for range in dead {
            local[frame.base + range.start as usize..frame.base + range.end as usize].fill(0);
        }
    }
    if stack::field(local, Field::PrivateSteps) != 0 && will_act(image, linked, local) {
        stack::set_field(local, Field::PrivateSteps, 0);
    }
    if clock.is_some_and(|clock| !clock.may_read(image, local)) {
        stack::set_field(local, Field::Clock, 0);
    }
}
