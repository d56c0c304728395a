//! Stands between a step and its back end, and sends its stores through its thread's buffer.

use smallvec::SmallVec;

use crate::system::program::threads::step_on;
use crate::system::program::weak::{Answer, Intent, Lag, Operation, Order, Ordering, Store};
use crate::system::program::weak::{is_header, mend, not_followed};
use crate::system::program::{Address, Awaited, Cells, Event, Group, Handle, Interpreter, Local};
use crate::system::program::{Location, Note, Object, Sleep, Slot, Stop, Touch, WHOLE_WORD, Wait};
use crate::system::program::{bits_of, with_bytes};

struct Adapter<'a, C> {
    cells: &'a mut C,
    location: Location,
    /// The step's stores so far. Where they go is known once it synchronises, or ends.
    stores: SmallVec<[(Store, Touch); 2]>,
    /// Whether the step has synchronised, so that its stores go straight to memory.
    is_drained: bool,
    /// Whether its atomic accesses are ordinary moves.
    is_unlocked: bool,
    is_unordered: bool,
    /// How the step ends, whatever the interpreter says.
    stop: Option<Stop>,
}

pub fn step(program: &dyn Interpreter, local: &mut Local, cells: &mut impl Cells) -> Stop {
    let mut adapter = Adapter {
        cells,
        location: program.location(local),
        stores: SmallVec::new(),
        is_drained: false,
        is_unlocked: false,
        is_unordered: false,
        stop: None,
    };
    if mend::has_fence_before(adapter.cells.mends(), adapter.location) {
        adapter.drain();
    }
    let stop = step_on(program, local, &mut adapter);
    match stop {
        Stop::Waits(_) => return stop,
        Stop::Sleeps(_) | Stop::Exits(_) => adapter.drain(),
        Stop::Ends(_) => {
            adapter.drain();
            adapter.ask(Operation::End);
        }
        Stop::Continues | Stop::Fails(_) | Stop::Unknown(_) => adapter.buffer_stores(),
    }
    adapter.stop.unwrap_or(stop)
}

/// Writes the oldest store in a thread's buffer to memory. `None` if there is none.
pub fn take_flush(program: &dyn Interpreter, cells: &mut impl Cells) -> Option<Stop> {
    let Answer::Bytes(Store { word, mask, value }) = cells.consult(Operation::Flush)?.answer else {
        return None;
    };
    let object = Object::of(word);
    if !object.is_allocated()
        || cells.load(Slot::Word(object.header()), WHOLE_WORD, Touch::Hidden) != 0
    {
        // It raced, if at all, when it was made.
        cells.store(Slot::Word(word), mask, value, Touch::Ignored);
    }
    Some(program.check_flushed(word, cells).unwrap_or(Stop::Continues))
}

impl<C: Cells> Adapter<'_, C> {
    fn ask(&mut self, operation: Operation) -> Answer {
        let Some(reply) = self.cells.consult(operation) else {
            self.stop = Some(not_followed(self.location));
            return Answer::Done;
        };
        if let Some(omission) = reply.omission {
            self.cells.tell(Event::Notes(Note::Omits(omission, self.location)));
        }
        if reply.answer == Answer::Refused {
            let wait = Wait { awaited: Awaited::Buffer, location: self.location };
            self.stop.get_or_insert(Stop::Waits(wait));
        }
        reply.answer
    }

    /// The step can be taken only if the buffer is empty.
    fn drain(&mut self) {
        if !std::mem::replace(&mut self.is_drained, true) {
            self.ask(Operation::Drain);
            for (store, touch) in std::mem::take(&mut self.stores) {
                self.cells.store(Slot::Word(store.word), store.mask, store.value, touch);
            }
        }
    }

    fn buffer_stores(&mut self) {
        if !self.stores.is_empty() && self.ask(Operation::MakeRoom) != Answer::Refused {
            for (store, touch) in std::mem::take(&mut self.stores) {
                self.cells.withhold(store, touch);
                self.ask(Operation::Buffer(store));
            }
        }
    }

    /// Whether an access is made by a locked instruction, or by a call that synchronises.
    fn is_locked(&self, word: Address, touch: Touch, is_write: bool) -> bool {
        match touch {
            Touch::Plain | Touch::Ignored => false,
            Touch::Synchronised => !self.is_unlocked,
            Touch::Control => !self.is_unordered,
            Touch::Hidden => is_write && !self.is_unordered && !is_header(word),
        }
    }
}

impl<C: Cells> Cells for Adapter<'_, C> {
    fn load(&mut self, slot: Slot, mask: u8, touch: Touch) -> u64 {
        let mut value = self.cells.load(slot, mask, touch);
        let Slot::Word(word) = slot else { return value };
        if self.is_locked(word, touch, false) {
            self.drain();
            return self.cells.load(slot, mask, Touch::Hidden);
        }
        if self.is_drained || is_header(word) {
            return value;
        }
        match self.ask(Operation::Forward(word, mask)) {
            Answer::Bytes(own) => value = with_bytes(value, own.mask, own.value),
            Answer::Missed => self.cells.tell(Event::Notes(Note::Lags(word, Lag::CatchesUp))),
            _ => {}
        }
        for (own, _) in self.stores.iter().filter(|it| it.0.word == word) {
            value = with_bytes(value, own.mask & mask, own.value);
        }
        value
    }

    fn store(&mut self, slot: Slot, mask: u8, value: u64, touch: Touch) {
        match slot {
            Slot::Word(word) if !self.is_locked(word, touch, true) => {
                if !self.is_drained && !touch.is_internal() {
                    let value = value & bits_of(mask);
                    return self.stores.push((Store { word, mask, value }, touch));
                }
            }
            _ => self.drain(),
        }
        self.cells.store(slot, mask, value, touch);
    }

    fn has_value(&mut self, word: Address, mask: u8) -> bool {
        self.cells.has_value(word, mask)
    }

    fn pick(&mut self, count: u32) -> u32 {
        self.cells.pick(count)
    }

    fn fresh_name(&mut self) -> Option<Object> {
        self.cells.fresh_name()
    }

    fn clear(&mut self, object: Object) {
        self.stores.retain(|it| Object::of(it.0.word) != object);
        self.ask(Operation::Free(object));
        self.cells.clear(object);
    }

    fn add_thread(&mut self, local: Local, handle: Handle) -> Option<Object> {
        self.drain();
        let name = self.cells.add_thread(local, handle);
        self.ask(Operation::Spawn(Object::default()));
        name
    }

    fn name(&mut self) -> Option<Object> {
        self.cells.name()
    }

    fn sleep(&self) -> Option<Sleep> {
        self.cells.sleep()
    }

    fn is_empty(&mut self, group: Group) -> bool {
        self.drain();
        self.cells.is_empty(group)
    }

    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::At(location) => self.location = location,
            Event::Wakes(..) => self.drain(),
            _ => {}
        }
        self.cells.tell(event);
    }

    fn take_ordering(&mut self, ordering: Ordering) {
        match ordering {
            Ordering::Atomic(atomic) => {
                let atomic = mend::atomic_at(self.cells.mends(), self.location, atomic);
                self.is_unlocked = atomic.intent == Intent::Load
                    || atomic.intent == Intent::Store && atomic.order != Order::SeqCst;
            }
            Ordering::Fence(_) => self.drain(),
            Ordering::Unordered(is_so) => self.is_unordered = is_so,
            Ordering::WillJoin(_) => {}
        }
    }
}
