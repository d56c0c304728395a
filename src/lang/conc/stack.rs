//! A thread's stack of frames, as words.
//!
//! A frame is a word for each cell of its procedure's locals, then a header with its position and
//! its depth. A caller stays at its call until the callee returns.

use super::code::{Action, Compiled};
use super::formula::Place;
use super::value::{Value, from_word, to_word};
use crate::system::program::Local;

/// One call that is under way.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// Its next instruction, or for a caller the call.
    pub at: usize,
    pub cells: &'a [u64],
    pub is_innermost: bool,
}

/// The position of the innermost call.
pub fn position(stack: &[u64]) -> usize {
    stack.last().map_or(0, |&header| header as u32 as usize)
}

pub fn depth(stack: &[u64]) -> usize {
    stack.last().map_or(0, |&header| (header >> 32) as usize)
}

/// Moves the innermost call to another instruction of its procedure.
pub fn go_to(stack: &mut [u64], at: usize) {
    if let Some(header) = stack.last_mut() {
        *header = (*header >> 32 << 32) | at as u64;
    }
}

impl Compiled {
    /// Where the innermost frame begins.
    fn base(&self, stack: &[u64]) -> usize {
        stack.len() - 1 - self.routine_at(position(stack)).size()
    }

    /// The locals of the innermost call.
    pub fn cells_mut<'a>(&self, stack: &'a mut [u64]) -> &'a mut [u64] {
        let cells = self.base(stack)..stack.len() - 1;
        &mut stack[cells]
    }

    /// Adds a frame at an instruction, whose first cells hold these values and the rest zero.
    pub fn push_frame(&self, stack: &mut Local, at: usize, values: &[Value]) {
        let header = (depth(stack) as u64 + 1) << 32 | at as u64;
        let end = stack.len() + self.routine_at(at).size();
        stack.extend(values.iter().copied().map(to_word));
        stack.resize(end, 0);
        stack.push(header);
    }

    /// The stack of T0 before its first step.
    pub fn first_stack(&self) -> Local {
        let mut stack = Local::new();
        self.push_frame(&mut stack, self.routines[self.main].entry, &[]);
        stack
    }

    /// Ends the innermost call, and moves its caller past the call with the result in hand.
    pub fn pop_frame(&self, stack: &mut Local, result: Option<Value>) {
        stack.truncate(self.base(stack));
        if stack.is_empty() {
            return;
        }
        let next = self.instructions[position(stack)].next[0];
        go_to(stack, next);
        if let Some((place, result)) = self.receiver(next).zip(result) {
            self.cells_mut(stack)[place.offset] = to_word(result);
        }
    }

    /// The calls, innermost first.
    pub fn calls<'a>(&self, stack: &'a [u64]) -> impl Iterator<Item = Call<'a>> {
        let mut rest = stack;
        std::iter::from_fn(move || {
            let header = rest.len().checked_sub(1)?;
            let base = self.base(rest);
            let is_innermost = rest.len() == stack.len();
            let call = Call { at: position(rest), cells: &rest[base..header], is_innermost };
            rest = &rest[..base];
            Some(call)
        })
    }

    /// The instruction at which a call will go on.
    pub fn resumes_at(&self, call: Call<'_>) -> usize {
        if call.is_innermost { call.at } else { self.instructions[call.at].next[0] }
    }

    /// Where the instruction `at` finds a returned value, if it takes one.
    pub fn receiver(&self, at: usize) -> Option<&Place> {
        match &self.instructions[at].action {
            Action::Receive(_, place) => Some(place),
            _ => None,
        }
    }

    /// The procedure that has just returned a value which the thread has not taken, and the value.
    pub fn pending(&self, stack: &[u64]) -> Option<(usize, Value)> {
        let call = self.calls(stack).next()?;
        let Action::Receive(callee, place) = &self.instructions[call.at].action else {
            return None;
        };
        Some((*callee, from_word(call.cells[place.offset])))
    }

    /// Takes the step that takes a pending value.
    pub fn take_result(&self, stack: &mut [u64]) {
        go_to(stack, self.instructions[position(stack)].next[0]);
    }

    /// Clears the locals of a frame that are not live at an instruction.
    pub fn keep_live(&self, at: usize, cells: &mut [u64]) {
        let locals = &self.routine_at(at).locals;
        let mut cleared = 0;
        for &local in &self.instructions[at].live {
            let live = locals[local].cells();
            cells[cleared..live.start].fill(0);
            cleared = live.end;
        }
        cells[cleared..].fill(0);
    }

    /// Clears the dead locals of every frame.
    pub fn forget_dead(&self, stack: &mut [u64]) {
        let mut end = stack.len();
        while end > 0 {
            let at = position(&stack[..end]);
            let base = self.base(&stack[..end]);
            let next = &self.instructions[at].next;
            // A pending value is live after the instruction that takes it.
            let is_past = end < stack.len() || self.receiver(at).is_some();
            self.keep_live(if is_past { next[0] } else { at }, &mut stack[base..end - 1]);
            end = base;
        }
    }
}
