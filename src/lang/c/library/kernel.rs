//! What Linux keeps about the process: time, signals and timers. All of it is zero at first, and
//! none of it races or orders threads.

use crate::lang::c::vm::image::{PROCESS, start_of};
use crate::lang::c::vm::machine::Machine;
use crate::system::program::{Address, SignalNumber, WHOLE_WORD, WORD};

/// The words of a [`Kernel::Timer`] and of a [`Kernel::Action`].
pub const RECORD_WORDS: u64 = 8;

#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// Nanoseconds since the program started.
    Clock,
    ProcessorClock,
    /// The signals of `--signal` that the program has handled or blocked, and that have arrived.
    Claimed,
    Arrived,
    /// A bit for each timer that is set.
    ArmedTimers,
    /// For the hazard `address-reuse`: the id of the thread that was joined last, and blocks.
    JoinedThread,
    FreedBlock(u64),
    FreedSize(u64),
    Concurrency,
    /// The first word of the queue of signals for the whole process.
    Queue,
    Action(SignalNumber, u64),
    Timer(u64, u64),
    /// The first word of a [`Table`].
    Countdowns,
    AwaySleepers,
}

impl Kernel {
    pub fn address(self) -> Address {
        let index = match self {
            Kernel::Clock => 0,
            Kernel::ProcessorClock => 1,
            Kernel::Claimed => 2,
            Kernel::Arrived => 3,
            Kernel::ArmedTimers => 4,
            Kernel::JoinedThread => 5,
            Kernel::Concurrency => 6,
            Kernel::FreedBlock(index) => 0x10 + index,
            Kernel::FreedSize(index) => 0x20 + index,
            Kernel::Queue => 0x100,
            Kernel::Action(signal, word) => 0x400 + signal.get() * RECORD_WORDS + word,
            Kernel::Timer(index, word) => 0x800 + index * RECORD_WORDS + word,
            Kernel::Countdowns => 0x1000,
            Kernel::AwaySleepers => 0x10_1000,
        };
        start_of(PROCESS) + (0x4_0000 + index) * WORD
    }
}

impl Machine<'_> {
    pub fn kernel(&mut self, word: Kernel) -> u64 {
        self.peek(word.address(), WHOLE_WORD)
    }

    pub fn set_kernel(&mut self, word: Kernel, value: u64) {
        self.poke(word.address(), WHOLE_WORD, value);
    }
}

/// Places that threads take and give back, after a word with their number. A free one is zero.
#[derive(Clone, Copy)]
pub struct Table(pub Kernel);

impl Table {
    fn address(self, place: u64) -> Address {
        self.0.address() + (1 + place) * WORD
    }

    pub fn get(self, machine: &mut Machine, place: u64) -> u64 {
        machine.peek(self.address(place), WHOLE_WORD)
    }

    pub fn set(self, machine: &mut Machine, place: u64, value: u64) {
        machine.poke(self.address(place), WHOLE_WORD, value);
    }

    /// The places that are taken, with their values.
    pub fn entries(self, machine: &mut Machine) -> Vec<(u64, u64)> {
        let all = (0..machine.kernel(self.0)).map(|place| (place, self.get(machine, place)));
        all.filter(|entry| entry.1 != 0).collect()
    }

    pub fn insert(self, machine: &mut Machine, value: u64) -> u64 {
        let count = machine.kernel(self.0);
        let place = (0..count).find(|&place| self.get(machine, place) == 0).unwrap_or(count);
        self.set(machine, place, value);
        machine.set_kernel(self.0, count.max(place + 1));
        place
    }

    pub fn remove(self, machine: &mut Machine, place: u64) -> u64 {
        let value = self.get(machine, place);
        self.set(machine, place, 0);
        let count = self.entries(machine).last().map_or(0, |last| last.0 + 1);
        machine.set_kernel(self.0, count);
        value
    }
}
