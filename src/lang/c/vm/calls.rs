//! Calls and returns.

use smallvec::SmallVec;

use super::compute::value;
use super::image::Purpose;
use super::machine::Executed;
use super::pace::Action;
use super::stack::{self, Field, Frame};
use super::step::{Next, Step};
use crate::base::limits;
use crate::base::text::thousands;
use crate::lang::c::frames::{Cut, keep_result};
use crate::lang::c::ir::{self, Callee, ExternalId, FunctionId, Instr, Operand, Static};
use crate::lang::c::library::{self, Reach, Value};
use crate::system::program::{Awaited, Touch};

type Words = SmallVec<[u64; 8]>;

#[inline]
fn append(words: &mut Words, registers: &[u64], operand: Operand, count: u32) {
    match operand {
        _ if count == 0 => {}
        Operand::Reg(first) if count > 1 => {
            words.extend_from_slice(&registers[first as usize..(first + count) as usize]);
        }
        _ => words.push(value(registers, operand)),
    }
}

/// What a call in a frame with these registers calls, if that is a function at all.
pub fn callee(program: &ir::Executable, call: &ir::Call, registers: &[u64]) -> Option<Static> {
    match call.callee {
        Callee::Function(id) => Some(Static::Function(id)),
        Callee::External(id) => Some(Static::External(id)),
        Callee::Pointer(pointer) => program.pointed_at(value(registers, pointer)),
    }
}

impl<'a> Step<'a> {
    pub(super) fn call(&mut self, frame: Frame, call: &ir::Call) -> Executed<Next> {
        if !self.is_atomic() && !self.pace.passes_call() {
            return Ok(Next::Pause);
        }
        let image = self.machine.image;
        let registers = &self.machine.local[frame.registers()];
        match (callee(&image.program, call, registers), call.callee) {
            (Some(Static::Function(id)), _) => {
                let mut words = Words::new();
                for argument in &call.arguments {
                    append(&mut words, registers, argument.value, argument.class.words());
                }
                if image.shapes[id as usize].is_atomic && !self.acts(Action::Other) {
                    return Ok(Next::Pause);
                }
                self.enter(id, &words)
            }
            (Some(Static::External(id)), _) => self.call_library(frame, call, id),
            (_, Callee::Pointer(pointer)) if value(registers, pointer) == 0 => {
                Err(self.machine.fail("a call through a null pointer"))
            }
            _ => Err(self.machine.fail("a call through a pointer to what is not a function")),
        }
    }

    #[inline]
    pub(super) fn enter(&mut self, id: FunctionId, arguments: &[u64]) -> Executed<Next> {
        let function = self.machine.image.function(id);
        let words = self.machine.local.len() + function.words as usize;
        if self.machine.field(Field::UserFrames) >= limits::C_CALLS as u64 {
            let limit = thousands(limits::C_CALLS);
            return self.give_up(format!("calls nest deeper than the limit of {limit}"));
        }
        if words > limits::C_STACK_BYTES / 8 {
            let limit = limits::C_STACK_BYTES >> 20;
            return self.give_up(format!("a thread's stack grows past the limit of {limit} MiB"));
        }
        let further = arguments.get(function.parameter_words as usize..).unwrap_or_default();
        let list = function.variadic.map(|_| self.lay_out(further)).transpose()?;
        let frame = stack::push(self.machine.image, self.machine.local, id, arguments);
        if let (Some(register), Some(list)) = (function.variadic, list) {
            self.machine.local[frame.base + register as usize] = list;
        }
        self.pace.has_called |= !function.system;
        Ok(Next::Moved)
    }

    /// Stops the run at a limit, but in a step of its own: what went before may make another fail.
    #[cold]
    fn give_up(&mut self, message: String) -> Executed<Next> {
        let is_called_back = self.machine.top().phase(self.machine.local) != 0;
        if self.pace.action.is_some() && !self.is_atomic() && !is_called_back {
            return Ok(Next::Pause);
        }
        Err(self.machine.at_limit(message))
    }

    /// Makes the object that holds a call's further arguments.
    fn lay_out(&mut self, words: &[u64]) -> Executed {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let list = self.machine.create(Purpose::Arguments, bytes.len() as u64)?;
        if self.dry_run.is_none() {
            self.machine.write_as(list, &bytes, Touch::Hidden)?;
        }
        Ok(list)
    }

    fn call_library(&mut self, frame: Frame, call: &ir::Call, id: ExternalId) -> Executed<Next> {
        let entry = self.linked.entries[id as usize];
        let is_private = entry.is_some_and(|entry| entry.reach == Reach::Private);
        if !is_private && !self.acts(Action::Other) {
            self.announce_join(frame, call, id);
            return Ok(Next::Pause);
        }
        if !is_private {
            self.refuse_if_late()?;
        }
        let name = &*self.machine.image.program.externals[id as usize].name;
        self.machine.announce_call(name);
        let Some(entry) = entry else {
            return Err(self.machine.at_limit(undefined(self.machine.image, id)));
        };
        let registers = &self.machine.local[frame.registers()];
        let argument = |&ir::Argument { value: operand, class }: &ir::Argument| {
            let mut words = Words::new();
            append(&mut words, registers, operand, class.words().min(2));
            words.resize(2, 0);
            Value { class, low: words[0], high: words[1] }
        };
        let arguments: SmallVec<[Value; 6]> = call.arguments.iter().map(argument).collect();
        let mut model = self.library(name, &arguments);
        model.pointee = call.pointee;
        let result = library::perform(&mut model, entry);
        let high = model.high_result;
        match result {
            Ok(low) => {
                self.complete_call(self.machine.top(), &[low, high]);
                Ok(Next::Moved)
            }
            Err(halt) => self.obey(halt),
        }
    }

    /// Lets a signal or a cancellation take the step, and returns whether one did.
    pub(super) fn is_interrupted(&mut self) -> Executed<bool> {
        if self.is_atomic() {
            return Ok(false);
        }
        match library::interrupt(&mut self.library("pthread_cancel", &[])) {
            Ok(is_late) => {
                self.is_late = is_late;
                Ok(false)
            }
            Err(halt) => self.obey(halt).map(|_| true),
        }
    }

    /// This way of the step is none: the other, on which the signal arrives, is left.
    fn refuse_if_late(&self) -> Executed<()> {
        if self.is_late { Err(self.machine.wait_for(Awaited::Time)) } else { Ok(()) }
    }

    fn library<'m>(&'m mut self, name: &'a str, arguments: &'m [Value]) -> library::Call<'m, 'a> {
        library::Call::new(&mut self.machine, self.linked, name, arguments)
    }

    /// Gives a frame the result of its call, and moves it on.
    #[inline]
    fn complete_call(&mut self, frame: Frame, result: &[u64]) {
        let local = &mut *self.machine.local;
        let pc = frame.pc(local);
        if let Instr::Call(call) = &self.machine.image.function(frame.function).code[pc as usize] {
            for (index, register) in call.result.clone().unwrap_or_default().enumerate() {
                local[frame.base + register as usize] = result.get(index).copied().unwrap_or(0);
            }
        }
        frame.set_phase(local, 0);
        frame.set_pc(local, pc + 1);
    }

    pub(super) fn leave(
        &mut self,
        mut frame: Frame,
        operand: Operand,
        count: u32,
    ) -> Executed<Next> {
        let image = self.machine.image;
        let function = image.function(frame.function);
        let pc = frame.pc(self.machine.local);
        let place = (!function.system).then(|| function.locations[pc as usize]);
        if !self.is_atomic() && !self.pace.passes_return(place) {
            return Ok(Next::Pause);
        }
        let mut result = Words::new();
        append(&mut result, &self.machine.local[frame.registers()], operand, count);
        let is_outermost = frame.height(self.machine.local) == 0;
        if is_outermost && !Cut::HasCaller.holds(self.machine.local) {
            return self.leave_outermost(result.first().copied().unwrap_or(0));
        }
        if self.machine.has_objects(frame) {
            if !self.acts(Action::EndOfLife) {
                return Ok(Next::Pause);
            }
            self.machine.end_innermost_objects();
            frame = self.machine.top();
        }
        if is_outermost {
            return self.leave_for_caller_in_table(&result);
        }
        stack::pop(image, self.machine.local, frame);
        if let Some(place) = place {
            self.pace.has_returned = true;
            self.note_passing(place, place);
        }
        let caller = self.machine.top();
        match caller.phase(self.machine.local) {
            0 => self.complete_call(caller, &result),
            library::SIGNALLED => {
                library::return_from_handler(&mut self.machine);
                return Ok(Next::Pause);
            }
            library::CANCELLED => return Ok(Next::Pause),
            _ => {}
        }
        Ok(Next::Moved)
    }

    #[cold]
    fn leave_for_caller_in_table(&mut self, result: &[u64]) -> Executed<Next> {
        if self.is_atomic() {
            return Err(self.machine.at_limit("a function returns inside an atomic section"));
        }
        keep_result(self.machine.local, result);
        Ok(Next::Pause)
    }

    /// The rest of a step that [`Self::leave_for_caller_in_table`] has ended, taken by the caller.
    pub fn go_on_with(&mut self, result: &[u64]) -> Executed<()> {
        self.pace.has_returned = true;
        self.complete_call(self.machine.top(), result);
        self.run()
    }

    fn leave_outermost(&mut self, result: u64) -> Executed<Next> {
        if !self.acts(Action::Other) {
            return Ok(Next::Pause);
        }
        self.refuse_if_late()?;
        let is_main = self.machine.field(Field::IsMain) != 0;
        let mut call = self.library("return", &[]);
        let halt = if is_main {
            library::exit(&mut call, result)
        } else {
            library::end_thread(&mut call, result)
        };
        self.obey(halt)
    }
}

/// Why a run stops at a function that has no model.
#[cold]
fn undefined(image: &super::image::Image, id: ExternalId) -> String {
    let ir::External { name, is_of_system } = &image.program.externals[id as usize];
    match is_of_system {
        true => {
            format!("`{name}` is not modelled: it is the system's, and you may define it yourself")
        }
        false => format!("no file defines `{name}`: name its source too, or define it yourself"),
    }
}
