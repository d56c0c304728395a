//! The context-free grammar of one thread's lives.
//!
//! Its words are sequences of rules, and the *letter* of a rule is what it spawns. Only what is
//! reachable and productive is built, so a nonterminal's first production never leads back to it.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::contexts::{Contexts, Control, NOT_RUN};
use crate::base::budget::{Budget, Limit};
use crate::engine::net::Marking;
use crate::system::table::{Model, RuleId, SymbolId};

pub type Nonterminal = u32;
/// An index into [`Grammar::productions`].
pub type ProductionId = u32;
/// An index into [`Grammar::letters`].
pub type Letter = u32;

/// What a letter stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spawn {
    /// In which of the parent's contexts, counted from 1.
    pub depth: u32,
    pub symbol: SymbolId,
}

/// One step of the thread.
#[derive(Clone, Copy)]
pub struct Terminal {
    pub rule: RuleId,
    /// Whether a new context begins with it.
    pub resumes: bool,
    pub letter: Option<Letter>,
}

/// Its right side is at most two nonterminals, its *parts*, and at most one terminal.
pub struct Production {
    pub left: Nonterminal,
    pub terminal: Option<Terminal>,
    pub parts: SmallVec<[Nonterminal; 2]>,
    /// How many parts come before the terminal.
    pub leading: usize,
}

impl Production {
    /// What its terminal spawns, as a vector of letters.
    pub fn own_letter(&self) -> Marking {
        Marking::of(self.terminal.and_then(|terminal| terminal.letter))
    }
}

#[derive(Default)]
pub struct Grammar {
    pub productions: Vec<Production>,
    /// For each nonterminal, its productions.
    pub alternatives: Vec<Vec<ProductionId>>,
    pub letters: IndexSet<Spawn, FxBuildHasher>,
    /// Each control at which a life can stop, with the nonterminal of the lives that do.
    pub ends: Vec<(Control, Nonterminal)>,
    tops: FxHashMap<Control, Vec<SymbolId>>,
}

impl Grammar {
    /// The lives of a thread over the sequences in `contexts`.
    pub fn new(contexts: &Contexts, model: &Model, budget: &Budget) -> Result<Self, Limit> {
        let mut table = Tabulation {
            contexts,
            model,
            grammar: Grammar::default(),
            meanings: IndexSet::default(),
            calls: FxHashMap::default(),
            ready: VecDeque::new(),
        };
        table.produce(Meaning::Uncovers(0, Control::START), &[], None, &[]);
        let mut next = 0;
        while let Some(&meaning) = table.meanings.get_index(next) {
            table.follow(meaning, next as Nonterminal);
            next += 1;
            while let Some((then, pop)) = table.ready.pop_front() {
                table.resume(then, pop);
            }
            budget.check(table.grammar.bytes() * 2)?;
        }
        Ok(table.grammar)
    }

    pub fn bytes(&self) -> usize {
        self.productions.len() * (size_of::<Production>() + 8) + self.alternatives.len() * 64
    }

    pub fn production(&self, id: ProductionId) -> &Production {
        &self.productions[id as usize]
    }

    pub fn spawn(&self, letter: Letter) -> Spawn {
        self.letters[letter as usize]
    }

    /// The symbols that can be on top at a control.
    pub fn tops_at(&self, control: Control) -> &[SymbolId] {
        self.tops.get(&control).map_or(&[], Vec::as_slice)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Head {
    control: Control,
    top: SymbolId,
}

/// Which stretches of a life a nonterminal derives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Meaning {
    /// From the start of the life to this head.
    Reaches(Head),
    /// From this head until its symbol is popped, arriving at this control.
    Pops(Head, Control),
    /// From the start until this many symbols of the initial stack are popped.
    Uncovers(usize, Control),
    /// From the start to this control.
    Ends(Control),
}

/// One way in which the symbol of a head is popped.
#[derive(Clone, Copy)]
struct Pop {
    arrives: Control,
    words: Nonterminal,
}

/// What follows once the symbol of a head has been popped.
#[derive(Clone, Copy)]
enum Then {
    /// That pops `caller`'s symbol too. `first` popped the other one, if the rule pushed two.
    Return { caller: Head, terminal: Terminal, first: Option<Nonterminal> },
    /// That uncovers `second`, which `caller`'s rule pushed.
    Continue { caller: Head, reached: Nonterminal, terminal: Terminal, second: SymbolId },
    /// That was the symbol at `level` of the initial stack.
    Uncover { level: usize, reached: Nonterminal },
}

/// What is known of one head. Each of `waiting` meets each of `pops`, whichever comes first.
#[derive(Default)]
struct Call {
    waiting: Vec<Then>,
    pops: Vec<Pop>,
}

/// The grammar while it is built, by the usual summaries of calls.
struct Tabulation<'a> {
    contexts: &'a Contexts,
    model: &'a Model,
    grammar: Grammar,
    /// A nonterminal is its index here.
    meanings: IndexSet<Meaning, FxBuildHasher>,
    calls: FxHashMap<Head, Call>,
    ready: VecDeque<(Then, Pop)>,
}

impl Tabulation<'_> {
    /// Adds the production `left → before terminal after`.
    fn produce(
        &mut self,
        left: Meaning,
        before: &[Nonterminal],
        terminal: Option<Terminal>,
        after: &[Nonterminal],
    ) {
        let (left, is_new) = self.meanings.insert_full(left);
        let Grammar { productions, alternatives, .. } = &mut self.grammar;
        if is_new {
            alternatives.push(Vec::new());
        }
        alternatives[left].push(productions.len() as ProductionId);
        productions.push(Production {
            left: left as Nonterminal,
            terminal,
            parts: before.iter().chain(after).copied().collect(),
            leading: before.len(),
        });
    }

    fn wait(&mut self, head: Head, then: Then) {
        let call = self.calls.entry(head).or_default();
        call.waiting.push(then);
        self.ready.extend(call.pops.iter().map(|&pop| (then, pop)));
    }

    /// Draws the consequences of a new nonterminal.
    fn follow(&mut self, meaning: Meaning, id: Nonterminal) {
        match meaning {
            Meaning::Reaches(head) => self.go_on_from(head, id),
            Meaning::Pops(head, arrives) => {
                let pop = Pop { arrives, words: id };
                let call = self.calls.entry(head).or_default();
                call.pops.push(pop);
                self.ready.extend(call.waiting.iter().map(|&then| (then, pop)));
            }
            Meaning::Uncovers(level, control) => match self.contexts.stack.get(level) {
                Some(&top) => {
                    let head = Head { control, top };
                    self.produce(Meaning::Reaches(head), &[id], None, &[]);
                    self.wait(head, Then::Uncover { level, reached: id });
                }
                None => self.produce(Meaning::Ends(control), &[id], None, &[]),
            },
            Meaning::Ends(control) => self.grammar.ends.push((control, id)),
        }
    }

    /// At a head the life can stop, go on in the same context, or go on in a next one.
    fn go_on_from(&mut self, head: Head, reached: Nonterminal) {
        let control = head.control;
        self.grammar.tops.entry(control).or_default().push(head.top);
        if control.context != NOT_RUN {
            self.produce(Meaning::Ends(control), &[reached], None, &[]);
            if self.model.is_target(control.state) {
                return;
            }
            self.apply_rules(head, reached, control);
        }
        let contexts = self.contexts;
        for resumed in contexts.resumptions(control) {
            self.apply_rules(head, reached, resumed);
        }
    }

    /// Applies the rules for `caller`'s symbol `at` its own control or the start of a next context.
    fn apply_rules(&mut self, caller: Head, reached: Nonterminal, at: Control) {
        let model = self.model;
        for &id in model.rules_at(at.state, caller.top) {
            let rule = &model[id];
            let letter = rule.spawned().and_then(|child| self.letter(child, at));
            let resumes = at.context != caller.control.context;
            let terminal = Terminal { rule: id, resumes, letter };
            let control = Control { state: rule.to, ..at };
            let Some(&top) = rule.push.first() else {
                self.produce(Meaning::Pops(caller, control), &[], Some(terminal), &[]);
                continue;
            };
            let next = Head { control, top };
            self.produce(Meaning::Reaches(next), &[reached], Some(terminal), &[]);
            let then = match rule.push.get(1) {
                Some(&second) => Then::Continue { caller, reached, terminal, second },
                None => Then::Return { caller, terminal, first: None },
            };
            self.wait(next, then);
        }
    }

    /// The letter for a spawn, unless the child can make no difference.
    fn letter(&mut self, symbol: SymbolId, at: Control) -> Option<Letter> {
        let model = self.model;
        let switches = model.child_switches(self.contexts.switches_in(at.context));
        let has_use = model.is_killable(symbol) || !model.rules_on(symbol).is_empty();
        if !has_use || !model.bound.allows(switches) {
            return None;
        }
        let spawn = Spawn { depth: self.contexts.depth(at.context), symbol };
        Some(self.grammar.letters.insert_full(spawn).0 as Letter)
    }

    fn resume(&mut self, then: Then, pop: Pop) {
        match then {
            Then::Return { caller, terminal, first } => {
                let parts: SmallVec<[_; 2]> = first.into_iter().chain([pop.words]).collect();
                self.produce(Meaning::Pops(caller, pop.arrives), &[], Some(terminal), &parts);
            }
            Then::Continue { caller, reached, terminal, second } => {
                let next = Head { control: pop.arrives, top: second };
                self.produce(Meaning::Reaches(next), &[reached], Some(terminal), &[pop.words]);
                self.wait(next, Then::Return { caller, terminal, first: Some(pop.words) });
            }
            Then::Uncover { level, reached } => {
                let left = Meaning::Uncovers(level + 1, pop.arrives);
                self.produce(left, &[reached, pop.words], None, &[]);
            }
        }
    }
}
