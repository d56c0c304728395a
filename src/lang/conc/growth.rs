//! Whether a program can have any number of threads or calls.

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;

use super::code::{Action, Compiled};

/// Whether a program has recursion, or a `spawn` that a `while` can repeat.
pub fn can_grow_without_end(program: &Compiled) -> bool {
    let mut starts: DiGraph<(), ()> = DiGraph::new();
    let nodes: Vec<NodeIndex> = program.routines.iter().map(|_| starts.add_node(())).collect();
    let mut repeated = Vec::new();
    let mut spawners = Vec::new();
    // Going backwards, the earliest `while` that something later leads back to.
    let mut loop_start = usize::MAX;
    for (at, instruction) in program.instructions.iter().enumerate().rev() {
        let is_while = |&&next: &&usize| {
            let is_round = matches!(instruction.action, Action::NextRound { .. });
            next <= at && !(is_round && next == instruction.next[0])
        };
        loop_start = instruction.next.iter().filter(is_while).fold(loop_start, |a, &b| a.min(b));
        let (Action::Call(callee, _) | Action::Spawn(callee, _)) = instruction.action else {
            continue;
        };
        let is_spawn = matches!(instruction.action, Action::Spawn(..));
        if is_spawn && loop_start <= at {
            return true;
        }
        starts.update_edge(nodes[instruction.procedure], nodes[callee], ());
        spawners.extend(is_spawn.then_some(nodes[instruction.procedure]));
        repeated.extend((loop_start <= at).then_some(nodes[callee]));
    }
    let mut walk = Dfs::empty(&starts);
    walk.stack = repeated;
    while walk.next(&starts).is_some() {}
    spawners.iter().any(|spawner| walk.discovered[spawner.index()])
        || toposort(&starts, None).is_err()
}

#[cfg(test)]
mod tests {
    use crate::lang::conc::tests::open;

    #[test]
    fn only_recursion_and_a_repeated_spawn_count() {
        let grows = |body: &str| {
            let text =
                format!("proc f() {{ }} proc hire() {{ spawn f(); }} proc main() {{ {body} }}");
            super::can_grow_without_end(&open(&text).program)
        };
        assert!(!grows("for i in 0..9 { hire(); spawn f(); } while * { f(); } spawn f();"));
        assert!(grows("while * { for i in 0..2 { spawn f(); } }"));
        assert!(grows("while * { hire(); }"));
        assert!(grows("spawn main();"));
    }
}
