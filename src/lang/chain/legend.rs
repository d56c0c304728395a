//! What each state and symbol of the construction means, part by part.

use super::commands::Index;
use super::levels::Chain;
use super::tdpn::{Slot, TransitionType};
use super::threads::{Role, Stage};
use crate::lower::Legend;

const LOCK: &str = "A token is a thread whose stack spells its place, with ⊤ on top. Rules see \
    only the top, and any thread may be switched in at any time. Without ⊤, a rule that is \
    reading one token could take its next letter from another. So ⊤ comes off one token at a \
    time, and only that token can be read.";

impl Chain {
    pub fn stage_legend(&self, stage: Stage) -> Legend {
        let tdpn = &self.levels.tdpn;
        let unit = tdpn.unit();
        let legend = |meaning: &str| {
            let legend = Legend::new(self.activity(stage), meaning);
            stage.kind().into_iter().fold(legend, |it, kind| it.part(kind.name(), of_kind(kind)))
        };
        let next = |position: usize, verb: &str| format!("{unit} {} is {verb} next", position + 1);
        let slot = |it: Legend, kind: TransitionType, track: usize| {
            it.part(kind.slot(track), of_slot(kind.slot(track)))
        };
        let legend = match stage {
            Stage::Init(at) => legend(
                "The first thread spells the initial place on its stack, from the end, and locks \
                 it.",
            )
            .part("init", "building the first token")
            .part(at + 1, format!("{unit} {} is on top", at + 1)),
            Stage::Main => legend(
                "Every token is locked, so the threads are a marking of the net. Any of them can \
                 begin a transition, or be compared with the final place.",
            ),
            Stage::Check(at) => legend("One token is unlocked, and popped as long as it matches.")
                .part("check", "against the final place")
                .part(at + 1, next(at, "compared")),
            Stage::Halt => legend("A token has matched the final place. This is the target."),
            Stage::Unlock { kind, track } => {
                let it = legend("The read stage waits for a token to give up its lock ⊤.")
                    .part("unlock", "⊤ is popped next")
                    .part(1, format!("reading will begin at {unit} 1"));
                slot(it, kind, track)
            }
            Stage::Read { kind, track, position } => {
                let it = legend(
                    "The read stage pops the unlocked token. A state is too small to hold a word, \
                     so each letter is kept in a bit thread.",
                );
                let it = it.part("read", "the stage that takes inputs");
                slot(it.part(position + 1, next(position, "read")), kind, track)
            }
            Stage::StartGuess(_) => {
                legend("The inputs are read. The last of them ends, and spawns γguess.")
                    .part("guess", "the stage that puts outputs")
            }
            Stage::Guess { kind, track, position } => {
                let it = legend(
                    "The guess stage pushes any word, from its end, and keeps each letter in a bit \
                     thread. Whether it was a right one is verified afterwards.",
                );
                slot(it.part(position + 1, next(position, "guessed")), kind, track)
            }
            Stage::TopLock { kind, track } => {
                let it = legend("The guessed word is whole. Under ⊤ it becomes a token.");
                slot(it.part("toplock", "⊤ is pushed next"), kind, track)
            }
            Stage::Verify { kind, track, position, edge } => {
                let transducer = tdpn.transducer(kind);
                let state = transducer.states.name(Index(transducer.edges[edge].from));
                let it = legend(
                    "The verify stage follows the transducer. For each letter on an edge it kills \
                     the bit thread that holds it; after a wrong guess there is none to kill.",
                );
                let it = it
                    .part(state, "the transducer's state")
                    .part(position + 1, next(position, "verified"));
                let edge_text = format!("its edge {}", tdpn.spell_edge(kind, edge));
                slot(it, kind, track).part(format!("δ{edge}"), edge_text)
            }
        };
        in_the_paper(legend)
    }

    pub fn role_legend(&self, role: Role) -> Legend {
        let tdpn = &self.levels.tdpn;
        let unit = tdpn.unit();
        in_the_paper(match role {
            Role::Letter(_) => {
                let meaning = "A token's stack spells the word of its place, first letter on top.";
                let legend = Legend::new(format!("a {unit} of its place"), meaning);
                self.with_addresses(legend)
            }
            Role::Lock => Legend::new(format!("lock: hides the {unit}s"), LOCK),
            Role::Guesser => Legend::new(
                "a token to be",
                "A new thread, which guesses a word and so becomes an output token.",
            )
            .part("γ", "a stack symbol")
            .part("guess", "of the guess stage"),
            Role::Verifier => Legend::new(
                "the verifier",
                "The thread that follows the transducer and kills the bit threads. Each kill sets \
                 its count back to 0, so K = 1 is enough for any length of word.",
            )
            .part("γ", "a stack symbol")
            .part("verify", "of the verify stage"),
            Role::Bit { letter, position, slot } => Legend::new(
                format!("{unit} {} of {}", position + 1, slot.in_words()),
                "A bit thread. It never runs: it remembers one letter of a word that was read or \
                 guessed, until the verifier kills it.",
            )
            .part(tdpn.letter(letter), "the letter")
            .part(position + 1, "its position in the word")
            .part(slot, of_slot(slot)),
        })
    }

    fn with_addresses(&self, mut legend: Legend) -> Legend {
        if self.levels.rnp.is_none() {
            return legend;
        }
        legend.meaning += " Here a place is a command or a counter of the RNP, and then a depth of \
            calls, both as binary numbers. `[inc x]@0` is that command at depth 0, and `x_bar@1` \
            is the complement of x at depth 1.";
        legend.section("section 4.2")
    }
}

fn in_the_paper(legend: Legend) -> Legend {
    legend.section("section 3").section("appendix A.1")
}

fn of_kind(kind: TransitionType) -> &'static str {
    match kind {
        TransitionType::Move => "one token moves",
        TransitionType::Fork => "one token becomes two",
        TransitionType::Join => "two tokens become one",
    }
}

fn of_slot(slot: Slot) -> &'static str {
    match slot {
        Slot::Pop1 => "input 1, a token taken",
        Slot::Pop2 => "input 2, a token taken",
        Slot::Push1 => "output 1, a token put",
        Slot::Push2 => "output 2, a token put",
    }
}
