//! The context-free grammar of one thread's lives. Its words are sequences of rules; its letters are their spawns.
//!
//! Only what is reachable and productive is built, so a nonterminal's first production never leads back to it.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::life::{Life, NOWHERE, ROOT};
use crate::budget::{Budget, Limit};
use crate::model::{Model, RuleId, StateId, SymbolId};

pub type Nonterminal = u32;
/// A context and a global state.
pub type Control = (u32, StateId);
/// A control and the symbol on top.
type Head = (Control, SymbolId);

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

#[derive(Clone, Copy)]
pub struct Terminal {
    pub rule: RuleId,
    /// Whether a new context begins with it.
    pub resumes: bool,
    pub letter: Option<u32>,
}

pub struct Production {
    pub left: Nonterminal,
    pub terminal: Option<Terminal>,
    pub parts: SmallVec<[Nonterminal; 2]>,
    /// How many parts come before the terminal.
    pub leading: usize,
}

#[derive(Default)]
pub struct Grammar {
    pub productions: Vec<Production>,
    /// For each nonterminal, its productions.
    pub alternatives: Vec<Vec<u32>>,
    /// For each letter: in which context, counted from 1, which symbol is spawned.
    pub letters: IndexSet<(u32, SymbolId), FxBuildHasher>,
    pub ends: Vec<(Control, Nonterminal)>,
    tops: FxHashMap<Control, Vec<SymbolId>>,
}

/// What to do once a symbol has been popped.
#[derive(Clone, Copy)]
enum Then {
    /// That pops `caller`'s symbol too.
    Return {
        caller: Head,
        terminal: Terminal,
        first: Option<Nonterminal>,
    },
    /// That uncovers `second`, which `caller`'s rule pushed.
    Continue {
        caller: Head,
        reached: Nonterminal,
        terminal: Terminal,
        second: SymbolId,
    },
    Uncover {
        level: usize,
        reached: Nonterminal,
    },
}

#[derive(Default)]
struct Call {
    waiting: Vec<Then>,
    results: Vec<(Control, Nonterminal)>,
}

struct Tabulation<'a> {
    life: &'a Life,
    model: &'a Model,
    grammar: Grammar,
    meanings: IndexSet<Meaning, FxBuildHasher>,
    calls: FxHashMap<Head, Call>,
    ready: VecDeque<(Then, Control, Nonterminal)>,
}

impl Grammar {
    pub fn new(life: &Life, model: &Model, budget: &Budget) -> Result<Self, Limit> {
        let mut table = Tabulation {
            life,
            model,
            grammar: Grammar::default(),
            meanings: IndexSet::default(),
            calls: FxHashMap::default(),
            ready: VecDeque::new(),
        };
        table.produce(Meaning::Uncovers(0, (ROOT, NOWHERE)), None, &[], 0);
        let mut next = 0;
        while let Some(&meaning) = table.meanings.get_index(next) {
            table.follow(meaning, next as Nonterminal);
            next += 1;
            while let Some((then, control, popped)) = table.ready.pop_front() {
                table.resume(then, control, popped);
            }
            budget.check(table.grammar.bytes() * 2)?;
        }
        Ok(table.grammar)
    }

    pub fn bytes(&self) -> usize {
        self.productions.len() * (size_of::<Production>() + 8) + self.alternatives.len() * 64
    }

    /// The symbols that can be on top at a control.
    pub fn tops_at(&self, control: Control) -> &[SymbolId] {
        self.tops.get(&control).map_or(&[], Vec::as_slice)
    }
}

impl Tabulation<'_> {
    fn produce(
        &mut self,
        left: Meaning,
        terminal: Option<Terminal>,
        parts: &[Nonterminal],
        leading: usize,
    ) {
        let (left, is_new) = self.meanings.insert_full(left);
        let Grammar { productions, alternatives, .. } = &mut self.grammar;
        if is_new {
            alternatives.push(Vec::new());
        }
        alternatives[left].push(productions.len() as u32);
        productions.push(Production {
            left: left as Nonterminal,
            terminal,
            parts: parts.into(),
            leading,
        });
    }

    fn wait(&mut self, head: Head, then: Then) {
        let call = self.calls.entry(head).or_default();
        call.waiting.push(then);
        self.ready.extend(call.results.iter().map(|&(control, popped)| (then, control, popped)));
    }

    /// Draws the consequences of a new nonterminal.
    fn follow(&mut self, meaning: Meaning, id: Nonterminal) {
        match meaning {
            Meaning::Reaches(head @ (control, top)) => {
                self.grammar.tops.entry(control).or_default().push(top);
                if control.0 != ROOT {
                    self.produce(Meaning::Ends(control), None, &[id], 1);
                    if self.model.is_target(control.1) {
                        return;
                    }
                    self.apply_rules(head, id, control);
                }
                let life = self.life;
                for &context in life.resumes.get(&control).into_iter().flatten() {
                    self.apply_rules(head, id, (context, life.contexts[context as usize].entered));
                }
            }
            Meaning::Pops(head, control) => {
                let call = self.calls.entry(head).or_default();
                call.results.push((control, id));
                self.ready.extend(call.waiting.iter().map(|&then| (then, control, id)));
            }
            Meaning::Uncovers(level, control) => match self.life.stack.get(level) {
                Some(&top) => {
                    self.produce(Meaning::Reaches((control, top)), None, &[id], 1);
                    self.wait((control, top), Then::Uncover { level, reached: id });
                }
                None => self.produce(Meaning::Ends(control), None, &[id], 1),
            },
            Meaning::Ends(control) => self.grammar.ends.push((control, id)),
        }
    }

    /// The rules for `caller`'s symbol at `(context, state)`, which is its own control or the start of the next context.
    fn apply_rules(&mut self, caller: Head, reached: Nonterminal, (context, state): Control) {
        let model = self.model;
        let child_can_run =
            model.bound.allows(model.child_switches(self.life.switches_in(context)));
        for &id in model.rules_at(state, caller.1) {
            let rule = &model[id];
            let child = rule.spawned().filter(|&s| {
                child_can_run && (model.is_killable(s) || !model.rules_on(s).is_empty())
            });
            let depth = self.life.contexts[context as usize].depth;
            let letter =
                child.map(|symbol| self.grammar.letters.insert_full((depth, symbol)).0 as u32);
            let terminal = Terminal { rule: id, resumes: context != caller.0.0, letter };
            let next: Control = (context, rule.to);
            let Some(&top) = rule.push.first() else {
                self.produce(Meaning::Pops(caller, next), Some(terminal), &[], 0);
                continue;
            };
            self.produce(Meaning::Reaches((next, top)), Some(terminal), &[reached], 1);
            let then = match rule.push.get(1) {
                Some(&second) => Then::Continue { caller, reached, terminal, second },
                None => Then::Return { caller, terminal, first: None },
            };
            self.wait((next, top), then);
        }
    }

    fn resume(&mut self, then: Then, control: Control, popped: Nonterminal) {
        match then {
            Then::Return { caller, terminal, first } => {
                let parts: SmallVec<[Nonterminal; 2]> = first.into_iter().chain([popped]).collect();
                self.produce(Meaning::Pops(caller, control), Some(terminal), &parts, 0);
            }
            Then::Continue { caller, reached, terminal, second } => {
                self.produce(
                    Meaning::Reaches((control, second)),
                    Some(terminal),
                    &[reached, popped],
                    1,
                );
                self.wait(
                    (control, second),
                    Then::Return { caller, terminal, first: Some(popped) },
                );
            }
            Then::Uncover { level, reached } => {
                self.produce(Meaning::Uncovers(level + 1, control), None, &[reached, popped], 2);
            }
        }
    }
}
