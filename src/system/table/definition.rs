//! A model: its rules, its start, and the question asked of it.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ids::{RuleId, StateId, SymbolId};
use super::names::{Names, quoted};
use crate::base::limits;
use crate::base::text::thousands;

/// K: how often each thread may be switched out and still come back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Bound {
    /// At most this many times.
    Finite(u32),
    /// Any number of times.
    Unbounded,
}

impl Bound {
    /// Whether a thread with this count can still be switched to, or killed.
    pub(crate) fn allows(self, switches: u32) -> bool {
        Bound::Finite(switches) <= self
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Bound::Finite(k) => k.fmt(f),
            Bound::Unbounded => f.write_str("unbounded"),
        }
    }
}

impl FromStr for Bound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(k) if k <= limits::NUMBER => Ok(Bound::Finite(k)),
            _ if text == "unbounded" => Ok(Bound::Unbounded),
            _ => Err(format!(
                "a bound is a number from 0 to the limit of {}, or `unbounded`",
                thousands(limits::NUMBER)
            )),
        }
    }
}

/// What a rule does to other threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    None,
    Spawn(SymbolId),
    Kill(SymbolId),
}

/// `from | top -> to | push effect`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub from: StateId,
    pub top: SymbolId,
    pub to: StateId,
    /// At most two symbols, the new top first.
    pub push: SmallVec<[SymbolId; 2]>,
    pub effect: Effect,
    /// The source line that gave rise to the rule, or 0.
    pub line: u32,
}

impl Rule {
    /// The symbol of the thread that it starts.
    pub fn spawned(&self) -> Option<SymbolId> {
        if let Effect::Spawn(symbol) = self.effect { Some(symbol) } else { None }
    }

    /// The symbols that it brings about: those that it pushes, and its child.
    pub fn made(&self) -> impl Iterator<Item = SymbolId> {
        self.push.iter().copied().chain(self.spawned())
    }

    /// The symbol of the thread that it kills.
    pub fn victim(&self) -> Option<SymbolId> {
        if let Effect::Kill(symbol) = self.effect { Some(symbol) } else { None }
    }
}

/// A construction would pass [`limits::RULES`]; holds an estimate of its size.
#[derive(Clone, Copy, Debug)]
pub struct TooManyRules(pub u128);

impl TooManyRules {
    /// Refuses an estimate that is past the limit, before the rules are made.
    pub fn check(estimate: u128) -> Result<(), Self> {
        if estimate > limits::RULES as u128 { Err(TooManyRules(estimate)) } else { Ok(()) }
    }
}

impl fmt::Display for TooManyRules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "this needs about {} rules, past the limit of {}",
            thousands(self.0),
            thousands(limits::RULES)
        )
    }
}

/// The parts of a model, while it is put together.
#[derive(Clone, Debug)]
pub struct Builder {
    pub states: Names<StateId>,
    pub symbols: Names<SymbolId>,
    pub rules: Vec<Rule>,
    pub labels: FxHashMap<RuleId, String>,
    pub start: (StateId, SymbolId),
    pub targets: Vec<StateId>,
    pub bound: Bound,
    /// Whether a new thread starts with its parent's count plus one, and not with 0.
    pub inherit: bool,
    /// Symbols that always stand alone on their stack. Only these can kill or be killed.
    pub killable: Vec<SymbolId>,
    /// Symbols at which a thread without a rule counts as locked. `⊤` always is one.
    pub locks: Vec<SymbolId>,
    /// The source line given to the rules that are added next.
    pub line: u32,
}

impl Builder {
    pub fn new(bound: Bound) -> Self {
        Builder {
            states: Names::default(),
            symbols: Names::default(),
            rules: Vec::new(),
            labels: FxHashMap::default(),
            start: Default::default(),
            targets: Vec::new(),
            bound,
            inherit: false,
            killable: Vec::new(),
            locks: Vec::new(),
            line: 0,
        }
    }

    /// Adds a rule, with the next number. `push` has the new top first.
    pub fn rule(
        &mut self,
        from: StateId,
        top: SymbolId,
        to: StateId,
        push: &[SymbolId],
        effect: Effect,
    ) -> RuleId {
        let push = SmallVec::from_slice(push);
        self.rules.push(Rule { from, top, to, push, effect, line: self.line });
        RuleId(self.rules.len() as u32 - 1)
    }

    /// Adds a target. If nothing mentions it, it gets a rule that never applies, so that the
    /// printed model is valid.
    pub fn target(&mut self, state: StateId) {
        let mentions = |rule: &Rule| rule.to == state || rule.from == state;
        if state != self.start.0 && !self.rules.iter().rev().any(mentions) {
            let never = self.symbols.fresh("never");
            self.rule(state, never, state, &[never], Effect::None);
        }
        self.targets.push(state);
    }

    /// Indexes the rules, and drops repetitions from the lists of targets and symbols.
    pub fn finish(mut self) -> Model {
        let is_target = flags(&mut self.targets, self.states.len());
        let is_killable = flags(&mut self.killable, self.symbols.len());
        let mut is_lock = flags(&mut self.locks, self.symbols.len());
        if let Some(top) = self.symbols.find("⊤") {
            is_lock[top.index()] = true;
        }
        let mut victims: Vec<SymbolId> = self.rules.iter().filter_map(Rule::victim).collect();
        let is_victim = flags(&mut victims, self.symbols.len());

        let rules = &self.rules;
        let mut by_head: Vec<RuleId> = (0..rules.len() as u32).map(RuleId).collect();
        by_head.sort_by_key(|id| (rules[id.index()].from, rules[id.index()].top));
        let mut by_top = by_head.clone();
        by_top.sort_by_key(|id| rules[id.index()].top);
        Model {
            tops: by_head.iter().map(|id| rules[id.index()].top).collect(),
            state_starts: starts(self.states.len(), rules.iter().map(|rule| rule.from.index())),
            top_starts: starts(self.symbols.len(), rules.iter().map(|rule| rule.top.index())),
            has_kills: !victims.is_empty(),
            by_head,
            by_top,
            is_target,
            is_killable,
            is_victim,
            is_lock,
            parts: self,
        }
    }
}

/// For each of `count` ids, whether it is listed. Drops repetitions from the list.
fn flags<Id: Copy + Into<usize>>(listed: &mut Vec<Id>, count: usize) -> Vec<bool> {
    let mut flags = vec![false; count];
    listed.retain(|&id| !std::mem::replace(&mut flags[id.into()], true));
    flags
}

/// Where each key's run begins in a list sorted by `keys`.
fn starts(count: usize, keys: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut starts = vec![0; count + 1];
    for key in keys {
        starts[key + 1] += 1;
    }
    for key in 0..count {
        starts[key + 1] += starts[key];
    }
    starts
}

/// A finished model, indexed for stepping. Its parts are read through `Deref`.
#[derive(Clone, Debug)]
pub struct Model {
    parts: Builder,
    /// Rules sorted by state and top symbol, with those symbols beside them in `tops`.
    by_head: Vec<RuleId>,
    tops: Vec<SymbolId>,
    state_starts: Vec<usize>,
    /// Rules sorted by top symbol, and then by state.
    by_top: Vec<RuleId>,
    top_starts: Vec<usize>,
    is_target: Vec<bool>,
    is_killable: Vec<bool>,
    is_victim: Vec<bool>,
    is_lock: Vec<bool>,
    has_kills: bool,
}

impl std::ops::Deref for Model {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.parts
    }
}

impl std::ops::Index<RuleId> for Model {
    type Output = Rule;

    fn index(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }
}

impl Model {
    pub fn rule_ids(&self) -> impl Iterator<Item = RuleId> + use<> {
        (0..self.rules.len() as u32).map(RuleId)
    }

    /// The part of `by_head` and `tops` that belongs to a state.
    fn span_of(&self, state: StateId) -> Range<usize> {
        self.state_starts[state.index()]..self.state_starts[state.index() + 1]
    }

    /// The rules for a state and a top symbol, in file order.
    pub fn rules_at(&self, state: StateId, top: SymbolId) -> &[RuleId] {
        let Range { start, end } = self.span_of(state);
        let first = start + self.tops[start..end].partition_point(|&other| other < top);
        let count = self.tops[first..end].partition_point(|&other| other == top);
        &self.by_head[first..first + count]
    }

    /// The rules that leave a state, sorted by top symbol.
    pub fn rules_in(&self, state: StateId) -> &[RuleId] {
        &self.by_head[self.span_of(state)]
    }

    /// The rules for a top symbol, sorted by state.
    pub fn rules_on(&self, top: SymbolId) -> &[RuleId] {
        &self.by_top[self.top_starts[top.index()]..self.top_starts[top.index() + 1]]
    }

    /// The symbols that a state has rules for.
    pub fn awaited_in(&self, state: StateId) -> impl Iterator<Item = SymbolId> {
        self.tops[self.span_of(state)].chunk_by(|a, b| a == b).map(|run| run[0])
    }

    pub fn is_target(&self, state: StateId) -> bool {
        self.is_target[state.index()]
    }

    pub fn is_killable(&self, symbol: SymbolId) -> bool {
        self.is_killable[symbol.index()]
    }

    /// Whether some rule kills a thread that is this symbol. One that is killable may have none.
    pub fn is_victim(&self, symbol: SymbolId) -> bool {
        self.is_victim[symbol.index()]
    }

    pub fn is_lock(&self, symbol: SymbolId) -> bool {
        self.is_lock[symbol.index()]
    }

    pub fn has_kills(&self) -> bool {
        self.has_kills
    }

    /// The count of a thread spawned by one whose count is `parent`.
    pub fn child_switches(&self, parent: u32) -> u32 {
        if self.inherit { parent.saturating_add(1) } else { 0 }
    }

    /// What a rule says, without its label. Rules of two models are the same if this is.
    pub fn rule_text(&self, id: RuleId) -> String {
        let rule = &self[id];
        let from = self.states.show(rule.from);
        let to = self.states.show(rule.to);
        let mut text = format!("{from} | {} -> {to} |", self.symbols.show(rule.top));
        if rule.push.is_empty() {
            text += " ε";
        }
        let mut add = |before: &str, symbol: SymbolId| {
            text += before;
            text += &self.symbols.show(symbol);
        };
        for &symbol in &rule.push {
            add(" ", symbol);
        }
        match rule.effect {
            Effect::None => {}
            Effect::Spawn(child) => add(" spawn ", child),
            Effect::Kill(victim) => add(" kill ", victim),
        }
        text
    }

    /// A rule as a line of a `.dcps` file.
    pub fn labelled_rule_text(&self, id: RuleId) -> String {
        match self.labels.get(&id) {
            Some(label) => format!("{}: {}", quoted(label), self.rule_text(id)),
            None => self.rule_text(id),
        }
    }

    /// The rule of this model that says what `id` says in `other`.
    pub fn same_rule(&self, other: &Model, id: RuleId) -> Option<RuleId> {
        let rule = other.rules.get(id.index())?;
        let state = |state: StateId| self.states.find(other.states.name(state));
        let symbol = |symbol: SymbolId| self.symbols.find(other.symbols.name(symbol));
        let push: SmallVec<[SymbolId; 2]> =
            rule.push.iter().map(|&pushed| symbol(pushed)).collect::<Option<_>>()?;
        let effect = match rule.effect {
            Effect::None => Effect::None,
            Effect::Spawn(child) => Effect::Spawn(symbol(child)?),
            Effect::Kill(victim) => Effect::Kill(symbol(victim)?),
        };
        let to = state(rule.to)?;
        let says_so =
            |&id: &RuleId| self[id].to == to && self[id].push == push && self[id].effect == effect;
        let candidates = self.rules_at(state(rule.from)?, symbol(rule.top)?);
        // Among repeated rules, the one with the same number.
        if candidates.binary_search(&id).is_ok() && says_so(&id) {
            return Some(id);
        }
        candidates.iter().copied().find(says_so)
    }
}
