//! Breakpoints. They are kept by name, so that they outlast an edit, and resolved for each walk.

use std::fmt;
use std::str::FromStr;

use super::command::{first_word, name, number, thread};
use crate::model::{Machine, Model, Move, RuleId, StateId, SymbolId, ThreadId, quoted};
use crate::source::Source;
use crate::text::did_you_mean;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Breakpoint {
    State(String),
    Symbol(String),
    Rule(String),
    Thread(ThreadId),
    Switch,
    Stuck,
    Line(usize),
    Change(String),
}

pub const KINDS: [&str; 8] =
    ["state", "symbol", "rule", "thread", "switch", "stuck", "line", "change"];

impl FromStr for Breakpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match first_word(text) {
            ("switch", "") => Breakpoint::Switch,
            ("stuck", "") => Breakpoint::Stuck,
            ("state", what) if !what.is_empty() => Breakpoint::State(name(what)),
            ("symbol", what) if !what.is_empty() => Breakpoint::Symbol(name(what)),
            ("rule", what) if !what.is_empty() => Breakpoint::Rule(name(what)),
            ("change", what) if !what.is_empty() => Breakpoint::Change(name(what)),
            ("thread", what) => Breakpoint::Thread(thread(what)?),
            ("line", what) => Breakpoint::Line(number(what)?),
            _ => {
                return Err(
                    "expected state G, symbol S, rule R, thread T, switch, stuck, line N or change VARIABLE".to_owned()
                );
            }
        })
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Breakpoint::State(name) => write!(f, "state {}", quoted(name)),
            Breakpoint::Symbol(name) => write!(f, "symbol {}", quoted(name)),
            Breakpoint::Rule(name) => write!(f, "rule {}", quoted(name)),
            Breakpoint::Thread(thread) => write!(f, "thread {thread}"),
            Breakpoint::Switch => f.write_str("switch"),
            Breakpoint::Stuck => f.write_str("stuck"),
            Breakpoint::Line(line) => write!(f, "line {line}"),
            Breakpoint::Change(name) => write!(f, "change {}", quoted(name)),
        }
    }
}

pub fn missing<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let near = did_you_mean(name, known).map(|near| format!("; {near}")).unwrap_or_default();
    format!("there is no {what} `{name}`{near}")
}

/// A rule by number or by label. A number may be one that the model does not have.
pub fn find_rule(model: &Model, name: &str) -> Result<RuleId, String> {
    let labelled = || model.labels.iter().find(|(_, label)| *label == name).map(|(&id, _)| id);
    name.parse()
        .ok()
        .map(RuleId::from_number)
        .or_else(labelled)
        .ok_or_else(|| missing("rule", name, model.labels.values().map(String::as_str)))
}

/// A breakpoint in terms of one model.
pub enum Trigger {
    Enters(StateId),
    /// A rule leaves one of these symbols on top.
    Tops(Vec<bool>),
    Rules(Vec<bool>),
    Switch(Option<ThreadId>),
    Stuck,
}

impl Breakpoint {
    pub fn resolve(&self, source: &Source) -> Result<Trigger, String> {
        let (model, layer) =
            (&source.model, source.layer.as_ref().and_then(|layer| layer.statements()));
        let rules =
            |hits: &dyn Fn(RuleId) -> bool| model.rule_ids().map(hits).collect::<Vec<bool>>();
        let tops =
            |hits: &dyn Fn(SymbolId) -> bool| model.symbols.ids().map(hits).collect::<Vec<bool>>();
        let trigger = match self {
            Breakpoint::State(name) => Trigger::Enters(
                model
                    .states
                    .find(name)
                    .ok_or_else(|| missing("state", name, model.states.iter()))?,
            ),
            Breakpoint::Symbol(name) => {
                let wanted = model
                    .symbols
                    .find(name)
                    .ok_or_else(|| missing("symbol", name, model.symbols.iter()))?;
                Trigger::Tops(tops(&|symbol| symbol == wanted))
            }
            Breakpoint::Rule(name) => {
                find_rule(model, name).map(|wanted| Trigger::Rules(rules(&|id| id == wanted)))?
            }
            Breakpoint::Thread(thread) => Trigger::Switch(Some(*thread)),
            Breakpoint::Switch => Trigger::Switch(None),
            Breakpoint::Stuck => Trigger::Stuck,
            Breakpoint::Line(line) => match layer {
                Some(layer) => Trigger::Tops(tops(&|symbol| layer.line_of(symbol) == Some(*line))),
                None => Trigger::Rules(rules(&|id| model[id].line as usize == *line && *line > 0)),
            },
            Breakpoint::Change(name) => {
                let variables = layer.map(|layer| layer.variables()).unwrap_or_default();
                let layer = layer.filter(|_| variables.contains(name)).ok_or_else(|| {
                    missing("variable", name, variables.iter().map(String::as_str))
                })?;
                return Ok(Trigger::Rules(rules(&|id| layer.changes(id, name))));
            }
        };
        match &trigger {
            Trigger::Tops(hits) | Trigger::Rules(hits) if !hits.contains(&true) => {
                Err(format!("nothing can ever stop at {self}"))
            }
            _ => Ok(trigger),
        }
    }

    /// Whether a switch to a thread that stands at it is a hit too.
    pub fn is_position(&self) -> bool {
        matches!(self, Breakpoint::Line(_))
    }
}

impl Trigger {
    /// Whether `action`, which led to `machine`, is a hit. [`Trigger::Stuck`] is left to the caller.
    pub fn is_hit(&self, machine: &Machine, action: Move, counts_switches: bool) -> bool {
        match (self, action.rule()) {
            (Trigger::Enters(state), Some(rule)) => {
                machine.state() == *state && machine.model()[rule].from != *state
            }
            (Trigger::Tops(tops), rule) => {
                (rule.is_some() || counts_switches)
                    && machine.active().top().is_some_and(|top| tops[top.index()])
            }
            (Trigger::Rules(rules), Some(rule)) => rules[rule.index()],
            (Trigger::Switch(thread), None) => {
                thread.is_none_or(|thread| thread == machine.active().id)
            }
            _ => false,
        }
    }
}
