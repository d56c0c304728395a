//! How a signal comes to a thread, and how its handler is entered and left.
//!
//! A handler's frame lies on its thread's stack, above whatever was interrupted.

use super::action::{self, Action, DEFAULT, NO_DEFER, RESET, WITH_INFO};
use super::masks::{mask, restore_mask};
use super::queue::{INFO_BYTES, Pending, Queue, code};
use super::timers;
use crate::base::limits;
use crate::base::text::thousands;
use crate::lang::c::ir::Static;
use crate::lang::c::library::kernel::Kernel;
use crate::lang::c::library::{Call, heap, time};
use crate::lang::c::vm::lookahead;
use crate::lang::c::vm::machine::{Executed, Halt, Machine};
use crate::lang::c::vm::stack::{self, Detail, Field, Record};
use crate::system::program::{Note, SignalNumber, SignalSet, Stop, Touch};

/// The phase of a frame above which a handler runs.
pub const SIGNALLED: u8 = 0xff;

/// A thread that is running goes on for a moment after another has sent it a signal: for at most so
/// many steps, and never into the library.
const MOST_LATE_STEPS: u64 = 6;

/// `SIGSTOP`, `SIGTSTP`, `SIGTTIN` and `SIGTTOU`.
const STOPPING: SignalSet = SignalSet(0b1111 << 18);
const CONTEXT_BYTES: u64 = 968;

/// A signal that is in a queue, and that the thread can take.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub signal: SignalNumber,
    /// Whether it has come only on this way of the step.
    pub is_chosen: bool,
    queue: Queue,
}

impl Arrival {
    pub fn take(self, call: &mut Call) -> Pending {
        self.queue.take(call, self.signal).unwrap_or(Pending::new(self.signal, code::KILL))
    }
}

/// The thread takes what is pending before its next step.
pub fn hasten(machine: &mut Machine) {
    stack::set_record(machine.local, Record::Lateness, 0, MOST_LATE_STEPS);
}

/// From now on these signals may come from outside. Until a program has said what to do with one,
/// that only ends it as it would any other.
pub fn claim(call: &mut Call, signals: SignalSet) {
    let outside = signals.among(call.image.launch.semantics.outside_signals);
    if !outside.is_empty() {
        let claimed = call.kernel(Kernel::Claimed);
        call.set_kernel(Kernel::Claimed, claimed | outside.0);
    }
}

pub type Filter<'f> = &'f dyn Fn(&mut Call, SignalNumber) -> bool;

pub fn first_pending(call: &mut Call, is_wanted: Filter) -> Option<Arrival> {
    Queue::all_of_thread(call).find_map(|queue| {
        let mut signals = queue.pending(call).into_iter().map(|it| it.signal);
        let signal = signals.find(|&signal| is_wanted(call, signal))?;
        Some(Arrival { signal, queue, is_chosen: false })
    })
}

/// The first that is pending, or else on some ways one that comes now: from outside, or from a timer.
pub fn next(call: &mut Call, is_wanted: Filter) -> Executed<Option<Arrival>> {
    if let Some(arrival) = first_pending(call, is_wanted) {
        return Ok(Some(arrival));
    }
    let mut outside = call.image.launch.semantics.outside_signals;
    if !outside.is_empty() {
        outside = outside.without(SignalSet(call.kernel(Kernel::Arrived)));
        if call.linked.catches_signals {
            outside = outside.among(SignalSet(call.kernel(Kernel::Claimed)));
        }
    }
    let outside: Vec<SignalNumber> = outside.iter().filter(|&it| is_wanted(call, it)).collect();
    let timer = timers::time_to_next(call, is_wanted);
    let ways = 1 + outside.len() + usize::from(timer.is_some());
    let Some(way) = (call.context.choose(ways as u32) as usize).checked_sub(1) else {
        return Ok(None);
    };
    match (outside.get(way), timer) {
        (Some(&signal), _) => {
            let arrived = call.kernel(Kernel::Arrived);
            call.set_kernel(Kernel::Arrived, arrived | SignalSet::of(signal).0);
            call.tell("get", format!("{signal} from outside"));
            Queue::of_process().add(call, Pending::new(signal, code::KILL))?;
        }
        (None, left) => {
            if !call.image.launch.semantics.is_timed {
                call.context.note(Note::Elapses);
            }
            time::pass_time(call, left.unwrap_or(0))?;
        }
    }
    Ok(first_pending(call, is_wanted).map(|arrival| Arrival { is_chosen: true, ..arrival }))
}

fn is_let_in(call: &mut Call, signal: SignalNumber) -> bool {
    !mask(call.local).contains(signal) && !action::is_ignored(call, signal)
}

pub fn next_to_handle(call: &mut Call) -> Executed<Option<Arrival>> {
    next(call, &is_let_in)
}

/// Halts if the thread takes a signal, and else returns whether one is on its way.
pub fn before_step(call: &mut Call) -> Executed<bool> {
    let lateness = stack::record(call.local, Record::Lateness, 0);
    if lateness == 0 && !call.linked.has_async_signals {
        return Ok(false);
    }
    stack::remove_record(call.local, Record::Lateness, 0);
    let Some(arrival) = next_to_handle(call)? else { return Ok(false) };
    if !arrival.is_chosen && lateness < MOST_LATE_STEPS && call.context.choose(2) == 1 {
        stack::set_record(call.local, Record::Lateness, 0, lateness + 1);
        call.context.note(Note::Chose(format!("to go on before {} arrives", arrival.signal)));
        return Ok(true);
    }
    let comes_by_itself = arrival.is_chosen || lateness == 0;
    if comes_by_itself
        && lookahead::next_library_call(call.image, call.linked, call.local)
            .is_some_and(heap::locks_heap)
    {
        call.set_detail(Detail::InHeap, 1);
    }
    Err(deliver(call, arrival))
}

pub fn deliver(call: &mut Call, arrival: Arrival) -> Halt {
    let pending = arrival.take(call);
    match enter_handler(call, pending) {
        Ok(()) => Stop::Continues.into(),
        Err(halt) => halt,
    }
}

/// What a signal does that is neither handled nor ignored.
pub fn by_default(call: &Call, signal: SignalNumber) -> Halt {
    if STOPPING.contains(signal) {
        return call.not_modelled(&format!("a program that {signal} stops"));
    }
    call.fail(format!("{signal} kills the program"))
}

fn enter_handler(call: &mut Call, pending: Pending) -> Executed<()> {
    let signal = pending.signal;
    let action = Action::of(call, signal);
    let function = match call.image.program.pointed_at(action.handler) {
        _ if action.handler == DEFAULT => return Err(by_default(call, signal)),
        Some(Static::Function(id)) => id,
        Some(Static::External(_)) => return call.call_back(action.handler, signal.get()),
        _ => return Err(call.fail(format!("the handler of {signal} is not a function"))),
    };
    if call.field(Field::UserFrames) >= limits::C_CALLS as u64 {
        let limit = thousands(limits::C_CALLS);
        return Err(call.at_limit(format!("calls nest deeper than the limit of {limit}")));
    }
    if action.flags & RESET != 0 {
        Action { handler: DEFAULT, ..action }.set(call, signal);
    }
    call.tell("take", format!("{signal} in {}", call.image.function(function).name));
    let current = mask(call.local);
    let outer = call.take_detail(Detail::OuterMask).unwrap_or(current.0);
    let phase = call.phase().into();
    call.set_detail(Detail::Signal, signal.get());
    call.set_detail(Detail::PhaseBeforeSignal, phase);
    call.set_detail(Detail::MaskBeforeSignal, outer);
    call.set_phase(SIGNALLED);
    call.set_field(Field::LastSleep, 0);
    let itself =
        if action.flags & NO_DEFER == 0 { SignalSet::of(signal) } else { SignalSet::default() };
    restore_mask(call, current.with(action.mask).with(itself).0);
    stack::push(call.image, call.machine.local, function, &[signal.get()]);
    if action.flags & WITH_INFO != 0 {
        let info = heap::frame_block(call, INFO_BYTES + CONTEXT_BYTES)?;
        call.write_as(info, &pending.info(), Touch::Hidden)?;
        let frame = call.top();
        let parameters = call.image.function(function).parameter_words as usize;
        for (index, value) in (1..parameters).zip([info, info + INFO_BYTES]) {
            call.local[frame.base + index] = value;
        }
    }
    Ok(())
}

/// The handler's frame has been dropped.
pub fn return_from_handler(machine: &mut Machine) {
    machine.take_detail(Detail::Signal);
    machine.take_detail(Detail::InHeap);
    let phase = machine.take_detail(Detail::PhaseBeforeSignal).unwrap_or(0);
    let mask = machine.take_detail(Detail::MaskBeforeSignal).unwrap_or(0);
    restore_mask(machine, mask);
    machine.top().set_phase(machine.local, phase as u8);
}
