//! Breakpoints as they are typed. They are kept as text, so that they outlast an edit.

use std::fmt;
use std::str::FromStr;

use super::words::{first_word, name, thread};
use crate::base::question::Question;
use crate::base::text::did_you_mean;
use crate::system::table::{Model, RuleId, ThreadId, quoted};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Breakpoint {
    State(String),
    Symbol(String),
    Rule(String),
    Thread(ThreadId),
    Switch,
    Stuck,
    Line {
        file: Option<String>,
        line: u32,
        condition: Option<String>,
    },
    Function {
        name: String,
        condition: Option<String>,
    },
    /// A step gives this variable, element or field another value.
    Change(String),
    /// A step reads it.
    Read(String),
    /// A step reads or writes it.
    Access(String),
    /// A step makes this condition true.
    When(String),
}

/// A breakpoint as a recording keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stop {
    pub breakpoint: Breakpoint,
    pub is_enabled: bool,
    /// Whether it is deleted when it is hit.
    pub is_temporary: bool,
}

const DISABLED: &str = "disabled ";
const TEMPORARY: &str = "temporary ";

impl FromStr for Stop {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let enabled = text.strip_prefix(DISABLED).unwrap_or(text);
        let lasting = enabled.strip_prefix(TEMPORARY).unwrap_or(enabled);
        let breakpoint = lasting.parse()?;
        Ok(Stop { breakpoint, is_enabled: enabled == text, is_temporary: lasting != enabled })
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let disabled = if self.is_enabled { "" } else { DISABLED };
        let temporary = if self.is_temporary { TEMPORARY } else { "" };
        write!(f, "{disabled}{temporary}{}", self.breakpoint)
    }
}

pub const KINDS: [&str; 10] =
    ["state", "symbol", "rule", "thread", "switch", "stuck", "line", "function", "change", "when"];

const EXPECTED: &str = "expected line N [if COND], function F, when COND, change VAR, read VAR, \
                        access VAR, thread T, switch, stuck, state G, symbol S or rule R";

/// What stands before `if`, and the condition after it.
fn with_condition(text: &str) -> (&str, Option<String>) {
    match text
        .split_once(" if ")
        .or_else(|| text.split_once(" if(").map(|(place, _)| (place, &text[place.len() + 3..])))
    {
        Some((place, condition)) => (place.trim(), Some(condition.trim().to_owned())),
        None => (text, None),
    }
}

fn line(text: &str) -> Result<Breakpoint, String> {
    let (place, condition) = with_condition(text);
    match Question::line(place)? {
        Question::Line(file, line) => Ok(Breakpoint::Line { file, line, condition }),
        _ => Err(EXPECTED.to_owned()),
    }
}

fn function(text: &str) -> Result<Breakpoint, String> {
    let (name, condition) = with_condition(text);
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return Err(EXPECTED.to_owned());
    }
    Ok(Breakpoint::Function { name: name.to_owned(), condition })
}

fn is_variable(text: &str) -> bool {
    !text.is_empty() && !text.starts_with("if ") && !text.starts_with("if(")
}

impl FromStr for Breakpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match first_word(text) {
            ("switch", "") => Ok(Breakpoint::Switch),
            ("stuck", "") => Ok(Breakpoint::Stuck),
            (kind, "") if KINDS.contains(&kind) => Err(EXPECTED.to_owned()),
            ("state", what) => Ok(Breakpoint::State(name(what))),
            ("symbol", what) => Ok(Breakpoint::Symbol(name(what))),
            ("rule", what) => Ok(Breakpoint::Rule(name(what))),
            ("change", what) => Ok(Breakpoint::Change(what.to_owned())),
            // Alone, or before a condition, these two are functions that many programs have.
            ("read", what) if is_variable(what) => Ok(Breakpoint::Read(what.to_owned())),
            ("access", what) if is_variable(what) => Ok(Breakpoint::Access(what.to_owned())),
            ("when", what) => Ok(Breakpoint::When(what.to_owned())),
            ("thread", what) => thread(what).map(Breakpoint::Thread),
            ("line", what) => line(what),
            ("function", what) => function(what),
            // As in gdb, a line or a function needs no word before it.
            _ => line(text).or_else(|_| function(text)),
        }
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Breakpoint::State(name) => write!(f, "state {}", quoted(name))?,
            Breakpoint::Symbol(name) => write!(f, "symbol {}", quoted(name))?,
            Breakpoint::Rule(name) => write!(f, "rule {}", quoted(name))?,
            Breakpoint::Thread(thread) => write!(f, "thread {thread}")?,
            Breakpoint::Switch => f.write_str("switch")?,
            Breakpoint::Stuck => f.write_str("stuck")?,
            Breakpoint::Line { file: None, line, .. } => write!(f, "line {line}")?,
            Breakpoint::Line { file: Some(file), line, .. } => write!(f, "line {file}:{line}")?,
            Breakpoint::Function { name, .. } => write!(f, "function {name}")?,
            Breakpoint::Change(name) => write!(f, "change {name}")?,
            Breakpoint::Read(name) => write!(f, "read {name}")?,
            Breakpoint::Access(name) => write!(f, "access {name}")?,
            Breakpoint::When(condition) => write!(f, "when {condition}")?,
        }
        match self {
            Breakpoint::Line { condition: Some(condition), .. }
            | Breakpoint::Function { condition: Some(condition), .. } => {
                write!(f, " if {condition}")
            }
            _ => Ok(()),
        }
    }
}

impl Breakpoint {
    /// Whether it means something only with the rule numbers of a table.
    pub fn needs_numbers(&self) -> bool {
        matches!(self, Breakpoint::Rule(_) | Breakpoint::State(_) | Breakpoint::Symbol(_))
    }
}

/// Says that a name is not among `known`, and suggests a near one.
pub fn missing<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let near = did_you_mean(name, known).map(|near| format!("; {near}")).unwrap_or_default();
    format!("there is no {what} `{name}`{near}")
}

/// A rule by number or by label. A number may be one that the model does not have.
pub fn find_rule(model: &Model, name: &str) -> Result<RuleId, String> {
    if let Ok(number) = name.parse() {
        return Ok(RuleId::from_number(number));
    }
    match model.labels.iter().find(|(_, label)| *label == name) {
        Some((&id, _)) => Ok(id),
        None => Err(missing("rule", name, model.labels.values().map(String::as_str))),
    }
}
