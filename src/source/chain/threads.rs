//! TDPN → kill-DCPS. A token is a thread that holds its place under the lock ⊤; a transition is read, guess, verify.
//!
//! Positions count from 0 here, and from 1 in the names, as in the paper.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::commands::Index;
use super::tdpn::{Firing, Tdpn, TransitionType};
use super::transducer::{Letter, Track};
use crate::model::{Bound, Builder, Effect, Machine, RuleId, StateId, SymbolId, TooManyRules};
use crate::source::driver::StackDriver;

/// What a global state is for. `track` is the index of a word in the tuple.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Init(usize),
    Main,
    Check(usize),
    Halt,
    Unlock { kind: TransitionType, track: usize },
    Read { kind: TransitionType, track: usize, position: usize },
    StartGuess(TransitionType),
    Guess { kind: TransitionType, track: usize, position: usize },
    TopLock { kind: TransitionType, track: usize },
    Verify { kind: TransitionType, track: usize, position: usize, edge: usize },
}

impl Stage {
    pub fn kind(self) -> Option<TransitionType> {
        match self {
            Stage::Init(_) | Stage::Main | Stage::Check(_) | Stage::Halt => None,
            Stage::StartGuess(kind)
            | Stage::Unlock { kind, .. }
            | Stage::Read { kind, .. }
            | Stage::Guess { kind, .. }
            | Stage::TopLock { kind, .. }
            | Stage::Verify { kind, .. } => Some(kind),
        }
    }
}

/// What a stack symbol is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Letter(Letter),
    Lock,
    Guesser,
    Verifier,
    Bit { letter: Letter, position: usize, slot: &'static str },
}

const SLOTS: [&str; 4] = ["pop1", "pop2", "push1", "push2"];

pub struct Threads {
    stages: Vec<Stage>,
    /// The letters come first, so that a letter is its own symbol.
    roles: Vec<Role>,
    lock: SymbolId,
    /// Whether each rule leads to `main` or to `halt`.
    pub ends_move: Vec<bool>,
}

struct Writer<'a> {
    tdpn: &'a Tdpn,
    builder: Builder,
    states: FxHashMap<Stage, StateId>,
    stages: Vec<Stage>,
    lock: SymbolId,
    guesser: SymbolId,
    verifier: SymbolId,
}

impl Threads {
    pub fn construct(tdpn: &Tdpn) -> Result<(Builder, Self), TooManyRules> {
        let (letters, length) = (tdpn.alphabet.len() as u128, tdpn.length() as u128);
        TooManyRules::check(4 * length * letters * (letters + 1))?;
        let mut builder = Builder::new(Bound::Finite(1));
        let mut roles: Vec<Role> = (0..letters as Letter).map(Role::Letter).collect();
        for letter in tdpn.alphabet.iter() {
            // A symbol called ⊤ is always a lock, which a letter must not be.
            builder.symbols.fresh(if letter == "⊤" { "⊤'" } else { letter });
        }
        let [lock, guesser, verifier] =
            ["⊤", "γguess", "γverify"].map(|name| builder.symbols.fresh(name));
        roles.extend([Role::Lock, Role::Guesser, Role::Verifier]);
        (builder.locks, builder.killable) = (vec![lock], vec![verifier]);
        for (letter, position) in
            (0..letters as Letter).flat_map(|letter| (0..tdpn.length()).map(move |at| (letter, at)))
        {
            for slot in SLOTS {
                let bit = builder.symbols.fresh(format!(
                    "({},{},{slot})",
                    tdpn.letter(letter),
                    position + 1
                ));
                builder.killable.push(bit);
                roles.push(Role::Bit { letter, position, slot });
            }
        }
        let mut writer = Writer {
            tdpn,
            builder,
            states: FxHashMap::default(),
            stages: Vec::new(),
            lock,
            guesser,
            verifier,
        };
        writer.init();
        writer.check();
        for kind in
            TransitionType::ALL.into_iter().filter(|&kind| !tdpn.transducer(kind).edges.is_empty())
        {
            writer.choose(kind);
            (0..kind.inputs()).for_each(|track| writer.read(kind, track));
            (kind.inputs()..kind.slots().len()).for_each(|track| writer.guess(kind, track));
            writer.verify(kind)?;
        }
        let Writer { builder, stages, .. } = writer;
        let ends_move = builder
            .rules
            .iter()
            .map(|rule| matches!(stages[rule.to.index()], Stage::Main | Stage::Halt))
            .collect();
        Ok((builder, Threads { stages, roles, lock, ends_move }))
    }

    pub fn stage(&self, machine: &Machine) -> Stage {
        self.stages[machine.state().index()]
    }

    pub fn role(&self, symbol: SymbolId) -> Role {
        self.roles[symbol.index()]
    }

    fn enter_token(&self, driver: &mut StackDriver, word: &[Letter]) -> Option<()> {
        driver.enter_stack(
            &[self.lock].into_iter().chain(word.iter().copied().map(SymbolId)).collect::<Vec<_>>(),
        )
    }

    /// Applies the rule of the current state that fits: one on `top`, that pushes `pushed`, and whose stage `leads` right.
    fn apply(
        &self,
        driver: &mut StackDriver,
        top: Option<Letter>,
        pushed: Option<Letter>,
        leads: impl Fn(Stage) -> bool,
    ) -> Option<()> {
        let (model, state) = (driver.machine().model(), driver.machine().state());
        let rules =
            top.map_or(model.rules_in(state), |letter| model.rules_at(state, SymbolId(letter)));
        let fits = |&&id: &&RuleId| {
            pushed.is_none_or(|letter| model[id].push.first() == Some(&SymbolId(letter)))
                && leads(self.stages[model[id].to.index()])
        };
        driver.apply_rule(*rules.iter().find(fits)?)
    }

    /// Builds the first token, if that is still to do.
    pub fn initialize(&self, driver: &mut StackDriver) -> Option<()> {
        driver.pass_through(|state| matches!(self.stages[state.index()], Stage::Init(_)))
    }

    /// Goes from `main` or from within the check to `halt`.
    pub fn finish(&self, tdpn: &Tdpn, driver: &mut StackDriver) -> Option<()> {
        if self.stage(driver.machine()) == Stage::Main {
            self.enter_token(driver, &tdpn.last)?;
            self.apply(driver, None, None, |next| next == Stage::Check(0))?;
        }
        driver.pass_through(|state| matches!(self.stages[state.index()], Stage::Check(_)))
    }

    /// An accepting run of the transducer for a transition.
    pub fn run_for(tdpn: &Tdpn, firing: &Firing) -> Option<Vec<usize>> {
        let transducer = tdpn.transducer(firing.kind);
        let tracks: Vec<Track<'_>> = firing.words.iter().map(|word| Track::Is(word)).collect();
        transducer.run(transducer.leaving(transducer.start), 0, tdpn.length(), &tracks)
    }

    /// Carries out a transition, from `main` or from wherever it has got to. `run` has an edge for each position.
    pub fn fire(
        &self,
        driver: &mut StackDriver,
        Firing { kind, words }: &Firing,
        run: &[usize],
    ) -> Option<()> {
        let follows_run = |next: Stage| match next {
            Stage::Verify { position, edge, .. } => run[position] == edge,
            _ => true,
        };
        loop {
            let (top, pushed) = match self.stage(driver.machine()) {
                Stage::Init(_) | Stage::Check(_) | Stage::Halt => return None,
                Stage::Main => self.enter_token(driver, &words[0]).map(|()| (None, None))?,
                Stage::Unlock { track, .. } => {
                    self.enter_token(driver, &words[track]).map(|()| (None, None))?
                }
                Stage::Read { track, position, .. } => (Some(words[track][position]), None),
                Stage::StartGuess(_) => (words[kind.inputs() - 1].last().copied(), None),
                Stage::Guess { track, position, .. } => {
                    (words[track].get(position + 1).copied(), Some(words[track][position]))
                }
                Stage::TopLock { track, .. } => (Some(words[track][0]), None),
                Stage::Verify { .. } => (None, None),
            };
            self.apply(driver, top, pushed, |next| {
                (next == Stage::Main || next.kind() == Some(*kind)) && follows_run(next)
            })?;
            if self.stage(driver.machine()) == Stage::Main {
                return Some(());
            }
        }
    }

    /// The steps of one transition, with the switch that begins it.
    pub fn cost(tdpn: &Tdpn, kind: TransitionType) -> usize {
        if kind == TransitionType::Move { 4 * tdpn.length() + 7 } else { 6 * tdpn.length() + 9 }
    }
}

impl Writer<'_> {
    fn state(&mut self, stage: Stage) -> StateId {
        if let Some(&state) = self.states.get(&stage) {
            return state;
        }
        let name = match stage {
            Stage::Init(position) => format!("(init,{})", position + 1),
            Stage::Main => "main".to_owned(),
            Stage::Check(position) => format!("(check,{})", position + 1),
            Stage::Halt => "halt".to_owned(),
            Stage::Unlock { kind, track } => {
                format!("({},unlock,1,{})", kind.name(), kind.slots()[track])
            }
            Stage::Read { kind, track, position } => {
                format!("({},read,{},{})", kind.name(), position + 1, kind.slots()[track])
            }
            Stage::StartGuess(kind) => format!("(guess,{})", kind.name()),
            Stage::Guess { kind, track, position } => {
                format!("({},{},{})", kind.name(), position + 1, kind.slots()[track])
            }
            Stage::TopLock { kind, track } => {
                format!("({},toplock,{})", kind.name(), kind.slots()[track])
            }
            Stage::Verify { kind, track, position, edge } => {
                let transducer = self.tdpn.transducer(kind);
                let from = transducer.states.name(Index(transducer.edges[edge].from));
                format!("({},{from},{},{},δ{edge})", kind.name(), position + 1, kind.slots()[track])
            }
        };
        self.stages.push(stage);
        *self.states.entry(stage).or_insert(self.builder.states.fresh(name))
    }

    fn rule(&mut self, from: Stage, top: SymbolId, to: Stage, push: &[SymbolId], effect: Effect) {
        let (from, to) = (self.state(from), self.state(to));
        self.builder.rule(from, top, to, push, effect);
    }

    fn letters(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.tdpn.alphabet.len() as u32).map(SymbolId)
    }

    fn bit(
        &self,
        letter: SymbolId,
        position: usize,
        kind: TransitionType,
        track: usize,
    ) -> SymbolId {
        let slot = SLOTS.iter().position(|&slot| slot == kind.slots()[track]).unwrap_or_default();
        SymbolId(
            self.verifier.0
                + 1
                + ((letter.index() * self.tdpn.length() + position) * SLOTS.len() + slot) as u32,
        )
    }

    /// Builds the first token from its last letter up, and locks it.
    fn init(&mut self) {
        let word: Vec<SymbolId> = self.tdpn.init.iter().copied().map(SymbolId).collect();
        self.builder.start = (self.state(Stage::Init(word.len() - 1)), word[word.len() - 1]);
        for at in (1..word.len()).rev() {
            self.rule(
                Stage::Init(at),
                word[at],
                Stage::Init(at - 1),
                &[word[at - 1], word[at]],
                Effect::None,
            );
        }
        self.rule(Stage::Init(0), word[0], Stage::Main, &[self.lock, word[0]], Effect::None);
    }

    /// Compares a token with the final place, letter by letter.
    fn check(&mut self) {
        self.rule(Stage::Main, self.lock, Stage::Check(0), &[], Effect::None);
        for (at, &letter) in self.tdpn.last.iter().enumerate() {
            let next =
                if at + 1 == self.tdpn.length() { Stage::Halt } else { Stage::Check(at + 1) };
            self.rule(Stage::Check(at), SymbolId(letter), next, &[], Effect::None);
        }
        self.builder.targets = vec![self.state(Stage::Halt)];
    }

    /// Picks a transducer in `main`, and goes from reading to guessing.
    fn choose(&mut self, kind: TransitionType) {
        self.rule(
            Stage::Main,
            self.lock,
            Stage::Unlock { kind, track: 0 },
            &[self.lock],
            Effect::None,
        );
        let guess = Stage::Guess { kind, track: kind.inputs(), position: self.tdpn.length() - 1 };
        for letter in self.letters() {
            self.rule(Stage::StartGuess(kind), letter, guess, &[], Effect::Spawn(self.guesser));
        }
    }

    /// Read stage: unlocks an input token and pops it, with one bit thread for each letter.
    fn read(&mut self, kind: TransitionType, track: usize) {
        let at = |position: usize| Stage::Read { kind, track, position };
        self.rule(Stage::Unlock { kind, track }, self.lock, at(0), &[], Effect::None);
        for letter in self.letters() {
            for position in 0..self.tdpn.length() {
                let (next, push): (Stage, &[SymbolId]) =
                    match (position + 1 < self.tdpn.length(), track + 1 < kind.inputs()) {
                        (true, _) => (at(position + 1), &[]),
                        (false, true) => (Stage::Unlock { kind, track: track + 1 }, &[]),
                        (false, false) => (Stage::StartGuess(kind), &[letter]),
                    };
                self.rule(
                    at(position),
                    letter,
                    next,
                    push,
                    Effect::Spawn(self.bit(letter, position, kind, track)),
                );
            }
        }
    }

    /// Guess stage: builds an output token from its last letter up, with one bit thread for each letter.
    fn guess(&mut self, kind: TransitionType, track: usize) {
        let (last, top_lock) = (self.tdpn.length() - 1, Stage::TopLock { kind, track });
        for position in (0..=last).rev() {
            // The first letter leads to the lock even when it is the only one, a case that the paper omits.
            let next = position.checked_sub(1).map_or(top_lock, |position| Stage::Guess {
                kind,
                track,
                position,
            });
            let tops: Vec<SymbolId> =
                if position == last { vec![self.guesser] } else { self.letters().collect() };
            for (top, letter) in tops
                .into_iter()
                .flat_map(|top| self.letters().map(move |letter| (top, letter)))
                .collect::<Vec<_>>()
            {
                let (push, bit) =
                    ([letter, top], Effect::Spawn(self.bit(letter, position, kind, track)));
                self.rule(
                    Stage::Guess { kind, track, position },
                    top,
                    next,
                    &push[..if position == last { 1 } else { 2 }],
                    bit,
                );
            }
        }
        let transducer = self.tdpn.transducer(kind);
        let verify =
            |&edge: &usize| (Stage::Verify { kind, track: 0, position: 0, edge }, self.verifier);
        let onward: Vec<(Stage, SymbolId)> = match track + 1 < kind.slots().len() {
            true => vec![(Stage::Guess { kind, track: track + 1, position: last }, self.guesser)],
            false => transducer.leaving(transducer.start).iter().map(verify).collect(),
        };
        for letter in self.letters() {
            for &(next, child) in &onward {
                self.rule(top_lock, letter, next, &[self.lock, letter], Effect::Spawn(child));
            }
        }
    }

    /// Verify stage: follows a run of the transducer, killing the bit threads that each edge reads.
    /// Only the positions at which an edge can occur are written.
    fn verify(&mut self, kind: TransitionType) -> Result<(), TooManyRules> {
        let (transducer, length, verifier) =
            (self.tdpn.transducer(kind), self.tdpn.length(), self.verifier);
        let mut states = BTreeSet::from([transducer.start]);
        for position in 0..length {
            let edges: Vec<usize> = std::mem::take(&mut states)
                .into_iter()
                .flat_map(|state| transducer.leaving(state))
                .copied()
                .collect();
            let onward = |edge: usize| {
                if position + 1 == length {
                    1
                } else {
                    transducer.leaving(transducer.edges[edge].to).len()
                }
            };
            let here = edges.iter().map(|&edge| 2 + onward(edge) as u128).sum::<u128>();
            TooManyRules::check(self.builder.rules.len() as u128 + here).map_err(|excess| {
                TooManyRules(excess.0 + here * (length - position - 1) as u128)
            })?;
            for edge in edges {
                let (to, letters) = (transducer.edges[edge].to, transducer.edges[edge].letters);
                states.insert(to);
                if position + 1 == length && !transducer.accepting.contains(&to) {
                    continue;
                }
                for (track, &letter) in letters.iter().enumerate().take(kind.slots().len()) {
                    let from = Stage::Verify { kind, track, position, edge };
                    let kill = Effect::Kill(self.bit(SymbolId(letter), position, kind, track));
                    if track + 1 < kind.slots().len() {
                        self.rule(
                            from,
                            verifier,
                            Stage::Verify { kind, track: track + 1, position, edge },
                            &[verifier],
                            kill,
                        );
                    } else if position + 1 == length {
                        self.rule(from, verifier, Stage::Main, &[], kill);
                    } else {
                        // Any edge that leaves `to`. For a join, the paper has only those with the same letters.
                        for &edge in transducer.leaving(to) {
                            self.rule(
                                from,
                                verifier,
                                Stage::Verify { kind, track: 0, position: position + 1, edge },
                                &[verifier],
                                kill,
                            );
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
