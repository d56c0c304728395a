//! Expressions that the user types: for `print`, conditional breakpoints and `--reach`.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::check::{Sort, Typer, Visible};
use super::code::{Compiled, Meaning};
use super::formula::{Formula, Place, Slot};
use super::parse::parse_expression;
use super::show::{Home, global_value};
use super::syntax::{Expr, Written};
use super::value::{address_of, from_word};
use crate::base::text::{Diagnostics, did_you_mean};
use crate::system::program::{Address, Condition, Datum, Expression, Scope, Variable};

/// An expression with its names resolved at one point of the program.
enum Resolved {
    /// A variable or an element, which may be an array, a lock or a condition.
    Place(Place),
    Value(Formula, Sort),
}

/// An expression whose names mean what they do in the frame that it is evaluated in.
struct Query {
    program: Arc<Compiled>,
    text: String,
    /// For each instruction that it has been evaluated at. `None` is outside every call.
    resolved: Mutex<FxHashMap<Option<usize>, Arc<Resolved>>>,
}

struct OnGlobals(Formula);

fn complaint(errors: impl Into<Diagnostics>, text: &str) -> String {
    let error = errors.into().render("", text);
    error.located().first().map_or_else(|| error.summary(), |(_, message)| message.clone())
}

fn parse(text: &str) -> Result<Written<'_>, String> {
    parse_expression(text).map_err(|error| complaint(error, text))
}

/// Adds every name that an expression mentions.
fn collect_names<'a>(written: &Written<'a>, names: &mut Vec<&'a str>) {
    match &written.expr {
        Expr::Number(_) | Expr::Truth(_) => {}
        Expr::Variable(reference) => {
            names.push(reference.name.text);
            if let Some(index) = &reference.index {
                collect_names(index, names);
            }
        }
        Expr::Not(inner) | Expr::Negate(inner) => collect_names(inner, names),
        Expr::Chain(first, rest) => {
            collect_names(first, names);
            for (_, operand) in rest {
                collect_names(operand, names);
            }
        }
        Expr::Conditional(parts) => parts.iter().for_each(|part| collect_names(part, names)),
        Expr::Quantified(_, counting, body) => {
            collect_names(&counting.from, names);
            collect_names(&counting.to, names);
            let mut inner = Vec::new();
            collect_names(body, &mut inner);
            names.extend(inner.into_iter().filter(|&name| name != counting.counter.text));
        }
    }
}

/// The names in an expression that are no globals or constants, each with a procedure that has
/// such a local. A name that none has is an error.
fn locals_in<'a>(
    program: &'a Compiled,
    written: &Written<'a>,
) -> Result<Vec<(&'a str, &'a str)>, String> {
    let mut names = Vec::new();
    collect_names(written, &mut names);
    let mut found = Vec::new();
    for name in names.into_iter().filter(|&name| !program.top.names.contains_key(name)) {
        let mut routines = program.routines.iter();
        let Some(owner) = routines.find(|it| it.locals.iter().any(|local| local.name == name))
        else {
            let locals = program.routines.iter().flat_map(|routine| &routine.locals);
            let known = program.top.names.keys().chain(locals.map(|local| &local.name));
            let near = did_you_mean(name, known.map(String::as_str));
            let advice = near.map(|near| format!("; {near}")).unwrap_or_default();
            return Err(format!("there is no variable `{name}`{advice}"));
        };
        found.push((name, owner.name.as_str()));
    }
    Ok(found)
}

/// Resolves an expression at an instruction, or with only the globals in scope.
fn resolve(program: &Compiled, text: &str, at: Option<usize>) -> Result<Resolved, String> {
    let written = parse(text)?;
    let locals = at.map_or(&[][..], |at| &program.routine_at(at).locals);
    let mut visible = Visible::default();
    for local in at.into_iter().flat_map(|at| program.in_scope(at)) {
        visible.entry(&locals[local].name).or_insert_with(|| vec![local]);
    }
    for (name, owner) in locals_in(program, &written)? {
        if !visible.contains_key(name) {
            return Err(format!("`{name}` is a local of `{owner}`, and is not in scope here"));
        }
    }
    let mut errors = Diagnostics::default();
    let top = &program.top;
    let mut typer = Typer::new(top, locals, &visible, &mut errors);
    let is_variable = |name: &str| {
        visible.contains_key(name) || matches!(top.names.get(name), Some(Meaning::Global(_)))
    };
    let resolved = match &written.expr {
        Expr::Variable(reference) if is_variable(reference.name.text) => {
            typer.whole_or_element(reference, "variable").map(Resolved::Place)
        }
        _ => {
            let (formula, sort) = typer.formula(&written);
            Some(Resolved::Value(formula, sort))
        }
    };
    match resolved {
        Some(resolved) if errors.is_empty() => Ok(resolved),
        _ => Err(complaint(errors, text)),
    }
}

pub fn expression(program: &Arc<Compiled>, text: &str) -> Result<Arc<dyn Expression>, String> {
    let written = parse(text)?;
    let mut names = Vec::new();
    collect_names(&written, &mut names);
    locals_in(program, &written)?;
    let mut locals = program.routines.iter().flat_map(|routine| &routine.locals);
    // Its types are the same everywhere unless it may mention a local.
    if !locals.any(|local| names.contains(&local.name.as_str())) {
        resolve(program, text, None)?;
    }
    let resolved = Mutex::default();
    Ok(Arc::new(Query { program: program.clone(), text: text.to_owned(), resolved }))
}

pub fn type_of(program: &Compiled, text: &str, scope: Scope<'_>) -> Result<String, String> {
    let at = scope.local.and_then(|local| program.calls(local).nth(scope.frame)).map(|it| it.at);
    Ok(match resolve(program, text, at)? {
        Resolved::Value(_, Sort::Truth) => "bool".to_owned(),
        Resolved::Value(..) => "int".to_owned(),
        Resolved::Place(place) => {
            let variable = program.variable(at.unwrap_or(0), place.slot);
            match variable.length.filter(|_| place.index.is_none()) {
                Some(length) => format!("array of {length} {}", variable.kind),
                None => variable.kind.to_string(),
            }
        }
    })
}

pub fn condition(program: &Compiled, text: &str) -> Result<Arc<dyn Condition>, String> {
    let written = parse(text)?;
    if let Some((name, owner)) = locals_in(program, &written)?.first() {
        return Err(format!("`{name}` is a local of `{owner}`, and only globals can be used here"));
    }
    let mut errors = Diagnostics::default();
    let visible = &Visible::default();
    let mut typer = Typer::new(&program.top, &[], visible, &mut errors);
    let formula = typer.typed(&written, Sort::Truth);
    let formula = errors.or(formula).map_err(|errors| complaint(errors, text))?;
    Ok(Arc::new(OnGlobals(formula)))
}

impl Condition for OnGlobals {
    fn holds(&self, word: &mut dyn FnMut(Address) -> u64) -> bool {
        let mut read = |place: &Place, element| from_word(word(address_of(place.offset + element)));
        self.0.evaluate(&mut read).is_ok_and(|value| value != 0)
    }
}

impl Query {
    fn resolved_at(&self, at: Option<usize>) -> Result<Arc<Resolved>, String> {
        let mut known = self.resolved.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(resolved) = known.get(&at) {
            return Ok(resolved.clone());
        }
        let resolved = Arc::new(resolve(&self.program, &self.text, at)?);
        known.insert(at, resolved.clone());
        Ok(resolved)
    }
}

impl Expression for Query {
    fn evaluate(&self, scope: Scope<'_>) -> Result<Variable, String> {
        let program = &self.program;
        let call = scope.local.and_then(|local| program.calls(local).nth(scope.frame));
        let resolved = self.resolved_at(call.map(|call| call.at))?;
        let at = call.map_or(0, |call| call.at);
        let cells = call.map_or(&[][..], |call| call.cells);
        let memory = scope.world.memory();
        let mut read = |place: &Place, element: usize| match place.slot {
            Slot::Global(_) => global_value(memory, place.offset + element),
            Slot::Local(_) => from_word(cells[place.offset + element]),
        };
        let text = self.text.trim();
        let complain = |undefined| format!("`{text}` {}", program.undefined(at, undefined));
        match &*resolved {
            Resolved::Value(formula, sort) => {
                let value = formula.evaluate(&mut read).map_err(complain)?;
                let is_truth = *sort == Sort::Truth;
                let datum = if is_truth { Datum::Bool(value != 0) } else { Datum::Integer(value) };
                Ok(Variable::plain(text, datum))
            }
            Resolved::Place(place) => {
                let variable = program.variable(at, place.slot);
                let home = match place.slot {
                    Slot::Global(_) => Home::Globals(memory.clone()),
                    Slot::Local(_) => Home::Frame(cells.into()),
                };
                if place.index.is_none() {
                    return Ok(home.whole(variable));
                }
                let element = place.element(&mut read).map_err(complain)?;
                Ok(home.element(variable, element, variable.name_of(element)))
            }
        }
    }
}
