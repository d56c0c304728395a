//! One step of one thread: an instruction, or all of an `atomic` block.

use std::sync::Arc;

use smallvec::SmallVec;

use super::code::{Action, Compiled, Instruction};
use super::execute::{Flow, Halt, Shared, execute, load};
use super::fault::at_limit;
use super::formula::Place;
use super::stack;
use super::value::{Value, address_of, from_word, to_word};
use super::ways::{self, Contact};
use crate::base::limits;
use crate::system::program::weak::{Atomic, Intent, Order, Ordering, Span};
use crate::system::program::{
    Address, Context, Handle, Hazard, Local, Note, Rouse, Sleep, Stop, Touch, WORD,
};
use crate::system::program::{WHOLE_WORD, Wait, Wake};

/// What an `atomic` block does only once it is sure not to fail.
enum Deferred {
    Note(Note),
    Wake(usize, Wake),
}

/// A step under way, in the context that it is taken in.
struct Step<'a> {
    program: &'a Compiled,
    context: &'a mut dyn Context,
    is_atomic: bool,
    /// Each cell that was written. In an `atomic` block, with the value that it had.
    written: SmallVec<[(usize, Value); 4]>,
    deferred: Vec<Deferred>,
    /// Answers that are already settled, last first.
    answers: Vec<u32>,
    rounds: usize,
}

pub fn step(program: &Arc<Compiled>, local: &mut Local, context: &mut dyn Context) -> Stop {
    let at = stack::position(local);
    let is_atomic = program.instructions[at].inner_count > 0;
    if program.is_buffered {
        ordering(&program.instructions[at]).into_iter().for_each(|it| context.order(it));
    }
    let mut step = Step::new(program, context, is_atomic);
    if !is_atomic {
        return step.single(at, local);
    }
    if program.instructions[at].has_inner_choice {
        let ways = ways::explore(program, at, program.cells_mut(local), &mut step);
        if let Some(stop) = ways.obstacle() {
            return stop;
        }
        let way = step.context.choose(ways.count()) as usize;
        step.answers = ways.answers(way);
        for &(at, contact) in ways.merged_contacts(way) {
            step.repeat(at, contact);
        }
    }
    step.atomic(at, local)
}

/// What a step that begins so has to tell store buffers. Its accesses to locks tell the rest.
fn ordering(first: &Instruction) -> Option<Ordering> {
    let load = Atomic { span: Span::default(), order: Order::Acquire, intent: Intent::Load };
    match first.action {
        Action::Assume(_) | Action::Await(_) => Some(Ordering::Atomic(load)),
        Action::Fence => Some(Ordering::Fence(Order::SeqCst)),
        _ => (first.inner_count > 0).then_some(Ordering::Fence(Order::SeqCst)),
    }
}

/// An invariant speaks of memory, so a buffered store can make it false only as it arrives there.
pub fn check_flushed(program: &Compiled, word: Address, context: &mut dyn Context) -> Option<Stop> {
    let mut step = Step::new(program, context, false);
    step.written.push((((word - address_of(0)) / WORD) as usize, 0));
    step.broken_invariant()
}

impl<'a> Step<'a> {
    fn new(program: &'a Compiled, context: &'a mut dyn Context, is_atomic: bool) -> Self {
        let (deferred, answers) = (Vec::new(), Vec::new());
        Step { program, context, is_atomic, written: SmallVec::new(), deferred, answers, rounds: 0 }
    }

    fn single(&mut self, at: usize, local: &mut Local) -> Stop {
        let program = self.program;
        let instruction = &program.instructions[at];
        let cells = program.cells_mut(local);
        let flow = match execute(program, at, cells, self) {
            Ok(flow) => flow,
            Err(halt) => return self.halt(at, cells, halt),
        };
        if let Some(stop) = self.broken_invariant() {
            return stop;
        }
        match flow {
            Flow::Next(which) => stack::go_to(local, instruction.next[which]),
            Flow::Calls(callee, arguments) => {
                if local.len() > limits::STACK_WORDS {
                    let what = "a thread's stack takes";
                    return at_limit(instruction.location, what, limits::STACK_WORDS, "words");
                }
                program.push_frame(local, program.routines[callee].entry, &arguments);
            }
            Flow::Spawns(callee, arguments) => {
                let mut child = Local::new();
                program.push_frame(&mut child, program.routines[callee].entry, &arguments);
                self.context.spawn(child, Handle::None);
                stack::go_to(local, instruction.next[0]);
            }
            Flow::Returns(result) if stack::depth(local) == 1 => {
                return Stop::Ends(result.map_or(0, to_word));
            }
            Flow::Returns(result) => program.pop_frame(local, result),
            Flow::Sleeps(condition) => {
                stack::go_to(local, instruction.next[0]);
                if !program.wakes_spuriously {
                    self.context.note(Note::Meets(Hazard::SpuriousWakeup, instruction.location));
                }
                let rouse = if program.wakes_spuriously { Rouse::Spuriously } else { Rouse::Never };
                return Stop::Sleeps(Sleep { on: address_of(condition), rouse });
            }
        }
        Stop::Continues
    }

    /// A block that fails part of the way is undone, since no configuration lies inside it.
    fn atomic(&mut self, head: usize, local: &mut Local) -> Stop {
        let mut cells: SmallVec<[u64; 16]> = SmallVec::from_slice(self.program.cells_mut(local));
        let after = match self.run_block(head, &mut cells) {
            Ok(after) => after,
            Err(stop @ Stop::Waits(_)) => return stop,
            Err(stop) => {
                for &(cell, old) in self.written.iter().rev() {
                    self.context.write(address_of(cell), WHOLE_WORD, to_word(old), Touch::Hidden);
                }
                return stop;
            }
        };
        for deferred in std::mem::take(&mut self.deferred) {
            match deferred {
                Deferred::Note(note) => self.context.note(note),
                Deferred::Wake(cell, wake) => self.context.wake(address_of(cell), wake),
            }
        }
        if let Some(stop) = self.broken_invariant() {
            return stop;
        }
        self.program.cells_mut(local).copy_from_slice(&cells);
        stack::go_to(local, after);
        Stop::Continues
    }

    /// Runs an `atomic` block, and returns the instruction after it.
    fn run_block(&mut self, head: usize, cells: &mut [u64]) -> Result<usize, Stop> {
        let instructions = &self.program.instructions;
        let mut at = instructions[head].next[0];
        for _ in 0..limits::BLOCK_STATEMENTS {
            if !instructions[at].is_inner {
                self.context.at(instructions[head].location);
                return Ok(at);
            }
            self.context.at(instructions[at].location);
            at = match execute(self.program, at, cells, self) {
                Ok(Flow::Next(which)) => instructions[at].next[which],
                // No other flow is allowed in the block.
                Ok(_) => instructions[at].next[0],
                Err(halt) => return Err(self.halt(at, cells, halt)),
            };
        }
        Err(ways::too_long(instructions[head].location))
    }

    /// Touches what another path to the same end touches, and changes nothing by it.
    fn repeat(&mut self, at: usize, contact: Contact) {
        let location = self.program.instructions[at].location;
        self.context.at(location);
        match contact {
            Contact::Asserts => self.context.note(Note::Asserts(location)),
            Contact::Reads(cell) => {
                self.read(cell, Touch::Synchronised);
            }
            Contact::Writes(cell) => {
                let value = self.read(cell, Touch::Hidden);
                self.write(cell, value, Touch::Synchronised);
            }
        }
    }

    fn halt(&mut self, at: usize, cells: &[u64], halt: Halt) -> Stop {
        let program = self.program;
        let cause = match halt {
            Halt::Fails(cause) => cause,
            Halt::Waits(awaited) => {
                return Stop::Waits(Wait { awaited, location: program.instructions[at].location });
            }
        };
        let mut read = |place: &Place, element| load(cells, self, place, element, Touch::Hidden);
        program.failure(at, &cause, &mut read)
    }

    /// Only an invariant that may mention what was written is looked at, so that steps which have
    /// nothing to do with one another stay independent.
    fn broken_invariant(&mut self) -> Option<Stop> {
        let program = self.program;
        for invariant in &program.invariants {
            let is_mentioned = |cell| invariant.mentions.iter().any(|cells| cells.contains(cell));
            if !self.written.iter().any(|(cell, _)| is_mentioned(cell)) {
                continue;
            }
            let mut read =
                |place: &Place, element| self.read(place.offset + element, Touch::Hidden);
            if let Some(stop) = program.breach(invariant, &mut read) {
                return Some(stop);
            }
        }
        None
    }
}

impl Shared for Step<'_> {
    fn read(&mut self, cell: usize, touch: Touch) -> Value {
        from_word(self.context.read(address_of(cell), WHOLE_WORD, touch))
    }

    fn write(&mut self, cell: usize, value: Value, touch: Touch) {
        let old = if self.is_atomic { self.read(cell, Touch::Hidden) } else { 0 };
        if !self.program.is_buffered || touch != Touch::Plain {
            self.written.push((cell, old));
        }
        self.context.write(address_of(cell), WHOLE_WORD, to_word(value), touch);
    }

    fn choose(&mut self, count: u32) -> u32 {
        self.answers.pop().unwrap_or_else(|| self.context.choose(count))
    }

    fn wake(&mut self, cell: usize, wake: Wake) {
        if self.is_atomic {
            self.deferred.push(Deferred::Wake(cell, wake));
        } else {
            self.context.wake(address_of(cell), wake);
        }
    }

    fn children_have_ended(&mut self) -> bool {
        self.context.children_have_ended()
    }

    fn rounds(&mut self) -> &mut usize {
        &mut self.rounds
    }

    fn note(&mut self, note: Note) {
        if self.is_atomic && matches!(note, Note::Acquires(_) | Note::Releases(_)) {
            self.deferred.push(Deferred::Note(note));
        } else {
            self.context.note(note);
        }
    }
}
