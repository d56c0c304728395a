//! The meaning of a program, for the stepper and the search.

use super::code::Instruction;
use super::value::{address_of, to_word};
use super::{Conc, stack, step};
use crate::system::program::weak::Consistency;
use crate::system::program::{Address, Context, Interpreter, Local, Location, Start, Stop};
use crate::system::program::{Loop, Outline};

impl Conc {
    /// The instruction that a thread's next step begins with.
    pub(super) fn next_of(&self, local: &Local) -> &Instruction {
        &self.program.instructions[stack::position(local)]
    }
}

impl Instruction {
    pub(super) fn is_on_line(&self, line: u32) -> bool {
        (self.location.line..=self.last_line).contains(&line)
    }
}

impl Interpreter for Conc {
    fn start(&self) -> Start {
        let program = &self.program;
        let cells = program.initial.iter().enumerate().filter(|(_, value)| **value != 0);
        let memory = cells.map(|(cell, &value)| (address_of(cell), to_word(value))).collect();
        Start { memory, main: program.first_stack(), failure: program.first_failure.clone() }
    }

    fn step(&self, local: &mut Local, context: &mut dyn Context) -> Stop {
        step::step(&self.program, local, context)
    }

    fn call_path(&self, local: &Local) -> u64 {
        let calls = self.program.calls(local).take(4);
        calls.fold(0, |path, call| path << 16 ^ call.at as u64)
    }

    fn outline(&self) -> Outline {
        let instructions = &self.program.instructions;
        let mut loops = Vec::new();
        for (at, last) in instructions.iter().enumerate() {
            for &first in last.next.iter().filter(|&&next| next <= at) {
                let each_round = instructions[first].location;
                loops.push(Loop { start: each_round.min(last.location), each_round });
            }
        }
        Outline::new(instructions.iter().filter(|it| !it.is_inner).map(|it| it.location), loops)
    }

    fn memory(&self) -> Consistency {
        if self.program.is_buffered { Consistency::Tso } else { Consistency::Sequential }
    }

    fn check_flushed(&self, word: Address, context: &mut dyn Context) -> Option<Stop> {
        step::check_flushed(&self.program, word, context)
    }

    fn forget_dead(&self, local: &mut Local) {
        self.program.forget_dead(local);
    }

    fn location(&self, local: &Local) -> Location {
        self.next_of(local).location
    }

    fn is_on_line(&self, local: &Local, file: u16, line: u32) -> bool {
        file == 0 && self.next_of(local).is_on_line(line)
    }

    fn depth(&self, local: &Local) -> usize {
        stack::depth(local)
    }

    fn is_at_wait(&self, local: &Local) -> bool {
        let step = self.program.step_at(stack::position(local));
        step.iter().any(|instruction| instruction.action.is_wait()) && !self.is_idle(local)
    }

    fn has_idle(&self) -> bool {
        self.program.has_idle
    }

    fn is_idle(&self, local: &Local) -> bool {
        self.next_of(local).is_idle
    }

    fn has_eventually(&self) -> bool {
        self.program.has_eventually
    }

    fn eventually(&self, local: &Local) -> Option<Location> {
        let calls = self.program.calls(local);
        calls.filter_map(|call| self.program.instructions[call.at].eventually).last()
    }

    fn assertions(&self) -> Vec<Location> {
        self.program.assertions().collect()
    }
}
