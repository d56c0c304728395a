//! What a thread's next step will do, as far as its own state tells.

use rustc_hash::FxHashSet;

use super::calls::callee;
use super::image::{Image, statement_around};
use super::machine::Machine;
use super::pace::PRIVATE_STEPS;
use super::stack::{self, Field};
use super::step::{DryRun, Step};
use crate::lang::c::ir::{Callee, ExternalId, FunctionId, Instr, Pc, Static};
use crate::lang::c::library::{Linked, Reach, begins_atomic_section, ends_atomic_section};
use crate::system::program::{Isolation, Local, Location};

/// Runs a copy of the thread up to its step's shared action, or to the end of the step.
fn run_dry(image: &Image, linked: &Linked, local: &mut Local, script: DryRun) -> DryRun {
    let mut nowhere = Isolation::default();
    let mut step = Step::new(Machine::new(image, local, &mut nowhere), linked);
    step.dry_run = Some(script);
    // However it ends, the dry run has noted what it met.
    let _ = step.take();
    step.dry_run.unwrap_or_default()
}

/// The thread just before its next step's shared action, if it makes one before any boundary.
fn before_action(image: &Image, linked: &Linked, local: &Local) -> Option<Local> {
    let mut copy = local.clone();
    stack::set_field(&mut copy, Field::PrivateSteps, 0);
    run_dry(image, linked, &mut copy, DryRun::default()).would_act.then_some(copy)
}

/// Whether the next step makes a shared action, so that the count of private steps cannot matter.
pub fn will_act(image: &Image, linked: &Linked, local: &Local) -> bool {
    before_action(image, linked, local).is_some()
}

/// What the thread's next instruction calls.
fn next_callee(image: &Image, local: &Local) -> Option<Static> {
    let frame = stack::top(image, local);
    match &image.function(frame.function).code[frame.pc(local) as usize] {
        Instr::Call(call) => callee(&image.program, call, &local[frame.registers()]),
        _ => None,
    }
}

/// The function of the library that is the shared action of the thread's next step.
pub fn next_library_call<'a>(image: &'a Image, linked: &Linked, local: &Local) -> Option<&'a str> {
    match next_callee(image, &before_action(image, linked, local)?)? {
        Static::External(id) => Some(&image.program.externals[id as usize].name),
        _ => None,
    }
}

pub fn is_at_wait(image: &Image, linked: &Linked, local: &Local) -> bool {
    let called = before_action(image, linked, local).and_then(|at| next_callee(image, &at));
    let Some(Static::External(id)) = called else { return false };
    linked.entries[id as usize].is_some_and(|entry| entry.reach == Reach::Waiting)
}

/// Whether the thread stands on a line, or in a statement that takes it in.
fn stands_on(image: &Image, local: &Local, line: (u16, u32)) -> bool {
    stack::user_frames(image, local).take(1).any(|frame| {
        let function = image.function(frame.function);
        let pc = frame.pc(local);
        let here = function.locations[pc as usize];
        let (start, end) = statement_around(function, pc).unwrap_or((here, here));
        !function.system && image.spans(start, end, line)
    })
}

/// A step that coalesces is on every line that it runs through, and an atomic one on all of its own.
pub fn is_on_line(image: &Image, linked: &Linked, local: &Local, line: (u16, u32)) -> bool {
    let is_there = |location: Location| (location.file, location.line) == line;
    if stands_on(image, local, line) {
        return true;
    }
    if stack::field(local, Field::PrivateSteps) >= PRIVATE_STEPS {
        let mut copy = local.clone();
        let script = DryRun { line: Some(line), ..DryRun::default() };
        let passes = run_dry(image, linked, &mut copy, script).passes;
        // A statement that the step only enters belongs to the step after it.
        let frame = stack::top(image, &copy);
        let next = &image.function(frame.function).code[frame.pc(&copy) as usize];
        let is_within = !matches!(next, Instr::Statement { .. });
        if passes > u32::from(is_within && stands_on(image, &copy, line)) {
            return true;
        }
    }
    linked.has_atomic_sections
        && before_action(image, linked, local)
            .is_some_and(|at| atomic_section(image, &at).into_iter().any(is_there))
}

/// The places in the atomic section that the thread's next instruction begins, if it begins one.
fn atomic_section(image: &Image, local: &Local) -> Vec<Location> {
    let name = |id: ExternalId| &*image.program.externals[id as usize].name;
    let frame = stack::top(image, local);
    let first: (FunctionId, Pc) = match next_callee(image, local) {
        Some(Static::Function(id)) if image.shapes[id as usize].is_atomic => (id, 0),
        Some(Static::External(id)) if begins_atomic_section(name(id)) => {
            (frame.function, frame.pc(local))
        }
        _ => return Vec::new(),
    };
    let mut seen = FxHashSet::default();
    let mut pending = vec![first];
    let mut places = Vec::new();
    while let Some((id, pc)) = pending.pop() {
        let function = image.function(id);
        if function.system || !seen.insert((id, pc)) {
            continue;
        }
        places.push(image.location(function.locations[pc as usize]));
        let instruction = &function.code[pc as usize];
        if let Instr::Call(call) = instruction {
            match call.callee {
                Callee::External(external) if ends_atomic_section(name(external)) => continue,
                Callee::Function(inner) => pending.push((inner, 0)),
                _ => {}
            }
        }
        instruction.successors(pc, |next| pending.push((id, next)));
    }
    places
}
