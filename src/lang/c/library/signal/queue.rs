//! The signals that are pending for a thread or for the process: a count, then two words for each,
//! from the lowest signal.

use crate::base::text::thousands;
use crate::lang::c::library::Call;
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::process::PROCESS_ID;
use crate::lang::c::library::pthread::task::Task;
use crate::lang::c::vm::machine::{Executed, Machine};
use crate::lang::c::vm::stack::{self, Record};
use crate::system::program::{Address, Object, SignalNumber, Touch, WHOLE_WORD, WORD};

const MOST_PENDING: usize = 64;
pub const INFO_BYTES: u64 = 128;

/// The values of `si_code`.
pub mod code {
    pub const KILL: i8 = 0;
    pub const QUEUE: i8 = -1;
    pub const TIMER: i8 = -2;
    pub const THREAD_KILL: i8 = -6;
    /// Stands for 128, which does not fit.
    pub const KERNEL: i8 = i8::MAX;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pending {
    pub signal: SignalNumber,
    pub code: i8,
    pub value: u64,
}

impl Pending {
    pub fn new(signal: SignalNumber, code: i8) -> Pending {
        Pending { signal, code, value: 0 }
    }

    /// Fills a `siginfo_t`.
    pub fn info(self) -> Vec<u8> {
        let (code, sender) = match self.code {
            code::KERNEL => (128, 0),
            code::TIMER => (code::TIMER.into(), 0),
            code => (i32::from(code), PROCESS_ID),
        };
        let words = [self.signal.get(), u64::from(code as u32), sender, self.value];
        let mut bytes = words.map(u64::to_le_bytes).as_flattened().to_vec();
        bytes.resize(INFO_BYTES as usize, 0);
        bytes
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Queue(Address);

impl Queue {
    pub fn of_process() -> Queue {
        Queue(Kernel::Queue.address())
    }

    pub fn of(thread: Object) -> Queue {
        Queue(Task::Queue.of(thread))
    }

    /// The thread's own, if anything can be in it.
    fn own(call: &mut Call) -> Option<Queue> {
        let has_raised = stack::record(call.local, Record::HasRaised, 0) != 0;
        let can_be_sent_to = call.linked.has_tasks && call.linked.has_async_signals;
        (has_raised || can_be_sent_to).then(|| Queue::of(call.context.own_handle()))
    }

    /// Those that the thread takes signals from, in the order in which it looks at them.
    pub fn all_of_thread(call: &mut Call) -> impl Iterator<Item = Queue> + use<> {
        Queue::own(call).into_iter().chain(call.linked.has_async_signals.then(Queue::of_process))
    }

    pub fn read(self, mut word: impl FnMut(Address) -> u64) -> Vec<Pending> {
        let count = word(self.0);
        let entry = |index: u64| {
            let [first, value] = [1, 2].map(|it| word(self.0 + (2 * index + it) * WORD));
            let signal = SignalNumber::new((first & 0xff) as i64)?;
            Some(Pending { signal, code: (first >> 8) as i8, value })
        };
        (0..count).filter_map(entry).collect()
    }

    pub fn pending(self, machine: &mut Machine) -> Vec<Pending> {
        self.read(|word| machine.peek(word, WHOLE_WORD))
    }

    /// What its sender did before is ordered before the thread that takes a signal.
    fn edit(self, machine: &mut Machine, change: impl FnOnce(&mut Vec<Pending>)) {
        let old = self.read(|word| machine.context.read(word, WHOLE_WORD, Touch::Hidden));
        let mut new = old.clone();
        change(&mut new);
        if new == old {
            return;
        }
        machine.context.write(self.0, WHOLE_WORD, new.len() as u64, Touch::Hidden);
        for index in 0..old.len().max(new.len()) {
            let words = |it: &Pending| [it.signal.get() | u64::from(it.code as u8) << 8, it.value];
            for (offset, value) in (1..).zip(new.get(index).map(words).unwrap_or_default()) {
                machine.poke(self.0 + (2 * index as u64 + offset) * WORD, WHOLE_WORD, value);
            }
        }
    }

    /// Only a real-time signal can be pending twice, and no timer's.
    pub fn add(self, machine: &mut Machine, new: Pending) -> Executed<()> {
        let mut count = 0;
        self.edit(machine, |all| {
            let is_the_same = |old: &Pending| match new.signal.is_real_time() {
                true => new.code == code::TIMER && *old == new,
                false => old.signal == new.signal,
            };
            if !all.iter().any(is_the_same) {
                all.insert(all.partition_point(|old| old.signal <= new.signal), new);
            }
            count = all.len();
        });
        if count > MOST_PENDING {
            let limit = thousands(MOST_PENDING);
            return Err(
                machine.at_limit(format!("more than the limit of {limit} signals are pending"))
            );
        }
        Ok(())
    }

    /// Takes the oldest of this number.
    pub fn take(self, machine: &mut Machine, signal: SignalNumber) -> Option<Pending> {
        let mut taken = None;
        self.edit(machine, |all| {
            taken = all.iter().position(|it| it.signal == signal).map(|index| all.remove(index));
        });
        taken
    }

    pub fn discard(self, machine: &mut Machine, signal: SignalNumber) {
        self.edit(machine, |all| all.retain(|it| it.signal != signal));
    }
}

/// The thread is about to end.
pub fn drop_own_queue(call: &mut Call) {
    if let Some(queue) = Queue::own(call) {
        queue.edit(call, Vec::clear);
    }
}
