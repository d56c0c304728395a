//! A table, seen as a program: variables, calls, statements, and who waits for whom.

use rustc_hash::FxHashMap;

use super::Table;
use crate::base::budget::{Budget, Limit};
use crate::base::text::{Remark, listed};
use crate::engine::table::{Finding, Property, Query};
use crate::lang::conc::code::{Action, Instruction};
use crate::lang::conc::formula::Slot;
use crate::lang::conc::names::LiveCall;
use crate::lang::conc::value::{Role, Type, Value, Variable, address_of, cell_at};
use crate::lower::{Choice, Choices, Decide, Describe, Layer, Measure, Past};
use crate::lower::{Statements, Taken, View};
use crate::system::program::{Awaited, Note, Wait};
use crate::system::table::{Machine, Move, RuleId, StateId, Status, SymbolId, Thread, ThreadId};

/// Threads whose waiting is spelled out, and whose positions are marked in the source.
const MOST_EXPLAINED: usize = 50;
const MOST_MARKED: usize = 2000;
/// Elements of an array that are shown.
const MOST_ELEMENTS: usize = 20;

/// `x = 1`, `m: held` or `a = [1, 2]`.
fn setting(variable: &Variable, values: &[Value]) -> String {
    let sign = if variable.kind == Type::Lock { ":" } else { " =" };
    let mut shown: Vec<String> =
        values.iter().take(MOST_ELEMENTS).map(|&value| variable.kind.show(value)).collect();
    shown.extend((values.len() > MOST_ELEMENTS).then(|| "…".to_owned()));
    match variable.length {
        Some(_) => format!("{}{sign} [{}]", variable.name, shown.join(", ")),
        None => format!("{}{sign} {}", variable.name, shown.concat()),
    }
}

/// A cycle in "waits for", as `T0 → T1 → T0`.
fn cycle(waits_for: &FxHashMap<ThreadId, ThreadId>) -> Option<String> {
    let mut firsts: Vec<ThreadId> = waits_for.keys().copied().collect();
    firsts.sort_unstable();
    firsts.into_iter().find_map(|first| {
        let path = std::iter::successors(Some(first), |id| waits_for.get(id).copied());
        let length = path.clone().skip(1).take(waits_for.len()).position(|id| id == first)?;
        let names: Vec<String> = path.take(length + 2).map(|id| id.to_string()).collect();
        Some(names.join(" → "))
    })
}

impl Table {
    fn frame(&self, symbol: SymbolId) -> Option<(LiveCall, &Instruction)> {
        let frame = LiveCall::of(&self.listed.symbols.get_index(symbol.index())?.frame);
        let instruction = &self.program.instructions[frame.at];
        Some((frame, instruction))
    }

    /// The globals that have a value in a state, each with its cells.
    fn globals_in(&self, state: StateId) -> impl Iterator<Item = (&Variable, Vec<Value>)> {
        let cells = self.cells(&self.listed.states[state.index()]);
        let globals = self.program.top.globals.iter().filter(|it| it.kind != Type::Condition);
        globals.filter_map(move |global| Some((global, cells.get(global.cells())?.to_vec())))
    }

    /// The cells of a variable. `None` for a local that is dead.
    fn values_of(&self, slot: Slot, state: StateId, frame: &LiveCall) -> Option<Vec<Value>> {
        let variable = self.program.variable(frame.at, slot);
        if let Slot::Global(_) = slot {
            return Some(
                self.cells(&self.listed.states[state.index()]).get(variable.cells())?.to_vec(),
            );
        }
        let mut live = self.program.locals_of(frame);
        live.find(|(local, _)| local.offset == variable.offset).map(|(_, values)| values.to_vec())
    }

    /// The state now, or just before the failure.
    fn last_state(&self, machine: &Machine, past: Past<'_>) -> StateId {
        let has_failed = self.listed.states[machine.state().index()].is_over();
        let failure = has_failed.then(|| past().next()).flatten();
        failure.map_or(machine.state(), |taken| machine.model()[taken.rule].from)
    }

    /// The step that took a lock which is held.
    fn taker(&self, lock: usize, past: Past<'_>) -> Option<Taken> {
        past().find(|taken| {
            let remarks = self.listed.remarks.get(&taken.rule);
            remarks.is_some_and(|it| {
                it.fault.is_none() && it.notes.contains(&Note::Acquires(address_of(lock)))
            })
        })
    }

    /// The rule's statement, with how each `*` went.
    fn statement(&self, id: RuleId) -> Option<(&Instruction, String)> {
        let (_, instruction) = self.frame(self.listed.rules.get(id.index())?.top)?;
        let notes = self.listed.remarks.get(&id).into_iter().flat_map(|remarks| &remarks.notes);
        let choice = |note: &Note| if let Note::Chose(it) = note { Some(it.clone()) } else { None };
        let choices: Vec<String> = notes.filter_map(choice).collect();
        let aside = match &instruction.action {
            _ if !choices.is_empty() => format!("  [{}]", choices.join(", ")),
            Action::Call(..) => "  [call]".to_owned(),
            Action::Receive(..) => "  [take the result]".to_owned(),
            _ => String::new(),
        };
        Some((instruction, format!("{}{aside}", instruction.text)))
    }

    fn procedure_of(&self, instruction: &Instruction) -> &str {
        &self.program.routines[instruction.procedure].name
    }

    /// Why a thread waits, if it does, and which thread it waits for.
    fn explain_wait(
        &self,
        machine: &Machine,
        thread: &Thread,
        past: Past<'_>,
    ) -> Option<(Remark, Option<ThreadId>)> {
        let (frame, _) = self.frame(thread.top()?)?;
        let state = &self.listed.states[machine.state().index()];
        let wait = self.listed.wait_of((machine.state(), thread.top()?))?;
        let waits = format!("{} waits at line {}", thread.id, wait.location.line);
        let Awaited::Lock(address) = wait.awaited else {
            let cause = self.describe_wait(wait, machine.state(), &frame)?;
            return Some((format!("{waits} {cause}.").into(), None));
        };
        let lock = cell_at(address);
        let name = self.program.top.name_of(lock);
        if self.cells(state)[lock] == 0 {
            let text = format!("{waits} for `{name}`, which its own `atomic` block has taken.");
            return Some((text.into(), None));
        }
        let Taken { step, thread: holder, rule } = self.taker(lock, past)?;
        let line = self.listed.rules[rule.index()].line;
        let is_gone = machine.thread(holder).is_none_or(|holder| holder.top().is_none());
        let ending = if is_gone { ", and ended without releasing" } else { "" };
        let text = format!(
            "{waits} for `{name}`, which {holder} took at line {line}, step {step}{ending}."
        );
        Some((Remark { text, step: Some(step) }, Some(holder)))
    }

    /// What a thread waits for that is no lock.
    fn describe_wait(&self, wait: Wait, state: StateId, frame: &LiveCall) -> Option<String> {
        let name = |address| self.program.top.name_of(cell_at(address));
        match wait.awaited {
            Awaited::Semaphore(address) => return Some(format!("for `{}`", name(address))),
            Awaited::Signal(address) => {
                return Some(format!("for a signal on `{}`", name(address)));
            }
            Awaited::Children => return Some("for the threads that it spawned".to_owned()),
            _ => {}
        }
        let at = frame.at;
        let guard = self.program.step_at(at).iter().find(|it| it.location == wait.location)?;
        let mut slots: Vec<Slot> = guard.action.reads().iter().map(|place| place.slot).collect();
        slots.sort_unstable();
        slots.dedup();
        let setting = |slot| {
            Some(setting(self.program.variable(at, slot), &self.values_of(slot, state, frame)?))
        };
        let values = listed(slots.into_iter().filter_map(setting), 6, "and");
        let now = if values.is_empty() { values } else { format!(", while {values}") };
        Some(format!("in `{}`{now}", self.program.instructions[at].text))
    }

    fn explain_failure(&self, taken: Taken) -> Option<Remark> {
        let fault = self.listed.remarks.get(&taken.rule)?.fault.as_ref()?;
        let line = fault.location.line;
        let mut sentences =
            vec![format!("In {}, at line {line}, {}.", taken.thread, fault.message)];
        sentences.extend(fault.details.iter().cloned());
        Some(Remark { text: sentences.join(" "), step: Some(taken.step) })
    }
}

impl Layer for Table {
    fn statements(&self) -> Option<&dyn Statements> {
        Some(self)
    }
}

impl Describe for Table {
    fn view(&self, machine: &Machine, past: Past<'_>) -> View {
        let mut state = Vec::new();
        for (global, values) in self.globals_in(self.last_state(machine, past)) {
            let is_held = global.kind == Type::Lock && global.length.is_none() && values == [1];
            let taken = is_held.then(|| self.taker(global.offset, past)).flatten();
            let holder = taken.map(|taken| format!(" by {}", taken.thread)).unwrap_or_default();
            state.push(setting(global, &values) + &holder);
        }
        state.extend(state.is_empty().then(|| "no globals".to_owned()));
        let position =
            |thread: &Thread| Some((self.line_of(thread.top()?)?, thread.id.to_string()));
        let positions = machine.threads().take(MOST_MARKED).filter_map(position).collect();
        View { state, sections: Vec::new(), positions }
    }

    fn describe_thread(&self, _machine: &Machine, thread: &Thread) -> Option<String> {
        self.describe_symbol(thread.top()?)
    }

    fn describe_symbol(&self, symbol: SymbolId) -> Option<String> {
        let (frame, instruction) = self.frame(symbol)?;
        let place = format!("{}:{}", self.procedure_of(instruction), instruction.location.line);
        Some([vec![place], self.program.local_settings(&frame)].concat().join(" "))
    }

    fn narrate(&self, rule: RuleId) -> Option<String> {
        let (instruction, text) = self.statement(rule)?;
        let place = format!("{}:{}", self.procedure_of(instruction), instruction.location.line);
        Some(format!("{place:<11} {text}"))
    }

    fn explain(&self, machine: &Machine, past: Past<'_>) -> Vec<Remark> {
        let state = &self.listed.states[machine.state().index()];
        if state.is_over() {
            return past().next().and_then(|last| self.explain_failure(last)).into_iter().collect();
        }
        if state.returned.is_some() {
            let text = "A value is being returned. At this level, only its caller can go on.";
            return vec![text.to_owned().into()];
        }
        let mut remarks = Vec::new();
        let mut waits_for = FxHashMap::default();
        let blocked = machine.usable().filter(|thread| machine.matching(thread).is_empty());
        for thread in blocked.take(MOST_EXPLAINED) {
            if let Some((remark, holder)) = self.explain_wait(machine, thread, past) {
                remarks.push(remark);
                waits_for.extend(holder.map(|holder| (thread.id, holder)));
            }
        }
        if let Some(cycle) = cycle(&waits_for) {
            let is_stuck = machine.status() == Status::Stuck;
            let outlook =
                if is_stuck { "" } else { " Only another thread's `release` can break it." };
            remarks.insert(0, format!("Threads wait in a cycle: {cycle}.{outlook}").into());
        }
        remarks
    }
}

impl Choices for Table {
    fn tiers(&self) -> &[&'static str] {
        &["program"]
    }

    fn ends_move(&self, rule: RuleId) -> bool {
        let rule = self.listed.rules.get(rule.index());
        rule.is_none_or(|rule| self.listed.states[rule.to.index()].returned.is_none())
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
        let statement = choice.0.first().and_then(|&rule| self.statement(RuleId(rule)));
        statement.map(|(at, text)| format!("line {}: {text}", at.location.line)).unwrap_or_default()
    }

    fn carry_out(&self, _tier: usize, machine: &Machine, choice: &Choice) -> Option<Vec<Move>> {
        let id = RuleId(*choice.0.first()?);
        let mut moves = vec![Move::Apply(id)];
        if !self.ends_move(id) {
            let model = machine.model();
            let caller = machine.stack(machine.active()).nth(1)?;
            moves.push(Move::Apply(*model.rules_at(model[id].to, caller).first()?));
        }
        Some(moves)
    }
}

impl Decide for Table {
    fn decide(&self, _: &Machine, _: Query, _: &Budget) -> Result<Finding, Limit> {
        Err(Limit::Engine)
    }
}

impl Measure for Table {
    fn sizes(&self) -> Vec<(&'static str, String)> {
        vec![("program", self.program.sizes())]
    }

    fn bounded(&self, _budget: &Budget) -> Option<Property> {
        None
    }
}

impl Statements for Table {
    fn signature(&self, rule: RuleId) -> Option<String> {
        let (instruction, text) = self.statement(rule)?;
        Some(format!("{}: {}", self.procedure_of(instruction), text.replace(' ', "")))
    }

    fn line_of(&self, symbol: SymbolId) -> Option<usize> {
        self.frame(symbol).map(|(_, instruction)| instruction.location.line as usize)
    }

    fn variables(&self) -> Vec<String> {
        let locals = self.program.routines.iter().flat_map(|routine| &routine.locals);
        let variables = self.program.top.globals.iter().chain(locals);
        variables.filter(|it| it.role != Role::Temporary).map(|it| it.name.clone()).collect()
    }

    fn variables_in(&self, state: StateId) -> Vec<String> {
        self.globals_in(state).map(|(global, values)| setting(global, &values)).collect()
    }

    fn changes(&self, rule: RuleId, variable: &str) -> bool {
        let Some(rule) = self.listed.rules.get(rule.index()) else { return false };
        if self.listed.states[rule.to.index()].is_over() {
            return false;
        }
        let mut globals = self.globals_in(rule.from).zip(self.globals_in(rule.to));
        if globals.any(|((global, old), (_, new))| old != new && global.name == variable) {
            return true;
        }
        let Some((before, _)) = self.frame(rule.top) else { return false };
        let after = rule.push.last().and_then(|&symbol| self.frame(symbol));
        let at = before.at;
        let written = self.program.step_at(at).iter().filter_map(|it| it.action.subject());
        let mut locals = written.map(|place| place.slot).filter(|it| matches!(it, Slot::Local(_)));
        locals.any(|slot| {
            // A dead local's value is not known, so a write to it or over it counts as a change.
            let old = self.values_of(slot, rule.from, &before);
            let new = after.as_ref().and_then(|(after, _)| self.values_of(slot, rule.to, after));
            self.program.variable(at, slot).name == variable && (old.is_none() || old != new)
        })
    }
}
