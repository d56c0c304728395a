//! TDPN → kill-DCPS, with one function for each stage of the paper.
//!
//! A token is a thread that holds the word of its place under the lock ⊤. A transition *reads* its
//! inputs and *guesses* its outputs, leaving a bit thread for each letter. Then it *verifies* that
//! the transducer accepts these words, by killing the bit threads.
//!
//! Positions count from 0 here, and from 1 in the names, as in the paper. The order in which states
//! and rules are made gives the rule numbers, which traces rely on.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::commands::Index;
use super::tdpn::{Slot, Tdpn, TransitionType};
use super::threads::{Role, Stage, Threads};
use super::transducer::Letter;
use crate::system::table::{Bound, Builder, Effect, StateId, SymbolId, TooManyRules};

/// The model for a net, and what its states and symbols are for.
pub fn construct(tdpn: &Tdpn) -> Result<(Builder, Threads), TooManyRules> {
    let letters = tdpn.alphabet.len() as u128;
    TooManyRules::check(4 * tdpn.length() as u128 * letters * (letters + 1))?;
    let mut writer = Writer::new(tdpn);
    writer.init();
    writer.check();
    for kind in TransitionType::ALL {
        if tdpn.transducer(kind).edges.is_empty() {
            continue;
        }
        writer.choose(kind);
        for track in 0..kind.inputs() {
            writer.read(kind, track);
        }
        for track in kind.inputs()..kind.slots().len() {
            writer.guess(kind, track);
            writer.lock_output(kind, track);
        }
        writer.verify(kind)?;
    }
    let threads = Threads::new(writer.stages, writer.roles, writer.lock, &writer.builder.rules);
    Ok((writer.builder, threads))
}

struct Writer<'a> {
    tdpn: &'a Tdpn,
    builder: Builder,
    states: FxHashMap<Stage, StateId>,
    /// By state, and by symbol.
    stages: Vec<Stage>,
    roles: Vec<Role>,
    lock: SymbolId,
    guesser: SymbolId,
    verifier: SymbolId,
}

impl<'a> Writer<'a> {
    /// Makes the symbols: the letters, the three special ones, and then the bits.
    fn new(tdpn: &'a Tdpn) -> Self {
        let mut builder = Builder::new(Bound::Finite(1));
        let mut roles = Vec::new();
        let mut symbol = |name: &str, role: Role| {
            roles.push(role);
            builder.symbols.fresh(name)
        };
        for (letter, name) in (0..).zip(tdpn.alphabet.iter()) {
            // A symbol called ⊤ is always a lock, which a letter must not be.
            symbol(if name == "⊤" { "⊤'" } else { name }, Role::Letter(letter));
        }
        let lock = symbol("⊤", Role::Lock);
        let guesser = symbol("γguess", Role::Guesser);
        let verifier = symbol("γverify", Role::Verifier);
        let mut killable = vec![verifier];
        for letter in 0..tdpn.alphabet.len() as Letter {
            for position in 0..tdpn.length() {
                for slot in Slot::ALL {
                    let name = format!("({},{},{slot})", tdpn.letter(letter), position + 1);
                    killable.push(symbol(&name, Role::Bit { letter, position, slot }));
                }
            }
        }
        builder.locks = vec![lock];
        builder.killable = killable;
        let states = FxHashMap::default();
        Writer { tdpn, builder, states, stages: Vec::new(), roles, lock, guesser, verifier }
    }

    fn letters(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.tdpn.alphabet.len() as u32).map(SymbolId)
    }

    /// The symbol that says "the word in `slot` has `letter` at `position`".
    fn bit(&self, letter: SymbolId, position: usize, slot: Slot) -> SymbolId {
        let cell = letter.index() * self.tdpn.length() + position;
        SymbolId(self.verifier.0 + 1 + (cell * Slot::ALL.len() + slot as usize) as u32)
    }

    fn state(&mut self, stage: Stage) -> StateId {
        if let Some(&state) = self.states.get(&stage) {
            return state;
        }
        let state = self.builder.states.fresh(name_of(stage, self.tdpn));
        self.states.insert(stage, state);
        self.stages.push(stage);
        state
    }

    fn rule(&mut self, from: Stage, top: SymbolId, to: Stage, push: &[SymbolId], effect: Effect) {
        let from = self.state(from);
        let to = self.state(to);
        self.builder.rule(from, top, to, push, effect);
    }

    /// Builds the first token from its last letter up, and locks it.
    fn init(&mut self) {
        let word: Vec<SymbolId> = self.tdpn.init.iter().copied().map(SymbolId).collect();
        let last = word.len() - 1;
        self.builder.start = (self.state(Stage::Init(last)), word[last]);
        for at in (1..=last).rev() {
            let push = [word[at - 1], word[at]];
            self.rule(Stage::Init(at), word[at], Stage::Init(at - 1), &push, Effect::None);
        }
        self.rule(Stage::Init(0), word[0], Stage::Main, &[self.lock, word[0]], Effect::None);
    }

    /// Compares a token with the final place, letter by letter.
    fn check(&mut self) {
        self.rule(Stage::Main, self.lock, Stage::Check(0), &[], Effect::None);
        for (at, &letter) in self.tdpn.last.iter().enumerate() {
            let is_last = at + 1 == self.tdpn.length();
            let next = if is_last { Stage::Halt } else { Stage::Check(at + 1) };
            self.rule(Stage::Check(at), SymbolId(letter), next, &[], Effect::None);
        }
        self.builder.targets = vec![self.state(Stage::Halt)];
    }

    /// Picks a transducer in `main`, and goes from reading to guessing.
    fn choose(&mut self, kind: TransitionType) {
        let unlock = Stage::Unlock { kind, track: 0 };
        self.rule(Stage::Main, self.lock, unlock, &[self.lock], Effect::None);
        let guess = Stage::Guess { kind, track: kind.inputs(), position: self.tdpn.length() - 1 };
        for letter in self.letters() {
            self.rule(Stage::StartGuess(kind), letter, guess, &[], Effect::Spawn(self.guesser));
        }
    }

    /// Read stage: unlocks an input token and pops it, with one bit thread for each letter.
    fn read(&mut self, kind: TransitionType, track: usize) {
        let reading = |position: usize| Stage::Read { kind, track, position };
        self.rule(Stage::Unlock { kind, track }, self.lock, reading(0), &[], Effect::None);
        for letter in self.letters() {
            for position in 0..self.tdpn.length() {
                let (next, push): (Stage, &[SymbolId]) = if position + 1 < self.tdpn.length() {
                    (reading(position + 1), &[])
                } else if track + 1 < kind.inputs() {
                    (Stage::Unlock { kind, track: track + 1 }, &[])
                } else {
                    // The thread stays for one more step, to spawn the guesser.
                    (Stage::StartGuess(kind), &[letter])
                };
                let bit = self.bit(letter, position, kind.slot(track));
                self.rule(reading(position), letter, next, push, Effect::Spawn(bit));
            }
        }
    }

    /// Guess stage: builds an output token from its last letter up, with a bit thread for each.
    fn guess(&mut self, kind: TransitionType, track: usize) {
        let guessing = |position: usize| Stage::Guess { kind, track, position };
        let last = self.tdpn.length() - 1;
        for position in (0..=last).rev() {
            // The first letter leads to the lock even if it is the only one, which the paper omits.
            let next = position.checked_sub(1).map_or(Stage::TopLock { kind, track }, guessing);
            let tops = if position == last { vec![self.guesser] } else { self.letters().collect() };
            for top in tops {
                for letter in self.letters() {
                    let push: &[SymbolId] =
                        if position == last { &[letter] } else { &[letter, top] };
                    let bit = self.bit(letter, position, kind.slot(track));
                    self.rule(guessing(position), top, next, push, Effect::Spawn(bit));
                }
            }
        }
    }

    /// Locks a guessed token, and spawns the guesser of the next one or else the verifier.
    fn lock_output(&mut self, kind: TransitionType, track: usize) {
        let mut onward: Vec<(Stage, SymbolId)> = Vec::new();
        if track + 1 < kind.slots().len() {
            let position = self.tdpn.length() - 1;
            onward.push((Stage::Guess { kind, track: track + 1, position }, self.guesser));
        } else {
            let transducer = self.tdpn.transducer(kind);
            for &edge in transducer.leaving(transducer.start) {
                onward.push((Stage::Verify { kind, track: 0, position: 0, edge }, self.verifier));
            }
        }
        let locking = Stage::TopLock { kind, track };
        for letter in self.letters() {
            for &(next, child) in &onward {
                self.rule(locking, letter, next, &[self.lock, letter], Effect::Spawn(child));
            }
        }
    }

    /// Verify stage: follows a run of the transducer, killing the bit threads that each edge reads.
    /// Only the positions at which an edge can occur are written.
    fn verify(&mut self, kind: TransitionType) -> Result<(), TooManyRules> {
        let transducer = self.tdpn.transducer(kind);
        let mut states = BTreeSet::from([transducer.start]);
        for position in 0..self.tdpn.length() {
            let edges = transducer.leaving_any(&states);
            self.check_room(kind, position, &edges)?;
            states = edges.iter().map(|&edge| transducer.edges[edge].to).collect();
            let is_last = position + 1 == self.tdpn.length();
            for edge in edges {
                if !is_last || transducer.accepting.contains(&transducer.edges[edge].to) {
                    self.verify_edge(kind, position, edge);
                }
            }
        }
        Ok(())
    }

    fn verify_edge(&mut self, kind: TransitionType, position: usize, edge: usize) {
        let transducer = self.tdpn.transducer(kind);
        let verifier = self.verifier;
        let verifying = |track, position, edge| Stage::Verify { kind, track, position, edge };
        for (track, &slot) in kind.slots().iter().enumerate() {
            let from = verifying(track, position, edge);
            let letter = SymbolId(transducer.edges[edge].letters[track]);
            let kill = Effect::Kill(self.bit(letter, position, slot));
            if track + 1 < kind.slots().len() {
                self.rule(from, verifier, verifying(track + 1, position, edge), &[verifier], kill);
            } else if position + 1 == self.tdpn.length() {
                self.rule(from, verifier, Stage::Main, &[], kill);
            } else {
                // Any edge can follow. For a join, the paper has only those with the same letters.
                for &next in transducer.leaving(transducer.edges[edge].to) {
                    self.rule(from, verifier, verifying(0, position + 1, next), &[verifier], kill);
                }
            }
        }
    }

    /// Refuses before the rules for `edges` are made, with an estimate for all later positions.
    fn check_room(
        &self,
        kind: TransitionType,
        position: usize,
        edges: &[usize],
    ) -> Result<(), TooManyRules> {
        let transducer = self.tdpn.transducer(kind);
        let later = self.tdpn.length() - position - 1;
        let onward = |edge: usize| match later {
            0 => 1,
            _ => transducer.leaving(transducer.edges[edge].to).len(),
        };
        let here: u128 = edges.iter().map(|&edge| 2 + onward(edge) as u128).sum();
        TooManyRules::check(self.builder.rules.len() as u128 + here)
            .map_err(|TooManyRules(so_far)| TooManyRules(so_far + here * later as u128))
    }
}

fn name_of(stage: Stage, tdpn: &Tdpn) -> String {
    match stage {
        Stage::Init(position) => format!("(init,{})", position + 1),
        Stage::Main => "main".to_owned(),
        Stage::Check(position) => format!("(check,{})", position + 1),
        Stage::Halt => "halt".to_owned(),
        Stage::Unlock { kind, track } => format!("({},unlock,1,{})", kind.name(), kind.slot(track)),
        Stage::Read { kind, track, position } => {
            format!("({},read,{},{})", kind.name(), position + 1, kind.slot(track))
        }
        Stage::StartGuess(kind) => format!("(guess,{})", kind.name()),
        Stage::Guess { kind, track, position } => {
            format!("({},{},{})", kind.name(), position + 1, kind.slot(track))
        }
        Stage::TopLock { kind, track } => format!("({},toplock,{})", kind.name(), kind.slot(track)),
        Stage::Verify { kind, track, position, edge } => {
            let transducer = tdpn.transducer(kind);
            let from = transducer.states.name(Index(transducer.edges[edge].from));
            format!("({},{from},{},{},δ{edge})", kind.name(), position + 1, kind.slot(track))
        }
    }
}
