//! The debugger as it is when its rules are a table.

use std::ops::Deref;

use super::{Candidate, Debugger, Failure};
use crate::base::text::counted;
use crate::lang::Source;
use crate::lower::Guide;
use crate::session::story::{ModelRun, Story};
use crate::system::table::{Machine, Move, Refusal, Thread, ThreadId};

/// Symbols of one stack that `print` spells out as text.
const MOST_SYMBOLS: usize = 40;

/// A debugger with its table, and the machine at its cursor.
#[derive(Clone, Copy)]
pub struct TableRun<'a> {
    debugger: &'a Debugger,
    source: &'a Source,
    machine: &'a Machine,
}

impl Deref for TableRun<'_> {
    type Target = Debugger;

    fn deref(&self) -> &Debugger {
        self.debugger
    }
}

impl<'a> TableRun<'a> {
    pub(super) fn new(debugger: &'a Debugger, source: &'a Source, machine: &'a Machine) -> Self {
        TableRun { debugger, source, machine }
    }

    pub fn debugger(&self) -> &'a Debugger {
        self.debugger
    }

    pub fn source(&self) -> &'a Source {
        self.source
    }

    pub fn machine(&self) -> &'a Machine {
        self.machine
    }

    /// What explains the model, if it is a generated one.
    pub fn guide(&self) -> Option<&'a dyn Guide> {
        self.source.layer.as_ref()?.guide()
    }

    /// The run, to be told in the terms of the layer that is shown.
    pub fn model_run(&self) -> ModelRun<'a> {
        let tier = self.shown_layer().map(|_| self.tier);
        ModelRun { source: self.source, history: self.debugger.history(), tier }
    }

    /// The step that led here, if the model is a generated one and so has words for it. At the
    /// start, what is about to happen.
    pub fn last_step(&self) -> Option<String> {
        let guide = self.guide()?;
        let Some(deed) = self.model_run().tell_step(self.machine) else {
            return Some(guide.state_legend(self.machine.state())?.meaning);
        };
        Some(format!("Step {}: {} {deed}.", self.machine.steps(), self.machine.active().id))
    }

    /// The story of the steps after `before`, up to the cursor.
    pub fn story(&self, before: usize) -> Story {
        self.model_run().story(before, self.machine.steps(), self.explain())
    }

    /// A thread's symbols, top first, up to `most`.
    pub fn spell_stack(&self, thread: &Thread, most: usize) -> String {
        let depth = self.machine.depth(thread);
        let symbols = self.machine.stack(thread).take(most);
        let symbols: Vec<_> = symbols.map(|it| self.machine.model().symbols.show(it)).collect();
        match depth {
            0 => "ε".to_owned(),
            _ if depth > most => format!("{} … ({})", symbols.join(" "), counted(depth, "symbol")),
            _ => symbols.join(" "),
        }
    }

    /// A move with what it says: in the terms of the layer that is shown, where it has some.
    pub fn spell_move(&self, action: Move) -> String {
        let Some(rule) = action.rule() else { return action.to_string() };
        if let Some(narrated) = self.shown_layer().and_then(|layer| layer.narrate(rule)) {
            return narrated;
        }
        let victim = match action {
            Move::Kill(_, victim) => format!(" on {victim}"),
            _ => String::new(),
        };
        format!("rule {}{victim}  {}", rule.number(), self.source.rule_as_written(rule))
    }

    /// The moves of the layer that is shown.
    pub fn candidates(&self) -> Vec<Candidate> {
        let Some(layer) = self.shown_layer() else {
            return self.machine.moves().into_iter().map(Candidate::Plain).collect();
        };
        let choices = layer.choices(self.tier, self.machine).into_iter();
        let mut candidates: Vec<Candidate> =
            choices.map(|it| Candidate::Above(self.tier, it)).collect();
        if layer.keeps_switches() {
            let switches = self.machine.waiting().map(|thread| Move::Switch(thread.id));
            candidates.extend(switches.map(Candidate::Plain));
        }
        candidates
    }

    pub fn spell_candidate(&self, candidate: &Candidate) -> String {
        match (candidate, self.layer()) {
            (Candidate::Plain(action), _) => self.spell_move(*action),
            (Candidate::Above(tier, choice), Some(layer)) => {
                layer.label(*tier, self.machine, choice)
            }
            (Candidate::Above(..), None) => String::new(),
        }
    }

    /// The step that made a thread, or the symbol `depth` places below its top, and its name.
    pub(super) fn origin(
        &self,
        id: ThreadId,
        depth: Option<usize>,
    ) -> Result<(usize, String), Failure> {
        let machine = self.machine;
        let missing = || Failure::Refused(Refusal::NoSuchThread(id).explain(machine));
        let thread = machine.thread(id).ok_or_else(missing)?;
        let Some(depth) = depth else { return Ok((self.history().birth(thread), id.to_string())) };
        let Some(symbol) = machine.stack(thread).nth(depth) else {
            let symbols = counted(machine.depth(thread), "symbol");
            return Err(Failure::Refused(format!("{id} has only {symbols}")));
        };
        let name = format!("{} on {id}", machine.model().symbols.show(symbol));
        Ok((self.history().origin(thread, depth), name))
    }

    /// The configuration and its moves.
    pub(super) fn print(&self) -> Vec<String> {
        let machine = self.machine;
        let state = machine.model().states.show(machine.state());
        let mut lines =
            vec![format!("step {}: state {state}, {}", machine.steps(), machine.status().key())];
        if let Some(layer) = self.layer() {
            let view = layer.view(machine, &|| self.history().taken_back());
            lines.extend(view.state.iter().map(|line| format!("  {line}")));
            for (title, parts) in &view.sections {
                lines.push(format!("  {title}: {}", parts.join("; ")));
            }
        }
        lines.extend(self.last_step().map(|sentence| format!("  {sentence}")));
        lines.push(self.spell_thread("active", machine.active()));
        lines.extend(machine.inactive().map(|thread| self.spell_thread("inactive", thread)));
        for action in machine.moves() {
            lines.push(match action.rule() {
                Some(rule) => {
                    format!("  move     {action}  # {}", self.source.rule_as_written(rule))
                }
                None => format!("  move     {action}"),
            });
        }
        lines
    }

    pub(super) fn spell_thread(&self, role: &str, thread: &Thread) -> String {
        let meaning = self.layer().and_then(|layer| layer.describe_thread(self.machine, thread));
        let meaning = meaning.map(|text| format!("  ({text})")).unwrap_or_default();
        let stack = self.spell_stack(thread, MOST_SYMBOLS);
        let switches = counted(thread.switches as usize, "switch");
        format!("  {role:<9}{}  {stack}  [{switches}]{meaning}", thread.id)
    }
}
