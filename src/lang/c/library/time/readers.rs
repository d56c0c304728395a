//! Which code can still lead to a reading of the clock. Once none can, the clock stops, and loops
//! that sleep have finitely many states.

use rustc_hash::FxHashSet;

use crate::lang::c::frames::Cut;
use crate::lang::c::ir::{self, Callee, Executable, Instr, Operand, Pc, Static};
use crate::lang::c::vm::image::{Image, word_of};
use crate::lang::c::vm::stack;

pub fn reads_clock(name: &str) -> bool {
    let readings = ["time", "gettimeofday", "clock_gettime", "timespec_get", "ftime"];
    readings.contains(&name) || ["clock", "timer_settime"].contains(&name)
}

#[derive(Debug)]
pub struct ClockReaders {
    /// For each function, the first instruction from which on no reading can follow.
    horizons: Vec<Pc>,
    /// Whether another thread, a handler or a jump may lead to one.
    is_read_elsewhere: bool,
}

impl ClockReaders {
    pub fn of(image: &Image) -> ClockReaders {
        let program = &image.program;
        let mut horizons = vec![0; program.functions.len()];
        let reads = |horizons: &[Pc], callee: Static| match callee {
            Static::Function(id) => horizons[id as usize] > 0,
            Static::External(id) => reads_clock(&program.externals[id as usize].name),
            Static::Global(_) => false,
        };
        loop {
            let may_read = |callee: Callee| match callee {
                Callee::Function(id) => reads(&horizons, Static::Function(id)),
                Callee::External(id) => reads(&horizons, Static::External(id)),
                Callee::Pointer(_) => false,
            };
            let wider: Vec<Pc> = program.functions.iter().map(|it| horizon(it, may_read)).collect();
            if wider == horizons {
                break;
            }
            horizons = wider;
        }
        let mut pointed_at = constants(program).into_iter().filter_map(|it| program.pointed_at(it));
        let jumps = image.uses_any(&["longjmp", "_longjmp", "siglongjmp", "__pthread_unwind_next"]);
        let is_read_elsewhere = jumps || pointed_at.any(|callee| reads(&horizons, callee));
        ClockReaders { horizons, is_read_elsewhere }
    }

    /// Whether no reading can follow the one that this thread is making.
    pub fn is_last(&self, image: &Image, local: &[u64]) -> bool {
        let is_past =
            |frame: stack::Frame| frame.pc(local) + 1 >= self.horizons[frame.function as usize];
        !self.is_read_elsewhere
            && !Cut::HasCaller.holds(local)
            && stack::frames(image, local).all(is_past)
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

/// All that the program could take for the address of a function.
fn constants(program: &Executable) -> FxHashSet<u64> {
    let mut operands = Vec::new();
    for instruction in program.functions.iter().flat_map(|function| &function.code) {
        match *instruction {
            Instr::Move { from: value, .. }
            | Instr::Unary { a: value, .. }
            | Instr::Put { value, .. }
            | Instr::Store { value, .. }
            | Instr::Update { value, .. }
            | Instr::Return { value, .. } => operands.push(value),
            Instr::Binary { a, b, .. } | Instr::Offset { base: a, index: b, .. } => {
                operands.extend([a, b]);
            }
            Instr::CompareExchange(ref exchange) => operands.push(exchange.desired),
            Instr::Call(ref call) => {
                operands.extend(call.arguments.iter().map(|argument| argument.value));
                if let Callee::Pointer(pointer) = call.callee {
                    operands.push(pointer);
                }
            }
            _ => {}
        }
    }
    let constant = |operand| if let Operand::Const(value) = operand { Some(value) } else { None };
    let data = program.globals.iter().flat_map(|global| global.initial.windows(8).map(word_of));
    let all = operands.into_iter().filter_map(constant).chain(data);
    all.filter(|&value| program.pointed_at(value).is_some()).collect()
}
