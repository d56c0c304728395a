//! What one instruction does.

use smallvec::SmallVec;

use super::code::{Action, Compiled, Source};
use super::formula::{Counters, Formula, Place, Slot, Undefined, apply};
use super::value::{Type, Value, address_of, from_word, to_word};
use crate::base::limits;
use crate::system::program::{Awaited, Note, Touch, Wake};

/// All that an instruction can see or do outside its frame. Globals are named by their cells.
pub trait Shared {
    fn read(&mut self, cell: usize, touch: Touch) -> Value;

    fn write(&mut self, cell: usize, value: Value, touch: Touch);

    /// Any number below `count`. An instruction chooses at most once.
    fn choose(&mut self, count: u32) -> u32;

    fn wake(&mut self, cell: usize, wake: Wake);

    fn children_have_ended(&mut self) -> bool;

    fn note(&mut self, note: Note);

    /// How many rounds the step's quantifiers have had.
    fn rounds(&mut self) -> &mut usize;
}

pub type Arguments = SmallVec<[Value; 4]>;

/// How an instruction goes on.
pub enum Flow {
    /// To its first successor, or to its second.
    Next(usize),
    Calls(usize, Arguments),
    Spawns(usize, Arguments),
    Returns(Option<Value>),
    /// On the condition in this cell.
    Sleeps(usize),
}

/// Why an instruction does not go on.
#[derive(Clone, Debug)]
pub enum Halt {
    Waits(Awaited),
    Fails(Cause),
}

#[derive(Clone, Debug)]
pub enum Cause {
    /// The condition of an assertion or an invariant is false.
    False,
    Undefined(Undefined),
    /// What has this name would get a value that its type lacks.
    OutOfRange(String, i128, Type),
    FreeLock,
    /// No failure, but a limit: that on the ways of a step.
    TooManyWays,
}

impl From<Undefined> for Halt {
    fn from(undefined: Undefined) -> Self {
        Halt::Fails(Cause::Undefined(undefined))
    }
}

/// Reads an element of a place, in a frame or among the globals.
pub fn load(
    cells: &[u64],
    shared: &mut impl Shared,
    place: &Place,
    element: usize,
    touch: Touch,
) -> Value {
    match place.slot {
        Slot::Local(_) => from_word(cells[place.offset + element]),
        Slot::Global(_) if place.kind.is_data() => shared.read(place.offset + element, touch),
        Slot::Global(_) => shared.read(place.offset + element, Touch::Hidden),
    }
}

/// Runs the instruction `at` on the locals of its frame. It changes nothing before it halts.
pub fn execute(
    program: &Compiled,
    at: usize,
    cells: &mut [u64],
    shared: &mut impl Shared,
) -> Result<Flow, Halt> {
    let instruction = &program.instructions[at];
    let is_guard = matches!(instruction.action, Action::Assume(_) | Action::Await(_));
    let touch = if instruction.is_inner || is_guard { Touch::Synchronised } else { Touch::Plain };
    Execution { program, at, cells, shared, touch }.run()
}

struct Execution<'a, S> {
    program: &'a Compiled,
    at: usize,
    cells: &'a mut [u64],
    shared: &'a mut S,
    /// What its accesses to data mean for races.
    touch: Touch,
}

impl<S: Shared> Execution<'_, S> {
    fn run(&mut self) -> Result<Flow, Halt> {
        let instruction = &self.program.instructions[self.at];
        match &instruction.action {
            Action::Call(callee, list) => {
                return Ok(Flow::Calls(*callee, self.arguments(*callee, list)?));
            }
            Action::Spawn(callee, list) => {
                return Ok(Flow::Spawns(*callee, self.arguments(*callee, list)?));
            }
            Action::Return(result) => return self.result(result.as_ref()).map(Flow::Returns),
            Action::Test(Some(condition)) => return Ok(branch(self.holds(condition)?)),
            Action::Test(None) => {
                let is_moot = instruction.next[0] == instruction.next[1];
                let holds = is_moot || self.shared.choose(2) == 0;
                self.shared.note(Note::Chose(format!("* is {holds}")));
                return Ok(branch(holds));
            }
            Action::StartLoop { counter, ends, kept_end } => {
                return self.start_loop(counter, ends, kept_end.as_ref());
            }
            Action::NextRound { counter, end } => {
                // It is below its end, which is an `int`.
                let count = self.load(counter, 0).saturating_add(1);
                self.store(counter, 0, count);
                return Ok(branch(i128::from(count) < self.value(end)?));
            }
            Action::Sleep { condition, lock, kept_index } => {
                let condition = condition.offset + self.element(condition)?;
                let element = self.release(lock)?;
                if let Some(kept) = kept_index {
                    self.store(kept, 0, element as Value);
                }
                return Ok(Flow::Sleeps(condition));
            }
            Action::Assign(place, source) => self.assign(place, source)?,
            Action::Update(place, operator, formula) => {
                let element = self.element(place)?;
                let old = self.load(place, element);
                let new = apply(*operator, old.into(), self.value(formula)?)?;
                let new = self.admit(place, element, new)?;
                self.store(place, element, new);
            }
            Action::Assume(condition) => self.wait_for(condition, Awaited::Assumption)?,
            Action::Await(condition) => self.wait_for(condition, Awaited::Condition)?,
            Action::Assert(condition) => {
                self.shared.note(Note::Asserts(instruction.location));
                if !self.holds(condition)? {
                    return Err(Halt::Fails(Cause::False));
                }
            }
            Action::Acquire(lock) | Action::Reacquire(lock) => self.acquire(lock)?,
            Action::Release(lock) => {
                self.release(lock)?;
            }
            Action::Down(semaphore) => self.count(semaphore, -1)?,
            Action::Up(semaphore) => self.count(semaphore, 1)?,
            Action::Wake(condition, wake) => {
                let cell = condition.offset + self.element(condition)?;
                self.shared.wake(cell, *wake);
            }
            Action::Join => {
                if !self.shared.children_have_ended() {
                    return Err(Halt::Waits(Awaited::Children));
                }
            }
            Action::Progress => self.shared.note(Note::Progress),
            Action::Receive(..) | Action::Fence | Action::Skip => {}
        }
        Ok(Flow::Next(0))
    }

    fn load(&mut self, place: &Place, element: usize) -> Value {
        load(self.cells, self.shared, place, element, self.touch)
    }

    fn store(&mut self, place: &Place, element: usize, value: Value) {
        let cell = place.offset + element;
        match place.slot {
            Slot::Local(_) => self.cells[cell] = to_word(value),
            Slot::Global(_) if place.kind.is_data() => self.shared.write(cell, value, self.touch),
            Slot::Global(_) => self.shared.write(cell, value, Touch::Hidden),
        }
    }

    fn value(&mut self, formula: &Formula) -> Result<i128, Undefined> {
        let mut counters = Counters { rounds: *self.shared.rounds(), ..Counters::default() };
        let mut read = |place: &Place, element| self.load(place, element);
        let value = formula.evaluate_with(&mut counters, &mut read);
        *self.shared.rounds() = counters.rounds;
        value
    }

    fn element(&mut self, place: &Place) -> Result<usize, Undefined> {
        match &place.index {
            Some(index) => place.element_at(self.value(index)?),
            None => Ok(0),
        }
    }

    fn holds(&mut self, condition: &Formula) -> Result<bool, Undefined> {
        Ok(self.value(condition)? != 0)
    }

    fn wait_for(&mut self, condition: &Formula, awaited: Awaited) -> Result<(), Halt> {
        if self.holds(condition)? { Ok(()) } else { Err(Halt::Waits(awaited)) }
    }

    fn name_of(&self, place: &Place, element: usize) -> String {
        self.program.variable(self.at, place.slot).name_of(element)
    }

    fn admit(&self, place: &Place, element: usize, value: i128) -> Result<Value, Halt> {
        fit(value, place.kind, || self.name_of(place, element))
    }

    fn arguments(&mut self, callee: usize, formulas: &[Formula]) -> Result<Arguments, Halt> {
        let mut values = Arguments::new();
        for (formula, parameter) in formulas.iter().zip(&self.program.routines[callee].locals) {
            values.push(fit(self.value(formula)?, parameter.kind, || parameter.name.clone())?);
        }
        Ok(values)
    }

    fn result(&mut self, formula: Option<&Formula>) -> Result<Option<Value>, Halt> {
        let Some((formula, kind)) = formula.zip(self.program.routine_at(self.at).returns) else {
            return Ok(None);
        };
        fit(self.value(formula)?, kind, || "the result".to_owned()).map(Some)
    }

    fn start_loop(
        &mut self,
        counter: &Place,
        [from, to]: &[Formula; 2],
        kept_end: Option<&Place>,
    ) -> Result<Flow, Halt> {
        let from = self.value(from)?;
        let to = self.value(to)?;
        let from = self.admit(counter, 0, from)?;
        let to = fit(to, Type::INT, || "its end".to_owned())?;
        self.store(counter, 0, from);
        if let Some(kept) = kept_end {
            self.store(kept, 0, to);
        }
        Ok(branch(from < to))
    }

    fn assign(&mut self, place: &Place, source: &Source) -> Result<(), Halt> {
        let first = self.element(place)?;
        let elements = if place.index.is_some() { first..first + 1 } else { 0..place.length };
        let values = match source {
            Source::Value(formula) => {
                let value = self.value(formula)?;
                Arguments::from_elem(self.admit(place, first, value)?, elements.len())
            }
            Source::List(formulas) => {
                let mut values = Arguments::new();
                for (element, formula) in formulas.iter().enumerate() {
                    let value = self.value(formula)?;
                    values.push(self.admit(place, element, value)?);
                }
                values
            }
            Source::Any => self.choose_values(place, elements.clone())?,
        };
        for (element, value) in elements.zip(values) {
            self.store(place, element, value);
        }
        Ok(())
    }

    /// A variable that nothing will read gets its lowest value, since any other would do the same.
    fn choose_values(
        &mut self,
        place: &Place,
        elements: std::ops::Range<usize>,
    ) -> Result<Arguments, Halt> {
        let lowest = *place.kind.range().start();
        let mut values = Arguments::from_elem(lowest, elements.len());
        let Some(ways) = self.program.ways_to_assign(self.at, place) else { return Ok(values) };
        if ways > limits::WAYS as u64 {
            return Err(Halt::Fails(Cause::TooManyWays));
        }
        let mut digits = u64::from(self.shared.choose(ways as u32));
        for value in values.iter_mut().rev() {
            *value += (digits % place.kind.count()) as Value;
            digits /= place.kind.count();
        }
        for (element, &value) in elements.zip(&values) {
            let setting = format!("{} = {}", self.name_of(place, element), place.kind.show(value));
            self.shared.note(Note::Chose(setting));
        }
        Ok(values)
    }

    fn acquire(&mut self, lock: &Place) -> Result<(), Halt> {
        let element = self.element(lock)?;
        let address = address_of(lock.offset + element);
        if self.load(lock, element) == 1 {
            return Err(Halt::Waits(Awaited::Lock(address)));
        }
        self.store(lock, element, 1);
        self.shared.note(Note::Acquires(address));
        Ok(())
    }

    /// Returns which element it was.
    fn release(&mut self, lock: &Place) -> Result<usize, Halt> {
        let element = self.element(lock)?;
        if self.load(lock, element) == 0 {
            return Err(Halt::Fails(Cause::FreeLock));
        }
        self.store(lock, element, 0);
        self.shared.note(Note::Releases(address_of(lock.offset + element)));
        Ok(element)
    }

    /// `down` or `up`.
    fn count(&mut self, semaphore: &Place, change: i128) -> Result<(), Halt> {
        let element = self.element(semaphore)?;
        let count = i128::from(self.load(semaphore, element)) + change;
        if count < FAR_FROM_OVERFLOW {
            self.shared.note(Note::Counts(address_of(semaphore.offset + element), change > 0));
        }
        if count < 0 {
            return Err(Halt::Waits(Awaited::Semaphore(address_of(semaphore.offset + element))));
        }
        let count = fit(count, Type::INT, || self.name_of(semaphore, element))?;
        self.store(semaphore, element, count);
        Ok(())
    }
}

/// A semaphore below this can be counted up and down in any order.
const FAR_FROM_OVERFLOW: i128 = 1 << 30;

fn branch(holds: bool) -> Flow {
    Flow::Next(usize::from(!holds))
}

fn fit(value: i128, kind: Type, name: impl FnOnce() -> String) -> Result<Value, Halt> {
    kind.admit(value).ok_or_else(|| Halt::Fails(Cause::OutOfRange(name(), value, kind)))
}
