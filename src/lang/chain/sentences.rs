//! One sentence for each rule of the construction. Its subject is the thread that applies it.

use super::levels::Chain;
use super::tdpn::TransitionType;
use super::threads::{Role, Stage};
use crate::system::table::{RuleId, SymbolId};

impl Chain {
    pub fn sentence(&self, id: RuleId) -> String {
        let tdpn = &self.levels.tdpn;
        let rule = self.threads.rule(id);
        let (from, to) = self.threads.stages_of(id);
        let unit = tdpn.unit();
        let top = self.letter_in(Some(rule.top));
        let new_top = self.letter_in(rule.push.first().copied());
        match from {
            Stage::Init(0) => format!(
                "pushes ⊤, the lock: it is now a token on {}, and waits to be taken",
                self.place(&tdpn.init)
            ),
            Stage::Init(at) => format!(
                "pushes {new_top}, {unit} {at} of the first token's place, which it spells from \
                 the end"
            ),
            Stage::Main => match to.kind() {
                Some(kind) => {
                    format!("chooses a {} as the next transition, and stays locked", kind.name())
                }
                None => "pops its lock ⊤, to be compared with the final place".to_owned(),
            },
            Stage::Check(at) => {
                let end = if to == Stage::Halt { ": all match, so it is covered" } else { "" };
                format!("pops {top}, which matches {unit} {} of the final place{end}", at + 1)
            }
            Stage::Unlock { kind, track } => format!(
                "pops its lock ⊤ to become {}: no other token can be read, as each is under ⊤",
                kind.word_name(track)
            ),
            Stage::Read { kind, track, position } => {
                let is_used_up = matches!(to, Stage::Unlock { .. });
                format!(
                    "reads {top} as {unit} {} of {}, and spawns a bit thread to remember that{}",
                    position + 1,
                    kind.word_name(track),
                    if is_used_up { "; this token is used up" } else { "" }
                )
            }
            Stage::StartGuess(kind) => format!(
                "is used up as a token, and spawns the thread that will become {}",
                kind.word_name(kind.inputs())
            ),
            Stage::Guess { kind, track, position } => format!(
                "guesses {new_top} as {unit} {} of {}, pushes it, and spawns a bit thread to \
                 remember that",
                position + 1,
                kind.word_name(track)
            ),
            Stage::TopLock { kind, track } => {
                let child = match to {
                    Stage::Verify { edge, .. } => format!("the verifier, to begin at edge δ{edge}"),
                    _ => format!("the thread that will become {}", kind.word_name(track + 1)),
                };
                format!(
                    "locks {} with ⊤, so that no rule can read or change its {unit}s, and spawns \
                     {child}",
                    kind.word_name(track)
                )
            }
            Stage::Verify { kind, track, position, edge } => {
                self.verification(kind, (track, position), edge, to)
            }
            Stage::Halt => String::new(),
        }
    }

    fn verification(
        &self,
        kind: TransitionType,
        (track, position): (usize, usize),
        edge: usize,
        to: Stage,
    ) -> String {
        let tdpn = &self.levels.tdpn;
        let letter = tdpn.letter(tdpn.transducer(kind).edges[edge].letters[track]);
        let then = match to {
            Stage::Verify { track: 0, edge, .. } => format!("; edge δ{edge} is next"),
            Stage::Main => format!("; the transducer accepts, so the {} has fired", kind.name()),
            _ => String::new(),
        };
        format!(
            "checks that {} {} of {} is {letter}, as edge δ{edge} says, and kills the thread that \
             held it{then}",
            tdpn.unit(),
            position + 1,
            kind.word_name(track)
        )
    }

    /// Empty for a symbol that is no letter.
    fn letter_in(&self, symbol: Option<SymbolId>) -> &str {
        match symbol.map(|symbol| self.threads.role(symbol)) {
            Some(Role::Letter(letter)) => self.levels.tdpn.letter(letter),
            _ => "",
        }
    }

    /// What is to be done next in a stage, in a few words.
    pub fn activity(&self, stage: Stage) -> String {
        let unit = self.levels.tdpn.unit();
        let of = |kind: TransitionType, track: usize| kind.slot(track).in_words();
        let doing = match stage {
            Stage::Init(_) => "building the first token".to_owned(),
            Stage::Main => "between transitions".to_owned(),
            Stage::Check(at) => format!("check {unit} {} of the final place", at + 1),
            Stage::Halt => "the final place is covered".to_owned(),
            Stage::Unlock { kind, track } => format!("unlock {}", of(kind, track)),
            Stage::Read { kind, track, position } => {
                format!("read {unit} {} of {}", position + 1, of(kind, track))
            }
            Stage::StartGuess(_) => "begin to guess".to_owned(),
            Stage::Guess { kind, track, position } => {
                format!("guess {unit} {} of {}", position + 1, of(kind, track))
            }
            Stage::TopLock { kind, track } => format!("lock {}", of(kind, track)),
            Stage::Verify { kind, track, position, .. } => {
                format!("verify {unit} {} of {}", position + 1, of(kind, track))
            }
        };
        stage.kind().map_or(doing.clone(), |kind| format!("{}: {doing}", kind.name()))
    }
}
