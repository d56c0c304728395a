//! How the threads of a lowered net explain themselves.

use super::lowering::Tokens;
use crate::base::budget::Budget;
use crate::base::text::{counted, listed, thousands};
use crate::engine::net::{Cover, Marking, Net, OMEGA, cover};
use crate::lower::{
    Choices, Drawing, Guide, Legend, Listing, NetNames, Node, Past, RuleStream, Title, WhyNot,
};
use crate::system::table::{Bound, Machine, RuleId, StateId, SymbolId};

pub const INITIAL_MOVE: &str = "place the initial tokens";
const MOST_TARGETS: usize = 3;

impl Tokens {
    /// What a thread with this symbol stands for. `None` for the first thread.
    pub fn spell_token(&self, symbol: SymbolId) -> Option<String> {
        let &(place, worth) = self.worth.get(symbol.index())?;
        let amount = match worth {
            1 => "token".to_owned(),
            OMEGA => "any tokens".to_owned(),
            _ => counted(worth as usize, "token"),
        };
        Some(format!("{amount} on {}", self.place_name(place)))
    }

    fn chain_name(&self, chain: usize) -> &str {
        self.petri.transitions.get(chain).map_or("the target", |label| &label.name)
    }

    pub fn sentence(&self, id: RuleId) -> String {
        let rule = &self.rules[id.index()];
        let place = |symbol: SymbolId| Some(self.place_name(self.worth.get(symbol.index())?.0));
        let Some(chain) = self.chain_of(id) else {
            let child = rule.spawned().and_then(|child| self.worth.get(child.index()));
            let &(place, worth) = child.unwrap_or(&(0, 1));
            let place = self.place_name(place);
            return match (rule.from == self.ready, worth) {
                (true, OMEGA) => {
                    format!("becomes a token on {place}, and leaves a thread for more")
                }
                (true, _) => format!("splits its tokens on {place} into two halves"),
                (false, 1) => format!("spawns an initial token on {place}"),
                (false, OMEGA) => format!("spawns a thread for any number of tokens on {place}"),
                (false, _) => format!("spawns {} initial tokens on {place}", thousands(worth)),
            };
        };
        let name = self.chain_name(chain);
        let is_last = self.ends_move(id);
        let mut deeds = Vec::new();
        match (place(rule.top), rule.push.first().and_then(|&next| place(next))) {
            (Some(from), None) => deeds.push(format!("gives up its token on {from}")),
            (Some(from), Some(to)) if is_last && from == to => {
                deeds.push(format!("keeps its token on {from}"))
            }
            (Some(from), Some(to)) if is_last => deeds.push(format!("moves from {from} to {to}")),
            _ => {}
        }
        deeds.extend(rule.spawned().and_then(place).map(|to| format!("spawns a token on {to}")));
        match (listed(deeds, 2, "and"), is_last) {
            (deeds, _) if deeds.is_empty() => format!("completes {name}, which moves no token"),
            (deeds, true) => format!("{deeds}, which completes {name}"),
            (deeds, false) => format!("{deeds}, for {name}"),
        }
    }

    fn passing_legend(&self, state: StateId) -> Option<Legend> {
        let next = self.rules.iter().position(|rule| rule.from == state)? as u32;
        let Some(chain) = self.chain_of(RuleId(next)) else {
            let first = self.rules.iter().position(|rule| self.is_passing(rule.from))? as u32;
            let legend = Legend::new("placing the initial tokens", "The first thread spawns them.");
            let legend = legend.part("init", "the initial marking is being made");
            return Some(legend.part(next - first, "the threads that are spawned"));
        };
        let meaning = "A rule sees one thread, so a transition takes and puts its tokens one by \
            one. Nothing else can happen in between.";
        let targets = chain.saturating_sub(self.petri.transitions.len()) + 1;
        let id = self.petri.transitions.get(chain).map(|label| label.id.clone());
        let legend = Legend::new(format!("within {}", self.chain_name(chain)), meaning)
            .part(id.unwrap_or_else(|| format!("target{targets}")), "what is under way");
        Some(legend.part(next - self.chains[chain].start, "its rules that are done"))
    }
}

impl Guide for Tokens {
    fn state_legend(&self, state: StateId) -> Option<Legend> {
        if state == self.ready {
            let meaning = "The threads are a marking of the net, and any transition can begin.";
            Some(Legend::new("between transitions", meaning))
        } else if state == self.covered {
            Some(Legend::new("the target is covered", "All the tokens of a target were there."))
        } else {
            self.passing_legend(state)
        }
    }

    fn symbol_legend(&self, symbol: SymbolId) -> Option<Legend> {
        let Some(&(place, worth)) = self.worth.get(symbol.index()) else {
            let meaning = "The first thread. It places the initial tokens, and fires the \
                transitions that take none.";
            return Some(Legend::new("the net itself", meaning));
        };
        let gist = self.spell_token(symbol)?;
        let legend = match worth {
            1 => return Some(Legend::new(gist, "A token is a thread whose symbol is its place.")),
            OMEGA => Legend::new(gist, "It gives off a token whenever one is needed.")
                .part("any", "the place starts with any number of tokens"),
            _ => Legend::new(gist, "A bundle of tokens, which is halved as they are needed.")
                .part(worth, "the tokens in it"),
        };
        Some(legend.part(self.place_name(place), "the place"))
    }

    fn depths(&self) -> usize {
        1
    }

    fn closes(&self, rule: RuleId, _: RuleStream<'_>) -> Option<usize> {
        self.ends_move(rule).then_some(0)
    }

    fn title(&self, _: usize, rules: RuleStream<'_>) -> Title {
        for id in rules {
            let rule = &self.rules[id.index()];
            match self.chain_of(id) {
                Some(chain) => {
                    return Title { text: self.describe(chain), line: rule.line as usize };
                }
                None if rule.from != self.ready => return INITIAL_MOVE.to_owned().into(),
                None => {}
            }
        }
        "take single tokens out of a larger stock".to_owned().into()
    }

    fn holdings(&self, _: usize, machine: &Machine) -> Option<String> {
        (machine.state() == self.ready).then(|| self.petri.spell(&self.marking(machine)))
    }

    fn listing(&self, _: usize) -> Option<&Listing> {
        None
    }

    fn position(&self, _: usize, _: &Machine, _: Past<'_>) -> Option<(usize, String)> {
        None
    }

    fn drawing(&self) -> Option<Drawing> {
        let net = &self.petri.net;
        let mut drawing = Drawing::default();
        drawing.caption.push("a Petri net; the places of the target have a double line".to_owned());
        let targets = net.targets.iter().map(|target| self.petri.spell(target));
        if !net.targets.is_empty() {
            drawing.caption.push(format!("target: {}", listed(targets, MOST_TARGETS, "or")));
        }
        for (place, label) in (0..).zip(&self.petri.places) {
            let mut node = Node::named(&label.name);
            match net.initial.get(place) {
                0 => {}
                OMEGA => node.lines.push("any number of tokens".to_owned()),
                tokens => node.lines.push(counted(tokens as usize, "token")),
            }
            drawing.nodes.push(node);
        }
        for place in net.targets.iter().flat_map(Marking::places) {
            drawing.nodes[place as usize].is_target = true;
        }
        let weight = |count: u32| if count == 1 { String::new() } else { thousands(count) };
        for (transition, label) in net.transitions.iter().zip(&self.petri.transitions) {
            let own = drawing.nodes.len();
            drawing.nodes.push(Node { is_action: true, ..Node::named(&label.name) });
            let inputs = transition.pre.iter().map(|(at, n)| (at as usize, own, weight(n)));
            let outputs = transition.post.iter().map(|(at, n)| (own, at as usize, weight(n)));
            drawing.edges.extend(inputs.chain(outputs));
        }
        Some(drawing)
    }

    fn why_not(&self, machine: &Machine, budget: &Budget) -> Option<WhyNot> {
        let is_unbounded = machine.model().bound == Bound::Unbounded;
        let Some(driver) = self.settled(machine) else {
            let name = self.chain_name(self.under_way(machine)?);
            let place = self.place_name(self.missing_token(machine)?);
            return Some(WhyNot::because(format!(
                "The target needs {name}, which is under way, to end. That never happens: it needs \
                 a token on `{place}`, and nothing else can fire before it ends."
            )));
        };
        let initial = self.marking(driver.machine());
        let net = Net { initial, ..self.petri.net.clone() };
        if !is_unbounded && !matches!(cover(&net, budget), Ok(Cover::Never(_))) {
            return None;
        }
        let transition = |index: u32| match &self.petri.transitions[index as usize] {
            label if label.line == 0 => format!("`{}`", label.name),
            label => format!("`{}` on line {}", label.name, label.line),
        };
        let names = NetNames {
            place: &|place| self.place_name(place).to_owned(),
            transition: &transition,
            is_whole: true,
        };
        Some(WhyNot::of_net(&net, &names, budget))
    }
}
