//! A compiled program, seen as a program: variables, calls, statements, and who waits for whom.

use rustc_hash::FxHashMap;

use super::compile::Compiled;
use super::execute::{Frame, Shared};
use super::program::{Action, Instruction, Slot, Variable};
use super::syntax::{Type, Value};
use crate::budget::{Budget, Limit};
use crate::check::{Finding, Property, Query};
use crate::model::{Machine, Move, Reason, RuleId, StateId, Status, SymbolId, Thread, ThreadId};
use crate::source::{
    Choice, Choices, Decide, Describe, Layer, Measure, Past, Remark, Statements, Taken, View,
};
use crate::text::{counted, listed};

/// Threads whose waiting is spelled out, and whose positions are marked in the source.
const MOST_EXPLAINED: usize = 50;
const MOST_MARKED: usize = 2000;

impl Compiled {
    fn frame(&self, symbol: SymbolId) -> Option<(&Frame, &Instruction)> {
        self.frames
            .get_index(symbol.index())
            .map(|frame| (frame, &self.program.instructions[frame.at]))
    }

    fn globals(&self, state: StateId) -> &[Value] {
        self.states[state.index()].globals()
    }

    /// The state now, or just before the failure.
    fn last_state(&self, machine: &Machine, past: Past<'_>) -> StateId {
        let failure = (self.states[machine.state().index()] == Shared::Failed)
            .then(|| past().next())
            .flatten();
        failure.map_or(machine.state(), |taken| machine.model()[taken.rule].from)
    }

    /// The step that took a lock which is held.
    fn taker(&self, lock: usize, past: Past<'_>) -> Option<Taken> {
        let holds = |state: StateId| self.globals(state).get(lock) == Some(&1);
        past().find(|taken| {
            self.rules
                .get(taken.rule.index())
                .is_some_and(|rule| holds(rule.to) && !holds(rule.from))
        })
    }

    /// The rule's statement, with how each `*` went.
    fn statement(&self, id: RuleId) -> Option<(&Instruction, String)> {
        let (_, instruction) = self.frame(self.rules.get(id.index())?.top)?;
        let aside = match (&instruction.action, self.choices.get(&id)) {
            (_, Some(choices)) => format!("  [{choices}]"),
            (Action::Call(..), _) => "  [call]".to_owned(),
            (Action::Receive { .. }, _) => "  [take the result]".to_owned(),
            _ => String::new(),
        };
        Some((instruction, format!("{}{aside}", instruction.text)))
    }

    /// The lock that a thread is waiting for.
    fn awaited(&self, machine: &Machine, thread: &Thread) -> Option<usize> {
        let is_held = |lock: usize| self.globals(machine.state()).get(lock) == Some(&1);
        self.program.step_at(self.frame(thread.top()?)?.0.at).find_map(|instruction| {
            match instruction.action {
                Action::Acquire(lock) if is_held(lock) => Some(lock),
                _ => None,
            }
        })
    }

    fn explain_wait(
        &self,
        machine: &Machine,
        thread: &Thread,
        past: Past<'_>,
    ) -> Option<(Remark, Option<ThreadId>)> {
        let (frame, instruction) = self.frame(thread.top()?)?;
        let waits = format!("{} waits at line {}", thread.id, instruction.line);
        let Some(lock) = self.awaited(machine, thread) else {
            let value = |slot: Slot| {
                let variable = self.program.variable(frame.at, slot);
                Some(format!(
                    "{} = {}",
                    variable.name,
                    variable.kind.show(self.program.read(
                        self.globals(machine.state()),
                        frame,
                        slot
                    )?)
                ))
            };
            let assumed = self
                .program
                .step_at(frame.at)
                .filter(|inner| matches!(inner.action, Action::Assume(_)));
            let values =
                listed(assumed.flat_map(|inner| inner.action.reads()).filter_map(value), 6, "and");
            let now = if values.is_empty() { values } else { format!(", while {values}") };
            return Some((format!("{waits} in `{}`{now}.", instruction.text).into(), None));
        };
        let taken = self.taker(lock, past)?;
        let (name, line) = (&self.program.globals[lock].name, self.rules[taken.rule.index()].line);
        let is_gone = machine.thread(taken.thread).is_none_or(|holder| holder.top().is_none());
        let ending = if is_gone { ", and ended without releasing" } else { "" };
        let text = format!(
            "{waits} for `{name}`, which {} took at line {line}, step {}{ending}.",
            taken.thread, taken.step
        );
        Some((Remark { text, step: Some(taken.step) }, Some(taken.thread)))
    }
}

/// A cycle in "waits for", as `T0 → T1 → T0`.
fn cycle(waits_for: &FxHashMap<ThreadId, ThreadId>) -> Option<String> {
    let closes = |&first: &ThreadId| {
        let path = std::iter::successors(waits_for.get(&first), |id| waits_for.get(id))
            .take(waits_for.len());
        let length = path.clone().position(|&id| id == first)?;
        Some((
            first,
            path.take(length + 1).fold(first.to_string(), |text, id| format!("{text} → {id}")),
        ))
    };
    waits_for.keys().filter_map(closes).min().map(|found| found.1)
}

impl Layer for Compiled {
    fn statements(&self) -> Option<&dyn Statements> {
        Some(self)
    }
}

impl Describe for Compiled {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let shown = self.last_state(machine, past);
        let mut state = self.variables_in(shown);
        for (index, line) in state.iter_mut().enumerate() {
            let is_held =
                self.program.globals[index].kind == Type::Lock && self.globals(shown)[index] == 1;
            line.extend(
                is_held
                    .then(|| self.taker(index, past))
                    .flatten()
                    .map(|taken| format!(" by {}", taken.thread)),
            );
        }
        state.extend(state.is_empty().then(|| "no globals".to_owned()));
        let position =
            |thread: &Thread| Some((self.line_of(thread.top()?)?, thread.id.to_string()));
        View {
            state,
            sections: Vec::new(),
            positions: machine.threads().take(MOST_MARKED).filter_map(position).collect(),
        }
    }

    fn describe_thread(&self, _machine: &Machine, thread: &Thread) -> Option<String> {
        self.describe_symbol(thread.top()?)
    }

    fn describe_symbol(&self, symbol: SymbolId) -> Option<String> {
        let (frame, instruction) = self.frame(symbol)?;
        let locals: String = self
            .locals(frame)
            .map(|(local, value)| format!(" {}={}", local.name, local.kind.show(value)))
            .collect();
        Some(format!(
            "{}:{}{locals}",
            self.program.routines[instruction.procedure].name, instruction.line
        ))
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        let (instruction, text) = self.statement(rule)?;
        let place =
            format!("{}:{}", self.program.routines[instruction.procedure].name, instruction.line);
        Some(format!("{place:<11} {text}"))
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        match self.states[machine.state().index()] {
            Shared::Plain(_) => {}
            Shared::Returning(..) => {
                return vec![
                    "A value is being returned. Only its caller can go on.".to_owned().into(),
                ];
            }
            Shared::Failed => {
                let failure = |taken: Taken| {
                    Some(Remark {
                        text: format!("In {}, {}.", taken.thread, self.failures.get(&taken.rule)?),
                        step: Some(taken.step),
                    })
                };
                return past().next().and_then(failure).into_iter().collect();
            }
        }
        let why = machine.why();
        let blocked = machine
            .threads()
            .filter(|thread| matches!(why.reason(thread), Reason::Locked | Reason::NoRule));
        let (mut remarks, mut waits_for) = (Vec::new(), FxHashMap::default());
        for thread in blocked.take(MOST_EXPLAINED) {
            if let Some((remark, holder)) = self.explain_wait(machine, thread, past) {
                remarks.push(remark);
                waits_for.extend(holder.map(|holder| (thread.id, holder)));
            }
        }
        let outlook = if machine.status() == Status::Stuck {
            ""
        } else {
            " Only another thread's `release` can break it."
        };
        let cycle = cycle(&waits_for)
            .map(|cycle| format!("Threads wait in a cycle: {cycle}.{outlook}").into());
        cycle.into_iter().chain(remarks).collect()
    }
}

impl Choices for Compiled {
    fn tiers(&self) -> &[&'static str] {
        &["program"]
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        self.rules
            .get(rule.index())
            .is_none_or(|rule| !matches!(self.states[rule.to.index()], Shared::Returning(..)))
    }

    fn is_between_moves(&self, _tier: usize, _machine: &Machine) -> bool {
        true
    }

    fn choices(&self, _tier: usize, machine: &Machine) -> Vec<Choice> {
        machine.matching(machine.active()).iter().map(|rule| Choice::of([rule.0])).collect()
    }

    fn keeps_switches(&self) -> bool {
        true
    }

    fn label(&self, _tier: usize, _machine: &Machine, choice: &Choice) -> String {
        choice
            .0
            .first()
            .and_then(|&rule| self.statement(RuleId(rule)))
            .map(|(at, text)| format!("line {}: {text}", at.line))
            .unwrap_or_default()
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let id = RuleId(*choice.0.first()?);
        let caller = || {
            machine
                .model()
                .rules_at(machine.model()[id].to, machine.stack(machine.active()).nth(1)?)
                .first()
                .copied()
        };
        let receive = if self.ends_move(id) { None } else { Some(caller()?) };
        Some([id].into_iter().chain(receive).map(Move::Apply).collect())
    }
}

impl Decide for Compiled {
    fn decide(&self, _: &Machine, _: Query, _: &Budget) -> Result<Finding, Limit> {
        Err(Limit::Engine)
    }
}

impl Measure for Compiled {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        let program = &self.program;
        let parts = [
            (program.routines.len(), "procedure"),
            (program.instructions.len(), "instruction"),
            (program.globals.len(), "global"),
        ];
        vec![("program", parts.map(|(count, noun)| counted(count, noun)).join(", "))]
    }

    fn bounded(&self, _budget: &Budget) -> Option<Property> {
        None
    }
}

impl Statements for Compiled {
    fn signature(&self, rule: RuleId) -> Option<String> {
        let (instruction, text) = self.statement(rule)?;
        Some(format!(
            "{}: {}",
            self.program.routines[instruction.procedure].name,
            text.replace(' ', "")
        ))
    }

    fn line_of(&self, symbol: SymbolId) -> Option<usize> {
        self.frame(symbol).map(|(_, instruction)| instruction.line)
    }

    fn variables(&self) -> Vec<String> {
        let locals = self
            .program
            .routines
            .iter()
            .flat_map(|routine| &routine.locals)
            .filter(|local| !local.name.ends_with(')'));
        self.program.globals.iter().chain(locals).map(|variable| variable.name.clone()).collect()
    }

    fn variables_in(&self, state: StateId) -> Vec<String> {
        let setting = |(variable, &value): (&Variable, &Value)| match variable.kind {
            Type::Lock => format!("{}: {}", variable.name, variable.kind.show(value)),
            kind => format!("{} = {}", variable.name, kind.show(value)),
        };
        self.program.globals.iter().zip(self.globals(state)).map(setting).collect()
    }

    fn changes(&self, rule: RuleId, variable: &str) -> bool {
        let Some(rule) = self
            .rules
            .get(rule.index())
            .filter(|rule| self.states[rule.to.index()] != Shared::Failed)
        else {
            return false;
        };
        let mut globals = self
            .program
            .globals
            .iter()
            .zip(self.globals(rule.from).iter().zip(self.globals(rule.to)));
        let changes_local = |(before, _): (&Frame, _)| {
            let after =
                rule.push.last().and_then(|&symbol| self.frame(symbol)).map(|(frame, _)| frame);
            self.program
                .step_at(before.at)
                .filter_map(|instruction| instruction.action.writes())
                .any(|slot| {
                    // A dead local's value is not known, so a write to it or over it counts as a change.
                    let (old, new) = (
                        self.program.read(&[], before, slot),
                        after.and_then(|after| self.program.read(&[], after, slot)),
                    );
                    matches!(slot, Slot::Local(_))
                        && self.program.variable(before.at, slot).name == variable
                        && (old.is_none() || old != new)
                })
        };
        globals.any(|(global, (old, new))| old != new && global.name == variable)
            || self.frame(rule.top).is_some_and(changes_local)
    }
}
