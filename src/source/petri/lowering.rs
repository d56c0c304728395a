//! A net as threads. A transition is a chain of rules that takes its tokens one by one and then puts the new ones.

use std::ops::Range;

use super::Petri;
use crate::model::{Bound, Builder, Effect, Machine, RuleId, StateId, SymbolId, TooManyRules};
use crate::net::{Marking, OMEGA, Place, Transition};
use crate::source::driver::StackDriver;

/// A place that starts with more tokens gets bundles, which are split as they are needed.
const MOST_LOOSE_TOKENS: u32 = 4096;

pub struct Tokens {
    pub petri: Petri,
    pub ready: StateId,
    pub covered: StateId,
    /// For each symbol but the first thread's: its place, and how many tokens it stands for.
    pub worth: Vec<(Place, u32)>,
    /// For each place, the rules that make a loose token or split a bundle, smallest first.
    supplies: Vec<Vec<RuleId>>,
    /// The rules of each transition, and then of each target.
    pub chains: Vec<Range<u32>>,
}

impl Tokens {
    pub fn new(petri: Petri) -> Result<(Builder, Self), TooManyRules> {
        let net = &petri.net;
        let arcs = net
            .transitions
            .iter()
            .flat_map(|transition| [&transition.pre, &transition.post])
            .chain(&net.targets);
        let at_start = net
            .initial
            .iter()
            .map(|(_, count)| u128::from(if count > MOST_LOOSE_TOKENS { 64 } else { count }));
        TooManyRules::check(arcs.map(|marking| u128::from(marking.total())).chain(at_start).sum())?;

        let mut builder = Builder::new(Bound::Unbounded);
        let [ready, covered] = ["ready", "covered"].map(|name| builder.states.fresh(name));
        for place in &petri.places {
            let is_taken = builder.symbols.find(&place.name).is_some();
            builder.symbols.fresh(if is_taken || place.name == "⊤" {
                format!("({},{})", place.name, place.id)
            } else {
                place.name.clone()
            });
        }
        let worth = (0..net.places as Place).map(|place| (place, 1)).collect();
        let supplies = vec![Vec::new(); net.places];
        let mut this =
            Tokens { petri: Petri::default(), ready, covered, worth, supplies, chains: Vec::new() };
        let threads: Vec<SymbolId> = net
            .initial
            .iter()
            .flat_map(|(place, count)| this.stock(&mut builder, place, count))
            .collect();
        let first = builder.symbols.fresh("net");
        builder.start =
            (if threads.is_empty() { ready } else { builder.states.fresh("(init,0)") }, first);
        let mut state = builder.start.0;
        for (at, &thread) in threads.iter().enumerate() {
            let next = if at + 1 == threads.len() {
                ready
            } else {
                builder.states.fresh(format!("(init,{})", at + 1))
            };
            builder.rule(
                std::mem::replace(&mut state, next),
                first,
                next,
                &[first],
                Effect::Spawn(thread),
            );
        }
        for (transition, label) in net.transitions.iter().zip(&petri.transitions) {
            builder.line = label.line;
            this.chain(&mut builder, &label.id, transition, ready);
        }
        builder.line = 0;
        for (at, target) in net.targets.iter().enumerate() {
            let check = Transition { pre: target.clone(), post: Marking::default() };
            this.chain(&mut builder, &format!("target{}", at + 1), &check, covered);
            builder.targets = vec![covered];
        }
        Ok((builder, Tokens { petri, ..this }))
    }

    /// The threads that stand for a place's initial tokens.
    fn stock(&mut self, builder: &mut Builder, place: Place, count: u32) -> Vec<SymbolId> {
        let (token, ready) = (SymbolId(place), self.ready);
        let name = builder.symbols.name(token).to_owned();
        if count <= MOST_LOOSE_TOKENS {
            return vec![token; count as usize];
        }
        if count == OMEGA {
            let source = builder.symbols.fresh(format!("(any,{name})"));
            self.worth.push((place, OMEGA));
            self.supplies[place as usize].push(builder.rule(
                ready,
                source,
                ready,
                &[token],
                Effect::Spawn(source),
            ));
            return vec![source];
        }
        let mut bundles = vec![token];
        for power in 1..=count.ilog2() {
            let (bundle, half) = (
                builder.symbols.fresh(format!("({},{name})", 1u32 << power)),
                bundles[power as usize - 1],
            );
            self.worth.push((place, 1 << power));
            self.supplies[place as usize].push(builder.rule(
                ready,
                bundle,
                ready,
                &[half],
                Effect::Spawn(half),
            ));
            bundles.push(bundle);
        }
        (0..)
            .zip(bundles)
            .filter(|(power, _)| count >> power & 1 == 1)
            .map(|(_, bundle)| bundle)
            .collect()
    }

    /// The last token taken does the putting; with none to take, the first thread does.
    fn chain(&mut self, builder: &mut Builder, name: &str, transition: &Transition, end: StateId) {
        let mut taken: Vec<SymbolId> = transition.pre.tokens().map(SymbolId).collect();
        let mut put: Vec<SymbolId> = transition.post.tokens().map(SymbolId).collect();
        let (maker, becomes) = match taken.pop() {
            Some(last) => (last, put.pop()),
            None => (builder.start.1, Some(builder.start.1)),
        };
        let last = (maker, becomes, put.pop());
        let takes = taken.into_iter().map(|token| (token, None, None));
        let steps: Vec<_> = takes
            .chain(put.into_iter().map(|token| (maker, Some(maker), Some(token))))
            .chain([last])
            .collect();
        let (first, mut state) = (builder.rules.len() as u32, self.ready);
        for (at, &(top, push, child)) in steps.iter().enumerate() {
            let next = if at + 1 == steps.len() {
                end
            } else {
                builder.states.fresh(format!("({name},{})", at + 1))
            };
            builder.rule(
                std::mem::replace(&mut state, next),
                top,
                next,
                push.as_slice(),
                child.map_or(Effect::None, Effect::Spawn),
            );
        }
        self.chains.push(first..builder.rules.len() as u32);
    }

    pub fn marking(&self, machine: &Machine) -> Marking {
        let mut counts = vec![0u32; self.petri.places.len()];
        for &(place, worth) in
            machine.usable().filter_map(|thread| self.worth.get(thread.top()?.index()))
        {
            counts[place as usize] = counts[place as usize].saturating_add(worth);
        }
        (0..).zip(counts).collect()
    }

    /// What a transition takes, or a target asks for.
    pub fn needs(&self, chain: usize) -> &Marking {
        let net = &self.petri.net;
        net.transitions.get(chain).map_or_else(
            || &net.targets[chain - net.transitions.len()],
            |transition| &transition.pre,
        )
    }

    pub fn chain_of(&self, rule: RuleId) -> Option<usize> {
        let chain = self.chains.partition_point(|chain| chain.end <= rule.0);
        self.chains.get(chain)?.contains(&rule.0).then_some(chain)
    }

    pub fn is_passing(&self, state: StateId) -> bool {
        state != self.ready && state != self.covered
    }

    /// Fires a transition, or checks a target, from the ready state.
    pub fn fire(&self, driver: &mut StackDriver, chain: usize) -> Option<()> {
        for (place, count) in self.needs(chain).iter() {
            while driver.count_with_top(SymbolId(place)) < count as usize {
                let is_present = |&&rule: &&RuleId| {
                    driver.count_with_top(driver.machine().model()[rule].top) > 0
                };
                let rule = *self.supplies[place as usize].iter().find(is_present)?;
                driver.apply_rule(rule)?;
            }
        }
        self.chains[chain].clone().try_for_each(|rule| driver.apply_rule(RuleId(rule)))
    }
}
