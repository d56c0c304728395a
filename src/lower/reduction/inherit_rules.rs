//! The rules that take a DCPS at K to one with inheritance at K + 2, numbered as in the paper.
//!
//! With inheritance a late thread would start with a high count. So all threads are spawned at the
//! very start, *dormant*. A spawn of γ only leaves a note, the *barred* γ, and the switch to that
//! thread wakes a dormant one in its place.

use std::sync::Arc;

use crate::system::table::{
    Beneath, Bound, Builder, Effect, Machine, Model, RuleId, StateId, SymbolId, TooManyRules,
};

/// Up to this many pairs of a state and a symbol, rules 6, 9 and 10 are written for all. Beyond
/// that, they are written only where they can be of use.
const ALL_PAIRS: usize = 10_000;

/// Rules 1 to 3 come first, then the upper model's in their order.
pub const BOOT_RULES: u32 = 3;
pub const SPAWN_DORMANT: RuleId = RuleId(0);
pub const SPAWN_FIRST: RuleId = RuleId(1);

/// What a lower state is for, with the upper state that it stands for.
#[derive(Clone, Copy)]
pub enum Phase {
    /// The dormant threads are being spawned.
    Boot,
    /// `(g, 0)`: a thread applies the upper model's rules.
    Runs(StateId),
    /// `(g, 1)`: it has locked itself, and must be switched out.
    Leaves(StateId),
    /// `(g, 2)`: the next thread is being picked.
    Picks(StateId),
    /// `(g, γ)`: a dormant thread is to become γ.
    Wakes(StateId, SymbolId),
}

/// What a rule of the construction's own is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    SpawnDormant,
    SpawnFirst,
    Start,
    Leave,
    Step,
    Unlock,
    /// These two have the upper symbol of the new thread.
    Pick(SymbolId),
    Wake(SymbolId),
}

impl Purpose {
    /// Traces of programs know a rule by these words.
    pub fn signature(self) -> &'static str {
        match self {
            Purpose::SpawnDormant => "spawn a dormant thread",
            Purpose::SpawnFirst => "spawn the first thread",
            Purpose::Start => "start it",
            Purpose::Leave => "lock the thread that leaves",
            Purpose::Step => "step between two contexts",
            Purpose::Unlock => "unlock the thread that enters",
            Purpose::Pick(_) => "pick a thread that has not run",
            Purpose::Wake(_) => "wake a dormant thread for it",
        }
    }
}

/// What the parts of the lower model are for.
pub struct Construction {
    /// By lower state.
    pub phases: Vec<Phase>,
    /// What each of the construction's own rules is for, in their order.
    pub purposes: Vec<Purpose>,
    /// For each upper symbol that is ever spawned, its barred copy.
    pub barred: Vec<Option<SymbolId>>,
    pub dormant: SymbolId,
    /// A thread that takes one step between two contexts, to force the switch.
    pub step: SymbolId,
    /// Lies beneath each simulated stack, so that a thread that has finished can still leave.
    pub bottom: SymbolId,
    pub lock: SymbolId,
}

struct Writer<'a> {
    upper: &'a Arc<Model>,
    lower: Builder,
    key: Construction,
    has_all_pairs: bool,
}

fn runs(state: StateId) -> StateId {
    StateId(3 * state.0 + 1)
}

fn leaves(state: StateId) -> StateId {
    StateId(3 * state.0 + 2)
}

fn picks(state: StateId) -> StateId {
    StateId(3 * state.0 + 3)
}

/// `upper` must have no kill rules.
pub fn construct(upper: &Arc<Model>) -> Result<(Model, Construction), TooManyRules> {
    let mut writer = Writer::new(upper);
    let leaving = writer.leaving_heads()?;
    TooManyRules::check((3 * upper.rules.len() + 2 * upper.states.len() + leaving.len()) as u128)?;
    writer.boot();
    writer.copy_rules();
    for (state, top) in leaving {
        writer.leave(state, top);
    }
    for state in upper.states.ids() {
        writer.enter(state);
    }
    Ok((writer.lower.finish(), writer.key))
}

impl<'a> Writer<'a> {
    /// Makes the symbols, and the states but those of [`Phase::Wakes`].
    fn new(upper: &'a Arc<Model>) -> Self {
        let mut lower = Builder::new(match upper.bound {
            Bound::Finite(k) => Bound::Finite(k + 2),
            Bound::Unbounded => Bound::Unbounded,
        });
        lower.inherit = true;
        lower.symbols = upper.symbols.clone();
        let [boot, dormant, step, bottom, lock] =
            ["γ0'", "γdorm", "γstep", "⊥", "⊤"].map(|name| lower.symbols.fresh(name));
        lower.locks = [&upper.locks[..], &[lock]].concat();
        lower.start = (lower.states.fresh("g0'"), boot);
        lower.targets = upper.targets.iter().copied().map(picks).collect();
        let mut phases = vec![Phase::Boot];
        for state in upper.states.ids() {
            for phase in 0..3 {
                lower.states.fresh(format!("({},{phase})", upper.states.name(state)));
            }
            phases.extend([Phase::Runs(state), Phase::Leaves(state), Phase::Picks(state)]);
        }
        let barred = vec![None; upper.symbols.len()];
        let key =
            Construction { phases, purposes: Vec::new(), barred, dormant, step, bottom, lock };
        let has_all_pairs = upper.states.len() * upper.symbols.len() <= ALL_PAIRS;
        Writer { upper, lower, key, has_all_pairs }
    }

    /// Rules 1 to 3: any number of dormant threads, and then the first thread.
    fn boot(&mut self) {
        let Construction { dormant, bottom, .. } = self.key;
        let (boot, main) = self.lower.start;
        let (state, symbol) = self.upper.start;
        self.lower.rule(boot, main, boot, &[main], Effect::Spawn(dormant));
        self.lower.rule(boot, main, boot, &[], Effect::Spawn(bottom));
        self.lower.rule(boot, bottom, runs(state), &[symbol, bottom], Effect::None);
        self.key.purposes.extend([Purpose::SpawnDormant, Purpose::SpawnFirst, Purpose::Start]);
    }

    /// Rules 4 and 5: the upper model's own, which spawn barred symbols.
    fn copy_rules(&mut self) {
        let upper = self.upper;
        for id in upper.rule_ids() {
            let rule = &upper[id];
            let effect =
                rule.spawned().map_or(Effect::None, |child| Effect::Spawn(self.bar(child)));
            self.lower.line = rule.line;
            let copy =
                self.lower.rule(runs(rule.from), rule.top, runs(rule.to), &rule.push, effect);
            if let Some(label) = upper.labels.get(&id) {
                self.lower.labels.insert(copy, label.clone());
            }
        }
        self.lower.line = 0;
    }

    fn bar(&mut self, symbol: SymbolId) -> SymbolId {
        let name = self.upper.symbols.name(symbol);
        let fresh = || self.lower.symbols.fresh(format!("(bar,{name})"));
        *self.key.barred[symbol.index()].get_or_insert_with(fresh)
    }

    /// Rule 6: a thread ends its context.
    fn leave(&mut self, state: StateId, top: SymbolId) {
        let step = Effect::Spawn(self.key.step);
        self.lower.rule(runs(state), top, leaves(state), &[self.key.lock, top], step);
        self.key.purposes.push(Purpose::Leave);
    }

    /// Rules 7 to 10: the next context begins, of a thread that has run or of a new one.
    fn enter(&mut self, state: StateId) {
        self.lower.rule(leaves(state), self.key.step, picks(state), &[], Effect::None);
        self.lower.rule(picks(state), self.key.lock, runs(state), &[], Effect::None);
        self.key.purposes.extend([Purpose::Step, Purpose::Unlock]);
        let symbols: Vec<SymbolId> = match self.has_all_pairs {
            true => self.upper.symbols.ids().collect(),
            false => self.upper.awaited_in(state).collect(),
        };
        for symbol in symbols {
            self.wake(state, symbol);
        }
    }

    /// Rules 9 and 10, if `symbol` is ever spawned.
    fn wake(&mut self, state: StateId, symbol: SymbolId) {
        let Some(barred) = self.key.barred[symbol.index()] else { return };
        let Construction { dormant, bottom, .. } = self.key;
        let upper = self.upper;
        let name = format!("({},{})", upper.states.name(state), upper.symbols.name(symbol));
        let wakes = self.lower.states.fresh(name);
        self.key.phases.push(Phase::Wakes(state, symbol));
        self.lower.rule(picks(state), barred, wakes, &[], Effect::None);
        self.lower.rule(wakes, dormant, runs(state), &[symbol, bottom], Effect::None);
        self.key.purposes.extend([Purpose::Pick(symbol), Purpose::Wake(symbol)]);
    }

    /// Where a thread may be switched out: anywhere, or only where the start or a rule leaves it.
    fn leaving_heads(&self) -> Result<Vec<(StateId, SymbolId)>, TooManyRules> {
        let upper = self.upper;
        let bottom = self.key.bottom;
        if self.has_all_pairs {
            let heads = |state| upper.symbols.ids().chain([bottom]).map(move |top| (state, top));
            return Ok(upper.states.ids().flat_map(heads).collect());
        }
        let beneath = Beneath::new(&Machine::new(upper.clone()));
        let pops = upper.rules.iter().filter(|rule| rule.push.is_empty());
        TooManyRules::check(pops.map(|rule| beneath.of(rule.top).len() as u128).sum())?;
        let mut heads = vec![upper.start];
        for rule in &upper.rules {
            if let Some(&top) = rule.push.first() {
                heads.push((rule.to, top));
                continue;
            }
            for uncovered in beneath.of(rule.top) {
                heads.push((rule.to, uncovered.unwrap_or(bottom)));
            }
        }
        heads.sort_unstable();
        heads.dedup();
        Ok(heads)
    }
}
