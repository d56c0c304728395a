//! The memory model that a compiled program runs under.

use super::ir::{Executable, Instr, Order};
use crate::lang::c::library::Rules;
use crate::system::program::weak::{Consistency, Features};
use crate::system::program::{MemoryModel, Semantics};

/// Under RC11, a program whose atomics are all `seq_cst` has only sequentially consistent runs.
pub fn of(program: &Executable, semantics: Semantics) -> Consistency {
    match semantics.memory.unwrap_or(MemoryModel::Rc11) {
        _ if !Rules::of(semantics).has_weak_memory => Consistency::Sequential,
        MemoryModel::Tso => Consistency::Tso,
        MemoryModel::Rc11 if has_weak_access(program) => Consistency::Rc11(features(program)),
        MemoryModel::Rc11 | MemoryModel::SequentiallyConsistent => Consistency::Sequential,
    }
}

fn has_weak_access(program: &Executable) -> bool {
    code(program).flat_map(access_orders).any(|order| order != Order::SeqCst)
}

fn code(program: &Executable) -> impl Iterator<Item = &Instr> {
    program.functions.iter().flat_map(|function| &function.code)
}

fn access_orders(instruction: &Instr) -> impl Iterator<Item = Order> {
    let orders = match instruction {
        Instr::Load { atomic, .. } | Instr::Store { atomic, .. } => [*atomic, None],
        Instr::Update { order, .. } => [Some(*order), None],
        Instr::CompareExchange(exchange) => [Some(exchange.order), Some(exchange.failure)],
        _ => [None, None],
    };
    orders.into_iter().flatten()
}

fn features(program: &Executable) -> Features {
    let mut features = Features::default();
    for instruction in code(program) {
        features.seq_cst_accesses |= access_orders(instruction).any(|it| it == Order::SeqCst);
        if let Instr::Fence { order } = *instruction {
            features.fences |= order != Order::Relaxed;
            features.acquire_fences |= order.acquires();
            features.seq_cst_fences |= order == Order::SeqCst;
        }
    }
    features
}
