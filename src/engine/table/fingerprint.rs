//! A key for what a configuration can still do.

use crate::system::table::{Bound, Machine, Thread};

/// Equal for two configurations that differ only in ids, in threads that are out of switches, and
/// in counts that cannot matter. It is no hash: it spells out all the rest.
pub fn fingerprint(machine: &Machine) -> Vec<u32> {
    let is_counted = machine.model().bound != Bound::Unbounded;
    let spell = |thread: &Thread| {
        let switches = if is_counted { thread.switches } else { 0 };
        let mut spelled = vec![machine.depth(thread) as u32, switches];
        spelled.extend(machine.stack(thread).map(|symbol| symbol.0));
        spelled
    };
    let mut waiting: Vec<Vec<u32>> = machine.waiting().map(spell).collect();
    waiting.sort_unstable();
    let mut key = vec![machine.state().0];
    key.extend(spell(machine.active()));
    key.extend(waiting.into_iter().flatten());
    key
}
