//! The construction with inheritance, in words.

use super::inherit_rules::{Construction, Phase, Purpose};
use crate::lower::{Guide, Legend};
use crate::system::table::{Model, StateId, SymbolId};

const SECTION: &str = "appendix C";

/// The subject is the thread.
pub fn sentence(purpose: Purpose, upper: &Model) -> String {
    match purpose {
        Purpose::SpawnDormant => {
            "spawns a dormant thread now, while the count that it inherits is still low".into()
        }
        Purpose::SpawnFirst => "spawns the thread that will be the model's first, and ends".into(),
        Purpose::Start => format!(
            "pushes {}, the model's first symbol, and so begins the model's run",
            upper.symbols.show(upper.start.1)
        ),
        Purpose::Leave => "ends its context: locks itself until its next turn, and spawns γstep, \
            which forces it to be switched out"
            .into(),
        Purpose::Step => "takes its one step between two contexts, and ends".into(),
        Purpose::Unlock => "pops the lock of its last context, and so begins its next one".into(),
        Purpose::Pick(symbol) => format!(
            "is the note of a spawn of {}: it ends, and asks for a dormant thread in its place",
            upper.symbols.show(symbol)
        ),
        Purpose::Wake(symbol) => format!(
            "wakes up as the new thread {}, with the low count that it has kept",
            upper.symbols.show(symbol)
        ),
    }
}

pub fn of_state(phase: Phase, upper: &Model, above: Option<&dyn Guide>) -> Legend {
    let around = |legend: Legend, state: StateId| {
        let inner = above.and_then(|above| above.state_legend(state));
        legend.including(upper.states.show(state), "the state of the model above", inner)
    };
    let legend = match phase {
        Phase::Boot => Legend::new(
            "spawning the dormant threads",
            "A child inherits its parent's count, so a late one would start with too few switches. \
             All threads are therefore spawned now, and lie dormant until they are needed.",
        )
        .part("g0'", "the new initial state"),
        Phase::Runs(state) => {
            around(Legend::new("within a context", "The model's own rules apply."), state)
                .part(0, "one thread is unlocked, and runs")
        }
        Phase::Leaves(state) => {
            let meaning = "Only γstep has a rule here, so there must be a switch.";
            around(Legend::new("a context is ending", meaning), state)
                .part(1, "the thread has locked itself, and waits to be switched out")
        }
        Phase::Picks(state) => {
            let meaning = "A locked thread can go on, or the note of a spawn can be redeemed.";
            around(Legend::new("between two contexts", meaning), state)
                .part(2, "the next thread is to be picked")
        }
        Phase::Wakes(state, symbol) => {
            let meaning = "The note of a spawn is gone, and a dormant thread takes its place.";
            let inner = above.and_then(|above| above.symbol_legend(symbol));
            around(Legend::new("waking a dormant thread", meaning), state).including(
                upper.symbols.show(symbol),
                "what it wakes up as",
                inner,
            )
        }
    };
    legend.section(SECTION)
}

/// `unbarred` is the upper symbol that `symbol` is the barred copy of, if it is one.
pub fn of_symbol(
    symbol: SymbolId,
    unbarred: Option<SymbolId>,
    key: &Construction,
    upper: &Model,
    above: Option<&dyn Guide>,
) -> Legend {
    let legend = match unbarred {
        Some(child) => {
            let inner = above.and_then(|above| above.symbol_legend(child));
            let meaning = "This thread has inherited too high a count to do the child's work. When \
                the child is first needed, a dormant thread is woken in its place.";
            Legend::new("note of a spawn", meaning)
                .part("bar", "only a note, which the paper writes with a bar")
                .including(upper.symbols.show(child), "the child", inner)
        }
        None if symbol == key.dormant => Legend::new(
            "dormant thread",
            "It was spawned at the start, with a count of 1, and sleeps until a spawn needs it.",
        )
        .part("γ", "a stack symbol")
        .part("dorm", "dormant"),
        None if symbol == key.step => Legend::new(
            "forces a switch",
            "This thread takes one step between two contexts, so each of them costs a real switch.",
        )
        .part("γ", "a stack symbol")
        .part("step", "its one step"),
        None if symbol == key.bottom => Legend::new(
            "bottom of the stack",
            "It lies beneath each stack of the model, so that a thread that has finished still has \
             a symbol with which to end its context.",
        ),
        None if symbol == key.lock => Legend::new(
            "lock: between contexts",
            "It hides the stack of a thread whose context has ended. No rule of the model can \
             apply to that thread until it is picked again, and pops this.",
        ),
        None => {
            Legend::new("spawns the threads", "The first thread, which only spawns the others.")
                .part("γ0'", "the new initial symbol")
        }
    };
    legend.section(SECTION)
}
