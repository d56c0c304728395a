//! The layered view: where the threads stand in the net, the RNP and the counter program.

use std::collections::BTreeMap;

use super::commands::Op;
use super::counter::CounterProgram;
use super::explain;
use super::levels::{Chain, Tier};
use super::lipton::Lipton;
use super::rnp::{Config, Rnp};
use super::threads::{Role, Stage};
use super::transducer::Word;
use crate::base::text::Remark;
use crate::lower::{Describe, Past, View};
use crate::system::table::{Machine, RuleId, SymbolId, Thread};

impl Describe for Chain {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let mut view = View::default();
        let tokens = self.marking_before(machine, past);
        if let Some((rnp, _)) = &self.levels.rnp {
            let top = self.levels.tier(0).name();
            if let Some(position) = self.rnp_position(&tokens) {
                self.add_programs(&mut view, rnp, &position.config);
            } else if tokens.contains(&self.levels.tdpn.last) {
                view.sections.push((top, vec!["halted".to_owned()]));
            } else {
                view.sections.push((top, vec!["a token of its control is lost".to_owned()]));
            }
        }
        if self.levels.rnp.is_none() {
            view.positions.push(self.net_position(&self.levels.tdpn.lines, machine));
        }
        view.sections.push(("stage", self.stage_lines(machine, past)));
        view.sections.push((Tier::Net.name(), self.marking_lines(&tokens)));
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
                format!("bit {} of {} = {}", position + 1, slot.in_words(), tdpn.letter(letter))
            }
        })
    }

    fn describe_symbol(&self, _symbol: SymbolId) -> Option<String> {
        None
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        Some(self.sentence(rule))
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        explain::remarks(self, machine, past)
    }
}

impl Chain {
    /// The marking before the transition under way, as far as the threads and the past show it.
    pub fn marking_before(&self, machine: &Machine, past: Past<'_>) -> Vec<Word> {
        let tdpn = &self.levels.tdpn;
        let mut tokens = self.tokens(machine);
        let stage = self.threads.stage(machine);
        let Some(kind) = stage.kind() else {
            match (stage, self.unlocked(machine)) {
                (Stage::Init(_), _) => tokens.push(tdpn.init.clone()),
                (Stage::Halt, _) => tokens.push(tdpn.last.clone()),
                (Stage::Check(matched), Some(thread)) => {
                    tokens.push([&tdpn.last[..matched], &self.letters(machine, thread)].concat());
                }
                _ => {}
            }
            return tokens;
        };
        let words = self.words_so_far(machine, kind, past);
        let whole = |track: usize| words[track].iter().copied().collect::<Option<Word>>();
        // The outputs before this one are locked, and look like tokens already.
        let first_unlocked = match stage {
            Stage::Verify { .. } => words.len(),
            Stage::Guess { track, .. } | Stage::TopLock { track, .. } => track,
            _ => kind.inputs(),
        };
        for output in (kind.inputs()..first_unlocked).filter_map(whole) {
            if let Some(at) = tokens.iter().position(|token| *token == output) {
                tokens.swap_remove(at);
            }
        }
        tokens.extend((0..kind.inputs()).filter_map(whole));
        tokens
    }

    pub fn marking_lines(&self, tokens: &[Word]) -> Vec<String> {
        let mut counts: BTreeMap<&Word, usize> = BTreeMap::new();
        for token in tokens {
            *counts.entry(token).or_default() += 1;
        }
        counts.into_iter().map(|(word, count)| format!("{count} on {}", self.place(word))).collect()
    }

    fn stage_lines(&self, machine: &Machine, past: Past<'_>) -> Vec<String> {
        let stage = self.threads.stage(machine);
        let mut lines = vec![self.activity(stage)];
        lines.extend(stage.kind().map(|kind| self.spell_so_far(machine, kind, past)));
        if let Stage::Verify { kind, edge, .. } = stage {
            lines.push(format!("edge δ{edge}: {}", self.levels.tdpn.spell_edge(kind, edge)));
        }
        lines
    }

    /// Adds the sections of the counter program, if there is one, and of the RNP.
    fn add_programs(&self, view: &mut View, rnp: &Rnp, config: &Config) {
        let Some((program, lipton)) = &self.levels.counter else {
            let line = rnp.code.commands[config.at].line;
            view.positions.push((line, "now".to_owned()));
            view.sections.push((Tier::Rnp.name(), rnp_lines(rnp, config, &format!("line {line}"))));
            return;
        };
        let mut command = "filling the complements".to_owned();
        if let Some(at) = lipton.command_at(config) {
            view.positions.push((program.code.commands[at].line, "now".to_owned()));
            command = program.code.spell_with_line(at);
        }
        view.sections.push((Tier::Counter.name(), vec![command, counters(program, rnp, config)]));
        let place = format!("command {}", config.at + 1);
        view.sections.push((Tier::Rnp.name(), rnp_lines(rnp, config, &place)));
    }
}

/// The counters of a counter program, as in `x=1 y=0`.
pub fn counters(program: &CounterProgram, rnp: &Rnp, config: &Config) -> String {
    let value = |(index, name)| format!("{name}={}", rnp.value(config, Lipton::counter(index), 0));
    program.code.counters.iter().enumerate().map(value).collect::<Vec<String>>().join(" ")
}

/// The counters of an RNP that are not zero, a line for each depth.
pub fn counters_by_depth(rnp: &Rnp, config: &Config) -> Vec<String> {
    let mut by_depth: BTreeMap<usize, String> = BTreeMap::new();
    for (slot, count) in config.counters.iter() {
        let (counter, depth) = rnp.counter_in(slot);
        *by_depth.entry(depth).or_default() += &format!(" {}={count}", rnp.code.counter(counter));
    }
    by_depth.into_iter().map(|(depth, values)| format!("@{depth}{values}")).collect()
}

/// The command at `place`, the calls under way, and the counters that are not zero, by depth.
fn rnp_lines(rnp: &Rnp, config: &Config, place: &str) -> Vec<String> {
    let code = &rnp.code;
    let mut calls = "calls: main".to_owned();
    for &call in &config.calls {
        if let Op::Call(procedure) = code.commands[call as usize].op {
            calls += &format!(" > {}", code.procedure(procedure));
        }
    }
    let mut lines = vec![format!("{place}: {}", code.spell(config.at)), calls];
    lines.extend(counters_by_depth(rnp, config));
    lines
}
