//! A breakpoint in terms of one system, and whether a step hits it.

use std::sync::Arc;

use super::Breakpoint;
use super::breakpoints::{KINDS, find_rule, missing};
use super::program::evaluate;
use super::words::name;
use crate::lang::Source;
use crate::session::rules::{Interpreted, Numbers, Rules};
use crate::system::program::{Access, Expression, Location, World};
use crate::system::stepper::Stepper;
use crate::system::table::{Machine, Model, Move, RuleId, StateId, SymbolId, ThreadId};

/// Bytes of a value that are compared to see whether it has changed.
const COMPARED_WIDTH: usize = 1 << 20;

pub enum Trigger {
    Switch(Option<ThreadId>),
    /// Left to the walk, which knows whether the run was stuck before.
    Stuck,
    Table(TableTrigger),
    Program(ProgramTrigger),
}

pub enum TableTrigger {
    Enters(StateId),
    /// A rule leaves one of these symbols on top.
    Tops(Vec<bool>),
    /// So does a rule or a switch.
    StandsAt(Vec<bool>),
    Rules(Vec<bool>),
}

pub enum ProgramTrigger {
    /// The active thread arrives at a line, or with a column at that very place.
    Arrives {
        at: Location,
        condition: Option<Arc<dyn Expression>>,
        once_a_line: bool,
    },
    Change(Arc<dyn Expression>),
    /// A step reads a variable, or with `or_writes` touches it at all.
    Reads {
        variable: Arc<dyn Expression>,
        or_writes: bool,
    },
    When(Arc<dyn Expression>),
    State(String),
    Symbol(String),
    Rule(RuleId, Numbers),
}

/// A step that was just taken.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// `None` at the start of the run.
    pub action: Option<Move>,
    /// For a program, the configuration before it.
    pub before: Option<&'a World>,
    pub now: &'a Stepper,
}

impl Trigger {
    pub fn of(breakpoint: &Breakpoint, rules: &Rules) -> Result<Trigger, String> {
        match (breakpoint, rules) {
            (Breakpoint::Thread(thread), _) => Ok(Trigger::Switch(Some(*thread))),
            (Breakpoint::Switch, _) => Ok(Trigger::Switch(None)),
            (Breakpoint::Stuck, _) => Ok(Trigger::Stuck),
            (_, Rules::Table(source)) => TableTrigger::of(breakpoint, source).map(Trigger::Table),
            (_, Rules::Interpreter(program)) => {
                ProgramTrigger::of(breakpoint, program, rules).map(Trigger::Program)
            }
        }
    }

    pub fn is_hit(&self, arrival: Arrival<'_>) -> bool {
        match (self, arrival.now, arrival.action) {
            (Trigger::Switch(wanted), _, Some(Move::Switch(id))) => {
                wanted.is_none_or(|it| it == id)
            }
            (Trigger::Table(trigger), Stepper::Table(machine), action) => {
                trigger.is_hit(machine, action)
            }
            (Trigger::Program(trigger), Stepper::Program(world), _) => {
                trigger.is_hit(world, arrival)
            }
            _ => false,
        }
    }

    /// The file and the line that it stands at, in a program.
    pub fn location(&self) -> Option<Location> {
        match self {
            Trigger::Program(ProgramTrigger::Arrives { at, .. }) => Some(*at),
            _ => None,
        }
    }
}

fn find_state(model: &Model, name: &str) -> Result<StateId, String> {
    model.states.find(name).ok_or_else(|| missing("state", name, model.states.iter()))
}

fn find_symbol(model: &Model, name: &str) -> Result<SymbolId, String> {
    model.symbols.find(name).ok_or_else(|| missing("symbol", name, model.symbols.iter()))
}

impl TableTrigger {
    fn of(breakpoint: &Breakpoint, source: &Source) -> Result<Self, String> {
        let model = &source.model;
        let statements = source.layer.as_ref().and_then(|layer| layer.statements());
        let rules = |hits: &dyn Fn(RuleId) -> bool| model.rule_ids().map(hits).collect();
        let tops = |hits: &dyn Fn(SymbolId) -> bool| model.symbols.ids().map(hits).collect();
        let trigger = match (breakpoint, statements) {
            (Breakpoint::State(name), _) => TableTrigger::Enters(find_state(model, name)?),
            (Breakpoint::Symbol(name), _) => {
                let wanted = find_symbol(model, name)?;
                TableTrigger::Tops(tops(&|symbol| symbol == wanted))
            }
            (Breakpoint::Rule(name), _) => {
                let wanted = find_rule(model, name)?;
                TableTrigger::Rules(rules(&|id| id == wanted))
            }
            (&Breakpoint::Line { file: None, line, condition: None }, Some(statements)) => {
                TableTrigger::StandsAt(tops(&|it| statements.line_of(it) == Some(line as usize)))
            }
            (&Breakpoint::Line { file: None, line, condition: None }, None) => {
                TableTrigger::Rules(rules(&|id| model[id].line == line && line > 0))
            }
            (Breakpoint::Change(text), _) => {
                let name = name(text);
                let variables = statements.map(|it| it.variables()).unwrap_or_default();
                let Some(statements) = statements.filter(|_| variables.contains(&name)) else {
                    return Err(missing("variable", &name, variables.iter().map(String::as_str)));
                };
                return Ok(TableTrigger::Rules(rules(&|id| statements.changes(id, &name))));
            }
            (Breakpoint::Function { name, .. }, _) => {
                return Err(missing("kind of breakpoint", name, KINDS));
            }
            _ => return Err(format!("`{breakpoint}` is a breakpoint for .conc and C programs")),
        };
        match &trigger {
            TableTrigger::Tops(hits) | TableTrigger::StandsAt(hits) | TableTrigger::Rules(hits)
                if !hits.contains(&true) =>
            {
                Err(format!("nothing can ever stop at {breakpoint}"))
            }
            _ => Ok(trigger),
        }
    }

    fn is_hit(&self, machine: &Machine, action: Option<Move>) -> bool {
        let rule = action.and_then(Move::rule);
        let is_on_top = |tops: &[bool]| machine.active().top().is_some_and(|top| tops[top.index()]);
        let is_switch = action.is_some_and(Move::is_switch);
        match self {
            TableTrigger::Enters(state) => {
                let is_new = rule.is_none_or(|rule| machine.model()[rule].from != *state);
                machine.state() == *state && is_new && !is_switch
            }
            TableTrigger::Tops(tops) => is_on_top(tops) && !is_switch,
            TableTrigger::StandsAt(tops) => is_on_top(tops),
            TableTrigger::Rules(rules) => rule.is_some_and(|rule| rules[rule.index()]),
        }
    }
}

impl ProgramTrigger {
    fn of(breakpoint: &Breakpoint, program: &Interpreted, rules: &Rules) -> Result<Self, String> {
        let expression = |text: &String| program.program.expression(text);
        let once_a_line = rules.splits_lines();
        Ok(match breakpoint {
            Breakpoint::Line { file, line, condition } => {
                let file = program.find_line(file.as_deref(), *line)?;
                let at = Location { file, line: *line, column: 0 };
                let condition = condition.as_ref().map(expression).transpose()?;
                ProgramTrigger::Arrives { at, condition, once_a_line }
            }
            Breakpoint::Function { name, condition } => {
                let start = program.program.function_start(name);
                let at =
                    start.ok_or_else(|| missing("function or kind of breakpoint", name, KINDS))?;
                let condition = condition.as_ref().map(expression).transpose()?;
                ProgramTrigger::Arrives { at, condition, once_a_line }
            }
            Breakpoint::Change(text) => {
                ProgramTrigger::Change(expression(&name(text)).or_else(|_| expression(text))?)
            }
            Breakpoint::Read(text) | Breakpoint::Access(text) => {
                let or_writes = matches!(breakpoint, Breakpoint::Access(_));
                ProgramTrigger::Reads { variable: expression(text)?, or_writes }
            }
            Breakpoint::When(text) => ProgramTrigger::When(expression(text)?),
            _ => Self::by_table(breakpoint, rules.numbers())?,
        })
    }

    /// A breakpoint on a state, a symbol or a rule, of a program that has a table with names.
    fn by_table(breakpoint: &Breakpoint, numbers: Numbers) -> Result<Self, String> {
        let Some(model) = numbers.model() else {
            return Err(
                "this program has no table of rules; try `break line N` or `break when COND`"
                    .to_owned(),
            );
        };
        match breakpoint {
            Breakpoint::State(name) => find_state(&model, name).map(|_| Self::State(name.clone())),
            Breakpoint::Symbol(name) => {
                find_symbol(&model, name).map(|_| Self::Symbol(name.clone()))
            }
            Breakpoint::Rule(name) => match find_rule(&model, name)? {
                rule if rule.index() < model.rules.len() => Ok(Self::Rule(rule, numbers)),
                _ => Err(format!("nothing can ever stop at {breakpoint}")),
            },
            _ => Err(format!("nothing can ever stop at {breakpoint}")),
        }
    }

    fn is_hit(&self, world: &World, Arrival { action, before, now }: Arrival<'_>) -> bool {
        let thread = world.active().id;
        let holds = |condition: &dyn Expression, world: &World| {
            evaluate(condition, world, thread, 0).is_ok_and(|value| value.truth() == Some(true))
        };
        let is_switch = action.is_some_and(Move::is_switch);
        let stepped_from = before.filter(|_| !is_switch);
        match self {
            ProgramTrigger::Arrives { at, condition, once_a_line } => {
                let goes_on_along_line =
                    *once_a_line && stepped_from.is_some_and(|it| is_same_visit(it, world));
                stands_at(world, *at)
                    && !goes_on_along_line
                    && condition.as_ref().is_none_or(|condition| holds(&**condition, world))
            }
            _ if is_switch => false,
            ProgramTrigger::When(condition) => {
                holds(&**condition, world) && !before.is_some_and(|it| holds(&**condition, it))
            }
            ProgramTrigger::Change(variable) => {
                before.is_some_and(|it| changes(&**variable, it, world))
            }
            ProgramTrigger::Reads { variable, or_writes } => {
                let counts = |access: &Access| *or_writes || access.new.is_none();
                let accesses =
                    before.zip(action).and_then(|(from, by)| touches(&**variable, from, by));
                accesses.is_some_and(|accesses| accesses.iter().any(counts))
            }
            ProgramTrigger::State(name) => {
                let is_in = |world: &World| world.program().state_name(world) == *name;
                is_in(world) && !before.is_some_and(is_in)
            }
            ProgramTrigger::Symbol(name) => now.stack_names(thread, 1).first() == Some(name),
            ProgramTrigger::Rule(rule, numbers) => {
                before.zip(action).is_some_and(|(before, action)| {
                    numbers.outward(&before.clone().into(), action) == Move::Apply(*rule)
                })
            }
        }
    }
}

/// The accesses of a step to a variable in shared memory.
fn touches(variable: &dyn Expression, before: &World, action: Move) -> Option<Vec<Access>> {
    let place = evaluate(variable, before, before.active().id, 0).ok()?.place?;
    let mut accesses = before.clone().step(action).ok()??.accesses;
    accesses.retain(|access| access.overlaps(&place));
    Some(accesses)
}

fn stands_at(world: &World, at: Location) -> bool {
    let Some(local) = world.active().local.as_ref().filter(|_| world.ending().is_none()) else {
        return false;
    };
    match at.column {
        0 => world.program().is_on_line(local, at.file, at.line),
        _ => world.program().location(local) == at,
    }
}

/// Whether a step only went further along its line, as one of several that a C statement takes.
pub fn is_same_visit(before: &World, after: &World) -> bool {
    let (Some(local), Some(to)) = (&before.active().local, after.location(after.active())) else {
        return false;
    };
    // After a return, the visit that goes on is the caller's.
    let from = match before.depth(before.active()).checked_sub(after.depth(after.active())) {
        None => None,
        Some(0) => before.location(before.active()),
        Some(up) => before.program().frames(before, local, up..up + 1).pop().map(|it| it.location),
    };
    let is_return = before.depth(before.active()) > after.depth(after.active());
    from.is_some_and(|from| {
        (from.file, from.line) == (to.file, to.line) && (is_return || to.column >= from.column)
    })
}

/// Whether the step between two worlds gave an expression another value in the thread that took it.
pub fn changes(variable: &dyn Expression, before: &World, after: &World) -> bool {
    let thread = after.active().id;
    let Ok(new) = evaluate(variable, after, thread, 0) else { return false };
    let old = evaluate(variable, before, thread, 0).ok();
    // Across a call or a return, the same name may mean another variable.
    let is_same_call = before.depth(before.active()) == after.depth(after.active());
    let is_same_place = new.place.is_some() && old.as_ref().is_some_and(|it| it.place == new.place);
    let old = old.map(|old| old.show(before, COMPARED_WIDTH));
    (is_same_call || is_same_place) && old != Some(new.show(after, COMPARED_WIDTH))
}
