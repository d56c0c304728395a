//! What a language must say about one step of one thread, and what it may ask while it says so.

use super::weak::{Consistency, Lag, Omission, Ordering};
use super::{Address, Hazard, Object, SignalSet};
use super::{InPlace, Outline};

/// A place in a program's sources. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// An index into [`super::Inspector::files`].
    pub file: u16,
    pub line: u32,
    pub column: u16,
}

/// All that is private to a thread: its stack of frames, laid out as its language likes.
///
/// It must not depend on which thread it is, so that equal threads have equal words. An address
/// that it holds should take a word of its own, or a search cannot use names again.
pub type Local = Vec<u64>;

/// The first configuration.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// The words that are not zero.
    pub memory: Vec<(Address, u64)>,
    pub main: Local,
    /// An invariant that is false before any step.
    pub failure: Option<Fault>,
}

/// The meaning of a program.
pub trait Interpreter: Send + Sync {
    fn start(&self) -> Start;

    /// Takes one step of a thread, changing `local` in place.
    ///
    /// What it does must follow from `local` and from the context's answers alone, because a search
    /// remembers steps by those. After [`Stop::Waits`] the caller throws away all that was changed.
    /// A step does a bounded amount of work.
    fn step(&self, local: &mut Local, context: &mut dyn Context) -> Stop;

    /// What its loads may read. [`super::take_step`] sees to it.
    fn memory(&self) -> Consistency {
        Consistency::Sequential
    }

    /// Whether the next step of a thread that is awake is *plain*: it does not synchronise, choose,
    /// wait, or end its thread, if memory is sequentially consistent. A language need not tell.
    fn is_at_plain_step(&self, _local: &Local) -> bool {
        false
    }

    /// Takes plain steps, from one to `most`, as [`Self::step`] would but faster. Gives their
    /// number and how the last one ended, which may be a failure.
    fn take_plain_steps(
        &self,
        local: &mut Local,
        context: &mut dyn Context,
        _most: u32,
    ) -> (u32, Stop) {
        (1, self.step(local, context))
    }

    /// A hash of where the thread stands in its innermost few calls.
    fn call_path(&self, local: &Local) -> u64;

    fn outline(&self) -> Outline;

    /// Where each thread's count of names begins: see [`Object::allocated`].
    fn first_serial(&self) -> u64 {
        0
    }

    /// How the run ends, if it does because a store to this word has left its buffer.
    fn check_flushed(&self, _word: Address, _context: &mut dyn Context) -> Option<Stop> {
        None
    }

    /// Clears whatever no later step can read. The debugger never does, so that it can show it.
    fn forget_dead(&self, local: &mut Local);

    /// Where the thread's next step begins.
    fn location(&self, local: &Local) -> Location;

    /// Whether the next step is on this line. An `atomic` block is on all of its lines.
    fn is_on_line(&self, local: &Local, file: u16, line: u32) -> bool;

    /// The number of calls that are under way, from 1.
    fn depth(&self, local: &Local) -> usize;

    /// Whether the next step takes a lock or a semaphore, awaits, or goes on after a `wait`: the
    /// places at which a thread can starve in a program without `eventually`.
    fn is_at_wait(&self, local: &Local) -> bool;

    /// Whether the thread holds a lock that no other may release.
    fn owns(&self, _local: &Local, _lock: Address) -> bool {
        false
    }

    /// Whether the program has an `idle` block.
    fn has_idle(&self) -> bool {
        false
    }

    /// Whether the thread is in an `idle` block. If it stays there for ever it has ended properly:
    /// it is not locked, and neither hangs nor starves. Its innermost call alone tells.
    fn is_idle(&self, _local: &Local) -> bool {
        false
    }

    /// Whether the program has an `eventually` block.
    fn has_eventually(&self) -> bool;

    /// The outermost `eventually` block that the thread is in, by where it begins.
    fn eventually(&self, local: &Local) -> Option<Location>;

    /// Every assertion, as [`Note::Asserts`] names them.
    fn assertions(&self) -> Vec<Location>;
}

/// How a step ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It is taken, and the thread goes on.
    Continues,
    /// It is taken, and the thread falls asleep.
    Sleeps(Sleep),
    /// It is taken, and the thread ends with this result.
    Ends(u64),
    /// It is taken, and ends the run and every thread with this status.
    Exits(i32),
    /// It is taken and fails, which ends the run. `local` shows the thread where it failed.
    Fails(Fault),
    /// It arrives at what is not modelled, or at a limit. Nothing is known of the run after it.
    Unknown(Fault),
    /// It cannot be taken now, at least with these choices.
    Waits(Wait),
}

/// Why a run ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault {
    pub location: Location,
    /// One line with no full stop, such as "assertion `x == 2 && done` fails".
    pub message: String,
    /// Whole sentences: the values in the line, and which part of a conjunction was false.
    pub details: Vec<String>,
    /// The object that was used after it was freed, or the handle that was joined again.
    pub stale: Option<Object>,
}

impl Fault {
    pub fn too_much_written(location: Location) -> Self {
        let limit = crate::base::limits::MEMORY_WORDS >> 17;
        let message =
            format!("what the program has written takes more than the limit of {limit} MiB");
        Fault::new(location, message)
    }

    pub fn new(location: Location, message: impl Into<String>) -> Self {
        Fault { location, message: message.into(), details: Vec::new(), stale: None }
    }
}

/// What stops a step, and at which statement: inside an `atomic` block, the one that waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wait {
    pub awaited: Awaited,
    pub location: Location,
}

/// What a thread waits for. It is locked at all of these but [`Awaited::Assumption`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Awaited {
    Lock(Address),
    Semaphore(Address),
    /// A signal on a condition variable.
    Signal(Address),
    Barrier(Address),
    /// The end of the thread with this handle.
    Thread(Object),
    /// The end of every thread that it has spawned.
    Children,
    /// The flush of the stores in its buffer.
    Buffer,
    /// Something of the operating system's, which [`super::Inspector::system_wait`] explains.
    System(u64),
    /// The condition of an `await`.
    Condition,
    /// The condition of an `assume`.
    Assumption,
    /// A writer that waits for this read-write lock, and that it lets go first.
    Writer(Address),
    /// One of these signals. With none, any that has a handler.
    Interrupt(SignalSet),
    /// The time at which its step is [due](Note::Due).
    Time,
}

/// A sleeping thread takes no step until it is woken, unless it can rouse itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sleep {
    pub on: Address,
    pub rouse: Rouse,
}

impl Sleep {
    /// What a thread in this sleep waits for.
    pub fn wait(self, location: Location) -> Wait {
        let awaited = match self.rouse {
            Rouse::WhenGathered(_) => Awaited::Barrier(self.on),
            _ => Awaited::Signal(self.on),
        };
        Wait { awaited, location }
    }
}

/// What can end a sleep, beside [`Context::wake`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rouse {
    Never,
    /// Its next step may be taken while it sleeps, but is never owed: the thread still waits.
    Spuriously,
    /// Its next step can be taken while it sleeps, like any other step. That step may wait, so
    /// this also serves a sleep that a cancellation or a signal can end.
    ByTimeout,
    /// A barrier: all who sleep there wake as soon as they are this many.
    WhenGathered(u32),
}

impl Rouse {
    /// Whether the interpreter is asked for the thread's next step while it sleeps.
    pub fn lets_it_step(self) -> bool {
        matches!(self, Rouse::Spuriously | Rouse::ByTimeout)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wake {
    /// Any one sleeper: each makes a way for the step to go.
    One,
    All,
}

/// What an access means for data races.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Touch {
    Plain,
    /// It races only with a plain access.
    Synchronised,
    /// A plain access whose races the user has asked to leave out.
    Ignored,
    /// The library's use of a lock's own bytes. It races only with a plain access, it orders
    /// nothing, and no story tells it.
    Control,
    /// It never races, and no story tells it: an object's header, the clock, an invariant.
    Hidden,
}

impl Touch {
    /// Whether two conflicting accesses that nothing orders are a data race.
    pub fn races_with(self, other: Touch) -> bool {
        use Touch::{Control, Plain, Synchronised};
        matches!(
            (self, other),
            (Plain, Plain | Synchronised | Control) | (Synchronised | Control, Plain)
        )
    }

    /// Whether the program itself makes no such access.
    pub fn is_internal(self) -> bool {
        matches!(self, Touch::Control | Touch::Hidden)
    }
}

/// Whether a new thread has a handle, and whether that can be joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Handle {
    None,
    Joinable,
    Detached,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Joined {
    Running,
    /// It is the handle of the thread that asks.
    Own,
    /// With its result. The handle is used up.
    Ended(u64),
    /// It was joined or detached before, or is no thread's handle.
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Output,
    Error,
}

/// Something that a step reports. None changes the configuration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    /// It passes `progress`.
    Progress,
    /// It starts a thread.
    Spawns,
    /// It leaves the program with this exit status, at once or when the other threads have ended.
    Status(i32),
    /// It evaluates this assertion.
    Asserts(Location),
    /// It takes this lock. Several threads may hold one, as readers do, and one thread twice.
    Acquires(Address),
    Releases(Address),
    /// It counts the semaphore in this word up, or else down, with one read and one write. But for
    /// waiting at zero, it would do just the same at any other count that comes with this note.
    Counts(Address, bool),
    /// How a choice went, for people, such as "x = 3".
    Chose(String),
    /// What it does, for people: a verb in the infinitive, the words after that, and the handle of
    /// a thread that they end with, as in "send" "SIGINT to" T1.
    Does(&'static str, String, Option<Object>),
    /// A sleep ends, a wait times out or a timer expires, without `--timed`.
    Elapses,
    /// It tries only some of the values that are possible here, so nothing can be proved.
    Samples(Location, &'static str),
    /// It does what the user should hear of if this run is reported, such as "signed overflow".
    Warning(Location, &'static str),
    /// A real system may do here what this hazard says, and the step leaves that out.
    Meets(Hazard, Location),
    /// An access at the second place races with an earlier one at the first.
    Races(Location, Location),
    /// An access to this address falls short of the newest store.
    Lags(Address, Lag),
    /// The memory model allows more here than the step has ways.
    Omits(Omission, Location),
    /// This way needs the clock to reach a time, and waits until [`super::time`] lets it.
    Due(u64),
}

/// All that a step can see or do outside its own thread. Only [`super::Cells`] have it.
pub trait Context {
    /// The accesses that follow are made at this place. Until then, they are where the step begins.
    fn at(&mut self, location: Location);

    /// The bytes of `mask` in the word at a multiple of eight, in their places. The rest is zero.
    fn read(&mut self, word: Address, mask: u8, touch: Touch) -> u64;

    /// Writes the bytes of `mask` from the same places of `value`.
    fn write(&mut self, word: Address, mask: u8, value: u64, touch: Touch);

    /// Tells the memory model what the reads and writes themselves do not.
    fn order(&mut self, _ordering: Ordering) {}

    /// Whether these bytes ever got a value. It may decide a warning and nothing else, because a
    /// search always answers yes.
    fn is_written(&mut self, word: Address, mask: u8) -> bool;

    /// See [`super::Cells::in_place`].
    fn flat_memory(&mut self) -> Option<InPlace<'_>> {
        None
    }

    /// A new object, zero but for this header, which is not zero. No pointer leads to it yet.
    /// `None` if the thread has run out of names.
    fn allocate(&mut self, header: u64) -> Option<Object>;

    /// The same for more than [`Object::SMALL_BYTES`].
    fn allocate_large(&mut self, _header: u64) -> Option<Object> {
        None
    }

    /// Makes every word of an object zero, its header too.
    fn free(&mut self, object: Object);

    /// Any number below `count`, which is at least 1: each makes a way for the step to go.
    fn choose(&mut self, count: u32) -> u32;

    /// Starts a thread. Its handle is an object with no words, or `None` if names have run out or
    /// none was asked for.
    fn spawn(&mut self, local: Local, handle: Handle) -> Option<Object>;

    /// The handle of the thread that takes the step. Asking tells equal threads apart.
    fn own_handle(&mut self) -> Object;

    fn join(&mut self, handle: Object) -> Joined;

    /// Returns whether the handle could still be joined.
    fn detach(&mut self, handle: Object) -> bool;

    /// Whether every thread that this one has spawned has ended.
    fn children_have_ended(&mut self) -> bool;

    /// Whether another thread sleeps on an address.
    fn has_sleepers(&mut self, on: Address) -> bool;

    /// Wakes threads that sleep on an address, once the step is over.
    fn wake(&mut self, on: Address, wake: Wake);

    /// Whether the thread takes this step in its sleep, which [`Rouse`] may allow. It wakes by it.
    fn is_asleep(&mut self) -> bool;

    fn print(&mut self, stream: Stream, bytes: &[u8]);

    fn note(&mut self, note: Note);

    /// The step has run this many statements. One that runs only a few need not say so. It changes
    /// nothing but how a search shares out its time.
    fn worked(&mut self, statements: u32);
}
