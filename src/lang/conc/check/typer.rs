//! Resolves the names of expressions, and checks their types.

use rustc_hash::FxHashMap;

use crate::base::text::{Diagnostic, Diagnostics, Span};
use crate::lang::conc::code::{Meaning, TopLevel};
use crate::lang::conc::formula::{CounterId, Formula, Place, Quantified, Slot, Term, Undefined};
use crate::lang::conc::syntax::{Counting, Expr, Operator, Quantifier, Reference, Written};
use crate::lang::conc::value::{Role, Type, Value, Variable};

/// Expressions are worked out in 128 bits, so none over ranges may be able to pass this.
const LARGEST_MAGNITUDE: f64 = 1e37;

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Truth,
    /// With a bound on its absolute value.
    Number(f64),
    /// An error was already reported.
    Unknown,
}

impl Sort {
    pub const NUMBER: Sort = Sort::Number(0.0);

    fn size(self) -> f64 {
        if let Sort::Number(size) = self { size } else { 0.0 }
    }
}

impl From<Type> for Sort {
    fn from(kind: Type) -> Self {
        match kind {
            // These are seldom near their ends, so only a step that does pass the limit is stopped.
            Type::INT | Type::Semaphore => Sort::Number(1.0),
            Type::Int(low, high) => {
                Sort::Number(low.unsigned_abs().max(high.unsigned_abs()).into())
            }
            Type::Bool => Sort::Truth,
            Type::Lock | Type::Condition => Sort::Unknown,
        }
    }
}

/// For each name, the locals in scope that have it. The last hides the others.
pub type Visible<'a> = FxHashMap<&'a str, Vec<usize>>;

/// The names that can be used at one point of a program.
pub struct Typer<'a> {
    pub top: &'a TopLevel,
    pub locals: &'a [Variable],
    pub visible: &'a Visible<'a>,
    /// Names that are not reported when they are missing.
    pub unread: &'a [&'a str],
    pub errors: &'a mut Diagnostics,
    /// Those of the quantifiers around the formula at hand, outermost first.
    pub counters: Vec<(String, CounterId, Sort)>,
}

/// What can be done with a thing of this type, as advice.
fn uses_of(kind: Type, name: &str) -> String {
    match kind {
        Type::Lock => format!("a lock is used as in `acquire {name};` and `release {name};`"),
        Type::Semaphore => format!("a semaphore is used as in `down {name};` and `up {name};`"),
        Type::Condition => {
            format!("a condition is used as in `wait {name}, m;` and `signal {name};`")
        }
        _ => format!("to wait for a variable, write `await {name} == …;`"),
    }
}

impl<'a> Typer<'a> {
    /// For an expression that the user types, where every name is known.
    pub fn new(
        top: &'a TopLevel,
        locals: &'a [Variable],
        visible: &'a Visible<'a>,
        errors: &'a mut Diagnostics,
    ) -> Self {
        Typer { top, locals, visible, unread: &[], errors, counters: Vec::new() }
    }

    fn refuse<T>(&mut self, span: Span, message: String, advice: String) -> Option<T> {
        self.errors.push(Diagnostic::new(span, message).help(advice));
        None
    }

    fn local(&self, name: &str) -> Option<usize> {
        self.visible.get(name)?.last().copied()
    }

    fn constant_named(&self, name: &str) -> Option<(Type, Value)> {
        match self.top.names.get(name) {
            Some(&Meaning::Constant(kind, value)) if self.local(name).is_none() => {
                Some((kind, value))
            }
            _ => None,
        }
    }

    /// A variable of any type, or an element. An array without an index is taken whole.
    pub fn whole_or_element(&mut self, reference: &Reference<'_>, what: &str) -> Option<Place> {
        let Reference { name, index } = reference;
        let index = index.as_ref().map(|index| self.number(index, "an index"));
        let (slot, variable) = match (self.local(name.text), self.top.names.get(name.text)) {
            (Some(local), _) => (Slot::Local(local), &self.locals[local]),
            (None, Some(&Meaning::Global(at))) => (Slot::Global(at), &self.top.globals[at]),
            (None, Some(Meaning::Constant(..))) => {
                let message = format!("`{}` is a constant, not a {what}", name.text);
                let advice = "a value that changes is declared with `global` or `var`";
                return self.refuse(name.span(), message, advice.to_owned());
            }
            (None, None) if self.unread.contains(&name.text) => return None,
            (None, None) => {
                let locals = self.visible.iter().filter(|(_, locals)| !locals.is_empty());
                let top = self.top.names.keys().map(String::as_str);
                let known = locals.map(|(&name, _)| name).chain(top);
                self.errors.unknown(name.span(), what, name.text, known);
                return None;
            }
        };
        if index.is_some() && variable.length.is_none() {
            let message = format!("`{}` is not an array", name.text);
            let advice = format!("an array is declared with its size, as `{}[3]`", name.text);
            return self.refuse(name.span(), message, advice);
        }
        Some(Place { index: index.map(Box::new), ..Place::of(slot, variable) })
    }

    fn variable(&self, place: &Place) -> &Variable {
        match place.slot {
            Slot::Global(index) => &self.top.globals[index],
            Slot::Local(index) => &self.locals[index],
        }
    }

    /// A single variable or element.
    fn place(&mut self, reference: &Reference<'_>, what: &str) -> Option<Place> {
        let place = self.whole_or_element(reference, what)?;
        if place.index.is_none() && self.variable(&place).length.is_some() {
            let name = reference.name;
            let advice = format!("name one element, as in `{}[0]`", name.text);
            return self.refuse(name.span(), format!("`{}` is an array", name.text), advice);
        }
        Some(place)
    }

    /// What an assignment writes.
    pub fn target(&mut self, reference: &Reference<'_>) -> Option<Place> {
        let place = self.place(reference, "variable")?;
        let name = reference.name;
        if !place.kind.is_data() {
            let message = format!("`{}` is a {}: it cannot be assigned", name.text, place.kind);
            return self.refuse(name.span(), message, uses_of(place.kind, name.text));
        }
        if self.variable(&place).role == Role::Counter {
            let message = format!("`{}` counts a `for`, so it cannot be assigned", name.text);
            let advice = "leave the loop with `break`, or count with `var` and `while`";
            return self.refuse(name.span(), message, advice.to_owned());
        }
        Some(place)
    }

    /// A lock, a semaphore or a condition.
    pub fn primitive(&mut self, reference: &Reference<'_>, wanted: Type) -> Option<Place> {
        let place = self.place(reference, &wanted.to_string())?;
        if place.kind == wanted {
            return Some(place);
        }
        let name = reference.name.text;
        let value = if wanted == Type::Semaphore { " = 1" } else { "" };
        let declare = format!("declare one with `{wanted} NAME{value};`");
        let message = match place.kind {
            kind if kind.is_data() => format!("`{name}` is not a {wanted}"),
            kind => format!("`{name}` is a {kind}, not a {wanted}"),
        };
        let advice = format!("{declare}; {}", uses_of(place.kind, name));
        self.refuse(reference.name.span(), message, advice)
    }

    pub fn require(&mut self, found: Sort, wanted: Sort, span: Span) {
        let (message, advice) = match (found, wanted) {
            (Sort::Number(_), Sort::Truth) => (
                "expected a bool, found a number",
                "write `true` or `false`, or compare, as in `x != 0`",
            ),
            (Sort::Truth, Sort::Number(_)) => {
                ("expected a number, found a bool", "choose the number, as in `done ? 1 : 0`")
            }
            _ => return,
        };
        self.errors.push(Diagnostic::new(span, message).advise(advice));
    }

    pub fn typed(&mut self, written: &Written<'_>, wanted: Sort) -> Formula {
        let (formula, found) = self.formula(written);
        self.require(found, wanted, written.span.clone());
        formula
    }

    /// A formula that must be a number, because it is `what`.
    pub fn number(&mut self, written: &Written<'_>, what: &str) -> Formula {
        let (formula, found) = self.formula(written);
        if found == Sort::Truth {
            let message = format!("{what} must be a number, and this is a bool");
            let advice = "write a whole number, or a constant or an expression that is one";
            self.errors.push(Diagnostic::new(written.span.clone(), message).advise(advice));
        }
        formula
    }

    /// The value of a formula that is worked out before the program runs, because it is `what`.
    pub fn constant(&mut self, formula: &Formula, what: &str) -> Option<Value> {
        let span = formula.span.clone();
        if let Some(place) = formula.places().first() {
            let name = &self.variable(place).name;
            let message = format!("{what} must be a constant, and `{name}` is a variable");
            let advice = "write a number, or declare one with `const N = 3;`";
            return self.refuse(span, message, advice.to_owned());
        }
        let value = formula.evaluate(&mut |_: &Place, _| 0);
        let value = self.defined(value, &span)?;
        let advice = format!("an `int` is from {} to {}", Value::MIN, Value::MAX);
        Type::INT.admit(value).or_else(|| self.refuse(span, format!("{what} is too large"), advice))
    }

    /// Reports why a value that is needed before the program runs has none.
    pub fn defined(&mut self, value: Result<i128, Undefined>, span: &Span) -> Option<i128> {
        let (message, advice) = match value {
            Ok(value) => return Some(value),
            Err(Undefined::DivisionByZero) => ("this divides by zero", "change the divisor"),
            Err(Undefined::Index(..)) => ("this reads outside an array", "indices count from 0"),
            Err(Undefined::TooLarge) => ("this passes the limit of 37 digits", "make it smaller"),
            Err(Undefined::TooManyRounds | Undefined::NoCounter) => {
                ("this passes the limit on the rounds of quantifiers", "narrow their ranges")
            }
        };
        // What could not be read counts as 0, which must not be blamed as well.
        if !self.errors.is_empty() {
            return None;
        }
        self.refuse(span.clone(), message.to_owned(), advice.to_owned())
    }

    fn read(&mut self, reference: &Reference<'_>) -> Option<(Term, Sort)> {
        let name = reference.name;
        if let Some(&(_, id, sort)) = self.counters.iter().rfind(|it| it.0 == name.text) {
            if reference.index.is_some() {
                let message = format!("`{}` is not an array", name.text);
                return self.refuse(name.span(), message, "it counts a quantifier".to_owned());
            }
            return Some((Term::Counter(id), sort));
        }
        let constant = self.constant_named(name.text).filter(|_| reference.index.is_none());
        if let Some((kind, value)) = constant {
            let size = Sort::Number(value.unsigned_abs().into());
            let sort = if kind == Type::Bool { Sort::Truth } else { size };
            return Some((Term::Constant(value.into()), sort));
        }
        let place = self.place(reference, "variable")?;
        let sort = place.kind.into();
        if sort == Sort::Unknown {
            let message = format!("`{}` is a {}: it has no value to read", name.text, place.kind);
            return self.refuse(name.span(), message, uses_of(place.kind, name.text));
        }
        Some((Term::Read(place), sort))
    }

    pub fn formula(&mut self, written: &Written<'_>) -> (Formula, Sort) {
        let (term, sort) = match &written.expr {
            Expr::Number(value) => (Term::Constant((*value).into()), Sort::Number((*value).into())),
            Expr::Truth(value) => (Term::Constant((*value).into()), Sort::Truth),
            Expr::Variable(reference) => {
                self.read(reference).unwrap_or((Term::Constant(0), Sort::Unknown))
            }
            Expr::Not(inner) => (Term::Not(Box::new(self.typed(inner, Sort::Truth))), Sort::Truth),
            Expr::Negate(inner) => {
                let (formula, sort) = self.formula(inner);
                self.require(sort, Sort::NUMBER, inner.span.clone());
                let sort = if sort == Sort::Truth { Sort::Unknown } else { sort };
                (Term::Negate(Box::new(formula)), sort)
            }
            Expr::Chain(first, rest) => self.chain(first, rest),
            Expr::Conditional(parts) => self.conditional(parts),
            Expr::Quantified(quantifier, counting, body) => {
                (self.quantified(*quantifier, counting, body), Sort::Truth)
            }
        };
        (Formula { term, span: written.span.clone() }, sort)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Written<'_>; 3]) -> (Term, Sort) {
        let condition = self.typed(condition, Sort::Truth);
        let (then, first) = self.formula(then);
        let (otherwise, second) = self.formula(otherwise);
        self.require(second, first, otherwise.span.clone());
        let sort = match (first, second) {
            (Sort::Number(one), Sort::Number(other)) => Sort::Number(one.max(other)),
            (Sort::Truth, Sort::Truth) => Sort::Truth,
            _ => Sort::Unknown,
        };
        (Term::Conditional(Box::new([condition, then, otherwise])), sort)
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        counting: &Counting<'_>,
        body: &Written<'_>,
    ) -> Term {
        let (from, low) = self.formula(&counting.from);
        let (to, high) = self.formula(&counting.to);
        self.require(low, Sort::NUMBER, from.span.clone());
        self.require(high, Sort::NUMBER, to.span.clone());
        let name = counting.counter.text.to_owned();
        let counter = CounterId(counting.counter.start);
        self.counters.push((name.clone(), counter, Sort::Number(low.size().max(high.size()))));
        let body = self.typed(body, Sort::Truth);
        self.counters.pop();
        Term::Quantified(Box::new(Quantified { quantifier, name, counter, from, to, body }))
    }

    fn chain(&mut self, first: &Written<'_>, rest: &[(Operator, Written<'_>)]) -> (Term, Sort) {
        let (head, mut sort) = self.formula(first);
        let mut links = Vec::new();
        let mut left = first.span.clone();
        for (operator, operand) in rest {
            let (formula, right) = self.formula(operand);
            sort = self.combine(*operator, (sort, left.clone()), (right, operand.span.clone()));
            left.end = operand.span.end;
            links.push((*operator, formula));
        }
        (Term::Chain(Box::new(head), links), sort)
    }

    fn combine(&mut self, operator: Operator, left: (Sort, Span), right: (Sort, Span)) -> Sort {
        let wanted = match operator {
            Operator::Or | Operator::And => Sort::Truth,
            Operator::Equal | Operator::Unequal => left.0,
            _ => Sort::NUMBER,
        };
        self.require(left.0, wanted, left.1.clone());
        self.require(right.0, wanted, right.1.clone());
        let size = match operator {
            Operator::Add | Operator::Subtract => left.0.size() + right.0.size(),
            Operator::Multiply => left.0.size() * right.0.size(),
            Operator::Divide | Operator::Remainder => left.0.size(),
            _ => return Sort::Truth,
        };
        if size > LARGEST_MAGNITUDE {
            let whole = left.1.start..right.1.end;
            self.errors.error(whole, "this value could pass the limit of 37 digits");
            return Sort::Unknown;
        }
        Sort::Number(size)
    }
}
