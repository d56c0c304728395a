//! Expressions with their names resolved, and their values.

use super::syntax::{Operator, Quantifier};
use super::value::{Type, Value, Variable};
use crate::base::limits;
use crate::base::text::Span;

/// A variable, by its number among the globals or among its procedure's locals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Global(usize),
    Local(usize),
}

/// A variable or one element of it. It repeats what a step must know of the variable.
#[derive(Clone, Debug)]
pub struct Place {
    pub slot: Slot,
    pub kind: Type,
    pub offset: usize,
    pub length: usize,
    pub index: Option<Box<Formula>>,
}

#[derive(Clone, Debug)]
pub enum Term {
    Constant(i64),
    Read(Place),
    Not(Box<Formula>),
    Negate(Box<Formula>),
    Chain(Box<Formula>, Vec<(Operator, Formula)>),
    Conditional(Box<[Formula; 3]>),
    Quantified(Box<Quantified>),
    /// The counter of a quantifier around it.
    Counter(CounterId),
}

/// Where a quantifier's counter is declared, as an offset in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CounterId(pub usize);

#[derive(Clone, Debug)]
pub struct Quantified {
    pub quantifier: Quantifier,
    pub name: String,
    pub counter: CounterId,
    pub from: Formula,
    pub to: Formula,
    pub body: Formula,
}

/// The quantifiers that are under way.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    pub values: Vec<(CounterId, i128)>,
    /// How often the step has evaluated a quantifier's body.
    pub rounds: usize,
}

#[derive(Clone, Debug)]
pub struct Formula {
    pub term: Term,
    pub span: Span,
}

/// Why a formula has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    DivisionByZero,
    /// This index is outside this array.
    Index(Slot, i128),
    /// It passes the 128 bits that formulas are worked out in.
    TooLarge,
    /// Its quantifiers pass the limit on rounds.
    TooManyRounds,
    /// It is a part of a quantifier, and was evaluated without it.
    NoCounter,
}

impl Undefined {
    /// Whether dcps is to blame, and not the program.
    pub fn is_limit(self) -> bool {
        matches!(self, Undefined::TooLarge | Undefined::TooManyRounds)
    }
}

/// Gives the value of an element of a place. A variable that is no array has only element 0.
pub trait Reader: FnMut(&Place, usize) -> Value {}

impl<T: FnMut(&Place, usize) -> Value> Reader for T {}

impl Place {
    /// The whole of a variable.
    pub fn of(slot: Slot, variable: &Variable) -> Self {
        let length = variable.cells().len();
        Place { slot, kind: variable.kind, offset: variable.offset, length, index: None }
    }

    /// Which element it stands for now.
    pub fn element(&self, read: &mut impl Reader) -> Result<usize, Undefined> {
        self.element_with(&mut Counters::default(), read)
    }

    pub fn element_with(
        &self,
        counters: &mut Counters,
        read: &mut impl Reader,
    ) -> Result<usize, Undefined> {
        let Some(index) = &self.index else { return Ok(0) };
        self.element_at(index.evaluate_with(counters, read)?)
    }

    pub fn element_at(&self, index: i128) -> Result<usize, Undefined> {
        let element = usize::try_from(index).ok().filter(|&element| element < self.length);
        element.ok_or(Undefined::Index(self.slot, index))
    }
}

impl Quantified {
    /// The first value of the counter that settles it: one for which the body of a `forall` is
    /// false, or that of an `exists` true.
    pub fn deciding_value(
        &self,
        counters: &mut Counters,
        read: &mut impl Reader,
    ) -> Result<Option<i128>, Undefined> {
        let from = self.from.evaluate_with(counters, read)?;
        let to = self.to.evaluate_with(counters, read)?;
        for value in from..to {
            counters.rounds += 1;
            if counters.rounds > limits::QUANTIFIER_ROUNDS {
                return Err(Undefined::TooManyRounds);
            }
            counters.values.push((self.counter, value));
            let holds = self.body.evaluate_with(counters, read);
            counters.values.pop();
            if (holds? != 0) == (self.quantifier == Quantifier::Exists) {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

impl Formula {
    /// Reads no more than it needs: `&&`, `||` and the quantifiers stop as soon as they know.
    pub fn evaluate(&self, read: &mut impl Reader) -> Result<i128, Undefined> {
        self.evaluate_with(&mut Counters::default(), read)
    }

    pub fn evaluate_with(
        &self,
        counters: &mut Counters,
        read: &mut impl Reader,
    ) -> Result<i128, Undefined> {
        match &self.term {
            Term::Constant(value) => Ok((*value).into()),
            Term::Read(place) => {
                let element = place.element_with(counters, read)?;
                Ok(read(place, element).into())
            }
            Term::Not(inner) => Ok((inner.evaluate_with(counters, read)? == 0).into()),
            Term::Negate(inner) => {
                inner.evaluate_with(counters, read)?.checked_neg().ok_or(Undefined::TooLarge)
            }
            Term::Chain(first, rest) => {
                let mut left = first.evaluate_with(counters, read)?;
                for (operator, operand) in rest {
                    if matches!((operator, left), (Operator::Or, 1) | (Operator::And, 0)) {
                        break;
                    }
                    left = apply(*operator, left, operand.evaluate_with(counters, read)?)?;
                }
                Ok(left)
            }
            Term::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = condition.evaluate_with(counters, read)? != 0;
                (if holds { then } else { otherwise }).evaluate_with(counters, read)
            }
            Term::Quantified(quantified) => {
                let is_decided = quantified.deciding_value(counters, read)?.is_some();
                Ok((is_decided == (quantified.quantifier == Quantifier::Exists)).into())
            }
            Term::Counter(id) => {
                let found = counters.values.iter().rfind(|(counter, _)| counter == id);
                found.map(|&(_, value)| value).ok_or(Undefined::NoCounter)
            }
        }
    }

    /// Its value, if it reads nothing to get one.
    pub fn constant(&self) -> Option<i128> {
        let mut has_read = false;
        let value = self.evaluate(&mut |_: &Place, _| {
            has_read = true;
            0
        });
        value.ok().filter(|_| !has_read)
    }

    /// Adds every place that it mentions, from left to right.
    pub fn collect<'a>(&'a self, places: &mut Vec<&'a Place>) {
        match &self.term {
            Term::Constant(_) | Term::Counter(_) => {}
            Term::Read(place) => {
                places.push(place);
                if let Some(index) = &place.index {
                    index.collect(places);
                }
            }
            Term::Not(inner) | Term::Negate(inner) => inner.collect(places),
            Term::Chain(first, rest) => {
                first.collect(places);
                for (_, operand) in rest {
                    operand.collect(places);
                }
            }
            Term::Conditional(parts) => parts.iter().for_each(|part| part.collect(places)),
            Term::Quantified(quantified) => {
                for part in [&quantified.from, &quantified.to, &quantified.body] {
                    part.collect(places);
                }
            }
        }
    }

    pub fn places(&self) -> Vec<&Place> {
        let mut places = Vec::new();
        self.collect(&mut places);
        places
    }
}

/// For `&&` and `||`, the left side has not settled the result.
pub fn apply(operator: Operator, left: i128, right: i128) -> Result<i128, Undefined> {
    let result = match operator {
        Operator::Or | Operator::And => Some(right),
        Operator::Equal => Some((left == right).into()),
        Operator::Unequal => Some((left != right).into()),
        Operator::Less => Some((left < right).into()),
        Operator::AtMost => Some((left <= right).into()),
        Operator::Greater => Some((left > right).into()),
        Operator::AtLeast => Some((left >= right).into()),
        Operator::Add => left.checked_add(right),
        Operator::Subtract => left.checked_sub(right),
        Operator::Multiply => left.checked_mul(right),
        Operator::Divide | Operator::Remainder if right == 0 => {
            return Err(Undefined::DivisionByZero);
        }
        Operator::Divide => left.checked_div(right),
        Operator::Remainder => left.checked_rem(right),
    };
    result.ok_or(Undefined::TooLarge)
}
