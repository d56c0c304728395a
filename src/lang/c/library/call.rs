//! What a library function is written against.

use std::ops::{Deref, DerefMut};

use super::time::ClockReaders;
use crate::lang::c::ir::{Class, Static};
use crate::lang::c::types::TypeId;
use crate::lang::c::vm::image::{PROCESS, Purpose, start_of};
use crate::lang::c::vm::machine::{Executed, Halt, Machine};
use crate::lang::c::vm::stack::Field;
use crate::system::program::{Address, Note, Stream, Touch, WHOLE_WORD, WORD};

/// Gives the result: an integer or a pointer, or the bits of a `double` or a `float`.
pub type Body = fn(&mut Call) -> Executed;

/// How a call bears on steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// It uses only its arguments and the thread's own state, so it counts as private work. It
    /// must not use memory, input or output.
    Private,
    /// It is its step's one shared action.
    Shared,
    /// The same, and it may wait for a lock, a semaphore or a condition.
    Waiting,
}

/// A function that is modelled.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub body: Body,
    pub reach: Reach,
    pub is_cancellation_point: bool,
    pub on_signal: OnSignal,
    /// Whether a loop that makes the call may still be only waiting for something.
    pub is_polling: bool,
}

/// What becomes of a call that waits, once its thread has run a signal's handler.
#[derive(Clone, Copy, Debug)]
pub enum OnSignal {
    /// It is made again.
    Resumes,
    /// This gives its result, unless the handler has `SA_RESTART`.
    Restartable(Body),
    /// This gives its result.
    Interrupted(Body),
}

impl Entry {
    pub fn private(body: Body) -> Entry {
        let on_signal = OnSignal::Resumes;
        Entry {
            body,
            reach: Reach::Private,
            is_cancellation_point: false,
            on_signal,
            is_polling: false,
        }
    }

    pub fn shared(body: Body) -> Entry {
        Entry { reach: Reach::Shared, ..Entry::private(body) }
    }

    pub fn waiting(body: Body) -> Entry {
        Entry { reach: Reach::Waiting, ..Entry::private(body) }
    }

    pub fn polling(self) -> Entry {
        Entry { is_polling: true, ..self }
    }

    /// A thread that has been cancelled ends as it makes this call, or while it waits in it.
    pub fn cancellable(self) -> Entry {
        Entry { is_cancellation_point: true, ..self }
    }

    /// See [`OnSignal::Restartable`]. The body must change nothing before it waits.
    pub fn restartable(self) -> Entry {
        self.restartable_with(|call| call.refuse(super::errno::EINTR))
    }

    pub fn restartable_with(self, result: Body) -> Entry {
        Entry { on_signal: OnSignal::Restartable(result), ..self }
    }

    /// The same, but it gives `EINTR` whatever the handler's flags are.
    pub fn interruptible(self) -> Entry {
        self.interrupted_with(|call| call.refuse(super::errno::EINTR))
    }

    pub fn interrupted_with(self, result: Body) -> Entry {
        Entry { on_signal: OnSignal::Interrupted(result), ..self }
    }
}

/// An argument, or the first two words of a larger one.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub class: Class,
    pub low: u64,
    pub high: u64,
}

/// A word of the library's own state, which threads share. It is zero at first, and never races.
#[derive(Clone, Copy, Debug)]
pub enum State {
    /// How much of standard input has been read.
    InputPosition,
    /// The state of a random generator, in up to 256 words.
    Random(u8),
    NamedSemaphores,
    ExitHandlers,
    ExitHandler(u16),
    Keys,
    KeyDestructor(u16),
}

impl State {
    fn address(self) -> Address {
        let index = match self {
            State::InputPosition => 0,
            State::NamedSemaphores => 3,
            State::ExitHandlers => 4,
            State::Keys => 5,
            State::Random(index) => 0x100 + u64::from(index),
            State::ExitHandler(index) => 0x10000 + u64::from(index),
            State::KeyDestructor(index) => 0x20000 + u64::from(index),
        };
        start_of(PROCESS) + index * WORD
    }
}

/// A call of a library function.
///
/// Through [`Machine`] it has checked memory (`load`, `store`, `read`, `write`, `fill`, `copy`,
/// `string`, `string_within`, `check`) and the ways to stop (`fail`, `not_modelled`, `at_limit`).
pub struct Call<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    /// The function's name, as the program spells it.
    pub name: &'a str,
    pub arguments: &'m [Value],
    /// What the result is converted to a pointer to.
    pub pointee: Option<TypeId>,
    /// The second word of the result, for a `long double` or an `ldiv_t`.
    pub high_result: u64,
    /// Finds the other functions, so that one can be called through a pointer.
    pub linked: &'a Linked,
    /// False if the call has to wait even if its time could run out, so that a signal can end it.
    pub(super) may_time_out: bool,
}

/// The library as one program uses it.
#[derive(Debug, Default)]
pub struct Linked {
    /// For each external, its model.
    pub entries: Vec<Option<Entry>>,
    pub system: super::system::System,
    /// Whether the program looks at what `pthread_barrier_wait` returns.
    pub counts_arrivals: bool,
    pub has_exit_handlers: bool,
    /// If the program reads the clock at all, where it does.
    pub clock_readers: Option<ClockReaders>,
    pub has_timers: bool,
    /// Whether it can block a signal, or say what to do with one.
    pub catches_signals: bool,
    /// Whether a signal can come from another thread, from a timer or from outside.
    pub has_async_signals: bool,
    pub has_cancellation: bool,
    /// Whether a signal or a cancellation can take the place of a step, or end a sleep.
    pub is_interruptible: bool,
    /// Whether one thread can ask about another, or act on it, by its handle.
    pub has_tasks: bool,
    /// Whether a thread that was detached has to be told from one that was joined.
    pub marks_detached: bool,
    /// Whether two waits on one condition could name different mutexes.
    pub may_mix_mutexes: bool,
    pub has_jumps: bool,
    /// Whether it could tell that two threads have had the same id.
    pub compares_threads: bool,
    /// Whether any thread asks which one it is.
    pub asks_for_self: bool,
    pub has_atomic_sections: bool,
}

impl<'a> Deref for Call<'_, 'a> {
    type Target = Machine<'a>;

    fn deref(&self) -> &Machine<'a> {
        self.machine
    }
}

impl DerefMut for Call<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.machine
    }
}

impl<'m, 'a> Call<'m, 'a> {
    pub fn new(
        machine: &'m mut Machine<'a>,
        linked: &'a Linked,
        name: &'a str,
        arguments: &'m [Value],
    ) -> Self {
        Call { machine, name, arguments, pointee: None, high_result: 0, linked, may_time_out: true }
    }

    /// Calls what a pointer points to. A function of the program takes steps of its own: then this
    /// halts, and the call is made anew once that has returned. So set a phase first.
    pub fn call_back(&mut self, pointer: u64, argument: u64) -> Executed<()> {
        let program = &self.machine.image.program;
        match program.pointed_at(pointer) {
            Some(Static::Function(id)) => Err(Halt::Enter(id, argument)),
            Some(Static::External(id)) => {
                let name = &*program.externals[id as usize].name;
                // A function that takes several steps could not tell its phases from the caller's.
                let entry = self.linked.entries[id as usize]
                    .filter(|entry| entry.reach != Reach::Waiting && !super::runs_code(name));
                let Some(entry) = entry else {
                    return Err(self.not_modelled(&format!("`{name}` as a handler")));
                };
                let arguments = [Value { class: Class::Pointer, low: argument, high: 0 }];
                (entry.body)(&mut Call::new(self.machine, self.linked, name, &arguments)).map(drop)
            }
            _ => Err(self.fail(format!("`{}` has to call what is not a function", self.name))),
        }
    }

    // These are the machine's. Here their arguments can look at the call, which `DerefMut` forbids.

    pub fn load(&mut self, address: Address, count: u32) -> Executed {
        self.machine.load(address, count)
    }

    pub fn load_as(&mut self, address: Address, count: u32, touch: Touch) -> Executed {
        self.machine.load_as(address, count, touch)
    }

    pub fn store(&mut self, address: Address, count: u32, value: u64) -> Executed<()> {
        self.machine.store(address, count, value)
    }

    /// Tells a story what the step does.
    pub fn tell(&mut self, verb: &'static str, words: impl Into<String>) {
        self.context.note(Note::Does(verb, words.into(), None));
    }

    /// Reads four bytes of a lock or the like.
    pub fn control(&mut self, address: Address) -> Executed {
        self.load_as(address, 4, Touch::Control)
    }

    pub fn set_control(&mut self, address: Address, value: u64) -> Executed<()> {
        self.store_as(address, 4, value, Touch::Control)
    }

    /// Writes a result through a pointer, unless that is null.
    pub fn store_if_wanted(&mut self, address: Address, count: u32, value: u64) -> Executed<()> {
        if address == 0 { Ok(()) } else { self.store(address, count, value) }
    }

    /// The first `N` arguments as words. Those that are missing are zero.
    pub fn words<const N: usize>(&self) -> [u64; N] {
        std::array::from_fn(|index| self.word(index))
    }

    pub fn word(&self, index: usize) -> u64 {
        self.arguments.get(index).map_or(0, |argument| argument.low)
    }

    pub fn int(&self, index: usize) -> i32 {
        self.word(index) as i32
    }

    /// An argument of any floating type.
    pub fn double(&self, index: usize) -> f64 {
        match self.arguments.get(index) {
            Some(Value { class: Class::Float, low, .. }) => f32::from_bits(*low as u32).into(),
            Some(Value { class: Class::LongDouble, low, high }) => {
                crate::lang::c::arith::long_double_to_f64(
                    u128::from(*high) << 64 | u128::from(*low),
                )
            }
            _ => f64::from_bits(self.word(index)),
        }
    }

    pub fn set_errno(&mut self, code: i32) {
        self.set_field(Field::Errno, (code as u32).into());
    }

    pub fn errno(&self) -> i32 {
        self.field(Field::Errno) as i32
    }

    /// Sets `errno`, and gives the -1 that goes with it.
    pub fn refuse(&mut self, code: i32) -> Executed {
        self.set_errno(code);
        Ok(u64::MAX)
    }

    /// A new block of the heap that holds these bytes and a zero, as `strdup` makes.
    pub fn allocate_string(&mut self, bytes: &[u8]) -> Executed {
        let purpose = Purpose::Heap { element: Some(TypeId::CHAR), is_zeroed: true };
        let block = super::heap::new_block(self, purpose, bytes.len() as u64 + 1)?;
        self.write(block, bytes)?;
        Ok(block)
    }

    /// A new block of the heap, as `malloc` makes.
    pub fn allocate(&mut self, size: u64) -> Executed {
        let purpose = Purpose::Heap { element: self.pointee, is_zeroed: false };
        super::heap::new_block(self, purpose, size)
    }

    pub fn state(&mut self, state: State) -> u64 {
        self.context.read(state.address(), WHOLE_WORD, Touch::Hidden)
    }

    pub fn set_state(&mut self, state: State, value: u64) {
        self.context.write(state.address(), WHOLE_WORD, value, Touch::Hidden);
    }

    /// What is left of standard input.
    pub fn input(&mut self) -> &'a [u8] {
        let all = &self.machine.image.launch.input;
        if all.is_empty() {
            return all;
        }
        all.get(self.state(State::InputPosition) as usize..).unwrap_or_default()
    }

    /// Takes so many bytes from the start of [`Call::input`].
    pub fn consume_input(&mut self, count: usize) {
        if count > 0 {
            let position = self.state(State::InputPosition);
            self.set_state(State::InputPosition, position + count as u64);
        }
    }

    pub fn print(&mut self, stream: Stream, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.context.print(stream, bytes);
        }
    }

    /// How far the call had come when its last step ended. It is 0 at first.
    pub fn phase(&self) -> u8 {
        self.top().phase(self.local)
    }

    pub fn set_phase(&mut self, phase: u8) {
        self.top().set_phase(self.machine.local, phase);
    }
}

/// The further arguments of `printf`, or those behind the `va_list` of `vprintf`.
#[derive(Clone, Copy, Debug)]
pub enum Variadic {
    /// The next argument to look at for an integer, for a `double` and for a `long double`. They
    /// are apart because the processor passes them apart.
    Passed([usize; 3]),
    /// The address of the next word.
    Listed(Address),
}

impl Variadic {
    /// The call's own arguments, from the one at `first`.
    pub fn from_argument(first: usize) -> Variadic {
        Variadic::Passed([first; 3])
    }

    /// Those of the `va_list` that is the argument at `index`.
    pub fn from_list(call: &mut Call, index: usize) -> Executed<Variadic> {
        let list = call.word(index);
        Ok(Variadic::Listed(call.load(list, 8)?))
    }

    /// The next integer or pointer.
    pub fn word(&mut self, call: &mut Call) -> Executed {
        Ok(self.next(call, 0)? as u64)
    }

    pub fn double(&mut self, call: &mut Call) -> Executed<f64> {
        Ok(f64::from_bits(self.next(call, 1)? as u64))
    }

    /// The bits of the next `long double`.
    pub fn long_double(&mut self, call: &mut Call) -> Executed<u128> {
        self.next(call, 2)
    }

    fn next(&mut self, call: &mut Call, queue: usize) -> Executed<u128> {
        let cursor = match self {
            Variadic::Passed(cursors) => &mut cursors[queue],
            Variadic::Listed(address) => {
                let bytes = call.read(*address, if queue == 2 { 16 } else { 8 })?;
                *address += bytes.len() as u64;
                return Ok(crate::lang::c::vm::compute::number_of(&bytes));
            }
        };
        while let Some(argument) = call.arguments.get(*cursor) {
            *cursor += 1;
            let own_queue = match argument.class {
                Class::Float | Class::Double => 1,
                Class::LongDouble => 2,
                _ => 0,
            };
            if own_queue == queue {
                return Ok(u128::from(argument.high) << 64 | u128::from(argument.low));
            }
        }
        call.warn("a format that asks for an argument which the call does not pass");
        Ok(0)
    }
}
