//! The moves of the counter program, the RNP and the net, as the threads carry them out.

use super::carrier::Carrier;
use super::commands::Op;
use super::episodes::FINAL_MOVE;
use super::levels::{Chain, Tier};
use super::lipton::Guessed;
use super::progress::Completion;
use super::rnp::Config;
use super::tdpn::{Firing, TransitionType};
use super::threads::Stage;
use super::transducer::Letter;
use crate::base::budget::Budget;
use crate::lower::driver::StackDriver;
use crate::lower::{Choice, Choices};
use crate::system::table::{Machine, Move, RuleId};

/// Commands of the RNP that one choice may stand for.
const MOST_COMMANDS: usize = 100_000;
/// Up to this many choices, among this many threads, each is tried before it is offered.
const MOST_TRIED: usize = 32;
const MOST_THREADS_TRIED: usize = 2000;

/// What a [`Choice`] of the chain stands for.
enum Action {
    /// Builds the first token.
    Initialize,
    /// Checks a token against the final place.
    Finish,
    /// Fires a transition of the net, or completes it.
    Fire(Firing),
    /// Completes the verify stage along these edges.
    Verify(Vec<usize>),
    /// Executes a command of the RNP. At a guess, `second` picks the label.
    Execute { second: bool },
    /// Executes a command of the counter program.
    NextLine,
}

/// A choice is one of these codes or a [`TransitionType`], followed by its data.
const INITIALIZE: u32 = 3;
const FINISH: u32 = 4;
const VERIFY: u32 = 5;
const EXECUTE: u32 = 6;
const NEXT_LINE: u32 = 7;

impl Action {
    fn encode(self) -> Choice {
        let (code, data) = match self {
            Action::Initialize => (INITIALIZE, Vec::new()),
            Action::Finish => (FINISH, Vec::new()),
            Action::Fire(firing) => (firing.kind as u32, firing.words.concat()),
            Action::Verify(run) => (VERIFY, run.into_iter().map(|edge| edge as u32).collect()),
            Action::Execute { second } => (EXECUTE, vec![second.into()]),
            Action::NextLine => (NEXT_LINE, Vec::new()),
        };
        Choice::of([code].into_iter().chain(data))
    }

    /// `length` is that of the net's words.
    fn decode(choice: &Choice, length: usize) -> Option<Self> {
        let (&code, data) = choice.0.split_first()?;
        Some(match code {
            INITIALIZE => Action::Initialize,
            FINISH => Action::Finish,
            VERIFY => Action::Verify(data.iter().map(|&edge| edge as usize).collect()),
            EXECUTE => Action::Execute { second: data == [1] },
            NEXT_LINE => Action::NextLine,
            _ => Action::Fire(Firing {
                kind: *TransitionType::ALL.get(code as usize)?,
                words: data.chunks(length).map(<[Letter]>::to_vec).collect(),
            }),
        })
    }
}

impl Choices for Chain {
    fn tiers(&self) -> &[&'static str] {
        self.levels.tier_names()
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        self.threads.ends_move(rule)
    }

    fn is_between_moves(&self, tier: usize, machine: &Machine) -> bool {
        let tier = self.levels.tier(tier);
        if tier == Tier::Net || machine.at_target() {
            return true;
        }
        let Some(position) = self.rnp_position(&self.tokens(machine)) else { return false };
        match &self.levels.counter {
            Some((_, lipton)) if tier == Tier::Counter => lipton.begins_command(&position.config),
            _ => !position.is_returning,
        }
    }

    fn choices(&self, tier: usize, machine: &Machine) -> Vec<Choice> {
        let actions = match (self.levels.tier(tier), self.settled_config(machine)) {
            (Tier::Counter, Some(config)) => {
                let next_line = self.next_line(config).map(|_| Action::NextLine.encode());
                return next_line.into_iter().collect();
            }
            (Tier::Rnp, Some(config)) => self.rnp_actions(&config),
            // Within a transition, the programs above have no configuration to go on from.
            (Tier::Net, _) | (_, None) => self.net_actions(machine),
        };
        let mut choices: Vec<Choice> = actions.into_iter().map(Action::encode).collect();
        // In a longer list, a choice that fails is refused when it is taken.
        if choices.len() <= MOST_TRIED && machine.inactive_count() <= MOST_THREADS_TRIED {
            choices.retain(|choice| self.carry_out(tier, machine, choice).is_some());
        }
        choices
    }

    fn keeps_switches(&self) -> bool {
        false
    }

    fn label(&self, _tier: usize, machine: &Machine, choice: &Choice) -> String {
        let tdpn = &self.levels.tdpn;
        match Action::decode(choice, tdpn.length()) {
            Some(Action::Initialize) => self.initial_move(),
            Some(Action::Finish) => FINAL_MOVE.to_owned(),
            Some(Action::Fire(firing)) => firing.describe(|word| self.place(word)),
            Some(Action::Verify(_)) => "finish verifying this transition".to_owned(),
            Some(Action::Execute { second }) => self.rnp_label(machine, second).unwrap_or_default(),
            Some(Action::NextLine) => self.line_label(machine).unwrap_or_default(),
            None => String::new(),
        }
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let mut carrier = Carrier::new(self, StackDriver::by_stacks(machine));
        let no_limit = Budget::new(None, 0);
        match Action::decode(choice, self.levels.tdpn.length())? {
            Action::Initialize => self.threads.initialize(&mut carrier.driver)?,
            Action::Finish => carrier.finish()?,
            Action::Fire(firing) => carrier.fire(&firing)?,
            Action::Verify(run) => {
                let firing =
                    Firing { kind: self.threads.stage(machine).kind()?, words: Vec::new() };
                self.threads.fire(&mut carrier.driver, &firing, &run)?;
            }
            Action::Execute { second } => carrier.execute(&[second], 1, &no_limit)?,
            Action::NextLine => {
                let guessed = self.next_line(self.settled_config(machine)?)?;
                // At `halt` no command is counted, but that one is still to be executed.
                carrier.execute(&guessed.picks, guessed.commands.max(1), &no_limit)?;
            }
        }
        Some(carrier.driver.into_moves())
    }
}

impl Chain {
    fn net_actions(&self, machine: &Machine) -> Vec<Action> {
        let mut actions = Vec::new();
        match self.threads.stage(machine) {
            Stage::Init(_) => return vec![Action::Initialize],
            Stage::Check(_) => return vec![Action::Finish],
            Stage::Main if self.tokens(machine).contains(&self.levels.tdpn.last) => {
                actions.push(Action::Finish);
            }
            _ => {}
        }
        let (completions, _) = self.some_completions(machine);
        for Completion { firing, run } in completions {
            let is_verifying = firing.words.is_empty();
            actions.push(if is_verifying { Action::Verify(run) } else { Action::Fire(firing) });
        }
        actions
    }

    fn rnp_actions(&self, config: &Config) -> Vec<Action> {
        let mut actions = vec![Action::Execute { second: false }];
        if let Some((rnp, _)) = &self.levels.rnp
            && let Op::Either(..) = rnp.op(config)
        {
            actions.push(Action::Execute { second: true });
        }
        actions
    }

    /// The commands of the RNP that make up the counter program's next one, if it can be executed.
    fn next_line(&self, config: Config) -> Option<Guessed> {
        let (_, lipton) = self.levels.counter.as_ref()?;
        let (rnp, _) = self.levels.rnp.as_ref()?;
        let is_done = |config: &Config| lipton.begins_command(config);
        lipton.guess_on(rnp, config, MOST_COMMANDS, is_done, &Budget::new(None, 0)).ok()?
    }

    fn rnp_label(&self, machine: &Machine, second: bool) -> Option<String> {
        let (rnp, _) = self.levels.rnp.as_ref()?;
        Some(rnp.spell_taken(self.settled_config(machine)?.at, second))
    }

    fn line_label(&self, machine: &Machine) -> Option<String> {
        self.counter_move(&self.settled_config(machine)?)
    }
}
