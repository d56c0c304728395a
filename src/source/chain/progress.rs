//! Reads a configuration of the threads back: the marking, the transition under way, and the RNP's configuration.

use std::collections::BTreeSet;

use super::Chain;
use super::addresses::Spot;
use super::commands::Op;
use super::rnp::Config;
use super::tdpn::{Firing, TransitionType};
use super::threads::{Role, Stage, Threads};
use super::transducer::{Letter, Track, Word};
use crate::budget::Limit;
use crate::model::{Machine, Thread};
use crate::net::Marking;

/// What is known of each word of the transition under way.
pub type Patterns = Vec<Vec<Option<Letter>>>;

/// A way to complete the transition under way, with the transducer's run for it.
pub type Completion = (Firing, Vec<usize>);

impl Chain {
    pub(super) fn role_of(&self, thread: &Thread) -> Option<Role> {
        thread.top().map(|top| self.threads.role(top))
    }

    /// The letters on a thread's stack.
    pub(super) fn letters(&self, machine: &Machine, thread: &Thread) -> Word {
        machine
            .stack(thread)
            .filter_map(|symbol| {
                if let Role::Letter(letter) = self.threads.role(symbol) {
                    Some(letter)
                } else {
                    None
                }
            })
            .collect()
    }

    /// The place of each token that can still be used.
    pub(super) fn tokens(&self, machine: &Machine) -> Vec<Word> {
        machine
            .usable()
            .filter(|thread| self.role_of(thread) == Some(Role::Lock))
            .map(|thread| self.letters(machine, thread))
            .collect()
    }

    /// The thread that is being read or guessed.
    pub(super) fn unlocked<'a>(&self, machine: &'a Machine) -> Option<&'a Thread> {
        machine
            .threads()
            .find(|thread| matches!(self.role_of(thread), Some(Role::Letter(_) | Role::Guesser)))
    }

    pub(super) fn patterns(&self, machine: &Machine, kind: TransitionType) -> Patterns {
        let mut patterns = vec![vec![None; self.levels.tdpn.length()]; kind.slots().len()];
        for role in machine.threads().filter_map(|thread| self.role_of(thread)) {
            if let Role::Bit { letter, position, slot } = role
                && let Some(track) = kind.slots().iter().position(|&own| own == slot)
            {
                patterns[track][position] = Some(letter);
            }
        }
        if let (Stage::Read { track, position, .. }, Some(thread)) =
            (self.threads.stage(machine), self.unlocked(machine))
        {
            patterns[track][position..]
                .iter_mut()
                .zip(self.letters(machine, thread))
                .for_each(|(known, letter)| *known = Some(letter));
        }
        patterns
    }

    /// Every transition that fits what has been read and guessed so far; in `main`, every one whose places are marked.
    /// `keep_going` is told how many have been found.
    pub(super) fn completions(
        &self,
        machine: &Machine,
        keep_going: impl Fn(usize) -> Result<(), Limit>,
    ) -> (Vec<Completion>, Result<(), Limit>) {
        let (tdpn, stage) = (&self.levels.tdpn, self.threads.stage(machine));
        let tokens: BTreeSet<Word> = self.tokens(machine).into_iter().collect();
        let mut found: Vec<Completion> = Vec::new();
        let mut search =
            |kind: TransitionType| {
                let (patterns, transducer) = (self.patterns(machine, kind), tdpn.transducer(kind));
                let mut tracks: Vec<Track<'_>> =
                    patterns.iter().map(|pattern| Track::Like(pattern)).collect();
                if let Stage::Verify { position, edge, .. } = stage {
                    let run = transducer.run(&[edge], position, tdpn.length(), &tracks);
                    let firing = Firing { kind, words: Vec::new() };
                    found.extend(run.map(|run| {
                        (firing, std::iter::repeat_n(edge, position).chain(run).collect())
                    }));
                    return Ok(());
                }
                for track in (0..kind.inputs()).filter(|&track| patterns[track][0].is_none()) {
                    tracks[track] = Track::Among(&tokens);
                }
                transducer.tuples(tdpn.length(), &tracks, |words| {
                    let firing = words.map(|words| Firing { kind, words: words.to_vec() });
                    found.extend(firing.and_then(|firing| {
                        Threads::run_for(tdpn, &firing).map(|run| (firing, run))
                    }));
                    keep_going(found.len())
                })
            };
        let finished = TransitionType::ALL
            .into_iter()
            .filter(|&kind| stage == Stage::Main || stage.kind() == Some(kind))
            .try_for_each(&mut search);
        (found, finished)
    }

    /// The RNP's configuration for a marking, and whether it is between the two transitions of a `return`.
    /// `None` if the RNP has halted, or a token of its control has been lost.
    pub(super) fn rnp_config(&self, tokens: &[Word]) -> Option<(Config, bool)> {
        let (rnp, addresses) = self.levels.rnp.as_ref()?;
        let (mut control, mut calls, mut counters) = (None, Vec::new(), Vec::new());
        for (spot, depth) in tokens.iter().filter_map(|word| addresses.decode(word)) {
            match spot {
                Spot::Command(at) => control = Some((at, depth, false)),
                Spot::Returns(procedure) => {
                    let mut commands =
                        rnp.procedures[procedure][usize::from(depth == rnp.depth)].clone();
                    control = Some((
                        commands.find(|&at| rnp.code.commands[at].op == Op::Return)?,
                        depth,
                        true,
                    ));
                }
                Spot::Calls(at) => calls.push((depth, at as u32)),
                Spot::Counter(counter) => counters.push(rnp.slot(counter, depth as usize)?),
                Spot::Halt => return None,
            }
        }
        let (at, depth, is_returning) =
            control.filter(|control| control.1 == calls.len() as u64)?;
        calls.sort_unstable();
        let calls = calls.into_iter().filter(|call| call.0 < depth).map(|call| call.1).collect();
        Some((Config { at, calls, counters: Marking::of(counters) }, is_returning))
            .filter(|(config, _)| config.calls.len() as u64 == depth)
    }
}
