//! Puts the calls that are made in an `idle` block inside it.
//!
//! They go to a copy of their procedure that is idle throughout. So a thread's innermost frame
//! tells whether it is idle, and the stack symbol of a table does too.

use rustc_hash::FxHashMap;

use crate::lang::conc::code::{Action, Compiled, Instruction, Routine};

pub fn copy_callees(program: &mut Compiled) {
    let mut copies: FxHashMap<usize, usize> = FxHashMap::default();
    // The copies are added at the end, where their own calls are met in turn.
    let mut at = 0;
    while let Some(instruction) = program.instructions.get(at) {
        if let Action::Call(callee, _) | Action::Receive(callee, _) = instruction.action
            && instruction.is_idle
            && !program.routines[callee].is_idle_copy
        {
            let copy = *copies.entry(callee).or_insert_with(|| add_copy(program, callee));
            if let Action::Call(callee, _) | Action::Receive(callee, _) =
                &mut program.instructions[at].action
            {
                *callee = copy;
            }
        }
        at += 1;
    }
}

/// Returns the number of the copy.
fn add_copy(program: &mut Compiled, original: usize) -> usize {
    let procedure = program.routines.len();
    let routine = program.routines[original].clone();
    let entry = program.instructions.len();
    let own =
        program.instructions[routine.entry..].iter().take_while(|it| it.procedure == original);
    let copy = |instruction: &Instruction| Instruction {
        next: instruction.next.iter().map(|next| next - routine.entry + entry).collect(),
        procedure,
        is_idle: true,
        ..instruction.clone()
    };
    let instructions: Vec<Instruction> = own.map(copy).collect();
    program.instructions.extend(instructions);
    program.routines.push(Routine { entry, is_idle_copy: true, ..routine });
    procedure
}
