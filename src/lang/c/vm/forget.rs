//! Clears what no later step of a thread can read, so that a search sees equal states as equal.

use super::image::Image;
use super::lookahead::will_act;
use super::stack::{self, Detail, Field};
use super::unwritten;
use crate::lang::c::library::{self, Linked};
use crate::system::program::Local;

pub fn forget_dead(image: &Image, linked: &Linked, local: &mut Local) {
    let mut next = Some(stack::top(image, local));
    while let Some(frame) = next {
        next = stack::caller(image, local, frame);
        // The code shows neither a jump from a call, nor what a part of a copy has brought.
        let is_within_copy = stack::detail(local, frame.height(local), Detail::Copied).is_some();
        if library::is_jump_target(local, frame) || is_within_copy {
            continue;
        }
        let function = image.function(frame.function);
        let pc = frame.pc(local);
        let runs_instruction = frame.end == local.len() || frame.phase(local) != 0;
        let dead = if runs_instruction { function.dead(pc) } else { function.dead_during_call(pc) };
        for range in dead {
            local[frame.base + range.start as usize..frame.base + range.end as usize].fill(0);
            unwritten::forget(&mut local[frame.shadow_words()], range.clone());
        }
    }
    if stack::field(local, Field::PrivateSteps) != 0 && will_act(image, linked, local) {
        stack::set_field(local, Field::PrivateSteps, 0);
    }
}
