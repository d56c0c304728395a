//! Runs one step: private instructions at full speed, and the others as the pace allows.

use super::bytecode::Bytecode;
use super::compute::{self, Event, value};
use super::fast_path::{self, Coalescing};
use super::image::Purpose;
use super::machine::{Executed, Halt, Machine};
use super::memory::{NEVER_WRITTEN, Use, is_private};
use super::pace::{Action, Pace};
use super::stack::{self, Field, Frame, Record};
use super::unwritten;
use crate::base::limits;
use crate::base::text::thousands;
use crate::lang::c::arith::{OVERFLOWING_DIVISION, Operator};
use crate::lang::c::ir::{self, Area, BinaryOp, GlobalId, Home, Instr, Operand, Pc, WideOp};
use crate::lang::c::library::Linked;
use crate::system::program::weak::Ordering;
use crate::system::program::{Hazard, Note, Stop, Touch};

/// Makes a step a dry run, which ends before its shared action and tells what it met.
#[derive(Debug, Default)]
pub struct DryRun {
    /// Whether it ended before a shared action that the real step would make.
    pub would_act: bool,
    /// A line to look out for, as a file and a number.
    pub line: Option<(u16, u32)>,
    /// How often it passed a statement or a return on that line.
    pub passes: u32,
}

/// What to do after an instruction.
pub(super) enum Next {
    /// Go on with the instruction after it.
    Onward,
    /// Go on wherever the innermost frame now stands.
    Moved,
    /// End the step before it.
    Pause,
}

pub struct Step<'a> {
    pub machine: Machine<'a>,
    pub(super) linked: &'a Linked,
    pub(super) pace: Pace,
    /// Whether a signal is on its way, which has to arrive before the library is entered.
    pub(super) is_late: bool,
    pub dry_run: Option<DryRun>,
    /// With this, a step that coalesces takes a short cut.
    pub bytecode: Option<&'a Bytecode>,
}

#[inline]
fn first_pace(machine: &Machine<'_>) -> Pace {
    let frame = stack::shown_frame(machine.image, machine.local);
    let pc = frame.pc(machine.local);
    let start = machine.image.function(frame.function).locations[pc as usize];
    Pace::new(machine.field(Field::PrivateSteps), start, pc)
}

impl<'a> Step<'a> {
    pub fn new(machine: Machine<'a>, linked: &'a Linked) -> Step<'a> {
        let pace = first_pace(&machine);
        Step { machine, linked, pace, is_late: false, dry_run: None, bytecode: None }
    }

    /// Makes ready for the thread's next step.
    pub(super) fn begin_next(&mut self) {
        self.pace = first_pace(&self.machine);
        self.machine.accesses = 0;
    }

    /// `Ok` if the thread just goes on.
    pub fn take(&mut self) -> Executed<()> {
        if self.linked.is_interruptible && self.dry_run.is_none() && self.is_interrupted()? {
            self.machine.set_field(Field::PrivateSteps, 0);
            return Ok(());
        }
        let frame = self.machine.top();
        let pc = frame.pc(self.machine.local);
        let code = &self.machine.image.function(frame.function).code;
        if let Instr::Statement { .. } = code[pc as usize] {
            frame.set_pc(self.machine.local, pc + 1);
        }
        self.finish()
    }

    /// Takes what is left of the step.
    #[inline]
    pub(super) fn finish(&mut self) -> Executed<()> {
        let outcome = self.run();
        if self.pace.statements() > 16 {
            self.machine.context.worked(self.pace.statements());
        }
        let private_steps = self.pace.private_steps_after(self.machine.field(Field::PrivateSteps));
        self.machine.set_field(Field::PrivateSteps, private_steps);
        outcome
    }

    pub(super) fn run(&mut self) -> Executed<()> {
        loop {
            if let Some(bytecode) = self.bytecode.filter(|_| self.pace.is_coalescing) {
                let lines = self.machine.context.flat_memory().map(|it| &mut it.journal.lines);
                let mut course = Coalescing { fuel: self.pace.fuel, lines };
                fast_path::run(self.machine.image, bytecode, self.machine.local, &mut course);
                self.pace.fuel = course.fuel;
            }
            let frame = self.machine.top();
            let (event, pc, is_watched) = self.compute(frame);
            let next = match event {
                Event::Other if is_watched => self.watched(frame, pc)?,
                Event::Other => self.other(frame, pc)?,
                trouble => self.trouble(frame, trouble)?,
            };
            match next {
                Next::Onward => self.machine.top().set_pc(self.machine.local, pc + 1),
                Next::Moved => {}
                Next::Pause => return Ok(()),
            }
        }
    }

    #[inline]
    pub(super) fn is_atomic(&self) -> bool {
        self.machine.field(Field::AtomicDepth) > 0
    }

    /// Runs private instructions. Also says where it stopped, and if the shadow must see that one.
    #[inline]
    fn compute(&mut self, frame: Frame) -> (Event, Pc, bool) {
        let image = self.machine.image;
        let function = image.function(frame.function);
        let looks_at_lines = self.dry_run.as_ref().is_some_and(|it| it.line.is_some());
        let fuel = if self.is_atomic() {
            &mut self.pace.atomic_fuel
        } else if function.system || (self.pace.is_coalescing && !looks_at_lines) {
            &mut self.pace.fuel
        } else {
            &mut 0
        };
        let local = &mut *self.machine.local;
        let mut pc = frame.pc(local);
        let watched = image.watched(frame.function);
        let is_clean = local[frame.shadow_words()].iter().all(|&bits| bits == 0);
        let is_watched = |pc: Pc| {
            watched[pc as usize]
                && (!is_clean || matches!(function.code[pc as usize], Instr::Clear { .. }))
        };
        let registers = &mut local[frame.registers()];
        let event = if watched.is_empty() {
            compute::run(&function.code, registers, &mut pc, fuel)
        } else {
            compute::run_until(&function.code, registers, &mut pc, fuel, is_watched)
        };
        frame.set_pc(local, pc);
        (event, pc, !watched.is_empty() && is_watched(pc))
    }

    /// Runs an instruction that may use or give a variable's first value.
    fn watched(&mut self, frame: Frame, pc: Pc) -> Executed<Next> {
        let function = self.machine.image.function(frame.function);
        let words = &mut self.machine.local[frame.base..frame.shadow_words().end];
        let (registers, shadow) = words.split_at_mut(function.words as usize);
        let is_unwritten = unwritten::track(function, pc, registers, shadow);
        let result = compute::execute(&function.code[pc as usize], pc, registers, &mut 0);
        if is_unwritten {
            if self.machine.meets(Hazard::UnwrittenMemory) {
                return Err(self.machine.fail(NEVER_WRITTEN));
            }
            self.machine.warn(NEVER_WRITTEN);
        }
        match result {
            Ok(next) => {
                frame.set_pc(self.machine.local, next);
                Ok(Next::Moved)
            }
            Err(Event::Other) => self.other(frame, pc),
            Err(trouble) => self.trouble(frame, trouble),
        }
    }

    #[cold]
    fn trouble(&mut self, frame: Frame, event: Event) -> Executed<Next> {
        match event {
            Event::DivisionByZero => Err(self.machine.fail("a division by zero")),
            Event::Outside { area, offset, bytes, is_write } => {
                let object = self.name_of_area(frame, area);
                let usage = if is_write { Use::Write } else { Use::Read };
                Err(self.machine.outside(&object, area.bytes.into(), offset, bytes.into(), usage))
            }
            Event::Overflow | Event::Other => {
                let function = self.machine.image.function(frame.function);
                if is_division(&function.code[frame.pc(self.machine.local) as usize]) {
                    self.machine.misuse(OVERFLOWING_DIVISION)?;
                }
                self.machine.warn("signed overflow");
                Ok(Next::Onward)
            }
        }
    }

    fn name_of_area(&self, frame: Frame, area: Area) -> String {
        let function = self.machine.image.function(frame.function);
        let mut locals = function.in_scope(frame.pc(self.machine.local));
        let local = locals.rfind(|local| {
            !local.name.is_empty()
                && matches!(local.home, Home::Frame { first, .. } if first == area.first)
        });
        local.map_or("an unnamed object".to_owned(), |local| format!("`{}`", local.name))
    }

    /// Whether the step may make this shared action, which then counts as made.
    pub(super) fn acts(&mut self, action: Action) -> bool {
        let is_atomic = self.is_atomic();
        if !is_atomic && !self.pace.allows(action) {
            return false;
        }
        if let Some(dry_run) = &mut self.dry_run {
            dry_run.would_act = true;
            return false;
        }
        self.pace.action = Some(if is_atomic { Action::Other } else { action });
        let location = self.machine.location();
        self.machine.context.at(location);
        true
    }

    #[inline]
    fn other(&mut self, frame: Frame, pc: Pc) -> Executed<Next> {
        let image = self.machine.image;
        let instruction = &image.function(frame.function).code[pc as usize];
        let registers = &self.machine.local[frame.registers()];
        match *instruction {
            Instr::Statement { end } => return self.statement(frame, pc, end),
            Instr::Call(ref call) => return self.call(frame, call),
            Instr::Return { value, words } => return self.leave(frame, value, words),
            Instr::Create { to, size, local } => {
                if registers[to as usize] == 0 {
                    let size = value(registers, size);
                    let address =
                        self.machine.create(Purpose::Local(frame.function, local), size)?;
                    self.machine.local[frame.base + to as usize] = address;
                }
            }
            Instr::Destroy { object } => {
                if registers[object as usize] != 0 {
                    if !self.acts(Action::EndOfLife) {
                        return Ok(Next::Pause);
                    }
                    self.machine.end_local(frame, object);
                }
            }
            Instr::ThreadLocal { to, global } => {
                let address = self.thread_local(global)?;
                let base = self.machine.top().base;
                self.machine.local[base + to as usize] = address;
            }
            Instr::Assertion { id } => {
                let location = image.location(image.program.assertions[id as usize].location);
                self.machine.context.note(Note::Asserts(location));
            }
            Instr::Fence { order } => {
                if image.consistency.minds_fence(order) {
                    if !self.acts(Action::Other) {
                        return Ok(Next::Pause);
                    }
                    self.machine.context.order(Ordering::Fence(order));
                }
            }
            Instr::AssertionFailed { id, part } => return Err(Halt::Assertion(id, part)),
            Instr::Trap { ref cause } => return Err(self.machine.fail(&**cause)),
            Instr::Unsupported { ref what } => {
                // What went before must be seen by the other threads, who may yet fail.
                if !self.acts(Action::Other) {
                    return Ok(Next::Pause);
                }
                return Err(self.machine.not_modelled(what));
            }
            _ => {
                if !self.touches_only_private(instruction, registers) && !self.acts(Action::Other) {
                    return Ok(Next::Pause);
                }
                if !matches!(instruction, Instr::Load { .. }) {
                    self.machine.set_field(Field::LastSleep, 0);
                }
                if let Err(halt) = self.machine.access(instruction, frame) {
                    return self.obey(halt);
                }
            }
        }
        Ok(Next::Onward)
    }

    fn touches_only_private(&self, instruction: &Instr, registers: &[u64]) -> bool {
        let address: Operand = match *instruction {
            Instr::Load { address, .. } | Instr::Store { address, .. } => address,
            _ => return false,
        };
        is_private(self.machine.image, value(registers, address)) && !self.machine.is_within_copy()
    }

    fn statement(&mut self, frame: Frame, pc: Pc, end: ir::Location) -> Executed<Next> {
        if self.is_atomic() {
            let limit = thousands(limits::ATOMIC_STATEMENTS);
            let message =
                format!("an atomic section runs more than the limit of {limit} statements");
            return Err(self.machine.at_limit(message));
        }
        let image = self.machine.image;
        let place = image.function(frame.function).locations[pc as usize];
        if self.pace.fuel == 0 || !self.pace.passes_statement(pc, place) {
            return Ok(Next::Pause);
        }
        self.pace.fuel -= 1;
        self.note_passing(place, end);
        Ok(Next::Onward)
    }

    #[inline]
    pub(super) fn note_passing(&mut self, start: ir::Location, end: ir::Location) {
        if let Some(DryRun { line: Some(line), passes, .. }) = &mut self.dry_run {
            *passes += u32::from(self.machine.image.spans(start, end, *line));
        }
    }

    /// The thread's copy of a variable is made when it is first named.
    fn thread_local(&mut self, id: GlobalId) -> Executed {
        let machine = &mut self.machine;
        let known = stack::record(machine.local, Record::ThreadLocal, id.into());
        if known != 0 {
            return Ok(known);
        }
        let global = &machine.image.program.globals[id as usize];
        let address = machine.create(Purpose::ThreadLocal(id), global.size)?;
        if self.dry_run.is_none() {
            machine.write_as(address, &global.initial, Touch::Hidden)?;
        }
        stack::set_record(machine.local, Record::ThreadLocal, id.into(), address);
        Ok(address)
    }

    /// Turns the library's requests into moves of the thread.
    pub(super) fn obey(&mut self, halt: Halt) -> Executed<Next> {
        match halt {
            Halt::Enter(function, argument) => self.enter(function, &[argument]),
            Halt::Moved => {
                self.pace.has_returned = true;
                Ok(Next::Moved)
            }
            Halt::Stop(stop) if *stop == Stop::Continues => Ok(Next::Pause),
            other => Err(other),
        }
    }
}

fn is_division(instruction: &Instr) -> bool {
    use BinaryOp::{DivI32, DivI64, RemI32, RemSigned};
    matches!(
        instruction,
        Instr::Binary { op: DivI32 | DivI64 | RemI32 | RemSigned, .. }
            | Instr::Wide { op: WideOp::Binary(Operator::Div | Operator::Rem, _), .. }
    )
}
