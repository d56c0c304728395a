//! Says why a step fails, with the values that it saw.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::code::{Action, Compiled, Invariant, one_line};
use super::execute::Cause;
use super::formula::{Counters, Formula, Place, Reader, Slot, Term, Undefined};
use super::syntax::Operator;
use super::value::{Role, Type, Value};
use crate::base::limits;
use crate::base::text::{counted, listed, thousands};
use crate::system::program::{Fault, Location, Stop};

/// Values that a failure spells out.
const MOST_VALUES: usize = 12;

/// What fails: an instruction or an invariant.
struct Culprit<'a> {
    /// The instruction whose locals it may mention.
    at: usize,
    location: Location,
    /// How a sentence begins with it.
    subject: String,
    condition: Option<&'a Formula>,
    places: Vec<&'a Place>,
}

/// How the step ends that cannot go on for a limit.
pub fn at_limit(location: Location, what: &str, limit: usize, unit: &str) -> Stop {
    let message = format!("{what} more than the limit of {} {unit}", thousands(limit));
    Stop::Unknown(Fault::new(location, message))
}

pub fn too_many_ways(location: Location) -> Stop {
    at_limit(location, "a step can go", limits::WAYS, "ways")
}

impl Compiled {
    /// How the step ends in which the instruction `at` fails.
    pub fn failure(&self, at: usize, cause: &Cause, read: &mut impl Reader) -> Stop {
        let instruction = &self.instructions[at];
        let condition = match &instruction.action {
            Action::Assert(condition) => Some(condition),
            _ => None,
        };
        let subject = match condition {
            Some(condition) => format!("assertion `{}`", self.quote(condition)),
            None => format!("`{}`", instruction.text),
        };
        let places = instruction.action.reads();
        let location = instruction.location;
        self.blame(&Culprit { at, location, subject, condition, places }, cause, read)
    }

    /// How a step ends that leaves an invariant broken, if it is.
    pub fn breach(&self, invariant: &Invariant, read: &mut impl Reader) -> Option<Stop> {
        let condition = &invariant.condition;
        let cause = match condition.evaluate(read) {
            Ok(0) => Cause::False,
            Ok(_) => return None,
            Err(undefined) => Cause::Undefined(undefined),
        };
        let culprit = Culprit {
            at: 0,
            location: invariant.location,
            subject: format!("invariant `{}`", self.quote(condition)),
            condition: Some(condition),
            places: condition.places(),
        };
        Some(self.blame(&culprit, &cause, read))
    }

    fn quote(&self, formula: &Formula) -> String {
        one_line(&self.text[formula.span.clone()])
    }

    fn blame(&self, culprit: &Culprit<'_>, cause: &Cause, read: &mut impl Reader) -> Stop {
        let Culprit { at, location, subject, .. } = culprit;
        let predicate = match cause {
            Cause::False => "fails".to_owned(),
            Cause::FreeLock => "releases a free lock".to_owned(),
            Cause::OutOfRange(name, value, Type::INT) => {
                format!("overflows: it gives {name} the value {value}, outside the 32 bits of int")
            }
            Cause::OutOfRange(name, value, kind) => {
                format!("gives {name} the value {value}, outside {kind}")
            }
            Cause::Undefined(undefined) => self.undefined(*at, *undefined),
            Cause::TooManyWays => return too_many_ways(*location),
        };
        let mut fault = Fault::new(*location, format!("{subject} {predicate}"));
        if matches!(cause, Cause::Undefined(undefined) if undefined.is_limit()) {
            return Stop::Unknown(fault);
        }
        let condition = culprit.condition.filter(|_| matches!(cause, Cause::False));
        let mut blame = Blame::default();
        if let Some(condition) = condition {
            blame.narrow(condition, false, read);
        }
        // For one value of a counter, the rest of what the quantifier reads is beside the point.
        let (places, whole) = match blame.body {
            Some(body) => (body.places(), Some(body)),
            None => (culprit.places.clone(), condition),
        };
        let elements = elements_of(&places, whole, &mut blame.counters, read);
        let values = blame.settings.iter().cloned().chain(self.settings(*at, &elements));
        let values: Vec<String> = values.collect();
        if !values.is_empty() {
            fault.details.push(format!("Here {}.", listed(values, MOST_VALUES, "and")));
        }
        if let Some(part) = blame.false_part {
            fault.details.push(format!("The part that is false is `{}`.", self.quote(part)));
        }
        Stop::Fails(fault)
    }

    /// What is wrong with a formula of the instruction `at`, to follow its text.
    pub fn undefined(&self, at: usize, undefined: Undefined) -> String {
        match undefined {
            Undefined::DivisionByZero => "divides by zero".to_owned(),
            Undefined::TooLarge => "has a value past the limit of 37 digits".to_owned(),
            Undefined::TooManyRounds => {
                format!(
                    "takes more than the limit of {} rounds",
                    thousands(limits::QUANTIFIER_ROUNDS)
                )
            }
            Undefined::NoCounter => "reads a counter outside its quantifier".to_owned(),
            Undefined::Index(slot, index) => {
                let array = self.variable(at, slot);
                let elements = counted(array.cells().len(), "element");
                format!("uses the index {index}, outside {}, which has {elements}", array.name)
            }
        }
    }

    /// `x = 1` for each element that the source has a name for.
    fn settings(&self, at: usize, elements: &Elements) -> Vec<String> {
        let setting = |(&(slot, element), &value): (&(Slot, usize), &Value)| {
            let variable = self.variable(at, slot);
            let is_named = variable.role != Role::Temporary || variable.name.ends_with("()");
            is_named
                .then(|| format!("{} = {}", variable.name_of(element), variable.kind.show(value)))
        };
        elements.iter().filter_map(setting).collect()
    }
}

/// Elements of variables, with their values.
type Elements = IndexMap<(Slot, usize), Value, FxBuildHasher>;

/// Each of the places that exists, and then whatever else a formula reads under its quantifiers.
fn elements_of(
    places: &[&Place],
    formula: Option<&Formula>,
    counters: &mut Counters,
    read: &mut impl Reader,
) -> Elements {
    let mut elements = Elements::default();
    let mut keep = |place: &Place, element: usize, value: Value| {
        if elements.len() < 100 * MOST_VALUES {
            elements.insert((place.slot, element), value);
        }
        value
    };
    for place in places {
        if let Ok(element) = place.element_with(counters, read) {
            keep(place, element, read(place, element));
        }
    }
    if let Some(formula) = formula {
        counters.rounds = 0;
        let mut read = |place: &Place, element| keep(place, element, read(place, element));
        let _ = formula.evaluate_with(counters, &mut read);
    }
    elements
}

/// What makes a condition false.
#[derive(Default)]
struct Blame<'a> {
    /// The values that decide its quantifiers.
    counters: Counters,
    /// The same, as `i = 2`.
    settings: Vec<String>,
    /// That of the innermost of those quantifiers.
    body: Option<&'a Formula>,
    false_part: Option<&'a Formula>,
}

impl<'a> Blame<'a> {
    /// Goes down to the one part of a formula that gives it the value `holds`, while there is one.
    fn narrow(&mut self, formula: &'a Formula, holds: bool, read: &mut impl Reader) {
        self.counters.rounds = 0;
        match &formula.term {
            Term::Not(inner) => self.narrow(inner, !holds, read),
            Term::Chain(first, rest) if !holds && rest.iter().all(|it| it.0 == Operator::And) => {
                let mut parts = std::iter::once(&**first).chain(rest.iter().map(|it| &it.1));
                let counters = &mut self.counters;
                if let Some(part) = parts.find(|part| part.evaluate_with(counters, read) == Ok(0)) {
                    self.false_part = Some(part);
                    self.narrow(part, false, read);
                }
            }
            Term::Quantified(quantified) => {
                if let Ok(Some(value)) = quantified.deciding_value(&mut self.counters, read) {
                    self.counters.values.push((quantified.counter, value));
                    self.settings.push(format!("{} = {value}", quantified.name));
                    self.body = Some(&quantified.body);
                    self.narrow(&quantified.body, holds, read);
                }
            }
            _ => {}
        }
    }
}
