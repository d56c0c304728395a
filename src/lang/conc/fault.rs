//! Says why a step fails, with the values that it saw.

use super::code::{Action, Compiled, Invariant, one_line};
use super::execute::Cause;
use super::formula::{Formula, Place, Reader, Slot, Term, Undefined};
use super::syntax::Operator;
use super::value::{Role, Type};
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
        if matches!(cause, Cause::Undefined(Undefined::TooLarge)) {
            return Stop::Unknown(fault);
        }
        let values = self.settings(*at, &culprit.places, read);
        if !values.is_empty() {
            fault.details.push(format!("Here {}.", listed(values, MOST_VALUES, "and")));
        }
        let condition = culprit.condition.filter(|_| matches!(cause, Cause::False));
        if let Some(part) = condition.and_then(|condition| false_part(condition, read)) {
            fault.details.push(format!("The part that is false is `{}`.", self.quote(part)));
        }
        Stop::Fails(fault)
    }

    /// What is wrong with a formula of the instruction `at`, to follow its text.
    pub fn undefined(&self, at: usize, undefined: Undefined) -> String {
        match undefined {
            Undefined::DivisionByZero => "divides by zero".to_owned(),
            Undefined::TooLarge => "has a value past the limit of 37 digits".to_owned(),
            Undefined::Index(slot, index) => {
                let array = self.variable(at, slot);
                let elements = counted(array.cells().len(), "element");
                format!("uses the index {index}, outside {}, which has {elements}", array.name)
            }
        }
    }

    /// `x = 1` for each of the places that exists, once.
    fn settings(&self, at: usize, places: &[&Place], read: &mut impl Reader) -> Vec<String> {
        let mut seen: Vec<(Slot, usize)> = Vec::new();
        let mut settings = Vec::new();
        for place in places {
            let Ok(element) = place.element(read) else { continue };
            let variable = self.variable(at, place.slot);
            let is_result = variable.name.ends_with("()");
            if seen.contains(&(place.slot, element))
                || variable.role == Role::Temporary && !is_result
            {
                continue;
            }
            if seen.len() == 100 * MOST_VALUES {
                break;
            }
            seen.push((place.slot, element));
            let value = place.kind.show(read(place, element));
            settings.push(format!("{} = {value}", variable.name_of(element)));
        }
        settings
    }
}

/// The first part that is false of a false conjunction. `None` for any other formula.
fn false_part<'a>(condition: &'a Formula, read: &mut impl Reader) -> Option<&'a Formula> {
    let Term::Chain(first, rest) = &condition.term else { return None };
    if rest.first()?.0 != Operator::And {
        return None;
    }
    let mut parts = std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part));
    let part = parts.find(|part| part.evaluate(read) == Ok(0))?;
    false_part(part, read).or(Some(part))
}
