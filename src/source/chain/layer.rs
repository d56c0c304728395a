//! The layered view: where a run of the threads stands in the net, the RNP and the counter program.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Chain;
use super::addresses::Spot;
use super::commands::Op;
use super::decide::Carrier;
use super::explicit::Explicit;
use super::lipton::Lipton;
use super::progress::Completion;
use super::rnp::Config;
use super::tdpn::{Firing, TransitionType};
use super::threads::{Role, Stage};
use super::transducer::{Letter, Word};
use crate::budget::{Budget, Limit};
use crate::check::{Finding, Property, Query};
use crate::model::{Machine, Move, RuleId, SymbolId, Thread};
use crate::source::driver::StackDriver;
use crate::source::{
    Choice, Choices, Decide, Describe, Layer, Measure, Past, Remark, Statements, View, petri,
};
use crate::text::{counted, listed};

const TIERS: [&str; 3] = ["counter program", "RNP", "net"];
/// A list of transitions to choose from is cut off here, or after this time.
const MOST_CHOICES: usize = 1000;
const LISTING_TIME: Duration = Duration::from_millis(50);
/// Commands of the RNP that one choice may stand for.
const MOST_COMMANDS: usize = 100_000;

/// A choice is one of these codes, followed by its data.
const INITIALIZE: u32 = 3;
const FINISH: u32 = 4;
const VERIFY: u32 = 5;
const EXECUTE: u32 = 6;
const NEXT_LINE: u32 = 7;

impl Chain {
    /// A place in the RNP's terms, if there is an RNP.
    fn place(&self, word: &[Letter]) -> String {
        let named = self.levels.rnp.as_ref().and_then(|(rnp, addresses)| {
            let (spot, depth) = addresses.decode(word)?;
            Some(match spot {
                Spot::Command(at) => format!("[{}]@{depth}", rnp.code.spell(at)),
                Spot::Counter(counter) => format!("{}@{depth}", rnp.code.counter(counter)),
                Spot::Calls(at) => format!("[in {}]@{depth}", rnp.code.spell(at)),
                Spot::Returns(procedure) => {
                    format!("[{} returns]@{depth}", rnp.code.procedure(procedure))
                }
                Spot::Halt => "[halted]".to_owned(),
            })
        });
        named.unwrap_or_else(|| self.levels.tdpn.word(word))
    }

    /// The marking before the transition under way, as far as the threads and the past still show it.
    fn marking_before(&self, machine: &Machine, past: Past<'_>) -> Vec<Word> {
        let tdpn = &self.levels.tdpn;
        let mut tokens = self.tokens(machine);
        let stage = self.threads.stage(machine);
        let Some(kind) = stage.kind() else {
            match stage {
                Stage::Init(_) => tokens.push(tdpn.init.clone()),
                Stage::Halt => tokens.push(tdpn.last.clone()),
                Stage::Check(at) => tokens.extend(
                    self.unlocked(machine)
                        .map(|t| [&tdpn.last[..at], &self.letters(machine, t)].concat()),
                ),
                _ => {}
            }
            return tokens;
        };
        let words = self.words_so_far(machine, kind, past);
        let locked = match stage {
            Stage::Verify { .. } => words.len(),
            Stage::Guess { track, .. } | Stage::TopLock { track, .. } => track,
            _ => kind.inputs(),
        };
        let whole = |track: usize| words[track].iter().copied().collect::<Option<Word>>();
        for output in (kind.inputs()..locked).filter_map(whole) {
            tokens.iter().position(|token| *token == output).map(|at| tokens.swap_remove(at));
        }
        tokens.extend((0..kind.inputs()).filter_map(whole));
        tokens
    }

    /// The words of the transition under way, with the letters whose bit threads have already been killed.
    fn words_so_far(
        &self,
        machine: &Machine,
        kind: TransitionType,
        past: Past<'_>,
    ) -> Vec<Vec<Option<Letter>>> {
        let mut words = self.patterns(machine, kind);
        let model = machine.model();
        for victim in past()
            .take_while(|taken| !self.ends_move(taken.rule))
            .filter_map(|taken| model[taken.rule].victim())
        {
            if let Role::Bit { letter, position, slot } = self.threads.role(victim) {
                kind.slots()
                    .iter()
                    .zip(&mut words)
                    .filter(|(own, _)| **own == slot)
                    .for_each(|(_, word)| word[position] = Some(letter));
            }
        }
        words
    }

    fn stage_lines(&self, machine: &Machine, past: Past<'_>) -> Vec<String> {
        let stage = self.threads.stage(machine);
        let doing = match stage {
            Stage::Init(_) => "building the first token".to_owned(),
            Stage::Main => "between transitions".to_owned(),
            Stage::Check(at) => format!("check: letter {} of the final place", at + 1),
            Stage::Halt => "the final place is covered".to_owned(),
            Stage::Unlock { track, .. } => format!("read, unlocking input {}", track + 1),
            Stage::Read { track, position, .. } => {
                format!("read, letter {} of input {}", position + 1, track + 1)
            }
            Stage::StartGuess(_) => "guess, about to begin".to_owned(),
            Stage::Guess { kind, track, position } => {
                format!("guess, letter {} of output {}", position + 1, track + 1 - kind.inputs())
            }
            Stage::TopLock { kind, track } => {
                format!("guess, locking output {}", track + 1 - kind.inputs())
            }
            Stage::Verify { position, .. } => format!("verify, letter {}", position + 1),
        };
        let Some(kind) = stage.kind() else { return vec![doing] };
        let words: Vec<String> = self
            .words_so_far(machine, kind, past)
            .into_iter()
            .map(|word| self.levels.tdpn.spell(word))
            .collect();
        let (read, guessed) = words.split_at(kind.inputs());
        vec![
            format!("{}: {doing}", kind.name()),
            format!("read {}, guessed {}", read.join(" "), guessed.join(" ")),
        ]
    }

    /// The counter program's command that an RNP configuration is in, and whether it is at its very start.
    fn command_of(lipton: &Lipton, config: &Config) -> Option<(usize, bool)> {
        let at = config.calls.first().map_or(config.at, |&call| call as usize);
        let command = lipton.starts.partition_point(|&start| start <= at).checked_sub(1)?;
        Some((command, lipton.starts[command] == config.at))
    }

    fn program_sections(&self, config: &Config, view: &mut View) {
        let Some((rnp, _)) = &self.levels.rnp else { return };
        let line = rnp.code.commands[config.at].line;
        let mut place = format!("line {line}");
        if let Some((program, lipton)) = &self.levels.counter {
            let command = Self::command_of(lipton, config)
                .map(|(at, _)| (program.code.commands[at].line, program.code.spell(at)));
            let value =
                |(index, name)| format!("{name}={}", rnp.value(config, Lipton::counter(index), 0));
            let values: Vec<String> = program.code.counters.iter().enumerate().map(value).collect();
            view.positions.extend(command.as_ref().map(|(line, _)| (*line, "now".to_owned())));
            let command = command.map_or("filling the complements".to_owned(), |(line, text)| {
                format!("line {line}: {text}")
            });
            view.sections.push((TIERS[0], vec![command, values.join(" ")]));
            place = format!("command {}", config.at + 1);
        } else {
            view.positions.push((line, "now".to_owned()));
        }
        let callee = |&call: &u32| rnp.code.spell(call as usize).replacen("call", " >", 1);
        let calls: String = config.calls.iter().map(callee).collect();
        let mut lines =
            vec![format!("{place}: {}", rnp.code.spell(config.at)), format!("calls: main{calls}")];
        let width = rnp.code.counters.len();
        for at_depth in
            config.counters.entries().chunk_by(|a, b| a.0 as usize / width == b.0 as usize / width)
        {
            let values = at_depth.iter().map(|&(slot, count)| {
                format!(" {}={count}", rnp.code.counter(slot as usize % width))
            });
            lines.push(format!(
                "@{}{}",
                at_depth[0].0 as usize / width,
                values.collect::<String>()
            ));
        }
        view.sections.push((TIERS[1], lines));
    }

    fn listed_completions(&self, machine: &Machine) -> (Vec<Completion>, Result<(), Limit>) {
        let budget = Budget::lasting(LISTING_TIME);
        self.completions(machine, |found| {
            if found < MOST_CHOICES { budget.check(0) } else { Err(Limit::Size) }
        })
    }

    fn net_choices(&self, machine: &Machine) -> Vec<Choice> {
        let tokens = self.tokens(machine);
        match self.threads.stage(machine) {
            Stage::Init(_) => return vec![Choice::of([INITIALIZE])],
            Stage::Check(_) => return vec![Choice::of([FINISH])],
            _ => {}
        }
        let is_covered =
            self.threads.stage(machine) == Stage::Main && tokens.contains(&self.levels.tdpn.last);
        let encode = |(firing, run): Completion| match firing.words.is_empty() {
            true => Choice::of([VERIFY].into_iter().chain(run.into_iter().map(|edge| edge as u32))),
            false => Choice::of([firing.kind as u32].into_iter().chain(firing.words.concat())),
        };
        is_covered
            .then(|| Choice::of([FINISH]))
            .into_iter()
            .chain(self.listed_completions(machine).0.into_iter().map(encode))
            .collect()
    }

    fn decode(&self, kind: u32, letters: &[u32]) -> Firing {
        Firing {
            kind: TransitionType::ALL[kind as usize],
            words: letters.chunks(self.levels.tdpn.length()).map(<[u32]>::to_vec).collect(),
        }
    }

    /// The RNP's configuration, if the threads are between transitions.
    fn settled_config(&self, machine: &Machine) -> Option<Config> {
        (self.threads.stage(machine) == Stage::Main)
            .then(|| self.rnp_config(&self.tokens(machine)))
            .flatten()
            .map(|found| found.0)
    }

    /// The guesses and the number of RNP commands that make up the counter program's next command.
    fn next_line(&self, config: Config) -> Option<(Vec<bool>, usize)> {
        let ((_, lipton), (rnp, _)) = self.levels.counter.as_ref().zip(self.levels.rnp.as_ref())?;
        let is_done =
            |config: &Config| Self::command_of(lipton, config).is_some_and(|command| command.1);
        let (picks, commands) =
            lipton.guess_on(rnp, config, MOST_COMMANDS, is_done, &Budget::new(None, 0)).ok()??;
        Some((picks, commands.max(1)))
    }

    /// The index of `tier` in [`TIERS`].
    fn absolute(&self, tier: usize) -> usize {
        tier + TIERS.len() - self.tiers().len()
    }
}

impl Layer for Chain {
    fn statements(&self) -> Option<&dyn Statements> {
        None
    }
}

impl Describe for Chain {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let (mut view, tokens) = (View::default(), self.marking_before(machine, past));
        match self.rnp_config(&tokens) {
            Some((config, _)) => self.program_sections(&config, &mut view),
            None if self.levels.rnp.is_none() => {}
            None if tokens.contains(&self.levels.tdpn.last) => {
                view.sections.push((self.tiers()[0], vec!["halted".to_owned()]))
            }
            None => view
                .sections
                .push((self.tiers()[0], vec!["a token of its control is lost".to_owned()])),
        }
        let mut marking: BTreeMap<&Word, usize> = BTreeMap::new();
        tokens.iter().for_each(|token| *marking.entry(token).or_default() += 1);
        view.sections.push(("stage", self.stage_lines(machine, past)));
        view.sections.push((
            TIERS[2],
            marking
                .into_iter()
                .map(|(word, count)| format!("{count} on {}", self.place(word)))
                .collect(),
        ));
        view
    }

    fn describe_thread(&self, machine: &Machine, thread: &Thread) -> Option<String> {
        let tdpn = &self.levels.tdpn;
        Some(match self.role_of(thread)? {
            Role::Lock => format!("token on {}", self.place(&self.letters(machine, thread))),
            Role::Letter(_) => format!("open token …{}", tdpn.word(&self.letters(machine, thread))),
            Role::Guesser => "token to be guessed".to_owned(),
            Role::Verifier => "verifier".to_owned(),
            Role::Bit { letter, position, slot } => {
                let word = slot.replace("pop", "input ").replace("push", "output ");
                format!("bit {} of {word} = {}", position + 1, tdpn.letter(letter))
            }
        })
    }

    fn describe_symbol(&self, _symbol: SymbolId) -> Option<String> {
        None
    }

    fn narrate(&self, _rule: RuleId) -> Option<String> {
        None
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        let (stage, bound) = (self.threads.stage(machine), machine.model().bound);
        let mut remarks: Vec<Remark> = Vec::new();
        if let Some(open) = self
            .unlocked(machine)
            .filter(|thread| thread.id != machine.active().id && machine.depth(thread) > 0)
        {
            let state = if matches!(stage, Stage::Guess { .. } | Stage::TopLock { .. }) {
                "half guessed"
            } else {
                "half read"
            };
            let outlook = if bound.allows(open.switches) {
                "Nothing else can move until it is back"
            } else {
                "It cannot come back"
            };
            if self.role_of(open) != Some(Role::Guesser) {
                let text = format!(
                    "The switch at step {} left a token {state}, in {}. {outlook}.",
                    open.since, open.id
                );
                remarks.push(Remark { text, step: Some(open.since as usize) });
            }
        }
        let spent = machine
            .inactive()
            .filter(|t| !bound.allows(t.switches) && self.role_of(t) == Some(Role::Lock));
        let spent =
            listed(spent.map(|thread| self.place(&self.letters(machine, thread))), 3, "and");
        remarks.extend(
            (!spent.is_empty())
                .then(|| format!("A token is lost to the bound, on {spent}.").into()),
        );
        let is_hopeless =
            || matches!(self.listed_completions(machine), (found, Ok(())) if found.is_empty());
        let fault = match (stage, stage.kind()) {
            (Stage::Check(_), _) if self.choices(self.tiers().len() - 1, machine).is_empty() => {
                Some("The token being checked is not on the final place.".to_owned())
            }
            (Stage::Main, _) if self.choices(self.tiers().len() - 1, machine).is_empty() => {
                let stopped = self.settled_config(machine).zip(self.levels.rnp.as_ref());
                let at = stopped.map(|(config, (rnp, _))| {
                    format!(": the RNP's `{}` finds a zero", rnp.code.spell(config.at))
                });
                Some(format!("No transition of the net is enabled{}.", at.unwrap_or_default()))
            }
            (_, Some(kind)) if is_hopeless() => {
                let (name, words) =
                    (kind.name(), self.stage_lines(machine, past).pop().unwrap_or_default());
                let has_guessed = self.words_so_far(machine, kind, past)[kind.inputs()]
                    .iter()
                    .any(Option::is_some);
                Some(match stage {
                    Stage::Verify { .. } => {
                        format!(
                            "The guessed word is not a {name} of the transducer along the edges chosen: {words}."
                        )
                    }
                    _ if has_guessed => {
                        format!("The guessed word is not a {name} of the transducer: {words}.")
                    }
                    _ => format!("No {name} of the transducer takes these tokens: {words}."),
                })
            }
            _ => None,
        };
        remarks.extend(fault.map(Remark::from));
        remarks
    }
}

impl Choices for Chain {
    fn tiers(&self) -> &[&'static str] {
        &TIERS
            [usize::from(self.levels.counter.is_none()) + usize::from(self.levels.rnp.is_none())..]
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        self.threads.ends_move[rule.index()]
    }

    fn is_between_moves(&self, tier: usize, machine: &Machine) -> bool {
        if self.absolute(tier) == 2 || machine.at_target() {
            return true;
        }
        let Some((config, is_returning)) = self.rnp_config(&self.tokens(machine)) else {
            return false;
        };
        match self.levels.counter.as_ref().filter(|_| self.absolute(tier) == 0) {
            Some((_, lipton)) => Self::command_of(lipton, &config).is_some_and(|command| command.1),
            None => !is_returning,
        }
    }

    fn choices(&self, tier: usize, machine: &Machine) -> Vec<Choice> {
        let config = self.settled_config(machine).filter(|_| self.absolute(tier) < 2);
        let choices = match config.zip(self.levels.rnp.as_ref()) {
            None => self.net_choices(machine),
            Some((config, _)) if self.absolute(tier) == 0 => {
                return self
                    .next_line(config)
                    .map(|_| Choice::of([NEXT_LINE]))
                    .into_iter()
                    .collect();
            }
            Some((config, (rnp, _))) => {
                (0..1 + u32::from(matches!(rnp.op(&config), Op::Either(..))))
                    .map(|pick| Choice::of([EXECUTE, pick]))
                    .collect()
            }
        };
        // Trying each is only worth its time for a short list. A choice that fails is refused when it is taken.
        let is_short = choices.len() <= 32 && machine.inactive_count() <= 2000;
        choices
            .into_iter()
            .filter(|choice| !is_short || self.carry_out(tier, machine, choice).is_some())
            .collect()
    }

    fn keeps_switches(&self) -> bool {
        false
    }

    fn label(&self, _tier: usize, machine: &Machine, choice: &Choice) -> String {
        let (config, levels) = (self.settled_config(machine), &self.levels);
        match (&choice.0[..], config, &levels.rnp, &levels.counter) {
            ([INITIALIZE], ..) => {
                format!("put the first token on {}", self.place(&levels.tdpn.init))
            }
            ([FINISH], ..) => "check a token against the final place".to_owned(),
            ([VERIFY, ..], ..) => "finish verifying this transition".to_owned(),
            (&[EXECUTE, pick], Some(config), Some((rnp, _)), _) => match rnp.op(&config) {
                Op::Either(one, other) => {
                    format!("goto {}", rnp.code.label(if pick == 0 { one } else { other }))
                }
                _ => rnp.code.spell(config.at),
            },
            ([NEXT_LINE], Some(config), _, Some((program, lipton))) => {
                match Self::command_of(lipton, &config) {
                    Some((at, _)) => format!(
                        "line {}: {}",
                        program.code.commands[at].line,
                        program.code.spell(at)
                    ),
                    None => format!("fill each complement up to {}", program.ceiling),
                }
            }
            ([kind @ 0..3, letters @ ..], ..) => {
                self.decode(*kind, letters).describe(|word| self.place(word))
            }
            _ => String::new(),
        }
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let (mut carrier, no_limit) =
            (Carrier::new(self, StackDriver::by_stacks(machine)), Budget::new(None, 0));
        match &choice.0[..] {
            [INITIALIZE] => self.threads.initialize(&mut carrier.driver),
            [FINISH] => self.threads.finish(&self.levels.tdpn, &mut carrier.driver),
            [VERIFY, run @ ..] => {
                let firing =
                    Firing { kind: self.threads.stage(machine).kind()?, words: Vec::new() };
                self.threads.fire(
                    &mut carrier.driver,
                    &firing,
                    &run.iter().map(|&edge| edge as usize).collect::<Vec<_>>(),
                )
            }
            &[EXECUTE, pick] => carrier.execute(&[pick == 1], 1, &no_limit),
            [NEXT_LINE] => self
                .next_line(self.settled_config(machine)?)
                .and_then(|(picks, most)| carrier.execute(&picks, most, &no_limit)),
            [kind @ 0..3, letters @ ..] => carrier.fire(&self.decode(*kind, letters)),
            _ => None,
        }?;
        Some(carrier.driver.into_moves())
    }
}

impl Decide for Chain {
    fn decide(&self, machine: &Machine, query: Query, budget: &Budget) -> Result<Finding, Limit> {
        self.decide_above(machine, query.shortest, budget)
    }
}

impl Measure for Chain {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        let tdpn = &self.levels.tdpn;
        let code = |code: &super::commands::Code| {
            format!(
                "{}, {}",
                counted(code.commands.len(), "command"),
                counted(code.counters.len(), "counter")
            )
        };
        let counter = self.levels.counter.iter().map(|(program, _)| {
            (TIERS[0], format!("{}, bound {}", code(&program.code), program.ceiling))
        });
        let rnp = self.levels.rnp.iter().map(|(rnp, _)| {
            (
                TIERS[1],
                format!(
                    "{}, {}, depth {}",
                    code(&rnp.code),
                    counted(rnp.procedures.len(), "procedure"),
                    rnp.depth
                ),
            )
        });
        let edges: usize = tdpn.transducers.iter().map(|transducer| transducer.edges.len()).sum();
        let (letters, length) = (tdpn.alphabet.len(), tdpn.length());
        let runs = tdpn
            .transducers
            .iter()
            .map(|transducer| transducer.count_runs(length))
            .fold(0, u128::saturating_add);
        let own = [
            (
                "TDPN",
                format!(
                    "words of {}, {}",
                    counted(length, "letter"),
                    counted(edges, "transducer transition")
                ),
            ),
            (
                "net",
                format!(
                    "{letters}^{length} places, at most {} transitions",
                    crate::text::thousands(runs)
                ),
            ),
        ];
        counter.chain(rnp).chain(own).collect()
    }

    fn bounded(&self, budget: &Budget) -> Option<Property> {
        let tdpn = &self.levels.tdpn;
        if self.levels.counter.is_some() {
            let reason = "each counter and its complement keep a fixed sum, so the tokens are bounded, and a stack holds one address";
            return Some(Property::Yes(reason.to_owned()));
        }
        let explicit =
            Explicit::from_tokens(tdpn, std::slice::from_ref(&tdpn.init), budget).ok()?;
        Some(petri::boundedness(
            &explicit.net,
            |place| self.place(&explicit.words[place as usize]),
            budget,
        ))
    }
}
