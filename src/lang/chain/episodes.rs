//! Reads the moves of every tier, and their stages, off the rules of a run.

use super::addresses::Spot;
use super::commands::Op;
use super::levels::{Chain, Tier};
use super::progress::{Pattern, note_bit};
use super::rnp::Config;
use super::tdpn::{Firing, TransitionType};
use super::threads::Stage;
use super::transducer::Word;
use crate::base::text::listed;
use crate::lower::{RuleStream, Title};
use crate::system::table::RuleId;

pub const FINAL_MOVE: &str = "check a token against the final place";

impl Chain {
    pub fn initial_move(&self) -> String {
        format!("put the first token on {}", self.place(&self.levels.tdpn.init))
    }

    /// The move of the counter program that the RNP is within.
    pub fn counter_move(&self, config: &Config) -> Option<String> {
        let (program, lipton) = self.levels.counter.as_ref()?;
        Some(match lipton.command_at(config) {
            Some(at) => program.code.spell_with_line(at),
            None => format!("fill each complement up to {}", program.ceiling),
        })
    }

    /// The depth of the stages. The tiers lie above it.
    pub fn stage_depth(&self) -> usize {
        self.levels.tier_names().len()
    }

    pub fn depth_closed(&self, rule: RuleId, earlier: RuleStream<'_>) -> Option<usize> {
        match self.threads.stages_of(rule) {
            (Stage::Verify { kind, .. }, Stage::Main) => {
                Some(self.tier_closed(kind, rule, earlier))
            }
            (_, Stage::Main | Stage::Halt) => Some(0),
            (_, Stage::StartGuess(_)) | (Stage::TopLock { .. }, Stage::Verify { .. }) => {
                Some(self.stage_depth())
            }
            _ => None,
        }
    }

    /// The highest tier whose move ends with a transition. Its first output is the RNP's control.
    fn tier_closed(&self, kind: TransitionType, last: RuleId, earlier: RuleStream<'_>) -> usize {
        let net = self.stage_depth() - 1;
        if net == 0 {
            return net;
        }
        let verifying = |&rule: &RuleId| self.threads.rule(rule).victim().is_some();
        let words = self.words_in(kind, [last].into_iter().chain(earlier.take_while(verifying)));
        match (self.spot_of(&words[kind.inputs()]), &self.levels.counter) {
            (Some((Spot::Command(at), 0)), Some((_, lipton)))
                if lipton.begins_command(&Config { at, ..Config::default() }) =>
            {
                0
            }
            (Some((Spot::Command(_), _)), _) => net - 1,
            _ => net,
        }
    }

    /// What the bit threads that these rules spawn or kill say of a transition's words.
    fn words_in(&self, kind: TransitionType, rules: impl Iterator<Item = RuleId>) -> Vec<Pattern> {
        let mut words = vec![vec![None; self.levels.tdpn.length()]; kind.slots().len()];
        for rule in rules.map(|id| self.threads.rule(id)) {
            if let Some(symbol) = rule.spawned().or(rule.victim()) {
                note_bit(&mut words, kind, self.threads.role(symbol));
            }
        }
        words
    }

    fn spot_of(&self, word: &Pattern) -> Option<(Spot, u64)> {
        self.levels.rnp.as_ref()?.1.decode(&whole(word)?)
    }

    /// A place, or as much of its word as is known.
    fn spell_place(&self, word: &Pattern) -> String {
        whole(word).map_or_else(|| self.levels.tdpn.spell(word.clone()), |word| self.place(&word))
    }

    pub fn episode_title(&self, depth: usize, rules: RuleStream<'_>) -> Title {
        // The first transition of an episode tells what it is.
        let mut own = Vec::new();
        for rule in rules {
            own.push(rule);
            if self.threads.ends_move(rule) {
                break;
            }
        }
        let Some((from, to)) = own.first().map(|&first| self.threads.stages_of(first)) else {
            return Title::default();
        };
        let lines = &self.levels.tdpn.lines;
        let kind = match (from, from.kind().or(to.kind())) {
            (_, Some(kind)) => kind,
            (Stage::Init(_), None) => return Title { text: self.initial_move(), line: lines.init },
            (_, None) => return Title { text: FINAL_MOVE.to_owned(), line: lines.last },
        };
        let words = self.words_in(kind, own.iter().copied());
        if depth == self.stage_depth() {
            return self.stage_title(kind, from, &own, &words).into();
        }
        self.command_title(self.levels.tier(depth), kind, &words).unwrap_or_else(|| {
            let spelled = words.iter().map(|word| self.spell_place(word)).collect();
            let text = Firing::spell(kind, spelled);
            Title { text, line: lines.transducers[kind as usize].0 }
        })
    }

    /// The command of a program that begins with the transition on these words.
    fn command_title(&self, tier: Tier, kind: TransitionType, words: &[Pattern]) -> Option<Title> {
        let (rnp, _) = self.levels.rnp.as_ref()?;
        let (Spot::Command(at), depth) = self.spot_of(&words[0])? else { return None };
        let command = &rnp.code.commands[at];
        let text = match (tier, command.op, self.spot_of(&words[kind.inputs()])) {
            (Tier::Net, ..) => return None,
            (Tier::Counter, ..) => {
                return self.counter_move(&Config { at, ..Config::default() }).map(Title::from);
            }
            (Tier::Rnp, Op::Either(_, other), Some((next, _))) => {
                format!("guess {}", rnp.spell_taken(at, next == Spot::Command(other)))
            }
            (Tier::Rnp, ..) => rnp.code.spell(at),
        };
        Some(Title { text: format!("@{depth} {text}"), line: command.line })
    }

    fn stage_title(
        &self,
        kind: TransitionType,
        first: Stage,
        rules: &[RuleId],
        words: &[Pattern],
    ) -> String {
        let tokens = |words: &[Pattern]| {
            let places = listed(words.iter().map(|word| self.spell_place(word)), 2, "and");
            format!("{} on {places}", if words.len() == 1 { "a token" } else { "tokens" })
        };
        let (inputs, outputs) = words.split_at(kind.inputs());
        match first {
            Stage::Verify { .. } => {
                let edge = |&rule: &RuleId| match self.threads.stages_of(rule).0 {
                    Stage::Verify { track: 0, edge, .. } => Some(format!("δ{edge}")),
                    _ => None,
                };
                let edges: Vec<String> = rules.iter().filter_map(edge).collect();
                format!("verify: follow the {} transducer along {}", kind.name(), edges.join(" "))
            }
            Stage::StartGuess(_) => format!("guess: put {}", tokens(outputs)),
            _ => format!("read: take {}", tokens(inputs)),
        }
    }
}

fn whole(word: &Pattern) -> Option<Word> {
    word.iter().copied().collect()
}
