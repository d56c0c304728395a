//! Reads the threads back as a marking, a transition under way, and a configuration of the RNP.

use std::collections::BTreeSet;
use std::time::Duration;

use super::addresses::Spot;
use super::commands::Op;
use super::levels::Chain;
use super::rnp::Config;
use super::tdpn::{Firing, TransitionType};
use super::threads::{Role, Stage};
use super::transducer::{Letter, Track, Word};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::Marking;
use crate::lower::Past;
use crate::system::table::{Machine, Thread};

/// A list of transitions for the screen is cut off here, or after this time.
const MOST_LISTED: usize = 1000;
const LISTING_TIME: Duration = Duration::from_millis(50);

/// A word of which some letters are known.
pub type Pattern = Vec<Option<Letter>>;

/// A way to complete the transition under way.
pub struct Completion {
    /// It has no words once the verify stage has begun, because only the run matters then.
    pub firing: Firing,
    /// The transducer's edge for each position.
    pub run: Vec<usize>,
}

/// Where the RNP stands.
pub struct RnpPosition {
    pub config: Config,
    /// Whether it is between the two transitions of a `return`.
    pub is_returning: bool,
}

impl Chain {
    pub fn role_of(&self, thread: &Thread) -> Option<Role> {
        thread.top().map(|top| self.threads.role(top))
    }

    /// The letters on a thread's stack.
    pub fn letters(&self, machine: &Machine, thread: &Thread) -> Word {
        let letter = |symbol| match self.threads.role(symbol) {
            Role::Letter(letter) => Some(letter),
            _ => None,
        };
        machine.stack(thread).filter_map(letter).collect()
    }

    /// The place of each token that can still be used.
    pub fn tokens(&self, machine: &Machine) -> Vec<Word> {
        let locked = machine.usable().filter(|thread| self.role_of(thread) == Some(Role::Lock));
        locked.map(|thread| self.letters(machine, thread)).collect()
    }

    /// The thread that is being read or guessed.
    pub fn unlocked<'a>(&self, machine: &'a Machine) -> Option<&'a Thread> {
        let is_open = |role| matches!(role, Role::Letter(_) | Role::Guesser);
        machine.threads().find(|thread| self.role_of(thread).is_some_and(is_open))
    }

    /// What the threads still show of each word of the transition under way.
    fn patterns(&self, machine: &Machine, kind: TransitionType) -> Vec<Pattern> {
        let mut patterns = vec![vec![None; self.levels.tdpn.length()]; kind.slots().len()];
        for role in machine.threads().filter_map(|thread| self.role_of(thread)) {
            note_bit(&mut patterns, kind, role);
        }
        if let Stage::Read { track, position, .. } = self.threads.stage(machine)
            && let Some(thread) = self.unlocked(machine)
        {
            let unread = self.letters(machine, thread);
            for (known, letter) in patterns[track][position..].iter_mut().zip(unread) {
                *known = Some(letter);
            }
        }
        patterns
    }

    /// The words of the transition under way, even the letters whose bit threads were killed.
    pub fn words_so_far(
        &self,
        machine: &Machine,
        kind: TransitionType,
        past: Past<'_>,
    ) -> Vec<Pattern> {
        let mut words = self.patterns(machine, kind);
        for taken in past().take_while(|taken| !self.threads.ends_move(taken.rule)) {
            if let Some(victim) = machine.model()[taken.rule].victim() {
                note_bit(&mut words, kind, self.threads.role(victim));
            }
        }
        words
    }

    /// Those words as "read 00, guessed 10 ?0".
    pub fn spell_so_far(&self, machine: &Machine, kind: TransitionType, past: Past<'_>) -> String {
        let words = self.words_so_far(machine, kind, past).into_iter();
        let spelled: Vec<String> = words.map(|word| self.levels.tdpn.spell(word)).collect();
        let (read, guessed) = spelled.split_at(kind.inputs());
        format!("read {}, guessed {}", read.join(" "), guessed.join(" "))
    }

    /// Adds to `found` every transition that fits what has been read and guessed so far. In `main`
    /// that is every one whose places are marked. `keep_going` is told how many there are by now.
    pub fn completions(
        &self,
        machine: &Machine,
        found: &mut Vec<Completion>,
        keep_going: impl Fn(usize) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let tdpn = &self.levels.tdpn;
        let stage = self.threads.stage(machine);
        let tokens: BTreeSet<Word> = self.tokens(machine).into_iter().collect();
        for kind in TransitionType::ALL {
            if stage != Stage::Main && stage.kind() != Some(kind) {
                continue;
            }
            let transducer = tdpn.transducer(kind);
            let patterns = self.patterns(machine, kind);
            let mut tracks: Vec<Track<'_>> =
                patterns.iter().map(|word| Track::Like(word)).collect();
            if let Stage::Verify { position, edge, .. } = stage {
                if let Some(rest) = transducer.run(&[edge], position, tdpn.length(), &tracks) {
                    // The positions that are done need some edge, but it is never looked at.
                    let run = std::iter::repeat_n(edge, position).chain(rest).collect();
                    found.push(Completion { firing: Firing { kind, words: Vec::new() }, run });
                }
                continue;
            }
            for track in 0..kind.inputs() {
                if patterns[track][0].is_none() {
                    tracks[track] = Track::Among(&tokens);
                }
            }
            transducer.tuples(tdpn.length(), &tracks, |words| {
                if let Some(words) = words {
                    let firing = Firing { kind, words: words.to_vec() };
                    found.extend(tdpn.run_for(&firing).map(|run| Completion { firing, run }));
                }
                keep_going(found.len())
            })?;
        }
        Ok(())
    }

    /// As many completions as a screen has time and room for, and whether those are all.
    pub fn some_completions(&self, machine: &Machine) -> (Vec<Completion>, bool) {
        let budget = Budget::lasting(LISTING_TIME);
        let keep_going =
            |found| if found < MOST_LISTED { budget.check(0) } else { Err(Limit::Size) };
        let mut found = Vec::new();
        let are_all = self.completions(machine, &mut found, keep_going).is_ok();
        (found, are_all)
    }

    /// Where the RNP stands at a marking. `None` if it has halted, or has lost a control token.
    pub fn rnp_position(&self, tokens: &[Word]) -> Option<RnpPosition> {
        let (rnp, addresses) = self.levels.rnp.as_ref()?;
        let mut control = None;
        let mut calls = Vec::new();
        let mut counters = Vec::new();
        for (spot, depth) in tokens.iter().filter_map(|word| addresses.decode(word)) {
            match spot {
                Spot::Command(_) | Spot::Returns(_) => control = Some((spot, depth)),
                Spot::Calls(at) => calls.push((depth, at as u32)),
                Spot::Counter(counter) => counters.push(rnp.slot(counter, depth as usize)?),
                Spot::Halt => return None,
            }
        }
        let (spot, depth) = control?;
        // One call must be under way at each smaller depth.
        if calls.len() as u64 != depth || calls.iter().any(|&(at, _)| at >= depth) {
            return None;
        }
        calls.sort_unstable();
        let at = match spot {
            Spot::Command(at) => at,
            Spot::Returns(procedure) => {
                let mut body = rnp.body(procedure, depth);
                body.find(|&at| rnp.code.commands[at].op == Op::Return)?
            }
            _ => return None,
        };
        let calls = calls.into_iter().map(|(_, call)| call).collect();
        let config = Config { at, calls, counters: Marking::of(counters) };
        Some(RnpPosition { config, is_returning: matches!(spot, Spot::Returns(_)) })
    }

    /// The RNP's configuration, if the threads are between transitions.
    pub fn settled_config(&self, machine: &Machine) -> Option<Config> {
        if self.threads.stage(machine) != Stage::Main {
            return None;
        }
        Some(self.rnp_position(&self.tokens(machine))?.config)
    }
}

/// If `role` is a bit of one of the words, fills in its letter.
pub fn note_bit(words: &mut [Pattern], kind: TransitionType, role: Role) {
    if let Role::Bit { letter, position, slot } = role
        && let Some(track) = kind.slots().iter().position(|&own| own == slot)
    {
        words[track][position] = Some(letter);
    }
}
