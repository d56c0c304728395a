//! The chain as a guide to itself.

use super::counter::Ending;
use super::describe::{counters, counters_by_depth};
use super::drawing;
use super::explicit::Explicit;
use super::levels::{Chain, Tier};
use super::threads::Stage;
use super::transducer::Word;
use crate::base::budget::Budget;
use crate::engine::net::{Cover, cover};
use crate::lower::{Drawing, Guide, Legend, Listing, NetNames, Past, RuleStream, Title, WhyNot};
use crate::system::table::{Machine, RuleId, StateId, SymbolId};

/// Up to this many transitions, those that can never fire have a part in saying why not.
const WHOLE_NET: u128 = 5000;

impl Guide for Chain {
    fn state_legend(&self, state: StateId) -> Option<Legend> {
        Some(self.stage_legend(self.threads.stage_of(state)))
    }

    fn symbol_legend(&self, symbol: SymbolId) -> Option<Legend> {
        Some(self.role_legend(self.threads.role(symbol)))
    }

    fn depths(&self) -> usize {
        self.stage_depth() + 1
    }

    fn closes(&self, rule: RuleId, earlier: RuleStream<'_>) -> Option<usize> {
        self.depth_closed(rule, earlier)
    }

    fn title(&self, depth: usize, rules: RuleStream<'_>) -> Title {
        self.episode_title(depth, rules)
    }

    fn holdings(&self, tier: usize, machine: &Machine) -> Option<String> {
        if self.levels.tier(tier) == Tier::Net {
            let is_settled = self.threads.stage(machine) == Stage::Main;
            return is_settled.then(|| self.marking_lines(&self.tokens(machine)).join(", "));
        }
        let (rnp, _) = self.levels.rnp.as_ref()?;
        let config = self.settled_config(machine)?;
        Some(match &self.levels.counter {
            Some((program, _)) if tier == 0 => counters(program, rnp, &config),
            _ => counters_by_depth(rnp, &config).join(", "),
        })
    }

    fn listing(&self, tier: usize) -> Option<&Listing> {
        self.generated_listing(tier)
    }

    fn position(&self, tier: usize, machine: &Machine, past: Past<'_>) -> Option<(usize, String)> {
        self.generated_position(tier, machine, past)
    }

    fn drawing(&self) -> Option<Drawing> {
        Some(drawing::of(&self.levels))
    }

    fn why_not(&self, machine: &Machine, budget: &Budget) -> Option<WhyNot> {
        if let Some((program, _)) = &self.levels.counter
            && let Ok(ending) = program.execute(budget)
            && !matches!(ending, Ending::Halts { .. })
        {
            let fate = program.describe(ending);
            return Some(WhyNot::because(format!(
                "The target needs the program's one run to get to `halt`. That never happens: \
                 {fate}."
            )));
        }
        let tokens = match self.threads.stage(machine) {
            Stage::Init(_) => vec![self.levels.tdpn.init.clone()],
            Stage::Main => self.tokens(machine),
            _ => return self.why_not_midway(machine),
        };
        self.why_not_in_net(&tokens, budget)
    }
}

impl Chain {
    /// `None` if the net could get there, so that the threads are to blame.
    fn why_not_in_net(&self, tokens: &[Word], budget: &Budget) -> Option<WhyNot> {
        let tdpn = &self.levels.tdpn;
        let is_whole = tdpn.most_transitions() <= WHOLE_NET;
        let explicit = match is_whole {
            true => Explicit::whole(tdpn, tokens),
            false => Explicit::from_tokens(tdpn, tokens, budget),
        };
        let Explicit { net, words, firings } = explicit.ok()?;
        let Ok(Cover::Never(_)) = cover(&net, budget) else { return None };
        let names = NetNames {
            place: &|place| self.place(&words[place as usize]),
            transition: &|index| firings[index as usize].describe(|word| self.place(word)),
            is_whole,
        };
        Some(WhyNot::of_net(&net, &names, budget))
    }

    /// `None` unless the transducer has nothing that fits the transition under way.
    fn why_not_midway(&self, machine: &Machine) -> Option<WhyNot> {
        let name = self.threads.stage(machine).kind()?.name();
        let (completions, are_all) = self.some_completions(machine);
        (are_all && completions.is_empty()).then(|| {
            WhyNot::because(format!(
                "The target needs `main`, and so the end of the {name} that is under way. That \
                 never happens: no run of the {name} transducer fits the tokens and the bit \
                 threads that are there."
            ))
        })
    }
}
