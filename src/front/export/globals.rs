//! A program's variables by name, and which of the globals a step can have changed.

use rustc_hash::FxHashSet;

use crate::system::program::{Datum, Effects, Note, Thread, Variable, World};

/// Names for variables, none of them twice. One that is taken gets underscores added.
pub fn distinct_names<'a>(
    wished: impl Iterator<Item = &'a str> + Clone,
    reserved: &[&str],
) -> Vec<String> {
    let own: FxHashSet<&str> = wished.clone().collect();
    let mut taken: FxHashSet<String> = reserved.iter().map(|name| name.to_string()).collect();
    let mut names = Vec::new();
    for wish in wished {
        let mut name = wish.to_owned();
        while taken.contains(&name) || name != wish && own.contains(name.as_str()) {
            name.push('_');
        }
        taken.insert(name.clone());
        names.push(name);
    }
    names
}

/// The globals that may look different after a step, each with its index.
pub fn changed_globals(world: &World, effects: Option<&Effects>) -> Vec<(usize, Variable)> {
    let Some(effects) = effects else { return Vec::new() };
    let writes: Vec<_> = effects.accesses.iter().filter(|access| access.new.is_some()).collect();
    let changes_any = changes_more_than_memory(effects) || world.ending().is_some();
    if writes.is_empty() && !changes_any {
        return Vec::new();
    }
    let is_changed = |variable: &Variable| match &variable.place {
        Some(place) if !changes_any && !has_text(variable) => {
            writes.iter().any(|write| write.overlaps(place))
        }
        _ => true,
    };
    let globals = world.program().globals(world).into_iter().enumerate();
    globals.filter(|(_, variable)| is_changed(variable)).collect()
}

/// Whether it holds a pointer, whose text may show what it points to.
fn has_text(variable: &Variable) -> bool {
    match variable.datum {
        Datum::Text(_) => true,
        Datum::Array => variable.each_part().next().is_some_and(|first| has_text(&first)),
        Datum::Record => variable.each_part().any(|field| has_text(&field)),
        _ => false,
    }
}

/// Whether a lock's holder, a condition's sleepers or what a pointer leads to may have changed.
fn changes_more_than_memory(effects: &Effects) -> bool {
    let is_of_lock = |note: &Note| matches!(note, Note::Acquires(_) | Note::Releases(_));
    effects.notes.iter().any(is_of_lock)
        || !effects.freed.is_empty()
        || !effects.signals.is_empty()
        || effects.sleep.is_some()
        || effects.roused.is_some()
}

/// The variables of a thread's innermost call. Of two with one name, the one that the name means.
pub fn innermost_locals(world: &World, thread: &Thread) -> Vec<Variable> {
    let Some(local) = &thread.local else { return Vec::new() };
    let frame = world.program().frames(world, local, 0..1).pop();
    let mut locals = frame.map(|frame| frame.variables).unwrap_or_default();
    let mut seen = FxHashSet::default();
    locals.reverse();
    locals.retain(|variable| seen.insert(variable.name.clone()));
    locals.reverse();
    locals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_name_is_nobody_elses() {
        let names = distinct_names(["state", "state_", "x", "x"].into_iter(), &["state"]);
        assert_eq!(names, ["state__", "state_", "x", "x_"]);
    }
}
