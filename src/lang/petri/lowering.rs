//! A net as threads.
//!
//! A token is a thread whose one symbol is its place. A transition is a *chain* of rules that takes
//! its tokens one by one and then puts the new ones. So is the check of a target.

use std::ops::Range;

use super::Petri;
use crate::engine::net::{Marking, Net, OMEGA, Place, Transition};
use crate::lower::driver::StackDriver;
use crate::system::table::{
    Bound, Builder, Effect, Machine, Rule, RuleId, StateId, SymbolId, TooManyRules,
};

/// A place that starts with more tokens gets bundles, which are split as they are needed.
const MOST_LOOSE_TOKENS: u32 = 4096;

/// A net, and the key to its model.
pub struct Tokens {
    pub petri: Petri,
    /// The state between two transitions.
    pub ready: StateId,
    /// The target state.
    pub covered: StateId,
    /// For each symbol but the first thread's: its place, and how many tokens it stands for.
    pub worth: Vec<(Place, u32)>,
    /// For each place, the rules that make a loose token or split a bundle, smallest first.
    supplies: Vec<Vec<RuleId>>,
    /// The rules of each transition, and then of each target.
    pub chains: Vec<Range<u32>>,
    pub rules: Vec<Rule>,
}

/// One rule of a chain, without its states.
struct Link {
    top: SymbolId,
    /// What the thread is afterwards, unless it ends.
    becomes: Option<SymbolId>,
    child: Option<SymbolId>,
}

/// About how many rules a net takes.
fn estimate_rules(net: &Net) -> u128 {
    let arcs = net.transitions.iter().flat_map(|transition| [&transition.pre, &transition.post]);
    let in_chains: u128 = arcs.chain(&net.targets).map(|arc| u128::from(arc.total())).sum();
    let to_stock = |(_, count)| u128::from(if count > MOST_LOOSE_TOKENS { 64 } else { count });
    in_chains + net.initial.iter().map(to_stock).sum::<u128>()
}

/// Writes a rule for each link, from one state to another. `name` names the states in between.
fn write_links(builder: &mut Builder, from: StateId, links: &[Link], to: StateId, name: &str) {
    let mut state = from;
    for (number, link) in (1..).zip(links) {
        let is_last = number == links.len();
        let next = if is_last { to } else { builder.states.fresh(format!("({name},{number})")) };
        let effect = link.child.map_or(Effect::None, Effect::Spawn);
        builder.rule(state, link.top, next, link.becomes.as_slice(), effect);
        state = next;
    }
}

impl Tokens {
    /// The model for a net, and the key to it. A place's symbol has the place's number.
    pub fn new(petri: Petri) -> Result<(Builder, Self), TooManyRules> {
        let net = &petri.net;
        TooManyRules::check(estimate_rules(net))?;
        let mut builder = Builder::new(Bound::Unbounded);
        for place in &petri.places {
            // A symbol called ⊤ is always a lock, which a place must not be.
            if place.name == "⊤" || builder.symbols.find(&place.name).is_some() {
                builder.symbols.fresh(format!("({},{})", place.name, place.id));
            } else {
                builder.symbols.fresh(&place.name);
            }
        }
        let mut tokens = Tokens {
            petri: Petri::default(),
            ready: builder.states.fresh("ready"),
            covered: builder.states.fresh("covered"),
            worth: (0..net.places as Place).map(|place| (place, 1)).collect(),
            supplies: vec![Vec::new(); net.places],
            chains: Vec::new(),
            rules: Vec::new(),
        };
        tokens.start(&mut builder, &net.initial);
        for (transition, label) in net.transitions.iter().zip(&petri.transitions) {
            builder.line = label.line;
            tokens.chain(&mut builder, &label.id, transition, tokens.ready);
        }
        builder.line = 0;
        for (number, target) in (1..).zip(&net.targets) {
            let check = Transition { pre: target.clone(), post: Marking::default() };
            tokens.chain(&mut builder, &format!("target{number}"), &check, tokens.covered);
            builder.targets = vec![tokens.covered];
        }
        let rules = builder.rules.clone();
        Ok((builder, Tokens { petri, rules, ..tokens }))
    }

    /// The first thread spawns the initial tokens, and then stays.
    fn start(&mut self, builder: &mut Builder, initial: &Marking) {
        let mut threads = Vec::new();
        for (place, count) in initial.iter() {
            threads.extend(self.stock(builder, place, count));
        }
        let first = builder.symbols.fresh("net");
        let state = if threads.is_empty() { self.ready } else { builder.states.fresh("(init,0)") };
        builder.start = (state, first);
        let spawn = |child| Link { top: first, becomes: Some(first), child: Some(child) };
        let links: Vec<Link> = threads.into_iter().map(spawn).collect();
        write_links(builder, state, &links, self.ready, "init");
    }

    /// The threads that stand for a place's initial tokens.
    fn stock(&mut self, builder: &mut Builder, place: Place, count: u32) -> Vec<SymbolId> {
        let token = SymbolId(place);
        if count <= MOST_LOOSE_TOKENS {
            return vec![token; count as usize];
        }
        let name = builder.symbols.name(token).to_owned();
        if count == OMEGA {
            let source = builder.symbols.fresh(format!("(any,{name})"));
            self.worth.push((place, OMEGA));
            self.supply(builder, place, source, [token, source]);
            return vec![source];
        }
        // A bundle for each binary digit of the count. Each splits into two of the next smaller.
        let mut threads = Vec::new();
        let mut bundle = token;
        for power in 0..=count.ilog2() {
            if power > 0 {
                let half = bundle;
                bundle = builder.symbols.fresh(format!("({},{name})", 1u32 << power));
                self.worth.push((place, 1 << power));
                self.supply(builder, place, bundle, [half, half]);
            }
            if count >> power & 1 == 1 {
                threads.push(bundle);
            }
        }
        threads
    }

    /// Adds the rule by which `whole` splits into two threads.
    fn supply(
        &mut self,
        builder: &mut Builder,
        place: Place,
        whole: SymbolId,
        into: [SymbolId; 2],
    ) {
        let rule = builder.rule(self.ready, whole, self.ready, &[into[0]], Effect::Spawn(into[1]));
        self.supplies[place as usize].push(rule);
    }

    fn chain(&mut self, builder: &mut Builder, name: &str, transition: &Transition, end: StateId) {
        let mut taken: Vec<SymbolId> = transition.pre.tokens().map(SymbolId).collect();
        let mut put: Vec<SymbolId> = transition.post.tokens().map(SymbolId).collect();
        // The last token taken does the putting. With none to take, the first thread does.
        let (_, first_thread) = builder.start;
        let (maker, becomes) = match taken.pop() {
            Some(last) => (last, put.pop()),
            None => (first_thread, Some(first_thread)),
        };
        let last = Link { top: maker, becomes, child: put.pop() };
        let mut links = Vec::new();
        for token in taken {
            links.push(Link { top: token, becomes: None, child: None });
        }
        for token in put {
            links.push(Link { top: maker, becomes: Some(maker), child: Some(token) });
        }
        links.push(last);
        let first_rule = builder.rules.len() as u32;
        write_links(builder, self.ready, &links, end, name);
        self.chains.push(first_rule..builder.rules.len() as u32);
    }

    /// The tokens of the threads that can still be used.
    pub fn marking(&self, machine: &Machine) -> Marking {
        let mut counts = vec![0u32; self.petri.places.len()];
        for thread in machine.usable() {
            if let Some(&(place, worth)) = thread.top().and_then(|top| self.worth.get(top.index()))
            {
                counts[place as usize] = counts[place as usize].saturating_add(worth);
            }
        }
        (0..).zip(counts).collect()
    }

    /// What a transition takes, or a target asks for.
    pub fn needs(&self, chain: usize) -> &Marking {
        let net = &self.petri.net;
        match net.transitions.get(chain) {
            Some(transition) => &transition.pre,
            None => &net.targets[chain - net.transitions.len()],
        }
    }

    /// The index of the chain that a rule belongs to, if it belongs to one.
    pub fn chain_of(&self, rule: RuleId) -> Option<usize> {
        let chain = self.chains.partition_point(|chain| chain.end <= rule.0);
        self.chains.get(chain)?.contains(&rule.0).then_some(chain)
    }

    /// Whether a state lies within a chain, or within the start. It has exactly one rule then.
    pub fn is_passing(&self, state: StateId) -> bool {
        state != self.ready && state != self.covered
    }

    /// Fires a transition, or checks a target, from the ready state. Bundles are split first.
    pub fn fire(&self, driver: &mut StackDriver, chain: usize) -> Option<()> {
        for (place, count) in self.needs(chain).iter() {
            while driver.count_with_top(SymbolId(place)) < count as usize {
                let model = driver.machine().model();
                let mut supplies = self.supplies[place as usize].iter().copied();
                let rule = supplies.find(|&rule| driver.count_with_top(model[rule].top) > 0)?;
                driver.apply_rule(rule)?;
            }
        }
        self.chains[chain].clone().try_for_each(|rule| driver.apply_rule(RuleId(rule)))
    }
}
