//! What the states and symbols of the construction are for, and how to drive its threads.

use super::tdpn::{Firing, Slot, TransitionType};
use super::transducer::Letter;
use crate::lower::driver::{StackDriver, StackKey};
use crate::system::table::{Machine, Rule, RuleId, StateId, SymbolId};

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
    /// The type of the transition that is under way, if one is.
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
    /// Says that the word in `slot` has `letter` at `position`.
    Bit {
        letter: Letter,
        position: usize,
        slot: Slot,
    },
}

/// The steps of one transition on words of `length` letters, with the switch that begins it.
pub fn steps_of(kind: TransitionType, length: usize) -> usize {
    match kind {
        TransitionType::Move => 4 * length + 7,
        TransitionType::Fork | TransitionType::Join => 6 * length + 9,
    }
}

/// The key to a constructed model. Each method that drives returns `None` if no thread fits.
pub struct Threads {
    stages: Vec<Stage>,
    /// The letters come first, so that a letter is its own symbol.
    roles: Vec<Role>,
    lock: SymbolId,
    rules: Vec<Rule>,
}

/// Which of a state's rules is meant. What is `None` can be anything.
#[derive(Default)]
struct Wanted {
    top: Option<Letter>,
    new_top: Option<Letter>,
}

impl Wanted {
    fn on(top: Letter) -> Self {
        Wanted { top: Some(top), new_top: None }
    }
}

impl Threads {
    /// `stages` go by state, and `roles` by symbol.
    pub fn new(stages: Vec<Stage>, roles: Vec<Role>, lock: SymbolId, rules: &[Rule]) -> Self {
        Threads { stages, roles, lock, rules: rules.to_vec() }
    }

    pub fn stage(&self, machine: &Machine) -> Stage {
        self.stage_of(machine.state())
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }

    /// The stages that a rule leads from and to.
    pub fn stages_of(&self, id: RuleId) -> (Stage, Stage) {
        let rule = self.rule(id);
        (self.stage_of(rule.from), self.stage_of(rule.to))
    }

    pub fn stage_of(&self, state: StateId) -> Stage {
        self.stages[state.index()]
    }

    pub fn role(&self, symbol: SymbolId) -> Role {
        self.roles[symbol.index()]
    }

    /// Whether a rule completes a transition, the first token, or the check.
    pub fn ends_move(&self, rule: RuleId) -> bool {
        matches!(self.stages_of(rule).1, Stage::Main | Stage::Halt)
    }

    /// Builds the first token, if that is still to do.
    pub fn initialize(&self, driver: &mut StackDriver) -> Option<()> {
        driver.pass_through(|state| matches!(self.stage_of(state), Stage::Init(_)))
    }

    /// Goes from `main` or from within the check to `halt`, with a token on the place `last`.
    pub fn finish(&self, driver: &mut StackDriver, last: &[Letter]) -> Option<()> {
        if self.stage(driver.machine()) == Stage::Main {
            self.enter_token(driver, last)?;
            self.apply(driver, Wanted::default(), |next| next == Stage::Check(0))?;
        }
        driver.pass_through(|state| matches!(self.stage_of(state), Stage::Check(_)))
    }

    /// Carries out a transition, from `main` or from wherever it has got to. `run` has the
    /// transducer's edge for each position.
    pub fn fire(&self, driver: &mut StackDriver, firing: &Firing, run: &[usize]) -> Option<()> {
        let Firing { kind, words } = firing;
        let is_on_course = |next: Stage| match next {
            Stage::Main => true,
            Stage::Verify { position, edge, .. } if run[position] != edge => false,
            _ => next.kind() == Some(*kind),
        };
        loop {
            let wanted = match self.stage(driver.machine()) {
                Stage::Init(_) | Stage::Check(_) | Stage::Halt => return None,
                Stage::Main => {
                    self.enter_token(driver, &words[0])?;
                    Wanted::default()
                }
                Stage::Unlock { track, .. } => {
                    self.enter_token(driver, &words[track])?;
                    Wanted::default()
                }
                Stage::Read { track, position, .. } => Wanted::on(words[track][position]),
                Stage::StartGuess(_) => Wanted::on(*words[kind.inputs() - 1].last()?),
                Stage::Guess { track, position, .. } => Wanted {
                    top: words[track].get(position + 1).copied(),
                    new_top: Some(words[track][position]),
                },
                Stage::TopLock { track, .. } => Wanted::on(words[track][0]),
                Stage::Verify { .. } => Wanted::default(),
            };
            self.apply(driver, wanted, is_on_course)?;
            if self.stage(driver.machine()) == Stage::Main {
                return Some(());
            }
        }
    }

    fn enter_token(&self, driver: &mut StackDriver, word: &[Letter]) -> Option<()> {
        let mut stack = StackKey::from_buf([self.lock]);
        stack.extend(word.iter().copied().map(SymbolId));
        driver.enter_stack(&stack)
    }

    /// Applies the first rule of the current state that is `wanted`, and that `leads` right.
    fn apply(
        &self,
        driver: &mut StackDriver,
        wanted: Wanted,
        leads: impl Fn(Stage) -> bool,
    ) -> Option<()> {
        let model = driver.machine().model();
        let state = driver.machine().state();
        let rules = match wanted.top {
            Some(letter) => model.rules_at(state, SymbolId(letter)),
            None => model.rules_in(state),
        };
        let fits = |rule: &Rule| {
            wanted.new_top.is_none_or(|letter| rule.push.first() == Some(&SymbolId(letter)))
                && leads(self.stage_of(rule.to))
        };
        driver.apply_rule(*rules.iter().find(|&&id| fits(&model[id]))?)
    }
}
